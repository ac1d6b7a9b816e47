//! One run of a sweep, scored against `direct`.

use base64::Engine;
use image::RgbaImage;
use indicatif::ProgressBar;
use sprightly_perception::{Map, flicker, mean_squared_error};
use sprightly_regulator::PolicyKind;

use super::causes::CauseCounter;
use super::history::History;
use super::popping::PopCounter;
use super::reference::{Reference, attention_of};
use super::results::{Run, Scores, Summary, VERSION, Worst};
use super::sweep::Sweep;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::pictures;
use crate::record::Totals;
use crate::simulator::{Cue, Frame, Simulator};
use crate::studio::{Setup, Studio};

/// Bins of the histogram that gives the 95th percentile.
const BINS: usize = 4096;
/// Pictures wait to be scored until they fill this. Scoring empties the processor's caches, and the wall clock would
/// take each slow frame after it as a reason for a wider margin.
const WAITING_BYTES: usize = 128 << 20;

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn add(&mut self, value: f64, weight: f64) {
        self.sum += value * weight;
        self.weight += weight;
    }

    fn get(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}

/// Sums over the scored frames.
#[derive(Default)]
struct Tally {
    flip: Mean,
    histogram: Vec<u64>,
    attended: Mean,
    groups: [Mean; 4],
    squared_error: Mean,
    flicker: Mean,
    judder: Mean,
    /// The means of x, y, x², y² and xy, for expected loss and attention-weighted FLIP.
    moments: [Mean; 5],
    /// The expected loss, and the least that was possible in the same frames.
    losses: [f64; 2],
}

impl Tally {
    fn add(&mut self, loss: f64, errors: &Map, attention: &RgbaImage) {
        self.histogram.resize(BINS, 0);
        let mut attended = Mean::default();
        for (&error, pixel) in errors.values().iter().zip(attention.pixels()) {
            let (group, weight) = attention_of(pixel);
            self.histogram[((error * BINS as f32) as usize).min(BINS - 1)] += 1;
            attended.add(error.into(), weight);
            self.groups.get_mut(usize::from(group)).into_iter().for_each(|mean| mean.add(error.into(), 1.0));
        }
        self.flip.add(errors.mean(), 1.0);
        if let Some(y) = attended.get() {
            self.attended.add(y, 1.0);
            self.moments
                .iter_mut()
                .zip([loss, y, loss * loss, y * y, loss * y])
                .for_each(|(mean, value)| mean.add(value, 1.0));
        }
    }

    fn add_gap(&mut self, frame: &Frame) {
        if let Some(optimum) =
            frame.optimum.filter(|_| !frame.over_budget && !frame.plan.warm_up && !frame.plan.amortized)
        {
            self.losses = [self.losses[0] + frame.expected_loss, self.losses[1] + optimum];
        }
    }

    fn scores(&self) -> Scores {
        let (total, mut below) = (self.histogram.iter().sum::<u64>(), 0);
        let reaches = |count: &u64| {
            below += count;
            20 * below >= 19 * total
        };
        let [x, y, xx, yy, xy] = self.moments.map(|mean| mean.get().unwrap_or(0.0));
        let varies = xx - x * x > 1e-9 * xx && yy - y * y > 1e-9 * yy && self.moments[0].weight >= 3.0;
        let [flip_primary, flip_secondary, flip_critical, flip_background] = self.groups.map(Mean::get);
        Scores {
            flip_mean: self.flip.get().unwrap_or(0.0),
            flip_p95: self.histogram.iter().position(reaches).unwrap_or(0) as f64 / BINS as f64,
            flip_attended: self.attended.get(),
            flip_primary,
            flip_secondary,
            flip_critical,
            flip_background,
            psnr_db: self.squared_error.get().filter(|&error| error > 0.0).map(|error| -10.0 * error.log10()),
            flicker: self.flicker.get(),
            judder: self.judder.get(),
            worst_frame: None,
            flip_worst: None,
            loss_flip_correlation: varies.then(|| (xy - x * y) / ((xx - x * x) * (yy - y * y)).sqrt()),
            optimum_gap: (self.losses[0] > 0.0).then(|| (1.0 - self.losses[1] / self.losses[0]).max(0.0)),
        }
    }
}

/// A frame that is yet to be scored.
struct Taken {
    index: u32,
    expected_loss: f64,
    picture: RgbaImage,
}

struct Scorer<'a> {
    sweep: &'a Sweep,
    reference: &'a mut Reference,
    folder: &'a Folder,
    tally: Tally,
    /// The last picture, and that of `direct`.
    previous: Option<[RgbaImage; 2]>,
    worst: Option<(f64, u32, [RgbaImage; 2], Map)>,
}

