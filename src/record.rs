//! Run records: `run.json` and `frames.jsonl`.

use std::collections::BTreeMap;
use std::io::{BufWriter, Write};
use std::sync::LazyLock;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use sprightly_compositor::{ShadowAction, ShownShadowMap, SpriteSet};
use sprightly_regulator::{Action, Dimension, Screen};
use tempfile::NamedTempFile;

use crate::clock::ClockKind;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::simulator::{Frame, Simulator};
use crate::studio::{Setup, Studio};
use crate::usage::{Usage, UsageTotals};

pub const VERSION: u32 = 1;
const RUN: &str = "run.json";
const FRAMES: &str = "frames.jsonl";
const GAZE: &str = "gaze.csv";
/// A frame within this factor of its budget is on time, as a real clock jitters.
pub const TOLERANCE: f64 = 1.1;

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Marks the start of the program, from which the first frame is timed.
pub fn start_clock() {
    LazyLock::force(&STARTED);
}

/// Where the system tells it.
fn peak_memory_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

pub fn action_name(action: Action) -> &'static str {
    match action {
        Action::Render(_) => "render",
        action if action.quality().is_none() => "warp",
        _ => "draw",
    }
}

fn screen_name(screen: Screen) -> &'static str {
    match screen {
        Screen::Scaled(_) => "scaled",
        Screen::Upscaled(_) => "upscaled",
        Screen::Key(_) => "key",
        Screen::Extrapolated | Screen::Relit => "extrapolated",
        Screen::Held => "held",
        Screen::Modulated(_) => "modulated",
        _ => "full",
    }
}

#[derive(Serialize)]
struct Levels {
    geometry: u8,
    resolution: u8,
    texture: u8,
    shading: u8,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    supersampled: bool,
}

#[derive(Serialize)]
struct SpriteRecord<'a> {
    name: &'a str,
    action: &'static str,
    reason: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    technique: Option<&'static str>,
    age: u32,
    error_px: f32,
    attention: f64,
    /// Of new pixels; 0 is the best.
    #[serde(skip_serializing_if = "Option::is_none")]
    levels: Option<Levels>,
    /// The ratio, if its image is compressed.
    #[serde(skip_serializing_if = "Option::is_none")]
    compression: Option<u8>,
    /// What went into an image that is made over several frames.
    #[serde(skip_serializing_if = "Option::is_none")]
    instalment_ms: Option<f64>,
}

#[derive(Serialize)]
struct ShadowMapRecord<'a> {
    name: &'a str,
    action: &'static str,
    age: u32,
    still_age: u32,
    side: u32,
}

#[derive(Serialize)]
struct FrameRecord<'a> {
    index: u32,
    warm_up: bool,
    cost_ms: f64,
    wall_ms: f64,
    measure_ms: f64,
    regulate_ms: f64,
    over_budget: bool,
    expected_loss: f64,
    /// The side of the frame that was drawn, against the full one; 0 for a skipped frame.
    scale: f64,
    screen: &'static str,
    work_ms: f64,
    gpu_ms: f64,
    #[serde(flatten)]
    usage: &'a Usage,
    sprites: Vec<SpriteRecord<'a>>,
    /// Those of the scenery's layer that hold anything.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    chunks: Vec<SpriteRecord<'a>>,
    /// Those that the frame had a use for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shadow_maps: Vec<ShadowMapRecord<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shade_texel: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holes_drawn: Option<std::num::NonZeroUsize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    object_shadows: Option<std::num::NonZeroUsize>,
}

