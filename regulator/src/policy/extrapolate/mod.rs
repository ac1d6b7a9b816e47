//! Whole-frame extrapolation, as in Application SpaceWarp: a key frame as often as the budget allows, and between two of
//! them the last one warped by its depth and its motion.
//!
//! As under `frame-skip`, a key frame appears at once and is paid for afterwards. It weighs all of the screen alike.

mod ageing;
mod filling;
mod following;
mod object_shadows;
mod overlay;

use ageing::{Ageing, Watch, period};
use filling::Filling;
use overlay::Overlay;

use super::Policy;
use crate::menu::{Frame, Offer, total_cost_ms};
use crate::shortlist::Shortlists;
use crate::{Action, Engine, Plan, Quality, Reason, Screen};

/// The sides at which a key frame may be drawn.
const SCALES: [f64; 3] = [1.0, 0.75, 0.5];
/// The most of the budget that goes on warps. Past that, some frames are held.
const MOST_WARPING: f64 = 0.85;
/// A key frame comes a whole life early once its forerunner's warp would have this share of the screen in wide gaps.
const MOST_GAPS: f64 = 0.1;
/// From this share on there may have been a cut, which says nothing of how the next will age.
const CUT_GAPS: f64 = 0.5;
/// From this one on, a late picture is better than its warp.
const HOPELESS_GAPS: f64 = 0.85;
/// A key frame waits while it would soon leave this share more in gaps than the last, as when something near is about to pass.
const PASSING_GAPS: f64 = 0.05;
/// It waits for this many frames at most, and for none if it is paid for as soon, since the next then comes in time.
const MOST_WAIT: u32 = 5;
/// What the loss of warping a whole frame counts for beside that of layers, which runs lower for the same FLIP.
const AGAINST_LAYERS: f64 = 0.6;
/// The prices of a key frame's time that are tried, in loss for each budget: the least, their ratio and their count.
const PRICES: (f64, f64, i32) = (1e-5, 1.6, 24);

#[derive(Default)]
pub(crate) struct Extrapolate {
    shortlists: Shortlists,
    /// Among `SCALES`.
    scale: usize,
    keys: usize,
    /// What the last one was to cost.
    key_ms: f64,
    /// Frames since the last picture was drawn, and every how many of them it is warped, if at all.
    age: u32,
    stride: Option<u32>,
    is_relit: bool,
    /// That picture kept no motion, as the next frame was to be drawn too.
    is_due: bool,
    /// Frames for which a key frame has been put off.
    waited: u32,
    /// Once it has been measured.
    ageing: Option<Ageing>,
    /// The same for warps that are relit, while those age more slowly.
    relit_ageing: Option<Ageing>,
    /// What a frame loses by standing still for one more, for each unit of the stakes. Forecasts have no part in it, as
    /// they take the whole age of shared images for one frame's.
    pub liveliness: Option<f64>,
    overlay: Option<Overlay>,
    filling: Filling,
}

struct Trial {
    scale: usize,
    stride: Option<u32>,
    is_relit: bool,
    /// The mean over the key frame's life.
    loss: f64,
    chosen: Vec<Offer>,
    plan: Plan,
}

impl Policy for Extrapolate {
    fn plan(&mut self, frame: &Frame) -> Plan {
        frame.by_area(|frame| self.next(frame))
    }
}

/// The screen of a warp, and the engine on it.
fn warps<'a>(frame: &Frame<'a>, is_relit: bool) -> Option<(Screen, Box<dyn Engine + 'a>)> {
    let on = |screen| Some((screen, frame.engine.on(screen)?));
    is_relit.then(|| on(Screen::Relit)).flatten().or_else(|| on(Screen::Extrapolated))
}

/// What is left of a frame's budget to pay for key frames, if one frame in `stride` is this warp.
fn spare_ms(frame: &Frame, warp: &Plan, stride: Option<u32>) -> f64 {
    frame.budget_ms - stride.map_or(0.0, |stride| warp.cost_ms / f64::from(stride))
}

