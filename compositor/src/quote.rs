//! What each action would cost and lose.

use sprightly_regulator::{Action, Dimension, Engine, Errors, Quality, Quote, Screen, Sprite};

use crate::fiducials::{Comparison, MEAN_RESAMPLING_BLUR};
use crate::measure::Measured;
use crate::outline::area_on_screen;
use crate::sprites::LEVELS;
use crate::work::{Profile, Term, Work};

/// The side of a texel, in samples, at each level of resolution. FLIP would allow coarser ones,
/// but they turn a horizon into a staircase.
pub(crate) const RESOLUTIONS: [f32; 3] = [1.0, 1.5, 2.0];
/// What a pixel of sky costs, and a pixel of a stretch, against one that is cleared or composited.
const SKY_FILLS: f64 = 1.2;
const STRETCH_COMPOSITES: f64 = 0.7;
/// What a pixel that was lit at its vertices saves, and what a triangle's vertices cost to light.
const TINTED_SAVING: f32 = 0.5;
const LIT_PIXELS_PER_TRIANGLE: f64 = 1.0;

/// What a ray that meets nothing costs, against one that does.
const MISS: f64 = 0.3;

/// A measured frame with a device's prices: the compositor as the regulator sees it.
pub struct Priced<'a> {
    measured: &'a Measured,
    profile: Profile,
    /// Per sprite: the samples that a fresh image covers on the screen, at the most.
    fresh_composited: Vec<f32>,
}

impl Measured {
    /// Puts prices on this frame's work.
    pub fn price(&self, profile: Profile) -> Priced<'_> {
        let reach = RESOLUTIONS[RESOLUTIONS.len() - 1];
        let composited = |visible: &crate::measure::Visible| {
            area_on_screen(visible.sighting.outline.grown(reach).corners(), self.setting.view.size)
        };
        let fresh_composited =
            self.visible.iter().map(|visible| if visible.cacheable { composited(visible) } else { 0.0 }).collect();
        Priced { measured: self, profile, fresh_composited }
    }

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
        // Sky is laid under blended sprites too, so the estimate of what is uncovered is only a floor.
        let sky = if self.has_sky() { SKY_FILLS * f64::from(self.uncovered).midpoint(1.0) } else { 0.0 };
        work[Term::FilledPixel] = samples * (1.0 + sky * scale * scale);
        if self.set.is_traced() {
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

    pub(crate) fn has_sky(&self) -> bool {
        self.backdrop.zenith != self.backdrop.horizon || self.backdrop.ground != self.backdrop.horizon
    }

    /// The work of making new pixels: into the cache, or on a screen that is scaled by `scale`.
    pub(crate) fn shading_work(&self, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
        let (visible, shape) = (&self.visible[index], &self.sprite(index).shape);
        let geometry = shape.geometry(cached);
        let level = |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1);
        let effort = shape.effort[level(Dimension::Texture)][level(Dimension::Shading)];
        // Front faces that other front faces hide are rejected by depth about half of the time.
        let layers = shape.layers[usize::from(cached)];
        let overdraw = layers.min(1.0).midpoint(layers);
        let mut work = Work::default();
        let pixels = if cached {
            let (outline, texel) = (&visible.sighting.outline, texel_of(quality));
            work[Term::FilledPixel] = (outline.size() / texel + 10.0).element_product().into();
            outline.area() * overdraw / (texel * texel)
        } else {
            visible.on_screen * visible.seen * overdraw * scale * scale
        };
        if self.set.is_traced() {
            // A ray is shaded once, however many layers lie behind, and goes through about log n boxes.
            let samples = pixels / overdraw * layers.min(1.0);
            let boxes = (geometry.rung(0).elements + 16.0 * self.set.sprites.len() as f64).log2() / 10.0;
            work[Term::Call] = 1.0;
            work[Term::Ray] =
                f64::from(samples * shape.rays.per_sample(level(Dimension::Shading), self.setting.lights.len()))
                    * boxes;
            return work;
        }
        work[Term::Call] = (geometry.pieces.len() + usize::from(cached)) as f64;
        work[Term::Triangle] = geometry.rung(quality.level(Dimension::Geometry)).elements;
        work[Term::ShadedPixel] = (pixels * (1.0 - TINTED_SAVING * effort.per_vertex)).into();
        work[Term::TextureTap] = (pixels * effort.taps).into();
        work[Term::LitPixel] = f64::from(pixels * effort.pixel_lights)
            + LIT_PIXELS_PER_TRIANGLE * work[Term::Triangle] * f64::from(effort.vertex_lights);
        work
    }

    /// What new pixels lose by their quality, with texels `texel` samples wide.
    pub(crate) fn degradation(&self, index: usize, quality: Quality, cached: bool, texel: f32) -> Errors {
        let (visible, px_per_sample) = (&self.visible[index], self.setting.view.px_per_sample);
        let rung = self.sprite(index).shape.geometry(cached).rung(quality.level(Dimension::Geometry));
        let level = |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1);
        let mut errors = Errors::default();
        errors.detail_px =
            (rung.deviation.distance * visible.samples_per_unit * px_per_sample * visible.unmasked).min(1e9).into();
        errors.resolution_px =
            if texel > 1.0 { ((texel - 1.0 + MEAN_RESAMPLING_BLUR) * px_per_sample).into() } else { 0.0 };
        errors.texture = visible.looks.texture_loss[level(Dimension::Texture)].into();
        // Flatter normals change the shading too, less so once the triangles are as small as pixels.
        let side_px = rung.deviation.side * visible.samples_per_unit * px_per_sample;
        let flatter = rung.deviation.shade * visible.relief * visible.unmasked * (1.0 - 1.4 / (1.4 + side_px));
        errors.shading = (visible.looks.shading_loss[level(Dimension::Shading)] + flatter).into();
        errors
    }

    /// The sprite as the last drawn frame showed it, against where it is now.
    pub(crate) fn held(&self, index: usize) -> Option<Comparison> {
        let visible = &self.visible[index];
        let last = visible.last_seen.as_ref()?;
        Comparison::new(self.sprite(index), visible.gloss, last, &last.outline, &visible.sighting, None)
    }
}

