//! What is known of a pipe, a connection, an `eventfd` or an address, besides what the kernel keeps.

use std::collections::VecDeque;
use std::ffi::c_int;

use super::poller::{Target, Watcher};
use super::{Endpoint, Exposable, Exposure};
use crate::format::{Class, ThreadKey};
use crate::os::io::{self, Address, Errno, ready};
use crate::recorder::objects::gate::Primitive;

/// For how many milliseconds the kernel may lag behind what the events have promised.
const LONGEST_LAG: u32 = 2000;
/// A datagram that takes this many milliseconds is taken to have been dropped.
const LONGEST_FLIGHT: u32 = 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sort {
    /// Its first end reads, and its second writes.
    Pipe,
    /// It has one end, which is its own peer.
    EventFd,
    Tcp,
    UnixStream,
    /// A `socketpair` of datagram sockets.
    DatagramPair,
    /// An address that takes connections. Its first end is the listener, and its second stands for
    /// all that connect.
    Listener,
    /// An address that takes datagrams, with ends like a listener's.
    Mailbox,
}

impl Sort {
    pub fn is_socket(self) -> bool {
        !matches!(self, Sort::Pipe | Sort::EventFd)
    }

    pub fn is_stream(self) -> bool {
        matches!(self, Sort::Pipe | Sort::Tcp | Sort::UnixStream)
    }

    pub fn is_address(self) -> bool {
        matches!(self, Sort::Listener | Sort::Mailbox)
    }
}

pub(super) struct State {
    pub sort: Sort,
    origin: Option<u64>,
    pub ends: [End; 2],
    pub watchers: Vec<Watcher>,
    exposure: Exposure,
    /// Whether the kernel has shown that someone else uses it, so that it must be exposed.
    pub has_stranger: bool,
    /// For TCP: the threads that write as much as the kernel takes.
    pub unpaced: Vec<Option<ThreadKey>>,
    /// For an address: what is bound to it now, and whether someone outside may know it.
    pub bound: Option<Address>,
    pub is_public: bool,
    /// For a listener: the connections to accept, each with the port of its client.
    pub backlog: VecDeque<(Option<u16>, Endpoint)>,
}

#[derive(Default)]
pub(super) struct End {
    pub descriptors: Vec<c_int>,
    pub is_closed: bool,
    /// Whether its peer will send no more, or it has shut down for reading.
    pub is_at_end: bool,
    /// How many bytes, datagrams or connections wait for it.
    pub unread: usize,
    /// How many writes have come since it last had nothing to read.
    pub writes: usize,
    /// Whether any has come, which shows that its peer does not write by raw system calls.
    pub has_had_write: bool,
}

impl Primitive for State {
    const CLASS: Class = Class::Socket;
    const IS_POLLED: bool = true;

    fn class(&self) -> Class {
        match self.sort {
            Sort::Pipe => Class::Pipe,
            Sort::EventFd => Class::EventFd,
            Sort::Listener => Class::Listener,
            Sort::Tcp | Sort::UnixStream | Sort::DatagramPair | Sort::Mailbox => Class::Socket,
        }
    }

    fn origin(&self) -> Option<u64> {
        self.origin
    }

    fn has_hope(&self) -> bool {
        self.is_public && self.bound.is_some()
    }
}

impl Exposable for State {
    fn exposure(&mut self) -> &mut Exposure {
        &mut self.exposure
    }

    fn is_exposed(&self) -> bool {
        self.exposure.0.is_some()
    }
}

impl State {
    pub fn new(sort: Sort, origin: Option<u64>) -> State {
        State {
            sort,
            origin,
            ends: Default::default(),
            watchers: Vec::new(),
            exposure: Exposure::default(),
            has_stranger: false,
            unpaced: Vec::new(),
            bound: None,
            is_public: false,
            backlog: VecDeque::new(),
        }
    }

    pub fn peer(&self, end: usize) -> usize {
        if self.sort == Sort::EventFd { end } else { 1 - end }
    }

