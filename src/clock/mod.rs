//! What a frame costs: by a device's profile, or by the time that it really took.

mod profile;
mod wall;

use clap::ValueEnum;
pub use profile::{load_profile, profile_json};
use serde::{Deserialize, Serialize};
use sprightly_compositor::{Profile, Work};
use sprightly_regulator::Plan;
use wall::WallClock;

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

    /// The factor by which a plan stays under the budget. A policy that only skips frames evens out its own errors.
    pub fn margin(&self, is_layered: bool) -> f64 {
        match self {
            Self::Wall { fitted, instalment_rate } if is_layered || instalment_rate.is_none() => fitted.margin(),
            _ => 1.0,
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
            fitted.observe(work, timing, !plan.warm_up);
        }
        instalment_rate.map_or(timing.total_ms(), |rate| plan.cost_ms * rate)
    }
}