impl<'a> FrameRecord<'a> {
    fn new(frame: &'a Frame, set: &'a SpriteSet) -> Self {
        let culled = |id| SpriteRecord {
            name: set.name(id),
            action: "cull",
            reason: "off-screen",
            technique: None,
            age: 0,
            error_px: 0.0,
            attention: 0.0,
            levels: None,
            compression: None,
            instalment_ms: None,
        };
        let mut sprites: Vec<_> = set.ids().map(culled).collect();
        for ((shown, decision), &attention) in
            frame.commands.shown.iter().zip(&frame.plan.decisions).zip(frame.attended.probabilities())
        {
            let levels = decision.action.quality().map(|quality| {
                let [texture, geometry, resolution, shading] =
                    [Dimension::Texture, Dimension::Geometry, Dimension::Resolution, Dimension::Shading]
                        .map(|dimension| quality.level(dimension));
                Levels { geometry, resolution, texture, shading, supersampled: quality.is_supersampled() }
            });
            let (name, action, reason) = (set.name(shown.id), action_name(decision.action), decision.reason.name());
            sprites[shown.id.0 as usize] = SpriteRecord {
                name,
                action,
                reason,
                technique: Some(shown.technique),
                age: shown.age,
                error_px: shown.error_px,
                attention,
                levels,
                compression: Some(shown.compression).filter(|&ratio| ratio > 1),
                instalment_ms: None,
            };
        }
        if let Some(instalment) = frame.plan.instalment {
            sprites[frame.commands.shown[instalment.index].id.0 as usize].instalment_ms = Some(instalment.cost_ms);
        }
        let chunks = sprites.drain(set.object_ids().len()..).filter(|chunk| chunk.technique.is_some()).collect();
        let shadow_map = |map: &'a ShownShadowMap| {
            let &ShownShadowMap { age, still_age, side, .. } = map;
            ShadowMapRecord { name: &map.name, action: map.action.name(), age, still_age, side }
        };
        let scale = frame.plan.screen.scale().unwrap_or(0.0);
        let &Frame { index, cost_ms, wall_ms, measure_ms, regulate_ms, over_budget, expected_loss, .. } = frame;
        Self {
            index,
            warm_up: frame.plan.warm_up,
            cost_ms,
            wall_ms,
            measure_ms,
            regulate_ms,
            over_budget,
            expected_loss,
            scale,
            screen: screen_name(frame.plan.screen),
            work_ms: frame.work_ms,
            gpu_ms: frame.gpu_ms,
            usage: &frame.usage,
            sprites,
            chunks,
            shadow_maps: frame.commands.shadow_maps().iter().map(shadow_map).collect(),
            shade_texel: frame.commands.shade_texel(),
            holes_drawn: frame.plan.holes.len().try_into().ok(),
            object_shadows: frame.commands.object_shadows().try_into().ok(),
        }
    }
}

/// The frames that had a use for a shadow map, by what they did to it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ShadowMapTotals {
    pub kept: u32,
    pub movers: u32,
    pub whole: u32,
    /// Those in which it had less than its full resolution.
    pub coarse: u32,
    pub age_max: u32,
}

/// Means are over the frames after the warm-up, if there are any.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Totals {
    pub frames: u32,
    pub cost_ms_mean: f64,
    pub cost_ms_max: f64,
    pub wall_ms_mean: f64,
    pub measure_ms_mean: f64,
    pub regulate_ms_mean: f64,
    pub expected_loss_mean: f64,
    pub frames_over_budget: u32,
    /// Those past the tolerance.
    pub frames_late: u32,
    /// The mean cost of the frames whose cheapest plan was over the budget, if there were any.
    pub floor_ms: Option<f64>,
    pub rendered_mean: f64,
    pub warped_mean: f64,
    pub drawn_mean: f64,
    pub cache_bytes: u64,
    /// The mean of all frames' own work, the warm-up's too: on the run's clock, and in real time.
    #[serde(default)]
    pub work_ms_mean: Option<f64>,
    #[serde(default)]
    pub timed_ms_mean: Option<f64>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub shadow_maps: BTreeMap<String, ShadowMapTotals>,
    #[serde(flatten)]
    pub usage: UsageTotals,
    #[serde(skip)]
    counted: u32,
    #[serde(skip)]
    infeasible: u32,
}

impl Totals {
    pub fn add(&mut self, frame: &Frame, simulator: &Simulator) {
        self.frames += 1;
        for (mean, value) in [(&mut self.work_ms_mean, frame.work_ms), (&mut self.timed_ms_mean, frame.timed_ms)] {
            let mean = mean.get_or_insert(value);
            *mean += (value - *mean) / f64::from(self.frames);
        }
        // A warm-up frame has the whole weight only until another frame takes it over.
        self.counted += u32::from(!frame.plan.warm_up);
        let count = |name| frame.count_of(name) as f64;
        for (mean, value) in [
            (&mut self.cost_ms_mean, frame.cost_ms),
            (&mut self.wall_ms_mean, frame.wall_ms),
            (&mut self.measure_ms_mean, frame.measure_ms),
            (&mut self.regulate_ms_mean, frame.regulate_ms),
            (&mut self.expected_loss_mean, frame.expected_loss),
            (&mut self.rendered_mean, count("render")),
            (&mut self.warped_mean, count("warp")),
            (&mut self.drawn_mean, count("draw")),
        ] {
            *mean = if self.counted <= 1 { value } else { *mean + (value - *mean) / f64::from(self.counted) };
        }
        self.cost_ms_max = if self.counted <= 1 { frame.cost_ms } else { self.cost_ms_max.max(frame.cost_ms) };
        self.usage.add(&frame.usage, f64::from(self.counted.max(1)).recip());
        self.frames_over_budget += u32::from(frame.over_budget);
        self.frames_late += u32::from(frame.over_budget && frame.cost_ms > TOLERANCE * simulator.budget_ms);
        if frame.over_budget && frame.plan.cost_ms > simulator.budget_ms {
            self.infeasible += 1;
            let mean = self.floor_ms.get_or_insert(0.0);
            *mean += (frame.cost_ms - *mean) / f64::from(self.infeasible);
        }
        for map in frame.commands.shadow_maps() {
            let totals = self.shadow_maps.entry(map.name.clone()).or_default();
            *match map.action {
                ShadowAction::Keep => &mut totals.kept,
                ShadowAction::Movers => &mut totals.movers,
                _ => &mut totals.whole,
            } += 1;
            (totals.coarse, totals.age_max) =
                (totals.coarse + u32::from(map.resolution > 0), totals.age_max.max(map.age));
        }
        self.cache_bytes = self.cache_bytes.max(simulator.compositor.cache_bytes());
    }

