//! `exact` on 71 published instances. They are not part of the project, so this is run on request:
//! `SPRIGHTLY_SHARED=../shared cargo test -- --ignored`.

use std::fs;
use std::path::{Path, PathBuf};

use sprightly_regulator::knapsack::{Choice, Knapsack, Solver};

fn numbers(path: &Path) -> Vec<f64> {
    fs::read_to_string(path).unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect()
}

/// The best profit of a file that lists `per_item` pairs of profit and weight for each item.
fn best_profit(path: &Path, per_item: usize) -> f64 {
    let numbers = numbers(path);
    let mut knapsack = Knapsack::new(numbers[1]).unwrap();
    let mut most = 0.0;
    for item in numbers[2..].chunks(2 * per_item).take(numbers[0] as usize) {
        let top = item.iter().step_by(2).fold(0.0, |top: f64, &profit| top.max(profit));
        let options = item.chunks(2).map(|pair| Choice { cost: pair[1], loss: top - pair[0] });
        knapsack.push(options.chain([Choice { cost: 0.0, loss: top }])).unwrap();
        most += top;
    }
    let start = std::time::Instant::now();
    let solution = Solver::Exact { work_limit: 1_000_000_000 }.solve(&knapsack);
    println!("{:.3} s {}", start.elapsed().as_secs_f64(), path.display());
    assert!(solution.optimal && solution.cost <= numbers[1], "{}", path.display());
    most - solution.loss
}

#[test]
#[ignore = "needs the public test data"]
fn exact_finds_every_known_optimum() {
    let root = PathBuf::from(std::env::var_os("SPRIGHTLY_SHARED").expect("SPRIGHTLY_SHARED")).join("data/knapsack");
    let mut solved = 0;
    for set in ["large_scale", "low-dimensional"] {
        for entry in fs::read_dir(root.join("pisinger").join(set)).unwrap().map(Result::unwrap) {
            let known = numbers(&root.join(format!("pisinger/{set}-optimum")).join(entry.file_name()))[0];
            assert!((best_profit(&entry.path(), 1) - known).abs() < 1e-3, "{entry:?}");
            solved += 1;
        }
    }
    for row in fs::read_to_string(root.join("dkp/optima.csv")).unwrap().lines().skip(1) {
        let cells: Vec<_> = row.split(',').collect();
        let known: f64 = cells.last().unwrap().trim().parse().unwrap();
        assert_eq!(best_profit(&root.join("dkp/plain").join(cells[0]).with_extension("txt"), 3), known, "{row}");
        solved += 1;
    }
    assert_eq!(solved, 71);
}
