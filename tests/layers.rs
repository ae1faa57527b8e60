//! Imports go one way: between the crates, and between the top-level modules of each.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};

use crate::support::repository;

/// The modules of each crate, the lowest first. Each may import only those before it.
const LAYERS: [(&str, &str); 3] = [
    (
        "rdbg-runtime/src",
        "format os log memory scheduler recorder primitives libc sync thread env fs io ecosystem tasks annotate tracing",
    ),
    ("rdbg-runtime/debugger/src", "recording history error runner source search session"),
    (
        "rdbg-cli/src",
        "text paths progress signals input output models recordings build run suite gdb export prompt opening dap commands",
    ),
];

/// Which of rdbg's crates each may depend on, but for its tests.
const CRATES: [(&str, &[&str]); 4] = [
    ("rdbg-runtime/format", &[]),
    ("rdbg-runtime/theory", &[]),
    ("rdbg-runtime/debugger", &["rdbg-format", "rdbg-theory"]),
    ("rdbg-cli", &["rdbg-debugger", "rdbg-format", "rdbg-macros", "rdbg-theory"]),
];

#[test]
fn a_module_imports_only_the_layers_below_it() {
    let mut faults = Vec::new();
    for (folder, layers) in LAYERS {
        let rank = |name: &str| layers.split(' ').position(|layer| layer == name);
        for entry in fs::read_dir(repository(folder)).unwrap() {
            let path = entry.unwrap().path();
            let module = path.file_stem().unwrap().to_str().unwrap();
            if ["lib", "main", "bin"].contains(&module) {
                continue;
            }
            let own = rank(module).unwrap_or_else(|| panic!("{folder}/{module} is in no layer"));
            let upward = imports(&path, 1).into_iter().filter(|it| rank(it) > Some(own));
            faults.extend(upward.map(|import| format!("{folder}/{module} imports {import}")));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_crate_depends_only_on_those_below_it() {
    for (folder, allowed) in CRATES {
        let manifest = fs::read_to_string(repository(folder).join("Cargo.toml")).unwrap();
        let tables = manifest.split("\n[").filter(|table| table.starts_with("dependencies]"));
        let names = tables.flat_map(str::lines).filter_map(|line| line.split(['.', ' ']).next());
        assert_eq!(
            Vec::from_iter(names.filter(|name| name.starts_with("rdbg"))),
            allowed,
            "{folder}"
        );
    }
}

#[test]
fn every_way_to_name_a_top_level_module_counts_as_an_import() {
    let source =
        "use crate::{a::{x, y}, b}; fn f() { crate::c::g(); super::super::d::h(); super::z() }
        // crate::comment
        mod tests { use super::super::y; }";
    let mut found = BTreeSet::new();
    scan(source.parse().unwrap(), 2, &mut found);
    assert_eq!(Vec::from_iter(found), ["a", "b", "c", "d"]);
}

/// What the file or folder at `path` names at the crate's root, which is `depth` modules above it.
fn imports(path: &Path, depth: usize) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
            found.extend(imports(&entry, depth + usize::from(!entry.ends_with("mod.rs"))));
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        scan(fs::read_to_string(path).unwrap().parse().unwrap(), depth, &mut found);
    }
    found
}

fn scan(tokens: TokenStream, depth: usize, found: &mut BTreeSet<String>) {
    let tokens = Vec::from_iter(tokens);
    let word = |at: usize| tokens.get(at).map(TokenTree::to_string).unwrap_or_default();
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && word(at - 2) == "mod";
            scan(group.stream(), depth + usize::from(is_module), found);
            continue;
        }
        // A step of a path is a word and two colons.
        let is_step = |at: usize, name: &str| word(at) == name && word(at + 1) == ":";
        let climbs = (0..depth).all(|step| is_step(at + 3 * step, "super"));
        let steps = if is_step(at, "crate") {
            1
        } else if climbs {
            depth
        } else {
            continue;
        };
        match &tokens[at + 3 * steps] {
            TokenTree::Group(list) => {
                let list = Vec::from_iter(list.stream());
                let items = list.split(|token| token.to_string() == ",");
                found.extend(items.filter_map(|item| Some(item.first()?.to_string())));
            }
            name => _ = found.insert(name.to_string()),
        }
    }
}
