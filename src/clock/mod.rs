//! What a frame costs: by a device's profile, or by the time that it really took.

pub mod calibration;
mod device;
mod fit;
mod model;
mod probes;
mod wall;

pub use device::{Device, profile_text};
pub use model::ModelClock;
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
    /// The part of that in which the CPU sent the work, unless it is also the GPU.
    pub submit_ms: Option<f64>,
    /// The part spent filling the cache, if the GPU says.
    pub cache_ms: Option<f64>,
}

impl Timing {
    pub fn total_ms(&self) -> f64 {
        self.measure_ms + self.regulate_ms + self.draw_ms
    }
}

/// What a frame is planned by.
pub struct Prices {
    pub mix: Profile,
    /// Those that it is a mix of, where units work side by side.
    pub units: Vec<Profile>,
}

impl Prices {
    fn of(mix: Profile) -> Self {
        Self { mix, units: Vec::new() }
    }
}

pub enum Clock {
    Model(Box<ModelClock>),
    Wall(Box<WallClock>),
}

impl Clock {
    pub fn new(kind: ClockKind, device: &Device) -> Self {
        match kind {
            ClockKind::Model => Self::Model(Box::new(ModelClock::new(device))),
            ClockKind::Wall => Self::Wall(Box::new(WallClock::new(device.prices))),
        }
    }

    /// For a frame whose sprites took `measure_ms` to measure, and which stays up for `frame_ms`.
    pub fn prices(&self, measure_ms: f64, sprites: usize, frame_ms: f64) -> Prices {
        match self {
            Self::Model(model) => model.prices(frame_ms),
            Self::Wall(fitted) => Prices::of(fitted.profile(measure_ms, sprites)),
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
    pub fn charge(&mut self, quoted: &Prices, work: [Work; 2], timing: Timing, is_warm_up: bool) -> f64 {
        match self {
            Self::Model(model) => model.charge(quoted, work),
            Self::Wall(fitted) => {
                fitted.observe(work, timing, work.iter().map(|work| quoted.mix.cost_ms(work)).sum(), !is_warm_up);
                timing.total_ms()
            }
        }
    }
}
