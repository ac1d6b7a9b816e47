//! A small shadow map of one object, drawn on the CPU. It is a window on one of its light's maps, with the same texels.

use glam::{Mat4, Vec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};
use sprightly_authoring::Bounds;

use crate::math::Rect;
use crate::math::view::clip_from_screen;

/// Its texels are doubled until it has at most this many to a side.
const MOST_SIDE: f32 = 128.0;
/// The texels around the object, which spare the filter its checks.
const BORDER: f32 = 4.0;
/// No corner of the object may be nearer the light than this share of the farthest.
const LEAST_DISTANCE: f32 = 0.2;

/// The part of a light's map that holds an object.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    /// Homogeneous. Depth grows towards the light.
    pub texel_from_world: Mat4,
    pub size: Vec2,
    /// The side of a texel in the world, at the object.
    pub texel: f32,
    /// Its resolution against the light's map's.
    pub scale: f32,
}

impl Window {
    /// On a map with this side, which it may overhang. `None` if the light is in or beside the object.
    pub fn new(clip_from_world: Mat4, side: u32, bounds: Bounds) -> Option<Self> {
        let map_from_world = clip_from_screen(Vec2::ZERO, Vec2::splat(side as f32)).inverse() * clip_from_world;
        let corner = |at: usize| Vec3::select([1, 2, 4].map(|axis| at & axis > 0).into(), bounds.max, bounds.min);
        let corners: [_; 8] = std::array::from_fn(|at| map_from_world * corner(at).extend(1.0));
        let farthest = corners.iter().map(|corner| corner.w).fold(0.0, f32::max);
        corners.iter().all(|corner| corner.w > LEAST_DISTANCE * farthest && corner.is_finite()).then_some(())?;
        let whole = corners.map(|at| at.xy() / at.w).map(|at| Rect::new(at, at)).into_iter().reduce(Rect::union)?;
        let scale = (MOST_SIDE / whole.size().max_element()).log2().floor().min(0.0).exp2();
        let rect = Rect::new(whole.min * scale, whole.max * scale).rounded_out().grown(BORDER);
        let placing = Mat4::from_translation(-rect.min.extend(0.0)) * Mat4::from_scale(Vec3::new(scale, scale, 1.0));
        let across = clip_from_world.row(0).truncate().length() * scale * side as f32 / 2.0;
        let texel = (clip_from_world * bounds.center().extend(1.0)).w / across;
        let is_sound = texel.is_normal() && rect.size().max_element() <= 2.0 * MOST_SIDE;
        is_sound.then_some(Self { texel_from_world: placing * map_from_world, size: rect.size(), texel, scale })
    }
}

pub(crate) struct ObjectMap {
    pub window: Window,
    depths: Vec<f32>,
}

impl ObjectMap {
    pub fn new(window: Window) -> Self {
        Self { window, depths: vec![f32::NEG_INFINITY; window.size.element_product() as usize] }
    }

    /// Takes a triangle in its texels, with its depths. Both of its sides cast.
    pub fn add(&mut self, [a, b, c]: [Vec3; 3]) {
        let (least, most) = (a.min(b).min(c).xy(), a.max(b).max(c).xy());
        let [first, end] = [least, most].map(|at| (at + 0.5).min(self.window.size).as_usizevec2());
        let area = (b - a).xy().perp_dot((c - a).xy());
        if !first.cmplt(end).all() || !area.is_normal() {
            return;
        }
        // The corners' weights, and then the depth.
        let with_depth = |weights: Vec3| weights.extend(weights.dot(Vec3::new(a.z, b.z, c.z)));
        let per_x = with_depth(Vec3::new(b.y - c.y, c.y - a.y, a.y - b.y) / area);
        let per_y = with_depth(Vec3::new(c.x - b.x, a.x - c.x, b.x - a.x) / area);
        let offset = first.as_vec2() + 0.5 - a.xy();
        let mut start = with_depth(Vec3::X) + per_x * offset.x + per_y * offset.y;
        for row in self.depths.chunks_exact_mut(self.window.size.x as usize).take(end.y).skip(first.y) {
            let mut at = start;
            for depth in &mut row[first.x..end.x] {
                let is_covered = at.cmpgt(Vec3::splat(-1e-5).extend(*depth)).all();
                (*depth, at) = (if is_covered { at.w } else { *depth }, at + per_x);
            }
            start += per_y;
        }
    }

    /// The share of the light that it takes from a point in its homogeneous texels, by the tent of `shadows.wgsl`.
    pub fn occlusion(&self, point: Vec4) -> f32 {
        let at = point.xyz() / point.w;
        let is_inside = (at.xy().cmpge(Vec2::ONE) & at.xy().cmplt(self.window.size - 2.0)).all();
        if !is_inside || point.w <= 0.0 {
            return 0.0;
        }
        let (middle, width) = (at.xy().as_usizevec2(), self.window.size.x as usize);
        let within = at.xy() - middle.as_vec2();
        let [across, down] = [within.x, within.y].map(|share| Vec4::new(1.0 - share, 1.0, share, 0.0) / 2.0);
        let of_row = |row: usize| {
            let depths = Vec4::from_slice(&self.depths[(middle.y + row - 1) * width + middle.x - 1..]);
            Vec4::select(depths.cmpgt(Vec4::splat(at.z)), across * down[row], Vec4::ZERO)
        };
        (of_row(0) + of_row(1) + of_row(2)).element_sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TILE: Bounds = Bounds { min: Vec3::new(-0.25, -0.25, 0.5), max: Vec3::new(0.25, 0.25, 0.5) };

    #[test]
    fn a_tile_takes_its_own_area_of_the_light_from_what_is_behind_it_at_any_resolution() {
        for side in [64, 4096] {
            let mut map = ObjectMap::new(Window::new(Mat4::IDENTITY, side, TILE).unwrap());
            let place = map.window.texel_from_world;
            let corner = |x: f32, y: f32| place.project_point3(Vec3::new(x / 4.0, y / 4.0, 0.5));
            map.add([corner(-1.0, -1.0), corner(1.0, -1.0), corner(1.0, 1.0)]);
            map.add([corner(-1.0, -1.0), corner(-1.0, 1.0), corner(1.0, 1.0)]);
            let taken = |z: f32| {
                let point = |step: u16| Vec2::new((step % 200).into(), (step / 200).into()) / 200.0 - 0.5;
                (0..40_000).map(|step| map.occlusion(place * point(step).extend(z).extend(1.0))).sum::<f32>() / 4e4
            };
            assert!((taken(0.4) - 0.25).abs() < 1e-3 && taken(0.6) == 0.0, "{side}: {}", taken(0.4));
            assert!(map.window.size.max_element() <= MOST_SIDE + 2.0 * (BORDER + 1.0));
        }
    }

    #[test]
    fn a_light_within_an_object_has_no_window_on_it() {
        let spot = Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::W, Vec4::Z * 0.01);
        assert!(Window::new(spot, 64, TILE).is_some());
        assert!(Window::new(spot, 64, Bounds { min: TILE.min.with_z(-0.1), ..TILE }).is_none());
    }
}
