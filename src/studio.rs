//! A scene that is loaded, split and uploaded, with the flags applied: what all runs on it share.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::UVec2;
use sprightly_authoring::{Budget, Collisions, Scene, Technique};
use sprightly_compositor::{Compositor, Gpu, GpuScene, Profile, SpriteSet, Tracking, WarpKind};
use sprightly_regulator::{Action, Engine, PolicyKind, Quality, Screen};

use crate::camera_path;
use crate::clock::{ClockKind, Device, ModelClock};
use crate::error::{Error, Result};
use crate::gaze::Gaze;
use crate::options::Options;
use crate::simulator::{Cue, Simulator};

/// The frames from which the mean cost of `direct` is taken: priced by the model, and really timed.
const PRICED_FRAMES: u32 = 600;
const TIMED_FRAMES: u32 = 6;
/// Those are timed over and over, up to this many times and for this long; up to thrice as long until half have had a turn.
/// Longer would hardly steady the result, as a machine's pace drifts over many seconds.
const TIMED_ROUNDS: usize = 4;
const TIMING: Duration = Duration::from_millis(550);
/// Rays cost by the sample, so a frame of them is timed with no more than these, and in one round.
const TIMED_RAYS: f64 = 160.0 * 90.0;

/// The share of a frame's time under which `direct` leaves nothing worth saving.
const LIGHT: f64 = 0.25;

/// What differs between runs on one scene.
#[derive(Clone, Copy, PartialEq)]
pub struct Setup {
    pub policy: &'static PolicyKind,
    pub budget: Budget,
    pub alpha: f64,
    pub warp: WarpKind,
}

impl Setup {
    pub fn new(Clip { scene, device, .. }: &Clip, options: &Options) -> Self {
        Self {
            policy: options.policy.unwrap_or(PolicyKind::lookahead()),
            budget: options.budget.unwrap_or(scene.budget),
            alpha: options.alpha.unwrap_or(scene.settings.alpha),
            warp: options.warp.unwrap_or(device.usual_warp()),
        }
    }

    pub fn direct(self) -> Self {
        Self { policy: PolicyKind::direct(), ..self }
    }
}

/// A scene with the flags applied, checked before any GPU is opened.
#[derive(Clone)]
pub struct Clip {
    pub scene: Arc<Scene>,
    pub size: UVec2,
    pub frames: u32,
    pub clock: ClockKind,
    pub device: Device,
    pub gaze: Option<Gaze>,
}

impl Clip {
    pub fn new(mut scene: Scene, options: &Options, default_clock: ClockKind) -> Result<Self> {
        options.check()?;
        scene.settings.threshold_px = options.threshold_px.unwrap_or(scene.settings.threshold_px);
        if let Some([tags, saliency, learned]) = options.sources {
            (scene.sources.tags, scene.sources.saliency, scene.sources.learned) = (tags, saliency, learned);
            if learned > 0.0 && scene.learned.is_none() {
                return Err(Error::Input(format!(
                    "{} has no learned model; name one with `attention: {{learned: FILE}}`",
                    scene.name
                )));
            }
        }
        scene.technique = match (options.renderer, options.policy.filter(|policy| policy.modulates())) {
            (Some(Technique::Raster), Some(policy)) => {
                return Err(Error::Input(format!("`{}` modulates rays, and needs `--renderer raytrace`", policy.name)));
            }
            (Some(Technique::Raster), None) => Technique::Raster,
            (None, None) => scene.technique,
            _ => Technique::Raytrace,
        };
        let size: UVec2 = options.size.unwrap_or(scene.size).into();
        if let Some(path) = &options.camera {
            scene.follow(&camera_path::read(
                path,
                options.camera_axes.as_deref(),
                scene.fps,
                size.x as f32 / size.y as f32,
            )?);
            scene.files.push(path.clone());
        }
        scene.shadows = options.shadows.map_or(scene.shadows, |on| on.then(|| scene.shadows.unwrap_or_default()));
        let (gaze, frames) = (
            options.gaze.as_ref().map(|path| Gaze::open(path, size)).transpose()?,
            options.frames.unwrap_or(scene.frames()),
        );
        // Bodies are simulated ahead of the picture, which a live gaze cannot be.
        if let (Some(gaze), Some(Collisions::Perceptual)) =
            (gaze.as_ref().filter(|gaze| !gaze.is_live), scene.collisions())
        {
            let points = (0..frames).map(|frame| gaze.at(f64::from(frame) / scene.fps)?.point).collect();
            scene.set_collisions(Collisions::Gazed(points));
        }
        scene.size = size.into();
        let device = options.device.as_deref().map_or(Ok(Device::default()), Device::load)?;
        options.warp.into_iter().try_for_each(|warp| device.require_warp(warp))?;
        if device.is_simulated() && options.clock == Some(ClockKind::Wall) {
            let name = &device.name;
            return Err(Error::Input(format!(
                "the wall clock times this machine, and cannot time the device `{name}`; use `--clock model`"
            )));
        }
        let clip = Self {
            size,
            gaze,
            frames,
            clock: options.clock.unwrap_or(if device.is_simulated() { ClockKind::Model } else { default_clock }),
            device,
            scene: Arc::new(scene),
        };
        let most = clip.device.hardware.most_samples();
        if clip.samples() >= most {
            return Err(Error::Input(format!(
                "the device `{}` can refresh under {most:.0} samples at its `compositor.hz`, and a frame of {}x{} has {}; \
                 give a smaller `--size`",
                clip.device.name,
                size.x,
                size.y,
                clip.samples()
            )));
        }
        Ok(clip)
    }

