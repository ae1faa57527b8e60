//! Prints what seeded random sequences of operations do: `differential SUBJECT SEQUENCES`.
//!
//! A line has an operation, its result or its panic, and the values that it dropped. The output
//! depends only on the arguments, so the real types and the recorded ones must give the same.

#[cfg(not(feature = "annotated"))]
use ::{crossbeam_channel, crossbeam_queue, parking_lot, std};
#[cfg(feature = "annotated")]
use rdbg::{crossbeam_channel, crossbeam_queue, parking_lot, std};

#[macro_use]
mod sequence;
mod background;
mod crossbeam;
mod parking;
mod standard;

#[path = "."]
mod newer {
    use ::parking_lot_13 as parking_lot;

    pub mod parking;
}

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    let subjects: &[fn()] = match arguments[1].as_str() {
        "std" => standard::LOCKS,
        "std-channels" => standard::CHANNELS,
        "std-parking" => standard::PARKING,
        "parking_lot-0.12" => parking::SUBJECTS,
        "parking_lot-0.13" => newer::parking::SUBJECTS,
        "crossbeam" => crossbeam::SUBJECTS,
        other => panic!("no subject {other}"),
    };
    std::panic::set_hook(Box::new(|_| ()));
    for seed in 0..arguments[2].parse().unwrap() {
        for subject in subjects {
            sequence::begin(seed);
            subject();
            sequence::perform("the end", || Some(String::new()));
            assert!(background::is_idle(), "a thread is still blocked");
        }
    }
}
