//! The cache of built things: folders named by a hash of all that went into them.
//!
//! An entry never changes once it is complete, so only its making takes a lock.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{env, io};

use anyhow::{Context, Result};

/// Marks an entry as complete.
const COMPLETE: &str = ".complete";

/// An entry used this recently may be in use still, and is never removed.
const GRACE: Duration = Duration::from_secs(60 * 60);

/// A name for whatever is built from `inputs`.
pub fn key(inputs: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// A folder of entries of one kind, which keeps those most recently used.
pub struct Cache {
    folder: PathBuf,
    capacity: usize,
}

impl Cache {
    /// The cache called `name` in the user's cache folder.
    pub fn open(name: &str, capacity: usize) -> Result<Self> {
        let variable =
            |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let root = variable("RDBG_CACHE")
            .or_else(|| Some(variable("XDG_CACHE_HOME")?.join("rdbg")))
            .or_else(|| Some(env::home_dir()?.join(".cache/rdbg")))
            .context("there is no home folder for the build cache; set RDBG_CACHE to a folder")?;
        Self::at(&root.join(name), capacity).with_context(|| {
            format!("cannot keep builds in {} (RDBG_CACHE names another folder)", root.display())
        })
    }

    /// The cache in `folder`, which is rdbg's alone.
    pub fn at(folder: &Path, capacity: usize) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        Ok(Cache { folder: path::absolute(folder)?, capacity })
    }

    /// The entry called `key`, if it is complete.
    pub fn find(&self, key: &str) -> Option<PathBuf> {
        let entry = self.folder.join(key);
        // Failing to note the use only makes the entry leave sooner.
        let _ = set_modified(&entry, SystemTime::now());
        entry.join(COMPLETE).exists().then_some(entry)
    }

    /// The entry called `key`. If it is missing, one process runs `fill` and the others wait.
    pub fn entry(&self, key: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        if let Some(entry) = self.find(key) {
            return Ok(entry);
        }
        self.trim();
        let entry = self.folder.join(key);
        let failed = || format!("cannot write in {}", entry.display());
        fs::create_dir_all(&entry).with_context(failed)?;
        let lock = File::create(entry.join(".lock")).with_context(failed)?;
        lock.lock().with_context(failed)?;
        if !entry.join(COMPLETE).exists() {
            fill(&entry)?;
            File::create(entry.join(COMPLETE)).with_context(failed)?;
        }
        Ok(entry)
    }

    /// Makes room for one more entry. What cannot be removed now is tried again next time.
    fn trim(&self) {
        let mut entries: Vec<(Duration, PathBuf)> = fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().to_str().is_some_and(is_key))
            .filter_map(|entry| {
                let used = entry.metadata().ok()?.modified().ok()?;
                Some((used.elapsed().unwrap_or_default(), entry.path()))
            })
            .collect();
        entries.sort();
        for (idle, entry) in entries.into_iter().skip(self.capacity - 1) {
            if idle > GRACE {
                let _ = fs::remove_file(entry.join(COMPLETE));
                let _ = fs::remove_dir_all(entry);
            }
        }
    }
}

fn is_key(name: &str) -> bool {
    name.len() == 16 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Sets the time of a file or folder, without opening it for writing: it may be running.
pub fn set_modified(path: &Path, time: SystemTime) -> io::Result<()> {
    File::open(path)?.set_modified(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_drops_only_its_own_idle_entries() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::at(folder.path(), 3).unwrap();
        let entries = [0, 1, 2, 3].map(|n| cache.entry(&key(n), |_| Ok(())).unwrap());
        assert!(entries.iter().all(|entry| entry.exists()), "all may be in use");

        let foreign = folder.path().join("notes");
        fs::create_dir(&foreign).unwrap();
        for (entry, age) in entries.iter().chain([&foreign]).zip(2..) {
            set_modified(entry, SystemTime::now() - GRACE * age).unwrap();
        }
        cache.find(&key(3)).unwrap();
        cache.entry(&key(4), |_| Ok(())).unwrap();
        assert_eq!(entries.map(|entry| entry.exists()), [true, false, false, true]);
        assert!(foreign.exists());
    }

    #[test]
    fn a_failed_entry_is_made_again() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::at(folder.path(), 3).unwrap();
        let failure = cache.entry(&key(0), |_| anyhow::bail!("no room")).unwrap_err();
        assert_eq!(failure.to_string(), "no room");
        assert_eq!(cache.find(&key(0)), None);
        let entry = cache.entry(&key(0), |entry| Ok(fs::write(entry.join("a"), "")?)).unwrap();
        assert!(entry.join("a").exists());
    }
}
