//! A key frame's depth and motion, in cells of a few pixels.

use glam::{UVec2, Vec2, Vec3, Vec4, Vec4Swizzles};
use rayon::prelude::*;

use super::bones::{self, Bone};
use super::guard_band::Margins;
use crate::math::Rect;

/// A still cell within this share of a moving neighbour's depth is a part of it that its coarse mesh missed.
pub(crate) const SAME_DEPTH: f32 = 0.015;
/// The same for a cell that an edge runs through, where a mover's depth falls away steeply.
const SAME_OUTLINE: f32 = 0.08;
/// A neighbour is in front of a cell if it is nearer by this many times the slope on the other side.
pub(crate) const EDGE_SLOPES: f32 = 3.0;
/// The z of a still cell that an edge runs through.
const EDGE: f32 = -0.0;
/// What moves counts as this much nearer on the side of a gap. It has mostly left that gap, even in the ground before it.
const MOVER_NEARNESS: f32 = 1.3;
/// The rows of a task.
pub(super) const BAND: usize = 16;

pub(crate) struct KeyCells {
    /// As `motion.wgsl` has them.
    pub(super) cells: Vec<Vec4>,
    /// The bones that they show, and each cell's place among those.
    pub(super) bones: Vec<Bone>,
    pub(super) places: Vec<u16>,
    pub(super) size: UVec2,
    /// The screen's cells, and the first of them.
    pub(super) screen: UVec2,
    pub(super) origin: Vec2,
    pub(super) is_parallel: bool,
}

fn is_still(cell: Vec4) -> bool {
    cell.xy() == Vec2::ZERO
}

fn is_edge(cell: Vec4) -> bool {
    cell.z.to_bits() == EDGE.to_bits()
}

/// It lies on no mover and on no edge.
pub(super) fn is_plain(cell: Vec4) -> bool {
    is_still(cell) && !is_edge(cell)
}

pub(super) fn nearness(cell: Vec4) -> f32 {
    cell.w * if is_still(cell) { 1.0 } else { MOVER_NEARNESS }
}

/// Those of a grid's cells that lie between two corners, or next to one that does.
pub(super) fn in_and_beside<T>(cells: &[T], size: UVec2, [min, max]: [Vec2; 2]) -> impl Iterator<Item = &T> {
    let [first, end] = [min - 1.0, max + 1.99].map(|at| at.as_uvec2().min(size).as_usizevec2());
    cells.chunks(size.x as usize).take(end.y).skip(first.y).flat_map(move |row| &row[first.x..end.x])
}

/// Has `visit` change each cell by each of its four neighbours, which come with the cell as it was and the one opposite.
fn by_neighbours(motion: &[Vec4], width: usize, visit: impl Fn(&mut Vec4, [Vec4; 3]) + Sync) -> Vec<Vec4> {
    let (mut cells, last_row) = (motion.to_vec(), motion.len() / width - 1);
    cells.par_chunks_mut(width).enumerate().with_min_len(BAND).for_each(|(y, row)| {
        let [above, own, below] =
            [y.saturating_sub(1), y, (y + 1).min(last_row)].map(|y| &motion[y * width..][..width]);
        for (x, cell) in row.iter_mut().enumerate() {
            let (left, right) = (own[x.saturating_sub(1)], own[(x + 1).min(width - 1)]);
            for (other, opposite) in [(left, right), (right, left), (above[x], below[x]), (below[x], above[x])] {
                visit(cell, [other, own[x], opposite]);
            }
        }
    });
    cells
}

/// A cell that an edge runs through has to go with the nearer side, or that would leave pieces of its outline behind.
/// `motion.wgsl` finds those in the frame's depth. Rays leave none, so this looks between the cells, and widens each thing by one.
pub(crate) fn find_edges(motion: &[Vec4], width: u32) -> Vec<Vec4> {
    by_neighbours(motion, width as usize, |cell, [other, here, opposite]| {
        if other.w - here.w > EDGE_SLOPES * (here.w - opposite.w).abs() + SAME_DEPTH * here.w && other.w > cell.w {
            *cell = if is_still(other) { other.with_z(EDGE) } else { other };
        }
    })
}

