//! Renders the layer's new images, and reads a summary of each back.

use std::ops::Range;

use glam::UVec2;
use wgpu::{BindingResource, BufferUsages, CommandEncoder, LoadOp, RenderPass};

use super::Renderer;
use super::calls::Bound;
use super::meshes::Destination;
use super::shading::scissor;
use super::targets::confine;
use super::triangle_culling::Placing;
use crate::math::Rect;
use crate::techniques::Measured;
use crate::techniques::layer::{Block, ChunkRender};

/// As in the shader.
const WORKGROUP: u32 = 32;

impl Renderer {
    /// `ends` says whether these are the frame's first renders, and its last.
    pub(super) fn fill_layer(
        &mut self,
        encoder: &mut CommandEncoder,
        measured: &Measured,
        renders: &[ChunkRender],
        ends: [bool; 2],
    ) {
        let shades = renders.iter().flat_map(|render| {
            let placing = Placing { viewport: render.viewport, scissor: render.image.slot.rect() };
            render.shades.iter().map(move |shade| Some((shade, placing)))
        });
        let mut calls = self.gather(measured, shades, Destination::Cache).into_iter();
        let mut unsorted = calls.as_slice().iter();
        renders.iter().for_each(|render| self.meshes.sort_from_front(unsorted.by_ref().take(render.shades.len())));
        let pages: Vec<_> = renders.chunk_by(|a, b| a.image.slot.page == b.image.slot.page).collect();
        for (place, on_page) in pages.iter().enumerate() {
            let reaches = on_page.iter().flat_map(|render| self.reaches(measured, render));
            let draws: Vec<_> = reaches.zip(&mut calls).collect();
            for band in self.bands(draws.iter().map(|draw| draw.0)) {
                let first = ends[0] && place == 0 && band.is_first;
                let last = ends[1] && place + 1 == pages.len() && band.is_last;
                let stamps = self.timer.as_mut().and_then(|timer| timer.stamps(0, first, last));
                let mut pass = self.pages[on_page[0].image.slot.page].target.pass(encoder, LoadOp::Load, stamps);
                let mut draws = draws.iter().cloned();
                for render in *on_page {
                    self.render_chunks(&mut pass, render, band.rect, draws.by_ref().take(render.shades.len()));
                }
                drop(pass);
                self.end_band(encoder);
            }
        }
        pages.into_iter().for_each(|on_page| self.summarise(encoder, on_page));
    }

    /// In the page, for each of its sprites.
    fn reaches(&self, measured: &Measured, render: &ChunkRender) -> impl Iterator<Item = Rect> {
        let slot = render.image.slot;
        let in_page = move |at| slot.corner.as_vec2() + (at - render.image.origin) / render.image.texel;
        let outlines = render.shades.iter().map(|shade| measured.visible[shade.index].projected.outline);
        outlines.map(move |outline| self.reach(outline, in_page, slot.rect()))
    }

    fn render_chunks(
        &self,
        pass: &mut RenderPass,
        render: &ChunkRender,
        band: Rect,
        draws: impl Iterator<Item = (Rect, Range<usize>)>,
    ) {
        let (slot, viewport) = (render.image.slot, render.viewport);
        confine(pass, slot.corner, slot.size);
        scissor(pass, slot.rect().intersection(band));
        self.lay_horizon(pass);

        pass.set_viewport(viewport.min.x, viewport.min.y, viewport.size().x, viewport.size().y, 0.0, 1.0);
        let mut bound = Bound::default();
        draws.for_each(|(reach, calls)| self.shade_within(pass, &mut bound, reach.intersection(band), calls));
        scissor(pass, slot.rect().intersection(band));
        self.wider_sky(pass, &render.sky_rows);
    }

    /// For images on one page. Each gets its summary when the device is next waited for.
    fn summarise(&self, encoder: &mut CommandEncoder, renders: &[ChunkRender]) {
        let (images, mut places): (Vec<_>, _) =
            (renders.iter().map(|render| render.image.clone()).collect(), Vec::new());
        for image in &images {
            let (count, size) = (image.blocks(), image.block_size());
            for block in (0..count.y).flat_map(|y| (0..count.x).map(move |x| UVec2::new(x, y))) {
                let corner = image.slot.corner + image.block_corner(block);
                places.push([corner.x, corner.y, size.x, size.y]);
            }
        }
        let (gpu, target) = (&self.scene.gpu, &self.pages[images[0].slot.page].target);
        let blocks = self.dispatch_summary(encoder, target, &places);
        let readable = gpu.buffer(blocks.size(), BufferUsages::MAP_READ);
        encoder.copy_buffer_to_buffer(&blocks, 0, &readable, 0, None);
        encoder.map_buffer_on_submit(&readable.clone(), wgpu::MapMode::Read, .., move |mapped| {
            // The wait reports a failure, and an image with no summary is only never reused.
            let Some(bytes) = mapped.ok().and_then(|()| readable.get_mapped_range(..).ok()) else { return };
            let mut blocks = bytes.chunks_exact(size_of::<Block>()).map(bytemuck::pod_read_unaligned);
            for image in images {
                image.summarise(blocks.by_ref().take(image.blocks().element_product() as usize).collect());
            }
        });
    }

    pub(super) fn dispatch_summary(
        &self,
        encoder: &mut CommandEncoder,
        page: &super::targets::Target,
        places: &[[u32; 4]],
    ) -> wgpu::Buffer {
        let (gpu, pipelines) = (&self.scene.gpu, &self.scene.pipelines);
        let blocks =
            gpu.buffer((places.len() * size_of::<Block>()) as u64, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        let listed = gpu.filled_buffer(places, BufferUsages::STORAGE);
        let views = [&page.color].into_iter().chain(&page.depth).map(BindingResource::TextureView);
        let resources = views.chain([&listed, &blocks].map(wgpu::Buffer::as_entire_binding)).collect();
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipelines.summary);
        pass.set_bind_group(0, &gpu.bind_group(&pipelines.summary_layout, resources), &[]);
        pass.dispatch_workgroups((places.len() as u32).div_ceil(WORKGROUP), 1, 1);
        blocks
    }
}
