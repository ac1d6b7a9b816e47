//! One sprite's future, in expected loss, for [`lookahead`](super::lookahead).

use super::time_slicing;
use crate::menu::Frame;
use crate::{Action, Drift, Errors, Offer, Quality, Variant};

/// Motion in the past says little about more than a second ahead.
const HORIZON_FRAMES: f64 = 60.0;

/// The share of the way from young to due for which an image rests.
const FAR_FROM_DUE: f64 = 0.6;

/// What work on an image in time slices is worth against the price, at the least, so that it gets finished.
const COMMITMENT: f64 = 1.5;

/// What the last look at a sprite found.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub price: f64,
    /// Past this loss, reusing an image is worse than starting the routine again.
    pub due_at: f64,
    /// What its routine spends in a frame, beyond reusing.
    pub render_ms: f64,
    /// Up to this lasting loss its image is far from due, and is reused with no look at its options.
    pub rests_to: f64,
    /// Its routine is to cache it.
    pub caches: bool,
    /// And to make its images in time slices.
    pub stages: bool,
    /// The render or the draw that its routine repeats.
    pub renewal: Option<Action>,
    /// The loss of the draw that it had to make do with, as there was no room for its routine's render.
    pub stopgap: f64,
    /// What it does until the next look.
    pub resting: Action,
    /// What the best way to show its image loses against the engine's own warp.
    reuse_loss: f64,
}

impl Default for Verdict {
    fn default() -> Self {
        Self {
            price: 0.0,
            due_at: 0.0,
            render_ms: 0.0,
            rests_to: 0.0,
            caches: false,
            stages: false,
            renewal: None,
            stopgap: 0.0,
            resting: Action::Warp,
            reuse_loss: 0.0,
        }
    }
}

pub(super) struct Outlook<'a> {
    reuses: &'a [Offer],
    renewals: &'a [Offer],
    /// The cost and the loss of the engine's own warp, and the part of that loss that will last.
    warp_ms: f64,
    warp_loss: f64,
    lasting_loss: f64,
    /// Of a plain image, of each variant's, and of the one in the cache.
    plain: Ageing,
    variants: Vec<(Variant, Ageing)>,
    cached: Ageing,
    corrections: Vec<Correction>,
    dearest_ms: f64,
    /// A render at full quality that is dearer than that, as it would turn out in time slices.
    staged: Option<Offer>,
    cached_life: f64,
    fresh_life: f64,
}

/// What an image loses once it is warped and in each frame, and what it adds to the cost of a warp.
#[derive(Clone, Copy)]
struct Ageing {
    blur: f64,
    growth: f64,
    extra_ms: f64,
}

impl Ageing {
    fn with(self, correction: Correction) -> Self {
        Self { growth: self.growth - correction.growth, extra_ms: self.extra_ms + correction.extra_ms, ..self }
    }
}

/// What a variant of reuse takes off the growth of an image's loss and off the cached image's loss, and what it costs.
#[derive(Clone, Copy)]
struct Correction {
    growth: f64,
    loss: f64,
    extra_ms: f64,
    /// The further frames for which it works, on a fresh image and on the cached one.
    lives: [f64; 2],
}

/// The best way to show an image at some price.
#[derive(Clone, Copy)]
struct Reuse {
    action: Action,
    cost_ms: f64,
    /// Against the engine's own warp.
    extra_loss: f64,
}

/// The means per frame of repeating one action at its best period.
#[derive(Default)]
pub(super) struct Routine {
    pub spend_ms: f64,
    loss: f64,
    /// That of its image at the first warp.
    young_loss: f64,
    pub caches: bool,
    stages: bool,
    pub renewal: Option<Action>,
}

fn ageing_of(quality: Quality, variants: &[(Variant, Ageing)]) -> Option<Ageing> {
    variants.iter().find(|(variant, _)| variant.makes(quality)).map(|&(_, ageing)| ageing)
}

