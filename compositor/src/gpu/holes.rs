//! Draws the holes of a warp anew.

use std::ops::Range;

use wgpu::RenderPass;

use super::Renderer;
use super::calls::Bound;
use super::meshes::Destination;
use super::shading::scissor;
use super::triangle_culling::Placing;
use crate::math::Rect;
use crate::techniques::Measured;
use crate::techniques::commands::Shade;
use crate::techniques::whole_frame::holes::Filling;

impl Renderer {
    /// The calls of sprites that go over the finished picture, each within its region.
    pub(super) fn gather_over<'a>(
        &mut self,
        measured: &Measured,
        shades: impl Iterator<Item = &'a Shade>,
    ) -> std::vec::IntoIter<Range<usize>> {
        let viewport = Rect::of_size(self.size.as_vec2());
        let mut placed = shades
            .map(|shade| Some((shade, Placing { viewport, scissor: shade.region.unwrap_or(viewport) })))
            .peekable();
        if placed.peek().is_some() { self.gather(measured, placed, Destination::Screen) } else { Vec::new() }
            .into_iter()
    }

    /// Takes one of `calls` for each of its sprites.
    pub(super) fn fill_hole(
        &self,
        pass: &mut RenderPass,
        measured: &Measured,
        Filling { rect, depth, solids, glass }: &Filling,
        calls: &mut impl Iterator<Item = Range<usize>>,
    ) {
        let mut shade = |pass: &mut RenderPass, count| {
            let mut bound = Bound::default();
            calls.take(count).for_each(|calls| self.shade_within(pass, &mut bound, *rect, calls));
        };
        if let Some(depth) = *depth {
            self.clear_depth(pass, *rect, depth);
            shade(pass, solids.len());
        } else {
            scissor(pass, *rect);
            self.lay_horizon(pass);
            shade(pass, solids.len());
            self.sky(pass, measured.sky.rows());
            shade(pass, glass.len());
        }
    }

    /// In a part of the finished picture.
    pub(super) fn clear_depth(&self, pass: &mut RenderPass, rect: Rect, depth: f32) {
        let size = self.size.as_vec2();
        // The triangle lies at the far end of the viewport's range.
        pass.set_viewport(0.0, 0.0, size.x, size.y, depth, 1.0);
        scissor(pass, rect);
        pass.set_pipeline(&self.scene.pipelines.clear_depth);
        pass.draw(0..3, 0..1);
        pass.set_viewport(0.0, 0.0, size.x, size.y, 0.0, 1.0);
    }
}
