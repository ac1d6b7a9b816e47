//! How much of each kind of work a frame and its sprites take.

use sprightly_regulator::{Dimension, Quality, Screen};

use crate::measure::{Measured, Tracking};
use crate::occlusion::Depth;
use crate::outline::Octagon;
use crate::price::{Term, Triangles, Work};
use crate::quote::texel_of;
use crate::sky::Source;
use crate::sprites::{Effort, LEVELS};
use crate::visible::Visible;

/// What shading one sample of a surface takes.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct SampleWork {
    /// The share that is lit at its vertices.
    tinted: f32,
    taps: f32,
    pixel_lights: f32,
    /// For each vertex.
    vertex_lights: f32,
    rays: f32,
    bounced: f32,
}

impl SampleWork {
    pub fn add(&mut self, other: &Self, weight: f32) {
        self.tinted += other.tinted * weight;
        self.taps += other.taps * weight;
        self.pixel_lights += other.pixel_lights * weight;
        self.vertex_lights += other.vertex_lights * weight;
        self.rays += other.rays * weight;
        self.bounced += other.bounced * weight;
    }

    /// For some samples, and the triangles that cover them.
    #[inline]
    pub fn times(&self, samples: f32, triangles: &Triangles) -> Work {
        if self.rays > 0.0 {
            return Work::of([(Term::Ray, samples * self.rays), (Term::BouncedRay, samples * self.bounced)]);
        }
        // About the length of the triangles' edges.
        let (mut work, edges) = (triangles.work(self.vertex_lights), (samples * triangles.sent().min(samples)).sqrt());
        for (term, amount) in [
            (Term::ShadedPixel, samples * (1.0 - self.tinted)),
            (Term::TintedPixel, samples * self.tinted),
            (Term::TextureTap, samples * self.taps),
            (Term::LitPixel, samples * self.pixel_lights),
            (Term::EdgePixel, edges),
            (Term::EdgeTap, edges * self.taps),
            (Term::EdgeLight, edges * self.pixel_lights),
        ] {
            work[term] = amount.into();
        }
        work
    }
}

impl Measured {
    /// The work of a frame apart from its sprites.
    pub(crate) fn overhead(&self, screen: Screen) -> Work {
        let (view, mut work) = (&self.setting.view, self.whole_frame_work(screen));
        let Some(scale) = screen.scale() else { return work };
        let samples = f64::from(view.size.element_product());
        work += self.measuring_work();
        work[Term::Frame] = 1.0;

        let rows = self.sky.rows().len() as f64 / f64::from(sprightly_shaders::SKY_CELLS[1]);
        let source =
            if self.is_traced_whole { Source::Drawn } else { self.skies.source(self.sky, view.viewport(scale as f32)) };
        let (sky, keeps_sky) = match source {
            // Sky is laid under blended sprites too, so the estimate of what is uncovered is only a floor.
            Source::Drawn => (f64::from(self.uncovered).min(rows).midpoint(rows), false),
            // A lone frame is priced to stand for a clip's, and those mostly find their sky made.
            Source::Made if !self.skies.is_blank() => (rows, true),
            _ => (0.0, false),
        };
        let share =
            if let Screen::Modulated(modulation) = screen { self.traced_share(None, modulation).into() } else { 1.0 };
        work[Term::FilledPixel] = samples * share;
        work[Term::SkyPixel] = samples * share * sky * scale * scale;
        // Copying either back costs what clearing would.
        work[Term::CopiedPixel] = samples * (f64::from(keeps_sky) + f64::from(self.may_begin_static_layer()));
        if self.is_traced_whole {
            work[Term::MissedRay] = samples * share * scale * scale * f64::from(self.uncovered);
        }
        if !matches!(screen, Screen::Upscaled(_)) && (scale < 1.0 || view.px_per_sample < 1.0) {
            work[Term::StretchedPixel] = samples * f64::from(view.px_per_sample).powi(2);
        }
        work
    }

