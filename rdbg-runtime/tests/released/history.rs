//! `rdbg::history`, as it was released.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::Arc;

use rdbg::history::{
    Access, Annotation, Class, Difference, Event, EventId, Exhaustive, History, Intent, Kind,
    NotAnId, Object, ObjectId, Obstacle, Outcome, Race, Run, RunId, Search, Sequence, Shard, Site,
    SiteId, State, Tally, Thread, ThreadId, ThreadKey, TooLarge, Topic, Value,
};
use rdbg::recording::{Note, Recording};
use rdbg::theory::{Model, Undo};
use rdbg::{recording, theory};

variants!(Access { None, Read, Replace });
implements!(Access: Copy, Debug, Eq, Send, Sync);

some_fields!(Annotation { topic: Topic });
implements!(Annotation: Clone, Debug, Send, Sync);
functions! { Annotation:
    fn text(it: &Annotation) -> Cow<'_, str>;
}

some_variants! { Class {
    Atomic, StaticMut, Mutex, RwLock, Condvar, Barrier, Once, Channel, Thread, Token, Select, Arc,
}}
const _: [Class; 12] = Class::ALL;
implements!(Class: Copy, Debug, Eq, Hash, Send, Sync);
functions! { Class:
    fn is_cell(it: Class) -> bool;
}

fields!(Difference { expected: EventId, found: EventId });
implements!(Difference: Copy, Debug, Send, Sync);

fields! { Event {
    id: EventId, kind: Kind, thread: Option<ThreadId>, object: Option<ObjectId>,
    site: Option<SiteId>, local: Option<SiteId>, previous: Option<EventId>,
    version: Option<EventId>, is_attempt: bool,
}}
implements!(Event: Copy, Debug, Send, Sync);

implements!(EventId: Copy, Debug, Display, FromStr<Err = NotAnId>, Hash, Ord, Send, Sync);
functions! { EventId:
    fn init(object: ObjectId) -> EventId;
    fn is_init(it: EventId) -> bool;
}

implements!(Exhaustive: Send, Sync);
functions! { Exhaustive:
    fn new(shard: Shard) -> Exhaustive;
    fn scout(it: &mut Exhaustive) -> Option<Exhaustive>;
    fn shortfall(it: &Exhaustive) -> Option<&str>;
    fn learn(it: &mut Exhaustive, history: &History, run: RunId, notes: &[Note]) -> bool;
}
fn plans(search: &mut Exhaustive, run: &Run) {
    let _: Option<_> = search.next_run(&run.circumstances);
    let _: Vec<_> = Exhaustive::upcoming(search, &run.circumstances).collect();
}

