//! The commands that show shared objects, and what made a variable so.

use rdbg_debugger::history::{Class, Race};
use rdbg_debugger::session::{Error, Variable};
use serde_json::{Value as Json, json};

use super::show::{self, Page, one_line};
use super::{Recorded, dependencies, times, with_count};
use crate::prompt::{Answer, Reply};
use crate::text::{BAD, FAINT, STRONG, aside, inert, paint};

/// How many links of a chain `why` shows at once.
const LONGEST_CHAIN: usize = 10;

pub fn objects(this: &mut Recorded, page: &str) -> Answer {
    let view = this.session.view();
    let shown = view.names.objects().filter(|&object| view.shows_object(object));
    let page = Page::of(shown, times(page)?, "objects");
    let readings: Vec<_> = page.items.iter().map(|&object| view.read_object(object)).collect();
    let lines = readings.iter().map(|it| {
        format!("{} = {}\n", inert(&it.name), paint(STRONG, show::cut(one_line(&it.value))))
    });
    let text = if view.names.objects().next().is_none() {
        "The program used no shared object.\n".into()
    } else {
        lines.collect::<String>()
    };
    let listed = readings.iter().map(|it| json!({ "name": it.name, "value": it.value }));
    let text = text + &page.footer + &dependencies::reminder(&view);
    Ok(Reply { text, json: json!({ "objects": listed.collect::<Json>() }) })
}

pub fn history(this: &mut Recorded, arguments: &str) -> Answer {
    let view = this.session.view();
    let (name, page) = with_count(arguments)?;
    let variable = view.variable(name)?;
    Ok(this.listing(Page::in_listing(&view.accesses(&variable), page, &format!("history {name}"))))
}

pub fn why(this: &mut Recorded, name: &str) -> Answer {
    let (view, thread) = (this.session.view(), this.session.selected());
    let event = match name {
        "" => view
            .vantage(thread)
            .ok_or_else(|| Error::new(format!("{thread} has done nothing yet")))?,
        name => this.event_or_last_write(name)?,
    };
    let mut reasons: Vec<_> = view.reasons(event).take(LONGEST_CHAIN + 1).collect();
    let goes_on = reasons.len() > LONGEST_CHAIN;
    reasons.truncate(LONGEST_CHAIN);

    let chain = || [event].into_iter().chain(reasons.iter().map(|reason| reason.event));
    let rows = show::rows(&view, chain().map(|event| show::marked(&view, event)));
    let relations = reasons.iter().map(|reason| aside(format!("      {}", reason.relation)));
    let pairs = rows.split_inclusive('\n').zip(relations.chain([String::new()]));
    let mut text: String = pairs.map(|(row, relation)| row.to_owned() + &relation).collect();
    if let Some(last) = reasons.last().filter(|_| goes_on) {
        text += &format!("`why {}` goes further back.\n", last.event);
    }
    Ok(Reply {
        text,
        json: json!({ "chain": chain().map(|it| show::event_json(&view, it)).collect::<Json>(), "whole": !goes_on }),
    })
}

pub fn races(this: &mut Recorded, arguments: &str) -> Answer {
    let view = this.session.view();
    let (name, page) = with_count(arguments)?;
    let objects = match (!name.is_empty()).then(|| view.variable(name)).transpose()? {
        Some(Variable::Local(..)) => {
            return Err(Error::new(format!(
                "`{name}` is a local, which no other thread can race on"
            )));
        }
        Some(Variable::Shared(objects)) => Some(objects),
        None => None,
    };
    let is_shown = |race: &Race| {
        view.shows(race.first) || race.second.site.is_some_and(|site| view.shows_site(site))
    };
    let (races, reminder): (Box<dyn Iterator<Item = Race>>, _) = match &objects {
        Some(objects) => (Box::new(view.history.races_at(view.guide, objects)), String::new()),
        None => (
            Box::new(view.history.races(view.guide).filter(is_shown)),
            dependencies::reminder(&view),
        ),
    };
    let page = Page::of(races, page.unwrap_or(1), &format!("races {name}"));

    let (mut text, mut listed) = (String::new(), Vec::new());
    for Race { first, second } in &page.items {
        let Some(object) = second.object else { continue };
        let is_data_race =
            matches!(view.history.object(object).class, Class::StaticMut | Class::Plain);
        let heading = if is_data_race { paint(BAD, "Data race") } else { "Race".into() };
        text += &format!("{heading} on {}:\n", paint(STRONG, view.name(object)));
        let sides = [*first].into_iter().chain(second.event);
        text += &show::rows(&view, sides.map(|it| show::marked(&view, it)));
        if second.event.is_none() {
            let place =
                second.site.map(|site| paint(FAINT, view.history.site(site))).unwrap_or_default();
            text += &format!(
                "      {} never got to {}  {place}\n",
                show::thread(&view, second.thread),
                one_line(&view.aim(second))
            );
        }
        listed.push(json!({
            "object": view.name(object),
            "first": first.to_string(),
            "second": second.event.map(|event| event.to_string()),
            "thread": second.thread.to_string(),
            "data_race": is_data_race,
        }));
    }
    text += &match page.items.first() {
        None if page.footer.is_empty() && !reminder.is_empty() => {
            "No race in your own code.\n".into()
        }
        None if page.footer.is_empty() => {
            "No race: every order of this run's events gives the same results.\n".into()
        }
        Some(Race { first, second }) if page.footer.is_empty() => {
            format!(
                "`flip {}` takes the other side of the first.\n",
                second.event.unwrap_or(*first)
            )
        }
        _ => page.footer,
    };
    Ok(Reply { text: text + &reminder, json: json!({ "races": listed }) })
}
