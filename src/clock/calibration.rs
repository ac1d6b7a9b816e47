//! Fits a device's prices to real frames of many kinds, and keeps those of a GPU.

use std::path::Path;

use glam::UVec2;
use sprightly_authoring::{Budget, Scene};
use sprightly_compositor::{Gpu, Profile, Term, Work};
use sprightly_regulator::PolicyKind;

use super::fit::{Sample, fit};
use super::{ClockKind, Device, probes, profile_text};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::simulator::{Cue, Simulator};
use crate::studio::{Clip, Setup, Studio};
use crate::{folder, input, terminal};

/// The built-in scenes that are rasterised.
pub const SCENES: [&str; 5] = ["street", "canyon", "aquarium", "gallery", "marbles"];
pub const SIZE: UVec2 = UVec2::new(1280, 720);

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
pub const MOST_FRAMES: u32 = 6;
/// A shorter time on the CPU says little of its work.
const TIMER_NOISE_MS: f64 = 0.5;

/// A frame's measuring and planning, and its drawing.
type Timed = [Sample; 2];
/// A frame's work, and the times of those two.
type Timing = (Work, [f64; 2]);

/// The frames of some scenes, and then of the probes.
pub struct Calibration(Vec<Vec<Timed>>);

impl Calibration {
    pub fn new(gpu: &Gpu, scenes: &[impl AsRef<Path>], size: UVec2, frames: u32) -> Result<Self> {
        let named = scenes.iter().map(|name| Ok((input::scene(name.as_ref())?, size)));
        let studio = |scene: Result<(Scene, UVec2)>| {
            let (scene, size) = scene?;
            let options = Options { size: Some(size.into()), ..Options::default() };
            Studio::new(gpu, Clip::new(scene, &options, ClockKind::Model)?)
        };
        let studios = named.chain(probes::scenes(size)).map(studio).collect::<Result<Vec<_>>>()?;
        let progress = terminal::progress(2 * studios.len() as u64).with_message("calibrating");
        // The model clock repeats a run exactly. The two rounds lie far apart, so that one busy spell spoils only one.
        let round =
            || studios.iter().map(|studio| time(studio, frames).inspect(|_| progress.inc(1))).collect::<Result<_>>();
        let rounds = [round()?, round()?];
        progress.finish_and_clear();
        Ok(Self::of_rounds(rounds))
    }

    /// The lesser time of each frame gives the ratios between prices, and the mean of all gives the pace.
    fn of_rounds([first, second]: [Vec<Vec<Timing>>; 2]) -> Self {
        let pairs = || first.iter().flatten().zip(second.iter().flatten()).flat_map(|(a, b)| a.1.into_iter().zip(b.1));
        let [mean_ms, least_ms] = [f64::midpoint, f64::min].map(|of| pairs().map(|(a, b)| of(a, b)).sum::<f64>());
        let timed = |((work, first), (_, second)): (&Timing, &Timing)| {
            parts(work, [0, 1].map(|part| first[part].min(second[part]) * mean_ms / least_ms))
        };
        Self(first.iter().zip(&second).map(|(first, second)| first.iter().zip(second).map(timed).collect()).collect())
    }

    fn fit_without(&self, left_out: Option<usize>) -> Profile {
        let kept = self.0.iter().enumerate().filter(|&(scene, _)| Some(scene) != left_out);
        fit(&kept.flat_map(|(_, frames)| frames.as_flattened()).cloned().collect::<Vec<_>>())
    }

    pub fn prices(&self) -> Profile {
        self.fit_without(None)
    }

    /// The relative error of each frame by these prices, and of each scene's frames by those of the rest.
    pub fn errors(&self, prices: &Profile) -> [Vec<f64>; 2] {
        let held_out =
            (0..self.0.len() - probes::COUNT).flat_map(|scene| errors(&self.fit_without(Some(scene)), &self.0[scene]));
        [self.0.iter().flat_map(|frames| errors(prices, frames)).collect(), held_out.collect()]
    }
}

/// The device that an adapter is. It is calibrated the first time, and its profile is kept in the user's cache.
pub fn device_of(gpu: &Gpu) -> Result<Device> {
    let (info, cache) = (gpu.adapter.get_info(), dirs::cache_dir().unwrap_or_else(std::env::temp_dir));
    let calibrate = || Ok(Calibration::new(gpu, &SCENES, SIZE, MOST_FRAMES)?.prices());
    kept_or(&cache.join("sprightly"), &gpu.name(), &format!("{} {}", info.driver, info.driver_info), calibrate)
}