    /// At least 95% of the frames are on time, and the mean is within the budget.
    pub fn meets(&self, budget_ms: f64) -> bool {
        20 * self.frames_late <= self.frames && self.cost_ms_mean <= 1.02 * budget_ms
    }

    pub fn shortfall(&self, budget_ms: f64, layered: bool) -> Option<String> {
        let least = if layered {
            "compositing, and the cheapest render of what had no image,"
        } else {
            "the cheapest frame of this policy"
        };
        Some(format!(
            "the budget of {budget_ms:.3} ms is too small for {} of {} frames: {least} cost {:.3} ms in those",
            self.infeasible, self.frames, self.floor_ms?
        ))
    }
}

#[derive(Serialize)]
struct RunRecord<'a> {
    version: u32,
    scene: &'a str,
    policy: &'static str,
    clock: ClockKind,
    adapter: String,
    device: &'a str,
    budget: String,
    budget_ms: f64,
    size: [u32; 2],
    fps: f64,
    alpha: f64,
    warp: &'static str,
    sprites: usize,
    triangles: usize,
    first_frame_s: Option<f64>,
    peak_memory_bytes: Option<u64>,
    #[serde(flatten)]
    totals: &'a Totals,
}

/// Writes a run's records as it goes. They replace those of an earlier run when it ends.
pub struct Recorder {
    pub folder: Folder,
    pub totals: Totals,
    lines: BufWriter<NamedTempFile>,
    gaze: String,
    first_frame_s: Option<f64>,
}

impl Recorder {
    pub fn new(folder: Folder) -> Result<Self> {
        [RUN, FRAMES].iter().try_for_each(|name| folder.check(name))?;
        Ok(Self {
            lines: BufWriter::new(folder.draft()?),
            totals: Totals::default(),
            gaze: String::new(),
            first_frame_s: None,
            folder,
        })
    }

    /// Takes away the records and frames of an earlier run, which would pass for this one's.
    pub fn clear(&mut self) -> Result<()> {
        self.folder.remove(|name| name.starts_with("frame-") || name == RUN || name == FRAMES)
    }

    pub fn add(&mut self, frame: &Frame, simulator: &Simulator, set: &SpriteSet) -> Result<()> {
        self.totals.add(frame, simulator);
        self.first_frame_s.get_or_insert_with(|| STARTED.elapsed().as_secs_f64());
        let written =
            serde_json::to_writer(&mut self.lines, &FrameRecord::new(frame, set)).map_err(std::io::Error::from);
        written
            .and_then(|()| self.lines.write_all(b"\n"))
            .map_err(|error| Error::writing(&self.folder.path(FRAMES), error))
    }

    /// Adds a row to `gaze.csv`.
    pub fn add_gaze(&mut self, time: f64, point: Option<glam::Vec2>) {
        self.gaze +=
            &point.map_or(format!("{time:.5},,\n"), |point| format!("{time:.5},{:.4},{:.4}\n", point.x, point.y));
    }

    pub fn finish(mut self, studio: &Studio, setup: Setup, budget_ms: f64) -> Result<Totals> {
        let lines = self.lines.into_inner().map_err(|error| Error::writing(&self.folder.path(FRAMES), error))?;
        self.folder.keep(FRAMES, lines)?;
        if !self.gaze.is_empty() {
            // A recording cannot be made again, so none is ever replaced.
            let mut names = [GAZE.into()].into_iter().chain((2..).map(|number| format!("gaze-{number}.csv")));
            let name = names.find(|name| self.folder.path(name).symlink_metadata().is_err()).unwrap_or_default();
            self.folder.write(&name, format!("time,x,y\n{}", self.gaze).as_bytes())?;
        }
        let scene = &studio.clip.scene;
        let record = RunRecord {
            version: VERSION,
            scene: &scene.name,
            policy: setup.policy.name,
            clock: studio.clip.clock,
            adapter: studio.uploaded.gpu().name(),
            device: &studio.clip.device.name,
            budget: setup.budget.to_string(),
            budget_ms,
            size: studio.clip.size.into(),
            fps: scene.fps,
            alpha: setup.alpha,
            warp: setup.warp.name(),
            sprites: studio.sprites().object_ids().len(),
            triangles: scene.triangles(),
            first_frame_s: self.first_frame_s,
            peak_memory_bytes: peak_memory_bytes(),
            totals: &self.totals,
        };
        self.folder.write_json(RUN, &record)?;
        Ok(self.totals)
    }
}
