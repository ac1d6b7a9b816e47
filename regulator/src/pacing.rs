//! The frame's resolution and rate, for a budget that leaves its sprites no room.
//!
//! Sharpness goes first: the sprites' own, and then the screen's. Past that a frame may cost more than the budget and
//! stay up until it is paid for, as under `frame-skip`. Images would else be shown until they fell apart.

use crate::menu::Frame;
use crate::{Action, Decision, Plan, Reason, Screen};

/// The side of a small frame, and the share of the least cost that it must leave to be worth its blur: to
/// begin, and to go on. While frames are held, any saving is worth it.
const SMALL: f64 = 0.5;
const SMALL_SHARES: [f64; 2] = [0.8, 0.87];
/// The frame turns small when its least cost passes this share of the budget, and back when it falls under this.
const TIGHT: [f64; 2] = [1.05, 0.95];
/// The same for beginning and ending to hold frames, at the size that it then has.
const STARVED: [f64; 2] = [1.1, 0.95];
/// A frame takes at most this many budgets. Past that it is over its budget.
const MOST_STRETCH: f64 = 5.0;
/// Once frames are held, one takes between these multiples of its least cost.
const OVER_FLOOR: [f64; 2] = [1.05, 1.25];
/// The factor by which the stretch moves in a frame.
const STEP: f64 = 1.06;
/// What a held frame counts for against its errors, which know nothing of judder.
const JUDDER: f64 = 2.0;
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

pub(crate) struct Pacing {
    is_small: bool,
    /// The budgets that a frame may take.
    stretch: f64,
    debt_ms: f64,
    /// The share of the last plans that passed their room.
    late: f64,
    /// The least that the last frames could cost, at full size.
    floor_ms: f64,
}

impl Default for Pacing {
    fn default() -> Self {
        Self { is_small: false, stretch: 1.0, debt_ms: 0.0, late: 0.0, floor_ms: 0.0 }
    }
}

impl Pacing {
    /// `plan_for` takes a scale and a budget, and gives a plan for all `count` sprites. `frame` has
    /// those at `indices`, if not all.
    pub fn plan(
        &mut self,
        frame: &Frame,
        count: usize,
        indices: Option<&[usize]>,
        mut plan_for: impl FnMut(Option<f64>, f64) -> Plan,
    ) -> Plan {
        let budget_ms = frame.budget_ms;
        let limit_ms = budget_ms * frame.settings.margin.max(1.0).sqrt();
        // The debt alone decides, so an engine need not even measure such a frame.
        if self.debt_ms >= limit_ms {
            let decisions = vec![Decision::new(Action::Hold, Reason::FrameSkipped); count];
            let held = frame.uniform(Action::Hold, Screen::Held, Reason::FrameSkipped);
            return self.pay(Plan { decisions, cost_ms: 0.0, ..held }, limit_ms);
        }
        let is_starved = self.stretch > 1.0;
        let room_ms = self.room_ms(frame, limit_ms);
        let plan = plan_for(self.is_small.then_some(SMALL), room_ms);
        let is_easy = !self.is_small && !is_starved && self.floor_ms < EASY * budget_ms && plan.cost_ms <= room_ms;
        // A crowd's floor takes long to find, and moves slowly while there is room.
        if !is_easy || frame.number.is_multiple_of(8) {
            // A plan that passes its room had nothing cheaper.
            let needed_ms =
                self.choose_size(frame, limit_ms).max(self.overrun(&plan, TIGHT[0] * room_ms.max(limit_ms)));
            let least = needed_ms / limit_ms;
            let action = |place: usize| plan.decisions[indices.map_or(place, |indices| indices[place])].action;
            let losses = || loss_of(frame, action).zip(loss_of(frame, |_| Action::Hold));
            let must_hold = least > STARVED[usize::from(is_starved)] && least <= MOST_STRETCH;
            self.stretch = must_hold.then(losses).flatten().map_or(1.0, |(shown, held)| {
                // Holding is worth more while the images are worse than one more frame of standing still makes them.
                let step = if shown > JUDDER * (held - shown).max(0.0) { STEP } else { STEP.recip() };
                (self.stretch * step).clamp(least * OVER_FLOOR[0], least * OVER_FLOOR[1]).min(MOST_STRETCH)
            });
        }
        if plan.cost_ms <= MOST_STRETCH * limit_ms {
            return self.pay(plan, limit_ms);
        }
        // No number of held frames would pay for it.
        Plan { amortized: self.debt_ms > 0.0, cost_ms: plan.cost_ms + std::mem::take(&mut self.debt_ms), ..plan }
    }

