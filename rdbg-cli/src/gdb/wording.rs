//! Between Rust as a user writes it, and as gdb does.

use anyhow::{Result, ensure};

/// Refuses an `expression` that would do more than read the process.
pub fn require_reading(expression: &str) -> Result<()> {
    // gdb's own functions start with it, and some of them run other programs.
    ensure!(!expression.contains('$'), "`$` has no meaning in an expression here");
    let shifted = expression.replace("<<=", "=").replace(">>=", "=");
    let comparisons = ["==", "!=", "<=", ">=", "..="];
    let rest = comparisons.iter().fold(shifted, |rest, it| rest.replace(it, " "));
    ensure!(!rest.contains('='), "an assignment would leave the recorded run");
    Ok(())
}

/// If `expression` is a place such as `*shop.items[2].name`, the same with `$inside` of
/// `printers.py` wherever Rust would dereference, since gdb does that only for plain pointers.
pub fn through_pointers(expression: &str) -> Option<String> {
    let place = expression.trim_start_matches('*');
    place.chars().all(|it| is_in_word(it) || ".[]".contains(it)).then_some(())?;
    let (mut through, mut depth) = (String::new(), 0);
    for character in place.chars() {
        if depth == 0 && ".[".contains(character) {
            through = format!("$inside({through})");
        }
        depth += i32::from(character == '[') - i32::from(character == ']');
        through.push(character);
    }
    Some(through)
}

/// A `value` that gdb printed, without the modules and the type arguments, as `Debug` has it.
pub fn plain(value: &str) -> String {
    let (mut plain, mut rest) = (String::new(), value);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => length_of_string(rest),
            '\'' if rest.starts_with("'\"'") => 3,
            _ if is_in_word(first) => rest.find(|it| !is_in_word(it)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        if is_in_word(first) || first == '}' {
            rest = after_type_arguments(rest);
        }
        let is_module = first.is_lowercase() || ["Option", "Result"].contains(&token);
        match rest.strip_prefix("::").filter(|_| is_module) {
            Some(item) => rest = item,
            None => plain += token,
        }
    }
    plain
}

/// If gdb printed this `value` for a pointer: the name of the static that it leads to, or nothing.
pub fn pointer_to(value: &str) -> Option<&str> {
    if value == "<synthetic pointer>" {
        return Some("");
    }
    let rest = value.strip_prefix("0x")?.trim_start_matches(|it: char| it.is_ascii_hexdigit());
    let symbol = rest.strip_prefix(" <").and_then(|symbol| symbol.strip_suffix('>'));
    // The symbol of a static ends in a hash, and an offset follows it for a part of one.
    let name =
        symbol.map(|it| if it.contains('+') { "" } else { it.split("::h").next().unwrap_or(it) });
    name.or(rest.is_empty().then_some(""))
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// How long the string is that `text` starts with, its quotes included.
fn length_of_string(text: &str) -> usize {
    let mut is_escaped = true;
    let end = text.find(|character| {
        let is_end = character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        is_end
    });
    end.map_or(text.len(), |end| end + 1)
}

fn after_type_arguments(text: &str) -> &str {
    let (mut depth, mut last) = (0, ' ');
    let end = text.find(|character| {
        depth += i32::from(character == '<') - i32::from(character == '>' && last != '-');
        last = character;
        depth == 0
    });
    end.filter(|_| text.starts_with('<')).map_or(text, |end| &text[end + 1..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_loses_its_paths_but_not_its_text() {
        let values = [
            ("core::option::Option<alloc::boxed::Box<fn() -> u8>>::Some(7)", "Some(7)"),
            (
                "shop::Item<u8> {kind: shop::Kind::Tea, n: <optimized out>}",
                "Item {kind: Kind::Tea, n: <optimized out>}",
            ),
            (r#"(34 '"', "a::b<c> \"d::e", x::Y)"#, r#"(34 '"', "a::b<c> \"d::e", Y)"#),
        ];
        for (printed, shown) in values {
            assert_eq!(plain(printed), shown);
        }
    }

    #[test]
    fn only_a_place_is_followed_through_pointers() {
        let through = through_pointers("*shop.items[a.b]");
        assert_eq!(through.as_deref(), Some("$inside($inside(shop).items)[a.b]"));
        assert_eq!(through_pointers("shop").as_deref(), Some("shop"));
        assert_eq!(through_pointers("a.b + 1"), None);
    }

    #[test]
    fn an_expression_may_compare_but_not_assign() {
        assert!(require_reading("a == 1 && b <= 2").is_ok());
        for expression in ["a = 1", "a += 1", "a <<= 1", "$pc"] {
            assert!(require_reading(expression).is_err(), "{expression}");
        }
    }
}
