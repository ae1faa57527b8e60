//! Watches the addresses at which someone outside the process may call a task.
//!
//! The program's own connections there are recorded as usual, so the runtime's `epoll` must not
//! report them too. A thread that is not recorded looks now and then instead. As long as it is
//! there, no wait counts as a deadlock.

use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::Duration;

use crate::os::{self, hold};
use crate::primitives::io::Endpoint;
use crate::recorder::thread;
use crate::scheduler;

const PERIOD: Duration = Duration::from_millis(10);

type Watch = (Endpoint, Arc<Waker>);

/// None while no thread looks.
static WATCHED: Mutex<Option<Vec<Watch>>> = Mutex::new(None);

/// Wakes `waker` once someone outside has called at `endpoint`.
pub(super) fn watch(endpoint: &Endpoint, waker: Arc<Waker>) {
    let mut watched = hold(&WATCHED);
    if watched.is_none() && std::thread::Builder::new().spawn(look).is_err() {
        return;
    }
    let watched = watched.get_or_insert_default();
    if !watched.iter().any(|it| Arc::ptr_eq(&it.1, &waker)) {
        watched.push((endpoint.clone(), waker));
    }
}

pub(super) fn forget(waker: &Arc<Waker>) {
    hold(&WATCHED).iter_mut().for_each(|all| all.retain(|it| !Arc::ptr_eq(&it.1, waker)));
}

fn look() {
    thread::retire();
    loop {
        os::sleep(PERIOD);
        let mut watched = hold(&WATCHED);
        let Some(all) = watched.as_mut().filter(|all| !all.is_empty()) else {
            return *watched = None;
        };
        let called =
            Vec::from_iter(all.extract_if(.., |it| !it.0.is_public() || it.0.has_caller()));
        drop(watched);
        // A waker of an address that is public no longer has been woken by whoever changed that.
        for (_, waker) in called.iter().filter(|it| it.0.is_public()) {
            waker.wake_by_ref();
            scheduler::look_again();
        }
    }
}
