//! Lets a bounded spin run out.
//!
//! A thread that spins or yields normally waits for the others, which soon release it. But many
//! loops give up after some rounds and take a slow path, as parking_lot's locks do, and that path
//! has bugs of its own. So half of the random runs sometimes keep such a thread going alone, as a
//! real machine does while the others lack a processor.

use super::livelock::Repetition;
use super::strategy::Strategy;
use super::thread::Thread;

/// A loop gets this many steps to run out, or four times as many in every third run, and so on.
const FEWEST_STEPS: u64 = 64;
const MOST_QUADRUPLINGS: u32 = 7;

#[derive(Default)]
pub(super) struct BoundedSpins {
    /// How many steps a loop gets in this run. It is drawn when the first loop turns up.
    allowance: Option<u64>,
    /// The loop that is being run out.
    attempt: Option<Attempt>,
    /// The places of the loops that have outlasted the allowance.
    unbounded: Vec<usize>,
}

struct Attempt {
    site: usize,
    steps_left: u64,
}

impl BoundedSpins {
    /// Whether the `current` thread takes the next step too, whatever the others could do.
    pub fn goes_on(
        &mut self,
        current: &Thread,
        repetition: &Repetition,
        strategy: &mut dyn Strategy,
    ) -> bool {
        // A loop that is bounded by the clock would run out only by making the others late.
        let may_go_on =
            || current.readings.idle == 0 && repetition.has_seen(current) && current.is_ready();
        if let Some(Attempt { site, steps_left }) = self.attempt.take() {
            if steps_left == 0 {
                self.unbounded.push(site);
            } else if may_go_on() {
                self.attempt = Some(Attempt { site, steps_left: steps_left - 1 });
            }
        } else if (current.spin.has_yielded || current.is_spinning()) && may_go_on() {
            self.attempt = self.begin(current, strategy);
        }
        self.attempt.is_some()
    }

    fn begin(&mut self, thread: &Thread, strategy: &mut dyn Strategy) -> Option<Attempt> {
        let site = thread.request?.operation.at.address();
        let number = strategy.draw().filter(|_| !self.unbounded.contains(&site))?;
        let steps_left = *self.allowance.get_or_insert_with(|| allowance(number >> 1));
        (steps_left > 0 && number.is_multiple_of(2)).then_some(Attempt { site, steps_left })
    }
}

/// The allowance of a run, from a random `number`.
fn allowance(number: u64) -> u64 {
    let is_reached = |&power: &u32| (number >> 1).is_multiple_of(3_u64.pow(power));
    let quadruplings = (1..=MOST_QUADRUPLINGS).take_while(is_reached).count();
    (number % 2 * FEWEST_STEPS) << (2 * quadruplings)
}
