//! The runs of cells that a warp has uncovered, and the side from which each is filled.

use std::ops::Range;

use glam::{UVec2, Vec2};

use super::KeyCells;
use super::flow::{Moved, REACH};

/// A gap's side is an outline if it was this many times as near as what lay this many cells beyond it.
const OUTLINE: (f32, f32) = (1.1, 2.0);
/// A gap's blur is as wide as its side is far, and this share of that at the screen's edge, past which things mostly go on.
const BLUR_AT_EDGE: f32 = 0.3;
/// A gap that only a mover could fill counts as this many times as wide.
const MOVER_WIDTH: u32 = 16;

/// A cell that the key frame did not see.
pub(crate) struct Uncovered {
    pub cell: UVec2,
    /// From the side that fills it, and the width over which that is blurred here, in cells.
    pub distance: f32,
    pub blur: f32,
    /// The key frame's cell on that side.
    pub source: usize,
    /// It lies between movers, so it most likely shows more of one.
    pub is_in_mover: bool,
}

/// A run along a row or a column.
struct Gap {
    axis: usize,
    first: UVec2,
    steps: Range<u32>,
    /// The step of its farther side, and the place on the key frame's screen that fills it.
    side: u32,
    shown: Vec2,
    source: usize,
    is_still: bool,
    is_at_edge: bool,
    /// It lies past the key frame's border.
    is_outside: bool,
}

fn with(mut cell: UVec2, axis: usize, step: u32) -> UVec2 {
    cell[axis] = step;
    cell
}

impl Gap {
    /// `None` if it has no side.
    fn starting_at(first: UVec2, axis: usize, arrived: &[Moved], key: &KeyCells) -> Option<Self> {
        let (size, start) = (key.screen(), first[axis]);
        let moved = |step| arrived[with(first, axis, step).dot(UVec2::new(1, size.x)) as usize];
        let origin = |step| with(first, axis, step).as_vec2() - moved(step).shift;
        let end = (start..size[axis]).find(|&step| !moved(step).is_hole());
        let sides = start.checked_sub(1).into_iter().chain(end);
        let into_gap = |side: u32| Vec2::AXES[axis] * if side < start { 1.0 } else { -1.0 };
        // A splat reaches past its cell, so a side's origin may lie in the next one.
        let nearness = |side: u32| key.nearness(origin(side) - REACH / 2.0 * into_gap(side));
        let side = sides.min_by(|&a, &b| nearness(a).total_cmp(&nearness(b)))?;
        let (own, beyond) = (origin(side), origin(side) + OUTLINE.1 * into_gap(side));
        // Even the farther side may be an outline, as where the other has left the screen.
        let shown = if nearness(side) > OUTLINE.0 * key.nearness(beyond) { beyond } else { own };
        let (source, is_at_edge, steps) =
            (key.index_of(shown), start == 0 || end.is_none(), start..end.unwrap_or(size[axis]));
        Some(Self {
            axis,
            first,
            steps,
            side,
            shown,
            source,
            is_still: key.is_still(source),
            is_at_edge,
            is_outside: is_at_edge && !key.holds(beyond),
        })
    }

    fn width(&self) -> u32 {
        self.steps.len() as u32 * if self.is_still { 1 } else { MOVER_WIDTH }
    }

    /// Each cell shows the side's own. Past the border, whose last pixels are drawn out by themselves, that would be a comb.
    fn shift(&self, step: u32) -> Vec2 {
        with(self.first, self.axis, if self.is_outside { self.side } else { step }).as_vec2() - self.shown
    }

    fn uncovered(&self, step: u32) -> Uncovered {
        let distance = step.abs_diff(self.side) as f32;
        Uncovered {
            cell: with(self.first, self.axis, step),
            distance,
            blur: distance * if self.is_at_edge { BLUR_AT_EDGE } else { 1.0 },
            source: self.source,
            is_in_mover: !self.is_still && !self.is_at_edge,
        }
    }
}

fn gaps_along(axis: usize, arrived: &[Moved], key: &KeyCells) -> Vec<Gap> {
    let (width, mut gaps) = (key.screen().x as usize, Vec::new());
    for (y, row) in arrived.chunks(width).enumerate() {
        for (x, _) in row.iter().enumerate().filter(|(_, cell)| cell.is_hole()) {
            let first = UVec2::new(x as u32, y as u32);
            if first[axis] == 0 || !arrived[y * width + x - [1, width][axis]].is_hole() {
                gaps.extend(Gap::starting_at(first, axis, arrived, key));
            }
        }
    }
    gaps
}

/// Each cell's shift, and those that were uncovered. They show the farther side of their gap, along the row or the column in
/// which that is narrower.
pub(super) fn fill(arrived: &[Moved], key: &KeyCells) -> (Vec<Vec2>, Vec<Uncovered>) {
    let ((mut shifts, mut gaps), columns): ((Vec<_>, _), _) = rayon::join(
        || (arrived.iter().map(|cell| cell.shift).collect(), gaps_along(0, arrived, key)),
        || gaps_along(1, arrived, key),
    );
    gaps.extend(columns);
    gaps.sort_by_cached_key(Gap::width);
    let (mut uncovered, mut is_filled) = (Vec::new(), vec![false; arrived.len()]);
    for gap in gaps {
        for step in gap.steps.clone() {
            let cell = with(gap.first, gap.axis, step);
            let index = (cell.y * key.screen().x + cell.x) as usize;
            if !std::mem::replace(&mut is_filled[index], true) {
                shifts[index] = gap.shift(step);
                uncovered.push(gap.uncovered(step));
            }
        }
    }
    (shifts, uncovered)
}
