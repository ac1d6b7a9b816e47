//! Each sprite's recent errors (section 6.1).

use std::collections::VecDeque;

use crate::Quality;

/// The error per unit of area at which a lasting fault is half as glaring as it can get.
const HALF_GLARING: f64 = 0.1;
/// Frames for which an error may stand before its urgency starts to grow, and in which that then doubles.
const PATIENCE: f64 = 60.0;
const DOUBLING: f64 = 10.0;
/// Frames for which undoing a change of quality costs extra.
const SETTLING: u32 = 20;
/// How many times a jump counts when it undoes the one before.
const REVERSAL: f64 = 8.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    recent: VecDeque<f64>,
    recent_sum: f64,
    /// The part of the last error that the image was made with, and the part that reuse added.
    degradation: f64,
    staleness: f64,
    /// Frames for which a wrong image has been reused.
    neglect: u32,
    /// The last change of degradation, and the frames since.
    last_change: f64,
    since_change: u32,
    /// The quality of the last image that was cached.
    pub made_at: Quality,
    /// Whether the last frame reused it by a variant, and the error of displacement that this left.
    pub is_shown_by_variant: bool,
    pub displacement: f64,
    /// The last frame finished an image in time slices.
    pub is_replaced: bool,
    /// The last frame drew it straight to the screen.
    pub is_drawn: bool,
}

impl History {
    pub fn recent(&self) -> impl Iterator<Item = f64> + '_ {
        self.recent.iter().copied()
    }

    /// From 0 to 1: how large the error has been over the whole window. One bad frame counts little.
    pub fn wrongness(&self, window: usize) -> f64 {
        let mean = self.recent_sum / window.max(1) as f64;
        mean / (mean + HALF_GLARING)
    }

    /// Grows without bound, so that the least of sprites wins a render in the end.
    pub fn urgency(&self) -> f64 {
        let overdue = f64::from(self.neglect) - PATIENCE;
        if overdue > 0.0 { (overdue / DOUBLING).min(120.0).exp2() } else { 1.0 }
    }

    /// The size of the change of quality if new pixels with this degradation are shown.
    pub fn quality_jump(&self, degradation: f64) -> f64 {
        if self.recent.is_empty() {
            return 0.0;
        }
        let change = degradation - self.degradation;
        let reverses = change * self.last_change < 0.0 && self.since_change < SETTLING;
        change.abs() * if reverses { REVERSAL } else { 1.0 }
    }

    /// The size of the shift if a warped image is now shown by a variant, or the other way round.
    pub fn shift_jump(&self, by_variant: bool, displacement: f64) -> f64 {
        match (self.is_shown_by_variant, by_variant) {
            (false, true) => (self.displacement - displacement).max(0.0),
            (true, false) => REVERSAL * (displacement - self.displacement).max(0.0),
            _ => 0.0,
        }
    }

    /// The size of the step down from a draw to an old image with this error, which undoes the step up.
    pub fn relapse_jump(&self, error: f64) -> f64 {
        REVERSAL * (error - self.degradation).max(0.0)
    }

    /// The size of the snap back into place if new pixels are shown.
    pub fn refresh_jump(&self) -> f64 {
        self.staleness
    }

    /// Going back up is no reversal after a step down that nobody chose.
    pub fn excuse_step_down(&mut self) {
        self.last_change = self.last_change.min(0.0);
    }

    pub fn push(&mut self, error: f64, degradation: f64, reused: bool, window: usize) {
        let change = degradation - self.degradation;
        // The same level's error moves a little with distance; that is not a change of quality.
        let changed = !reused && !self.recent.is_empty() && change.abs() > 0.15 * degradation.max(self.degradation);
        if changed {
            (self.last_change, self.since_change) = (change, 0);
        } else {
            self.since_change = self.since_change.saturating_add(1);
        }
        self.neglect = if reused && error > 0.0 && !self.is_replaced { self.neglect.saturating_add(1) } else { 0 };
        (self.degradation, self.staleness) = (degradation, (error - degradation).max(0.0));
        if self.recent.len() >= window.max(1) {
            self.recent.pop_front();
        }
        self.recent.push_back(error);
        self.recent_sum = self.recent().sum();
    }
}
