//! A sprite as far as occlusion goes.

use glam::{Affine3A, Mat3A, Vec3A, Vec4};
use sprightly_authoring::Bounds;

use crate::math::outline::Octagon;

/// Boxes that overlap by less than this share of the smaller one only touch.
const TOUCH: f32 = 1e-4;

pub(crate) struct Body {
    pub outline: Octagon,
    pub nearest: f32,
    pub farthest: f32,
    center: Vec3A,
    /// The unit normals of its box's faces, or zero where it has none.
    normals: [Vec3A; 3],
    /// From the middle of its box to those faces.
    half_sides: Mat3A,
    pub size: f32,
    /// If its box has no thickness.
    sheet_normal: Option<Vec3A>,
}

impl Body {
    pub fn new(outline: Octagon, [nearest, farthest]: [f32; 2], bounds: Bounds, world_from: &Affine3A) -> Self {
        let half_sides = world_from.matrix3 * Mat3A::from_diagonal(bounds.size() / 2.0);
        let (size, thinnest) = (bounds.size(), bounds.size().min_position());
        let axis = |index: usize| world_from.matrix3.col(index % 3);
        let normals = [0, 1, 2].map(|index| axis(index + 1).cross(axis(index + 2)).normalize_or_zero());
        Self {
            sheet_normal: (size[thinnest] <= TOUCH * size.max_element()).then_some(normals[thinnest]),
            outline,
            nearest,
            farthest,
            center: world_from.transform_point3(bounds.center()).into(),
            normals,
            half_sides,
            size: (half_sides.x_axis.abs() + half_sides.y_axis.abs() + half_sides.z_axis.abs()).max_element(),
        }
    }

    fn extent_along(&self, normal: Vec3A) -> (f32, f32) {
        let (middle, reach) =
            (self.center.dot(normal), self.half_sides.transpose_mul_vec3a(normal).abs().element_sum());
        (middle - reach, middle + reach)
    }

    /// Whether it is in front of the other, or `None` if no plane is found between them.
    pub fn is_in_front_of(&self, other: &Self, eye: Vec4) -> Option<bool> {
        let by_depth =
            (self.farthest < other.nearest || other.farthest < self.nearest).then_some(self.farthest < other.nearest);
        // A floor's near end hides nothing that lies on it, so a sheet's own plane comes first.
        if self.sheet_normal.or(other.sheet_normal).is_some() {
            self.by_planes(other, eye).or(by_depth)
        } else {
            by_depth.or_else(|| self.by_planes(other, eye))
        }
    }

    fn by_planes(&self, other: &Self, eye: Vec4) -> Option<bool> {
        let touch = TOUCH * self.size.min(other.size);
        let separate = |&normal: &Vec3A| {
            let ((own_low, own_high), (other_low, other_high)) =
                (self.extent_along(normal), other.extent_along(normal));
            let (below, above) = (own_high <= other_low + touch, other_high <= own_low + touch);
            let wall = if below { own_high.midpoint(other_low) } else { other_high.midpoint(own_low) };
            // Sheets in one plane are both below and above each other, which settles nothing.
            (below != above).then(|| (normal.extend(-wall).dot(eye) < 0.0) == below)
        };
        let sheets = [self.sheet_normal, other.sheet_normal];
        (sheets.iter().flatten().find_map(separate))
            .or_else(|| self.normals.iter().find_map(separate))
            .or_else(|| other.normals.iter().find_map(separate))
    }
}

/// How a sprite meets the depth buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    #[default]
    Ignored,
    Tested,
    /// Tested and written, before the sky and all blending.
    Written,
    /// The same with one depth for the whole image.
    Level,
}

impl Depth {
    pub fn is_written(self) -> bool {
        matches!(self, Self::Written | Self::Level)
    }
}
