//! The source files that the page carries, and the places and call stacks in them.

use std::collections::HashMap;

use rdbg_debugger::history::{Site, Stack, StackId};
use rdbg_debugger::session::View;
use serde::Serialize;

/// A file's position in [`Places::files`], and a line.
pub type Place = (usize, u32);

#[derive(Default, Serialize)]
pub struct Places<'a> {
    files: Vec<File<'a>>,
    /// The stacks as a tree: each is the position of its innermost frame here.
    frames: Vec<Frame>,
    #[serde(skip)]
    known_stacks: HashMap<StackId, usize>,
}

#[derive(Serialize)]
struct File<'a> {
    path: &'a str,
    text: Option<&'a str>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Frame {
    name: String,
    at: Option<Place>,
    is_own: bool,
    caller: Option<usize>,
}

impl<'a> Places<'a> {
    pub fn place(&mut self, view: &View<'a>, site: Option<&'a Site>) -> Option<Place> {
        let site = site?;
        let file = self.files.iter().position(|file| *file.path == *site.file);
        let file = file.unwrap_or_else(|| {
            self.files.push(File { path: &site.file, text: view.sources.text(&site.file) });
            self.files.len() - 1
        });
        Some((file, site.line))
    }

    /// The position of the innermost frame of `stack`, unless it is empty.
    pub fn stack(&mut self, view: &View<'a>, mut stack: Stack<'a>) -> Option<usize> {
        let mut unknown = Vec::new();
        while let Some(id) = stack.id().filter(|id| !self.known_stacks.contains_key(id)) {
            unknown.push((id, stack.next()?));
        }
        let mut caller = stack.id().and_then(|id| self.known_stacks.get(&id).copied());
        for (id, frame) in unknown.into_iter().rev() {
            let (name, at) = (view.function_name(frame), self.place(view, frame.site.as_ref()));
            self.known_stacks.insert(id, self.frames.len());
            self.frames.push(Frame { name, at, is_own: frame.is_own(), caller });
            caller = Some(self.frames.len() - 1);
        }
        caller
    }
}
