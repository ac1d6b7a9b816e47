//! The frame loop. The window, `render`, `compare` and `bench` all drive [`Simulator::step`].

use std::sync::Arc;
use std::time::Instant;

use glam::Vec2;
use image::RgbaImage;
use sprightly_authoring::{Camera, Pose, Scene};
use sprightly_compositor::{Commands, Compositor, Measured, Priced, Renderer, Shown, Tracking, WarpKind};
use sprightly_regulator::{Action, Attended, Group, ObjectId, Offer, Plan, Regulator, Sprite, SpriteId};

use crate::attention::Attention;
use crate::clock::{Clock, ClockKind, Timing};
use crate::error::Result;
use crate::profiler::{self, zone};
use crate::studio::{Setup, Studio};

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
    pub find_expected: bool,
}

impl Cue {
    pub fn at(time: f32) -> Self {
        Self { time, ..Self::default() }
    }
}

/// A frame as it would have been had no sprite changed its ways.
pub struct Expected {
    pub actions: Vec<Action>,
    pub picture: RgbaImage,
}

/// A finished frame. Its lists run in parallel, over the visible sprites.
pub struct Frame {
    pub index: u32,
    pub pose: Pose,
    pub measured: Measured,
    pub attended: Attended,
    pub plan: Plan,
    pub commands: Commands,
    /// On the run's clock.
    pub cost_ms: f64,
    pub wall_ms: f64,
    /// Its own work, however that is paid for: on the run's clock, and in real time. A frame that is not drawn is
    /// measured only for its record, and that is left out.
    pub work_ms: f64,
    pub timed_ms: f64,
    pub measure_ms: f64,
    pub regulate_ms: f64,
    pub over_budget: bool,
    pub expected_loss: f64,
    /// The least expected loss that this frame allowed.
    pub optimum: Option<f64>,
    /// What the inspected sprites could have done.
    pub offers: Vec<(SpriteId, Vec<Offer>)>,
    pub expected: Option<Expected>,
    pub gaze: Option<Vec2>,
}

impl Frame {
    /// How many of the scene's sprites have an action of this name.
    pub fn count_of(&self, action: &str) -> usize {
        let own = self.attended.sprites().iter().zip(&self.plan.decisions).filter(|own| own.0.shows.is_empty());
        own.filter(|own| crate::record::action_name(own.1.action) == action).count()
    }

    /// What has an outline of its own: all but the sprites in the layer, for which its chunks stand.
    pub fn outlined(&self) -> impl Iterator<Item = (&Shown, Action)> + Clone {
        let all = self.commands.shown.iter().zip(&self.plan.decisions).zip(self.attended.sprites());
        all.filter(|own| own.1.shown_by.is_none()).map(|((shown, decision), _)| (shown, decision.action))
    }
}

pub struct Simulator {
    pub renderer: Renderer,
    pub compositor: Compositor,
    pub regulator: Regulator,
    pub budget_ms: f64,
    warp: WarpKind,
    pub attention: Attention,
    scene: Arc<Scene>,
    clock: Clock,
    frames: u32,
}

