//! `rdbg::session`, as it was released.

use std::collections::{BTreeMap, BTreeSet};
use std::error;
use std::fmt::{Debug, Display};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rdbg::history::{
    EventId, History, Intent, ObjectId, Obstacle, Race, RunId, Sequence, Site, SiteId, State,
    ThreadId, TooLarge, Value,
};
use rdbg::recording::{Launch, Recording};
use rdbg::session::{
    self, Among, Breakpoint, Condition, Divergence, Error, Frame, Listing, Local, Motion, Reading,
    Reason, Result, Runner, Session, Standing, Stop, Trigger, Variable, View, Wait,
};
use rdbg::source::{Names, Sources};
use rdbg::theory::{Event, Model, Undo};

variants!(Among { Present, Absent });
implements!(Among: Copy, Eq, Send, Sync);

fields!(Breakpoint { number: usize, trigger: Trigger, condition: Option<Condition> });
implements!(Breakpoint: Clone, Debug, Display, Send, Sync);

implements!(Condition: Clone, Debug, Display, FromStr<Err = Error>, Send, Sync);

fields!(Divergence { expected: Option<EventId>, found: Option<EventId> });
implements!(Divergence: Send, Sync);

fields!(Error { message: String, events: Vec<EventId>, names: Vec<String>, hints: Vec<String> });
implements!(Error: Clone, Default, Send, Sync, error::Error);
functions! { Error:
    fn new(message: impl Into<String>) -> Error;
    fn unknown<T: AsRef<str>>(
        what: &str, wanted: &str, known: impl IntoIterator<Item = T>,
    ) -> Error;
    fn about(it: Error, events: impl IntoIterator<Item = EventId>) -> Error;
    fn hint(it: Error, hint: impl Into<String>) -> Error;
}