/// Every how many frames a warp fits.
fn stride_of(warp_ms: f64, budget_ms: f64) -> u32 {
    ((warp_ms / (MOST_WARPING * budget_ms)).ceil() as u32).max(1)
}

impl Extrapolate {
    /// As a layered policy uses it: objects and holes may be drawn anew over each frame, and its warps may be relit.
    pub fn with_overlay() -> Self {
        Self { overlay: Some(Overlay::default()), ..Self::default() }
    }

    /// By the frame's own stakes.
    pub fn next(&mut self, frame: &Frame) -> Plan {
        self.age += 1;
        let warp = self.warp(frame);
        let gaps = frame.engine.wide_gaps();
        self.stride = self.stride.map(|stride| self.next_stride(frame, &warp, stride, gaps));
        let spare_ms = spare_ms(frame, &warp, self.stride);
        // The wider the gaps, the more may still be owed when the next comes. No more than two are ever owed for.
        let urgency = if std::mem::take(&mut self.is_due) { 1.0 } else { (gaps / MOST_GAPS).min(1.0) };
        let is_early = frame.debt_ms < urgency * self.key_ms;
        // A layered frame cannot be warped, and would stand until it was paid for.
        let follows_layers = self.overlay.is_some() && self.key_ms == 0.0;
        let is_wanted = frame.debt_ms < spare_ms || frame.debt_ms == 0.0 || is_early || follows_layers;
        let may_wait = is_wanted && self.waited < MOST_WAIT && self.key_ms > f64::from(MOST_WAIT) * spare_ms;
        let waits = may_wait && frame.engine.gaps_of_new_key() > PASSING_GAPS;
        self.waited = if waits { self.waited + 1 } else { 0 };
        let plan = if is_wanted && !waits {
            if gaps < CUT_GAPS
                && let Some(Ageing { held, .. }) = self.watch_ageing(frame, 1.0)
            {
                self.liveliness = Some(self.liveliness.map_or(held, |before| before.midpoint(held)));
            }
            self.key(frame)
        } else if gaps < HOPELESS_GAPS && self.stride.is_some_and(|stride| self.age.is_multiple_of(stride)) {
            self.fill(frame, warp, spare_ms)
        } else {
            frame.uniform(Action::Hold, Screen::Held, Reason::FrameSkipped)
        };
        Plan { amortized: true, ..plan }
    }

    /// Prices and the budget move during a key frame's life. Warps grow rarer only once they leave nothing to spare, or
    /// so little that their gaps would grow too wide before another key frame may be owed for, and that then comes sooner.
    fn next_stride(&self, frame: &Frame, warp: &Plan, stride: u32, gaps: f64) -> u32 {
        let fitting = stride_of(warp.cost_ms, frame.budget_ms);
        let stride = if spare_ms(frame, warp, Some(stride)) > 0.0 { stride.min(fitting) } else { fitting };
        let [frames_left, if_rarer] =
            [stride, stride.max(2)].map(|stride| (frame.debt_ms - self.key_ms) / spare_ms(frame, warp, Some(stride)));
        let gaps_by_then = gaps * (1.0 + frames_left / f64::from(self.age));
        if frames_left - if_rarer >= 1.0 && gaps_by_then > MOST_GAPS { stride.max(2) } else { stride }
    }

    fn ageing(&self, is_relit: bool) -> Ageing {
        self.relit_ageing.filter(|_| is_relit).or(self.ageing).unwrap_or_default()
    }

    fn warp(&self, frame: &Frame) -> Plan {
        let hold_on = |screen| frame.uniform(Action::Hold, screen, Reason::FrameSkipped);
        let Some((screen, warps)) = warps(frame, self.is_relit) else { return hold_on(Screen::Extrapolated) };
        let (mut plan, (actions, following_ms)) = (hold_on(screen), self.actions_in(frame, &*warps));
        plan.decisions.iter_mut().zip(actions).for_each(|(decision, action)| decision.action = action);
        plan.cost_ms += following_ms;
        self.overlay.iter().for_each(|overlay| overlay.add_to(&mut plan, frame, &*warps));
        plan
    }

