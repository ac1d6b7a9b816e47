//! Dynamic programming over an expanding core, after Pisinger, "A Minimal Algorithm for the
//! Multiple-Choice Knapsack Problem" (1995).
//!
//! A state is a set of swaps to the relaxation's choices. Items join from the most doubtful out,
//! and a state is dropped once another beats it or the items left cannot make it the best.

use super::core::{Swap, swaps};
use super::relaxation::Relaxation;

const NO_SWAP: u32 = u32::MAX;
/// Bounds memory, at 8 bytes a link, whatever the work limit.
const MOST_LINKS: usize = 100_000_000;

#[derive(Clone, Copy)]
struct State {
    cost: f64,
    loss: f64,
    trail: u32,
}

/// The last swap of a state, and the link to those before it.
#[derive(Clone, Copy)]
struct Link {
    swap: u32,
    before: u32,
}

/// An item's swaps, with the best rates at which they buy and sell budget.
struct Open {
    swaps: std::ops::Range<usize>,
    buys_at: f64,
    sells_at: f64,
}

/// Improves `best`, and returns whether it is proven optimal.
pub(super) fn improve(relaxation: &Relaxation, best: &mut Vec<usize>, work_limit: u64) -> bool {
    let knapsack = relaxation.knapsack;
    let mut best_loss = knapsack.total(best).loss;
    let swaps = swaps(relaxation, best_loss);
    let items = most_doubtful_first(&swaps);
    // The best rates among the items after each one.
    let mut rates_after = vec![(0.0, f64::INFINITY); items.len()];
    for at in (1..items.len()).rev() {
        rates_after[at - 1] = (items[at].buys_at.max(rates_after[at].0), items[at].sells_at.min(rates_after[at].1));
    }

    let base = knapsack.total(&relaxation.base);
    let mut states = vec![State { cost: base.cost, loss: base.loss, trail: NO_SWAP }];
    let (mut merged, mut scratch, mut links) = (Vec::new(), Vec::new(), Vec::new());
    let (mut best_trail, mut work, mut proven) = (None, 0, true);
    'search: for (item, &(buys_at, sells_at)) in items.iter().zip(&rates_after) {
        let gap = relaxation.gap(best_loss);
        let promising = |state: &State| {
            let left = knapsack.capacity() - state.cost;
            state.loss - left * if left >= 0.0 { buys_at } else { sells_at } < relaxation.bound + gap
        };
        merged.clear();
        merged.extend(states.iter().copied().filter(promising));
        for swap in item.swaps.clone().filter(|&swap| swaps[swap].penalty < gap) {
            work += (states.len() + merged.len()) as u64;
            if work > work_limit || links.len() + states.len() > MOST_LINKS {
                proven = false;
                break 'search;
            }
            let change = swaps[swap].change;
            let moved = states.iter().map(|s| State { cost: s.cost + change.cost, loss: s.loss + change.loss, ..*s });
            merge(&merged, moved.filter(promising), &mut scratch, |before| {
                links.push(Link { swap: swap as u32, before });
                links.len() as u32 - 1
            });
            std::mem::swap(&mut merged, &mut scratch);
        }
        std::mem::swap(&mut states, &mut merged);

        let fitting = states.partition_point(|state| state.cost <= knapsack.capacity());
        if let Some(state) = states[..fitting].last().filter(|state| state.loss < best_loss) {
            (best_loss, best_trail) = (state.loss, Some(state.trail));
        }
        if states.is_empty() {
            break;
        }
    }

    if let Some(mut trail) = best_trail {
        best.clone_from(&relaxation.base);
        while let Some(link) = links.get(trail as usize) {
            let swap = swaps[link.swap as usize];
            best[swap.item] = swap.option;
            trail = link.before;
        }
    }
    proven
}

/// Merges two lists sorted by cost, keeping only states that lose less than all cheaper ones.
fn merge(old: &[State], new: impl Iterator<Item = State>, out: &mut Vec<State>, mut link: impl FnMut(u32) -> u32) {
    out.clear();
    let improves = |out: &Vec<State>, state: &State| out.last().is_none_or(|last| state.loss < last.loss);
    let mut old = old.iter().peekable();
    for state in new {
        while let Some(earlier) = old.next_if(|o| (o.cost, o.loss) <= (state.cost, state.loss)) {
            if improves(out, earlier) {
                out.push(*earlier);
            }
        }
        if improves(out, &state) {
            out.push(State { trail: link(state.trail), ..state });
        }
    }
    for later in old {
        if improves(out, later) {
            out.push(*later);
        }
    }
}

/// Alternates between the best buyer and the best seller, so that both bounds tighten.
fn most_doubtful_first(swaps: &[Swap]) -> Vec<Open> {
    let mut items = Vec::new();
    let mut start = 0;
    for group in swaps.chunk_by(|a, b| a.item == b.item) {
        let rates = |dearer| {
            group.iter().filter(move |s| (s.change.cost > 0.0) == dearer).map(|s| -s.change.loss / s.change.cost)
        };
        let (buys_at, sells_at) = (rates(true).fold(0.0, f64::max), rates(false).fold(f64::INFINITY, f64::min));
        items.push(Open { swaps: start..start + group.len(), buys_at: buys_at.min(f64::MAX), sells_at });
        start += group.len();
    }
    let mut buyers: Vec<usize> = (0..items.len()).collect();
    let mut sellers = buyers.clone();
    buyers.sort_by(|&a, &b| items[b].buys_at.total_cmp(&items[a].buys_at));
    sellers.sort_by(|&a, &b| items[a].sells_at.total_cmp(&items[b].sells_at));
    let mut items: Vec<_> = items.into_iter().map(Some).collect();
    buyers.into_iter().zip(sellers).flat_map(<[usize; 2]>::from).filter_map(|index| items[index].take()).collect()
}
