//! One frame as a policy sees it: each sprite's actions with their cost and expected loss.

use crate::history::History;
use crate::knapsack::{Choice, Knapsack, Solution, Solver, lower_hull};
use crate::pass::PassItems;
use crate::{
    Action, Decision, Dimension, Drift, Engine, Errors, Plan, Quality, Quote, Reason, Screen, Settings, Sprite, Weights,
};

/// Summing the same costs in another order must not tip a plan over its budget.
const ROUNDING_MARGIN_MS: f64 = 1e-6;

/// Past this many sprites in view a frame is a crowd, and attending and planning take short cuts.
pub const CROWD: usize = 256;

/// What the greedy plan leaves unspent is worth a short search.
pub(crate) const QUICK_SOLVER: Solver = Solver::Exact { work_limit: 10_000 };

/// An action with its price.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Offer {
    /// The action.
    pub action: Action,
    /// Its cost.
    pub cost_ms: f64,
    /// The expected loss of what it shows.
    pub(crate) standing_loss: f64,
    /// The expected loss of the visible change of quality.
    pub(crate) quality_jump: f64,
    /// The expected loss of the visible snap from the warped image to the new one.
    pub(crate) refresh_jump: f64,
}

impl Offer {
    pub(crate) fn new(
        action: Action,
        quote: &Quote,
        sprite: &Sprite,
        stake: f64,
        weights: &Weights,
        history: &History,
    ) -> Self {
        let error = |errors| weights.error(&errors, sprite.contrast);
        let (quality_jump, refresh_jump) = match action {
            _ if action.reuses() && history.is_replaced => {
                let degradation = error(quote.errors.degradation());
                let staleness = error(quote.errors) - degradation;
                (history.quality_jump(degradation), (history.refresh_jump() - staleness).max(0.0))
            }
            _ if action.reuses() && history.is_drawn => (history.relapse_jump(error(quote.errors)), 0.0),
            _ if action.is_level_of_reuse() => (history.quality_jump(error(quote.errors.degradation())), 0.0),
            _ if action.reuses() => {
                let displacement = error(quote.errors.displacement());
                (history.shift_jump(action.is_variant(), displacement), 0.0)
            }

            _ if action.quality().is_some() => (history.quality_jump(error(quote.errors)), history.refresh_jump()),
            _ => (0.0, 0.0),
        };
        Self {
            action,
            cost_ms: quote.cost_ms,
            standing_loss: stake * error(quote.errors),
            quality_jump: stake * weights.jump * quality_jump,
            refresh_jump: stake * weights.jump * refresh_jump,
        }
    }

    /// The expected loss in this frame.
    pub fn loss(&self) -> f64 {
        self.standing_loss + self.quality_jump + self.refresh_jump
    }
}

/// One frame as a [`Policy`](crate::Policy) sees it. Sprites that a shared image shows are left out, and get its decision.
pub struct Frame<'a> {
    /// How many came before it.
    pub(crate) number: u64,
    pub(crate) sprites: &'a [Sprite],
    pub(crate) probabilities: &'a [f64],
    /// Per sprite: what turns an error into an expected loss.
    pub(crate) stakes: &'a [f64],
    pub(crate) histories: Vec<&'a History>,
    pub(crate) engine: &'a dyn Engine,
    pub(crate) settings: &'a Settings,
    pub(crate) budget_ms: f64,
    /// What earlier frames have left to be paid.
    pub(crate) debt_ms: f64,
    /// Empty unless the policy chooses among their options.
    pub(crate) passes: &'a PassItems,
}

