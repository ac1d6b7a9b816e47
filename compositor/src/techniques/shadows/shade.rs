//! The shade layer: moving shadows, as a factor on the scenery's layer, whose images hold only still ones.

use std::ops::RangeInclusive;

use glam::{UVec2, Vec2};
use sprightly_regulator::{Action, Quality};

use crate::math::Rect;
use crate::techniques::Measured;
use crate::work::{Term, Work};

/// The side of a texel at each resolution, in samples.
pub(crate) const SHADE_TEXELS: [u32; 3] = [1, 2, 4];
pub(crate) const SHADE_CELL: f32 = 16.0;
/// How far the filter of a coarse map or layer spreads a shadow, in samples.
const SPREAD: f32 = 4.0;
/// The side of the blocks in which texels are shaded.
const BLOCK: f32 = 4.0;
/// The depths that give a texel its place and its normal.
const DEPTH_READS: f32 = 5.0;

/// The cells of the screen on which a moving shadow may fall.
pub(crate) struct ShadedCells {
    count: UVec2,
    marks: Vec<bool>,
}

/// A frame's shade layer.
#[derive(Clone)]
pub(crate) struct ShadeLayer {
    pub texel: u32,
    pub rects: Vec<(Rect, Depths)>,
}

/// How far the depths under a part of it can be trusted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Depths {
    /// The largest among the images that they come from, in samples.
    pub texel: f32,
    /// The largest share of its distance by which such an image is put behind its place.
    pub bias: f32,
}

impl Depths {
    pub const DRAWN: Self = Self { texel: 1.0, bias: 0.0 };
}

impl ShadedCells {
    pub fn new(screen: Vec2) -> Self {
        let count = (screen / SHADE_CELL).ceil().as_uvec2();
        Self { count, marks: vec![false; count.element_product() as usize] }
    }

    /// With just the cells of some runs marked.
    pub fn of_runs(screen: Vec2, runs: &[Rect]) -> Self {
        let mut cells = Self::new(screen);
        runs.iter().for_each(|run| cells.fill(run.grown(-0.25)));
        cells
    }

    pub fn mark(&mut self, rect: Rect) {
        self.fill(rect.grown(SPREAD));
    }

    pub fn has_any_near(&self, rect: Rect) -> bool {
        self.rows_in(rect.grown(SPREAD)).any(|row| self.marks[row].contains(&true))
    }

    fn fill(&mut self, rect: Rect) {
        self.rows_in(rect).for_each(|row| self.marks[row].fill(true));
    }

    fn rows_in(&self, rect: Rect) -> impl Iterator<Item = RangeInclusive<usize>> + use<> {
        let [first, last] = [rect.min, rect.max].map(|at| (at / SHADE_CELL).as_uvec2().min(self.count - 1));
        let width = self.count.x;
        (first.y..=last.y).map(move |y| (y * width + first.x) as usize..=(y * width + last.x) as usize)
    }

    /// The runs of marked cells within a rectangle.
    pub fn within(&self, rect: Rect) -> Vec<Rect> {
        rect.runs(SHADE_CELL, |cell| {
            let at = (cell.min / SHADE_CELL).as_uvec2();
            self.marks[(at.y * self.count.x + at.x) as usize]
        })
    }
}

impl ShadeLayer {
    /// For the chunks that are shown from images. One that is drawn has all of its shadows already.
    pub fn new(measured: &Measured, resolution: usize, actions: impl Iterator<Item = Action>) -> Option<Self> {
        let cells = &measured.shadows.as_ref()?.cells;
        let shown = measured.chunks().iter().zip(actions).filter(|(_, action)| !matches!(action, Action::Draw(_)));
        let layer = measured.layer.as_ref()?;
        let of_chunk = |(chunk, action)| {
            let depths = layer.depths_of(chunk, action);
            cells.within(chunk.rect).into_iter().map(move |rect| (rect, depths))
        };
        let rects: Vec<_> = shown.flat_map(of_chunk).collect();
        (!rects.is_empty()).then_some(Self { texel: SHADE_TEXELS[resolution], rects })
    }

