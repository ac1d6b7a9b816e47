//! An engine as a policy sees it.

use std::ops::Deref;

use crate::sharing::Planned;
use crate::{Action, Backlog, Drift, Engine, Errors, Hole, ObjectShadow, Plan, Quote, Screen, Variant};

/// It is asked by places among the planned sprites, and its overhead holds the passes.
pub(crate) struct Narrowed<'a, E> {
    pub engine: E,
    /// `None` if all are planned for.
    pub planned: Option<&'a Planned>,
    pub passes_ms: f64,
}

impl<E> Narrowed<'_, E> {
    fn index(&self, place: usize) -> usize {
        self.planned.map_or(place, |planned| planned.indices[place])
    }

    fn passes_ms(&self, screen: Screen) -> f64 {
        screen.scale().map_or(0.0, |_| self.passes_ms)
    }
}

impl<'a, E: Deref<Target = dyn Engine + 'a>> Engine for Narrowed<'a, E> {
    fn quote(&self, place: usize, action: Action) -> Option<Quote> {
        self.engine.quote(self.index(place), action)
    }

    fn drift(&self, place: usize) -> Drift {
        self.engine.drift(self.index(place))
    }

    fn variants(&self, place: usize, drift: &Drift) -> Vec<Variant> {
        self.engine.variants(self.index(place), drift)
    }

    fn lasting_errors(&self, place: usize) -> Option<Errors> {
        self.engine.lasting_errors(self.index(place))
    }

    fn backlog(&self, place: usize) -> Option<Backlog> {
        self.engine.backlog(self.index(place))
    }

    fn on(&self, screen: Screen) -> Option<Box<dyn Engine + '_>> {
        let (planned, passes_ms) = (self.planned, self.passes_ms(screen));
        Some(Box::new(Narrowed { engine: self.engine.on(screen)?, planned, passes_ms }))
    }

    fn saving_ms(&self, plan: &Plan) -> f64 {
        self.engine.saving_ms(&self.planned.into_iter().fold(plan.clone(), |plan, planned| planned.widen(plan)))
    }

    fn gaps_of_new_key(&self) -> f64 {
        self.engine.gaps_of_new_key()
    }

    fn wide_gaps(&self) -> f64 {
        self.engine.wide_gaps()
    }

    fn holes(&self) -> Vec<Hole> {
        if self.planned.is_none() { self.engine.holes() } else { Vec::new() }
    }

    fn object_shadows(&self) -> Vec<ObjectShadow> {
        if self.planned.is_none() { self.engine.object_shadows() } else { Vec::new() }
    }

    fn shadow_slip(&self, place: usize) -> f64 {
        self.engine.shadow_slip(self.index(place))
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        self.engine.overhead_ms(screen) + self.passes_ms(screen)
    }
}
