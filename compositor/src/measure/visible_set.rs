//! One frame's visible sprites.

use std::sync::Arc;

use rayon::prelude::*;
use sprightly_authoring::Pose;
use sprightly_regulator::SpriteId;

use super::Culling;
use super::body::Body;
use crate::cache::Cache;
use crate::cache::projection::{Posed, Projected, Setting};
use crate::math::Rect;
use crate::math::warp::WarpKind;
use crate::measure::coverage::Coverage;
use crate::measure::depth_order::front_to_back;
use crate::measure::history::History;
use crate::measure::sky::{Sky, SkyMemory};
use crate::measure::sliding::Sequel;
use crate::measure::surroundings::Placed;
use crate::measure::visible::Visible;
use crate::sprites::{Sprite, SpriteSet};
use crate::work::{Term, Work};

/// Sprites to a task. Fewer do not repay waking a thread. A chunk mostly has to be clipped, which takes longer.
const BATCH: usize = 96;
const BATCH_OF_CHUNKS: usize = 24;
/// The estimate of what is hidden is coarse, so no sprite is taken as less seen than this.
const LEAST_SEEN: f32 = 0.04;

/// How much to find out about each sprite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tracking {
    /// Only what drawing straight to the screen needs.
    Off,
    /// Also warps, fiducials and drift, with warps of this kind.
    On(WarpKind),
}

/// What a frame shows, whatever the technique. Sprites run in the order of their ids, which is that of their memory.
#[derive(Clone)]
pub struct VisibleSet {
    pub(crate) set: Arc<SpriteSet>,
    pub(crate) setting: Arc<Setting>,
    pub(crate) sky: Sky,
    pub(crate) skies: SkyMemory,
    pub(crate) time: f32,
    pub(crate) tracking: Tracking,
    pub(crate) visible: Arc<Vec<Visible>>,
    /// Those of the last frame that was drawn.
    pub(crate) before: Arc<Vec<Visible>>,
    pub(crate) culling: Arc<Culling>,
    /// The indices of the visible sprites.
    pub(crate) front_to_back: Vec<usize>,
    /// The share of the screen where the backdrop shows.
    pub(crate) uncovered: f32,
    /// Every sprite of the scene, if rays are traced.
    pub(crate) placed: Vec<Placed>,
    /// It is that of the last frame, if there was one.
    pub(crate) is_view_still: bool,
    /// That of culling and skinning, without what the last frame had done already.
    pub(crate) culling_work: Work,
}

/// What is known before a frame.
#[derive(Clone, Copy)]
pub(crate) struct Memory<'a> {
    pub cache: &'a Cache,
    pub history: &'a History,
    pub culling: Option<&'a Arc<Culling>>,
    pub skies: SkyMemory,
    pub frame: u64,
    /// Of the last frame that was drawn.
    pub last: Option<(&'a Setting, Tracking)>,
    /// The sprites whose images have been finished since.
    pub replaced: &'a [SpriteId],
}

/// Measures sprites one by one.
struct Measurer<'a> {
    set: &'a SpriteSet,
    pose: &'a Pose,
    tracking: Tracking,
    memory: Memory<'a>,
    culling: &'a Culling,
    placed: &'a [Placed],
    sequel: Option<Sequel<'a>>,
}

impl VisibleSet {
    pub(crate) fn new(
        set: &Arc<SpriteSet>,
        pose: &Pose,
        (setting, placed): (Arc<Setting>, Vec<Placed>),
        culling: Arc<Culling>,
        tracking: Tracking,
        memory: Memory,
    ) -> Self {
        let (view, Memory { last, frame, .. }) = (setting.view, memory);
        let is_view_still = last.is_none_or(|(last, _)| last.view == view);
        let sequel = last
            .filter(|&(last, its_tracking)| its_tracking == tracking && last.is_lit_as(&setting) && !set.is_traced())
            .filter(|(last, _)| tracking == Tracking::Off || last.neighbours == setting.neighbours)
            .map(|_| Sequel { set, pose, tracking, frame, is_view_still });
        let mut visible =
            Measurer { set, pose, tracking, memory, culling: &culling, placed: &placed, sequel }.all(&setting);
        let front_to_back = front_to_back(visible.iter().map(|visible| visible.projected.farthest));
        let uncovered = estimate_hiding(set, view.size, &mut visible, &front_to_back);

        let is_kept = memory.culling.is_some_and(|last| Arc::ptr_eq(last, &culling));
        let mut culling_work = if is_kept { Work::default() } else { culling.work };
        let skins = visible
            .iter()
            .filter(|visible| !visible.stands_still())
            .filter_map(|visible| visible.projected.posed.as_ref());
        culling_work[Term::SkinnedVertex] = skins.map(|posed| posed.count() as f64).sum();
        Self {
            set: set.clone(),
            sky: Sky::new(&view, pose.backdrop, set.has_panorama()),
            skies: memory.skies,
            time: pose.time,
            visible: Arc::new(visible),
            before: memory.history.visible.clone(),
            setting,
            tracking,
            culling,
            front_to_back,
            uncovered,
            placed,
            is_view_still,
            culling_work,
        }
    }

    /// Nothing else holds them until the frame is scheduled.
    pub(crate) fn visible_mut(&mut self) -> &mut [Visible] {
        Arc::make_mut(&mut self.visible).as_mut_slice()
    }