    /// In a frame.
    pub fn samples(&self) -> f64 {
        self.size.as_dvec2().element_product() * if self.scene.antialias { 4.0 } else { 1.0 }
    }

    pub fn time_of(&self, frame: u32) -> f32 {
        (f64::from(frame) / self.scene.fps) as f32
    }

    /// A frame as the scene scripts it and the gaze has it.
    pub fn cue(&self, frame: u32) -> Cue {
        let time = self.time_of(frame);
        Cue { gaze: self.gaze.as_ref().and_then(|gaze| gaze.at(time.into())?.point), ..Cue::at(time) }
    }

    /// Up to `count` frames, spread evenly.
    fn spread(&self, count: u32) -> impl Iterator<Item = u32> + use<> {
        let (frames, count) = (u64::from(self.frames), u64::from(count.min(self.frames)));
        (0..count).map(move |step| ((2 * step + 1) * frames / (2 * count)) as u32)
    }
}

#[derive(Clone)]
pub struct Studio {
    pub clip: Clip,
    pub uploaded: Arc<GpuScene>,
}

impl Studio {
    pub fn new(gpu: &Gpu, clip: Clip) -> Result<Self> {
        crate::memory::require_for(&clip, 0)?;
        let prepare = || GpuScene::new(gpu, Arc::new(SpriteSet::new(clip.scene.clone()).on(clip.device.hardware)));
        let uploaded = Arc::new(crate::terminal::waiting_for(
            format!("Making levels of detail for {} triangles", clip.scene.triangles()),
            prepare,
        )?);
        #[cfg(target_os = "linux")]
        if gpu.is_software() {
            crate::affinity::spread_rasterisers();
            crate::affinity::keep_freed_memory();
        }
        Ok(Self { clip, uploaded })
    }

    pub fn sprites(&self) -> &Arc<SpriteSet> {
        self.uploaded.sprites()
    }

    /// The mean cost of a `direct` frame over the clip, on the run's clock.
    pub fn direct_ms(&self) -> Result<f64> {
        Ok(self.direct_ms_beside(|| Ok(()))?.0)
    }

    /// The same, and what `load` makes meanwhile: the driver compiles on one core, and the clip is priced on another.
    pub fn direct_ms_beside<T: Send>(&self, load: impl FnOnce() -> Result<T> + Send) -> Result<(f64, T)> {
        let direct =
            || Simulator::new(&self.as_timed(), Setup::new(&self.clip, &Options::default()).direct(), f64::INFINITY);
        let load = || Result::<_>::Ok((load()?, (self.clip.clock == ClockKind::Wall).then(direct).transpose()?));
        let (loaded, modelled_ms) = rayon::join(load, || self.modelled_direct_ms(PRICED_FRAMES));
        let (loaded, direct) = loaded?;
        Ok((modelled_ms * direct.map_or(Ok(1.0), |direct| self.timed_over_modelled(direct))?, loaded))
    }

