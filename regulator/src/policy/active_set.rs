//! Which sprites [`lookahead`](super::lookahead) looks at in a frame. The rest go on as they were, so
//! that a crowd costs little more than a quote for each sprite.

use super::outlook::Verdict;
use crate::Offer;
use crate::menu::{CROWD, Frame};
use crate::table::SpriteTable;

/// A look at all sprites gains more than it costs if it fits in this share of the budget and what the last frame
/// left over. Their number then counts only within these bounds.
const LOOK_MS: f64 = 0.012;
const LOOKING_SHARE: f64 = 0.036;
const LEAST_TO_REST: (usize, usize) = (32, 128);
/// Sprites take turns to be looked at, about this many in a frame, each within these bounds of frames.
const TURNS: usize = 32;
const TURN_FRAMES: (usize, usize) = (8, 64);
/// Of the images that are nearly due, the worst are looked at: twice as many as were last made, and these.
const MORE_DUE: usize = 16;

/// A notable stake is this many times the median, and this many at most are notable.
const NOTABLE: f64 = 3.0;
const MOST_NOTABLE: usize = 16;

/// What a frame's plan came to.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub renders: usize,
    pub spare_ms: f64,
}

pub(super) struct ActiveSet {
    /// For each sprite that rests, what it goes on doing.
    pub chosen: Vec<Option<Offer>>,
    pub awake: Vec<usize>,
    /// In a crowd, those of them that are awake only as their images are nearly due. In order.
    pub due: Vec<usize>,
    /// In a crowd, the stake up to which a sprite is just one of it.
    pub ordinary_stake: Option<f64>,
    pub resting_ms: f64,
    /// What the routines of those spend on renders, at a price of 1.
    pub resting_renders: f64,
}

impl ActiveSet {
    pub fn is_due(&self, index: usize) -> bool {
        self.due.binary_search(&index).is_ok()
    }

    pub fn new(frame: &Frame, verdicts: &SpriteTable<Verdict>, price: f64, last: Outcome) -> Self {
        let count = frame.sprites.len();
        let verdict = |index: usize| verdicts.get(frame.sprites[index].id);
        let (mut chosen, mut due) = (vec![None; count], Vec::new());
        let mut ordinary_stake = None;
        let looks = ((LOOKING_SHARE * frame.budget_ms + last.spare_ms) / LOOK_MS) as usize;
        if count > looks.clamp(LEAST_TO_REST.0, LEAST_TO_REST.1) {
            let period = (count / TURNS).clamp(TURN_FRAMES.0, TURN_FRAMES.1) as u64;
            let notable = notable_stake(frame.stakes);
            ordinary_stake = (count > CROWD).then_some(notable);
            for index in
                frame.indices().filter(|&index| !frame.is_turn_of(index, period) && frame.stakes[index] <= notable)
            {
                let verdict = verdict(index);
                let is_checked = count <= CROWD || is_in_this_half(frame, index);
                chosen[index] = frame.going_on(index, verdict.resting, is_checked);
                let checked = chosen[index].as_ref().filter(|_| is_checked);
                due.extend(
                    checked.and_then(|offer| overdue(frame, index, offer, verdict, price)).map(|by| (by, index)),
                );
            }
            let most = 2 * last.renders + MORE_DUE;
            if due.len() > most {
                due.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
            }
            due.truncate(most);
            due.iter().for_each(|&(_, index)| chosen[index] = None);
            make_room(frame, &mut chosen);
        }
        let mut due: Vec<_> = due.into_iter().map(|(_, index)| index).filter(|_| count > CROWD).collect();
        due.sort_unstable();
        let mut active = Self { awake: Vec::new(), due, ordinary_stake, resting_ms: 0.0, resting_renders: 0.0, chosen };
        for (index, offer) in active.chosen.iter().enumerate() {
            let Some(offer) = offer else {
                active.awake.push(index);
                continue;
            };
            active.resting_ms += offer.cost_ms;
            if offer.action.reuses() {
                active.resting_renders += verdict(index).render_ms * verdict(index).price.sqrt();
            }
        }
        active
    }
}

/// The stake past which a sprite stands out from the crowd, and is looked at in every frame.
fn notable_stake(stakes: &[f64]) -> f64 {
    let (count, mut stakes) = (stakes.len(), stakes.to_vec());
    let mut largest = |rank| *stakes.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
    let median = largest(count / 2);
    largest(MOST_NOTABLE).max(NOTABLE * median)
}

/// Half of a crowd is checked for being due in each frame. The ids are mixed, as every other sprite may be a wheel.
fn is_in_this_half(frame: &Frame, index: usize) -> bool {
    u64::from(frame.sprites[index].id.0.wrapping_mul(0x9E37_79B9) >> 31) == frame.number % 2
}

/// How many times its loss passes that at which it may rest, if it does.
fn overdue(frame: &Frame, index: usize, offer: &Offer, verdict: &Verdict, price: f64) -> Option<f64> {
    if !offer.action.reuses() {
        return (verdict.stopgap > 0.0).then_some(f64::INFINITY);
    }
    let lasting = offer.standing_loss * frame.histories[index].urgency();
    let rests_to = (verdict.rests_to * (price / verdict.price).min(1.0).sqrt()).max(0.0);
    // One that has never been judged waits behind those that are known to be due.
    (lasting > rests_to).then(|| if verdict.price > 0.0 { lasting / rests_to } else { lasting / (1.0 + lasting) })
}

/// Wakes those that rest, the dearest first, until the cheapest actions of the others are sure to fit.
fn make_room(frame: &Frame, chosen: &mut [Option<Offer>]) {
    let least_ms = |index: usize| frame.roughest(index).cost_ms.min(frame.fallback(index).cost_ms);
    let needed =
        chosen.iter().enumerate().map(|(index, offer)| offer.map_or_else(|| least_ms(index), |offer| offer.cost_ms));
    let mut short_ms = needed.sum::<f64>() - frame.spendable_ms();
    if short_ms <= 0.0 {
        return;
    }
    let mut resting: Vec<_> =
        chosen.iter().enumerate().filter_map(|(index, offer)| Some((offer.as_ref()?.cost_ms, index))).collect();
    resting.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    for (cost_ms, index) in resting {
        let saved_ms = cost_ms - least_ms(index);
        if saved_ms > 0.0 {
            (chosen[index], short_ms) = (None, short_ms - saved_ms);
        }
        if short_ms <= 0.0 {
            break;
        }
    }
}
