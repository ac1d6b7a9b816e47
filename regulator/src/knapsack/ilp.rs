//! The core as an integer programme: a 0/1 variable for each swap.

use good_lp::{Constraint, Expression, ProblemVariables, SolverModel, Variable, variable};

use super::core::{Swap, swaps};
use super::relaxation::Relaxation;

/// A general solver's time grows so fast that only the likeliest swaps are offered past this.
const MOST_VARIABLES: usize = 1000;
/// A small core is solved first. Its answer usually rules out most of the rest.
const FIRST_VARIABLES: usize = 32;
/// Solvers accept a constraint that is broken within their tolerance; such answers are cut off.
const MOST_CUTS: usize = 8;

/// Improves `best`, and returns whether it is proven optimal.
pub(super) fn improve(relaxation: &Relaxation, best: &mut Vec<usize>, work_limit: u64) -> bool {
    let mut size = FIRST_VARIABLES;
    let mut work_left = work_limit;
    loop {
        let mut core = swaps(relaxation, relaxation.knapsack.total(best).loss);
        let whole = core.len() <= size;
        core.sort_by(|a, b| a.penalty.total_cmp(&b.penalty));
        core.truncate(size);
        core.sort_by_key(|swap| swap.item);
        let finished = core.is_empty() || solve_core(relaxation, &core, best, &mut work_left);
        if whole || !finished || size == MOST_VARIABLES {
            return whole && finished;
        }
        size = (size * 4).min(MOST_VARIABLES);
    }
}

fn solve_core(relaxation: &Relaxation, core: &[Swap], best: &mut Vec<usize>, work_left: &mut u64) -> bool {
    let knapsack = relaxation.knapsack;
    let left = knapsack.capacity() - knapsack.total(&relaxation.base).cost;
    let best_loss = knapsack.total(best).loss;
    // Tolerances are absolute, so the numbers are brought to a size at which they mean something.
    let unit =
        |part: fn(&Swap) -> f64| core.iter().map(|swap| part(swap).abs()).fold(f64::MIN_POSITIVE, f64::max) / 1e3;
    let (cost_unit, loss_unit) = (unit(|swap| swap.change.cost), unit(|swap| swap.change.loss));

    let mut refused: Vec<Vec<bool>> = Vec::new();
    while refused.len() < MOST_CUTS {
        let mut variables = ProblemVariables::new();
        let taken = variables.add_vector(variable().binary(), core.len());
        let sum = |weight: &dyn Fn(usize) -> f64| -> Expression { (0..core.len()).map(|i| weight(i) * taken[i]).sum() };
        let mut constraints = vec![sum(&|i| core[i].change.cost / cost_unit).leq((left / cost_unit).min(1e9))];
        let mut start = 0;
        for item in core.chunk_by(|a, b| a.item == b.item) {
            if item.len() > 1 {
                constraints.push(taken[start..start + item.len()].iter().sum::<Expression>().leq(1));
            }
            start += item.len();
        }
        for answer in &refused {
            let ones = answer.iter().filter(|&&on| on).count() as f64;
            constraints.push(sum(&|i| if answer[i] { 1.0 } else { -1.0 }).leq(ones - 1.0));
        }

        let objective = sum(&|i| core[i].change.loss / loss_unit);
        let steps_per_node = core.len() as u64;
        let Some(answer) = branch_and_bound(variables, &taken, objective, constraints, *work_left / steps_per_node)
        else {
            return false;
        };
        *work_left = work_left.saturating_sub(answer.nodes * steps_per_node);
        let mut choices = relaxation.base.clone();
        for (swap, _) in core.iter().zip(&answer.taken).filter(|&(_, &on)| on) {
            choices[swap.item] = swap.option;
        }
        let total = knapsack.total(&choices);
        if total.cost <= knapsack.capacity() {
            if total.loss < best_loss {
                *best = choices;
            }
            return answer.proven;
        }
        refused.push(answer.taken);
    }
    false
}

struct Answer {
    taken: Vec<bool>,
    proven: bool,
    nodes: u64,
}

#[cfg(not(feature = "highs"))]
fn branch_and_bound(
    variables: ProblemVariables,
    _taken: &[Variable],
    objective: Expression,
    constraints: Vec<Constraint>,
    node_limit: u64,
) -> Option<Answer> {
    let model = variables.minimise(objective).using(good_lp::microlp).with_all(constraints);
    let mut options = microlp::SolveOptions::default();
    options.node_limit = Some(node_limit);
    let outcome = model.as_inner().solve_with(options).ok()?;
    let taken = outcome.solution()?.iter().map(|(_, value)| value > 0.5).collect();
    Some(Answer { taken, proven: outcome.is_optimal(), nodes: outcome.stats().nodes_solved })
}

#[cfg(feature = "highs")]
fn branch_and_bound(
    variables: ProblemVariables,
    taken: &[Variable],
    objective: Expression,
    constraints: Vec<Constraint>,
    node_limit: u64,
) -> Option<Answer> {
    use good_lp::{Solution, SolutionStatus};
    // HiGHS does not tell good_lp its node count, so each round may take half of what is left.
    let nodes = node_limit / 2;
    let model = variables.minimise(objective).using(good_lp::highs).with_all(constraints);
    let model = model.set_option("mip_max_nodes", i32::try_from(nodes).unwrap_or(i32::MAX));
    let solution = model.set_option("mip_rel_gap", 0.0).set_option("mip_abs_gap", 0.0).solve().ok()?;
    let taken = taken.iter().map(|&variable| solution.value(variable) > 0.5).collect();
    Some(Answer { taken, proven: matches!(solution.status(), SolutionStatus::Optimal), nodes })
}
