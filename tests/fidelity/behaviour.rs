//! Prints what `std::sync` and `std::thread` do. The output does not depend on the schedule.

use std::cell::Cell;
use std::collections::HashSet;
use std::marker::{PhantomData, PhantomPinned};
use std::panic::{self, AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::atomic::Ordering::*;
use std::sync::atomic::*;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::*;
use std::thread::{self, JoinHandle, Scope, ScopedJoinHandle, Thread};
use std::time::Duration;
use std::{fmt, mem, ptr};

const INSTANT: Duration = Duration::from_millis(1);

/// Prints each expression with its value, or with the message of its panic.
macro_rules! show {
    ($($expression:expr),+ $(,)?) => {$(
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| format!("{:?}", $expression)));
        let shown = outcome.unwrap_or_else(|payload| format!("panics: {}", message(&*payload)));
        println!("{} => {shown}", stringify!($expression).replace('\n', " "));
    )+};
}

fn message(payload: &(dyn std::any::Any + Send)) -> &str {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("?")
}

fn elsewhere<T: Send>(work: impl FnOnce() -> T + Send) -> Option<T> {
    thread::scope(|scope| scope.spawn(work).join().ok())
}

fn panic_holding<T>(_guard: T) {
    panic!("while holding");
}

fn integer_atomics() {
    macro_rules! exercise {
        ($($atomic:ident $integer:ident),+) => {$({
            let mut a = $atomic::new($integer::MAX);
            show!(
                (size_of::<$atomic>(), align_of::<$atomic>(), mem::needs_drop::<$atomic>()),
                (a.fetch_add(1, Relaxed), a.fetch_sub(2, Release), a.swap(12, AcqRel), &a),
                (a.fetch_and(6, SeqCst), a.fetch_or(9, SeqCst), a.fetch_xor(3, SeqCst), &a),
                (a.fetch_nand(7, SeqCst), a.fetch_max(5, SeqCst), a.fetch_min(3, SeqCst), &a),
                (a.store(1, Release), a.compare_exchange(0, 2, SeqCst, Relaxed)),
                (a.compare_exchange(1, 2, Release, Acquire), a.load(Acquire)),
                a.compare_exchange_weak(9, 2, SeqCst, SeqCst),
                (a.fetch_update(SeqCst, SeqCst, |_| None), a.update(SeqCst, SeqCst, |n| n + 8)),
                a.try_update(SeqCst, SeqCst, |n| Some(n + a.load(SeqCst))),
                (mem::replace(a.get_mut(), 26), format!("{a:#06x?}"), $atomic::default()),
                unsafe { ($atomic::from_ptr(a.as_ptr()).swap(3, SeqCst), *a.as_ptr()) },
                ($atomic::from(4), a.into_inner()),
            );
        })+};
    }
    exercise!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
    exercise!(AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
}

fn other_atomics() {
    let b = AtomicBool::new(true);
    let p = AtomicPtr::<u32>::new(ptr::without_provenance_mut(16));
    show!(
        (b.fetch_nand(true, SeqCst), b.fetch_or(true, SeqCst), b.fetch_xor(true, SeqCst), &b),
        (b.fetch_not(SeqCst), b.fetch_and(false, SeqCst), b.swap(true, SeqCst), &b),
        b.compare_exchange(false, true, SeqCst, SeqCst),
        (p.fetch_ptr_add(2, SeqCst), p.fetch_byte_sub(1, SeqCst), p.fetch_or(64, SeqCst), &p),
        (p.fetch_ptr_sub(1, SeqCst), p.fetch_byte_add(1, SeqCst), p.fetch_xor(1, SeqCst), &p),
        (p.fetch_and(15, SeqCst), format!("{p:p}"), p.swap(ptr::null_mut(), SeqCst)),
        (size_of_val(&b), size_of_val(&p), fence(SeqCst)),
        // A wrong ordering panics, and leaves the atomic usable.
        b.load(std::hint::black_box(Release)),
        b.store(false, std::hint::black_box(Acquire)),
        b.compare_exchange(true, false, SeqCst, std::hint::black_box(AcqRel)),
        b.fetch_update(SeqCst, SeqCst, |_| panic!("in the closure")),
        fence(std::hint::black_box(Relaxed)),
        b.load(SeqCst),
    );
}

fn mutexes() {
    let mut m = Mutex::new(vec![1]);
    let text = Mutex::new("text");
    let slice: &Mutex<[u8]> = &Mutex::new([1, 2]);
    let shared: Arc<Mutex<dyn fmt::Debug>> = Arc::new(Mutex::new(5));
    show!(
        (&m, format!("{m:#?}"), slice.lock(), &shared, Mutex::<u8>::default(), Mutex::from(1)),
        format!("{0:>6} {0:?}", text.lock().unwrap()),
        (m.lock(), elsewhere(|| format!("{m:?} {:?}", m.try_lock()))),
        (elsewhere(|| panic_holding(m.lock())), m.is_poisoned(), &m),
        m.lock().unwrap_err().into_inner().push(2),
        m.try_lock().map_err(|error| error.to_string()),
        (m.get_mut().is_err(), m.clear_poison(), m.lock()),
        (elsewhere(|| panic_holding(text.lock())), text.into_inner().map_err(|e| e.into_inner())),
        m.into_inner(),
    );

    /// A lock that is both taken and released while unwinding is not poisoned.
    struct LocksOnDrop<'a>(&'a Mutex<u8>);
    impl Drop for LocksOnDrop<'_> {
        fn drop(&mut self) {
            *self.0.lock().unwrap() += 1;
        }
    }
    let m = Mutex::new(0);
    show!(elsewhere(|| panic_holding(LocksOnDrop(&m))), &m, mem::forget(m.lock()), m.into_inner());
}

