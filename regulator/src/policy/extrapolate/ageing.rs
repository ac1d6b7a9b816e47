//! How a key frame's loss grows until the next one.

use std::ops::{Mul, Sub};

use crate::menu::Frame;
use crate::{Action, Engine, Errors};

/// The loss of a frame that has stood for long, for each unit of the stakes.
const WORST_HELD: f64 = 0.3;
/// It ages at least this many times as fast as its warp. Only its own forecast levels off, and at speed would be the lower.
const HELD_OVER_WARPED: f64 = 2.0;

/// What a key frame loses, for each unit of the stakes: once it is warped, with each frame of its age, and in the
/// first frame for which it stands still.
#[derive(Clone, Copy)]
pub(super) struct Ageing {
    blur: f64,
    growth: f64,
    pub held: f64,
}

impl Default for Ageing {
    fn default() -> Self {
        Self { blur: 0.015, growth: 0.003, held: 0.1 }
    }
}

/// A look at the last picture.
#[derive(Clone, Copy)]
pub(super) struct Watch<'a> {
    /// The engine that would extrapolate it.
    pub warps: &'a dyn Engine,
    /// Each sprite's in that.
    pub actions: &'a [Action],
    pub age: u32,
    /// What the loss of warping counts for. That of a change of light always counts in full.
    pub weight: f64,
}

impl Ageing {
    /// From how some of its sprites and their shadows would look if it were extrapolated, or left as it is.
    pub fn of(frame: &Frame, watch: Watch, indices: impl Iterator<Item = usize>) -> Self {
        let (mut blur, mut growth, mut held, mut stakes) = (0.0, 0.0, 0.0, f64::MIN_POSITIVE);
        for index in indices {
            let [warped, standing] = [(watch.warps, watch.actions[index]), (frame.engine, Action::Hold)]
                .map(|(engine, action)| engine.quote(index, action).unwrap_or_default().errors);
            let [all, made, resampled, light] = [
                warped,
                warped.degradation(),
                Errors { sampling_px: warped.sampling_px, ..Errors::default() },
                Errors { photometric: warped.photometric, ..Errors::default() },
            ]
            .map(|errors| frame.loss(index, &errors));
            let shadows = frame.engine.shadow_slip(index) * frame.stakes[index]
                / frame.sprites[index].area.max(f64::MIN_POSITIVE);
            blur += watch.weight * resampled;
            growth += watch.weight * (all - made - resampled - light) + light + shadows;
            held += frame.loss(index, &standing) + shadows;
            stakes += frame.stakes[index];
        }
        let per_frame = |sum: f64| sum.max(0.0) / stakes / f64::from(watch.age);
        Self { blur: blur / stakes, growth: per_frame(growth), held: per_frame(held) }
    }

    pub fn is_slower_than(self, other: Self) -> bool {
        self.growth < other.growth
    }

    pub fn midpoint(self, other: Self) -> Self {
        self.with(other, f64::midpoint)
    }

    fn with(self, other: Self, mix: impl Fn(f64, f64) -> f64) -> Self {
        let Self { blur, growth, held } = self;
        Self { blur: mix(blur, other.blur), growth: mix(growth, other.growth), held: mix(held, other.held) }
    }

    /// By how much the last warp of a period loses more than their mean.
    pub fn excess_at_end(self, period: f64) -> f64 {
        self.growth * period / 2.0
    }

    /// The mean over the frames of a period, of which one in `stride` is warped.
    pub fn staleness(self, period: f64, stride: Option<u32>) -> f64 {
        let standing = |frames: f64| {
            let mean_age = (frames / 2.0).max(1.0);
            let levelled = (1.0 - frames.recip()) * mean_age / (self.held.recip() + (mean_age - 1.0) / WORST_HELD);
            levelled.max(HELD_OVER_WARPED * (frames - 1.0) * self.growth / 2.0)
        };
        let Some(stride) = stride.map(f64::from).filter(|&stride| stride < period || stride == 1.0) else {
            return standing(period);
        };
        (period - 1.0) * (self.blur / period + self.growth / 2.0) + standing(stride)
    }
}

impl Mul<f64> for Ageing {
    type Output = Self;

    fn mul(self, times: f64) -> Self {
        self.with(self, |own, _| own * times)
    }
}

/// Never under 0.
impl Sub for Ageing {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.with(other, |all, part| (all - part).max(0.0))
    }
}

/// A key frame and its warps.
#[derive(Clone, Copy)]
pub(super) struct Life {
    pub key_ms: f64,
    pub upkeep_ms: f64,
    /// The loss of the detail, and the ageing times the stakes of what is warped.
    pub standing: f64,
    pub ageing: Ageing,
}

impl Life {
    pub fn new(frame: &Frame, ageing: Ageing, key_ms: f64, upkeep_ms: f64) -> Self {
        Self { key_ms, upkeep_ms, standing: 0.0, ageing: ageing * frame.stakes.iter().sum() }
    }

    pub fn loss(self, budget_ms: f64) -> f64 {
        self.standing + self.ageing.staleness(period(self.key_ms, self.upkeep_ms, budget_ms), Some(1))
    }
}

/// The frames that a key frame serves, if each of the others costs `upkeep_ms`.
pub(super) fn period(key_ms: f64, upkeep_ms: f64, budget_ms: f64) -> f64 {
    ((key_ms - upkeep_ms) / (budget_ms - upkeep_ms)).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_no_speed_is_a_picture_that_stands_forecast_to_beat_its_warp() {
        for (growth, period) in [0.003, 0.03, 0.3].into_iter().flat_map(|growth| [(growth, 2.0), (growth, 8.0)]) {
            let ageing = Ageing { blur: 0.015, growth, held: 0.2 };
            assert!(ageing.staleness(period, None) > ageing.staleness(period, Some(1)), "{growth} {period}");
        }
    }
}