impl Scorer<'_> {
    /// Takes the frames in order: those that are scored, and the one before each.
    fn score(&mut self, Taken { index, expected_loss, picture }: Taken, history: &mut History) -> Result<()> {
        let direct = self.reference.picture(self.folder, index)?;
        if self.sweep.is_scored(index) {
            let errors = self.reference.flip(index, &direct, self.sweep.pixels_per_degree()).errors(&picture);
            let errors = errors.ok_or(Error::Failure("a stored frame of `direct` has the wrong size".into()))?;
            self.tally.add(expected_loss, &errors, &self.reference.attention(self.folder, index)?);
            self.tally.squared_error.add(mean_squared_error(&direct, &picture), 1.0);
            if let Some([last_picture, last_direct]) = &self.previous {
                self.tally.flicker.add(flicker([last_direct, &direct], [last_picture, &picture]), 1.0);
                self.tally.judder.add(flicker([last_picture, &picture], [last_direct, &direct]), 1.0);
            }
            let flip = errors.mean();
            history.add_flip(index, flip);
            if self.worst.as_ref().is_none_or(|worst| flip > worst.0) {
                self.worst = Some((flip, index, [picture.clone(), direct.clone()], errors));
            }
        }
        self.previous = Some([picture, direct]);
        Ok(())
    }
}

pub fn run(
    studio: &Studio,
    sweep: &Sweep,
    setup: Setup,
    reference: &mut Reference,
    folder: &Folder,
    progress: &ProgressBar,
) -> Result<Run> {
    let budget_ms = setup.budget.ms(reference.totals().cost_ms_mean);
    let summary = |scores, totals: Totals| Summary {
        pops: sweep.popping.then(Default::default),
        policy: setup.policy.name.into(),
        pipelined: setup.policy.pipelined,
        budget: setup.policy.budgeted.then(|| setup.budget.to_string()),
        budget_ms: setup.policy.budgeted.then_some(budget_ms),
        met_budget: setup.policy.budgeted.then(|| totals.meets(budget_ms)),
        alpha: setup.alpha,
        warp: setup.policy.layered.then(|| setup.warp.name().into()),
        scores,
        totals,
    };
    if setup.policy == PolicyKind::direct() {
        progress.dec_length(studio.clip.frames.into());
        let scores = Scores {
            flip_attended: Some(0.0),
            flicker: Some(0.0),
            judder: Some(0.0),
            flip_worst: Some(0.0),
            ..Scores::default()
        };
        return Ok(Run {
            version: VERSION,
            summary: summary(scores, reference.totals().clone()),
            timeline: reference.timeline().clone(),
            worst: None,
            worst_pops: Vec::new(),
            causes: None,
        });
    }

    progress.set_message(summary(Scores::default(), Totals::default()).label());
    let mut simulator = Simulator::new(studio, setup, budget_ms)?;
    let (mut totals, mut history, mut waiting) = (Totals::default(), History::new(studio), Vec::new());
    let mut scorer = Scorer { sweep, reference, folder, tally: Tally::default(), previous: None, worst: None };
    let (mut pops, mut causes) = (PopCounter::new(sweep.ppd), CauseCounter::default());
    for index in 0..studio.clip.frames {
        let frame = simulator.step(&Cue {
            find_expected: sweep.is_scored(index) && sweep.popping,
            find_optimum: sweep.is_scored(index) && setup.policy.budgeted,
            ..studio.clip.cue(index)
        })?;
        totals.add(&frame, &simulator);
        history.add(index, &frame);
        causes.add(&frame, setup.policy.layered && sweep.is_scored(index));
        progress.inc(1);
        if !sweep.is_scored(index) && !sweep.is_scored(index + 1) {
            continue;
        }
        scorer.tally.add_gap(&frame);
        let picture = simulator.renderer.read()?;
        if sweep.popping {
            pops.add(studio, &mut simulator, &frame, &picture)?;
        }
        let is_full = (waiting.len() + 1) * picture.len() >= WAITING_BYTES;
        waiting.push(Taken { index, expected_loss: frame.expected_loss, picture });
        if is_full {
            waiting.drain(..).try_for_each(|taken| scorer.score(taken, &mut history))?;
        }
    }
    waiting.into_iter().try_for_each(|taken| scorer.score(taken, &mut history))?;

    let Scorer { tally, worst, .. } = scorer;
    let (pops, worst_pops) = pops.finish()?;
    let (flip_worst, worst_frame) = worst.as_ref().map(|worst| (worst.0, worst.1)).unzip();
    let worst = worst.map(|(flip, frame, [picture, direct], errors)| -> Result<_> {
        Ok(Worst {
            frame,
            flip,
            picture: embed(&picture, 93)?,
            direct: embed(&direct, 93)?,
            errors: embed(&pictures::heat_map(&errors), 80)?,
        })
    });
    Ok(Run {
        version: VERSION,
        summary: Summary { pops, ..summary(Scores { flip_worst, worst_frame, ..tally.scores() }, totals) },
        causes: setup.policy.layered.then(|| causes.finish(studio)),
        worst_pops,
        timeline: history.finish(studio),
        worst: worst.transpose()?,
    })
}

/// A JPEG file in base64.
pub fn embed(picture: &RgbaImage, quality: u8) -> Result<String> {
    pictures::jpeg(picture, quality).map(|bytes| base64::engine::general_purpose::STANDARD.encode(bytes))
}
