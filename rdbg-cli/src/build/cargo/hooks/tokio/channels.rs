//! The channels: `mpsc`, `oneshot`, `broadcast` and `watch`.

use super::super::patch::Patch;
use super::steps::{DONE, or_else};

const RECEIVED: &str = "|it| $Verdict::unless(it.is_some(), K::Drained)";
const TRIED_RECEIVE: &str = "|it| match it { Ok(_) => $Verdict::DONE, \
    Err(TryRecvError::Empty) => $Verdict::instead(K::Empty), Err(_) => $Verdict::instead(K::Drained) }";
const TRIED_SEND: &str = "|it| match it { Ok(_) => $Verdict::DONE, \
    Err(TrySendError::Full(_)) => $Verdict::instead(K::Full), Err(_) => $Verdict::instead(K::Refused) }";

pub fn add(patch: &mut Patch) {
    mpsc(patch);
    bounded_senders(patch);
    oneshot(patch);
    broadcast(patch);
    watch(patch);
}

fn mpsc(patch: &mut Patch) {
    let many = "let rest = $step(self.rdbg(), $Class::Channel, K::Dequeue); \
                let poll = rest.clone().poll(cx, |cx| -> # @, |it| $Verdict::unless(*it > 0, K::Use)); \
                if let Ready(count) = poll { rest.repeat(count.saturating_sub(1)); } poll";
    let file = patch.file("sync/mpsc/chan.rs");
    file.add_object("Chan")
        .hide_contents("Chan", "fmt")
        .track_caller("channel")
        .wrap("Rx::recv_many", many)
        // The unread messages are dropped afterwards, with events of their own.
        .replace_in("Rx::drop", "self.close()", &format!("$step(self.rdbg(), $Class::Channel, K::DropReceiver).nowhere().call(|| @, {DONE})"))
        .append("impl<T, S> Tx<T, S> { pub(super) fn rdbg(&self) -> &$Object { &self.inner.rdbg } }")
        .append("impl<T, S: Semaphore> Rx<T, S> { pub(super) fn rdbg(&self) -> &$Object { &self.inner.rdbg } }");
    file.methods("Tx", "self.rdbg()", "Channel").on_drop("SenderGone.nowhere()");
    file.lenient().track_caller("channel_from_list");

    for (path, prefix, maker) in
        [("bounded", "", "channel"), ("unbounded", "Unbounded", "unbounded_channel")]
    {
        let [sender, weak, receiver] =
            [format!("{prefix}Sender"), format!("Weak{prefix}Sender"), format!("{prefix}Receiver")];
        let file = patch.file(&format!("sync/mpsc/{path}.rs"));
        file.track_caller(maker)
            .replace(
                "fn recv_many(&mut self, buffer: &mut",
                "fn recv_many<'r>(&'r mut self, buffer: &'r mut",
            )
            .lend_place_async(&format!("{receiver}::recv_many"))
            .lend_place(&format!("{receiver}::poll_recv_many"));
        file.methods(&receiver, "self.chan.rdbg()", "Channel")
            .future("recv", "Dequeue", RECEIVED)
            .poll("poll_recv", "Dequeue", RECEIVED)
            .call("try_recv", "Dequeue", TRIED_RECEIVE)
            .call("close", "Shut", DONE)
            .look("is_closed is_empty len");
        file.methods(&weak, "&self.chan.rdbg", "Channel").call("upgrade", "Use", DONE);
        file.methods(&sender, "self.chan.rdbg()", "Channel")
            .future("closed", "Proceed", DONE)
            .look("is_closed");
    }
    let file = patch.file("sync/mpsc/unbounded.rs");
    file.methods("UnboundedSender", "self.chan.rdbg()", "Channel").call(
        "send",
        "Enqueue.giving(&message)",
        &or_else("Refused"),
    );
}

fn bounded_senders(patch: &mut Patch) {
    let file = patch.file("sync/mpsc/bounded.rs");
    file.lend_place_async("Sender::send_timeout");
    file.methods("Sender", "self.chan.rdbg()", "Channel")
        .future("send", "Enqueue.giving(&value)", &or_else("Refused"))
        .call("try_send", "Enqueue.giving(&message)", TRIED_SEND)
        .future("reserve reserve_many reserve_owned", "Reserve", &or_else("Refused"))
        .call("try_reserve try_reserve_many try_reserve_owned", "Reserve", TRIED_SEND)
        .look("capacity");
    file.methods("Receiver", "self.chan.rdbg()", "Channel").look("capacity");
    let owned = "self.chan.as_ref().map(|it| it.rdbg())";
    for (permit, object) in [("Permit", "self.chan.rdbg()"), ("OwnedPermit", owned)] {
        file.methods(permit, object, "Channel")
            .call("send", "Fill.giving(&value)", DONE)
            .on_drop("Use.nowhere()");
    }
    file.methods("OwnedPermit", owned, "Channel").call("release", "Use", DONE);
    file.methods("PermitIterator", "(self.n > 0).then(|| self.chan.rdbg())", "Channel")
        .on_drop("Use.nowhere()");
}

