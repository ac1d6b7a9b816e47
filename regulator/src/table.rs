//! What is remembered about each sprite or object, for as long as it keeps coming into view.

use rustc_hash::FxHashMap;

use crate::{ObjectId, SpriteId};

/// Engines mostly number from 0, and ids up to this need no hashing.
const DENSE: u32 = 1 << 18;
/// What is out of view for this many frames starts afresh.
const FORGET_AFTER: u64 = 120;

pub(crate) trait Key: Copy {
    fn number(self) -> u32;
}

impl Key for SpriteId {
    fn number(self) -> u32 {
        self.0
    }
}

impl Key for ObjectId {
    fn number(self) -> u32 {
        self.0
    }
}

/// Each id's place among the entries, or a number past them all.
#[derive(Default)]
struct Places {
    dense: Vec<u32>,
    sparse: FxHashMap<u32, u32>,
}

impl Places {
    #[inline]
    fn get(&self, id: u32) -> usize {
        let place = if id < DENSE { self.dense.get(id as usize) } else { self.sparse.get(&id) };
        place.map_or(usize::MAX, |&place| place as usize)
    }

    fn set(&mut self, id: u32, place: usize) {
        if id < DENSE {
            self.dense.resize(self.dense.len().max(id as usize + 1), u32::MAX);
            self.dense[id as usize] = place as u32;
        } else {
            self.sparse.insert(id, place as u32);
        }
    }
}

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
    places: Places,
    blank: T,
    swept: u64,
}

impl<K: Key, T: Default> Table<K, T> {
    #[inline]
    pub fn get(&self, id: K) -> &T {
        self.entries.get(self.places.get(id.number())).map_or(&self.blank, |entry| &entry.value)
    }

    #[inline]
    pub fn entry(&mut self, id: K, frame: u64) -> &mut T {
        if frame >= self.swept + FORGET_AFTER {
            self.sweep(frame);
        }
        let place = Some(self.places.get(id.number())).filter(|&place| place < self.entries.len());
        let place = place.unwrap_or_else(|| self.add(id));
        let entry = &mut self.entries[place];
        entry.last_seen = frame;
        &mut entry.value
    }

    #[cold]
    fn add(&mut self, id: K) -> usize {
        self.places.set(id.number(), self.entries.len());
        self.entries.push(Entry { id, last_seen: 0, value: T::default() });
        self.entries.len() - 1
    }

    #[cold]
    fn sweep(&mut self, frame: u64) {
        let count = self.entries.len();
        self.entries.retain(|entry| entry.last_seen + FORGET_AFTER > frame);
        if self.entries.len() < count {
            self.places = Places::default();
            self.entries.iter().enumerate().for_each(|(place, entry)| self.places.set(entry.id.number(), place));
        }
        self.swept = frame;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_long_out_of_view_is_forgotten_and_the_rest_is_kept() {
        for first in [0, DENSE - 4, u32::MAX - 7] {
            let (mut table, id) = (SpriteTable::default(), |number| SpriteId(first + number));
            (*table.entry(id(7), 0), *table.entry(id(3), 100)) = (70, 30);
            *table.entry(id(5), FORGET_AFTER) = 50;
            assert_eq!([7, 3, 5, 4].map(|number| *table.get(id(number))), [0, 30, 50, 0]);
        }
    }
}