/// Gives a mover's motion to the cells that its outline runs through.
fn join_outlines(cells: &mut [Vec4], motion: &[Vec4], size: UVec2) {
    let (width, height) = (size.x as usize, size.y as usize);
    for (index, cell) in cells.iter_mut().enumerate().filter(|(_, cell)| is_edge(**cell)) {
        let near = |at: usize, end: usize| at.saturating_sub(1)..end.min(at + 2);
        let around = near(index / width, height).flat_map(|y| &motion[y * width..][near(index % width, width)]);
        let apart = |other: &Vec4| (other.w - cell.w).abs();
        let mover = around.filter(|other| !is_still(**other)).min_by(|a, b| apart(a).total_cmp(&apart(b)));
        *cell = mover.filter(|mover| apart(mover) < SAME_OUTLINE * cell.w).map_or(*cell, |mover| mover.with_w(cell.w));
    }
}

impl KeyCells {
    /// From a motion buffer whose edges have been found.
    pub fn new(motion: &[Vec4], screen: UVec2, margins: Margins, is_parallel: bool) -> Self {
        let size = screen + margins.total;
        let mut cells = by_neighbours(motion, size.x as usize, |cell, [other, ..]| {
            if !is_still(other) && is_still(*cell) && (other.w - cell.w).abs() < SAME_DEPTH * cell.w {
                *cell = other.with_w(cell.w);
            }
        });
        join_outlines(&mut cells, motion, size);
        let (bones, places) = bones::take(&mut cells);
        Self { cells, bones, places, size, screen, origin: margins.before.as_vec2(), is_parallel }
    }

    pub fn screen(&self) -> UVec2 {
        self.screen
    }

    /// With those of the guard band.
    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// The cells that lie on no mover and on no edge, with their places in clip space.
    pub fn still_cells(&self) -> impl Iterator<Item = (usize, Vec3)> {
        let per_cell = Vec2::new(2.0, -2.0) / self.screen.as_vec2();
        (0..self.size.y).flat_map(move |y| {
            (0..self.size.x).filter_map(move |x| {
                let index = (y * self.size.x + x) as usize;
                let place = (UVec2::new(x, y).as_vec2() + 0.5 - self.origin) * per_cell + Vec2::new(-1.0, 1.0);
                let cell = self.cells[index];
                is_plain(cell).then_some((index, place.extend(cell.w)))
            })
        })
    }

    /// The cell that holds a point of the screen, and its depth.
    pub fn surface_at(&self, point: Vec2) -> Option<(usize, f32)> {
        let at = point + self.origin;
        let index = (at.cmpge(Vec2::ZERO) & at.cmplt(self.size.as_vec2())).all().then(|| self.index_of(point - 0.5))?;
        Some((index, self.cells[index].w))
    }

    /// The least and the greatest depth in and beside a rectangle of a screen of this size. `None` if all is sky.
    pub fn depths_in(&self, rect: Rect, screen: Vec2) -> Option<[f32; 2]> {
        let corners = [rect.min, rect.max].map(|at| at / screen * self.screen.as_vec2() + self.origin);
        let depths = in_and_beside(&self.cells, self.size, corners).map(|cell| cell.w).filter(|&depth| depth > 0.0);
        depths.map(|depth| [depth; 2]).reduce(|[least, most], [depth, _]| [least.min(depth), most.max(depth)])
    }

    /// The cell at a place on the key frame's screen.
    pub fn index_of(&self, place: Vec2) -> usize {
        let at = (place + self.origin + 0.5).as_uvec2().min(self.size - 1);
        (at.y * self.size.x + at.x) as usize
    }

    /// Whether a place on its screen lies within its cells.
    pub fn holds(&self, place: Vec2) -> bool {
        self.surface_at(place + 0.5).is_some()
    }

    pub fn is_still(&self, index: usize) -> bool {
        is_still(self.cells[index])
    }

    /// That of what was at such a place, against what was beside it.
    pub fn nearness(&self, place: Vec2) -> f32 {
        nearness(self.cells[self.index_of(place)])
    }
}
