//! Where layers have nothing to do, where they cannot help, and when the machine gets busy.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use sprightly_authoring::Scene;
use sprightly_regulator::PolicyKind;

use super::{Bench, Runner, median, print_table, short_name};
use crate::clock::ClockKind;
use crate::error::Result;
use crate::input;
use crate::record::TOLERANCE;
use crate::studio::Studio;

/// Everything tumbles too fast for any image to serve twice.
const TUMBLING: &str = "
camera: {position: [0, 0, 9]}
nodes: [{shape: {knot: {detail: 24}}, grid: {count: [9, 5, 1], spacing: 1.4}, spin: [900, 700, 500]}]";
const LIGHT: &str = "
camera: {position: [0, 2, 6], orbit: {radius: 1}}
nodes: [{shape: plane, scale: 30}, {shape: box, position: [0, 0.5, 0], grid: {count: [3, 1, 2]}, spin: [0, 40, 0]}]";
const FRAMES: u32 = 40;

pub fn run(bench: &Bench) -> Result<()> {
    let (mut stills, mut steps) = (Vec::new(), Vec::new());
    for name in &bench.scenes {
        let studio = bench.studio(input::scene(name)?, ClockKind::Wall)?;
        let (scene, direct_ms) = (short_name(&studio.clip.scene), studio.direct_ms()?);
        let mut runner = Runner::new(&studio, PolicyKind::lookahead().name, 25.0, direct_ms)?;
        let pairs = (0..FRAMES)
            .map(|_| Ok((runner.step(0.0)?.wall_ms, copy_ms(bench, &runner)?)))
            .collect::<Result<Vec<_>>>()?;
        let (still, copy): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        stills.push([scene.clone(), format!("{:.2}", median(still)), format!("{:.2}", median(copy))]);
        let (slowdown, recovery) = step_in_load(&studio, direct_ms)?;
        steps.push([
            scene,
            format!("{slowdown:.1}x"),
            recovery.map_or(format!("over {FRAMES}"), |frames| frames.to_string()),
        ]);
    }
    print_table("Time standing still", ["scene", "frame ms", "one full-screen copy, ms"], stills)?;
    print_table(
        "Other work starts on every core, at a budget of 50%",
        ["scene", "worst frame", "frames until on time"],
        steps,
    )?;

    let mut rows = Vec::new();
    for (name, yaml) in [("nothing to reuse", TUMBLING), ("too light to need it", LIGHT)] {
        let studio = bench.studio(Scene::from_yaml(name, yaml)?, ClockKind::Wall)?;
        // A tight budget would make this easy.
        let mut runners = ["direct", PolicyKind::lookahead().name]
            .map(|policy| Runner::new(&studio, policy, 1000.0, studio.direct_ms()?))
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        let mut times = [Vec::new(), Vec::new()];
        for index in 0..FRAMES {
            for (runner, times) in runners.iter_mut().zip(&mut times) {
                times.push(runner.step(studio.clip.time_of(index))?.wall_ms);
            }
        }
        let [direct, ours] = times.map(median);
        rows.push([name.into(), format!("{direct:.1}"), format!("{ours:.1}"), format!("{:.2}", ours / direct)]);
    }
    print_table("With no limit to the budget", ["scene", "direct ms", "default policy ms", "ratio"], rows)
}

fn copy_ms(bench: &Bench, runner: &Runner) -> Result<f64> {
    let (gpu, source) = (&bench.gpu, runner.simulator.renderer.picture().texture());
    let target = gpu.texture(bench.args.size, 1, source.format(), wgpu::TextureUsages::COPY_DST);
    let copy = || {
        let start = Instant::now();
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_texture(source.as_image_copy(), target.as_image_copy(), source.size());
        gpu.queue.submit([encoder.finish()]);
        gpu.wait().map(|()| start.elapsed().as_secs_f64() * 1e3)
    };
    // The first copy faults the target's memory in.
    copy()?;
    Ok(copy()?)
}

/// The worst frame against the budget, and the frames until five in a row are on time.
fn step_in_load(studio: &Studio, direct_ms: f64) -> Result<(f64, Option<usize>)> {
    let mut runner = Runner::new(studio, PolicyKind::lookahead().name, 50.0, direct_ms)?;
    let budget_ms = runner.simulator.budget_ms;
    let mut share = |index| runner.step(studio.clip.time_of(index)).map(|frame| frame.wall_ms / budget_ms);
    (0..FRAMES / 2).try_for_each(|index| share(index).map(drop))?;
    let done = AtomicBool::new(false);
    let shares = std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    std::hint::spin_loop()
                }
            });
        }
        let shares: Result<Vec<_>> = (FRAMES / 2..FRAMES / 2 + FRAMES).map(share).collect();
        done.store(true, Ordering::Relaxed);
        shares
    })?;
    Ok((
        shares.iter().copied().fold(0.0, f64::max),
        shares.windows(5).position(|five| five.iter().all(|&share| share <= TOLERANCE)),
    ))
}
