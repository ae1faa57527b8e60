//! Events in words. Every view takes its labels from here, so that they agree.

use super::View;
use crate::history::{Class, Event, EventId, Intent, Kind, ObjectId, Site, Value};
use crate::theory::{self, Model, Undo};

/// A local that an event gives a value.
pub(super) struct Given<'a> {
    pub name: &'a str,
    pub value: Value<'a>,
    /// Where the local is declared, if this event declares it.
    pub declaration: Option<Site>,
}

impl<'a> View<'a> {
    /// The name of `object`.
    pub fn name(&self, object: ObjectId) -> String {
        self.names.of(self.history, object)
    }

    /// Where in the source `event` is.
    pub fn site(&self, event: EventId) -> Option<&'a Site> {
        self.history.event(event).site.map(|site| self.history.site(site))
    }

    /// What the label of `event` leaves out, if it is an assignment that is more than that.
    pub fn remark(&self, event: EventId) -> Option<String> {
        let event = self.history.event(event);
        self.assignee(event)?;
        Some(match event.kind {
            Kind::Init => "initial value".into(),
            Kind::Read => format!("reads {}", self.name(event.object?)),
            Kind::Unlock | Kind::Poison | Kind::Downgrade | Kind::Relent => {
                phrase(event.kind).replace('_', "it")
            }
            _ => return None,
        })
    }

    /// `old -> new`, if `event` gives a shared object a value.
    pub fn change(&self, event: EventId) -> Option<String> {
        let event = Some(self.history.event(event)).filter(|&event| self.changes_value(event))?;
        Some(format!("{} -> {}", self.value_before(event)?, self.value_after(event)))
    }

    /// The events of the run being followed, each initial value before its first use.
    pub fn timeline(&self) -> impl Iterator<Item = EventId> + use<'a> {
        let (history, mut seen) = (self.history, rustc_hash::FxHashSet::default());
        history.run(self.guide).order.iter().flat_map(move |event| {
            let init = history.event(event).version.filter(|&it| it.is_init() && seen.insert(it));
            init.into_iter().chain([event])
        })
    }

    /// What `intent` would do.
    pub fn aim(&self, intent: &Intent) -> String {
        phrase(intent.kind)
            .replace('_', &intent.object.map_or("an atomic".into(), |it| self.name(it)))
    }

    /// `e4 (a=0)`: an event, for use in a sentence.
    pub fn mention(&self, event: EventId) -> String {
        const LONGEST_LABEL: usize = 60;
        let mut label = self.label(event);
        if let Some((cut, _)) = label.char_indices().nth(LONGEST_LABEL) {
            label.replace_range(cut.., "…");
        }
        format!("{event} ({label})")
    }

    /// The variable, shared or local, after which `event` is labelled.
    pub(super) fn assignee(&self, event: Event) -> Option<String> {
        match event.kind {
            Kind::Bind | Kind::Assign | Kind::Read => {
                Some(self.local_given(event)?.name.to_owned())
            }
            _ => event.object.filter(|_| self.changes_value(event)).map(|object| self.name(object)),
        }
    }

    /// Whether `event` gives its object a value. A release that leaves the value alone does not.
    pub(super) fn changes_value(&self, event: Event) -> bool {
        let value = self.history.value(event.id);
        match event.kind {
            Kind::Write | Kind::Update | Kind::Exclusive => true,
            Kind::Init | Kind::Complete => value != Value::None,
            Kind::Unlock | Kind::Poison | Kind::Downgrade | Kind::Relent => {
                !value.is_known() || Some(value) != self.value_before(event)
            }
            _ => false,
        }
    }

    /// What the object of `event` held before it.
    pub(super) fn value_before(&self, event: Event) -> Option<Value<'a>> {
        Some(self.history.value(self.history.giver(event.version?).id))
    }

    /// What the variable holds after `event`; for a send or a receive, the message.
    pub(super) fn value_after(&self, event: Event) -> Value<'a> {
        let class = event.object.map(|object| self.history.object(object).class);
        match event.kind {
            kind if kind.receives() => self
                .history
                .links(event.id)
                .next()
                .map(|it| self.history.value(it))
                .unwrap_or_default(),
            Kind::Choose | Kind::SenderGone | Kind::ReceiverGone => Value::None,
            Kind::NotifyOne | Kind::Arrive => Value::None,
            kind if kind.gives_value() => self.history.value(event.id),
            _ if matches!(class, Some(Class::Mutex | Class::RwLock | Class::Once)) => {
                self.value_before(event).unwrap_or_default()
            }
            _ => self.history.value(event.id),
        }
    }

    /// The local that `event` gives a value: one that the macro saw, or one that the source shows
    /// to be initialised by this very operation.
    pub(super) fn local_given(&self, event: Event) -> Option<Given<'a>> {
        let site = self.history.site(event.local.or(event.site)?);
        let (name, line) = match event.kind {
            Kind::Assign => (&*site.name, None),
            Kind::Bind => (&*site.name, Some(site.line)),
            _ if event.local.is_some() => (&*site.name, Some(site.line)),
            Kind::Read
            | Kind::Update
            | Kind::Receive
            | Kind::Take
            | Kind::Dequeue
            | Kind::Collect => {
                let binding = self.sources.binding(site).filter(|_| site.name.is_empty())?;
                (binding.name.as_str(), binding.declared_on)
            }
            _ => return None,
        };
        let value = if event.kind == Kind::Update {
            self.value_before(event)?
        } else {
            self.value_after(event)
        };
        Some(Given { name, value, declaration: line.map(|line| Site { line, ..site.clone() }) })
    }

    /// `event`, as exports have it.
    pub fn export(&self, id: EventId) -> theory::Event {
        let event = self.history.event(id);
        let local = matches!(event.kind, Kind::Bind | Kind::Assign).then(|| self.assignee(event));
        let value = self.value_after(event);
        theory::Event {
            id: id.to_string(),
            label: Some(self.label(id)),
            thread: event.thread.map(|thread| thread.to_string()),
            kind: Some(event.kind.name().into()),
            object: event.object.map(|object| self.name(object)).or(local.flatten()),
            value: (value != Value::None).then(|| value.to_string()),
            at: self.site(id).map(|site| format!("{site:#}")),
            annotations: (self.history.annotations(id).iter())
                .map(|it| (it.topic.name().into(), it.text().into()))
                .collect(),
        }
    }

    /// The whole history as an event structure, with its events in the history's order.
    pub fn model(&self, undo: Undo) -> Result<Model, crate::history::TooLarge> {
        self.history.model(undo, |event| self.export(event))
    }
}

