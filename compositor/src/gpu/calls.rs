//! Puts gathered draw calls into a pass, and binds only what differs from the call before.

use std::ops::Range;

use super::GpuScene;
use super::light_groups::Receiver;
use super::meshes::MeshBatch;
use super::pipelines::{MeshKey, Output};
use super::uniforms::{Draw, GpuVertex};
use crate::sprites::Piece;

pub(super) enum Indices {
    /// Its vertices are drawn as they come.
    None,
    /// Among its mesh's.
    Own(Range<u32>),
    /// In the stream: those that culling has left.
    Streamed(Range<u32>),
}

pub(super) struct Call {
    pub key: MeshKey,
    pub piece: Piece,
    pub indices: Indices,
    /// Its vertices in the stream, if they are not the mesh's own.
    pub streamed: Option<Range<usize>>,
    /// Its place among the uniforms.
    pub uniform: usize,
    pub receiver: Receiver,
    /// What it is sorted by, or 0 if it is not to be.
    pub depth: f32,
}

/// What the last call left bound. Whatever else draws in the pass must start a new one.
#[derive(Default)]
pub(super) struct Bound {
    key: Option<MeshKey>,
    uniforms: Option<usize>,
    pub scissor: Option<crate::math::Rect>,
    /// The shelves, if they are no stream.
    vertices: Option<usize>,
    indices: Option<Option<usize>>,
}

pub(super) fn changes<T: PartialEq + Copy>(bound: &mut Option<T>, wanted: T) -> bool {
    bound.replace(wanted) != Some(wanted)
}

impl MeshBatch {
    pub fn encode(&self, scene: &GpuScene, pass: &mut wgpu::RenderPass, bound: &mut Bound, calls: Range<usize>) {
        let Some(bind_group) = &self.bind_group else { return };
        for call in &self.calls[calls] {
            if matches!(&call.indices, Indices::Streamed(kept) if kept.is_empty()) {
                continue;
            }
            if changes(&mut bound.key, call.key) {
                pass.set_pipeline(&scene.pipelines.mesh(call.key));
            }
            if bound.uniforms.is_none() {
                pass.set_vertex_buffer(1, self.uniform_stream.buffer.slice(..));
            }
            if (bound.uniforms.is_none() || call.key.reads_uniforms()) && changes(&mut bound.uniforms, call.uniform) {
                pass.set_bind_group(0, bind_group, &[(call.uniform * size_of::<Draw>()) as u32]);
            }
            let instance = call.uniform as u32..call.uniform as u32 + 1;
            // wgpu drops this one itself if it is set again.
            let material = &scene.materials[call.piece.surface.0][usize::from(call.key.features.trilinear)];
            pass.set_bind_group(1, material, &[]);
            if let Some(lights) = self.lights.as_ref().filter(|_| call.key.output != Output::Shadow) {
                pass.set_bind_group(2, lights.of(call.receiver), &[]);
            }

            let mesh = &scene.meshes[call.piece.mesh.0];
            let shelf = &scene.shelves[mesh.shelf];
            if let Some(streamed) = &call.streamed {
                let start = (streamed.start * size_of::<GpuVertex>()) as u64;
                pass.set_vertex_buffer(0, self.vertex_stream.buffer.slice(start..));
                bound.vertices = None;
            } else if changes(&mut bound.vertices, mesh.shelf) {
                pass.set_vertex_buffer(0, shelf.vertices.slice(..));
            }
            let (on_shelf, indices) = match call.indices {
                Indices::Own(Range { start, end }) => {
                    (Some(mesh.shelf), mesh.first_index + start..mesh.first_index + end)
                }
                Indices::Streamed(ref kept) => (None, kept.clone()),
                Indices::None => {
                    pass.draw(0..call.streamed.as_ref().map_or(0, Range::len) as u32, instance);
                    continue;
                }
            };
            if changes(&mut bound.indices, on_shelf) {
                let buffer = if on_shelf.is_some() { &shelf.indices } else { &self.index_stream.buffer };
                pass.set_index_buffer(buffer.slice(..), wgpu::IndexFormat::Uint32);
            }
            pass.draw_indexed(indices, if call.streamed.is_some() { 0 } else { mesh.first_vertex }, instance);
        }
    }
}
