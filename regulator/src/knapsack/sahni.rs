//! Search over small subsets, after Sahni, "Approximate Algorithms for the 0/1 Knapsack Problem"
//! (1975). Run to its end on a 0/1 problem, it gains at least `k / (k + 1)` of the optimal gain.

use super::core::swaps;
use super::relaxation::Relaxation;

struct Search<'a> {
    relaxation: &'a Relaxation<'a>,
    /// Options to force, as item and option, largest gain first.
    candidates: Vec<(usize, usize)>,
    forced: Vec<usize>,
    choices: Vec<usize>,
    best: &'a mut Vec<usize>,
    best_loss: f64,
    work_left: u64,
}

pub(super) fn improve(relaxation: &Relaxation, best: &mut Vec<usize>, k: usize, work_limit: u64) {
    let knapsack = relaxation.knapsack;
    let best_loss = knapsack.total(best).loss;
    // An option that the bound rules out is in no better solution, so no subset needs it.
    let open = swaps(relaxation, best_loss).into_iter().map(|swap| (swap.item, swap.option));
    let mut candidates: Vec<_> = open.chain(relaxation.base.iter().copied().enumerate()).collect();
    candidates.retain(|&(item, option)| option != relaxation.cheapest[item]);
    let gain = |&(item, option): &(usize, usize)| {
        knapsack.item(item)[relaxation.cheapest[item]].loss - knapsack.item(item)[option].loss
    };
    candidates.sort_by(|a, b| gain(b).total_cmp(&gain(a)));

    let choices = relaxation.cheapest.clone();
    let largest = k.min(choices.len());
    let mut search =
        Search { relaxation, candidates, forced: Vec::new(), choices, best, best_loss, work_left: work_limit };
    for size in 1..=largest {
        search.force(0, size, relaxation.slack);
    }
}

impl Search<'_> {
    /// Tries every way to force `more` of the candidates from `first` on.
    fn force(&mut self, first: usize, more: usize, left: f64) {
        let Relaxation { knapsack, cheapest, .. } = self.relaxation;
        if more == 0 {
            self.work_left = self.work_left.saturating_sub(self.relaxation.fill_steps());
            let mut filled = self.choices.clone();
            self.relaxation.fill(&mut filled, left, &self.forced);
            let loss = knapsack.total(&filled).loss;
            if loss < self.best_loss {
                (*self.best, self.best_loss) = (filled, loss);
            }
            return;
        }
        for next in first..self.candidates.len() {
            let Some(work_left) = self.work_left.checked_sub(1) else { return };
            self.work_left = work_left;
            let (item, option) = self.candidates[next];
            let cost = knapsack.item(item)[option].cost - knapsack.item(item)[cheapest[item]].cost;
            if cost <= left && !self.forced.contains(&item) {
                self.forced.push(item);
                self.choices[item] = option;
                self.force(next + 1, more - 1, left - cost);
                self.choices[item] = cheapest[item];
                self.forced.pop();
            }
        }
    }
}
