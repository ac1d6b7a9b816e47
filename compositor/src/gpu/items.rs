//! The item buffer: which sprite is seen at each pixel.

use glam::{UVec2, Vec2};
use sprightly_regulator::{Dimension, Quality};

use super::meshes::Destination;
use super::pipelines::ITEM;
use super::targets::Target;
use super::{GpuError, Renderer};
use crate::commands::Shade;
use crate::measure::Measured;
use crate::view::clip_from_screen;

/// What is seen at each pixel of a frame, at some size.
pub struct ItemBuffer {
    /// Its width and height.
    pub size: UVec2,
    /// One more than the sprite's index, or 0; and the bits of its depth.
    texels: Vec<[u32; 2]>,
}

impl ItemBuffer {
    /// The index of the sprite at a place, in shares of the width and height.
    pub fn index_at(&self, shares: Vec2) -> Option<usize> {
        let at = (shares * self.size.as_vec2()).as_uvec2().min(self.size - 1);
        (self.texels[(at.y * self.size.x + at.x) as usize][0] as usize).checked_sub(1)
    }

    /// Row by row: the index of the sprite among the frame's visible ones.
    pub fn indices(&self) -> impl ExactSizeIterator<Item = Option<usize>> + '_ {
        self.texels.iter().map(|texel| (texel[0] as usize).checked_sub(1))
    }
}

impl Renderer {
    /// Draws and reads back an item buffer, from the coarsest meshes that are good to half of its pixel.
    pub fn items(&mut self, measured: &Measured, size: UVec2) -> Result<ItemBuffer, GpuError> {
        let (scene, view) = (&self.scene, &measured.setting.view);
        let tolerance = 0.5 * (view.size / size.as_vec2()).min_element();
        self.meshes.clear();
        let mut calls = 0..0;
        for (index, visible) in measured.visible.iter().enumerate() {
            let rungs = &measured.sprite(index).shape.geometry(false).rungs;
            let level = rungs
                .partition_point(|rung| 3.0 * rung.deviation.distance * visible.samples_per_unit <= tolerance)
                .saturating_sub(1);
            let quality = Quality::FULL
                .with(Dimension::Geometry, level as u8)
                .with(Dimension::Texture, 3)
                .with(Dimension::Shading, 3);
            let shade = Shade { index, quality, clip_from_screen: clip_from_screen(Vec2::ZERO, view.size) };
            calls.end = self.meshes.add(scene, measured, &shade, Destination::Items).end;
        }
        self.meshes.upload(scene, &measured.setting);

        let target = Target::new(&scene.gpu, size, ITEM, true);
        let mut encoder = scene.gpu.device.create_command_encoder(&Default::default());
        self.meshes.encode(
            scene,
            &mut target.pass(&mut encoder, wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), None),
            calls,
        );
        scene.gpu.queue.submit([encoder.finish()]);
        let bytes = scene.gpu.read_texture(target.color.texture())?;
        Ok(ItemBuffer { size, texels: bytes.as_chunks::<8>().0.iter().map(|texel| bytemuck::cast(*texel)).collect() })
    }
}
