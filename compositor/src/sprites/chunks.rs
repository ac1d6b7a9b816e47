//! Cuts large geometry into chunks.

use glam::{Affine3A, DVec2, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sprightly_authoring::{Bounds, Material, Mesh, Wrap};

use super::SLOTS;

/// Each mesh is given with the index of the one that it was cut from.
pub(super) type Chunk = Vec<(usize, Mesh)>;

#[derive(Clone, Copy)]
struct Element {
    mesh: u32,
    index: u32,
    center: Vec3,
}

/// `stretch` is the anchor's scale in the world, so that chunks come out square there.
pub(super) fn cut(meshes: &[(&Mesh, Affine3A)], count: usize, stretch: Vec3) -> Vec<Chunk> {
    let mut elements = Vec::new();
    for (&(mesh, anchor_from_mesh), number) in meshes.iter().zip(0..) {
        let place =
            |&corner: &u32| anchor_from_mesh.transform_point3(mesh.vertices[corner as usize].position) * stretch;
        let corners = mesh.indices.par_chunks(mesh.topology.corners());
        elements.par_extend(corners.enumerate().map(|(index, corners)| Element {
            mesh: number,
            index: index as u32,
            center: Bounds::of(corners.iter().map(place)).center(),
        }));
    }
    divide(meshes, &mut elements, count)
}

fn divide(meshes: &[(&Mesh, Affine3A)], elements: &mut [Element], count: usize) -> Vec<Chunk> {
    let count = count.min(elements.len());
    if count <= 1 {
        return vec![extract(meshes, elements)];
    }
    let axis = Bounds::of(elements.iter().map(|element| element.center)).size().max_position();
    let middle = elements.len() * (count / 2) / count;
    let along = |element: &Element| element.center[axis];
    // Ties go by index, which keeps the cut through a regular grid straight.
    elements.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)).then(a.index.cmp(&b.index)));
    let (low, high) = elements.split_at_mut(middle);
    let (mut chunks, more) = rayon::join(|| divide(meshes, low, count / 2), || divide(meshes, high, count - count / 2));
    chunks.extend(more);
    chunks
}

fn extract(meshes: &[(&Mesh, Affine3A)], elements: &[Element]) -> Chunk {
    let mut chosen: Vec<_> = elements.iter().map(|element| (element.mesh as usize, element.index as usize)).collect();
    chosen.sort_unstable();
    let of_one_mesh = |run: &[(usize, usize)]| {
        let source = meshes[run[0].0].0;
        let corners = source.topology.corners();
        let (mut vertices, mut numbers) = (Vec::new(), FxHashMap::default());
        let renumber = |&old: &u32| {
            *numbers.entry(old).or_insert_with(|| {
                vertices.push(source.vertices[old as usize]);
                vertices.len() as u32 - 1
            })
        };
        let indices =
            run.iter().flat_map(|&(_, index)| &source.indices[index * corners..][..corners]).map(renumber).collect();
        (run[0].0, Mesh::new(vertices, indices, source.topology))
    };
    chosen.chunk_by(|a, b| a.0 == b.0).map(of_one_mesh).collect()
}

/// Moves a chunk's texture coordinates towards 0 by whole repeats of its maps. On a huge floor their rounding
/// would else show, as noise in the choice of mipmaps.
pub(super) fn recenter(mesh: &mut Mesh, material: &Material) {
    for set in 0..2 {
        let mut maps = SLOTS.into_iter().filter_map(|slot| material.map(slot)).filter(|map| map.uv_set == set);
        let Some(tiling) = maps.clone().next().map(|map| map.transform.matrix2) else { continue };
        if !maps.all(|map| map.transform.matrix2 == tiling && !map.wrap.contains(&Wrap::Clamp)) {
            continue;
        }
        let middle =
            mesh.vertices.iter().map(|vertex| vertex.uv[set].as_dvec2()).sum::<DVec2>() / mesh.vertices.len() as f64;
        // A mirrored map repeats after two.
        let origin = tiling.as_dmat2().inverse() * ((tiling.as_dmat2() * middle / 2.0).round() * 2.0);
        if origin.is_finite() {
            mesh.vertices.iter_mut().for_each(|vertex| vertex.uv[set] = (vertex.uv[set].as_dvec2() - origin).as_vec2());
        }
    }
}
