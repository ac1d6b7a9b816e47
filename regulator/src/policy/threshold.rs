//! Talisman's own rule (section 2): reuse an image until its error passes a tolerance.

use crate::menu::Frame;
use crate::{Action, Plan, Quality, Reason};

pub(super) fn plan(frame: &Frame) -> Plan {
    let choose = |index: usize| {
        frame
            .offer(index, Action::Warp)
            .filter(|_| frame.sprites[index].error_px <= frame.settings.threshold_px)
            .unwrap_or_else(|| frame.fresh(index, Quality::FULL))
    };
    let chosen: Vec<_> = frame.indices().map(choose).collect();
    frame.plan(&chosen, Reason::PastThreshold, Reason::BelowThreshold)
}