    /// That of measuring the frame and planning for it.
    pub(crate) fn measuring_work(&self) -> Work {
        let mut work = self.culling_work;
        work[Term::Sprite] = self.count() as f64;
        work[Term::TrackedSprite] = f64::from(self.tracking != Tracking::Off) * self.count() as f64;
        work[Term::Patch] = self.chunks().iter().map(|chunk| chunk.patches() as f64).sum();
        work
    }

    /// The samples that pass the depth test when a sprite is drawn on the screen.
    pub(crate) fn drawn_samples(&self, index: usize) -> f32 {
        let visible = &self.visible[index];
        visible.on_screen * visible.seen * overdraw(visible)
    }

    /// Those of a sprite that is drawn on the screen, or rendered whole if it is `cached`. `density` is the
    /// target's samples for each of the screen's.
    pub(crate) fn triangles(&self, index: usize, quality: Quality, cached: bool, density: f32) -> Triangles {
        let (visible, shape) = (&self.visible[index], &self.sprite(index).shape);
        let rung = shape.geometry.rung(quality.level(Dimension::Geometry));
        if let Some(scenery) = self.culling.scenery(visible.id) {
            return scenery.triangles.thinned((rung.elements / shape.geometry.rung(0).elements) as f32, density);
        }
        let (area, layers) = (visible.sighting.outline.area().max(1.0), visible.appearance.layers);
        let whole = Triangles::new(rung.elements as f32, rung.vertices_each, shape.facing, area * layers * density);
        if cached { whole } else { whole.cut_to((visible.on_screen / area).min(1.0)) }
    }

    /// The work of making new pixels: into the cache, or on a screen that is scaled by `scale`.
    pub(crate) fn shading_work(&self, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
        if self.set.is_traced() {
            return self.tracing_work(index, quality, cached, scale);
        }
        let (visible, geometry) = (&self.visible[index], &self.sprite(index).shape.geometry);
        let (outline, texel) = (&visible.sighting.outline, texel_of(quality));
        let (area, shaded, density) = if cached {
            (outline.area(), outline.area() * overdraw(visible), texel.powi(-2))
        } else {
            (visible.on_screen, self.drawn_samples(index), scale * scale)
        };
        let rasterised =
            self.culling.scenery(visible.id).map_or(area * visible.appearance.layers, |scenery| scenery.samples);
        let triangles = self.triangles(index, quality, cached, density);
        let mut work = self.sample_work(index, quality).times(shaded * density, &triangles);
        work[Term::HiddenPixel] = ((rasterised - shaded).max(0.0) * density).into();
        work[Term::FilledPixel] = if cached { slot_texels(outline, texel).into() } else { 0.0 };
        work[Term::Call] = (usize::from(cached) + geometry.pieces.len()) as f64;
        work[Term::StreamedVertex] = visible.sighting.posed.as_ref().map_or(0, |posed| posed.count()) as f64;
        work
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
        SampleWork { tinted: per_vertex, taps, pixel_lights, vertex_lights, ..SampleWork::default() }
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
        work += self.sample_work(index, quality).times(met, &Triangles::default());
        work[Term::Call] = 1.0;
        work[Term::MissedRay] = f64::from((sent - met).max(0.0));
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

impl Visible {
    /// The work of compositing some samples of its polygon.
    #[inline]
    pub fn compositing_work(&self, samples: f32, texel: f32, is_reprojected: bool) -> Work {
        let depth = self.habits.depth;
        let seen = if depth == Depth::Level { samples * self.seen } else { samples };
        let has_own_depth = matches!(depth, Depth::Written | Depth::Tested);
        let if_so = |holds: bool| seen * f32::from(holds);
        Work::of([
            (Term::CompositedPixel, seen),
            (Term::HiddenComposite, samples - seen),
            (Term::SupersampledPixel, if_so(texel < 1.0)),
            (Term::ReprojectedPixel, if_so(is_reprojected)),
            (Term::DepthRead, if_so(is_reprojected || has_own_depth)),
            (Term::DepthWrite, if_so(has_own_depth)),
            (Term::SoftEdgePixel, if_so(depth == Depth::Tested)),
        ])
    }
}
