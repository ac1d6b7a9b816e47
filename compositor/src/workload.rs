//! How much of each kind of work a frame and its sprites take.

use sprightly_regulator::{Dimension, Quality, Screen};

use crate::hem::STROKE;
use crate::measure::Measured;
use crate::occlusion::Depth;
use crate::outline::Octagon;
use crate::quote::texel_of;
use crate::sky::Source;
use crate::sprites::{LEVELS, Ladder};
use crate::visible::Visible;
use crate::work::{Term, Work};

/// What a pixel of sky costs, and a pixel of a stretch, against one that is cleared or composited.
const SKY_FILLS: f64 = 1.2;
const STRETCH_COMPOSITES: f64 = 0.7;
/// The same for a pixel of sky or of the plate that is put by. Copying it back costs what clearing would.
const KEEPING_FILLS: f64 = 0.3;
/// The same for a hidden pixel of a sheet. Its depth is tested, and about one in eight turns out to show.
const HIDDEN_FILLS: f32 = 1.5;
/// What a pixel that was lit at its vertices saves, and what a triangle's vertices cost to light.
const TINTED_SAVING: f32 = 0.5;
const LIT_PIXELS_PER_TRIANGLE: f64 = 1.0;

/// The length of a chunk's border, against the width and the height of its outline together.
const BORDER_SIDES: f32 = 1.5;

/// What a texture read and a light cost, in plain pixels.
pub(crate) const TAP_PIXELS: f32 = 2.0;
const LIGHT_PIXELS: f32 = 1.2;

/// What a pixel of a supersampled image costs against one of a plain image, whose texels lie closer in memory.
const SUPERSAMPLED_COMPOSITES: f32 = 1.3;
/// The same for a pixel that is estimated to be hidden, in an image of one depth.
const HIDDEN_COMPOSITES: f32 = 0.55;
/// What a pixel costs more if it follows its relief, writes its own depth, or is blended at that depth.
const RELIEF_COMPOSITES: f32 = 0.6;
const WRITTEN_COMPOSITES: f32 = 0.3;
const TESTED_COMPOSITES: f32 = 0.65;

/// What a ray that meets nothing costs, against one that does.
const MISS: f64 = 0.3;

impl Measured {
    /// The work of a frame apart from its sprites.
    pub(crate) fn overhead(&self, screen: Screen) -> Work {
        let view = &self.setting.view;
        let scale = match screen {
            Screen::Held => return Work::default(),
            Screen::Scaled(scale) => scale,
            _ => 1.0,
        };
        let samples = f64::from(view.size.element_product());
        let mut work = Work::default();
        work[Term::Frame] = 1.0;
        work[Term::Sprite] = self.visible.len() as f64;
        let rows = self.sky.rows().len() as f64 / f64::from(sprightly_shaders::SKY_CELLS[1]);
        let source =
            if self.is_traced_whole { Source::Drawn } else { self.skies.source(self.sky, view.viewport(scale as f32)) };
        let sky = match source {
            // Sky is laid under blended sprites too, so the estimate of what is uncovered is only a floor.
            Source::Drawn => SKY_FILLS * f64::from(self.uncovered).min(rows).midpoint(rows),
            // A lone frame is priced to stand for a clip's, and those mostly find their sky made.
            Source::Made if !self.skies.is_blank() => SKY_FILLS * rows + KEEPING_FILLS,
            _ => 0.0,
        };
        work[Term::FilledPixel] =
            samples * (1.0 + sky * scale * scale + KEEPING_FILLS * f64::from(self.may_begin_plate()));
        if self.is_traced_whole {
            let share =
                if let Screen::Modulated(modulation) = screen { self.traced_share(None, modulation) } else { 1.0 };
            work[Term::FilledPixel] *= f64::from(share);
            work[Term::Ray] = MISS * samples * scale * scale * f64::from(self.uncovered * share);
        }
        if scale < 1.0 || view.px_per_sample < 1.0 {
            work[Term::CompositedPixel] = STRETCH_COMPOSITES * samples * f64::from(view.px_per_sample).powi(2);
        }
        work
    }

    /// The samples that pass the depth test when a sprite is drawn on the screen.
    pub(crate) fn drawn_samples(&self, index: usize) -> f32 {
        let visible = &self.visible[index];
        visible.on_screen * visible.seen * overdraw(visible)
    }

    /// What the hidden part of a floor or a wall costs, whether it is drawn or draped.
    pub(crate) fn hidden_fills(&self, index: usize) -> f32 {
        let visible = &self.visible[index];
        let is_sheet = self.sprite(index).shape.hull.flat;
        if is_sheet { HIDDEN_FILLS * visible.on_screen * overdraw(visible) * (1.0 - visible.seen) } else { 0.0 }
    }

    /// The share of a sprite that is neither hidden nor off the screen.
    pub(crate) fn share_drawn(&self, index: usize) -> f32 {
        let visible = &self.visible[index];
        visible.seen * (visible.on_screen / visible.sighting.outline.area().max(1.0)).min(1.0)
    }

