//! What a source file's path tells about it. Cargo gives the files of a workspace by relative paths.

/// A recording holds no larger source file than this.
pub const LARGEST: u64 = 16 << 20;

const REGISTRY: &str = "/registry/src/";

/// Whether `file` is in a crate that Cargo fetched or vendored.
pub fn is_fetched(file: &str) -> bool {
    is_under(file, &[REGISTRY, "/git/checkouts/", "/vendor/"])
}

/// Whether `file` is that, or belongs to std or to rdbg. A path dependency counts as the user's.
pub fn is_dependency(file: &str) -> bool {
    file.starts_with("/rustc/")
        || file.starts_with("library/std/src/")
        || is_under(file, &["/rustlib/src/", "/rust/deps/", "/facades/"])
        || is_fetched(file)
}

/// `file` from the folder of its package on, as in `bus-2.0.1/src/lib.rs`, if it is from a registry.
pub fn from_package(file: &str) -> &str {
    let in_registry = file.split_once(REGISTRY).and_then(|(_, rest)| rest.split_once('/'));
    in_registry.filter(|_| file.starts_with('/')).map_or(file, |(_, rest)| rest)
}

fn is_under(file: &str, folders: &[&str]) -> bool {
    file.starts_with('/') && folders.iter().any(|folder| file.contains(folder))
}
