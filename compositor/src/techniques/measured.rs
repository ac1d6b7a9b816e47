//! A measured frame: its visible sprites, and what each technique has found about them.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use glam::Vec2;
use sprightly_authoring::Pose;
use sprightly_regulator::SpriteId;

use super::layer::{Chunk, Layer, LayerFrame, SpriteDepths};
use super::shadows::{ShadowCache, ShadowFrame};
use super::whole_frame::guard_band::GuardBand;
use super::whole_frame::{Lacking, Trail};
use crate::cache::projection::Setting;
use crate::math::Rect;
use crate::math::view::{ScreenPoint, View};
use crate::math::warp;
use crate::measure::fiducials;
use crate::measure::surroundings;
use crate::measure::{Culling, Memory, Tracking, VisibleSet, admission, device_limits};
use crate::sprites::SpriteSet;
use crate::techniques::commands::{Shown, Stale};
use crate::techniques::time_slicing::Progress;

/// A frame before anything is decided.
pub struct Measured {
    pub(crate) seen: VisibleSet,
    /// If scenery is cached. Its chunks' indices follow those of the visible sprites.
    pub(crate) layer: Option<Arc<LayerFrame>>,
    pub(crate) shadows: Option<ShadowFrame>,
    pub(crate) sprite_depths: Option<SpriteDepths>,
    /// Rays are traced and no sprite can be cached, so one pass makes the picture, sky and all.
    pub(crate) is_traced_whole: bool,
    /// The last picture was exact and nothing has changed, so keeping it costs nothing.
    pub(crate) is_settled: bool,
    pub(crate) progress: Option<Progress>,
    pub(crate) trail: Trail,
    pub(crate) lacking: Lacking,
    /// What it would get as a key frame.
    pub(crate) guard_band: Option<Arc<GuardBand>>,
    /// A simulated device's limit that kept a sprite out of the cache.
    #[doc(hidden)]
    pub refused_for: Option<crate::work::Limit>,
}

#[doc(hidden)]
impl Deref for Measured {
    type Target = VisibleSet;

    fn deref(&self) -> &VisibleSet {
        &self.seen
    }
}

#[doc(hidden)]
impl DerefMut for Measured {
    fn deref_mut(&mut self) -> &mut VisibleSet {
        &mut self.seen
    }
}

impl Measured {
    pub(crate) fn new(
        set: &Arc<SpriteSet>,
        pose: &Pose,
        view: View,
        tracking: Tracking,
        memory: Memory,
        (layer, shadows, trail): (&Layer, &ShadowCache, &Trail),
    ) -> Self {
        let placed = if set.is_traced() { surroundings::place(set, pose, memory.history) } else { Vec::new() };
        let setting =
            Arc::new(Setting { neighbours: surroundings::neighbours(set, pose, &placed), ..Setting::new(pose, view) });
        let layer_texels = Layer::most_texels(&set.hardware, &view);
        let has_layer = tracking != Tracking::Off
            && !set.scenery.is_empty()
            && Layer::fits_in(layer_texels.min(memory.cache.capacities()[0]), &view);
        let has_scenery = tracking == Tracking::Off || Layer::fits_in(layer_texels, &view);
        let (culling, layer) = cull_and_reproject(set, pose, &setting, memory, has_scenery, has_layer.then_some(layer));
        let mut measured =
            Self::without_layer(VisibleSet::new(set, pose, (setting, placed), culling, tracking, memory));
        measured.trail = trail.clone();
        if let Some(band) = GuardBand::new(&measured, pose, memory) {
            measured.culling_work += band.measured.culling_work;
            measured.guard_band = Some(Arc::new(band));
        }
        let band = measured.guard_band.as_ref().map(|band| &*band.measured.culling);
        measured.shadows = shadows.measure(&measured, band, pose, memory.frame);
        if let Some(mut layer) = layer {
            layer.fill(&mut measured, memory.frame);
            if !layer.chunks.is_empty() {
                (measured.layer, measured.sprite_depths) = (Some(Arc::new(layer)), Some(SpriteDepths::new(&measured)));
            }
        }
        if tracking != Tracking::Off {
            let has_layer = measured.layer.is_some();
            admission::draw_glass_that_crosses(&mut measured);
            measured.refused_for = device_limits::fit(&mut measured, memory.cache, has_layer.then_some(layer_texels));
            admission::draw_what_does_not_fit(&mut measured, memory.cache, has_layer);
        }
        measured.is_traced_whole =
            set.is_traced() && measured.layer.is_none() && !measured.visible.iter().any(|visible| visible.cacheable);
        measured
    }

