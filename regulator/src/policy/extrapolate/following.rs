//! Which movers a layered policy's warp follows to their true poses.

use crate::menu::Frame;
use crate::{Action, Engine, Screen};

/// The most that following adds to the cost of a warp.
const MOST_SHARE: f64 = 0.06;

/// Each sprite's action in one of these warps, and what they add to its cost. The highest stakes come first.
pub(super) fn actions(frame: &Frame, warps: &dyn Engine) -> (Vec<Action>, f64) {
    let offered = |index| Some((index, warps.quote(index, Action::Follow)?.cost_ms));
    let mut movers: Vec<_> = frame.indices().filter_map(offered).collect();
    movers.sort_by(|a, b| frame.stakes[b.0].total_cmp(&frame.stakes[a.0]));
    let (mut actions, mut spent_ms) = (vec![Action::Hold; frame.sprites.len()], 0.0);
    let room_ms = MOST_SHARE * warps.overhead_ms(Screen::Full);
    for (index, cost_ms) in movers {
        if spent_ms + cost_ms > room_ms {
            break;
        }
        (actions[index], spent_ms) = (Action::Follow, spent_ms + cost_ms);
    }
    (actions, spent_ms)
}
