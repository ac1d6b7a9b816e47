//! A mesh's levels of geometric detail, by meshoptimizer's edge collapses.

use std::ops::Range;
use std::sync::Arc;

use meshopt::{SimplifyOptions, VertexDataAdapter};
use sprightly_authoring::{Map, Mesh, Points, Topology, Vertex};

use super::deviation::{Deviation, Original, color_of};

const MOST_LEVELS: usize = 11;
/// Below this a draw call costs more than its triangles.
const FEWEST_TRIANGLES: usize = 48;
/// Past this share of its size, attributes included, a mesh is no longer the same thing.
const WORST_ERROR: f32 = 0.5;
const LEAST_SHARE_OF_WORST: f32 = 0.01;
/// What a change of normal, colour or texture coordinate counts for against a change of place.
const NORMAL_WEIGHT: f32 = 1.5;
const COLOR_WEIGHT: f32 = 5.0;
const UV_WEIGHT: f32 = 20.0;

pub(crate) struct Source {
    pub mesh: Arc<Mesh>,
    pub deforms: bool,
    pub textured: bool,
    /// Keeps a chunk's edge, so that it meets its neighbour at any two levels.
    pub lock_border: bool,
    /// If it is drawn as points, with the colour map that masks them.
    pub points: Option<(Points, Option<Map>)>,
}

#[derive(Clone)]
pub(crate) struct Level {
    pub indices: Range<u32>,
    /// It uses only this many of the first vertices.
    pub vertices: usize,
    pub deviation: Deviation,
}

/// What a mesh is simplified for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ladder {
    Shaded,
    Moulds,
}

type List = (Vec<u32>, Deviation);

pub(crate) struct DetailChain {
    /// The indices of all levels. Its vertices are in the source's order only if it deforms.
    pub mesh: Mesh,
    /// Finest first.
    pub levels: Vec<Level>,
    /// For a chunk: levels that keep only its shape, for its images to be draped over. The first is the full mesh.
    pub moulds: Option<Vec<Level>>,
    pub splatted: Option<super::points::Splatted>,
}

impl DetailChain {
    /// With one level.
    pub(super) fn plain(mesh: &Mesh) -> Self {
        let level = Level {
            indices: 0..mesh.indices.len() as u32,
            vertices: mesh.vertices.len(),
            deviation: Deviation::default(),
        };
        Self { mesh: mesh.clone(), levels: vec![level], moulds: None, splatted: None }
    }

    pub(super) fn new(source: Source) -> Self {
        if let Some((points, map)) = &source.points {
            return super::points::chain(&source.mesh, *points, map.as_ref());
        }
        let Source { mesh, deforms, .. } = &source;
        let mut lists = vec![(mesh.indices.clone(), Deviation::default())];
        let mut moulds = Vec::new();
        if mesh.topology == Topology::Triangles {
            moulds = simplify(&source, &mut lists);
            lists.iter_mut().chain(&mut moulds).for_each(|(indices, _)| {
                meshopt::optimize_vertex_cache_fifo_in_place(indices, mesh.vertices.len(), 16)
            });
        }
        // Coarsest first, so that numbering vertices by first use gives each level a prefix of them.
        let all = || lists.iter().rev().chain(&moulds);
        let mut indices: Vec<u32> = all().flat_map(|list| &list.0).copied().collect();
        let vertices =
            if *deforms { mesh.vertices.clone() } else { meshopt::optimize_vertex_fetch(&mut indices, &mesh.vertices) };
        let mut start = 0;
        let level = |(list, deviation): &List| {
            let range = start..start + list.len();
            start = range.end;
            let vertices = indices[range.clone()].iter().max().map_or(0, |&last| last as usize + 1);
            Level { indices: range.start as u32..range.end as u32, vertices, deviation: *deviation }
        };
        let mut levels: Vec<_> = all().map(level).collect();
        let moulds = levels.split_off(lists.len());
        levels.reverse();
        let moulds = source.lock_border.then(|| levels[..1].iter().cloned().chain(moulds).collect());
        Self { mesh: Mesh::new(vertices, indices, mesh.topology), levels, moulds, splatted: None }
    }

    pub fn ladder(&self, ladder: Ladder) -> &[Level] {
        self.moulds.as_ref().filter(|_| ladder == Ladder::Moulds).unwrap_or(&self.levels)
    }

    pub fn elements(&self, level: &Level) -> usize {
        level.indices.len() / self.mesh.topology.corners()
    }