    /// Where every chunk is new and exact, those under moving shadows can be drawn in place of the finest layer, which would
    /// guess their surfaces and round them again.
    pub fn may_be_drawn(measured: &Measured, resolution: usize, actions: &[Action]) -> bool {
        let is_exact = resolution == 0 && actions.iter().all(|&action| action == Action::Render(Quality::FULL));
        is_exact && Self::drawn(measured, actions) != actions
    }

    /// The chunks' actions as they are then shown.
    pub fn drawn(measured: &Measured, actions: &[Action]) -> Vec<Action> {
        let is_shaded = |rect| measured.shadows.as_ref().is_some_and(|shadows| !shadows.cells.within(rect).is_empty());
        let chunks = measured.chunks().iter().zip(actions);
        chunks
            .map(|(chunk, &action)| if is_shaded(chunk.rect) { Action::Draw(Quality::FULL) } else { action })
            .collect()
    }

    /// Fewer and larger ones that hold its rectangles, for a coarse layer. A run of cells is only a few texels high there, and
    /// its margin and the blocks that its edges cut would take several times as long as it.
    pub fn joined(&self) -> Vec<(Rect, Depths)> {
        let blocks = |rect: Rect| {
            let size = rect.size() / (BLOCK * self.texel as f32) + 1.0;
            size.element_product() + size.max_element()
        };
        let mut joined = Vec::<(Rect, Depths)>::new();
        for &(rect, depths) in &self.rects {
            let saves = |other: Rect| blocks(other.union(rect)) <= blocks(other) + blocks(rect);
            match joined.iter_mut().rfind(|other| other.1 == depths && saves(other.0)) {
                Some(other) => other.0 = other.0.union(rect),
                None => joined.push((rect, depths)),
            }
        }
        joined
    }

    pub fn work(&self, measured: &Measured, scale: f32) -> Work {
        let maps = measured.set.casters.iter().flat_map(|casters| casters.maps.chunk_by(|a, b| a.light == b.light));
        let (taps, lights) = (maps.map(|maps| maps[0].taps()).sum::<f32>(), measured.setting.lights.len() as f32);
        let (is_coarse, texel) = (f32::from(self.texel > 1), self.texel as f32);
        let area =
            |margin: f32| self.rects.iter().map(|(rect, _)| rect.grown(margin).area()).sum::<f32>() * scale * scale;
        let texels = area(is_coarse * texel) / (texel * texel);
        Work::of([
            (Term::Frame, 1.0 + is_coarse),
            (Term::Triangle, 2.0 * (1.0 + is_coarse) * self.rects.len() as f32),
            (Term::ShadedPixel, 3.0 * texels),
            (Term::DepthRead, DEPTH_READS * texels),
            (Term::TextureTap, 2.0 * taps * texels + is_coarse * area(0.0)),
            (Term::LitPixel, 2.0 * lights * texels),
            (Term::StretchedPixel, is_coarse * area(0.0)),
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rows_of_one_shadow_join_and_two_shadows_stay_apart() {
        let mut cells = ShadedCells::new(Vec2::new(1280.0, 720.0));
        let shadows = [100.0, 900.0].map(|x| Rect::new(Vec2::new(x, 200.0), Vec2::new(x + 150.0, 400.0)));
        shadows.iter().for_each(|&shadow| cells.mark(shadow));
        let rects: Vec<_> =
            cells.within(Rect::of_size(Vec2::new(1280.0, 720.0))).into_iter().map(|run| (run, Depths::DRAWN)).collect();
        let joined = ShadeLayer { texel: 4, rects: rects.clone() }.joined();
        assert!(rects.len() > 20 && joined.len() == 2);
        assert!(rects.iter().all(|run| joined.iter().any(|all| all.0.union(run.0) == all.0)));
    }
}
