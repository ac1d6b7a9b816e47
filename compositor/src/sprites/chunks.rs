//! Cuts large geometry into chunks.
//!
//! Chunks that are warped apart would crack, so a cached chunk also holds an apron: the triangles
//! of its neighbours that lie near it. Depth sorts out the overlap.

use std::collections::HashMap;

use glam::{Affine3A, Vec3};
use rayon::prelude::*;
use sprightly_authoring::{Bounds, Mesh};

/// The apron's width, as a share of the chunk's longest side.
const APRON_SHARE: f32 = 0.04;

/// Each mesh is given with the index of the one that it was cut from.
pub(super) struct Chunk {
    pub bare: Vec<(usize, Mesh)>,
    pub aproned: Vec<(usize, Mesh)>,
    /// The apron's width, as a share of the longest side.
    pub apron: f32,
}

#[derive(Clone, Copy)]
struct Element {
    mesh: u32,
    index: u32,
    bounds: Bounds,
}

/// `stretch` is the anchor's scale in the world, so that chunks come out square there.
pub(super) fn cut(meshes: &[(&Mesh, Affine3A)], count: usize, stretch: Vec3) -> Vec<Chunk> {
    let mut elements = Vec::new();
    for (&(mesh, anchor_from_mesh), number) in meshes.iter().zip(0..) {
        let place =
            |&corner: &u32| anchor_from_mesh.transform_point3(mesh.vertices[corner as usize].position) * stretch;
        let corners = mesh.indices.chunks(mesh.topology.corners());
        elements.extend(corners.zip(0..).map(|(corners, index)| Element {
            mesh: number,
            index,
            bounds: Bounds::of(corners.iter().map(place)),
        }));
    }
    let mut cells = Vec::new();
    divide(&mut elements, count, &mut cells);
    let boxes: Vec<_> =
        cells.iter().map(|cell| cell.iter().map(|element| element.bounds).fold(Bounds::EMPTY, Bounds::union)).collect();

    let chunk = |(cell, own): (&&[Element], &Bounds)| {
        let width = APRON_SHARE * own.size().max_element();
        let is_near = |other: &Bounds| other.min.cmple(own.max + width).all() && other.max.cmpge(own.min - width).all();
        let neighbours = cells.iter().zip(&boxes).filter(|(_, other)| is_near(other)).flat_map(|(cell, _)| cell.iter());
        let aproned = extract(meshes, neighbours.filter(|element| is_near(&element.bounds)));
        Chunk { bare: extract(meshes, cell.iter()), aproned, apron: APRON_SHARE }
    };
    cells.par_iter().zip(&boxes).map(chunk).collect()
}

fn divide<'a>(elements: &'a mut [Element], count: usize, cells: &mut Vec<&'a [Element]>) {
    let count = count.min(elements.len());
    if count <= 1 {
        return cells.push(elements);
    }
    let axis = Bounds::of(elements.iter().map(|element| element.bounds.center())).size().max_position();
    let middle = elements.len() * (count / 2) / count;
    let along = |element: &Element| element.bounds.center()[axis];
    // Ties go by index, which keeps the cut through a regular grid straight.
    elements.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)).then(a.index.cmp(&b.index)));
    let (low, high) = elements.split_at_mut(middle);
    divide(low, count / 2, cells);
    divide(high, count - count / 2, cells);
}

fn extract<'a>(meshes: &[(&Mesh, Affine3A)], elements: impl Iterator<Item = &'a Element>) -> Vec<(usize, Mesh)> {
    let mut chosen: Vec<_> = elements.map(|element| (element.mesh as usize, element.index as usize)).collect();
    chosen.sort_unstable();
    let of_one_mesh = |run: &[(usize, usize)]| {
        let source = meshes[run[0].0].0;
        let corners = source.topology.corners();
        let (mut vertices, mut numbers) = (Vec::new(), HashMap::with_capacity(run.len()));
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
