//! Per-object shadows on a warp: how much of the main light they take in each cell, and what that does to a pixel.
//!
//! A key frame's alpha says how much of a pixel's light the main light gives, so the edges of still shadows and of the casters
//! keep their full resolution. It is 1 less about what the brightest channel would lose. A share would not survive the warp's
//! filter, and leave a seam where two shadows meet.

use std::ops::Range;

use glam::{Mat4, U8Vec4, UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::flow::Flow;
use super::key_cells::is_plain;
use super::pixel_warp::{Texel, between_cells};
use super::{Extrapolation, KeyCells};
use crate::math::view::View;
use crate::techniques::shadows::{ObjectShadow, ObjectShadows};

/// Cells whose depths differ by more than this share lie on two surfaces.
const SAME_SURFACE: f32 = 0.15;
/// A mover's cells are the caster's within this share of its size around its box.
const AROUND_CASTER: f32 = 0.1;
/// The rows of a task.
const BAND: usize = 8;
/// sRGB is a power of the light, less this many levels.
const SRGB_OFFSET: f32 = 0.055 * 255.0;
const ALPHA: Texel = Texel::from_ne_bytes([0, 0, 0, u8::MAX]);

pub(crate) struct ShadowMask {
    /// For each cell, in 255ths and about as sRGB shows it. Filtered as light, a sharp shadow would shrink.
    pub occlusion: Vec<u8>,
    /// For each row of them, the columns outside which there is none.
    spans: Vec<Range<usize>>,
    pub cells: UVec2,
    /// Each channel's part in the main light over its part in the rest.
    pub tint: Vec3,
}

/// The depths of a warp, or of the key frame itself.
pub(crate) struct Receivers<'a> {
    pub key: &'a KeyCells,
    pub flow: Option<&'a Flow>,
    pub extrapolation: &'a Extrapolation,
}

impl Receivers<'_> {
    /// With whether it is a mover's. `None` in a gap, and beside a mover or an edge, whose cells may hold the other side's.
    fn depth_at(&self, cell: UVec2) -> Option<(f32, bool)> {
        let key = self.key;
        let arrived = self.flow.map(|flow| flow.arrived_at(cell));
        let place = cell.as_vec2() - arrived.map_or(Vec2::ZERO, |arrived| arrived.shift);
        let own = key.index_of(place);
        if arrived.is_some_and(|arrived| arrived.is_hole()) {
            return None;
        } else if !key.is_still(own) {
            return Some((arrived.map_or(key.cells[own].w, |arrived| arrived.depth), true));
        }
        // A splat's depth is that of a point up to a cell away, which would make a shadow's edge crawl.
        let at = (place + key.origin).min(key.size.as_vec2() - 1.001).max(Vec2::ZERO);
        let (corner, width) = (at.as_usizevec2(), key.size.x as usize);
        let four = [0, 1, width, width + 1].map(|step| key.cells.get(corner.y * width + corner.x + step).copied());
        let [a, b, c, d] = four.map(|cell| cell.filter(|&cell| is_plain(cell)).map(|cell| cell.w));
        let (four, Vec2 { x, y }) = (Vec4::new(a?, b?, c?, d?), at - corner.as_vec2());
        let is_smooth = four.max_element() - four.min_element() < SAME_SURFACE * four.x;
        let weights = Vec4::new(1.0 - x, x, 1.0 - x, x) * Vec4::new(1.0 - y, 1.0 - y, y, y);
        let depth = if is_smooth { four.dot(weights) } else { key.cells[own].w };
        let then = (place + 0.5) / key.screen.as_vec2() * Vec2::new(2.0, -2.0) + Vec2::new(-1.0, 1.0);
        let now = self.extrapolation.now_from_key * then.extend(depth).extend(1.0);
        Some((now.z / now.w, false))
    }

    /// Those of the surfaces behind a caster, along part of a row.
    fn behind(&self, object: &ObjectShadow, world_from_cell: &Mat4, y: u32, columns: Range<u32>) -> Vec<f32> {
        let margin = AROUND_CASTER * object.bounds.size().length();
        let depth = |x| {
            let (depth, is_moving) = self.depth_at(UVec2::new(x, y))?;
            let is_caster = is_moving && {
                let point = world_from_cell.project_point3(Vec3::new(x as f32, y as f32, depth));
                point.distance(point.clamp(object.bounds.min, object.bounds.max)) < margin
            };
            (!is_caster).then_some(depth)
        };
        bridged(&columns.map(depth).collect::<Vec<_>>())
    }
}

/// Fills in the depths that a row lacks. A plane's are linear along it, and between two surfaces the farther goes on.
fn bridged(depths: &[Option<f32>]) -> Vec<f32> {
    let mut filled = Vec::<f32>::with_capacity(depths.len());
    for run in depths.split_inclusive(Option::is_some) {
        let (before, after) = (filled.last().copied(), run[run.len() - 1]);
        let [from, to] = [before.or(after), after.or(before)].map(Option::unwrap_or_default);
        let is_plane = (from - to).abs() < SAME_SURFACE * from;
        let between =
            |step: usize| if is_plane { from + (to - from) * step as f32 / run.len() as f32 } else { from.min(to) };
        filled.extend(run.iter().zip(1..).map(|(known, step)| known.unwrap_or_else(|| between(step))));
    }
    filled
}