    /// The frames by which a hole lengthens the key frame's life come last, and lose more than the mean.
    fn fill(&mut self, frame: &Frame, mut warp: Plan, spare_ms: f64) -> Plan {
        if let Some(warps) = self.overlay.as_ref().and_then(|_| frame.engine.on(warp.screen)) {
            let life = f64::from(self.age) + frame.debt_ms / spare_ms;
            let excess = frame.stakes.iter().sum::<f64>() * self.ageing(self.is_relit).excess_at_end(life);
            self.filling.earn(spare_ms, self.key_ms);
            self.filling.add_to(&mut warp, frame, &*warps, excess / spare_ms);
        }
        warp
    }

    /// Only a layered policy knows its sprites apart.
    fn actions_in(&self, frame: &Frame, warps: &dyn Engine) -> (Vec<Action>, f64) {
        if self.overlay.is_some() {
            following::actions(frame, warps)
        } else {
            (vec![Action::Hold; frame.sprites.len()], 0.0)
        }
    }

    fn choose_overlay(&mut self, frame: &Frame, trial: &mut Trial) {
        let ageing = self.ageing(trial.is_relit);
        self.overlay.iter_mut().for_each(|overlay| overlay.choose(frame, ageing, trial));
    }

    fn key(&mut self, frame: &Frame) -> Plan {
        let other = (self.scale + 1 + self.keys % 2) % SCALES.len();
        let scales = [self.scale, other].into_iter().chain((self.keys == 0).then_some(SCALES.len() - 1));
        let best = scales.filter_map(|scale| self.try_out(frame, scale)).min_by(|a, b| a.loss.total_cmp(&b.loss));
        let age = std::mem::take(&mut self.age);
        self.keys += 1;
        let Some(mut trial) = best else { return super::unbudgeted::direct(frame) };

        // Its motion is of use only if the next frame is not drawn too.
        let plain = if trial.scale == 0 { Screen::Full } else { Screen::Scaled(SCALES[trial.scale]) };
        let plain_ms =
            trial.plan.cost_ms - frame.engine.overhead_ms(trial.plan.screen) + frame.engine.overhead_ms(plain);
        let alone = Plan { screen: plain, cost_ms: plain_ms, ..trial.plan.clone() };
        // An overlay cannot be taken back before the next key frame, and the first one's prices are guesses.
        if self.key_ms > 0.0 {
            self.choose_overlay(frame, &mut trial);
        } else {
            self.overlay.iter_mut().for_each(Overlay::clear);
        }
        self.is_relit = trial.is_relit;
        let ageing = self.ageing(self.is_relit);
        self.overlay.iter_mut().for_each(|overlay| overlay.choose_shadows(frame, ageing, age, &mut trial));
        let spare_ms = spare_ms(frame, &self.warp(frame), trial.stride);
        self.is_due = frame.debt_ms + plain_ms - frame.budget_ms < spare_ms;
        if self.is_due || trial.stride.is_none() {
            (trial.plan, trial.stride) = (alone, None);
        }
        (self.scale, self.stride, self.key_ms) = (trial.scale, trial.stride, trial.plan.cost_ms);
        trial.plan
    }

    /// The detail with the least mean loss over the key frame's life, which is the longer the more it costs.
    fn try_out(&mut self, frame: &Frame, scale: usize) -> Option<Trial> {
        self.try_on(frame, scale, Screen::Key(SCALES[scale]), 1.0)
    }

    /// The mean loss that it would have in place of a policy with layers. `all` has the sprites that shared images show.
    pub fn forecast(&mut self, planned: &Frame, all: &Frame) -> Option<f64> {
        (self.keys, self.age) = (self.keys + 1, 1);
        self.watch_ageing(all, AGAINST_LAYERS);
        // Shared images are quoted one by one, and a key frame draws what they show only once.
        let whole = planned.uniform(Action::Draw(Quality::FULL), Screen::Full, Reason::Always);
        let share = 1.0 - planned.engine.saving_ms(&whole) / whole.cost_ms.max(f64::MIN_POSITIVE);
        let mut trial = self.try_on(planned, 0, Screen::Scaled(SCALES[0]), share)?;
        self.choose_overlay(planned, &mut trial);
        Some(trial.loss)
    }

