//! The names of types, as a programmer writes them.

/// The most bytes kept of a name.
const LONGEST: usize = 200;

/// Replaces `name` with the type that `path` spells, less its modules.
pub(super) fn shorten(path: &str, name: &mut String) {
    name.clear();
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
    let mut pieces = path.split("::").peekable();
    while let Some(piece) = pieces.next() {
        match pieces.peek() {
            None => name.push_str(piece),
            // A closure is known only by its function, and `<T as Trait>::Item` keeps its start.
            Some(next) if next.starts_with('{') || piece.ends_with('>') => {
                name.extend([piece, "::"])
            }
            Some(_) => name.push_str(piece.trim_end_matches(is_in_word)),
        }
        if name.len() > LONGEST {
            name.truncate(name.floor_char_boundary(LONGEST));
            return name.push('…');
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_type_loses_its_modules() {
        let names = [
            ("shop::cart::Cart", "Cart"),
            ("alloc::vec::Vec<(u8, &shop::Item)>", "Vec<(u8, &Item)>"),
            (
                "alloc::boxed::Box<dyn core::ops::FnOnce() + core::marker::Send>",
                "Box<dyn FnOnce() + Send>",
            ),
            ("shop::main::{{closure}}", "main::{{closure}}"),
        ];
        for (path, short) in names {
            let mut name = String::from("stale");
            super::shorten(path, &mut name);
            assert_eq!(name, short);
        }
    }
}
