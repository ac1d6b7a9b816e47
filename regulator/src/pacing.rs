//! What a layered policy does when the budget is below the cost of showing its images.
//!
//! They would be shown until they fell apart, and still be late. One warp of a whole frame costs less than all of theirs, and
//! needs no measuring. So the regulator turns to key frames and extrapolation, with its own attention, until there is room.

use crate::menu::Frame;
use crate::policy::Extrapolate;
use crate::{Action, Plan, Reason, Screen};

/// The images are given up when their least cost passes this share of the budget, and taken up again under this.
const TIGHT: [f64; 2] = [1.0, 0.85];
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

#[derive(Default)]
pub(crate) struct Pacing {
    /// The share of the last plans that passed their room.
    late: f64,
    /// The least that the last frames could cost.
    floor_ms: f64,
    extrapolating: Option<Extrapolating>,
}

struct Extrapolating {
    policy: Extrapolate,
    since: u64,
    /// The floor in warps of a whole frame, whose price goes on following the machine's load.
    floor_warps: f64,
}

impl Pacing {
    pub fn keeps_images(&self) -> bool {
        self.extrapolating.is_none()
    }

    /// `plan_within` gives the policy's own plan for a budget.
    pub fn plan(&mut self, frame: &Frame, plan_within: impl FnOnce(f64) -> Plan) -> Plan {
        let (budget_ms, limit_ms) = (frame.budget_ms, frame.settings.limit_ms(frame.budget_ms));
        let warp_ms = || frame.engine.on(Screen::Extrapolated).map(|engine| engine.overhead_ms(Screen::Full));
        let shares_nothing = frame.sprites.last().is_none_or(|last| last.shows.is_empty());
        if let Some(state) =
            self.extrapolating.as_mut().filter(|_| shares_nothing && frame.engine.on(Screen::Key(1.0)).is_some())
        {
            let plan = state.policy.next(&Frame { budget_ms: limit_ms, ..frame.with_engine(frame.engine) });
            let floor = state.floor_warps * warp_ms().unwrap_or_default() / limit_ms;
            let may_return = floor < TIGHT[1] || floor < WORTH_RETRYING && frame.number > state.since + RETRY_FRAMES;
            if may_return && frame.debt_ms + plan.cost_ms <= 2.0 * limit_ms {
                *self = Self::default();
            }
            return plan;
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
            let warp_ms =
                (TIGHT[0]..HOPELESS).contains(&(needed_ms / limit_ms)).then(warp_ms).flatten().filter(|&warp_ms| {
                    warp_ms > 0.0 && (warp_ms < needed_ms || needed_ms > SHORTFALL * limit_ms || go_stale(frame))
                });
            let begin = |warp_ms| Extrapolating {
                policy: Extrapolate::default(),
                since: frame.number,
                floor_warps: needed_ms / warp_ms,
            };
            self.extrapolating = warp_ms.map(begin);
        }
        Plan { amortized: frame.debt_ms + plan.cost_ms > limit_ms && plan.cost_ms < HOPELESS * limit_ms, ..plan }
    }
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
