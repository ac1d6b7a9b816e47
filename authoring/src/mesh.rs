//! Geometry.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};

use crate::Bounds;
use crate::deform::{Influence, MorphTarget};

/// A vertex, laid out as the shaders read it.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Vertex {
    /// In the mesh's space.
    pub position: Vec3,
    /// Zero on points and lines that have none.
    pub normal: Vec3,
    /// Two sets of texture coordinates, from the top left.
    pub uv: [Vec2; 2],
    /// sRGB, with a linear alpha.
    pub color: [u8; 4],
}

impl Default for Vertex {
    fn default() -> Self {
        Self { color: [255; 4], ..Self::zeroed() }
    }
}

/// What a mesh's indices describe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Topology {
    /// One index each, drawn a pixel wide.
    Points,
    /// Two indices each, drawn a pixel wide.
    Lines,
    /// Three indices each, anticlockwise from the front.
    #[default]
    Triangles,
}

impl Topology {
    /// The indices in one element.
    pub fn corners(self) -> usize {
        self as usize + 1
    }
}

/// Geometry. A scene's has finite vertices, and indices that are all in range.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    /// The vertices at rest.
    pub vertices: Vec<Vertex>,
    /// Whole elements.
    pub indices: Vec<u32>,
    /// What the elements are.
    pub topology: Topology,
    /// Per vertex, or empty.
    pub(crate) influences: Vec<Influence>,
    pub(crate) targets: Vec<MorphTarget>,
    pub(crate) reach: std::sync::OnceLock<crate::deform::Reach>,
}

impl Mesh {
    /// A mesh that does not deform.
    pub fn new(vertices: Vec<Vertex>, indices: Vec<u32>, topology: Topology) -> Self {
        Self { vertices, indices, topology, ..Self::default() }
    }

    /// The number of triangles, lines or points.
    pub fn elements(&self) -> usize {
        self.indices.len() / self.topology.corners()
    }

    /// The box around the vertices at rest.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.vertices.iter().map(|vertex| vertex.position))
    }

    /// The corners of each triangle. None for points and lines.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn triangles(&self) -> impl Iterator<Item = [Vec3; 3]> + '_ {
        let indices = if self.topology == Topology::Triangles { self.indices.as_chunks().0 } else { &[] };
        indices.iter().map(|triangle| triangle.map(|index| self.vertices[index as usize].position))
    }

    /// Refuses what would otherwise fail on the GPU or in a simplifier.
    pub(crate) fn check(&self) -> Result<(), String> {
        let count = self.vertices.len();
        if let Some(index) = self.indices.iter().find(|&&index| index as usize >= count) {
            return Err(format!("index {index} is out of range: there are {count} vertices"));
        }
        let usable = |v: &Vertex| {
            v.position.abs().cmplt(Vec3::splat(1e18)).all()
                && v.normal.is_finite()
                && v.uv.iter().all(|uv| uv.is_finite())
        };
        match self.vertices.iter().position(|vertex| !usable(vertex)) {
            Some(index) => Err(format!("vertex {index} holds NaN, an infinity or a number past 1e18")),
            None => Ok(()),
        }
    }

    /// Sets each normal from the faces around it. Vertices in one place are smoothed together if
    /// their faces meet at less than the angle whose cosine is `crease`.
    pub(crate) fn smooth_normals(&mut self, crease: f32) {
        // Tiny models would underflow in the cross product.
        let scale = self.bounds().size().max_element().max(f32::MIN_POSITIVE).recip();
        let mut sums = vec![Vec3::ZERO; self.vertices.len()];
        for (corners, [a, b, c]) in self.indices.as_chunks::<3>().0.iter().zip(self.triangles()) {
            let normal = ((b - a) * scale).cross((c - a) * scale);
            corners.iter().for_each(|&corner| sums[corner as usize] += normal);
        }
        let place = |vertex: &Vertex| (vertex.position + Vec3::ZERO).to_array().map(f32::to_bits);
        let mut first_at = HashMap::with_capacity(sums.len());
        let mut owner = Vec::with_capacity(sums.len());
        for (index, vertex) in self.vertices.iter().enumerate() {
            let first = *first_at.entry(place(vertex)).or_insert(index);
            let joins =
                first != index && sums[first].normalize_or_zero().dot(sums[index].normalize_or_zero()) >= crease;
            if joins {
                let at_vertex = sums[index];
                sums[first] += at_vertex;
            }
            owner.push(if joins { first } else { index });
        }
        for (vertex, owner) in self.vertices.iter_mut().zip(owner) {
            vertex.normal = sums[owner].normalize_or(Vec3::Y);
        }
    }

    /// For a file with no normals: smooth for a scan, and flat for a few large faces, such as a cube's.
    pub(crate) fn guess_normals(&mut self) {
        self.smooth_normals(0.5);
        let corners = self.indices.as_chunks::<3>().0.iter().zip(self.triangles());
        let bent = corners.filter(|&(indices, [a, b, c])| {
            (b - a).cross(c - a).normalize_or_zero().dot(self.vertices[indices[0] as usize].normal) < 0.85
        });
        if bent.count() > self.elements() / 2 {
            self.flatten_normals();
        }
    }

    /// Gives each triangle vertices of its own, with its normal.
    pub(crate) fn flatten_normals(&mut self) {
        fn gather<T: Copy>(values: &mut Vec<T>, indices: &[u32]) {
            if !values.is_empty() {
                *values = indices.iter().map(|&index| values[index as usize]).collect();
            }
        }
        gather(&mut self.vertices, &self.indices);
        gather(&mut self.influences, &self.indices);
        for target in &mut self.targets {
            gather(&mut target.positions, &self.indices);
            target.normals.clear();
        }
        self.indices = (0..self.vertices.len() as u32).collect();
        self.smooth_normals(2.0);
    }

    /// Whether the surface is nearly closed and faces outwards, so that its back is never seen.
    pub(crate) fn is_solid(&self) -> bool {
        let bounds = self.bounds();
        let (mut area, mut opening, mut volume) = (0.0, Vec3::ZERO, 0.0);
        for corners in self.triangles() {
            let [a, b, c] = corners.map(|corner| (corner - bounds.center()) / bounds.size().max_element());
            let normal = (b - a).cross(c - a);
            (area, opening, volume) = (area + normal.length(), opening + normal, volume + normal.dot(a));
        }
        opening.length() < 0.03 * area && volume > 0.02 * area
    }
}