fn kept_or(folder: &Path, adapter: &str, driver: &str, calibrate: impl FnOnce() -> Result<Profile>) -> Result<Device> {
    let key = blake3::hash(format!("{adapter} {driver} {}", Term::ALL.len()).as_bytes()).to_string();
    let path = folder.join(format!("device-{}.yaml", &key[..16]));
    // Runs that start together would time each other, so the rest wait for the first.
    let lock = std::fs::create_dir_all(folder).and_then(|()| std::fs::File::create(path.with_extension("lock")));
    lock.iter().for_each(|lock| _ = lock.lock());
    if path.is_file() {
        return Device::load(&path)
            .map_err(|error| Error::Input(format!("{error}; remove the file to calibrate again")));
    }
    terminal::message(format!(
        "Calibrating the model clock to {adapter}, once; the profile will be {}",
        path.display()
    ));
    let prices = calibrate()?;
    if let Err(error) = folder::write_file(&path, profile_text(&path, &prices, adapter.into()).as_bytes()) {
        terminal::warning(format!("the profile is not kept: {error}"));
    }
    Ok(Device { name: adapter.into(), prices, ..Device::default() })
}

fn errors(profile: &Profile, frames: &[Timed]) -> Vec<f64> {
    let error = |[a, b]: &Timed| (profile.cost_ms(&a.work) + profile.cost_ms(&b.work)) / (a.ms + b.ms) - 1.0;
    frames.iter().map(|parts| error(parts).abs()).collect()
}

fn parts(work: &Work, [think_ms, draw_ms]: [f64; 2]) -> Timed {
    let part = |is_measuring: bool, ms, scale_ms| {
        let mut work = *work;
        Term::ALL.iter().filter(|term| term.is_measuring() != is_measuring).for_each(|&term| work[term] = 0.0);
        Sample { work, ms, scale_ms }
    };
    let frame_ms = think_ms + draw_ms;
    // Measuring is a small part of these frames, and a large one of a level's. So its error counts against itself.
    [part(true, think_ms, frame_ms.min(2.0 * think_ms + TIMER_NOISE_MS)), part(false, draw_ms, frame_ms)]
}

/// The frames that reach the GPU.
fn time(studio: &Studio, frames: u32) -> Result<Vec<Timing>> {
    let (direct_ms, mut timings) = (studio.direct_ms()?, Vec::new());
    for (place, &(policy, percent)) in MIX.iter().enumerate() {
        let Some(policy) = PolicyKind::named(policy) else { continue };
        let setup = Setup { policy, budget: Budget::Percent(percent), ..Setup::new(&studio.clip, &Options::default()) };
        let mut simulator = Simulator::new(studio, setup, setup.budget.ms(direct_ms))?;
        // Each starts at another place in the clip.
        let start = studio.clip.scene.frames() * place as u32 / MIX.len() as u32;
        simulator.step(&Cue::at(studio.clip.time_of(start)))?;
        for index in 1..frames {
            let frame = simulator.step(&Cue::at(studio.clip.time_of(start + index)))?;
            let think_ms = if frame.plan.screen.scale().is_some() { frame.measure_ms + frame.regulate_ms } else { 0.0 };
            timings.push((frame.commands.work(), [think_ms, frame.timed_ms - think_ms]));
        }
    }
    timings.retain(|(work, _)| work[Term::Frame] > 0.0);
    Ok(timings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_spell_in_one_round_moves_the_pace_and_not_the_ratios() {
        let scene = |term: Term, slowdown: f64| {
            let mut work = Work::default();
            work[term] = 10.0 / Profile::default()[term];
            vec![(work, [0.0, 10.0 * slowdown]); 50]
        };
        let round = |slowdown| vec![scene(Term::Triangle, slowdown), scene(Term::TextureTap, 1.0)];
        let prices = Calibration::of_rounds([round(3.0), round(1.0)]).prices();
        for term in [Term::Triangle, Term::TextureTap] {
            assert!((prices[term] / Profile::default()[term] - 1.5).abs() < 0.01, "{prices:?}");
        }
    }

    #[test]
    fn a_gpu_is_calibrated_once_and_again_for_another_driver() {
        let (cache, mut prices, mut times) = (tempfile::tempdir().unwrap(), Profile::default(), 0);
        prices[Term::Triangle] = 1.25e-7;
        for driver in ["1.0", "1.0", "2.0"] {
            let calibrate = || Ok(prices).inspect(|_| times += 1);
            let device = kept_or(&cache.path().join("new"), "Radeon: 7", driver, calibrate).unwrap();
            assert_eq!((device.prices, device.name.as_str()), (prices, "Radeon: 7"));
        }
        assert_eq!(times, 2);
    }

    #[test]
    fn runs_that_start_together_share_one_calibration() {
        let (cache, times) = (tempfile::tempdir().unwrap(), std::sync::Mutex::new(0));
        let calibrate = || {
            std::thread::sleep(std::time::Duration::from_millis(50));
            Ok(Profile::default()).inspect(|_| *times.lock().unwrap() += 1)
        };
        std::thread::scope(|scope| {
            (0..4).for_each(|_| _ = scope.spawn(|| kept_or(cache.path(), "Radeon", "1.0", calibrate).unwrap()))
        });
        assert_eq!(times.into_inner().unwrap(), 1);
    }
}
