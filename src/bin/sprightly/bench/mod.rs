//! `sprightly bench`. Whatever is compared runs interleaved, so that a machine
//! that speeds up or slows down changes no ratio.

mod attention;
mod calibrate;
mod extremes;
mod model;
mod perception;
mod quality;
mod scaling;
mod shadows;
mod speed;
mod tournament;

use std::path::PathBuf;

use sprightly_authoring::{Budget, Scene};
use sprightly_compositor::Gpu;
use sprightly_regulator::PolicyKind;

use crate::cli::{BenchArgs, RunArgs, Section};
use crate::clock::{ClockKind, calibration};
use crate::error::{Error, Result};
use crate::record::Totals;
use crate::simulator::{Cue, Frame, Simulator};
use crate::studio::{Clip, Setup, Studio};
use crate::{input, terminal};

type Measurement = fn(&Bench) -> Result<()>;

struct Bench<'a> {
    args: &'a BenchArgs,
    gpu: Gpu,
    scenes: Vec<PathBuf>,
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let scenes =
        if args.scenes.is_empty() { calibration::SCENES.map(PathBuf::from).to_vec() } else { args.scenes.clone() };
    // A mistake in the last scene should not wait for the others to be measured.
    args.scenes.iter().try_for_each(|name| input::scene(name).map(drop))?;
    let bench = Bench { args, gpu: Gpu::named(args.adapter.name.as_deref())?, scenes };
    if let Some(path) = &args.calibrate {
        return calibrate::run(&bench, path);
    }
    terminal::result(format!(
        "{}; {}x{}, {}, wall clock",
        bench.gpu.name(),
        args.size.x,
        args.size.y,
        args.frames.map_or("whole clips".into(), |frames| format!("{frames} frames"))
    ))?;
    let sections: [(_, Measurement); _] = [
        (Section::Quality, quality::run),
        (Section::Speed, speed::run),
        (Section::Attention, attention::run),
        (Section::Shadows, shadows::run),
        (Section::Model, model::run),
        (Section::Extremes, extremes::run),
        (Section::Scaling, scaling::run),
        (Section::Perception, perception::run),
    ];
    sections
        .iter()
        .filter(|(section, _)| args.only.is_empty() || args.only.contains(section))
        .try_for_each(|(_, run)| run(&bench))
}

impl Bench<'_> {
    fn frames_up_to(&self, most: u32) -> u32 {
        self.args.frames.map_or(most, |frames| frames.min(most))
    }

    fn studio(&self, scene: Scene, clock: ClockKind) -> Result<Studio> {
        self.studio_at(scene, self.args.size, clock)
    }

    fn studio_at(&self, mut scene: Scene, size: glam::UVec2, clock: ClockKind) -> Result<Studio> {
        scene.settings.alpha = self.args.alpha.unwrap_or(scene.settings.alpha);
        // The path is for the scenes that were named, and not for the benchmark's own.
        let is_named = self.scenes.iter().any(|name| *name == scene.name);
        let flags = RunArgs {
            path: if is_named { self.args.path.clone() } else { Default::default() },
            size: Some(size),
            frames: self.args.frames,
            device: self.args.device.clone().filter(|_| clock == ClockKind::Model),
            ..RunArgs::default()
        }
        .options();
        Studio::new(&self.gpu, Clip::new(scene, &flags, clock)?)
    }
}

/// One policy at one budget, among others.
struct Runner {
    percent: f64,
    simulator: Simulator,
    totals: Totals,
}

impl Runner {
    fn new(studio: &Studio, policy: &str, percent: f64, direct_ms: f64) -> Result<Self> {
        let policy = PolicyKind::named(policy).ok_or_else(|| Error::Failure(format!("there is no policy {policy}")))?;
        let setup = Setup {
            policy,
            budget: Budget::Percent(percent),
            ..Setup::new(&studio.clip, &sprightly::Options::default())
        };
        Ok(Self {
            percent,
            simulator: Simulator::new(studio, setup, setup.budget.ms(direct_ms))?,
            totals: Totals::default(),
        })
    }

    fn policy(&self) -> &'static PolicyKind {
        self.simulator.regulator.policy()
    }

    fn step(&mut self, time: f32) -> Result<Frame> {
        self.step_at(&Cue::at(time))
    }

    fn step_at(&mut self, cue: &Cue) -> Result<Frame> {
        let frame = self.simulator.step(cue)?;
        self.totals.add(&frame, &self.simulator);
        Ok(frame)
    }
}

fn short_name(scene: &Scene) -> String {
    std::path::Path::new(&scene.name).file_name().unwrap_or_default().to_string_lossy().into()
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn or_none(value: Option<f64>, digits: usize) -> String {
    value.filter(|value| value.is_finite()).map_or("n/a".into(), |value| format!("{value:.digits$}"))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

fn print_table<const N: usize>(title: &str, heads: [&str; N], rows: Vec<[String; N]>) -> Result<()> {
    let rows: Vec<_> = [heads.map(String::from)].into_iter().chain(rows).map(Vec::from).collect();
    terminal::result(format!("\n{title}\n{}", terminal::table(&rows, 1)))
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::cli::{Cli, Command};

    #[test]
    fn an_alpha_takes_the_place_of_the_scenes_own() {
        let alphas = ["", "--alpha 1"].map(|flag| {
            let line = format!("sprightly bench --size 32x18 {flag}");
            let Some(Command::Bench(args)) = Cli::parse_from(line.split_whitespace()).command else { panic!("{line}") };
            let bench = Bench { args: &args, gpu: Gpu::headless().unwrap(), scenes: Vec::new() };
            let scene = Scene::from_yaml("box", "{attention: {alpha: 0.3}, nodes: [shape: box]}").unwrap();
            let studio = bench.studio(scene, ClockKind::Model).unwrap();
            Runner::new(&studio, "lookahead", 50.0, 1.0).unwrap().simulator.regulator.settings.alpha
        });
        assert_eq!(alphas, [0.3, 1.0]);
    }
}
