//! The arm that an unbiased `select!` polls first.

use super::context;
use super::place::Place;
use crate::format::mix;
use crate::log::settings;
use crate::recorder::objects::choice;
use crate::recorder::thread;
use crate::scheduler::Choice;

/// One of this many `arms`, unless that is for tokio to draw.
#[track_caller]
pub fn first_arm(arms: u32) -> Option<u32> {
    let at = Place::here().0;
    let settings = settings::get().filter(|_| arms > 1 && context::is_program())?;
    let turn = thread::with(|recorder| {
        let recorder = recorder?;
        recorder.selections += 1;
        Some(mix(recorder.life.key.0, recorder.selections))
    })?;
    let drawn = Choice::Way(mix(settings.circumstances.hash_seed, turn) as u32);
    let way = choice::choose_or((!settings.is_scheduled).then_some(drawn), arms as usize, at);
    // A schedule that makes no choices must not starve an arm, as no real run does.
    Some(((turn % u64::from(arms) + way as u64) % u64::from(arms)) as u32)
}
