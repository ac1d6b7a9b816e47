//! Which parts of the screen are hidden, and past what depth. After Hasselgren, Andersson and Akenine-Möller,
//! "Masked Software Occlusion Culling" (2016).
//!
//! Coverage is a bit for each of the picture's own samples, so what shows through the thinnest slit is kept.

use glam::{Mat3, UVec2, Vec2, Vec3, Vec4, Vec4Swizzles};

use crate::math::outline::{Polygon, clip};
use crate::math::{Rect, ScreenBox};

const ROWS: usize = 8;
const TILE: UVec2 = UVec2::new(u32::BITS, ROWS as u32);
/// A box is hidden only if it is this much farther, as a surface must not hide itself by rounding.
const MARGIN: f32 = 1.002;

/// Edges are walked in fixed point.
const FIXED_ONE: f32 = (1 << 24) as f32;
/// A row's bits from each column on. A table is faster than a shift by a variable.
const BITS_FROM: [u32; 33] = {
    let (mut table, mut column) = ([0; 33], 0);
    while column < 32 {
        table[column] = u32::MAX << column;
        column += 1;
    }
    table
};

type Mask = [u32; ROWS];

/// The triangles that have begun to cover a tile, and the farthest of their depths.
#[derive(Clone, Copy)]
struct Partial {
    mask: Mask,
    farthest: f32,
}

const NOTHING: Partial = Partial { mask: [0; ROWS], farthest: f32::INFINITY };

pub(crate) struct OcclusionBuffer {
    window: Rect,
    tiles: UVec2,
    /// For each tile: all that is farther is hidden. Empty until there is an occluder.
    depths: Vec<f32>,
    partials: Vec<Partial>,
    /// The first and the end column of each row of one triangle.
    spans: [Vec<i32>; 2],
}

