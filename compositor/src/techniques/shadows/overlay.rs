//! The shadows of an overlay, which its key frame leaves out too.
//!
//! In each frame its casters are drawn over copies of the key frame's maps. What they take of the light goes into that
//! frame's shade layer.

use std::sync::{Arc, PoisonError};

use sprightly_authoring::Bounds;
use sprightly_regulator::ObjectId;

use super::casting::CasterList;
use super::frustum::Frustum;
use super::movers::{Mover, unhidden_rect};
use super::{MapUpdate, ShadowCache, ShadowCommands, ShadowFrame, Wanted};
use crate::math::Rect;
use crate::sprites::SpriteSet;
use crate::sprites::casters::Casters;
use crate::techniques::Measured;
use crate::techniques::whole_frame::key_shade::{KeyShade, Reach};
use crate::work::Work;

/// A light is beside an object within this share of its size.
const BESIDE: f32 = 0.1;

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
        let spec = &self.casters.maps[map.number];
        let is_read = self.slices.iter().any(|&(light, slice, _)| light == spec.light && map.readers.may_lie_in(slice));
        let sprites = self.movers.iter().filter(|_| is_read).map(|mover| (mover.sprite, mover.bounds));
        CasterList::new(&self.measured.set, frustum, self.casters.side(spec.is_face()), sprites)
    }

    fn reaches(&self) -> Vec<Reach> {
        self.slices.iter().map(|&(_, slice, rect)| (Some(slice), rect)).collect()
    }
}

impl ShadowFrame {
    /// Whether an object has a shadowed light in it or beside it. Its shadow then fills the view, and a shade layer is too
    /// rough for that.
    pub fn carries_light(&self, set: &SpriteSet, object: ObjectId) -> bool {
        let own = self.movers.iter().filter(|mover| set.sprites[mover.sprite].object == object);
        let Some(bounds) = own.map(|mover| mover.bounds).reduce(Bounds::union) else { return false };
        let mut places = self.pose.lights.iter().filter(|light| light.casts_shadows).filter_map(|light| light.position);
        places.any(|at| at.distance(at.clamp(bounds.min, bounds.max)) < BESIDE * bounds.size().length())
    }

    /// A visible sprite's share of what its object's shadows take in each frame, if that is overlaid.
    pub fn overlay_work(&self, measured: &Measured, index: usize) -> Work {
        let (object, mut known) =
            (measured.sprite(index).object, self.overlay_work.lock().unwrap_or_else(PoisonError::into_inner));
        *known.entry(object).or_insert_with(|| self.share_of_overlay_work(measured, object).unwrap_or_default())
    }

    fn share_of_overlay_work(&self, measured: &Measured, object: ObjectId) -> Option<Work> {
        let cast = Cast::new(measured, |sprite| measured.set.sprites[sprite].object == object)?;
        let mut work = KeyShade::new(&measured.setting, Some(&cast.reaches()), &[])?.work(measured);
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
    /// Adds the maps that a key frame needs for its overlay, or one of its warps. Returns where the shadows may fall, and the work.
    pub fn schedule_overlay(
        &mut self,
        measured: &Measured,
        commands: &mut ShadowCommands,
    ) -> Option<(Vec<Reach>, Work)> {
        let cast = Cast::new(measured, |sprite| self.left_out.sprites.contains(&sprite));
        let cast = cast.filter(|_| measured.set.has_moving_casters())?;
        let work = self.draw_over_copies(measured, commands, |map, frustum| Some(cast.list(map, frustum)))?;
        Some((cast.reaches(), work))
    }

    /// The same for the maps by which the casters of a key frame's per-object shadows are shaded themselves.
    pub fn schedule_self_shadows(&mut self, measured: &Measured, commands: &mut ShadowCommands) -> Option<Work> {
        let (casters, left_out, movers) = (measured.set.casters.as_ref()?, self.left_out.clone(), self.movers.clone());
        let has_faces = casters.has_faces(left_out.main_light?);
        let own = movers.iter().filter(|mover| left_out.sprites.contains(&mover.sprite));
        let own: Vec<_> = own.map(|mover| (mover.sprite, mover.bounds)).collect();
        self.draw_over_copies(measured, commands, |map, frustum| {
            let spec = &casters.maps[map.number];
            let lacking = own.iter().copied().filter(|_| left_out.main_light == Some(spec.light));
            let is_read =
                own.iter().any(|&(_, bounds)| map.readers.may_lie_in(bounds) && frustum.half_side_at(bounds).is_some());
            (is_read && spec.is_face() == has_faces)
                .then(|| CasterList::new(&measured.set, frustum, casters.side(spec.is_face()), lacking))
        })
    }

    /// `list` gives the casters for each copy that will be read.
    fn draw_over_copies(
        &mut self,
        measured: &Measured,
        commands: &mut ShadowCommands,
        list: impl Fn(&Wanted, &Frustum) -> Option<CasterList>,
    ) -> Option<Work> {
        let (casters, mut work) = (measured.set.casters.as_ref()?, Work::default());
        for map in &measured.shadows.as_ref()?.wanted {
            let Some(held) = self.held.get_mut(map.number).and_then(Option::as_mut) else { continue };
            let Some(moving) = list(map, &held.frustum).map(Arc::new) else { continue };
            let is_plain = moving.casters.is_empty();
            if !(std::mem::replace(&mut held.is_copied, is_plain) && is_plain) {
                work += map.work(casters, held.resolution, None, &moving);
                commands.updates.push(MapUpdate { number: map.number, still: None, moving, is_for_overlay: true });
            }
        }
        Some(work)
    }
}
