//! Resolves the addresses in a run's stacks, from the debug information of its executable.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use addr2line::Loader;
use object::{Object, ObjectSegment, ReadCache};
use rdbg_debugger::recording::{Launch, Observation, Recording, Symbol};
use rdbg_format::memory::PlainAccess;
use rdbg_format::{Kind, source};

use super::known_races::{KnownRaces, Owner};

/// The crates of std and of rdbg, for functions that have a name but no file.
const HIDDEN_CRATES: [&str; 9] = [
    "std",
    "core",
    "alloc",
    "test",
    "rdbg",
    "rdbg_format",
    "__rustc",
    "panic_unwind",
    "parking_lot",
];

/// An executable, opened before it runs: a rebuild must not lend its names to the old addresses.
#[derive(Clone)]
pub struct Executable(Option<Arc<File>>);

impl Executable {
    pub fn open(launch: &Launch) -> Executable {
        Executable(File::open(launch.directory.join(&launch.executable)).ok().map(Arc::new))
    }
}

/// How many bytes back to look for the line of code that has none.
const LINE_REACH: u32 = 128;

/// Resolves the runs of one executable, which it reads only when one of them has stacks.
pub struct Resolver {
    executable: Executable,
    /// The folder that relative source paths start from.
    root: PathBuf,
    debug_information: OnceCell<Option<DebugInformation>>,
    /// All the frames at each address that has been looked up, the innermost first.
    known: HashMap<u32, Vec<Symbol>>,
    known_races: KnownRaces,
}

struct DebugInformation {
    loader: Loader,
    /// The address that the runtime's offsets count from.
    start: u64,
}

impl Resolver {
    pub fn new(executable: Executable, launch: &Launch) -> Resolver {
        let root = launch.source_root().to_owned();
        let (debug_information, known) = Default::default();
        Resolver { executable, root, debug_information, known, known_races: KnownRaces::of(launch) }
    }

    /// Gives `recording` its frames and their sources, and sets its known data races aside. If that
    /// cannot be done, it has no stacks.
    pub fn resolve(&mut self, Recording { runs, sources, .. }: &mut Recording) {
        let Some(file) = self.executable.0.as_deref() else { return };
        for run in runs.iter_mut().filter(|run| run.has_addresses()) {
            let load = || DebugInformation::of(file);
            let Some(information) = self.debug_information.get_or_init(load) else { return };
            let mut names = HashMap::new();
            run.resolve(|address| {
                let known = self.known.entry(address);
                let mut symbols = known.or_insert_with(|| information.look_up(address)).clone();
                symbols.retain(is_shown);
                for symbol in symbols.iter_mut().filter(|symbol| !symbol.file.is_empty()) {
                    let name = names.entry(std::mem::take(&mut symbol.file));
                    let name =
                        name.or_insert_with_key(|path| include(path, &self.root, file, sources));
                    symbol.file.clone_from(name);
                }
                symbols
            });
            let owner = |PlainAccess { stack, kind, .. }: &PlainAccess| {
                let frames = || stack.iter().filter_map(|it| self.known.get(it)).flatten();
                // rdbg does each operation on an atomic, but for the program.
                let is_rdbg = *kind != Kind::Read
                    && frames().find(|it| !is_of_std(it)).is_some_and(|it| !is_shown(it));
                Owner { is_rdbg, frame: frames().find(|it| is_shown(it)).cloned() }
            };
            run.observations.retain(|observation| match observation {
                Observation::Raced(race) => {
                    !self.known_races.covers(&race.accesses.each_ref().map(owner))
                }
                _ => true,
            });
        }
    }
}

