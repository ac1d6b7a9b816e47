//! Brings a key frame to the CPU and its warps back, for a software adapter.

use std::ops::Range;

use glam::UVec2;
use rayon::prelude::*;
use wgpu::util::StagingBelt;
use wgpu::{BufferSize, BufferUsages, CommandEncoder, Texture};

use super::Gpu;
use super::device::rows_in;
use crate::techniques::whole_frame::Extrapolation;
use crate::techniques::whole_frame::kept::CellWarp;
use crate::techniques::whole_frame::pixel_warp::{PixelWarp, Texel};
use crate::techniques::whole_frame::shadow_mask::ShadowMask;

/// The rows of a task.
const BAND: usize = 24;

pub(super) struct Resampler {
    /// The last key frame, with a row and a texel to spare for the filter. It stays mapped once the GPU has filled it.
    key: wgpu::Buffer,
    /// The texels from one of its rows to the next, once it has been asked for.
    stride: Option<usize>,
    belt: StagingBelt,
}

/// The texels of a row, padded as a copy needs.
fn stride_of(width: u32) -> usize {
    (width as usize).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize / size_of::<Texel>())
}

fn bytes_of(texels: usize) -> u64 {
    (texels * size_of::<Texel>()) as u64
}

impl Resampler {
    /// For key frames up to this size. `None` if the shader is faster, or a buffer cannot hold one.
    pub fn new(gpu: &Gpu, largest: UVec2) -> Option<Self> {
        let bytes = bytes_of(stride_of(largest.x) * (largest.y as usize + 2));
        (gpu.is_software() && bytes <= gpu.device.limits().max_buffer_size).then(|| Self {
            key: gpu.buffer(bytes, BufferUsages::MAP_READ),
            stride: None,
            belt: StagingBelt::new(gpu.device.clone(), 0),
        })
    }

    /// Takes the top left part of a texture as the key frame.
    pub fn keep(&mut self, encoder: &mut CommandEncoder, picture: &Texture, size: UVec2) {
        let stride = stride_of(size.x);
        if self.stride.replace(stride).is_some() {
            self.key.unmap();
        }
        let size = wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 };
        encoder.copy_texture_to_buffer(picture.as_image_copy(), rows_in(&self.key, 0, bytes_of(stride)), size);
        encoder.map_buffer_on_submit(&self.key, wgpu::MapMode::Read, .., |_| {});
    }

    /// Fills `output` with the key frame's warp. `None` if the GPU has not handed that over.
    pub fn warp(
        &mut self,
        encoder: &mut CommandEncoder,
        extrapolation: &Extrapolation,
        of_cells: &CellWarp,
        output: &Texture,
    ) -> Option<()> {
        let (key, size) = (self.key.get_mapped_range(..).ok()?, UVec2::new(output.width(), output.height()));
        let warp = PixelWarp::new((bytemuck::try_cast_slice(&key).ok()?, self.stride?), extrapolation, of_cells, size);
        self.fill(encoder, output, |rows, take| warp.rows(rows, take))
    }

    /// The same with the key frame itself, which is as large and begins at this corner of what was kept.
    pub fn shade(
        &mut self,
        encoder: &mut CommandEncoder,
        corner: UVec2,
        mask: &ShadowMask,
        output: &Texture,
    ) -> Option<()> {
        let (key, size) = (self.key.get_mapped_range(..).ok()?, UVec2::new(output.width(), output.height()));
        let (stride, corner) = (self.stride?, corner.as_usizevec2());
        let texels: &[Texel] = &bytemuck::try_cast_slice(&key).ok()?[corner.y * stride + corner.x..];
        self.fill(encoder, output, |rows, take| {
            let mut row = vec![0; size.x as usize];
            for y in rows {
                row.copy_from_slice(&texels[y * stride..][..size.x as usize]);
                mask.shade_row(y, &mut row, mask.cells.as_vec2() / size.as_vec2());
                take(y, &row);
            }
        })
    }

    /// `rows` hands over each of some rows, with its number.
    fn fill(
        &mut self,
        encoder: &mut CommandEncoder,
        output: &Texture,
        rows: impl Fn(Range<usize>, &mut dyn FnMut(usize, &[Texel])) + Sync,
    ) -> Option<()> {
        let (stride, height) = (stride_of(output.width()), output.height() as usize);
        let staged =
            self.belt.allocate(BufferSize::new(bytes_of(stride * height))?, BufferSize::new(bytes_of(stride_of(1)))?);
        let is_filled = (0..height).into_par_iter().step_by(BAND).all(|top| {
            let bottom = height.min(top + BAND);
            let Ok(mut band) = staged.slice(bytes_of(top * stride)..bytes_of(bottom * stride)).get_mapped_range_mut()
            else {
                return false;
            };
            rows(top..bottom, &mut |y, row| {
                let (start, row) = (bytes_of((y - top) * stride) as usize, bytemuck::cast_slice(row));
                band.slice(start..start + row.len()).copy_from_slice(row);
            });
            true
        });
        encoder.copy_buffer_to_texture(
            rows_in(staged.buffer(), staged.offset(), bytes_of(stride)),
            output.as_image_copy(),
            output.size(),
        );
        self.belt.finish_and_recall_on_submit(encoder);
        is_filled.then_some(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use sprightly_authoring::Scene;
    use sprightly_regulator::{Action, PolicyKind, Regulator, Screen, Settings};

    use super::*;
    use crate::techniques::whole_frame::WholeFrame;
    use crate::{Compositor, GpuScene, Profile, Renderer, SpriteSet, Tracking};

    /// A turn past a near pole and a mover, so the flow has jumps and the second key frame a guard band and a per-object shadow.
    const TURN: &str = "
camera: {position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [2, 0, 4]}]},
         look_at: {keys: [{time: 0, value: [0, 0, -3]}, {time: 1, value: [-6, 3, -3]}]}}
