//! Runs one of the small programs: `ecosystem 0.12|0.13|crossbeam NAME`.

#[cfg(not(feature = "annotated"))]
use ::{crossbeam_channel, crossbeam_queue, parking_lot, std};
use ::parking_lot_core;
#[cfg(feature = "annotated")]
use rdbg::{crossbeam_channel, crossbeam_queue, parking_lot, std};

macro_rules! show {
    ($($value:expr),*) => {$(println!("{} = {:?}", stringify!($value), $value);)*};
}

mod channels;
mod locks;

#[path = "."]
mod newer {
    use ::{parking_lot_13 as parking_lot, parking_lot_core_10 as parking_lot_core, std};

    pub mod locks;
}

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    match arguments[1].as_str() {
        "0.12" => locks::run(&arguments[2]),
        "0.13" => newer::locks::run(&arguments[2]),
        _ => channels::run(&arguments[2]),
    }
}
