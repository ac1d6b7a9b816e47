//! What a frame costs: by a device's profile, or by the time that it really took.

mod fit;
mod profile;
mod wall;

pub use fit::{Sample, fit};
pub use profile::{load_profile, profile_json};
use serde::{Deserialize, Serialize};
use sprightly_compositor::{Profile, Work};
use wall::WallClock;

/// What a frame's cost is measured by.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[serde(rename_all = "lowercase")]
pub enum ClockKind {
    /// Prices work from a device profile, so that a run is repeatable.
    Model,
    /// Real time, with all overhead.
    Wall,
}

/// How long a frame really took.
#[derive(Clone, Copy)]
pub struct Timing {
    /// On the CPU, until the plan.
    pub measure_ms: f64,
    pub regulate_ms: f64,
    /// From the plan until the GPU had finished.
    pub draw_ms: f64,
    /// The part of that spent filling the cache, if the GPU says.
    pub cache_ms: Option<f64>,
}

impl Timing {
    pub fn total_ms(&self) -> f64 {
        self.measure_ms + self.regulate_ms + self.draw_ms
    }
}

pub enum Clock {
    Model(Box<Profile>),
    Wall(Box<WallClock>),
}

impl Clock {
    pub fn new(kind: ClockKind, profile: Profile) -> Self {
        match kind {
            ClockKind::Model => Self::Model(Box::new(profile)),
            ClockKind::Wall => Self::Wall(Box::new(WallClock::new(profile))),
        }
    }

    /// The prices for a frame whose sprites took this long to measure.
    pub fn profile(&self, measure_ms: f64, sprites: usize) -> Profile {
        match self {
            Self::Model(profile) => **profile,
            Self::Wall(fitted) => fitted.profile(measure_ms, sprites),
        }
    }

    /// The factor by which a plan stays under the budget.
    pub fn margin(&self) -> f64 {
        match self {
            Self::Model(_) => 1.0,
            Self::Wall(fitted) => fitted.margin(),
        }
    }

    /// The cost of a finished frame, from the work on the cache and on the screen, and the prices that it was planned by.
    pub fn charge(&mut self, quoted: &Profile, work: [Work; 2], timing: Timing, is_warm_up: bool) -> f64 {
        let quoted_ms = work.iter().map(|work| quoted.cost_ms(work)).sum();
        let Self::Wall(fitted) = self else { return quoted_ms };
        fitted.observe(work, timing, quoted_ms, !is_warm_up);
        timing.total_ms()
    }
}
