//! Notices that a run depends on sequential consistency: threads share an atomic, and one of them
//! gives an ordering weaker than `SeqCst`.

use std::collections::BTreeMap;

use super::Request;
use crate::format::columns::Data;
use crate::format::{Assumption, Kind, ThreadKey};
use crate::log::{At, assumptions};

#[derive(Default)]
pub(super) struct Orderings {
    /// How each atomic has been used, by its address.
    atomics: BTreeMap<u64, Use>,
    is_noted: bool,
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
        let data = request.operation.kind.row().data;
        let is_atomic = matches!(data, Data::Loads | Data::Stores | Data::Updates);
        let Some(object) = request.object.filter(|_| is_atomic && !self.is_noted) else { return };
        let unused =
            Use { first_thread: thread, is_shared: false, is_written: false, weak_at: None };
        let atomic = self.atomics.entry(object).or_insert(unused);
        atomic.is_shared |= atomic.first_thread != thread;
        atomic.is_written |= kind.overwrites();
        atomic.weak_at =
            atomic.weak_at.or(request.operation.is_weak.then_some(request.operation.at));
        if let Use { is_shared: true, is_written: true, weak_at: Some(at), .. } = *atomic {
            let place = at.place().map(|it| format!("{}:{}", it.file, it.line));
            assumptions::note(Assumption::SequentialConsistency, &place.unwrap_or_default());
            self.is_noted = true;
        }
    }
}