    /// The work of making new pixels: into the cache, or on a screen that is scaled by `scale`.
    pub(crate) fn shading_work(&self, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
        if self.set.is_traced() {
            return self.tracing_work(index, quality, cached, scale);
        }
        let (visible, shape) = (&self.visible[index], &self.sprite(index).shape);
        let geometry = &shape.geometry;
        let level = |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1);
        let effort = shape.effort[level(Dimension::Texture)][level(Dimension::Shading)];
        let mut work = Work::default();
        let pixels = if cached {
            let (outline, texel) = (&visible.sighting.outline, texel_of(quality));
            let hem = visible.sighting.hem_width(self.sprite(index));
            let border = if hem > 0.0 { BORDER_SIDES * outline.size().element_sum() } else { 0.0 };
            work[Term::FilledPixel] = slot_texels(&outline.grown(hem), texel).into();
            work[Term::Call] = (1 + usize::from(hem > 0.0) * geometry.pieces.len()) as f64;
            work[Term::Triangle] = if shape.hull.flat { 0.0 } else { (2.0 * border / STROKE).into() };
            (outline.area() * overdraw(visible) + border * hem) / (texel * texel)
        } else {
            work[Term::FilledPixel] = (self.hidden_fills(index) * scale * scale).into();
            self.drawn_samples(index) * scale * scale
        };
        work[Term::Call] += geometry.pieces.len() as f64;
        work[Term::Triangle] += geometry.rung(Ladder::Shaded, quality.level(Dimension::Geometry)).elements;
        work[Term::ShadedPixel] = (pixels * (1.0 - TINTED_SAVING * effort.per_vertex)).into();
        work[Term::TextureTap] = (pixels * effort.taps).into();
        work[Term::LitPixel] = f64::from(pixels * effort.pixel_lights)
            + LIT_PIXELS_PER_TRIANGLE * work[Term::Triangle] * f64::from(effort.vertex_lights);
        let plain_pixels = 1.0 + TAP_PIXELS * effort.taps + LIGHT_PIXELS * effort.pixel_lights;
        let share = if cached { 1.0 } else { self.share_drawn(index) };
        work[Term::EdgePixel] = f64::from(plain_pixels) * along_edges(pixels, f64::from(share) * work[Term::Triangle]);
        work
    }

    /// A sprite that is traced alone sends rays through all of its rectangle, whatever hides it.
    fn tracing_work(&self, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
        let (visible, shape) = (&self.visible[index], &self.sprite(index).shape);
        let (outline, filled) = (&visible.sighting.outline, visible.appearance.layers.min(1.0));
        let mut work = Work::default();
        let (met, sent) = if cached {
            let texel = texel_of(quality);
            work[Term::FilledPixel] = slot_texels(outline, texel).into();
            (outline.area() * filled / (texel * texel), slot_texels(outline, texel))
        } else if self.is_traced_whole {
            (visible.on_screen * filled * visible.seen * scale * scale, 0.0)
        } else {
            (visible.on_screen * filled, outline.size().min(self.setting.view.size).element_product())
        };
        // A ray goes through about log n boxes.
        let boxes =
            (shape.geometry.rung(Ladder::Shaded, 0).elements + 16.0 * self.set.sprites.len() as f64).log2() / 10.0;
        let level = usize::from(quality.level(Dimension::Shading)).min(LEVELS - 1);
        let [first, bounced] = shape.rays.per_sample(level, self.setting.lights.len());
        work[Term::Call] = 1.0;
        work[Term::Ray] = f64::from(met * first) * boxes + MISS * f64::from((sent - met).max(0.0));
        work[Term::BouncedRay] = f64::from(met * bounced) * boxes;
        work
    }
}

fn slot_texels(outline: &Octagon, texel: f32) -> f32 {
    (outline.size() / texel + 10.0).element_product()
}

/// Front faces that other front faces hide are rejected by depth about half of the time.
fn overdraw(visible: &Visible) -> f32 {
    visible.appearance.layers.min(1.0).midpoint(visible.appearance.layers)
}

/// About the length of the edges of the triangles that share some pixels. One that covers no pixel has none.
pub(crate) fn along_edges(pixels: f32, triangles: f64) -> f64 {
    (f64::from(pixels) * triangles.min(pixels.into())).sqrt()
}

impl Visible {
    /// What a sample of its flat polygon costs, in composited pixels.
    pub fn composites_per_sample(&self, texel: f32, has_relief: bool) -> f32 {
        let plain = if texel < 1.0 { SUPERSAMPLED_COMPOSITES } else { 1.0 };
        let relief = f32::from(has_relief) * RELIEF_COMPOSITES;
        // Half of the cost of relief is that of reading a depth.
        match self.habits.depth {
            Depth::Ignored => plain + relief,
            Depth::Level => (plain + relief) * (HIDDEN_COMPOSITES + (1.0 - HIDDEN_COMPOSITES) * self.seen),
            Depth::Written => plain + WRITTEN_COMPOSITES + relief / 2.0,
            Depth::Tested => plain + TESTED_COMPOSITES + relief / 2.0,
        }
    }
}
