//! The linear relaxation, solved by the convex-hull greedy (Sinha and Zoltners, 1979).

use super::{Choice, Knapsack, lower_hull};

/// A step from one option on an item's hull to the next.
#[derive(Clone, Copy)]
struct Upgrade {
    item: u32,
    from: u32,
    to: u32,
    cost: f64,
    rate: f64,
}

pub(super) struct Relaxation<'a> {
    pub knapsack: &'a Knapsack,
    pub cheapest: Vec<usize>,
    /// The budget that the cheapest options leave. Negative if they do not fit.
    pub slack: f64,
    /// Best rate first.
    upgrades: Vec<Upgrade>,
    /// The choices just before the first upgrade that does not fit, and that upgrade's rate.
    pub base: Vec<usize>,
    pub price: f64,
    pub bound: f64,
    /// The least by which one total loss can beat another.
    granule: f64,
}

impl<'a> Relaxation<'a> {
    pub fn new(knapsack: &'a Knapsack) -> Self {
        let cheapest: Vec<usize> = (0..knapsack.items.len()).map(|item| cheapest_of(knapsack.item(item))).collect();
        let floor = knapsack.total(&cheapest);
        let slack = knapsack.capacity() - floor.cost;

        let mut upgrades = Vec::with_capacity(knapsack.options.len());
        let mut hull = Vec::new();
        for (item, &first) in cheapest.iter().enumerate() {
            let options = knapsack.item(item);
            hull.clear();
            // An option that does not fit even alone would loosen the bound and void the half guarantee.
            hull.extend(options.iter().copied().zip(0..).filter(|(c, _)| c.cost - options[first].cost <= slack));
            lower_hull(&mut hull);
            upgrades.extend(hull.array_windows().map(|&[(low, from), (high, to)]| Upgrade {
                item: item as u32,
                from,
                to,
                cost: high.cost - low.cost,
                rate: low.rate_to(high),
            }));
        }
        // Stable, so that equal rates keep their order along a hull.
        upgrades.sort_by(|a, b| b.rate.total_cmp(&a.rate));

        let (mut base, mut left, mut price) = (cheapest.clone(), slack, 0.0);
        for upgrade in &upgrades {
            if upgrade.cost > left {
                price = upgrade.rate;
                break;
            }
            left -= upgrade.cost;
            base[upgrade.item as usize] = upgrade.to as usize;
        }
        let base_loss = knapsack.total(&base).loss;
        let rounding = 1e-12 * base_loss.abs();
        let whole = knapsack.options.iter().all(|option| option.loss == (option.loss as i64) as f64);
        let granule = if whole && rounding < 0.1 { 1.0 - 1e-6 - rounding } else { rounding };
        Self { knapsack, cheapest, slack, upgrades, base, price, bound: base_loss - price * left, granule }
    }

    /// How far above the bound a solution may lie and still beat one that loses `loss`.
    pub fn gap(&self, loss: f64) -> f64 {
        loss - self.granule - self.bound
    }

    /// The steps that one call of `fill` takes.
    pub fn fill_steps(&self) -> u64 {
        (self.upgrades.len() + self.cheapest.len()) as u64
    }

    /// Takes every upgrade that still fits, best rate first, leaving the `fixed` items alone.
    pub fn fill(&self, choices: &mut [usize], mut left: f64, fixed: &[usize]) {
        for upgrade in &self.upgrades {
            let item = upgrade.item as usize;
            if upgrade.cost <= left && choices[item] == upgrade.from as usize && !fixed.contains(&item) {
                left -= upgrade.cost;
                choices[item] = upgrade.to as usize;
            }
        }
    }

    /// The better of filling by rate, and of taking the single largest gain before filling.
    pub fn greedy(&self) -> Vec<usize> {
        let mut by_rate = self.cheapest.clone();
        self.fill(&mut by_rate, self.slack, &[]);

        let mut single = None;
        let mut largest_gain = 0.0;
        for (item, &first) in self.cheapest.iter().enumerate() {
            let options = self.knapsack.item(item);
            for (index, option) in options.iter().enumerate() {
                let (gain, cost) = (options[first].loss - option.loss, option.cost - options[first].cost);
                if gain > largest_gain && cost <= self.slack {
                    (largest_gain, single) = (gain, Some((item, index, cost)));
                }
            }
        }
        let Some((item, index, cost)) = single else { return by_rate };
        let mut by_gain = self.cheapest.clone();
        by_gain[item] = index;
        self.fill(&mut by_gain, self.slack - cost, &[item]);
        if self.knapsack.total(&by_gain).loss < self.knapsack.total(&by_rate).loss { by_gain } else { by_rate }
    }
}

fn cheapest_of(options: &[Choice]) -> usize {
    let key = |index: usize| (options[index].cost, options[index].loss);
    (1..options.len()).fold(0, |best, index| if key(index) < key(best) { index } else { best })
}