/// A recorder that renders values must not let their `Debug` change the program.
fn awkward_values() {
    struct Panics;
    impl fmt::Debug for Panics {
        fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
            panic!("in Debug")
        }
    }
    struct Locks(u8);
    static LOCKS: Mutex<Locks> = Mutex::new(Locks(0));
    impl fmt::Debug for Locks {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "{}", LOCKS.lock().unwrap().0)
        }
    }
    #[derive(Debug)]
    struct Cycle(OnceLock<Arc<Cycle>>);
    let cycle = Arc::new(Cycle(OnceLock::new()));
    let m = Mutex::new(Panics);
    let (sender, receiver) = mpsc::channel();
    show!(
        *m.lock().unwrap() = Panics,
        m.is_poisoned(),
        (sender.send(Panics).is_ok(), receiver.recv().is_ok()),
        LOCKS.lock().unwrap().0 += 1,
        cycle.0.set(cycle.clone()).is_ok(),
        *Mutex::new(None).lock().unwrap() = Some(cycle.clone()),
    );
}

fn read_write_locks() {
    let mut l = RwLock::new(1);
    let state = || elsewhere(|| format!("{l:?} {:?} {:?}", l.try_read().is_ok(), l.try_write()));
    show!(
        (l.read(), l.try_read(), state()),
        (l.write(), state()),
        (RwLockWriteGuard::downgrade(l.write().unwrap()), state()),
        (elsewhere(|| panic_holding(l.read())), l.is_poisoned()),
        (elsewhere(|| panic_holding(l.write())), l.is_poisoned(), state()),
        l.read().is_err(),
        l.write().is_err(),
        (l.clear_poison(), state()),
        format!("{:03}", l.read().unwrap()),
        format!("{:03}", l.write().unwrap()),
    );
    show!(l.get_mut().map(|n| *n += 1), l.into_inner());
}

