//! The saliency map of a frame or of an image.

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec2, Vec4};
use image::RgbaImage;
use sprightly_authoring::Projection;
use wgpu::{BindingResource, BindingType, BufferUsages};

use super::device::Stream;
use super::pipelines::{ITEM, layout, module, texture_type};
use super::targets::Target;
use super::{Gpu, GpuError, Renderer};
use crate::gpu::items;
use crate::techniques::Measured;
use crate::techniques::drawing;
use crate::work::{Term, Work};

/// Each entry point, with the level that it runs over and its depth in z.
const PASSES: [(&str, u32, u32); 7] = [
    ("count", 0, 1),
    ("features", 0, 1),
    ("reduce_fine", 1, 3),
    ("reduce_coarse", 4, 3),
    ("center_surround", 0, 1),
    ("combine", 0, 1),
    ("normalize_sum", 0, 1),
];
/// The mean error of the item buffer's meshes, in cells. The map compares nothing finer than eight.
const TOLERANCE: f32 = 0.5;
const FEATURES_BYTES: u64 = 12;
const PEAKS: usize = 6;
/// A cell reads the picture 16 times, and the pyramid 28 times at about a third of that cost.
const TAPS_PER_CELL: f64 = 26.0;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Settings {
    pub side: u32,
    pub image: f32,
    pub scene: f32,
    padding: u32,
    pub depth: Vec4,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Item {
    pub object: u32,
    pub motion: f32,
}

/// One place of a [`SaliencyMap`].
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct SaliencyCell {
    /// Of luminance, hue, depth, size and motion, each from 0 to 1.
    pub contrasts: [f32; 5],
    /// Their sum, from 0 to 1.
    pub saliency: f32,
    pub(super) item: u32,
}

/// A square map that is stretched over the whole picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SaliencyMap {
    /// Cells along a side.
    pub side: u32,
    /// Row by row.
    pub cells: Vec<SaliencyCell>,
}

impl SaliencyMap {
    /// The mean saliency of each visible sprite (equation 7). One that covers no cell has that of its place,
    /// and a chunk of the layer has none.
    pub fn of_sprites(&self, measured: &Measured) -> Vec<f32> {
        let mut sums = vec![(0.0, 0.0); measured.count() + 1];
        for cell in &self.cells {
            if let Some(sum) = sums.get_mut(cell.item as usize) {
                *sum = (sum.0 + cell.saliency, sum.1 + 1.0);
            }
        }
        let mean = |(visible, &(sum, count)): (&crate::measure::visible::Visible, &(f32, f32))| {
            let at = (visible.projected.outline.center() / measured.setting.view.size * self.side as f32)
                .as_uvec2()
                .min(UVec2::splat(self.side - 1));
            if count > 0.0 {
                sum / count
            } else {
                self.cells[(at.y * self.side + at.x) as usize].saliency * visible.seen
            }
        };
        measured.visible.iter().zip(&sums[1..]).map(mean).chain(measured.chunks().iter().map(|_| 0.0)).collect()
    }
}

/// Makes saliency maps of one size.
pub struct Saliency {
    gpu: Gpu,
    side: u32,
    layout: wgpu::BindGroupLayout,
    pipelines: [wgpu::ComputePipeline; PASSES.len()],
    item_buffer: Target,
    bilinear: wgpu::Sampler,
    settings: wgpu::Buffer,
    items: Stream,
    totals: Stream,
    pyramid: wgpu::Buffer,
    cells: wgpu::Buffer,
    readable: wgpu::Buffer,
}

impl Saliency {
    /// `side` is brought to a power of two from 64 to 512.
    pub fn new(gpu: &Gpu, side: u32) -> Self {
        let side = side.clamp(64, 512).next_power_of_two();
        let buffer = |ty| BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
        let storage = |read_only| buffer(wgpu::BufferBindingType::Storage { read_only });
        let types = [
            buffer(wgpu::BufferBindingType::Uniform),
            texture_type(wgpu::TextureSampleType::Float { filterable: true }),
            BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
            texture_type(wgpu::TextureSampleType::Uint),
            storage(true),
            storage(false),
            storage(false),
            storage(false),
        ];
        let (layout, module) =
            (layout(gpu, wgpu::ShaderStages::COMPUTE, &types), module(gpu, sprightly_shaders::SALIENCY));
        let cells_bytes = u64::from(side * side) * size_of::<SaliencyCell>() as u64;
        Self {
            gpu: gpu.clone(),
            side,
            pipelines: PASSES.map(|(entry, ..)| super::pipelines::compute(gpu, &module, entry, &[&layout])),
            layout,
            item_buffer: Target::new(gpu, UVec2::splat(side), ITEM, true),
            bilinear: gpu.sampler(wgpu::FilterMode::Linear),
            settings: gpu.buffer(size_of::<Settings>() as u64, BufferUsages::UNIFORM),
            items: Stream::new(gpu, BufferUsages::STORAGE),
            totals: Stream::new(gpu, BufferUsages::STORAGE),
            pyramid: gpu.buffer(u64::from(side * side / 3 * 4 + 4) * FEATURES_BYTES, BufferUsages::STORAGE),
            cells: gpu.buffer(cells_bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC),
            readable: gpu.buffer(cells_bytes, BufferUsages::MAP_READ),
        }
    }

