//! What is remembered about each sprite or object, for as long as it keeps coming into view.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::SpriteId;

/// What is out of view for this many frames starts afresh.
const FORGET_AFTER: u64 = 120;

struct Entry<K, T> {
    id: K,
    last_seen: u64,
    value: T,
}

pub(crate) type SpriteTable<T> = Table<SpriteId, T>;

#[derive(Default)]
pub(crate) struct Table<K, T> {
    /// In the order in which they were first met, so that a walk through a crowd is one through memory.
    entries: Vec<Entry<K, T>>,
    places: FxHashMap<K, u32>,
    blank: T,
    swept: u64,
}

impl<K: Copy + Eq + Hash, T: Default> Table<K, T> {
    pub fn get(&self, id: K) -> &T {
        self.places.get(&id).map_or(&self.blank, |&place| &self.entries[place as usize].value)
    }

    pub fn entry(&mut self, id: K, frame: u64) -> &mut T {
        if frame >= self.swept + FORGET_AFTER {
            self.sweep(frame);
        }
        let place = *self.places.entry(id).or_insert_with(|| {
            self.entries.push(Entry { id, last_seen: frame, value: T::default() });
            self.entries.len() as u32 - 1
        });
        let entry = &mut self.entries[place as usize];
        entry.last_seen = frame;
        &mut entry.value
    }

    fn sweep(&mut self, frame: u64) {
        self.entries.retain(|entry| entry.last_seen + FORGET_AFTER > frame);
        if self.entries.len() < self.places.len() {
            self.places = self.entries.iter().map(|entry| entry.id).zip(0..).collect();
        }
        self.swept = frame;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_long_out_of_view_is_forgotten_and_the_rest_is_kept() {
        let mut table = SpriteTable::default();
        (*table.entry(SpriteId(7), 0), *table.entry(SpriteId(3), 100)) = (70, 30);
        *table.entry(SpriteId(5), FORGET_AFTER) = 50;
        assert_eq!([7, 3, 5].map(|id| *table.get(SpriteId(id))), [0, 30, 50]);
    }
}
