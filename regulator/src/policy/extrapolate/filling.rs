//! Which holes of a warp a layered policy draws anew. What they cost puts the next key frame off.

use crate::menu::Frame;
use crate::{Engine, Errors, Hole, Plan};

/// A smear catches the eye, and so counts for this many times its loss.
const SALIENCE: f64 = 5.0;
/// The most that holes take of what would pay for key frames, and the most that they save up, in key frames.
const MOST_SHARE: f64 = 0.5;
const MOST_CREDIT: f64 = 0.5;
/// A near field of this share of the screen tears the picture, wherever the eye is. As it soon passes, it may overdraw
/// the credit by as much as can be saved up. A gap may not, since it grows until the key frame that it puts off.
const TORN_AREA: f64 = 0.02;

#[derive(Default)]
pub(super) struct Filling {
    credit_ms: f64,
    most_credit_ms: f64,
}

impl Filling {
    /// For a frame that leaves `spare_ms` to pay for key frames of `key_ms`.
    pub fn earn(&mut self, spare_ms: f64, key_ms: f64) {
        self.most_credit_ms = MOST_CREDIT * key_ms;
        self.credit_ms = (self.credit_ms + MOST_SHARE * spare_ms).min(self.most_credit_ms);
    }

    /// Adds those to the plan of one of these warps that are worth their time at this price, in loss for each millisecond.
    pub fn add_to(&mut self, plan: &mut Plan, frame: &Frame, warps: &dyn Engine, price: f64) {
        let worth = |hole: &Hole| {
            if hole.near_area > TORN_AREA {
                return f64::INFINITY;
            }
            let losses = hole
                .unseen
                .iter()
                .map(|&(index, visibility)| frame.loss(index, &Errors { visibility, ..Errors::default() }));
            SALIENCE * losses.sum::<f64>() / hole.cost_ms.max(f64::MIN_POSITIVE)
        };
        let mut holes: Vec<_> = warps.holes().iter().map(|hole| (worth(hole), hole.cost_ms)).enumerate().collect();
        holes.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        for (place, (worth, cost_ms)) in holes {
            let overdraft_ms = if worth.is_infinite() { self.most_credit_ms } else { 0.0 };
            if worth > price && cost_ms <= self.credit_ms + overdraft_ms {
                plan.holes.push(place);
                (plan.cost_ms, self.credit_ms) = (plan.cost_ms + cost_ms, self.credit_ms - cost_ms);
            }
        }
        plan.holes.sort_unstable();
    }
}
