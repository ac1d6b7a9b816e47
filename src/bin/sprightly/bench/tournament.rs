//! Runs of one clip that take turns, each scored against `direct`.

use std::collections::HashMap;

use image::RgbaImage;
use sprightly_authoring::Budget;
use sprightly_perception::Flip;
use sprightly_regulator::Group;

use super::{Runner, short_name};
use crate::compare::curve::{Curve, Point};
use crate::compare::scored_frames;
use crate::error::Result;
use crate::simulator::{Cue, Frame};
use crate::studio::Studio;
use crate::terminal;

pub const RIVALS: [&str; 5] = ["frame-skip", "resolution", "lod", "engine", "extrapolate"];
/// Runs take turns of this many frames. In turns of one, each finds its images gone from the processor's
/// caches, which no real frame loop does, and which costs a software adapter 5 ms a frame.
const TURN_FRAMES: u32 = 20;
/// About this many frames are scored, at irregular steps.
const SCORED: u32 = 60;

pub struct Entry {
    pub runner: Runner,
    scores: Vec<Score>,
    /// For every frame: how many have passed since all of it was drawn anew, if it is such a frame or shows one.
    ages: Vec<Option<u32>>,
}

struct Score {
    index: u32,
    flip: f64,
    /// The sum of the FLIP on primary and secondary actors, and their pixels.
    on_actors: [f64; 2],
}

/// A frame of `direct`, and which of its pixels show actors.
struct Truth {
    flip: Flip,
    is_actor: Vec<bool>,
}

pub struct Tournament<'a> {
    studio: &'a Studio,
    direct: Runner,
    pub entries: Vec<Entry>,
    /// The camera goes this many times as fast, to and fro along its path.
    pub camera_speed: f32,
    pub frames: u32,
}

impl<'a> Tournament<'a> {
    pub fn new(studio: &'a Studio, policies: &[&str], percents: &[u8]) -> Result<Self> {
        let entry = |(policy, percent): (&str, u8)| {
            // Each turn sets the budgets.
            Ok(Entry {
                runner: Runner::new(studio, policy, percent.into(), f64::INFINITY)?,
                scores: Vec::new(),
                ages: Vec::new(),
            })
        };
        let grid = policies.iter().flat_map(|&policy| percents.iter().map(move |&percent| (policy, percent)));
        let (entries, direct) = (grid.map(entry).collect::<Result<_>>()?, Runner::new(studio, "direct", 100.0, 1.0)?);
        Ok(Self { studio, direct, entries, camera_speed: 1.0, frames: studio.clip.frames })
    }

    pub fn direct_ms(&self) -> f64 {
        self.direct.totals.wall_ms_mean
    }

    pub fn play(&mut self) -> Result<()> {
        let (clip, speed) = (&self.studio.clip, self.camera_speed);
        let scored = scored_frames(self.frames, Some(self.frames.div_ceil(SCORED)), 0);
        let cue = |index: u32| {
            let length = clip.time_of(clip.scene.frames());
            let time = length - (clip.time_of(index) * speed % (2.0 * length) - length).abs();
            Cue { camera: (speed != 1.0).then(|| clip.scene.pose(time).camera), ..Cue::at(clip.time_of(index)) }
        };
        self.direct.simulator.step(&Cue::default())?;
        let progress = terminal::progress(self.frames.into()).with_message(short_name(&clip.scene));
        for first in (0..self.frames).step_by(TURN_FRAMES as usize) {
            let cues: Vec<_> = (first..self.frames.min(first + TURN_FRAMES)).map(|index| (index, cue(index))).collect();
            let take_turn = |runner: &mut Runner, ages: &mut Vec<_>| -> Result<Vec<(Frame, u32, RgbaImage)>> {
                let mut pictures = Vec::new();
                for (index, cue) in &cues {
                    let frame = runner.step_at(cue)?;
                    ages.push(age_of(&frame, ages.last().copied().flatten()));
                    if scored.contains(index) {
                        pictures.push((frame, *index, runner.simulator.renderer.read()?));
                    }
                }
                Ok(pictures)
            };
            let mut truths = HashMap::new();
            for (frame, index, picture) in take_turn(&mut self.direct, &mut Vec::new())? {
                let items = self.direct.simulator.renderer.items(&frame.measured, clip.size)?;
                let is_actor =
                    |index: usize| matches!(frame.attended.sprites()[index].group, Group::Primary | Group::Secondary);
                let is_actor = items.indices().map(|index| index.is_some_and(is_actor)).collect();
                truths.insert(index, Truth { flip: Flip::new(&picture), is_actor });
            }
            for entry in &mut self.entries {
                // The machine's load moves in the minutes that this takes, and would move the percentages with it.
                entry.runner.simulator.budget_ms =
                    Budget::Percent(entry.runner.percent).ms(self.direct.totals.wall_ms_mean);
                take_turn(&mut entry.runner, &mut entry.ages)?
                    .into_iter()
                    .for_each(|(_, index, picture)| entry.score(index, &truths[&index], &picture));
            }
            progress.inc(cues.len() as u64);
        }
        progress.finish_and_clear();
        Ok(())
    }
}

