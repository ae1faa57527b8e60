//! Turns the addresses in a run's stacks into the history's stacks.

use rustc_hash::FxHashMap;

use super::executor::{is_inside, is_task_root};
use crate::history::StackId;
use crate::history::stacks::Stacks;
use crate::recording::Run;

/// An address has this many frames at most, so that a small file cannot claim a huge tree.
const MOST_INLINED: usize = 64;

/// The frames at each resolved address of a run, the outermost first. `None` is the root of a task.
#[derive(Default)]
pub(super) struct Frames(FxHashMap<u32, Vec<Option<u32>>>);

impl Frames {
    pub fn of(run: &Run, stacks: &mut Stacks) -> Frames {
        let frames = run.symbols.iter().map(|(&address, symbols)| {
            let symbols = symbols.iter().take(MOST_INLINED).rev();
            let symbols = symbols.filter(|symbol| is_task_root(symbol) || !is_inside(symbol));
            (address, symbols.map(|it| (!is_task_root(it)).then(|| stacks.add_frame(it))).collect())
        });
        Frames(frames.collect())
    }
}

/// The last stack of a stream: for each of its addresses, the stack up to there.
#[derive(Default)]
pub(super) struct Calls(Vec<Call>);

#[derive(Clone, Copy)]
enum Call {
    Resolved(Option<StackId>),
    /// A stack with a gap would mislead, so this one and all on top of it count as none.
    Unresolved,
}

impl Calls {
    /// Replaces all but the `kept` addresses, and gives the new stack. `None` means malformed.
    pub fn update(
        &mut self,
        kept: usize,
        further: impl Iterator<Item = u32>,
        frames: &Frames,
        stacks: &mut Stacks,
    ) -> Option<Option<StackId>> {
        let mut top = self.0.get(..kept)?.last().copied().unwrap_or(Call::Resolved(None));
        self.0.truncate(kept);
        for address in further {
            top = match (top, frames.0.get(&address)) {
                (Call::Resolved(callers), Some(frames)) => Call::Resolved(
                    frames.iter().fold(callers, |callers, &it| Some(stacks.push(callers, it?))),
                ),
                _ => Call::Unresolved,
            };
            self.0.push(top);
        }
        Some(if let Call::Resolved(stack) = top { stack } else { None })
    }
}
