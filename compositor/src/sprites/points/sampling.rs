//! Points on a surface, each with the plane that its splat lies in.

use glam::{Mat3, Vec2, Vec3, Vec4};
use rayon::prelude::*;
use sprightly_authoring::{Mesh, Vertex};

/// How far a splat's normal may turn from its middle to a corner.
const MOST_BEND: f32 = 0.6;
const NEIGHBOURS: usize = 8;

pub(super) struct Sample {
    pub vertex: Vertex,
    /// Of its plane.
    pub facing: Vec3,
    /// The radius of the patch of surface that it stands for.
    pub reach: f32,
    /// The change of the normal, and of each set of texture coordinates, with a step in its plane.
    slopes: [Mat3; 3],
}

impl Sample {
    /// The surface as it would be at an offset, if it went on as it does here.
    pub fn at(&self, offset: Vec3) -> Vertex {
        let [normal, uvs @ ..] = self.slopes.map(|slope| slope * offset);
        Vertex {
            position: self.vertex.position + offset,
            normal: (self.vertex.normal + normal.clamp_length_max(MOST_BEND)).normalize_or_zero(),
            uv: [0, 1].map(|set| self.vertex.uv[set] + uvs[set].truncate()),
            ..self.vertex
        }
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        let agreement = self.facing.dot(other.facing);
        (if self.vertex.normal == Vec3::ZERO { agreement.abs() } else { agreement }) > 0.7
    }
}

/// Evenly by area.
pub(super) fn of_surface(mesh: &Mesh, count: usize) -> Vec<Sample> {
    let area = |[a, b, c]: [Vec3; 3]| (b - a).as_dvec3().cross((c - a).as_dvec3()).length() / 2.0;
    let each = mesh.triangles().map(area).sum::<f64>() / count as f64;
    let (mut samples, mut due, reach) = (Vec::with_capacity(count), 0.5, 1.2 * each.sqrt() as f32);
    for (corners, positions) in mesh.indices.as_chunks::<3>().0.iter().zip(mesh.triangles()).filter(|_| each > 0.0) {
        due += area(positions) / each;
        let [a, b, c] = corners.map(|index| &mesh.vertices[index as usize]);
        let (ab, ac) = (b.position - a.position, c.position - a.position);
        let facing = ab.normalize_or_zero().cross(ac.normalize_or_zero()).normalize_or(Vec3::Y);
        let shares_from_offset =
            Some(Mat3::from_cols(ab, ac, facing).inverse()).filter(Mat3::is_finite).unwrap_or(Mat3::ZERO);
        let slope = |of: &dyn Fn(&Vertex) -> Vec3| {
            Mat3::from_cols(of(b) - of(a), of(c) - of(a), Vec3::ZERO) * shares_from_offset
        };
        let slopes = [slope(&|v| v.normal), slope(&|v| v.uv[0].extend(0.0)), slope(&|v| v.uv[1].extend(0.0))];
        for _ in 0..due as usize {
            // The plastic number's powers spread points evenly over a square, which is folded in half.
            let spot = Vec2::from(
                [0.754_877_666_246_693, 0.569_840_290_998_053].map(|step| (samples.len() as f64 * step).fract() as f32),
            );
            let Vec2 { x: v, y: w } = if spot.element_sum() > 1.0 { 1.0 - spot } else { spot };
            let color = [a, b, c]
                .iter()
                .zip([1.0 - v - w, v, w])
                .map(|(corner, share)| Vec4::from(corner.color.map(f32::from)) * share)
                .sum::<Vec4>();
            let vertex = Vertex {
                position: a.position + ab * v + ac * w,
                normal: (a.normal * (1.0 - v - w) + b.normal * v + c.normal * w).normalize_or(facing),
                uv: [0, 1].map(|set| a.uv[set] * (1.0 - v - w) + b.uv[set] * v + c.uv[set] * w),
                color: color.round().to_array().map(|channel| channel as u8),
            };
            samples.push(Sample { vertex, facing, reach, slopes });
        }
        due = due.fract();
    }
    samples
}

/// A point with no normal takes the plane of its neighbours.
pub(super) fn of_cloud(mesh: &Mesh) -> Vec<Sample> {
    let tree = rstar::RTree::bulk_load(mesh.vertices.iter().map(|vertex| vertex.position.to_array()).collect());
    let sample = |vertex: &Vertex| {
        let near = tree.nearest_neighbor_iter(vertex.position.to_array()).skip(1).take(NEIGHBOURS);
        let offsets: Vec<_> = near.map(|&position| Vec3::from(position) - vertex.position).collect();
        let planes =
            offsets.iter().flat_map(|a| offsets.iter().map(|b| a.normalize_or_zero().cross(b.normalize_or_zero())));
        let plane = planes.fold(Vec3::ZERO, |sum, plane| sum + plane * sum.dot(plane).signum());
        let facing = vertex.normal.try_normalize().unwrap_or(plane.normalize_or(Vec3::Y));
        Sample {
            vertex: *vertex,
            facing,
            reach: 0.5 * offsets.last().map_or(0.0, |last| last.length()),
            slopes: [Mat3::ZERO; 3],
        }
    };
    mesh.vertices.par_iter().map(sample).collect()
}
