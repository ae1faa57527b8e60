//! Edits a crate by the names of its items, and moves none of its lines.
//!
//! In the text of an edit, `$` stands for the path of the runtime's `tasks`, and `K::` for its kinds.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::outline::{Function, Outline};

/// The edits to one crate, which fit either all or not at all.
pub struct Patch {
    source: PathBuf,
    files: BTreeMap<String, File>,
}

pub struct File {
    text: String,
    outline: Outline,
    /// What replaces each range. Insertions at one position keep their order.
    edits: Vec<(Range<usize>, String)>,
    /// The first thing that an edit needed and did not find.
    missing: Option<String>,
    /// Whether the edits that follow may find nothing, as in a version that lacks their item.
    is_lenient: bool,
}

impl Patch {
    /// No edits yet to the crate whose files are in `source`.
    pub fn new(source: &Path) -> Patch {
        Patch { source: source.into(), files: BTreeMap::new() }
    }

    /// The file at `path` under `src`. Each edit must find its place until it is made [lenient](File::lenient).
    pub fn file(&mut self, path: &str) -> &mut File {
        let file = self.files.entry(path.into()).or_insert_with(|| {
            let text = fs::read_to_string(self.source.join(path)).unwrap_or_default();
            let outline = Outline::of(&text).unwrap_or_default();
            File { text, outline, edits: Vec::new(), missing: None, is_lenient: false }
        });
        file.is_lenient = false;
        file
    }

    pub fn has_file(&self, path: &str) -> bool {
        self.source.join(path).is_file()
    }

    /// The new text of each file, or else what is not as expected.
    pub fn apply(self) -> Result<BTreeMap<String, String>, String> {
        let edited = self.files.into_iter().map(|(path, mut file)| {
            if let Some(missing) = file.missing {
                return Err(format!("has no `{missing}` in src/{path}"));
            }
            file.edits.sort_by_key(|edit| (edit.0.start, edit.0.end));
            let (mut text, mut done) = (String::new(), 0);
            for (range, new) in &file.edits {
                text +=
                    file.text.get(done..range.start).ok_or(format!("has an unusual src/{path}"))?;
                text += &expand(new);
                done = range.end;
            }
            Ok((path, text + &file.text[done..]))
        });
        edited.collect()
    }
}

fn expand(text: &str) -> String {
    text.replace("K::", "$Kind::").replace('$', "::rdbg_runtime::tasks::")
}

impl File {
    /// The edits that follow are for items that some versions lack.
    pub fn lenient(&mut self) -> &mut File {
        self.is_lenient = true;
        self
    }

    pub fn contains(&self, text: &str) -> bool {
        self.text.contains(text)
    }

    fn require(&mut self, is_found: bool, what: &str) {
        if !is_found && !self.is_lenient {
            self.missing.get_or_insert_with(|| what.into());
        }
    }

    fn insert(&mut self, position: usize, text: impl Into<String>) {
        self.edits.push((position..position, text.into()));
    }

    /// Edits the functions at `paths`, which are separated by spaces: `Mutex::lock channel`.
    fn edit(&mut self, paths: &str, mut edit: impl FnMut(&mut File, &Function)) -> &mut File {
        for path in paths.split(' ') {
            let (owner, name) = path.split_once("::").unwrap_or(("", path));
            let is_it = |it: &&Function| it.owner == owner && it.name == name;
            let found = Vec::from_iter(self.outline.functions.iter().filter(is_it).cloned());
            self.require(!found.is_empty(), path);
            found.iter().for_each(|function| edit(self, function));
        }
        self
    }

    fn replace_within(&mut self, range: Range<usize>, old: &str, new: &str) {
        let starts = self.text[range.clone()].match_indices(old).map(|it| range.start + it.0);
        let edits =
            Vec::from_iter(starts.map(|start| (start..start + old.len(), new.replace('@', old))));
        self.require(!edits.is_empty(), old);
        self.edits.extend(edits);
    }

    /// Replaces each `old` with `new`, in which `@` stands for `old`.
    pub fn replace(&mut self, old: &str, new: &str) -> &mut File {
        self.replace_within(0..self.text.len(), old, new);
        self
    }

    /// The same, in the parameters and the bodies of the functions at `paths`.
    pub fn replace_in(&mut self, paths: &str, old: &str, new: &str) -> &mut File {
        self.edit(paths, |file, it| file.replace_within(it.parameters.start..it.body.end, old, new))
    }

    pub fn append(&mut self, items: &str) -> &mut File {
        self.insert(self.text.len(), items);
        self
    }

    /// Gives the functions at `paths` the places of their callers.
    pub fn track_caller(&mut self, paths: &str) -> &mut File {
        self.edit(paths, |file, function| file.insert(function.start, "#[track_caller] "))
    }

    /// Starts each of those functions with `statements`.
    pub fn prepend(&mut self, paths: &str, statements: &str) -> &mut File {
        self.edit(paths, |file, function| file.insert(function.body.start, statements))
    }

    /// Makes `template` the body of each, with `@` for the old one and `#` for the return type.
    pub fn wrap(&mut self, paths: &str, template: &str) -> &mut File {
        self.edit(paths, |file, function| file.wrap_body(function, template))
    }

    fn wrap_body(&mut self, function: &Function, template: &str) {
        let output = self.output(function);
        let (before, after) = template.split_once('@').unwrap_or((template, ""));
        self.insert(function.body.start, before.replace('#', &output) + "{");
        self.insert(function.body.end, format!("}}{after}"));
    }

    fn output(&self, function: &Function) -> String {
        function.output.clone().map_or("()".into(), |range| self.text[range].replace('\n', " "))
    }

    /// Like [`wrap`](Self::wrap), for `async fn`s. `#[track_caller]` does nothing on one, so each
    /// becomes a function that returns a future.
    pub fn wrap_async(&mut self, paths: &str, template: &str) -> &mut File {
        self.edit(paths, |file, function| {
            let Some(keyword) = function.asyncness.clone() else {
                return file.require(false, &format!("async fn {}", function.name));
            };
            file.insert(function.start, "#[track_caller] ");
            file.edits.push((keyword, String::new()));
            let receiver =
                file.text[function.parameters.clone()].trim_start_matches(['(', '\n', ' ']);
            let bound = if receiver.starts_with('&') { " + $Captures<&'_ ()>" } else { "" };
            let future = "impl ::core::future::Future<Output = ";
            match &function.output {
                Some(output) => {
                    file.insert(output.start, future);
                    file.insert(output.end, format!(">{bound}"));
                }
                None => file.insert(function.parameters.end, format!(" -> {future}()>{bound}")),
            }
            file.wrap_body(function, &template.replace('@', "async move @"));
        })
    }

    /// Adds `field`, such as `count: u32`, to the struct `name` as its last.
    pub fn field(&mut self, name: &str, field: &str) -> &mut File {
        let end = self.outline.structs.iter().find(|it| it.0 == name).map(|it| it.1);
        self.require(end.is_some(), name);
        end.into_iter().for_each(|end| self.insert(end, format!("pub(crate) {field},")));
        self
    }

    /// Starts each literal of the struct `name` with what `field` gives for the function around it.
    pub fn fill(&mut self, name: &str, field: impl Fn(&Function) -> &'static str) -> &mut File {
        for function in self.outline.functions.clone() {
            let is_it =
                |literal: &str| literal == name || literal == "Self" && function.owner == name;
            for (_, start) in function.literals.iter().filter(|it| is_it(&it.0)) {
                self.insert(*start, format!("{},", field(&function)));
            }
        }
        self
    }
}
