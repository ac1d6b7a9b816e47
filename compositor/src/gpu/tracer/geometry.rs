//! A scene as rays need it: every mesh's hierarchy in one buffer, and every colour map in one array.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use sprightly_authoring::{Bounds, Slot, Vertex};
use wgpu::BufferUsages;

use super::hierarchy::{self, NONE, Node};
use crate::gpu::pipelines::COLOR;
use crate::gpu::{Gpu, GpuError};
use crate::sprites::{MeshId, SpriteSet, Texture};

/// Colour maps are resampled to this side, and fewer texels if there are many.
const MAP_SIDE: u32 = 1024;
const MAP_TEXELS: u32 = 1 << 25;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::gpu) struct Triangle {
    pub corner: Vec3,
    pub a: u32,
    pub ab: Vec3,
    pub b: u32,
    pub ac: Vec3,
    pub c: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::gpu) struct TracedVertex {
    pub normal: Vec3,
    pub color: [u8; 4],
    pub uvs: [Vec2; 2],
}

/// A mesh, and if it deforms the sprite and piece whose own copy this is.
type Key = (MeshId, Option<(usize, usize)>);

/// One mesh's place in the buffers.
pub(super) struct Region {
    mesh: MeshId,
    /// Numbered from 0.
    tree: Vec<Node>,
    /// Its first node, triangle and vertex.
    starts: [u32; 3],
}

impl Region {
    pub fn nodes(&self) -> [u32; 2] {
        [self.starts[0], self.starts[0] + self.tree.len() as u32]
    }

    /// At rest. `None` for points and lines, which rays pass.
    pub fn bounds(&self) -> Option<Bounds> {
        self.tree.first().map(Node::bounds)
    }
}

pub(super) struct Geometry {
    regions: HashMap<Key, Region>,
    /// Nodes, triangles and vertices.
    pub buffers: [wgpu::Buffer; 3],
    pub maps: wgpu::TextureView,
    /// Each texture's layer, or `NONE`.
    pub layers: Vec<u32>,
}

fn boxes(triangles: &[[u32; 3]], vertices: &[Vertex]) -> Vec<Bounds> {
    triangles.iter().map(|corners| Bounds::of(corners.map(|index| vertices[index as usize].position))).collect()
}

fn key(set: &SpriteSet, sprite: usize, piece: usize) -> Key {
    let traced = &set.sprites[sprite];
    (traced.shape.geometry.pieces[piece].mesh, (!traced.deforming_parts.is_empty()).then_some((sprite, piece)))
}

impl Geometry {
    pub fn new(gpu: &Gpu, set: &SpriteSet) -> Result<Self, GpuError> {
        let pieces = |sprite: usize| {
            (0..set.sprites[sprite].shape.geometry.pieces.len()).map(move |piece| key(set, sprite, piece))
        };
        let mut keys: Vec<_> = (0..set.sprites.len()).flat_map(pieces).collect();
        keys.sort_unstable_by_key(|key| (key.0.0, key.1));
        keys.dedup();
        let chain = |key: &Key| &set.meshes[key.0.0];
        let trees: Vec<_> = keys
            .par_iter()
            .map(|key| hierarchy::build(&boxes(chain(key).triangles(), &chain(key).mesh.vertices)))
            .collect();
        let (mut regions, mut ends) = (HashMap::new(), [0_u32; 3]);
        for (key, tree) in keys.into_iter().zip(trees) {
            let (starts, counts) = (ends, [tree.len(), chain(&key).triangles().len(), chain(&key).mesh.vertices.len()]);
            ends = std::array::from_fn(|kind| starts[kind].saturating_add(counts[kind] as u32));
            regions.insert(key, Region { mesh: key.0, tree, starts });
        }
        let sizes = [size_of::<Node>(), size_of::<Triangle>(), size_of::<TracedVertex>()];
        let bytes: [u64; 3] = std::array::from_fn(|kind| u64::from(ends[kind].max(1)) * sizes[kind] as u64);
        let most = gpu.device.limits().max_storage_buffer_binding_size;
        if let Some(bytes) = bytes.into_iter().max().filter(|&bytes| bytes > most) {
            return Err(GpuError::TooManyTriangles(bytes >> 20, most >> 20));
        }
        let buffers = bytes.map(|bytes| gpu.buffer(bytes, BufferUsages::STORAGE));
        let (maps, layers) = upload_maps(gpu, set);
        let geometry = Self { regions, buffers, maps, layers };
        for region in geometry.regions.values() {
            geometry.write(gpu, set, region, &set.meshes[region.mesh.0].mesh.vertices);
        }
        Ok(geometry)
    }

