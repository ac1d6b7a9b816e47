//! Which images can stand at one depth, and at which. That takes about half the time of each texel's own.
//!
//! Any depth will do that is behind all that hides the image, and in front of all that it hides. Each image
//! is put as far forward as it can go, which leaves the most room for those behind it.

use crate::schedule::order::Overlap;

/// Short of 1, which rounding could take past the near plane.
const FOREMOST: f32 = 0.999_99;
/// From one level to the next behind it.
const STEP: f32 = 1.0 - 3e-5;

/// The depths of a sprite's nearest and farthest points. Nearer is greater.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub nearest: f32,
    pub farthest: f32,
}

/// Each sprite's level, if it is a `candidate` and has one.
pub(crate) fn levels(
    spans: &[Span],
    candidates: impl Iterator<Item = bool>,
    overlaps: &mut [Overlap],
) -> Vec<Option<f32>> {
    let mut levels: Vec<_> = candidates.map(|is_one| is_one.then_some(FOREMOST)).collect();
    let (mut hiders, mut starts) = (vec![0_u32; spans.len()], vec![0; spans.len() + 1]);
    for &Overlap { front, back, settled } in overlaps.iter() {
        if !settled {
            (levels[front], levels[back]) = (None, None);
        }
        hiders[back] += 1;
        starts[front + 1] += 1;
    }
    overlaps.sort_unstable_by_key(|overlap| overlap.front);
    (0..spans.len()).for_each(|index| starts[index + 1] += starts[index]);

    let mut ready: Vec<_> = (0..spans.len()).filter(|&index| hiders[index] == 0 || levels[index].is_none()).collect();
    ready.iter().for_each(|&index| hiders[index] = 0);
    let mut unplaced = 0..spans.len();
    // With none ready, the rest lie in a cycle or behind one. Giving up a level breaks it, sooner or later.
    while let Some(front) = ready.pop().or_else(|| unplaced.find(|&index| hiders[index] > 0)) {
        let (hidden, span) = (&overlaps[starts[front]..starts[front + 1]], spans[front]);
        let is_in_front = |level: f32, back: usize| level >= span.nearest || level * STEP > spans[back].nearest;
        let is_placed = std::mem::take(&mut hiders[front]) == 0;
        levels[front] = levels[front]
            .filter(|&level| is_placed && level > 0.0 && hidden.iter().all(|overlap| is_in_front(level, overlap.back)));
        let reach = levels[front].unwrap_or(span.farthest) * STEP;
        for &Overlap { back, .. } in hidden {
            if hiders[back] > 0 {
                levels[back] = levels[back].map(|level| level.min(reach));
                hiders[back] -= 1;
                ready.extend((hiders[back] == 0).then_some(back));
            }
        }
    }
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEEP: Span = Span { nearest: 0.5, farthest: 0.3 };

    fn levels_of<const N: usize>(
        spans: [Span; N],
        candidates: [bool; N],
        hides: &[(usize, usize)],
    ) -> Vec<Option<f32>> {
        let mut overlaps: Vec<_> = hides.iter().map(|&(front, back)| Overlap { front, back, settled: true }).collect();
        levels(&spans, candidates.into_iter(), &mut overlaps)
    }

    #[test]
    fn neighbours_at_one_distance_are_stacked_in_their_order() {
        let levels = levels_of([DEEP; 3], [true; 3], &[(2, 0), (0, 1)]);
        assert!(levels[2] > levels[0] && levels[0] > levels[1] && levels[1] > Some(DEEP.nearest));
    }

    #[test]
    fn an_image_behind_what_is_drawn_has_a_level_only_if_there_is_room_before_what_it_hides() {
        let far = Span { nearest: 0.1, farthest: 0.05 };
        let with_back = |back| levels_of([DEEP, DEEP, back], [false, true, false], &[(0, 1), (1, 2)])[1];
        assert!(with_back(far).is_some_and(|level| level < DEEP.farthest && level > far.nearest));
        assert_eq!(with_back(DEEP), None);
    }

    #[test]
    fn a_cycle_is_broken() {
        let levels = levels_of([DEEP; 3], [true; 3], &[(0, 1), (1, 2), (2, 0)]);
        assert_eq!(levels, [None; 3]);
    }
}