fn condition_variables() {
    let (m, changed) = (Mutex::new(0), Condvar::new());
    show!(
        (&changed, changed.notify_one(), changed.notify_all()),
        changed.wait_timeout_while(m.lock().unwrap(), INSTANT, |_| true),
        changed.wait_timeout_while(m.lock().unwrap(), Duration::ZERO, |_| false),
        changed.wait_timeout(m.lock().unwrap(), Duration::ZERO).map(|(guard, _)| *guard),
    );
    thread::scope(|scope| {
        let guard = m.lock().unwrap();
        scope.spawn(|| (*m.lock().unwrap() = 1, changed.notify_one()));
        show!(changed.wait_timeout_while(guard, Duration::MAX, |n| *n == 0));
    });
    thread::scope(|scope| {
        let guard = m.lock().unwrap();
        let poisoner = scope.spawn(|| {
            let mut guard = m.lock().unwrap();
            *guard = 2;
            changed.notify_all();
            panic_holding(guard);
        });
        show!(changed.wait_while(guard, |n| *n == 1), poisoner.join().is_err());
    });
    show!(changed.wait_while(m.lock().unwrap_err().into_inner(), |_| false));
}

fn barriers() {
    let (barrier, leaders) = (Barrier::new(3), AtomicUsize::new(0));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                for _ in 0..20 {
                    leaders.fetch_add(barrier.wait().is_leader().into(), SeqCst);
                }
            });
        }
    });
    show!(&barrier, &leaders, Barrier::new(0).wait(), Barrier::new(1).wait());
}

fn one_time_initialisation() {
    let once = Once::new();
    let mut cell = OnceLock::<u8>::new();
    let mut lazy = LazyLock::new(|| 7);
    let broken = LazyLock::<u8>::new(|| panic!("in the initialiser"));
    show!(
        (&once, once.is_completed()),
        once.call_once(|| panic!("first")),
        once.call_once(|| ()),
        once.wait(),
        once.call_once_force(|state| println!("{state:?} {}", state.is_poisoned())),
        (once.call_once(|| unreachable!()), once.wait(), once.wait_force(), once.is_completed()),
        (&cell, cell.get(), cell.clone() == cell),
        cell.get_or_init(|| panic!("first")),
        (cell.get_or_init(|| 1), cell.set(2), cell.wait(), cell.clone(), cell == 1.into()),
        (cell.get_mut().map(|n| *n += 1), cell.take(), cell.get()),
        thread::scope(|scope| (scope.spawn(|| cell.set(5)), *cell.wait()).1),
        cell.into_inner(),
        (&lazy, LazyLock::get(&lazy)),
        (*lazy, LazyLock::force(&lazy), LazyLock::get(&lazy), &lazy),
        (*lazy += 1, LazyLock::get_mut(&mut lazy), LazyLock::<u8>::default()),
        *broken,
        *broken,
        &broken,
    );
}

