//! How much of the screen a key frame still covers. It follows few of its cells, and so costs little beside a warp.

use glam::{UVec2, Vec2};

use super::flow::{Moved, REACH};
use super::{Extrapolation, KeyCells};
use crate::math::Rect;

/// Every how many cells one is followed. Gaps are looked for in squares of twice that side.
const SPARSE: usize = 4;
/// What is this many times as near as a cell hides it.
const OCCLUDER: f32 = 2.0;
/// The screen has this many tiles, in each of which one rectangle holds the gaps.
const TILES: UVec2 = UVec2::new(6, 4);

/// A cell that is followed.
#[derive(Clone, Copy)]
struct Landed {
    /// In squares.
    at: Vec2,
    depth: f32,
    growth: f32,
}

pub(super) struct Coverage {
    cells: Vec<Landed>,
    /// For each square, the nearest of them.
    nearest: Vec<Option<usize>>,
    squares: UVec2,
}

impl Coverage {
    pub fn new(key: &KeyCells, extrapolation: &Extrapolation) -> Self {
        let squares = (key.screen() / (2 * SPARSE as u32)).max(UVec2::ONE);
        let (mut cells, mut nearest) = (Vec::<Landed>::new(), vec![None; squares.element_product() as usize]);
        for (at, Moved { depth, growth, .. }) in key.some_moved::<SPARSE>(extrapolation) {
            let (at, reach) = (at / key.screen().as_vec2() * squares.as_vec2(), (growth - 1.0) / 4.0);
            let [first, end] = [at - reach, at + reach + 1.0].map(|at| at.as_uvec2().min(squares).as_usizevec2());
            for y in first.y..end.y {
                for known in &mut nearest[y * squares.x as usize..][first.x..end.x] {
                    *known = known.filter(|&known: &usize| cells[known].depth >= depth).or(Some(cells.len()));
                }
            }
            cells.push(Landed { at, depth, growth });
        }
        Self { cells, nearest, squares }
    }

    /// The share of the screen in gaps that are too wide for their fill to pass.
    pub fn wide_gaps(&self) -> f32 {
        self.share(Option::is_none)
    }

    /// The share of the screen that is at a depth or nearer.
    pub fn nearer_than(&self, depth: f32) -> f32 {
        self.share(|cell| cell.is_some_and(|cell| self.cells[cell].depth >= depth))
    }

    /// Rectangles around the gaps, down to those of half a square, and the area that each lacks, of which a narrow
    /// gap counts for less. Both are in shares of the screen.
    pub fn gaps(&self) -> impl Iterator<Item = (Rect, f32)> {
        let halves = 2 * self.squares;
        let mut is_covered = vec![false; halves.element_product() as usize];
        for &Landed { at, growth, .. } in &self.cells {
            let [first, end] = [-REACH, REACH].map(|reach| (2.0 * at + 0.5 + reach * growth).as_uvec2().min(halves));
            (first.y..end.y)
                .for_each(|y| is_covered[(y * halves.x) as usize..][first.x as usize..end.x as usize].fill(true));
        }
        // Its sides tell much of a narrow gap, and little of a wide one.
        let openness = |at: UVec2| {
            let around = (0..9).map(|step| (at + UVec2::new(step % 3, step / 3)).clamp(UVec2::ONE, halves) - 1);
            around.filter(|at| !is_covered[(at.y * halves.x + at.x) as usize]).count() as f32 / 9.0
        };
        let mut tiles = vec![None; TILES.element_product() as usize];
        for index in (0..halves.element_product()).filter(|&index| !is_covered[index as usize]) {
            let at = UVec2::new(index % halves.x, index / halves.x);
            let (own, tile) = (Rect::new(at.as_vec2(), (at + 1).as_vec2()), at * TILES / halves);
            let (rect, count) = tiles[(tile.y * TILES.x + tile.x) as usize].get_or_insert((own, 0.0));
            (*rect, *count) = (rect.union(own), *count + openness(at));
        }
        // A gap goes on between the cells that are followed.
        let (size, around) =
            (halves.as_vec2(), tiles.into_iter().flatten().map(|(rect, count)| (rect.grown(1.0), count)));
        around.map(move |(rect, count)| (Rect::new(rect.min / size, rect.max / size), count / size.element_product()))
    }

    /// The share of the screen that shows what something much nearer hid at an earlier time.
    pub fn uncovered_since(&self, earlier: &Self) -> f32 {
        self.share(|cell| cell.is_some_and(|cell| earlier.is_hidden(cell)))
    }

    fn share(&self, counts: impl Fn(&Option<usize>) -> bool) -> f32 {
        self.nearest.iter().filter(|cell| counts(cell)).count() as f32 / self.nearest.len() as f32
    }

    fn is_hidden(&self, cell: usize) -> bool {
        let Landed { at, depth, .. } = self.cells[cell];
        let square =
            Some(at.as_uvec2()).filter(|square| at.cmpge(Vec2::ZERO).all() && square.cmplt(self.squares).all());
        let nearest = square.and_then(|square| self.nearest[(square.y * self.squares.x + square.x) as usize]);
        nearest.is_some_and(|nearest| self.cells[nearest].depth > OCCLUDER * depth)
    }
}
