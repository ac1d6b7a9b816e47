//! The compositor as the regulator sees it. Each action is quoted for by its technique.

use sprightly_authoring::Pose;
use sprightly_regulator::{
    Action, Backlog, Decision, Drift, Engine, Errors, Focus, Hole, ObjectShadow, Pass, Plan, Quote, Screen, Sprite,
};

use crate::measure::Tracking;
use crate::measure::degradation;
use crate::price::describe;
use crate::price::overhead;
use crate::techniques::Measured;
use crate::techniques::ageing;
use crate::techniques::time_slicing;
use crate::techniques::whole_frame::extrapolation;
use crate::techniques::whole_frame::{bones, overlay, relighting, upscaling};
use crate::techniques::{Prices, depth_reprojection, drawing, holding, modulation, shadows, sprite_image};
use crate::work::Profile;

/// A measured frame with a device's prices: the compositor as the regulator sees it.
pub struct Priced<'a> {
    measured: &'a Measured,
    prices: Prices,
    /// What [`Screen::Full`] stands for.
    screen: Screen,
    passes: Vec<Pass>,
    /// The same frame for each of the units that work side by side, if these prices are a mix of theirs.
    units: Vec<Priced<'a>>,
}

impl Measured {
    /// Puts prices on this frame's work.
    pub fn price(&self, profile: Profile) -> Priced<'_> {
        let passes = shadows::passes(self, &profile);
        Priced {
            measured: self,
            prices: Prices { profile, scale: 1.0 },
            screen: Screen::Full,
            passes,
            units: Vec::new(),
        }
    }

    /// The same where a frame takes as long as the slowest of some units does.
    #[doc(hidden)]
    pub fn price_beside(&self, mix: Profile, units: &[Profile]) -> Priced<'_> {
        Priced { units: units.iter().map(|&unit| self.price(unit)).collect(), ..self.price(mix) }
    }

    /// The author's foci that are in front of the viewer.
    pub fn foci(&self, pose: &Pose) -> Vec<Focus> {
        super::describe::foci(self, pose)
    }
}

/// The errors of showing a sprite's cached image, if it has one that will do.
pub(crate) fn reuse_errors(measured: &Measured, index: usize, action: Action) -> Option<Errors> {
    if let Some(chunk) = measured.chunk(measured.host(index).unwrap_or(index)) {
        return chunk.reuse_errors(&measured.setting.view);
    }
    let reuse = measured.visible[index].reuse.as_ref()?;
    if action == Action::Reproject { depth_reprojection::errors(reuse) } else { Some(reuse.errors()) }
}

impl Priced<'_> {
    /// The visible sprites, as the regulator wants them.
    pub fn sprites(&self) -> Vec<Sprite> {
        describe::describe(self.measured)
    }

    /// Its image is on the screen already, and exact. The chunks join the static layer all together.
    fn is_free(&self, index: usize) -> bool {
        let sprite = self.measured.chunk(index).map_or(index, |chunk| chunk.any_member());
        self.prices.scale == 1.0
            && (self.measured.is_settled || self.measured.visible[sprite].habits.is_in_static_layer)
    }

    /// For a chunk, or a sprite that one shows.
    fn in_layer(&self, index: usize, action: Action) -> Option<Quote> {
        let (measured, host, Prices { profile, scale }) = (self.measured, self.measured.host(index), &self.prices);
        let mut quote = measured.layer.as_ref()?.quote(
            measured.chunk(host.unwrap_or(index))?,
            action,
            measured,
            profile,
            *scale,
        )?;
        if host.is_some() || action == Action::Warp && self.is_free(index) {
            quote.cost_ms = 0.0;
        }
        Some(quote)
    }

    /// What the layer's chunks cost less together than one by one.
    fn shared_ms(&self, plan: &Plan) -> f64 {
        let scale = plan.screen.scale().unwrap_or(1.0) as f32;
        let actions: Vec<_> =
            plan.decisions[self.measured.visible.len()..].iter().map(|decision| decision.action).collect();
        let layer = self.measured.layer.as_ref();
        layer.map_or(0.0, |layer| layer.saving_ms(&actions, self.measured, &self.prices.profile, scale))
    }

    /// The sum of a plan's quotes.
    fn quoted_ms(&self, plan: &Plan) -> f64 {
        let is_scaled = |decision: &Decision| matches!(decision.action, Action::DrawScaled(_));
        let elsewhere = self.on(plan.screen).filter(|_| !plan.decisions.iter().any(is_scaled));
        let engine = elsewhere.as_deref().unwrap_or(self);
        let quotes =
            plan.decisions.iter().enumerate().filter_map(|(index, decision)| engine.quote(index, decision.action));
        let passes = self.passes.iter().enumerate().filter(|_| plan.screen.scale().is_some());
        let passes = passes.map(|(place, pass)| pass.options[*plan.passes.get(place).unwrap_or(&pass.in_turn)].cost_ms);
        let slice = plan.instalment.and_then(|slice| Some(self.backlog(slice.index)?.part_ms * f64::from(slice.parts)));
        self.overhead_ms(plan.screen) + quotes.map(|quote| quote.cost_ms).chain(passes).chain(slice).sum::<f64>()
    }

    /// With the errors that it would have on a screen of full size.
    fn unscaled(&self, index: usize, action: Action) -> Option<Quote> {
        let (measured, prices) = (self.measured, &self.prices);
        let is_warped = matches!(self.screen, Screen::Extrapolated | Screen::Relit);
        let is_in_warp = is_warped && index < measured.visible.len();
        let warped = |cost_ms| Quote::new(cost_ms, extrapolation::extrapolated(measured, index, self.screen, action).0);
        if action == Action::Follow {
            let is_offered = is_in_warp && extrapolation::can_follow(measured, index);
            return is_offered.then(|| warped(prices.profile.cost_ms(&bones::work())));
        } else if is_in_warp && action == Action::Hold {
            return Some(warped(0.0));
        }
        let Some(visible) = measured.visible.get(index).filter(|visible| visible.host.is_none()) else {
            return self.in_layer(index, action);
        };
        match action {
            Action::Warp if self.is_free(index) => Some(Quote::new(0.0, visible.reuse.as_ref()?.errors())),
            Action::Warp => sprite_image::warp_quote(visible, prices),
            Action::Reproject if !self.is_free(index) && !measured.set.hardware.is_flat => {
                depth_reprojection::quote(measured.sprite(index), visible, prices)
            }
            Action::Render(quality) => sprite_image::render_quote(measured, index, quality, prices),
            Action::Modulate(turn) => modulation::quote(measured, index, turn, prices),
            Action::Hold if self.screen == Screen::Held => Some(holding::quote_as_shown(measured, index)),
            Action::Hold => Some(holding::quote(measured, index)),
            Action::Overlay(quality) => (is_warped || overlay::may_leave_key_frame(measured, index))
                .then(|| overlay::quote(measured, index, quality, &prices.profile)),
            _ => drawing::quote(measured, index, action, prices),
        }
    }
}

