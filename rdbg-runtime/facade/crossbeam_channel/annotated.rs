//! `crossbeam-channel` 0.5, recorded. `use rdbg::crossbeam_channel;` swaps it in.

#![allow(missing_docs, unsafe_code, reason = "crossbeam's own API")]

#[path = "api.rs"]
mod api;

use std::fmt::Debug;

use ::crossbeam_channel as errors;
pub use api::*;
use rdbg_runtime::annotate::holder::Holder;
use rdbg_runtime::recorder::value::{Renderer, Shows};

pub use crate::{__rdbg_select as select, __rdbg_select_biased as select_biased};

#[doc(hidden)]
#[macro_export]
macro_rules! __rdbg_select {
    ($($cases:tt)*) => { $crate::__rdbg_cases!([false] [] [] $($cases)*) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rdbg_select_biased {
    ($($cases:tt)*) => { $crate::__rdbg_cases!([true] [] [] $($cases)*) };
}

impl<T: Debug> Holder for Sender<T> {
    fn show_contents(&self) {
        self.0.channel().show_with(Renderer::debug());
    }
}

impl<T: Debug> Holder for Receiver<T> {
    fn show_contents(&self) {
        self.0.show_with(Renderer::debug());
    }
}
