//! How much of each kind of work a frame and its sprites take.

use sprightly_regulator::{Dimension, Quality, Screen};

use crate::measure::Measured;
use crate::occlusion::Depth;
use crate::outline::Octagon;
use crate::quote::texel_of;
use crate::sky::Source;
use crate::sprites::{Effort, LEVELS};
use crate::visible::Visible;
use crate::work::{Term, Work};

/// What a pixel of sky costs, and a pixel of a stretch, against one that is cleared or composited.
const SKY_FILLS: f64 = 1.2;
const STRETCH_COMPOSITES: f64 = 0.7;
/// The same for a pixel of sky or of the static layer that is put by. Copying it back costs what clearing would.
const KEEPING_FILLS: f64 = 0.3;
/// The same for a hidden pixel of a sheet. Its depth is tested, and about one in eight turns out to show.
const HIDDEN_FILLS: f32 = 1.5;
/// What a pixel that was lit at its vertices saves, and what a triangle's vertices cost to light.
const TINTED_SAVING: f32 = 0.5;
const LIT_PIXELS_PER_TRIANGLE: f64 = 1.0;

/// What a texture read and a light cost, in plain pixels.
const TAP_PIXELS: f32 = 2.0;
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

/// What shading one sample of a surface takes.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct SampleWork {
    shaded: f32,
    taps: f32,
    pixel_lights: f32,
    /// For each vertex.
    vertex_lights: f32,
    rays: f32,
    bounced: f32,
}

impl SampleWork {
    pub fn add(&mut self, other: &Self, weight: f32) {
        self.shaded += other.shaded * weight;
        self.taps += other.taps * weight;
        self.pixel_lights += other.pixel_lights * weight;
        self.vertex_lights += other.vertex_lights * weight;
        self.rays += other.rays * weight;
        self.bounced += other.bounced * weight;
    }

    /// For some samples, and the triangles of which a share covers them.
    pub fn times(&self, samples: f32, triangles: f64, share: f32) -> Work {
        let (mut work, of) = (Work::default(), |each: f32| f64::from(samples * each));
        if self.rays > 0.0 {
            (work[Term::Ray], work[Term::BouncedRay]) = (of(self.rays), of(self.bounced));
            return work;
        }
        (work[Term::Triangle], work[Term::ShadedPixel], work[Term::TextureTap]) =
            (triangles, of(self.shaded), of(self.taps));
        work[Term::LitPixel] =
            of(self.pixel_lights) + LIT_PIXELS_PER_TRIANGLE * triangles * f64::from(self.vertex_lights);
        let plain_pixels = 1.0 + TAP_PIXELS * self.taps + LIGHT_PIXELS * self.pixel_lights;
        work[Term::EdgePixel] = f64::from(plain_pixels) * along_edges(samples, f64::from(share) * triangles);
        work
    }
}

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
        work[Term::Sprite] = self.count() as f64;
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
            samples * (1.0 + sky * scale * scale + KEEPING_FILLS * f64::from(self.may_begin_static_layer()));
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

    /// What the hidden part of a floor or a wall costs.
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
        let (visible, geometry) = (&self.visible[index], &self.sprite(index).shape.geometry);
        let (outline, texel) = (&visible.sighting.outline, texel_of(quality));
        let (pixels, filled) = if cached {
            (outline.area() * overdraw(visible) / (texel * texel), slot_texels(outline, texel))
        } else {
            (self.drawn_samples(index), self.hidden_fills(index))
        };
        let kept = self.culling.scenery(visible.id).map_or(1.0, |scenery| scenery.kept);
        let triangles = geometry.rung(quality.level(Dimension::Geometry)).elements * f64::from(kept);
        let share = if cached { 1.0 } else { (self.share_drawn(index) / kept).min(1.0) };
        let mut work = self.sample_work(index, quality).times(pixels, triangles, share);
        (work[Term::FilledPixel], work[Term::Call]) =
            (filled.into(), (usize::from(cached) + geometry.pieces.len()) as f64);
        if scale < 1.0 { work.scaled(scale) } else { work }
    }

    pub(crate) fn sample_work(&self, index: usize, quality: Quality) -> SampleWork {
        let (shape, level) =
            (&self.sprite(index).shape, |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1));
        if self.set.is_traced() {
            // A ray goes through about log n boxes.
            let boxes = (shape.geometry.rung(0).elements as f32 + 16.0 * self.set.sprites.len() as f32).log2() / 10.0;
            let [rays, bounced] = shape.rays.per_sample(level(Dimension::Shading), self.setting.lights.len());
            return SampleWork { rays: rays * boxes, bounced: bounced * boxes, ..SampleWork::default() };
        }
        let Effort { per_vertex, taps, pixel_lights, vertex_lights } =
            shape.effort[level(Dimension::Texture)][level(Dimension::Shading)];
        SampleWork {
            shaded: 1.0 - TINTED_SAVING * per_vertex,
            taps,
            pixel_lights,
            vertex_lights,
            ..SampleWork::default()
        }
    }

    /// A sprite that is traced alone sends rays through all of its rectangle, whatever hides it.
    fn tracing_work(&self, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
        let visible = &self.visible[index];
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
        work += self.sample_work(index, quality).times(met, 0.0, 1.0);
        work[Term::Call] = 1.0;
        work[Term::Ray] += MISS * f64::from((sent - met).max(0.0));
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
fn along_edges(pixels: f32, triangles: f64) -> f64 {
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