    /// What this frame's plan may cost. `limit_ms` is the budget with the part of the margin that gives way.
    fn room_ms(&self, frame: &Frame, limit_ms: f64) -> f64 {
        let budget_ms = frame.budget_ms;
        let room_ms = if self.stretch > 1.0 { self.stretch * limit_ms } else { (budget_ms - self.debt_ms).max(0.0) };
        if self.is_small || self.floor_ms < EASY * budget_ms {
            return room_ms;
        }
        // At the very floor even the primary actor would get its cheapest pixels.
        let floor_ms = total_of(frame, |index| least_ms(frame, index));
        room_ms.max((floor_ms + LEAST_CHOICE * budget_ms).min(limit_ms - self.debt_ms))
    }

    /// The cost of a plan, if most of the last ones have passed their room.
    fn overrun(&mut self, plan: &Plan, room_ms: f64) -> f64 {
        self.late += GAIN * (f64::from(plan.cost_ms > room_ms) - self.late);
        if self.late > 0.5 { plan.cost_ms } else { 0.0 }
    }

    /// For the next frame. Returns the least that it would cost.
    fn choose_size(&mut self, frame: &Frame, limit_ms: f64) -> f64 {
        let full_ms = floor_of(frame);
        self.floor_ms += (full_ms - self.floor_ms) * if self.floor_ms > 0.0 { GAIN } else { 1.0 };
        let is_tight = self.late > 0.5 || self.floor_ms > TIGHT[usize::from(self.is_small)] * limit_ms;
        let small = is_tight.then(|| frame.engine.scaled(SMALL)).flatten();
        let share = small.map(|engine| {
            floor_of(&Frame { engine: &*engine, histories: frame.histories.clone(), ..*frame }) / full_ms
        });
        let share = share
            .filter(|&share| share < if self.stretch > 1.0 { 1.0 } else { SMALL_SHARES[usize::from(self.is_small)] });
        self.is_small = share.is_some();
        self.floor_ms * share.unwrap_or(1.0)
    }

    fn pay(&mut self, mut plan: Plan, budget_ms: f64) -> Plan {
        self.debt_ms += plan.cost_ms;
        plan.amortized = plan.screen == Screen::Held || self.debt_ms != plan.cost_ms || self.debt_ms > budget_ms;
        plan.cost_ms = self.debt_ms.min(budget_ms);
        self.debt_ms -= plan.cost_ms;
        plan
    }
}

/// The least that frames like this one cost. What lacks an image now would not lack one in each of them, and counting
/// that would keep a small frame small, as its draws leave no images.
fn floor_of(frame: &Frame) -> f64 {
    total_of(frame, |index| {
        let drift = frame.engine.quote(index, Action::Warp).is_none().then(|| frame.engine.drift(index));
        let warp_ms = drift.filter(|drift| drift.fresh_life >= 1.0).and_then(|drift| drift.warp_ms);
        least_ms(frame, index).min(warp_ms.map_or(f64::INFINITY, |warp_ms| UPKEEP * warp_ms))
    })
}

fn least_ms(frame: &Frame, index: usize) -> f64 {
    frame.fallback(index).cost_ms.min(frame.roughest(index).cost_ms)
}

/// With the overhead. A sample stands for a crowd, whose shared images come last and are all counted.
fn total_of(frame: &Frame, cost_ms: impl Fn(usize) -> f64) -> f64 {
    let own = frame.sprites.partition_point(|sprite| sprite.shows.is_empty());
    let sample = (0..own).step_by(own.div_ceil(SAMPLE).max(1));
    let each = own as f64 / sample.len().max(1) as f64;
    let shared_ms: f64 = (own..frame.sprites.len()).map(&cost_ms).sum();
    frame.engine.overhead_ms(Screen::Full) + each * sample.map(&cost_ms).sum::<f64>() + shared_ms
}

/// `None` if the engine does not offer one of the actions.
fn loss_of(frame: &Frame, action: impl Fn(usize) -> Action) -> Option<f64> {
    frame.indices().map(|index| Some(frame.loss(index, &frame.engine.quote(index, action(index))?.errors))).sum()
}
