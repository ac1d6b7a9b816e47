//! Sprites that a key frame leaves out. They are drawn anew over it and over its warps, behind what its depth puts nearer.

use glam::Vec2;
use sprightly_regulator::{Action, ObjectId, Quality, Quote};

use super::kept::CellWarp;
use crate::math::Rect;
use crate::math::outline::Octagon;
use crate::math::view::clip_from_screen;
use crate::measure::degradation;
use crate::techniques::commands::{Commands, Shade};
use crate::techniques::{Measured, drawing};
use crate::work::{Profile, Term, Work};

/// The side of the squares in which the key frame's depth is warped, or not.
const TILE: f32 = 16.0;

/// Those that a frame's actions overlay.
pub(crate) fn objects(measured: &Measured, actions: impl Iterator<Item = Action>) -> Vec<ObjectId> {
    let overlaid =
        actions.take(measured.visible.len()).enumerate().filter(|entry| matches!(entry.1, Action::Overlay(_)));
    overlaid.map(|(index, _)| measured.sprite(index).object).collect()
}

/// The part of the screen that needs a depth.
fn region(measured: &Measured, index: usize) -> Rect {
    let outline = measured.visible[index].projected.outline.grown(1.0);
    outline.bounds().rounded_out().intersection(Rect::of_size(measured.setting.view.size))
}

/// The parts of the screen in which the key frame, or its warp, may lie before an overlay.
pub(crate) fn may_be_hidden_in(measured: &Measured, overlay: &[Shade], warp: Option<&CellWarp>) -> Vec<Rect> {
    let view = &measured.setting.view;
    let may_be_hidden = |tile: &Rect| {
        let sprites = overlay.iter().map(|shade| &measured.visible[shade.index].projected);
        let square = Octagon::rectangle(tile.min, tile.max).grown(1.0);
        let farthest = sprites.filter(|at| at.outline.overlaps(&square)).map(|at| at.farthest).reduce(f32::max);
        farthest.is_some_and(|farthest| {
            warp.is_none_or(|warp| warp.flow.nearest_in(*tile, view.size) >= view.depth_at(farthest))
        })
    };
    let all = overlay.iter().filter_map(|shade| shade.region).reduce(Rect::union);
    all.map(|all| all.runs(TILE, may_be_hidden)).unwrap_or_default()
}

/// Scenery has hidden other things from the key frame, and the frame's glass would end up behind the sprite.
pub(crate) fn may_leave_key_frame(measured: &Measured, index: usize) -> bool {
    let (visible, object) = (&measured.visible[index], measured.sprite(index).object);
    let is_glass_before = |other: usize| {
        let (sprite, projected) = (measured.sprite(other), &measured.visible[other].projected);
        sprite.shape.transparent
            && sprite.object != object
            && projected.nearest < visible.projected.farthest
            && projected.outline.overlaps(&visible.projected.outline)
    };
    let carries_light = || measured.shadows.iter().any(|shadows| shadows.carries_light(&measured.set, object));
    is_rasterised_plainly(measured)
        && !visible.is_scenery
        && !carries_light()
        && !(0..measured.visible.len()).any(is_glass_before)
}

/// The finished picture has one sample to a pixel, and no rays.
pub(super) fn is_rasterised_plainly(measured: &Measured) -> bool {
    measured.setting.view.px_per_sample == 1.0 && !measured.set.is_traced()
}

fn drawing_work(measured: &Measured, index: usize, quality: Quality) -> Work {
    let (mut work, pixels) =
        (drawing::shading_work(measured, index, quality, false, 1.0), region(measured, index).area());
    work += Work::of([
        (Term::Call, 1.0),
        (Term::CompositedPixel, pixels),
        (Term::DepthRead, pixels),
        (Term::DepthWrite, pixels),
    ]);
    work
}

/// A frame that is extrapolated has to measure nothing else.
pub(super) fn measuring_work(measured: &Measured, index: usize) -> Work {
    let skinned = measured.visible[index].projected.posed.as_ref().map_or(0, |posed| posed.count());
    Work::of([(Term::Sprite, 1.0), (Term::SkinnedVertex, skinned as f32)])
}

pub(crate) fn quote(measured: &Measured, index: usize, quality: Quality, profile: &Profile) -> Quote {
    let of_shadows = measured.shadows.as_ref().map(|shadows| shadows.overlay_work(measured, index)).unwrap_or_default();
    let works = [drawing_work(measured, index, quality), measuring_work(measured, index), of_shadows];
    let errors = degradation::degradation(measured, index, quality, 1.0).errors();
    Quote::new(works.iter().map(|work| profile.cost_ms(work)).sum(), errors)
}

pub(crate) fn schedule(measured: &Measured, actions: &[Action], is_extrapolated: bool, commands: &mut Commands) {
    let clip = clip_from_screen(Vec2::ZERO, measured.setting.view.size);
    for index in super::solids_and_glass(measured).concat() {
        let Action::Overlay(quality) = actions[index] else { continue };
        commands.overlay.push(Shade {
            region: Some(region(measured, index)),
            is_overlaid: true,
            ..Shade::new(index, quality, clip)
        });
        commands.screen_work += drawing_work(measured, index, quality);
        if is_extrapolated {
            commands.screen_work += measuring_work(measured, index);
        }
    }
    share_regions(&mut commands.overlay);
}

/// Gives each run of overlapping sprites one region, in which their pieces may be drawn in any order.
fn share_regions(overlay: &mut [Shade]) {
    let (mut first, mut shared) = (0, Rect::default());
    for next in 0..overlay.len() {
        let own = overlay[next].region.unwrap_or_default();
        (first, shared) = if own.overlaps(shared) { (first, own.union(shared)) } else { (next, own) };
        overlay[first..=next].iter_mut().for_each(|shade| shade.region = Some(shared));
    }
}
