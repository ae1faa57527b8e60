//! What smol waits with. `rustix` makes its system calls in assembly, where no stand-in sees them,
//! and `polling` keeps its timeout in a `timerfd`, which is not on the virtual clock.

const HOOK: &str = "rdbg_runtime::ecosystem::system_call";

/// Has each function that makes a system call offer it to the runtime first.
pub fn rustix(source: &str) -> Option<String> {
    let mut source = source.to_owned();
    // The registers are not `Copy`, though they have no destructor.
    let word = |name: &str| format!("core::ptr::read(&{name}).to_asm() as usize");
    for count in 1..=6 {
        let arguments = Vec::from_iter((0..count).map(|at| word(&format!("a{at}")))).join(", ");
        let call = format!("{HOOK}({}, &[{arguments}])", word("nr"));
        let hook = format!("if let Some(it) = {call} {{ return FromAsm::from_asm(it as _); }}");
        for suffix in ["", "_readonly"] {
            let start = source.find(&format!("unsafe fn syscall{count}{suffix}("))?;
            source.insert_str(start + source[start..].find('{')? + 1, &hook);
        }
    }
    Some(source)
}

/// Has it do without its `timerfd`, as on a kernel that has none: it then gives `epoll` the timeout.
pub fn polling(source: &str) -> Option<String> {
    let start = source.find("let timer_fd = ")?;
    let (before, after) = source.split_at(start + source[start..].find(".ok();")?);
    let without = ".ok().filter(|_| !rdbg_runtime::tasks::is_recorded());";
    Some(before.to_owned() + &after.replacen(".ok();", without, 1))
}

/// Its `block_on` competes with its own thread for the reactor, and that thread backs off on timers.
/// Those races would crowd out the program's. So the reactor is left to that thread, as it is under
/// any other executor's `block_on`.
pub fn async_io(source: &str) -> Option<String> {
    let opening = "pub fn block_on<T>(future: impl Future<Output = T>) -> T {";
    let hook = "if rdbg_runtime::tasks::is_recorded() { \
                return rdbg_runtime::tasks::block_on_foreign(future); }";
    let hooked = format!("#[track_caller] {opening} {hook}");
    source.contains(opening).then(|| source.replace(opening, &hooked))
}

/// It queues a task and then looks whether a worker is awake, and a worker says that it sleeps and
/// then looks for tasks, with no fence between. The memory model lets the first look be stale, so
/// that a search would report a lost wake-up in every program.
pub fn async_executor(source: &str) -> Option<String> {
    let places = ["fn notify(&self) {", "sleepers.is_notified(), Ordering::Release);"];
    with_fences(source, places)
}

/// `polling` has the same gap around the flag by which a new timer wakes the reactor.
pub fn polling_flag(source: &str) -> Option<String> {
    let places =
        ["pub fn notify(&self) -> io::Result<()> {", "notified.swap(false, Ordering::SeqCst);"];
    with_fences(source, places)
}

/// Adds a fence after each of the `places`, of which the first must be there.
fn with_fences(source: &str, places: [&str; 2]) -> Option<String> {
    let add_fence = |source: String, place: &&str| {
        source.replace(place, &format!("{place} core::sync::atomic::fence(Ordering::SeqCst);"))
    };
    source.contains(places[0]).then(|| places.iter().fold(source.to_owned(), add_fence))
}
