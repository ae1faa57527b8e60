//! Uses `Arc` as its arguments say, and appends what came of it to the file `outcomes`.
//!
//! - `handles SCENE` plays one of the scenes in `main`.
//! - `handles threads CODE...` gives each thread a strong and a weak handle, and a letter for each
//!   operation. If the first letter of all is `!`, the value's destructor has an event.
//! - `handles orders CODE...` does the same operations in one thread, once in every order.

use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{mpsc, Arc, Mutex, Weak};
use std::task::{Wake, Waker};
use std::thread;

fn report(outcome: impl std::fmt::Debug) {
    let mut file = std::fs::File::options().create(true).append(true).open("outcomes").unwrap();
    file.write_all(format!("{outcome:?}\n").as_bytes()).unwrap();
}

thread_local! {
    static DESTROYED: Cell<bool> = const { Cell::new(false) };
}

/// Has an event in its destructor if it is loud, and tells its thread so.
struct Value {
    is_loud: bool,
}

impl Drop for Value {
    fn drop(&mut self) {
        static DESTRUCTIONS: AtomicUsize = AtomicUsize::new(0);
        if self.is_loud {
            DESTRUCTIONS.fetch_add(1, SeqCst);
            DESTROYED.set(true);
        }
    }
}

struct Worker {
    strong: Vec<Arc<Value>>,
    weak: Vec<Weak<Value>>,
    seen: String,
}

impl Worker {
    fn crew(codes: &[String]) -> Vec<Worker> {
        let value = Arc::new(Value { is_loud: codes[0].starts_with('!') });
        let worker = |code: &String| Worker {
            strong: Vec::from_iter((!code.contains('-')).then(|| Arc::clone(&value))),
            weak: Vec::from_iter(code.contains(['u', 'x', 'S']).then(|| Arc::downgrade(&value))),
            seen: String::new(),
        };
        codes.iter().map(worker).collect()
    }

    fn act(&mut self, letter: char) {
        let Worker { strong, weak, seen } = self;
        let result = match letter {
            'c' => strong.last().cloned().map(|it| strong.push(it)).map(|()| 0),
            'd' => strong.pop().map(|_| 0),
            'x' => weak.pop().map(|_| 0),
            's' => strong.last().map(Arc::strong_count),
            'w' => strong.last().map(Arc::weak_count),
            'S' => weak.last().map(Weak::strong_count),
            'u' => weak.last().and_then(Weak::upgrade).map(|it| strong.push(it)).map(|()| 0),
            'g' => strong.last_mut().and_then(Arc::get_mut).map(|_| 0),
            'i' => strong.pop().and_then(Arc::into_inner).map(|_| 0),
            't' => strong
                .pop()
                .and_then(|it| Arc::try_unwrap(it).map_err(|it| strong.push(it)).ok().map(|_| 0)),
            _ => None,
        };
        *seen += &format!("{result:?}{} ", if DESTROYED.take() { "!" } else { "" });
    }

    /// Handles that are left over stay, so that the code has every drop.
    fn finish(self) -> String {
        std::mem::forget((self.strong, self.weak));
        self.seen
    }
}

fn threads(codes: &[String]) {
    let start = |(mut worker, code): (Worker, &String)| {
        let code = code.clone();
        thread::spawn(move || {
            code.chars().for_each(|letter| worker.act(letter));
            worker.finish()
        })
    };
    let workers: Vec<_> = Worker::crew(codes).into_iter().zip(codes).map(start).collect();
    report(workers.into_iter().map(|it| it.join().unwrap()).collect::<Vec<_>>());
}

fn orders(codes: &[String], order: &[(usize, char)]) {
    let next = |index: usize| {
        let done = order.iter().filter(|step| step.0 == index).count();
        Some((index, codes[index].chars().nth(done)?))
    };
    let steps: Vec<_> = (0..codes.len()).filter_map(next).collect();
    steps.iter().for_each(|&step| orders(codes, &[order, &[step]].concat()));
    if steps.is_empty() {
        let mut crew = Worker::crew(codes);
        order.iter().for_each(|&(index, letter)| crew[index].act(letter));
        report(crew.into_iter().map(Worker::finish).collect::<Vec<_>>());
    }
}

