//! Sequences on crossbeam's channels, queues and `AtomicCell`.

use std::time::{Duration, Instant};

use crossbeam_utils::atomic::AtomicCell;

use crate::background::{start, start_another};
use crate::crossbeam_channel::*;
use crate::crossbeam_queue::{ArrayQueue, SegQueue};
use crate::sequence::*;

pub const SUBJECTS: &[fn()] =
    &[channel, channel, rendezvous, selection, timers, array_queue, seg_queue, cell];

fn any_channel() -> (Sender<Token>, Receiver<Token>) {
    if below(4) == 0 { unbounded() } else { bounded(below(4)) }
}

fn channel() {
    let (sender, receiver) = any_channel();
    let (mut senders, mut receivers) = (vec![sender], vec![receiver]);
    // After a panic among the unread messages, the real `len` is stale.
    let is_fragile = below(2) == 0;
    sequence! {
        any(&senders)?.try_send(if is_fragile { fragile_token() } else { token() }),
        any(&senders)?.send_timeout(token(), BRIEF),
        any(&senders)?.send_deadline(token(), Instant::now()),
        any(&receivers)?.try_recv(),
        any(&receivers)?.recv_timeout(BRIEF),
        any(&senders)
            .filter(|_| !is_fragile || !receivers.is_empty())
            .map(|it| (it.len(), it.is_empty(), it.is_full(), it.capacity()))?,
        any(&receivers).map(|it| (it.len(), it.is_empty(), it.is_full(), it.capacity()))?,
        senders.push(any(&senders)?.clone()),
        receivers.push(any(&receivers)?.clone()),
        drop(remove_any(&mut senders)?),
        drop(remove_any(&mut receivers)?),
        start(|| Some((any(&senders)?.clone(), token())), |(it, token)| it.send(token))?,
        start(|| any(&receivers).cloned(), |it| it.recv())?,
    }
    if below(2) == 0 {
        step!(senders.clear());
    }
    step!(drop(receivers));
    step!(drop(senders));
}

fn rendezvous() {
    let (sender, receiver) = bounded(0);
    sequence! {
        start_another((sender.clone(), token()), |(it, token)| it.send(token)),
        start_another(receiver.clone(), |it| it.recv()),
        sender.try_send(token()),
        receiver.try_recv(),
    }
    step!(drop(sender));
    step!(drop(receiver));
}

fn selection() {
    let (first, second) = (any_channel(), any_channel());
    let (mut senders, mut receivers) = (vec![first.0, second.0], vec![first.1, second.1]);
    let ready = |senders: &[Sender<Token>], receivers: &[Receiver<Token>]| {
        let mut select = Select::new_biased();
        receivers.iter().for_each(|it| _ = select.recv(it));
        senders.iter().for_each(|it| _ = select.send(it));
        select.try_ready()
    };
    sequence! {
        any(&senders)?.try_send(token()),
        any(&receivers)?.try_recv(),
        ready(&senders, &receivers),
        any(&senders).zip(any(&receivers)).map(|(sender, receiver)| select_biased! {
            send(sender, token()) -> result => format!("sent {result:?}"),
            recv(receiver) -> result => format!("received {result:?}"),
            default => "neither".into(),
        })?,
        any(&senders).zip(any(&receivers)).map(|(sender, receiver)| select_biased! {
            recv(receiver) -> result => format!("received {result:?}"),
            send(sender, token()) -> result => format!("sent {result:?}"),
            default(BRIEF) => "neither".into(),
        })?,
        drop(require(below(4) == 0).and_then(|()| remove_any(&mut senders))?),
        drop(require(below(4) == 0).and_then(|()| remove_any(&mut receivers))?),
        start(|| Some([any(&receivers)?.clone(), any(&receivers)?.clone()]), |ends| select_biased! {
            recv(ends[0]) -> result => (ends[0].same_channel(&ends[1]), result),
            recv(ends[1]) -> result => (true, result),
        })?,
    }
    while !senders.is_empty() {
        step!(drop(senders.pop()));
    }
}

fn timers() {
    let times = [Duration::ZERO, Duration::from_secs(3600), ENDLESS];
    let mut timers = vec![never()];
    sequence! {
        timers.push(after(*any(&times)?)),
        timers.push(tick(*any(&times)?)),
        timers.push(at(Instant::now())),
        timers.push(any(&timers)?.clone()),
        any(&timers)?.try_recv().map(drop),
        any(&timers)?.recv_timeout(BRIEF).map(drop),
        any(&timers).map(|it| (it.len(), it.is_empty(), it.is_full(), it.capacity()))?,
        any(&timers)?.same_channel(any(&timers)?),
        bounded::<u8>(usize::MAX),
    }
}

fn array_queue() {
    let mut queue = ArrayQueue::new(1 + below(4));
    sequence! {
        queue.push(fragile_token()),
        queue.push_mut(fragile_token()),
        queue.force_push(fragile_token()),
        queue.pop(),
        queue.pop_mut(),
        (queue.len(), queue.is_empty(), queue.is_full(), queue.capacity()),
        drop(std::mem::replace(&mut queue, ArrayQueue::new(below(5)))),
        std::mem::replace(&mut queue, ArrayQueue::new(3)).into_iter().next().map(std::mem::forget),
    }
    step!(drop(queue));
}

fn seg_queue() {
    let mut queue = SegQueue::new();
    sequence! {
        queue.push(fragile_token()),
        queue.push(fragile_token()),
        queue.push_mut(fragile_token()),
        queue.pop(),
        (queue.len(), queue.is_empty(), &queue),
        drop(std::mem::take(&mut queue)),
    }
    step!(drop(queue));
}

fn cell() {
    let (number, wide) = (AtomicCell::new(0_u8), AtomicCell::new([0_usize; 3]));
    let (flag, owned) = (AtomicCell::new(false), AtomicCell::new(Some(token())));
    let byte = || [0, 1, 2, 255][below(4)];
    sequence! {
        (number.load(), &wide, flag.load()),
        number.store(byte()),
        number.compare_exchange(byte(), byte()),
        (number.fetch_add(byte()), number.fetch_sub(byte()), number.fetch_nand(byte())),
        (number.fetch_max(byte()), number.fetch_xor(byte()), number.fetch_min(byte())),
        number.fetch_update(|it| it.checked_sub(byte())),
        number.fetch_update(|_| panic!("on purpose")),
        (flag.fetch_nand(below(2) == 0), flag.fetch_or(below(2) == 0)),
        wide.swap([below(2); 3]),
        wide.compare_exchange([below(2); 3], [below(2); 3]),
        owned.store(Some(fragile_token())),
        owned.swap(Some(token())),
        owned.take(),
    }
    step!(owned.into_inner());
}
