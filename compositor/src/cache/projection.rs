//! One sprite as it is seen in one frame. A cached image keeps the projection that it was made from.

use std::sync::Arc;

use glam::{Affine3A, Mat4, Vec2, Vec3, Vec4};
use sprightly_authoring::{Ambient, Fog, Light, Pose, Vertex};

use crate::math::Rect;
use crate::math::lanes::{Cloud, Projector};
use crate::math::outline::{Octagon, Polygon, area_on_screen, clip};
use crate::math::view::{View, project};
use crate::sprites::{Hull, Sprite, SpriteSet};

/// How far an image reaches past the screen, as a share of the screen's height, so that it
/// outlasts a pan.
const GUARD_SHARE: f32 = 0.04;

/// All that lights a frame, and where it is seen from.
#[derive(Clone, PartialEq)]
pub(crate) struct Setting {
    pub view: View,
    pub lights: Vec<Light>,
    pub ambient: Ambient,
    pub fog: Option<Fog>,
    /// Empty unless rays are traced or shadows move.
    pub neighbours: Vec<Neighbour>,
}

/// A sprite's middle and one of its characteristic points, in the world.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Neighbour(pub [Vec3; 2]);

/// A deforming sprite's geometry in one pose.
pub(crate) struct Posed {
    controls: Vec<(Vec<f32>, Vec<Affine3A>)>,
    /// Per piece, in the anchor's space.
    pub vertices: Vec<Vec<Vertex>>,
    pub hull: Hull,
}

#[derive(Clone)]
pub(crate) struct Projected {
    pub setting: Arc<Setting>,
    pub world_from_anchor: Affine3A,
    pub screen_from_anchor: Mat4,
    pub posed: Option<Arc<Posed>>,
    /// The base and emissive colours, summed over its materials, in sRGB.
    pub tint: [Vec3; 2],
    /// The characteristic points, in the anchor's space.
    pub points: Arc<Cloud>,
    /// Around all that an image made now would hold.
    pub outline: Octagon,
    /// The sides at which the object goes on past that: top, right, bottom, left.
    pub cut: [bool; 4],
    /// The near plane slices it in plain view.
    pub sliced: bool,
    /// Some of its hull lies behind the near plane.
    pub reaches_behind: bool,
    /// Along the line of sight, within the outline.
    pub nearest: f32,
    pub farthest: f32,
}

impl Setting {
    pub fn new(pose: &Pose, view: View) -> Self {
        Self { view, lights: pose.lights.clone(), ambient: pose.ambient, fog: pose.fog, neighbours: Vec::new() }
    }

    pub fn is_lit_as(&self, other: &Self) -> bool {
        (&self.lights, self.ambient, self.fog) == (&other.lights, other.ambient, other.fog)
    }

    /// How many times the fog halves the colour of a point.
    pub fn halvings_at(&self, point: Vec3) -> f32 {
        self.fog.map_or(0.0, |fog| point.distance(self.view.eye.truncate()) * self.view.eye.w / fog.distance)
    }

    /// Each light's direction and strength at a point. A distance under `radius` counts as that.
    pub fn arriving(&self, point: Vec3, radius: f32) -> impl Iterator<Item = (Vec3, Vec3)> + '_ {
        self.lights.iter().map(move |light| {
            let Some(position) = light.position else { return (-light.direction, light.radiance) };
            let (towards, distance) = (position - point).normalize_and_length();
            let fade = (1.0 - ((distance - radius).max(0.0) / light.range).powi(4)).max(0.0);
            // The whole sprite, not just its middle, may catch the edge of a cone.
            let cone = light.cone.map_or(1.0, |[inner, outer]| {
                let slack = radius / distance.max(radius);
                ((slack - towards.dot(light.direction) - outer) / (inner - outer + 2.0 * slack).max(1e-4))
                    .clamp(0.0, 1.0)
            });
            (towards, light.radiance * (fade * cone / distance.max(radius).max(1e-9).powi(2)))
        })
    }
}

