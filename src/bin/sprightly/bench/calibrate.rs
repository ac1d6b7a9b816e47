//! Fits a device profile to real frames of many kinds.

use std::path::Path;

use sprightly_authoring::Scene;
use sprightly_compositor::{Profile, Term, Work};

use super::{Bench, Runner, median};
use crate::clock::{ClockKind, Sample, fit, profile_json};
use crate::error::Result;
use crate::studio::Studio;
use crate::{folder, input, terminal};

/// Between them these vary the kinds of work within a scene.
const MIX: [(&str, f64); 8] = [
    ("direct", 100.0),
    ("full", 100.0),
    ("lod", 40.0),
    ("resolution", 60.0),
    ("engine", 50.0),
    ("extrapolate", 40.0),
    ("lookahead", 25.0),
    ("lookahead", 50.0),
];
const MOST_FRAMES: u32 = 6;

/// These set apart what real scenes mix: pixels with many lights, with textures, hidden ones, and calls with faceted triangles.
const PROBES: [(&str, &str); 4] = [
    ("lights", "camera: {position: [0, 2, 4], orbit: {radius: 1}}
lights: [point: {position: [2, 2, 0]}, point: {position: [-2, 2, 0]}, point: {position: [0, 2, 2]}, point: {position: [0, 2, -2]}, point: {position: [0, 4, 0]}]
nodes: [{shape: plane, scale: 60}, {shape: {sphere: {detail: 8}}, position: [0, 0.5, 0], grid: {count: [3, 1, 2]}, spin: [0, 40, 0]}]"),
    ("textures", "camera: {position: [0, 3, 2], orbit: {radius: 1}}
lights: [directional: {direction: [-1, -2, -1]}]
nodes: [{shape: plane, scale: 40, material: {texture: {pattern: marble}, normal: {pattern: noise}, tiling: 12}}]"),
    ("overdraw", "camera: {position: [0, 0, 6]}
nodes: [{shape: box, scale: [3, 3, 0.1], grid: {count: [3, 2, 8], spacing: [2.8, 2.8, 0.4]}, spin: [0, 0, 10]}]"),
    ("facets", "camera: {position: [0, 6, 12], orbit: {radius: 2}}
nodes: [{shape: {lathe: {smooth: false, detail: 16}}, grid: {count: [24, 1, 16], spacing: 1.1}, spin: [0, 60, 0]}]"),
];

/// A frame's measuring and planning, and its drawing.
type Timed = [Sample; 2];
/// A frame's work, and the times of those two.
type Timing = (Work, [f64; 2]);

pub fn run(bench: &Bench, path: &Path) -> Result<()> {
    folder::refuse_input_as_output(path, &bench.scenes)?;
    let named = bench.scenes.iter().map(|name| Ok((input::scene(name)?, bench.args.size)));
    // Two sizes set a frame's fixed cost apart from that of clearing it.
    let sizes = [bench.args.size, (bench.args.size / 3).max(glam::UVec2::ONE)].into_iter().cycle();
    let scenes = named.chain(
        PROBES.iter().zip(sizes).map(|((name, yaml), size)| Result::<_>::Ok((Scene::from_yaml(name, yaml)?, size))),
    );
    let progress = terminal::progress((bench.scenes.len() + PROBES.len()) as u64).with_message("calibrating");
    let mut timed = Vec::new();
    for scene in scenes {
        let (scene, size) = scene?;
        timed.push(time(&bench.studio_at(scene, size, ClockKind::Model)?, bench.frames_up_to(MOST_FRAMES))?);
        progress.inc(1);
    }
    progress.finish_and_clear();

    let fit_without = |left_out: Option<usize>| {
        let kept = timed.iter().enumerate().filter(|&(scene, _)| Some(scene) != left_out);
        fit(&kept.flat_map(|(_, frames)| frames.as_flattened()).cloned().collect::<Vec<_>>())
    };
    let profile = fit_without(None);
    folder::write_file(path, profile_json(&profile, bench.gpu.name()).as_bytes())?;
    let fitted = median(timed.iter().flat_map(|frames| errors(&profile, frames)).collect());
    let held_out = (0..bench.scenes.len()).flat_map(|scene| errors(&fit_without(Some(scene)), &timed[scene]));
    terminal::result(format!(
        "Saved {}: it predicts {} frames with a median error of {:.1}%, or {:.1}% on a scene that is left out of the fit.",
        path.display(),
        timed.iter().map(Vec::len).sum::<usize>(),
        100.0 * fitted,
        100.0 * median(held_out.collect())
    ))
}

fn errors(profile: &Profile, frames: &[Timed]) -> Vec<f64> {
    let error = |parts: &Timed| parts.iter().map(|part| profile.cost_ms(&part.work) / part.frame_ms).sum::<f64>() - 1.0;
    frames.iter().map(|parts| error(parts).abs()).collect()
}

/// The model clock repeats a run exactly, so each is timed twice, and the lesser time of each frame counts.
fn time(studio: &Studio, frames: u32) -> Result<Vec<Timed>> {
    let (direct_ms, mut rounds) = (studio.direct_ms()?, [Vec::new(), Vec::new()]);
    for round in &mut rounds {
        for (place, &(policy, percent)) in MIX.iter().enumerate() {
            let mut runner = Runner::new(studio, policy, percent, direct_ms)?;
            // Each starts at another place in the clip.
            let start = studio.clip.scene.frames() * place as u32 / MIX.len() as u32;
            runner.step(studio.clip.time_of(start))?;
            for index in 1..frames {
                let frame = runner.step(studio.clip.time_of(start + index))?;
                let think_ms =
                    if frame.plan.screen.scale().is_some() { frame.measure_ms + frame.regulate_ms } else { 0.0 };
                round.push((frame.commands.work(), [think_ms, frame.timed_ms - think_ms]));
            }
        }
    }
    let least = |((work, first), (_, second)): (&Timing, &Timing)| {
        let times = [0, 1].map(|part| first[part].min(second[part]));
        let part = |is_measuring: bool| {
            let mut work = *work;
            Term::ALL.iter().filter(|term| term.is_measuring() != is_measuring).for_each(|&term| work[term] = 0.0);
            Sample { work, ms: times[usize::from(!is_measuring)], frame_ms: times.iter().sum() }
        };
        (work[Term::Frame] > 0.0).then(|| [true, false].map(part))
    };
    Ok(rounds[0].iter().zip(&rounds[1]).filter_map(least).collect())
}
