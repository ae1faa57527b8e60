//! A task's life: its spawn, its polls, its handles, and the futures that threads block on.

use super::super::patch::Patch;

pub fn add(patch: &mut Patch) {
    spawning(patch);
    handles(patch);
    let cancel = "|it| unsafe { RawTask::from_raw(NonNull::new_unchecked(it as *mut Header)) }.remote_abort()";
    let polling = format!("let _rdbg = $polling(ptr.as_ptr() as usize, {cancel});");
    patch.file("runtime/task/raw.rs").prepend("poll shutdown", &polling);

    let park = patch.file("runtime/park.rs");
    let coop =
        if park.contains("task::coop") { "crate::task::coop" } else { "crate::runtime::coop" };
    let block = format!(
        "@ if let Some(it) = $block_on(|cx| {coop}::budget(|| f.as_mut().poll(cx))) {{ return Ok(it); }}"
    );
    park.replace_in("CachedParkThread::block_on", "pin!(f);", &block);
    patch.file("runtime/context.rs").prepend("defer", "if $yields_at_once(waker) { return; }");
    patch
        .file("macros/support.rs")
        .track_caller("thread_rng_n")
        .prepend("thread_rng_n", "if let Some(arm) = $first_arm(n) { return arm; }");
    // A worker lets a task inherit the budget of the one that woke it, which no recording has.
    let run = format!("if $is_recorded() {{ {coop}::budget(|| task.run()); }} else {{ @ }}");
    patch.file("runtime/scheduler/multi_thread/worker.rs").replace("task.run();", &run);
}

fn spawning(patch: &mut Patch) {
    patch
        .file("runtime/task/id.rs")
        .track_caller("Id::next")
        .prepend("Id::next", "$spawns_here();");
    patch.file("task/local.rs").lend_place("spawn_local_inner");
    patch
        .file("runtime/task/mod.rs")
        .prepend("new_task", "let (task, rdbg) = $track(task);")
        .replace_in("new_task", "RawTask::new::<T, S>", "RawTask::new::<_, S>")
        .replace_in("new_task", "JoinHandle::new(raw)", "JoinHandle::new(raw, rdbg)");
    // A shutdown cancels tasks shard by shard, and a task's shard depends on every other runtime.
    patch.file("runtime/task/list.rs").replace(
        "num_cores.next_power_of_two() * 4",
        "if num_cores == 1 && $is_recorded() { 1 } else { @ }",
    );
}

fn handles(patch: &mut Patch) {
    for (file, handle, task) in
        [("join", "JoinHandle", "self.rdbg.task"), ("abort", "AbortHandle", "self.rdbg")]
    {
        let (abort, is_finished) = (format!("{handle}::abort"), format!("{handle}::is_finished"));
        patch
            .file(&format!("runtime/task/{file}.rs"))
            .track_caller(&format!("{abort} {is_finished}"))
            .prepend(&abort, &format!("if {task}.abort() {{ return; }}"))
            .prepend(
                &is_finished,
                &format!("if let Some(it) = {task}.is_finished() {{ return it; }}"),
            );
    }
    let watch = "match self.rdbg.watch(waker, $Place::here()) { \
                 Some(true) => return waker.wake_by_ref(), Some(false) => return, None => {} }";
    // The id is read as tokio's own `JoinHandle::id` does it, which older versions lack.
    let detach = "{ use crate::runtime::context::set_current_task_id as enter; \
                  let outer = enter(Some(unsafe { Header::get_id(self.raw.header_ptr()) })); \
                  self.rdbg.detach(); enter(outer); }";
    patch
        .file("runtime/task/join.rs")
        .field("JoinHandle", "rdbg: $Join<T>")
        .fill("JoinHandle", |_| "rdbg")
        .replace_in("JoinHandle::new", "(raw: RawTask", "@, rdbg: $Join<T>")
        .replace_in(
            "JoinHandle::abort_handle",
            "AbortHandle::new(self.raw)",
            "@.rdbg_for(&self.rdbg.task)",
        )
        .prepend("JoinHandle::set_join_waker", watch)
        // The destructor of a result may ask for the id of its task.
        .prepend("JoinHandle::drop", detach)
        .track_caller("JoinHandle::poll")
        .wrap("JoinHandle::poll", "self.rdbg.poll(cx, |cx| -> Poll<super::Result<()>> @)");
    patch
        .file("runtime/task/abort.rs")
        .field("AbortHandle", "rdbg: $TaskRef")
        .fill("AbortHandle", |_| "rdbg: Default::default()")
        .append("impl AbortHandle { pub(super) fn rdbg_for(mut self, task: &$TaskRef) -> Self { self.rdbg = task.clone(); self } }")
        .lenient()
        .wrap("AbortHandle::clone", "(@).rdbg_for(&self.rdbg)");

    patch
        .file("task/join_set.rs")
        .wrap_async("JoinSet::join_next", "$scoped::<#, _>(Some(K::AwaitSet), @)")
        .lend_place("JoinSet::abort_all JoinSet::poll_join_next")
        .lend_place_async("JoinSet::shutdown")
        .lenient()
        .wrap_async("JoinSet::join_next_with_id", "$scoped::<#, _>(Some(K::AwaitSet), @)")
        .lend_place(
            "JoinSet::try_join_next JoinSet::try_join_next_with_id JoinSet::poll_join_next_with_id",
        )
        .lend_place_async("JoinSet::join_all");
    patch.file("util/idle_notified_set.rs").replace(
        "use crate::loom::sync::{Arc, Mutex};",
        "use crate::loom::sync::Arc; use $OpaqueMutex as Mutex;",
    );
}
