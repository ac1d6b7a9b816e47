//! What each action would cost and lose.

use sprightly_regulator::{Action, Dimension, Engine, Errors, Quality, Quote, Screen, Sprite};

use crate::fiducials::{Comparison, MEAN_RESAMPLING_BLUR};
use crate::measure::Measured;
use crate::outline::area_on_screen;
use crate::relief::RELIEF_COMPOSITES;
use crate::reuse::{Reuse, Way};
use crate::sprites::LEVELS;
use crate::visible::Visible;
use crate::work::{Profile, Term, Work};

/// The side of a texel, in samples, at each level of resolution. FLIP would allow coarser ones,
/// but they turn a horizon into a staircase.
pub(crate) const RESOLUTIONS: [f32; 3] = [1.0, 1.5, 2.0];
pub(crate) const SUPERSAMPLED_TEXEL: f32 = 0.5;
/// What a pixel of sky costs, and a pixel of a stretch, against one that is cleared or composited.
const SKY_FILLS: f64 = 1.2;
const STRETCH_COMPOSITES: f64 = 0.7;
/// What a pixel that was lit at its vertices saves, and what a triangle's vertices cost to light.
const TINTED_SAVING: f32 = 0.5;
const LIT_PIXELS_PER_TRIANGLE: f64 = 1.0;

/// What a texture read and a light cost, in plain pixels.
pub(crate) const TAP_PIXELS: f32 = 2.0;
const LIGHT_PIXELS: f32 = 1.2;

/// What a ray that meets nothing costs, against one that does.
const MISS: f64 = 0.3;

/// A measured frame with a device's prices: the compositor as the regulator sees it.
pub struct Priced<'a> {
    measured: &'a Measured,
    profile: Profile,
    /// Per sprite: what showing a fresh image as a flat polygon costs, at the most. `None` if it is draped.
    flat_ms: Vec<Option<f64>>,
}

impl Measured {
    /// Puts prices on this frame's work.
    pub fn price(&self, profile: Profile) -> Priced<'_> {
        let reach = RESOLUTIONS[RESOLUTIONS.len() - 1];
        let flat_ms = |visible: &Visible| {
            let samples = || area_on_screen(visible.sighting.outline.grown(reach).corners(), self.setting.view.size);
            (!visible.sighting.is_draped(self.set.sprite(visible.id)))
                .then(|| if visible.cacheable { profile[Term::CompositedPixel] * f64::from(samples()) } else { 0.0 })
        };
        Priced { measured: self, profile, flat_ms: self.visible.iter().map(flat_ms).collect() }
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

    /// The samples that pass the depth test when a sprite is drawn on the screen.
    pub(crate) fn drawn_samples(&self, index: usize) -> f32 {
        let visible = &self.visible[index];
        visible.on_screen * visible.seen * overdraw(visible)
    }

    /// The share of a sprite that is neither hidden nor off the screen.
    pub(crate) fn share_drawn(&self, index: usize) -> f32 {
        let visible = &self.visible[index];
        visible.seen * (visible.on_screen / visible.sighting.outline.area().max(1.0)).min(1.0)
    }

    /// The work of making new pixels: into the cache, or on a screen that is scaled by `scale`.
    pub(crate) fn shading_work(&self, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
        let (visible, shape) = (&self.visible[index], &self.sprite(index).shape);
        let geometry = &shape.geometry;
        let level = |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1);
        let effort = shape.effort[level(Dimension::Texture)][level(Dimension::Shading)];
        let mut work = Work::default();
        let pixels = if cached {
            let (outline, texel) = (&visible.sighting.outline, texel_of(quality));
            work[Term::FilledPixel] = (outline.size() / texel + 10.0).element_product().into();
            outline.area() * overdraw(visible) / (texel * texel)
        } else {
            self.drawn_samples(index) * scale * scale
        };
        if self.set.is_traced() {
            // A ray is shaded once, however many layers lie behind, and goes through about log n boxes.
            let samples = pixels / overdraw(visible) * visible.layers.min(1.0);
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
        let plain_pixels = 1.0 + TAP_PIXELS * effort.taps + LIGHT_PIXELS * effort.pixel_lights;
        let share = if cached { 1.0 } else { self.share_drawn(index) };
        work[Term::EdgePixel] = f64::from(plain_pixels) * along_edges(pixels, f64::from(share) * work[Term::Triangle]);
        work
    }