    pub(crate) fn sprite(&self, index: usize) -> &Sprite {
        self.set.sprite(self.visible[index].id)
    }

    pub(crate) fn body(&self, index: usize) -> Body {
        let projected = &self.visible[index].projected;
        let bounds = projected.hull(self.sprite(index)).bounds;
        Body::new(
            projected.outline.grown(1.0),
            [projected.nearest, projected.farthest],
            bounds,
            &projected.world_from_anchor,
        )
    }

    /// A sprite as the last frame that was drawn showed it.
    pub(crate) fn last_seen(&self, index: usize) -> Option<&Projected> {
        self.visible[index].since.map(|since| &self.before[since.place as usize].projected)
    }

    /// How far a sprite's points have moved in the world since then, at the most.
    pub(crate) fn motion(&self, index: usize) -> f32 {
        let (Some(last), now) = (self.last_seen(index), &self.visible[index].projected) else { return 0.0 };
        let before = if now.posed.is_some() { &last.points } else { &now.points };
        let moved = before.iter().zip(now.points.iter()).map(|(&old, &new)| {
            last.world_from_anchor.transform_point3(old).distance(now.world_from_anchor.transform_point3(new))
        });
        moved.filter(|moved| moved.is_finite()).fold(0.0, f32::max)
    }
}

impl Measurer<'_> {
    fn all(&self, setting: &Arc<Setting>) -> Vec<Visible> {
        let set = self.set;
        let batch = if set.has_skins {
            1
        } else if set.has_chunks {
            BATCH_OF_CHUNKS
        } else {
            BATCH
        };
        // Threads would fight over the count of one shared setting.
        let thread_setting =
            || if batch > 1 && !set.is_traced() { Arc::new(Setting::clone(setting)) } else { setting.clone() };
        let ids = (0..set.sprites.len() as u32).into_par_iter().with_min_len(batch).map(SpriteId);
        let found: Vec<_> = ids.map_init(thread_setting, |setting, id| self.one(setting, id)).collect();
        #[expect(clippy::filter_map_identity, reason = "unlike `flatten`, this is sure to keep the memory")]
        found.into_iter().filter_map(|found| found).collect()
    }

    /// `None` if it is out of sight.
    #[inline]
    fn one(&self, setting: &Arc<Setting>, id: SpriteId) -> Option<Visible> {
        let (&Self { set, pose, culling, .. }, Memory { cache, frame, replaced, .. }) = (self, self.memory);
        let (sprite, before, is_scenery) = (set.sprite(id), self.memory.history.of(id), culling.scenery(id).is_some());
        if culling.is_culled(id) || !is_scenery && is_hidden(set, sprite, pose, culling) {
            return None;
        }
        let sequel = self.sequel.filter(|_| !replaced.contains(&id) && !is_scenery);
        if let Some(visible) = sequel.and_then(|sequel| sequel.follow(id, before, cache.image(id), setting)) {
            return Some(visible);
        }
        let posed = match self.placed.get(id.0 as usize) {
            _ if sprite.deforming_parts.is_empty() => None,
            Some(placed) => Some(placed.posed.clone()?),
            None => Some(Posed::of(set, sprite, pose, before.projected())?),
        };
        // Only scenery is kept in the layer's guard band.
        let window = if is_scenery || self.tracking == Tracking::Off {
            culling.window
        } else {
            Rect::of_size(setting.view.size)
        };
        let projected = Projected::new(set, sprite, pose, setting, posed, window)?;
        let mut visible = Visible { is_scenery, ..Visible::new(set, id, projected, before) };
        visible.habits.had_own_image |= before.visible.is_some_and(|(_, earlier)| earlier.host.is_none());
        if let (Tracking::On(kind), true) = (self.tracking, sprite.cacheable && !is_scenery) {
            visible.track(sprite, before.projected(), kind, cache, frame, set.is_traced());
        }
        Some(visible)
    }
}

/// Sets the share of each sprite that is seen, and returns the share of the screen that none covers.
fn estimate_hiding(set: &SpriteSet, screen: glam::Vec2, visible: &mut [Visible], front_to_back: &[usize]) -> f32 {
    let mut coverage = Coverage::new(screen, set.is_measured_roughly());
    for &index in front_to_back {
        let visible = &mut visible[index];
        let shape = &set.sprite(visible.id).shape;
        let solidity = if shape.transparent {
            0.0
        } else if shape.hull.flat {
            1.0
        } else {
            0.9
        };
        let (opacity, cut_outs) = (visible.appearance.layers.min(1.0) * solidity, shape.cut_outs);
        let blocking = (opacity * (1.0 - cut_outs.share) + cut_outs.blocking).min(opacity);
        let open = coverage.add(&visible.projected.outline, glam::Vec2::new(opacity, blocking));
        [visible.seen, visible.unblocked] = open.to_array().map(|share| share.max(LEAST_SEEN));
    }
    coverage.uncovered()
}

/// A skin is tried by a box that needs no skinning, and so also against the screen's edges.
fn is_hidden(set: &SpriteSet, sprite: &Sprite, pose: &Pose, culling: &Culling) -> bool {
    (culling.has_occluders() || !sprite.deforming_parts.is_empty())
        && culling.hides(pose.world_from(sprite.anchor), sprite.own_bounds(set.scene(), pose))
}
