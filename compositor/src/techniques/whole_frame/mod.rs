//! What engines do to a frame as a whole, from its depth and its motion vectors: temporal upscaling, and extrapolation.

pub(crate) mod bones;
mod coverage;
pub(crate) mod extrapolation;
mod flow;
mod gaps;
pub(crate) mod guard_band;
mod hidden_layer;
pub(crate) mod holes;
mod inpainting;
pub(crate) mod kept;
mod key_cells;
pub(crate) mod key_shade;
mod lacking;
pub(crate) mod overlay;
pub(crate) mod pixel_warp;
pub(crate) mod relighting;
pub(crate) mod shadow_mask;
pub(crate) mod upscaling;

use std::sync::Arc;

use bones::Bone;
pub(crate) use extrapolation::Extrapolation;
use glam::{DMat4, Mat4, UVec2, Vec2};
use guard_band::{Margins, Strip};
use kept::ReadBack;
pub(crate) use key_cells::{EDGE_SLOPES, KeyCells, SAME_DEPTH, find_edges};
pub(crate) use lacking::Lacking;
use sprightly_regulator::{Action, Dimension, Quality, Screen};
pub(crate) use upscaling::Upscaling;

use crate::cache::projection::{Projected, Setting};
use crate::math::Rect;
use crate::math::view::{View, clip_from_screen};
use crate::measure::visible::Visible;
use crate::techniques::Measured;
use crate::techniques::commands::Commands;
use crate::techniques::drawing;
use crate::work::{Term, Work};

/// The rows of the buffer of depth and motion. Its cells are square, and at least two pixels wide.
const MOTION_ROWS: u32 = 180;
/// The mean error of the meshes that are drawn into it, in cells.
const MOTION_TOLERANCE: f32 = 0.08;
/// That of those in a guard band or a hole, in samples.
const TOLERANCE: f32 = 0.1;

/// The passes after a frame's steps.
pub(crate) enum WholeFrame {
    Upscale(Upscaling),
    /// It is kept, with its depth and motion.
    Key(KeyFrame),
    Extrapolate(Extrapolation),
}

pub(crate) struct KeyFrame {
    pub movers: Arc<[Mover]>,
    /// No frame came before it, so what moves passes for still.
    pub is_first: bool,
    pub strip: Option<Strip>,
    pub read_back: Arc<ReadBack>,
}

/// A sprite that is drawn into the motion buffer. The rest is still, and has the frame's own depth.
pub(crate) struct Mover {
    pub index: usize,
    pub level: u8,
    /// A frame ago.
    pub before: Projected,
    pub first_bone: Bone,
}

/// What these techniques remember of the frames before.
#[derive(Clone, Default)]
pub(crate) struct Trail {
    /// The last frame's sprites, whether it was drawn or not, and its view.
    previous: Arc<Vec<Visible>>,
    view: Option<View>,
    picture: Option<Arc<Drawn>>,
    /// Frames since that.
    age: u32,
    /// Its age when it was last warped, or 0.
    warped_at: u32,
    /// The share of the last frame's warp that its near field replaced.
    near_share: f32,
}

/// The last picture that was drawn.
struct Drawn {
    setting: Arc<Setting>,
    time: f32,
    screen: Screen,
    margins: Margins,
    read_back: Arc<ReadBack>,
    actions: Vec<Action>,
    movers: Arc<[Mover]>,
    /// The sprites of the frame before it.
    previous: Arc<Vec<Visible>>,
    /// How many came before it.
    number: u32,
}

pub(crate) fn motion_cells(view: &View) -> UVec2 {
    let pixels = (view.size * view.px_per_sample).as_uvec2();
    let side = (pixels.y / MOTION_ROWS).max(2);
    (pixels + side - 1) / side
}