    pub(super) fn without_layer(seen: VisibleSet) -> Self {
        Self {
            seen,
            layer: None,
            shadows: None,
            sprite_depths: None,
            is_traced_whole: false,
            is_settled: false,
            progress: None,
            trail: Trail::default(),
            lacking: Lacking::default(),
            guard_band: None,
            refused_for: None,
        }
    }

    /// The number of visible sprites, with the chunks of the layer that scenery shares. Those come last.
    pub fn count(&self) -> usize {
        self.visible.len() + self.chunks().len()
    }

    pub(crate) fn chunks(&self) -> &[Chunk] {
        self.layer.as_ref().map_or(&[], |layer| &layer.chunks)
    }

    /// The chunk at an index, which comes after those of the scene's own sprites.
    pub(crate) fn chunk(&self, index: usize) -> Option<&Chunk> {
        self.chunks().get(index.checked_sub(self.visible.len())?)
    }

    /// The index of the chunk that shows most of a sprite, if it is in the layer.
    pub(crate) fn host(&self, index: usize) -> Option<usize> {
        Some(self.visible.len() + usize::from(self.visible.get(index)?.host?))
    }

    pub(crate) fn id(&self, index: usize) -> SpriteId {
        match (self.chunk(index), &self.layer) {
            (Some(chunk), Some(layer)) => SpriteId((self.set.sprites.len() + layer.number_of(chunk)) as u32),
            _ => self.visible[index].id,
        }
    }

    /// Each characteristic point of a visible sprite: where it is shown, and where it should be.
    pub fn residuals(&self, index: usize, shown: &Shown) -> Vec<[ScreenPoint; 2]> {
        let Some(now) = self.visible.get(index).map(|visible| &visible.projected) else { return Vec::new() };
        let stale = shown.stale.clone().unwrap_or_else(|| Stale::in_place(now));
        let both = |(then, now, _): (Vec2, Vec2, f32)| {
            let seen = now.lerp(warp::transform(&stale.now_from_then, then)?, stale.reprojected.shown_share);
            Some([seen, now].map(|at| self.setting.view.to_picture(at)))
        };
        let mut pairs = fiducials::Pairs::new();
        if fiducials::find_pairs(&stale.projected, now, false, &mut pairs).is_none() {
            return Vec::new();
        }
        warp::singly(&pairs).filter_map(both).collect()
    }
}

/// The two need nothing of each other, and take about as long.
fn cull_and_reproject(
    set: &SpriteSet,
    pose: &Pose,
    setting: &Setting,
    memory: Memory,
    has_scenery: bool,
    layer: Option<&Layer>,
) -> (Arc<Culling>, Option<LayerFrame>) {
    let (view, last) = (setting.view, memory.last.map(|last| last.0));
    let window = layer.map_or(Rect::of_size(view.size), |layer| layer.window(&view, last.map(|last| &last.view)));
    let shaded = has_scenery.then(|| layer.map_or(1.0, |layer| 1.0 - layer.reused));
    let cull = || match memory.culling {
        // Scenery never moves, so it hides the same for as long as the view stands.
        Some(last) if (last.view, last.window, last.has_scenery) == (view, window, has_scenery) => last.clone(),
        last => Arc::new(Culling::new(set, pose, view, window, shaded, last.map(|last| &**last))),
    };
    // The shade layer takes care of the shadows that neighbours cast on scenery.
    let alone = set.casters.as_ref().map(|_| Setting::new(pose, view));
    match layer {
        Some(layer) => rayon::join(cull, || {
            Some(layer.reproject(alone.as_ref().unwrap_or(setting), last, pose.backdrop, memory.frame))
        }),
        None => (cull(), None),
    }
}