/// Runs `work` on each of `handles` in a thread of its own.
fn each<H: Send + 'static, R: Send + 'static, const N: usize>(
    handles: [H; N],
    work: fn(H) -> R,
) -> [R; N] {
    handles.map(|it| thread::spawn(move || work(it))).map(|it| it.join().unwrap())
}

fn destroys<H>(handle: H) -> bool {
    drop(handle);
    DESTROYED.take()
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match &*arguments[0] {
        "threads" => threads(&arguments[1..]),
        "orders" => orders(&arguments[1..], &[]),
        "share" => {
            let log = Arc::new(Mutex::new(Vec::new()));
            each([log.clone(), log], |log| {
                (0..10_000).for_each(|_| drop(Arc::clone(&log)));
                log.lock().unwrap().push(Arc::<str>::from("entry"));
            });
        }
        "join-then-unwrap" => {
            let total = Arc::new(AtomicUsize::new(0));
            each([(); 3].map(|()| total.clone()), |total| total.fetch_add(1, SeqCst));
            report(Arc::try_unwrap(total));
        }
        "scope-then-drop" => {
            let value = Arc::new(Value { is_loud: true });
            thread::scope(|scope| {
                for value in [value.clone(), value.clone()] {
                    scope.spawn(|| drop(value));
                }
            });
        }
        "drop-after-scope" => {
            thread_local!(static KEPT: Cell<Option<Arc<Value>>> = const { Cell::new(None) });
            let value = Arc::new(Value { is_loud: true });
            thread::scope(|scope| drop(scope.spawn(|| KEPT.set(Some(value.clone())))));
            report(destroys(value));
        }
        "sender" => {
            let (sender, receiver) = mpsc::channel::<()>();
            let inside = Arc::new((sender, Value { is_loud: false }));
            each([inside.clone(), inside], drop);
            report(receiver.recv());
        }
        "print" => {
            struct Farewell;
            impl Drop for Farewell {
                fn drop(&mut self) {
                    println!("farewell");
                }
            }
            let (plain, value) = (Arc::new(()), Arc::new(Farewell));
            for word in ["one", "two"] {
                println!("{word}");
                drop(plain.clone());
            }
            each([value.clone(), value], drop);
        }
        "coerced" => {
            let value = Arc::new(Value { is_loud: true });
            report(each::<Arc<dyn Send + Sync>, _, 2>([value.clone(), value], destroys));
        }
        "nested" => {
            let inner = Arc::new(Value { is_loud: true });
            let outer = Arc::new(inner.clone());
            let handles: [Box<dyn Send>; 3] =
                [Box::new(outer.clone()), Box::new(outer), Box::new(inner)];
            report(each(handles, destroys));
        }
        "waker" => {
            impl Wake for Value {
                fn wake(self: Arc<Self>) {}
            }
            let waker = Waker::from(Arc::new(Value { is_loud: true }));
            report(each([waker.clone(), waker], |waker| destroys(waker.wake())));
        }
        "make-mut" => {
            let list = Arc::new(vec![1]);
            report(each([list.clone(), list], |mut list| {
                let before = list.as_ptr();
                if Arc::make_mut(&mut list).as_ptr() == before {
                    "kept"
                } else {
                    "copied"
                }
            }));
        }
        "cyclic" => {
            let mut early = None;
            let node = Arc::new_cyclic(|node: &Weak<u8>| {
                let node = node.clone();
                early = Some(thread::spawn(move || node.upgrade().is_some()));
                1
            });
            report(early.unwrap().join().unwrap());
            drop(node);
        }
        scene => panic!("no scene {scene}"),
    }
}
