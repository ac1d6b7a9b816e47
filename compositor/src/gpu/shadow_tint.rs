//! Finds the colour that a key frame's per-object shadows take, from its own lights and maps.

use glam::{U8Vec4, Vec3, Vec4};
use sprightly_authoring::Bounds;
use wgpu::{CommandEncoder, LoadOp};

use super::Renderer;
use super::light_groups::Receiver;
use super::shade_layer::{Cell, PROBE};
use crate::math::view::View;

/// The points along a side of the square in which the light is probed.
pub(super) const PROBE_SIDE: u32 = 8;

impl Renderer {
    /// The tint of a shadow that takes this much light from a level square of the world. It waits for the GPU.
    pub(super) fn probe_tint(&mut self, encoder: &mut CommandEncoder, view: &View, light: Vec3, floor: Bounds) -> Vec3 {
        let Some(shade) = &mut self.shade_pass else { return Vec3::ONE };
        let (gpu, step) = (&self.scene.gpu, floor.size().extend(0.0) / PROBE_SIDE as f32);
        let (whole, origin) = (Vec4::new(-1.0, 1.0, 1.0, -1.0), floor.min.extend(1.0));
        let cell: Cell =
            [whole, step * Vec4::X, step * Vec4::Z, light.extend(0.0), origin, view.eye, Vec4::ZERO, Vec4::ZERO];
        shade.cells.write(gpu, &[cell]);
        shade.draw(&mut shade.probe.pass(encoder, LoadOp::Load, None), &self.meshes, (PROBE, Receiver::Still), 0..1);
        let probe = shade.probe.color.texture().clone();
        self.submit(encoder);
        let gpu = &self.scene.gpu;
        let Ok(points) = gpu.read_picture(&probe).inspect_err(|error| gpu.put_off(error)) else { return Vec3::ONE };
        let sum: Vec4 = points.pixels().map(|point| U8Vec4::from(point.0).as_vec4()).sum();
        let share = (sum.truncate() / sum.w).clamp(Vec3::splat(0.01), Vec3::splat(0.99));
        share / (1.0 - share)
    }
}
