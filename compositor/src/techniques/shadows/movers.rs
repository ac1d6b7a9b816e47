//! The casters that move, and where on the screen their shadows may fall.

use std::f32::consts::PI;

use glam::{Affine3A, Vec3};
use sprightly_authoring::{Bounds, Light, Pose};

use super::frustum::intersection;
use crate::cache::projection::Setting;
use crate::math::{Rect, ScreenBox};
use crate::measure::VisibleSet;
use crate::sprites::{SpriteSet, visibility_of};

/// A shadow's volume is cut into up to this many boxes. The last takes all that is left.
const SLICES: usize = 8;
/// How fast a skin's limbs are taken to move, in its size a second.
const LIMB_SPEED: f32 = 0.3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Mover {
    pub sprite: usize,
    world_from_anchor: Affine3A,
    own_bounds: Bounds,
    /// In the world.
    pub bounds: Bounds,
    time: f32,
}

impl Mover {
    pub fn new(set: &SpriteSet, sprite: usize, pose: &Pose) -> Self {
        let (own_bounds, world_from_anchor) =
            (set.sprites[sprite].own_bounds(set.scene(), pose), pose.world_from(set.sprites[sprite].anchor));
        Self {
            sprite,
            world_from_anchor,
            own_bounds,
            bounds: own_bounds.transformed(&world_from_anchor),
            time: pose.time,
        }
    }

    /// About how far its points have come, in the world.
    pub fn travel_since(&self, then: &Self) -> f32 {
        let Bounds { min, max } = self.own_bounds;
        let moved = |point| {
            self.world_from_anchor.transform_point3(point).distance(then.world_from_anchor.transform_point3(point))
        };
        let bent = f32::from(self.own_bounds != then.own_bounds) * LIMB_SPEED * (self.time - then.time).abs().min(0.5);
        let travel = [min, max, min.with_x(max.x)].map(moved).into_iter().fold(0.0, f32::max)
            + bent * self.bounds.size().length();
        if travel.is_finite() { travel } else { 0.0 }
    }

    /// The share of its shadow that is wrong if that stays where it was. A slip of a sixth of its size is about its width,
    /// and leaves all of it wrong twice over.
    pub fn slip_since(&self, then: &Self) -> f32 {
        (12.0 * self.travel_since(then) / self.bounds.size().length().max(1e-9)).min(2.0)
    }

    /// The rectangles of the screen that hold all that it may shade from a light.
    pub fn shadow(&self, light: &Light, world: Bounds, seen: &VisibleSet) -> impl Iterator<Item = Rect> {
        self.volume(light, world).filter_map(|slice| unhidden_rect(slice, seen))
    }

    /// The boxes in the world that do.
    pub fn volume(&self, light: &Light, world: Bounds) -> impl Iterator<Item = Bounds> + use<> {
        let (bounds, size, light) = (self.bounds, self.bounds.size().length(), *light);
        let gap = light.position.map_or(size, |at| at.distance(at.clamp(bounds.min, bounds.max)));
        let farthest = light.range.min(world.size().length() + gap);
        let lit = light.position.map_or(world, |at| Bounds { min: at - farthest, max: at + farthest });
        // The box as it is thrown some way on.
        let thrown = move |way: f32| match light.position {
            Some(at) => Bounds::of(
                [bounds.min, bounds.max].map(|corner| at + (corner - at) * (1.0 + way / gap.max(1e-3 * size))),
            ),
            None => Bounds::of([bounds.min, bounds.max].map(|corner| corner + light.direction * way)),
        };
        let way = move |slice: usize| {
            if slice == SLICES {
                farthest
            } else {
                (0.25 * gap * (1.6f32.powi(slice as i32) - 1.0) / 0.6).min(farthest)
            }
        };
        let slices = (0..SLICES).take_while(move |&slice| way(slice) < farthest && gap < light.range);
        slices.map_while(move |slice| {
            intersection(thrown(way(slice)).union(thrown(way(slice + 1))), intersection(lit, world)?)
        })
    }
}

pub(super) fn unhidden_rect(bounds: Bounds, seen: &VisibleSet) -> Option<Rect> {
    let view = &seen.setting.view;
    ScreenBox::new(&view.screen_from_world, bounds, Rect::of_size(view.size))
        .filter(|on| !seen.culling.hides_box(on))
        .map(|on| on.rect)
}

/// The error where a light's shadow is wrongly there or missing, near a point.
pub(super) fn darkness(setting: &Setting, light: usize, point: Vec3, radius: f32) -> f32 {
    let (mut own, mut all) = (0.0, (setting.ambient.sky + setting.ambient.ground).max_element() / 2.0);
    for (index, (_, radiance)) in setting.arriving(point, radius).enumerate() {
        let strength = 0.6 * radiance.max_element() / PI;
        (own, all) = (if index == light { strength } else { own }, all + strength);
    }
    // The eye sees about the square root of light, and a surface gives back about a third.
    let [lit, shaded] = [all, all - own].map(|light| (light.max(0.0) / 3.0).sqrt().min(1.0));
    visibility_of((lit - shaded) * (-setting.halvings_at(point)).exp2())
}