    /// The work of [`of_frame`](Self::of_frame).
    pub fn work(&self, measured: &Measured) -> Work {
        let mut work = Work::default();
        for shade in items::item_shades(measured, UVec2::splat(self.side), TOLERANCE) {
            let geometry = &measured.sprite(shade.index).shape.geometry;
            work[Term::Call] += geometry.shares.iter().filter(|&&share| share >= shade.least_share).count() as f64;
            let cells = (self.side * self.side) as f32 / measured.setting.view.size.element_product();
            work += drawing::triangles(measured, shade.index, shade.quality, false, cells).work(0.0);
        }
        // Its passes are small, and take about half of what that of a frame does.
        (work[Term::Frame], work[Term::TextureTap]) =
            ((1 + PASSES.len()) as f64 / 2.0, TAPS_PER_CELL * f64::from(self.side * self.side));
        work
    }

    /// From the luminance and hue of an image.
    pub fn of_image(&mut self, image: &RgbaImage) -> Result<SaliencyMap, GpuError> {
        // Sixteen taps a cell see all of an image of this size.
        let reduced =
            image::imageops::resize(image, 4 * self.side, 4 * self.side, image::imageops::FilterType::Triangle);
        let picture = super::scene::upload_texture(&self.gpu, &[reduced.into()]);
        let encoder = self.gpu.device.create_command_encoder(&Default::default());
        self.run(encoder, &picture, Settings { image: 1.0, ..Settings::zeroed() }, &[Item::zeroed()])
    }

    /// From the renderer's last picture if `image`, and from this frame's depth, size and motion if `scene`.
    pub fn of_frame(
        &mut self,
        renderer: &mut Renderer,
        measured: &Measured,
        image: bool,
        scene: bool,
    ) -> Result<SaliencyMap, GpuError> {
        let camera = measured.setting.view.camera;
        // The view has no far plane, so depth is taken over the range that the sprites fill.
        let span = measured.visible.iter().fold(Vec2::new(f32::MAX, 0.0), |span, visible| {
            Vec2::new(span.x.min(visible.projected.nearest), span.y.max(visible.projected.farthest))
        });
        let (nearest, range) = (span.x.min(span.y), (span.y - span.x).max(1e-3 * span.y).max(f32::MIN_POSITIVE));
        let depth = match camera.projection {
            Projection::Orthographic { far, .. } => Vec4::new(far - nearest, camera.near - far, range, 0.0),
            Projection::Perspective { .. } => Vec4::new(camera.near, -nearest, 0.0, range),
        };
        let mut items = vec![Item::zeroed()];
        items.extend(
            (0..measured.visible.len())
                .map(|index| Item { object: measured.sprite(index).object.0, motion: measured.motion(index) }),
        );
        let fastest = items.iter().map(|item| item.motion).fold(1e-6 * range, f32::max);
        items.iter_mut().for_each(|item| item.motion /= fastest);

        let encoder = renderer.draw_items(measured, &self.item_buffer, TOLERANCE);
        self.run(
            encoder,
            renderer.picture(),
            Settings { image: image.into(), scene: scene.into(), depth, ..Settings::zeroed() },
            &items,
        )
    }

    fn run(
        &mut self,
        mut encoder: wgpu::CommandEncoder,
        picture: &wgpu::TextureView,
        settings: Settings,
        items: &[Item],
    ) -> Result<SaliencyMap, GpuError> {
        let gpu = &self.gpu;
        gpu.queue.write_buffer(&self.settings, 0, bytemuck::bytes_of(&Settings { side: self.side, ..settings }));
        self.items.write(gpu, items);
        self.totals
            .write(gpu, &vec![0_u32; PEAKS + 1 + items.iter().map(|item| item.object as usize).max().unwrap_or(0)]);
        let mut resources = vec![
            self.settings.as_entire_binding(),
            BindingResource::TextureView(picture),
            BindingResource::Sampler(&self.bilinear),
            BindingResource::TextureView(&self.item_buffer.color),
        ];
        resources.extend(
            [&self.items.buffer, &self.totals.buffer, &self.pyramid, &self.cells].map(wgpu::Buffer::as_entire_binding),
        );

        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_bind_group(0, &gpu.bind_group(&self.layout, resources), &[]);
        for (pipeline, (_, level, depth)) in self.pipelines.iter().zip(PASSES) {
            let groups = (self.side >> level).div_ceil(8);
            pass.set_pipeline(pipeline);
            pass.dispatch_workgroups(groups, groups, depth);
        }
        drop(pass);
        encoder.copy_buffer_to_buffer(&self.cells, 0, &self.readable, 0, None);
        gpu.queue.submit([encoder.finish()]);
        let cells = gpu.read_buffer(&self.readable, |bytes| {
            bytes.chunks(size_of::<SaliencyCell>()).map(bytemuck::pod_read_unaligned).collect()
        })?;
        Ok(SaliencyMap { side: self.side, cells })
    }
}
