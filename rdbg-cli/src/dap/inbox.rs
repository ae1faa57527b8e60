//! Reads requests on a thread of its own, so that `pause` and `disconnect` reach a busy adapter.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{io, thread};

use serde_json::Value as Json;

use super::wire::{Editor, Request};
use crate::signals;

/// How long a request may go on once the editor has left.
const PATIENCE: Duration = Duration::from_secs(1);

/// The requests, in order. A `pause` among them is answered already.
pub struct Inbox {
    requests: Receiver<Request>,
    /// How many of them are pauses.
    pauses: Arc<AtomicUsize>,
}

impl Inbox {
    pub fn open(editor: Editor) -> Inbox {
        let (sender, requests) = mpsc::channel();
        let inbox = Inbox { requests, pauses: Arc::default() };
        let (pauses, interrupt) = (Arc::clone(&inbox.pauses), signals::interrupt_flag());
        thread::spawn(move || {
            while let Ok(Some(request)) = Request::read(&mut io::stdin().lock()) {
                if request.is("pause") {
                    editor.respond(&request, Ok(Json::Null));
                    pauses.fetch_add(1, SeqCst);
                    interrupt.store(true, SeqCst);
                }
                let is_last = request.is("disconnect");
                if sender.send(request).is_err() || is_last {
                    break;
                }
            }
            drop(sender);
            // More than once, since a program that ignores the first interrupt dies of the second.
            loop {
                thread::sleep(PATIENCE);
                interrupt.store(true, SeqCst);
            }
        });
        inbox
    }
}

impl Iterator for Inbox {
    type Item = Request;

    /// A pause interrupts every move that was asked for before it, and no other.
    fn next(&mut self) -> Option<Request> {
        let (request, interrupt) = (self.requests.recv().ok()?, signals::interrupt_flag());
        self.pauses.fetch_sub(usize::from(request.is("pause")), SeqCst);
        interrupt.store(false, SeqCst);
        interrupt.fetch_or(self.pauses.load(SeqCst) > 0, SeqCst);
        Some(request)
    }
}
