//! When a layered policy gives up its images for key frames and extrapolation, with its own attention.
//!
//! One warp of a whole frame costs less than all of theirs, and needs no measuring. So it takes over where the budget is
//! below the cost of showing them, and where it is forecast to lose less than they have been losing.

use crate::menu::Frame;
use crate::policy::Extrapolate;
use crate::{Action, Plan, Reason, Screen};

/// The images are given up when their least cost passes this share of the budget, and taken up again under this.
const TIGHT: [f64; 2] = [1.0, 0.85];
/// Those of scenery are taken up again only under this share. With less left to renew them, they lose to key frames.
const ROOMY: f64 = 0.5;
/// So are they once this share of the recent plans has had nothing cheap enough.
const MOST_LATE: f64 = 0.3;
/// Up to this many budgets images are kept, and a frame is held now and then, if a warp would cost no less and they
/// gain less than this error in a frame.
const SHORTFALL: f64 = 1.25;
const LASTING: f64 = 1e-3;
/// Past this many budgets, nothing would be left of the motion, and the frames are over their budget instead.
const HOPELESS: f64 = 5.0;
/// Their least cost is not known meanwhile, so if it was under this many budgets they are tried again after this many frames.
const WORTH_RETRYING: f64 = 1.5;
const RETRY_FRAMES: u64 = 300;
/// The price of a warp moves for this many frames as a clock learns it, which says nothing of the load.
const LEARNING_FRAMES: u64 = 12;
/// Under this share of the budget, the least cost needs no watching.
const EASY: f64 = 0.7;
/// The share of the budget that the margin gives up, so that a plan is left some choice.
const LEAST_CHOICE: f64 = 0.08;
/// The most sprites that are asked for their least cost.
const SAMPLE: usize = 250;
/// The share of each new value in the mean of the least cost.
const GAIN: f64 = 0.15;
/// What a sprite with no image costs in the long run, against showing one: the rest goes on renewing it.
const UPKEEP: f64 = 1.6;

/// Images are given up once their loss has passed the forecast by this many frames' worth.
const EVIDENCE: f64 = 1.5;
/// What they have gained on it counts for them up to this, so that a short spell does not undo a long lead.
const CREDIT: f64 = 4.5;
/// They start out exact, so in their first frames their loss is taken to go on as it has for this many. Later that is noise.
const TREND_FRAMES: f64 = 6.0;
const FIRST_FRAMES: u64 = 16;
/// No forecast is made unless shared images have this share of the stakes, and this mean error.
const LEAST_SHARED: f64 = 0.4;
const LEAST_ERROR: f64 = 0.007;
/// It leaves out the flicker between exact key frames and warped ones, and what sprites gain by outlasting many of them.
/// So while their error is too faint to be seen, it counts for this many times as much.
const FAINT_ERROR: f64 = 0.012;
const FAINT_HANDICAP: f64 = 1.4;
/// The frames between forecasts, and the same while the images have all the lead that counts.
const FORECAST_FRAMES: [u64; 2] = [3, 16];
/// Images that lost get another try once the budget has moved by this factor, or the motion has fallen by this.
const OTHER_BUDGET: f64 = 1.4;
const CALMER: f64 = 5.0;

pub(crate) struct Pacing {
    /// It watches how a whole frame would age.
    rival: Extrapolate,
    /// The losses of the frames since its last forecast, their number, and how many there are to be.
    losses: f64,
    frames: u64,
    due: u64,
    /// All the frames that the images have been shown for.
    age: u64,
    /// The mean loss before that forecast.
    last_loss: Option<f64>,
    /// By how many frames' worth the images have lost more than was forecast. Under 0 they have lost less.
    excess: f64,
    /// The share of the last plans that passed their room.
    late: f64,
    /// The least that the last frames could cost.
    floor_ms: f64,
    extrapolating: Option<Extrapolating>,
    /// In a scene that has calmed, the images come back at full quality, as a key frame would. Made within a budget, they
    /// would be blurred, and lose again before they were sharp.
    renews_all: bool,
}

impl Default for Pacing {
    fn default() -> Self {
        let rival = Extrapolate::with_overlay();
        Self {
            rival,
            losses: 0.0,
            frames: 0,
            due: 0,
            age: 0,
            last_loss: None,
            excess: 0.0,
            late: 0.0,
            floor_ms: 0.0,
            extrapolating: None,
            renews_all: false,
        }
    }
}

struct Extrapolating {
    policy: Extrapolate,
    since: u64,
    cause: Cause,
    /// The floor is weighed in warps of a whole frame, whose price goes on following the machine's load. This was it at first.
    warp_ms: f64,
}

enum Cause {
    Floor { needed_ms: f64, is_scenery: bool },
    Loss { budget_ms: f64, liveliness: Option<f64> },
}