fn channels() {
    let (sender, receiver) = mpsc::channel();
    show!(
        (&sender, &receiver, receiver.try_iter(), receiver.iter()),
        (receiver.try_recv(), receiver.recv_timeout(INSTANT)),
        (sender.send(1), sender.clone().send(2), sender.send(3), sender.send(4)),
        (receiver.recv_timeout(Duration::MAX), receiver.recv_timeout(Duration::ZERO)),
        (drop(sender), receiver.try_iter().next(), receiver.iter().collect::<Vec<_>>()),
        (receiver.recv(), receiver.try_recv(), receiver.recv_timeout(Duration::MAX)),
        receiver.into_iter(),
    );

    let (sender, receiver) = mpsc::sync_channel(1);
    let message = Arc::new(());
    show!(
        (&sender, sender.try_send(message.clone()), sender.try_send(message.clone())),
        // Dropping the receiver drops what is queued.
        (Arc::strong_count(&message), drop(receiver), Arc::strong_count(&message)),
        (sender.try_send(message.clone()), sender.send(message.clone()).map_err(|e| e.0)),
    );

    for capacity in [0, 1, 3] {
        let (sender, receiver) = mpsc::sync_channel(capacity);
        show!(sender.try_send(0), receiver.try_recv());
        let producer = thread::spawn(move || (1..).find(|&n| sender.send(n).is_err()));
        show!(receiver.into_iter().take(10).collect::<Vec<_>>());
        show!(producer.join().unwrap().map(|refused| (11..=11 + capacity).contains(&refused)));
    }

    // A rendezvous succeeds without blocking once the other side waits.
    let (sender, receiver) = mpsc::sync_channel(0);
    let consumer = thread::spawn(move || receiver.recv());
    while sender.try_send(1).is_err() {
        thread::yield_now();
    }
    let (sender, receiver) = mpsc::sync_channel(0);
    let producer = thread::spawn(move || sender.send(2));
    while receiver.try_recv().is_err() {
        thread::yield_now();
    }
    show!(consumer.join(), producer.join());

    // A queued message may own the channel's last sender.
    struct Reply(#[expect(dead_code)] Sender<Reply>);
    let (sender, receiver) = mpsc::channel();
    show!(sender.send(Reply(sender.clone())), drop(sender), drop(receiver));
}

fn threads() {
    let name = || thread::current().name().map(String::from);
    let named = thread::Builder::new().name("worker".into()).stack_size(1 << 20);
    show!(&named, name(), elsewhere(name));
    let worker = named.spawn(move || (name(), thread::current().id())).unwrap();
    let id = worker.thread().id();
    while !worker.is_finished() {
        thread::yield_now();
    }
    show!(
        (&worker, worker.thread().name(), id == thread::current().id()),
        format!("{:?}", worker.thread()).replace(&format!("{id:?}"), "ID"),
        worker.join().map(|(name, own_id)| (name, own_id == id)),
        thread::spawn(|| panic!("payload")).join().map_err(|payload| message(&*payload).to_owned()),
        thread::Builder::new().name("a\0b".into()).spawn(|| ()).is_ok(),
        thread::Builder::new().stack_size(1 << 60).spawn(|| ()).map_err(|error| error.kind()),
        thread::scope(|scope| drop(scope.spawn(|| panic!("unjoined")))),
        thread::scope(|_| panic!("in the scope")),
        thread::scope(|scope| format!("{:?}", scope.spawn(|| ()))),
        thread::scope(|scope| scope.spawn(|| scope.spawn(|| 2).join().ok()).join().ok()),
        thread::scope(|scope| thread::Builder::new().spawn_scoped(scope, name).unwrap().join()),
        // The token outlasts a wait for something else.
        (thread::current().unpark(), elsewhere(|| ()), thread::current().unpark(), thread::park()),
        (thread::park_timeout(INSTANT), thread::sleep(INSTANT), thread::panicking()),
    );

    static WOKEN: AtomicBool = AtomicBool::new(false);
    let sleeper = thread::spawn(|| {
        while !WOKEN.load(SeqCst) {
            thread::park();
        }
    });
    WOKEN.store(true, SeqCst);
    show!(sleeper.thread().clone().unpark(), sleeper.join());
}

fn thread_local_destructors() {
    static FAREWELLS: Mutex<u8> = Mutex::new(0);
    struct Farewell(Sender<bool>);
    impl Drop for Farewell {
        fn drop(&mut self) {
            *FAREWELLS.lock().unwrap() += 1;
            self.0.send(thread::spawn(|| true).join().unwrap()).unwrap();
        }
    }
    thread_local!(static FAREWELL: Cell<Option<Farewell>> = const { Cell::new(None) });
    let _: &thread::LocalKey<_> = &FAREWELL;
    let (sender, receiver) = mpsc::channel();
    show!(thread::spawn(|| FAREWELL.set(Some(Farewell(sender)))).join(), &FAREWELLS);
    show!(receiver.try_recv());
}

fn shared_ownership() {
    trait Greets {
        fn greet(self: Arc<Self>) -> usize {
            Arc::strong_count(&self)
        }
    }
    impl Greets for u8 {}
    struct Wakes(AtomicU8);
    impl std::task::Wake for Wakes {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, SeqCst);
        }
    }

    let mut a = Arc::new(1u8);
    let weak = Arc::downgrade(&a);
    let wakes = Arc::new(Wakes(AtomicU8::new(0)));
    let any: Arc<dyn std::any::Any + Send + Sync> = Arc::new(2u8);
    show!(
        (size_of::<Option<Arc<u8>>>(), size_of::<Option<Weak<u8>>>(), &weak, format!("{a:03}")),
        ((a.clone() as Arc<dyn Greets>).greet(), weak.strong_count(), Arc::weak_count(&a)),
        ((weak.clone() as Weak<dyn Greets>).upgrade().is_some(), Arc::get_mut(&mut a)),
        (Arc::try_unwrap(a.clone()), Arc::into_inner(a.clone())),
        (*Arc::make_mut(&mut a) += 1, weak.upgrade(), Arc::try_unwrap(a)),
        (Arc::<str>::from("text"), (0..3).collect::<Arc<[u8]>>(), any.downcast::<u8>()),
        HashSet::from([Arc::<str>::from("key")]).contains("key"),
        Arc::new_cyclic(|own: &Weak<bool>| own.upgrade().is_none()),
        (std::task::Waker::from(wakes.clone()).wake(), &wakes.0),
    );
}

