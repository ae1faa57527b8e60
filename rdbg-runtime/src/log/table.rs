//! A map from addresses or hashes, in the recorder's [own](super::heap) memory.

use super::heap::HeapBox;
use crate::format::mix;

const FIRST_SIZE: usize = 4;

type Entry<V> = Option<(usize, V)>;

/// Open addressing. It is at most half full, and its size is a power of two.
pub(crate) struct Table<V> {
    entries: Option<HeapBox<[Entry<V>]>>,
    len: usize,
}

impl<V> Table<V> {
    pub const fn new() -> Self {
        Table { entries: None, len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get_mut(&mut self, key: usize) -> Option<&mut V> {
        let entries = self.entries.as_deref_mut()?;
        entries[position(entries, key)].as_mut().map(|(_, value)| value)
    }

    #[inline]
    pub fn get_or_insert_with(&mut self, key: usize, value: impl FnOnce() -> V) -> &mut V {
        if self.entries.as_ref().is_none_or(|entries| 2 * self.len >= entries.len()) {
            grow(&mut self.entries);
        }
        let entries = self.entries.as_deref_mut().unwrap_or_default();
        let entry = &mut entries[position(entries, key)];
        self.len += usize::from(entry.is_none());
        &mut entry.get_or_insert_with(|| (key, value())).1
    }

    /// Tells whether `key` is new.
    pub fn insert(&mut self, key: usize, value: V) -> bool {
        let entries = match &mut self.entries {
            Some(entries) if 2 * self.len < entries.len() => entries,
            entries => grow(entries),
        };
        let is_new = place(entries, (key, value));
        self.len += usize::from(is_new);
        is_new
    }

    pub fn remove(&mut self, key: usize) {
        let Some(entries) = self.entries.as_deref_mut() else { return };
        let mut index = position(entries, key);
        if entries[index].take().is_none() {
            return;
        }
        self.len -= 1;
        // Those that follow may have passed this place on the way to theirs.
        loop {
            index = (index + 1) & (entries.len() - 1);
            let Some(entry) = entries[index].take() else { return };
            place(entries, entry);
        }
    }
}

#[cold]
fn grow<V>(entries: &mut Option<HeapBox<[Entry<V>]>>) -> &mut HeapBox<[Entry<V>]> {
    let old = entries.as_deref_mut().unwrap_or_default();
    let mut larger = HeapBox::from_fn(FIRST_SIZE.max(2 * old.len()), || None);
    for entry in old.iter_mut().filter_map(Option::take) {
        place(&mut larger, entry);
    }
    entries.insert(larger)
}

fn place<V>(entries: &mut [Entry<V>], entry: (usize, V)) -> bool {
    entries[position(entries, entry.0)].replace(entry).is_none()
}

/// Where `key` is, or would go.
fn position<V>(entries: &[Entry<V>], key: usize) -> usize {
    let mut index = mix(key as u64, 0) as usize & (entries.len() - 1);
    while entries[index].as_ref().is_some_and(|entry| entry.0 != key) {
        index = (index + 1) & (entries.len() - 1);
    }
    index
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn it_agrees_with_a_hash_map() {
        let (mut table, mut model) = (Table::new(), HashMap::new());
        for step in 0..20_000 {
            let key = mix(step, 1) as usize % 300;
            assert_eq!(table.get_mut(key), model.get_mut(&key));
            if mix(step, 2).is_multiple_of(2) {
                assert_eq!(table.insert(key, step), model.insert(key, step).is_none());
            } else {
                table.remove(key);
                model.remove(&key);
            }
            assert_eq!(table.len(), model.len());
        }
    }
}
