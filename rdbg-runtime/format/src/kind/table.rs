//! The table of kinds: one row for each, grouped by primitive.
//!
//! A row has a kind's code, its variant and its name in exports; then one entry for each of the
//! [columns](super::columns), where `-` is `None`; and last its wording. The wording is a phrase
//! with `_` for the object, and then any labels that take its place, with `$` for the value.
//!
//! A group names the enum of its rows' roles, or `_` if they have none. A code is never changed or
//! used again. Version 1 of the format has the codes up to 110, and new ones count on from the
//! greatest.

kinds! {
    Local {
    // Events that concern their own thread alone.
    //                               access tally data role   needs decision site
    /// A new local.
      1 Bind         "assign"        -      -     -    Sets   -     -        Own   "set a local";
    /// An assignment to a local, or through one.
      2 Assign       "assign"        -      -     -    Sets   -     -        Own   "set a local";
    /// A traced function is entered.
      3 Call         "call"          -      -     -    Flows  -     -        Own   "call a function", Always "call _";
    /// A traced function is left.
      4 Return       "return"        -      -     -    Flows  -     -        Prior "return", NotUnit "return $ from _", Always "return from _";
    /// A panic, with its message.
      5 Panic        "panic"         -      -     -    Flows  -     -        Own   "panic", Always "panic: $";
    /// `resume_unwind` passes a panic on, with its message.
    129 ResumeUnwind "resume-unwind" -      -     -    Flows  -     -        Own   "pass a panic on";
    /// A sleep is over.
      6 Sleep        "sleep"         -      -     -    Sleeps Time  Timeout  Own   "sleep";
    /// The process exits, with its status.
      7 Exit         "exit"          -      -     -    Exits  -     -        Own   "exit", Always "exit $";
    }

    Life {
    // The life of a thread.
    //                         access tally data     role     needs  decision site
    /// A thread is spawned.
      8 Spawn     "spawn"      -      -     -        Spawns   -      -        Own   "spawn _";
    /// A thread's first event.
      9 Start     "start"      -      -     -        -        Spawn  -        Prior "start";
    /// A thread's closure is over; its thread-local destructors are still to run.
     10 Finish    "finish"     -      Mark  Internal Finishes -      -        Own   "finish its closure";
    /// A thread's last event.
     11 End       "end"        -      Mark  -        Ends     -      -        Own   "end";
    /// `join`, caused by the `End`.
     12 Join      "join"       -      -     -        -        End    -        Own   "join _";
    /// The end of a scope, for one of its threads, caused by the `Finish`.
     13 ScopeJoin "scope-join" -      -     -        -        Finish -        Own   "join _ at the end of the scope";
    /// `is_finished`.
     14 Poll      "poll"       -      Count -        -        -      -        Own   "poll _", True "find _ finished", Always "find _ running";
    }

    _ {
    // Parking. The first three have the value `true` where std does them, and not the program.
    //                        access  tally data role needs decision site
    /// A thread is given its token.
     60 Unpark      "unpark"  Replace -     -    -    -     -        Own  "give _", True "get _ from the scope's last thread";
    /// A thread takes its token.
     61 Park        "park"    Replace -     -    -    Token -        Own  "take _", True "use up _ in the wait";
    /// A park ends without the token.
     62 ParkTimeout "timeout" Read    -     -    -    -     Timeout  Own  "stop parking, without _", True "wait without _";
    /// A thread finds that it has to wait in a channel or a scope, where std parks it.
    128 Block       "block"   Read    Count -    -    -     -        Own  "start to wait for _";

    // Any object.
    //                    access tally data    role needs decision site
    /// An object's initial value. The history derives it; no thread records it.
      0 Init    "init"    -      -     Creates -    -     -        Prior "create _", Always "new _";
    /// A counterfactual run leaves an operation without effect.
     65 Omitted "omitted" -      -     -       -    -     -        Own   "leave _ alone";

    // Atomics and `static mut`s.
    //                           access  tally data    role needs decision site
    /// A load.
     15 Read            "read"   Read    -     Loads   -    -     -        Own  "read _", Any "read _: $";
    /// A store.
     16 Write           "write"  Replace -     Stores  -    -     Omit     Own  "write _";
    /// A read-modify-write.
     17 Update          "update" Replace -     Updates -    -     Omit     Own  "update _";
    /// A compare-exchange that found another value.
     18 Mismatch        "read"   Read    -     Sees    -    -     -        Own  "read _", Always "fail to swap _: it is $";
    /// A weak compare-exchange fails for no reason.
     64 SpuriousFailure "read"   Read    -     -       -    -     Weak     Own  "fail spuriously to swap _";
    }

    Hold {
    // Mutexes, and what read-write locks share with them.
    //                             access  tally data   role    needs   decision site
    /// A mutex is locked.
     19 Lock        "lock"         Replace -     Sees   Locks   NoOwner -        Own   "lock _";
    /// A mutex or a write lock is released, with the value that it leaves.
     20 Unlock      "unlock"       Replace -     Leaves Unlocks -       -        Prior "unlock _";
    /// A panicking thread releases a mutex or a write lock.
     21 Poison      "poison"       Replace -     Leaves Unlocks -       -        Prior "poison _";
    /// An attempt finds a lock held exclusively, or claimed by a writer.
     22 Busy        "busy"         Read    -     -      Keeps   -       -        Own   "find _ locked";
    /// `get_mut` or `take`: the value may change unseen.
     23 Exclusive   "write"        Replace -     Lends  Frees   -       -        Own   "write _";
    /// `is_poisoned`.
     24 CheckPoison "check-poison" Read    -     -      Keeps   -       -        Own   "check _ for poison";
    /// `clear_poison`.
     25 ClearPoison "clear-poison" Replace -     -      Keeps   -       -        Own   "clear the poison of _";
    /// `is_locked` finds nothing in the way.
     66 Free        "free"         Read    Count -      Keeps   -       -        Own   "find _ free";

    // Read-write locks.
    //                                       access  tally data   role        needs       decision site
    /// A read lock is taken.
     26 ReadLock         "read-lock"         Read    Mark  Sees   Reads       NoWriter    -        Own   "read-lock _";
    /// A recursive read lock is taken. Had a writer been waiting, it would be an `Overtake`.
    130 RecursiveRead    "read-lock"         Read    Mark  Sees   Reads       NoLoneWriter -        Own   "read-lock _";
    /// A recursive read lock is taken past a writer that waits for other readers.
     68 Overtake         "read-lock"         Replace Count Sees   Reads       NoWriteLock -        Own   "read-lock _";
    /// A read lock is released.
     27 ReadUnlock       "read-unlock"       -       Mark  -      ReadUnlocks -           -        Prior "read-unlock _";
    /// A writer starts to wait, which keeps new readers out.
     28 Claim            "claim"             Replace -     -      Claims      NoOwner     -        Own   "queue to write _";
    /// A write lock is taken.
     29 WriteLock        "write-lock"        Replace Count Sees   Locks       NoReaders   -        Own   "write-lock _";
    /// A write lock becomes a read lock.
     30 Downgrade        "downgrade"         Replace Mark  Leaves Downgrades  -           -        Own   "downgrade _";
    /// A `try_write` that found readers.
     31 BusyReading      "busy"              Read    Count -      Keeps       -           -        Own   "find _ read-locked";
    /// A look at a lock finds a writer in it, and no reader.
     67 BusyWriting      "busy"              Read    Count -      Keeps       -           -        Own   "find _ write-locked";
    /// A writer's time runs out while readers are in.
     69 Withdraw         "timeout"           Replace Count -      Frees       -           Timeout  Own   "time out on writing _";
    /// An upgrade's time runs out, which leaves the upgradable lock held.
     70 WithdrawUpgrade  "timeout"           Replace Count -      Upgradable  -           Timeout  Own   "time out on upgrading _";
    /// An upgradable read lock is taken.
     71 UpgradableLock   "upgradable-lock"   Replace -     Sees   Upgradable  NoOwner     -        Own   "read-lock _ to upgrade";
    /// An upgradable read lock is released.
     72 UpgradableUnlock "upgradable-unlock" Replace -     -      Unlocks     -           -        Prior "read-unlock _ without upgrading";
    /// A write lock becomes an upgradable read lock.
     73 Relent           "downgrade"         Replace -     Leaves Upgradable  -           -        Own   "downgrade _";

    // `Once`, `OnceLock` and `LazyLock`.
    //                    access  tally data    role        needs         decision site
    /// An initialiser starts.
     40 Begin    "begin"  Replace -     -       Initialises NoInitialiser -        Own   "initialise _";
    /// An initialiser returns, with the value.
     41 Complete "write"  Replace -     Creates Frees       -             -        Prior "complete _";
    /// An initialiser panics.
     42 Abandon  "poison" Replace -     -       Frees       -             -        Prior "poison _";
    /// A once is found complete.
     43 Get      "read"   Read    -     Sees    Keeps       NoInitialiser -        Own   "read _", Any "read _: $";
    /// A `wait` for a once is over.
     44 Await    "read"   Read    -     Sees    Keeps       Completion    -        Own   "see _ initialised", Any "read _: $";
    /// A once is found incomplete.
     45 Unset    "unset"  Read    -     -       Keeps       -             -        Own   "find _ unset";
    }

    Waiters {
    // Condition variables and barriers.
    //                         access  tally data     role      needs   decision site
    /// A thread starts to wait on a condition variable.
     32 Wait         "wait"    Replace -     -        Enters    -       -        Own   "wait on _";
    /// `notify_one`, with the position of the waiter that it wakes.
     33 NotifyOne    "notify"  Replace -     Internal WakesOne  -       Waiter   Own   "notify one on _";
    /// A `notify_one` that has no choice of waiter.
     74 NotifyOldest "notify"  Replace -     -        WakesOne  -       Omit     Own   "notify one on _";
    /// `notify_all`.
     34 NotifyAll    "notify"  Replace -     -        WakesAll  -       Omit     Own   "notify all on _";
    /// A notify that found no waiter.
     35 NotifyNobody "notify"  Read    -     -        WakesNone -       -        Own   "notify _, with nobody waiting";
    /// A wait ends, caused by its notify.
     36 Wake         "wake"    -       -     -        Resumes   Notify  -        Prior "wake on _";
    /// A wait ends without a notify.
     37 WaitTimeout  "timeout" Replace -     -        Quits     -       Timeout  Prior "time out on _";
    /// A wait on a condition variable ends for no reason.
     63 SpuriousWake "wake"    Replace -     -        Quits     -       Spurious Prior "wake spuriously on _";
    /// A thread reaches a barrier, and learns whether it is the last.
     38 Arrive       "arrive"  Replace -     Internal Enters    -       -        Own   "arrive at _";
    /// A thread leaves a barrier, caused by the last arrival.
     39 Leave        "leave"   -       -     -        Resumes   Partner -        Prior "leave _";
    }

    Queue {
    // std's channels.
    //                                 access  tally data role    needs     decision site
    /// A message is queued. With capacity c, receive k causes send k + c.
     46 Send           "send"          Replace -     -    Pushes  Room      Omit     Own   "send to _";
    /// A message is received, caused by its send.
     47 Receive        "receive"       -       Mark  -    Vacates Message   -        Own   "receive from _";
    /// A send finds the receiver gone.
     48 Closed         "disconnected"  Read    -     -    -       Closure   -        Own   "find _ disconnected";
    /// A `try_send` finds no room.
     49 Full           "full"          Read    Count -    -       -         -        Own   "find _ full";
    /// A `try_recv` finds nothing.
     50 Empty          "empty"         Read    Count -    Probes  -         -        Own   "find _ empty";
    /// A `recv_timeout` finds nothing in time.
     51 ReceiveTimeout "timeout"       Read    Count -    -       -         Timeout  Own   "time out on _";
    /// A receive finds every sender gone.
     52 Disconnected   "disconnected"  Read    Count -    -       NoSenders -        Own   "find _ disconnected";
    /// A sender is dropped.
     53 DropSender     "drop-sender"   -       Mark  -    -       -         -        Own   "drop a sender of _";
    /// The receiver is dropped.
     54 DropReceiver   "drop-receiver" Replace -     -    Closes  -         -        Own   "drop the receiver of _";
    /// A sender arrives at a rendezvous, with its message.
     55 Offer          "send"          Replace -     -    Pushes  Room      Omit     Own   "send to _";
    /// The receiver arrives at a rendezvous.
     56 Listen         "listen"        Replace -     -    -       -         -        Own   "listen on _";
    /// The receiver leaves a rendezvous with a message.
     57 Take           "receive"       Replace -     -    Accepts Message   -        Own   "receive from _";
    /// The receiver leaves a rendezvous without a message, at its timeout.
     58 GiveUp         "timeout"       Replace Count -    -       -         Timeout  Own   "time out on _";
    /// A sender leaves a rendezvous, caused by the `Take`.
     59 Delivered      "delivered"     -       -     -    -       Partner   -        Prior "see its message taken from _";

    // Channels and queues that may have several receivers.
    //                               access  tally data     role          needs   decision site
    /// A message is queued in a channel that may have several receivers.
     75 Enqueue      "send"          Replace -     -        Pushes        Room    -        Own  "send to _";
    /// A message is received from a channel that may have several receivers, caused by its send.
     76 Dequeue      "receive"       Replace -     -        Pops          Message -        Own  "receive from _";
    /// A message is queued, and pushes the oldest out.
     77 Displace     "send"          Replace -     -        Displaces     -       -        Own  "send to _";
    /// A select takes room for a message.
     78 Reserve      "reserve"       Replace -     -        Reserves      -       -        Own  "reserve room in _";
    /// A select puts a message in the room that it reserved.
     79 Fill         "send"          Replace -     -        Fills         -       -        Own  "send to _";
    /// A send finds every receiver gone.
     80 Refused      "disconnected"  Read    -     -        -             Room    -        Own  "find _ disconnected";
    /// A receive finds every sender gone.
     81 Drained      "disconnected"  Read    -     -        -             Message -        Own  "find _ disconnected";
    /// A thread looks at how full a channel is.
     82 Measure      "read"          Read    -     -        -             -       -        Own  "look into _";
    /// A sender is dropped, and learns whether it is the last.
     83 SenderGone   "drop-sender"   Replace -     Internal DropsSender   -       -        Own  "drop a sender of _";
    /// A receiver is dropped, and learns whether it is the last.
     84 ReceiverGone "drop-receiver" Replace -     Internal DropsReceiver -       -        Own  "drop a receiver of _";
    /// A timer's message is received.
     85 Tick         "receive"       Replace -     -        -             -       -        Own  "receive from _";

    // `select!`, and the rendezvous of channels that may have several receivers.
    //                         access  tally data     role     needs     decision site
    /// A select chooses the arm that it tries first.
     86 Choose       "choose"  Read    -     Internal -        -         Arm      Own  "choose which way to try first";
    /// A select registers at a channel, to be woken when it can send.
     87 WatchSend    "watch"   Replace -     -        Watches  -         -        Own  "wait to send to _";
    /// A select registers at a channel, to be woken when it can receive.
     88 WatchReceive "watch"   Replace -     -        Watches  -         -        Own  "wait to receive from _";
    /// A select unregisters from a rendezvous.
     89 Unwatch      "unwatch" Replace -     -        -        -         -        Own  "stop waiting at _";
    /// A thread finds a select registered at a rendezvous.
     90 Meet         "meet"    Replace -     -        -        -         -        Own  "meet a thread at _";
    /// A thread wakes a registered select.
     91 Ring         "ring"    Replace -     -        Probes   -         -        Own  "wake a waiting thread";
    /// A thread tries to wake a select that no longer waits.
     92 Missed       "missed"  Read    -     -        Probes   -         -        Own  "find that a thread no longer waits";
    /// A select wakes.
     93 Answer       "wake"    Read    -     -        -        Selection -        Own  "wake";
    /// A select stops waiting to be woken.
     94 HangUp       "timeout" Replace -     -        -        -         Timeout  Own  "stop waiting";
    /// A message is handed to the partner at a rendezvous.
     95 Hand         "send"    Replace -     -        Hands    -         -        Own  "send to _";
    /// The partner collects a message, caused by the `Hand` at the position that it gives.
     96 Collect      "receive" -       -     -        Collects Handover  -        Own  "receive from _";
    }

    Handles {
    // `Arc` and `Weak`.
    //                             access  tally data role    needs decision site
    /// A strong handle is cloned.
     97 CloneArc    "clone"        -       Mark  -    Adds    -     -        Own  "clone _";
    /// A strong handle is dropped, where it does not matter which goes last.
     98 DropArc     "drop"         -       Mark  -    Removes -     -        Own  "drop a handle of _";
    /// A strong handle is dropped, and learns whether it is the last. Marks cannot say that.
     99 DropInTurn  "drop"         Replace -     -    Removes -     -        Own  "drop a handle of _", True "drop the last handle of _";
    /// `new_cyclic` returns the first strong handle.
    100 Construct   "construct"    -       Mark  -    Adds    -     -        Own  "finish creating _";
    /// A weak handle is made.
    101 CloneWeak   "clone-weak"   -       Mark  -    Weak    -     -        Own  "make a weak handle of _";
    /// A weak handle is dropped.
    102 DropWeak    "drop-weak"    -       Mark  -    Weak    -     -        Own  "drop a weak handle of _";
    /// `strong_count`, with the count.
    103 CountStrong "strong-count" Read    Count -    Counts  -     -        Own  "count the handles of _", Always "count the handles of _: $";
    /// `weak_count`, with the count.
    104 CountWeak   "weak-count"   Read    Count -    Counts  -     -        Own  "count the weak handles of _", Always "count the weak handles of _: $";
    /// A weak handle gives a strong one.
    105 Upgrade     "upgrade"      Replace Count -    Adds    -     -        Own  "upgrade _";
    /// An upgrade finds no value.
    106 Gone        "gone"         Read    Count -    Counts  -     -        Own  "fail to upgrade _";
    /// `get_mut` or `make_mut` finds no other handle.
    107 Unique      "unique"       Read    Count -    Counts  -     -        Own  "find _ unique";
    /// `get_mut`, `make_mut` or `try_unwrap` finds another.
    108 Shared      "shared"       Read    Count -    Counts  -     -        Own  "find _ shared";
    /// The last strong handle takes the value out.
    109 Unwrap      "unwrap"       Replace Count -    Removes -     -        Own  "take the value out of _";
    /// `into_inner` leaves the value to another handle.
    110 Forgo       "drop"         Replace Count -    Removes -     -        Own  "leave the value of _ to another handle";
    }

    // Pipes, sockets, `eventfd` and `epoll`.
    _ {
    //                           access  tally data role needs decision site
    /// Bytes, a datagram or a count are written, and are its value.
    131 Transmit   "send"        Replace -     -    -    Peer  -        Own  "write to _", Any "write $ to _";
    /// They are read, and are its value.
    132 Consume    "receive"     Replace -     -    -    Peer  -        Own  "read from _", Any "read $ from _";
    /// They are read, and left there.
    133 Peek       "peek"        Read    -     -    -    Peer  -        Own  "peek into _", Any "peek at $ in _";
    /// A read finds that no more will come.
    134 EndOfFile  "end-of-file" Read    -     -    -    Peer  -        Own  "find the end of _";
    /// A call fails, with its error.
    135 Fault      "error"       Replace -     -    -    Peer  -        Own  "fail at _", Any "fail at _: $";
    /// A call that may not wait would have to.
    136 NotReady   "would-block" Read    -     -    -    Peer  -        Own  "find _ not ready";
    /// A call finds that it has to wait.
    137 Stall      "block"       Read    -     -    -    Peer  -        Own  "start to wait for _";
    /// A connection is made to a listener.
    138 Connect    "connect"     Replace -     -    -    -     -        Own  "connect to _";
    /// A connection or a datagram finds nothing of the program's at its address.
    139 Unanswered "refused"     Read    -     -    -    -     -        Own  "find nobody at _";
    /// A connection is accepted.
    140 Accept     "accept"      Replace -     -    -    Peer  -        Own  "accept a connection at _";
    /// A socket is shut down.
    141 Shutdown   "shutdown"    Replace -     -    -    -     -        Own  "shut _ down";
    /// A descriptor is closed.
    142 Close      "close"       Replace -     -    -    -     -        Own  "close a descriptor of _";
    /// An object comes within reach of something outside the process.
    143 Expose     "expose"      Replace -     -    -    -     -        Own  "expose _ to the outside";
    /// A thread finds that it has, and has no more events there.
    144 Exposed    "exposed"     Read    -     -    -    Peer  -        Own  "find _ exposed";
    /// A poller asks an object to ring it.
    145 Watch      "watch"       Replace -     -    -    -     -        Own  "watch _";
    /// A poller's interests change.
    146 Register   "register"    Replace -     -    -    -     -        Own  "update the interests of _";
    /// A poller is told that one of its objects may be ready.
    147 Alert      "ring"        Replace -     -    -    -     -        Own  "ring _";
    /// A poller takes the objects that may be ready.
    148 Gather     "collect"     Replace -     -    -    Peer  -        Own  "collect events from _";
    }

    // Files. The value is `true` if the call failed, or else the start of any bytes that it moved.
    _ {
    //                             access  tally data role needs decision site
    /// A file or a folder is opened.
    149 OpenFile    "open"         Read    -     -    -    -     -        Own   "open _", True "fail to open _";
    /// A file is opened, and created if it is missing.
    150 CreateFile  "create"       Replace -     -    -    -     -        Own   "create _", True "fail to create _";
    /// A call that must create a file finds one there.
    151 FindFile    "exists"       Read    -     -    -    -     -        Own   "find _ there already";
    /// A file is given a length, or is opened and emptied.
    152 Truncate    "truncate"     Replace -     -    -    -     -        Own   "truncate _", True "fail to truncate _";
    /// A file is read.
    153 ReadFile    "read"         Read    -     -    -    -     -        Own   "read _", True "fail to read _", Any "read $ from _";
    /// The same, from a position that another thread may share.
    154 ReadOn      "read"         Replace -     -    -    -     -        Own   "read _", True "fail to read _", Any "read $ from _";
    /// The position in an open file is set or asked for.
    155 Seek        "seek"         Read    -     -    -    -     -        Own   "seek in _";
    /// The same, for a position that another thread may share.
    156 SeekShared  "seek"         Replace -     -    -    -     -        Own   "seek in _";
    /// A file is written.
    157 WriteFile   "write"        Replace -     -    -    -     -        Own   "write _", True "fail to write _", Any "write $ to _";
    /// A file's metadata are read, or it is asked whether it exists.
    158 InspectFile "stat"         Read    -     -    -    -     -        Own   "look at _", True "find _ missing";
    /// A file's permissions or times are set.
    159 ChangeFile  "set-metadata" Replace -     -    -    -     -        Own   "set the metadata of _", True "fail to set the metadata of _";
    /// A file is removed.
    160 RemoveFile  "remove"       Replace -     -    -    -     -        Own   "remove _", True "fail to remove _";
    /// A file is about to be renamed.
    161 BeginRename "rename"       Replace -     -    -    -     -        Own   "start to rename _";
    /// Another file is given this one's name.
    162 ReplaceFile "rename"       Replace -     -    -    -     -        Own   "rename a file to _", True "fail to rename a file to _";
    /// The call that renames a file is over.
    163 EndRename   "rename"       Replace -     -    -    -     -        Prior "finish renaming _";
    }

    // Folders, and the list of the environment's variables. Changes of different entries commute.
    _ {
    //                              access  tally data role needs decision site
    /// A folder is made.
    164 MakeFolder   "create"       Replace -     -    -    -     -        Own   "make the folder _", True "fail to make the folder _";
    /// A folder is removed.
    165 RemoveFolder "remove"       Replace -     -    -    -     -        Own   "remove the folder _", True "fail to remove the folder _";
    /// The entries are listed.
    166 List         "list"         Read    Count -    -    -     -        Own   "list _";
    /// An entry is about to be added, changed or removed.
    167 BeginEntry   "change-entry" Read    Mark  -    -    -     -        Own   "start to change an entry of _";
    /// The call that does so is over.
    168 EndEntry     "change-entry" Read    Mark  -    -    -     -        Prior "finish changing an entry of _";
    }

    // The environment.
    _ {
    //                        access  tally data  role needs decision site
    /// A variable is read. The value is `true` if it is not set.
    169 ReadVariable  "read"  Read    -     Sees  -    -     -        Own  "read _", True "find _ unset", Any "read _: $";
    /// A variable is set or removed.
    170 WriteVariable "write" Replace -     Lends -    -     -        Own  "write _";
    /// The current directory is asked for, or a relative path is used.
    171 ReadDirectory "read"  Read    -     -     -    -     -        Own  "read _";
    /// The current directory is changed.
    172 SetDirectory  "write" Replace -     -     -    -     -        Own  "change _";
    }

    // Locks on files. The latest sharer counts as an owner that lets other sharers in.
    Hold {
    //                           access  tally data role       needs    decision site
    /// A file is locked exclusively.
    173 LockFile   "lock"        Replace -     -    Locks      NoOwner  -        Own  "lock _";
    /// A shared lock on a file is taken.
    174 ShareFile  "read-lock"   Replace -     -    Upgradable NoWriter -        Own  "share _";
    /// The last lock on a file is released.
    175 UnlockFile "unlock"      Replace -     -    Unlocks    -        -        Own  "unlock _";
    /// A shared lock is released, and others remain.
    176 LeaveFile  "read-unlock" Replace -     -    Keeps      -        -        Own  "stop sharing _";
    }

    // The primitives of tasks. They keep fair queues, so every change replaces the version.
    Hold {
    //                               access  tally data   role        needs decision site
    /// A fair read lock is taken.
    177 FairRead     "read-lock"     Replace -     Sees   Reads       -     -        Own    "read-lock _";
    /// A fair read lock is released.
    178 FairUnread   "read-unlock"   Replace -     -      ReadUnlocks -     -        Prior  "read-unlock _";
    /// A fair write lock is taken.
    179 FairWrite    "write-lock"    Replace -     Sees   Locks       -     -        Own    "write-lock _";
    /// Permits are taken.
    180 Acquire      "acquire"       Replace -     -      Reads       -     -        Own    "acquire _";
    /// Permits are given back.
    181 Release      "release"       Replace -     -      ReadUnlocks -     -        Prior  "release _";
    /// A future waits to lock a mutex.
    182 AwaitLock    "await"         Replace -     -      Keeps       Wake  -        Own    "wait to lock _";
    /// A future waits for a read lock.
    183 AwaitRead    "await"         Replace -     -      Keeps       Wake  -        Own    "wait to read-lock _";
    /// A future waits for a write lock.
    184 AwaitWrite   "await"         Replace -     -      Keeps       Wake  -        Own    "wait to write-lock _";
    /// A future waits for permits.
    185 AwaitPermit  "await"         Replace -     -      Keeps       Wake  -        Own    "wait to acquire _";
    /// A future waits for room in a channel.
    186 AwaitSend    "await"         Replace -     -      Keeps       Wake  -        Own    "wait to send to _";
    /// A future waits for a message.
    187 AwaitReceive "await"         Replace -     -      Keeps       Wake  -        Own    "wait to receive from _";
    /// A future waits for a task.
    188 AwaitJoin    "await"         Replace -     -      Keeps       Wake  -        Own    "wait to join _";
    /// A future waits for anything else.
    189 AwaitChange  "await"         Replace -     -      Keeps       Wake  -        Own    "wait for _";
    /// A future that was waiting is dropped.
    190 DropFuture   "cancel"        Replace -     -      Keeps       -     -        Prior  "drop its wait for _";
    /// Permits are added. The value is their number.
    191 AddPermits   "release"       Replace -     -      Keeps       -     -        Own    "add permits to _", Any "add $ to the permits of _";
    /// A semaphore or a channel is closed.
    192 Shut         "close"         Replace -     -      Keeps       -     -        Own    "close _";
    /// Any other change is made.
    193 Use          "use"           Replace -     -      Keeps       -     -        Own    "use _";
    /// One waiter is notified. The value is `true` if there was none.
    194 Signal       "notify"        Replace -     -      Keeps       -     -        Own    "notify one on _", True "notify _, and leave a permit";
    /// Every waiter is notified. The value is `true` if there was none.
    195 SignalAll    "notify"        Replace -     -      Keeps       -     -        Own    "notify all on _", True "notify _, with nobody waiting";
    /// A wait for a notify, a barrier, a change or a closure is over.
    196 Proceed      "wake"          Replace -     -      Keeps       -     -        Own    "get past _";
    /// A `watch` channel is given a value.
    197 Publish      "send"          Replace -     Leaves Keeps       -     -        Own    "send to _";
    /// The value of a `watch` channel is borrowed.
    198 Borrow       "read"          Replace -     Sees   Reads       -     -        Own    "borrow _", Any "borrow _: $";
    /// That borrow ends.
    199 Unborrow     "read-unlock"   Replace -     -      ReadUnlocks -     -        Hidden "stop borrowing _";
    /// A message is sent to every receiver.
    200 Broadcast    "send"          Replace -     -      Keeps       -     -        Own    "send to _", Any "send $ to _";
    /// One receiver gets such a message.
    201 Hear         "receive"       Replace -     -      Keeps       -     -        Own    "receive from _", Any "receive $ from _";
    /// One receiver finds that it has missed some. The value is their number.
    202 Lag          "lagged"        Replace -     -      Keeps       -     -        Own    "lag behind _", Any "miss $ of the messages in _";
    /// A token is cancelled.
    203 Cancel       "cancel"        Replace -     -      Keeps       -     -        Own    "cancel _";
    /// A token is asked whether it is cancelled.
    204 CheckCancel  "read"          Read    -     -      Keeps       -     -        Own    "check _", True "find _ cancelled", Always "find _ not cancelled";
    }

    Local {
    //                            access tally data role   needs decision site
    /// A future waits for its deadline.
    205 AwaitTimer "await"        -      -     -    Sleeps Wake  -        Own  "wait for a timer";
    /// It finds that the deadline has come.
    206 Elapse     "sleep"        -      -     -    Sleeps -     -        Own  "finish a sleep";
    /// A future waits for any task of a `JoinSet`.
    207 AwaitSet   "await"        -      -     -    Sleeps Wake  -        Own  "wait for a task of a JoinSet";
    }

    // Tasks, and the workings of their runtime.
    _ {
    //                            access  tally data     role needs decision site
    /// A task is asked to stop.
    208 Abort      "abort"        Replace -     -        -    -     -        Own    "abort _";
    /// A task has its result. The value is `true` if it was cancelled.
    209 Conclude   "finish"       Replace -     -        -    -     -        Own    "finish", True "be cancelled";
    /// The result of a task is taken.
    210 JoinTask   "join"         Read    -     -        -    -     -        Own    "join _";
    /// `is_finished`, of a task.
    211 PollTask   "poll"         Read    -     -        -    -     -        Own    "poll _", True "find _ finished", Always "find _ running";
    /// A future waits for a socket or a pipe.
    212 AwaitReady "await"        Replace -     -        -    Wake  -        Own    "wait for _ to become ready";
    /// A socket or a pipe is found ready.
    213 FindReady  "read"         Read    -     -        -    -     -        Hidden "find _ ready";
    /// A waker is woken.
    214 WakeTask   "wake"         Replace -     -        -    -     -        Hidden "wake _";
    /// A task that was woken is polled.
    215 Resume     "resume"       Replace -     -        -    Token -        Hidden "resume";
    /// A task is polled for a timer, or for what its runtime's driver has found.
    216 Rouse      "resume"       Read    -     -        -    Time  Timeout  Hidden "resume, as its time is up";
    /// A poll is over, and the task is not.
    217 Suspend    "suspend"      Read    -     -        -    -     -        Hidden "suspend";
    /// A result is stored, or its handle is dropped. The later of the two drops the result.
    218 Settle     "settle"       Replace -     -        -    -     -        Hidden "settle the result of _";
    /// A runtime on one thread is given work, or changes hands.
    219 Post       "post"         Replace -     -        -    -     -        Hidden "post to the _";
    /// It looks for such work.
    220 Fetch      "fetch"        Read    -     -        -    -     -        Hidden "look for work in the _";
    /// It stops waiting for work, since there is some.
    221 Drive      "drive"        Replace -     -        -    Token -        Hidden "take work from the _";
    /// It stops waiting for work, since a timer is due or a task is ready.
    222 DriveOn    "timeout"      Read    -     -        -    Time  Timeout  Hidden "stop waiting for work";
    /// It is on time, or as late as its next timer.
    223 Linger     "choose"       Read    -     Internal -    -     Arm      Hidden "let the timer expire";
    /// A task joins those that a shutdown waits for.
    224 Enrol      "enrol"        Read    Mark  -        -    -     -        Hidden "enrol in the _";
    /// A shutdown finds the tasks that are left.
    225 ShutDown   "shutdown"     Replace Count -        -    -     -        Hidden "shut the _ down";
    /// A kernel thread takes up a task or puts it down. That orders records, and is never an event.
    226 Switch     "switch"       -       -     -        -    -     -        Hidden "switch";
    /// A shutdown has waited for the tasks that were left.
    227 Quiesce    "shutdown"     Read    Count -        -    NoSenders -    Hidden "see the tasks of the _ end";
    }

    Life {
    //                      access tally data role needs decision site
    /// The last event of a task that a shutdown would wait for.
    228 Retire  "end"       Read   Mark  -    Ends -     -        Hidden "end";
    }

    // Weak memory and plain memory. A stale read has the version that it read, and is linked to the
    // write that replaced that. So nothing prevents it.
    _ {
    //                             access  tally data   role needs decision site
    /// A load gets a version that has been replaced.
    229 StaleRead     "stale-read" -       -     Loads  -    -     Version  Own "read _ stale", Any "read _: $ (stale)";
    /// A compare-exchange fails on such a version.
    230 StaleMismatch "stale-read" -       -     Sees   -    -     Version  Own "read _ stale", Always "fail to swap _: it is $ (stale)";
    /// A read of plain memory that has raced.
    231 Load          "read"       Read    -     Loads  -    -     -        Own "read _", Any "read _: $";
    /// A write to such memory. A postscript has its value.
    232 Store         "write"      Replace -     Stores -    -     -        Own "write _";
    /// Such memory is freed.
    233 Deallocate    "free"       Replace -     -      -    -     -        Own "free _";
    }
}
