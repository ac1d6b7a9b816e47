//! The order in which sprites are drawn, and taken to hide each other.

/// A sprite along the line of sight.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub nearest: f32,
    pub farthest: f32,
    /// It is a piece of a floor or a wall.
    pub is_tile: bool,
}

/// The indices from front to back, by the far end, so that a floor comes after all that stands on it. A tile's own
/// far end would put it before a bank that rises from it, so it counts as twice as deep.
pub(crate) fn front_to_back(extents: impl Iterator<Item = Extent>) -> Vec<usize> {
    let key = |(index, Extent { nearest, farthest, is_tile }): (usize, Extent)| {
        let end = if is_tile { 2.0 * farthest - nearest } else { farthest };
        u64::from(end.max(0.0).to_bits()) << 32 | index as u64
    };
    let mut keys: Vec<_> = extents.enumerate().map(key).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32 as usize).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_floor_comes_after_a_bank_that_rises_from_it_and_a_wall_before_what_it_hides() {
        let [hill, floor, bank, prop, wall] =
            [(21.0, 40.0, false), (10.0, 20.0, true), (15.0, 25.0, false), (6.0, 7.0, false), (5.0, 5.5, true)]
                .map(|(nearest, farthest, is_tile)| Extent { nearest, farthest, is_tile });
        assert_eq!(front_to_back([hill, floor, bank, prop, wall].into_iter()), [4, 3, 2, 1, 0]);
    }
}
