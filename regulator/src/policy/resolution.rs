//! Dynamic resolution: the largest frame that fits the budget.

use super::unbudgeted;
use crate::menu::Frame;
use crate::{Action, Plan, Reason, Screen};

/// Below a quarter of each side, pixels are a sixteenth of what they were and there is no more to save.
const LEAST_SCALE: f64 = 0.25;

pub(super) fn plan(frame: &Frame) -> Plan {
    let full = unbudgeted::direct(frame);
    let cost_ms = |scale| frame.uniform_cost_ms(Action::DrawScaled(scale), Screen::Scaled(scale));
    // Stretching has a cost of its own, which a light frame never earns back.
    if full.cost_ms <= frame.budget_ms.max(cost_ms(LEAST_SCALE)) {
        return full;
    }
    let (mut fits, mut too_large) = (LEAST_SCALE, 1.0);
    for _ in 0..9 {
        let scale = f64::midpoint(fits, too_large);
        *(if cost_ms(scale) <= frame.budget_ms { &mut fits } else { &mut too_large }) = scale;
    }
    frame.uniform(Action::DrawScaled(fits), Screen::Scaled(fits), Reason::Always)
}