    /// What new pixels lose by their quality, with texels `texel` samples wide.
    pub(crate) fn degradation(&self, index: usize, quality: Quality, texel: f32) -> Errors {
        let (visible, px_per_sample) = (&self.visible[index], self.setting.view.px_per_sample);
        let rung = self.sprite(index).shape.geometry.rung(quality.level(Dimension::Geometry));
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

    /// The errors of showing its cached image, if it has one that will do.
    pub(crate) fn reuse_errors(&self, index: usize, action: Action) -> Option<Errors> {
        let reuse = self.visible[index].reuse.as_ref()?;
        Some(match reuse.way {
            Way::Draped { made_at } if !self.is_settled => reuse.errors + self.drape_errors(index, made_at, action),
            _ => reuse.errors,
        })
    }

    /// The sprite as the last drawn frame showed it, against where it is now.
    pub(crate) fn held(&self, index: usize) -> Option<Comparison> {
        let visible = &self.visible[index];
        let last = visible.last_seen.as_ref()?;
        Comparison::new(self.sprite(index), visible.gloss, last, &last.outline, &visible.sighting, None)
    }
}

/// Front faces that other front faces hide are rejected by depth about half of the time.
fn overdraw(visible: &Visible) -> f32 {
    visible.layers.min(1.0).midpoint(visible.layers)
}

/// About the length of the edges of the triangles that share some pixels. One that covers no pixel has none.
pub(crate) fn along_edges(pixels: f32, triangles: f64) -> f64 {
    (f64::from(pixels) * triangles.min(pixels.into())).sqrt()
}

pub(crate) fn composites_per_sample(texel: f32) -> f32 {
    if texel < 1.0 { RELIEF_COMPOSITES } else { 1.0 }
}

pub(crate) fn texel_of(quality: Quality) -> f32 {
    let level = usize::from(quality.level(Dimension::Resolution)).min(RESOLUTIONS.len() - 1);
    if quality.is_supersampled() { SUPERSAMPLED_TEXEL } else { RESOLUTIONS[level] }
}

impl Priced<'_> {
    /// The visible sprites, as the regulator wants them.
    pub fn sprites(&self) -> Vec<Sprite> {
        let mut sprites = self.measured.describe();
        for (index, sprite) in
            sprites.iter_mut().enumerate().filter(|(index, _)| self.measured.visible[*index].cacheable)
        {
            let drift = &mut sprite.drift;
            let Some(flat_ms) = self.flat_ms[index] else {
                drift.warp_ms = Some(self.drape_ms(index, self.measured.drape_level(index, 0, Action::Warp)));
                if !self.stands_still(index) {
                    drift.once = drift.once + self.measured.drape_errors(index, 0, Action::Warp);
                }
                if let Some(Reuse { way: Way::Draped { made_at }, .. }) = self.measured.visible[index].reuse {
                    drift.lasting =
                        drift.lasting.map(|own| own + self.measured.drape_errors(index, made_at, Action::Warp));
                }
                continue;
            };
            drift.warp_ms = Some(flat_ms);
            if let Some(finer) = &mut drift.supersampled {
                finer.extra_warp_ms = flat_ms * f64::from(composites_per_sample(SUPERSAMPLED_TEXEL) - 1.0);
            }
        }
        sprites
    }

    fn drape_ms(&self, index: usize, level: u8) -> f64 {
        self.profile.cost_ms(&self.measured.drape_work(index, level))
    }

    fn stands_still(&self, index: usize) -> bool {
        let visible = &self.measured.visible[index];
        visible.last_seen.as_ref().is_some_and(|last| last.is_in_place(&visible.sighting))
    }

    fn reuse(&self, index: usize, action: Action) -> Option<Quote> {
        let cost_ms = match (self.measured.visible[index].reuse.as_ref()?.way, action) {
            (_, Action::Warp) if self.measured.is_settled => 0.0,
            (Way::Flat { composites }, Action::Warp) => self.profile[Term::CompositedPixel] * f64::from(composites),
            (Way::Flat { .. }, _) => return None,
            (Way::Draped { made_at }, Action::Drape(level)) if level < made_at || self.measured.is_settled => {
                return None;
            }
            (Way::Draped { made_at }, _) => self.drape_ms(index, self.measured.drape_level(index, made_at, action)),
        };
        Some(Quote::new(cost_ms, self.measured.reuse_errors(index, action)?))
    }

    fn render(&self, index: usize, quality: Quality) -> Quote {
        let (measured, level) = (self.measured, quality.level(Dimension::Geometry));
        let mut errors = measured.degradation(index, quality, texel_of(quality));
        // A fresh image lies on its own geometry for one frame only. At rest that is no reason to make one.
        if self.flat_ms[index].is_none() && self.stands_still(index) {
            errors = errors + measured.drape_errors(index, level, Action::Warp);
        }
        let shown_ms = self.flat_ms[index].map_or_else(
            || self.drape_ms(index, level),
            |flat_ms| flat_ms * f64::from(composites_per_sample(texel_of(quality))),
        );
        Quote::new(self.profile.cost_ms(&measured.shading_work(index, quality, true, 1.0)) + shown_ms, errors)
    }
}

impl Engine for Priced<'_> {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let (measured, visible) = (self.measured, &self.measured.visible[index]);
        let drawn = |quality, scale, texel| {
            let cost_ms = self.profile.cost_ms(&measured.shading_work(index, quality, false, scale));
            Quote::new(cost_ms, measured.degradation(index, quality, texel))
        };
        match action {
            Action::Warp | Action::Drape(_) => self.reuse(index, action),
            Action::Render(quality) => visible.cacheable.then(|| self.render(index, quality)),
            Action::Draw(quality) => Some(drawn(quality, 1.0, 1.0)),
            // Glass that is drawn twice is twice as dense.
            Action::Unpop { .. } if measured.sprite(index).shape.transparent => None,
            Action::Unpop { quality, faded, .. } => {
                let mut quote = drawn(quality, 1.0, 1.0);
                quote.cost_ms += drawn(quality.with(Dimension::Geometry, faded), 1.0, 1.0).cost_ms;
                Some(quote)
            }
            Action::DrawScaled(scale) => Some(drawn(Quality::FULL, scale as f32, 1.0 / scale as f32)),
            Action::Modulate(modulation) if measured.set.is_traced() => {
                let mut quote = drawn(Quality::FULL, measured.traced_share(Some(index), modulation).sqrt(), 1.0);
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
                Some(Quote::new(0.0, errors))
            }
            _ => None,
        }
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        self.profile.cost_ms(&self.measured.overhead(screen))
    }
}
