//! The variables of the environment, and the current directory.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};

use super::At;
use super::objects::named::{self, ENTRY, Named, Outcome};
use super::thread::Recorder;
use crate::format::{Kind, Value};
use crate::os::hold;

struct Variable {
    object: Named<false>,
    /// Whether the program has set it. Other values may be secrets, and are not recorded.
    is_own: AtomicBool,
}

static VARIABLES: Mutex<BTreeMap<Vec<u8>, &'static Variable>> = Mutex::new(BTreeMap::new());
/// The list of all variables.
static ALL: LazyLock<Named<false>> = LazyLock::new(|| Named::new(b"environment", 1));
static DIRECTORY: LazyLock<Named<false>> = LazyLock::new(|| Named::new(b"current_dir", 2));

fn variable(name: &OsStr) -> &'static Variable {
    let name = name.as_bytes();
    let mut variables = hold(&VARIABLES);
    if let Some(variable) = variables.get(name) {
        return variable;
    }
    let object = Named::new(name, named::origin(0, name));
    let variable = Box::leak(Box::new(Variable { object, is_own: AtomicBool::new(false) }));
    variables.insert(name.to_vec(), variable);
    variable
}

/// Makes `call`, which reads the variable with this `name`.
pub(crate) fn read<R>(name: &OsStr, at: At, call: impl FnOnce() -> R) -> R {
    if !named::is_watching() {
        return call();
    }
    named::with_recorder(|recorder| {
        let (Variable { object, is_own }, kind) = (variable(name), Kind::ReadVariable);
        object.note_use(recorder.as_deref(), kind);
        object.perform(recorder, (kind, at), &[], |_| {
            let value = match std::env::var_os(name) {
                None => Value::Bool(true),
                Some(value) if is_own.load(Relaxed) => named::preview(value.as_bytes()),
                Some(_) => Value::None,
            };
            Outcome { kind, value, result: call() }
        })
    })
}

/// Makes `call`, which gives the variable with this `name` this `value`, or removes it.
pub(crate) fn write(name: &OsStr, value: Option<&OsStr>, at: At, call: impl FnOnce()) {
    // std panics at these, which must not happen inside the recorder.
    let has = |text: &OsStr, byte| text.as_bytes().contains(&byte);
    let is_refused =
        name.is_empty() || has(name, b'=') || has(name, 0) || value.is_some_and(|it| has(it, 0));
    if is_refused || !named::is_watching() {
        return call();
    }
    named::with_recorder(|recorder| {
        let (Variable { object, is_own }, kind) = (variable(name), Kind::WriteVariable);
        object.note_use(recorder.as_deref(), kind);
        ALL.note_use(recorder.as_deref(), Kind::BeginEntry);
        object.perform(recorder, (kind, at), &[(&ALL, ENTRY)], |_| {
            is_own.store(true, Relaxed);
            let value = value.map(|value| named::preview(value.as_bytes()));
            Outcome { kind, value: value.unwrap_or(Value::Text("<unset>".into())), result: call() }
        });
    });
}

/// Makes `call`, which reads every variable.
pub(crate) fn read_all<R>(at: At, call: impl FnOnce() -> R) -> R {
    perform(&ALL, Kind::List, at, call)
}

/// Makes `call`, which reads or changes the current directory as `kind` says.
pub(crate) fn at_directory<R>(kind: Kind, at: At, call: impl FnOnce() -> R) -> R {
    perform(&DIRECTORY, kind, at, call)
}

/// The current directory, for a relative path that the program uses `at`.
pub(super) fn directory(recorder: Option<&mut Recorder>, at: At) -> Option<Vec<u8>> {
    let call = || Some(std::env::current_dir().ok()?.into_os_string().into_encoded_bytes());
    perform_as(recorder, &DIRECTORY, Kind::ReadDirectory, at, call)
}

fn perform<R>(object: &LazyLock<Named<false>>, kind: Kind, at: At, call: impl FnOnce() -> R) -> R {
    if !named::is_watching() {
        return call();
    }
    named::with_recorder(|recorder| perform_as(recorder, object, kind, at, call))
}

fn perform_as<R>(
    recorder: Option<&mut Recorder>,
    object: &Named<false>,
    kind: Kind,
    at: At,
    call: impl FnOnce() -> R,
) -> R {
    object.note_use(recorder.as_deref(), kind);
    object.perform(recorder, (kind, at), &[], |_| Outcome::of(kind, call()))
}
