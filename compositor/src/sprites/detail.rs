//! A mesh's levels of geometric detail, by meshoptimizer's edge collapses.

use std::ops::Range;
use std::sync::Arc;

use glam::{Vec3, Vec4};
use meshopt::{SimplifyOptions, VertexDataAdapter};
use sprightly_authoring::{Mesh, Topology, Vertex};

const MOST_LEVELS: usize = 11;
/// Below this a draw call costs more than its triangles.
const FEWEST_TRIANGLES: usize = 48;
/// Past this share of its size, a mesh is no longer the same thing.
const WORST_ERROR: f32 = 0.15;
/// What a change of normal or colour counts for against a change of place, over the area that it affects.
const ATTRIBUTE_WEIGHTS: [f32; 6] = [0.5, 0.5, 0.5, 1.5, 1.5, 1.5];

pub(crate) struct Source {
    pub mesh: Arc<Mesh>,
    pub deforms: bool,
    /// Keeps the edge along which it meets a neighbouring chunk.
    pub lock_border: bool,
}

pub(crate) struct Level {
    pub indices: Range<u32>,
    /// It uses only this many of the first vertices.
    pub vertices: usize,
    /// How far it strays from the full mesh, in the mesh's units.
    pub error: f32,
}

pub(crate) struct DetailChain {
    /// The indices of all levels. Its vertices are in the source's order only if it deforms.
    pub mesh: Mesh,
    /// Finest first.
    pub levels: Vec<Level>,
}

impl DetailChain {
    pub(super) fn new(Source { mesh, deforms, lock_border }: Source) -> Self {
        let mut lists = vec![(mesh.indices.clone(), 0.0)];
        if mesh.topology == Topology::Triangles {
            simplify(&mesh, lock_border, &mut lists);
            lists
                .iter_mut()
                .for_each(|(indices, _)| meshopt::optimize_vertex_cache_in_place(indices, mesh.vertices.len()));
        }
        // Coarsest first, so that numbering vertices by first use gives each level a prefix of them.
        let mut indices: Vec<u32> = lists.iter().rev().flat_map(|list| &list.0).copied().collect();
        let vertices =
            if deforms { mesh.vertices.clone() } else { meshopt::optimize_vertex_fetch(&mut indices, &mesh.vertices) };
        let mut end = indices.len();
        let level = |(list, error): &(Vec<u32>, f32)| {
            let range = end - list.len()..end;
            end = range.start;
            let vertices = indices[range.clone()].iter().max().map_or(0, |&last| last as usize + 1);
            Level { indices: range.start as u32..range.end as u32, vertices, error: *error }
        };
        let levels = lists.iter().map(level).collect();
        Self { mesh: Mesh::new(vertices, indices, mesh.topology), levels }
    }

    pub fn elements(&self, level: usize) -> usize {
        self.levels[level].indices.len() / self.mesh.topology.corners()
    }

    /// The corners of each triangle at full detail.
    pub fn triangles(&self) -> &[[u32; 3]] {
        let Range { start, end } = self.levels[0].indices;
        if self.mesh.topology == Topology::Triangles {
            self.mesh.indices[start as usize..end as usize].as_chunks().0
        } else {
            &[]
        }
    }
}

pub(super) fn color_of(vertex: &Vertex) -> Vec3 {
    Vec4::from(vertex.color.map(f32::from)).truncate() / 255.0
}

/// Appends index lists, each with about half the triangles of the last, and their errors.
fn simplify(mesh: &Mesh, lock_border: bool, lists: &mut Vec<(Vec<u32>, f32)>) {
    let Ok(positions) = VertexDataAdapter::new(bytemuck::cast_slice(&mesh.vertices), size_of::<Vertex>(), 0) else {
        return;
    };
    let attributes: Vec<f32> =
        mesh.vertices.iter().flat_map(|v| [v.normal.to_array(), color_of(v).to_array()]).flatten().collect();
    let colored = mesh.vertices.iter().any(|vertex| vertex.color != mesh.vertices[0].color);
    let weights = &ATTRIBUTE_WEIGHTS[..if colored { 6 } else { 3 }];
    let (unlocked, size) = (vec![false; mesh.vertices.len()], mesh.bounds().size().max_element());
    let mut options = if lock_border { SimplifyOptions::LockBorder } else { SimplifyOptions::None };
    while let Some((last, last_error)) =
        lists.last().filter(|last| last.0.len() / 3 > FEWEST_TRIANGLES && lists.len() < MOST_LEVELS)
    {
        let mut error = 0.0;
        let target = last.len() / 6 * 3;
        let indices = meshopt::simplify_with_attributes_and_locks(
            last,
            &positions,
            &attributes,
            weights,
            6 * size_of::<f32>(),
            &unlocked,
            target,
            WORST_ERROR,
            options,
            Some(&mut error),
        );
        if !indices.is_empty() && indices.len() * 4 <= last.len() * 3 && error.is_finite() {
            lists.push((indices, last_error.hypot(error * size)));
        } else if options.contains(SimplifyOptions::Permissive) {
            break;
        } else {
            // Seams have stalled it. Collapsing across them smears textures, so it comes last.
            options |= SimplifyOptions::Permissive;
        }
    }
}