implements!(History: Clone, Default, Send, Sync);
functions! { History:
    fn annotations(it: &History, event: EventId) -> &[Annotation];
    fn annotated(it: &History) -> impl DoubleEndedIterator<Item = EventId>;
    fn printed<'s>(it: &'s History, state: &State) -> Vec<&'s Annotation>;
    fn annotation_lines(it: &History, event: EventId) -> Vec<(Topic, String)>;
    fn search(it: &History) -> Search<'_>;
    fn thread_like<'a>(
        it: &'a History, tip: Option<EventId>, test: impl Fn(Event) -> bool + 'a,
    ) -> Box<dyn Iterator<Item = Event> + 'a>;
    fn build_index(it: &History);
    fn of(recording: &Recording) -> History;
    fn with_progress(recording: &Recording, progress: &mut dyn FnMut(f64)) -> History;
    fn add_run(it: &mut History, run: &recording::Run) -> (RunId, Option<Difference>);
    fn model(
        it: &History, undo: Undo, describe: impl FnMut(EventId) -> theory::Event,
    ) -> Result<Model, TooLarge>;
    fn model_of(
        it: &History, events: &[EventId], undo: Undo,
        describe: impl FnMut(EventId) -> theory::Event,
    ) -> Result<Model, TooLarge>;
    fn is_own_site(it: &History, site: SiteId) -> bool;
    fn is_own(it: &History, event: EventId) -> bool;
    fn is_own_object(it: &History, object: ObjectId) -> bool;
    fn intent(it: &History, event: EventId) -> Option<Intent>;
    fn races(it: &History, run: RunId) -> impl Iterator<Item = Race> + '_;
    fn races_at<'a>(
        it: &'a History, run: RunId, objects: &'a [ObjectId],
    ) -> impl Iterator<Item = Race> + 'a;
    fn plan_step(it: &History, event: EventId) -> Option<impl Sized>;
    fn plan_steps(it: &History, events: impl IntoIterator<Item = EventId>) -> Vec<impl Sized>;
    fn schedule_of(it: &History, run: RunId) -> Vec<EventId>;
    fn principal_run(it: &History) -> Option<RunId>;
    fn run_with(it: &History, event: EventId) -> Option<RunId>;
    fn first_thread(it: &History) -> ThreadId;
    fn failed_test(it: &History, run: RunId) -> Option<ThreadId>;
    fn has_spawn(it: &History, thread: ThreadId) -> bool;
    fn fatal_panics(it: &History, run: RunId) -> Vec<EventId>;
    fn events(it: &History) -> impl DoubleEndedIterator<Item = EventId> + '_;
    fn event_count(it: &History) -> usize;
    fn contains(it: &History, event: EventId) -> bool;
    fn event(it: &History, id: EventId) -> Event;
    fn exemplars(it: &History) -> impl Iterator<Item = Event> + '_;
    fn value(it: &History, event: EventId) -> Value<'_>;
    fn causes(it: &History, event: EventId) -> impl Iterator<Item = EventId> + '_;
    fn links(it: &History, event: EventId) -> impl Iterator<Item = EventId> + '_;
    fn consequences(it: &History, event: EventId) -> impl Iterator<Item = EventId> + '_;
    fn linked_to(it: &History, event: EventId) -> impl Iterator<Item = EventId> + '_;
    fn next_events(
        it: &History, thread: ThreadId, previous: Option<EventId>,
    ) -> impl Iterator<Item = EventId> + '_;
    fn users(it: &History, version: EventId) -> impl Iterator<Item = EventId> + '_;
    fn replacements(it: &History, version: EventId) -> impl Iterator<Item = EventId> + '_;
    fn versions_from(it: &History, version: EventId) -> impl Iterator<Item = Event> + '_;
    fn giver(it: &History, version: EventId) -> Event;
    fn thread_from(it: &History, event: Option<EventId>) -> impl Iterator<Item = Event> + '_;
    fn count(it: &History, event: EventId) -> Option<u32>;
    fn events_at(it: &History, object: ObjectId) -> impl Iterator<Item = Event> + '_;
    fn past(it: &History, event: EventId, follow: impl Fn(EventId) -> bool) -> BTreeSet<EventId>;
    fn ancestry(
        it: &History, event: EventId, follow: impl Fn(EventId) -> bool,
    ) -> impl Iterator<Item = EventId>;
    fn life(it: &History, thread: ThreadId) -> Option<ObjectId>;
    fn objects(it: &History) -> impl DoubleEndedIterator<Item = ObjectId> + use<>;
    fn object(it: &History, object: ObjectId) -> &Object;
    fn threads(it: &History) -> impl ExactSizeIterator<Item = ThreadId> + use<>;
    fn thread(it: &History, thread: ThreadId) -> &Thread;
    fn runs(it: &History) -> impl DoubleEndedIterator<Item = RunId> + ExactSizeIterator + use<>;
    fn run(it: &History, run: RunId) -> &Run;
    fn sites(it: &History) -> impl Iterator<Item = (SiteId, &Site)>;
    fn site(it: &History, site: SiteId) -> &Site;
    fn plan_to_repeat(it: &History, run: RunId) -> impl Sized;
    fn plan_to_flip(it: &History, run: RunId, race: Race) -> impl Sized;
}

fields! { Intent {
    thread: ThreadId, previous: Option<EventId>, kind: Kind, is_attempt: bool, site: Option<SiteId>,
    object: Option<ObjectId>, version: Option<EventId>, event: Option<EventId>,
}}
implements!(Intent: Copy, Debug, Send, Sync);

