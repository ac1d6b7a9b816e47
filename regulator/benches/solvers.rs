//! The solvers on 1,000 sprites of 6 options, and how far each is from the optimum.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use sprightly_regulator::knapsack::{Choice, Knapsack, Solver};

/// Sprites of very unequal cost and importance, with a quarter of the budget that they could use.
fn frame(sprites: usize) -> Knapsack {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut full_cost = 0.0;
    let mut item = || {
        let (cost, stake) = (0.02 * 50_f64.powf(rng.f64()), 1e-4 * 1e3_f64.powf(rng.f64()));
        full_cost += cost;
        [0.03, 0.1, 0.2, 0.35, 0.6, 1.0].map(|share: f64| Choice {
            cost: cost * share * (0.8 + 0.4 * rng.f64()),
            loss: stake * (1.0 - share).powi(2) * (0.5 + rng.f64()),
        })
    };
    let items: Vec<_> = (0..sprites).map(|_| item()).collect();
    let mut knapsack = Knapsack::new(full_cost / 4.0).unwrap();
    items.into_iter().for_each(|options| knapsack.push(options).unwrap());
    knapsack
}

fn solvers(criterion: &mut Criterion) {
    let knapsack = frame(1000);
    let work_limit = u64::MAX;
    let optimum = Solver::Exact { work_limit }.solve(&knapsack).loss;
    let mut group = criterion.benchmark_group("1000x6");
    group.sample_size(10);
    for (name, solver) in
        [("greedy", Solver::Greedy), ("exact", Solver::Exact { work_limit }), ("ilp", Solver::Ilp { work_limit })]
    {
        let solution = solver.solve(&knapsack);
        println!(
            "{name}: {:.5}% above the optimum, proven: {}",
            100.0 * (solution.loss / optimum - 1.0),
            solution.optimal
        );
        group.bench_function(name, |bencher| bencher.iter(|| solver.solve(&knapsack)));
    }
}

criterion_group!(benches, solvers);
criterion_main!(benches);
