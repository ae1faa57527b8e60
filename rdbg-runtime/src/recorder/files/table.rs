//! Which object a path stands for.

use std::collections::BTreeMap;
use std::os::unix::ffi::OsStrExt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::log::settings;
use crate::os::hold;
use crate::recorder::objects::named::{self, Named};

/// Whatever has one path, over the whole run.
pub(super) struct Entry {
    /// Absolute, and without `.` or `..`. It is empty for the root.
    pub path: &'static [u8],
    pub object: Named<true>,
    pub parent: Option<&'static Entry>,
    /// Whether the program made what is there, so that nothing in it comes from outside.
    pub is_own: AtomicBool,
    /// Whether a call has found it [left over](Entry::check_free), and had no event.
    pub was_left_over: AtomicBool,
    /// How often a file has been renamed away from here.
    pub renames: AtomicU64,
    /// What the origins of the entries in it start from. A folder that the program makes may have
    /// a random name, so that is then taken from who made it.
    pub anchor: AtomicU64,
}

static ENTRIES: Mutex<BTreeMap<&'static [u8], &'static Entry>> = Mutex::new(BTreeMap::new());

/// The entry of `path`, which starts from the folder `base` if it is relative.
pub(super) fn entry(base: &[u8], path: &[u8]) -> &'static Entry {
    let base = if path.starts_with(b"/") { &[] } else { base };
    let mut whole = Vec::with_capacity(base.len() + path.len() + 1);
    for part in [base, path].into_iter().flat_map(|it| it.split(|&byte| byte == b'/')) {
        match part {
            b"" | b"." => {}
            b".." => whole.truncate(last_slash(&whole).unwrap_or(0)),
            name => whole.extend(b"/".iter().chain(name)),
        }
    }
    let mut entries = hold(&ENTRIES);
    if let Some(entry) = entries.get(&whole[..]) {
        return entry;
    }
    let whole: &'static [u8] = whole.leak();
    let mut find = |parent: Option<&'static Entry>, path: &'static [u8]| {
        *entries.entry(path).or_insert_with(|| Box::leak(Box::new(Entry::new(parent, path))))
    };
    let ends = (1..=whole.len()).filter(|&end| whole.get(end).is_none_or(|&byte| byte == b'/'));
    let root = find(None, &[]);
    ends.fold(root, |parent, end| find(Some(parent), &whole[..end]))
}

/// A new entry, for a file that the program makes without a path.
pub(super) fn unnamed() -> &'static Entry {
    let entry = Entry { is_own: AtomicBool::new(true), ..Entry::new(None, b"/unnamed-file") };
    Box::leak(Box::new(entry))
}

fn last_slash(path: &[u8]) -> Option<usize> {
    path.iter().rposition(|&byte| byte == b'/')
}

impl Entry {
    fn new(parent: Option<&'static Entry>, path: &'static [u8]) -> Entry {
        let name = last_slash(path).map_or(&b"/"[..], |slash| &path[slash + 1..]);
        let origin = named::origin(parent.map_or(0, |it| it.anchor.load(Relaxed)), name);
        Entry {
            path,
            object: Named::new(name, origin),
            parent,
            is_own: AtomicBool::new(false),
            was_left_over: AtomicBool::new(false),
            renames: AtomicU64::new(0),
            anchor: AtomicU64::new(origin),
        }
    }
}

/// Whether `path` belongs to the system, to the program's own code or to its recording. std and
/// the C library read such files on whichever thread needs them first, so they never have events.
/// This does not allocate, since an allocator may be what asks.
pub(super) fn is_system(path: &[u8]) -> bool {
    const FOLDERS: [&[u8]; 8] = [
        b"/proc/",
        b"/sys/",
        b"/dev/",
        b"/etc/",
        b"/lib/",
        b"/lib64/",
        b"/usr/lib",
        b"/usr/share/",
    ];
    const ENDINGS: [&[u8]; 3] = [b".so", b".dwo", b".dwp"];
    let is_ours = |settings: &settings::Settings| {
        [&settings.launch.executable, &settings.path]
            .iter()
            .any(|it| it.as_os_str().as_bytes() == path)
    };
    FOLDERS.iter().any(|folder| path.starts_with(folder)) && !path.starts_with(b"/dev/shm/")
        || ENDINGS.iter().any(|ending| path.ends_with(ending))
        || settings::get().is_some_and(is_ours)
}
