//! Work that sprites depend on but that is not itself shown, such as a shadow map.

use crate::knapsack::{Choice, Knapsack};

/// One way to do a [`Pass`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PassOption {
    /// What it costs.
    pub cost_ms: f64,
    /// The share of the screen that it leaves wrong, times the error there.
    pub error: f64,
    /// The frames for which that error counts, as it will stay or grow; at least 1.
    pub frames: f64,
}

impl PassOption {
    /// All finite and not negative.
    pub fn new(cost_ms: f64, error: f64, frames: f64) -> Self {
        Self { cost_ms, error, frames }
    }
}

/// Work that the frame's sprites depend on. A plan takes one of its options.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pass {
    /// Never empty. The first is what a policy with no budget takes.
    pub options: Vec<PassOption>,
    /// The one that an engine would take with no regard to loss.
    pub in_turn: usize,
    /// The index of each sprite whose attention its errors share, with that one's part of them. The rest has none.
    pub shares: Vec<(usize, f64)>,
}

impl Pass {
    /// One that no attention falls on, and whose first option is the one in turn.
    pub fn new(options: Vec<PassOption>) -> Self {
        Self { options, in_turn: 0, shares: Vec::new() }
    }

    /// The share of its errors that is felt, given that of each sprite's.
    pub(crate) fn factor(&self, factors: &[f64], unattended: f64) -> f64 {
        self.shares.iter().fold(unattended, |sum, &(index, share)| sum + share * (factors[index] - unattended))
    }

    pub(crate) fn cheapest(&self) -> usize {
        (0..self.options.len())
            .min_by(|&a, &b| self.options[a].cost_ms.total_cmp(&self.options[b].cost_ms))
            .unwrap_or(0)
    }
}

/// A frame's passes as items of its knapsack. The frame's overhead holds each one's cheapest option.
#[derive(Default)]
pub(crate) struct PassItems {
    items: Vec<Vec<Choice>>,
}

impl PassItems {
    pub const NONE: &Self = &Self { items: Vec::new() };

    pub fn new(passes: &[Pass], factor: impl Fn(&Pass) -> f64) -> Self {
        let item = |pass: &Pass| {
            let (least_ms, factor) = (pass.options[pass.cheapest()].cost_ms, factor(pass));
            let choice = |option: &PassOption| Choice {
                cost: option.cost_ms - least_ms,
                loss: factor * option.error * option.frames,
            };
            pass.options.iter().map(choice).collect()
        };
        Self { items: passes.iter().map(item).collect() }
    }

    pub fn is_exact_at_no_cost(&self) -> bool {
        self.items.iter().all(|item| item.iter().any(|choice| choice.cost == 0.0 && choice.loss == 0.0))
    }

    /// Each one's best option at a price in loss per millisecond, and the sum of those.
    pub fn best_at(&self, price: f64) -> (Vec<usize>, Choice) {
        let total = |choice: Choice| choice.loss + price * choice.cost;
        let best = |item: &Vec<Choice>| (0..item.len()).min_by(|&a, &b| total(item[a]).total_cmp(&total(item[b])));
        self.taken(&self.items.iter().filter_map(best).collect::<Vec<_>>())
    }

    pub fn join(&self, knapsack: &mut Knapsack) {
        self.items.iter().for_each(|item| knapsack.push_unchecked(item.iter().copied()));
    }

    /// Their part of a solution that begins with it, and its sum. The cost is that over the overhead.
    pub fn taken(&self, choices: &[usize]) -> (Vec<usize>, Choice) {
        let taken = || self.items.iter().zip(choices).map(|(item, &choice)| item[choice]);
        let sum = Choice { cost: taken().map(|one| one.cost).sum(), loss: taken().map(|one| one.loss).sum() };
        (choices[..self.items.len()].to_vec(), sum)
    }
}
