//! Makes a sprite's new pixels with the rasteriser or the ray tracer, whichever the scene has.

use std::ops::Range;

use glam::Vec2;

use super::Renderer;
use super::calls::{Bound, changes};
use super::meshes::Destination;
use super::targets::confine;
use super::tracer::Tracer;
use super::triangle_culling::Placing;
use crate::cache::{ALIGNMENT, Slot};
use crate::math::Rect;
use crate::math::outline::Octagon;
use crate::techniques::Measured;
use crate::techniques::commands::Shade;

impl Renderer {
    /// Uploads all that these sprites need, and returns each one's calls.
    pub(super) fn gather<'a>(
        &mut self,
        measured: &Measured,
        shades: impl Iterator<Item = Option<(&'a Shade, Placing)>>,
        to: Destination,
    ) -> Vec<Range<usize>> {
        self.meshes.clear();
        self.tracer.iter_mut().for_each(Tracer::clear);
        let gather = |shade| match (shade, &mut self.tracer) {
            (None, _) => 0..0,
            (Some((shade, _)), Some(tracer)) => tracer.add(measured, shade),
            (Some((shade, placing)), None) => self.meshes.add(&self.scene, measured, shade, to, placing),
        };
        let calls = shades.map(gather).collect();
        self.meshes.cull_triangles(&self.scene, measured);
        self.meshes.upload(&self.scene, &measured.setting);
        self.tracer.iter_mut().for_each(|tracer| tracer.upload(measured));
        calls
    }

    pub(super) fn shade_in_slot(
        &self,
        pass: &mut wgpu::RenderPass,
        bound: &mut Bound,
        (slot, shade): &(Slot, Shade),
        band: Rect,
        calls: Range<usize>,
    ) {
        confine(pass, slot.corner, slot.size);
        if self.tracer.is_some() {
            scissor(pass, traced_rows(slot, shade).intersection(band));
        }
        self.shade(pass, bound, calls);
    }

    fn shade(&self, pass: &mut wgpu::RenderPass, bound: &mut Bound, calls: Range<usize>) {
        match &self.tracer {
            Some(tracer) => {
                tracer.encode(pass, calls);
                *bound = Bound::default();
            }
            None => self.meshes.encode(&self.scene, pass, bound, calls),
        }
    }

    /// The part of a rectangle of the target to keep to, so that rays go only where a sprite may be. `in_target` places a sample.
    pub(super) fn reach(&self, outline: Octagon, in_target: impl Fn(Vec2) -> Vec2, within: Rect) -> Rect {
        if self.tracer.is_none() {
            return within;
        }
        let outline = outline.grown(1.0);
        within.intersection(Rect::new(in_target(outline.top_left()), in_target(outline.bottom_right())).rounded_out())
    }

    pub(super) fn shade_within(
        &self,
        pass: &mut wgpu::RenderPass,
        bound: &mut Bound,
        within: Rect,
        calls: Range<usize>,
    ) {
        if !within.is_empty() {
            if changes(&mut bound.scissor, within) {
                scissor(pass, within);
            }
            self.shade(pass, bound, calls);
        }
    }
}

/// A part of an image is whole blocks of pixels, or their rays would be traced twice.
pub(super) fn traced_rows(slot: &Slot, shade: &Shade) -> Rect {
    let Some(part) = shade.part else { return slot.rect() };
    let (blocks, Rect { min, max }) = (part.of(slot.size.y.div_ceil(ALIGNMENT)), slot.rect());
    let [top, bottom] = [blocks.start, blocks.end].map(|block| max.y.min(min.y + (block * ALIGNMENT) as f32));
    Rect::new(min.with_y(top), max.with_y(bottom))
}

pub(super) fn scissor(pass: &mut wgpu::RenderPass, rect: Rect) {
    let rect = if rect.is_empty() { Rect::default() } else { rect };
    pass.set_scissor_rect(rect.min.x as u32, rect.min.y as u32, rect.size().x as u32, rect.size().y as u32);
}
