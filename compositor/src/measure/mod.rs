//! Finds one frame's visible sprites, and measures them.

mod culling;
mod occlusion_buffer;
mod sprite_depths;

use std::sync::Arc;

pub(crate) use culling::Culling;
use rayon::prelude::*;
use sprightly_authoring::{Bounds, Pose};
use sprightly_regulator::SpriteId;
use sprite_depths::SpriteDepths;

use crate::cache::Cache;
use crate::coverage::Coverage;
use crate::depth_order::front_to_back;
use crate::instalments::Progress;
use crate::math::Rect;
use crate::occlusion::Body;
use crate::past::Past;
use crate::price::{Term, Work};
use crate::sighting::{Posed, Setting, Sighting};
use crate::sky::{Sky, SkyMemory};
use crate::sliding::Sequel;
use crate::sprites::{Sprite, SpriteSet};
use crate::surroundings::{self, Placed};
use crate::techniques::layer::{Layer, LayerFrame};
use crate::techniques::whole_frame::Trail;
use crate::view::View;
use crate::visible::Visible;
use crate::warp::WarpKind;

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

/// A frame before anything is decided. Sprites run in the order of their ids, which is that of their memory.
pub struct Measured {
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
    /// If scenery is cached. Its chunks' indices follow those of the visible sprites.
    pub(crate) layer: Option<Arc<LayerFrame>>,
    pub(crate) sprite_depths: Option<SpriteDepths>,
    /// The indices of the visible sprites.
    pub(crate) front_to_back: Vec<usize>,
    /// The share of the screen where the backdrop shows.
    pub(crate) uncovered: f32,
    /// Every sprite of the scene, if rays are traced.
    pub(crate) placed: Vec<Placed>,
    /// Rays are traced and no sprite can be cached, so one pass makes the picture, sky and all.
    pub(crate) is_traced_whole: bool,
    /// The last picture was exact and nothing has changed, so keeping it costs nothing.
    pub(crate) is_settled: bool,
    /// It is that of the last frame, if there was one.
    pub(crate) is_view_still: bool,
    pub(crate) progress: Option<Progress>,
    /// That of culling and skinning, without what the last frame had done already.
    pub(crate) culling_work: Work,
    pub(crate) trail: Trail,
}

pub(crate) struct Memory<'a> {
    pub cache: &'a Cache,
    pub past: &'a Past,
    pub layer: &'a Layer,
    pub culling: Option<&'a Arc<Culling>>,
    pub skies: SkyMemory,
    pub trail: &'a Trail,
    pub frame: u64,
    /// Of the last frame that was drawn.
    pub last: Option<(&'a Setting, Tracking)>,
    /// The sprites whose images have been finished since.
    pub replaced: &'a [SpriteId],
}

