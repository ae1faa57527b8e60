//! A program with one of each thing that is recorded.

#[rdbg::trace]
mod program {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
    use std::sync::{Arc, Mutex, OnceLock, RwLock, mpsc};

    #[derive(Debug)]
    struct Bank {
        total: u32,
    }

    struct Secret;

    impl Bank {
        fn deposit(&mut self, amount: u32) -> u32 {
            self.total += amount;
            self.total
        }
    }

    fn locals() {
        let mut names = Vec::new();
        names.push("a");
        let mut secrets = Vec::new();
        secrets.push(Secret);
        let (mut left, mut right) = (1, 2);
        (left, right) = (right, left);
        left *= 10;
        let mut rows = [left, right];
        rows[1] = 7;
        if let Some(name) = names.pop() {
            Bank { total: 5 }.deposit(name.len() as u32);
        }
        for step in 0..1 {
            let twice = |it: i32| it * 2;
            twice(step + rows[1]);
        }
        let _ = std::panic::catch_unwind(move || rows[rows[1] as usize] = 0);
    }

    static FLAG: AtomicU8 = AtomicU8::new(4);
    static mut COUNT: u8 = 0;
    static mut PAIR: (u8, u8) = (0, 0);
    static mut LOG: Vec<u8> = Vec::new();

    fn statics() {
        let flag = FLAG.load(SeqCst);
        unsafe { COUNT += flag };
        let count = unsafe { COUNT };
        unsafe { PAIR.1 = count };
        unsafe {
            #[allow(static_mut_refs)]
            LOG.push(9);
        }
    }

    static GREETING: OnceLock<&str> = OnceLock::new();
    static TABLE: RwLock<Vec<&str>> = RwLock::new(Vec::new());

    struct Hidden {
        lock: Mutex<Vec<&'static str>>,
    }

    fn holders() {
        let hidden = Arc::new(Hidden { lock: Mutex::default() });
        hidden.lock.lock().unwrap().push("locked");
        TABLE.write().unwrap().push("written");
        GREETING.get_or_init(|| "once");
        let (sender, _receiver) = mpsc::channel();
        sender.send(["sent"]).unwrap();
    }

    pub fn main() {
        match std::env::args().nth(1).as_deref() {
            Some("locals") => locals(),
            Some("statics") => statics(),
            _ => holders(),
        }
    }
}

fn main() {
    program::main();
}
