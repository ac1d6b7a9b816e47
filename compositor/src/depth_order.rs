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
/// far end would put it before a bank that rises from it, so it waits for all that begins in front of that end.
pub(crate) fn front_to_back(extents: &[Extent]) -> Vec<usize> {
    let key = |end: f32, index: usize| u64::from(end.max(0.0).to_bits()) << 32 | index as u64;
    let index_of = |key: u64| key as u32 as usize;
    let mut keys: Vec<_> = extents.iter().enumerate().map(|(index, own)| key(own.farthest, index)).collect();
    keys.sort_unstable();
    if extents.iter().any(|own| own.is_tile) {
        // From the back, each that begins in front of all behind it.
        let mut leaders: Vec<Extent> = Vec::new();
        for place in keys.iter_mut().rev() {
            let (index, own) = (index_of(*place), extents[index_of(*place)]);
            if !own.is_tile {
                leaders.extend(leaders.last().is_none_or(|last| own.nearest < last.nearest).then_some(own));
            } else if let Some(last) = leaders.get(leaders.partition_point(|other| other.nearest >= own.farthest)) {
                *place = key(last.farthest.next_up(), index);
            }
        }
        keys.sort();
    }
    keys.into_iter().map(index_of).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_comes_after_a_bank_that_rises_from_it_and_before_a_hill_beyond_it() {
        let [hill, tile, bank] = [(21.0, 40.0, false), (10.0, 20.0, true), (15.0, 30.0, false)]
            .map(|(nearest, farthest, is_tile)| Extent { nearest, farthest, is_tile });
        assert_eq!(front_to_back(&[hill, tile, bank]), [2, 1, 0]);
    }
}
