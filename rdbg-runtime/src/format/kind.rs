//! The kinds of event, and the rule by which each depends on the others at its object.

/// What sort of object an event is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after std's types")]
pub enum Class {
    Atomic,
    StaticMut,
    Mutex,
    RwLock,
    Condvar,
    Barrier,
    Once,
    Channel,
    /// A thread's life: spawned, started, ended, joined.
    Thread,
    /// The token that `unpark` gives and `park` takes.
    Token,
    /// What a `select!` chooses by, or waits for.
    Select,
    /// The handles of one `Arc` allocation.
    Arc,
}

impl Class {
    /// Every class, in the order of their codes.
    pub const ALL: [Class; 12] = {
        use Class::*;
        [
            Atomic, StaticMut, Mutex, RwLock, Condvar, Barrier, Once, Channel, Thread, Token,
            Select, Arc,
        ]
    };

    /// Whether objects of this class are bare memory, known only by their address.
    #[inline]
    pub fn is_cell(self) -> bool {
        matches!(self, Class::Atomic | Class::StaticMut)
    }
}

/// What an event does with the current version of its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Nothing.
    None,
    /// The version causes it, and every later version prevents it.
    Read,
    /// The version causes it, and it conflicts with any other event that replaces that version.
    Replace,
}

/// What an event does with its object's tally: changes that commute, such as readers coming and
/// going. Versions would order them, though neither needs the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tally {
    /// Nothing.
    None,
    /// It is such a change: a mark.
    Mark,
    /// The marks so far cause it, and any other mark prevents it.
    Count,
}

/// How an event of some kind depends on the other events at its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// Its part in the object's versions.
    pub access: Access,
    /// Its part in the object's tally.
    pub tally: Tally,
}

impl Rule {
    /// Whether it depends on its object and leaves it as it was.
    #[inline]
    pub fn only_looks(self) -> bool {
        use {Access::*, Tally::*};
        matches!((self.access, self.tally), (Read, Tally::None) | (Read | Access::None, Count))
    }

    /// Whether two events at one object, with these rules, give the same result in either order.
    pub fn commutes_with(self, other: Rule) -> bool {
        use {Access::*, Tally::*};
        !matches!((self.access, other.access), (Replace, Read | Replace) | (Read, Replace))
            && !matches!((self.tally, other.tally), (Mark, Count) | (Count, Mark))
    }
}

macro_rules! kinds {
    ($(#[doc = $doc:literal] $kind:ident $name:literal $access:ident $tally:ident;)*) => {
        /// What an event does. The order gives each its code in a recording.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Kind {
            $(#[doc = $doc] $kind,)*
        }

        impl Kind {
            /// Every kind, in the order of their codes.
            pub const ALL: &[Kind] = &[$(Kind::$kind),*];

            /// Its name in exports.
            pub fn name(self) -> &'static str {
                match self {
                    $(Kind::$kind => $name,)*
                }
            }

            /// How it depends on the other events at its object.
            #[inline]
            pub fn rule(self) -> Rule {
                match self {
                    $(Kind::$kind => Rule { access: Access::$access, tally: Tally::$tally },)*
                }
            }
        }
    };
}

