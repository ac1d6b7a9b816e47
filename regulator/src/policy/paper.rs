//! Section 7: warp or re-render each sprite, as a 0/1 knapsack.

use crate::knapsack::Solver;
use crate::menu::Frame;
use crate::{Action, Offer, Plan, Quality};

/// By benefit over cost (equation 10), or the best single sprite if that gains more.
pub(super) fn greedy(frame: &Frame) -> Plan {
    frame.plan_by_worth(&choose(frame, &menus(frame), Solver::Greedy))
}

pub(super) fn sahni(frame: &Frame) -> Plan {
    let solver = Solver::Sahni { k: 2, work_limit: frame.settings.work_limit };
    frame.plan_by_worth(&choose(frame, &menus(frame), solver))
}

/// Per sprite: the fallback first, and a new image at full quality last.
///
/// The paper has no word for a sprite with no image. It must be rendered, so it may be at any quality.
pub(super) fn menus(frame: &Frame) -> Vec<Vec<Offer>> {
    let menu = |index| {
        let mut menu = vec![frame.fallback(index)];
        match menu[0].action {
            Action::Render(_) => frame.frontier(index, Action::Render, &mut menu),
            Action::Draw(_) => frame.frontier(index, Action::Draw, &mut menu),
            _ => {}
        }
        menu.push(frame.fresh(index, Quality::FULL));
        menu
    };
    frame.indices().map(menu).collect()
}

pub(super) fn choose(frame: &Frame, menus: &[Vec<Offer>], solver: Solver) -> Vec<Offer> {
    frame.choose(menus, |index, offer| frame.urgent_loss(index, offer), |knapsack| solver.solve(knapsack))
}