impl OcclusionBuffer {
    /// The window's corners are whole samples.
    pub fn new(window: Rect) -> Self {
        let tiles = (window.size().as_uvec2() + TILE - 1) / TILE;
        Self { window, tiles, depths: Vec::new(), partials: Vec::new(), spans: Default::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.depths.is_empty()
    }

    fn depths_under(&self, rect: Rect) -> impl Iterator<Item = &[f32]> {
        let tile = |at: Vec2| ((at - self.window.min).as_uvec2() / TILE).min(self.tiles - 1).as_usizevec2();
        let (first, last, width) = (tile(rect.min), tile(rect.max), self.tiles.x as usize);
        (first.y..=last.y).map(move |row| &self.depths[row * width + first.x..=row * width + last.x])
    }

    pub fn hides(&self, seen: &ScreenBox) -> bool {
        let nearest = seen.nearest * MARGIN;
        !self.is_empty() && self.depths_under(seen.rect).all(|row| row.iter().all(|&depth| depth > nearest))
    }

    /// The share of a box's rectangle in which it may show.
    pub fn open_share(&self, seen: &ScreenBox) -> f32 {
        if self.is_empty() {
            return 1.0;
        }
        let (nearest, mut open, mut all) = (seen.nearest * MARGIN, 0, 0);
        for row in self.depths_under(seen.rect) {
            (open, all) = (open + row.iter().filter(|&&depth| depth <= nearest).count(), all + row.len());
        }
        open as f32 / all as f32
    }

    /// Takes a triangle in the screen's homogeneous space. `front` is the sign of the area of one that faces the
    /// viewer, or 0 if both sides show.
    pub fn add(&mut self, corners: [Vec4; 3], front: f32) {
        let Rect { min, max } = self.window;
        let [a, b, c] = corners.map(|at| at - Vec4::new(min.x, min.y, 0.0, 0.0) * at.w);
        let rows = Mat3::from_cols(a.xyw(), b.xyw(), c.xyw());
        let area = rows.determinant();
        if area * front < 0.0 || !area.is_normal() {
            return;
        }
        let size = max - min;
        // Up to a window's size outside it, spans are only clamped.
        let is_near = |at: Vec4| at.w > at.z && at.xy().abs().cmple(2.0 * size * at.w).all();
        let depth = || {
            let [across, down, level] = rows.transpose().inverse().mul_vec3(Vec3::new(a.z, b.z, c.z)).to_array();
            Vec3::new(across, down, level)
        };
        if [a, b, c].into_iter().all(is_near) {
            return self.fill(&[a, b, c].map(|at| at.xyz() / at.w), area > 0.0, depth);
        }
        let mut polygon: Polygon<Vec4> = [a, b, c].into_iter().collect();
        clip(&mut polygon, |at| at.w - at.z);
        for axis in 0..2 {
            clip(&mut polygon, |at| at[axis] + at.w);
            clip(&mut polygon, |at| (size[axis] + 1.0) * at.w - at[axis]);
        }
        let places: Polygon<_> = polygon.iter().map(|at| at.xyz() / at.w).collect();
        if places.len() >= 3 && places.iter().all(|place| place.is_finite()) {
            self.fill(&places, area > 0.0, depth);
        }
    }

    /// A convex polygon, and its depth as a function of (x, y, 1).
    fn fill(&mut self, corners: &[Vec3], is_clockwise: bool, depth: impl FnOnce() -> Vec3) {
        let (least, most) = corners.iter().fold((Vec3::MAX, Vec3::MIN), |(a, b), &at| (a.min(at), b.max(at)));
        let size = self.window.size().as_ivec2();
        let row_at = |y: f32| sample_at(y).clamp(0, size.y) as usize;
        let (top, bottom) = (row_at(least.y), row_at(most.y));
        if top == bottom || sample_at(least.x).max(0) >= sample_at(most.x).min(size.x) {
            return;
        }
        if self.is_empty() {
            self.depths = vec![0.0; self.tiles.element_product() as usize];
            self.partials = vec![NOTHING; self.depths.len()];
            self.spans = [(); 2].map(|()| vec![0; self.tiles.y as usize * ROWS]);
        }
        let rect = Rect::new(least.truncate() + self.window.min, most.truncate() + self.window.min);
        if self.hides(&ScreenBox { rect, nearest: most.z / MARGIN }) {
            return;
        }
        let bands = top / ROWS..bottom.div_ceil(ROWS);
        for (side, empty) in self.spans.iter_mut().zip([size.x, 0]) {
            side[bands.start * ROWS..][..ROWS].fill(empty);
            side[(bands.end - 1) * ROWS..][..ROWS].fill(empty);
        }
        // An edge is walked from its top in both of its triangles, so they leave no gap.
        for (&a, &b) in corners.iter().zip(corners[1..].iter().chain(corners)) {
            let (from, to) = if a.y < b.y { (a, b) } else { (b, a) };
            let (rows, slope) = (row_at(from.y)..row_at(to.y), (to.x - from.x) / (to.y - from.y));
            let start = from.x + slope * (rows.start as f32 + 0.5 - from.y) + 0.5;
            let (mut column, step) = ((start * FIXED_ONE) as i64, (slope.clamp(-1e6, 1e6) * FIXED_ONE) as i64);
            for end in &mut self.spans[usize::from((a.y < b.y) == is_clockwise)][rows] {
                *end = ((column / FIXED_ONE as i64) as i32).clamp(0, size.x);
                column += step;
            }
        }
        let depth = depth();
        let far_corner = depth.truncate().min(Vec2::ZERO).dot(TILE.as_vec2()) + depth.z;
        let side = TILE.x as i32;
        for band in bands {
            let [firsts, ends] = self.spans.each_ref().map(|all| all.as_chunks::<ROWS>().0[band]);
            let [(first, last_first), (first_end, end)] = [firsts, ends]
                .map(|all| all.iter().fold((i32::MAX, 0), |(least, most), &at| (at.min(least), at.max(most))));
            let rows_below = (size.y as usize - band * ROWS).min(ROWS);
            for column in first / side..(end + side - 1) / side {
                let (left, tile) = (column * side, band * self.tiles.x as usize + column as usize);
                let farthest = (far_corner + depth.x * left as f32 + depth.y * (band * ROWS) as f32).max(least.z);
                if farthest <= self.depths[tile] {
                    continue;
                }
                if last_first <= left && left + side <= first_end {
                    self.cover(tile, farthest);
                    continue;
                }
                let (partial, from) =
                    (&mut self.partials[tile], |at: i32| BITS_FROM[(at - left).clamp(0, side) as usize]);
                let mut added = 0;
                for (row, bits) in partial.mask.iter_mut().enumerate() {
                    let covered = from(firsts[row]) & !from(ends[row]);
                    (added, *bits) = (added | covered & !*bits, *bits | covered);
                }
                if added != 0 {
                    let farthest = partial.farthest.min(farthest);
                    partial.farthest = farthest;
                    if partial.mask[..rows_below].iter().fold(u32::MAX, |all, bits| all & bits) | from(size.x)
                        == u32::MAX
                    {
                        self.cover(tile, farthest);
                    }
                }
            }
        }
    }

    fn cover(&mut self, tile: usize, depth: f32) {
        self.depths[tile] = self.depths[tile].max(depth);
        if self.partials[tile].farthest <= depth {
            self.partials[tile] = NOTHING;
        }
    }
}

/// The first sample whose middle is past a place. The offset makes a cast round down.
fn sample_at(place: f32) -> i32 {
    (f64::from(place) + 1_048_576.5) as i32 - 1_048_576
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wall(buffer: &mut OcclusionBuffer, left: f32, right: f32) {
        let [a, b, c, d] =
            Rect::new(Vec2::new(left, -900.0), Vec2::new(right, 90.0)).corners().map(|at| at.extend(0.5).extend(1.0));
        [[a, b, c], [b, d, c]].into_iter().for_each(|triangle| buffer.add(triangle, 0.0));
    }

    #[test]
    fn a_wall_hides_what_is_behind_it_unless_it_has_a_slit_of_one_sample() {
        let window = Rect::new(Vec2::new(-4.0, -4.0), Vec2::new(150.0, 70.0));
        for (slit, nearest, is_hidden) in [(0.0, 0.4, true), (0.0, 0.5, false), (1.0, 0.4, false)] {
            let mut buffer = OcclusionBuffer::new(window);
            wall(&mut buffer, -20.0, 61.2);
            wall(&mut buffer, 61.2 + slit, 150.0);
            assert_eq!(buffer.hides(&ScreenBox { rect: window, nearest }), is_hidden, "{slit} {nearest}");
        }
    }
}