impl ShadowMask {
    pub fn new(shadows: &ObjectShadows, tint: Vec3, view: &View, receivers: &Receivers) -> Self {
        let cells = receivers.key.screen;
        let (side, width) = (view.size / cells.as_vec2(), cells.x as usize);
        let screen_from_cell = Mat4::from_translation((side / 2.0).extend(0.0)) * Mat4::from_scale(side.extend(1.0));
        let world_from_cell = view.precisely().inverse() * screen_from_cell.as_dmat4();
        let (mut occlusion, mut spans) = (vec![0u8; cells.element_product() as usize], vec![0..0; cells.y as usize]);
        for object in &shadows.objects {
            let [first, end] =
                [object.reach.min / side - 1.0, object.reach.max / side + 2.0].map(|at| at.as_uvec2().min(cells));
            let texel_from_cell = (object.texel_from_world.as_dmat4() * world_from_cell).as_mat4();
            let world_from_cell = world_from_cell.as_mat4();
            let rows =
                occlusion.par_chunks_mut(width).zip(&mut spans).enumerate().take(end.y as usize).skip(first.y as usize);
            rows.with_min_len(BAND).for_each(|(y, (row, span))| {
                let depths = receivers.behind(object, &world_from_cell, y as u32, first.x..end.x);
                for (x, depth) in (first.x as usize..).zip(depths).filter(|cell| cell.1 > 0.0) {
                    let taken = object.map.occlusion(texel_from_cell * Vec4::new(x as f32, y as f32, depth, 1.0));
                    if taken > 0.0 {
                        row[x] = row[x].saturating_add((127.5 * taken * (1.0 + taken) + 0.5) as u8);
                        *span = joined(span.clone(), x..x + 1);
                    }
                }
            });
        }
        Self { occlusion, spans, cells, tint }
    }

    /// Shades a row of a picture, and makes it opaque, as `shadowed` in `extrapolate.wgsl` does.
    pub fn shade_row(&self, y: usize, row: &mut [Texel], cells_per_px: Vec2) {
        let (rows, down) = between_cells(y, cells_per_px.y, self.cells.y);
        let [upper, lower] = rows.map(|row| &self.occlusion[row * self.cells.x as usize..][..self.cells.x as usize]);
        let span = joined(self.spans[rows[0]].clone(), self.spans[rows[1]].clone());
        let last = self.cells.x as usize - 1;
        let taken = |x: usize| (f32::from(upper[x]) * (1.0 - down) + f32::from(lower[x]) * down) / 255.0;
        // Between the middles of each cell and of the one before it.
        for right in span.start..span.end + usize::from(!span.is_empty()) {
            let [from, to] = [right.saturating_sub(1), right.min(last)].map(taken);
            if from + to == 0.0 {
                continue;
            }
            let left = right as f32 - 0.5;
            let [first, end] = [left, left + 1.0].map(|at| ((at / cells_per_px.x + 0.5) as usize).min(row.len()));
            for (x, texel) in (first..).zip(&mut row[first..end]) {
                *texel = self.shaded(*texel, from + (to - from) * ((x as f32 + 0.5) * cells_per_px.x - left));
            }
        }
        row.iter_mut().for_each(|texel| *texel |= ALPHA);
    }

    /// Shades the colour of a whole cell, which is a blur of a texel of a key frame.
    pub fn shade_cell(&self, cell: UVec2, color: Vec4, texel: Vec4) -> Vec4 {
        self.darkened(color, texel, f32::from(self.occlusion[(cell.y * self.cells.x + cell.x) as usize]) / 255.0)
    }

    fn shaded(&self, texel: Texel, occlusion: f32) -> Texel {
        if texel & ALPHA == ALPHA {
            return texel;
        }
        let color = U8Vec4::from(texel.to_ne_bytes()).as_vec4();
        Texel::from_ne_bytes((self.darkened(color, color, occlusion) + 0.5).as_u8vec4().into())
    }

    /// In levels. The colour is lit as the texel is.
    fn darkened(&self, color: Vec4, texel: Vec4, occlusion: f32) -> Vec4 {
        let rest = (1.0 - (255.0 - texel.w) / texel.with_w(1.0).max_element()).max(0.0).powi(2);
        let root = (rest / ((1.0 - rest) * self.tint.extend(1.0) + rest)).sqrt();
        // About the power 1 / 2.4.
        let shaded = (color + SRGB_OFFSET) * (0.72 * root + 0.28 * root.sqrt()) - SRGB_OFFSET;
        color.lerp(shaded.max(Vec4::ZERO), occlusion)
    }
}

fn joined(a: Range<usize>, b: Range<usize>) -> Range<usize> {
    [a, b]
        .into_iter()
        .filter(|span| !span.is_empty())
        .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
        .unwrap_or(0..0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_goes_on_behind_a_caster_and_a_near_post_does_not() {
        let row = [None, Some(8.0), None, Some(8.5), None, None, Some(20.0), None];
        assert_eq!(bridged(&row), [8.0, 8.0, 8.25, 8.5, 8.5, 8.5, 20.0, 20.0]);
    }
}
