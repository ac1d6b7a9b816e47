//! Shadows: the default policy against itself with none, against the rivals, and against taking its maps in turn.

use sprightly_authoring::{Budget, Scene};

use super::tournament::{Entry, RIVALS, Tournament, curves};
use super::{Bench, or_none, print_table, short_name};
use crate::clock::ClockKind;
use crate::compare::curve::{Contest, Curve};
use crate::error::Result;
use crate::input;

const PERCENT: u8 = 25;

/// The ratio of two runs' FLIP at the time of the dearer.
fn over(ours: &Curve, other: &Curve) -> String {
    let [ours, other] = [ours, other].map(|curve| curve.flip_at(ours.points[0].cost_ms.max(other.points[0].cost_ms)));
    or_none(ours.zip(other).filter(|flips| flips.1 > 0.0).map(|(ours, other)| ours / other), 2)
}

pub fn run(bench: &Bench) -> Result<()> {
    let mut rows = Vec::new();
    for name in &bench.scenes {
        let (scene, budget) = (input::scene(name)?, Budget::Percent(PERCENT.into()));
        let play = |is_shadowed: bool, policies: &[&str], camera_speed: f32| -> Result<_> {
            let mut scene: Scene = scene.clone();
            scene.shadows = is_shadowed.then(|| scene.shadows.unwrap_or_default());
            let studio = bench.studio(scene, ClockKind::Wall)?;
            let mut tournament = Tournament::new(&studio, policies, &[PERCENT])?;
            tournament.camera_speed = camera_speed;
            tournament.play()?;
            Ok((curves(&tournament.entries, 1, Entry::flip), tournament.direct_ms()))
        };
        let (plain, plain_ms) = play(false, &["lookahead"], 1.0)?;
        let (mut curves, direct_ms) = play(true, &[&["in-turn", "lookahead"][..], &RIVALS].concat(), 1.0)?;
        let (still, _) = play(true, &["in-turn", "lookahead"], 0.0)?;
        let in_turn = curves.remove(0);
        let contest = Contest::new(&curves, &PERCENT.to_string(), budget.ms(direct_ms));
        let (ours, rival) = (contest.best(true).map(|best| best.flip), contest.best(false));
        let ratio = |other: Option<f64>| or_none(ours.zip(other).map(|(ours, other)| ours / other), 2);
        rows.push([
            short_name(&scene),
            format!("{plain_ms:.0}, {direct_ms:.0}"),
            or_none(Some(plain[0].points[0].flip), 4),
            or_none(Some(curves[0].points[0].flip), 4),
            rival.map_or("none fits".into(), |rival| rival.curve.name.clone()),
            ratio(rival.map(|rival| rival.flip)),
            over(&curves[0], &in_turn),
            or_none(Some(still[1].points[0].flip), 4),
            over(&still[1], &still[0]),
        ]);
    }
    let heads = [
        "scene",
        "direct, ms",
        "FLIP without",
        "with",
        "best rival",
        "over its",
        "over in turn",
        "FLIP, camera still",
        "over in turn",
    ];
    print_table(
        &format!("The default policy without shadows and with them at {PERCENT}%, and at equal time"),
        heads,
        rows,
    )
}
