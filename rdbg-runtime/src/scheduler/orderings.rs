//! Notices that a run depends on sequential consistency: threads share an atomic, and one of them
//! gives an ordering weaker than `SeqCst`.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::SeqCst;

use super::Request;
use crate::format::{Assumption, Kind, ThreadKey};
use crate::log::{At, assumptions};
use crate::memory::weak;

#[derive(Default)]
pub(super) struct Orderings {
    /// How each atomic has been used, by its address.
    atomics: BTreeMap<u64, Use>,
    /// The assumption that was noted last.
    noted: Option<Assumption>,
}

struct Use {
    first_thread: ThreadKey,
    is_shared: bool,
    is_written: bool,
    weak_at: Option<At>,
}

impl Orderings {
    /// Learns that `thread` did `request`, which turned out to be of this `kind`.
    pub fn observe(&mut self, thread: ThreadKey, request: Request, kind: Kind) {
        let Some((object, orderings)) = request.object.zip(request.operation.orderings) else {
            return;
        };
        let assumption = match weak::covers(object as usize) {
            true => Assumption::WriteOrder,
            false => Assumption::SequentialConsistency,
        };
        if [Some(assumption), Some(Assumption::SequentialConsistency)].contains(&self.noted) {
            return;
        }
        let unused =
            Use { first_thread: thread, is_shared: false, is_written: false, weak_at: None };
        let atomic = self.atomics.entry(object).or_insert(unused);
        atomic.is_shared |= atomic.first_thread != thread;
        atomic.is_written |= kind.overwrites();
        atomic.weak_at =
            atomic.weak_at.or((orderings != [SeqCst; 2]).then_some(request.operation.at));
        if let Use { is_shared: true, is_written: true, weak_at: Some(at), .. } = *atomic {
            let place = at.place().map(|it| format!("{}:{}", it.file, it.line));
            assumptions::note(assumption, &place.unwrap_or_default());
            self.noted = Some(assumption);
        }
    }
}
