//! Reading and writing: bytes, datagrams and the count of an `eventfd`.

use std::cell::Cell;
use std::ffi::c_int;
use std::time::Duration;

use super::endpoint::Call;
use super::poller::Watcher;
use super::state::{Sort, State};
use super::{Endpoint, Inside, Outside, failure, unrecorded};
use crate::format::{Kind, Value};
use crate::log::assumptions::{self, Contact};
use crate::os::io::{self, Errno, Message, ready};
use crate::recorder::objects::gate::Done;
use crate::recorder::{Wait, thread};

/// How many bytes of a transfer its event shows.
const SHOWN: usize = 64;
/// No buffer of the kernel's is so small that one write of fewer bytes than this fills it.
const NEVER_FULL: usize = 512;
/// TCP has room for this many bytes at the reader, so a peek can wait for them all to arrive.
const SMALLEST_WINDOW: usize = 1024;
/// With its default settings, Linux lets TCP hold more bytes than this for a reader on the same host.
const WINDOW: usize = 2 << 20;
/// How long a writer that has filled that window waits for its reader.
const CATCHING_UP: Duration = Duration::from_millis(100);

impl Endpoint {
    /// Reads from `fd` into `message`.
    pub fn read(&self, fd: c_int, message: &mut Message<'_>) -> Inside<io::Result<usize>> {
        let is_whole = self.sort.is_stream() && message.waits_for_all();
        in_parts(message, is_whole, |message| {
            let kind = if message.is_peek() { Kind::Peek } else { Kind::Consume };
            let call = Call { kind, fd, wanted: ready::READ, may_wait: message.may_wait() };
            self.persist(call, |state, watchers| {
                let start = message.done();
                let size = match self.take_in(state, fd, message) {
                    Err(Errno::AGAIN) => return None,
                    Err(error) => return Some(failure(error)),
                    Ok(0) if self.sort.is_stream() => {
                        return Some(Done::new(Kind::EndOfFile, Ok(0)));
                    }
                    Ok(size) => size,
                };
                if kind == Kind::Consume && self.count_read(state, size) {
                    *watchers = state.watchers_of(state.peer(self.end), ready::WRITE);
                }
                Some(Done::new(kind, Ok(size)).with(self.show(message, start)))
            })
        })
    }

    /// Writes `message` to `fd`.
    pub fn write(&self, fd: c_int, message: &mut Message<'_>) -> Inside<io::Result<usize>> {
        let call =
            Call { kind: Kind::Transmit, fd, wanted: ready::WRITE, may_wait: message.may_wait() };
        in_parts(message, self.sort.is_stream(), |message| {
            if self.sort == Sort::Tcp
                && let Some(result) = self.write_paced(call, message)?
            {
                return Ok(result);
            }
            self.persist(call, |state, watchers| {
                self.put_out(state, watchers, fd, message, usize::MAX)
            })
        })
    }

    /// How much TCP holds varies from run to run. So a writer with no timeout stays within a window
    /// that always fits. If the reader does not catch up soon, it may be waiting for this writer,
    /// which then gives no result and leaves it to the kernel from then on.
    fn write_paced(
        &self,
        call: Call,
        message: &mut Message<'_>,
    ) -> Inside<Option<io::Result<usize>>> {
        let (peer, key, is_held) = (1 - self.end, thread::key(), Cell::new(false));
        let patience = || if is_held.get() { Wait::For(CATCHING_UP) } else { call.patience() };
        let is_ready = |state: &State| match is_held.get() {
            true => state.ends[peer].unread <= WINDOW / 2 || state.ends[peer].is_closed,
            false => call.is_ready(state, self.end),
        };
        let result = self.persist_with(call.kind, patience, is_ready, |state, watchers| {
            let room = WINDOW.saturating_sub(state.ends[peer].unread);
            let is_paced = room < message.size() - message.done()
                && !state.ends[peer].is_closed
                && !state.unpaced.contains(&key)
                && call.patience() == Wait::Forever;
            is_held.set(is_paced && room == 0);
            let most = if is_paced { room } else { usize::MAX };
            (most > 0).then(|| self.put_out(state, watchers, call.fd, message, most))?
        })?;
        if is_held.get() {
            unrecorded(&self.gate, |state| state.unpaced.push(key));
        }
        Ok(Some(result).filter(|_| !is_held.get()))
    }

