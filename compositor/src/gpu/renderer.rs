//! Carries out a frame's commands.

use std::sync::Arc;

use glam::UVec2;
use image::RgbaImage;
use wgpu::{BindingResource, BufferUsages, LoadOp, TextureUsages};

use super::calls::Bound;
use super::device::Stream;
use super::light_groups::LightGroups;
use super::meshes::{Destination, MeshBatch};
use super::pipelines::COLOR;
use super::shade_layer::ShadePass;
use super::shading::traced_rows;
use super::shadow_maps::MapArrays;
use super::targets::{Target, confine};
use super::timer::{PassTimes, Timer};
use super::tracer::Tracer;
use super::triangle_culling::Placing;
use super::{GpuError, GpuScene, uniforms};
use crate::cache::Slot;
use crate::schedule::compositor::samples_per_px;
use crate::techniques::Measured;
use crate::techniques::commands::{Commands, Shade};
use crate::techniques::whole_frame::{KeyFrame, WholeFrame};

pub(super) struct Page {
    pub target: Target,
    pub bind_group: wgpu::BindGroup,
}

/// The GPU's side of one [`Compositor`](crate::Compositor): its cache pages and its picture.
pub struct Renderer {
    pub(super) scene: Arc<GpuScene>,
    pub(super) meshes: MeshBatch,
    pub(super) tracer: Option<Tracer>,
    pub(super) size: UVec2,
    /// In samples.
    pub(super) screen: Target,
    /// In pixels, for a picture that is stretched from `screen`.
    pub(super) output: Target,
    pub(super) whole_frame: super::whole_frame::WholeFramePasses,
    /// It has been told to expect upscaled frames.
    pub(super) upscales: bool,
    pub(super) is_stretched: bool,
    pub(super) kept_sky: wgpu::Texture,
    pub(super) static_layer: Option<Page>,
    pub(super) pages: Vec<Page>,
    /// Made at load, and not yet in the cache.
    reserved: Vec<Page>,
    pub(super) sprite_vertices: Stream,
    pub(super) patch_vertices: Stream,
    pub(super) sprite_indices: Stream,
    screen_uniform: wgpu::Buffer,
    pub(super) screen_group: wgpu::BindGroup,
    picture_group: wgpu::BindGroup,
    pub(super) panorama_group: Option<wgpu::BindGroup>,
    pub(super) shadow_maps: MapArrays,
    pub(super) shade_pass: Option<ShadePass>,
    /// Bilinear, and nearest.
    pub(super) samplers: [wgpu::Sampler; 2],
    pub(super) timer: Option<Timer>,
    /// The last that read summaries of the layer's images back.
    summarising: Option<wgpu::SubmissionIndex>,
}

impl Renderer {
    /// A renderer for frames of this size in pixels.
    pub fn new(scene: Arc<GpuScene>, size: UVec2) -> Result<Self, GpuError> {
        let (gpu, pipelines) = (&scene.gpu, &scene.pipelines);
        let (samples, largest) = (size * samples_per_px(scene.sprites()), gpu.device.limits().max_texture_dimension_2d);
        if samples.max_element() > largest {
            return Err(GpuError::TooLarge(samples.max_element(), largest));
        }
        let samplers = [wgpu::FilterMode::Linear, wgpu::FilterMode::Nearest].map(|filter| gpu.sampler(filter));
        let written = if scene.traced.is_some() { TextureUsages::STORAGE_BINDING } else { TextureUsages::empty() };
        let screen = Target::with_usage(gpu, samples, COLOR, true, written);
        let screen_uniform = gpu.buffer(size_of::<uniforms::Screen>() as u64, BufferUsages::UNIFORM);
        let picture_group = |view| {
            gpu.bind_group(
                &pipelines.picture_layout,
                vec![BindingResource::TextureView(view), BindingResource::Sampler(&samplers[0])],
            )
        };
        let shadow_maps = MapArrays::new(gpu, scene.sprites().casters.as_ref());
        Ok(Self {
            meshes: MeshBatch::new(&scene, LightGroups::new(&scene, &shadow_maps)),
            shade_pass: ShadePass::new(&scene, &screen),
            shadow_maps,
            tracer: scene.traced.clone().map(|traced| Tracer::new(traced, &screen.color)),
            output: Target::new(gpu, size, COLOR, false),
            whole_frame: Default::default(),
            upscales: false,
            is_stretched: false,
            kept_sky: gpu.texture(samples, 1, COLOR, TextureUsages::COPY_SRC | TextureUsages::COPY_DST),
            static_layer: None,
            pages: Vec::new(),
            reserved: Vec::new(),
            sprite_vertices: Stream::new(gpu, BufferUsages::VERTEX),
            patch_vertices: Stream::new(gpu, BufferUsages::VERTEX),
            sprite_indices: Stream::new(gpu, BufferUsages::INDEX),
            screen_group: gpu.bind_group(&pipelines.screen_layout, vec![screen_uniform.as_entire_binding()]),
            picture_group: picture_group(&screen.color),
            panorama_group: scene
                .environment
                .as_ref()
                .and_then(|environment| environment.backdrop.as_ref())
                .map(picture_group),
            timer: None,
            summarising: None,
            size,
            screen,
            screen_uniform,
            samplers,
            scene,
        })
    }

