//! Where each thread stands, and the passing of the turn.

use std::sync::{Arc, Condvar};

use super::clock::{Senses, Stamps, Time};
use super::condition::Condition;
use super::policy::{Picker, Verdict};
use super::spin::Spin;
use super::watchdog::Watchdog;
use super::{Circumstances, Plan, Request, Step, Turn};
use crate::format::{Kind, Note, ThreadKey};
use crate::os::Task;
use crate::recorder::{Patience, deadlock, process, store};

pub(super) struct Table {
    pub threads: Vec<Thread>,
    /// The part of the plan that is still to come.
    steps: std::vec::IntoIter<Step>,
    suggestions: std::vec::IntoIter<Step>,
    circumstances: Circumstances,
    trap: Option<u64>,
    pub picker: Picker,
    pub watchdog: Watchdog,
    /// The thread that had the last turn.
    pub current: Option<usize>,
    /// How many steps have been taken.
    pub progress: u64,
    turns: u64,
    steps_left: u64,
    stamps: Stamps,
    is_exiting: bool,
    is_exact: bool,
    /// The bell of a thread that has just been given the turn. It is rung once the table is let
    /// go, or that thread would wake only to wait for the table.
    pub bell: Option<Arc<Condvar>>,
}

pub(super) struct Thread {
    pub key: ThreadKey,
    pub task: Option<Task>,
    pub status: Status,
    /// Its latest.
    pub request: Option<Request>,
    /// When that times out, on the virtual clock.
    pub deadline: Option<Time>,
    pub senses: Senses,
    pub spin: Spin,
    bell: Arc<Condvar>,
}

pub(super) enum Status {
    Running,
    /// Running, but stuck in something unrecorded, so the others do not wait for it.
    Away,
    Waiting(Condition),
    Chosen(Turn),
    Ended,
}

impl Thread {
    pub fn is_waiting(&self) -> bool {
        matches!(self.status, Status::Waiting(_))
    }

    /// Whether it can move without timing out.
    pub fn is_ready(&self) -> bool {
        let Status::Waiting(condition) = &self.status else { return false };
        self.request.is_some_and(|it| it.operation.patience == Patience::None) || condition.holds()
    }

    pub fn can_move(&self) -> bool {
        self.is_waiting() && self.deadline.is_some() || self.is_ready()
    }

    /// Whether a plan can have it time out, or stop parking without its token.
    fn can_fail(&self) -> bool {
        self.can_move() || self.is_waiting() && self.wants() == Some(Kind::Park)
    }

    pub fn wants(&self) -> Option<Kind> {
        self.request.map(|request| request.operation.kind)
    }

    pub fn is_spinning(&self) -> bool {
        self.request.is_some_and(|request| self.spin.would_repeat(request))
    }
}

impl Table {
    pub fn new(plan: Plan) -> Table {
        Table {
            threads: Vec::new(),
            steps: plan.steps.into_iter(),
            suggestions: plan.suggestions.into_iter(),
            circumstances: plan.circumstances,
            trap: plan.trap,
            picker: Picker::new(plan.then),
            watchdog: Watchdog::default(),
            current: None,
            progress: 0,
            turns: 0,
            steps_left: plan.step_limit,
            stamps: Stamps::default(),
            is_exiting: false,
            is_exact: true,
            bell: None,
        }
    }

    pub fn add(&mut self, key: ThreadKey, bell: Arc<Condvar>) -> usize {
        let inputs = self.circumstances.inputs.iter_mut().find(|inputs| inputs.0 == key);
        let recorded =
            inputs.map(|inputs| std::mem::take(&mut inputs.1)).unwrap_or_default().into();
        let senses = Senses { time: Time(self.circumstances.epoch), recorded };
        let (status, spin) = (Status::Running, Spin::default());
        self.threads.push(Thread {
            key,
            task: None,
            status,
            request: None,
            deadline: None,
            senses,
            spin,
            bell,
        });
        self.threads.len() - 1
    }

    pub fn arrive(&mut self, index: usize, request: Request, condition: Condition) {
        let thread = &mut self.threads[index];
        thread.deadline = match request.operation.patience {
            // A timeout past the end of the clock stands for none.
            Patience::Timeout(timeout) => {
                Some(thread.senses.time.after(timeout)).filter(|it| it.0[0] < u64::MAX)
            }
            Patience::Forever | Patience::None => None,
        };
        thread.request = Some(request);
        thread.status = Status::Waiting(condition);
        self.advance();
    }

    pub fn report(&mut self, index: usize, kind: Kind) {
        let Some(request @ Request { object: Some(object), .. }) = self.threads[index].request
        else {
            return;
        };
        self.threads[index].spin.did(request, kind);
        self.stamps.pass(object, kind, &mut self.threads[index].senses.time);
        if !kind.rule().only_looks() {
            self.threads.iter_mut().for_each(|thread| thread.spin.sees_change(object));
        }
        self.picker.wake_dependants(&self.threads, self.progress, object, kind);
    }

    /// Gives some thread the turn, unless one still has it.
    pub fn advance(&mut self) {
        let has_turn =
            |thread: &Thread| matches!(thread.status, Status::Running | Status::Chosen(_));
        if self.is_exiting || self.threads.iter().any(has_turn) {
            return;
        }
        match self.steps.as_slice().first() {
            Some(&step) => self.follow(step),
            None => {
                let is_guided = self.picker.is_exhaustive();
                if !(if is_guided { self.follow_guide() } else { self.take_suggestion() }) {
                    self.pick();
                }
            }
        }
    }