    /// Writes up to `most` bytes, unless there is no room.
    fn put_out(
        &self,
        state: &mut State,
        watchers: &mut Vec<Watcher>,
        fd: c_int,
        message: &mut Message<'_>,
        most: usize,
    ) -> Option<Done<io::Result<usize>>> {
        let start = message.done();
        let send = || message.send(fd, self.sort.is_socket(), most);
        let size = match state.insist((self.end, fd), ready::WRITE, send) {
            Err(Errno::AGAIN) => return None,
            Err(error) => return Some(failure(error)),
            Ok(size) => size,
        };
        *watchers = match state.ends[state.peer(self.end)].is_closed {
            // The peer's kernel answers with a reset.
            true => state.watchers.clone(),
            false => state.watchers_of(state.peer(self.end), ready::READ),
        };
        self.count_written(state, size);
        Some(Done::new(Kind::Transmit, Ok(size)).with(self.show(message, start)))
    }

    /// Takes all that has been written and fits, however much of it the kernel has delivered so far.
    fn take_in(
        &self,
        state: &mut State,
        fd: c_int,
        message: &mut Message<'_>,
    ) -> io::Result<usize> {
        let (start, place) = (message.done(), (self.end, fd));
        let due = match self.sort {
            Sort::Tcp => message.size().min(start + state.ends[self.end].unread),
            _ => 0,
        };
        if message.is_peek() {
            return state.insist(place, ready::READ, || {
                message.rewind();
                match message.receive(fd, true)? {
                    size if (1..due.min(SMALLEST_WINDOW)).contains(&size) => Err(Errno::AGAIN),
                    size => Ok(size),
                }
            });
        }
        loop {
            let last = state.insist(place, ready::READ, || match self.sort {
                Sort::Tcp => message.receive_from_tcp(fd),
                sort => message.receive(fd, sort.is_socket()),
            });
            if !matches!(last, Ok(1..)) || message.done() >= due {
                return if message.done() > start { Ok(message.done() - start) } else { last };
            }
        }
    }

    /// Tells whether the read may have made room for a writer that had none.
    fn count_read(&self, state: &mut State, size: usize) -> bool {
        let end = &mut state.ends[self.end];
        let may_have_been_full = end.writes > 1 || end.unread >= NEVER_FULL;
        let taken = if self.sort == Sort::EventFd { end.unread } else { self.units(size) };
        state.has_stranger |= taken > end.unread;
        end.unread = end.unread.saturating_sub(taken);
        end.writes = if end.unread == 0 { 0 } else { end.writes.max(2) };
        state.update_count();
        count_progress();
        may_have_been_full || !self.sort.is_stream()
    }

    pub(super) fn count_written(&self, state: &mut State, size: usize) {
        let peer = state.peer(self.end);
        state.ends[peer].unread += self.units(size);
        state.ends[peer].writes += 1;
        state.ends[peer].has_had_write = true;
        count_progress();
    }

    fn units(&self, size: usize) -> usize {
        if self.sort.is_stream() { size } else { 1 }
    }

    /// The bytes of `message` from `start` on, as an event's value.
    pub(super) fn show(&self, message: &Message<'_>, start: usize) -> Value<'static> {
        let (mut buffer, size) = ([0; SHOWN], message.done() - start);
        let shown = message.copy_from(start, &mut buffer);
        if let (Sort::EventFd, Some(count)) = (self.sort, shown.first_chunk()) {
            return Value::unsigned(u64::from_ne_bytes(*count));
        }
        // There is room for the quotes and a few escapes.
        let mut text = String::with_capacity(shown.len() + 16);
        text += "b\"";
        shown.escape_ascii().for_each(|byte| text.push(byte.into()));
        text.push('"');
        if size > shown.len() {
            text += &format!("… ({size} bytes)");
        }
        Value::Text(text.into())
    }
}

/// A loop that moves the same bytes again and again is at work, and is no livelock.
fn count_progress() {
    assumptions::count_outside_call(Contact::Brief);
}

/// Does `part` once, or again until `message` `is_whole`. As in the kernel, whatever ends that
/// early is not reported if some bytes have been moved.
fn in_parts(
    message: &mut Message<'_>,
    is_whole: bool,
    mut part: impl FnMut(&mut Message<'_>) -> Inside<io::Result<usize>>,
) -> Inside<io::Result<usize>> {
    loop {
        match part(message) {
            Ok(Ok(1..)) if is_whole && message.done() < message.size() => {}
            Ok(_) | Err(Outside) if message.done() > 0 && is_whole => {
                return Ok(Ok(message.done()));
            }
            outcome => return outcome,
        }
    }
}
