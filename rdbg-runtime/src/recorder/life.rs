//! What other threads can see of a thread: how far its life has come, and its park token.

use std::sync::OnceLock;
use std::time::Duration;

use super::gate::{Done, Gate, Primitive};
use super::thread::{self, Recorder};
use super::{At, Operation, Patience};
use crate::format::{Class, Kind, ThreadKey, Value};

pub(crate) struct Life {
    pub key: ThreadKey,
    progress: Gate<Progress>,
    token: Gate<Token>,
    joiner: OnceLock<Option<ThreadKey>>,
    /// The thread whose scope has waited for it.
    awaiter: OnceLock<Option<ThreadKey>>,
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
        }
    }

    pub fn spawn(&self, at: At) {
        self.progress.apply(Operation::new(Kind::Spawn, at), advance(Kind::Spawn, Stage::Spawned));
    }

    pub(super) fn start(&self, recorder: &mut Recorder, at: At) {
        let operation = Operation::new(Kind::Start, at);
        let is_spawned = |progress: &Progress| progress.1 >= Stage::Spawned;
        self.progress
            .perform_as(Some(recorder), operation, is_spawned, |_, _| Done::new(Kind::Start, ()));
    }

    pub fn finish(&self) {
        let operation = Operation::new(Kind::Finish, At::Nowhere);
        self.progress.apply(operation, advance(Kind::Finish, Stage::Finished));
    }

    pub(super) fn end(&self, recorder: &mut Recorder) {
        let operation = Operation::new(Kind::End, At::Nowhere);
        let act = |progress: &mut Progress, _| advance(Kind::End, Stage::Ended)(progress);
        self.progress.perform_as(Some(recorder), operation, |_| true, act);
    }

    pub fn join(&self, at: At) {
        self.await_stage(Kind::Join, Stage::Ended, at);
        self.joiner.get_or_init(thread::key);
    }

    pub fn was_joined_by(&self, thread: ThreadKey) -> bool {
        self.joiner.get() == Some(&Some(thread))
    }

    /// What a scope does, which does not wait for thread-local destructors.
    pub fn await_finish(&self, at: At) {
        self.await_stage(Kind::ScopeJoin, Stage::Finished, at);
        self.awaiter.get_or_init(thread::key);
    }

    pub(super) fn was_awaited_by(&self, thread: ThreadKey) -> bool {
        self.awaiter.get() == Some(&Some(thread))
    }

    /// For the thread itself to ask, so it is no event.
    pub(super) fn is_past_closure(&self) -> bool {
        self.progress.unrecorded(|progress| progress.1 >= Stage::Finished)
    }

    fn await_stage(&self, kind: Kind, stage: Stage, at: At) {
        let has_come = |progress: &Progress| progress.1 >= stage;
        self.progress.perform(Operation::new(kind, at), has_come, |_, _| Done::new(kind, ()));
    }

    pub fn is_finished(&self, at: At) -> bool {
        self.progress.apply(Operation::new(Kind::Poll, at).with(Patience::None), |progress| {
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
    pub fn park(&self, patience: Patience, at: At) -> bool {
        let operation = Operation::new(Kind::Park, at).with(patience);
        self.token.perform(
            operation,
            |token| token.given,
            |token, turn| {
                if !turn.ready {
                    return Done::new(Kind::ParkTimeout, true);
                }
                token.given = false;
                std::thread::park_timeout(Duration::ZERO);
                Done::new(Kind::Park, false)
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
