//! A body's shapes: its own, and for an obstacle a coarse level of boxes that bound it.

use glam::{Mat3, Quat, Vec3};
use rapier3d::prelude::{Pose, Rotation, SharedShape, Vector};

use crate::{Bounds, NodeId, limits};

/// A node's geometry at time 0, turned as the world is and with its origin at `center`.
pub(crate) struct Body {
    pub node: NodeId,
    pub center: Vec3,
    /// `None` for an obstacle.
    pub velocity: Option<Vec3>,
    /// For an obstacle: it follows its node.
    pub is_animated: bool,
    pub bounce: f32,
    pub friction: f32,
    pub(super) shape: SharedShape,
    /// Half of its least side.
    pub(super) thinness: f32,
    triangles: Vec<[Vec3; 3]>,
}

// The engine has its own version of glam.
pub(super) fn vector(v: Vec3) -> Vector {
    Vector::from_array(v.to_array())
}

pub(super) fn pose(translation: Vec3, rotation: Quat) -> Pose {
    Pose::from_parts(vector(translation), Rotation::from_array(rotation.to_array()))
}

impl Body {
    /// From its triangles in the world.
    pub fn new(
        node: NodeId,
        mut triangles: Vec<[Vec3; 3]>,
        velocity: Option<Vec3>,
        [bounce, friction]: [f32; 2],
    ) -> Result<Self, String> {
        triangles.retain(|[a, b, c]| (b - a).cross(c - a) != Vec3::ZERO);
        let bounds = Bounds::of(triangles.iter().flatten().copied());
        if triangles.is_empty() {
            return Err("a body needs triangles: give it or its children a `shape` or a `model`".into());
        }
        if !triangles.iter().flatten().all(|corner| corner.abs().cmplt(Vec3::splat(limits::BODY_REACH)).all()) {
            return Err(format!("a body must lie within {} units of the origin", limits::BODY_REACH));
        }
        let (center, thinness) = (bounds.center(), bounds.size().min_element() / 2.0);
        triangles.iter_mut().flatten().for_each(|corner| *corner -= center);
        let corners: Vec<_> = triangles.iter().flatten().copied().map(vector).collect();
        let radius = corners.iter().map(|corner| corner.length()).fold(0.0, f32::max);
        let shape = if velocity.is_none() {
            let indices = (0..triangles.len() as u32).map(|index| [0, 1, 2].map(|corner| 3 * index + corner));
            SharedShape::trimesh(corners, indices.collect()).ok()
        } else if thinness < 1e-3 * radius.max(1.0) {
            None
        } else if triangles.iter().all(|[a, b, c]| ((a + b + c) / 3.0).length() > 0.97 * radius)
            && thinness > 0.97 * radius
        {
            Some(SharedShape::ball(radius))
        } else {
            SharedShape::convex_hull(&corners)
        };
        let shape = shape.ok_or("it is too flat or too small to be a dynamic body")?;
        triangles.retain(|_| velocity.is_none());
        Ok(Self { node, center, velocity, is_animated: false, bounce, friction, shape, thinness, triangles })
    }

    /// Boxes that hold all its triangles, each at most `tolerance` thick and as close to them.
    pub(super) fn boxes(&self, tolerance: f32) -> SharedShape {
        let (mut triangles, mut boxes) = (self.triangles.clone(), Vec::new());
        enclose(&mut triangles, tolerance, &mut boxes);
        SharedShape::compound(boxes)
    }
}

fn enclose(triangles: &mut [[Vec3; 3]], tolerance: f32, boxes: &mut Vec<(Pose, SharedShape)>) {
    let normal = |[a, b, c]: &[Vec3; 3]| (b - a).cross(c - a);
    let facing = triangles.iter().map(normal).sum::<Vec3>();
    let up = facing.normalize_or(Vec3::Y);
    // Of the frames that its edges suggest, the one with the smallest box.
    let framed = |edge: Vec3| {
        let along = edge.reject_from_normalized(up).try_normalize().filter(|along| along.dot(up).abs() < 1e-3);
        let along = along.unwrap_or(up.any_orthonormal_vector());
        let axes = Mat3::from_cols(along, up, along.cross(up));
        (axes, Bounds::of(triangles.iter().flatten().map(|&corner| axes.transpose() * corner)))
    };
    let ([a, b, c], footprint) = (triangles[0], |bounds: &Bounds| bounds.size().x * bounds.size().z);
    let [first, others @ ..] = [b - a, c - b, a - c].map(framed);
    let (axes, bounds) =
        others.into_iter().fold(first, |best, next| if footprint(&next.1) < footprint(&best.1) { next } else { best });
    let size = bounds.size();
    // A box that is mostly empty would close a hole or reach far past an edge.
    let empty = footprint(&bounds) - facing.length() / 2.0;
    if triangles.len() == 1 || (size.y <= tolerance && empty <= 4.0 * tolerance * (size.x + size.z)) {
        let half = (size / 2.0).max(Vec3::splat(0.05 * tolerance));
        return boxes.push((
            pose(axes * bounds.center(), Quat::from_mat3(&axes).normalize()),
            SharedShape::cuboid(half.x, half.y, half.z),
        ));
    }
    let middle = |triangle: &[Vec3; 3]| triangle.iter().sum::<Vec3>();
    let (axis, half) = (Bounds::of(triangles.iter().map(middle)).size().max_position(), triangles.len() / 2);
    triangles.select_nth_unstable_by(half, |a, b| middle(a)[axis].total_cmp(&middle(b)[axis]));
    let (near, far) = triangles.split_at_mut(half);
    enclose(near, tolerance, boxes);
    enclose(far, tolerance, boxes);
}
