//! Turns the program's values into recorded ones.
//!
//! `Debug` is the program's code, so it is fenced in: it records nothing, its panics are caught,
//! and it is abandoned if it tries to synchronise, which might hang.

use std::cell::Cell;
use std::fmt::{self, Debug, Write};
use std::panic::{self, AssertUnwindSafe};

use super::thread::{self, Recorder};
use super::{At, panics};
use crate::format;
use crate::log::settings;

mod erased;
mod type_names;

pub(crate) use erased::RendererSlot;

/// The most bytes kept of one value, and of a panic's message.
const VALUE_LIMIT: usize = 1024;
const MESSAGE_LIMIT: usize = 16 * 1024;
/// A value this short costs no more than its event, and is always kept.
const SHORT: usize = 24;
/// How many bytes of longer values a thread renders at one site before it thins them out.
const ALLOWANCE: u32 = 256 * 1024;
/// After that it keeps one value in this many.
const THINNING: u32 = 64;
/// What the name of a type takes from the allowance. It is the same each time, so few are enough.
const TYPE_NAME_COST: u32 = 1024;

type Render<T> = fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result;

/// A way to show a `T`, if there is one.
pub struct Renderer<T: ?Sized>(Option<Render<T>>);

impl<T: ?Sized> Clone for Renderer<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Renderer<T> {}

impl<T: ?Sized> Renderer<T> {
    /// Through `Debug`.
    pub const fn debug() -> Self
    where
        T: Debug,
    {
        Renderer(Some(T::fmt))
    }

    /// Through `Debug` if that can be found out here, which takes the facade's specialization.
    #[inline]
    pub fn best() -> Self {
        #[cfg(rdbg_facade)]
        return <T as specialized::Best>::renderer();
        #[cfg(not(rdbg_facade))]
        Renderer(None)
    }
}

#[cfg(rdbg_facade)]
mod specialized;

/// Implemented by the recorded types that hold a `T`, for whoever knows how to show one.
pub trait Shows<T: ?Sized> {
    /// From now on, records values with `renderer`.
    fn show_with(&self, renderer: Renderer<T>);
}

/// One of the program's values, not yet rendered.
#[derive(Clone, Copy)]
pub struct Value<'a>(Content<'a>);

#[derive(Clone, Copy)]
enum Content<'a> {
    Shown(erased::Bound<'a>),
    /// There is only the path of its type to show, which may be empty.
    Opaque(&'static str),
}

impl<'a> Value<'a> {
    /// `value`, as `renderer` shows it.
    #[inline]
    pub fn new<T: ?Sized>(value: &'a T, renderer: Renderer<T>) -> Self {
        Value(match renderer.0 {
            Some(render) => Content::Shown(erased::Bound::new(value, render)),
            None => Content::Opaque(std::any::type_name::<T>()),
        })
    }

    /// A value that cannot be shown.
    pub const fn opaque() -> Self {
        Value(Content::Opaque(""))
    }

    /// Renders it now, on the budget of the site `at`.
    pub(crate) fn render(self, at: At) -> format::Value<'static> {
        thread::with(|recorder| recorder.map(|it| it.render(self, at)).unwrap_or_default())
    }

    /// Records it as what this thread's last event found in its object.
    pub(crate) fn record_as_found(self, at: At) {
        thread::with(|recorder| {
            let Some(recorder) = recorder else { return };
            let value = recorder.render(self, at);
            recorder.log.found(&value);
        });
    }
}

impl RendererSlot {
    /// Renders `value` now, on the budget of the site `at`.
    #[inline]
    pub(crate) fn render<T: ?Sized>(&self, value: &T, at: At) -> format::Value<'static> {
        integer(value).map_or_else(|| self.show(value).render(at), format::Value::Int)
    }
}

/// `value` itself, if it is known to be an integer that fits. That needs no formatting.
#[inline(always)]
#[cfg_attr(not(rdbg_facade), expect(unused_variables))]
pub(crate) fn integer<T: ?Sized>(value: &T) -> Option<i64> {
    #[cfg(rdbg_facade)]
    return specialized::Integer::integer(value);
    #[cfg(not(rdbg_facade))]
    None
}

