//! What each action would cost and lose.

use sprightly_regulator::{Action, Backlog, Dimension, Drift, Engine, Errors, Plan, Quality, Quote, Screen, Sprite};

use crate::fiducials::Comparison;
use crate::measure::{Measured, Tracking};
use crate::price::Profile;

/// The side of a texel, in samples, at each level of resolution. FLIP would allow coarser ones,
/// but they turn a horizon into a staircase.
pub(crate) const RESOLUTIONS: [f32; 3] = [1.0, 1.5, 2.0];
pub(crate) const SUPERSAMPLED_TEXEL: f32 = 0.5;

/// A measured frame with a device's prices: the compositor as the regulator sees it.
pub struct Priced<'a> {
    measured: &'a Measured,
    profile: Profile,
    /// What [`Screen::Full`] stands for, and its side.
    screen: Screen,
    scale: f32,
}

impl Measured {
    /// Puts prices on this frame's work.
    pub fn price(&self, profile: Profile) -> Priced<'_> {
        Priced { measured: self, profile, scale: 1.0, screen: Screen::Full }
    }

    /// The errors of showing its cached image, if it has one that will do.
    pub(crate) fn reuse_errors(&self, index: usize, action: Action) -> Option<Errors> {
        if let Some(chunk) = self.chunk(self.host(index).unwrap_or(index)) {
            return chunk.reuse_errors(&self.setting.view);
        }
        let reuse = self.visible[index].reuse.as_ref()?;
        let mut errors = reuse.errors();
        if action == Action::Reproject {
            errors.geometric_px *= f64::from(reuse.comparison.with_relief()?.shown_share);
        }
        Some(errors)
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

    /// Its image is on the screen already, and exact. The chunks join the static layer all together.
    fn is_free(&self, index: usize) -> bool {
        let sprite = self.measured.chunk(index).map_or(index, |chunk| chunk.any_member());
        self.scale == 1.0 && (self.measured.is_settled || self.measured.visible[sprite].habits.is_in_static_layer)
    }

    /// The samples of a fresh image's polygon, at the most.
    fn fresh_samples(&self, index: usize) -> f32 {
        let (sighting, reach) = (&self.measured.visible[index].sighting, RESOLUTIONS[RESOLUTIONS.len() - 1]);
        sighting.outline.grown(reach).area_on_screen(self.measured.setting.view.size)
    }

    #[inline]
    fn compositing_ms(&self, index: usize, samples: f32, texel: f32, is_reprojected: bool) -> f64 {
        let samples = samples * self.scale * self.scale;
        self.profile.cost_ms(&self.measured.visible[index].compositing_work(samples, texel, is_reprojected))
    }

    fn reuse(&self, index: usize, action: Action) -> Option<Quote> {
        let visible = &self.measured.visible[index];
        let reuse = visible.reuse.as_ref()?;
        let cost_ms = match action {
            Action::Warp if self.is_free(index) => 0.0,
            _ if self.is_free(index) => return None,
            Action::Reproject if !visible.sighting.has_relief(self.measured.sprite(index)) => return None,
            Action::Warp | Action::Reproject => {
                self.compositing_ms(index, reuse.samples, reuse.texel, action == Action::Reproject)
            }
            _ => return None,
        };
        Some(Quote::new(cost_ms, self.measured.reuse_errors(index, action)?))
    }

    fn render(&self, index: usize, quality: Quality) -> Quote {
        let (measured, texel) = (self.measured, texel_of(quality));
        let shown_ms = self.compositing_ms(index, self.fresh_samples(index), texel, false);
        let made_ms = self.profile.cost_ms(&measured.shading_work(index, quality, true, 1.0));
        Quote::new(made_ms + shown_ms, measured.degradation(index, quality, texel).errors())
    }

    /// For a chunk, or a sprite that one shows.
    fn in_layer(&self, index: usize, action: Action) -> Option<Quote> {
        let (measured, host) = (self.measured, self.measured.host(index));
        let mut quote = measured.layer.as_ref()?.quote(
            measured.chunk(host.unwrap_or(index))?,
            action,
            measured,
            &self.profile,
            self.scale,
        )?;
        if host.is_some() || action == Action::Warp && self.is_free(index) {
            quote.cost_ms = 0.0;
        }
        Some(quote)
    }

    /// With the errors that it would have on a screen of full size.
    fn unscaled(&self, index: usize, action: Action) -> Option<Quote> {
        let measured = self.measured;
        let Some(visible) = measured.visible.get(index).filter(|visible| visible.host.is_none()) else {
            return self.in_layer(index, action);
        };
        let drawn = |quality, scale| {
            let cost_ms = self.profile.cost_ms(&measured.shading_work(index, quality, false, scale));
            Quote::new(cost_ms, measured.degradation(index, quality, 1.0).errors())
        };
        match action {
            _ if action.reuses() => self.reuse(index, action),
            Action::Render(quality) => visible.cacheable.then(|| self.render(index, quality)),
            Action::Draw(quality) => Some(drawn(quality, self.scale)),
            // Glass that is drawn twice is twice as dense.
            Action::Unpop { .. } if measured.sprite(index).shape.transparent => None,
            Action::Unpop { quality, faded, .. } => {
                let mut quote = drawn(quality, self.scale);
                quote.cost_ms += drawn(quality.with(Dimension::Geometry, faded), self.scale).cost_ms;
                Some(quote)
            }
            Action::DrawScaled(scale) => {
                let mut quote = drawn(Quality::FULL, scale as f32);
                quote.errors.resolution_px = measured.blur_of_screen(scale as f32).into();
                Some(quote)
            }
            Action::Modulate(modulation) if measured.set.is_traced() => {
                let mut quote = drawn(Quality::FULL, measured.traced_share(Some(index), modulation).sqrt());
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
            Action::Hold if self.screen == Screen::Extrapolated => {
                Some(Quote::new(0.0, measured.extrapolated(index).0))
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
}

impl Engine for Priced<'_> {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let mut quote = self.unscaled(index, action)?;
        if self.scale < 1.0 {
            // The screen's own blur hides any that is less.
            let left = if matches!(self.screen, Screen::Upscaled(_)) {
                self.measured.blur_left_by_upscaling(index)
            } else {
                1.0
            };
            let blur_px = f64::from(left * self.measured.blur_of_screen(self.scale));
            quote.errors.resolution_px = quote.errors.resolution_px.max(blur_px);
        }
        Some(quote)
    }

    fn on(&self, screen: Screen) -> Option<Box<dyn Engine + '_>> {
        let is_offered = match screen {
            // A traced sprite's rays go through rectangles of the full screen.
            Screen::Scaled(_) => !self.measured.set.is_traced() || self.measured.is_traced_whole,
            Screen::Upscaled(_) | Screen::Key(_) => self.measured.tracking == Tracking::Off,
            Screen::Extrapolated => true,
            _ => false,
        };
        is_offered.then(|| Box::new(Self { screen, scale: screen.scale().unwrap_or(1.0) as f32, ..*self }) as _)
    }

    fn drift(&self, index: usize) -> Drift {
        if let Some((layer, chunk)) = self.measured.layer.as_ref().zip(self.measured.chunk(index)) {
            let mut drift = layer.drift(chunk, self.measured, &self.profile, self.scale);
            drift.warp_ms = if self.is_free(index) { Some(0.0) } else { drift.warp_ms };
            return drift;
        }
        let (visible, mut drift) = (&self.measured.visible[index], self.measured.drift(index));
        if !visible.cacheable {
            return drift;
        }
        if visible.habits.is_in_static_layer && self.scale == 1.0 {
            drift.warp_ms = Some(0.0);
            return drift;
        }
        let samples = self.fresh_samples(index);
        let shown_ms = |texel, is_reprojected| self.compositing_ms(index, samples, texel, is_reprojected);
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

    fn saving_ms(&self, plan: &Plan) -> f64 {
        let scale = plan.screen.scale().unwrap_or(1.0) as f32;
        let actions: Vec<_> =
            plan.decisions[self.measured.visible.len()..].iter().map(|decision| decision.action).collect();
        self.measured.layer.as_ref().map_or(0.0, |layer| layer.saving_ms(&actions, self.measured, &self.profile, scale))
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        let screen = if screen == Screen::Full { self.screen } else { screen };
        self.profile.cost_ms(&self.measured.overhead(screen))
    }
}