    /// Whether its vertices are close enough together to be lit in place of its pixels.
    pub fn is_dense(&self) -> bool {
        self.triangles().len() >= 512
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

/// Appends index lists, each with about half the triangles of the last, and returns a chunk's moulds.
fn simplify(source: &Source, lists: &mut Vec<List>) -> Vec<List> {
    let mesh = &source.mesh;
    let Ok(positions) = VertexDataAdapter::new(bytemuck::cast_slice(&mesh.vertices), size_of::<Vertex>(), 0) else {
        return Vec::new();
    };
    let values = |v: &Vertex| [v.normal.to_array(), color_of(v).to_array(), v.uv[0].extend(0.0).to_array()];
    let attributes: Vec<f32> = mesh.vertices.iter().flat_map(values).flatten().collect();
    let colored = mesh.vertices.iter().any(|vertex| vertex.color != mesh.vertices[0].color);
    let (color, uv) = (COLOR_WEIGHT * f32::from(colored), UV_WEIGHT * f32::from(source.textured));
    let weights = [NORMAL_WEIGHT, NORMAL_WEIGHT, NORMAL_WEIGHT, color, color, color, uv, uv];
    let unlocked = vec![false; mesh.vertices.len()];
    // Without leave to collapse across seams, a mesh with many stalls at half its triangles.
    let options = SimplifyOptions::Permissive
        | if source.lock_border { SimplifyOptions::LockBorder } else { SimplifyOptions::None };
    let (size, mut original) = (mesh.bounds().size().max_element(), Original::new(mesh, &positions, source.textured));
    extend(lists, 2, &original, size, |last, target, worst| {
        let (stride, worst) = (9 * size_of::<f32>(), Some(worst));
        meshopt::simplify_with_attributes_and_locks(
            last,
            &positions,
            &attributes,
            &weights,
            stride,
            &unlocked,
            target,
            WORST_ERROR,
            options,
            worst,
        )
    });
    if !source.lock_border {
        return Vec::new();
    }
    let mut moulds = vec![lists[0].clone()];
    original.textured = false;
    // A mould with half the triangles would cost nearly as much as shading them.
    extend(&mut moulds, 4, &original, size, |last, target, worst| {
        meshopt::simplify(last, &positions, target, WORST_ERROR, options, Some(worst))
    });
    moulds.split_off(1)
}

/// Halves the last list for as long as that works, but divides the first by `first_step`.
fn extend(
    lists: &mut Vec<List>,
    first_step: usize,
    original: &Original,
    size: f32,
    simplify: impl Fn(&[u32], usize, &mut f32) -> Vec<u32>,
) {
    while let Some((last, before)) =
        lists.last().filter(|last| last.0.len() / 3 > FEWEST_TRIANGLES && lists.len() < MOST_LEVELS)
    {
        let (step, mut worst) = (if lists.len() == 1 { first_step } else { 2 }, 0.0);
        let indices = simplify(last, last.len() / 3 / step * 3, &mut worst);
        if indices.is_empty() || indices.len() * 4 > last.len() * 3 {
            break;
        }
        // Samples miss a thin part that has vanished, and a coarser level must never pass for a better one.
        let own = original.deviation(&indices);
        let distance = own.distance.max(1.2 * before.distance).max(LEAST_SHARE_OF_WORST * worst * size);
        lists.push((indices, Deviation { distance, shade: own.shade.max(before.shade), ..own }));
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn a_mould_of_speckled_hills_is_truer_than_a_shaded_level_of_as_many_triangles() {
        const SIDE: u32 = 48;
        let vertex = |index: u32| {
            let (x, z) = ((index % SIDE) as f32, (index / SIDE) as f32);
            let speckle = (index.wrapping_mul(2_654_435_761) >> 24) as u8;
            let position = Vec3::new(x, 4.0 * (x / 5.0).sin() * (z / 7.0).cos(), z);
            Vertex { position, normal: Vec3::Y, color: [speckle; 4], ..Vertex::default() }
        };
        let corners = (0..SIDE * (SIDE - 1)).filter(|corner| corner % SIDE < SIDE - 1);
        let indices = corners.flat_map(|at| [at, at + SIDE, at + 1, at + 1, at + SIDE, at + SIDE + 1]).collect();
        let mesh = Arc::new(Mesh::new((0..SIDE * SIDE).map(vertex).collect(), indices, Topology::Triangles));
        let chain = DetailChain::new(Source { mesh, deforms: false, textured: false, lock_border: true, points: None });
        let (mould, shaded) = (&chain.ladder(Ladder::Moulds)[1], &chain.levels[2]);
        assert!(chain.elements(mould) <= chain.elements(shaded) + 2);
        assert!(mould.deviation.distance < 0.5 * shaded.deviation.distance);
    }
}
