//! The least expected loss in this frame, over all actions.

use super::paper::choose;
use crate::knapsack::Solver;
use crate::menu::Frame;
use crate::{Action, Errors, Plan};

pub(super) fn exact(frame: &Frame) -> Plan {
    plan(frame, Solver::Exact { work_limit: frame.settings.work_limit })
}

pub(super) fn ilp(frame: &Frame) -> Plan {
    plan(frame, Solver::Ilp { work_limit: frame.settings.work_limit })
}

fn plan(frame: &Frame, solver: Solver) -> Plan {
    let menu = |index: usize| {
        let drift = frame.engine.drift(index);
        let mut menu = frame.full_menu(index, &drift);
        // Within one frame a draw always beats a render, so a sprite at rest would be drawn for ever.
        // It keeps only its cheapest draw, which a tight budget may need.
        if drift.per_frame == Errors::default()
            && drift.fresh_life.is_infinite()
            && menu.iter().any(|offer| matches!(offer.action, Action::Render(_)))
        {
            let cheapest_draw = menu.iter().position(|offer| matches!(offer.action, Action::Draw(_)));
            menu.truncate(cheapest_draw.map_or(usize::MAX, |place| place + 1));
        }
        menu
    };
    let menus: Vec<_> = frame.indices().map(menu).collect();
    frame.plan_by_worth(&choose(frame, &menus, solver))
}