impl Engine for Priced<'_> {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let mut quote = self.unscaled(index, action)?;
        if self.prices.scale < 1.0 && !matches!(action, Action::Overlay(_)) {
            // The screen's own blur hides any that is less.
            let left = if matches!(self.screen, Screen::Upscaled(_)) {
                upscaling::blur_left_by_upscaling(self.measured, index)
            } else {
                1.0
            };
            let blur_px = f64::from(left * degradation::blur_of_screen(self.measured, self.prices.scale));
            quote.errors.resolution_px = quote.errors.resolution_px.max(blur_px);
        }
        Some(quote)
    }

    fn on(&self, screen: Screen) -> Option<Box<dyn Engine + '_>> {
        let is_offered = match screen {
            // A traced sprite's rays go through rectangles of the full screen.
            Screen::Scaled(_) => !self.measured.set.is_traced() || self.measured.is_traced_whole,
            Screen::Upscaled(_) | Screen::Extrapolated | Screen::Relit if self.measured.set.hardware.is_flat => false,
            Screen::Relit => !relighting::reaches(self.measured).is_empty(),
            Screen::Upscaled(_) | Screen::Key(_) => self.measured.tracking == Tracking::Off,
            Screen::Extrapolated | Screen::Held => true,
            _ => false,
        };
        let prices = Prices { scale: screen.scale().unwrap_or(1.0) as f32, ..self.prices };
        is_offered.then(|| {
            Box::new(Self { screen, prices, measured: self.measured, passes: self.passes.clone(), units: Vec::new() })
                as _
        })
    }

    fn drift(&self, index: usize) -> Drift {
        if let Some((layer, chunk)) = self.measured.layer.as_ref().zip(self.measured.chunk(index)) {
            let mut drift = layer.drift(chunk, self.measured, &self.prices.profile, self.prices.scale);
            drift.warp_ms = if self.is_free(index) { Some(0.0) } else { drift.warp_ms };
            return drift;
        }
        let (visible, mut drift) = (&self.measured.visible[index], ageing::drift(self.measured, index));
        if visible.cacheable && visible.habits.is_in_static_layer && self.prices.scale == 1.0 {
            drift.warp_ms = Some(0.0);
        } else if visible.cacheable {
            sprite_image::price_drift(visible, &mut drift, &self.prices);
        }
        drift
    }

    fn lasting_errors(&self, index: usize) -> Option<Errors> {
        ageing::lasting_errors(self.measured, index)
    }

    fn backlog(&self, index: usize) -> Option<Backlog> {
        time_slicing::backlog(self.measured, index, &self.prices.profile)
    }

    fn saving_ms(&self, plan: &Plan) -> f64 {
        let slowest_ms = self.units.iter().map(|unit| unit.quoted_ms(plan) - unit.shared_ms(plan)).reduce(f64::max);
        slowest_ms.map_or_else(|| self.shared_ms(plan), |slowest_ms| self.quoted_ms(plan) - slowest_ms)
    }

    fn wide_gaps(&self) -> f64 {
        extrapolation::wide_gaps(self.measured).unwrap_or(0.0).into()
    }

    fn gaps_of_new_key(&self) -> f64 {
        extrapolation::gaps_of_new_key(self.measured).unwrap_or(0.0).into()
    }

    fn holes(&self) -> Vec<Hole> {
        self.measured.holes().iter().map(|hole| hole.quote(self.measured, &self.prices.profile)).collect()
    }

    fn shadow_slip(&self, index: usize) -> f64 {
        self.measured.shadows.as_ref().map_or(0.0, |shadows| shadows.slip_of(index).into())
    }

    fn object_shadows(&self) -> Vec<ObjectShadow> {
        let shadows = self.measured.shadows.iter();
        shadows.flat_map(|shadows| shadows.quote_object_shadows(self.measured, &self.prices.profile)).collect()
    }

    fn passes(&self) -> &[Pass] {
        &self.passes
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        self.prices
            .profile
            .cost_ms(&overhead::overhead(self.measured, if screen == Screen::Full { self.screen } else { screen }))
    }
}
