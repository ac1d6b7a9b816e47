//! The regulator: a policy, and the memory that it needs from frame to frame.

use crate::debt::Debt;
use crate::history::History;
use crate::knapsack::Solver;
use crate::menu::Frame;
use crate::narrowed::Narrowed;
use crate::pacing::Pacing;
use crate::pass::{Pass, PassItems};
use crate::policy::Policy;
use crate::sharing::{Planned, Saving};
use crate::table::SpriteTable;
use crate::{
    Action, AttentionModel, Engine, Focus, Instalment, Offer, Plan, PolicyKind, Reason, Screen, Sprite, SpriteId,
    Weights, attention,
};

/// The model's parameters. They may change between frames.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The weight of each error.
    pub weights: Weights,
    /// How attention discounts a loss.
    pub model: AttentionModel,
    /// The share of a loss that is noticed without attention.
    pub alpha: f64,
    /// The probability of each of [`Group::ALL`](crate::Group::ALL). Only their ratios matter.
    pub groups: [f64; 4],
    /// The share of attention that goes by [`Sprite::interest`] and not by group.
    pub interest_share: f64,
    /// How many errors each sprite remembers.
    pub history_frames: usize,
    /// Where the `threshold` policy re-renders.
    pub threshold_px: f64,
    /// The steps that a searching solver may take in one frame.
    pub work_limit: u64,
    /// The frames in which `rrm` refreshes the whole periphery once.
    pub refresh_period: u16,
    /// Where `rrm` puts its fovea, in screen heights from the top left, if the gaze is known.
    pub gaze: Option<[f64; 2]>,
    /// The factor by which the true budget exceeds the one that plans are given, if the caller keeps a margin. Half of
    /// that margin gives way before cached images are given up, and the rest after.
    pub margin: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            weights: Weights::default(),
            model: AttentionModel::Binary,
            alpha: 0.1,
            groups: [0.6, 0.25, 0.1, 0.05],
            interest_share: 0.0,
            history_frames: 8,
            threshold_px: 1.0,
            work_limit: 200_000,
            refresh_period: 12,
            gaze: None,
            margin: 1.0,
        }
    }
}

impl Settings {
    /// The most that a frame pays of a debt: the budget, with the half of the margin that gives way.
    pub(crate) fn limit_ms(&self, budget_ms: f64) -> f64 {
        budget_ms * self.margin.max(1.0).sqrt()
    }

    /// The true budget, less any rounding. Key frames are paid for afterwards, so they need no margin.
    pub(crate) fn whole_ms(&self, budget_ms: f64) -> f64 {
        budget_ms * (self.margin * (1.0 - 1e-9)).max(1.0)
    }
}

/// One frame's sprites, with the attention that each gets.
#[derive(Clone, Debug)]
pub struct Attended {
    sprites: Vec<Sprite>,
    probabilities: Vec<f64>,
    factors: Vec<f64>,
    stakes: Vec<f64>,
    planned: Option<Planned>,
}

impl Attended {
    /// The sprites, as given.
    pub fn sprites(&self) -> &[Sprite] {
        &self.sprites
    }

    /// The probability that each is attended. They sum to 1.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// The share of each one's loss that is felt.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }
}

/// Plans frame after frame under one policy.
pub struct Regulator {
    /// The model's parameters.
    pub settings: Settings,
    kind: &'static PolicyKind,
    policy: Box<dyn Policy>,
    histories: SpriteTable<History>,
    frames: u64,
    saving: Saving,
    pacing: Pacing,
    debt: Debt,
}

impl Regulator {
    /// A regulator that has seen no frame.
    pub fn new(kind: &'static PolicyKind, settings: Settings) -> Self {
        Self {
            settings,
            kind,
            policy: kind.start(),
            histories: SpriteTable::default(),
            frames: 0,
            saving: Saving::default(),
            pacing: Pacing::default(),
            debt: Debt::default(),
        }
    }

