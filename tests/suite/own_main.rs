//! A test without a harness, which needs an example that `cargo test` builds.

use std::env;

fn main() {
    assert_eq!(env::args().count(), 1);
    assert!(env::current_exe().unwrap().with_file_name("../examples/helper").exists());
}