    /// Has later frames timed by the GPU, if it offers timestamp queries.
    pub fn time_passes(&mut self) {
        self.timer = Timer::new(&self.scene.gpu);
    }

    pub(super) fn new_page(&self, size: UVec2) -> Page {
        let target = Target::new(&self.scene.gpu, size, COLOR, true);
        Page { bind_group: self.page_group(&target), target }
    }

    pub(super) fn page_group(&self, target: &Target) -> wgpu::BindGroup {
        let views = [&target.color].into_iter().chain(&target.depth).map(BindingResource::TextureView);
        let resources = views.chain(self.samplers.iter().map(BindingResource::Sampler)).collect();
        self.scene.gpu.bind_group(&self.scene.pipelines.page_layout, resources)
    }

    /// Renders the frame's new images into the cache.
    pub fn render(&mut self, measured: &Measured, commands: &Commands) {
        self.draw_shadow_maps(measured, commands);
        let (renders, parts, chunks) = (&commands.renders, &commands.parts, &commands.chunk_renders);
        let (gpu, [has_parts, has_renders]) = (self.scene.gpu.clone(), [parts, renders].map(|list| !list.is_empty()));
        // The parts come first, so that the ray tracer stages this frame only once.
        if let Some(moment) = commands.moment.as_ref().filter(|_| has_parts) {
            self.fill(moment, parts, commands, [true, !has_renders && chunks.is_empty()]);
        }
        if has_renders {
            self.fill(measured, renders, commands, [!has_parts, chunks.is_empty()]);
        }
        for &(slot, compression) in &commands.compressed {
            let page = self.pages[slot.page].target.color.texture();
            gpu.rework(page, slot.corner, slot.size, |texels| compression.apply(texels, slot.size));
        }
        if !chunks.is_empty() {
            self.write_screen(measured, commands);
            let mut encoder = self.open_pages(commands);
            self.fill_layer(&mut encoder, measured, chunks, [!has_parts && !has_renders, true]);
            self.summarising = Some(gpu.queue.submit([encoder.finish()]));
        }
    }

    fn write_screen(&self, measured: &Measured, commands: &Commands) {
        let window = match &commands.whole_frame {
            Some(WholeFrame::Key(KeyFrame { strip: Some(strip), .. })) => strip.window,
            _ => measured.culling.window,
        };
        let screen = uniforms::Screen::new(&measured.setting.view, measured.sky, commands.viewport, window);
        self.scene.gpu.queue.write_buffer(&self.screen_uniform, 0, bytemuck::bytes_of(&screen));
    }

    /// Makes the cache's first pages at load, as all other targets are.
    #[doc(hidden)]
    pub fn reserve_pages(&mut self, compositor: &crate::Compositor) {
        let (mut encoder, (count, side)) =
            (self.scene.gpu.device.create_command_encoder(&Default::default()), compositor.first_pages());
        self.reserved = (0..count).map(|_| self.clear_page(&mut encoder, UVec2::splat(side))).collect();
        self.submit(&mut encoder);
    }

    pub(super) fn clear_page(&self, encoder: &mut wgpu::CommandEncoder, size: UVec2) -> Page {
        let page = self.new_page(size);
        // Or it would be cleared when it is first used.
        page.target.pass(encoder, LoadOp::Clear(wgpu::Color::TRANSPARENT), None);
        page
    }

    fn open_pages(&mut self, commands: &Commands) -> wgpu::CommandEncoder {
        let mut encoder = self.scene.gpu.device.create_command_encoder(&Default::default());
        while self.pages.len() < commands.pages {
            let page =
                self.reserved.pop().unwrap_or_else(|| self.clear_page(&mut encoder, UVec2::splat(commands.page_side)));
            self.pages.push(page);
        }
        encoder
    }

