//! Images that are too dear for one frame, and are made over several.
//!
//! Without them, a sprite that costs more than the budget could only ever be remade at a low quality.

use super::outlook::{Outlook, Verdict};
use crate::knapsack::Choice;
use crate::menu::Frame;
use crate::{Action, Drift, Instalment, Offer};

/// An image that would take longer than this is stale when it is done.
const MOST_FRAMES: f64 = 30.0;
/// The share of a frame that is set aside for an image that is due, at the most, and the steps up to that.
const RESERVED_SHARE: f64 = 0.3;
const STEPS: u32 = 4;

/// The frames that an image of this cost would take, if the engine can make it in time.
pub(super) fn lag(frame: &Frame, index: usize, drift: &Drift, cost_ms: f64) -> Option<f64> {
    let frames = cost_ms / (RESERVED_SHARE * frame.spendable_ms());
    (is_in_time(drift, frames) && frame.engine.backlog(index).is_some()).then_some(frames)
}

fn is_in_time(drift: &Drift, frames: f64) -> bool {
    frames < MOST_FRAMES.min(drift.fresh_life / 2.0)
}

/// The sprite whose time-sliced image is most worth a millisecond, with that worth. One that is begun comes first.
pub(super) fn best_bid(
    frame: &Frame,
    awake: &[usize],
    outlooks: &[Outlook],
    verdicts: &[Verdict],
) -> Option<(usize, f64)> {
    let bid = |place: usize| {
        let (index, is_begun) = (awake[place], frame.engine.backlog(awake[place])?.is_begun);
        Some((
            index,
            is_begun,
            outlooks[place].slice_rate(&verdicts[place], frame.histories[index].urgency(), is_begun)?,
        ))
    };
    let bids = (0..awake.len()).filter(|&place| verdicts[place].stages).filter_map(bid);
    bids.max_by(|a, b| a.1.cmp(&b.1).then(a.2.total_cmp(&b.2))).map(|(index, _, rate)| (index, rate))
}

/// An item for the knapsack that sets time aside, where a millisecond is worth `rate`.
pub(super) fn reservation(frame: &Frame, index: usize, rate: f64) -> impl Iterator<Item = Choice> {
    let (left, drift) = (frame.engine.backlog(index).unwrap_or_default(), frame.engine.drift(index));
    let left_ms = f64::from(left.parts) * left.part_ms;
    let most_ms = left_ms.min(RESERVED_SHARE * frame.spendable_ms());
    let is_of_use = move |&cost: &f64| cost == 0.0 || left.is_begun || is_in_time(&drift, left_ms / cost);
    let costs = (0..=STEPS).map(move |step| most_ms * f64::from(step) / f64::from(STEPS));
    costs.filter(is_of_use).map(move |cost| Choice { cost, loss: rate * (most_ms - cost) })
}

/// Spends what a plan leaves over: on the image that is under way, or else on the one that is `due`, or else
/// on the one that would mend the most for its cost. Only the `awake` sprites can begin one.
pub(super) fn choose(
    frame: &Frame,
    chosen: &[Offer],
    awake: impl Iterator<Item = usize>,
    due: Option<usize>,
    spare_ms: f64,
) -> Option<Instalment> {
    let mut best = (0.0, None);
    for index in awake {
        let (Some(backlog), offer) = (frame.engine.backlog(index), &chosen[index]) else { continue };
        // Rounding must not cost a part that was reserved.
        let parts = ((spare_ms / backlog.part_ms + 1e-9) as u32).min(backlog.parts);
        let frames = f64::from(backlog.parts) / f64::from(parts);
        // One that fits in a frame has had its chance in the plan.
        if !backlog.is_begun && (frames <= 1.0 || frames >= MOST_FRAMES) {
            continue;
        }
        let drift = frame.engine.drift(index);
        let mendable = match offer.action {
            Action::Render(_) => offer.standing_loss,
            _ if due == Some(index) => f64::INFINITY,
            action if action.reuses() => frame.lasting_loss(index, offer) - frame.loss(index, &drift.once),
            _ => 0.0,
        };
        let instalment = Some(Instalment { index, parts, cost_ms: f64::from(parts) * backlog.part_ms });
        if backlog.is_begun && (mendable > 0.0 || offer.action.reuses()) {
            return instalment;
        }
        let rate = mendable * frame.histories[index].urgency() / (f64::from(backlog.parts) * backlog.part_ms);
        if frames > 1.0 && is_in_time(&drift, frames) && rate > best.0 {
            best = (rate, instalment);
        }
    }
    best.1
}
