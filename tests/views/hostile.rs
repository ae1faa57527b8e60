//! Text that means something to HTML, XML, DOT or a terminal: </script><!-- ]]> <b id="injected">

use std::sync::Mutex;
use std::{fmt, thread};

const TEXT: &str = "</script><b id=\"injected\">'&amp;]]>\\N\u{1b}[31m\u{ffff}";

struct Raw(&'static str);

impl fmt::Debug for Raw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

static SLOT: Mutex<Raw> = Mutex::new(Raw(""));

fn main() {
    let writer = thread::Builder::new().name(TEXT.into());
    writer.spawn(|| SLOT.lock().unwrap().0 = TEXT).unwrap().join().unwrap();
    panic!("{TEXT}");
}
