//! Reads std's HTML documentation, and prints a program that compiles only against a `std` with
//! every stable item, signature and trait implementation of the modules that rdbg replaces.
//!
//! Each probe is one line. Usage: `std_probes DOCS/std`.

use std::path::{Path, PathBuf};
use std::{env, fs};

const MODULES: [&str; 5] = ["io", "sync", "sync/atomic", "sync/mpsc", "thread"];
/// Of `io`, only the items whose names start with one of these are replaced.
const STREAMS: [&str; 4] = ["stdout", "stderr", "Stdout", "Stderr"];
const UNSTABLE: &str = r#"class="stab unstable""#;

fn main() {
    let docs = PathBuf::from(env::args_os().nth(1).expect("the folder of std's documentation"));
    let mut probes = Vec::new();
    for module in MODULES {
        let folder = docs.join(module);
        let mut pages: Vec<_> =
            fs::read_dir(&folder).unwrap().map(|it| it.unwrap().path()).collect();
        pages.sort();
        for page in pages {
            let file = page.file_name().unwrap().to_str().unwrap();
            if let [kind, name, "html"] = file.split('.').collect::<Vec<_>>()[..]
                && (module != "io" || STREAMS.iter().any(|stream| name.starts_with(stream)))
                && is_stable(&page)
            {
                let path = format!("std::{}::{name}", module.replace('/', "::"));
                let html = fs::read_to_string(&page).unwrap();
                probes.push(format!("use {path};"));
                match kind {
                    "fn" => probes.extend(free_function(&html, &folder, &path)),
                    "struct" | "enum" => probes.extend(members(&html, &folder)),
                    _ => {}
                }
            }
        }
    }
    assert!(probes.len() > 800, "only {} probes: has the HTML changed?", probes.len());
    for probe in probes.iter().filter(|probe| !probe.contains("std::os::windows")) {
        println!("const _: () = {{ {probe} }};");
    }
    println!("fn main() {{}}");
}

/// Whether the item of this page is stable: the mark would come before its description.
fn is_stable(page: &Path) -> bool {
    let html = fs::read_to_string(page).unwrap_or_else(|error| panic!("{page:?}: {error}"));
    !html.split("top-doc").next().unwrap().contains(UNSTABLE)
}