/// Between two views' clip spaces.
fn clip_from_clip(to: &View, from: &View) -> Mat4 {
    let clip = clip_from_screen(Vec2::ZERO, to.size).as_dmat4();
    Some(clip * to.screen_from(from) * clip.inverse()).filter(|_| to != from).unwrap_or(DMat4::IDENTITY).as_mat4()
}

fn projected_in<'a>(frame: &'a [Visible], sprite: &Visible) -> Option<&'a Projected> {
    frame.binary_search_by_key(&sprite.id, |other| other.id).ok().map(|place| &frame[place].projected)
}

impl Trail {
    pub fn age(&self) -> u32 {
        self.age
    }

    /// If the picture that is up is a warp: the share of the key frame's age for which it has stood.
    pub fn stood_since_warp(&self) -> Option<f32> {
        (self.warped_at > 0).then(|| 1.0 - self.warped_at as f32 / self.age as f32)
    }

    /// That of the last picture.
    pub fn last_setting(&self) -> Option<&Arc<Setting>> {
        self.picture.as_ref().map(|last| &last.setting)
    }

    /// The same if that is a key frame, and whether it has an overlay.
    pub fn last_key(&self) -> Option<(&Arc<Setting>, bool)> {
        let key = self.picture.as_ref().filter(|last| matches!(last.screen, Screen::Key(_)))?;
        Some((&key.setting, key.actions.iter().any(|action| matches!(action, Action::Overlay(_)))))
    }

    /// Takes a frame that has been scheduled.
    pub fn extend(&mut self, measured: &Measured, screen: Screen, actions: &[Action], commands: &Commands) {
        let previous = std::mem::replace(&mut self.previous, measured.visible.clone());
        self.warped_at = if screen == Screen::Extrapolated { self.age } else { self.warped_at };
        (self.age, self.view) = (self.age + 1, Some(measured.setting.view));
        self.near_share = holes::replaced_share(measured, &commands.fillings);
        if screen.scale().is_some() {
            let number = self.picture.as_ref().map_or(0, |last| last.number.wrapping_add(1));
            let key = if let Some(WholeFrame::Key(key)) = &commands.whole_frame { Some(key) } else { None };
            let margins = key.and_then(|key| Some(key.strip.as_ref()?.band.margins)).unwrap_or_default();
            let (setting, read_back) =
                (measured.setting.clone(), key.map(|key| key.read_back.clone()).unwrap_or_default());
            let (actions, movers) = (actions.to_vec(), key.map(|key| key.movers.clone()).unwrap_or_default());
            let drawn =
                Drawn { setting, time: measured.time, screen, margins, read_back, actions, movers, previous, number };
            (self.picture, self.age, self.warped_at) = (Some(Arc::new(drawn)), 1, 0);
        }
    }
}

/// The solid sprites from the front, and the glass from the back.
fn solids_and_glass(measured: &Measured) -> [Vec<usize>; 2] {
    let (mut glass, solids): (Vec<_>, _) =
        measured.front_to_back.iter().partition(|&&index| measured.sprite(index).shape.transparent);
    glass.reverse();
    [solids, glass]
}

/// A sprite's action in the last picture, if it was in that.
fn last_action(measured: &Measured, index: usize) -> Option<Action> {
    Some(measured.trail.picture.as_ref()?.actions[measured.visible[index].since?.place as usize])
}

/// For what is drawn with no choice of the regulator's.
fn unnoticed_quality(measured: &Measured, index: usize) -> Quality {
    let distance = TOLERANCE / measured.visible[index].appearance.samples_per_unit;
    Quality::FULL.with(Dimension::Geometry, measured.sprite(index).shape.geometry.level_within(distance))
}

fn has_moved(before: &Projected, now: &Projected) -> bool {
    before.world_from_anchor != now.world_from_anchor || now.posed.is_some()
}

