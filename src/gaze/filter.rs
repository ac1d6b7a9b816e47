//! Classifies and smooths gaze samples, with the thresholds of Lee, Kim and Choi (section 6.2).

use std::collections::VecDeque;

use glam::Vec2;

use super::HOLD_SECONDS;
use super::table::Sample;

/// Speeds are in shares of the screen for each sample of a 60 Hz tracker.
const STEP_SECONDS: f64 = 1.0 / 60.0;
const FIXATION_BELOW: f32 = 0.03;
const SACCADE_ABOVE: f32 = 0.1;
/// A shorter loss of the eye is the tracker's fault, and the look goes on.
const SHORTEST_BLINK_SECONDS: f64 = 0.05;
/// The time constant of the smoothing within a fixation.
const SMOOTHING_SECONDS: f64 = 0.08;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Movement {
    #[default]
    Fixation,
    Drift,
    Saccade,
    /// Or any other loss of the eye.
    Blink,
}

#[derive(Clone, Copy, Debug)]
pub struct Look {
    pub time: f64,
    pub movement: Movement,
    /// Smoothed, in shares of the screen. Through a blink it stays where it was.
    pub point: Option<Vec2>,
}

impl Look {
    /// The point, if the eye is taking it in.
    pub fn dwelling(&self) -> Option<Vec2> {
        self.point.filter(|_| matches!(self.movement, Movement::Fixation | Movement::Drift))
    }
}

#[derive(Default)]
pub struct Filter {
    /// Raw points, back to the first that is a whole step old.
    recent: VecDeque<(f64, Vec2)>,
    smoothed: Option<(f64, Vec2)>,
    movement: Movement,
    last_time: Option<f64>,
}

impl Filter {
    /// `None` for a sample that is older than the one before it.
    pub fn push(&mut self, Sample { time, point }: Sample) -> Option<Look> {
        if self.last_time.is_some_and(|last| time < last) {
            return None;
        }
        self.last_time = Some(time);
        let Some(point) = point else {
            if let Some((_, point)) = self.smoothed.filter(|held| time - held.0 < SHORTEST_BLINK_SECONDS) {
                return Some(Look { time, movement: self.movement, point: Some(point) });
            }
            self.recent.clear();
            return Some(Look {
                time,
                movement: Movement::Blink,
                point: self.smoothed.filter(|held| time - held.0 <= HOLD_SECONDS).map(|held| held.1),
            });
        };
        // Between neighbouring samples of a fast tracker, noise would pass for speed.
        while self.recent.get(1).is_some_and(|next| time - next.0 >= STEP_SECONDS) {
            self.recent.pop_front();
        }
        let speed = self.recent.front().map_or(0.0, |&(then, from)| {
            point.distance(from) * (STEP_SECONDS / (time - then).max(STEP_SECONDS)) as f32
        });
        self.recent.push_back((time, point));
        let movement = if speed < FIXATION_BELOW {
            Movement::Fixation
        } else if speed > SACCADE_ABOVE {
            Movement::Saccade
        } else {
            Movement::Drift
        };
        let steady =
            self.smoothed.filter(|held| movement != Movement::Saccade && held.1.distance(point) <= SACCADE_ABOVE);
        let point =
            steady.map_or(point, |(then, held)| point.lerp(held, (-(time - then) / SMOOTHING_SECONDS).exp() as f32));
        (self.smoothed, self.movement) = (Some((time, point)), movement);
        Some(Look { time, movement, point: Some(point) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_smoothed_a_saccade_is_followed_at_once_and_a_blink_holds_the_point() {
        let mut filter = Filter::default();
        let mut push = |step: u32, x: Option<f32>| {
            filter.push(Sample { time: f64::from(step) / 60.0, point: x.map(|x| Vec2::new(x, 0.5)) }).unwrap()
        };
        let still = (0..30).map(|step| push(step, Some([0.19, 0.21][step as usize % 2]))).last().unwrap();
        assert!(still.movement == Movement::Fixation && (still.point.unwrap().x - 0.2).abs() < 0.002);
        assert_eq!(push(30, None).dwelling(), still.point);
        assert_eq!(push(30, Some(0.26)).movement, Movement::Drift);
        let (jump, blink, gone) = (push(31, Some(0.8)), push(35, None), push(99, None));
        assert_eq!((jump.movement, jump.point, jump.dwelling()), (Movement::Saccade, Some(Vec2::new(0.8, 0.5)), None));
        assert_eq!((blink.movement, blink.point, gone.point), (Movement::Blink, jump.point, None));
    }
}
