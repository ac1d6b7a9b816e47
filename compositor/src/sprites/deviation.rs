//! How far a simplified mesh strays from the full one, on average.
//!
//! A simplifier reports its worst collapse, which is anything from twice to fifty times the typical
//! one. Loss goes by the typical one, so that is measured, at sample points.

use glam::{Vec2, Vec3};
use sprightly_authoring::{Mesh, Vertex};

use super::visibility_of;

const SAMPLES: usize = 192;
/// The vertices that a search looks at on one side before it turns to the other.
const STRIDE: usize = 32;
/// The change of brightness that a unit change of normal typically brings.
const SHADE_PER_NORMAL: f32 = 0.25;

#[derive(Clone, Copy, Default)]
pub(crate) struct Deviation {
    /// Of the surface, or of its texture along it, in the mesh's units.
    pub distance: f32,
    /// The visibility of the change of brightness, from flatter normals and vertex colours.
    pub shade: f32,
    /// The typical side of a triangle, over which that is spread.
    pub side: f32,
    /// The greatest distance.
    pub worst: f32,
    /// The visibility of the colour and the coverage that are lost, which no distance hides.
    pub lost: f32,
}

pub(super) fn color_of(vertex: &Vertex) -> Vec3 {
    glam::Vec4::from(vertex.color.map(f32::from)).truncate() / 255.0
}

/// The difference in brightness between two points with these normals and colours.
pub(super) fn shade_between(a: (Vec3, Vec3), b: (Vec3, Vec3)) -> f32 {
    SHADE_PER_NORMAL * a.0.distance(b.0) + (a.1 - b.1).abs().max_element()
}

/// The full mesh's vertices, sorted along its longest side.
pub(super) struct Original<'a> {
    mesh: &'a Mesh,
    axis: usize,
    sorted: Vec<(Vec3, u32)>,
    /// Per vertex: the first one in the same place.
    places: &'a [u32],
    /// A texture that slips along the surface counts too.
    textured: bool,
}

impl<'a> Original<'a> {
    pub fn new(mesh: &'a Mesh, places: &'a [u32], textured: bool) -> Self {
        let axis = mesh.bounds().size().max_position();
        let mut sorted: Vec<_> = mesh.vertices.iter().map(|vertex| vertex.position).zip(0..).collect();
        sorted.sort_unstable_by(|a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        Self { mesh, axis, sorted, places, textured }
    }

    /// The nearest removed vertex that faces the same way: on a thin part or a hard edge, the nearest
    /// of all may belong to the other side.
    fn nearest(&self, point: Vec3, facing: Vec3, reach: f32, kept: &[bool]) -> Option<&Vertex> {
        let (before, after) =
            self.sorted.split_at(self.sorted.partition_point(|other| other.0[self.axis] < point[self.axis]));
        let mut best = (reach * reach, None);
        let mut visit = |&(position, index): &(Vec3, u32)| {
            let distance = position.distance_squared(point);
            if distance < best.0 && !kept[self.places[index as usize] as usize] {
                let vertex = &self.mesh.vertices[index as usize];
                let (agreement, penalised) = (vertex.normal.dot(facing), distance * (2.0 - vertex.normal.dot(facing)));
                if agreement >= 0.0 && penalised < best.0 {
                    best = (penalised, Some(vertex));
                }
            }
            (position[self.axis] - point[self.axis]).powi(2) < best.0
        };
        // Both sides go outwards together, so that what either finds shortens both searches.
        let (mut onwards, mut backwards) = (after.chunks(STRIDE), before.rchunks(STRIDE));
        let mut sides = [true; 2];
        while sides != [false; 2] {
            sides = [
                sides[0] && onwards.next().is_some_and(|few| few.iter().all(&mut visit)),
                sides[1] && backwards.next().is_some_and(|few| few.iter().rev().all(&mut visit)),
            ];
        }
        best.1
    }

    /// Looks at triangles in proportion to their area, and in each at the vertex nearest to its middle.
    pub fn deviation(&self, indices: &[u32]) -> Deviation {
        let corners = |triangle: &[u32; 3]| triangle.map(|index| &self.mesh.vertices[index as usize]);
        let normal = |[a, b, c]: [&Vertex; 3]| (b.position - a.position).cross(c.position - a.position);
        let triangles = indices.as_chunks::<3>().0;
        let areas: Vec<f32> = triangles.iter().map(|triangle| normal(corners(triangle)).length()).collect();
        let stride = areas.iter().sum::<f32>() / SAMPLES as f32;
        let mut kept = vec![false; self.mesh.vertices.len()];
        indices.iter().for_each(|&index| kept[self.places[index as usize] as usize] = true);
        let (mut sum, mut passed) = (Deviation::default(), 0.5);
        for (triangle, area) in triangles.iter().zip(areas) {
            passed += area / stride;
            let weight = passed.floor() / SAMPLES as f32;
            passed = passed.fract();
            if weight > 0.0 {
                let [a, b, c] = corners(triangle);
                let (middle, facing) = ((a.position + b.position + c.position) / 3.0, a.normal + b.normal + c.normal);
                let reach = [a, b, c].iter().map(|corner| corner.position.distance(middle)).fold(0.0, f32::max);
                // A triangle with no removed vertex near its middle was there from the start.
                let inner = self.nearest(middle, facing.normalize_or_zero(), 0.8 * reach, &kept);
                let (distance, shade) = inner.map_or((0.0, 0.0), |inner| self.compare([a, b, c], inner));
                sum = Deviation {
                    distance: sum.distance + weight * distance.min(reach),
                    shade: sum.shade + weight * visibility_of(shade),
                    side: sum.side + weight * area.sqrt(),
                    ..sum
                };
            }
        }
        if (sum.distance + sum.shade + sum.side).is_finite() { sum } else { Deviation::default() }
    }

    fn compare(&self, [a, b, c]: [&Vertex; 3], truth: &Vertex) -> (f32, f32) {
        let (ab, ac, offset) = (b.position - a.position, c.position - a.position, truth.position - a.position);
        let (normal, area) = ab.cross(ac).normalize_and_length();
        let (v, w) = (offset.cross(ac).dot(normal) / area, ab.cross(offset).dot(normal) / area);
        // A vertex of the next triangle says little about this one.
        if v.min(w).min(1.0 - v - w) < -0.25 {
            return (0.0, 0.0);
        }
        let mix = |of: fn(&Vertex) -> Vec3| of(a) * (1.0 - v - w) + of(b) * v + of(c) * w;
        let shade = shade_between(
            (mix(|vertex| vertex.normal).normalize_or_zero(), mix(color_of)),
            (truth.normal, color_of(truth)),
        );
        let uv_area = (b.uv[0] - a.uv[0]).perp_dot(c.uv[0] - a.uv[0]).abs();
        let slip = if self.textured && uv_area > 0.0 {
            Vec2::distance(mix(|vertex| vertex.uv[0].extend(0.0)).truncate(), truth.uv[0]) * (area / uv_area).sqrt()
        } else {
            0.0
        };
        (offset.dot(normal).abs().hypot(slip), shade)
    }
}