fn shared_handles() {
    #[derive(Clone, Debug)]
    struct Named {
        pointer: u8,
    }
    impl Named {
        fn real(&self) -> u8 {
            self.pointer
        }
    }
    struct Looks(Weak<Looks>);
    impl Drop for Looks {
        fn drop(&mut self) {
            show!((self.0.upgrade().is_some(), self.0.strong_count(), self.0.weak_count()));
            panic!("in a destructor");
        }
    }
    #[derive(Debug)]
    struct Unclonable;
    impl Clone for Unclonable {
        fn clone(&self) -> Self {
            panic!("in a clone")
        }
    }
    #[repr(align(256))]
    #[derive(Debug)]
    struct Aligned(u8);
    trait Pinned: fmt::Debug {
        fn pinned(self: std::pin::Pin<Arc<Self>>) -> String {
            format!("{self:?}")
        }
    }
    impl Pinned for Aligned {}
    struct Idle;
    impl std::task::Wake for Idle {
        fn wake(self: Arc<Self>) {}
    }

    let (named, nan) = (Arc::new(Named { pointer: 1 }), Arc::new(f32::NAN));
    let (mut text, mut unclonable) = (Arc::<str>::from("text"), Arc::new(Unclonable));
    let (kept, idle) = (text.clone(), Arc::new(Idle));
    let waker = std::task::Waker::from(idle.clone());
    let raw = Arc::into_raw(Arc::new(Aligned(2)) as Arc<dyn Pinned>);
    let (dangling, mut empty) =
        (Weak::<Aligned>::new() as Weak<dyn Pinned>, Arc::<[u8]>::default());
    let error: Arc<dyn std::error::Error> = Arc::new("x".parse::<u8>().unwrap_err());
    show!(
        (named.pointer, named.real(), Arc::unwrap_or_clone(named.clone()), nan == nan, nan <= nan),
        format!("{named:p}") == format!("{:p}", Arc::as_ptr(&named)),
        drop(Arc::new_cyclic(|own| Looks(own.clone()))),
        Arc::<u8>::new_cyclic(|own| panic!("{} {}", own.strong_count(), own.weak_count())),
        (Arc::make_mut(&mut text).make_ascii_uppercase(), &text, &kept, Arc::strong_count(&kept)),
        (unclonable.clone(), Arc::make_mut(&mut unclonable)),
        (Arc::strong_count(&unclonable), Arc::into_inner(unclonable)),
        (Arc::pin(Aligned(3)) as std::pin::Pin<Arc<dyn Pinned>>).pinned(),
        unsafe { (Arc::increment_strong_count(raw), Arc::strong_count(&Arc::from_raw(raw))) },
        unsafe { Weak::from_raw(Arc::downgrade(&Arc::from_raw(raw)).into_raw()).upgrade() },
        (dangling.upgrade(), dangling.strong_count(), dangling.ptr_eq(&dangling.clone())),
        unsafe { Weak::from_raw(dangling.into_raw()).weak_count() },
        (
            Arc::get_mut(&mut empty).is_some(),
            Arc::make_mut(&mut empty).len(),
            Arc::<str>::default()
        ),
        (waker.will_wake(&waker.clone()), waker.wake_by_ref(), Arc::strong_count(&idle)),
        (waker.wake(), Arc::strong_count(&idle)),
        Arc::<[u8; 4]>::try_from(Arc::<[u8]>::from(kept)),
        Arc::<[u8; 2]>::try_from(Arc::<[u8]>::from(vec![1])),
        Arc::<std::path::Path>::from(std::borrow::Cow::from(std::path::Path::new("a/b"))),
        Arc::<dyn fmt::Debug>::from(Box::new(Aligned(4)) as Box<dyn fmt::Debug>),
        unsafe {
            (Arc::<u8>::new_zeroed().assume_init(), Arc::<[u8]>::new_zeroed_slice(2).assume_init())
        },
        (error.to_string(), std::error::Error::source(&error), size_of::<Arc<dyn Pinned>>()),
        std::io::read_to_string(Arc::new(std::fs::File::open("/dev/null").unwrap())),
    );
}

