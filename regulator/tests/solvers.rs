//! The solvers against brute force, and at their edges.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sprightly_regulator::knapsack::{Choice, Error, Knapsack, Solver};

const UNLIMITED: u64 = u64::MAX;
const SAHNI: Solver = Solver::Sahni { k: 2, work_limit: UNLIMITED };
const PROVING: [Solver; 2] = [Solver::Exact { work_limit: UNLIMITED }, Solver::Ilp { work_limit: UNLIMITED }];
const ALL: [Solver; 4] = [Solver::Greedy, SAHNI, PROVING[0], PROVING[1]];

/// Per item, each option's cost and loss.
type Items = Vec<Vec<(f64, f64)>>;

fn knapsack(budget: f64, items: &Items) -> Knapsack {
    let mut knapsack = Knapsack::new(budget).unwrap();
    for item in items {
        knapsack.push(item.iter().map(|&(cost, loss)| Choice { cost, loss })).unwrap();
    }
    knapsack
}

fn brute_force(budget: f64, items: &[Vec<(f64, f64)>]) -> Option<f64> {
    let Some((first, rest)) = items.split_first() else { return Some(0.0) };
    let fitting = first.iter().filter(|option| option.0 <= budget);
    fitting.filter_map(|&(cost, loss)| Some(loss + brute_force(budget - cost, rest)?)).reduce(f64::min)
}

/// Small whole numbers make ties and zeros common; real ones span several orders of size.
fn problems() -> impl Strategy<Value = (f64, Items)> {
    let items =
        |number: BoxedStrategy<f64>| prop::collection::vec(prop::collection::vec((number.clone(), number), 1..5), 0..8);
    prop_oneof![
        ((0..30).prop_map(f64::from), items((0..8).prop_map(f64::from).boxed())),
        (0.0..40.0, items((0.0..10.0).boxed())),
        (0.0..40.0, items((-4.0..1.5).prop_map(|power: f64| 10_f64.powf(power)).boxed())),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_answer_is_consistent_and_the_proving_solvers_equal_brute_force((budget, items) in problems()) {
        let optimum = brute_force(budget, &items);
        for solver in ALL {
            let solution = solver.solve(&knapsack(budget, &items));
            let chosen: Vec<_> = items.iter().zip(&solution.choices).map(|(item, &choice)| item[choice]).collect();
            prop_assert_eq!(chosen.len(), items.len());
            prop_assert_eq!(solution.cost, chosen.iter().map(|option| option.0).sum::<f64>());
            prop_assert_eq!(solution.loss, chosen.iter().map(|option| option.1).sum::<f64>());
            prop_assert_eq!(solution.feasible, optimum.is_some());
            let Some(optimum) = optimum else { continue };
            prop_assert!(solution.cost <= budget);
            prop_assert!(solution.lower_bound <= optimum + 1e-9);
            prop_assert!(solution.optimal || !PROVING.contains(&solver));
            prop_assert!(!solution.optimal || (solution.loss - optimum).abs() < 1e-9, "{solver:?} {solution:?} {optimum}");
        }
    }

    #[test]
    fn greedy_gains_half_and_sahni_two_thirds_of_the_optimal_gain(
        budget in 0.0..25.0,
        renders in prop::collection::vec((0.0..10.0, 0.0..10.0), 0..10),
    ) {
        let items: Items = renders.iter().map(|&(cost, gain)| vec![(0.0, gain), (cost, 0.0)]).collect();
        let idle: f64 = renders.iter().map(|render| render.1).sum();
        let optimal_gain = idle - brute_force(budget, &items).unwrap();
        let gain = |solver: Solver| idle - solver.solve(&knapsack(budget, &items)).loss;
        prop_assert!(gain(Solver::Greedy) >= optimal_gain / 2.0 - 1e-9);
        prop_assert!(gain(SAHNI) >= gain(Solver::Greedy).max(optimal_gain * 2.0 / 3.0) - 1e-9);
    }
}

#[test]
fn greedy_takes_the_best_single_sprite_when_the_rates_mislead() {
    let items = vec![vec![(0.0, 2.0), (1.0, 0.0)], vec![(0.0, 100.0), (100.0, 0.0)]];
    assert_eq!(Solver::Greedy.solve(&knapsack(100.0, &items)).choices, [0, 1]);
}

#[test]
fn sahni_finds_a_pair_that_greedy_misses() {
    let items = vec![vec![(0.0, 7.0), (6.0, 0.0)], vec![(0.0, 5.0), (5.0, 0.0)], vec![(0.0, 5.0), (5.0, 0.0)]];
    assert_eq!(Solver::Greedy.solve(&knapsack(10.0, &items)).choices, [1, 0, 0]);
    assert_eq!(SAHNI.solve(&knapsack(10.0, &items)).choices, [0, 1, 1]);
}

#[test]
fn edge_cases_have_the_right_answers() {
    for solver in ALL {
        let solve = |budget, items: Items| {
            let solution = solver.solve(&knapsack(budget, &items));
            (solution.choices, solution.optimal, solution.feasible)
        };
        assert_eq!(solve(0.0, vec![]), (vec![], true, true));
        assert_eq!(solve(0.0, vec![vec![(0.0, 3.0), (0.0, 1.0), (1.0, 0.0)]]), (vec![1], true, true));
        assert_eq!(solve(9.0, vec![vec![(2.0, 1.0), (1.0, 1.0), (1.0, 1.0)]]), (vec![1], true, true));
        assert_eq!(solve(1.0, vec![vec![(3.0, 0.0), (2.0, 5.0)]]), (vec![1], false, false));
        let decimals = vec![vec![(0.0, 1.0), (0.1, 0.0)], vec![(0.0, 1.0), (0.2, 0.0)]];
        assert_eq!(solve(0.3, decimals), (vec![1, 1], true, true));
    }
}

#[test]
fn bad_numbers_are_named() {
    assert_eq!(Knapsack::new(-1.0).unwrap_err().to_string(), "budget is -1.0, but must be a number from 0 to 1e100");
    let mut knapsack = Knapsack::new(1.0).unwrap();
    let error = knapsack.push([Choice { cost: 0.0, loss: 0.0 }, Choice { cost: 1.0, loss: f64::NAN }]).unwrap_err();
    assert!(error.to_string().starts_with("items[0].options[1].loss is NaN"));
    assert_eq!(knapsack.push([]), Err(Error::NoOptions(0)));
}

#[test]
fn at_the_work_limit_the_answer_fits_and_is_not_called_optimal() {
    let mut rng = fastrand::Rng::with_seed(3);
    let costs = (0..60).map(|_| 1.0 + 100.0 * rng.f64());
    let problem = knapsack(1500.0, &costs.map(|cost| vec![(0.0, cost + 10.0), (cost, 0.0)]).collect());
    for solver in [Solver::Exact { work_limit: 300 }, Solver::Ilp { work_limit: 300 }] {
        let solution = solver.solve(&problem);
        assert!(!solution.optimal && solution.cost <= 1500.0 && solution.lower_bound < solution.loss);
        assert!(solution.loss <= Solver::Greedy.solve(&problem).loss);
        assert_eq!(solution, solver.solve(&problem));
    }
}