impl Simulator {
    /// Compiles every pipeline that the policy may need.
    pub fn new(studio: &Studio, setup: Setup, budget_ms: f64) -> Result<Self> {
        let clip = &studio.clip;
        let mut renderer = Renderer::new(studio.uploaded.clone(), clip.size)?;
        if setup.policy.budgeted {
            renderer
                .warm_up_whole_frame(!setup.policy.layered && !setup.policy.attentive && !setup.policy.pipelined)?;
        }
        renderer.rehearse(setup.policy.budgeted || setup.policy.layered, setup.policy.name == "attention-lod")?;
        let (compositor, mut attention) = (
            Compositor::new(studio.sprites().clone(), clip.size),
            Attention::new(studio, clip.scene.sources, clip.scene.tracking),
        );
        attention.rehearse(&mut renderer, &compositor.measure(&clip.scene.pose(0.0), Tracking::Off))?;
        if clip.clock == ClockKind::Wall {
            renderer.time_passes();
        }
        let mut settings = clip.scene.settings.clone();
        settings.alpha = setup.alpha;
        Ok(Self {
            renderer,
            compositor,
            regulator: Regulator::new(setup.policy, settings),
            budget_ms,
            warp: setup.warp,
            attention,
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
        let policy = self.regulator.policy();
        let keeps_images = self.regulator.keeps_images();
        let tracking = if keeps_images { Tracking::On(self.warp) } else { Tracking::Off };

        let pose = zone!("animate", self.animate(cue));
        let measured = zone!("measure", self.compositor.measure(&pose, tracking));
        let measure_ms = watch.lap_ms();
        let profile = self.clock.profile(measure_ms, measured.count());
        let priced = zone!("price", measured.price(profile));
        let sprites = priced.sprites();
        let mut regulate_ms = watch.lap_ms();
        // Every policy's loss is weighed by attention, but only one that acts on it pays for tracking it.
        let limit_ms = match policy.budgeted {
            true if policy.layered && !keeps_images => 0.0,
            true => self.budget_ms,
            false => f64::INFINITY,
        };
        let map_work =
            zone!("saliency", self.attention.look(&mut self.renderer, &measured, &sprites, &profile, limit_ms))?;
        let (map_work, map_ms) = Some((map_work, watch.lap_ms())).filter(|_| policy.attentive).unwrap_or_default();
        let attended = zone!("attend", self.attend(cue, &pose, &measured, sprites));
        self.regulator.settings.margin = if policy.pipelined { 1.0 } else { self.clock.margin() };
        let allowance_ms = self.budget_ms / self.regulator.settings.margin - profile.cost_ms(&map_work);
        let mut plan = zone!("plan", self.regulator.plan(&attended, &priced, allowance_ms));
        plan.cost_ms += profile.cost_ms(&map_work);
        regulate_ms += watch.lap_ms();

        let (optimum, offers) = zone!("diagnose", self.diagnose(cue, &attended, &priced, allowance_ms));
        let expected = if cue.find_expected { self.expect(&measured, &plan)? } else { None };
        watch.lap_ms();

        let mut commands = zone!("schedule", self.compositor.schedule(&measured, &mut plan));
        let schedule_ms = watch.lap_ms();
        zone!("render", self.renderer.render(&measured, &commands));
        zone!("composite", self.renderer.composite(&measured, &commands));
        let is_drawn = plan.screen.scale().is_some();
        let mut record = || zone!("record", self.regulator.record(&attended, &priced, &plan));
        // The GPU is busy meanwhile.
        let expected_loss = is_drawn.then(&mut record);
        zone!("wait for the GPU", self.renderer.finish())?;
        let gpu_ms = watch.lap_ms();
        let expected_loss = expected_loss.unwrap_or_else(record);
        let draw_ms = map_ms + schedule_ms + gpu_ms;
        commands.screen_work += map_work;
        self.attention.is_outdated |= !commands.keeps_picture;
        let cache_ms = self.renderer.pass_times()?.map(|passes| passes.cache_ms);
        let mut timing = Timing { measure_ms, regulate_ms, draw_ms, cache_ms };
        let wall_ms = timing.total_ms();
        if !is_drawn {
            let draw_ms = if commands.keeps_picture { 0.0 } else { gpu_ms };
            timing = Timing { measure_ms: 0.0, regulate_ms: 0.0, draw_ms, cache_ms };
        }
        let work_ms = self.clock.charge(&profile, [commands.cache_work, commands.screen_work], timing, plan.warm_up);
        let (cost_ms, timed_ms) = (self.regulator.charge(work_ms), timing.total_ms());
        let over_budget = policy.budgeted && !plan.warm_up && cost_ms > self.budget_ms;
        let (index, gaze) = (self.frames, cue.gaze);
        self.frames += 1;
        let frame = Frame {
            index,
            pose,
            measured,
            attended,
            plan,
            commands,
            cost_ms,
            wall_ms,
            work_ms,
            timed_ms,
            measure_ms,
            regulate_ms,
            over_budget,
            expected_loss,
            optimum,
            offers,
            expected,
            gaze,
        };
        profiler::end_frame(&frame, self.budget_ms);
        Ok(frame)
    }

    fn expect(&mut self, measured: &Measured, plan: &Plan) -> Result<Option<Expected>> {
        let Some((actions, commands)) = self.compositor.unchanged(measured, plan) else { return Ok(None) };
        self.renderer.composite(measured, &commands);
        Ok(Some(Expected { actions, picture: self.renderer.read()? }))
    }

    fn animate(&self, cue: &Cue) -> Pose {
        let mut pose = self.scene.pose(cue.time);
        pose.camera = cue.camera.unwrap_or(pose.camera);
        pose
    }

    fn attend(&mut self, cue: &Cue, pose: &Pose, measured: &Measured, mut sprites: Vec<Sprite>) -> Attended {
        for &(object, group) in &cue.tags {
            sprites.iter_mut().filter(|sprite| sprite.object == object).for_each(|sprite| sprite.group = group);
        }
        self.regulator.settings.interest_share = self.attention.judge(&mut sprites, pose);
        let gaze = cue.gaze.map(|point| self.attention.gaze_focus(point));
        self.regulator.settings.gaze = gaze.map(|focus| focus.center);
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
