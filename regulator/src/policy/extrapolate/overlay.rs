//! Which objects are left out of a key frame, and drawn anew over it and over each of its warps.
//!
//! They then neither age nor tear what is behind them, but every frame pays for them, so the rest waits longer for a key frame.

use rustc_hash::FxHashMap;

use super::ageing::{Ageing, Life, Watch};
use super::{MOST_WARPING, Trial, object_shadows, warps};
use crate::menu::{Frame, Offer, total_cost_ms};
use crate::{Action, Decision, Engine, ObjectId, Plan, Quality, Reason, Screen, SpriteId};

/// The objects with the highest stakes that the engine is asked about, and those of them that are weighed.
const ASKED: usize = 24;
const WEIGHED: usize = 6;
/// An object of more sprites takes too long to weigh.
const MOST_SPRITES: usize = 32;
/// An object's ageing counts this many times while it is drawn, so that it does not come and go with each key frame.
const HYSTERESIS: f64 = 1.2;
/// The least share of the loss that it must save. The forecast is no more exact, and a tie goes to the whole picture.
const LEAST_GAIN: f64 = 0.02;
/// The share of a key frame's cost that goes by area. It has to shade what an object would have hidden.
const BY_AREA: f64 = 0.6;

#[derive(Default)]
pub(super) struct Overlay {
    /// Those that were weighed last, from the highest stakes down.
    candidates: Vec<(ObjectId, Ageing)>,
    /// Over the last key frame.
    objects: Vec<ObjectId>,
    qualities: FxHashMap<SpriteId, Quality>,
    /// What the shadows that it left out add to each warp.
    shadows_ms: f64,
}

fn sprites_of<'a>(frame: &'a Frame, object: ObjectId) -> impl Iterator<Item = usize> + Clone + 'a {
    frame.indices().filter(move |&index| frame.sprites[index].object == object && frame.sprites[index].shows.is_empty())
}

impl Overlay {
    /// Finds the candidates, and how each has aged.
    pub fn watch(&mut self, frame: &Frame, watch: Watch) {
        let mut stakes = FxHashMap::<_, (f64, usize)>::default();
        for (sprite, stake) in frame.sprites.iter().zip(frame.stakes) {
            let sum = stakes.entry(sprite.object).or_default();
            *sum = (sum.0 + stake, sum.1 + 1);
        }
        let mut objects: Vec<_> = stakes.into_iter().filter(|(_, sum)| sum.1 <= MOST_SPRITES).collect();
        objects.sort_by(|a, b| b.1.0.total_cmp(&a.1.0).then(a.0.0.cmp(&b.0.0)));
        let is_offered = |index| frame.engine.quote(index, Action::Overlay(Quality::FULL)).is_some();
        let watched = |object| {
            let now = Ageing::of(frame, watch, sprites_of(frame, object));
            (object, self.candidates.iter().find(|last| last.0 == object).map_or(now, |last| last.1.midpoint(now)))
        };
        let objects = objects.into_iter().take(ASKED).map(|(object, _)| object);
        self.candidates =
            objects.filter(|&object| sprites_of(frame, object).all(is_offered)).take(WEIGHED).map(watched).collect();
    }

    pub fn clear(&mut self) {
        self.objects.clear();
    }

    /// For a key frame that is warped, and has no overlay, whose own shadows take the same maps.
    pub fn choose_shadows(&mut self, frame: &Frame, ageing: Ageing, age: u32, trial: &mut Trial) {
        let warps = warps(frame, trial.is_relit).zip(trial.stride).filter(|_| self.objects.is_empty());
        self.shadows_ms = warps.map_or(0.0, |((_, warps), stride)| {
            let life =
                Life::new(frame, ageing, trial.plan.cost_ms, warps.overhead_ms(Screen::Full) / f64::from(stride));
            object_shadows::choose(frame, life, age, trial)
        });
    }

    /// Takes out of a key frame that is warped in every frame the objects that lower its mean loss.
    pub fn choose(&mut self, frame: &Frame, ageing: Ageing, trial: &mut Trial) {
        let before = std::mem::take(&mut self.objects);
        self.qualities.clear();
        let Some((_, warps)) = warps(frame, trial.is_relit).filter(|_| trial.stride == Some(1)) else { return };
        let (warped, budget_ms) = (frame.with_engine(&*warps), frame.budget_ms);
        let mut life = Life::new(frame, ageing, trial.plan.cost_ms, warps.overhead_ms(Screen::Full));
        trial.loss -= life.loss(budget_ms);
        for &(object, its_ageing) in &self.candidates {
            let indices = sprites_of(frame, object);
            let stakes: f64 = indices.clone().map(|index| frame.stakes[index]).sum();
            let step_ms = (budget_ms - life.upkeep_ms) / 8.0;
            let price =
                (Life { upkeep_ms: life.upkeep_ms + step_ms, ..life }.loss(budget_ms) - life.loss(budget_ms)) / step_ms;
            let best = |index| {
                let (mut menu, total) = (Vec::new(), |offer: &Offer| offer.standing_loss + price * offer.cost_ms);
                warped.frontier(index, Action::Overlay, &mut menu);
                menu.into_iter().min_by(|a, b| total(a).total_cmp(&total(b)))
            };
            let Some(offers) = indices.clone().map(best).collect::<Option<Vec<_>>>() else { continue };
            let in_key: Vec<_> = indices.clone().map(|index| trial.chosen[index]).collect();
            let standing = |offers: &[Offer]| offers.iter().map(|offer| offer.standing_loss).sum::<f64>();
            let behind_ms = BY_AREA * life.key_ms * indices.clone().map(|index| frame.sprites[index].area).sum::<f64>();
            let with = |weight: f64| Life {
                key_ms: life.key_ms + behind_ms + total_cost_ms(&offers) - total_cost_ms(&in_key),
                upkeep_ms: life.upkeep_ms + total_cost_ms(&offers),
                standing: life.standing + standing(&offers) - standing(&in_key),
                ageing: life.ageing - its_ageing * (weight * stakes),
            };
            let biased = with(if before.contains(&object) { HYSTERESIS } else { 1.0 });
            let [without, with_it] = [life, biased].map(|life| trial.loss + life.loss(budget_ms));
            if biased.upkeep_ms < MOST_WARPING * budget_ms && with_it < (1.0 - LEAST_GAIN) * without {
                life = with(1.0);
                self.objects.push(object);
                for (index, offer) in indices.zip(offers) {
                    self.qualities.extend(offer.action.quality().map(|quality| (frame.sprites[index].id, quality)));
                    trial.plan.decisions[index] = Decision::new(offer.action, Reason::WorthIt);
                }
            }
        }
        (trial.loss, trial.plan.cost_ms) = (trial.loss + life.loss(budget_ms), life.key_ms);
    }

    /// Adds what is drawn over the last key frame to the plan of one of these warps.
    pub fn add_to(&self, plan: &mut Plan, frame: &Frame, warps: &dyn Engine) {
        plan.cost_ms += self.shadows_ms;
        for index in self.objects.iter().flat_map(|&object| sprites_of(frame, object)) {
            let action = Action::Overlay(self.qualities.get(&frame.sprites[index].id).copied().unwrap_or_default());
            if let Some(quote) = warps.quote(index, action) {
                plan.decisions[index] = Decision::new(action, Reason::WorthIt);
                plan.cost_ms += quote.cost_ms;
            }
        }
    }
}
