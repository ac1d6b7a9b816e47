//! A strip that is drawn beside a key frame, on the side that the view is moving to. Its warps would smear their edge there.

use std::sync::Arc;

use glam::{UVec2, Vec2};
use sprightly_authoring::Pose;
use sprightly_regulator::{Action, Screen};

use super::{motion_cells, overlay, solids_and_glass, unnoticed_quality};
use crate::cache::LARGEST_TEXTURE;
use crate::cache::projection::Projected;
use crate::math::Rect;
use crate::math::view::{View, clip_from_screen, project};
use crate::measure::{Culling, Memory, Tracking, VisibleSet};
use crate::techniques::commands::Shade;
use crate::techniques::{Measured, drawing};
use crate::work::{Term, Work};

/// A narrower one does not repay its culling, and a wider one has no sky. Both are shares of the screen's side.
const LEAST_WIDTH: f32 = 0.02;
const MOST_WIDTH: f32 = 0.25;
/// A motion says little of a later time.
const MOST_FRAMES: u32 = 16;
/// It is wide enough for what lies behind each of these shares of the screen. A turn brings in far things the fastest, as
/// the camera's advance pushes near ones out, and a step aside near ones.
const DEPTH_SHARES: [f32; 2] = [0.5, 0.85];

/// How far a key frame reaches past the screen, in cells of the motion buffer: to the left and top, and in all.
#[derive(Clone, Copy, Default)]
pub(crate) struct Margins {
    pub before: UVec2,
    pub total: UVec2,
}

impl Margins {
    /// The most that a screen of this many cells or samples may gain.
    pub fn most(size: UVec2) -> UVec2 {
        (size.as_vec2() * MOST_WIDTH).ceil().as_uvec2()
    }

    /// A screen of this many samples with that, if a texture can hold it.
    pub fn widest(size: UVec2) -> Option<UVec2> {
        Some(size + Self::most(size)).filter(|widest| widest.max_element() <= LARGEST_TEXTURE)
    }

    /// These in the samples of a key frame's viewport.
    pub fn in_samples(self, viewport: UVec2, cells: UVec2) -> Self {
        Self { before: self.before * viewport / cells, total: self.total * viewport / cells }
    }

    /// The screen with them, where it has this size in their own unit.
    pub fn window(self, view: &View, size: UVec2) -> Rect {
        let side = view.size / size.as_vec2();
        Rect::new(-self.before.as_vec2() * side, view.size + (self.total - self.before).as_vec2() * side)
    }
}

pub(crate) struct GuardBand {
    pub margins: Margins,
    /// What lies in the strip, which is its window.
    pub measured: Measured,
}

/// A guard band as a key frame draws it.
pub(crate) struct Strip {
    pub band: Arc<GuardBand>,
    /// The screen and the strip, to a whole number of the key frame's samples.
    pub window: Rect,
    pub solids: Vec<Shade>,
    pub glass: Vec<Shade>,
}

impl GuardBand {
    /// For a view that goes on as in the last frame, for a little longer than the last key frame has lasted.
    pub fn new(frame: &Measured, pose: &Pose, memory: Memory) -> Option<Self> {
        let (set, view, trail) = (&frame.set, frame.setting.view, &frame.trail);
        let follows_key = trail.picture.as_ref().is_some_and(|last| matches!(last.screen, Screen::Key(_)));
        let last = trail.view.filter(|_| follows_key && frame.tracking == Tracking::Off && !set.is_traced())?;
        Margins::widest(view.size.as_uvec2())?;
        let (last_from_now, depths) = (last.screen_from(&view).as_mat4(), depths_of_shares(frame));
        let key_from_now = trail.picture.as_ref()?.setting.view.screen_from(&view).as_mat4();
        let key_from_end = (0..trail.age.min(MOST_FRAMES)).fold(last_from_now, |so_far, _| last_from_now * so_far);
        let entering = |(outwards, depth): (Vec2, f32)| {
            let edge = (1.0 + outwards) / 2.0 * view.size;
            let width = |at: Vec2| ((at - edge) / view.size).dot(outwards);
            let is_entering = width(project(&last_from_now, edge.extend(depth))?) > 0.0;
            // A turn that has sped up since the last key frame may gain as much again.
            let [steady, past] =
                [key_from_end, key_from_now].map(|to| project(&to, edge.extend(depth)).map_or(MOST_WIDTH, width));
            is_entering.then(|| (steady + (steady - past.max(0.0)).max(0.0), outwards))
        };
        let sides = [Vec2::X, Vec2::NEG_X, Vec2::Y, Vec2::NEG_Y]
            .into_iter()
            .flat_map(|side| depths.map(|depth| (side, depth)))
            .filter_map(entering);
        let (width, outwards) = sides.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|side| side.0 >= LEAST_WIDTH)?;

