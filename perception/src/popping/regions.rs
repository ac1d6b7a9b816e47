//! From a map of differences to the regions that pop (section 3.2).

use super::MINKOWSKI;
use crate::Map;

/// In just noticeable differences. Changes are harder to see in a picture than in a grating.
const THRESHOLD: f32 = 2.0;

/// Connected pixels whose change can be seen.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// Their indices. The first is one whose colour changed.
    pub pixels: Vec<u32>,
    /// Below 1 it is rarely seen, and above 3 easily.
    pub rating: f32,
}

pub(super) fn grow(map: &Map, differs: impl Fn(usize) -> bool) -> Vec<Region> {
    let mut open: Vec<bool> = map.values.iter().map(|&value| value >= THRESHOLD).collect();
    let mut regions = Vec::new();
    for seed in (0..open.len()).filter(|&index| differs(index)) {
        if !std::mem::take(&mut open[seed]) {
            continue;
        }
        let (mut pixels, mut visited) = (vec![seed as u32], 0);
        while let Some(&pixel) = pixels.get(visited) {
            let around = |at: usize, size: usize| at.saturating_sub(1)..(at + 2).min(size);
            let (x, y) = (pixel as usize % map.width, pixel as usize / map.width);
            let neighbours = around(y, map.height).flat_map(|y| around(x, map.width).map(move |x| y * map.width + x));
            pixels.extend(neighbours.filter(|&index| std::mem::take(&mut open[index])).map(|index| index as u32));
            visited += 1;
        }
        let sum: f64 = pixels.iter().map(|&pixel| f64::from(map.values[pixel as usize].powf(MINKOWSKI))).sum();
        regions.push(Region { pixels, rating: (0.375 * (sum as f32).powf(1.0 / MINKOWSKI)).log(2.25) });
    }
    regions.sort_by(|a, b| b.rating.total_cmp(&a.rating));
    regions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_join_diagonally_start_only_from_changed_pixels_and_are_rated_by_the_formula() {
        let map = Map { width: 4, height: 2, values: vec![6.0, 1.9, 0.0, 9.0, 0.0, 6.0, 0.0, 0.0] };
        let regions = grow(&map, |index| index == 0);
        assert_eq!((regions.len(), &regions[0].pixels[..]), (1, &[0, 5][..]));
        // ln(0.375 × 6 × 2^(1/2.4)) / ln 2.25
        assert!((regions[0].rating - 1.356).abs() < 1e-3);
    }
}
