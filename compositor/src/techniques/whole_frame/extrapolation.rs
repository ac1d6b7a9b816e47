//! Extrapolation: the last key frame, warped to the present camera, with each thing going on as it moved then.

use glam::{Mat4, UVec2};
use sprightly_regulator::{Action, Errors, Screen};

use super::bones::Followed;
use super::coverage::Coverage;
use super::guard_band::Margins;
use super::{Drawn, Mover, clip_from_clip, has_moved, last_action, motion_cells, projected_in, relighting};
use crate::cache::projection::Projected;
use crate::math::Rect;
use crate::math::view::{View, project};
use crate::measure::degradation;
use crate::measure::fiducials::MEAN_RESAMPLING_BLUR;
use crate::measure::turning::Turning;
use crate::techniques::Measured;
use crate::techniques::holding::felt_px;

// These are fitted to FLIP; docs/model.md gives the method.

/// The points that stray are the tips of limbs, where few pixels are.
const STRAY_WEIGHT: f32 = 0.5;
/// The parallax, in screen heights, at which half of a sprite counts as unseen.
const HALF_TORN: f32 = 1.0 / 15.0;
/// What the share by which a sprite has grown counts for, as one that is unseen.
const MAGNIFIED_WEIGHT: f32 = 1.4;
/// What a sample counts for that the key frame did not hold, against one of a sprite's that was turned away.
pub(super) const UNSEEN_WEIGHT: f32 = 2.0;

/// The share of a skin's straying that is left when its bones are followed. This is an estimate, and not fitted.
const SKIN_LEFT: f32 = 0.2;
/// The frames over which a key frame that would be drawn now is held against the last.
const FORESIGHT: u32 = 3;

pub(crate) struct Extrapolation {
    /// Between clip spaces.
    pub now_from_key: Mat4,
    pub frames: f32,
    /// The part of the target that holds the key frame.
    pub viewport: UVec2,
    pub cells: UVec2,
    pub margins: Margins,
    pub followed: Vec<Followed>,
    /// What is at a greater depth than this is dropped.
    pub nearest: f32,
}

impl Extrapolation {
    /// That of a key frame to itself.
    pub fn none(view: &View, viewport: UVec2) -> Self {
        Self {
            now_from_key: Mat4::IDENTITY,
            frames: 0.0,
            viewport,
            cells: motion_cells(view),
            margins: Margins::default(),
            followed: Vec::new(),
            nearest: 1.0,
        }
    }

    /// `None` if the last picture was no key frame.
    pub(super) fn new(measured: &Measured, actions: &[Action]) -> Option<Self> {
        let (key, view) = (measured.trail.picture.as_ref()?, &measured.setting.view);
        let Screen::Key(scale) = key.screen else { return None };
        let follow = |index: usize| {
            let (visible, then) = (&measured.visible[index], measured.last_seen(index)?);
            let place = key.movers.binary_search_by_key(&(visible.since?.place as usize), |mover| mover.index).ok()?;
            let Mover { before, first_bone, .. } = &key.movers[place];
            Some(Followed { first_bone: *first_bone, poses: [before, then, &visible.projected].map(Projected::clone) })
        };
        let followed = actions.iter().enumerate().filter(|entry| *entry.1 == Action::Follow);
        Some(Self {
            followed: followed.filter_map(|(index, _)| follow(index)).collect(),
            now_from_key: clip_from_clip(view, &key.setting.view),
            frames: measured.trail.age as f32,
            viewport: view.viewport(scale as f32),
            cells: motion_cells(view),
            margins: key.margins,
            nearest: 1.0,
        })
    }
}

/// The share of the screen in wide gaps, if the last key frame is extrapolated. It needs only the camera.
pub(crate) fn wide_gaps(measured: &Measured) -> Option<f32> {
    Some(measured.coverage()?.wide_gaps())
}

/// By how much that share would soon be larger with a key frame that is drawn now, if the camera goes on as it moves.
pub(crate) fn gaps_of_new_key(measured: &Measured) -> Option<f32> {
    let (key, now) = (measured.trail.picture.as_ref()?.read_back.cells.get()?, Extrapolation::new(measured, &[])?);
    let step = clip_from_clip(&measured.setting.view, &measured.trail.view?);
    let now_from_key = (0..FORESIGHT).fold(now.now_from_key, |so_far, _| step * so_far);
    let later = Coverage::new(
        key,
        &Extrapolation { now_from_key, frames: now.frames + FORESIGHT as f32, followed: Vec::new(), ..now },
    );
    let now = measured.coverage()?;
    Some(later.uncovered_since(now) - now.wide_gaps())
}

/// Whether a sprite was a mover in the last picture, and a solid part of it.
pub(crate) fn can_follow(measured: &Measured, index: usize) -> bool {
    let was_moving = || {
        let (key, then) = (measured.trail.picture.as_ref()?, measured.last_seen(index)?);
        Some(has_moved(projected_in(&key.previous, &measured.visible[index]).unwrap_or(then), then))
    };
    !measured.sprite(index).is_fixed && !measured.sprite(index).shape.transparent && was_moving() == Some(true)
}

