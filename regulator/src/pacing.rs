//! The frame's resolution and rate, for a budget that leaves its sprites no room.
//!
//! Sharpness goes first: the sprites' own, and then the screen's. Past that a frame may cost more than the budget and
//! stay up until it is paid for, as under `frame-skip`. Images would else be shown until they fell apart.

use crate::menu::Frame;
use crate::{Action, Decision, Plan, Reason, Screen};

/// The side of a small frame, and the share of the least cost that it must leave to be worth its blur.
const SMALL: f64 = 0.5;
const SMALL_SHARE: f64 = 0.9;
/// The frame turns small when its least cost passes this share of the budget, and back when it falls under this.
const TIGHT: [f64; 2] = [1.0, 0.75];
/// A frame takes at most this many budgets, or this many times its least cost. Past the first it is over its budget.
const MOST_STRETCH: f64 = 4.0;
const MOST_OVER_FLOOR: f64 = 1.6;
/// The factor by which the stretch moves in a frame.
const STEP: f64 = 1.06;
/// What a held frame counts for against its errors, which know nothing of judder.
const JUDDER: f64 = 2.0;
/// The share of each new value in the mean of the least cost.
const GAIN: f64 = 0.25;

pub(crate) struct Pacing {
    is_small: bool,
    /// The budgets that a frame may take.
    stretch: f64,
    debt_ms: f64,
    /// The least that the last frames could cost, at full size.
    floor_ms: f64,
}

impl Default for Pacing {
    fn default() -> Self {
        Self { is_small: false, stretch: 1.0, debt_ms: 0.0, floor_ms: 0.0 }
    }
}

impl Pacing {
    /// `plan_for` takes a scale and a budget, and gives a plan for all `count` sprites with the policy's price. `frame`
    /// has those at `indices`, if not all.
    pub fn plan(
        &mut self,
        frame: &Frame,
        count: usize,
        indices: Option<&[usize]>,
        mut plan_for: impl FnMut(Option<f64>, f64) -> (Plan, Option<f64>),
    ) -> Plan {
        let budget_ms = frame.budget_ms;
        if self.debt_ms >= budget_ms {
            let held = frame.uniform(Action::Hold, Screen::Held, Reason::FrameSkipped);
            return self.pay(Plan { decisions: vec![Decision::new(Action::Hold, Reason::FrameSkipped); count], ..held }, budget_ms);
        }
        let room_ms = if self.stretch > 1.0 { self.stretch * budget_ms } else { budget_ms - self.debt_ms };
        let (plan, price) = plan_for(self.is_small.then_some(SMALL), room_ms);
        let is_easy = !self.is_small && self.stretch == 1.0 && self.floor_ms < budget_ms / MOST_OVER_FLOOR;
        // A crowd's floor takes long to find, and moves slowly while there is room.
        if is_easy && plan.cost_ms <= room_ms && !frame.number.is_multiple_of(8) {
            return self.pay(plan, budget_ms);
        }
        let floor_ms = self.choose_size(frame);
        let held = loss_of(frame, |_| Action::Hold).filter(|_| plan.cost_ms <= MOST_STRETCH * budget_ms);
        let Some(held) = held else {
            self.debt_ms = 0.0;
            self.stretch = 1.0;
            return plan;
        };
        let shown = loss_of(frame, |place| plan.decisions[indices.map_or(place, |indices| indices[place])].action);
        // Holding a frame buys a budget's worth of time, at the loss of standing still.
        let lost = JUDDER * (held - shown.unwrap_or(held));
        let is_worth_it = lost > 0.0 && price.is_some_and(|price| price * plan.cost_ms > lost);
        let least = floor_ms / budget_ms;
        let stepped = self.stretch * if is_worth_it { STEP } else { STEP.recip() };
        self.stretch = stepped.clamp(least, least * MOST_OVER_FLOOR).clamp(1.0, MOST_STRETCH);
        self.pay(plan, budget_ms)
    }

    /// For the next frame. Returns the least that it would cost.
    fn choose_size(&mut self, frame: &Frame) -> f64 {
        let full_ms = floor_of(frame);
        self.floor_ms += (full_ms - self.floor_ms) * if self.floor_ms > 0.0 { GAIN } else { 1.0 };
        let is_tight = self.floor_ms > TIGHT[usize::from(self.is_small)] * frame.budget_ms;
        let small = is_tight.then(|| frame.engine.scaled(SMALL)).flatten();
        let share = small.map(|engine| floor_of(&Frame { engine: &*engine, histories: frame.histories.clone(), ..*frame }) / full_ms);
        let share = share.filter(|&share| share < if self.is_small { 1.0 } else { SMALL_SHARE });
        self.is_small = share.is_some();
        self.floor_ms * share.unwrap_or(1.0)
    }

    fn pay(&mut self, mut plan: Plan, budget_ms: f64) -> Plan {
        self.debt_ms += if plan.screen == Screen::Held { 0.0 } else { plan.cost_ms };
        plan.amortized = self.debt_ms != plan.cost_ms || self.debt_ms > budget_ms;
        plan.cost_ms = self.debt_ms.min(budget_ms);
        self.debt_ms -= plan.cost_ms;
        plan
    }
}

/// The least that a frame costs if it shows all the images that it has.
fn floor_of(frame: &Frame) -> f64 {
    let least_ms = |index| frame.fallback(index).cost_ms.min(frame.roughest(index).cost_ms);
    frame.engine.overhead_ms(Screen::Full) + frame.indices().map(least_ms).sum::<f64>()
}

/// `None` if the engine does not offer one of the actions.
fn loss_of(frame: &Frame, action: impl Fn(usize) -> Action) -> Option<f64> {
    frame.indices().map(|index| Some(frame.loss(index, &frame.engine.quote(index, action(index))?.errors))).sum()
}