impl Frame<'_> {
    /// The sprites to decide for. The other methods take an index into these, and panic at any other.
    pub fn sprites(&self) -> &[Sprite] {
        self.sprites
    }

    /// Every action that is worth considering for a sprite. There is always one.
    pub fn menu(&self, index: usize) -> Vec<Offer> {
        self.full_menu(index, &self.engine.drift(index))
    }

    /// Picks an offer from each menu, for the least total `value` that the budget allows, or else for the least cost.
    pub fn solve(&self, menus: &[Vec<Offer>], value: impl Fn(usize, &Offer) -> f64) -> Vec<Offer> {
        self.choose(menus, value, |knapsack| QUICK_SOLVER.solve(knapsack))
    }

    pub(crate) fn with_engine<'a>(&'a self, engine: &'a dyn Engine) -> Frame<'a> {
        Frame { engine, histories: self.histories.clone(), ..*self }
    }

    /// Runs `then` on the frame as a policy that knows nothing of attention sees it.
    pub(crate) fn by_area<T>(&self, then: impl FnOnce(&Frame) -> T) -> T {
        let areas: Vec<_> = self.sprites.iter().map(|sprite| sprite.area).collect();
        then(&Frame { stakes: &areas, ..self.with_engine(self.engine) })
    }

    pub(crate) fn indices(&self) -> std::ops::Range<usize> {
        0..self.sprites.len()
    }

    /// True for each sprite once in `period` frames, and for few of them at a time.
    pub(crate) fn is_turn_of(&self, index: usize, period: u64) -> bool {
        (self.number + u64::from(self.sprites[index].id.0)).is_multiple_of(period)
    }

    /// What the sprites of a full-size frame may cost together.
    pub fn spendable_ms(&self) -> f64 {
        (self.budget_ms - self.engine.overhead_ms(Screen::Full) - ROUNDING_MARGIN_MS).max(0.0)
    }

    /// An action for the sprite at an index with its cost and loss, if the engine can do it.
    pub fn offer(&self, index: usize, action: Action) -> Option<Offer> {
        let quote = self.engine.quote(index, action)?;
        Some(Offer::new(
            action,
            &quote,
            &self.sprites[index],
            self.stakes[index],
            &self.settings.weights,
            self.histories[index],
        ))
    }

    /// The offer of doing as before, with no jumps, and if `only_lasting` with only the loss that will last.
    pub(crate) fn going_on(&self, index: usize, action: Action, only_lasting: bool) -> Option<Offer> {
        let Quote { cost_ms, errors } = self.engine.quote(index, action)?;
        let lasting = (only_lasting && action.reuses()).then(|| self.engine.lasting_errors(index)).flatten();
        let standing_loss = self.loss(index, &lasting.unwrap_or(errors));
        Some(Offer { action, cost_ms, standing_loss, quality_jump: 0.0, refresh_jump: 0.0 })
    }

    /// Appends the ways to show the cached image.
    pub(crate) fn reuses(&self, index: usize, drift: &Drift, out: &mut Vec<Offer>) {
        let before = out.len();
        out.extend(Action::levels_of_reuse(self.sprites[index].drapes).filter_map(|action| self.offer(index, action)));
        if out.len() == before {
            out.extend(self.offer(index, Action::Warp));
        }
        let variants = self.engine.variants(index, drift).into_iter().filter(|variant| variant.action.reuses());
        out.extend(variants.filter_map(|variant| self.offer(index, variant.action)));
    }

    /// Appends the renders that are variants, which only a policy that looks ahead has a use for.
    pub(crate) fn variant_renders(&self, index: usize, drift: &Drift, out: &mut Vec<Offer>) {
        for variant in self.engine.variants(index, drift) {
            let Action::Render(quality) = variant.action else { continue };
            let levels = 0..=self.sprites[index].coarsest.level(Dimension::Geometry);
            out.extend(
                levels.filter_map(|level| self.offer(index, Action::Render(quality.with(Dimension::Geometry, level)))),
            );
        }
    }

    /// New pixels: cached where the engine can, and else drawn.
    pub fn fresh(&self, index: usize, quality: Quality) -> Offer {
        self.offer(index, Action::Render(quality))
            .or_else(|| self.offer(index, Action::Draw(quality)))
            .expect("the Engine contract: every sprite offers Render or Draw")
    }

    /// The cheapest new pixels: drawn where the engine can, and else cached.
    pub(crate) fn roughest(&self, index: usize) -> Offer {
        let coarsest = self.sprites[index].coarsest;
        self.offer(index, Action::Draw(coarsest)).unwrap_or_else(|| self.fresh(index, coarsest))
    }

    /// The least that shows the sprite: its cached image, or else the coarsest new one.
    pub fn fallback(&self, index: usize) -> Offer {
        self.offer(index, Action::Warp).unwrap_or_else(|| self.fresh(index, self.sprites[index].coarsest))
    }

    /// The expected loss of showing a sprite with these errors.
    pub(crate) fn loss(&self, index: usize, errors: &Errors) -> f64 {
        self.stakes[index] * self.settings.weights.error(errors, self.sprites[index].contrast)
    }

    /// The part of a warp's loss that will last.
    pub(crate) fn lasting_loss(&self, index: usize, warp: &Offer) -> f64 {
        self.engine.lasting_errors(index).map_or(warp.standing_loss, |errors| self.loss(index, &errors))
    }

    /// The one-frame loss by which policies choose. A long-neglected image counts for more.
    pub(crate) fn urgent_loss(&self, index: usize, offer: &Offer) -> f64 {
        offer.loss() * if offer.action.reuses() { self.histories[index].urgency() } else { 1.0 }
    }

    /// Appends the qualities of `Action::Render` or `Action::Draw` that are worth their cost.
    ///
    /// Triangles and pixels add up almost separately, so their best mixes come from merging two convex
    /// hulls, which takes a tenth of the quotes that the full product would. Lighting at the vertices
    /// ties the two together, so the merge is done from both ends of the LOD chain.
    pub(crate) fn frontier(&self, index: usize, make: fn(Quality) -> Action, out: &mut Vec<Offer>) {
        let sprite = &self.sprites[index];
        let point = |quality| {
            let quote = self.engine.quote(index, make(quality))?;
            let loss = self.settings.weights.error(&quote.errors, sprite.contrast);
            Some((Choice { cost: quote.cost_ms, loss }, quality))
        };
        let levels = |dimension, base: Quality| {
            (0..=sprite.coarsest.level(dimension)).map(move |level| base.with(dimension, level))
        };
        let hull = |qualities: &mut dyn Iterator<Item = Quality>| {
            let mut points: Vec<_> = qualities.map_while(point).collect();
            lower_hull(&mut points);
            points
        };
        let gain_rate = |hull: &[(Choice, Quality)], at: usize| hull.get(at + 1).map(|next| hull[at].0.rate_to(next.0));

        let mut mixes = Vec::new();
        for base in [Quality::FULL, sprite.coarsest] {
            let shapes = hull(&mut levels(Dimension::Geometry, base));
            let looks = hull(
                &mut levels(Dimension::Resolution, base)
                    .flat_map(|q| levels(Dimension::Texture, q))
                    .flat_map(|q| levels(Dimension::Shading, q))
                    .flat_map(|q| levels(Dimension::Compression, q)),
            );
            let (mut shape, mut look) = (0, 0);
            while let (Some(&(_, own_shape)), Some(&(_, own_look))) = (shapes.get(shape), looks.get(look)) {
                mixes.extend(point(own_look.with(Dimension::Geometry, own_shape.level(Dimension::Geometry))));
                *(if gain_rate(&shapes, shape) > gain_rate(&looks, look) { &mut shape } else { &mut look }) += 1;
            }
        }
        lower_hull(&mut mixes);
        out.extend(mixes.iter().filter_map(|&(_, quality)| self.offer(index, make(quality))));
    }

    /// Every action worth considering. The warp, if there is one, comes first and so wins ties.
    pub(crate) fn full_menu(&self, index: usize, drift: &Drift) -> Vec<Offer> {
        let mut menu = Vec::with_capacity(24);
        self.reuses(index, drift, &mut menu);
        self.frontier(index, Action::Render, &mut menu);
        self.variant_renders(index, drift, &mut menu);
        self.frontier(index, Action::Draw, &mut menu);
        menu
    }

    /// Picks an offer from each menu, for the least total `value` that the budget allows.
    pub(crate) fn choose(
        &self,
        menus: &[Vec<Offer>],
        value: impl Fn(usize, &Offer) -> f64,
        solve: impl FnOnce(&Knapsack) -> Solution,
    ) -> Vec<Offer> {
        let mut knapsack = Knapsack::unchecked(self.spendable_ms());
        for (index, menu) in menus.iter().enumerate() {
            knapsack.push_unchecked(menu.iter().map(|offer| Choice { cost: offer.cost_ms, loss: value(index, offer) }));
        }
        solve(&knapsack).choices.iter().zip(menus).map(|(&choice, menu)| menu[choice]).collect()
    }

    /// The plan that takes one offer for each sprite, in their order.
    pub fn plan_by_worth(&self, chosen: &[Offer]) -> Plan {
        self.plan(chosen, Reason::WorthIt, Reason::WithinBudget)
    }

    /// The plan for `chosen`, with the policy's own reasons where no plainer one holds.
    pub(crate) fn plan(&self, chosen: &[Offer], renewed: Reason, kept: Reason) -> Plan {
        let offered = |index, action| self.engine.quote(index, action).is_some();
        let reason = |index, offer: &Offer| match offer.action {
            _ if matches!(renewed, Reason::Always | Reason::WarmUp) => renewed,
            action if action.reuses() && offer.standing_loss == 0.0 && self.stakes[index] > 0.0 => Reason::UpToDate,
            action if action.reuses() => kept,
            Action::Render(_) if !offered(index, Action::Warp) => Reason::NoImage,
            Action::Draw(_) if !offered(index, Action::Render(Quality::FULL)) => Reason::Uncacheable,
            _ => renewed,
        };
        let decision =
            |(index, offer): (usize, &Offer)| Decision { action: offer.action, reason: reason(index, offer) };
        Plan {
            decisions: chosen.iter().enumerate().map(decision).collect(),
            screen: Screen::Full,
            cost_ms: self.engine.overhead_ms(Screen::Full) + total_cost_ms(chosen),
            passes: Vec::new(),
            holes: Vec::new(),
            object_shadows: Vec::new(),
            instalment: None,
            warm_up: renewed == Reason::WarmUp,
            amortized: false,
        }
    }

    /// New pixels at full quality for every sprite.
    pub(crate) fn render_all(&self, reason: Reason) -> Plan {
        let chosen: Vec<_> = self.indices().map(|index| self.fresh(index, Quality::FULL)).collect();
        self.plan(&chosen, reason, reason)
    }

    /// The same action for every sprite.
    pub(crate) fn uniform(&self, action: Action, screen: Screen, reason: Reason) -> Plan {
        Plan {
            decisions: vec![Decision { action, reason }; self.sprites.len()],
            screen,
            cost_ms: self.uniform_cost_ms(action, screen),
            passes: Vec::new(),
            holes: Vec::new(),
            object_shadows: Vec::new(),
            instalment: None,
            warm_up: false,
            amortized: false,
        }
    }

    pub(crate) fn uniform_cost_ms(&self, action: Action, screen: Screen) -> f64 {
        let quotes = self.indices().filter_map(|index| self.engine.quote(index, action));
        self.engine.overhead_ms(screen) + quotes.map(|quote| quote.cost_ms).sum::<f64>()
    }
}

pub(crate) fn total_cost_ms(offers: &[Offer]) -> f64 {
    offers.iter().map(|offer| offer.cost_ms).sum()
}