    /// The policy in use.
    pub fn policy(&self) -> &'static PolicyKind {
        self.kind
    }

    /// Changes the policy and keeps the history.
    pub fn set_policy(&mut self, kind: &'static PolicyKind) {
        (self.kind, self.policy, self.pacing, self.debt) = (kind, kind.start(), Pacing::default(), Debt::default());
    }

    /// Whether the next plan may use cached images. If not, an engine need not measure them. A layered policy gives them
    /// up while the budget is below the cost of showing them, if the engine offers [`Screen::Extrapolated`].
    pub fn keeps_images(&self) -> bool {
        self.kind.layered && self.pacing.keeps_images()
    }

    /// Shares the viewer's attention among the visible sprites (equations 6 and 7).
    pub fn attend(&self, sprites: Vec<Sprite>, foci: &[Focus]) -> Attended {
        let Settings { weights, model, alpha, history_frames, .. } = self.settings;
        let wrongness: Vec<f64> = sprites.iter().map(|s| self.histories.get(s.id).wrongness(history_frames)).collect();
        let (unshared, images) = sprites.split_at(sprites.partition_point(|sprite| sprite.shows.is_empty()));
        let mut probabilities = attention::probabilities(unshared, &wrongness, &self.settings, foci);
        let over_images = images.iter().map(|image| attention::over_image(image, &probabilities, foci));
        let factors: Vec<f64> =
            probabilities.iter().copied().chain(over_images).map(|p| model.factor(p, alpha)).collect();
        probabilities.resize(sprites.len(), 0.0);
        let stake = |i: usize| sprites[i].area * factors[i] * (1.0 + weights.persistence * wrongness[i]);
        let stakes: Vec<_> = (0..sprites.len()).map(stake).collect();
        Attended { planned: Planned::new(&sprites, &probabilities, &stakes), sprites, probabilities, factors, stakes }
    }

    /// Decides what to do. A policy with a cache and a budget spends its first frame filling it.
    ///
    /// # Panics
    /// If the engine offers a sprite neither `Render` nor `Draw`.
    pub fn plan(&mut self, attended: &Attended, engine: &dyn Engine, budget_ms: f64) -> Plan {
        let is_warm_up = self.frames == 0 && self.kind.layered && self.kind.budgeted;
        let (defaults, passes) = self.passes(attended, engine.passes(), is_warm_up);
        let passes_ms = engine.passes().iter().zip(&defaults).map(|(pass, &taken)| pass.options[taken].cost_ms).sum();
        let (settings, histories, debt_ms) = (&self.settings, &self.histories, self.debt.owed_ms);
        let memory = Memory { number: self.frames, settings, histories, debt_ms, passes: &passes, passes_ms };
        let is_paced = self.kind.is_paced && !is_warm_up;
        let limit_ms =
            if self.pacing.keeps_images() { settings.limit_ms(budget_ms) } else { settings.whole_ms(budget_ms) };
        let (policy, saving) = (&mut self.policy, &mut self.saving);
        let widen = |plan| attended.planned.iter().fold(plan, |plan, planned| planned.widen(plan));
        let mut plan_once = |budget_ms: f64| {
            widen(memory.with_frame(attended, engine, budget_ms, |frame| {
                if !is_warm_up {
                    return policy.plan(frame);
                }
                policy.warm_up(frame);
                frame.render_all(Reason::WarmUp)
            }))
        };
        // A picture that is paid for afterwards cannot be over its budget.
        let is_pipelined = self.kind.pipelined;
        let mut plan_within = |budget_ms: f64| {
            if is_pipelined { plan_once(budget_ms) } else { saving.spend(engine, budget_ms, &mut plan_once) }
        };
        let mut plan = if is_paced {
            memory.with_frame(attended, engine, budget_ms, |frame| self.pacing.plan(frame, plan_within))
        } else {
            plan_within(budget_ms)
        };
        // A held frame was planned for the shared images alone.
        if plan.decisions.len() < attended.sprites.len() {
            plan = widen(plan);
        }
        if is_paced && attended.planned.is_some() && self.pacing.wants_forecast(&plan) {
            let own = ..attended.sprites.partition_point(|sprite| sprite.shows.is_empty());
            let all = memory.frame(
                (&attended.sprites[own], &attended.probabilities[own], &attended.stakes[own]),
                engine,
                budget_ms,
            );
            memory.with_frame(attended, engine, budget_ms, |planned| self.pacing.weigh(planned, &all));
        }
        if plan.passes.is_empty() && plan.screen.scale().is_some() {
            plan.passes = defaults;
        }
        self.debt.pay(&mut plan, limit_ms);
        plan
    }

    /// The option of each pass that a plan's overhead holds, and the items for a policy that may choose others.
    fn passes(&self, attended: &Attended, passes: &[Pass], is_warm_up: bool) -> (Vec<usize>, PassItems) {
        if is_warm_up || !self.kind.budgeted {
            (vec![0; passes.len()], PassItems::default())
        } else if self.chooses_passes() {
            (
                passes.iter().map(Pass::cheapest).collect(),
                PassItems::new(passes, |pass| self.pass_factor(attended, pass)),
            )
        } else {
            (passes.iter().map(|pass| pass.in_turn).collect(), PassItems::default())
        }
    }

    /// Whether the policy chooses the passes' options by their loss. If not, a policy with a budget takes them in turn.
    pub fn chooses_passes(&self) -> bool {
        self.kind.chooses_passes
    }

    /// The share of a pass's errors that is felt.
    pub fn pass_factor(&self, attended: &Attended, pass: &Pass) -> f64 {
        pass.factor(&attended.factors, self.settings.model.factor(0.0, self.settings.alpha))
    }

    /// Tells it what the last plan's work really took, and returns what that frame is charged. The two differ only
    /// for a plan that is [amortized](Plan::amortized), whose debt then follows the real time and not the quote. A stall
    /// is charged at once.
    pub fn charge(&mut self, work_ms: f64) -> f64 {
        self.debt.settle(work_ms)
    }

    /// Remembers what was shown and returns its expected loss, by one yardstick for every policy.
    ///
    /// # Panics
    /// If the plan is for another number of sprites.
    pub fn record(&mut self, attended: &Attended, engine: &dyn Engine, plan: &Plan) -> f64 {
        assert_eq!(plan.decisions.len(), attended.sprites.len(), "the plan is for another frame");
        self.frames += 1;
        // A frame that is not drawn leaves them as they are.
        let of_pass = |(place, pass): (usize, &Pass)| {
            self.pass_factor(attended, pass)
                * pass.options[plan.passes.get(place).copied().unwrap_or(pass.cheapest())].error
        };
        let mut loss = engine.passes().iter().enumerate().map(of_pass).fold(0.0, |sum, loss| sum + loss);
        let elsewhere = (plan.screen != Screen::Full).then(|| engine.on(plan.screen)).flatten();
        let engine = elsewhere.as_deref().unwrap_or(engine);
        let (weights, filled) = (&self.settings.weights, filled_in(plan, engine));
        for (index, (sprite, decision)) in attended.sprites.iter().zip(&plan.decisions).enumerate() {
            let quote = sprite.shown_by.is_none().then(|| engine.quote(index, decision.action));
            let Some(mut quote) = quote.flatten() else { continue };
            quote.errors.visibility = (quote.errors.visibility - filled.get(index).unwrap_or(&0.0)).max(0.0);
            let history = self.histories.entry(sprite.id, self.frames);
            loss += Offer::new(decision.action, &quote, sprite, attended.stakes[index], weights, history).loss();
            if let Action::Render(quality) = decision.action {
                history.made_at = quality;
            }
            let error = |errors| weights.error(&errors, sprite.contrast);
            history.is_drawn = matches!(decision.action, Action::Draw(_));
            history.is_shown_by_variant = decision.action.reuses() && decision.action.is_variant();
            history.displacement = error(quote.errors.displacement());
            let reused = decision.action.quality().is_none();
            history.push(error(quote.errors), error(quote.errors.degradation()), reused, self.settings.history_frames);
            if decision.reason == Reason::NoImage {
                history.excuse_step_down();
            }
            let finishes = |slice: Instalment| {
                slice.index == index && engine.backlog(index).is_some_and(|left| left.parts == slice.parts)
            };
            history.is_replaced = plan.instalment.is_some_and(finishes);
            if history.is_replaced {
                history.made_at = crate::Quality::FULL;
            }
        }
        if !plan.warm_up {
            self.pacing.note(loss);
        }
        loss
    }

    /// The least expected loss that the actions worth considering could reach in this frame, as far as
    /// [`Settings::work_limit`] lets it search. Call before `record`.
    ///
    /// # Panics
    /// As [`plan`](Self::plan) does.
    pub fn optimum(&self, attended: &Attended, engine: &dyn Engine, budget_ms: f64) -> f64 {
        let budget_ms = budget_ms + self.saving.trusted_ms();
        self.memory().with_frame(attended, engine, budget_ms, |frame| {
            let menus: Vec<_> =
                frame.indices().map(|index| frame.full_menu(index, &frame.engine.drift(index))).collect();
            let solver = Solver::Exact { work_limit: self.settings.work_limit };
            frame
                .choose(&menus, |_, offer| offer.loss(), |knapsack| solver.solve(knapsack))
                .iter()
                .map(Offer::loss)
                .sum()
        })
    }

    /// The actions worth considering for some of the sprites. Call before `record`.
    ///
    /// # Panics
    /// If an index is past the sprites.
    pub fn offers(&self, attended: &Attended, engine: &dyn Engine, indices: &[usize]) -> Vec<Vec<Offer>> {
        let places =
            indices.iter().map(|&index| attended.planned.as_ref().map_or(index, |planned| planned.places[index]));
        self.memory().with_frame(attended, engine, 0.0, |frame| {
            places.map(|place| frame.full_menu(place, &frame.engine.drift(place))).collect()
        })
    }

    /// A sprite's last errors per unit of area, oldest first.
    pub fn recent_errors(&self, id: SpriteId) -> impl Iterator<Item = f64> + '_ {
        self.histories.get(id).recent()
    }

    fn memory(&self) -> Memory<'_> {
        let (settings, histories, debt_ms) = (&self.settings, &self.histories, self.debt.owed_ms);
        Memory { number: self.frames, settings, histories, debt_ms, passes: PassItems::NONE, passes_ms: 0.0 }
    }
}