fn oneshot(patch: &mut Patch) {
    let object = "self.inner.as_ref().map(|it| &it.rdbg)";
    let file = patch.file("sync/oneshot.rs");
    file.add_object("Inner")
        .hide_contents("Inner", "fmt")
        .lend_place_async("Sender::closed")
        .lend_place("Receiver::blocking_recv");
    file.methods("Sender", object, "Channel")
        .call("send", "Enqueue.giving(&t)", &or_else("Refused"))
        .poll("poll_closed", "Proceed", DONE)
        .look("is_closed")
        .on_drop("SenderGone.nowhere()");
    file.methods("Receiver", object, "Channel")
        .poll("poll", "Dequeue.or_birth()", &or_else("Drained"))
        .call("try_recv", "Dequeue", TRIED_RECEIVE)
        .call("close", "Shut", DONE)
        .on_drop("DropReceiver.nowhere()")
        .lenient()
        .look("is_empty");
}

fn broadcast(patch: &mut Patch) {
    let heard = |error: &str, rest: &str| {
        format!(
            "|it| match it {{ Ok(it) => $Verdict::showing(K::Hear, it), \
             Err({error}::Lagged(it)) => $Verdict::showing(K::Lag, it), \
             Err({error}::Closed) => $Verdict::instead(K::Drained), {rest} }}"
        )
    };
    let file = patch.file("sync/broadcast.rs");
    file.add_object("Shared").track_caller("Receiver::blocking_recv");
    file.methods("Receiver", "&self.shared.rdbg", "Broadcast")
        .future("recv", "Hear", &heard("RecvError", ""))
        .call("try_recv", "Hear", &heard("TryRecvError", "_ => $Verdict::instead(K::Empty)"))
        .call("resubscribe", "Listen", DONE)
        .look("len is_empty")
        .on_drop("ReceiverGone.nowhere()");
    file.methods("Sender", "&self.shared.rdbg", "Broadcast")
        .call("send", "Broadcast.giving(&value)", &or_else("Refused"))
        .call("subscribe", "Listen", DONE)
        .look("len is_empty receiver_count")
        .on_drop("SenderGone.nowhere()")
        .lenient()
        .future("closed", "Proceed", DONE);
    file.methods("Receiver", "&self.shared.rdbg", "Broadcast").look("is_closed");
    file.methods("WeakSender", "&self.shared.rdbg", "Broadcast").call("upgrade", "Use", DONE);
}

fn watch(patch: &mut Patch) {
    let borrowed = "|it| $Verdict::finding(&**it)";
    let awaited = "|it| match it { Ok(it) => $Verdict::finding(&**it), Err(_) => $Verdict::instead(K::Drained) }";
    let file = patch.file("sync/watch.rs");
    file.add_object("Shared")
        .hide_contents("Shared", "f")
        .field("Ref", "rdbg: $Borrow")
        .fill("Ref", |_| "rdbg: self.shared.rdbg.borrow()")
        .track_caller("channel Sender::new Sender::send_modify Sender::send_replace")
        .replace("self.shared.state.increment_version_while_locked();", "@ $leaves(&*lock);")
        // The number only spreads the receivers over several lists, and differs between workers.
        .replace("crate::runtime::context::thread_rng_n(8)", "0_u32");
    file.methods("Sender", "&self.shared.rdbg", "Watch")
        .call("send", "Publish", &or_else("Refused"))
        .call("send_if_modified", "Publish", "|it| $Verdict::unless(*it, K::Use)")
        .call("borrow", "Borrow", borrowed)
        .call("subscribe", "Listen", DONE)
        .future("closed", "Proceed", DONE)
        .look("is_closed receiver_count")
        .on_drop("SenderGone.nowhere()");
    file.methods("Receiver", "&self.shared.rdbg", "Watch")
        .call("borrow borrow_and_update", "Borrow", borrowed)
        .future("changed", "Proceed", &or_else("Drained"))
        .future("wait_for", "Borrow", awaited)
        .look("has_changed mark_unchanged")
        .on_drop("ReceiverGone.nowhere()")
        .lenient()
        .look("is_closed");
}
