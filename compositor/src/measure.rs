//! Finds one frame's visible sprites, and describes them to the regulator.

use std::sync::Arc;

use glam::Vec2;
use rayon::prelude::*;
use sprightly_authoring::{FocusTarget, Pose};
use sprightly_regulator::{self as regulator, Focus, SpriteId};

use crate::cache::Cache;
use crate::coverage::Coverage;
use crate::depth_order::{Extent, front_to_back};
use crate::drape;
use crate::instalments::Progress;
use crate::occlusion::Body;
use crate::quote::SUPERSAMPLED_TEXEL;
use crate::reuse::Way;
use crate::sighting::{Posed, Setting, Sighting};
use crate::sky::{Sky, SkyMemory};
use crate::sprites::{Sprite, SpriteSet};
use crate::surroundings::{self, Placed};
use crate::view::{View, project};
use crate::visible::{Past, Visible};
use crate::warp::WarpKind;

/// Sprites to a task. Fewer do not repay waking a thread.
pub(crate) const BATCH: usize = 96;
/// The estimate of what is hidden is coarse, so no sprite is taken as less seen than this.
const LEAST_SEEN: f32 = 0.04;
/// The share of the screen past which a sprite is not supersampled, as its image would take a page to itself.
const LARGEST_SUPERSAMPLED: f32 = 0.2;
/// Floors, walls and terrain are what a viewer looks past.
const SCENERY_IMPORTANCE: f64 = 0.05;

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
    pub(crate) visible: Vec<Visible>,
    /// Their indices.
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
}

pub(crate) struct Memory<'a> {
    pub cache: &'a Cache,
    pub pasts: &'a [Past],
    pub skies: SkyMemory,
    pub frame: u64,
}

impl Measured {
    pub(crate) fn new(set: &Arc<SpriteSet>, pose: &Pose, view: View, tracking: Tracking, memory: Memory) -> Self {
        let placed = if set.is_traced() { surroundings::place(set, pose, memory.pasts) } else { Vec::new() };
        let setting =
            Arc::new(Setting { neighbours: surroundings::neighbours(set, &placed), ..Setting::new(pose, view) });
        let Memory { cache, pasts, skies, frame } = memory;
        let measure = |(index, (sprite, past)): (usize, (&Sprite, &Past))| {
            let posed = match placed.get(index) {
                _ if sprite.deforming_parts.is_empty() => None,
                Some(placed) => Some(placed.posed.clone()?),
                None => Some(Posed::of(set, sprite, pose, past.seen.as_deref())?),
            };
            let sighting = Sighting::new(set, sprite, pose, &setting, posed)?;
            let mut visible = Visible::new(set, SpriteId(index as u32), sighting, past);
            if let (Tracking::On(kind), true) = (tracking, sprite.cacheable) {
                visible.track(sprite, kind, cache, frame, set.is_traced());
            }
            Some(visible)
        };
        let batch = if set.sprites.iter().any(|sprite| !sprite.deforming_parts.is_empty()) { 1 } else { BATCH };
        let mut visible: Vec<_> =
            set.sprites.par_iter().zip(pasts).enumerate().with_min_len(batch).filter_map(measure).collect();
        let extent = |visible: &Visible| {
            let (shape, Sighting { nearest, farthest, .. }) = (&set.sprite(visible.id).shape, &*visible.sighting);
            Extent { nearest: *nearest, farthest: *farthest, is_tile: shape.is_chunk && shape.hull.flat }
        };
        let front_to_back = front_to_back(&visible.iter().map(extent).collect::<Vec<_>>());
        let mut coverage = Coverage::new(view.size);
        for &index in &front_to_back {
            let visible = &mut visible[index];
            let Sprite { shape, object, .. } = set.sprite(visible.id);
            let opacity =
                if shape.transparent { 0.0 } else { visible.layers.min(1.0) * if shape.hull.flat { 1.0 } else { 0.9 } };
            let tile_of = (shape.is_chunk && shape.hull.flat).then_some(*object);
            visible.seen = coverage.add(&visible.sighting.outline, opacity, tile_of).max(LEAST_SEEN);
        }
        let mut measured = Self {
            set: set.clone(),
            setting,
            sky: Sky::new(&view, pose.backdrop),
            skies,
            time: pose.time,
            tracking,
            visible,
            front_to_back,
            uncovered: coverage.uncovered(),
            is_settled: false,
            is_view_still: false,
            progress: None,
            is_traced_whole: false,
            placed,
        };
        if tracking != Tracking::Off {
            measured.draw_glass_that_crosses();
            measured.draw_what_does_not_fit(cache);
        }
        measured.is_traced_whole = set.is_traced() && !measured.visible.iter().any(|visible| visible.cacheable);
        measured
    }

