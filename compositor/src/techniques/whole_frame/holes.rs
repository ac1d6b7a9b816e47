//! The parts of a warp that its key frame cannot give, and that may be drawn anew over it.
//!
//! Most lie around what the warp has uncovered, or what has entered past the key frame's border. One is the near field: all
//! that the camera is about to reach, which the warp would magnify into blocks, and which the near plane cuts open.

use glam::{Vec2, Vec3};
use sprightly_regulator::{self as regulator, Action, Quality};

use super::coverage::Coverage;
use super::extrapolation::UNSEEN_WEIGHT;
use super::{last_action, overlay, solids_and_glass, unnoticed_quality};
use crate::math::Rect;
use crate::math::view::clip_from_screen;
use crate::measure::visible::Visible;
use crate::techniques::commands::{Commands, Shade, Viewpoint};
use crate::techniques::{Measured, drawing};
use crate::work::{Profile, Term, Work};

/// The near field reaches as far past the near plane as the camera comes in this many frames.
const NEAR_FRAMES: f32 = 2.5;
/// The warp keeps what is up to this many times as near as the near field's end, so that no crack opens between the two.
const OVERLAP: f32 = 1.1;

pub(crate) struct Hole {
    rect: Rect,
    /// Only what is nearer is drawn. Without it, the sky is too.
    depth: Option<f32>,
    /// The samples that the key frame lacks in it.
    lacking: f32,
    /// The solid ones from the front, and the glass from the back.
    sprites: [Vec<Within>; 2],
}

/// A sprite that reaches into a hole.
struct Within {
    index: usize,
    /// The share of it that lies in the rectangle, and that of this which is near enough.
    inside: f32,
    near: f32,
}

/// A hole as it is drawn.
pub(crate) struct Filling {
    pub rect: Rect,
    pub depth: Option<f32>,
    pub solids: Vec<Shade>,
    pub glass: Vec<Shade>,
}

impl Filling {
    pub fn shades(&self) -> impl Iterator<Item = &Shade> {
        self.solids.iter().chain(&self.glass)
    }
}

/// The near field comes first.
pub(super) fn find(measured: &Measured, coverage: &Coverage) -> Vec<Hole> {
    let (size, sprites) = (measured.setting.view.size, solids_and_glass(measured));
    let bounds: Vec<_> = measured.visible.iter().map(|visible| visible.projected.outline.bounds().grown(1.0)).collect();
    let around_gap = |(rect, share): (Rect, f32)| {
        let rect = Rect::new(rect.min * size, rect.max * size).rounded_out().intersection(Rect::of_size(size));
        let sprites = sprites.each_ref().map(|indices| {
            let near = indices.iter().filter(|&&index| bounds[index].overlaps(rect));
            near.filter(|&&index| !is_overlaid(measured, index))
                .filter_map(|&index| Within::new(measured, index, rect, 0.0))
                .collect()
        });
        Hole { rect, depth: None, lacking: share * size.element_product(), sprites }
    };
    // The maps lack the per-object shadows, so a hole would cut a piece out of one.
    let shaded: Vec<_> =
        measured.shadows.iter().flat_map(|shadows| shadows.reaches_of_object_shadows(measured)).collect();
    let gaps = coverage.gaps().map(around_gap).filter(|hole| !shaded.iter().any(|reach| reach.overlaps(hole.rect)));
    near_field(measured, coverage, &sprites[0]).into_iter().chain(gaps).collect()
}

/// Glass is left out, as the warp has no depth by which to drop its own.
fn near_field(measured: &Measured, coverage: &Coverage, solids: &[usize]) -> Option<Hole> {
    let view = Some(&measured.setting.view).filter(|view| view.eye.w != 0.0)?;
    let step = -view.distance_to(Vec3::from(measured.trail.view?.camera.world_from_view.translation));
    let depth = view.depth_at(view.camera.near + NEAR_FRAMES * step);
    // The key frame may have seen nothing of a sprite, or only what the near plane has cut away.
    let whole = solids
        .iter()
        .map(|&index| &measured.visible[index])
        .filter(|seen| view.depth_at(seen.projected.farthest) >= depth);
    let warped = near_share(measured, coverage, depth) * view.size.element_product();
    let lacking = Some(warped.max(whole.map(Visible::covered).sum())).filter(|&samples| samples > 0.0)?;
    let rect = solids.iter().flat_map(|&index| boxes(measured, index, depth)).reduce(Rect::union)?.rounded_out();
    let solids = solids.iter().filter_map(|&index| Within::new(measured, index, rect, depth)).collect();
    Some(Hole { rect, depth: Some(depth), lacking, sprites: [solids, Vec::new()] })
}

/// The share of the screen that the warp has in the near field. What passes leaves slivers, which the coverage is too sparse
/// to find, so the last frame's share counts too.
fn near_share(measured: &Measured, coverage: &Coverage, depth: f32) -> f32 {
    coverage.nearer_than(depth).max(measured.trail.near_share)
}

/// The share of the warp that these have replaced as its near field.
pub(super) fn replaced_share(measured: &Measured, fillings: &[Filling]) -> f32 {
    near_depth(fillings).and_then(|depth| Some(measured.coverage()?.nearer_than(depth))).unwrap_or(0.0)
}

