//! What a frame costs: by a device's profile, or by the time that it really took.

mod profile;
mod wall;

use clap::ValueEnum;
pub use profile::{load_profile, profile_json};
use serde::{Deserialize, Serialize};
use sprightly_compositor::{Profile, Work};
use sprightly_regulator::Plan;
use wall::WallClock;

/// Sprites that have no image need a little time too.
const LEAST_ROOM: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClockKind {
    /// Prices work from a device profile, so that a run is repeatable
    Model,
    /// Real time, with all overhead
    Wall,
}

/// How long a frame really took.
#[derive(Clone, Copy)]
pub struct Timing {
    /// On the CPU, before and after drawing.
    pub think_ms: f64,
    /// From the plan until the GPU had finished.
    pub draw_ms: f64,
    /// The part of that spent filling the cache, if the GPU says.
    pub cache_ms: Option<f64>,
}

impl Timing {
    pub fn total_ms(&self) -> f64 {
        self.think_ms + self.draw_ms
    }
}

pub enum Clock {
    Model(Profile),
    Wall {
        fitted: Box<WallClock>,
        /// While pictures are paid for by instalments: what the last one took against its quote.
        instalment_rate: Option<f64>,
    },
}

impl Clock {
    pub fn new(kind: ClockKind, profile: Profile) -> Self {
        match kind {
            ClockKind::Model => Self::Model(profile),
            ClockKind::Wall => Self::Wall { fitted: Box::new(WallClock::new(profile)), instalment_rate: None },
        }
    }

    /// The prices for the next frame.
    pub fn profile(&self) -> Profile {
        match self {
            Self::Model(profile) => *profile,
            Self::Wall { fitted, .. } => fitted.profile(),
        }
    }

    /// What a plan may be quoted at. Skipped frames even out their own errors, and need no margin.
    /// Nor does the margin cut into `showing_ms`, the cost of showing the cached images: a frame that may be late is
    /// better than one that is sure to be drawn coarsely.
    pub fn allowance_ms(&self, budget_ms: f64, showing_ms: impl FnOnce() -> f64) -> f64 {
        match self {
            Self::Wall { fitted, instalment_rate: None } => {
                (budget_ms / fitted.margin()).max((LEAST_ROOM * showing_ms()).min(budget_ms))
            }
            _ => budget_ms,
        }
    }

    /// The cost of a finished frame, from the work on the cache and on the screen.
    pub fn charge(&mut self, plan: &Plan, work: [Work; 2], timing: Timing) -> f64 {
        let quoted_ms: f64 = work.iter().map(|work| self.profile().cost_ms(work)).sum();
        let Self::Wall { fitted, instalment_rate } = self else {
            return if plan.amortized { plan.cost_ms } else { quoted_ms };
        };
        if plan.screen != sprightly_regulator::Screen::Held {
            *instalment_rate = plan.amortized.then(|| timing.total_ms() / quoted_ms);
            // The warm-up also pays for the cache's memory, which says nothing about later frames.
            fitted.observe(work, timing, !plan.warm_up);
        }
        instalment_rate.map_or(timing.total_ms(), |rate| plan.cost_ms * rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_yields_to_the_cached_images_but_the_budget_does_not() {
        let clock = Clock::new(ClockKind::Wall, Profile::default());
        let [roomy, tight, short] = [0.0, 80.0, 200.0].map(|showing_ms| clock.allowance_ms(100.0, || showing_ms));
        assert!(roomy < 85.0 && (85.0..100.0).contains(&tight) && short == 100.0, "{roomy} {tight} {short}");
    }
}
