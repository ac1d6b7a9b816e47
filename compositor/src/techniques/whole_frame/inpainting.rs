//! Paints what a warp has uncovered: as an earlier key frame saw it, or else with a blur of the side that fills its gap.
//!
//! That side's pixels alone would be drawn out into streaks, which catch the eye as a soft patch does not.

use glam::{U8Vec4, UVec2, Vec2, Vec4};

use super::gaps::Uncovered;
use super::hidden_layer::WarpedLayer;
use super::pixel_warp::Texel;
use super::shadow_mask::ShadowMask;

/// An earlier colour within this many levels of the side's is the same surface in another light or fog, and would be a patch.
const SAME_COLOR: f32 = 16.0;
/// Twice this many cells from the side, it stands whatever it is.
const OWN_COLOR: f32 = 24.0;
/// The halvings of the pyramid.
const LEVELS: u32 = 5;

/// The sums of the uncovered cells' colours over squares, with their counts in w. A border of one square spares the checks.
struct Level {
    halvings: u32,
    width: usize,
    sums: Vec<Vec4>,
}

impl Level {
    fn new(halvings: u32, cells: UVec2) -> Self {
        let size = (cells >> halvings) + 3;
        Self { halvings, width: size.x as usize, sums: vec![Vec4::ZERO; size.element_product() as usize] }
    }

    fn add(&mut self, cell: UVec2, color: Vec4) {
        let at = ((cell >> self.halvings) + 1).as_usizevec2();
        self.sums[at.y * self.width + at.x] += color;
    }

    /// For a cell that has been added.
    fn mean_around(&self, cell: UVec2) -> Vec4 {
        let at = (cell.as_vec2() + 0.5) / (1 << self.halvings) as f32 + 0.5;
        let corner = at.as_ivec2();
        let (first, Vec2 { x, y }) = (corner.y as usize * self.width + corner.x as usize, at - corner.as_vec2());
        let [upper, lower] = [first, first + self.width].map(|left| self.sums[left].lerp(self.sums[left + 1], x));
        let sum = upper.lerp(lower, y);
        sum / sum.w
    }
}

/// A picture of the screen's cells with premultiplied alpha, which goes over the warp. `colors` has the key frame's cells.
pub(crate) fn inpaint(
    gaps: &[Uncovered],
    colors: &[Texel],
    hidden: &WarpedLayer,
    cells: UVec2,
    mask: Option<&ShadowMask>,
) -> Vec<Texel> {
    let (mut levels, mut painted) = (Vec::from_iter((1..=LEVELS).map(|level| Level::new(level, cells))), Vec::new());
    for gap in gaps {
        let side = color_of(colors[gap.source]);
        // Lines rightly go on through a narrow gap, so the side's own pixels show for a cell.
        let (color, width, alpha) =
            hidden.at(gap.cell).filter(|_| !gap.is_in_mover).map_or((side, gap.blur, gap.blur - 1.0), |point| {
                let seen = color_of(point.color);
                let difference = ((seen - side).truncate().abs().max_element() / SAME_COLOR - 1.0
                    + gap.distance / OWN_COLOR)
                    .clamp(0.0, 1.0);
                (side.lerp(seen, difference), point.size, gap.distance - 1.0)
            });
        levels.iter_mut().for_each(|level| level.add(gap.cell, color.with_w(1.0)));
        painted.extend((alpha > 0.0).then_some((gap.cell, color, width, alpha.min(1.0))));
    }
    let mut picture = vec![0; cells.element_product() as usize];
    for (cell, color, width, alpha) in painted {
        let level = if width > 1.0 { width.log2().min(LEVELS as f32) } else { 0.0 };
        let mean = |level: usize| if level == 0 { color } else { levels[level - 1].mean_around(cell) };
        let finer = (level as usize).min(levels.len() - 1);
        let blurred = mean(finer).lerp(mean(finer + 1), level - finer as f32);
        let color = mask.map_or(blurred, |mask| mask.shade_cell(cell, blurred, color)).with_w(255.0) * alpha;
        picture[(cell.y * cells.x + cell.x) as usize] = Texel::from_ne_bytes((color + 0.5).as_u8vec4().into());
    }
    picture
}

fn color_of(texel: Texel) -> Vec4 {
    U8Vec4::from(texel.to_ne_bytes()).as_vec4()
}
