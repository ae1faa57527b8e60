//! A library with one race, and a test for each verdict.
//!
//! ```
//! panic!("doctests are left out");
//! ```

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

pub fn add(total: &AtomicU32) {
    let before = total.load(SeqCst);
    total.store(before + 1, SeqCst);
}

pub fn twice(add: impl Fn(&AtomicU32) + Sync) -> u32 {
    let total = AtomicU32::new(0);
    thread::scope(|scope| {
        scope.spawn(|| add(&total));
        scope.spawn(|| add(&total));
    });
    total.into_inner()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn loses() {
        assert_eq!(twice(add), 2, "<lost> & \u{1b}[31m\n::error::100%");
    }

    #[test]
    fn loses_too() {
        assert!(twice(add) == 2);
    }

    #[test]
    fn is_sound() {
        assert_eq!(twice(|total| _ = total.fetch_add(1, SeqCst)), 2);
    }

    #[test]
    fn is_wrong() {
        assert_eq!(twice(|total| _ = total.fetch_add(1, SeqCst)), 3);
    }

    #[test]
    fn sleeps_for_an_order() {
        let done = AtomicU32::new(0);
        thread::scope(|scope| {
            scope.spawn(|| done.store(1, SeqCst));
            thread::sleep(Duration::from_millis(200));
            assert_eq!(done.load(SeqCst), 1);
        });
    }

    #[test]
    fn hashes() {
        assert_eq!(std::collections::HashSet::from([1, 2]).len(), 2);
    }

    #[test]
    #[should_panic(expected = "on purpose")]
    fn panics() {
        panic!("on purpose");
    }

    #[test]
    #[ignore]
    fn is_ignored() {}

    #[test]
    fn is_skipped() {
        panic!("the settings skip this");
    }
}