/// The fields that a policy reads, so that `plan` can lend the policy out beside them.
#[derive(Clone, Copy)]
struct Memory<'a> {
    number: u64,
    settings: &'a Settings,
    histories: &'a SpriteTable<History>,
    debt_ms: f64,
    passes: &'a PassItems,
    passes_ms: f64,
}

impl Memory<'_> {
    fn with_frame<T>(
        self,
        attended: &Attended,
        engine: &dyn Engine,
        budget_ms: f64,
        then: impl FnOnce(&Frame) -> T,
    ) -> T {
        let (planned, passes_ms) = (attended.planned.as_ref(), self.passes_ms);
        let narrowed = Narrowed { engine, planned, passes_ms };
        let engine = if planned.is_some() || passes_ms > 0.0 { &narrowed } else { engine };
        let lists = match planned {
            Some(planned) => (&planned.sprites[..], &planned.probabilities[..], &planned.stakes[..]),
            None => (&attended.sprites[..], &attended.probabilities[..], &attended.stakes[..]),
        };
        then(&self.frame(lists, engine, budget_ms))
    }

    fn frame<'a>(
        &'a self,
        lists: (&'a [Sprite], &'a [f64], &'a [f64]),
        engine: &'a dyn Engine,
        budget_ms: f64,
    ) -> Frame<'a> {
        let (&Self { number, settings, debt_ms, passes, .. }, (sprites, probabilities, stakes)) = (self, lists);
        let histories = sprites.iter().map(|sprite| self.histories.get(sprite.id)).collect();
        Frame { passes, number, sprites, probabilities, stakes, histories, engine, settings, budget_ms, debt_ms }
    }
}

/// How much of each sprite a plan's holes no longer leave unseen. Empty if it draws none.
fn filled_in(plan: &Plan, engine: &dyn Engine) -> Vec<f64> {
    if plan.holes.is_empty() {
        return Vec::new();
    }
    let (holes, mut filled) = (engine.holes(), vec![0.0; plan.decisions.len()]);
    let drawn = plan.holes.iter().filter_map(|&place| holes.get(place));
    drawn.flat_map(|hole| &hole.unseen).for_each(|&(index, unseen)| filled[index] += unseen);
    filled
}