impl Extrapolating {
    fn may_return(&mut self, frame: u64, budget_ms: f64, warp_ms: f64) -> bool {
        if frame <= self.since + LEARNING_FRAMES {
            self.warp_ms = warp_ms;
        }
        let is_long_ago = frame > self.since + RETRY_FRAMES;
        match self.cause {
            Cause::Floor { needed_ms, is_scenery } => {
                let share = if is_scenery { ROOMY } else { TIGHT[1] };
                needed_ms * warp_ms / self.warp_ms < budget_ms * if is_long_ago { WORTH_RETRYING } else { share }
            }
            // A passing load is no reason: a try costs a frame that makes every image anew.
            Cause::Loss { budget_ms: then, .. } => is_long_ago || (budget_ms / then).ln().abs() > OTHER_BUDGET.ln(),
        }
    }

    /// Far less changes than when the images lost.
    fn has_calmed(&mut self) -> bool {
        let (Cause::Loss { liveliness, .. }, Some(now)) = (&mut self.cause, self.policy.liveliness) else {
            return false;
        };
        CALMER * now < *liveliness.get_or_insert(now)
    }
}

impl Pacing {
    pub fn keeps_images(&self) -> bool {
        self.extrapolating.is_none()
    }

    /// Takes the expected loss of a frame that was shown.
    pub fn note(&mut self, loss: f64) {
        (self.losses, self.frames, self.age) = (self.losses + loss, self.frames + 1, self.age + 1);
    }

    /// New images that a plan renews none of may be too dear to renew at all, so they are watched in each frame.
    pub fn wants_forecast(&self, plan: &Plan) -> bool {
        let is_stuck = self.is_new() && plan.decisions.iter().all(|decision| decision.action.reuses());
        self.keeps_images() && self.frames >= if is_stuck { 1 } else { self.due.max(FORECAST_FRAMES[0]) }
    }

    fn is_new(&self) -> bool {
        self.age <= FIRST_FRAMES
    }

    /// May give the images up from the next frame on. `all` has the sprites that shared images show.
    pub fn weigh(&mut self, planned: &Frame, all: &Frame) {
        let (losses, frames) = (std::mem::take(&mut self.losses), std::mem::take(&mut self.frames) as f64);
        let loss = losses / frames;
        let is_new = self.is_new();
        let rise = self.last_loss.replace(loss).filter(|_| is_new).map_or(0.0, |last| (loss - last) / frames);
        let error = loss / planned.stakes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        if !is_mostly_shared(planned) || error < LEAST_ERROR {
            self.excess = if is_new { 0.0 } else { -CREDIT };
            return;
        }
        let whole = without_margin(planned);
        let Some((forecast, warp_ms)) = self.rival.forecast(&whole, all).zip(warp_ms(planned)) else { return };
        let forecast = forecast * if error < FAINT_ERROR { FAINT_HANDICAP } else { 1.0 };
        let ratio = (loss + TREND_FRAMES * rise) / forecast.max(f64::MIN_POSITIVE);
        self.excess = (self.excess + frames.min(FORECAST_FRAMES[0] as f64) * (ratio.min(2.0) - 1.0)).max(-CREDIT);
        self.due = FORECAST_FRAMES[usize::from(self.excess <= -CREDIT && !is_new)];
        if self.excess > EVIDENCE && self.keeps_images() {
            let cause = Cause::Loss { budget_ms: whole.budget_ms, liveliness: None };
            let policy = std::mem::replace(&mut self.rival, Extrapolate::with_overlay());
            self.extrapolating = Some(Extrapolating { policy, since: planned.number, cause, warp_ms });
        }
    }

    /// `plan_within` gives the policy's own plan for a budget.
    pub fn plan(&mut self, frame: &Frame, plan_within: impl FnOnce(f64) -> Plan) -> Plan {
        let (budget_ms, limit_ms) = (frame.budget_ms, frame.settings.limit_ms(frame.budget_ms));
        let warp_ms = || warp_ms(frame);
        let shares_nothing = frame.sprites.last().is_none_or(|last| last.shows.is_empty());
        if let Some(state) =
            self.extrapolating.as_mut().filter(|_| shares_nothing && frame.engine.on(Screen::Key(1.0)).is_some())
        {
            let whole = without_margin(frame);
            let plan = state.policy.next(&whole);
            let may_return = warp_ms().is_none_or(|warp_ms| state.may_return(frame.number, whole.budget_ms, warp_ms));
            let has_calmed = state.has_calmed();
            if (may_return || has_calmed) && frame.debt_ms + plan.cost_ms <= 2.0 * limit_ms {
                *self = Self { renews_all: has_calmed, ..Self::default() };
            }
            return plan;
        }

        if std::mem::take(&mut self.renews_all) {
            return Plan { amortized: true, ..frame.render_all(Reason::NoImage) };
        }

        if frame.debt_ms >= limit_ms {
            return Plan {
                cost_ms: 0.0,
                amortized: true,
                ..frame.uniform(Action::Hold, Screen::Held, Reason::FrameSkipped)
            };
        }

        let is_easy = self.floor_ms < EASY * budget_ms;
        // At the very floor even the primary actor would get its cheapest pixels.
        let with_choice = || (total_of(frame, |index| least_ms(frame, index)) + LEAST_CHOICE * budget_ms).min(limit_ms);
        let room_ms = if is_easy { budget_ms } else { budget_ms.max(with_choice()) };
        let plan = plan_within((room_ms - frame.debt_ms).max(0.0));
        // An engine may get the same picture again for nothing.
        if plan.decisions.iter().all(|decision| decision.reason == Reason::UpToDate) {
            return plan;
        }
        // A crowd's floor takes long to find, and moves slowly while there is room.
        if !is_easy || plan.cost_ms > room_ms || frame.number.is_multiple_of(8) {
            self.floor_ms += (floor_of(frame) - self.floor_ms) * if self.floor_ms > 0.0 { GAIN } else { 1.0 };
            // A plan that passes its room had nothing cheaper.
            self.late += GAIN * (f64::from(plan.cost_ms > limit_ms) - self.late);
            let needed_ms = if self.late > MOST_LATE { self.floor_ms.max(plan.cost_ms) } else { self.floor_ms };
            let warp_ms = (TIGHT[0]..HOPELESS)
                .contains(&(needed_ms / limit_ms))
                .then(warp_ms)
                .flatten()
                .filter(|&warp_ms| warp_ms < needed_ms || needed_ms > SHORTFALL * limit_ms || go_stale(frame));
            let begin = |warp_ms| Extrapolating {
                policy: Extrapolate::with_overlay(),
                since: frame.number,
                cause: Cause::Floor {
                    needed_ms: needed_ms / limit_ms * frame.settings.whole_ms(budget_ms),
                    is_scenery: is_mostly_shared(frame),
                },
                warp_ms,
            };
            self.extrapolating = warp_ms.map(begin).or(self.extrapolating.take());
        }
        Plan { amortized: frame.debt_ms + plan.cost_ms > limit_ms && plan.cost_ms < HOPELESS * limit_ms, ..plan }
    }
}

