//! The multiple-choice knapsack: one option per item, the least total loss within a budget.
//!
//! ```
//! use sprightly_regulator::knapsack::{Choice, Knapsack, Solver};
//!
//! let mut knapsack = Knapsack::new(10.0)?;
//! knapsack.push([Choice { cost: 0.0, loss: 5.0 }, Choice { cost: 4.0, loss: 0.0 }])?;
//! let solution = Solver::Greedy.solve(&knapsack);
//! assert_eq!((solution.choices, solution.optimal), (vec![1], true));
//! # Ok::<(), sprightly_regulator::knapsack::Error>(())
//! ```

mod core;
mod exact;
mod hull;
mod ilp;
mod relaxation;
mod sahni;

use std::ops::Range;

pub(crate) use hull::lower_hull;
use relaxation::Relaxation;

/// Keeps sums and products of the numbers finite.
const LARGEST: f64 = 1e100;

/// One option of an item.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    /// What it takes of the budget.
    pub cost: f64,
    /// What it loses.
    pub loss: f64,
}

impl Choice {
    /// Loss avoided per unit of cost on moving to `other`.
    pub(crate) fn rate_to(self, other: Self) -> f64 {
        ((self.loss - other.loss) / (other.cost - self.cost)).min(LARGEST * LARGEST)
    }
}

/// Why a knapsack was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is NaN, negative or too large.
    #[error("{place} is {value:?}, but must be a number from 0 to 1e100")]
    BadNumber {
        /// Which number, as a path such as `items[2].options[0].cost`.
        place: String,
        /// Its value.
        value: f64,
    },
    /// An item has nothing to choose from.
    #[error("items[{0}] has no options, but one must be chosen")]
    NoOptions(usize),
}

fn check(value: f64, place: impl FnOnce() -> String) -> Result<(), Error> {
    if (0.0..=LARGEST).contains(&value) { Ok(()) } else { Err(Error::BadNumber { place: place(), value }) }
}

/// A checked problem.
#[derive(Clone, Debug)]
pub struct Knapsack {
    budget: f64,
    options: Vec<Choice>,
    items: Vec<Range<usize>>,
}

impl Knapsack {
    /// A problem with no items yet.
    pub fn new(budget: f64) -> Result<Self, Error> {
        check(budget, || "budget".into())?;
        Ok(Self::unchecked(budget))
    }

    /// Adds an item. If it is refused, the problem stays as it was.
    pub fn push(&mut self, options: impl IntoIterator<Item = Choice>) -> Result<(), Error> {
        let item = self.items.len();
        let options: Vec<_> = options.into_iter().collect();
        if options.is_empty() {
            return Err(Error::NoOptions(item));
        }
        for (index, option) in options.iter().enumerate() {
            check(option.cost, || format!("items[{item}].options[{index}].cost"))?;
            check(option.loss, || format!("items[{item}].options[{index}].loss"))?;
        }
        self.push_unchecked(options);
        Ok(())
    }

    pub(crate) fn unchecked(budget: f64) -> Self {
        Self { budget: budget.min(LARGEST), options: Vec::new(), items: Vec::new() }
    }

    /// The solvers use only differences of loss, so policies may pass negative ones.
    pub(crate) fn push_unchecked(&mut self, options: impl IntoIterator<Item = Choice>) {
        let start = self.options.len();
        self.options.extend(options);
        self.items.push(start..self.options.len());
    }

    fn item(&self, item: usize) -> &[Choice] {
        &self.options[self.items[item].clone()]
    }

    /// The budget, with room for rounding, so that 0.1 and 0.2 fit in 0.3.
    fn capacity(&self) -> f64 {
        self.budget * (1.0 + 1e-13)
    }

    fn total(&self, choices: &[usize]) -> Choice {
        let chosen = choices.iter().enumerate().map(|(item, &choice)| self.item(item)[choice]);
        chosen
            .fold(Choice { cost: 0.0, loss: 0.0 }, |sum, c| Choice { cost: sum.cost + c.cost, loss: sum.loss + c.loss })
    }
}

/// A solver's answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The index of the chosen option of each item.
    pub choices: Vec<usize>,
    /// Their total cost.
    pub cost: f64,
    /// Their total loss.
    pub loss: f64,
    /// No choices within the budget lose less than this.
    pub lower_bound: f64,
    /// The choices are proven best.
    pub optimal: bool,
    /// They fit the budget. If not, nothing does, and they are the cheapest.
    pub feasible: bool,
    /// The loss that one more unit of budget would save, were options divisible.
    pub(crate) price: f64,
}

/// A way to solve a [`Knapsack`].
///
/// A `work_limit` counts steps of search, not time, so a result does not depend on the machine.
/// At the limit a solver returns the best that it has found, which is never worse than `Greedy`'s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Upgrades by gain over cost along each item's convex hull, or takes the best single upgrade
    /// if that gains more. Gains at least half of what the optimum gains.
    Greedy,
    /// Tries every set of up to `k` options, and fills the rest greedily.
    Sahni {
        /// The largest set.
        k: usize,
        /// The most steps to take.
        work_limit: u64,
    },
    /// Dynamic programming over the items that the bound leaves open.
    Exact {
        /// The most steps to take.
        work_limit: u64,
    },
    /// Integer programming over the same items, through `good_lp`.
    Ilp {
        /// The most steps to take.
        work_limit: u64,
    },
}

impl Solver {
    /// Solves the problem.
    pub fn solve(self, knapsack: &Knapsack) -> Solution {
        let relaxation = Relaxation::new(knapsack);
        let mut choices = relaxation.greedy();
        let feasible = relaxation.slack >= 0.0;
        let closes_gap = |choices: &[usize]| relaxation.gap(knapsack.total(choices).loss) <= 0.0;
        let mut proven = false;
        if feasible && !closes_gap(&choices) {
            match self {
                Self::Greedy => {}
                Self::Sahni { k, work_limit } => sahni::improve(&relaxation, &mut choices, k, work_limit),
                Self::Exact { work_limit } => proven = exact::improve(&relaxation, &mut choices, work_limit),
                Self::Ilp { work_limit } => proven = ilp::improve(&relaxation, &mut choices, work_limit),
            }
        }
        let optimal = feasible && (proven || closes_gap(&choices));
        let Choice { cost, loss } = knapsack.total(&choices);
        let lower_bound = if proven { loss } else { relaxation.bound.min(loss) };
        Solution { choices, cost, loss, lower_bound, optimal, feasible, price: relaxation.price }
    }
}
