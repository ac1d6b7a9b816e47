//! Cuts a mesh's triangles into small clusters that can be culled by their boxes and by the way that they face.

use std::ops::Range;

use glam::{Vec3, Vec3A, Vec4};
use meshopt::VertexDataAdapter;
use sprightly_authoring::{Bounds, Vertex};

use crate::work::Proportions;

/// The most triangles in a cluster. A faceted mesh pays for more vertices, so culling it finely pays too.
const MOST_FACETED: usize = 64;
const MOST_SMOOTH: usize = 192;

#[derive(Clone)]
pub(crate) struct Cluster {
    /// From the start of its level's.
    pub indices: Range<u32>,
    pub bounds: Bounds,
    pub area: f32,
    pub vertices_each: f32,
    pub proportions: Proportions,
    /// The share of its triangles that face the viewer, unless all face away.
    pub facing: f32,
    /// From any point whose direction to the apex is within the cone, only backs are seen. w: the cone's cosine.
    apex: Vec3,
    cone: Vec4,
}

impl Cluster {
    /// The eye is a point, or with w = 0 the direction towards a parallel view.
    pub fn faces_away_from(&self, eye: Vec4) -> bool {
        let sight = self.apex * eye.w - eye.truncate();
        sight.dot(self.cone.truncate()) > self.cone.w * sight.length()
    }
}

#[derive(Clone, Copy)]
struct Triangle {
    corners: [u32; 3],
    /// Its place, and its normal at a length that weighs the two against each other.
    features: [Vec3A; 2],
}

/// Reorders the triangles, and keeps their order within each cluster.
pub(super) fn build(indices: &mut [u32], vertices: &[Vertex], is_one_sided: bool) -> Vec<Cluster> {
    let Ok(positions) = VertexDataAdapter::new(bytemuck::cast_slice(vertices), size_of::<Vertex>(), 0) else {
        return Vec::new();
    };
    let place = |index: u32| vertices[index as usize].position;
    let normal = |[a, b, c]: [u32; 3]| (place(b) - place(a)).cross(place(c) - place(a)) / 2.0;
    let is_faceted = 3 * vertices.len() > indices.len() && indices.len() >= vertices.len();
    let most = if is_faceted { MOST_FACETED } else { MOST_SMOOTH };
    // Splitting by normal then comes after about this many triangles are left, whatever the mesh's size.
    let size = Bounds::of(indices.iter().copied().map(place)).size().max_element();
    let weight = f32::from(is_one_sided && is_faceted) * size * (1500.0 / indices.len() as f32).sqrt().min(1.0);
    let triangle = |&corners: &[u32; 3]| Triangle {
        corners,
        features: [corners.map(place).iter().sum::<Vec3>() / 3.0, normal(corners).normalize_or_zero() * weight]
            .map(Vec3A::from),
    };
    let (mut pending, mut clusters, mut end) = (vec![indices.as_chunks().0.iter().map(triangle).collect()], vec![], 0);
    while let Some(members) = pending.pop() {
        if Vec::len(&members) > most {
            pending.extend(halves(members));
            continue;
        }
        let range = end..end + 3 * members.len();
        end = range.end;
        indices[range.clone()].as_chunks_mut().0.iter_mut().zip(&members).for_each(|(to, from)| *to = from.corners);
        let cone = meshopt::compute_cluster_bounds(&indices[range.clone()], &positions);
        let area = members.iter().map(|triangle| normal(triangle.corners).length()).sum();
        clusters.push(Cluster {
            bounds: Bounds::of(indices[range.clone()].iter().copied().map(place)),
            area,
            proportions: Proportions::of(members.iter().map(|triangle| triangle.corners.map(place))),
            vertices_each: distinct(&indices[range.clone()]) as f32 / members.len() as f32,
            facing: if is_one_sided { 1.0 - 0.5 * cone.cone_cutoff.clamp(0.0, 1.0).powi(2) } else { 1.0 },
            indices: range.start as u32..range.end as u32,
            apex: cone.cone_apex.into(),
            // meshoptimizer gives 1 for a cluster that faces every way.
            cone: Vec3::from(cone.cone_axis).extend(if is_one_sided { cone.cone_cutoff + 1e-3 } else { 2.0 }),
        });
    }
    clusters
}

fn distinct(indices: &[u32]) -> usize {
    let mut sorted = indices.to_vec();
    sorted.sort_unstable();
    sorted.chunk_by(u32::eq).count()
}

/// About the mean of the feature that varies most.
fn halves(mut triangles: Vec<Triangle>) -> [Vec<Triangle>; 2] {
    let count = triangles.len() as f32;
    let widest = |kind: usize| {
        let mean = triangles.iter().map(|triangle| triangle.features[kind] / count).sum::<Vec3A>();
        let spread = triangles.iter().map(|triangle| (triangle.features[kind] - mean).abs()).sum::<Vec3A>();
        (spread.max_element(), kind, spread.max_position(), mean[spread.max_position()])
    };
    let (_, kind, axis, middle) = std::cmp::max_by(widest(1), widest(0), |a, b| a.0.total_cmp(&b.0));
    let mut sides = [(); 2].map(|()| Vec::with_capacity(triangles.len()));
    triangles.iter().for_each(|triangle| sides[usize::from(triangle.features[kind][axis] < middle)].push(*triangle));
    if 32 * sides[0].len().min(sides[1].len()) < triangles.len() {
        triangles.sort_by(|a, b| a.features[kind][axis].total_cmp(&b.features[kind][axis]));
        return [triangles.split_off(triangles.len() / 2), triangles];
    }
    sides
}
