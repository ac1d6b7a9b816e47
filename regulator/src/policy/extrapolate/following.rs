//! Which movers a layered policy's warp follows to their true poses.

use crate::menu::Frame;
use crate::{Action, Engine};

/// The most of the budget that goes on following.
const MOST_SHARE: f64 = 0.04;

/// Each sprite's action in one of these warps, and what they add to its cost. The highest stakes come first.
pub(super) fn actions(frame: &Frame, warps: &dyn Engine) -> (Vec<Action>, f64) {
    let offered = |index| Some((index, warps.quote(index, Action::Follow)?.cost_ms));
    let mut movers: Vec<_> = frame.indices().filter_map(offered).collect();
    movers.sort_by(|a, b| frame.stakes[b.0].total_cmp(&frame.stakes[a.0]));
    let (mut actions, mut spent_ms) = (vec![Action::Hold; frame.sprites.len()], 0.0);
    for (index, cost_ms) in movers {
        if spent_ms + cost_ms > MOST_SHARE * frame.budget_ms {
            break;
        }
        (actions[index], spent_ms) = (Action::Follow, spent_ms + cost_ms);
    }
    (actions, spent_ms)
}
