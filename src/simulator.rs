//! The frame loop. The window, `render`, `compare` and `bench` all drive [`Simulator::step`].

use std::sync::Arc;
use std::time::Instant;

use sprightly_authoring::{Camera, Scene};
use sprightly_compositor::{Commands, Compositor, Measured, Priced, Renderer, Tracking, WarpKind};
use sprightly_regulator::{Attended, Focus, Offer, Plan, Regulator, SpriteId};

use crate::clock::{Clock, ClockKind, Timing};
use crate::error::Result;
use crate::studio::{Setup, Studio};

/// What a frame is asked to show.
#[derive(Clone, Default)]
pub struct Cue {
    pub time: f32,
    /// In place of the scene's.
    pub camera: Option<Camera>,
    /// Beside the scene's.
    pub focus: Option<Focus>,
    /// Diagnostics, which are not charged to the budget.
    pub find_optimum: bool,
    pub inspect: Option<SpriteId>,
}

impl Cue {
    pub fn at(time: f32) -> Self {
        Self { time, ..Self::default() }
    }
}

/// A finished frame. Its lists run in parallel, over the visible sprites.
pub struct Frame {
    pub index: u32,
    pub measured: Measured,
    pub attended: Attended,
    pub plan: Plan,
    pub commands: Commands,
    /// On the run's clock.
    pub cost_ms: f64,
    pub wall_ms: f64,
    pub measure_ms: f64,
    pub regulate_ms: f64,
    pub over_budget: bool,
    pub expected_loss: f64,
    /// The least expected loss that this frame allowed.
    pub optimum: Option<f64>,
    /// What the inspected sprite could have done.
    pub offers: Vec<Offer>,
}

pub struct Simulator {
    pub renderer: Renderer,
    pub compositor: Compositor,
    pub regulator: Regulator,
    pub budget_ms: f64,
    pub warp: WarpKind,
    scene: Arc<Scene>,
    clock: Clock,
    frames: u32,
}

impl Simulator {
    /// Compiles every pipeline that the policy may need.
    pub fn new(studio: &Studio, setup: Setup, budget_ms: f64) -> Result<Self> {
        let clip = &studio.clip;
        let mut renderer = Renderer::new(studio.uploaded.clone(), clip.size)?;
        renderer.rehearse(setup.policy.budgeted)?;
        if clip.clock == ClockKind::Wall {
            renderer.time_passes();
        }
        let mut settings = clip.scene.settings.clone();
        settings.alpha = setup.alpha;
        Ok(Self {
            renderer,
            compositor: Compositor::new(studio.sprites().clone(), clip.size),
            regulator: Regulator::new(setup.policy, settings),
            budget_ms,
            warp: setup.warp,
            scene: clip.scene.clone(),
            clock: Clock::new(clip.clock, clip.profile),
            frames: 0,
        })
    }

    /// animate → measure → attend → price → plan → render → composite → record
    pub fn step(&mut self, cue: &Cue) -> Result<Frame> {
        let mut watch = Stopwatch::start();
        let policy = self.regulator.policy();

        let mut pose = self.scene.pose(cue.time);
        pose.camera = cue.camera.unwrap_or(pose.camera);
        let measured =
            self.compositor.measure(&pose, if policy.layered { Tracking::On(self.warp) } else { Tracking::Off });
        let measure_ms = watch.lap_ms();

        let foci: Vec<_> = measured.foci(&pose).into_iter().chain(cue.focus).collect();
        let priced = measured.price(self.clock.profile());
        let attended = self.regulator.attend(priced.sprites(), &foci);
        let allowance_ms = self.clock.allowance_ms(self.budget_ms);
        let mut plan = self.regulator.plan(&attended, &priced, allowance_ms);
        let plan_ms = watch.lap_ms();

        let commands = self.compositor.schedule(&measured, &mut plan);
        self.renderer.render(&measured, &commands);
        self.renderer.composite(&measured, &commands);
        self.renderer.finish()?;
        let draw_ms = watch.lap_ms();

        let (optimum, offers) = self.diagnose(cue, &attended, &priced, allowance_ms);
        let passes = self.renderer.pass_times()?;
        watch.lap_ms();

        let expected_loss = self.regulator.record(&attended, &priced, &plan);
        let regulate_ms = plan_ms + watch.lap_ms();
        let timing =
            Timing { think_ms: measure_ms + regulate_ms, draw_ms, cache_ms: passes.map(|passes| passes.cache_ms) };
        let cost_ms = self.clock.charge(&plan, [commands.cache_work, commands.screen_work], timing);
        let over_budget = policy.budgeted && !plan.warm_up && cost_ms > self.budget_ms;

        let (index, wall_ms) = (self.frames, timing.total_ms());
        self.frames += 1;
        Ok(Frame {
            index,
            measured,
            attended,
            plan,
            commands,
            cost_ms,
            wall_ms,
            measure_ms,
            regulate_ms,
            over_budget,
            expected_loss,
            optimum,
            offers,
        })
    }

    fn diagnose(
        &self,
        cue: &Cue,
        attended: &Attended,
        priced: &Priced,
        allowance_ms: f64,
    ) -> (Option<f64>, Vec<Offer>) {
        let inspected = cue.inspect.and_then(|id| attended.sprites().iter().position(|sprite| sprite.id == id));
        (
            cue.find_optimum.then(|| self.regulator.optimum(attended, priced, allowance_ms)),
            inspected.map(|index| self.regulator.offers(attended, priced, index)).unwrap_or_default(),
        )
    }
}

struct Stopwatch(Instant);

impl Stopwatch {
    fn start() -> Self {
        Self(Instant::now())
    }

    fn lap_ms(&mut self) -> f64 {
        let last = std::mem::replace(&mut self.0, Instant::now());
        (self.0 - last).as_secs_f64() * 1e3
    }
}
