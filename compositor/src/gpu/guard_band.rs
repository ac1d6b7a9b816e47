//! Draws a key frame's guard band.

use glam::UVec2;
use wgpu::{CommandEncoder, LoadOp};

use super::Renderer;
use super::calls::Bound;
use super::meshes::Destination;
use super::shading::scissor;
use super::targets::{Target, confine};
use super::triangle_culling::Placing;
use crate::math::Rect;
use crate::techniques::whole_frame::guard_band::Strip;
use crate::techniques::whole_frame::motion_cells;

impl Renderer {
    /// Fills a target with the screen's colours, and beside them with the strip and its depth.
    pub(super) fn widen(&mut self, encoder: &mut CommandEncoder, strip: &Strip, viewport: UVec2, wide: &Target) {
        let measured = &strip.band.measured;
        let margins = strip.band.margins.in_samples(viewport, motion_cells(&measured.setting.view));
        let origin = wgpu::Origin3d { x: margins.before.x, y: margins.before.y, z: 0 };
        encoder.copy_texture_to_texture(
            self.screen.color.texture().as_image_copy(),
            wgpu::TexelCopyTextureInfo { origin, ..wide.color.texture().as_image_copy() },
            wgpu::Extent3d { width: viewport.x, height: viewport.y, depth_or_array_layers: 1 },
        );
        let whole = Rect::of_size((viewport + margins.total).as_vec2());
        let key = Rect::new(margins.before.as_vec2(), (margins.before + viewport).as_vec2());
        let Some(rect) = whole.without(key).next() else { return };

        self.submit(encoder);
        let shades = strip
            .solids
            .iter()
            .chain(&strip.glass)
            .map(|shade| Some((shade, Placing { viewport: whole, scissor: rect })));
        let mut calls = self.gather(measured, shades, Destination::Screen).into_iter();
        self.meshes.sort_from_front(&calls.as_slice()[..strip.solids.len()]);
        let (mut pass, mut bound) = (wide.pass(encoder, LoadOp::Load, None), Bound::default());
        confine(&mut pass, UVec2::ZERO, viewport + margins.total);
        scissor(&mut pass, rect);
        self.lay_horizon(&mut pass);
        calls.by_ref().take(strip.solids.len()).for_each(|calls| self.shade_within(&mut pass, &mut bound, rect, calls));
        let heights = [strip.window.min.y, strip.window.max.y].map(|y| y / measured.setting.view.size.y);
        self.wider_sky(&mut pass, &measured.sky.rows_between(heights[0], heights[1]));
        bound = Bound::default();
        calls.for_each(|calls| self.shade_within(&mut pass, &mut bound, rect, calls));
    }
}
