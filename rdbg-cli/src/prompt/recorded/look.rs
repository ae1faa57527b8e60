//! The commands that show threads, source and events.

use std::path::Path;

use rdbg_debugger::history::{EventId, Site};
use rdbg_debugger::session::{Error, Standing};
use serde_json::{Value as Json, json};

use super::show::{self, Page};
use super::{Recorded, dependencies, locals, stops, with_count};
use crate::prompt::{Answer, Reply};
use crate::recordings;
use crate::text::{aside, count, inert};

/// How many lines `list` shows on each side.
const CONTEXT: u32 = 5;

pub fn threads(this: &mut Recorded, _: &str) -> Answer {
    let view = this.session.view();
    let (mut text, mut listed, mut ended) = (String::new(), Vec::new(), 0);
    for thread in view.history.threads() {
        let is_selected = thread == this.session.selected();
        let standing = view.standing(thread);
        // Among very many threads, the ones that matter are those that can still move.
        if view.history.threads().len() > Page::<()>::SIZE
            && !is_selected
            && matches!(standing, Standing::Ended | Standing::Unspawned)
        {
            ended += 1;
        } else {
            let mark = if is_selected { '>' } else { ' ' };
            text += &format!("{mark} {}", show::position(&view, thread));
        }
        listed.push(json!({
            "id": thread.to_string(),
            "name": view.history.thread(thread).name,
            "task": view.history.thread(thread).is_task,
            "selected": is_selected,
            "situation": view.situation(thread),
            "at": view.location(thread).map(|site| format!("{site:#}")),
        }));
    }
    if ended > 0 {
        text += &format!("  and {} ended or not yet spawned\n", count(ended, "thread"));
    }
    Ok(Reply { text, json: json!({ "threads": listed }) })
}

pub fn thread(this: &mut Recorded, name: &str) -> Answer {
    let thread = this.thread_or_selected(name)?;
    if !name.is_empty() {
        this.session.select(thread);
    }
    Ok(Reply { text: this.selected_position(), json: json!({ "thread": thread.to_string() }) })
}

pub fn list(this: &mut Recorded, place: &str) -> Answer {
    let view = this.session.view();
    let (file, line) = match (place, this.current_site()) {
        ("", Some(site)) => (site.file.to_string(), site.line),
        ("", None) => return Err(Error::new("no event has a place in the source")),
        (place, _) => this.find_line(place)?,
    };
    let missing = || {
        Error::new(format!("the recording has no text of {file}"))
            .hint("start rdbg with --source FOLDER")
    };
    let source = view.sources.text(&file).ok_or_else(missing)?;
    let near = |&(number, _): &(u32, &str)| number.abs_diff(line) <= CONTEXT;
    let lines: Vec<_> = (1..).zip(source.lines()).filter(near).collect();
    if lines.is_empty() {
        return Err(Error::new(format!(
            "{file} has {}",
            count(source.lines().count() as u64, "line")
        )));
    }
    let here = this.selected_site();
    let here = here.filter(|site| *site.file == *file).map(|site| site.line);
    let shown = lines.iter().map(|&(number, text)| {
        show::numbered(if Some(number) == here { '>' } else { ' ' }, number, text)
    });
    let text = aside(&file) + &shown.collect::<String>();
    Ok(Reply { text, json: json!({ "file": file, "line": line, "lines": lines }) })
}

pub fn events(this: &mut Recorded, arguments: &str) -> Answer {
    let view = this.session.view();
    let (name, page) = with_count(arguments)?;
    let thread = (!name.is_empty()).then(|| view.find_thread(name)).transpose()?;
    let page = Page::in_listing(&view.chronicle(thread), page, &format!("events {name}"));
    let text = show::annotated_rows(&view, page.items.iter().map(|&it| show::marked(&view, it)))
        + &page.footer
        + &dependencies::reminder(&view);
    Ok(Reply { text, ..this.listing(page) })
}

pub fn enabled(this: &mut Recorded, _: &str) -> Answer {
    let view = this.session.view();
    let (enabled, undoable) = (view.state.enabled(view.history), view.state.undoable(view.history));
    let text = this.section("Enabled", enabled.iter().copied(), enabled.len())
        + &this.section("Undoable", undoable.iter().copied(), undoable.len());
    let json = json!({ "enabled": this.ids(enabled.into_iter()), "undoable": this.ids(undoable.into_iter()) });
    Ok(Reply { text, json })
}

pub fn config(this: &mut Recorded, _: &str) -> Answer {
    let Reply { text, mut json } = enabled(this, "")?;
    this.owes_lists = this.speaks_json;
    let view = this.session.view();
    let (state, holes) = (view.state, view.state.holes());
    let all = count(view.history.event_count() as u64, "event");
    let mut text = format!("Done: {} of {all}\n{text}", state.len());
    if !holes.is_empty() {
        text += &this.section("Holes", holes.iter().copied(), holes.len());
        text += &this.section("Orphans", state.orphans(), state.orphan_count());
    }
    if !this.owes_lists {
        json["orphans"] = this.ids(state.orphans());
    }
    json["holes"] = show::ids(holes.iter().copied());
    json["reachable"] = state.is_reachable(view.history).into();
    Ok(Reply { text: text + &show::unreachability(&view), json })
}

