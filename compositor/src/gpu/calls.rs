//! Puts gathered draw calls into a pass, and binds only what differs from the call before.

use std::ops::Range;

use super::GpuScene;
use super::meshes::MeshBatch;
use super::pipelines::MeshKey;
use super::uniforms::{self, Draw, GpuVertex};
use crate::sprites::Piece;

pub(super) struct Call {
    pub key: MeshKey,
    pub piece: Piece,
    /// `None` for vertices that are drawn as they come.
    pub indices: Option<Range<u32>>,
    /// Its vertices in the stream, if they are not the mesh's own.
    pub streamed: Option<Range<usize>>,
    /// Its places among the uniforms and among the drapes.
    pub uniform: usize,
    pub drape: Option<usize>,
}

/// What the last call left bound. Whatever else draws in the pass must start a new one.
#[derive(Default)]
pub(super) struct Bound {
    key: Option<MeshKey>,
    uniforms: Option<(usize, Option<usize>)>,
    /// The shelves, if they are no stream.
    vertices: Option<usize>,
    indices: Option<usize>,
}

fn changes<T: PartialEq + Copy>(bound: &mut Option<T>, wanted: T) -> bool {
    bound.replace(wanted) != Some(wanted)
}

impl MeshBatch {
    /// Calls that are draped take their texels from `page`.
    pub fn encode(
        &self,
        scene: &GpuScene,
        pass: &mut wgpu::RenderPass,
        bound: &mut Bound,
        calls: Range<usize>,
        page: Option<&wgpu::BindGroup>,
    ) {
        let Some([plain, draped]) = &self.bind_groups else { return };
        for call in &self.calls[calls] {
            if changes(&mut bound.key, call.key) {
                pass.set_pipeline(&scene.pipelines.mesh(call.key));
            }
            if changes(&mut bound.uniforms, (call.uniform, call.drape)) {
                let offset = (call.uniform * size_of::<Draw>()) as u32;
                match call.drape {
                    Some(drape) => {
                        pass.set_bind_group(0, draped, &[offset, (drape * size_of::<uniforms::Drape>()) as u32])
                    }
                    None => pass.set_bind_group(0, plain, &[offset]),
                }
            }
            // wgpu drops this one itself if it is set again.
            let material = &scene.materials[call.piece.surface.0][usize::from(call.key.features.trilinear)];
            pass.set_bind_group(1, if call.drape.is_some() { page } else { Some(material) }, &[]);

            let mesh = &scene.meshes[call.piece.mesh.0];
            let shelf = &scene.shelves[mesh.shelf];
            if let Some(streamed) = &call.streamed {
                let start = (streamed.start * size_of::<GpuVertex>()) as u64;
                pass.set_vertex_buffer(0, self.vertex_stream.buffer.slice(start..));
                bound.vertices = None;
            } else if changes(&mut bound.vertices, mesh.shelf) {
                pass.set_vertex_buffer(0, shelf.vertices.slice(..));
            }
            let Some(Range { start, end }) = call.indices else {
                pass.draw(0..call.streamed.as_ref().map_or(0, Range::len) as u32, 0..1);
                continue;
            };
            if changes(&mut bound.indices, mesh.shelf) {
                pass.set_index_buffer(shelf.indices.slice(..), wgpu::IndexFormat::Uint32);
            }
            let first_vertex = if call.streamed.is_some() { 0 } else { mesh.first_vertex };
            pass.draw_indexed(mesh.first_index + start..mesh.first_index + end, first_vertex, 0..1);
        }
    }
}
