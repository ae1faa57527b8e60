//! The runtime: its threads, its two schedulers, its timers and its sockets.

use super::super::embedded;
use super::super::patch::Patch;

pub fn add(patch: &mut Patch) {
    patch
        .file("loom/std/mod.rs")
        .replace("feature = \"parking_lot\"", "any()")
        .replace("use std::thread::{", "use $unrecorded::thread::{")
        // What tokio draws decides nothing that is recorded, and must not count as randomness.
        .prepend("seed", "if $is_recorded() { return COUNTER.fetch_add(1, Relaxed).into(); }");
    patch
        .file("io/util/mem.rs")
        .replace("use crate::loom::sync::Mutex;", "use $OpaqueMutex as Mutex;");
    threads(patch);
    workers(patch);
    one_thread(patch);
    timers(patch);
    sockets(patch);
}

fn threads(patch: &mut Patch) {
    patch.file("runtime/builder.rs").prepend(
        "Builder::on_thread_start Builder::on_thread_stop Builder::on_thread_park Builder::on_thread_unpark",
        "$sets_callback();",
    );
    patch
        .file("runtime/blocking/pool.rs")
        .replace("HashMap", "BTreeMap")
        .prepend(
            "Spawner::spawn_blocking_inner",
            "rt.inner.driver().rdbg.spawns_blocking(self.inner.thread_cap);",
        )
        .prepend("Spawner::spawn_thread", "let (_rdbg_birth, rdbg_enlist) = $carrier();")
        .replace_in("Spawner::spawn_thread", "builder.spawn(move || {", "@ rdbg_enlist();")
        .wrap("BlockingPool::shutdown", "$as_runtime(|| @)");
    // The tasks of a runtime on one thread are dropped before it waits for the blocking ones.
    let dropping = "let rdbg = self.handle.inner.driver().rdbg.clone(); \
                    if rdbg.workers() > 0 { rdbg.shut_down(None); } @; rdbg.shut_down(None);";
    let timed = "let duration = self.handle.inner.driver().rdbg.shut_down(Some(duration)).unwrap_or(duration);";
    for (path, runtime) in
        [("runtime/runtime.rs", "Runtime"), ("runtime/local_runtime/runtime.rs", "LocalRuntime")]
    {
        if runtime == "Runtime" || patch.has_file(path) {
            patch
                .file(path)
                .wrap(&format!("{runtime}::drop"), dropping)
                .prepend(&format!("{runtime}::shutdown_timeout"), timed);
        }
    }
}

fn workers(patch: &mut Patch) {
    patch
        .file("runtime/scheduler/multi_thread/worker.rs")
        .prepend("create", "driver_handle.rdbg.set_workers(size);")
        .prepend("block_in_place", "let _rdbg = $blocks_in_place();")
        .replace("runtime::spawn_blocking(move || run(worker))", "$as_runtime(|| @)")
        // A worker that waits for its turn must not keep the task that has it in a queue of its own.
        .replace_in(
            "Handle::schedule_task",
            "if let Some(cx) = maybe_cx",
            "@.filter(|_| !$is_scheduled())",
        );
    patch
        .file("runtime/scheduler/multi_thread/handle.rs")
        .prepend("Handle::bind_new_task", "me.driver.rdbg.spawns_on_workers();")
        .replace_in(
            "Handle::bind_new_task",
            "me.schedule_option_task_without_yield(notified);",
            "if $is_scheduled() && notified.is_some() { let me = me.clone(); handle.rdbg.task.launch(move || { @ }) } else { @ }",
        );
}

fn one_thread(patch: &mut Patch) {
    let file = patch.file("runtime/scheduler/current_thread/mod.rs");
    // An older tokio parks without looking whether its own thread has woken the future of `block_on`.
    let wake = if file.contains("shared.woken.load") { "deliver" } else { "hand_over" };
    file.prepend(
        "CurrentThread::block_on",
        "let future = ::core::pin::pin!(future); let future = $root(future);",
    )
    .prepend(
        "CoreGuard::block_on",
        "let _rdbg = self.context.expect_current_thread().handle.driver.rdbg.drive();",
    )
    .replace_in(
        "CurrentThread::take_core",
        "self.core.take()",
        "handle.driver.rdbg.hand_over(|| @)",
    )
    .replace_in(
        "CoreGuard::drop",
        "self.scheduler.core.set(core)",
        "context.handle.driver.rdbg.hand_over(|| @)",
    )
    .wrap("Handle::reset_woken Handle::next_remote_task", "self.driver.rdbg.fetch(|| @)")
    .wrap("Arc::schedule", "self.driver.rdbg.deliver(|| @)")
    .wrap("Handle::wake_by_ref", &format!("arc_self.driver.rdbg.{wake}(|| @)"));
    let park = |timeout| {
        format!(
            "if handle.rdbg.parks_here() {{ return handle.rdbg.park({timeout}, |it| self.park_timeout(handle, it)); }}"
        )
    };
    patch
        .file("runtime/driver.rs")
        .field("Handle", "rdbg: $Runtime")
        .fill("Handle", |_| "rdbg: $Runtime::new()")
        .wrap("create_io_stack", "$unmodelled(|| -> # @)")
        .replace("self, _handle: &Handle", "self, handle: &Handle")
        .prepend("IoStack::park", &park("None"))
        .prepend("IoStack::park_timeout", &park("Some(duration)"));
}

fn timers(patch: &mut Patch) {
    patch
        .file("runtime/time/mod.rs")
        .replace("clock.can_auto_advance()", "rt_handle.rdbg.may_advance(|| @)")
        .replace_in(
            "Driver::park_internal",
            "handle.process(rt_handle.clock());",
            "rt_handle.rdbg.linger(|| rt_handle.clock().now().into_std()); @",
        );
    let is_elapsed =
        "if let Some(it) = self.rdbg.is_elapsed(self.deadline().into_std()) { return it; }";
    patch
        .file("time/sleep.rs")
        .field("Sleep", "rdbg: $Timer")
        .fill(
            "Sleep",
            |_| "rdbg: $Timer::new(&crate::runtime::scheduler::Handle::current().driver().rdbg)",
        )
        .replace_in("Sleep::poll", "poll_elapsed(cx)", "rdbg_poll(cx)")
        .prepend("Sleep::is_elapsed", is_elapsed)
        .replace_in("Sleep::reset", "(self: Pin", "(mut self: Pin")
        .prepend("Sleep::reset", "self.as_mut().project().rdbg.reset(deadline.into_std());")
        .append(embedded("tokio/sleep.rs").unwrap_or_default());
    patch
        .file("time/interval.rs")
        .lend_place_async("Interval::tick")
        .lend_place("Interval::poll_tick");
}

fn sockets(patch: &mut Patch) {
    patch
        .file("runtime/io/registration.rs")
        .field("Registration", "rdbg: $Readiness")
        .fill("Registration", |_| "rdbg: $Readiness::of_registered(&handle.driver().rdbg)")
        .replace("self.shared.poll_readiness(cx, direction)", "self.rdbg_poll(cx, direction)")
        .replace("self.shared.readiness(interest)", "self.rdbg_readiness(interest)")
        .replace("self.shared.ready_event(interest)", "self.rdbg_ready_event(interest)")
        .prepend("Registration::clear_readiness", "self.rdbg.clear(event.ready.as_usize());")
        .append(embedded("tokio/registration.rs").unwrap_or_default())
        .lenient()
        .prepend("Registration::assume_ready", "self.rdbg.assume(ready.as_usize());");
}