    fn is_traced(&self) -> bool {
        self.clip.scene.technique == Technique::Raytrace
    }

    fn as_timed(&self) -> Self {
        let side = if self.is_traced() { (TIMED_RAYS / self.clip.samples()).sqrt().min(1.0) } else { 1.0 };
        let size = (self.clip.size.as_dvec2() * side).ceil().as_uvec2();
        Self { clip: Clip { size, ..self.clip.clone() }, ..self.clone() }
    }

    fn timed_over_modelled(&self, mut simulator: Simulator) -> Result<f64> {
        let mut time = |frame| {
            simulator
                .step(&Cue::at(self.clip.time_of(frame)))
                .map(|frame| frame.wall_ms / self.clip.device.prices.cost_ms(&frame.commands.work()))
        };
        let (start, frames): (_, Vec<_>) = (Instant::now(), self.clip.spread(TIMED_FRAMES).collect());
        // Other work only ever adds, so each frame's least time counts. They are far apart in the clip from the start.
        let order = (0..frames.len()).step_by(2).chain((1..frames.len()).step_by(2));
        let (mut ratios, rounds) = (vec![f64::INFINITY; frames.len()], if self.is_traced() { 1 } else { TIMED_ROUNDS });
        // The first also faults in memory, so it has another turn at once.
        for (turns, place) in (1..).zip([0].into_iter().chain(order.cycle().take(rounds * frames.len()))) {
            ratios[place] = ratios[place].min(time(frames[place])?);
            let (spent, has_half) = (start.elapsed(), 2 * (turns - 1) >= frames.len() as u32);
            if spent > TIMING && has_half || spent + spent / turns > 3 * TIMING {
                break;
            }
        }
        ratios.retain(|ratio| ratio.is_finite());
        Ok(ratios.iter().sum::<f64>() / ratios.len() as f64)
    }

    fn modelled_direct_ms(&self, frames: u32) -> f64 {
        let mut compositor = Compositor::new(self.sprites().clone(), self.clip.size);
        compositor.schedule_shadow_maps(&compositor.measure(&self.clip.scene.pose(0.0), Tracking::Off));
        let cost_ms = |frame| {
            let measured = compositor.measure(&self.clip.scene.pose(self.clip.time_of(frame)), Tracking::Off);
            compositor.schedule_shadow_maps(&measured);
            let cost_by = |prices: Profile| {
                let priced = measured.price(prices);
                let quotes = (0..measured.count()).filter_map(|index| priced.quote(index, Action::Draw(Quality::FULL)));
                let passes_ms: f64 = priced.passes().iter().map(|pass| pass.options[0].cost_ms).sum();
                priced.overhead_ms(Screen::Full) + passes_ms + quotes.map(|quote| quote.cost_ms).sum::<f64>()
            };
            ModelClock::new(&self.clip.device).time_ms(cost_by)
        };
        self.clip.spread(frames).map(cost_ms).sum::<f64>() / f64::from(frames.min(self.clip.frames))
    }

    /// With its budget in milliseconds. `direct` is measured only for a percentage.
    pub fn simulator(&self, setup: Setup) -> Result<Simulator> {
        let new = || Simulator::new(self, setup, f64::INFINITY);
        let is_relative = matches!(setup.budget, Budget::Percent(_));
        let (direct_ms, mut simulator) = if is_relative { self.direct_ms_beside(new)? } else { (0.0, new()?) };
        simulator.budget_ms = setup.budget.ms(direct_ms);
        Ok(simulator)
    }
}

/// What to tell the user if `direct` takes so little of a frame that no saving would be felt.
pub fn too_light(direct_ms: f64, fps: f64) -> Option<String> {
    let frame_ms = 1e3 / fps;
    (direct_ms < LIGHT * frame_ms).then(|| {
        format!(
            "The scene is too light for this device for layers to matter: direct takes {direct_ms:.2} ms of a frame of \
             {frame_ms:.1}. Give it your real load, at your real size."
        )
    })
}