impl Posed {
    pub fn count(&self) -> usize {
        self.vertices.iter().map(Vec::len).sum()
    }

    /// For each piece, its joints' transforms into the anchor's space.
    pub fn joints(&self) -> impl Iterator<Item = &[Affine3A]> {
        self.controls.iter().map(|(_, joints)| &joints[..])
    }

    /// That of the `last` projection is kept if the shape has not changed.
    pub fn of(set: &SpriteSet, sprite: &Sprite, pose: &Pose, last: Option<&Projected>) -> Option<Arc<Self>> {
        let object = &set.scene().objects[sprite.object.0 as usize];
        let parts = || sprite.deforming_parts.iter().map(|&part| &object.parts[part]);
        let controls: Vec<_> = parts().map(|part| part.controls(pose, sprite.anchor)).collect();
        if let Some(last) = last.and_then(|last| last.posed.as_ref()).filter(|last| last.controls == controls) {
            return Some(last.clone());
        }
        let vertices: Vec<_> = parts().map(|part| part.posed_vertices(pose, sprite.anchor)).collect();
        let positions: Vec<_> = vertices.iter().flatten().map(|vertex| vertex.position).collect();
        if !positions.iter().all(|position| position.is_finite()) {
            return None;
        }
        let hull = Hull {
            points: Arc::new(Cloud::new(sprite.shape.landmarks.iter().map(|&index| positions[index]).collect())),
            ..Hull::new(&positions)
        };
        Some(Arc::new(Self { controls, vertices, hull }))
    }
}

impl Projected {
    /// `None` if the sprite lies outside a window, which holds the screen.
    pub fn new(
        set: &SpriteSet,
        sprite: &Sprite,
        pose: &Pose,
        setting: &Arc<Setting>,
        posed: Option<Arc<Posed>>,
        window: Rect,
    ) -> Option<Self> {
        let view = &setting.view;
        let hull = posed.as_ref().map_or(&sprite.shape.hull, |posed| &posed.hull);
        let world_from_anchor = pose.world_from(sprite.anchor);
        let screen_from_anchor = view.screen_from_world * Mat4::from(world_from_anchor);
        let (center, half) = (hull.bounds.center().extend(1.0), (hull.bounds.size() / 2.0).extend(0.0));
        let projector = Projector::new(&screen_from_anchor);
        let on_screen = projector.frustum(window.min, window.max);
        // NaN, from a transform that has overflowed, fails this test too.
        if !on_screen.iter().all(|plane| plane.dot(center) + plane.abs().dot(half) >= 0.0) {
            return None;
        }

        let near_plane = on_screen[4];
        let reaches_behind = near_plane.dot(center) < near_plane.abs().dot(half)
            && hull.corners.iter().any(|corner| near_plane.dot(corner.extend(1.0)) < 0.0);

        let guard = Vec2::splat((GUARD_SHARE * view.size.y).ceil().max(4.0));
        let (least, most) = (window.min.min(-guard), window.max.max(view.size + guard));
        let whole = (!reaches_behind)
            .then(|| Octagon::of_fours(hull.corners.fours.iter().map(|four| projector.place(four))))
            .filter(|whole| is_worth_keeping_whole(whole, least, most));

        let (mut clipped, mut cut, mut sliced) = (Vec::new(), [false; 4], false);
        if whole.is_none() {
            let window = projector.frustum(least, most);
            for face in &hull.faces {
                let mut polygon: Polygon<Vec3> = face.iter().copied().collect();
                window[..4].iter().for_each(|plane| clip(&mut polygon, |point| plane.dot(point.extend(1.0))));
                sliced |= polygon.iter().any(|point| near_plane.dot(point.extend(1.0)) < 0.0);
                clip(&mut polygon, |point| near_plane.dot(point.extend(1.0)));
                clipped.extend(polygon);
            }
        }
        let outline = whole.unwrap_or_else(|| {
            // Rounding in a huge floor's corners would leave its outline short of the window, or past it.
            let outline = Octagon::of(
                clipped.iter().filter_map(|&point| project(&screen_from_anchor, point)).map(|at| at.clamp(least, most)),
            );
            let (first, last) = (outline.top_left() - guard / 2.0, outline.bottom_right() + guard / 2.0);
            cut = [first.y <= least.y, last.x >= most.x, last.y >= most.y, first.x <= least.x];
            outline
        });
        if outline.is_empty() || !outline.grown(1.0).overlaps(&Octagon::rectangle(window.min, window.max)) {
            return None;
        }

        let distance = view.distance_from(&world_from_anchor);
        let (mut nearest, mut farthest) = (Vec4::MAX, Vec4::MIN);
        let mut reach = |at: Vec4| (nearest, farthest) = (nearest.min(at), farthest.max(at));
        if whole.is_some() {
            hull.corners.fours.iter().for_each(|four| reach(four.heights(distance)));
        } else {
            clipped.iter().for_each(|point| reach(Vec4::splat(distance.dot(point.extend(1.0)))));
        }
        let points =
            if whole.is_some() || posed.is_some() { hull.points.clone() } else { Hull::characteristic(&clipped) };
        let tint = color_at(set, sprite, pose.time);
        let setting = setting.clone();
        Some(Self {
            setting,
            world_from_anchor,
            screen_from_anchor,
            posed,
            tint,
            points,
            outline,
            cut,
            sliced,
            reaches_behind,
            nearest: nearest.min_element(),
            farthest: farthest.max_element(),
        })
    }

