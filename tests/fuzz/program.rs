//! Calls, locals, output, counted handles, parks, a rendezvous, a panic and a deadlock.

#[rdbg::trace]
mod program {
    use std::sync::{Arc, Mutex, mpsc};
    use std::thread;

    static mut COUNT: u32 = 0;

    fn add(shared: &Mutex<Vec<u32>>, hits: u32) -> usize {
        let mut list = shared.lock().unwrap();
        list.push(hits);
        println!("pushed {hits}");
        list.len()
    }

    pub fn run() {
        let shared = Arc::new(Mutex::new(Vec::new()));
        let ((tx, rx), owner) = (mpsc::sync_channel(0), thread::current());
        thread::scope(|scope| {
            let own = Arc::clone(&shared);
            scope.spawn(move || {
                tx.send(add(&own, 1)).unwrap();
                owner.unpark();
            });
            unsafe { COUNT += Arc::strong_count(&shared) as u32 };
            add(&shared, 2);
            rx.recv().unwrap();
            thread::park();
        });
        let _ = thread::spawn(|| panic!("on purpose")).join();
        let _held = shared.lock();
        add(&shared, 3);
    }
}

fn main() {
    program::run();
}
