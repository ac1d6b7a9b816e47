//! Budgeted per-object detail, after Funkhouser and Séquin, "Adaptive Display Algorithm for
//! Interactive Frame Rates During Visualization of Complex Virtual Environments" (1993).
//!
//! It has the same loss model, attention, hysteresis and solver as the layered policies.

use crate::knapsack::Solver;
use crate::menu::Frame;
use crate::{Action, Plan, Reason};

pub(super) fn plan(frame: &Frame) -> Plan {
    let menu = |index| {
        let mut menu = Vec::new();
        frame.frontier(index, Action::Draw, &mut menu);
        if menu.is_empty() {
            frame.frontier(index, Action::Render, &mut menu);
        }
        menu
    };
    let menus: Vec<_> = frame.indices().map(menu).collect();
    let chosen = frame.choose(&menus, |_, offer| offer.loss(), |knapsack| Solver::Greedy.solve(knapsack));
    frame.plan(&chosen, Reason::Always, Reason::Always)
}