    /// The key frame costs a `share` of its quotes.
    fn try_on(&mut self, frame: &Frame, scale: usize, screen: Screen, share: f64) -> Option<Trial> {
        let engine = frame.engine.on(screen)?;
        let frame = frame.with_engine(&*engine);
        let menus: Vec<_> = frame.indices().map(|index| self.shortlists.menu(&frame, index, None)).collect();
        let (overhead_ms, stakes) = (engine.overhead_ms(Screen::Full), frame.stakes.iter().sum::<f64>());
        // Each way to go on until the next key frame: its stride, whether it is relit, and what it takes of each frame.
        let warped = |is_relit| {
            let warp_ms = warps(&frame, is_relit)?.1.overhead_ms(Screen::Full);
            let stride = stride_of(warp_ms, frame.budget_ms);
            Some((Some(stride), is_relit, warp_ms / f64::from(stride)))
        };
        let ways = [warped(false), self.relit_ageing.and_then(|_| warped(true)), Some((None, false, 0.0))];
        let at_price = |step: i32| {
            let price = stakes * PRICES.0 * PRICES.1.powi(step) / frame.budget_ms;
            let total = |offer: &&Offer| offer.loss() + price * offer.cost_ms;
            let best = menus.iter().filter_map(|menu| menu.iter().min_by(|a, b| total(a).total_cmp(&total(b))));
            let chosen: Vec<_> = best.copied().collect();
            let passes = frame.passes.best_at(price);
            let cost_ms = share * (overhead_ms + total_cost_ms(&chosen) + passes.1.cost);
            let loss = chosen.iter().map(|offer| offer.standing_loss).sum::<f64>() + passes.1.loss;
            let lives = ways.into_iter().flatten().map(|(stride, is_relit, upkeep_ms)| {
                let staleness = self.ageing(is_relit).staleness(period(cost_ms, upkeep_ms, frame.budget_ms), stride);
                (loss + stakes * staleness, stride, is_relit)
            });
            Some((lives.min_by(|a, b| a.0.total_cmp(&b.0))?, chosen, passes))
        };
        let ((loss, stride, is_relit), chosen, (passes, of_passes)) =
            (0..PRICES.2).filter_map(at_price).min_by(|a, b| a.0.0.total_cmp(&b.0.0))?;
        let plan = frame.plan(&chosen, Reason::Always, Reason::Always);
        Some(Trial {
            scale,
            stride,
            is_relit,
            loss,
            chosen,
            plan: Plan { screen, passes, cost_ms: share * (plan.cost_ms + of_passes.cost), ..plan },
        })
    }

    /// Adds the last picture's ageing to the means, and returns it.
    fn watch_ageing(&mut self, frame: &Frame, weight: f64) -> Option<Ageing> {
        let plain = frame.engine.on(Screen::Extrapolated).filter(|_| frame.number > 0)?;
        let relit = self.overlay.as_ref().and_then(|_| frame.engine.on(Screen::Relit));
        let (age, (actions, _)) = (self.age, self.actions_in(frame, &*plain));
        let watch = |warps| Watch { warps, actions: &actions, age, weight };
        let of = |warps| Ageing::of(frame, watch(warps), frame.indices());
        let mean = |before: Option<Ageing>, now| before.map_or(now, |before| before.midpoint(now));
        let now = of(&*plain);
        let ageing = mean(self.ageing, now);
        let relit_ageing = relit.as_deref().map(|relit| mean(self.relit_ageing, of(relit)));
        (self.ageing, self.relit_ageing) = (Some(ageing), relit_ageing.filter(|relit| relit.is_slower_than(ageing)));
        let shown = relit.as_deref().filter(|_| self.is_relit).unwrap_or(&*plain);
        self.overlay.iter_mut().for_each(|overlay| overlay.watch(frame, watch(shown)));
        Some(now)
    }
}
