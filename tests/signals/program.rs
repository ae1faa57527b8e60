//! Does what the file `scenario` says, so that a replay can do something else than was recorded.

use std::sync::Mutex;
use std::{env, fs, io, os};

extern "C" {
    fn getppid() -> i32;
    fn kill(process: i32, signal: i32) -> i32;
    fn pause() -> i32;
}

const SIGCONT: i32 = 18;
const SIGSTOP: i32 = 19;

static TEXT: Mutex<String> = Mutex::new(String::new());

fn main() {
    *TEXT.lock().unwrap() = "first".into();
    match fs::read_to_string("scenario").unwrap().as_str() {
        "end" => {}
        "masks" => {
            let status = fs::read_to_string("/proc/self/status").unwrap();
            for name in ["SigIgn:", "SigBlk:"] {
                let mask = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
                // The C library keeps the signals from 32 on for itself.
                eprintln!("{name} {:x}", u64::from_str_radix(mask.trim(), 16).unwrap() << 33 >> 33);
            }
        }
        "input" => {
            println!("ready");
            io::stdin().read_line(&mut String::new()).unwrap();
        }
        "hang" => {
            fs::write("pipe", std::process::id().to_string()).unwrap();
            unsafe { pause() };
        }
        // Leaves a large recording. rdbg stands still meanwhile, so that its timeout comes after.
        "flood" => unsafe {
            kill(getppid(), SIGSTOP);
            while fs::metadata(recording()).unwrap().len() < 40 << 20 {
                for round in 0..1000 {
                    *TEXT.lock().unwrap() = "long ".repeat(200) + &round.to_string();
                }
            }
            *TEXT.lock().unwrap() = "last".into();
            kill(getppid(), SIGCONT);
            pause();
        },
        // Leaves a recording that takes for ever to open, since nothing writes to the pipe.
        "endless" => {
            let recording = recording();
            fs::remove_file(&recording).unwrap();
            os::unix::fs::symlink(env::current_dir().unwrap().join("pipe"), recording).unwrap();
            eprintln!("ready");
        }
        other => unreachable!("no scenario {other}"),
    }
}

/// The file that this process records to.
fn recording() -> String {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let shared = maps.lines().find(|line| line.contains(" rw-s ")).unwrap();
    shared[shared.find('/').unwrap()..].to_owned()
}
