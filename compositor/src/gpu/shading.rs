//! Makes a sprite's new pixels with the rasteriser or the ray tracer, whichever the scene has.

use std::ops::Range;

use glam::{UVec2, Vec2};

use super::Renderer;
use super::calls::Bound;
use super::meshes::Destination;
use super::targets::confine;
use super::tracer::Tracer;
use crate::cache::{ALIGNMENT, Slot};
use crate::commands::Shade;
use crate::drape::Drape;
use crate::measure::Measured;

impl Renderer {
    /// Uploads all that these sprites need, and returns each one's calls.
    pub(super) fn gather<'a>(
        &mut self,
        measured: &Measured,
        shades: impl Iterator<Item = Option<(&'a Shade, Option<&'a Drape>)>>,
        to: Destination,
    ) -> Vec<Range<usize>> {
        self.meshes.clear();
        self.tracer.iter_mut().for_each(Tracer::clear);
        let gather = |shade| match (shade, &mut self.tracer) {
            (None, _) => 0..0,
            (Some((shade, Some(drape))), _) => self.meshes.add_draped(&self.scene, measured, shade, drape),
            (Some((shade, None)), Some(tracer)) => tracer.add(measured, shade),
            (Some((shade, None)), None) => self.meshes.add(&self.scene, measured, shade, to),
        };
        let calls = shades.map(gather).collect();
        self.meshes.upload(&self.scene, &measured.setting);
        self.tracer.iter_mut().for_each(|tracer| tracer.upload(measured));
        calls
    }

    pub(super) fn shade_in_slot(
        &self,
        pass: &mut wgpu::RenderPass,
        bound: &mut Bound,
        slot: &Slot,
        shade: &Shade,
        calls: Range<usize>,
    ) {
        confine(pass, slot.corner, slot.size);
        if let (Some(part), Some(_)) = (shade.part, &self.tracer) {
            // Whole blocks of pixels, or their rays would be traced twice.
            let blocks = part.of(slot.size.y.div_ceil(ALIGNMENT));
            let [top, bottom] = [blocks.start, blocks.end].map(|block| (block * ALIGNMENT).min(slot.size.y));
            pass.set_scissor_rect(slot.corner.x, slot.corner.y + top, slot.size.x, bottom - top);
        }
        self.shade(pass, bound, calls);
    }

    fn shade(&self, pass: &mut wgpu::RenderPass, bound: &mut Bound, calls: Range<usize>) {
        match &self.tracer {
            Some(tracer) => {
                tracer.encode(pass, calls);
                *bound = Bound::default();
            }
            None => self.meshes.encode(&self.scene, pass, bound, calls, None),
        }
    }

    /// Rays are sent only where the sprite may be.
    pub(super) fn shade_on_screen(
        &self,
        pass: &mut wgpu::RenderPass,
        bound: &mut Bound,
        measured: &Measured,
        shade: &Shade,
        calls: Range<usize>,
    ) {
        if self.tracer.is_none() {
            return self.shade(pass, bound, calls);
        }
        let (outline, size) = (measured.visible[shade.index].sighting.outline.grown(1.0), measured.setting.view.size);
        let [first, end] =
            [outline.top_left().floor(), outline.bottom_right().ceil()].map(|at| at.clamp(Vec2::ZERO, size).as_uvec2());
        let scissor = |pass: &mut wgpu::RenderPass, first: UVec2, size: UVec2| {
            pass.set_scissor_rect(first.x, first.y, size.x, size.y)
        };
        scissor(pass, first, end.saturating_sub(first));
        self.shade(pass, bound, calls);
        scissor(pass, UVec2::ZERO, size.as_uvec2());
    }
}
