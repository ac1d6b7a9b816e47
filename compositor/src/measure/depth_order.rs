//! The order in which sprites are drawn, and taken to hide each other.

/// The indices from front to back, given each sprite's far end. A floor then comes after all that stands on it.
pub(crate) fn front_to_back(far_ends: impl Iterator<Item = f32>) -> Vec<usize> {
    let key = |(index, end): (usize, f32)| u64::from(end.max(0.0).to_bits()) << 32 | index as u64;
    let mut keys: Vec<_> = far_ends.enumerate().map(key).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32 as usize).collect()
}