kinds! {
    /// An object's initial value. The history derives it; no thread records it.
    Init "init" None None;

    /// A new local.
    Bind "assign" None None;
    /// An assignment to a local, or through one.
    Assign "assign" None None;
    /// A traced function is entered.
    Call "call" None None;
    /// A traced function is left.
    Return "return" None None;
    /// A panic, with its message.
    Panic "panic" None None;
    /// A sleep is over.
    Sleep "sleep" None None;
    /// The process exits, with its status.
    Exit "exit" None None;

    /// A thread is spawned.
    Spawn "spawn" None None;
    /// A thread's first event.
    Start "start" None None;
    /// A scoped thread's closure is over; its thread-local destructors are still to run.
    Finish "finish" None Mark;
    /// A thread's last event.
    End "end" None Mark;
    /// `join`, caused by the `End`.
    Join "join" None None;
    /// The end of a scope, for one of its threads, caused by the `Finish`.
    ScopeJoin "scope-join" None None;
    /// `is_finished`.
    Poll "poll" None Count;

    /// A load.
    Read "read" Read None;
    /// A store.
    Write "write" Replace None;
    /// A read-modify-write.
    Update "update" Replace None;
    /// A compare-exchange that found another value.
    Mismatch "read" Read None;

    /// A mutex is locked.
    Lock "lock" Replace None;
    /// A mutex or a write lock is released, with the value that it leaves.
    Unlock "unlock" Replace None;
    /// The same, by a panicking thread.
    Poison "poison" Replace None;
    /// An attempt on a lock that is held exclusively, or that a writer has claimed.
    Busy "busy" Read None;
    /// `get_mut` or `take`: the value may change unseen.
    Exclusive "write" Replace None;
    /// `is_poisoned`.
    CheckPoison "check-poison" Read None;
    /// `clear_poison`.
    ClearPoison "clear-poison" Replace None;

    /// A read lock is taken.
    ReadLock "read-lock" Read Mark;
    /// A read lock is released.
    ReadUnlock "read-unlock" None Mark;
    /// A writer starts to wait, which keeps new readers out.
    Claim "claim" Replace None;
    /// A write lock is taken.
    WriteLock "write-lock" Replace Count;
    /// A write lock becomes a read lock.
    Downgrade "downgrade" Replace Mark;
    /// A `try_write` that found readers.
    BusyReading "busy" Read Count;

    /// A thread starts to wait on a condition variable.
    Wait "wait" Replace None;
    /// `notify_one`, with the position of the waiter that it wakes.
    NotifyOne "notify" Replace None;
    /// `notify_all`.
    NotifyAll "notify" Replace None;
    /// A notify that found no waiter.
    NotifyNobody "notify" Read None;
    /// A wait ends, caused by its notify.
    Wake "wake" None None;
    /// A wait ends without a notify.
    WaitTimeout "timeout" Replace None;

    /// A thread reaches a barrier, and learns whether it is the last.
    Arrive "arrive" Replace None;
    /// A thread leaves a barrier, caused by the last arrival.
    Leave "leave" None None;

    /// An initialiser starts.
    Begin "begin" Replace None;
    /// An initialiser returns, with the value.
    Complete "write" Replace None;
    /// An initialiser panics.
    Abandon "poison" Replace None;
    /// A once is found complete.
    Get "read" Read None;
    /// A `wait` for a once is over.
    Await "read" Read None;
    /// A once is found incomplete.
    Unset "unset" Read None;

    /// A message is queued. With capacity c, receive k causes send k + c.
    Send "send" Replace None;
    /// A message is received, caused by its send.
    Receive "receive" None Mark;
    /// A send finds the receiver gone.
    Closed "disconnected" Read None;
    /// A `try_send` finds no room.
    Full "full" Read Count;
    /// A `try_recv` finds nothing.
    Empty "empty" Read Count;
    /// A `recv_timeout` finds nothing in time.
    ReceiveTimeout "timeout" Read Count;
    /// A receive finds every sender gone.
    Disconnected "disconnected" Read Count;
    /// A sender is dropped.
    DropSender "drop-sender" None Mark;
    /// The receiver is dropped.
    DropReceiver "drop-receiver" Replace None;

    /// A sender arrives at a rendezvous, with its message.
    Offer "send" Replace None;
    /// The receiver arrives at a rendezvous.
    Listen "listen" Replace None;
    /// The receiver leaves a rendezvous with a message.
    Take "receive" Replace None;
    /// The receiver leaves a rendezvous without one, at its timeout.
    GiveUp "timeout" Replace Count;
    /// A sender leaves a rendezvous, caused by the `Take`.
    Delivered "delivered" None None;

    /// A thread is given its token.
    Unpark "unpark" Replace None;
    /// A thread takes its token.
    Park "park" Replace None;
    /// A park ends without the token.
    ParkTimeout "timeout" Read None;

    /// A wait on a condition variable ends for no reason.
    SpuriousWake "wake" Replace None;
    /// A weak compare-exchange fails for no reason.
    SpuriousFailure "read" Read None;
    /// A counterfactual run leaves an operation without effect.
    Omitted "omitted" None None;

    /// `is_locked` finds nothing in the way.
    Free "free" Read Count;
    /// A look at a lock finds a writer in it, and no reader.
    BusyWriting "busy" Read Count;
    /// A recursive read lock is taken past a writer that waits for other readers.
    Overtake "read-lock" Replace Count;
    /// A writer's time runs out while readers are in.
    Withdraw "timeout" Replace Count;
    /// The same for an upgrade, which leaves the upgradable lock held.
    WithdrawUpgrade "timeout" Replace Count;
    /// An upgradable read lock is taken.
    UpgradableLock "upgradable-lock" Replace None;
    /// An upgradable read lock is released.
    UpgradableUnlock "upgradable-unlock" Replace None;
    /// A write lock becomes an upgradable read lock.
    Relent "downgrade" Replace None;
    /// A `notify_one` that has no choice of waiter.
    NotifyOldest "notify" Replace None;

    /// A message is queued in a channel that may have several receivers.
    Enqueue "send" Replace None;
    /// A message is received from it, caused by its send.
    Dequeue "receive" Replace None;
    /// A message is queued, and pushes the oldest out.
    Displace "send" Replace None;
    /// A select takes room for a message.
    Reserve "reserve" Replace None;
    /// The message is put there.
    Fill "send" Replace None;
    /// A send finds every receiver gone.
    Refused "disconnected" Read None;
    /// A receive finds every sender gone.
    Drained "disconnected" Read None;
    /// A look at how full it is.
    Measure "read" Read None;
    /// A sender is dropped, and learns whether it is the last.
    SenderGone "drop-sender" Replace None;
    /// The same for a receiver.
    ReceiverGone "drop-receiver" Replace None;
    /// A timer's message is received.
    Tick "receive" Replace None;

    /// A select chooses the arm that it tries first.
    Choose "choose" Read None;
    /// A select leaves its bell at a channel, to send.
    WatchSend "watch" Replace None;
    /// The same, to receive.
    WatchReceive "watch" Replace None;
    /// A select takes its bell back from a rendezvous.
    Unwatch "unwatch" Replace None;
    /// A thread finds another's bell at a rendezvous.
    Meet "meet" Replace None;
    /// A bell is rung.
    Ring "ring" Replace None;
    /// A ring comes too late.
    Missed "missed" Read None;
    /// A select hears its bell.
    Answer "wake" Read None;
    /// A select stops waiting for its bell.
    HangUp "timeout" Replace None;
    /// A message is handed to the partner at a rendezvous.
    Hand "send" Replace None;
    /// The partner collects it, caused by the `Hand` at the position that it gives.
    Collect "receive" None None;

    /// A strong handle is cloned.
    CloneArc "clone" None Mark;
    /// A strong handle is dropped, where it does not matter which goes last.
    DropArc "drop" None Mark;
    /// The same where it does, with whether it is the last. Marks cannot say "not the last".
    DropInTurn "drop" Replace None;
    /// `new_cyclic` returns the first strong handle.
    Construct "construct" None Mark;
    /// A weak handle is made.
    CloneWeak "clone-weak" None Mark;
    /// A weak handle is dropped.
    DropWeak "drop-weak" None Mark;
    /// `strong_count`, with the count.
    CountStrong "strong-count" Read Count;
    /// `weak_count`, with the count.
    CountWeak "weak-count" Read Count;
    /// A weak handle gives a strong one.
    Upgrade "upgrade" Replace Count;
    /// An upgrade finds no value.
    Gone "gone" Read Count;
    /// `get_mut` or `make_mut` finds no other handle.
    Unique "unique" Read Count;
    /// `get_mut`, `make_mut` or `try_unwrap` finds another.
    Shared "shared" Read Count;
    /// The last strong handle takes the value out.
    Unwrap "unwrap" Replace Count;
    /// `into_inner` leaves the value to another handle.
    Forgo "drop" Replace Count;
}

impl Kind {
    /// Whether it concerns its own thread alone, and so has no object.
    pub fn is_local(self) -> bool {
        use Kind::*;
        matches!(self, Bind | Assign | Call | Return | Panic | Sleep | Exit)
    }

    /// Whether its value is what its object holds from then on.
    pub fn gives_value(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Init | Write | Update | Unlock | Poison | Downgrade | Relent | Exclusive | Complete
        )
    }

    /// Whether its value is a message that it puts in a channel.
    pub fn sends(self) -> bool {
        use Kind::*;
        matches!(self, Send | Offer | Enqueue | Displace | Fill | Hand)
    }

    /// Whether it gets a message, from the event that it is linked to.
    pub fn receives(self) -> bool {
        use Kind::*;
        matches!(self, Receive | Take | Dequeue | Collect)
    }

    /// Whether its record also holds the value that it overwrote.
    #[inline]
    pub fn overwrites(self) -> bool {
        matches!(self, Kind::Write | Kind::Update)
    }
}
