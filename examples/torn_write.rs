//! One thread saves the settings while another loads them, and may find the file empty.

use std::{fs, thread};

fn main() {
    let path = "settings.txt";
    fs::write(path, "volume=3").unwrap();
    let loaded = thread::scope(|scope| {
        scope.spawn(|| fs::write(path, "volume=7").unwrap());
        fs::read_to_string(path).unwrap()
    });
    fs::remove_file(path).unwrap();
    assert!(loaded.starts_with("volume="));
}