impl Measured {
    pub(crate) fn new(set: &Arc<SpriteSet>, pose: &Pose, view: View, tracking: Tracking, memory: Memory) -> Self {
        let placed = if set.is_traced() { surroundings::place(set, pose, memory.past) } else { Vec::new() };
        let setting =
            Arc::new(Setting { neighbours: surroundings::neighbours(set, &placed), ..Setting::new(pose, view) });
        let Memory { cache, past, skies, frame, last, replaced, .. } = memory;
        let has_layer = tracking != Tracking::Off && !set.scenery.is_empty() && Layer::fits_in(cache, &view);
        let (screen, last_setting) = (Rect::of_size(view.size), last.map(|last| last.0));
        let window = if has_layer { memory.layer.window(&view, last_setting.map(|last| &last.view)) } else { screen };
        let shaded = if has_layer { 1.0 - memory.layer.reused } else { 1.0 };
        let cull = || match memory.culling {
            // Scenery never moves, so it hides the same for as long as the view stands.
            Some(last) if (last.view, last.window) == (view, window) => last.clone(),
            last => Arc::new(Culling::new(set, pose, view, window, shaded, last.map(|last| &**last))),
        };
        let reproject = || Some(memory.layer.reproject(&setting, last_setting, pose.backdrop, frame));
        let (culling, layer) = if has_layer { rayon::join(cull, reproject) } else { (cull(), None) };
        let sequel = last
            .filter(|&(last, its_tracking)| its_tracking == tracking && last.is_lit_as(&setting) && !set.is_traced())
            .map(|(last, _)| Sequel { set, pose, tracking, frame, is_view_still: last.view == view });
        let measure = |setting: &mut Arc<Setting>, (index, sprite): (usize, &Sprite)| {
            let id = SpriteId(index as u32);
            let before = past.of(id);
            let is_scenery = culling.scenery(id).is_some();
            if culling.is_culled(id) || !is_scenery && is_hidden(set, sprite, pose, &culling) {
                return None;
            }
            let sequel = sequel.filter(|_| !replaced.contains(&id) && !is_scenery);
            if let Some(visible) = sequel.and_then(|sequel| sequel.follow(id, before, cache.image(id), setting)) {
                return Some(visible);
            }
            let posed = match placed.get(index) {
                _ if sprite.deforming_parts.is_empty() => None,
                Some(placed) => Some(placed.posed.clone()?),
                None => Some(Posed::of(set, sprite, pose, before.sighting())?),
            };
            let sighting = Sighting::new(set, sprite, pose, setting, posed, if is_scenery { window } else { screen })?;
            let mut visible = Visible { is_scenery, ..Visible::new(set, id, sighting, before) };
            visible.habits.had_own_image |= before.visible.is_some_and(|(_, earlier)| earlier.host.is_none());
            if let (Tracking::On(kind), true) = (tracking, sprite.cacheable && !is_scenery) {
                visible.track(sprite, before.sighting(), kind, cache, frame, set.is_traced());
            }
            Some(visible)
        };
        let batch = if set.has_skins {
            1
        } else if set.has_chunks {
            BATCH_OF_CHUNKS
        } else {
            BATCH
        };
        // Threads would fight over the count of one shared setting.
        let own_setting =
            || if batch > 1 && !set.is_traced() { Arc::new(Setting::clone(&setting)) } else { setting.clone() };
        let sprites = set.sprites.par_iter().enumerate().with_min_len(batch);
        let found: Vec<_> = sprites.map_init(own_setting, measure).collect();
        #[expect(clippy::filter_map_identity, reason = "unlike `flatten`, this is sure to keep the memory")]
        let mut visible: Vec<_> = found.into_iter().filter_map(|found| found).collect();
        let front_to_back = front_to_back(visible.iter().map(|visible| visible.sighting.farthest));
        let mut coverage = Coverage::new(view.size, set.is_crowd());
        for &index in &front_to_back {
            let visible = &mut visible[index];
            let shape = &set.sprite(visible.id).shape;
            let opacity = if shape.transparent {
                0.0
            } else {
                visible.appearance.layers.min(1.0) * if shape.hull.flat { 1.0 } else { 0.9 }
            };
            visible.seen = coverage.add(&visible.sighting.outline, opacity).max(LEAST_SEEN);
        }
        let is_kept = memory.culling.is_some_and(|last| Arc::ptr_eq(last, &culling));
        let mut culling_work = if is_kept { Work::default() } else { culling.work };
        let skins = visible
            .iter()
            .filter(|visible| !visible.stands_still())
            .filter_map(|visible| visible.sighting.posed.as_ref());
        culling_work[Term::SkinnedVertex] = skins.map(|posed| posed.count() as f64).sum();
        let mut measured = Self {
            culling_work,
            trail: memory.trail.clone(),
            set: set.clone(),
            setting,
            sky: Sky::new(&view, pose.backdrop),
            skies,
            time: pose.time,
            tracking,
            visible: Arc::new(visible),
            before: past.visible.clone(),
            front_to_back,
            uncovered: coverage.uncovered(),
            is_settled: false,
            is_view_still: false,
            progress: None,
            is_traced_whole: false,
            culling,
            layer: None,
            sprite_depths: None,
            placed,
        };
        if let Some(mut layer) = layer {
            layer.fill(&mut measured, frame);
            if !layer.chunks.is_empty() {
                (measured.layer, measured.sprite_depths) = (Some(Arc::new(layer)), Some(SpriteDepths::new(&measured)));
            }
        }
        if tracking != Tracking::Off {
            measured.draw_glass_that_crosses();
            measured.draw_what_does_not_fit(cache);
        }
        measured.is_traced_whole =
            set.is_traced() && measured.layer.is_none() && !measured.visible.iter().any(|visible| visible.cacheable);
        measured
    }

    /// Nothing else holds them until the frame is scheduled.
    pub(crate) fn visible_mut(&mut self) -> &mut [Visible] {
        Arc::make_mut(&mut self.visible).as_mut_slice()
    }

    pub(crate) fn sprite(&self, index: usize) -> &Sprite {
        self.set.sprite(self.visible[index].id)
    }

    pub(crate) fn body(&self, index: usize) -> Body {
        let sighting = &self.visible[index].sighting;
        let bounds = sighting.hull(self.sprite(index)).bounds;
        Body::new(
            sighting.outline.grown(1.0),
            [sighting.nearest, sighting.farthest],
            bounds,
            &sighting.world_from_anchor,
        )
    }

    /// The number of visible sprites, with the chunks of the layer that scenery shares. Those come last.
    pub fn count(&self) -> usize {
        self.visible.len() + self.chunks().len()
    }
}

/// A skin is tried by a box that needs no skinning, and so also against the screen's edges.
fn is_hidden(set: &SpriteSet, sprite: &Sprite, pose: &Pose, culling: &Culling) -> bool {
    let world_from_anchor = || pose.world_from(sprite.anchor);
    if sprite.deforming_parts.is_empty() {
        return culling.has_occluders() && culling.hides(world_from_anchor(), sprite.shape.hull.bounds);
    }
    let parts = &set.scene().objects[sprite.object.0 as usize].parts;
    let boxes = sprite.deforming_parts.iter().map(|&part| parts[part].posed_bounds(pose, sprite.anchor));
    culling.hides(world_from_anchor(), boxes.fold(Bounds::EMPTY, Bounds::union))
}