    /// What `end`, which `fd` refers to, is ready for.
    pub fn readiness(&self, end: usize, fd: c_int) -> u32 {
        self.promised(end) | io::poll(fd, ready::ANY, 0)
    }

    /// Which of the `wanted` events that is, and of those that are always reported. While both ends
    /// of a connection are open, its events tell whether there is something to read, which spares a
    /// system call.
    pub fn readiness_for(&self, end: usize, fd: c_int, wanted: u32) -> u32 {
        let is_known = self.sort == Sort::Tcp
            && wanted & !(ready::READ | ready::READ_HUNG_UP) == 0
            && self.ends[end].has_had_write
            && !self.ends.iter().any(|it| it.is_closed || it.is_at_end);
        let found = if is_known { self.promised(end) } else { self.readiness(end, fd) };
        found & (wanted | ready::ALWAYS)
    }

    /// What the events so far make `end` ready for, even if the kernel lags: TCP may still have
    /// bytes on their way, and a child holds every descriptor until it has executed its program.
    fn promised(&self, end: usize) -> u32 {
        let (own, peer) = (&self.ends[end], &self.ends[self.peer(end)]);
        let when = |holds: bool, events: u32| if holds { events } else { 0 };
        let at_end = when(own.is_at_end, ready::READ | ready::READ_HUNG_UP);
        match self.sort {
            Sort::Tcp => {
                let has_room = peer.unread == 0 || peer.is_closed;
                at_end | when(own.unread > 0, ready::READ) | when(has_room, ready::WRITE)
            }
            Sort::UnixStream => at_end | when(peer.is_closed, ready::WRITE),
            Sort::Pipe => when(peer.is_closed, [ready::HUNG_UP, ready::ERROR][end]),
            Sort::Listener | Sort::Mailbox => when(own.unread > 0, ready::READ),
            Sort::EventFd | Sort::DatagramPair => 0,
        }
    }

    /// Makes `call`, which fails with `EAGAIN` unless `end` is ready for `wanted`. If that has been
    /// promised, it lets the kernel catch up.
    pub fn insist<R>(
        &mut self,
        (end, fd): (usize, c_int),
        wanted: u32,
        mut call: impl FnMut() -> io::Result<R>,
    ) -> io::Result<R> {
        for _ in 0..if self.sort == Sort::Mailbox { LONGEST_FLIGHT } else { LONGEST_LAG } {
            match call() {
                Err(Errno::AGAIN) if self.promised(end) & (wanted | ready::ALWAYS) != 0 => {}
                result => return result,
            }
            if self.sort == Sort::Tcp {
                io::acknowledge(fd);
            }
            io::poll(fd, wanted, 1);
        }
        self.ends[end].unread = 0;
        self.has_stranger |= self.sort != Sort::Mailbox;
        Err(Errno::AGAIN)
    }

    /// Whether the kernel has something for `end` that no event has brought: a caller from outside,
    /// or what a raw system call has written.
    pub fn has_unexpected_input(&self, end: usize) -> bool {
        let End { descriptors, unread, is_at_end, .. } = &self.ends[end];
        let is_readable = |&fd| io::poll(fd, ready::READ, 0) & ready::READ != 0;
        *unread == 0 && !is_at_end && descriptors.first().is_some_and(is_readable)
    }

    /// Asks the kernel whether an `eventfd` has a count, which it may have had from its start.
    pub fn update_count(&mut self) {
        if self.sort == Sort::EventFd {
            self.ends[0].unread = 0;
            self.ends[0].unread = self.has_unexpected_input(0).into();
        }
    }

    /// The watchers that wait for `end` to become ready for `events`. Tasks then wait no longer.
    pub fn watchers_of(&mut self, end: usize, events: u32) -> Vec<Watcher> {
        let waits = |it: &Watcher| it.end == end && it.events & events != 0;
        let found = self.watchers.iter().filter(|it| waits(it)).cloned().collect();
        self.watchers.retain(|it| !waits(it) || matches!(it.target, Target::Poller(..)));
        found
    }
}
