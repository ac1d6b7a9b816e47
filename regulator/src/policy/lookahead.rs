//! Values a render over the frames that it will serve.
//!
//! The budget is given a price in loss per millisecond. At that price each sprite has a best
//! routine (a quality and a refresh period, or drawing), with a mean cost per frame. An image is
//! worth what it saves against that routine before it is due. The idea is that of the Whittle
//! index in Tripathi and Modiano, "A Whittle Index Approach to Minimizing Functions of Age of
//! Information" (2019), with a choice of quality added.

use super::Policy;
use crate::knapsack::Solver;
use crate::menu::Frame;
use crate::shortlist::Shortlists;
use crate::{Action, Offer, Plan};

/// Motion in the past says little about more than a second ahead.
const HORIZON_FRAMES: f64 = 60.0;
/// The range in which the price is sought, in loss per millisecond.
const PRICES: (f64, f64) = (1e-12, 1e3);

pub(super) struct Lookahead {
    price: f64,
    shortlists: Shortlists,
}

impl Default for Lookahead {
    fn default() -> Self {
        Self { price: 1e-4, shortlists: Shortlists::default() }
    }
}

impl Policy for Lookahead {
    fn plan(&mut self, frame: &Frame) -> Plan {
        let menus = self.shortlists.menus(frame, true);
        let outlooks: Vec<_> = frame.indices().map(|index| Outlook::new(frame, index, &menus[index])).collect();
        let demand_ms = |price| outlooks.iter().map(|outlook| outlook.routine(price).spend_ms).sum::<f64>();
        self.price = clearing_price(self.price, |price| demand_ms(price) <= frame.spendable_ms());

        let due: Vec<_> = outlooks.iter().map(|outlook| outlook.due_at(self.price)).collect();
        let value = |index: usize, offer: &Offer| {
            // The snap back into place comes sooner or later whatever is done, so it decides nothing.
            let now = frame.urgent_loss(index, offer) - offer.refresh_jump;
            now - outlooks[index].savings(offer, due[index])
        };
        frame.plan_by_worth(&frame.choose(&menus, value, |knapsack| Solver::Greedy.solve(knapsack)))
    }
}

/// The lowest price at which the routines fit, found to within 5% near the last one.
fn clearing_price(last: f64, fits: impl Fn(f64) -> bool) -> f64 {
    let mut high = last;
    while high < PRICES.1 && !fits(high) {
        high *= 2.0;
    }
    let mut low = high / 2.0;
    while low > PRICES.0 && fits(low) {
        (high, low) = (low, low / 2.0);
    }
    for _ in 0..4 {
        let middle = (low * high).sqrt();
        *(if fits(middle) { &mut high } else { &mut low }) = middle;
    }
    high.max(PRICES.0)
}

/// One sprite's future, in expected loss.
struct Outlook<'a> {
    menu: &'a [Offer],
    warp_ms: f64,
    blur: f64,
    growth: f64,
    cached_life: f64,
    fresh_life: f64,
}

/// The means per frame of repeating one action at its best period.
struct Routine {
    spend_ms: f64,
    loss: f64,
}

impl<'a> Outlook<'a> {
    fn new(frame: &Frame, index: usize, menu: &'a [Offer]) -> Self {
        let sprite = &frame.sprites[index];
        let loss = |errors| frame.stakes[index] * frame.settings.weights.error(errors, sprite.contrast);
        // With no image to warp, the cheapest render is the nearest thing to the cost of a warp.
        let cached = menu.iter().filter(|offer| !matches!(offer.action, Action::Draw(_)));
        let cheapest_ms = cached.map(|offer| offer.cost_ms).reduce(f64::min).unwrap_or(0.0);
        Self {
            menu,
            warp_ms: sprite.drift.warp_ms.unwrap_or(cheapest_ms).min(cheapest_ms),
            blur: loss(&sprite.drift.once),
            growth: loss(&sprite.drift.per_frame),
            cached_life: sprite.drift.cached_life.clamp(0.0, HORIZON_FRAMES).floor(),
            fresh_life: sprite.drift.fresh_life.clamp(0.0, HORIZON_FRAMES).floor(),
        }
    }

    fn routine(&self, price: f64) -> Routine {
        let repeat = |offer: &Offer| match offer.action {
            Action::Render(_) => {
                let render_ms = offer.cost_ms - self.warp_ms;
                // The period that balances the price of a render against the loss between renders.
                let outlay = (price * render_ms - self.blur).max(0.0);
                let period =
                    (2.0 * outlay / self.growth.max(f64::MIN_POSITIVE)).sqrt().clamp(1.0, self.fresh_life + 1.0);
                let staleness = (period - 1.0) * (self.blur / period + self.growth / 2.0);
                Some(Routine { spend_ms: self.warp_ms + render_ms / period, loss: offer.standing_loss + staleness })
            }
            Action::Draw(_) => Some(Routine { spend_ms: offer.cost_ms, loss: offer.standing_loss }),
            _ => None,
        };
        let total = |routine: &Routine| routine.loss + price * routine.spend_ms;
        let best = self.menu.iter().filter_map(repeat).min_by(|a, b| total(a).total_cmp(&total(b)));
        best.unwrap_or(Routine { spend_ms: 0.0, loss: 0.0 })
    }

    /// The loss at which warping an image stops being better than starting the routine again.
    fn due_at(&self, price: f64) -> f64 {
        let routine = self.routine(price);
        routine.loss + price * (routine.spend_ms - self.warp_ms)
    }

    /// What the image left by an action saves in later frames: a falling arithmetic series.
    fn savings(&self, offer: &Offer, due_at: f64) -> f64 {
        let (loss, life) = match offer.action {
            Action::Warp => (offer.standing_loss, self.cached_life),
            Action::Render(_) => (offer.standing_loss + self.blur, self.fresh_life),
            _ => return 0.0,
        };
        let headroom = (due_at - loss).max(0.0);
        let frames = (headroom / self.growth.max(f64::MIN_POSITIVE)).floor().min(life);
        frames * (headroom - self.growth * (frames + 1.0) / 2.0)
    }
}