    /// Follows the next suggestion if a search could pick it, and otherwise drops them all. Tells
    /// whether it did.
    fn follow_guide(&mut self) -> bool {
        let Some(step) = self.suggestions.next() else { return false };
        let may_move =
            |it: &Thread| it.can_move() && !it.is_spinning() && !self.picker.is_asleep(it);
        let index = self.threads.iter().position(|it| it.key == step.thread && may_move(it));
        match index {
            Some(index) => self.grant(index, step.choice),
            None => self.suggestions = Default::default(),
        }
        index.is_some()
    }

    /// Follows the first suggestion that can be followed, or waits for its thread to turn up.
    /// Tells whether there was one.
    fn take_suggestion(&mut self) -> bool {
        while let Some(&Step { thread, choice }) = self.suggestions.as_slice().first() {
            let index = self.threads.iter().position(|it| it.key == thread);
            let thread = index.map(|index| &self.threads[index]);
            if thread.is_none_or(|it| matches!(it.status, Status::Away)) && !self.is_alone() {
                return true;
            }
            // A thread that exits sooner than it did would cut the others short.
            let is_early_exit =
                thread.and_then(Thread::wants) == Some(Kind::Exit) && self.suggestions.len() > 1;
            let is_possible =
                thread.is_some_and(|it| it.is_ready() || choice == Step::FAIL && it.can_fail());
            self.suggestions.next();
            if let Some(index) = index.filter(|_| is_possible && !is_early_exit) {
                self.grant(index, choice);
                return true;
            }
        }
        false
    }

    /// Whether some of the plan's own steps are still to come.
    pub fn is_following(&self) -> bool {
        self.steps.len() + self.suggestions.len() > 0
    }

    fn follow(&mut self, step: Step) {
        let Some(index) = self.threads.iter().position(|thread| thread.key == step.thread) else {
            return self.stray_if_alone("a thread was never spawned");
        };
        let thread = &self.threads[index];
        if !(thread.can_move() || step.choice == Step::FAIL && thread.can_fail()) {
            return self.stray_if_alone("a thread could not move");
        }
        if self.steps.len() == 1 && self.picker.is_exhaustive() && self.threads[index].is_spinning()
        {
            self.admit(super::policy::CUT_SPIN);
            process::end(&Note::Paused);
        }
        self.steps.next();
        self.grant(index, step.choice);
    }

    fn stray_if_alone(&self, reason: &str) {
        if self.is_alone() {
            process::end(&Note::Strayed(reason.into()));
        }
    }

    fn pick(&mut self) {
        let verdict = self.picker.pick(&self.threads, self.current);
        if let Some(reason) = self.picker.take_admission() {
            self.admit(reason);
        }
        match verdict {
            Verdict::Pause => process::end(&Note::Paused),
            Verdict::Nobody if self.threads.iter().any(Thread::is_waiting) && self.is_alone() => {
                process::end(&Note::Deadlocked)
            }
            Verdict::Nobody => {}
            Verdict::Move { .. } if self.steps_left == 0 => {
                process::end(&Note::Stopped(super::AT_STEP_LIMIT.into()))
            }
            Verdict::Move { thread, choice } => {
                if self.threads.iter().any(|thread| matches!(thread.status, Status::Away)) {
                    self.admit("a thread waited for something that is not recorded");
                }
                self.steps_left -= 1;
                self.grant(thread, choice);
            }
        }
    }

    fn grant(&mut self, index: usize, choice: u32) {
        let could_go_on =
            |it: &Thread| !it.spin.gave_way && it.wants() != Some(Kind::Exit) && it.is_ready();
        let is_preemption =
            self.current.is_some_and(|it| it != index && could_go_on(&self.threads[it]));
        let traps = self.trap == Some(self.progress);
        let thread = &mut self.threads[index];
        if let Some(deadline) = thread.deadline.filter(|_| !thread.is_ready()) {
            thread.senses.time = deadline;
        }
        self.is_exiting = thread.wants() == Some(Kind::Exit);
        self.progress += 1;
        let is_switch = self.current.replace(index) != Some(index);
        thread.spin.gave_way = false;
        thread.status = Status::Chosen(Turn {
            number: is_switch.then_some(self.turns << 1 | u64::from(is_preemption)),
            choice,
            traps,
        });
        self.turns += u64::from(is_switch);
        self.bell = (thread.task != Some(Task::current())).then(|| Arc::clone(&thread.bell));
    }

    /// Whether nothing can happen in the process unless we let it.
    fn is_alone(&self) -> bool {
        let is_seated = |task| self.threads.iter().any(|thread| thread.task == Some(task));
        !self.threads.iter().any(|thread| matches!(thread.status, Status::Away))
            && deadlock::tasks().is_some_and(|tasks| tasks.into_iter().all(is_seated))
    }

    /// Notes, once, that this run may hide others.
    fn admit(&mut self, reason: &str) {
        if std::mem::take(&mut self.is_exact) {
            store::note(&Note::Inexact(reason.into()));
        }
    }
}
