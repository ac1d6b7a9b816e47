//! How the screen is cut into chunks, and how far past it their images reach.

use glam::{UVec2, Vec2};

use super::Chunk;
use crate::math::Rect;
use crate::sprites::LAYER_CHUNKS;

pub(crate) const MOST_CHUNKS: usize = (LAYER_CHUNKS.x * LAYER_CHUNKS.y) as usize;
/// A chunk's sides are multiples of this, as a rasteriser's bins are.
pub(super) const CELL: f32 = 64.0;
/// The samples by which an image reaches into its neighbours, so that two that drift apart leave no gap at once.
pub(super) const GUTTER: f32 = 4.0;
/// A guard band is this many screen heights, times the root of the heights that enter in a frame. That balances the
/// cost of its pixels against that of rendering more often.
const GUARD: f32 = 1.15;
/// As a share of the screen: the least while the view moves, and the most. The sky's grid ends at a quarter.
const GUARD_SHARES: (f32, f32) = (0.008, 0.2);

/// A rectangle of chunks, from its first to its last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub first: UVec2,
    pub last: UVec2,
}

impl Span {
    pub fn overlaps(self, other: Self) -> bool {
        (self.first.cmple(other.last) & other.first.cmple(self.last)).all()
    }

    pub fn cells(self) -> impl Iterator<Item = Self> {
        let places =
            (self.first.y..=self.last.y).flat_map(move |y| (self.first.x..=self.last.x).map(move |x| UVec2::new(x, y)));
        places.map(|at| Self { first: at, last: at })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub screen: Rect,
    side: Vec2,
    count: UVec2,
}

impl Grid {
    pub fn new(size: Vec2) -> Self {
        let side = (size / LAYER_CHUNKS.as_vec2() / CELL).ceil() * CELL;
        Self { screen: Rect::of_size(size), side, count: (size / side).ceil().as_uvec2() }
    }

    pub fn cells(&self) -> impl Iterator<Item = Span> + use<> {
        Span { first: UVec2::ZERO, last: self.count - 1 }.cells()
    }

    pub fn number(&self, cell: Span) -> usize {
        (cell.first.y * self.count.x + cell.first.x) as usize
    }

    pub fn rect(&self, span: Span) -> Rect {
        Rect::new(span.first.as_vec2() * self.side, (span.last + 1).as_vec2() * self.side).intersection(self.screen)
    }

    /// What an image of these chunks holds.
    pub fn reach(&self, span: Span, window: Rect) -> Rect {
        let Rect { min, max } = self.rect(span).grown(GUTTER);
        Rect::new(
            Vec2::select(span.first.cmpeq(UVec2::ZERO), window.min, min),
            Vec2::select(span.last.cmpeq(self.count - 1), window.max, max),
        )
    }

    /// The chunks whose images would hold some of a rectangle.
    pub fn span_of(&self, rect: Rect) -> Span {
        let cell = |at: Vec2| (at / self.side).as_uvec2().min(self.count - 1);
        Span { first: cell(rect.min - GUTTER), last: cell(rect.max + GUTTER) }
    }

    pub fn window(&self, inflow: [f32; 4], is_still: bool) -> Rect {
        let size = self.screen.max;
        let guard = |side: usize| {
            let wanted = GUARD * (inflow[side].max(0.0) * size.y).sqrt();
            let guard = wanted.max(GUARD_SHARES.0 * size.y).min(GUARD_SHARES.1 * size[side % 2]);
            GUTTER * if is_still { 1.0 } else { (guard / GUTTER).ceil() }
        };
        Rect::new(-Vec2::new(guard(0), guard(1)), size + Vec2::new(guard(2), guard(3)))
    }

    /// Joins the chunks that have the same key into few rectangles. `keys` has one for each of the grid's.
    pub fn merge<K: Copy + PartialEq>(&self, mut keys: Vec<Option<K>>) -> Vec<(Span, K)> {
        let mut merged = Vec::new();
        for mut span in self.cells() {
            let Some(key) = keys[self.number(span)] else { continue };
            for step in [UVec2::X, UVec2::Y] {
                let is_alike = |wider: &Span| {
                    wider.last.cmplt(self.count).all() && wider.cells().all(|cell| keys[self.number(cell)] == Some(key))
                };
                while let Some(wider) = Some(Span { last: span.last + step, ..span }).filter(is_alike) {
                    span = wider;
                }
            }
            span.cells().for_each(|cell| keys[self.number(cell)] = None);
            merged.push((span, key));
        }
        merged
    }

    /// Whether a rectangle lies along the left, top, right and bottom of the screen.
    pub fn sides_touched(screen: Vec2, rect: Rect) -> [bool; 4] {
        [rect.min.x <= 0.0, rect.min.y <= 0.0, rect.max.x >= screen.x, rect.max.y >= screen.y]
    }

    /// How far the picture along each side has moved inwards, at the most. `motion` gives that of a rectangle at a depth.
    pub fn inflow(&self, chunks: &[Chunk], motion: impl Fn(Rect, f32) -> Vec2) -> [f32; 4] {
        let mut inflow = [0.0_f32; 4];
        for chunk in chunks {
            let patches = chunk.patchwork.patches.iter().map(|patch| (patch.rect, patch.depth));
            for (rect, depth) in patches.chain(chunk.patchwork.has_hole.then_some((chunk.rect, 0.0))) {
                let touched = Self::sides_touched(self.screen.max, rect);
                let moved = if touched.contains(&true) { motion(rect, depth) } else { continue };
                // A cut says nothing of the next frame.
                for side in (0..4).filter(|&side| touched[side] && moved.length() < GUARD_SHARES.1 * self.screen.max.x)
                {
                    inflow[side] = inflow[side].max([moved.x, moved.y, -moved.x, -moved.y][side]);
                }
            }
        }
        inflow
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_cover_any_screen_once_and_like_neighbours_merge() {
        for size in [[1.0, 1.0], [333.0, 77.0], [1280.0, 720.0], [8192.0, 100.0]].map(Vec2::from) {
            let grid = Grid::new(size);
            assert!(grid.cells().count() <= MOST_CHUNKS);
            assert_eq!(grid.cells().map(|cell| grid.rect(cell).area()).sum::<f32>(), size.element_product());
        }
        let grid = Grid::new(Vec2::new(1280.0, 720.0));
        let merged = grid.merge(grid.cells().map(|cell| (cell.first.y > 0).then_some(cell.first.x < 2)).collect());
        let spans = [([0, 1], [1, 2], true), ([2, 1], [3, 2], false)];
        assert_eq!(merged, spans.map(|(first, last, key)| (Span { first: first.into(), last: last.into() }, key)));
    }
}
