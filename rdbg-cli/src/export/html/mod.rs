//! The page: one HTML file that holds its data, its style and its program.
//!
//! `page/` has the sources. They are ES modules, so that the type checker and the linter can follow
//! them. Here they become one script by losing their imports, so top-level names must be unique.

mod data;
mod places;
mod recording;

use std::io::Write;

use anyhow::Result;
use serde_json::Value as Json;

use super::{Excerpt, markup};
use crate::text;

const BODY: &str = include_str!("page/body.html");
const STYLES: [&str; 4] = [
    include_str!("page/base.css"),
    include_str!("page/frame.css"),
    include_str!("page/panels.css"),
    include_str!("page/drawing.css"),
];

/// Each after those that it imports.
const MODULES: [&str; 13] = [
    include_str!("page/dom.js"),
    include_str!("page/structure.js"),
    include_str!("page/state.js"),
    include_str!("page/moves.js"),
    include_str!("page/readings.js"),
    include_str!("page/session.js"),
    include_str!("page/lanes.js"),
    include_str!("page/net.js"),
    include_str!("page/stage.js"),
    include_str!("page/panels.js"),
    include_str!("page/stack.js"),
    include_str!("page/report.js"),
    include_str!("page/main.js"),
];

/// Whatever the recording holds, the page can load nothing and send nothing.
const POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/// Writes the page of `excerpt`.
pub fn write(excerpt: &Excerpt<'_>, out: &mut dyn Write) -> Result<()> {
    let mut data = serde_json::to_value(data::Page::of(excerpt)?)?;
    make_inert(&mut data);
    // Only a `<` can end a script, and JSON has none outside its strings.
    let data = data.to_string().replace('<', "\\u003c");
    let (title, style) = (markup(&excerpt.title), STYLES.concat());
    let script = MODULES.map(without_imports).concat();
    Ok(write!(
        out,
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<link rel="icon" href="data:,">
<title>{title} · rdbg</title>
<style>
{style}</style>
{BODY}<script type="application/json" id="data">{data}</script>
<script type="module">
{script}</script>
</html>
"#
    )?)
}

fn make_inert(json: &mut Json) {
    match json {
        Json::String(it) if it.contains(char::is_control) => *it = text::inert(&it),
        Json::Array(items) => items.iter_mut().for_each(make_inert),
        Json::Object(fields) => fields.values_mut().for_each(make_inert),
        _ => {}
    }
}

fn without_imports(module: &str) -> String {
    let mut is_in_import = false;
    let is_kept = |line: &&str| {
        let is_import = is_in_import || line.starts_with("import ");
        is_in_import = is_import && !line.trim_end().ends_with(';');
        !is_import
    };
    module.split_inclusive('\n').filter(is_kept).collect()
}
