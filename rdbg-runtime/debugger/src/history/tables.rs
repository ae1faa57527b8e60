//! Sites, values and stacks, each stored once.

use std::sync::Arc;

use indexmap::{Equivalent, IndexSet};
use rustc_hash::FxBuildHasher;

use super::stacks::Stacks;
use super::{SiteId, StackId, ownership};
use rdbg_format::Value;
use rdbg_format::encode::Place;

pub(super) type Interner<T> = IndexSet<T, FxBuildHasher>;

/// A place in the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    /// The file's path, as the compiler knew it.
    pub file: Arc<str>,
    /// The line, counted from 1.
    pub line: u32,
    /// The column, counted in characters from 1.
    pub column: u32,
    /// The variable, assigned place or function there, if `#[rdbg::trace]` saw it; else empty.
    pub name: Box<str>,
}

impl std::fmt::Display for Site {
    /// `file:line`, and with `#` the column too.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        if f.alternate() { write!(f, ":{}", self.column) } else { Ok(()) }
    }
}

/// A value in four bytes: a small integer itself, or the position of any other in the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ValueId(i32);

impl ValueId {
    pub const NONE: ValueId = ValueId(1);

    pub fn bits(self) -> u32 {
        self.0.cast_unsigned()
    }

    /// The id of a value that needs no table.
    #[inline(always)]
    fn immediate(value: &Value<'_>) -> Option<ValueId> {
        match *value {
            Value::None => Some(ValueId::NONE),
            Value::Int(small) if (-(1 << 30)..1 << 30).contains(&small) => {
                Some(ValueId((small as i32) << 1))
            }
            _ => None,
        }
    }

    fn in_table(index: usize) -> ValueId {
        ValueId((index as i32) << 1 | 1)
    }
}

#[derive(Clone)]
pub(super) struct Tables {
    sites: Interner<Site>,
    /// For each site, whether it is in a dependency.
    in_dependency: Vec<bool>,
    values: Interner<Value<'static>>,
    pub stacks: Stacks,
}

/// Looks a borrowed value up among owned ones.
#[derive(Hash)]
struct Probe<'a>(&'a Value<'a>);

impl Equivalent<Value<'static>> for Probe<'_> {
    fn equivalent(&self, owned: &Value<'static>) -> bool {
        self.0 == owned
    }
}

impl Default for Tables {
    fn default() -> Self {
        Tables {
            sites: Interner::default(),
            in_dependency: Vec::new(),
            values: Interner::from_iter([Value::None]),
            stacks: Stacks::default(),
        }
    }
}

impl Tables {
    pub fn add_site(&mut self, Place { name, file, line, column }: Place<'_>) -> SiteId {
        let site = Site { file: file.into(), line, column, name: name.into() };
        let (index, is_new) = self.sites.insert_full(site);
        self.in_dependency.extend(is_new.then(|| ownership::is_dependency(file)));
        SiteId::new(index)
    }

    /// The innermost place of `stack`.
    pub fn site_of(&mut self, stack: StackId) -> Option<SiteId> {
        let site = self.stacks.frames_of(Some(stack)).find_map(|frame| frame.site.clone())?;
        let Site { file, line, column, .. } = &site;
        Some(self.add_site(Place { name: "", file, line: *line, column: *column }))
    }

    pub fn is_in_dependency(&self, site: SiteId) -> bool {
        self.in_dependency[site.index()]
    }

    pub fn site(&self, site: SiteId) -> &Site {
        &self.sites[site.index()]
    }

    pub fn sites(&self) -> impl Iterator<Item = (SiteId, &Site)> {
        self.sites.iter().enumerate().map(|(index, site)| (SiteId::new(index), site))
    }

    #[inline(always)]
    pub fn add_value(&mut self, value: &Value<'_>) -> ValueId {
        ValueId::immediate(value).unwrap_or_else(|| self.intern(value))
    }

    fn intern(&mut self, value: &Value<'_>) -> ValueId {
        let known = self.values.get_index_of(&Probe(value));
        ValueId::in_table(
            known.unwrap_or_else(|| self.values.insert_full(value.clone().into_owned()).0),
        )
    }

    /// The id of `value`, unless no event can have it.
    pub fn find_value(&self, value: &Value<'_>) -> Option<ValueId> {
        let in_table = || self.values.get_index_of(&Probe(value)).map(ValueId::in_table);
        ValueId::immediate(value).or_else(in_table)
    }

    #[inline]
    pub fn value(&self, ValueId(code): ValueId) -> Value<'_> {
        if code & 1 == 0 {
            return Value::Int((code >> 1).into());
        }
        match &self.values[code.cast_unsigned() as usize >> 1] {
            Value::Text(text) => Value::Text(text.as_ref().into()),
            other => other.clone(),
        }
    }

    /// Whether two values from one run are known to differ.
    #[inline]
    pub fn differ(&self, first: ValueId, second: ValueId) -> bool {
        first != second && self.value(first).is_known() && self.value(second).is_known()
    }

    /// Whether values from two runs are known to differ, addresses apart.
    pub fn disagree(&self, first: ValueId, second: ValueId) -> bool {
        first != second && self.value(first).disagrees_with(&self.value(second))
    }
}
