//! What is remembered about each sprite, for as long as it keeps coming into view.

use rustc_hash::FxHashMap;

use crate::SpriteId;

/// A sprite that is out of view for this many frames starts afresh.
const FORGET_AFTER: u64 = 120;

#[derive(Default)]
pub(crate) struct SpriteTable<T> {
    /// Each with the frame in which it was last seen.
    entries: FxHashMap<SpriteId, (u64, T)>,
    blank: T,
    swept: u64,
}

impl<T: Default> SpriteTable<T> {
    pub fn get(&self, id: SpriteId) -> &T {
        self.entries.get(&id).map_or(&self.blank, |entry| &entry.1)
    }

    pub fn entry(&mut self, id: SpriteId, frame: u64) -> &mut T {
        if frame >= self.swept + FORGET_AFTER {
            self.entries.retain(|_, entry| entry.0 + FORGET_AFTER > frame);
            self.swept = frame;
        }
        let entry = self.entries.entry(id).or_default();
        entry.0 = frame;
        &mut entry.1
    }
}
