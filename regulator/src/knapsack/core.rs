//! The core: the changes to the relaxation's choices that its bound cannot rule out.

use super::Choice;
use super::hull::pareto;
use super::relaxation::Relaxation;

/// Another option for an item, relative to the relaxation's.
#[derive(Clone, Copy)]
pub(super) struct Swap {
    pub item: usize,
    pub option: usize,
    pub change: Choice,
    /// The least by which a solution with this swap lies above the bound.
    pub penalty: f64,
}

/// The swaps that could beat a solution which loses `loss`, grouped by item.
pub(super) fn swaps(relaxation: &Relaxation, loss: f64) -> Vec<Swap> {
    let gap = relaxation.gap(loss);
    let mut swaps = Vec::new();
    let mut useful = Vec::new();
    for (item, &base) in relaxation.base.iter().enumerate() {
        let options = relaxation.knapsack.item(item);
        let floor = options[relaxation.cheapest[item]].cost;
        useful.clear();
        useful.extend(options.iter().copied().zip(0..).filter(|(c, _)| c.cost - floor <= relaxation.slack));
        pareto(&mut useful);
        for &(choice, option) in useful.iter().filter(|&&(_, option)| option != base) {
            let change = Choice { cost: choice.cost - options[base].cost, loss: choice.loss - options[base].loss };
            let penalty = change.loss + relaxation.price * change.cost;
            if penalty < gap {
                swaps.push(Swap { item, option, change, penalty });
            }
        }
    }
    swaps
}