impl<'a> Outlook<'a> {
    /// `menu` starts with its reuses. A routine makes no render that costs over `largest_ms` more than the
    /// cheapest, as no frame would have room for it.
    pub fn new(frame: &Frame, index: usize, drift: &Drift, menu: &'a [Offer], largest_ms: f64) -> Self {
        let loss = |errors: &Errors| frame.loss(index, errors);
        let (reuses, renewals) = menu.split_at(menu.iter().take_while(|offer| offer.action.reuses()).count());
        // With no image to warp, the cheapest render is the nearest thing to the cost of a warp.
        let cached = menu.iter().filter(|offer| !matches!(offer.action, Action::Draw(_)));
        let cheapest_ms = cached.map(|offer| offer.cost_ms).reduce(f64::min).unwrap_or(0.0);
        let plain = Ageing { blur: loss(&drift.once), growth: loss(&drift.per_frame), extra_ms: 0.0 };
        let all = frame.engine.variants(index, drift);
        let ageing = |variant: &Variant| Ageing {
            blur: loss(&variant.once),
            growth: loss(&variant.per_frame),
            extra_ms: variant.extra_ms,
        };
        let variants: Vec<_> =
            all.iter().filter(|variant| !variant.action.reuses()).map(|variant| (*variant, ageing(variant))).collect();
        let offered = |action| reuses.iter().find(|offer| offer.action == action).copied();
        let warp = offered(Action::Warp).or_else(|| frame.offer(index, Action::Warp));
        let correction = |&Variant { action, per_frame, life, extra_ms, .. }: &Variant| Correction {
            growth: plain.growth - loss(&per_frame),
            loss: warp.zip(offered(action)).map_or(0.0, |(flat, better)| flat.standing_loss - better.standing_loss),
            extra_ms,
            lives: [life, (life - f64::from(frame.sprites[index].age)).max(0.0)].map(f64::floor),
        };
        let stage = |full: &Offer| {
            let lag = time_slicing::lag(frame, index, drift, full.cost_ms)?;
            Some(Offer { standing_loss: plain.growth * lag, ..*full })
        };
        let is_too_dear =
            |offer: &&Offer| offer.action == Action::Render(Quality::FULL) && offer.cost_ms > cheapest_ms + largest_ms;
        Self {
            staged: renewals.iter().find(is_too_dear).and_then(stage),
            reuses,
            renewals,
            warp_ms: drift.warp_ms.unwrap_or(cheapest_ms).min(cheapest_ms),
            lasting_loss: warp.map_or(0.0, |warp| frame.lasting_loss(index, &warp)),
            warp_loss: warp.map_or(0.0, |warp| warp.standing_loss),
            cached: ageing_of(frame.histories[index].made_at, &variants).unwrap_or(plain),
            corrections: all.iter().filter(|variant| variant.action.reuses()).map(correction).collect(),
            plain,
            variants,
            dearest_ms: cheapest_ms + largest_ms,
            cached_life: drift.cached_life.clamp(0.0, HORIZON_FRAMES).floor(),
            fresh_life: drift.fresh_life.clamp(0.0, HORIZON_FRAMES).floor(),
        }
    }

    pub fn has_image(&self) -> bool {
        !self.reuses.is_empty()
    }

    /// Whether it has an image that this offer would keep, or fail to improve on.
    pub fn is_no_better(&self, offer: &Offer) -> bool {
        offer.action.reuses() || self.has_image() && offer.standing_loss >= self.warp_loss
    }

    fn reuse(&self, price: f64) -> Reuse {
        let total = |offer: &&Offer| offer.standing_loss + price * offer.cost_ms;
        match self.reuses.iter().min_by(|a, b| total(a).total_cmp(&total(b))) {
            Some(&Offer { action, cost_ms, standing_loss, .. }) if action.is_level_of_reuse() => {
                Reuse { action, cost_ms, extra_loss: standing_loss - self.warp_loss }
            }
            best => Reuse {
                action: best.map_or(Action::Warp, |offer| offer.action),
                cost_ms: self.warp_ms,
                extra_loss: 0.0,
            },
        }
    }

    fn ageing(&self, render: &Offer, reuse_loss: f64) -> Ageing {
        let ageing =
            render.action.quality().and_then(|quality| ageing_of(quality, &self.variants)).unwrap_or(self.plain);
        Ageing { blur: (ageing.blur + reuse_loss).max(0.0), ..ageing }
    }