pub fn runs(this: &mut Recorded, page: &str) -> Answer {
    let view = this.session.view();
    let page = Page::of(view.history.runs(), super::times(page)?, "runs");
    let (mut text, mut listed) = (String::new(), Vec::new());
    for &id in &page.items {
        let (run, number, mark) =
            (view.history.run(id), id.index() + 1, if id == view.guide { '>' } else { ' ' });
        text += &format!(
            "{mark} Run {number}, of {}, {}\n",
            count(run.order.len() as u64, "step"),
            inert(view.ending(id))
        );
        listed.push(
            json!({ "run": number, "outcome": run.outcome_name(), "steps": run.order.len() }),
        );
    }
    Ok(Reply { text: text + &page.footer, json: json!({ "runs": listed }) })
}

pub fn info(this: &mut Recorded, topic: &str) -> Answer {
    type Run = fn(&mut Recorded, &str) -> Answer;
    let topics: [(&str, Run); 4] = [
        ("threads", threads),
        ("locals", locals::locals),
        ("breakpoints", stops::list),
        ("watchpoints", stops::list),
    ];
    let found = topics.iter().find(|(name, _)| name.starts_with(topic));
    let unknown =
        || Error::unknown("topic", topic, topics.map(|it| it.0)).hint("`help info` lists them");
    found.ok_or_else(unknown)?.1(this, "")
}

pub fn save(this: &mut Recorded, file: &str) -> Answer {
    let named = Some(Path::new(file).to_owned()).filter(|_| !file.is_empty());
    let path = named.or(this.file.clone()).ok_or(
        Error::new("this recording has no file yet").hint("name one, as in `save run.rdbg`"),
    )?;
    let recording = this.session.recording();
    let saved =
        recordings::check_destination(&path).and_then(|()| recordings::save(recording, &path));
    saved.map_err(|error| Error::new(format!("{error:#}")))?;
    this.saved_runs = recording.runs.len();
    let text =
        format!("Saved {} to {}.\n", count(this.saved_runs as u64, "run"), inert(path.display()));
    let json = json!({ "file": path.to_string_lossy(), "runs": this.saved_runs });
    this.file = Some(path);
    Ok(Reply { text, json })
}

impl Recorded {
    /// Where the selected thread stands, or else any place that the recording has.
    pub(super) fn current_site(&self) -> Option<&Site> {
        self.selected_site().or_else(|| self.session.view().history.sites().next().map(|it| it.1))
    }

    /// Where the selected frame stands.
    fn selected_site(&self) -> Option<&Site> {
        let (view, thread) = (self.session.view(), self.session.selected());
        match self.session.selected_frame() {
            0 if !view.hides_dependencies || view.backtrace(thread)[0].is_shown => {
                view.location(thread)
            }
            number => view.backtrace(thread)[number].site,
        }
    }

    /// A page of events, marked by whether they are done.
    pub(super) fn listing(&self, page: Page<EventId>) -> Reply {
        let view = self.session.view();
        let described = page.items.iter().map(|&event| {
            let mut fields = show::event_json(&view, event);
            fields["done"] = view.state.contains(event).into();
            fields
        });
        let json =
            json!({ "events": described.collect::<Json>(), "whole": page.footer.is_empty() });
        Reply {
            text: show::rows(&view, page.items.iter().map(|&it| show::marked(&view, it)))
                + &page.footer,
            json,
        }
    }

    /// The ids of `events`: all for a program, and the last ones for a person at an editor.
    fn ids(&self, mut events: impl DoubleEndedIterator<Item = EventId>) -> Json {
        const MOST_LISTED: usize = 500;
        if self.speaks_json {
            return show::ids(events);
        }
        let mut ids =
            Vec::from_iter(events.by_ref().rev().take(MOST_LISTED).map(|it| it.to_string()));
        ids.extend(events.next().map(|_| "…".into()));
        ids.into_iter().rev().collect()
    }

    /// The last few of `events`, of which there are `all`.
    fn section(
        &self,
        heading: &str,
        events: impl DoubleEndedIterator<Item = EventId>,
        all: usize,
    ) -> String {
        const MOST_SHOWN: usize = 20;
        if all == 0 {
            return format!("{heading}: none\n");
        }
        // Steps are what one looks for, and initial values come first.
        let shown = Vec::from_iter(events.rev().take(MOST_SHOWN));
        let hidden = all - shown.len();
        let more =
            if hidden > 0 { format!("  … {hidden} earlier ones\n") } else { String::new() };
        let rows = show::rows(&self.session.view(), shown.into_iter().rev().map(|it| (' ', it)));
        format!("{heading}:\n{more}{rows}")
    }
}