some_variants! { Kind {
    Init, Bind, Assign, Call, Return, Panic, Sleep, Exit, Spawn, Start, Finish, End, Join,
    ScopeJoin, Poll, Read, Write, Update, Mismatch, Lock, Unlock, Poison, Busy, Exclusive,
    CheckPoison, ClearPoison, ReadLock, ReadUnlock, Claim, WriteLock, Downgrade, BusyReading, Wait,
    NotifyOne, NotifyAll, NotifyNobody, Wake, WaitTimeout, Arrive, Leave, Begin, Complete, Abandon,
    Get, Await, Unset, Send, Receive, Closed, Full, Empty, ReceiveTimeout, Disconnected, DropSender,
    DropReceiver, Offer, Listen, Take, GiveUp, Delivered, Unpark, Park, ParkTimeout, SpuriousWake,
    SpuriousFailure, Omitted, Free, BusyWriting, Overtake, Withdraw, WithdrawUpgrade,
    UpgradableLock, UpgradableUnlock, Relent, NotifyOldest, Enqueue, Dequeue, Displace, Reserve,
    Fill, Refused, Drained, Measure, SenderGone, ReceiverGone, Tick, Choose, WatchSend,
    WatchReceive, Unwatch, Meet, Ring, Missed, Answer, HangUp, Hand, Collect, CloneArc, DropArc,
    DropInTurn, Construct, CloneWeak, DropWeak, CountStrong, CountWeak, Upgrade, Gone, Unique,
    Shared, Unwrap, Forgo,
}}
const _: &[Kind] = Kind::ALL;
implements!(Kind: Copy, Debug, Eq, Hash, Send, Sync);
functions! { Kind:
    fn name(it: Kind) -> &'static str;
    fn rule(it: Kind) -> impl Sized;
    fn is_local(it: Kind) -> bool;
    fn gives_value(it: Kind) -> bool;
    fn sends(it: Kind) -> bool;
    fn receives(it: Kind) -> bool;
    fn overwrites(it: Kind) -> bool;
    fn stock(it: Kind) -> i32;
}

const _: NotAnId = NotAnId;
implements!(NotAnId: Debug, Send, Sync);

some_fields! { Object {
    class: Class, birth: Option<SiteId>, uses: [Option<SiteId>; 4], thread: Option<ThreadId>,
    predecessor: Option<ObjectId>, absorbed_by: Option<ObjectId>,
}}
implements!(Object: Clone, Send, Sync);

implements!(ObjectId: Copy, Debug, Hash, Ord, Send, Sync);
functions! { ObjectId:
    fn index(it: ObjectId) -> usize;
}

variants! { Obstacle {
    Present, Absent, Cause(EventId), Conflict(EventId), Prevention(EventId), Consequence(EventId),
}}
implements!(Obstacle: Copy, Debug, Eq, Send, Sync);

variants!(Outcome { Ok, Panic, Exit, Deadlock, Signal, Incomplete });
implements!(Outcome: Copy, Debug, Display, Eq, Send, Sync);
functions! { Outcome:
    fn is_failure(it: Outcome) -> bool;
}

fields!(Race { first: EventId, second: Intent });
implements!(Race: Copy, Debug, Send, Sync);

some_fields! { Run {
    order: Sequence, pending: Vec<Intent>, panics: Vec<EventId>, preemptions: Vec<usize>,
    circumstances: _, ending: Option<Note>, failed_test: Option<String>,
    test_output: Option<String>, has_gaps: bool,
}}
implements!(Run: Clone, Debug, Send, Sync);
functions! { Run:
    fn outcome(it: &Run) -> Outcome;
}

implements!(RunId: Copy, Debug, Hash, Ord, Send, Sync);
functions! { RunId:
    fn index(it: RunId) -> usize;
}

implements!(Search<'a>: Clone, Send, Sync);
functions! { Search:
    fn at<'a>(it: Search<'a>, object: ObjectId) -> Search<'a>;
    fn like<'a>(it: Search<'a>, test: impl Fn(Event) -> bool) -> Search<'a>;
    fn valued<'a>(it: Search<'a>, values: &[Value<'_>]) -> Search<'a>;
    fn present_in<'a>(it: Search<'a>, state: &'a State) -> Search<'a>;
    fn absent_from<'a>(it: Search<'a>, state: &'a State) -> Search<'a>;
    fn after<'a>(it: Search<'a>, event: EventId) -> Search<'a>;
    fn through<'a>(it: Search<'a>, event: EventId) -> Search<'a>;
    fn forward<'a>(it: Search<'a>) -> impl Iterator<Item = Event> + 'a;
    fn backward<'a>(it: Search<'a>) -> impl Iterator<Item = Event> + 'a;
}

implements!(Sequence: Clone, Debug, Default, FromIterator<EventId>, Send, Sync);
functions! { Sequence:
    fn len(it: &Sequence) -> usize;
    fn is_empty(it: &Sequence) -> bool;
    fn last(it: &Sequence) -> Option<EventId>;
    fn get(it: &Sequence, position: usize) -> Option<EventId>;
    fn position(it: &Sequence, event: EventId) -> Option<usize>;
    fn iter(it: &Sequence) -> impl DoubleEndedIterator<Item = EventId> + '_;
}

fields!(Shard { index: u32, count: u32 });
const _: Shard = Shard::WHOLE;
const _: u32 = Shard::MOST;
implements!(Shard: Copy, Debug, Send, Sync);

