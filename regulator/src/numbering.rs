//! Numbers objects in the order in which their sprites come.

use rustc_hash::FxHashMap;

use crate::ObjectId;

/// Engines mostly list their objects in order, and those need no hashing.
#[derive(Default)]
pub(crate) struct Numbering {
    ascending: Vec<(ObjectId, usize)>,
    others: FxHashMap<ObjectId, usize>,
}

impl Numbering {
    /// A new object's number is the count of those before it.
    pub fn of(&mut self, id: ObjectId) -> usize {
        let next = self.ascending.len() + self.others.len();
        match self.ascending.last() {
            Some(&(last, number)) if last == id => number,
            Some(&(last, _)) if last > id => match self.ascending.binary_search_by_key(&id, |known| known.0) {
                Ok(place) => self.ascending[place].1,
                Err(_) => *self.others.entry(id).or_insert(next),
            },
            _ => {
                self.ascending.push((id, next));
                next
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_keep_their_numbers_in_any_order() {
        let mut numbering = Numbering::default();
        assert_eq!([4, 4, 9, 2, 4, 11, 2, 9, 3].map(|id| numbering.of(ObjectId(id))), [0, 0, 1, 2, 0, 3, 2, 1, 4]);
    }
}
