//! The program's source text, and the names that it gives to what a recording only has places for.

mod calls;
mod flow;
mod index;
mod moves;
mod names;
mod nesting;
mod select;
mod wrappers;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use crate::history::Site;
use flow::Flow;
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
    flow: OnceLock<Flow>,
}

impl Sources {
    /// Adds those of `files` that it does not have yet.
    pub fn add(&mut self, files: &BTreeMap<String, String>) {
        for (path, text) in files {
            self.files.entry(path.clone()).or_insert_with(|| File {
                text: text.strip_prefix('\u{feff}').unwrap_or(text).to_owned(),
                index: OnceLock::new(),
                flow: OnceLock::new(),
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
        self.function_at(site).map(|(_, name)| name.as_str())
    }

    /// The lines of that function.
    pub(crate) fn function_lines(&self, site: &Site) -> Option<&RangeInclusive<u32>> {
        self.function_at(site).map(|(lines, _)| lines)
    }

    fn function_at(&self, site: &Site) -> Option<&(RangeInclusive<u32>, String)> {
        self.index(&site.file)?.functions.iter().rfind(|(lines, _)| lines.contains(&site.line))
    }

    /// The locals that the function at `site` has used by value on an earlier line, with that line.
    /// Those whose types are not `Copy` may have been moved.
    pub fn possible_moves(&self, site: &Site) -> BTreeMap<String, u32> {
        let moves = self.text(&site.file).map(|text| moves::before(text, site.line));
        moves.into_iter().flatten().collect()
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

    /// What the access to plain memory at `site` calls that.
    fn accessed(&self, site: &Site) -> Option<&Naming> {
        self.index(&site.file)?.accesses.get(&position(site))
    }

    /// The name of the memory that is accessed at `site`, a place of a stack.
    pub fn accessed_name(&self, site: &Site) -> Option<&str> {
        self.accessed(site).map(|naming| naming.name.as_str())
    }

    /// What the object that is created at `site` is stored as.
    fn owner(&self, site: &Site) -> Option<&Naming> {
        self.index(&site.file)?.births.get(&(site.line, site.column))
    }

    /// What the call of `method` at `site`, a place of a stack, calls its receiver.
    fn receiver(&self, site: &Site, method: &str) -> Option<&Naming> {
        let (called, naming) = self.index(&site.file)?.receivers.get(&(site.line, site.column))?;
        (called == method).then_some(naming)
    }

    /// Whether a function that goes from one place of a stack to a `later` one has gone backward.
    pub(crate) fn goes_back(&self, earlier: &Site, later: &Site) -> bool {
        let flow = self.flow(&earlier.file).filter(|_| earlier.file == later.file);
        flow.is_some_and(|it| it.goes_back(position(earlier), position(later)))
    }

    /// Whether one loop of their function has both places.
    pub(crate) fn share_loop(&self, one: &Site, other: &Site) -> bool {
        self.flow(&one.file).is_some_and(|it| it.share_loop(position(one), position(other)))
    }

    /// Whether `site` is in an `async fn`, and in none of its closures.
    pub(crate) fn is_async(&self, site: &Site) -> bool {
        self.flow(&site.file).is_some_and(|flow| flow.is_async(position(site)))
    }

    fn flow(&self, file: &str) -> Option<&Flow> {
        self.files.get(file).map(|file| file.flow.get_or_init(|| Flow::of(&file.text)))
    }

    fn index(&self, file: &str) -> Option<&Index> {
        self.files.get(file).map(|file| file.index.get_or_init(|| Index::of(&file.text)))
    }
}

fn position(site: &Site) -> flow::Position {
    (site.line, site.column)
}
