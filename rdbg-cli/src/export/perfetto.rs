//! One run in Chrome's trace format, which Perfetto reads.
//!
//! A recording has an order and no clock, so each event gets one tick. Perfetto drops a slice that
//! partly overlaps another on its track. Calls, waits and events nest, and share their thread's:
//!
//! ```text
//! tick    0 1 2 ..... 8 9 | 0 ......... | 0 1 2 ..... 8 9
//!           [ call ......................................]
//!             [ event ]     [ wait .... ]     [ event ]
//! ```
//!
//! Guards can be released in any order, so each lock has a track of its own, and one per reader.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;

use anyhow::Result;
use rdbg_debugger::history::{Event, EventId, Kind, ObjectId, ThreadId};
use rdbg_format::columns::{Hold, Needs, Role};
use serde_json::{Value as Json, json};

use super::Selection;
use crate::text::inert;

const TICK: usize = 10;
const THREADS: usize = 1;
const LOCKS: usize = 2;

/// A lock, and the thread if it only reads.
type Guard = (ObjectId, Option<ThreadId>);

struct Trace<'a> {
    selection: &'a Selection<'a>,
    out: &'a mut dyn Write,
    /// When each event so far began.
    times: HashMap<EventId, usize>,
    /// The number of each track that has been named. Perfetto wants them unique across processes.
    tracks: HashMap<Track, usize>,
    calls: BTreeMap<ThreadId, Vec<EventId>>,
    holds: BTreeMap<Guard, Vec<EventId>>,
    flows: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Track {
    Thread(Option<ThreadId>),
    Lock(Guard),
}

/// Writes the events of `selection`, which are all of its guide.
pub fn write(selection: &Selection<'_>, out: &mut dyn Write) -> Result<()> {
    let view = selection.view;
    let about = json!({
        "run": inert(view.ending(view.guide)),
        "time": "Each event takes 10 µs: the trace shows order, not duration.",
        "left out": inert(selection.left_out.as_deref().unwrap_or("Nothing.")),
    });
    write!(out, "{{\"metadata\":{about},\"traceEvents\":[\n{}", process(THREADS, "threads"))?;
    let mut trace = Trace {
        selection,
        out,
        times: HashMap::new(),
        tracks: HashMap::new(),
        calls: BTreeMap::new(),
        holds: BTreeMap::new(),
        flows: 0,
    };
    trace.emit(&process(LOCKS, "locks"))?;
    let mut time = 0;
    for event in view.timeline() {
        trace.event(view.history.event(event), time)?;
        time += TICK;
    }
    trace.unfinished(time)?;
    Ok(writeln!(out, "\n]}}")?)
}

fn process(pid: usize, name: &str) -> Json {
    json!({"ph": "M", "pid": pid, "name": "process_name", "args": {"name": name}})
}

