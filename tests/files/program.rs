// Threads that meet in files and in the environment. Each case works in a folder of its own, which
// has another name in every run.
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};
use std::{env, process, thread};

fn both(one: impl FnOnce() + Send, other: impl FnOnce()) {
    thread::scope(|scope| {
        scope.spawn(one);
        other();
    });
}

fn increment(path: &Path) {
    let count: u32 = fs::read_to_string(path).unwrap().parse().unwrap_or(0); // reads the count
    fs::write(path, (count + 1).to_string()).unwrap(); // writes the count
}

fn modified(path: &Path) -> SystemTime {
    fs::metadata(path).unwrap().modified().unwrap()
}

fn case(name: &str, folder: &Path) {
    let (count, other) = (&folder.join("count"), &folder.join("other"));
    let locked = |path| File::create(path).inspect(|file| file.lock().unwrap()).unwrap();
    let text = |path| fs::read_to_string(path).unwrap();
    fs::write(count, "0").unwrap();
    match name {
        "lost-update" => {
            both(|| increment(count), || increment(count));
            assert_eq!(text(count), "2");
        }
        "locked-update" => {
            let update = || {
                let _lock = locked(other);
                increment(count);
            };
            both(update, update);
            assert_eq!(text(count), "2");
        }
        "lock-file" => {
            let update = || {
                while File::create_new(other).is_err() {
                    thread::yield_now();
                }
                increment(count);
                fs::remove_file(other).unwrap();
            };
            both(update, update);
            assert_eq!(text(count), "2");
        }
        "lock-order" => {
            both(|| drop((locked(count), locked(other))), || drop((locked(other), locked(count))));
        }
        "shared-locks" => {
            let held = File::open(count).unwrap();
            held.lock_shared().unwrap();
            let try_both = || {
                let file = File::open(count).unwrap();
                assert!(file.try_lock().is_err());
                file.lock_shared().unwrap();
            };
            both(try_both, try_both);
            both(|| File::open(count).unwrap().lock().unwrap(), || drop(held));
        }
        "torn-write" => both(|| fs::write(count, "1").unwrap(), || assert_ne!(text(count), "")),
        "atomic-write" => {
            let replace = || fs::write(other, "1").and_then(|()| fs::rename(other, count)).unwrap();
            both(replace, || assert_ne!(text(count), ""));
        }
        "renamed-away" => both(|| fs::rename(count, other).unwrap(), || assert!(count.exists())),
        "check-then-remove" => {
            let clean = || count.exists().then(|| fs::remove_file(count).unwrap());
            both(|| _ = clean(), || _ = clean());
        }
        "check-then-make" => {
            let make = || (!other.exists()).then(|| fs::create_dir(other).unwrap());
            both(|| _ = make(), || _ = make());
        }
        "listing" => {
            let list = || assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
            both(|| fs::write(other, "").unwrap(), list);
        }
        "appends" => {
            let append = |text: &[u8]| File::options().append(true).open(count)?.write_all(text);
            both(|| append(b"b").unwrap(), || append(b"a").unwrap());
            assert_eq!(text(count), "0ab");
        }
        "shared-position" => {
            let file = File::open(count).unwrap();
            let read = || (&file).read(&mut [0]).unwrap();
            both(|| _ = read(), || assert_eq!(read(), 1));
        }
        // SAFETY: only std uses the environment here, under its lock.
        "variable" => both(|| unsafe { env::set_var("MODE", "1") }, || assert!(env::var("MODE").is_err())),
        "variables" => {
            let list = || assert!(env::vars_os().all(|(name, _)| name != "MODE"));
            // SAFETY: as above.
            both(|| unsafe { env::set_var("MODE", "1") }, list);
        }
        "directory" => {
            let look = || assert!(!Path::new("count").exists());
            both(|| env::set_current_dir(folder).unwrap(), look);
        }
        "unshared" | "plain" => {
            let total = Mutex::new(0);
            let work = || {
                *total.lock().unwrap() += 1;
                assert!(name == "plain" || env::var("PATH").is_ok());
            };
            both(work, || (work(), (name == "unshared").then(|| increment(count))).0);
        }
        "times" => {
            let (first, start) = (modified(count), SystemTime::now());
            thread::sleep(Duration::from_secs(7200));
            fs::write(other, "1").unwrap();
            let hours = |later: SystemTime, earlier| later.duration_since(earlier).unwrap().as_secs() / 3600;
            assert_eq!([hours(modified(other), first), hours(modified(other), start)], [2, 2]);
            assert_eq!([hours(SystemTime::now(), modified(other)), hours(modified(folder), first)], [0, 2]);
            assert_eq!(modified(count), first);
            File::open(other).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
            assert_eq!(modified(other), SystemTime::UNIX_EPOCH);
        }
        "order" => {
            let file = File::options().append(true).open(count).unwrap();
            let append = |text: &[u8]| (0..200).for_each(|_| (&file).write_all(text).unwrap());
            both(|| append(b"b"), || append(b"a"));
            println!("{}", text(count));
        }
        "left-over" => {
            // As a temporary file is made. Each run finds one more name taken.
            let make = |number| File::create_new(format!("taken-{number}")).ok();
            let file = &(0..).find_map(make).unwrap();
            let write = || (&*file).write_all(b"x").unwrap();
            both(write, write);
        }
        "fixed-names" => {
            // Each run needs the last to have removed these, and the search abandons some runs.
            let (_lock, _listener) = (File::create_new("lock").unwrap(), UnixListener::bind("socket").unwrap());
            let (sender, receiver) = std::sync::mpsc::sync_channel(1);
            let offer = || {
                thread::sleep(Duration::from_millis(200));
                _ = sender.try_send(1);
            };
            let take = || _ = receiver.recv_timeout(Duration::from_millis(400));
            both(|| (0..2).for_each(|_| offer()), || both(offer, || (0..2).for_each(|_| take())));
            thread::spawn(|| ["lock", "socket"].map(|it| fs::remove_file(it).unwrap())).join().unwrap();
        }
        "input" => _ = fs::read("program.rs").unwrap(),
        other => unreachable!("{other}"),
    }
}

fn main() {
    let folder = env::current_dir().unwrap().join(format!("case-{}", process::id()));
    fs::create_dir(&folder).unwrap();
    case(&env::args().nth(1).unwrap(), &folder);
    fs::remove_dir_all(folder).unwrap();
}
