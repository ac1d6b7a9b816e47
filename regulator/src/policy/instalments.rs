//! Spends what a plan leaves over on an image that is too dear for one frame.
//!
//! Without this, a sprite that costs more than the budget could only ever be remade at a low quality,
//! while most of the budget went unused.

use crate::menu::Frame;
use crate::{Action, Instalment, Offer};

/// An image that would take longer than this is stale when it is done.
const MOST_FRAMES: f64 = 30.0;

/// The image that is under way, or else the one that would mend the most for its cost.
pub(super) fn choose(frame: &Frame, chosen: &[Offer], spare_ms: f64) -> Option<Instalment> {
    let mut best = (0.0, None);
    for (index, offer) in chosen.iter().enumerate() {
        let Some(backlog) = frame.engine.backlog(index) else { continue };
        let drift = &frame.sprites[index].drift;
        let mendable = match offer.action {
            Action::Render(_) => offer.standing_loss,
            action if action.reuses() => frame.lasting_loss(index, offer) - frame.loss(index, &drift.once),
            _ => 0.0,
        };
        let parts = ((spare_ms / backlog.part_ms) as u32).min(backlog.parts);
        let instalment = Some(Instalment { index, parts, cost_ms: f64::from(parts) * backlog.part_ms });
        if backlog.is_begun && (mendable > 0.0 || offer.action.reuses()) {
            return instalment;
        }
        // One that fits in a frame has had its chance in the plan.
        let frames = f64::from(backlog.parts) / f64::from(parts);
        let rate = mendable * frame.histories[index].urgency() / (f64::from(backlog.parts) * backlog.part_ms);
        if frames > 1.0 && frames < MOST_FRAMES.min(drift.fresh_life / 2.0) && rate > best.0 {
            best = (rate, instalment);
        }
    }
    best.1
}
