//! The ray tracer: whole frames and parts of them as compute passes, and sprites as draw calls.

pub(super) mod geometry;
pub(super) mod hierarchy;
pub(super) mod staging;

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use geometry::Geometry;
use glam::{UVec2, Vec2, Vec3};
use sprightly_regulator::Dimension;
use staging::{Camera, Staged};
use wgpu::{BindingResource, BindingType, BufferUsages, ShaderStages};

use super::device::Stream;
use super::pipelines::{COLOR, compute, layout, module, traced_sprite};
use super::uniforms::Frame;
use super::{Gpu, GpuError};
use crate::cache::projection::Setting;
use crate::sprites::SpriteSet;
use crate::techniques::Measured;
use crate::techniques::commands::{Shade, Trace};
use crate::techniques::modulation::Blocks;

/// From the eye. A driver's watchdog resets a GPU whose submission takes about two seconds.
pub(super) const RAYS_IN_A_SUBMISSION: u32 = 1 << 18;

/// What all tracers of one scene share.
pub(super) struct TracedScene {
    gpu: Gpu,
    geometry: Geometry,
    sampler: wgpu::Sampler,
    layout: wgpu::BindGroupLayout,
    picture_layout: wgpu::BindGroupLayout,
    whole: wgpu::ComputePipeline,
    sprite: wgpu::RenderPipeline,
}

impl TracedScene {
    pub fn new(gpu: &Gpu, set: &SpriteSet) -> Result<Self, GpuError> {
        let geometry = Geometry::new(gpu, set)?;
        let buffer = |ty, has_dynamic_offset| BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None };
        let mut types = [false, true].map(|dynamic| buffer(wgpu::BufferBindingType::Uniform, dynamic)).to_vec();
        types.extend([buffer(wgpu::BufferBindingType::Storage { read_only: true }, false); 6]);
        types.extend([
            BindingType::Texture {
                sample_type: wgpu::TextureSampleType::Float { filterable: true },
                view_dimension: wgpu::TextureViewDimension::D2Array,
                multisampled: false,
            },
            BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
        ]);
        let picture = BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::WriteOnly,
            format: COLOR,
            view_dimension: wgpu::TextureViewDimension::D2,
        };
        let picture_layout = layout(gpu, ShaderStages::COMPUTE, &[picture]);
        let (layout, module) = (
            layout(gpu, ShaderStages::COMPUTE | ShaderStages::FRAGMENT, &types),
            module(gpu, sprightly_shaders::TRACE),
        );
        let sampler = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: wgpu::AddressMode::Repeat,
            address_mode_v: wgpu::AddressMode::Repeat,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        });
        let (whole, sprite) =
            (compute(gpu, &module, "whole", &[&layout, &picture_layout]), traced_sprite(gpu, &module, &layout));
        Ok(Self { gpu: gpu.clone(), geometry, sampler, layout, picture_layout, whole, sprite })
    }
}

/// Padded to the largest alignment that a device may ask of a dynamic offset.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Job {
    pub corner: Vec2,
    pub span: Vec2,
    pub first: UVec2,
    pub stride: UVec2,
    pub end: UVec2,
    pub subject: [u32; 2],
    pub level: u32,
    padding: [[u32; 17]; 3],
}

/// One renderer's rays. Jobs are gathered first, so that they go up in one write.
pub(super) struct Tracer {
    scene: Arc<TracedScene>,
    frame: wgpu::Buffer,
    camera: wgpu::Buffer,
    job_stream: Stream,
    top: Stream,
    instances: Stream,
    picture: wgpu::BindGroup,
    bind_group: Option<wgpu::BindGroup>,
    staged: Option<(Arc<Setting>, Staged)>,
    /// What is staged has gone to the GPU.
    is_sent: bool,
    jobs: Vec<Job>,
}

impl Tracer {
    pub fn new(scene: Arc<TracedScene>, picture: &wgpu::TextureView) -> Self {
        let gpu = &scene.gpu;
        Self {
            frame: gpu.buffer(size_of::<Frame>() as u64, BufferUsages::UNIFORM),
            camera: gpu.buffer(size_of::<Camera>() as u64, BufferUsages::STORAGE),
            job_stream: Stream::new(gpu, BufferUsages::UNIFORM),
            top: Stream::new(gpu, BufferUsages::STORAGE),
            instances: Stream::new(gpu, BufferUsages::STORAGE),
            picture: gpu.bind_group(&scene.picture_layout, vec![BindingResource::TextureView(picture)]),
            bind_group: None,
            staged: None,
            is_sent: false,
            jobs: Vec::new(),
            scene,
        }
    }

