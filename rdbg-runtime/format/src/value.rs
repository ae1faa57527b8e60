//! A value as a recording holds it.

use std::borrow::Cow;
use std::fmt;

/// A recorded value, or the reason that there is none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value<'a> {
    /// The event carries no value.
    #[default]
    None,
    /// Its type has no `Debug`, or none that the recorder could see.
    Opaque,
    /// Rendering it was over budget.
    Skipped,
    /// Its `Debug` panicked, or would have synchronised with other threads.
    Failed,
    /// A `bool`.
    Bool(bool),
    /// Any integer that fits.
    Int(i64),
    /// An integer above `i64::MAX`.
    Large(u64),
    /// An address, which means nothing in another run.
    Pointer(u64),
    /// What `Debug` wrote. It ends in `…` where it was cut. Or else [a type](Self::opaque_of).
    Text(Cow<'a, str>),
}

impl Value<'_> {
    /// An unsigned integer, in the one form that each integer has.
    #[inline]
    pub fn unsigned(number: u64) -> Self {
        i64::try_from(number).map_or(Value::Large(number), Value::Int)
    }

    /// A value whose type has no `Debug`. It is text, since `Opaque` has no room for the type.
    pub fn opaque_of(type_name: &str) -> Self {
        Value::Text([OPAQUE_OF, type_name, ">"].concat().into())
    }

    /// Whether its type has no `Debug`, be that type known or not.
    pub fn is_opaque(&self) -> bool {
        matches!(self, Value::Text(text) if text.starts_with(OPAQUE_OF)) || *self == Value::Opaque
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Value::None => Value::None,
            Value::Opaque => Value::Opaque,
            Value::Skipped => Value::Skipped,
            Value::Failed => Value::Failed,
            Value::Bool(value) => Value::Bool(value),
            Value::Int(value) => Value::Int(value),
            Value::Large(value) => Value::Large(value),
            Value::Pointer(address) => Value::Pointer(address),
            Value::Text(text) => Value::Text(text.into_owned().into()),
        }
    }

    /// Whether this and a value from another run are known to differ, addresses apart.
    pub fn disagrees_with(&self, other: &Value<'_>) -> bool {
        match (self, other) {
            _ if !self.is_known() || !other.is_known() => false,
            (Value::Pointer(ours), Value::Pointer(theirs)) => (*ours == 0) != (*theirs == 0),
            // Crates that tag their pointers keep them in an `AtomicUsize`.
            (Value::Int(ours), Value::Int(theirs)) if HEAP.contains(ours) => !HEAP.contains(theirs),
            (Value::Text(ours), Value::Text(theirs)) => !unaddressed(ours).eq(unaddressed(theirs)),
            _ => self != other,
        }
    }

    /// Whether it has an address in it, which [`disagrees_with`](Self::disagrees_with) passes over.
    #[doc(hidden)]
    pub fn has_address(&self) -> bool {
        match self {
            Value::Pointer(address) => *address != 0,
            Value::Int(number) => HEAP.contains(number),
            Value::Text(text) => !unaddressed(text).eq(text.split("0x")),
            _ => false,
        }
    }

    /// Whether this is a value rather than the lack of one.
    pub fn is_known(&self) -> bool {
        !matches!(self, Value::None | Value::Skipped | Value::Failed) && !self.is_opaque()
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::None | Value::Skipped => f.write_str("<not recorded>"),
            Value::Opaque => f.write_str("<no Debug>"),
            Value::Failed => f.write_str("<Debug failed>"),
            Value::Bool(value) => value.fmt(f),
            Value::Int(value) => value.fmt(f),
            Value::Large(value) => value.fmt(f),
            Value::Pointer(address) => write!(f, "{address:#x}"),
            Value::Text(text) => f.write_str(text),
        }
    }
}

const OPAQUE_OF: &str = "<no Debug: ";

/// Where Linux puts a program's heap and mappings on x86-64.
const HEAP: std::ops::Range<i64> = 0x5555_0000_0000..0x8000_0000_0000;

/// The parts of `text` between the addresses in it.
fn unaddressed(text: &str) -> impl Iterator<Item = &str> {
    const SHORTEST_ADDRESS: usize = 8;
    text.split("0x").enumerate().map(|(index, part)| {
        let rest = part.trim_start_matches(|digit: char| digit.is_ascii_hexdigit());
        if index > 0 && part.len() - rest.len() >= SHORTEST_ADDRESS { rest } else { part }
    })
}