/// The errors that the last picture drew a sprite with.
pub(crate) fn made_with(measured: &Measured, index: usize) -> Errors {
    let Some((picture, action)) = measured.trail.picture.as_ref().zip(last_action(measured, index)) else {
        return Errors::default();
    };
    let quality = action.quality().unwrap_or_default();
    let mut errors = degradation::degradation(measured, index, quality, 1.0).errors();
    errors.resolution_px = degradation::blur_of_screen(measured, picture.screen.scale().unwrap_or(1.0) as f32).into();
    errors
}

/// A sprite's errors if the last picture is extrapolated, and the farthest that one of its points strays, in samples.
pub(crate) fn extrapolated(measured: &Measured, index: usize, screen: Screen, action: Action) -> (Errors, f32) {
    let (visible, view, mut errors) = (&measured.visible[index], &measured.setting.view, Errors::default());
    let (Some(key), Some(then), Some(since)) = (&measured.trail.picture, measured.last_seen(index), visible.since)
    else {
        let [on_screen, held] =
            measured.trail.picture.as_ref().map_or([0.0; 2], |key| shares_held(key, &visible.projected));
        errors.visibility = (UNSEEN_WEIGHT * (1.0 - held + on_screen)).into();
        return (errors, visible.on_screen.sqrt());
    };
    errors = made_with(measured, index);

    let (now, turning) = (&visible.projected, Turning::new(then, &visible.projected));
    let gloss = visible.appearance.gloss;
    errors.photometric = f64::from(match screen {
        Screen::Relit => relighting::photometric(measured, &turning, &then.setting, gloss),
        _ => turning.photometric(gloss),
    });
    if since.is_in_place {
        return (errors, 0.0);
    }
    let straying =
        Straying::new([projected_in(&key.previous, visible).unwrap_or(then), then, now], measured.trail.age as f32);
    let entered = 1.0 - shares_held(key, now)[1];
    errors.visibility = (turning.unseen_share() + straying.unseen + UNSEEN_WEIGHT * entered).into();
    let left = match (action == Action::Follow, &now.posed) {
        (false, _) => 1.0,
        (true, Some(_)) => SKIN_LEFT,
        (true, None) => 0.0,
    };
    errors.geometric_px = felt_px((STRAY_WEIGHT * left * straying.typical * view.px_per_sample).into());
    errors.sampling_px = (MEAN_RESAMPLING_BLUR * view.px_per_sample).into();
    (errors, left * straying.worst)
}

/// The shares of a sprite's box on the screen that were on a key frame's screen, and on that or its guard band.
fn shares_held(key: &Drawn, now: &Projected) -> [f32; 2] {
    let view = &now.setting.view;
    let (key_from_now, depth) =
        (key.setting.view.screen_from(view).as_mat4(), view.depth_at(now.nearest.midpoint(now.farthest)));
    let shown = now.outline.bounds().intersection(Rect::of_size(view.size));
    let places = [shown.min, shown.max].map(|corner| project(&key_from_now, corner.extend(depth)));
    let [Some(first), Some(last)] = places else { return [0.0; 2] };
    let then = Rect::new(first.min(last), first.max(last)).grown(0.5);
    [Margins::default(), key.margins]
        .map(|margins| then.intersection(margins.window(view, motion_cells(view)).grown(0.5)).area() / then.area())
}

/// What has become of a sprite's points since a key frame.
#[derive(Default)]
struct Straying {
    /// How far they are from where their motion would have taken them, in samples.
    typical: f32,
    worst: f32,
    /// The share of it that parallax has torn open, or that shows more than the key frame's pixels held.
    unseen: f32,
}

impl Straying {
    /// From the frame before the key frame, that one, and the present.
    fn new([before, then, now]: [&Projected; 3], frames: f32) -> Self {
        let (old, view, mut sum) = (&then.setting.view, &now.setting.view, Self::default());
        for (place, &rigid) in then.points.iter().enumerate() {
            let [earlier, start, truth] = [before, then, now].map(|at| {
                at.world_from_anchor.transform_point3(if at.posed.is_some() { at.points[place] } else { rigid })
            });
            let [guess, found] =
                [start + (start - earlier) * frames, truth].map(|at| project(&view.screen_from_world, at));
            let stray = guess.zip(found).map_or(0.0, |(guess, found)| guess.distance(found).min(view.size.y));
            (sum.typical, sum.worst) = (sum.typical + stray * stray, sum.worst.max(stray));

            let parallax = old.towards_eye(start).distance(view.towards_eye(truth)) * view.focal / view.size.y;
            let [was, is] = [(old, start), (view, truth)]
                .map(|(view, at)| view.screen_from_world.row(3).dot(at.extend(1.0)).abs().max(1e-6) / view.focal);
            sum.unseen += parallax / (parallax + HALF_TORN) + MAGNIFIED_WEIGHT * (was / is - 1.0).clamp(0.0, 1.0);
        }
        let count = then.points.len().max(1) as f32;
        Self { typical: (sum.typical / count).sqrt(), unseen: sum.unseen / count, ..sum }
    }
}