        let cells = motion_cells(&view);
        let total = (outwards.abs() * width.min(MOST_WIDTH) * cells.as_vec2()).as_uvec2();
        let margins = Margins { before: if outwards.element_sum() < 0.0 { total } else { UVec2::ZERO }, total };
        let strip = margins.window(&view, cells).without(Rect::of_size(view.size)).next()?;
        let culling = Arc::new(Culling::new(set, pose, view, strip, Some(1.0), None));
        let memory = Memory { last: None, culling: None, ..memory };
        let seen = VisibleSet::new(set, pose, (frame.setting.clone(), Vec::new()), culling, Tracking::Off, memory);
        Some(Self { margins, measured: Measured::without_layer(seen) })
    }

    /// That of drawing it beside a key frame of this scale, and of copying that one.
    pub fn work(&self, scale: f32) -> Work {
        let (measured, strip, density) = (&self.measured, self.measured.culling.window, scale * scale);
        let within = |index: usize| measured.visible[index].projected.outline.bounds().intersection(strip).area();
        let layers = ((0..measured.visible.len()).map(within).sum::<f32>() / strip.area()).max(1.0);
        let mut work = Work::of([
            (Term::Frame, 1.0),
            (Term::FilledPixel, strip.area() * density),
            (Term::CopiedPixel, measured.setting.view.size.element_product() * density),
        ]);
        for (index, visible) in measured.visible.iter().enumerate() {
            let (quality, all) =
                (unnoticed_quality(measured, index), visible.projected.outline.bounds().area().max(1.0));
            let share = if visible.is_scenery { 1.0 } else { within(index) / all };
            let triangles = drawing::triangles(measured, index, quality, true, density).cut_to(share);
            work += drawing::sample_work(measured, index, quality).times(within(index) / layers * density, &triangles);
            work[Term::Call] += measured.sprite(index).shape.geometry.pieces.len() as f64;
        }
        work
    }
}

impl Strip {
    /// Without the objects that are drawn over the key frame.
    pub fn new(frame: &Measured, actions: &[Action], viewport: UVec2) -> Option<Self> {
        let (band, view) = (frame.guard_band.clone()?, &frame.setting.view);
        let window = band.margins.in_samples(viewport, motion_cells(view)).window(view, viewport);
        let overlaid = overlay::objects(frame, actions.iter().copied());
        let [solids, glass] = solids_and_glass(&band.measured).map(|indices| {
            let kept = indices.into_iter().filter(|&index| !overlaid.contains(&band.measured.sprite(index).object));
            kept.map(|index| {
                Shade::new(index, unnoticed_quality(&band.measured, index), clip_from_screen(window.min, window.size()))
            })
            .collect()
        });
        Some(Self { band, window, solids, glass })
    }
}

/// The depth that each of those shares is nearer than, with the sky at 0. One thing that passes close by would decide a mean.
fn depths_of_shares(frame: &Measured) -> [f32; 2] {
    let view = &frame.setting.view;
    let middle = |at: &Projected| view.depth_at(at.nearest.midpoint(at.farthest));
    let mut sprites: Vec<_> = frame.visible.iter().map(|seen| (middle(&seen.projected), seen.covered())).collect();
    sprites.sort_by(|a, b| b.0.total_cmp(&a.0));
    let all = sprites.iter().map(|(_, area)| area).sum::<f32>().max(view.size.element_product());
    DEPTH_SHARES.map(|share| {
        let mut left = all * share;
        let last = sprites.iter().find(|(_, area)| {
            left -= area;
            left < 0.0
        });
        last.map_or(0.0, |&(depth, _)| depth)
    })
}
