//! Has names of its own that are also those of std's crates and macros.

mod typing;

use std::sync::atomic::AtomicU8;
use std::sync::{Arc, Mutex};

// As in ahash 0.8, where the macro is `cfg_if!`.
mod from_macro {
    macro_rules! items {
        () => {
            extern crate std as alloc;
        };
    }
    items!();
    pub use alloc::sync::Arc;
}

mod from_glob {
    // This brings in the module `std::alloc`.
    pub use alloc::Layout;
    use std::*;
}

mod macros_twice {
    use std::prelude::v1::*;
    use std::*;

    pub fn show(line: String) {
        if line.is_empty() {
            panic!("nothing to show");
        }
        println!("{line}");
    }
}

mod own_macro {
    macro_rules! own {
        () => {
            6
        };
    }
    use own as eprintln;

    pub const SIX: u8 = eprintln!();
}

fn main() {
    let one: Arc<u8> = from_macro::Arc::new(1);
    let two = from_glob::Layout::new::<u16>().size();
    let three: Arc<AtomicU8> = bare::shared(3);
    let four: Arc<Mutex<u8>> = old::locked(4);
    let five: &AtomicU8 = &old::FIVE;
    let four = four.lock().unwrap();
    macros_twice::show(format!("{one} {two} {three:?} {four} {five:?} {}", own_macro::SIX));
}
