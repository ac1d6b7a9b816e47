//! How much of the screen a key frame still covers. It follows few of its cells, and so costs little beside a warp.

use glam::{UVec2, Vec2};

use super::flow::Moved;
use super::{Extrapolation, KeyCells};

/// Every how many cells one is followed. Gaps are looked for in squares of twice that side.
const SPARSE: usize = 4;
/// What is this many times as near as a cell hides it.
const OCCLUDER: f32 = 2.0;

pub(super) struct Coverage {
    /// Where each of those cells has landed, in squares, and its depth there.
    cells: Vec<(Vec2, f32)>,
    /// For each square, the nearest of them.
    nearest: Vec<Option<usize>>,
    squares: UVec2,
}

impl Coverage {
    pub fn new(key: &KeyCells, extrapolation: &Extrapolation) -> Self {
        let squares = (key.screen() / (2 * SPARSE as u32)).max(UVec2::ONE);
        let (mut cells, mut nearest) = (Vec::<(Vec2, f32)>::new(), vec![None; squares.element_product() as usize]);
        for (at, Moved { depth, growth, .. }) in key.some_moved::<SPARSE>(extrapolation) {
            let (at, reach) = (at / key.screen().as_vec2() * squares.as_vec2(), (growth - 1.0) / 4.0);
            let [first, end] = [at - reach, at + reach + 1.0].map(|at| at.as_uvec2().min(squares).as_usizevec2());
            for y in first.y..end.y {
                for known in &mut nearest[y * squares.x as usize..][first.x..end.x] {
                    *known = known.filter(|&known: &usize| cells[known].1 >= depth).or(Some(cells.len()));
                }
            }
            cells.push((at, depth));
        }
        Self { cells, nearest, squares }
    }

    /// The share of the screen in gaps that are too wide for their fill to pass.
    pub fn wide_gaps(&self) -> f32 {
        self.share(Option::is_none)
    }

    /// The share of the screen that shows what something much nearer hid at an earlier time.
    pub fn uncovered_since(&self, earlier: &Self) -> f32 {
        self.share(|cell| cell.is_some_and(|cell| earlier.is_hidden(cell)))
    }

    fn share(&self, counts: impl Fn(&Option<usize>) -> bool) -> f32 {
        self.nearest.iter().filter(|cell| counts(cell)).count() as f32 / self.nearest.len() as f32
    }

    fn is_hidden(&self, cell: usize) -> bool {
        let (at, depth) = self.cells[cell];
        let square =
            Some(at.as_uvec2()).filter(|square| at.cmpge(Vec2::ZERO).all() && square.cmplt(self.squares).all());
        let nearest = square.and_then(|square| self.nearest[(square.y * self.squares.x + square.x) as usize]);
        nearest.is_some_and(|nearest| self.cells[nearest].1 > OCCLUDER * depth)
    }
}
