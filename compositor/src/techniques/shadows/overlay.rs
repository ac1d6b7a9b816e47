//! The shadows of an overlay, which its key frame leaves out too.
//!
//! In each frame its casters are drawn over copies of the key frame's maps. What they take of the light is worked out from
//! the key frame's own depth, as a shade layer, and that is warped as the key frame is.

use std::sync::{Arc, PoisonError};

use sprightly_authoring::Bounds;
use sprightly_regulator::ObjectId;

use super::casting::CasterList;
use super::frustum::Frustum;
use super::movers::{Mover, unhidden_rect};
use super::shade::{SHADE_TEXELS, ShadeLayer, ShadedCells};
use super::{MapUpdate, ShadowCache, ShadowCommands, ShadowFrame, Wanted};
use crate::math::view::View;
use crate::math::{Rect, ScreenBox};
use crate::sprites::casters::{Casters, MapKind};
use crate::techniques::Measured;
use crate::work::{Term, Work};

/// The layer takes the coarsest texels once the finer ones would number this share of the screen's samples.
const MOST_TEXELS: f32 = 1.0 / 24.0;

pub(crate) struct OverlayShade {
    /// On the screen of the key frame, which has this view.
    pub layer: ShadeLayer,
    pub key_view: View,
    /// The parts of the present screen that it may darken.
    pub shown: Vec<Rect>,
}

/// Some casters, and the boxes in view that their shadows may fall in, each with its light and its part of the screen.
struct Cast<'a> {
    measured: &'a Measured,
    casters: &'a Casters,
    movers: Vec<&'a Mover>,
    slices: Vec<(usize, Bounds, Rect)>,
}

impl<'a> Cast<'a> {
    fn new(measured: &'a Measured, is_cast: impl Fn(usize) -> bool) -> Option<Self> {
        let (casters, frame) = (measured.set.casters.as_ref()?, measured.shadows.as_ref()?);
        let (movers, mut slices) =
            (Vec::from_iter(frame.movers.iter().filter(|mover| is_cast(mover.sprite))), Vec::new());
        for (index, light) in frame.pose.lights.iter().enumerate().filter(|light| !casters.maps_of(light.0).is_empty())
        {
            let all = movers.iter().flat_map(|mover| mover.volume(light, casters.world));
            slices.extend(all.filter_map(|slice| Some((index, slice, unhidden_rect(slice, measured)?))));
        }
        Some(Self { measured, casters, movers, slices })
    }

    /// None of them go into a map that no point in their shadows reads.
    fn list(&self, map: &Wanted, frustum: &Frustum) -> CasterList {
        let (spec, eye) = (&self.casters.maps[map.number], self.measured.setting.view.camera.position());
        let reads = |&(light, Bounds { min, max }, _): &(usize, Bounds, Rect)| {
            let [nearest, farthest] = [eye.distance(eye.clamp(min, max)), (eye - min).max(max - eye).length()];
            light == spec.light && !matches!(spec.kind, MapKind::Cascade([from, to]) if farthest < from || nearest > to)
        };
        let is_read = self.slices.iter().any(reads);
        let sprites = self.movers.iter().filter(|_| is_read).map(|mover| (mover.sprite, mover.bounds));
        CasterList::new(&self.measured.set, frustum, self.casters.side(spec.is_face()), sprites)
    }

    fn shade(&self, key_view: View) -> Option<OverlayShade> {
        let whole = Rect::of_size(key_view.size);
        let [mut then, mut now] = [(); 2].map(|()| ShadedCells::new(key_view.size));
        for &(_, slice, rect) in &self.slices {
            now.mark(rect);
            ScreenBox::new(&key_view.screen_from_world, slice, whole).into_iter().for_each(|on| then.mark(on.rect));
        }
        let rects: Vec<_> = then.within(whole).into_iter().map(|rect| (rect, 1.0)).collect();
        let texels = rects.iter().map(|(rect, _)| rect.area()).sum::<f32>() / SHADE_TEXELS[1].pow(2) as f32;
        let texel = SHADE_TEXELS[if texels > MOST_TEXELS * whole.area() { 2 } else { 1 }];
        (!rects.is_empty()).then(|| OverlayShade {
            layer: ShadeLayer { texel, rects },
            key_view,
            shown: now.within(whole),
        })
    }
}

impl OverlayShade {
    fn work(&self, measured: &Measured) -> Work {
        let mut work = self.layer.work(measured, 1.0);
        work[Term::TextureTap] += f64::from(self.shown.iter().map(|rect| rect.area()).sum::<f32>());
        work
    }
}

impl ShadowFrame {
    /// A visible sprite's share of what its object's shadows take in each frame, if that is overlaid.
    pub fn overlay_work(&self, measured: &Measured, index: usize) -> Work {
        let (object, mut known) =
            (measured.sprite(index).object, self.overlay_work.lock().unwrap_or_else(PoisonError::into_inner));
        *known.entry(object).or_insert_with(|| self.share_of_overlay_work(measured, object).unwrap_or_default())
    }

    fn share_of_overlay_work(&self, measured: &Measured, object: ObjectId) -> Option<Work> {
        let cast = Cast::new(measured, |sprite| measured.set.sprites[sprite].object == object)?;
        let mut work = cast.shade(measured.setting.view)?.work(measured);
        for map in &self.wanted {
            let list = cast.list(map, &map.frustum);
            if !list.casters.is_empty() {
                work += map.work(cast.casters, 0, None, &list);
            }
        }
        let parts = (0..measured.visible.len()).filter(|&index| measured.sprite(index).object == object).count();
        Some(work * (parts as f64).recip())
    }
}

impl ShadowCache {
    /// Adds what a key frame with this view needs for its overlay, or one of its warps. Returns the work of that.
    pub fn schedule_overlay(&mut self, measured: &Measured, key_view: View, commands: &mut ShadowCommands) -> Work {
        let cast = Cast::new(measured, |sprite| self.overlaid.contains(&sprite));
        let (Some(cast), Some(frame)) = (cast.filter(|cast| !cast.casters.moving.is_empty()), &measured.shadows) else {
            return Work::default();
        };
        commands.overlay_shade = cast.shade(key_view);
        let mut work = commands.overlay_shade.as_ref().map(|shade| shade.work(measured)).unwrap_or_default();
        for map in &frame.wanted {
            let Some(held) = self.held.get_mut(map.number).and_then(Option::as_mut) else { continue };
            let moving = Arc::new(cast.list(map, &held.frustum));
            let is_plain = moving.casters.is_empty();
            if !(std::mem::replace(&mut held.is_copied, is_plain) && is_plain) {
                work += map.work(cast.casters, held.resolution, None, &moving);
                commands.updates.push(MapUpdate { number: map.number, still: None, moving, is_for_overlay: true });
            }
        }
        work
    }
}