/// How much a thread has rendered at each of its sites.
#[derive(Default)]
pub(super) struct Budget {
    accounts: Vec<Account>,
    text: String,
}

#[derive(Clone, Copy, Default)]
struct Account {
    spent: u32,
    skipped: u32,
}

thread_local! {
    static RENDERING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside a `Debug` that the recorder called.
#[inline]
pub(crate) fn is_rendering() -> bool {
    RENDERING.get()
}

/// Abandons the rendering that is under way, if any.
#[inline]
pub(crate) fn refuse_if_rendering() {
    if is_rendering() {
        panics::warn_if_fatal();
        panic::resume_unwind(Box::new(()));
    }
}

impl Recorder {
    pub(crate) fn render(&mut self, value: Value<'_>, at: At) -> format::Value<'static> {
        let site = self.log.site(at) as usize;
        let Budget { accounts, text } = &mut self.budget;
        if accounts.len() <= site {
            accounts.resize(site + 1, Account::default());
        }
        let account = &mut accounts[site];
        let is_spent =
            account.spent > ALLOWANCE && !settings::get().is_some_and(|it| it.all_values);
        let value = match value.0 {
            Content::Shown(value) => value,
            Content::Opaque(path) if is_spent || path.is_empty() => return format::Value::Opaque,
            Content::Opaque(path) => {
                account.spent = account.spent.saturating_add(TYPE_NAME_COST);
                type_names::shorten(path, text);
                return format::Value::opaque_of(text);
            }
        };
        if is_spent {
            account.skipped = (account.skipped + 1) % THINNING;
            if account.skipped != 0 {
                return format::Value::Skipped;
            }
        }

        text.clear();
        if !write_fenced(text, &value) {
            return format::Value::Failed;
        }
        if text.len() > SHORT {
            account.spent = account.spent.saturating_add(text.len() as u32);
        }
        compact(text)
    }
}

/// Writes `value` to the empty `text`, up to the limit, and tells whether that went well.
pub(super) fn write_fenced(text: &mut String, value: &dyn Debug) -> bool {
    let mut page = Page { text, is_cut: false };
    RENDERING.set(true);
    let written = panic::catch_unwind(AssertUnwindSafe(|| write!(page, "{value:?}")));
    RENDERING.set(false);
    page.is_cut || matches!(written, Ok(Ok(())))
}

/// The form of `text` that takes the least room and prints the same.
fn compact(text: &str) -> format::Value<'static> {
    let is_canonical = !matches!(text.as_bytes(), [b'0', _, ..] | [b'-', b'0', ..] | [b'+', ..]);
    match text.parse() {
        Ok(integer) if is_canonical => format::Value::Int(integer),
        _ => text
            .parse()
            .map_or_else(|_| format::Value::Text(text.to_owned().into()), format::Value::Bool),
    }
}

pub(super) fn message(text: &str) -> format::Value<'_> {
    format::Value::Text(match text.len() {
        ..=MESSAGE_LIMIT => text.into(),
        _ => format!("{}…", &text[..text.floor_char_boundary(MESSAGE_LIMIT)]).into(),
    })
}

/// Takes text up to the limit, and then fails, which stops a well-behaved `Debug`.
struct Page<'a> {
    text: &'a mut String,
    is_cut: bool,
}

impl Write for Page<'_> {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        if self.is_cut {
            return Err(fmt::Error);
        }
        let room = VALUE_LIMIT - self.text.len();
        self.text.push_str(&more[..more.floor_char_boundary(room)]);
        if more.len() > room {
            self.text.push('…');
            self.is_cut = true;
            // `debug_list` goes through all its entries even after an error, and they may have no
            // end. Without the facade a value may hold std's own lock, which this would poison.
            if cfg!(rdbg_facade) {
                refuse_if_rendering();
            }
        }
        Ok(())
    }
}