/// Compiles only if the types allow all that std's do in constants, variance and drop order.
#[allow(dead_code)]
fn compile_time() {
    struct Pair(AtomicU8, AtomicU8);
    static PAIR: Pair = Pair { 0: AtomicU8::new(1), ..Pair(AtomicU8::new(0), AtomicU8::new(0)) };
    static LOCKS: [RwLock<u8>; 2] = [const { RwLock::new(0) }; 2];
    fn read_guard<'a>(it: RwLockReadGuard<'a, &'static u8>) -> RwLockReadGuard<'a, &'a u8> {
        it
    }
    fn guard<'a>(it: MutexGuard<'static, u8>) -> MutexGuard<'a, u8> {
        it
    }
    fn arc<'a>(it: (Arc<&'static u8>, Weak<&'static u8>)) -> (Arc<&'a u8>, Weak<&'a u8>) {
        it
    }

    // These outlive what they borrow, which a destructor of their own would forbid.
    let (mutex, lock, shared, weak);
    let borrowed = 1;
    (mutex, lock, shared) = (Mutex::new(&borrowed), RwLock::new(&borrowed), Arc::new(&borrowed));
    weak = Arc::downgrade(&shared);
    show!((&mutex, &lock, &shared, &weak));
}

fn auto_traits() {
    macro_rules! has {
        ($subject:ty: $bound:path) => {{
            struct Probe<T>(PhantomData<T>);
            #[allow(dead_code)]
            trait Otherwise {
                const HAS: bool = false;
            }
            impl<T> Otherwise for Probe<T> {}
            #[allow(dead_code)]
            impl<T: $bound> Probe<T> {
                const HAS: bool = true;
            }
            (stringify!($bound), Probe::<$subject>::HAS)
        }};
    }
    macro_rules! list {
        ($($subject:ty),+) => {$(
            let markers = [has!($subject: Send), has!($subject: Sync), has!($subject: Unpin)];
            let unwinding = [has!($subject: UnwindSafe), has!($subject: RefUnwindSafe)];
            println!("{} => {markers:?} {unwinding:?}", stringify!($subject));
        )+};
    }
    macro_rules! list_around {
        ($($t:ty),+) => {$(
            list!(Mutex<$t>, MutexGuard<$t>, RwLock<$t>, RwLockReadGuard<$t>, RwLockWriteGuard<$t>);
            list!(OnceLock<$t>, LazyLock<$t>, LazyLock<u8, $t>, Arc<$t>, Weak<$t>, AtomicPtr<$t>);
            list!(Sender<$t>, SyncSender<$t>, Receiver<$t>, mpsc::IntoIter<$t>, mpsc::Iter<$t>);
            list!(mpsc::TryIter<$t>, JoinHandle<$t>, ScopedJoinHandle<$t>);
        )+};
    }
    list!(AtomicU8, AtomicBool, Condvar, Barrier, Once, OnceState, Thread, Scope, thread::Builder);
    list_around!(u8, Cell<u8>, Rc<u8>, std::io::StdinLock<'static>, PhantomPinned, &'static mut u8);
}

fn main() {
    integer_atomics();
    other_atomics();
    mutexes();
    awkward_values();
    read_write_locks();
    condition_variables();
    barriers();
    one_time_initialisation();
    channels();
    threads();
    thread_local_destructors();
    shared_ownership();
    shared_handles();
    compile_time();
    auto_traits();
}
