//! What `crossbeam` does, printed; and small programs to debug, chosen by the argument.

use super::{crossbeam_channel, crossbeam_queue, std};

use crossbeam_channel::{Select, after, bounded, never, select, select_biased, tick, unbounded};
use crossbeam_queue::{ArrayQueue, SegQueue};
use crossbeam_utils::atomic::AtomicCell;
use std::thread;
use std::time::Duration;

const SHORT: Duration = Duration::from_millis(1);
const LONG: Duration = Duration::from_secs(1000);

pub fn run(name: &str) {
    match name {
        "behaviour" => [buffers, failing_drops, rendezvous, selects, queues, cells, scopes]
            .into_iter()
            .for_each(|part| part()),
        "mail" => mail(),
        "stuck" => stuck(),
        "unanswered" => unanswered(),
        "workers" => workers(),
        "either" => either(),
        "crossing" => crossing(),
        "cell" => cell(),
        "gauges" => gauges(),
        "handover" => handover(),
        _ => panic!("no program {name}"),
    }
}

fn buffers() {
    let (sender, receiver) = bounded(2);
    show!(sender, receiver.try_recv(), receiver.recv_timeout(SHORT), sender.capacity());
    show!(sender.send(1), sender.try_send(2), sender.try_send(3), sender.send_timeout(3, SHORT));
    show!(sender.is_full(), receiver.len(), receiver.clone().same_channel(&receiver));
    drop(sender);
    show!(receiver.iter().collect::<Vec<_>>(), receiver.try_recv());
    let (sender, _) = unbounded();
    show!(sender.send("lost").map_err(|error| error.into_inner()), sender.is_full());
}

fn failing_drops() {
    struct Fragile;

    impl Drop for Fragile {
        fn drop(&mut self) {
            panic!("broken");
        }
    }

    let (sender, receiver) = bounded(2);
    show!(sender.send(Fragile), sender.send(Fragile));
    drop(sender);
    show!(std::panic::catch_unwind(|| drop(receiver)).is_err());
}

fn rendezvous() {
    let (sender, receiver) = bounded(0);
    show!(sender.try_send(1), sender.send_timeout(1, SHORT), receiver.try_recv());
    show!(sender.is_empty(), sender.is_full());
    thread::spawn(move || (1..4).try_for_each(|number| sender.send(number)));
    show!(receiver.into_iter().sum::<i32>());
}

fn selects() {
    let ((sender, mut receiver), (idle, silent)) = (bounded(1), unbounded::<u8>());
    show!(select! { recv(receiver) -> _ => "message", default => "nothing" });
    show!(select! { recv(silent) -> _ => "message", default(SHORT) => { "late" } });
    show!(select! { send(sender, 5) -> sent => { sent } recv(after(LONG)) -> _ => panic!(), });
    show!(
        select! { send(sender, [6][receiver.len()]) -> _ => "sent", recv(after(SHORT)) -> _ => "timer" }
    );
    show!(select_biased! { recv(receiver) -> got => got, send(idle, 1) -> _ => panic!() });
    #[cfg(not(feature = "annotated"))]
    {
        const _IS_BIASED: bool = true;
        crossbeam_channel::crossbeam_channel_internal! { recv(silent) -> _ => panic!(), default => {} }
    }
    let mut select = Select::new();
    show!(select.recv(&receiver), select.send(&sender), select.ready());
    select.remove(1);
    show!(select.try_ready(), select.select_timeout(SHORT));
    drop(sender);
    select! { recv(receiver) -> _ => receiver = never(), recv(silent) -> _ => panic!() }
    show!(receiver.try_recv(), tick(SHORT).iter().take(2).count());
}

fn queues() {
    static BACKLOG: SegQueue<u8> = SegQueue::new();
    let ring = ArrayQueue::new(2);
    show!(ring.push(1), ring.force_push(2), ring.push(3), ring.force_push(4), ring.is_full());
    show!(ring, ring.into_iter().collect::<Vec<_>>());
    show!(BACKLOG.pop(), BACKLOG.push(1), BACKLOG.len(), BACKLOG.pop());
}

