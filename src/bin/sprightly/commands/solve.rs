//! `sprightly solve`.

use std::time::Instant;

use serde::Deserialize;
use sprightly_regulator::knapsack::{Choice, Knapsack, Solver};

use crate::cli::{SolveArgs, SolverName};
use crate::error::{Error, Result};
use crate::{input, terminal};

#[derive(Deserialize)]
struct Problem {
    budget: f64,
    items: Vec<Item>,
}

#[derive(Deserialize)]
struct Item {
    options: Vec<Priced>,
}

#[derive(Deserialize)]
#[serde(expecting = "an option with a cost and a loss")]
struct Priced {
    cost: f64,
    loss: f64,
}

pub fn solve(args: &SolveArgs) -> Result<()> {
    let problem: Problem = input::json(&args.file)?;
    let refuse = |error| Error::in_file(&args.file, error);
    let mut knapsack = Knapsack::new(problem.budget).map_err(refuse)?;
    for item in problem.items {
        knapsack
            .push(item.options.iter().map(|option| Choice { cost: option.cost, loss: option.loss }))
            .map_err(refuse)?;
    }
    let work_limit = args.limit.unwrap_or(1_000_000_000);
    let solver = match args.solver {
        SolverName::Greedy => Solver::Greedy,
        SolverName::Sahni => Solver::Sahni { k: args.k.into(), work_limit },
        SolverName::Exact => Solver::Exact { work_limit },
        SolverName::Ilp => Solver::Ilp { work_limit: args.limit.unwrap_or(10_000_000) },
    };

    let start = Instant::now();
    let solution = solver.solve(&knapsack);
    let solve_ms = start.elapsed().as_secs_f64() * 1e3;
    if !solution.feasible {
        terminal::warning(format!(
            "the budget of {} is infeasible: the cheapest choices cost {}",
            problem.budget, solution.cost
        ));
    } else if !solution.optimal && matches!(args.solver, SolverName::Exact | SolverName::Ilp) {
        terminal::warning("the search stopped at its limit, so this plan is not proven optimal");
    }
    terminal::result(serde_json::json!({
        "choices": solution.choices,
        "cost": solution.cost,
        "loss": solution.loss,
        "lower_bound": solution.lower_bound,
        "optimal": solution.optimal,
        "feasible": solution.feasible,
        "solve_ms": solve_ms,
    }))
}
