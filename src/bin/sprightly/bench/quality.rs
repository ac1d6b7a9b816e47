//! Picture quality per millisecond: the default policy against `direct` and its rivals.

use sprightly_authoring::Budget;
use sprightly_regulator::PolicyKind;

use super::tournament::{Entry, RIVALS, Tournament, curves};
use super::{Bench, geometric_mean, or_none, print_table, short_name};
use crate::clock::ClockKind;
use crate::compare::curve::{Contest, GOOD_FLIP, cheapest_good};
use crate::error::Result;
use crate::{input, terminal};

pub fn run(bench: &Bench) -> Result<()> {
    let (mut speeds, mut contests, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
    let (policies, percents) = ([&[PolicyKind::lookahead().name][..], &RIVALS].concat(), &bench.args.budgets);
    for name in &bench.scenes {
        let studio = bench.studio(input::scene(name)?, ClockKind::Wall)?;
        let mut tournament = Tournament::new(&studio, &policies, percents)?;
        tournament.play()?;
        let (scene, direct_ms) = (short_name(&studio.clip.scene), tournament.direct_ms());
        let curves = curves(&tournament.entries, percents.len(), Entry::flip);
        let runs = curves.iter().map(|curve| {
            let points = curve.points.iter().map(|point| format!("{:.4} at {:5.1}", point.flip, point.cost_ms));
            [curve.name.clone(), points.collect::<Vec<_>>().join("   ")]
        });
        print_table(
            &format!("{scene}, where direct takes {direct_ms:.1} ms"),
            ["policy", "FLIP at ms, for each budget"],
            runs.collect(),
        )?;

        let fastest_good = |is_layered: bool| {
            cheapest_good(&curves, is_layered)
                .map_or("none".into(), |(curve, ms)| format!("{:.1}x ({})", direct_ms / ms, curve.name))
        };
        speeds.push([scene.clone(), fastest_good(true), fastest_good(false)]);
        for (percent, ours) in percents.iter().zip(&tournament.entries) {
            let contest = Contest::new(&curves, &percent.to_string(), Budget::Percent((*percent).into()).ms(direct_ms));
            let (with, without, totals) = (contest.best(true), contest.best(false), &ours.runner.totals);
            let ratio = with.zip(without).map(|(with, without)| with.flip / without.flip);
            // A row has no ratio to count if either side cannot meet the budget, or is exact.
            ratios.extend(ratio.filter(|ratio| ratio.is_normal()));
            contests.push([
                scene.clone(),
                format!("{percent}%"),
                format!("{:.1}", contest.cost_ms),
                or_none(with.map(|with| with.flip), 4),
                without.map_or("none fits".into(), |rival| rival.curve.name.clone()),
                or_none(without.map(|rival| rival.flip), 4),
                or_none(ratio, 2),
                format!("{:.0}%", 100.0 - 100.0 * f64::from(totals.frames_late) / f64::from(totals.frames - 1)),
            ]);
        }
    }
    print_table(
        &format!("The speed-up over direct at a mean FLIP of {GOOD_FLIP}"),
        ["scene", "with layers", "without"],
        speeds,
    )?;
    let (rows, heads) =
        (contests.len(), ["scene", "budget", "ms", "FLIP", "best rival", "its FLIP", "ratio", "on time"]);
    print_table("The default policy against the best rival, at equal time", heads, contests)?;
    let [mean, worst] =
        [Some(geometric_mean(&ratios)), ratios.iter().copied().reduce(f64::max)].map(|ratio| or_none(ratio, 2));
    terminal::result(format!(
        "Geometric mean of the ratios: {mean} ({} of {rows} rows); the worst is {worst}",
        ratios.len()
    ))
}