    pub fn clear(&mut self) {
        self.jobs.clear();
    }

    fn stage(&mut self, measured: &Measured) -> &mut Staged {
        self.staged.take_if(|staged| !Arc::ptr_eq(&staged.0, &measured.setting));
        self.is_sent &= self.staged.is_some();
        let make = || (measured.setting.clone(), Staged::new(&self.scene.gpu, &self.scene.geometry, measured));
        &mut self.staged.get_or_insert_with(make).1
    }

    /// Gathers a sprite's job, and returns which it is.
    pub fn add(&mut self, measured: &Measured, shade: &Shade) -> Range<usize> {
        let (subject, screen_from_clip) = (
            self.stage(measured).ranges[measured.visible[shade.index].id.0 as usize],
            shade.clip_from_screen.inverse(),
        );
        self.jobs.push(Job {
            corner: screen_from_clip.transform_point3(Vec3::ZERO).truncate(),
            span: screen_from_clip.transform_vector3(Vec3::ONE).truncate(),
            subject,
            level: shade.quality.level(Dimension::Shading).into(),
            ..Job::zeroed()
        });
        self.jobs.len() - 1..self.jobs.len()
    }

    pub fn upload(&mut self, measured: &Measured) {
        self.stage(measured);
        let (scene, Some((_, staged))) = (&self.scene, &self.staged) else { return };
        let gpu = &scene.gpu;
        let mut grew = self.job_stream.write(gpu, &self.jobs);
        if !std::mem::replace(&mut self.is_sent, true) {
            gpu.queue.write_buffer(&self.frame, 0, bytemuck::bytes_of(&Frame::new(&measured.setting)));
            gpu.queue.write_buffer(&self.camera, 0, bytemuck::bytes_of(&Camera::new(measured, staged.top.len())));
            grew |= self.top.write(gpu, &staged.top) | self.instances.write(gpu, &staged.instances);
        }
        if grew || self.bind_group.is_none() {
            let mut resources = vec![self.frame.as_entire_binding(), self.job_stream.one::<Job>()];
            let storage =
                [&self.camera, &self.top.buffer, &self.instances.buffer].into_iter().chain(&scene.geometry.buffers);
            resources.extend(storage.map(wgpu::Buffer::as_entire_binding));
            resources
                .extend([BindingResource::TextureView(&scene.geometry.maps), BindingResource::Sampler(&scene.sampler)]);
            self.bind_group = Some(gpu.bind_group(&scene.layout, resources));
        }
    }

    /// Each job covers the pass's viewport, as far as its scissor lets it.
    pub fn encode(&self, pass: &mut wgpu::RenderPass, jobs: Range<usize>) {
        pass.set_pipeline(&self.scene.sprite);
        for job in jobs {
            pass.set_bind_group(0, self.bind_group.as_ref(), &[(job * size_of::<Job>()) as u32]);
            pass.draw(0..3, 0..1);
        }
    }

    /// Traces blocks of a picture of `viewport` pixels. The rest of it stays as it was.
    pub fn trace(&mut self, measured: &Measured, trace: &Trace, viewport: UVec2) {
        let staged = self.stage(measured);
        for (visible, &level) in measured.visible.iter().zip(&trace.levels) {
            let [first, end] = staged.ranges[visible.id.0 as usize];
            staged.instances[first as usize..end as usize]
                .iter_mut()
                .for_each(|instance| instance.level = level.into());
        }
        let span = trace.window.size() / viewport.as_vec2();
        let job = |&Blocks { first, stride, end }: &Blocks| Job {
            corner: span / 2.0 + trace.window.min,
            span,
            first,
            stride,
            end,
            ..Job::zeroed()
        };
        let bands: Vec<_> = trace.blocks.iter().flat_map(|blocks| blocks.bands(RAYS_IN_A_SUBMISSION)).collect();
        (self.jobs, self.is_sent) = (bands.iter().map(job).collect(), false);
        self.upload(measured);
        // The levels are this picture's alone.
        self.staged = None;

        for (index, band) in bands.iter().enumerate() {
            let (mut encoder, count) =
                (self.scene.gpu.device.create_command_encoder(&Default::default()), band.count());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.scene.whole);
            pass.set_bind_group(1, &self.picture, &[]);
            pass.set_bind_group(0, self.bind_group.as_ref(), &[(index * size_of::<Job>()) as u32]);
            pass.dispatch_workgroups(count.x.div_ceil(4), count.y, 1);
            drop(pass);
            self.scene.gpu.queue.submit([encoder.finish()]);
        }
    }
}
