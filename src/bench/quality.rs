//! Picture quality per millisecond: the default policy against `direct` and the baselines.

use sprightly_authoring::Budget;
use sprightly_perception::Flip;
use sprightly_regulator::PolicyKind;

use super::{Bench, Runner, print_table, short_name};
use crate::clock::ClockKind;
use crate::error::{Error, Result};
use crate::studio::Studio;
use crate::{input, terminal};

const BASELINES: [&str; 3] = ["lod", "resolution", "frame-skip"];
const BUDGETS: [f64; 3] = [15.0, 25.0, 50.0];
/// With those, the budgets that trace the default policy's FLIP against its time.
const MORE_BUDGETS: [f64; 8] = [7.0, 10.0, 12.5, 17.5, 20.0, 29.0, 33.0, 66.0];
/// Runs take turns of this many frames. In turns of one, each finds its images gone from the processor's
/// caches, which no real frame loop does, and which costs a software adapter 5 ms a frame.
const TURN_FRAMES: u32 = 15;
const GOOD_FLIP: f64 = 0.03;

struct Scored {
    runner: Runner,
    flip: f64,
    /// The mean time of the frames that are scored. `frame-skip` spreads that of a picture over the frames for which it
    /// stays up, and is not charged for measuring those.
    ms: f64,
}

/// The mean time of `direct`, and every other run.
fn measure(studio: &Studio) -> Result<(f64, Vec<Scored>)> {
    let (clip, default) = (&studio.clip, PolicyKind::lookahead().name);
    // Each turn sets the budgets.
    let runner = |policy, percent| Runner::new(studio, policy, percent, f64::INFINITY);
    let contests =
        BUDGETS.iter().flat_map(|&percent| BASELINES.into_iter().chain([default]).map(move |policy| (policy, percent)));
    let entries = contests.chain(MORE_BUDGETS.map(|percent| (default, percent)));
    let mut runs = entries
        .map(|(policy, percent)| Ok(Scored { runner: runner(policy, percent)?, flip: 0.0, ms: 0.0 }))
        .collect::<Result<Vec<_>>>()?;
    let mut direct = runner("direct", 100.0)?;
    direct.simulator.step(&Default::default())?;

    // Every frame is scored, as a sample would fall in or out of step with `frame-skip`.
    let scored = 1.min(clip.frames - 1)..clip.frames;
    let progress = terminal::progress(clip.frames.into()).with_message(short_name(&clip.scene));
    for first in (0..clip.frames).step_by(TURN_FRAMES as usize) {
        let turn = first..clip.frames.min(first + TURN_FRAMES);
        let take_turn = |runner: &mut Runner| {
            let (mut pictures, mut ms) = (Vec::new(), 0.0);
            for index in turn.clone() {
                let cost_ms = runner.step(clip.time_of(index))?.cost_ms;
                if scored.contains(&index) {
                    pictures.push(runner.simulator.renderer.read()?);
                    ms += cost_ms / scored.len() as f64;
                }
            }
            Ok::<_, Error>((pictures, ms))
        };
        let references: Vec<_> = take_turn(&mut direct)?.0.iter().map(Flip::new).collect();
        for run in &mut runs {
            // The machine's load moves in the minutes that this takes, and would move the percentages with it.
            run.runner.simulator.budget_ms = Budget::Percent(run.runner.percent).ms(direct.totals.wall_ms_mean);
            let (pictures, ms) = take_turn(&mut run.runner)?;
            run.ms += ms;
            for (reference, picture) in references.iter().zip(pictures) {
                run.flip += reference.errors(&picture).map_or(f64::NAN, |errors| errors.mean()) / scored.len() as f64;
            }
        }
        progress.inc(turn.len() as u64);
    }
    progress.finish_and_clear();
    Ok((direct.totals.wall_ms_mean, runs))
}

