//! A tight convex hull around a sprite, and the vertices on it that stand for the whole.

use std::sync::Arc;

use glam::{Vec3, Vec4};
use sprightly_authoring::Bounds;

use crate::math::lanes::Cloud;
use crate::math::outline::{Polygon, clip};

/// Towards the faces, corners and edges of a cube. Each bounds the hull on both sides.
const AXES: [[f32; 3]; 13] = [
    [1., 0., 0.],
    [0., 1., 0.],
    [0., 0., 1.],
    [1., 1., 1.],
    [1., 1., -1.],
    [1., -1., 1.],
    [-1., 1., 1.],
    [1., 1., 0.],
    [1., -1., 0.],
    [1., 0., 1.],
    [1., 0., -1.],
    [0., 1., 1.],
    [0., 1., -1.],
];
/// The axes whose extremes are characteristic points.
const POINT_AXES: usize = 7;
/// Shares of the hull's size below which two points are one, and a solid is a sheet.
const TOLERANCE: f32 = 1e-5;

pub(crate) struct Hull {
    pub bounds: Bounds,
    pub corners: Cloud,
    /// Convex. A flat hull has one.
    pub faces: Vec<Vec<Vec3>>,
    pub flat: bool,
    /// The characteristic points.
    pub points: Arc<Cloud>,
}

/// The indices of the vertices that reach farthest each way along the first `axes` axes.
fn extremes(vertices: &[Vec3], bounds: Bounds, axes: usize) -> Vec<[usize; 2]> {
    let along = |axis: Vec3| {
        let (mut least, mut most) = ((f32::INFINITY, 0), (f32::NEG_INFINITY, 0));
        for (index, vertex) in vertices.iter().enumerate() {
            let height = axis.dot(*vertex);
            least = if height < least.0 { (height, index) } else { least };
            most = if height > most.0 { (height, index) } else { most };
        }
        [least.1, most.1]
    };
    AXES[..axes].iter().map(|&axis| along(Vec3::from(axis) / sides(bounds))).collect()
}

/// The axes are those of the box, not of a cube, so that they fit a long or flat thing as well.
fn sides(bounds: Bounds) -> Vec3 {
    bounds.size().max(Vec3::splat(bounds.size().max_element() * 1e-3)).max(Vec3::splat(1e-18))
}

fn distinct(points: impl IntoIterator<Item = Vec3>, size: f32) -> Vec<Vec3> {
    let mut kept: Vec<Vec3> = Vec::new();
    for point in points {
        if !kept.iter().any(|other| other.abs_diff_eq(point, TOLERANCE * size)) {
            kept.push(point);
        }
    }
    kept
}

impl Hull {
    /// At most 14 of the vertices that span all of them.
    pub fn characteristic(vertices: &[Vec3]) -> Arc<Cloud> {
        let bounds = Bounds::of(vertices.iter().copied());
        let ends = || extremes(vertices, bounds, POINT_AXES).into_iter().flatten().map(|index| vertices[index]);
        let chosen = if vertices.len() <= 2 * POINT_AXES { vertices.to_vec() } else { ends().collect() };
        Arc::new(Cloud::new(distinct(chosen, bounds.size().max_element())))
    }

    /// The vertices to follow on a mesh that deforms: the extremes, then those farthest from any so far.
    pub fn landmarks(vertices: &[Vec3], count: usize) -> Vec<usize> {
        let mut chosen = extremes(vertices, Bounds::of(vertices.iter().copied()), POINT_AXES).into_flattened();
        chosen.sort_unstable();
        chosen.dedup();
        let mut gaps = vec![f32::INFINITY; vertices.len()];
        for done in 0..count.min(vertices.len()) {
            if done == chosen.len() {
                chosen.extend((0..gaps.len()).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b])));
            }
            gaps.iter_mut()
                .zip(vertices)
                .for_each(|(gap, vertex)| *gap = gap.min(vertex.distance_squared(vertices[chosen[done]])));
        }
        chosen
    }

    /// The intersection of 13 slabs around the vertices, of which there is at least one.
    pub fn new(vertices: &[Vec3]) -> Self {
        let bounds = Bounds::of(vertices.iter().copied());
        let (center, sides, size) = (bounds.center(), sides(bounds), bounds.size().max_element());
        let ends = extremes(vertices, bounds, AXES.len());
        // The faces are cut where the box is a unit cube, to keep their precision.
        let unit = |vertex: Vec3| (vertex - center) / sides;
        let slab = |(&axis, &[least, most]): (&[f32; 3], &[usize; 2])| {
            let axis = Vec3::from(axis).normalize();
            [
                axis.extend(TOLERANCE - axis.dot(unit(vertices[least]))),
                (-axis).extend(TOLERANCE + axis.dot(unit(vertices[most]))),
            ]
        };
        let planes: Vec<Vec4> = AXES.iter().zip(&ends).flat_map(slab).collect();
        let face = |plane: Vec4, skipped: Option<usize>| -> Vec<Vec3> {
            let (middle, (u, v)) = (plane.truncate() * -plane.w, plane.truncate().any_orthonormal_pair());
            let mut polygon: Polygon<Vec3> =
                [u + v, v - u, -u - v, u - v].into_iter().map(|corner| middle + corner * 2.0).collect();
            for (_, other) in planes.iter().enumerate().filter(|&(index, _)| Some(index) != skipped) {
                clip(&mut polygon, |point| other.dot(point.extend(1.0)));
            }
            distinct(polygon, 10.0).into_iter().map(|point| center + point * sides).collect()
        };

        let points = Self::characteristic(vertices);
        let sheet = sheet_through(&points.iter().map(|&point| unit(point)).collect::<Vec<_>>())
            .filter(|plane| vertices.iter().all(|&vertex| plane.dot(unit(vertex).extend(1.0)).abs() < 10.0 * TOLERANCE))
            .map(|plane| face(plane, None))
            .filter(|face| face.len() >= 3);
        let flat = sheet.is_some();
        let solid = || {
            planes
                .iter()
                .enumerate()
                .map(|(index, &plane)| face(plane, Some(index)))
                .filter(|face| !face.is_empty())
                .collect()
        };
        let faces: Vec<Vec<Vec3>> = sheet.map_or_else(solid, |sheet| vec![sheet]);
        let corners = Cloud::new(distinct(faces.iter().flatten().chain(points.iter()).copied(), 10.0 * size));
        Self { bounds, corners, faces, flat, points }
    }

    /// Both sides of a flat hull count.
    pub fn area(&self) -> f32 {
        let doubled = |face: &Vec<Vec3>| {
            face.array_windows().map(|&[a, b]| (a - face[0]).cross(b - face[0])).sum::<Vec3>().length()
        };
        self.faces.iter().map(doubled).sum::<f32>() * if self.flat { 1.0 } else { 0.5 }
    }
}

/// The plane of the largest triangle that the first point makes with two others.
fn sheet_through(points: &[Vec3]) -> Option<Vec4> {
    let normals = points.iter().flat_map(|&a| points.iter().map(move |&b| (a - points[0]).cross(b - points[0])));
    let normal = normals
        .max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
        .filter(|normal| normal.length() > 1e-4)?
        .normalize();
    Some(normal.extend(-normal.dot(points[0])))
}
