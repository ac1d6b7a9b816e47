//! The frame loop. The window, `render`, `compare` and `bench` all drive [`Simulator::step`].

use std::sync::Arc;
use std::time::Instant;

use glam::Vec2;
use sprightly_authoring::{Camera, Pose, Scene};
use sprightly_compositor::{Commands, Compositor, Measured, Priced, Renderer, Tracking, WarpKind};
use sprightly_regulator::{Attended, Focus, Group, Lens, ObjectId, Offer, Plan, Regulator, SpriteId};

use crate::clock::{Clock, ClockKind, Timing};
use crate::error::Result;
use crate::profiler::{self, zone};
use crate::studio::{Setup, Studio};

/// The reach of the gaze as a focus, in screen heights: about 2.5° on a desktop screen.
pub const GAZE_RADIUS: f64 = 0.12;
/// The share of attention that it takes.
const GAZE_WEIGHT: f64 = 0.9;

/// The sprites whose options are kept.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Inspect {
    #[default]
    None,
    One(SpriteId),
    All,
}

/// What a frame is asked to show.
#[derive(Clone, Default)]
pub struct Cue {
    pub time: f32,
    /// In place of the scene's.
    pub camera: Option<Camera>,
    pub tags: Vec<(ObjectId, Group)>,
    /// In shares of the picture's width and height.
    pub gaze: Option<Vec2>,
    /// Diagnostics, which are not charged to the budget.
    pub find_optimum: bool,
    pub inspect: Inspect,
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
    /// What the inspected sprites could have done.
    pub offers: Vec<(SpriteId, Vec<Offer>)>,
    pub gaze: Option<Vec2>,
}

pub struct Simulator {
    pub renderer: Renderer,
    pub compositor: Compositor,
    pub regulator: Regulator,
    pub budget_ms: f64,
    warp: WarpKind,
    aspect: f32,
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
            aspect: clip.size.x as f32 / clip.size.y as f32,
            scene: clip.scene.clone(),
            clock: Clock::new(clip.clock, clip.profile),
            frames: 0,
        })
    }

    /// Changes the settings between frames. The cache and the history stay.
    pub fn adjust(&mut self, setup: Setup, budget_ms: f64) {
        if self.regulator.policy() != setup.policy {
            self.regulator.set_policy(setup.policy);
        }
        (self.regulator.settings.alpha, self.warp, self.budget_ms) = (setup.alpha, setup.warp, budget_ms);
    }

    pub fn step(&mut self, cue: &Cue) -> Result<Frame> {
        let mut watch = Stopwatch::start();
        let (policy, allowance_ms) = (self.regulator.policy(), self.clock.allowance_ms(self.budget_ms));
        let tracking = if policy.layered { Tracking::On(self.warp) } else { Tracking::Off };

        let pose = zone!("animate", self.animate(cue));
        let measured = zone!("measure", self.compositor.measure(&pose, tracking));
        let measure_ms = watch.lap_ms();
        let priced = zone!("price", measured.price(self.clock.profile()));
        let attended = zone!("attend", self.attend(cue, &pose, &measured, &priced));
        let mut plan = zone!("plan", self.regulator.plan(&attended, &priced, allowance_ms));
        let plan_ms = watch.lap_ms();
        let commands = zone!("schedule", self.compositor.schedule(&measured, &mut plan));
        zone!("render", self.renderer.render(&measured, &commands));
        zone!("composite", self.renderer.composite(&measured, &commands));
        zone!("wait for the GPU", self.renderer.finish())?;
        let draw_ms = watch.lap_ms();

        let (optimum, offers) = zone!("diagnose", self.diagnose(cue, &attended, &priced, allowance_ms));
        let cache_ms = self.renderer.pass_times()?.map(|passes| passes.cache_ms);
        watch.lap_ms();

        let expected_loss = zone!("record", self.regulator.record(&attended, &priced, &plan));
        let regulate_ms = plan_ms + watch.lap_ms();
        let timing = Timing { think_ms: measure_ms + regulate_ms, draw_ms, cache_ms };
        let cost_ms = self.clock.charge(&plan, [commands.cache_work, commands.screen_work], timing);
        let over_budget = policy.budgeted && !plan.warm_up && cost_ms > self.budget_ms;

        let (index, wall_ms, gaze) = (self.frames, timing.total_ms(), cue.gaze);
        self.frames += 1;
        let frame = Frame {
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
            gaze,
        };
        profiler::end_frame(&frame, self.budget_ms);
        Ok(frame)
    }

    fn animate(&self, cue: &Cue) -> Pose {
        let mut pose = self.scene.pose(cue.time);
        pose.camera = cue.camera.unwrap_or(pose.camera);
        pose
    }

    fn attend(&self, cue: &Cue, pose: &Pose, measured: &Measured, priced: &Priced) -> Attended {
        let mut sprites = priced.sprites();
        for &(object, group) in &cue.tags {
            sprites.iter_mut().filter(|sprite| sprite.object == object).for_each(|sprite| sprite.group = group);
        }
        let gaze = cue.gaze.map(|at| Focus {
            center: [at.x * self.aspect, at.y].map(f64::from),
            radius: GAZE_RADIUS,
            weight: GAZE_WEIGHT,
            lens: Lens::Spotlight,
        });
        self.regulator.attend(sprites, &measured.foci(pose).into_iter().chain(gaze).collect::<Vec<_>>())
    }

    fn diagnose(
        &self,
        cue: &Cue,
        attended: &Attended,
        priced: &Priced,
        allowance_ms: f64,
    ) -> (Option<f64>, Vec<(SpriteId, Vec<Offer>)>) {
        let is_inspected = |id| cue.inspect == Inspect::All || cue.inspect == Inspect::One(id);
        let inspected = attended.sprites().iter().enumerate().filter(|(_, sprite)| is_inspected(sprite.id));
        let (indices, ids): (Vec<_>, Vec<_>) = inspected.map(|(index, sprite)| (index, sprite.id)).unzip();
        let offers = if ids.is_empty() { Vec::new() } else { self.regulator.offers(attended, priced, &indices) };
        (
            cue.find_optimum.then(|| self.regulator.optimum(attended, priced, allowance_ms)),
            ids.into_iter().zip(offers).collect(),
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
