//! Fewer frames: a full frame's cost is spread over the frames for which it stays up.
//!
//! The picture appears at once and is paid for afterwards. A real engine would show it late, so
//! this is the baseline at its best.

use super::{Policy, unbudgeted};
use crate::menu::Frame;
use crate::{Action, Plan, Reason, Screen};

#[derive(Default)]
pub(super) struct FrameSkip {
    debt_ms: f64,
}

impl Policy for FrameSkip {
    fn plan(&mut self, frame: &Frame) -> Plan {
        // The next picture starts in the frame in which the last one is paid off.
        let mut plan = if self.debt_ms < frame.budget_ms {
            let plan = unbudgeted::direct(frame);
            self.debt_ms += plan.cost_ms;
            plan
        } else {
            frame.uniform(Action::Hold, Screen::Held, Reason::FrameSkipped)
        };
        (plan.cost_ms, plan.amortized) = (self.debt_ms.min(frame.budget_ms), true);
        self.debt_ms -= plan.cost_ms;
        plan
    }
}
