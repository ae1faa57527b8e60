//! Many objects or many threads, each used once: `short_lived objects|threads N`.
use std::sync::Mutex;
use std::thread;

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    for number in 0..arguments[2].parse().unwrap() {
        let work = move || *Mutex::new(number).lock().unwrap() += 1_u32;
        if arguments[1] == "threads" { thread::spawn(work).join().unwrap() } else { work() }
    }
}
