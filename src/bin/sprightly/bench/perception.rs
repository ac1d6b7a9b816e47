//! What each way of spending less where nobody looks costs or saves, on the scene that shows it.

use std::path::Path;
use std::time::Instant;

use sprightly_authoring::{Collisions, Scene};
use sprightly_compositor::{Saliency, Tracking};
use sprightly_perception::Flip;

use super::{Bench, Runner, print_table};
use crate::clock::ClockKind;
use crate::error::Result;
use crate::input;

/// One cycle of refresh rate modulation.
const FRAMES: u32 = 12;

fn timed<T>(total_ms: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total_ms += start.elapsed().as_secs_f64() * 1e3;
    result
}

pub fn run(bench: &Bench) -> Result<()> {
    let row = |what: &str, against: &str, [ours, other]: [f64; 2]| {
        [what.into(), format!("{ours:.2}"), against.into(), format!("{other:.2}"), format!("{:.1}x", other / ours)]
    };
    let rows = vec![
        row("a 64x64 saliency map of aquarium", "direct", tracking(bench)?),
        row("rrm on whitted", "direct", modulation(bench)?),
        row("perceptual collisions in marbles", "exact", collisions()?),
    ];
    print_table("Mean times a frame", ["what", "ms", "against", "ms", "ratio"], rows)?;
    points(bench)
}

fn tracking(bench: &Bench) -> Result<[f64; 2]> {
    let studio = bench.studio(input::scene(Path::new("aquarium"))?, ClockKind::Wall)?;
    let (mut direct, mut saliency) = (Runner::new(&studio, "direct", 100.0, 1.0)?, Saliency::new(&bench.gpu, 64));
    let mut map_ms = [0.0; 2];
    for index in 0..=FRAMES {
        let pose = direct.step(studio.clip.time_of(index))?.pose;
        let measured = direct.simulator.compositor.measure(&pose, Tracking::Off);
        // The first map compiles its pipelines.
        timed(&mut map_ms[usize::from(index > 0)], || {
            saliency.of_frame(&mut direct.simulator.renderer, &measured, true, true)
        })?;
    }
    Ok([map_ms[1] / f64::from(FRAMES), direct.totals.wall_ms_mean])
}

fn modulation(bench: &Bench) -> Result<[f64; 2]> {
    let studio = bench.studio(input::scene(Path::new("whitted"))?, ClockKind::Wall)?;
    let mut runners = [Runner::new(&studio, "rrm", 100.0, 1.0)?, Runner::new(&studio, "direct", 100.0, 1.0)?];
    for index in 0..=FRAMES {
        runners.iter_mut().try_for_each(|runner| runner.step(studio.clip.time_of(index)).map(drop))?;
    }
    Ok(runners.map(|runner| runner.totals.wall_ms_mean))
}

fn collisions() -> Result<[f64; 2]> {
    let mut scenes = [(); 2].map(|()| input::scene(Path::new("marbles"))).into_iter().collect::<Result<Vec<_>>>()?;
    scenes[1].set_collisions(Collisions::Exact);
    let (frames, mut totals) = (scenes[0].frames(), [0.0; 2]);
    // The first pose builds the colliders.
    scenes.iter().for_each(|scene| drop(scene.pose(0.0)));
    for frame in 1..=frames {
        for (scene, total) in scenes.iter().zip(&mut totals) {
            timed(total, || scene.pose((f64::from(frame) / scene.fps) as f32));
        }
    }
    Ok(totals.map(|total| total / f64::from(frames)))
}

fn points(bench: &Bench) -> Result<()> {
    let draw = |points: &str| -> Result<_> {
        let yaml = format!(
            "camera: {{position: [0, 0, 1.5]}}\nnodes: [{{shape: {{lathe: {{detail: 128}}}}, points: {{count: 40000, {points}}},
  material: {{texture: {{pattern: spots, count: 12, colors: ['#e8dcc0', '#305080']}}}}}}]"
        );
        let studio = bench.studio(Scene::from_yaml("vase", &yaml)?, ClockKind::Model)?;
        let mut runner = Runner::new(&studio, "direct", 100.0, 1.0)?;
        runner.step(0.0)?;
        Ok((studio.sprites().points(), runner.simulator.renderer.read()?))
    };
    let (all, masked) = (draw("masking: false")?, draw("masking: true")?);
    let uniform = draw(&format!("masking: false, density: {}", masked.0.0 as f64 / masked.0.1 as f64))?;
    let reference = Flip::new(&all.1);
    let rows = [("by masking", masked), ("uniform", uniform)].map(|(name, ((kept, sampled), picture))| {
        let flip = reference.errors(&picture).map_or(f64::NAN, |errors| errors.mean());
        [
            name.into(),
            kept.to_string(),
            format!("{:.0}%", 100.0 - 100.0 * kept as f64 / sampled as f64),
            format!("{flip:.5}"),
        ]
    });
    print_table("A textured vase of 40000 points", ["thinning", "points", "fewer", "FLIP against all"], rows.into())
}
