//! Fewer frames: a full frame's cost is spread over the frames for which it stays up.
//!
//! The picture appears at once and is paid for afterwards. A real engine would show it late, so
//! this is the baseline at its best.

use super::unbudgeted;
use crate::menu::Frame;
use crate::{Action, Plan, Reason, Screen};

pub(super) fn plan(frame: &Frame) -> Plan {
    // The next picture starts in the frame in which the last one is paid off.
    let plan = if frame.debt_ms < frame.budget_ms {
        unbudgeted::direct(frame)
    } else {
        frame.uniform(Action::Hold, Screen::Held, Reason::FrameSkipped)
    };
    Plan { amortized: true, ..plan }
}
