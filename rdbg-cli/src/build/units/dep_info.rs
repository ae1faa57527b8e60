//! rustc's dep-info: a makefile that lists what a compilation read.

use std::path::{Path, PathBuf};

const VARIABLE: &str = "# env-dep:";

/// The files and environment variables that a compilation read.
pub struct DepInfo {
    pub files: Vec<PathBuf>,
    pub variables: Vec<String>,
}

impl DepInfo {
    /// Reads `text`, in which each file has a rule of its own with no prerequisites.
    pub fn parse(text: &str) -> Self {
        let mut inputs = DepInfo { files: Vec::new(), variables: Vec::new() };
        for line in text.lines() {
            if let Some(setting) = line.strip_prefix(VARIABLE) {
                inputs.variables.extend(setting.split('=').next().map(String::from));
            } else if let Some(file) = line.strip_suffix(':') {
                inputs.files.push(file.replace("\\ ", " ").into());
            }
        }
        inputs
    }
}

/// `text`, with the files under the folder `from` moved under `to`.
pub fn with_folder_moved(text: &str, from: &Path, to: &Path) -> String {
    text.replace(&escaped(&from.join("")), &escaped(&to.join("")))
}

/// `text`, with one more prerequisite for its first rule, which is the one that Cargo reads.
pub fn with_prerequisite(text: &str, path: &Path) -> String {
    text.replacen('\n', &format!(" {}\n", escaped(path)), 1)
}

/// `text`, saying that the variable `name` was read and had `value`.
pub fn with_variable(text: &str, name: &str, value: Option<&str>) -> String {
    let value = value.map(|value| format!("={value}")).unwrap_or_default();
    format!("{text}\n{VARIABLE}{name}{value}\n")
}

fn escaped(path: &Path) -> String {
    path.to_string_lossy().replace(' ', "\\ ")
}
