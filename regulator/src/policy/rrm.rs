//! Refresh rate modulation: the fovea is made anew in every frame, and the periphery a part at a time.

use super::{Policy, unbudgeted};
use crate::menu::Frame;
use crate::{Action, Modulation, Plan, Reason, Screen};

/// The periods among which a budget chooses. Each makes a cycle group that is about square.
const PERIODS: [u16; 14] = [1, 2, 3, 4, 6, 9, 12, 16, 20, 30, 42, 64, 90, 132];

pub(super) struct Rrm {
    follows_budget: bool,
    last: Option<Modulation>,
}

impl Rrm {
    pub fn new(follows_budget: bool) -> Self {
        Self { follows_budget, last: None }
    }
}

/// The gaze, or else the middle of the most attended object.
fn fovea(frame: &Frame) -> [f64; 2] {
    let attended = || {
        let mut objects = std::collections::BTreeMap::new();
        for (sprite, &share) in frame.sprites.iter().zip(frame.probabilities) {
            let [total, x, y] = objects.entry(sprite.object).or_insert([0.0; 3]);
            (*total, *x, *y) = (*total + share, *x + share * sprite.center[0], *y + share * sprite.center[1]);
        }
        objects.into_values().max_by(|a, b| a[0].total_cmp(&b[0])).map(|[total, x, y]| [x / total, y / total])
    };
    frame.settings.gaze.or_else(attended).unwrap_or([0.5; 2])
}

impl Policy for Rrm {
    fn plan(&mut self, frame: &Frame) -> Plan {
        let fovea = fovea(frame).map(|at| at as f32);
        let plan =
            |modulation| frame.uniform(Action::Modulate(modulation), Screen::Modulated(modulation), Reason::Always);
        let with = |period| Modulation { period, phase: 0, fovea };
        let is_offered = frame.indices().all(|index| frame.engine.quote(index, Action::Modulate(with(1))).is_some());
        let Some(last) = self.last.replace(with(1)).filter(|_| is_offered) else {
            // There is no picture to keep yet.
            return Plan { warm_up: frame.number == 0, ..unbudgeted::direct(frame) };
        };
        let fitting = || PERIODS.into_iter().find(|&period| plan(with(period)).cost_ms <= frame.budget_ms);
        let wanted = if self.follows_budget {
            fitting().unwrap_or(PERIODS[PERIODS.len() - 1])
        } else {
            frame.settings.refresh_period.max(1)
        };
        // A cycle runs to its end unless it no longer fits, so that every block has its turn.
        let goes_on = last.phase + 1 < last.period && wanted <= last.period;
        let next = if goes_on { Modulation { phase: last.phase + 1, fovea, ..last } } else { with(wanted) };
        self.last = Some(next);
        plan(next)
    }
}