/// Rays leave no depth, so there every sprite is drawn.
fn movers(measured: &Measured) -> impl Iterator<Item = (usize, u8, &Projected)> {
    let view = &measured.setting.view;
    let cell = view.size.y / motion_cells(view).y as f32;
    measured.visible.iter().enumerate().filter_map(move |(index, visible)| {
        let (sprite, now) = (measured.sprite(index), &visible.projected);
        (measured.is_traced_whole || !sprite.is_fixed && !sprite.shape.transparent).then_some(())?;
        let before = projected_in(&measured.trail.previous, visible).unwrap_or(now);
        let level = sprite.shape.geometry.level_within(MOTION_TOLERANCE * cell / visible.appearance.samples_per_unit);
        (has_moved(before, now) || measured.is_traced_whole).then_some((index, level, before))
    })
}

pub(crate) fn whole_frame_work(measured: &Measured, screen: Screen) -> Work {
    let view = &measured.setting.view;
    let (pixels, cells) =
        ((view.size * view.px_per_sample).element_product(), motion_cells(view).element_product() as f32);
    let mut work = match screen {
        // Its cells are not read back.
        Screen::Upscaled(_) => Work::of([(Term::UpscaledPixel, pixels), (Term::MotionCell, 0.5 * cells)]),
        Screen::Key(_) => Work::of([(Term::MotionCell, cells), (Term::TrackedSprite, measured.count() as f32)]),
        Screen::Extrapolated => return Work::of([(Term::Frame, 1.0), (Term::ExtrapolatedPixel, pixels)]),
        Screen::Relit => {
            let mut work = whole_frame_work(measured, Screen::Extrapolated);
            relighting::shade(measured).into_iter().for_each(|shade| work += shade.work(measured));
            return work;
        }
        _ => return Work::default(),
    };
    if let (Screen::Key(scale), Some(band)) = (screen, &measured.guard_band) {
        work += band.work(scale as f32);
    }
    for (index, level, _) in movers(measured) {
        let quality = Quality::FULL.with(Dimension::Geometry, level);
        work += drawing::triangles(measured, index, quality, false, cells / view.size.element_product()).work(0.0);
    }
    work
}

pub(crate) fn schedule_whole_frame(measured: &Measured, screen: Screen, actions: &[Action], commands: &mut Commands) {
    let movers = || {
        let kept = movers(measured).filter(|mover| !matches!(actions.get(mover.0), Some(Action::Overlay(_))));
        let numbered = kept.scan(Bone::FIRST, |next, (index, level, before)| {
            let first_bone = std::mem::replace(next, next.after(&measured.visible[index].projected));
            Some(Mover { index, level, before: before.clone(), first_bone })
        });
        numbered.collect::<Vec<_>>()
    };
    commands.whole_frame = match screen {
        Screen::Upscaled(scale) => {
            let upscaling = Upscaling::new(measured, scale as f32, movers());
            let window = [upscaling.jitter, upscaling.jitter + commands.viewport.as_vec2()];
            // Samples that were stretched to fill the screen would drift off the pixels' middles.
            commands.window = Rect::new(window[0] / upscaling.scale, window[1] / upscaling.scale);
            Some(WholeFrame::Upscale(upscaling))
        }
        Screen::Key(_) => {
            let strip = Strip::new(measured, actions, commands.viewport);
            Some(WholeFrame::Key(KeyFrame {
                movers: movers().into(),
                is_first: measured.trail.view.is_none(),
                strip,
                read_back: Arc::default(),
            }))
        }
        Screen::Extrapolated => Extrapolation::new(measured, actions).map(|extrapolation| {
            extrapolation.followed.iter().for_each(|_| commands.screen_work += bones::work());
            WholeFrame::Extrapolate(Extrapolation {
                nearest: holes::nearest_warped(&commands.fillings),
                ..extrapolation
            })
        }),
        _ => None,
    };
    if commands.whole_frame.is_some() && !actions.is_empty() {
        overlay::schedule(measured, actions, screen == Screen::Extrapolated, commands);
    }
}