    pub fn region(&self, set: &SpriteSet, sprite: usize, piece: usize) -> &Region {
        &self.regions[&key(set, sprite, piece)]
    }

    /// Fits a region's hierarchy to these vertices, and uploads both.
    pub fn write(&self, gpu: &Gpu, set: &SpriteSet, region: &Region, vertices: &[Vertex]) {
        let (corners, [first_node, first_triangle, first_vertex]) =
            (set.meshes[region.mesh.0].triangles(), region.starts);
        let mut nodes = region.tree.clone();
        hierarchy::fit(&mut nodes, &boxes(corners, vertices));
        for node in &mut nodes {
            (node.escape, node.leaf) =
                (node.escape.saturating_add(first_node), node.leaf.saturating_add(first_triangle));
        }
        let triangle = |corners: &[u32; 3]| {
            let [p, q, r] = corners.map(|index| vertices[index as usize].position);
            let [a, b, c] = corners.map(|index| index.saturating_add(first_vertex));
            Triangle { corner: p, a, ab: q - p, b, ac: r - p, c }
        };
        let vertex = |vertex: &Vertex| TracedVertex { normal: vertex.normal, color: vertex.color, uvs: vertex.uv };
        fn put<T: Pod>(gpu: &Gpu, buffer: &wgpu::Buffer, first: u32, values: &[T]) {
            gpu.queue.write_buffer(buffer, u64::from(first) * size_of::<T>() as u64, bytemuck::cast_slice(values));
        }
        put(gpu, &self.buffers[0], first_node, &nodes);
        put(gpu, &self.buffers[1], first_triangle, &corners.iter().map(triangle).collect::<Vec<_>>());
        put(gpu, &self.buffers[2], first_vertex, &vertices.iter().map(vertex).collect::<Vec<_>>());
    }
}

/// Past the device's limit on layers, a map is stood in for by its mean.
fn upload_maps(gpu: &Gpu, set: &SpriteSet) -> (wgpu::TextureView, Vec<u32>) {
    let mut used: Vec<_> = set.surfaces.iter().filter_map(|surface| surface.textures[Slot::Color as usize]).collect();
    used.sort_unstable();
    used.dedup();
    used.truncate(gpu.device.limits().max_texture_array_layers as usize - 1);
    let largest =
        used.iter().map(|&index| &set.textures[index].levels[0]).map(|image| image.width().max(image.height())).max();
    // OpenGL takes a texture of one layer for a plain one, and one of six for a cube.
    let count = used.len().max(2) as u32 + u32::from(used.len().is_multiple_of(6));
    let side = 1 << largest.unwrap_or(1).next_power_of_two().min(MAP_SIDE).min((MAP_TEXELS / count).isqrt()).ilog2();
    let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: count },
        mip_level_count: u32::ilog2(side) + 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: COLOR,
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
    });
    let mut layers = vec![NONE; set.textures.len()];
    for (index, z) in used.into_iter().zip(0..) {
        layers[index] = z;
        let mipmaps = &set.textures[index].levels;
        let source = mipmaps.iter().rfind(|level| level.width().min(level.height()) >= side).unwrap_or(&mipmaps[0]);
        let square = image::imageops::resize(&**source, side, side, image::imageops::FilterType::Triangle);
        for (level, mip_level) in Texture::mipmaps(square.into(), true).iter().zip(0..) {
            let (origin, width) = (wgpu::Origin3d { x: 0, y: 0, z }, level.width());
            gpu.queue.write_texture(
                wgpu::TexelCopyTextureInfo { mip_level, origin, ..texture.as_image_copy() },
                level,
                wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(4 * width), rows_per_image: None },
                wgpu::Extent3d { width, height: width, depth_or_array_layers: 1 },
            );
        }
    }
    (texture.create_view(&Default::default()), layers)
}
