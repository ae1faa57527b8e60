//! Two threads that smooth the halves of a grid, round after round: almost only plain memory.
//! It prints its peak memory.
use std::hint::black_box;
use std::thread;

fn main() {
    let cells: usize = std::env::args().nth(1).map_or(1 << 20, |n| n.parse().unwrap());
    let mut old = Vec::from_iter((0..cells as u64).map(|cell| cell * cell % 1000));
    let mut new = old.clone();
    for _ in 0..20 {
        thread::scope(|scope| {
            for (half, part) in new.chunks_mut(cells / 2).enumerate() {
                let (old, start) = (&old, half * cells / 2);
                scope.spawn(move || {
                    for (cell, value) in (start..).zip(part) {
                        let (left, right) = (cell.saturating_sub(1), (cell + 1).min(cells - 1));
                        *value = (old[left] + 2 * old[cell] + old[right]) / 4;
                    }
                });
            }
        });
        std::mem::swap(&mut old, &mut new);
    }
    black_box(old);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    println!("{} MB", peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() / 1024);
}