fn age_of(frame: &Frame, last: Option<u32>) -> Option<u32> {
    if frame.plan.screen.scale().is_none() {
        return last.map(|age| age + 1);
    }
    frame.plan.decisions.iter().all(|decision| decision.action.quality().is_some()).then_some(0)
}

/// What each scored frame's error counts for, and what its pixels do. Key frames are all but exact and their warps worsen
/// with about the root of their age, so a plain mean would turn on which of them happened to be scored. Here key frames,
/// warps and layered frames each count by their share of the clip, and the warps are scaled to its ages.
fn stratified_weights(scored: &[u32], ages: &[Option<u32>]) -> Vec<[f64; 2]> {
    let kind = |index: u32| ages[index as usize].map(|age| age > 0);
    let weight = |index: u32, power: f64| {
        let size = |other: u32| {
            f64::from(kind(other) == kind(index)) * f64::from(ages[other as usize].unwrap_or(0).max(1)).powf(power)
        };
        (0..ages.len() as u32).map(size).sum::<f64>() / scored.iter().copied().map(size).sum::<f64>()
    };
    scored.iter().map(|&index| [weight(index, 0.5), weight(index, 0.0)]).collect()
}

impl Entry {
    fn score(&mut self, index: u32, truth: &Truth, picture: &RgbaImage) {
        let Some(errors) = truth.flip.errors(picture) else { return };
        let on_actors = errors.values().iter().zip(&truth.is_actor).filter(|pixel| *pixel.1);
        let on_actors = on_actors.fold([0.0; 2], |[sum, count], (&error, _)| [sum + f64::from(error), count + 1.0]);
        self.scores.push(Score { index, flip: errors.mean(), on_actors });
    }

    /// Of each score's sum and count.
    fn mean(&self, parts: impl Fn(&Score) -> [f64; 2]) -> f64 {
        let weights = stratified_weights(&self.scores.iter().map(|score| score.index).collect::<Vec<_>>(), &self.ages);
        let total = |part: usize| {
            self.scores.iter().zip(&weights).map(|(score, weight)| weight[part] * parts(score)[part]).sum::<f64>()
        };
        total(0) / total(1)
    }

    pub fn flip(&self) -> f64 {
        self.mean(|score| [score.flip, 1.0])
    }

    /// NaN if none was seen.
    pub fn flip_on_actors(&self) -> f64 {
        self.mean(|score| score.on_actors)
    }
}

/// A curve for each run of `count` entries, by some measure of their error.
pub fn curves(entries: &[Entry], count: usize, error: fn(&Entry) -> f64) -> Vec<Curve> {
    let point = |entry: &Entry| {
        let Runner { percent, totals, .. } = &entry.runner;
        let cost_ms = totals.work_ms_mean.unwrap_or_default();
        Point {
            budget: percent.to_string(),
            cost_ms,
            steady_ms: totals.cost_ms_mean,
            flip: error(entry),
            frames: entry.scores.iter().map(|score| score.flip).collect(),
        }
    };
    let curve = |runs: &[Entry]| {
        let policy = runs[0].runner.policy();
        Curve { name: policy.name.into(), is_layered: policy.layered, points: runs.iter().map(point).collect() }
    };
    entries.chunks(count).map(curve).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_does_not_turn_on_how_many_key_frames_and_old_warps_were_scored() {
        let (ages, flips) = ([0, 1, 2].map(Some).repeat(5), [0.0, 1.0, 2f64.sqrt()]);
        for scored in [[0, 3, 6, 7, 8], [0, 1, 2, 5, 8], [0, 1, 4, 7, 10]] {
            let weights = stratified_weights(&scored, &ages);
            let sum: f64 =
                scored.iter().zip(&weights).map(|(index, weight)| weight[0] * flips[*index as usize % 3]).sum();
            let mean = sum / weights.iter().map(|weight| weight[1]).sum::<f64>();
            assert!((3.0 * mean - flips.iter().sum::<f64>()).abs() < 1e-12, "{scored:?}");
        }
    }
}
