//! `let` chains and guards, which need edition 2024.

#[cfg_attr(traced, rdbg::trace)]
mod program {
    fn consume(text: String) -> bool {
        !text.is_empty()
    }

    pub fn main() {
        let words = || Some(vec!["a".to_owned()]);
        if let Some(mut list) = words()
            && let Some(last) = list.last_mut()
            && let copy = last.clone()
            && consume(copy)
        {
            last.push('b');
            println!("{list:?}");
        }
        match words() {
            Some(list) if let [word] = &list[..] && let list = word.len() => println!("{list}"),
            _ => {}
        }
    }
}

fn main() {
    program::main();
}