pub(crate) fn texel_of(quality: Quality) -> f32 {
    RESOLUTIONS[usize::from(quality.level(Dimension::Resolution)).min(RESOLUTIONS.len() - 1)]
}

impl Priced<'_> {
    /// The visible sprites, as the regulator wants them.
    pub fn sprites(&self) -> Vec<Sprite> {
        let mut sprites = self.measured.describe();
        sprites.iter_mut().enumerate().for_each(|(index, sprite)| sprite.drift.warp_ms = Some(self.warp_ms(index)));
        sprites
    }

    /// What warping a fresh image would cost.
    fn warp_ms(&self, index: usize) -> f64 {
        self.profile[Term::CompositedPixel] * f64::from(self.fresh_composited[index])
    }
}

impl Engine for Priced<'_> {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let (measured, visible) = (self.measured, &self.measured.visible[index]);
        let fresh = |quality, cached, scale, texel| Quote {
            cost_ms: self.profile.cost_ms(&measured.shading_work(index, quality, cached, scale))
                + if cached { self.warp_ms(index) } else { 0.0 },
            errors: measured.degradation(index, quality, cached, texel),
        };
        match action {
            Action::Warp => {
                let reuse = visible.reuse.as_ref()?;
                Some(Quote {
                    cost_ms: self.profile[Term::CompositedPixel] * f64::from(reuse.composited),
                    errors: reuse.errors,
                })
            }
            Action::Render(quality) => visible.cacheable.then(|| fresh(quality, true, 1.0, texel_of(quality))),
            Action::Draw(quality) => Some(fresh(quality, false, 1.0, 1.0)),
            // Glass that is drawn twice is twice as dense.
            Action::Unpop { .. } if measured.sprite(index).shape.transparent => None,
            Action::Unpop { quality, faded, .. } => {
                let opaque = fresh(quality, false, 1.0, 1.0);
                Some(Quote {
                    cost_ms: opaque.cost_ms + fresh(quality.with(Dimension::Geometry, faded), false, 1.0, 1.0).cost_ms,
                    ..opaque
                })
            }
            Action::DrawScaled(scale) => Some(fresh(Quality::FULL, false, scale as f32, 1.0 / scale as f32)),
            Action::Modulate(modulation) if measured.set.is_traced() => {
                let mut quote = fresh(Quality::FULL, false, measured.traced_share(Some(index), modulation).sqrt(), 1.0);
                // The periphery is half a period old, on average.
                let age = f64::from(modulation.period.saturating_sub(1)) / 2.0
                    * f64::from(1.0 - measured.foveal_share(Some(index), modulation));
                if let Some(step) =
                    measured.held(index).map(|held| held.errors(1.0, measured.setting.view.px_per_sample))
                {
                    quote.errors.geometric_px = age * step.geometric_px;
                    quote.errors.photometric = (age * step.photometric).min(1.0);
                    quote.errors.visibility = (age * step.visibility).min(1.0);
                }
                Some(quote)
            }
            Action::Hold => {
                let mut missing = Errors::default();
                missing.visibility = 1.0;
                let errors =
                    measured.held(index).map_or(missing, |held| held.errors(1.0, measured.setting.view.px_per_sample));
                Some(Quote { cost_ms: 0.0, errors })
            }
            _ => None,
        }
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        self.profile.cost_ms(&self.measured.overhead(screen))
    }
}
