//! What each action would cost and lose.

use sprightly_regulator::{Action, Backlog, Dimension, Drift, Engine, Errors, Quality, Quote, Screen, Sprite};

use crate::fiducials::Comparison;
use crate::measure::Measured;
use crate::reuse::Way;
use crate::work::{Profile, Term};

/// The side of a texel, in samples, at each level of resolution. FLIP would allow coarser ones,
/// but they turn a horizon into a staircase.
pub(crate) const RESOLUTIONS: [f32; 3] = [1.0, 1.5, 2.0];
pub(crate) const SUPERSAMPLED_TEXEL: f32 = 0.5;

/// A measured frame with a device's prices: the compositor as the regulator sees it.
pub struct Priced<'a> {
    measured: &'a Measured,
    profile: Profile,
}

impl Measured {
    /// Puts prices on this frame's work.
    pub fn price(&self, profile: Profile) -> Priced<'_> {
        Priced { measured: self, profile }
    }

    /// Its image is on the screen already, and exact.
    fn is_free(&self, index: usize) -> bool {
        self.is_settled || self.visible[index].habits.is_on_plate
    }

    /// The errors of showing its cached image, if it has one that will do.
    pub(crate) fn reuse_errors(&self, index: usize, action: Action) -> Option<Errors> {
        let reuse = self.visible[index].reuse.as_ref()?;
        Some(match reuse.way {
            Way::Draped { made_at } if !self.is_free(index) => {
                reuse.errors() + self.drape_errors(index, made_at, action)
            }
            Way::Flat { .. } if action == Action::Reproject => {
                let mut errors = reuse.errors();
                errors.geometric_px *= f64::from(reuse.comparison.with_relief()?.shown_share);
                errors
            }
            _ => reuse.errors(),
        })
    }

    /// The sprite as the last drawn frame showed it, against where it is now.
    pub(crate) fn held(&self, index: usize) -> Option<Comparison> {
        let visible = &self.visible[index];
        let last = self.last_seen(index)?;
        Comparison::new(self.sprite(index), visible.appearance.gloss, last, &last.outline, &visible.sighting, None)
    }
}

pub(crate) fn texel_of(quality: Quality) -> f32 {
    let level = usize::from(quality.level(Dimension::Resolution)).min(RESOLUTIONS.len() - 1);
    if quality.is_supersampled() { SUPERSAMPLED_TEXEL } else { RESOLUTIONS[level] }
}

impl Priced<'_> {
    /// The visible sprites, as the regulator wants them.
    pub fn sprites(&self) -> Vec<Sprite> {
        self.measured.describe()
    }

    /// The price of as many composited pixels as a fresh image's polygon has, at the most. `None` if it is draped.
    fn flat_ms(&self, index: usize) -> Option<f64> {
        let (sighting, reach) = (&self.measured.visible[index].sighting, RESOLUTIONS[RESOLUTIONS.len() - 1]);
        let samples = || sighting.outline.grown(reach).area_on_screen(self.measured.setting.view.size);
        (!sighting.is_draped(self.measured.sprite(index)))
            .then(|| self.profile[Term::CompositedPixel] * f64::from(samples()))
    }

    fn drape_ms(&self, index: usize, made_at: u8, action: Action) -> f64 {
        self.profile.cost_ms(&self.measured.drape_work(index, self.measured.support(index, made_at, action)))
    }

    fn reuse(&self, index: usize, action: Action) -> Option<Quote> {
        let visible = &self.measured.visible[index];
        let reuse = visible.reuse.as_ref()?;
        let cost_ms = match (reuse.way, action) {
            (_, Action::Warp) if self.measured.is_free(index) => 0.0,
            _ if self.measured.is_free(index) => return None,
            (_, Action::Reproject) if !visible.sighting.has_relief(self.measured.sprite(index)) => return None,
            (Way::Flat { samples }, Action::Warp | Action::Reproject) => {
                let each = visible.composites_per_sample(reuse.texel, action == Action::Reproject);
                self.profile[Term::CompositedPixel] * f64::from(samples * each)
            }
            (Way::Flat { .. }, _) => return None,
            (Way::Draped { made_at }, _) => self.drape_ms(index, made_at, action),
        };
        Some(Quote::new(cost_ms, self.measured.reuse_errors(index, action)?))
    }

    fn render(&self, index: usize, quality: Quality) -> Quote {
        let (measured, level) = (self.measured, quality.level(Dimension::Geometry));
        let mut errors = measured.degradation(index, quality, texel_of(quality)).errors();
        // A fresh image lies on its own geometry for one frame only. At rest that is no reason to make one.
        let flat_ms = self.flat_ms(index);
        if flat_ms.is_none() {
            let shown = if measured.visible[index].stands_still() { Action::Warp } else { Action::Render(quality) };
            errors = errors + measured.drape_errors(index, level, shown);
        }
        let shown_ms = flat_ms.map_or_else(
            || self.drape_ms(index, level, Action::Render(quality)),
            |flat_ms| flat_ms * f64::from(measured.visible[index].composites_per_sample(texel_of(quality), false)),
        );
        Quote::new(self.profile.cost_ms(&measured.shading_work(index, quality, true, 1.0)) + shown_ms, errors)
    }
}

impl Engine for Priced<'_> {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let (measured, visible) = (self.measured, &self.measured.visible[index]);
        let drawn = |quality, scale, texel| {
            let cost_ms = self.profile.cost_ms(&measured.shading_work(index, quality, false, scale));
            Quote::new(cost_ms, measured.degradation(index, quality, texel).errors())
        };
        match action {
            _ if action.reuses() => self.reuse(index, action),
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

    fn drift(&self, index: usize) -> Drift {
        let (visible, mut drift) = (&self.measured.visible[index], self.measured.drift(index));
        if !visible.cacheable {
            return drift;
        }
        if visible.habits.is_on_plate {
            drift.warp_ms = Some(0.0);
            return drift;
        }
        let Some(flat_ms) = self.flat_ms(index) else {
            drift.warp_ms = Some(self.drape_ms(index, 0, Action::Warp));
            return drift;
        };
        let shown_ms = |texel, has_relief| flat_ms * f64::from(visible.composites_per_sample(texel, has_relief));
        let warp_ms = shown_ms(1.0, false);
        drift.warp_ms = Some(warp_ms);
        if let Some(finer) = &mut drift.supersampled {
            finer.extra_warp_ms = shown_ms(SUPERSAMPLED_TEXEL, false) - warp_ms;
        }
        if let Some(deeper) = &mut drift.reprojected {
            deeper.extra_ms = shown_ms(1.0, true) - warp_ms;
        }
        drift
    }

    fn lasting_errors(&self, index: usize) -> Option<Errors> {
        self.measured.lasting_errors(index)
    }

    fn backlog(&self, index: usize) -> Option<Backlog> {
        self.measured.backlog(index, &self.profile)
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        self.profile.cost_ms(&self.measured.overhead(screen))
    }
}
