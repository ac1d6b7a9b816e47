//! Work that is shown at once and paid for over the frames after it.

use crate::Plan;

/// Work past this many times the greater of its quote and a frame's payment has stalled. Its frame is late by
/// the rest, as paying that off would leave the next ones without a new picture for long.
const STALL: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Debt {
    pub owed_ms: f64,
    /// What was owed before the last plan, the most that its frame pays, and the most of its work that is spread.
    before_ms: f64,
    limit_ms: f64,
    most_work_ms: f64,
}

impl Debt {
    /// Takes a plan with the cost of its own work, which is spread if it is `amortized`. Leaves it this frame's payment.
    pub fn pay(&mut self, plan: &mut Plan, limit_ms: f64) {
        (self.before_ms, self.limit_ms) = (self.owed_ms, if plan.amortized { limit_ms } else { f64::INFINITY });
        self.most_work_ms = STALL * plan.cost_ms.max(self.limit_ms);
        plan.amortized |= self.owed_ms > 0.0;
        plan.cost_ms = self.settle(plan.cost_ms);
    }

    /// The last frame's payment, if its work took this long.
    pub fn settle(&mut self, work_ms: f64) -> f64 {
        let stalled_ms = (work_ms - self.most_work_ms).max(0.0);
        let due_ms = self.before_ms + work_ms - stalled_ms;
        self.owed_ms = (due_ms - self.limit_ms).max(0.0);
        due_ms.min(self.limit_ms) + stalled_ms
    }
}
