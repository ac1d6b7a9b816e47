//! Sprites that share images. Attention goes by the sprites, and policies plan for the images.

use crate::{Engine, Plan, Sprite};

/// The sprites that a policy decides for: all but those that a shared image shows.
#[derive(Clone, Debug)]
pub(crate) struct Planned {
    /// Each one's index in the frame's whole list.
    pub indices: Vec<usize>,
    pub sprites: Vec<Sprite>,
    pub probabilities: Vec<f64>,
    pub stakes: Vec<f64>,
    /// For each of the whole list, the place here of the one whose decision it gets.
    pub places: Vec<usize>,
}

impl Planned {
    /// `None` if nothing is shared.
    pub fn new(sprites: &[Sprite], probabilities: &[f64], stakes: &[f64]) -> Option<Self> {
        sprites.last().filter(|last| !last.shows.is_empty())?;
        let indices: Vec<_> = (0..sprites.len()).filter(|&index| sprites[index].shown_by.is_none()).collect();
        let place =
            |index: usize| indices.partition_point(|&planned| planned < sprites[index].shown_by.unwrap_or(index));
        let of = |values: &[f64]| indices.iter().map(|&index| values[index]).collect();
        Some(Self {
            sprites: indices.iter().map(|&index| sprites[index].clone()).collect(),
            probabilities: of(probabilities),
            stakes: of(stakes),
            places: (0..sprites.len()).map(place).collect(),
            indices,
        })
    }

    /// From a plan for these to one for the whole list.
    pub fn widen(&self, mut plan: Plan) -> Plan {
        plan.decisions = self.places.iter().map(|&place| plan.decisions[place]).collect();
        plan.instalment.iter_mut().for_each(|instalment| instalment.index = self.indices[instalment.index]);
        plan
    }
}

/// The share of the last frames' saving that a plan counts on.
const TRUSTED_SAVING: f64 = 0.8;

/// What plans cost less than their quotes. It is known only once there is a plan, so it is spent on trust. It may be negative.
#[derive(Default)]
pub(crate) struct Saving {
    recent_ms: f64,
}

impl Saving {
    pub fn trusted_ms(&self) -> f64 {
        self.recent_ms.min(TRUSTED_SAVING * self.recent_ms)
    }

    /// Plans again, with less trust, until the plan keeps to the budget as well as it would with none.
    pub fn spend(&mut self, engine: &dyn Engine, budget_ms: f64, mut plan_within: impl FnMut(f64) -> Plan) -> Plan {
        let (mut trusted_ms, mut shares) = (self.trusted_ms(), [0.5, 0.0, 0.0].into_iter());
        loop {
            let mut plan = plan_within(budget_ms + trusted_ms);
            let saving_ms = engine.saving_ms(&plan);
            plan.cost_ms -= saving_ms;
            let is_let_down = trusted_ms > saving_ms.min(0.0) && plan.cost_ms > budget_ms && !plan.warm_up;
            let Some(share) = shares.next().filter(|_| is_let_down) else {
                self.recent_ms = if plan.warm_up { 0.0 } else { self.recent_ms.midpoint(saving_ms) };
                return plan;
            };
            let least_ms = saving_ms.min(trusted_ms);
            trusted_ms = (share * least_ms).min(least_ms / TRUSTED_SAVING);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Action, Quote, Screen};

    struct Saves(f64);

    impl Engine for Saves {
        fn quote(&self, _: usize, _: Action) -> Option<Quote> {
            None
        }

        fn saving_ms(&self, _: &Plan) -> f64 {
            self.0
        }
    }

    #[test]
    fn a_plan_that_spends_all_it_is_given_keeps_to_the_budget_whatever_it_saves_or_loses() {
        let (mut saving, (passes, decisions)) = (Saving::default(), <(Vec<_>, Vec<_>)>::default());
        let empty = Plan {
            decisions,
            screen: Screen::Full,
            passes,
            holes: Vec::new(),
            object_shadows: Vec::new(),
            instalment: None,
            cost_ms: 0.0,
            warm_up: false,
            amortized: false,
        };
        for saved_ms in [-1.3, -1.3, 4.0, 4.0, 4.0, 0.5, -2.0] {
            let plan = saving.spend(&Saves(saved_ms), 10.0, |cost_ms| Plan { cost_ms, ..empty.clone() });
            assert!((4.5..=10.0).contains(&plan.cost_ms), "{} with a saving of {saved_ms}", plan.cost_ms);
        }
    }
}
