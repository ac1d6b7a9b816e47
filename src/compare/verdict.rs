//! Ranks the runs, and says in a sentence what they show.

use super::results::{Row, Summary};

/// Mean FLIP values this close are the same to any viewer.
const TIE: f64 = 0.0005;

/// Orders the rows by budget and then from best to worst, and ranks those that met their budget.
pub fn rank(rows: &mut [Row]) {
    // Shards on the wall clock measure one budget a little differently, so it is known by its name.
    let budgets: Vec<_> =
        rows.iter().map(|row| (row.summary.budget.clone(), row.summary.budget_ms.unwrap_or(f64::INFINITY))).collect();
    let key = |row: &Row| {
        let budget_ms = budgets.iter().find(|budget| budget.0 == row.summary.budget).map_or(0.0, |budget| budget.1);
        (
            budget_ms.to_bits(),
            row.summary.budget.clone(),
            row.summary.met_budget != Some(true),
            row.summary.scores.flip_mean.to_bits(),
            row.place,
        )
    };
    rows.sort_by_cached_key(key);
    for group in rows.chunk_by_mut(|a, b| a.summary.budget == b.summary.budget) {
        group
            .iter_mut()
            .zip(1..)
            .for_each(|(row, rank)| row.rank = (row.summary.met_budget == Some(true)).then_some(rank));
    }
}

/// A sentence for each budget, from ranked rows.
pub fn answers(rows: &[Row]) -> Vec<String> {
    let groups =
        rows.chunk_by(|a, b| a.summary.budget == b.summary.budget).filter(|group| group[0].summary.budget.is_some());
    let answers: Vec<_> =
        groups.map(|group| answer(&group.iter().map(|row| &row.summary).collect::<Vec<_>>())).collect();
    match (answers.is_empty(), rows.iter().find(|row| row.summary.policy != "direct").or(rows.first())) {
        (false, _) => answers,
        (true, Some(Row { summary, .. })) => {
            vec![format!(
                "No run had a budget; {} has a mean FLIP of {:.4} at {:.1} ms a frame.",
                summary.policy, summary.scores.flip_mean, summary.totals.cost_ms_mean
            )]
        }
        (true, None) => vec!["This shard holds no runs.".into()],
    }
}

fn answer(group: &[&Summary]) -> String {
    let best = group[0];
    let budget = best.budget.as_deref().unwrap_or_default();
    let at = if budget.ends_with("ms") {
        format!("At {budget}")
    } else {
        format!("At {budget} ({:.1} ms)", best.budget_ms.unwrap_or_default())
    };
    let met = |run: &&&Summary| run.met_budget == Some(true);
    if best.met_budget != Some(true) {
        let nearest =
            group.iter().min_by(|a, b| a.totals.cost_ms_mean.total_cmp(&b.totals.cost_ms_mean)).unwrap_or(&best);
        return format!(
            "{at}, no policy met the budget; {} came nearest, at {:.1} ms a frame.",
            nearest.policy, nearest.totals.cost_ms_mean
        );
    }
    let (own, other) = if best.is_layered() { ("with", "without") } else { ("without", "with") };
    let others = || group.iter().filter(|run| run.is_layered() != best.is_layered());
    let flip = best.scores.flip_mean;
    let against = match others().find(met) {
        Some(rival) if rival.scores.flip_mean - flip < TIE => {
            format!("; {}, the best {other} layers, looks the same at {:.4}", rival.policy, rival.scores.flip_mean)
        }
        Some(rival) => {
            let less = 100.0 * (1.0 - flip / rival.scores.flip_mean);
            format!(
                ", {less:.0}% less than the {:.4} of {}, the best {other} layers",
                rival.scores.flip_mean, rival.policy
            )
        }
        None if others().next().is_some() => format!("; no policy {other} layers met the budget"),
        None => String::new(),
    };
    format!("{at}, {} looks best, {own} layers: its mean FLIP is {flip:.4}{against}.", best.policy)
}
