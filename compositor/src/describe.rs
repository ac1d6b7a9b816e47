//! A measured frame in the regulator's terms.

use glam::Vec2;
use sprightly_authoring::{FocusTarget, Pose};
use sprightly_regulator::{self as regulator, Focus};

use crate::measure::Measured;
use crate::view::project;
use crate::visible::Visible;

/// Floors, walls and terrain are what a viewer looks past.
const SCENERY_IMPORTANCE: f64 = 0.05;

impl Measured {
    pub(crate) fn describe(&self) -> Vec<regulator::Sprite> {
        let view = &self.setting.view;
        let describe = |visible: &Visible| {
            let (sprite, sighting) = (self.set.sprite(visible.id), &visible.sighting);
            let covered = visible.on_screen * visible.appearance.layers.min(1.0) * visible.seen;
            let mut described =
                regulator::Sprite::new(visible.id, (covered.max(1.0) / view.size.element_product()).into());
            (described.object, described.kind) = (sprite.object, Some(sprite.kind));
            described.group = sprite.group.unwrap_or_else(|| self.set.object(visible.id).group.at(self.time));
            described.distance = sighting.nearest.midpoint(sighting.farthest).max(view.camera.near.abs()).into();
            described.center = (sighting.outline.center().clamp(Vec2::ZERO, view.size) / view.size.y).as_dvec2().into();
            // A chunk in the foreground of its object meets only other chunks.
            described.silhouette = !sprite.shape.is_chunk || visible.seen < 0.9;
            let is_scenery = sprite.shape.is_chunk || sighting.cut.iter().filter(|&&cut| cut).count() >= 2;
            described.importance = sprite.importance.unwrap_or(if is_scenery { SCENERY_IMPORTANCE } else { 1.0 });
            described.speed = visible.since.map_or(0.0, |since| since.travel / view.size.y).into();
            described.contrast = visible.appearance.contrast.into();
            if let Some(reuse) = &visible.reuse {
                (described.age, described.error_px) = (reuse.age, (reuse.comparison.worst * view.px_per_sample).into());
            }
            described.coarsest = visible.coarsest(sprite, self.set.is_traced());
            described.shown_by = visible.host.map(|host| self.visible.len() + usize::from(host));
            described
        };
        let mut sprites = self.visible.iter().map(describe).collect();
        self.layer.iter().for_each(|layer| layer.describe(self, &mut sprites));
        sprites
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
