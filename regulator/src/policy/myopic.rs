//! Section 7.1: degrade one dimension at a time, to afford sprites that the deadline cut off.

use super::paper;
use crate::knapsack::Solver;
use crate::menu::{Frame, total_cost_ms};
use crate::{Action, Dimension, Offer, Plan};

/// Bounds the knapsacks solved for one dimension.
const MOST_ROUNDS: usize = 32;

pub(super) fn plan(frame: &Frame) -> Plan {
    let total_loss = |chosen: &[Offer]| -> f64 { frame.indices().map(|i| frame.urgent_loss(i, &chosen[i])).sum() };
    let mut menus = paper::menus(frame);
    let mut chosen = paper::choose(frame, &menus, Solver::Greedy);
    for &dimension in Dimension::ALL {
        for _ in 0..MOST_ROUNDS {
            let Some(trial) = make_room(frame, &menus, &chosen, dimension) else { break };
            let replanned = paper::choose(frame, &trial, Solver::Greedy);
            if total_loss(&replanned) >= total_loss(&chosen) {
                break;
            }
            (menus, chosen) = (trial, replanned);
        }
    }
    frame.plan_by_worth(&chosen)
}

/// Degrades the least missed renders by a level each, until the first sprite cut off would fit.
fn make_room(frame: &Frame, menus: &[Vec<Offer>], chosen: &[Offer], dimension: Dimension) -> Option<Vec<Vec<Offer>>> {
    // A sprite with no image has every quality on its menu already.
    let warpable = || frame.indices().filter(|&i| menus[i][0].action == Action::Warp);
    let benefit = |i: usize| frame.urgent_loss(i, &menus[i][0]) - menus[i][1].loss();
    let extra_ms = |i: usize| menus[i][1].cost_ms - menus[i][0].cost_ms;
    let renewed = |i: usize| chosen[i].action == menus[i][1].action;
    let cut_off = warpable()
        .filter(|&i| !renewed(i) && benefit(i) > 0.0)
        .max_by(|&a, &b| (benefit(a) / extra_ms(a)).total_cmp(&(benefit(b) / extra_ms(b))))?;

    let degraded = |i: usize| {
        let now = menus[i][1];
        let quality = now.action.quality()?;
        let level =
            quality.level(dimension).checked_add(1).filter(|&l| l <= frame.sprites[i].coarsest.level(dimension))?;
        let lower = frame.fresh(i, quality.with(dimension, level));
        let (lost, saved_ms) = (lower.loss() - now.loss(), now.cost_ms - lower.cost_ms);
        // The paper's pruning: no degradation can pay that loses more than that one sprite gains.
        (saved_ms > 0.0 && lost < benefit(cut_off)).then_some((lost / saved_ms, saved_ms, i, lower))
    };
    let mut candidates: Vec<_> = warpable().filter(|&i| renewed(i) || i == cut_off).filter_map(degraded).collect();
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut needed_ms = extra_ms(cut_off) - (frame.spendable_ms() - total_cost_ms(chosen));
    let mut trial = menus.to_vec();
    for (_, saved_ms, index, lower) in candidates {
        trial[index][1] = lower;
        needed_ms -= saved_ms;
        if needed_ms <= 0.0 {
            return Some(trial);
        }
    }
    None
}