/// The FLIP of a policy at a frame time, between the two of its runs that lie around it. `curve` holds their
/// times and FLIPs. Past either end, it is that of the run at that end.
fn flip_at(curve: &[(f64, f64)], ms: f64) -> f64 {
    let by_time = |a: &&(f64, f64), b: &&(f64, f64)| a.0.total_cmp(&b.0);
    let faster = curve.iter().filter(|run| run.0 <= ms).max_by(by_time);
    let slower = curve.iter().filter(|run| run.0 > ms).min_by(by_time);
    let Some((faster, slower)) = faster.zip(slower) else { return faster.or(slower).map_or(f64::NAN, |run| run.1) };
    // A straight line lies above a convex curve, so this does not flatter it.
    faster.1 + (slower.1 - faster.1) * (ms - faster.0) / (slower.0 - faster.0)
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

pub fn run(bench: &Bench) -> Result<()> {
    let (mut speeds, mut contests, mut ratios) = (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
    for name in &bench.scenes {
        let studio = bench.studio(input::scene(name)?, ClockKind::Wall)?;
        let (scene, (direct_ms, runs)) = (short_name(&studio.clip.scene), measure(&studio)?);
        let fastest_good = |layered: bool| {
            let good = runs.iter().filter(|run| run.runner.policy().layered == layered && run.flip <= GOOD_FLIP);
            let describe = |run: &Scored| {
                format!(
                    "{:.1}x at {:.4} ({} {}%)",
                    direct_ms / run.ms,
                    run.flip,
                    run.runner.policy().name,
                    run.runner.percent
                )
            };
            good.min_by(|a, b| a.ms.total_cmp(&b.ms)).map_or("none".into(), describe)
        };
        speeds.push([scene.clone(), format!("{direct_ms:.1}"), fastest_good(true), fastest_good(false)]);

        let curve: Vec<_> =
            runs.iter().filter(|run| run.runner.policy().layered).map(|run| (run.ms, run.flip)).collect();
        let least_ms = curve.iter().map(|run| run.0).fold(f64::INFINITY, f64::min);
        for contest in runs.chunks(BASELINES.len() + 1).take(BUDGETS.len()) {
            let (baselines, ours) = (&contest[..BASELINES.len()], &contest[BASELINES.len()]);
            let (totals, budget_ms) = (&ours.runner.totals, ours.runner.simulator.budget_ms);
            // A baseline that costs about as much as ours is a fair rival, even if both are over the budget.
            let most_ms = crate::record::TOLERANCE * budget_ms.max(ours.ms);
            let rivals = baselines.iter().filter(|run| run.ms <= most_ms);
            let rival = rivals.min_by(|a, b| a.flip.total_cmp(&b.flip));
            let ratio = rival.map(|rival| ours.flip / rival.flip);
            // The margin keeps a policy under its budget, but not `frame-skip`, so equal budgets are not equal times.
            // Here every baseline counts, whether it fits or not, and the one that does best against ours is taken.
            let at_its_time = |run: &Scored| (flip_at(&curve, run.ms) / run.flip, run.ms < least_ms);
            let timed = baselines.iter().map(at_its_time).max_by(|a, b| a.0.total_cmp(&b.0));
            for (all, ratio) in ratios.iter_mut().zip([ratio, timed.map(|timed| timed.0)]) {
                all.extend(ratio.filter(|ratio| ratio.is_normal()));
            }
            contests.push([
                scene.clone(),
                format!("{}%", ours.runner.percent),
                format!("{:.4}", ours.flip),
                format!("{:.1}", ours.ms),
                rival.map_or("none fits".into(), |rival| rival.runner.policy().name.into()),
                rival.map_or("-".into(), |rival| format!("{:.4}", rival.flip)),
                rival.map_or("-".into(), |rival| format!("{:.1}", rival.ms)),
                ratio.map_or("-".into(), |ratio| format!("{ratio:.2}")),
                timed.map_or("-".into(), |(ratio, is_faster)| {
                    format!("{ratio:.2}{}", if is_faster { ", and slower" } else { "" })
                }),
                format!("{:.0}%", 100.0 - 100.0 * f64::from(totals.frames_late) / f64::from(totals.frames - 1)),
                format!("{:.0}%", 100.0 * ours.ms / budget_ms),
            ]);
        }
    }
    print_table(
        "The fastest run with a mean FLIP of at most 0.03",
        ["scene", "direct ms", "with layers", "without"],
        speeds,
    )?;
    let heads = [
        "scene",
        "budget",
        "FLIP",
        "ms",
        "best baseline",
        "its FLIP",
        "its ms",
        "ratio",
        "at equal ms",
        "on time",
        "budget used",
    ];
    let rows = contests.len();
    print_table("The default policy against the best baseline", heads, contests)?;
    // A row has no ratio to count if no baseline fits, or if either side is exact.
    let [budgeted, timed] =
        ratios.map(|ratios| format!("{:.2} ({} of {rows} rows)", geometric_mean(&ratios), ratios.len()));
    terminal::result(format!("Geometric mean of the ratios: {budgeted} at equal budgets, {timed} at equal times"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_is_read_between_its_runs_and_never_beyond_them() {
        let curve = [(30.0, 2.0), (10.0, 8.0), (20.0, 4.0)];
        assert_eq!([5.0, 15.0, 20.0, 90.0].map(|ms| flip_at(&curve, ms)), [8.0, 6.0, 4.0, 2.0]);
    }
}