fn cells() {
    let (small, wide, boxed) =
        (AtomicCell::new(-1_i8), AtomicCell::new(1_u128), AtomicCell::new(Some(Box::new(7))));
    show!(
        small.fetch_sub(2),
        small.compare_exchange(0, 1),
        small.fetch_update(|it| Some(it * 2)),
        small
    );
    show!(wide.fetch_max(1 << 100), wide.compare_exchange(1 << 100, 3), wide.swap(4), wide.load());
    show!(boxed.take(), boxed.store(Some(Box::new(8))), boxed.into_inner());
    show!(AtomicCell::new(true).fetch_xor(true), AtomicCell::new(()).load());
}

fn scopes() {
    let mut names = Vec::new();
    let outcome = crossbeam_utils::thread::scope(|scope| {
        show!(scope, scope.spawn(|_| 1), scope.spawn(|_| 2).join().ok());
        show!(scope.spawn(|_| panic!("joined")).join().is_err());
        let outer = scope.spawn(|scope| {
            let inner = scope.builder().name("inner".into());
            inner.spawn(|_| names.extend(thread::current().name().map(String::from))).unwrap();
            scope.spawn(|_| panic!("left"));
        });
        outer.join().unwrap();
    });
    let panics = outcome.unwrap_err().downcast::<Vec<Box<dyn std::any::Any + Send>>>().unwrap();
    show!(names, panics.len(), panics[0].downcast_ref::<&str>());
}

#[cfg_attr(feature = "annotated", rdbg::trace)]
fn mail() {
    let (post, letters) = unbounded();
    let (pass, batons) = bounded(0);
    post.send("dear").unwrap();
    thread::scope(|scope| {
        scope.spawn(|| pass.send(letters.recv().unwrap().len()));
        batons.recv().unwrap();
    });
}

fn stuck() {
    let (_orders, kitchen) = unbounded::<u8>();
    let (serve, _plates) = bounded(0);
    thread::scope(|scope| {
        scope.spawn(|| kitchen.recv());
        select! { recv(kitchen) -> _ => {} send(serve, 1) -> _ => {} }
    });
}

/// Waits for ever: the request holds the only sender of its answer.
fn unanswered() {
    let (requests, inbox) = bounded(1);
    let (reply, answer) = bounded::<()>(1);
    requests.send(reply).unwrap();
    drop(inbox);
    answer.recv().unwrap_err();
}

/// Prints who got which job.
fn workers() {
    let (sender, jobs) = bounded(1);
    let work = || jobs.recv().unwrap();
    thread::scope(|scope| {
        let (first, second) = (scope.spawn(work), scope.spawn(work));
        sender.send(1).and(sender.send(2)).unwrap();
        assert_eq!((first.join().unwrap(), second.join().unwrap()), (1, 2));
    });
}

/// Fails if the select takes the stop while there is still work.
fn either() {
    let ((submit, work), (halt, stop)) = (unbounded(), unbounded());
    submit.send(1).and(halt.send(2)).unwrap();
    assert_eq!(select! { recv(work) -> it => it, recv(stop) -> it => it }, Ok(1));
}

/// Two selects meet, and exactly one of them sends.
fn crossing() {
    let (sender, receiver) = bounded(0);
    let has_sent = || select_biased! { send(sender, 1) -> _ => true, recv(receiver) -> _ => false };
    thread::scope(|scope| {
        let other = scope.spawn(has_sent);
        assert_ne!(has_sent(), other.join().unwrap());
    });
}

fn cell() {
    let hits = AtomicCell::new(0_u32);
    crossbeam_utils::thread::scope(|scope| {
        scope.spawn(|_| hits.store(hits.load() + 1));
        hits.fetch_add(1);
    })
    .unwrap();
    assert_eq!(hits.load(), 2);
}

fn gauges() {
    let (level, corner) = (AtomicCell::new(-0.5_f32), AtomicCell::new([1_u64, 2, 3]));
    crossbeam_utils::thread::scope(|scope| {
        scope.spawn(|_| corner.store([4, 5, 6]));
        level.swap(1.5);
    })
    .unwrap();
    assert_eq!(corner.load(), [4, 5, 6]);
}

/// A select and a plain operation meet at a rendezvous, and then again the other way round.
fn handover() {
    let ((idle, silent), (sender, receiver)) = (bounded::<u8>(0), bounded(0));
    thread::scope(|scope| {
        scope.spawn(|| (sender.send(1).unwrap(), receiver.recv().unwrap()));
        select_biased! { recv(silent) -> _ => panic!(), recv(receiver) -> _ => {} }
        select_biased! { send(sender, 2) -> _ => {} send(idle, 3) -> _ => panic!() }
    });
}
