//! The least expected loss in this frame, over all actions.

use super::paper::choose;
use crate::Plan;
use crate::knapsack::Solver;
use crate::menu::Frame;

pub(super) fn exact(frame: &Frame) -> Plan {
    plan(frame, Solver::Exact { work_limit: frame.settings.work_limit })
}

pub(super) fn ilp(frame: &Frame) -> Plan {
    plan(frame, Solver::Ilp { work_limit: frame.settings.work_limit })
}

fn plan(frame: &Frame, solver: Solver) -> Plan {
    let menus: Vec<_> = frame.indices().map(|index| frame.full_menu(index)).collect();
    frame.plan_by_worth(&choose(frame, &menus, solver))
}