    /// One pass for each page. `ends` says whether these are the frame's first renders, and its last.
    fn fill(&mut self, measured: &Measured, renders: &[(Slot, Shade)], commands: &Commands, ends: [bool; 2]) {
        let mut encoder = self.open_pages(commands);
        let calls = self.gather(
            measured,
            renders.iter().map(|(slot, shade)| Some((shade, Placing::whole(slot.rect())))),
            Destination::Cache,
        );
        let (scene, gathered) = (&self.scene, renders.iter().zip(calls).collect::<Vec<_>>());

        let (first_page, last_page) = (renders[0].0.page, renders[renders.len() - 1].0.page);
        for on_page in gathered.chunk_by(|a, b| a.0.0.page == b.0.0.page) {
            let page = on_page[0].0.0.page;
            let (first, last) = (ends[0] && page == first_page, ends[1] && page == last_page);
            for band in self.bands(on_page.iter().map(|((slot, shade), _)| traced_rows(slot, shade))) {
                let (first, last) = (first && band.is_first, last && band.is_last);
                let stamps = self.timer.as_mut().and_then(|timer| timer.stamps(0, first, last));
                let mut pass = self.pages[page].target.pass(&mut encoder, LoadOp::Load, stamps);
                // Only the slots are cleared: a whole page costs more than most sprites do.
                pass.set_pipeline(&scene.pipelines.clear);
                let is_begun = |shade: &Shade| band.is_first && shade.part.is_none_or(|part| part.0 == 0);
                for ((slot, _), _) in on_page.iter().filter(|((_, shade), _)| is_begun(shade)) {
                    confine(&mut pass, slot.corner, slot.size);
                    pass.draw(0..3, 0..1);
                }
                let mut bound = Bound::default();
                for (render, calls) in on_page {
                    self.shade_in_slot(&mut pass, &mut bound, render, band.rect, calls.clone());
                }
                drop(pass);
                self.end_band(&mut encoder);
            }
        }
        scene.gpu.queue.submit([encoder.finish()]);
    }

    /// Makes the picture from cached images and from what is drawn straight to the screen.
    pub fn composite(&mut self, measured: &Measured, commands: &Commands) {
        if commands.keeps_picture {
            return;
        }
        let gpu = self.scene.gpu.clone();
        self.write_screen(measured, commands);
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        match (&mut self.tracer, &commands.trace) {
            _ if matches!(commands.whole_frame, Some(WholeFrame::Extrapolate(_))) => {}
            (Some(tracer), Some(trace)) => tracer.trace(measured, trace, commands.viewport),
            _ => self.take_steps(&mut encoder, measured, commands),
        }
        let is_resolved = self.finish_whole_frame(&mut encoder, measured, commands);
        self.is_stretched = is_resolved || commands.viewport != self.size || measured.setting.view.px_per_sample < 1.0;
        if self.is_stretched && !is_resolved {
            self.stretch(&mut encoder);
        }
        gpu.queue.submit([encoder.finish()]);
    }

    /// Sends what has been encoded so far, as is needed before the meshes' buffers are written again.
    pub(super) fn submit(&self, encoder: &mut wgpu::CommandEncoder) {
        let next = self.scene.gpu.device.create_command_encoder(&Default::default());
        self.scene.gpu.queue.submit([std::mem::replace(encoder, next).finish()]);
    }

    pub(super) fn stretch(&mut self, encoder: &mut wgpu::CommandEncoder) {
        let mut pass = self.output.pass(encoder, LoadOp::Load, None);
        pass.set_pipeline(&self.scene.pipelines.stretch);
        pass.set_bind_group(0, &self.screen_group, &[]);
        pass.set_bind_group(1, &self.picture_group, &[]);
        pass.draw(0..3, 0..1);
    }

    /// Waits only for what the next frame needs in order to be measured.
    #[doc(hidden)]
    pub fn finish_summaries(&mut self) -> Result<(), GpuError> {
        self.summarising.take().map_or(Ok(()), |submission| self.scene.gpu.wait_for(Some(submission)))
    }

    /// Waits until the frame is finished.
    pub fn finish(&self) -> Result<(), GpuError> {
        self.scene.gpu.wait()
    }

    /// The GPU's times for the finished frame, after [`time_passes`](Self::time_passes).
    pub fn pass_times(&mut self) -> Result<Option<PassTimes>, GpuError> {
        self.timer.as_mut().map_or(Ok(None), |timer| timer.read(&self.scene.gpu))
    }

    /// The last picture: sRGB values in an `Rgba8Unorm` texture.
    pub fn picture(&self) -> &wgpu::TextureView {
        if self.is_stretched { &self.output.color } else { &self.screen.color }
    }

    /// The cache's pages, in the same form but premultiplied.
    pub fn pages(&self) -> impl Iterator<Item = &wgpu::TextureView> {
        self.pages.iter().map(|page| &page.target.color)
    }

    /// Reads the last picture back.
    pub fn read(&self) -> Result<RgbaImage, GpuError> {
        self.scene.gpu.read_picture(self.picture().texture())
    }
}
