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
use crate::table::SpriteTable;
use crate::{Action, Offer, Plan};

/// Motion in the past says little about more than a second ahead.
const HORIZON_FRAMES: f64 = 60.0;
/// The range in which the price is sought, in loss per millisecond.
const PRICES: (f64, f64) = (1e-12, 1e3);

/// A sprite whose loss is below this share of what makes it due is warped with no look at its options.
const FAR_FROM_DUE: f64 = 0.6;
/// It is still looked at once in this many frames.
const LOOK_EVERY: u64 = 8;

/// Among so few sprites, what the greedy plan leaves unspent is worth a short search.
const FEW_SPRITES: usize = 256;
const SEARCH_STEPS: u64 = 10_000;

pub(super) struct Lookahead {
    price: f64,
    shortlists: Shortlists,
    verdicts: SpriteTable<Verdict>,
}

/// What the last look at a sprite found.
#[derive(Clone, Copy, Default)]
struct Verdict {
    price: f64,
    due_at: f64,
    /// What its routine spends in a frame, beyond warping.
    render_ms: f64,
    /// Its routine is to cache it.
    caches: bool,
    /// The loss of the draw that it had to make do with, as there was no room for its routine's render.
    stopgap: f64,
}

impl Default for Lookahead {
    fn default() -> Self {
        Self { price: 1e-4, shortlists: Shortlists::default(), verdicts: SpriteTable::default() }
    }
}

impl Policy for Lookahead {
    fn plan(&mut self, frame: &Frame) -> Plan {
        // Nothing can improve on exact images, and an engine may get the same picture for nothing.
        let exact = |index| frame.offer(index, Action::Warp).filter(|warp| warp.loss() == 0.0);
        let kept = frame.indices().map(exact).collect::<Option<Vec<_>>>();
        let plan = kept.map_or_else(|| self.plan_with(frame, true), |kept| frame.plan_by_worth(&kept));
        // Drawing a sprite can cost less than warping it, so a plan that does not fit needs a look at all.
        if plan.cost_ms > frame.budget_ms { self.plan_with(frame, false) } else { plan }
    }
}

impl Lookahead {
    /// The warp of a sprite that is far from due, and what its routine spends at a price of 1.
    fn resting(&self, frame: &Frame, index: usize) -> Option<(Offer, f64)> {
        let verdict = self.verdicts.get(frame.sprites[index].id);
        let warp =
            frame.offer(index, Action::Warp).filter(|_| verdict.price > 0.0 && !frame.is_turn_of(index, LOOK_EVERY))?;
        let due_at = verdict.due_at * (self.price / verdict.price).min(1.0);
        let rests =
            frame.urgent_loss(index, &warp) <= FAR_FROM_DUE * due_at.max(0.0) && (due_at > 0.0 || warp.loss() == 0.0);
        // The best period grows with the root of the price.
        rests.then_some((warp, verdict.render_ms * verdict.price.sqrt()))
    }

    fn plan_with(&mut self, frame: &Frame, may_rest: bool) -> Plan {
        let (mut menus, mut awake) = (Vec::with_capacity(frame.sprites.len()), Vec::new());
        let (mut resting_warps_ms, mut resting_renders) = (0.0, 0.0);
        for index in frame.indices() {
            if let Some((warp, renders)) = self.resting(frame, index).filter(|_| may_rest) {
                (resting_warps_ms, resting_renders) = (resting_warps_ms + warp.cost_ms, resting_renders + renders);
                menus.push(vec![warp]);
            } else {
                awake.push(index);
                menus.push(self.shortlists.menu(frame, index, true));
            }
        }
        let outlooks: Vec<_> = awake.iter().map(|&index| Outlook::new(frame, index, &menus[index])).collect();
        let demand_ms = |price: f64| {
            resting_warps_ms
                + resting_renders / price.sqrt()
                + outlooks.iter().map(|outlook| outlook.routine(price).spend_ms).sum::<f64>()
        };
        let spendable_ms = frame.spendable_ms();
        self.price = clearing_price(self.price, |price| demand_ms(price) <= spendable_ms);

        let mut looked_at = vec![None; menus.len()];
        for (&index, outlook) in awake.iter().zip(&outlooks) {
            let verdict = self.verdicts.entry(frame.sprites[index].id, frame.number);
            *verdict = Verdict { stopgap: verdict.stopgap, ..outlook.verdict(self.price) };
            looked_at[index] = Some((outlook, *verdict));
        }
        let value = |index: usize, offer: &Offer| {
            // The snap back into place comes sooner or later whatever is done, so it decides nothing.
            looked_at[index].map_or(0.0, |(outlook, verdict)| {
                // The price assumes that routines are under way. Until then, an image also saves the stopgap.
                let due_at = verdict.due_at.max(if offer.action == Action::Warp { 0.0 } else { verdict.stopgap });
                frame.urgent_loss(index, offer) - offer.refresh_jump - outlook.savings(offer, due_at)
            })
        };
        let solver =
            if awake.len() <= FEW_SPRITES { Solver::Exact { work_limit: SEARCH_STEPS } } else { Solver::Greedy };
        let chosen = frame.choose(&menus, value, |knapsack| solver.solve(knapsack));
        for index in awake {
            let verdict = self.verdicts.entry(frame.sprites[index].id, frame.number);
            let makes_do = verdict.caches && matches!(chosen[index].action, Action::Draw(_));
            verdict.stopgap = if makes_do { chosen[index].standing_loss } else { 0.0 };
        }
        frame.plan_by_worth(&chosen)
    }
}

/// The lowest price at which the routines fit, found to within 10% near the last one.
fn clearing_price(last: f64, fits: impl Fn(f64) -> bool) -> f64 {
    let mut high = last;
    while high < PRICES.1 && !fits(high) {
        high *= 2.0;
    }
    let mut low = high / 2.0;
    while low > PRICES.0 && fits(low) {
        (high, low) = (low, low / 2.0);
    }
    for _ in 0..3 {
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
    caches: bool,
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
                Some(Routine {
                    spend_ms: self.warp_ms + render_ms / period,
                    loss: offer.standing_loss + staleness,
                    caches: period > 1.0,
                })
            }
            Action::Draw(_) => Some(Routine { spend_ms: offer.cost_ms, loss: offer.standing_loss, caches: false }),
            _ => None,
        };
        let total = |routine: &Routine| routine.loss + price * routine.spend_ms;
        let best = self.menu.iter().filter_map(repeat).min_by(|a, b| total(a).total_cmp(&total(b)));
        best.unwrap_or(Routine { spend_ms: 0.0, loss: 0.0, caches: false })
    }

    fn verdict(&self, price: f64) -> Verdict {
        let routine = self.routine(price);
        let render_ms = routine.spend_ms - self.warp_ms;
        // Past this loss, warping an image is worse than starting the routine again.
        Verdict {
            price,
            due_at: routine.loss + price * render_ms,
            render_ms: render_ms.max(0.0),
            caches: routine.caches,
            stopgap: 0.0,
        }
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
