//! What a shadow map looks at. `shadows.wgsl` does the same sums.

use glam::{Mat4, Vec3, Vec4};
use sprightly_authoring::{Bounds, Light};

use crate::sprites::casters::{CASCADE_MARGIN, Casters, MapKind};

/// A face's tangent of its half angle, which leaves its filter a border.
const FACE_EXTENT: f32 = 1.04;
/// A cascade moves by this share of its side: whole texels at every resolution, so its edges do not crawl.
const CASCADE_STEP: f32 = 1.0 / 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frustum {
    /// The light, or the middle of a cascade.
    pub origin: Vec3,
    /// Along the map's sides, and towards the light.
    pub axes: [Vec3; 3],
    /// Half a cascade's side, or else the tangent of the half angle.
    pub extent: f32,
    /// `None` for a cascade.
    range: Option<f32>,
}

fn axes_towards(light: Vec3) -> [Vec3; 3] {
    let across = if light.y.abs() < 0.99 { Vec3::Y } else { Vec3::X }.cross(light).normalize_or(Vec3::X);
    [across, light.cross(across), light]
}

pub(crate) fn intersection(a: Bounds, b: Bounds) -> Option<Bounds> {
    Some(Bounds { min: a.min.max(b.min), max: a.max.min(b.max) }).filter(|both| both.min.cmple(both.max).all())
}

impl Frustum {
    pub fn new(casters: &Casters, kind: MapKind, light: &Light, eye: Vec3) -> Self {
        let (origin, range) = (light.position.unwrap_or_default(), Some(light.range.min(2.0 * casters.depth())));
        match kind {
            MapKind::Cascade([_, radius]) => Self::cascade(casters, axes_towards(-light.direction), radius, eye),
            MapKind::Spot => {
                let half_angle = light.cone.map_or(1.0, |[_, outer]| outer.acos()).clamp(0.01, 1.3);
                Self { origin, axes: axes_towards(-light.direction), extent: FACE_EXTENT * half_angle.tan(), range }
            }
            MapKind::Face(face) => {
                let [across, up] = [[Vec3::Z, Vec3::Y], [Vec3::X, Vec3::Z], [Vec3::X, Vec3::Y]][face / 2];
                let back = Vec3::AXES[face / 2] * if face % 2 == 0 { -1.0 } else { 1.0 };
                Self { origin, axes: [across, up, back], extent: FACE_EXTENT, range }
            }
        }
    }

    fn cascade(casters: &Casters, axes: [Vec3; 3], radius: f32, eye: Vec3) -> Self {
        let (half, middle) = (casters.standing.size() / 2.0, casters.standing.center());
        let whole = 1.05 * axes[0].abs().dot(half).max(axes[1].abs().dot(half));
        if CASCADE_MARGIN * radius >= whole {
            return Self { origin: middle, axes, extent: whole, range: None };
        }
        let (extent, step) = (CASCADE_MARGIN * radius, 2.0 * CASCADE_STEP * CASCADE_MARGIN * radius);
        let shift = |axis: Vec3| axis * ((eye - middle).dot(axis) / step).round() * step;
        Self { origin: middle + shift(axes[0]) + shift(axes[1]), axes, extent, range: None }
    }

    /// Depth grows towards the light.
    pub fn clip_from_world(&self, casters: &Casters) -> Mat4 {
        let [x, y, z] = self.axes.map(|axis| axis.extend(-axis.dot(self.origin)));
        let (depth, w) = match self.range {
            Some(_) => (Vec4::W * casters.near(), -z),
            None => (Vec4::W * 0.5 + z * (0.5 / casters.depth()), Vec4::W),
        };
        Mat4::from_cols(x / self.extent, y / self.extent, depth, w).transpose()
    }

    /// Half the map's side in the world at the nearest point of a box, if the box may cast into it.
    pub fn half_side_at(&self, bounds: Bounds) -> Option<f32> {
        let (offset, half) = (bounds.center() - self.origin, bounds.size() / 2.0);
        let reaches = |normal: Vec3, limit: f32| normal.dot(offset) - normal.abs().dot(half) <= limit;
        let [x, y, z] = self.axes;
        let Some(range) = self.range else {
            return [x, -x, y, -y].into_iter().all(|side| reaches(side, self.extent)).then_some(self.extent);
        };
        let distance = (offset.abs() - half).max(Vec3::ZERO).length();
        let is_inside = [x, -x, y, -y].into_iter().all(|side| reaches(side + z * self.extent, 0.0));
        (is_inside && distance < range).then(|| self.extent * distance.max(0.1 * half.length()))
    }

    /// Around all that a local light's map can shadow.
    pub fn receivers(&self, casters: &Casters) -> Option<Bounds> {
        let (range, [x, y, z]) = (self.range?, self.axes);
        let corners = [x + y, x - y, -x + y, -x - y].map(|side| self.origin + (side * self.extent - z) * range);
        let ball = Bounds { min: self.origin - range, max: self.origin + range };
        intersection(intersection(Bounds::of(corners.into_iter().chain([self.origin])), ball)?, casters.world)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use sprightly_authoring::Scene;

    use super::*;

    #[test]
    fn a_cascade_holds_its_ball_and_moves_by_whole_texels() {
        let yaml = "shadows: true\nnodes: [{shape: box, grid: {count: [9, 1, 9], spacing: 20}}]";
        let set = crate::SpriteSet::new(Arc::new(Scene::from_yaml("grid", yaml).unwrap()));
        let (casters, light) = (set.casters.as_ref().unwrap(), set.scene().pose(0.0).lights[0]);
        let kind @ MapKind::Cascade([_, radius]) = casters.maps[0].kind else { panic!("the first light is distant") };
        let mut places = Vec::new();
        for eye in (0..200).map(|step| Vec3::new(0.13, 0.0, 0.07) * step as f32) {
            let clip_from_world = Frustum::new(casters, kind, &light, eye).clip_from_world(casters);
            let farthest = clip_from_world.project_point3(eye).truncate().abs().max_element();
            assert!(farthest + radius * clip_from_world.row(0).truncate().length() < 0.97);
            places.push(clip_from_world.project_point3(Vec3::ONE).truncate() * casters.side(false) as f32 / 2.0);
        }
        assert!(places[0].distance(places[199]) > 100.0);
        assert!(places.iter().map(|place| place - places[0]).all(|shift| shift.distance(shift.round()) < 0.01));
    }
}
