//! Which movers' shadows are left out of a key frame, and cast anew on it and on each of its warps.

use super::ageing::{Life, period};
use super::{MOST_WARPING, Trial};
use crate::menu::Frame;

/// A shadow that lags comes off its caster and jumps back with each key frame, and so counts for this many times its loss.
const SALIENCE: f64 = 3.0;

/// Adds those that are worth their time to a key frame with this life, the last having lasted `age` frames. Returns what
/// they add to each warp.
pub(super) fn choose(frame: &Frame, mut life: Life, age: u32, trial: &mut Trial) -> f64 {
    let (budget_ms, bare) = (frame.budget_ms, life);
    for (place, shadow) in frame.engine.object_shadows().into_iter().enumerate() {
        let felt = frame.stakes[shadow.index] / frame.sprites[shadow.index].area.max(f64::MIN_POSITIVE);
        let mean_age = (period(life.key_ms, life.upkeep_ms, budget_ms) - 1.0) / 2.0;
        let lagging = SALIENCE * felt * (shadow.slip * mean_age / f64::from(age.max(1)) - shadow.error);
        let once_ms = if trial.plan.object_shadows.is_empty() { shadow.key_ms } else { 0.0 };
        let with =
            Life { key_ms: life.key_ms + once_ms + shadow.cost_ms, upkeep_ms: life.upkeep_ms + shadow.cost_ms, ..life };
        if with.upkeep_ms < MOST_WARPING * budget_ms && with.loss(budget_ms) < life.loss(budget_ms) + lagging {
            life = with;
            trial.plan.object_shadows.push(place);
        }
    }
    trial.plan.cost_ms += life.key_ms - bare.key_ms;
    life.upkeep_ms - bare.upkeep_ms
}
