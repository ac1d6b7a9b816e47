//! Extrapolation: the last key frame, warped to the present camera, with each thing going on as it moved then.

use glam::{Mat4, UVec2, Vec2};
use sprightly_regulator::{Errors, Screen};

use super::{clip_from_clip, motion_cells, projected_in};
use crate::cache::projection::Projected;
use crate::math::outline::Octagon;
use crate::math::view::project;
use crate::measure::degradation;
use crate::measure::fiducials::MEAN_RESAMPLING_BLUR;
use crate::measure::turning::Turning;
use crate::techniques::Measured;

/// The share of a sprite's motion over the screen that shows as a displacement, at its edges.
const TORN_SHARE: f32 = 0.012;
/// What a sample counts for that the key frame did not hold, against one of a sprite's that was turned away.
const UNSEEN_WEIGHT: f32 = 2.0;

pub(crate) struct Extrapolation {
    /// Between clip spaces.
    pub now_from_key: Mat4,
    pub frames: f32,
    /// The part of the target that holds the key frame.
    pub viewport: UVec2,
    pub cells: UVec2,
}

impl Extrapolation {
    /// `None` if the last picture was no key frame.
    pub(super) fn new(measured: &Measured) -> Option<Self> {
        let (key, view) = (measured.trail.picture.as_ref()?, &measured.setting.view);
        let Screen::Key(scale) = key.screen else { return None };
        Some(Self {
            now_from_key: clip_from_clip(view, &key.view),
            frames: measured.trail.age as f32,
            viewport: view.viewport(scale as f32),
            cells: motion_cells(view),
        })
    }
}

/// A sprite's errors if the last picture is extrapolated, and the farthest that one of its points strays, in samples.
pub(crate) fn extrapolated(measured: &Measured, index: usize) -> (Errors, f32) {
    let (visible, view, mut errors) = (&measured.visible[index], &measured.setting.view, Errors::default());
    let (Some(key), Some(then), Some(since)) = (&measured.trail.picture, measured.last_seen(index), visible.since)
    else {
        errors.visibility = UNSEEN_WEIGHT.into();
        return (errors, visible.on_screen.sqrt());
    };
    let quality = key.actions[since.place as usize].quality().unwrap_or_default();
    errors = degradation::degradation(measured, index, quality, 1.0).errors();
    errors.resolution_px = degradation::blur_of_screen(measured, key.screen.scale().unwrap_or(1.0) as f32).into();

    let (now, turning) = (&visible.projected, Turning::new(then, &visible.projected));
    errors.photometric = turning.photometric(visible.appearance.gloss).into();
    if since.is_in_place {
        return (errors, 0.0);
    }
    let (typical, worst) =
        strays([projected_in(&key.previous, visible).unwrap_or(then), then, now], measured.trail.age as f32);
    let screen = Octagon::rectangle(Vec2::ZERO, view.size);
    let seen = then.outline.shifted(now.outline.center() - then.outline.center());
    let held = screen.shifted(now.outline.center() - then.outline.center()).intersection(seen).intersection(screen);
    let entered = 1.0 - if held.is_empty() { 0.0 } else { held.area() / seen.area_on_screen(view.size).max(1.0) };
    errors.visibility = (turning.unseen_share() + UNSEEN_WEIGHT * entered.clamp(0.0, 1.0)).into();
    errors.geometric_px = ((typical + TORN_SHARE * since.travel) * view.px_per_sample).into();
    errors.sampling_px = (MEAN_RESAMPLING_BLUR * view.px_per_sample).into();
    (errors, worst)
}

/// How far a sprite's points are from where their motion between two frames would have taken them: typically, and at most.
fn strays([before, then, now]: [&Projected; 3], frames: f32) -> (f32, f32) {
    let (view, mut squares, mut worst) = (&now.setting.view, 0.0, 0.0_f32);
    for (place, &rigid) in then.points.iter().enumerate() {
        let point = |at: &Projected| {
            at.world_from_anchor.transform_point3(if at.posed.is_some() { at.points[place] } else { rigid })
        };
        let [guess, truth] = [point(then) + (point(then) - point(before)) * frames, point(now)]
            .map(|at| project(&view.screen_from_world, at));
        let stray = guess.zip(truth).map_or(0.0, |(guess, truth)| guess.distance(truth).min(view.size.y));
        (squares, worst) = (squares + stray * stray, worst.max(stray));
    }
    ((squares / then.points.len().max(1) as f32).sqrt(), worst)
}