/// The parts of the screen in which a sprite may show at a depth or nearer.
fn boxes(measured: &Measured, index: usize, depth: f32) -> impl Iterator<Item = Rect> {
    let (visible, view) = (&measured.visible[index], &measured.setting.view);
    let (at, scenery) = (&visible.projected, measured.culling.scenery(visible.id));
    let whole = at.outline.bounds().grown(1.0).intersection(Rect::of_size(view.size));
    let reaches = at.reaches_behind || view.depth_at(at.nearest) >= depth;
    let clusters = scenery.into_iter().flat_map(|scenery| &scenery.clusters).map(|cluster| cluster.seen);
    let parts = clusters.filter(move |seen| seen.nearest >= depth).map(move |seen| seen.rect.intersection(whole));
    parts.chain(scenery.is_none().then_some(whole)).filter(move |part| reaches && !part.is_empty())
}

fn is_overlaid(measured: &Measured, index: usize) -> bool {
    matches!(last_action(measured, index), Some(Action::Overlay(_)))
}

impl Within {
    fn new(measured: &Measured, index: usize, rect: Rect, depth: f32) -> Option<Self> {
        let areas = boxes(measured, index, 0.0).map(|part| Vec2::new(part.intersection(rect).area(), part.area()));
        let (areas, at) = (areas.sum::<Vec2>(), &measured.visible[index].projected);
        let [nearest, farthest] = [at.nearest, at.farthest].map(|distance| measured.setting.view.depth_at(distance));
        let near = if farthest >= depth { 1.0 } else { ((nearest - depth) / (nearest - farthest).max(1e-6)).max(0.0) };
        let is_within = areas.x > 0.0 && boxes(measured, index, depth).next().is_some();
        is_within.then(|| Self { index, inside: areas.x / areas.y, near })
    }
}

impl Hole {
    /// Around a gap, a sprite has to match what the key frame shows of it.
    fn quality(&self, measured: &Measured, index: usize) -> Quality {
        let in_key = last_action(measured, index).filter(|_| self.depth.is_none()).and_then(Action::quality);
        in_key.unwrap_or_else(|| unnoticed_quality(measured, index))
    }

    /// With its sprites' share of the frame's culling.
    fn work(&self, measured: &Measured) -> Work {
        let (area, count) = (self.rect.area(), self.sprites.iter().map(Vec::len).sum::<usize>());
        let mut work = measured.culling_work * (count as f64 / measured.visible.len().max(1) as f64);
        work += Work::of([(Term::Call, 2.0), (Term::FilledPixel, area), (Term::DepthWrite, area)]);
        for &Within { index, inside, near } in self.sprites.iter().flatten() {
            let (quality, samples) = (self.quality(measured, index), inside * drawing::drawn_samples(measured, index));
            let triangles = drawing::triangles(measured, index, quality, false, 1.0).cut_to(inside);
            work += drawing::sample_work(measured, index, quality).times(near * samples, &triangles);
            work += overlay::measuring_work(measured, index);
            work[Term::Call] += measured.sprite(index).shape.geometry.pieces.len() as f64;
            work[Term::HiddenPixel] += f64::from((1.0 - near) * samples);
        }
        work
    }

    /// What it lacks falls to its sprites as they cover it.
    pub fn quote(&self, measured: &Measured, profile: &Profile) -> regulator::Hole {
        let shares = self.sprites.iter().flatten().map(|within| (within.index, within.inside * within.near));
        let covered: f32 = shares.clone().map(|(index, share)| share * measured.visible[index].covered()).sum();
        let all = covered.max(if self.depth.is_some() { self.lacking } else { self.rect.area() });
        let unseen = shares.map(|(index, share)| (index, f64::from(UNSEEN_WEIGHT * share * self.lacking / all)));
        let near_area =
            self.depth.zip(measured.coverage()).map_or(0.0, |(depth, key)| near_share(measured, key, depth).into());
        regulator::Hole { cost_ms: profile.cost_ms(&self.work(measured)), near_area, unseen: unseen.collect() }
    }

    pub fn schedule(&self, measured: &Measured, commands: &mut Commands) {
        let clip = clip_from_screen(Vec2::ZERO, measured.setting.view.size);
        let key = measured.trail.picture.as_ref().filter(|_| self.depth.is_none());
        let shade = |&Within { index, .. }: &Within| Shade {
            region: Some(self.rect),
            is_overlaid: is_overlaid(measured, index),
            as_from: key.map(|key| Viewpoint { time: key.time, eye: key.setting.view.eye }),
            ..Shade::new(index, self.quality(measured, index), clip)
        };
        let [solids, glass] = self.sprites.each_ref().map(|sprites| sprites.iter().map(shade).collect());
        commands.fillings.push(Filling { rect: self.rect, depth: self.depth, solids, glass });
        commands.screen_work += self.work(measured);
    }
}

/// Where the near field ends, if it is among these.
fn near_depth(fillings: &[Filling]) -> Option<f32> {
    fillings.iter().find_map(|filling| filling.depth)
}

/// The depth past which a warp's own cells give way to these.
pub(super) fn nearest_warped(fillings: &[Filling]) -> f32 {
    near_depth(fillings).map_or(1.0, |depth| (OVERLAP * depth).min(1.0))
}
