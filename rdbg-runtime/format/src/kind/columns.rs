//! The columns of the table of kinds, besides [`Access`](crate::Access) and
//! [`Tally`](crate::Tally).
//!
//! Code elsewhere asks these what an event does, and lists no kinds. A new primitive uses the
//! entries that are here where its rules allow, and adds its own where they do not.

/// What an event has to do with the value in its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Data {
    /// Nothing.
    None,
    /// Nothing, and the value in its record is for the merge and not for the user.
    Internal,
    /// It returns the value of a cell.
    Loads,
    /// It lets its thread see the value.
    Sees,
    /// It gives the object its first value, if the object has one.
    Creates,
    /// It overwrites a cell.
    Stores,
    /// It overwrites a cell, and returns what was there.
    Updates,
    /// It lends the value out, to be changed unseen.
    Lends,
    /// It records the value that its thread leaves behind, changed or not.
    Leaves,
}

/// What an event does to the state of its primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nothing beyond its access and its tally.
    None,
    /// It has no object.
    Local(Local),
    /// It is a stage in a thread's life.
    Life(Life),
    /// It is at a lock or a once.
    Hold(Hold),
    /// It is at a condition variable or a barrier.
    Waiters(Waiters),
    /// It is at a channel or a select.
    Queue(Queue),
    /// It is at an `Arc`.
    Handles(Handles),
}

/// What an event without an object does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Local {
    /// It gives a local a value.
    Sets,
    /// It enters or leaves functions.
    Flows,
    /// It lets time pass.
    Sleeps,
    /// It ends the process.
    Exits,
}

/// The stages of a thread's life that later events are linked to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Life {
    /// It creates the thread.
    Spawns,
    /// The thread's closure is over.
    Finishes,
    /// The thread is over, and so is its closure.
    Ends,
}

/// What an event does to the holders of a lock. The *owner* is the one that is more than a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// The holders stay as they are.
    Keeps,
    /// Its thread becomes the owner, and has the lock to itself.
    Locks,
    /// Its thread becomes the owner, and waits for the readers to leave.
    Claims,
    /// Its thread is now the owner, and lets readers in.
    Upgradable,
    /// Its thread becomes the owner of a once.
    Initialises,
    /// The owner drops its guard.
    Unlocks,
    /// It leaves the lock without an owner, and drops no guard.
    Frees,
    /// The owner becomes a reader.
    Downgrades,
    /// Its thread becomes a reader.
    Reads,
    /// A reader drops its guard.
    ReadUnlocks,
}

/// What an event does to the threads that wait at a condition variable or a barrier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waiters {
    /// Its thread joins them. If its value is `true`, it then wakes them all.
    Enters,
    /// Its thread leaves them without being woken.
    Quits,
    /// Its thread goes on after being woken.
    Resumes,
    /// It wakes the one at the position in its value, or else the oldest.
    WakesOne,
    /// It wakes them all.
    WakesAll,
    /// It would have woken some, and finds none.
    WakesNone,
}

/// What an event does to the messages in a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queue {
    /// It adds a message.
    Pushes,
    /// It adds a message, and discards the oldest.
    Displaces,
    /// It takes room for a message.
    Reserves,
    /// It adds a message in the room that was taken.
    Fills,
    /// It receives the oldest message. The version that it makes orders any later send.
    Pops,
    /// It receives the oldest message, and is linked to the send that takes its room.
    Vacates,
    /// It receives the oldest message, whose sender has waited for that.
    Accepts,
    /// It gives a message straight to a partner.
    Hands,
    /// It receives the message that was handed over at the position in its value.
    Collects,
    /// It drops the only receiver, and the messages with it.
    Closes,
    /// It drops a sender. Its value is `true` for the last.
    DropsSender,
    /// It drops a receiver. Its value is `true` for the last, or 1 if the messages outlive that.
    DropsReceiver,
    /// It registers a select. Its phrase is "wait to" and what the select wants to do.
    Watches,
    /// It leaves them alone, and a select may do it between two of its registrations.
    Probes,
}

/// What an event does to the handles of an `Arc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handles {
    /// It adds a strong handle.
    Adds,
    /// It removes a strong handle.
    Removes,
    /// It adds or removes a weak handle.
    Weak,
    /// It only looks at the counts.
    Counts,
}

/// What an operation waits for. That gives its link to an earlier event, tells which other orders
/// are races, and explains a hang.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    /// It never waits.
    None,
    /// Time must pass.
    Time,
    /// It is linked to the spawn of its thread.
    Spawn,
    /// It is linked to the end of a thread's closure.
    Finish,
    /// It is linked to the end of a thread.
    End,
    /// The thread's park token must be there.
    Token,
    /// The lock must have no owner.
    NoOwner,
    /// No writer may hold the lock, or have claimed it.
    NoWriter,
    /// No writer may hold the lock, though one may have claimed it.
    NoWriteLock,
    /// No writer may hold the lock, and one may have claimed it only while readers are in.
    NoLoneWriter,
    /// Its thread has claimed the lock, and the readers must have left.
    NoReaders,
    /// No initialiser may be running.
    NoInitialiser,
    /// An initialiser must have returned.
    Completion,
    /// It is linked to the notify that woke its thread.
    Notify,
    /// It is linked to the event by which another thread met its own, at a barrier or a rendezvous.
    Partner,
    /// The channel must have a message, or no sender.
    Message,
    /// It is linked to the event that handed it a message.
    Handover,
    /// The channel must have room, or no receiver.
    Room,
    /// The only receiver must be gone, if the send that it ends was waiting.
    Closure,
    /// Every sender must be gone.
    NoSenders,
    /// Another thread must wake its select.
    Selection,
    /// The other end of its pipe or socket must act. It waits only after an attempt that has failed.
    Peer,
    /// It leaves a waker and does not wait itself. Its task may then wait for several such at once.
    Wake,
}

/// What a plan decides about an event, besides when it happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Nothing.
    None,
    /// A counterfactual run may leave it without effect.
    Omit,
    /// Which waiter it wakes. A counterfactual run may also leave it without effect.
    Waiter,
    /// Which arm of a select it tries first.
    Arm,
    /// That its time runs out.
    Timeout,
    /// That its wait ends for no reason.
    Spurious,
    /// That it fails for no reason, where it could have been an update.
    Weak,
    /// Which old version it reads.
    Version,
}

/// Whose place in the source an event carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// Its own, so a breakpoint can stop there.
    Own,
    /// That of an earlier event: the first half of its operation, or the taking of its lock.
    Prior,
    /// None that matters: it is part of an async runtime's workings, and listings leave it out.
    Hidden,
}

/// The values for which an event has a label other than its phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// All of them, and no value too.
    Always,
    /// Any value.
    Any,
    /// A known value other than `()`.
    NotUnit,
    /// The value `true`.
    True,
}