shadows: true
lights: [directional: {direction: [-0.5, 0.3, -1], color: '#fc8'}, ambient: {intensity: 0.3}]
nodes:
  - {shape: plane, scale: 40, rotation: [90, 0, 0], position: [0, 0, -3], material: {texture: {pattern: checker}, tiling: 6}}
  - {shape: box, scale: [0.1, 9, 0.1], position: [0, 0, 2], material: {color: '#f00'}}
  - {shape: sphere, position: {keys: [{time: 0, value: [-1, 0, 0]}, {time: 1, value: [5, 1, 0]}]}, material: {color: '#00f'}}";

    #[test]
    fn the_cpu_and_the_shader_make_the_same_warp() {
        let gpus = Gpu::headless().unwrap().both_ways();
        for (size, scale, antialias) in [([320, 180], 1.0, false), ([203, 131], 0.75, false), ([130, 90], 1.0, true)] {
            let scene = Arc::new(Scene::from_yaml("turn", &format!("antialias: {antialias}{TURN}")).unwrap());
            let (set, size) = (Arc::new(SpriteSet::new(scene.clone())), UVec2::from(size));
            let renderer = |gpu| Renderer::new(Arc::new(GpuScene::new(gpu, set.clone()).unwrap()), size).unwrap();
            let (mut renderers, mut compositor) = (gpus.each_ref().map(renderer), Compositor::new(set.clone(), size));
            let mut direct = Regulator::new(PolicyKind::named("direct").unwrap(), Settings::default());
            let mut has_band = false;
            for frame in 0..8u8 {
                let measured = compositor.measure(&scene.pose(f32::from(frame) / 60.0), Tracking::Off);
                let priced = measured.price(Profile::default());
                let mut plan = direct.plan(&direct.attend(priced.sprites(), &[]), &priced, 1.0);
                plan.screen = if frame % 4 == 0 { Screen::Key(scale) } else { Screen::Extrapolated };
                plan.decisions.iter_mut().filter(|_| frame % 4 > 0).for_each(|decision| decision.action = Action::Hold);
                plan.object_shadows = vec![0];
                let commands = compositor.schedule(&measured, &mut plan);
                assert_eq!(commands.object_shadows(), usize::from(frame >= 4));
                has_band |= matches!(&commands.whole_frame, Some(WholeFrame::Key(key)) if key.strip.is_some());
                let [cpu, shader] = renderers.each_mut().map(|renderer| {
                    renderer.render(&measured, &commands);
                    renderer.composite(&measured, &commands);
                    renderer.finish().unwrap();
                    renderer.read().unwrap()
                });
                // The shader's flow has half the bits, which can put a pixel on the other side of a jump.
                let apart = cpu.iter().zip(shader.iter()).filter(|(a, b)| a.abs_diff(**b) > 6).count();
                assert!(apart < cpu.len() / 1000, "{size}, frame {frame}: {apart}");
                assert!(frame % 4 == 0 || cpu != shader, "{size}, frame {frame}: both took one path");
            }
            assert!(has_band, "{size}");
        }
    }
}