/// What an event of this kind does, with `_` for its object.
pub(super) fn phrase(kind: Kind) -> &'static str {
    use Kind::*;
    match kind {
        Init => "create _",
        Bind | Assign => "set a local",
        Call => "call a function",
        Return => "return",
        Panic => "panic",
        Sleep => "sleep",
        Exit => "exit",
        Spawn => "spawn _",
        Start => "start",
        Finish => "finish its closure",
        End => "end",
        Join => "join _",
        ScopeJoin => "join _ at the end of the scope",
        Poll => "poll _",
        Read | Get | Mismatch => "read _",
        Write | Exclusive => "write _",
        Update => "update _",
        Lock => "lock _",
        Unlock => "unlock _",
        Poison | Abandon => "poison _",
        Busy => "find _ locked",
        CheckPoison => "check _ for poison",
        ClearPoison => "clear the poison of _",
        ReadLock | Overtake => "read-lock _",
        ReadUnlock => "read-unlock _",
        Claim => "queue to write _",
        WriteLock => "write-lock _",
        Downgrade | Relent => "downgrade _",
        BusyReading => "find _ read-locked",
        Free => "find _ free",
        BusyWriting => "find _ write-locked",
        Withdraw => "time out on writing _",
        WithdrawUpgrade => "time out on upgrading _",
        UpgradableLock => "read-lock _ to upgrade",
        UpgradableUnlock => "read-unlock _ without upgrading",
        Wait => "wait on _",
        NotifyOne | NotifyOldest => "notify one on _",
        NotifyAll => "notify all on _",
        NotifyNobody => "notify _, with nobody waiting",
        Wake => "wake on _",
        WaitTimeout | ReceiveTimeout | GiveUp => "time out on _",
        Arrive => "arrive at _",
        Leave => "leave _",
        Begin => "initialise _",
        Complete => "complete _",
        Await => "see _ initialised",
        Unset => "find _ unset",
        Send | Offer | Enqueue | Displace | Fill | Hand => "send to _",
        Receive | Take | Dequeue | Collect | Tick => "receive from _",
        Closed | Disconnected | Refused | Drained => "find _ disconnected",
        Full => "find _ full",
        Empty => "find _ empty",
        DropSender | SenderGone => "drop a sender of _",
        DropReceiver => "drop the receiver of _",
        ReceiverGone => "drop a receiver of _",
        Reserve => "reserve room in _",
        Measure => "look into _",
        Choose => "choose which arm to try first",
        WatchSend => "wait to send to _",
        WatchReceive => "wait to receive from _",
        Unwatch => "stop waiting at _",
        Meet => "meet a thread at _",
        Ring => "wake a waiting thread",
        Missed => "find that a thread no longer waits",
        Answer => "wake",
        HangUp => "stop waiting",
        Listen => "listen on _",
        Delivered => "see its message taken from _",
        SpuriousWake => "wake spuriously on _",
        SpuriousFailure => "fail spuriously to swap _",
        Omitted => "leave _ alone",
        Unpark => "give _",
        Park => "take _",
        ParkTimeout => "stop parking, without _",
        CloneArc => "clone _",
        DropArc | DropInTurn => "drop a handle of _",
        Construct => "finish creating _",
        CloneWeak => "make a weak handle of _",
        DropWeak => "drop a weak handle of _",
        CountStrong => "count the handles of _",
        CountWeak => "count the weak handles of _",
        Upgrade => "upgrade _",
        Gone => "fail to upgrade _",
        Unique => "find _ unique",
        Shared => "find _ shared",
        Unwrap => "take the value out of _",
        Forgo => "leave the value of _ to another handle",
    }
}