    /// One depth for each texel cannot put a fish between the two walls of its bowl.
    fn draw_glass_that_crosses(&mut self) {
        let (glass, solid): (Vec<_>, Vec<_>) =
            (0..self.visible.len()).partition(|&index| self.sprite(index).shape.transparent);
        if glass.is_empty() {
            return;
        }
        let solid: Vec<_> = solid.into_iter().map(|index| self.body(index)).collect();
        for index in glass {
            let (body, eye) = (self.body(index), self.setting.view.eye);
            let crosses =
                |other: &Body| other.outline.overlaps(&body.outline) && body.is_in_front_of(other, eye).is_none();
            if !self.visible[index].sighting.hull(self.sprite(index)).flat && solid.iter().any(crosses) {
                self.visible[index].refuse_caching();
            }
        }
    }

    /// Sprites that have an image keep their room, so that a full cache does not thrash. Then the nearest go first.
    fn draw_what_does_not_fit(&mut self, cache: &Cache) {
        let [capacity, open] = cache.capacities();
        let texels = |visible: &Visible| {
            let hem = visible.sighting.hem_width(self.set.sprite(visible.id));
            let size = visible.sighting.outline.size() + 12.0 + 2.0 * hem;
            if size.max_element() <= cache.page_side as f32 { size.element_product() } else { f32::INFINITY }
        };
        let mut room = capacity - self.visible.iter().filter(|visible| visible.cacheable).map(texels).sum::<f32>();
        if room < 0.0 {
            room = capacity;
            for has_image in [true, false] {
                for &index in &self.front_to_back {
                    let visible = &mut self.visible[index];
                    if !visible.cacheable || cache.image(visible.id).is_some() != has_image {
                        continue;
                    }
                    if texels(visible) <= room { room -= texels(visible) } else { visible.refuse_caching() }
                }
            }
        }
        // A sharper image is not worth the stall of opening a page.
        room -= capacity - open;
        let largest = LARGEST_SUPERSAMPLED * self.setting.view.size.element_product();
        for visible in self.visible.iter_mut().filter(|visible| visible.may_supersample) {
            let size = visible.sighting.outline.size() + 12.0;
            let more = size.element_product() * (SUPERSAMPLED_TEXEL.powi(-2) - 1.0);
            if size.max_element() / SUPERSAMPLED_TEXEL <= cache.page_side as f32
                && size.element_product() <= largest
                && more <= room
            {
                room -= more;
            } else {
                visible.may_supersample = false;
            }
        }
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

    /// The number of visible sprites.
    pub fn count(&self) -> usize {
        self.visible.len()
    }

    pub(crate) fn describe(&self) -> Vec<regulator::Sprite> {
        let view = &self.setting.view;
        let describe = |visible: &Visible| {
            let (sprite, sighting) = (self.set.sprite(visible.id), &visible.sighting);
            let covered = visible.on_screen * visible.layers.min(1.0) * visible.seen;
            let mut described =
                regulator::Sprite::new(visible.id, (covered.max(1.0) / view.size.element_product()).into());
            described.object = sprite.object;
            described.group = self.set.object(visible.id).group.at(self.time);
            described.distance = sighting.nearest.midpoint(sighting.farthest).max(view.camera.near.abs()).into();
            described.center = (sighting.outline.center().clamp(Vec2::ZERO, view.size) / view.size.y).as_dvec2().into();
            // A chunk in the foreground of its object meets only other chunks.
            described.silhouette = !sprite.shape.is_chunk || visible.seen < 0.9;
            let is_scenery = sprite.shape.is_chunk || sighting.cut.iter().filter(|&&cut| cut).count() >= 2;
            described.importance =
                self.set.object(visible.id).importance.unwrap_or(if is_scenery { SCENERY_IMPORTANCE } else { 1.0 });
            described.speed = visible
                .last_seen
                .as_ref()
                .map_or(0.0, |last| last.outline.center().distance(sighting.outline.center()) / view.size.y)
                .into();
            described.contrast = visible.contrast.into();
            if let Some(reuse) = &visible.reuse {
                if matches!(reuse.way, Way::Draped { .. }) {
                    described.drapes = drape::levels(sprite);
                }
                (described.age, described.error_px) = (reuse.age, (reuse.comparison.worst * view.px_per_sample).into());
            }
            described.coarsest = visible.coarsest(sprite, self.set.is_traced());
            described
        };
        self.visible.iter().map(describe).collect()
    }

    /// The author's foci that are in front of the viewer.
    pub fn foci(&self, pose: &Pose) -> Vec<Focus> {
        let view = &self.setting.view;
        let place = |focus: &sprightly_authoring::FocusPose| {
            let at = match focus.target {
                FocusTarget::World(point) => project(&view.screen_from_world, point)?,
                FocusTarget::Screen(shares) => shares * view.size,
                _ => return None,
            };
            Some(Focus::new((at / view.size.y).as_dvec2().into(), focus.radius.into(), focus.weight.into(), focus.lens))
        };
        pose.foci.iter().filter_map(place).collect()
    }
}
