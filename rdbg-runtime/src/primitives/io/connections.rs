//! What happens at an address: binding it, connecting and accepting, and sending it a datagram.

use std::ffi::c_int;

use super::endpoint::Call;
use super::state::State;
use super::{Endpoint, Inside, Outside, Sort, addresses, apply, failure, next_origin};
use crate::format::Kind;
use crate::os::io::{self, Address, Errno, Message, ready};
use crate::recorder::objects::gate::Done;

/// A handshake on this machine that takes more milliseconds than this has met a full backlog.
const LONGEST_HANDSHAKE: c_int = 200;

/// What a `connect` has led to.
pub(crate) enum Connection {
    Inside(Endpoint),
    Outside,
    /// It was refused.
    None,
}

impl State {
    fn takes(&self, destination: &Address) -> bool {
        self.bound.as_ref().is_some_and(|bound| addresses::reaches(destination, bound))
    }
}

impl Endpoint {
    /// Has a socket take what comes to `address`, by `call`. This is the object of that address.
    pub fn open(
        &self,
        address: Address,
        call: impl FnOnce() -> io::Result<usize>,
    ) -> Inside<io::Result<usize>> {
        let mut is_shared = false;
        let result = apply(&self.gate, Kind::Listen, |state| {
            call().map_or_else(failure, |status| {
                is_shared = state.bound.replace(address).is_some();
                state.ends = Default::default();
                Done::new(Kind::Listen, Ok(status))
            })
        })?;
        // Only the kernel knows which of two sockets at one port gets what.
        if is_shared {
            self.expose();
        }
        Ok(result)
    }

    /// Connects `fd` to `destination`, of which this is the object, by `call`. There is no result
    /// if the call has to be made again, to wait for real.
    pub fn connect(
        &self,
        fd: c_int,
        destination: &Address,
        call: impl Fn() -> io::Result<usize>,
    ) -> Inside<(Option<io::Result<usize>>, Connection)> {
        let sort = if destination.port().is_some() { Sort::Tcp } else { Sort::UnixStream };
        let (client, mut watchers) = (Endpoint::with_origin(sort, next_origin()), Vec::new());
        let (result, connection) = apply(&self.gate, Kind::Connect, |state| {
            let (result, is_connected) = shake_hands(fd, call);
            match is_connected {
                Some(true) if state.takes(destination) => {
                    let port = Address::of(fd).and_then(|address| address.port());
                    state.backlog.push_back((port, client.peer()));
                    state.ends[0].unread += 1;
                    watchers = state.watchers_of(0, ready::READ);
                    Done::new(Kind::Connect, (result, Connection::Inside(client)))
                }
                Some(false) => Done::new(Kind::Unanswered, (result, Connection::None)),
                Some(true) | None => Done::new(Kind::Connect, (result, Connection::Outside)),
            }
        })?;
        self.ring(watchers);
        if let Connection::Outside = connection {
            self.expose();
        }
        Ok((result, connection))
    }

    /// Accepts a connection at `fd` by `call`, and gives its end unless the client is outside.
    pub fn accept(
        &self,
        fd: c_int,
        call: impl Fn() -> io::Result<usize>,
    ) -> Inside<io::Result<(usize, Option<Endpoint>)>> {
        self.persist(
            Call { kind: Kind::Accept, fd, wanted: ready::READ, may_wait: true },
            |state, _| {
                let accepted =
                    match state.insist((0, fd), ready::READ, || io::without_blocking(fd, &call)) {
                        Err(Errno::AGAIN) => return None,
                        Err(error) => return Some(failure(error)),
                        Ok(accepted) => accepted,
                    };
                let position = match Address::of_peer(accepted as c_int).and_then(|it| it.port()) {
                    None if io::has_own_peer(accepted as c_int) => Some(0),
                    port => state.backlog.iter().position(|it| port.is_some() && it.0 == port),
                };
                let connection = position.and_then(|at| state.backlog.remove(at)).map(|it| it.1);
                state.ends[0].unread = state.backlog.len();
                state.has_stranger |= connection.is_none();
                Some(Done::new(Kind::Accept, Ok((accepted, connection))))
            },
        )
    }

    /// Sends `message` from `fd` to `destination`, of which this is the object.
    pub fn deliver(
        &self,
        fd: c_int,
        destination: &Address,
        message: &mut Message<'_>,
    ) -> Inside<io::Result<usize>> {
        let (mut watchers, mut is_full) = (Vec::new(), false);
        let result = apply(&self.gate, Kind::Transmit, |state| {
            if !state.takes(destination) {
                return Done::new(Kind::Unanswered, Err(Outside));
            }
            match message.send(fd, true, usize::MAX) {
                Err(Errno::AGAIN) => {
                    is_full = true;
                    Done::new(Kind::NotReady, Err(Outside))
                }
                Err(error) => failure(error).map(Ok),
                Ok(size) => {
                    self.peer().count_written(state, size);
                    watchers = state.watchers_of(0, ready::READ);
                    Done::new(Kind::Transmit, Ok(Ok(size))).with(self.show(message, 0))
                }
            }
        })?;
        self.ring(watchers);
        // The kernel does not tell a sender that is not connected when there is room again.
        if is_full {
            self.expose();
        }
        result
    }
}

/// Connects `fd` by `call`, and waits a little for the answer. It gives what the program is to see,
/// and whether the socket is connected; either of them only if that is known by now.
fn shake_hands(
    fd: c_int,
    call: impl Fn() -> io::Result<usize>,
) -> (Option<io::Result<usize>>, Option<bool>) {
    let is_blocking = io::is_blocking(fd);
    let result = io::without_blocking(fd, || match call() {
        Err(Errno::IN_PROGRESS) => {
            io::poll(fd, ready::WRITE, LONGEST_HANDSHAKE);
            // A second call tells how the first has ended.
            if is_blocking { call() } else { Err(Errno::IN_PROGRESS) }
        }
        result => result,
    });
    let is_connected = match result {
        Err(Errno::IN_PROGRESS) => match io::poll(fd, ready::WRITE, 0) {
            0 => None,
            events => Some(events & ready::ALWAYS == 0),
        },
        Err(Errno::AGAIN | Errno::ALREADY) => None,
        result => Some(result.is_ok()),
    };
    (Some(result).filter(|_| is_connected.is_some() || !is_blocking), is_connected)
}