fn free_function(html: &str, folder: &Path, path: &str) -> Option<String> {
    let signature = code(between(html, r#"item-decl"><code>"#, "</code>"), folder)?;
    Some(call(&signature, &Impl::default(), path.rsplit_once("::")?.0))
}

/// Probes for a type's inherent methods and its traits, auto traits included.
fn members(html: &str, folder: &Path) -> Vec<String> {
    let own = html.split(r#"<h2 id="blanket-implementations""#).next().unwrap();
    let mut probes = Vec::new();
    let blocks = own.split(r#"<h3 class="code-header">"#);
    for block in blocks.filter(|block| block.starts_with("impl")) {
        let Some(header) = code(between(block, "", "</h3>"), folder) else { continue };
        let block_impl = Impl::parse(&header);
        match &block_impl.trait_name {
            // The behaviour tests see to the traits that a type must not have.
            Some(name) if name.starts_with('!') => {}
            Some(name) if name == "std::alloc::Allocator" => {}
            Some(name) => probes.push(implements(&block_impl, name)),
            None => {
                for method in block.split(r#"<h4 class="code-header">"#).skip(1) {
                    if !method.contains(UNSTABLE)
                        && let Some(signature) = code(between(method, "", "</h4>"), folder)
                    {
                        let owner = format!("<{}>", block_impl.self_type);
                        probes.push(call(&signature, &block_impl, &owner));
                    }
                }
            }
        }
    }
    probes
}

/// The header of an `impl` block.
#[derive(Default)]
struct Impl {
    generics: Vec<String>,
    trait_name: Option<String>,
    self_type: String,
    bounds: Vec<String>,
}

impl Impl {
    fn parse(header: &str) -> Self {
        let (header, bounds) = split_where(header);
        let (generics, rest) = bracketed(header.strip_prefix("impl").unwrap(), '<');
        let rest = name_lifetimes(rest.trim(), "'any");
        let (trait_name, self_type) = match rest.split_once(" for ") {
            Some((name, self_type)) => (Some(name.to_owned()), self_type.to_owned()),
            None => (None, rest),
        };
        let mut parsed = Impl { generics, trait_name, self_type, bounds };
        parsed.generics.push("'any".into());
        if header.contains(", A>") {
            parsed.drop_allocator();
        }
        parsed
    }

    /// Stable code cannot name the allocator of an `Arc`.
    fn drop_allocator(&mut self) {
        self.generics.retain(|generic| !is_about_allocator(generic));
        self.bounds.retain(|bound| !is_about_allocator(bound));
        for text in self.trait_name.iter_mut().chain([&mut self.self_type]) {
            *text = text.replace(", A>", ">");
        }
    }
}

fn is_about_allocator(generic_or_bound: &str) -> bool {
    generic_or_bound.split(':').next() == Some("A")
}

fn implements(block: &Impl, trait_name: &str) -> String {
    let (generics, bounds) = (lifetimes_first(&block.generics), block.bounds.join(", "));
    let self_type = &block.self_type;
    if trait_name == "std::ops::Drop" {
        // Whether the type or one of its fields has the destructor is nobody's business.
        return format!("fn probe<{generics}>(it: &{self_type}) where {bounds} {{}}");
    }
    // An argument of the trait's type parameter brings the lifetime bounds that it implies.
    let implied = between(&format!("{trait_name};"), "From<", ">;").to_owned();
    format!(
        "fn probe<{generics}>(it: Box<{self_type}>, _: ({implied})) -> Box<impl {trait_name} + ?Sized> \
         where {bounds} {{ it }}"
    )
}

/// A function with the same signature, const-ness and safety as `owner`'s, which calls it.
fn call(signature: &str, block: &Impl, owner: &str) -> String {
    let signature = signature.replace(", A>", ">").replace("Self", &block.self_type);
    let (signature, mut own_bounds) = split_where(&signature);
    own_bounds.retain(|bound| !is_about_allocator(bound));
    let (qualifiers, rest) = signature.split_once("fn ").unwrap();
    let (name, rest) = rest.split_at(rest.find(['<', '(']).unwrap());
    let (own_generics, rest) = bracketed(rest, '<');
    let (parameters, result) = bracketed(rest, '(');

    let mut result = result.to_owned();
    let mut typed = Vec::new();
    for (index, parameter) in parameters.iter().enumerate() {
        let parameter_type = match parameter.split_once(": ") {
            Some((_, written)) => written.to_owned(),
            None => {
                result = name_lifetimes(&result, "'this");
                name_lifetimes(parameter, "'this").replace("self", &block.self_type)
            }
        };
        typed.push(format!("a{index}: {parameter_type}"));
    }
    let arguments: Vec<_> = (0..typed.len()).map(|index| format!("a{index}")).collect();
    let types = own_generics.iter().filter(|generic| !generic.starts_with('\''));
    let types: Vec<_> = types.map(|generic| generic.split(':').next().unwrap()).collect();
    format!(
        "{qualifiers}fn probe<{}>({}){result} where {} {{ {owner}::{name}::<{}>({}) }}",
        lifetimes_first(&[&block.generics[..], &own_generics, &["'this".into()]].concat()),
        typed.join(", "),
        [&block.bounds[..], &own_bounds].concat().join(", "),
        types.join(", "),
        arguments.join(", "),
    )
}

/// The Rust in `html`, on one line and with full paths. None if it names an unstable item.
fn code(html: &str, folder: &Path) -> Option<String> {
    let mut text = String::new();
    let mut pieces = html.split('<');
    text += pieces.next()?;
    for piece in pieces {
        let (tag, content) = piece.split_once('>')?;
        match between(tag, r#"title=""#, "\"").split_once(' ') {
            _ if tag.contains("associatedtype") => text += content,
            Some(("struct" | "enum" | "trait" | "type" | "union", path)) => {
                let is_allocator = path.ends_with("::Allocator");
                if !is_allocator && !is_stable(&folder.join(between(tag, r#"href=""#, "\""))) {
                    return None;
                }
                text += path;
            }
            _ if tag.starts_with("div") => text += &format!(" {content}"),
            _ if tag.contains("tooltip") => {}
            _ => text += content,
        }
    }
    let text = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&");
    Some(text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// What lies between the first `start` and the next `end`, or nothing.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let rest = text.split_once(start).map_or("", |(_, rest)| rest);
    rest.split_once(end).map_or("", |(inside, _)| inside)
}

fn split_where(text: &str) -> (&str, Vec<String>) {
    let (head, bounds) = text.split_once(" where ").unwrap_or((text, ""));
    (head, bracketed(&format!("({bounds})"), '(').0)
}

/// The items of the list that `text` opens with `open`, if it does, and what follows the list.
fn bracketed(text: &str, open: char) -> (Vec<String>, &str) {
    let mut items = Vec::new();
    if !text.starts_with(open) {
        return (items, text);
    }
    let (mut depth, mut start) = (0, 1);
    for (at, character) in text.char_indices() {
        match character {
            '>' if text[..at].ends_with('-') => {}
            '<' | '(' | '[' => depth += 1,
            '>' | ')' | ']' => depth -= 1,
            _ => {}
        }
        if depth == 0 || (depth == 1 && character == ',') {
            items.extend(Some(text[start..at].trim().to_owned()).filter(|item| !item.is_empty()));
            start = at + 1;
        }
        if depth == 0 {
            break;
        }
    }
    (items, &text[start..])
}

/// Gives each elided lifetime in a type this `name`.
fn name_lifetimes(text: &str, name: &str) -> String {
    let named = text.replace("'_", name).replace('&', &format!("&{name} "));
    named.replace(&format!("&{name} '"), "&'")
}

fn lifetimes_first(generics: &[String]) -> String {
    let mut sorted = generics.to_vec();
    sorted.sort_by_key(|generic| !generic.starts_with('\''));
    sorted.join(", ")
}