/// Key frames need none.
fn without_margin<'a>(frame: &'a Frame) -> Frame<'a> {
    Frame { budget_ms: frame.settings.whole_ms(frame.budget_ms), ..frame.with_engine(frame.engine) }
}

fn is_mostly_shared(frame: &Frame) -> bool {
    let own = frame.sprites.partition_point(|sprite| sprite.shows.is_empty());
    frame.stakes[own..].iter().sum::<f64>() > LEAST_SHARED * frame.stakes.iter().sum::<f64>()
}

fn warp_ms(frame: &Frame) -> Option<f64> {
    frame
        .engine
        .on(Screen::Extrapolated)
        .map(|engine| engine.overhead_ms(Screen::Full))
        .filter(|&warp_ms| warp_ms > 0.0)
}

/// The least that frames like this one cost. What lacks an image now would not lack one in each of them, as after a cut.
fn floor_of(frame: &Frame) -> f64 {
    total_of(frame, |index| {
        let drift = frame.engine.quote(index, Action::Warp).is_none().then(|| frame.engine.drift(index));
        let warp_ms = drift.filter(|drift| drift.fresh_life >= 1.0).and_then(|drift| drift.warp_ms);
        least_ms(frame, index).min(warp_ms.map_or(f64::INFINITY, |warp_ms| UPKEEP * warp_ms))
    })
}

fn go_stale(frame: &Frame) -> bool {
    let growth: f64 = frame.indices().map(|index| frame.loss(index, &frame.engine.drift(index).per_frame)).sum();
    growth > LASTING * frame.stakes.iter().sum::<f64>()
}

fn least_ms(frame: &Frame, index: usize) -> f64 {
    frame.fallback(index).cost_ms.min(frame.roughest(index).cost_ms)
}

/// With the overhead. A sample stands for a crowd, whose shared images come last and are all counted.
fn total_of(frame: &Frame, cost_ms: impl Fn(usize) -> f64) -> f64 {
    let unshared = frame.sprites.partition_point(|sprite| sprite.shows.is_empty());
    let sample = (0..unshared).step_by(unshared.div_ceil(SAMPLE).max(1));
    let each = unshared as f64 / sample.len().max(1) as f64;
    let shared_ms: f64 = (unshared..frame.sprites.len()).map(&cost_ms).sum();
    frame.engine.overhead_ms(Screen::Full) + each * sample.map(&cost_ms).sum::<f64>() + shared_ms
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lighter_load_brings_back_images_that_did_not_fit_but_not_those_that_lost() {
        let returns = |cause, budget_ms, warp_ms| {
            let mut state = Extrapolating { policy: Extrapolate::default(), since: 0, cause, warp_ms: 8.0 };
            state.may_return(2 * LEARNING_FRAMES, budget_ms, warp_ms)
        };
        let floor = |is_scenery| Cause::Floor { needed_ms: 25.0, is_scenery };
        let loss = || Cause::Loss { budget_ms: 20.0, liveliness: None };
        assert_eq!([8.0, 4.0].map(|warp_ms| returns(floor(false), 20.0, warp_ms)), [false, true]);
        assert_eq!([4.0, 3.0].map(|warp_ms| returns(floor(true), 20.0, warp_ms)), [false, true]);
        assert_eq!([4.0, 16.0].map(|warp_ms| returns(loss(), 20.0, warp_ms)), [false; 2]);
        assert!(returns(loss(), 40.0, 8.0));
    }
}