fields! { Frame<'a> {
    function: Option<&'a str>, call: Option<EventId>, site: Option<&'a Site>,
    locals: Vec<Local<'a>>,
}}
implements!(Frame<'a>: Send, Sync);

functions! { Listing:
    fn from<'s>(it: &'s Listing<'_>, position: usize) -> impl Iterator<Item = EventId> + 's;
    fn focus(it: &Listing<'_>) -> usize;
    fn size(it: &Listing<'_>) -> usize;
}

some_fields! { Local<'a> {
    name: &'a str, value: Value<'a>, set_by: EventId, changed_by: Option<EventId>,
}}
implements!(Local<'a>: Clone, Send, Sync);

fields!(Motion { done: Sequence, undone: Sequence, new_run: Option<RunId>, stop: Option<Stop> });
implements!(Motion: Default, Send, Sync);

fields!(Reading { name: String, value: String, set_by: Option<EventId>, caveats: Vec<String> });
implements!(Reading: Send, Sync);

fields!(Reason { relation: &'static str, event: EventId });
implements!(Reason: Send, Sync);

const _: Result<()> = std::result::Result::<(), Error>::Ok(());
const _: Result<(), u8> = std::result::Result::<(), u8>::Ok(());

/// Whoever implements `Runner` has to name `Plan`, although its module is hidden.
struct OwnRunner;

impl Runner for OwnRunner {
    fn run(&mut self, _: &Launch, _: &rdbg::scheduler::Plan) -> Result<Recording> {
        crate::any()
    }
}

functions! { Session:
    fn hide_dependencies(it: &mut Session, hide: bool);
    fn explain(it: &mut Session) -> Result<Option<RunId>>;
    fn flip(it: &mut Session, race: Race) -> Result<Motion>;
    fn keep_threads_together(it: &mut Session, together: bool);
    fn step_in(it: &mut Session) -> Result<Motion>;
    fn previous_line(it: &mut Session) -> Result<Motion>;
    fn reproduce(it: &mut Session) -> Result<()>;
    fn launch(it: &Session) -> Result<&Launch>;
    fn start(it: &mut Session) -> Motion;
    fn end(it: &mut Session, run: Option<RunId>) -> Motion;
    fn fire(it: &mut Session, event: EventId) -> Result<Motion>;
    fn replay(it: &mut Session, event: EventId) -> Result<Motion>;
    fn undo(it: &mut Session, event: EventId) -> Result<Motion>;
    fn undo_out_of_order(it: &mut Session, event: EventId) -> Result<Motion>;
    fn rollback(it: &mut Session, event: EventId) -> Result<Motion>;
    fn rollback_thread(it: &mut Session, thread: ThreadId, steps: usize) -> Result<Motion>;
    fn prepare(it: &Session, progress: &mut dyn FnMut(f64));
    fn line_trigger(it: &Session, file: &str, line: u32) -> Result<Trigger>;
    fn add_breakpoint(
        it: &mut Session, trigger: Trigger, condition: Option<Condition>,
    ) -> Result<Breakpoint>;
    fn delete_breakpoint(it: &mut Session, number: usize) -> Result<Breakpoint>;
    fn breakpoints(it: &Session) -> &[Breakpoint];
    fn step(it: &mut Session, thread: Option<ThreadId>, count: usize) -> Result<Motion>;
    fn resume(it: &mut Session) -> Result<Motion>;
    fn next_line(it: &mut Session, lines: usize) -> Result<Motion>;
    fn finish(it: &mut Session) -> Result<Motion>;
    fn back(it: &mut Session, count: usize) -> Result<Motion>;
    fn reverse(it: &mut Session) -> Motion;
    fn last_undone_out_of_order(it: &Session) -> Option<EventId>;
    fn what_if(it: &mut Session, event: EventId) -> Result<Session>;
    fn open(recording: Recording) -> Result<Session>;
    fn at_start(recording: Recording, history: History) -> Result<Session>;
    fn go_live(it: &mut Session, runner: Box<dyn Runner>);
    fn interrupt_on(it: &mut Session, flag: Arc<AtomicBool>);
    fn add_sources(it: &mut Session, files: BTreeMap<String, String>);
    fn recording(it: &Session) -> &Recording;
    fn view(it: &Session) -> View<'_>;
    fn selected(it: &Session) -> ThreadId;
    fn select(it: &mut Session, thread: ThreadId);
}

variants! { Standing {
    Unspawned, Ready(EventId), Obstructed(EventId, Obstacle), Pending(Intent), Ended, Unknown,
}}
implements!(Standing: Copy, Debug, Send, Sync);

variants!(Stop { Breakpoint(Breakpoint, EventId), Start, End(RunId), Interrupted, Refused(Error) });
implements!(Stop: Send, Sync);

variants!(Trigger { Line(Arc<str>, u32), Watch(String, Variable), Panic });
implements!(Trigger: Clone, Debug, Send, Sync);

variants!(Variable { Shared(Vec<ObjectId>), Local(String, Option<ThreadId>) });
implements!(Variable: Clone, Debug, Eq, Send, Sync);

fields! { View<'a> {
    history: &'a History, state: &'a State, sources: &'a Sources, names: &'a Names, guide: RunId,
    hides_dependencies: bool, shortcuts: &'a _,
}}
implements!(View<'a>: Copy, Send, Sync);
functions! { View:
    fn divergence(it: &View<'_>, replay: &View<'_>) -> Option<Divergence>;
    fn parting(it: &View<'_>, run: RunId, other: RunId) -> Option<(EventId, Option<EventId>)>;
    fn lists(it: &View<'_>, event: EventId) -> bool;
    fn shows(it: &View<'_>, event: EventId) -> bool;
    fn shows_object(it: &View<'_>, object: ObjectId) -> bool;
    fn shows_site(it: &View<'_>, site: SiteId) -> bool;
    fn name<'a>(it: &View<'a>, object: ObjectId) -> String;
    fn site<'a>(it: &View<'a>, event: EventId) -> Option<&'a Site>;
    fn remark<'a>(it: &View<'a>, event: EventId) -> Option<String>;
    fn change<'a>(it: &View<'a>, event: EventId) -> Option<String>;
    fn timeline<'a>(it: &View<'a>) -> impl Iterator<Item = EventId> + use<'a>;
    fn aim<'a>(it: &View<'a>, intent: &Intent) -> String;
    fn mention<'a>(it: &View<'a>, event: EventId) -> String;
    fn export<'a>(it: &View<'a>, id: EventId) -> Event;
    fn model<'a>(it: &View<'a>, undo: Undo) -> std::result::Result<Model, TooLarge>;
    fn value_left_by<'a>(it: &View<'a>, event: EventId) -> Option<String>;
    fn local_set_by<'a>(it: &View<'a>, event: EventId) -> Option<(&'a str, Value<'a>)>;
    fn is_assignment<'a>(it: &View<'a>, event: EventId) -> bool;
    fn deciding_race(it: &View<'_>) -> Option<Race>;
    fn deciding_races(it: &View<'_>) -> impl Iterator<Item = Race>;
    fn deadlock_cycle(it: &View<'_>) -> Vec<ThreadId>;
    fn missed_notify(it: &View<'_>, intent: &Intent) -> Option<EventId>;
    fn failure_events(it: &View<'_>, run: RunId) -> Vec<EventId>;
    fn unfinished<'s>(it: &'s View<'_>, run: RunId) -> &'s [Intent];
    fn waits(it: &View<'_>, run: RunId) -> Vec<Wait>;
    fn find_thread(it: &View<'_>, name: &str) -> Result<ThreadId>;
    fn find_event(it: &View<'_>, name: &str, among: Among) -> Result<EventId>;
    fn files(it: &View<'_>) -> BTreeSet<Arc<str>>;
    fn find_file(it: &View<'_>, name: &str) -> Result<Arc<str>>;
    fn frames<'a>(it: &View<'a>, thread: ThreadId) -> Vec<Frame<'a>>;
    fn frames_after<'a>(it: &View<'a>, thread: ThreadId, events: Vec<EventId>) -> Vec<Frame<'a>>;
    fn label<'a>(it: &View<'a>, id: EventId) -> String;
    fn accesses<'a>(it: &View<'a>, variable: &'a Variable) -> Listing<'a>;
    fn chronicle<'a>(it: &View<'a>, thread: Option<ThreadId>) -> Listing<'a>;
    fn timeline_around<'a>(it: &View<'a>, centres: &[EventId]) -> Listing<'a>;
    fn timeline_across<'a>(
        it: &View<'a>, events: &[EventId],
    ) -> Box<dyn Iterator<Item = EventId> + 'a>;
    fn refusal(it: &View<'_>, event: EventId, obstacle: Obstacle) -> Error;
    fn standing<'a>(it: &View<'a>, thread: ThreadId) -> Standing;
    fn situation<'a>(it: &View<'a>, thread: ThreadId) -> String;
    fn holders<'a>(it: &View<'a>, intent: &Intent) -> Vec<EventId>;
    fn fatal_panic<'a>(it: &View<'a>, thread: ThreadId) -> Option<EventId>;
    fn vantage<'a>(it: &View<'a>, thread: ThreadId) -> Option<EventId>;
    fn position<'a>(it: &View<'a>, thread: ThreadId) -> Option<&'a Site>;
    fn ending<'a>(it: &View<'a>, run: RunId) -> String;
    fn culprit<'a>(it: &View<'a>, run: RunId) -> ThreadId;
    fn variable(it: &View<'_>, name: &str) -> Result<Variable>;
    fn local_names<'s>(it: &'s View<'_>) -> impl Iterator<Item = &'s str>;
    fn read(it: &View<'_>, variable: &Variable, thread: ThreadId) -> Result<Reading>;
    fn read_object(it: &View<'_>, object: ObjectId) -> Reading;
    fn reasons<'s>(it: &'s View<'_>, event: EventId) -> impl Iterator<Item = Reason> + 's;
}

fields!(Wait { intent: Intent, holders: Vec<EventId>, situation: String });
implements!(Wait: Send, Sync);

functions! { session:
    fn diagnose(
        history: &History, run: RunId, launch: &Launch, runner: &mut dyn Runner,
    ) -> Result<Option<Recording>>;
    fn nearest<T: AsRef<str>>(wanted: &str, known: impl IntoIterator<Item = T>) -> Option<T>;
}