impl DebugInformation {
    fn of(file: &File) -> Option<DebugInformation> {
        let headers = ReadCache::new(file);
        let start = object::File::parse(&headers).ok()?.segments().map(|it| it.address()).min()?;
        let loader = Loader::new(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()?;
        Some(DebugInformation { loader, start })
    }

    /// The frames at `offset`, the innermost first. Code that the compiler gave no line, such as the
    /// loop that fills an array, goes with the line before it, as in gdb.
    fn look_up(&self, offset: u32) -> Vec<Symbol> {
        let exact = self.frames_at(offset);
        let Some(innermost) = exact.first().filter(|it| it.line == 0 && !it.file.is_empty()) else {
            return exact;
        };
        let before = (offset.saturating_sub(LINE_REACH)..offset).rev().map(|it| self.frames_at(it));
        let mut alike = before.filter(|frames| frames.len() == exact.len());
        let found = alike.find(|it| it[0].line != 0 && it[0].function == innermost.function);
        found.unwrap_or(exact)
    }

    fn frames_at(&self, offset: u32) -> Vec<Symbol> {
        let address = self.start + u64::from(offset);
        let mut symbols = Vec::new();
        let mut frames = self.loader.find_frames(address).ok();
        while let Some(Ok(Some(frame))) = frames.as_mut().map(|frames| frames.next()) {
            let function = frame.function.as_ref().and_then(|name| name.demangle().ok());
            let place = frame.location.as_ref();
            symbols.push(Symbol {
                function: function.unwrap_or("?".into()).into_owned(),
                file: place.and_then(|it| it.file).unwrap_or_default().into(),
                line: place.and_then(|it| it.line).unwrap_or(0),
                column: place.and_then(|it| it.column).unwrap_or(0),
            });
        }
        if symbols.is_empty() {
            let name = self
                .loader
                .find_symbol(address)
                .map(|it| addr2line::demangle_auto(it.into(), None));
            symbols.extend(name.map(|it| Symbol { function: it.into(), ..Symbol::default() }));
        }
        symbols
    }
}

fn is_of_std(Symbol { function, file, .. }: &Symbol) -> bool {
    ["/rustc/", "/rust/deps/"].iter().any(|folder| file.starts_with(folder))
        || file.contains("/rustlib/src/rust/")
        || file.is_empty() && !function.contains("rdbg::")
}

/// Whether `symbol` is neither std's nor rdbg's.
fn is_shown(symbol @ Symbol { function, file, .. }: &Symbol) -> bool {
    if file.is_empty() {
        // What has no path is the C library's, or the `main` that calls std's.
        let krate = function.trim_start_matches(['<', '&']).split_once("::").map(|it| it.0);
        return krate.is_some_and(|it| !it.contains(' ') && !HIDDEN_CRATES.contains(&it));
    }
    let is_key = |name: &str| name.len() == 16 && name.bytes().all(|it| it.is_ascii_hexdigit());
    let is_of_facade =
        file.split("/facades/").skip(1).filter_map(|it| it.split('/').next()).any(is_key);
    // `lock_api` is a part of the locks that rdbg records.
    let is_of = |package, krate| file.contains(package) && function.contains(krate);
    !(is_of_std(symbol)
        || is_of_facade
        || is_of("/rdbg-runtime", "rdbg::")
        || is_of("/lock_api", "lock_api::"))
}

/// Makes sure that `sources` has the file at `path`, and gives the name that it has there. The
/// debug information has whole paths, where `file!` gives the user's own from the `root`.
fn include(
    path: &str,
    root: &Path,
    executable: &File,
    sources: &mut BTreeMap<String, String>,
) -> String {
    let whole = root.join(path);
    if let Some(name) = sources.keys().find(|name| root.join(name) == whole) {
        return name.clone();
    }
    let relative =
        whole.strip_prefix(root).ok().and_then(Path::to_str).filter(|_| !source::is_fetched(path));
    let name = relative.unwrap_or(path).to_owned();
    sources.extend(read_unchanged(&whole, executable).map(|text| (name.clone(), text)));
    name
}

/// A file that was edited since the build would put the wrong text beside each frame.
fn read_unchanged(path: &Path, executable: &File) -> Option<String> {
    let (found, built) = (fs::metadata(path).ok()?, executable.metadata().ok()?.modified().ok()?);
    let is_usable =
        found.is_file() && found.len() <= source::LARGEST && found.modified().ok()? <= built;
    is_usable.then(|| fs::read_to_string(path).ok())?
}
