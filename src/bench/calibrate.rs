//! Fits a device profile to real frames of many kinds.

use std::path::Path;

use sprightly_compositor::{Profile, Term, Work};

use super::{Bench, Runner, median};
use crate::clock::{ClockKind, profile_json};
use crate::error::Result;
use crate::{folder, input, terminal};

/// Between them these vary every kind of work apart from the others.
const MIX: [(&str, f64); 8] = [
    ("direct", 100.0),
    ("full", 100.0),
    ("lod", 5.0),
    ("lod", 30.0),
    ("resolution", 90.0),
    ("greedy", 25.0),
    ("lookahead", 12.0),
    ("lookahead", 35.0),
];
const MOST_FRAMES: u32 = 12;
/// How strongly a price that the frames say little about stays near the default's ratio to the others.
const PULL: f64 = 0.002;

pub fn run(bench: &Bench, path: &Path) -> Result<()> {
    folder::refuse_input_as_output(path, &bench.scenes)?;
    let (mut samples, mut per_sprite) = (Vec::new(), Vec::new());
    let frames = bench.args.frames.min(MOST_FRAMES);
    let progress = terminal::progress((MIX.len() * bench.scenes.len()) as u64).with_message("calibrating");
    for name in &bench.scenes {
        let studio = bench.studio(input::scene(name)?, ClockKind::Model)?;
        let direct_ms = studio.direct_ms()?;
        let mut runners = MIX
            .iter()
            .map(|&(policy, percent)| Runner::new(&studio, policy, percent, direct_ms))
            .collect::<Result<Vec<_>>>()?;
        for runner in &mut runners {
            for index in 0..frames {
                let frame = runner.step(studio.clip.time_of(index))?;
                let (mut work, think_ms) = (frame.commands.work(), frame.measure_ms + frame.regulate_ms);
                let sprites = std::mem::take(&mut work[Term::Sprite]);
                if index > 0 && sprites > 0.0 && work[Term::Frame] > 0.0 {
                    samples.push((work, frame.wall_ms - think_ms));
                    per_sprite.push(think_ms / sprites);
                }
            }
            progress.inc(1);
        }
    }
    progress.finish_and_clear();
    if samples.is_empty() {
        return Err(crate::error::Error::Input(
            "nothing is visible in these scenes, so there is nothing to calibrate on".into(),
        ));
    }

    let mut profile = fit(&samples);
    profile[Term::Sprite] = median(per_sprite);
    folder::write_file(path, profile_json(&profile, bench.gpu.name()).as_bytes())?;
    let error = median(samples.iter().map(|(work, ms)| (profile.cost_ms(work) / ms - 1.0).abs()).collect());
    terminal::result(format!(
        "Saved {}: it predicts {} frames with a median error of {:.1}%.",
        path.display(),
        samples.len(),
        100.0 * error
    ))
}

/// Least squares of the relative error, with no price below 0, by coordinate descent.
fn fit(samples: &[(Work, f64)]) -> Profile {
    let mut prior = Profile::default();
    let speed = median(samples.iter().map(|(work, ms)| ms / prior.cost_ms(work)).collect());
    Term::ALL.iter().copied().for_each(|term| prior[term] *= speed);
    let mut profile = prior;
    for term in Term::ALL.iter().copied().cycle().take(2000 * Term::ALL.len()) {
        let stiffness = PULL * samples.len() as f64 / 100.0 / prior[term].powi(2);
        let (mut slope, mut curvature) = (stiffness * (profile[term] - prior[term]), stiffness);
        for (work, ms) in samples {
            slope += (profile.cost_ms(work) / ms - 1.0) * work[term] / ms;
            curvature += (work[term] / ms).powi(2);
        }
        profile[term] = (profile[term] - slope / curvature).max(0.0);
    }
    profile
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_recovers_the_prices_of_a_simulated_device() {
        let (mut truth, mut rng) = (Profile::default(), fastrand::Rng::with_seed(2));
        Term::ALL.iter().copied().for_each(|term| truth[term] *= 0.01 * (0.5 + rng.f64()));
        let sample = |_| {
            let mut work = Work::default();
            Term::ALL.iter().copied().for_each(|term| work[term] = rng.f64() / Profile::default()[term]);
            (work, truth.cost_ms(&work))
        };
        let fitted = fit(&(0..100).map(sample).collect::<Vec<_>>());
        assert!(Term::ALL.iter().all(|&term| (fitted[term] / truth[term] - 1.0).abs() < 0.03), "{fitted:?}");
    }
}
