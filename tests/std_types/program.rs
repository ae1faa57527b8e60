//! Small programs that depend on what std does inside: `program TOPIC CASE`.

use std::cell::Cell;
use std::fmt;
use std::io::{self, Write};
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::mpsc::{channel, sync_channel};
use std::sync::{Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

static TOTAL: Mutex<u32> = Mutex::new(0);
static FLAG: AtomicBool = AtomicBool::new(false);
static DROPS: AtomicU32 = AtomicU32::new(0);
static MEETING: Barrier = Barrier::new(2);

const MOMENT: Duration = Duration::from_millis(1);

/// Runs a function when it is formatted, and another when it is dropped.
struct Shown(fn());
struct Dropped(fn());

impl fmt::Debug for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0();
        f.write_str("shown")
    }
}

impl Drop for Dropped {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `other` on a thread while this one runs `own`.
fn beside<T>(other: impl FnOnce() -> T + Send + 'static, own: impl FnOnce()) {
    let other = thread::spawn(|| drop(other()));
    own();
    other.join().unwrap();
}

/// Waits while it has its token, and then needs that.
fn park_after<T>(wait: impl FnOnce() -> T) {
    thread::current().unpark();
    wait();
    thread::park();
}

fn token(case: &str) {
    let main = thread::current();
    let (sender, receiver) = sync_channel(usize::from(!case.contains("rendezvous")));
    match case {
        "recv" | "rendezvous-recv" => {
            beside(move || sender.send(1), || park_after(|| receiver.recv()))
        }
        "unpark-during-recv" => beside(
            move || (thread::sleep(MOMENT), main.unpark(), sender.send(1)),
            || (receiver.recv().unwrap(), thread::park()).1,
        ),
        "recv-timeout" => park_after(|| receiver.recv_timeout(MOMENT)),
        "send" => {
            sender.send(0).unwrap();
            beside(move || receiver.recv(), || park_after(|| sender.send(1)))
        }
        "rendezvous-send" => beside(move || receiver.recv(), || park_after(|| sender.send(1))),
        "scope" => park_after(|| thread::scope(|scope| drop(scope.spawn(|| ())))),

        "message-is-there" => {
            sender.send(1).unwrap();
            park_after(|| receiver.recv());
        }
        "no-time-to-wait" => park_after(|| receiver.recv_timeout(Duration::ZERO)),
        "unpark-follows-send" => {
            sender.send(0).unwrap();
            let other = move || (receiver.recv(), receiver.recv(), main.unpark());
            beside(other, || (sender.send(1).unwrap(), thread::park()).1);
        }
        "try-recv" => beside(move || sender.send(1), || park_after(|| receiver.try_recv())),
        "scope-leaves-token" => {
            thread::scope(|scope| scope.spawn(|| ()).join().unwrap());
            thread::park();
        }
        "never-parks" => beside(move || sender.send(1), || _ = receiver.recv()),
        "parks-then-hangs" => {
            _ = receiver.recv_timeout(MOMENT);
            thread::park_timeout(MOMENT);
            _ = receiver.recv();
        }
        _ => panic!("no case {case}"),
    }
}

fn rendezvous(case: &str) {
    let (sender, receiver) = sync_channel(0);
    let senders = [(1, sender.clone()), (2, sender)];
    let senders = senders.map(|(message, sender)| thread::spawn(move || sender.send(message)));
    let received = match case {
        "nobody-receives" => return drop(senders.map(|sender| sender.join())),
        "try-iter" => {
            assert!(receiver.try_iter().count() < 2, "both were on offer");
            return;
        }
        "taken-back" => receiver.recv().unwrap(),
        _ => panic!("no case {case}"),
    };
    drop(receiver);
    let returned = senders.map(|sender| sender.join().unwrap().err().map(|error| error.0));
    assert_eq!(returned, [1, 2].map(|message| Some(message).filter(|&it| it != received)));
}

fn ending(case: &str) {
    thread_local!(static LOCAL: Cell<Option<Dropped>> = const { Cell::new(None) });
    let counted = || Dropped(|| _ = DROPS.fetch_add(1, SeqCst));
    match case {
        "finished-early" => {
            let other = thread::spawn(move || LOCAL.set(Some(counted())));
            assert!(!other.is_finished() || DROPS.load(SeqCst) == 1, "a destructor is still to run");
        }
        "destructor-waits" => {
            let other = thread::spawn(|| LOCAL.set(Some(Dropped(|| _ = MEETING.wait()))));
            while !other.is_finished() {
                thread::yield_now();
            }
            MEETING.wait();
        }
        "scope-drops-result" => {
            thread::scope(|scope| [(); 2].map(|()| drop(scope.spawn(counted))));
            assert_eq!(DROPS.load(SeqCst), 2);
        }
        "handle-drops-result" => thread::scope(|scope| {
            drop(scope.spawn(counted));
            let _guard = TOTAL.lock();
            drop(scope.spawn(|| Dropped(|| drop(TOTAL.lock()))));
        }),
        "park-timeout" => {
            let start = Instant::now();
            thread::park_timeout(MOMENT);
            assert!(start.elapsed() >= MOMENT, "it woke early");
        }
        _ => panic!("no case {case}"),
    }
}

/// Calls `print` while it holds `TOTAL`, and has `print_stats` take that while it formats.
fn cross(print: fn(), print_stats: fn(Shown)) {
    beside(move || (TOTAL.lock(), print()), || print_stats(Shown(|| drop(TOTAL.lock()))));
}

fn stream(case: &str) {
    match case {
        "println" => cross(|| println!("plain"), |it| println!("{it:?}")),
        "eprint" => cross(|| eprint!("plain"), |it| eprint!("{it:?}")),
        "dbg" => cross(|| _ = dbg!(1, 2), |it| _ = dbg!(it)),
        "write" => cross(|| _ = io::stdout().flush(), |it| _ = write!(io::stdout(), "{it:?}")),
        "panic" => cross(
            || _ = std::panic::catch_unwind(|| panic!("on purpose")),
            |it| eprintln!("{it:?}"),
        ),
        "apart" => cross(|| eprintln!("plain"), |it| println!("{it:?}")),
        "both" => beside(
            || (io::stderr().lock(), println!("out")),
            || drop((io::stdout().lock(), eprintln!("error"))),
        ),
        "held" => {
            let _out = io::stdout().lock();
            beside(|| println!("other"), || ());
        }
        "reentrant" => beside(
            || println!("other"),
            || {
                let (outer, inner) = (io::stdout().lock(), io::stdout().lock());
                drop(outer);
                println!("{:?}", Shown(|| FLAG.store(true, SeqCst)));
                drop(inner);
            },
        ),
        "plain" => beside(|| println!("other"), || println!("own")),
        "alone" => beside(|| (), || println!("{:?}", Shown(|| FLAG.store(true, SeqCst)))),
        _ => panic!("no case {case}"),
    }
}

type Processors = [u64; 16];

unsafe extern "C" {
    fn sched_setaffinity(task: i32, size: usize, set: &Processors) -> i32;
    fn sched_getaffinity(task: i32, size: usize, set: &mut Processors) -> i32;
    fn pthread_setaffinity_np(thread: u64, size: usize, set: &Processors) -> i32;
    fn pthread_getaffinity_np(thread: u64, size: usize, set: &mut Processors) -> i32;
}

fn affinity(expected: usize) {
    let read = |call: &dyn Fn(&mut Processors) -> i32| {
        let mut set = [0; 16];
        assert_eq!(call(&mut set), 0);
        set
    };
    let own = move || read(&|set| unsafe { sched_getaffinity(0, 128, set) });
    let (all, mut one) = (own(), [0; 16]);
    assert_eq!(thread::available_parallelism().unwrap().get(), expected);
    let word = all.iter().position(|&word| word != 0).unwrap();
    one[word] = 1 << all[word].trailing_zeros();

    let older = thread::spawn(move || (MEETING.wait(), own()).1);
    let thread = older.as_pthread_t();
    let of_older = || read(&|set| unsafe { pthread_getaffinity_np(thread, 128, set) });
    assert_eq!(of_older(), all);
    assert_eq!(unsafe { sched_setaffinity(0, 128, &one) }, 0);
    assert_eq!((own(), of_older(), thread::spawn(own).join().unwrap()), (one, all, one));
    assert_eq!(thread::available_parallelism().unwrap().get(), 1);

    const EINVAL: i32 = 22;
    assert_eq!(unsafe { pthread_setaffinity_np(thread, 128, &[0; 16]) }, EINVAL);
    assert_eq!(unsafe { pthread_setaffinity_np(thread, 128, &one) }, 0);
    MEETING.wait();
    assert_eq!(older.join().unwrap(), one);
}

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    match (&*arguments[1], &*arguments[2]) {
        ("token", case) => token(case),
        ("rendezvous", case) => rendezvous(case),
        ("ending", case) => ending(case),
        ("stream", case) => stream(case),
        ("affinity", processors) => affinity(processors.parse().unwrap()),
        (topic, _) => panic!("no topic {topic}"),
    }
}

#[test]
fn captured_streams_share_a_lock() {
    stream("apart");
}

#[test]
fn captured_panic_takes_it() {
    stream("panic");
}

#[test]
fn captured_print_passes_stdout() {
    stream("held");
}
