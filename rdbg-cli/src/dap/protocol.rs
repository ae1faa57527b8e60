//! The arguments of the requests, under the protocol's names. Unknown ones are ignored.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Initialize {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
    pub path_format: Option<String>,
}

impl Initialize {
    /// What to take from our lines, which count from 1, to get the editor's.
    pub fn line_shift(&self) -> u32 {
        u32::from(self.lines_start_at1 == Some(false))
    }

    pub fn column_shift(&self) -> u32 {
        u32::from(self.columns_start_at1 == Some(false))
    }
}

/// A launch configuration. `docs/editors.md` explains each key.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Launch {
    pub program: Option<String>,
    pub args: Vec<String>,
    pub options: Vec<String>,
    pub cwd: Option<PathBuf>,
    pub env: BTreeMap<String, String>,
    pub live: bool,
    pub explore: bool,
    pub stop_on_entry: bool,
    pub single_thread: bool,
    pub no_debug: bool,
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Source {
    pub path: Option<PathBuf>,
    pub source_reference: Option<usize>,
}

#[derive(Deserialize)]
pub struct SetBreakpoints {
    pub source: Source,
    pub breakpoints: Option<Vec<SourceBreakpoint>>,
    /// What older editors send instead.
    pub lines: Option<Vec<u32>>,
}

#[derive(Deserialize)]
pub struct SourceBreakpoint {
    pub line: u32,
    pub condition: Option<String>,
}

#[derive(Deserialize)]
pub struct SetFunctionBreakpoints {
    pub breakpoints: Vec<FunctionBreakpoint>,
}

#[derive(Deserialize)]
pub struct FunctionBreakpoint {
    pub name: String,
    pub condition: Option<String>,
}

#[derive(Deserialize)]
pub struct SetDataBreakpoints {
    pub breakpoints: Vec<DataBreakpoint>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DataBreakpoint {
    pub data_id: String,
    pub access_type: Option<String>,
    pub condition: Option<String>,
}

#[derive(Deserialize)]
pub struct SetExceptionBreakpoints {
    pub filters: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DataBreakpointInfo {
    pub name: String,
    pub variables_reference: Option<usize>,
    pub frame_id: Option<usize>,
}

/// The arguments of every request that moves, and of `exceptionInfo`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OfThread {
    pub thread_id: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StackTrace {
    pub thread_id: usize,
    pub start_frame: Option<usize>,
    pub levels: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Scopes {
    pub frame_id: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Variables {
    pub variables_reference: usize,
    pub filter: Option<Filter>,
    pub start: Option<usize>,
    pub count: Option<usize>,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Filter {
    Indexed,
    Named,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Evaluate {
    pub expression: String,
    pub frame_id: Option<usize>,
    pub context: Option<String>,
}

#[derive(Deserialize)]
pub struct Completions {
    pub text: String,
    pub line: Option<usize>,
    /// The column in UTF-16 code units, as the protocol counts them.
    pub column: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct GetSource {
    pub source: Option<Source>,
    pub source_reference: Option<usize>,
}
