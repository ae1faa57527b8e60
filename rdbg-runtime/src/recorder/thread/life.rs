//! What other threads can see of a thread: how far its life has come, and its park token.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::Recorder;
use super::parking::{self, Wakes};
use crate::format::{Class, Detail, Kind, ThreadKey, Value};
use crate::log::families;
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, Wait, thread};

/// The value of a step that is a [`Detail`], by which the history tells it from the program's own.
const BY_STD: Value<'static> = Value::Bool(true);

pub(crate) struct Life {
    pub key: ThreadKey,
    progress: Gate<Progress>,
    token: Gate<Token>,
    joiner: OnceLock<Option<ThreadKey>>,
    /// The thread whose scope has waited for it.
    awaiter: OnceLock<Option<ThreadKey>>,
    /// Whether it has done an operation that std may park in.
    has_used_std_waits: AtomicBool,
    /// Whether the last thread of its scope is sure to unpark it after its latest park.
    expects_unpark: AtomicBool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Unborn,
    Spawned,
    Finished,
    Ended,
}

struct Progress(ThreadKey, Stage);

struct Token {
    owner: ThreadKey,
    given: bool,
}

impl Primitive for Progress {
    const CLASS: Class = Class::Thread;

    fn origin(&self) -> Option<u64> {
        Some(self.0.0)
    }
}

impl Primitive for Token {
    const CLASS: Class = Class::Token;

    fn origin(&self) -> Option<u64> {
        Some(self.owner.0)
    }
}

impl Life {
    /// Of a thread that is about to be spawned.
    pub fn unborn(key: ThreadKey) -> Life {
        Life::new(key, Stage::Unborn)
    }

    /// Of a thread that we did not spawn.
    pub fn adopted(key: ThreadKey) -> Life {
        Life::new(key, Stage::Spawned)
    }

    fn new(key: ThreadKey, stage: Stage) -> Life {
        Life {
            key,
            progress: Gate::new(Progress(key, stage), At::Nowhere),
            token: Gate::new(Token { owner: key, given: false }, At::Nowhere),
            joiner: OnceLock::new(),
            awaiter: OnceLock::new(),
            has_used_std_waits: AtomicBool::new(false),
            expects_unpark: AtomicBool::new(false),
        }
    }

    pub fn spawn(&self, at: At) {
        self.progress.apply(Operation::new(Kind::Spawn, at), advance(Kind::Spawn, Stage::Spawned));
    }

    pub fn start(&self, recorder: &mut Recorder, at: At) {
        let operation = Operation::new(Kind::Start, at);
        let is_spawned = |progress: &Progress| progress.1 >= Stage::Spawned;
        self.progress
            .perform_as(Some(recorder), operation, is_spawned, |_, _| Done::new(Kind::Start, ()));
    }

    /// Records the end of its closure. Outside a scope, only `is_finished` can tell that moment.
    pub fn finish(&self, is_scoped: bool) {
        if is_scoped || families::logs(Detail::Finish(self.key)) {
            let value = if is_scoped { Value::None } else { BY_STD };
            let act = |it: &mut Progress| advance(Kind::Finish, Stage::Finished)(it).with(value);
            self.progress.apply(Operation::new(Kind::Finish, At::Nowhere), act);
        }
    }

    /// Notes that a thread asks whether this one, which is in no scope, has finished.
    pub fn is_polled(&self) {
        families::matters(Detail::Finish(self.key));
    }

    pub fn end(&self, recorder: &mut Recorder) {
        let operation = Operation::new(Kind::End, At::Nowhere);
        let act = |progress: &mut Progress, _| advance(Kind::End, Stage::Ended)(progress);
        self.progress.perform_as(Some(recorder), operation, |_| true, act);
    }

    pub fn join(&self, at: At) {
        let has_ended = |progress: &Progress| progress.1 == Stage::Ended;
        let act = |_: &mut Progress, _| Done::new(Kind::Join, ());
        self.progress.perform(Operation::new(Kind::Join, at), has_ended, act);
        self.joiner.get_or_init(thread::key);
    }

    pub fn was_joined_by(&self, thread: ThreadKey) -> bool {
        self.joiner.get() == Some(&Some(thread))
    }

    /// What a scope does, which does not wait for thread-local destructors.
    pub fn await_finish(&self, at: At) {
        parking::perform(
            &self.progress,
            Operation::new(Kind::ScopeJoin, at),
            Wakes::After,
            |progress| progress.1 >= Stage::Finished,
            |_, _| Done::new(Kind::ScopeJoin, ()),
        );
        self.awaiter.get_or_init(thread::key);
    }

    pub(in crate::recorder) fn was_awaited_by(&self, thread: ThreadKey) -> bool {
        self.awaiter.get() == Some(&Some(thread))
    }

    /// For the thread itself to ask, so it is no event.
    pub(in crate::recorder) fn is_past_closure(&self) -> bool {
        self.progress.unrecorded(|progress| progress.1 >= Stage::Finished)
    }

    pub fn is_finished(&self, at: At) -> bool {
        self.progress.apply(Operation::new(Kind::Poll, at).with(Wait::No), |progress| {
            let finished = progress.1 >= Stage::Finished;
            Done::new(Kind::Poll, finished).with(Value::Bool(finished))
        })
    }

    /// Gives the token. std's own token goes along, for a thread that parks outside the recording.
    pub fn unpark(&self, thread: &std::thread::Thread, at: At) {
        self.token.apply(Operation::new(Kind::Unpark, at), |token| {
            token.given = true;
            thread.unpark();
            Done::new(Kind::Unpark, ())
        });
    }

    /// Tells whether it ended without the token.
    pub fn park(&self, wait: Wait, at: At) -> bool {
        if self.has_used_std_waits.load(Relaxed) {
            families::matters(Detail::Parking(self.key));
        }
        self.take_token(Operation::new(Kind::Park, at).with(wait), Value::None)
    }

    pub(in crate::recorder) fn may_be_parked_by_std(&self) {
        self.has_used_std_waits.store(true, Relaxed);
    }

    pub(in crate::recorder) fn use_up_token(&self, at: At) {
        self.take_token(Operation::new(Kind::Park, at).with(Wait::No), BY_STD);
    }

    /// Says whether the last thread of this one's scope has yet to unpark it, as std has it do.
    pub fn expect_unpark(&self, is_expected: bool) {
        self.expects_unpark.store(is_expected, Relaxed);
    }

    /// At the end of a scope, leaves this thread with the token if no wait has used it up.
    pub fn leave_scope(&self, at: At) {
        if self.expects_unpark.swap(false, Relaxed) && parking::enter().is_some() {
            self.token.apply(Operation::new(Kind::Unpark, at), |token| {
                token.given = true;
                Done::new(Kind::Unpark, ()).with(BY_STD)
            });
        }
    }

    fn take_token(&self, operation: Operation, value: Value<'static>) -> bool {
        self.expect_unpark(false);
        self.token.perform(
            operation,
            |token| token.given,
            |token, turn| {
                if !turn.ready {
                    return Done::new(Kind::ParkTimeout, true).with(value);
                }
                token.given = false;
                std::thread::park_timeout(Duration::ZERO);
                Done::new(Kind::Park, false).with(value)
            },
        )
    }
}

fn advance(kind: Kind, stage: Stage) -> impl FnOnce(&mut Progress) -> Done<()> {
    move |progress| {
        progress.1 = stage;
        Done::new(kind, ())
    }
}