    pub fn hull<'a>(&'a self, sprite: &'a Sprite) -> &'a Hull {
        self.posed.as_ref().map_or(&sprite.shape.hull, |posed| &posed.hull)
    }

    /// The samples that a flat hull covers.
    pub fn sheet_on_screen(&self, sprite: &Sprite) -> f32 {
        let (size, mut face): (_, Polygon<Vec3>) =
            (self.setting.view.size, self.hull(sprite).faces[0].iter().copied().collect());
        for plane in Projector::new(&self.screen_from_anchor).frustum(Vec2::ZERO, size) {
            clip(&mut face, |point| plane.dot(point.extend(1.0)));
        }
        let face: Polygon<_> = face.into_iter().filter_map(|point| project(&self.screen_from_anchor, point)).collect();
        area_on_screen(&face, size)
    }

    /// The middle of what is seen, in the world, and the distance from there to its points.
    pub fn ball(&self) -> (Vec3, f32) {
        let middle = self.points.middle;
        (
            self.world_from_anchor.transform_point3(middle),
            self.world_from_anchor.transform_vector3(self.points[0] - middle).length(),
        )
    }

    /// Whether every point lands on the same sample in both.
    pub fn is_in_place(&self, other: &Self) -> bool {
        let same_shape = self.posed.as_ref().map(Arc::as_ptr) == other.posed.as_ref().map(Arc::as_ptr);
        same_shape && self.screen_from_anchor == other.screen_from_anchor
    }
}

pub(crate) fn color_at(set: &SpriteSet, sprite: &Sprite, time: f32) -> [Vec3; 2] {
    sprite.shape.patches.iter().fold([Vec3::ZERO; 2], |[color, emissive], patch| {
        let (material, time) = (&set.surfaces[patch.surface.0].material, time - sprite.delay);
        [
            color + material.color.at(time).0 * patch.area_share,
            emissive + material.emissive.at(time).0 * patch.area_share,
        ]
    })
}

/// An image of all of an object stays valid as the object enters the screen. That is worth as
/// much again as the part within the window, or a small image's worth in any case.
fn is_worth_keeping_whole(whole: &Octagon, least: Vec2, most: Vec2) -> bool {
    let inside = (whole.bottom_right().min(most) - whole.top_left().max(least)).max(Vec2::ZERO).element_product();
    let window = (most - least).element_product();
    whole.size().cmple(most - least).all() && whole.size().element_product() <= (1.5 * inside).max(window / 24.0)
}
