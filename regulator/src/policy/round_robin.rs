//! Oldest first, with no model of loss.

use std::cmp::Reverse;

use crate::menu::{Frame, total_cost_ms};
use crate::{Action, Errors, Plan, Quality, Reason};

pub(super) fn plan(frame: &Frame) -> Plan {
    let mut chosen: Vec<_> = frame.indices().map(|index| frame.fallback(index)).collect();
    let mut left_ms = frame.spendable_ms() - total_cost_ms(&chosen);

    let is_exact =
        |index| frame.engine.quote(index, Action::Warp).is_some_and(|quote| quote.errors == Errors::default());
    let mut queue: Vec<_> = frame.indices().filter(|&index| !is_exact(index)).collect();
    queue.sort_by_key(|&index| (chosen[index].action == Action::Warp, Reverse(frame.sprites[index].age)));
    for index in queue {
        let fresh = frame.fresh(index, Quality::FULL);
        let extra_ms = fresh.cost_ms - chosen[index].cost_ms;
        if extra_ms <= left_ms {
            left_ms -= extra_ms;
            chosen[index] = fresh;
        }
    }
    frame.plan(&chosen, Reason::Oldest, Reason::WithinBudget)
}