    pub fn routine(&self, price: f64) -> Routine {
        let reuse = self.reuse(price);
        let total = |routine: &Routine| routine.loss + price * routine.spend_ms;
        let cache = |offer: &Offer, Ageing { blur, growth, extra_ms }, life: f64| {
            let render_ms = offer.cost_ms - reuse.cost_ms - extra_ms;
            // The period that balances the price of a render against the loss between renders.
            let outlay = (price * render_ms - blur).max(0.0);
            let period = (2.0 * outlay / growth.max(f64::MIN_POSITIVE)).sqrt().clamp(1.0, life + 1.0);
            let staleness = (period - 1.0) * (blur / period + growth / 2.0);
            Routine {
                spend_ms: reuse.cost_ms + extra_ms + render_ms / period,
                loss: offer.standing_loss + staleness,
                young_loss: offer.standing_loss + blur,
                caches: period > 1.0,
                stages: offer.cost_ms > self.dearest_ms,
                renewal: Some(offer.action),
            }
        };
        let repeat = |offer: &Offer| {
            if !matches!(offer.action, Action::Render(_)) {
                return Routine {
                    spend_ms: offer.cost_ms,
                    loss: offer.standing_loss,
                    renewal: Some(offer.action),
                    ..Routine::default()
                };
            }
            let ageing = self.ageing(offer, reuse.extra_loss);
            let flat = cache(offer, ageing, self.fresh_life);
            let corrected =
                self.corrections.iter().map(|&by| cache(offer, ageing.with(by), self.fresh_life.min(by.lives[0])));
            corrected.fold(flat, |best, other| if total(&other) < total(&best) { other } else { best })
        };

        let fits = |offer: &&Offer| offer.cost_ms <= self.dearest_ms || !matches!(offer.action, Action::Render(_));
        let staged = self.staged.iter().map(repeat).filter(|routine| routine.caches);
        self.renewals
            .iter()
            .filter(fits)
            .map(repeat)
            .chain(staged)
            .min_by(|a, b| total(a).total_cmp(&total(b)))
            .unwrap_or_default()
    }

    pub fn verdict(&self, price: f64, stopgap: f64) -> Verdict {
        let (routine, reuse) = (self.routine(price), self.reuse(price));
        let (render_ms, extra_ms) = (routine.spend_ms - reuse.cost_ms, self.cached.extra_ms);
        let due_at = routine.loss + price * render_ms;
        let own_due_at = due_at - price * extra_ms;
        let young_loss = routine.young_loss.min(own_due_at);
        Verdict {
            price,
            due_at,
            render_ms: (render_ms - extra_ms).max(0.0),
            rests_to: young_loss + FAR_FROM_DUE * (own_due_at - young_loss) - reuse.extra_loss,
            caches: routine.caches,
            stages: routine.stages && routine.caches,
            renewal: routine.renewal,
            stopgap,
            resting: reuse.action,
            reuse_loss: reuse.extra_loss,
        }
    }

    /// For a sprite whose routine is to make images in time slices: what a millisecond of work on the next one is
    /// worth, if that is due.
    pub fn slice_rate(&self, verdict: &Verdict, urgency: f64, is_begun: bool) -> Option<f64> {
        let (staged, price) = (self.staged?, verdict.price);
        let total = |offer: &&Offer| offer.standing_loss + price * offer.cost_ms;
        let (loss, extra_ms) = if self.has_image() {
            (self.lasting_loss + verdict.reuse_loss + staged.standing_loss, 0.0)
        } else {
            let best = self.renewals.iter().min_by(|a, b| total(a).total_cmp(&total(b)))?;
            (best.standing_loss, best.cost_ms - self.warp_ms)
        };
        let overdue = urgency * (loss + price * extra_ms) / verdict.due_at;
        // Where no routine fits the price has no bound, but what an image can mend has.
        let most = urgency * loss * self.fresh_life / staged.cost_ms;
        (is_begun || overdue >= 1.0).then(|| (price * overdue.max(COMMITMENT)).min(most))
    }

    /// What the image left by an action saves in later frames: a falling arithmetic series.
    pub fn savings(&self, offer: &Offer, due_at: f64, verdict: &Verdict) -> f64 {
        let Verdict { price, reuse_loss, .. } = *verdict;
        let (loss, life, ageing) = match offer.action {
            Action::Render(_) => {
                let ageing = self.ageing(offer, reuse_loss);
                (offer.standing_loss + ageing.blur, self.fresh_life, ageing)
            }
            action if action.reuses() => (self.lasting_loss + reuse_loss, self.cached_life, self.cached),
            _ => return 0.0,
        };
        let series = |loss: f64, life: f64, Ageing { growth, extra_ms, .. }| {
            let headroom = (due_at - loss - price * extra_ms).max(0.0);
            let frames = (headroom / growth.max(f64::MIN_POSITIVE)).floor().min(life);
            frames * (headroom - growth * (frames + 1.0) / 2.0)
        };
        let corrected = |correction: Correction| {
            let (off, lasts) =
                if offer.action.reuses() { (correction.loss, correction.lives[1]) } else { (0.0, correction.lives[0]) };
            series(loss - off, life.min(lasts), ageing.with(correction))
        };
        self.corrections.iter().copied().map(corrected).fold(series(loss, life, ageing), f64::max)
    }
}
