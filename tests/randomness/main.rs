// Draws from the source that the first argument names, and fails one time in eight.
use std::hash::BuildHasher;

/// A hash by the third hasher, since the first may not yet depend on all of the seed.
fn hash<S: BuildHasher + Default>() -> u64 {
    [S::default(), S::default(), S::default()][2].hash_one(1)
}

fn draw(source: &str) -> u64 {
    match source {
        "ahash-7" => hash::<ahash_7::RandomState>(),
        "ahash-8" => hash::<ahash_8::RandomState>(),
        "foldhash-1" => hash::<foldhash_1::quality::RandomState>(),
        "foldhash-2" => hash::<foldhash_2::quality::RandomState>(),
        "getrandom-2" => {
            let mut bytes = [0; 8];
            getrandom_2::getrandom(&mut bytes).unwrap();
            u64::from_le_bytes(bytes)
        }
        "getrandom-3" => getrandom_3::u64().unwrap(),
        "getrandom-4" => getrandom_4::u64().unwrap(),
        "rand" => rand::random(),
        "std" => hash::<std::hash::RandomState>(),
        "uuid" => uuid::Uuid::new_v4().as_u64_pair().1,
        other => unreachable!("{other}"),
    }
}

fn main() {
    let source = std::env::args().nth(1).unwrap();
    let in_main = draw(&source);
    let in_thread = std::thread::spawn(move || draw(&source)).join().unwrap();
    println!("drew {in_main} and {in_thread}");
    assert_ne!(in_thread % 8, 0);
}