impl Trace<'_> {
    fn event(&mut self, event: Event, time: usize) -> Result<()> {
        self.times.insert(event.id, time);
        if self.is_kept(event.id) {
            self.wait(event, time)?;
            let about = self.selection.view.export(event.id);
            let args = [("event", Some(about.id)), ("value", about.value), ("at", about.at)];
            let args = args.into_iter().filter_map(|(key, it)| Some((key, inert(it?))));
            let (track, name) = (Track::Thread(event.thread), about.label.unwrap_or_default());
            self.slice(track, "event", &name, [time + 2, time + 8], args.collect())?;
            self.causes(event, time)?;
            self.annotations(event, time)?;
        }
        self.open_or_close(event, time)
    }

    fn is_kept(&self, event: EventId) -> bool {
        self.selection.index(event).is_some()
    }

    /// The time for which the thread of `event` could not do it, for want of another's event.
    fn wait(&mut self, event: Event, time: usize) -> Result<()> {
        use Needs::*;
        let view = self.selection.view;
        let mut needs: Vec<_> = view.history.links(event.id).collect();
        match event.kind.row().needs {
            NoOwner | NoWriter | NoLoneWriter | Completion | Token | Selection => {
                needs.extend(event.version)
            }
            Peer if event.previous.is_some_and(|it| view.history.event(it).kind == Kind::Stall) => {
                needs.extend(event.version);
            }
            NoReaders | Finish | End | Notify | Partner | Message | Handover | Room => {}
            // These do not show whether their thread waited.
            None | Time | Spawn | NoWriteLock | NoInitialiser | Closure | NoSenders | Peer
            | Wake => {
                return Ok(());
            }
        }
        let time_of = |event| self.times.get(&event).copied();
        let last_need = needs.into_iter().filter(|it| !it.is_init()).filter_map(time_of).max();
        match (event.previous.and_then(time_of), view.history.intent(event.id)) {
            (Some(since), Some(intent)) if last_need > Some(since) => {
                let name = format!("wait to {}", view.aim(&intent));
                self.slice(
                    Track::Thread(event.thread),
                    "wait",
                    &name,
                    [since + TICK, time],
                    json!({}),
                )
            }
            _ => Ok(()),
        }
    }

    /// A mark for each line that was printed or traced after `event`.
    fn annotations(&mut self, event: Event, time: usize) -> Result<()> {
        for (topic, line) in self.selection.view.history.annotation_lines(event.id) {
            let (pid, tid) = self.track(Track::Thread(event.thread))?;
            self.emit(&json!({
                "ph": "i", "s": "t", "pid": pid, "tid": tid, "ts": time + 7,
                "cat": topic.name(), "name": inert(line), "args": {},
            }))?;
        }
        Ok(())
    }

    /// A flow from each immediate cause in another thread.
    fn causes(&mut self, event: Event, time: usize) -> Result<()> {
        let history = self.selection.view.history;
        let mut causes: Vec<_> = history.causes(event.id).filter(|&it| self.is_kept(it)).collect();
        causes.sort_unstable();
        causes.dedup();
        for cause in causes.into_iter().map(|cause| history.event(cause)) {
            let Some(&since) = self.times.get(&cause.id).filter(|_| cause.thread != event.thread)
            else {
                continue;
            };
            self.flows += 1;
            for (phase, thread, time) in [("s", cause.thread, since), ("f", event.thread, time)] {
                let (pid, tid) = self.track(Track::Thread(thread))?;
                self.emit(&json!({
                    "ph": phase, "pid": pid, "tid": tid, "ts": time + 5,
                    "id": self.flows, "cat": "cause", "name": "causes", "bp": "e",
                }))?;
            }
        }
        Ok(())
    }

    /// Follows the calls and the holds, whether or not `event` is in the slice.
    fn open_or_close(&mut self, event: Event, time: usize) -> Result<()> {
        let Some(thread) = event.thread else { return Ok(()) };
        if event.kind == Kind::Call {
            self.calls.entry(thread).or_default().push(event.id);
        } else if event.kind == Kind::Return
            && let Some(call) = self.calls.entry(thread).or_default().pop()
        {
            self.call(call, time + 9)?;
        }
        let (Role::Hold(hold), Some(lock)) = (event.kind.row().role, event.object) else {
            return Ok(());
        };
        match hold {
            Hold::Locks => self.take((lock, None), event.id),
            Hold::Reads => self.take((lock, Some(thread)), event.id),
            Hold::Unlocks | Hold::Upgradable => self.release((lock, None), time)?,
            Hold::ReadUnlocks => self.release((lock, Some(thread)), time)?,
            Hold::Downgrades => {
                self.release((lock, None), time)?;
                self.take((lock, Some(thread)), event.id);
            }
            Hold::Keeps | Hold::Claims | Hold::Initialises | Hold::Frees => {}
        }
        Ok(())
    }

    fn take(&mut self, guard: Guard, event: EventId) {
        self.holds.entry(guard).or_default().push(event);
    }

    fn release(&mut self, guard: Guard, time: usize) -> Result<()> {
        let taken = self.holds.entry(guard).or_default().pop();
        taken.map_or(Ok(()), |taken| self.hold(guard, taken, time + 8))
    }

    fn hold(&mut self, guard: Guard, taken: EventId, end: usize) -> Result<()> {
        let view = self.selection.view;
        let Some(thread) = view.history.event(taken).thread.filter(|_| self.is_kept(taken)) else {
            return Ok(());
        };
        let verb = if guard.1.is_some() { "reads" } else { "holds" };
        let name = format!("{thread} {verb} {}", view.name(guard.0));
        let (span, args) = ([self.times[&taken] + 2, end], json!({"since": taken.to_string()}));
        self.slice(Track::Lock(guard), "hold", &name, span, args)
    }

    fn call(&mut self, call: EventId, end: usize) -> Result<()> {
        let view = self.selection.view;
        let Some(site) = view.site(call).filter(|_| self.is_kept(call)) else { return Ok(()) };
        let track = Track::Thread(view.history.event(call).thread);
        self.slice(track, "call", &site.name, [self.times[&call] + 1, end], json!({}))
    }

    /// Draws what was still going on when the run ended, at `time`.
    fn unfinished(&mut self, time: usize) -> Result<()> {
        let (view, end) = (self.selection.view, time + 3 * TICK);
        for wait in view.waits(view.guide) {
            let Some(last) = wait.intent.previous.filter(|&it| self.is_kept(it)) else { continue };
            let (track, since) = (Track::Thread(Some(wait.intent.thread)), self.times[&last]);
            self.slice(track, "wait", &wait.situation, [since + TICK, end], json!({}))?;
        }
        for call in std::mem::take(&mut self.calls).into_values().flatten() {
            self.call(call, end)?;
        }
        for (guard, events) in std::mem::take(&mut self.holds) {
            events.into_iter().try_for_each(|taken| self.hold(guard, taken, end))?;
        }
        Ok(())
    }

    fn slice(
        &mut self,
        track: Track,
        category: &str,
        name: &str,
        [start, end]: [usize; 2],
        args: Json,
    ) -> Result<()> {
        let (pid, tid) = self.track(track)?;
        self.emit(&json!({
            "ph": "X", "pid": pid, "tid": tid, "ts": start, "dur": end - start,
            "cat": category, "name": inert(name), "args": args,
        }))
    }

    /// The process and the number of `track`. Its first use names it.
    fn track(&mut self, track: Track) -> Result<(usize, usize)> {
        let (view, fresh) = (self.selection.view, LOCKS + 1 + self.tracks.len());
        let pid = if matches!(track, Track::Thread(_)) { THREADS } else { LOCKS };
        let tid = *self.tracks.entry(track).or_insert(fresh);
        if tid == fresh {
            let name = match track {
                Track::Thread(thread) => super::title(view.history, thread),
                Track::Lock((lock, None)) => view.name(lock),
                Track::Lock((lock, Some(reader))) => {
                    format!("{}, read by {reader}", view.name(lock))
                }
            };
            let args = json!({"name": inert(name)});
            self.emit(
                &json!({"ph": "M", "pid": pid, "tid": tid, "name": "thread_name", "args": args}),
            )?;
        }
        Ok((pid, tid))
    }

    fn emit(&mut self, record: &Json) -> Result<()> {
        Ok(write!(self.out, ",\n{record}")?)
    }
}
