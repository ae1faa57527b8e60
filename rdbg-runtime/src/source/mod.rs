//! The program's source text, and the names that it gives to what a recording only has places for.

mod calls;
mod index;
mod names;
mod nesting;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use crate::history::Site;
pub(crate) use index::Binding;
use index::{Index, Naming};
pub use names::Names;

/// The source files that a recording carries.
#[derive(Default)]
pub struct Sources {
    files: BTreeMap<String, File>,
}

struct File {
    text: String,
    /// Built when first asked for: most of a large program's files never are.
    index: OnceLock<Index>,
}

impl Sources {
    /// Adds those of `files` that it does not have yet.
    pub fn add(&mut self, files: &BTreeMap<String, String>) {
        for (path, text) in files {
            self.files.entry(path.clone()).or_insert_with(|| File {
                text: text.strip_prefix('\u{feff}').unwrap_or(text).to_owned(),
                index: OnceLock::new(),
            });
        }
    }

    /// The text of `file`.
    pub fn text(&self, file: &str) -> Option<&str> {
        self.files.get(file).map(|file| file.text.as_str())
    }

    /// The line that `site` is on.
    pub fn line(&self, site: &Site) -> Option<&str> {
        self.text(&site.file)?.lines().nth((site.line as usize).checked_sub(1)?)
    }

    /// The innermost function around `site`.
    pub fn function(&self, site: &Site) -> Option<&str> {
        let functions = &self.index(&site.file)?.functions;
        functions.iter().rfind(|(lines, _)| lines.contains(&site.line)).map(|it| it.1.as_str())
    }

    /// The local that the operation at `site` initialises.
    pub(crate) fn binding(&self, site: &Site) -> Option<&Binding> {
        self.index(&site.file)?.bindings.get(&(site.line, site.column))
    }

    /// The last line on which the local `name`, declared on the line of `site`, is in scope.
    pub(crate) fn scope_end(&self, site: &Site, name: &str) -> Option<u32> {
        self.index(&site.file)?.scopes.get(&(site.line, name.to_owned())).copied()
    }

    /// What the operation at `site` calls its object.
    fn user(&self, site: &Site) -> Option<&Naming> {
        self.index(&site.file)?.uses.get(&(site.line, site.column))
    }

    /// What the object that is created at `site` is stored as.
    fn owner(&self, site: &Site) -> Option<&Naming> {
        self.index(&site.file)?.births.get(&(site.line, site.column))
    }

    fn index(&self, file: &str) -> Option<&Index> {
        self.files.get(file).map(|file| file.index.get_or_init(|| Index::of(&file.text)))
    }
}
