//! Meshes side by side in a few buffers, so that one call after another has none to bind.

use rayon::prelude::*;
use wgpu::BufferUsages;

use super::Gpu;
use super::uniforms::GpuVertex;
use crate::sprites::DetailChain;

/// Far under the least limit of any device. A larger mesh has a shelf to itself.
const SHELF_BYTES: usize = 64 << 20;

pub(super) struct Shelf {
    pub vertices: wgpu::Buffer,
    pub indices: wgpu::Buffer,
}

pub(super) struct GpuMesh {
    pub shelf: usize,
    pub first_vertex: i32,
    pub first_index: u32,
    /// Points and lines with no normals cannot be lit.
    pub has_normals: bool,
}

fn bytes_of(chain: &DetailChain) -> [usize; 2] {
    [chain.mesh.vertices.len() * size_of::<GpuVertex>(), size_of_val(&chain.mesh.indices[..])]
}

pub(super) fn upload(gpu: &Gpu, chains: &[DetailChain]) -> (Vec<Shelf>, Vec<GpuMesh>) {
    let can_share = gpu.adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::BASE_VERTEX);
    let (sizes, meshes) = lay_out(chains, if can_share { SHELF_BYTES } else { 0 });
    let shelf = |[vertices, indices]: [usize; 2]| Shelf {
        vertices: gpu.buffer(vertices as u64, BufferUsages::VERTEX),
        indices: gpu.buffer(indices as u64, BufferUsages::INDEX),
    };
    let shelves: Vec<_> = sizes.into_iter().map(shelf).collect();
    chains.par_iter().zip(&meshes).for_each(|(chain, mesh)| {
        let vertices: Vec<_> = chain.mesh.vertices.iter().map(GpuVertex::from).collect();
        let [vertex_at, index_at] =
            [mesh.first_vertex as usize * size_of::<GpuVertex>(), mesh.first_index as usize * size_of::<u32>()];
        let shelf = &shelves[mesh.shelf];
        gpu.queue.write_buffer(&shelf.vertices, vertex_at as u64, bytemuck::cast_slice(&vertices));
        gpu.queue.write_buffer(&shelf.indices, index_at as u64, bytemuck::cast_slice(&chain.mesh.indices));
    });
    (shelves, meshes)
}

/// The bytes of each shelf's vertices and indices, and each mesh's place.
fn lay_out(chains: &[DetailChain], shelf_bytes: usize) -> (Vec<[usize; 2]>, Vec<GpuMesh>) {
    let mut sizes: Vec<[usize; 2]> = Vec::new();
    let place = |chain: &DetailChain| {
        let needed = bytes_of(chain);
        let fits = |used: &mut [usize; 2]| used.iter().zip(needed).all(|(used, needed)| used + needed <= shelf_bytes);
        let [vertices, indices] = sizes.pop_if(fits).unwrap_or_default();
        sizes.push([vertices + needed[0], indices + needed[1]]);
        GpuMesh {
            shelf: sizes.len() - 1,
            first_vertex: (vertices / size_of::<GpuVertex>()) as i32,
            first_index: (indices / size_of::<u32>()) as u32,
            has_normals: chain.mesh.vertices.iter().any(|vertex| vertex.normal != glam::Vec3::ZERO),
        }
    };
    let meshes = chains.iter().map(place).collect();
    (sizes, meshes)
}

#[cfg(test)]
mod tests {
    use sprightly_authoring::{Mesh, Topology, Vertex};

    use super::*;

    #[test]
    fn meshes_share_a_shelf_until_it_is_full_and_a_large_one_has_its_own() {
        let chains = [3, 4, 5, 20, 3].map(|count| {
            DetailChain::plain(&Mesh::new(vec![Vertex::default(); count], vec![0, 1, 2], Topology::Triangles))
        });
        let (sizes, meshes) = lay_out(&chains, 10 * size_of::<GpuVertex>());
        let places: Vec<_> = meshes.iter().map(|mesh| (mesh.shelf, mesh.first_vertex, mesh.first_index)).collect();
        assert_eq!(places, [(0, 0, 0), (0, 3, 3), (1, 0, 0), (2, 0, 0), (3, 0, 0)]);
        assert_eq!(sizes[0], [7 * size_of::<GpuVertex>(), 24]);
    }
}