fields!(Site { file: Arc<str>, line: u32, column: u32, name: Box<str> });
implements!(Site: Clone, Debug, Display, Eq, Hash, Send, Sync);

implements!(SiteId: Copy, Debug, Hash, Ord, Send, Sync);
functions! { SiteId:
    fn index(it: SiteId) -> usize;
}

implements!(State: Clone, Send, Sync);
functions! { State:
    fn orphans(it: &State) -> impl DoubleEndedIterator<Item = EventId> + '_;
    fn orphan_count(it: &State) -> usize;
    fn lost_cause(it: &State, history: &History, event: EventId) -> Option<EventId>;
    fn shared_with(it: &State, history: &History, run: RunId) -> usize;
    fn frontier(it: &State, history: &History, run: RunId, start: usize) -> usize;
    fn replay(
        it: &mut State, history: &History, event: EventId,
    ) -> Result<Sequence, (EventId, Obstacle)>;
    fn schedule(it: &State, history: &History) -> Option<Vec<EventId>>;
    fn is_reachable(it: &State, history: &History) -> bool;
    fn calmest_schedule(it: &State, history: &History) -> Option<Vec<EventId>>;
    fn start(history: &History) -> State;
    fn end_of(history: &History, run: RunId) -> State;
    fn after(history: &History, events: impl IntoIterator<Item = EventId>) -> State;
    fn contains(it: &State, event: EventId) -> bool;
    fn events(it: &State) -> impl Iterator<Item = EventId> + '_;
    fn len(it: &State) -> usize;
    fn is_empty(it: &State) -> bool;
    fn step_count(it: &State) -> usize;
    fn holes(it: &State) -> &BTreeSet<EventId>;
    fn tip(it: &State, thread: ThreadId) -> Option<EventId>;
    fn version(it: &State, object: ObjectId) -> EventId;
    fn stock(it: &State, history: &History, object: ObjectId) -> i64;
    fn can_do(it: &State, history: &History, event: EventId) -> Result<(), Obstacle>;
    fn fire(it: &mut State, history: &History, event: EventId) -> Result<(), Obstacle>;
    fn can_undo(it: &State, history: &History, event: EventId) -> Result<(), Obstacle>;
    fn undo(it: &mut State, history: &History, event: EventId) -> Result<(), Obstacle>;
    fn undo_out_of_order(it: &mut State, history: &History, event: EventId) -> Result<(), Obstacle>;
    fn rollback(it: &mut State, history: &History, event: EventId) -> Result<Sequence, Obstacle>;
    fn back(it: &mut State, history: &History) -> Option<EventId>;
    fn last_done(it: &mut State) -> Option<EventId>;
    fn enabled(it: &State, history: &History) -> Vec<EventId>;
    fn undoable(it: &State, history: &History) -> Vec<EventId>;
}

variants!(Tally { None, Mark, Count });
implements!(Tally: Copy, Debug, Eq, Send, Sync);

some_fields!(Thread { key: ThreadKey, name: String });
implements!(Thread: Clone, Send, Sync);

const _: ThreadId = ThreadId::MAIN;
implements!(ThreadId: Copy, Debug, Display, Hash, Ord, Send, Sync);
functions! { ThreadId:
    fn index(it: ThreadId) -> usize;
}

fields!(ThreadKey { 0: u64 });
const _: ThreadKey = ThreadKey::MAIN;
implements!(ThreadKey: Copy, Debug, Eq, Hash, Send, Sync);

const _: TooLarge = TooLarge;
implements!(TooLarge: Send, Sync, error::Error);

variants!(Topic { Stdout, Stderr, Log, Enter, Leave, Omission });
const _: [Topic; 6] = Topic::ALL;
implements!(Topic: Copy, Debug, Eq, Send, Sync);
functions! { Topic:
    fn name(it: Topic) -> &'static str;
    fn is_printed(it: Topic) -> bool;
}

variants! { Value<'a> {
    None, Opaque, Skipped, Failed, Bool(bool), Int(i64), Large(u64), Pointer(u64),
    Text(Cow<'a, str>),
}}
implements!(Value<'a>: Clone, Debug, Default, Display, Eq, Hash, Send, Sync);
functions! { Value:
    fn unsigned(number: u64) -> Value<'static>;
    fn into_owned(it: Value<'_>) -> Value<'static>;
    fn disagrees_with(it: &Value<'_>, other: &Value<'_>) -> bool;
    fn is_known(it: &Value<'_>) -> bool;
}
