//! Discarding options that are never worth their cost.

use super::Choice;

/// Sorts by cost and keeps the options that lose less than every cheaper one. The first wins a tie.
pub(super) fn pareto<T>(options: &mut Vec<(Choice, T)>) {
    // Adding zero turns -0 into 0, which `total_cmp` would tell apart.
    options.sort_by(|a, b| (a.0.cost + 0.0).total_cmp(&(b.0.cost + 0.0)).then(a.0.loss.total_cmp(&b.0.loss)));
    options.dedup_by(|dearer, kept| dearer.0.loss >= kept.0.loss);
}

/// Keeps the lower convex hull, cheapest first, so that each step gains less per cost than the last.
pub(crate) fn lower_hull<T: Copy>(options: &mut Vec<(Choice, T)>) {
    pareto(options);
    let mut kept = 0;
    for next in 0..options.len() {
        let option = options[next];
        while kept >= 2 && options[kept - 2].0.rate_to(options[kept - 1].0) < options[kept - 1].0.rate_to(option.0) {
            kept -= 1;
        }
        options[kept] = option;
        kept += 1;
    }
    options.truncate(kept);
}
