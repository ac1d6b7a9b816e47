//! The passes of temporal upscaling.

use glam::{UVec2, Vec2, Vec4};
use wgpu::{BindingResource, BufferUsages, CommandEncoder, LoadOp, RenderPipeline, TextureView};

use super::Renderer;
use super::device::Stream;
use super::pipelines::{COLOR, Recipe, layout, module, texture_type};
use super::targets::Target;
use super::uniforms::pair;
use crate::math::view::View;
use crate::techniques::whole_frame::Upscaling;

/// What a pass needs, as in `temporal.wgsl`.
type Arguments = [Vec4; 6];

pub(super) struct Upscaler {
    prepared: Target,
    history: Target,
    layout: wgpu::BindGroupLayout,
    /// For `prepare` and `accumulate`.
    pipelines: [RenderPipeline; 2],
    arguments: Stream,
}

impl Upscaler {
    pub fn new(renderer: &Renderer, cells: UVec2) -> Self {
        let (gpu, prepared) = (&renderer.scene.gpu, super::motion::FORMAT);
        let [colors, words] =
            [wgpu::TextureSampleType::Float { filterable: true }, wgpu::TextureSampleType::Uint].map(texture_type);
        let [bilinear, nearest] = [wgpu::SamplerBindingType::Filtering, wgpu::SamplerBindingType::NonFiltering]
            .map(wgpu::BindingType::Sampler);
        let layout = layout(gpu, wgpu::ShaderStages::FRAGMENT, &[colors, words, colors, bilinear, nearest]);
        let attributes = wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Float32x4, 5 => Float32x4];
        let (module, instances) =
            (module(gpu, sprightly_shaders::TEMPORAL), Some((size_of::<Arguments>(), &attributes[..])));
        let pipeline = |(entry, format)| {
            Recipe { instances, format: Some(format), ..Recipe::new(&module, ["cover", entry], &[&layout]) }.build(gpu)
        };
        Self {
            prepared: Target::new(gpu, cells, prepared, false),
            history: Target::new(gpu, renderer.size, COLOR, false),
            pipelines: [("prepare", prepared), ("accumulate", COLOR)].map(pipeline),
            arguments: Stream::new(gpu, BufferUsages::VERTEX),
            layout,
        }
    }

    /// Adds the screen to the last picture, in `output`.
    pub fn upscale(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        (view, viewport): (&View, UVec2),
        motion: &TextureView,
        upscaling: &Upscaling,
    ) {
        std::mem::swap(&mut self.history, &mut renderer.output);
        let (gpu, viewport, pixels) = (&renderer.scene.gpu, viewport.as_vec2(), renderer.size.as_vec2());
        let (source, last) =
            (pair(Vec2::splat(upscaling.scale), -upscaling.jitter / view.size), (viewport - 0.5) / view.size);
        let rows = upscaling.last_from_now.unwrap_or_default().transpose();
        let cells = pair(Vec2::ZERO, self.prepared.size().as_vec2());
        let least = Vec4::X * f32::from(upscaling.last_from_now.is_none());
        let texels = pair(view.size.recip(), last);
        let arguments: [Arguments; 2] = [
            [source, rows.x_axis, rows.y_axis, rows.w_axis, texels, cells.with_x(1.0 - view.eye.w)],
            [
                source,
                pair(view.size, Vec2::splat(view.px_per_sample / upscaling.scale)),
                pair(last, pixels),
                least,
                Vec4::ZERO,
                cells,
            ],
        ];
        self.arguments.write(gpu, &arguments);
        let passes = [(motion, &self.prepared), (&self.prepared.color, &renderer.output)];
        for (place, (cells, target)) in passes.into_iter().enumerate() {
            let views = [&renderer.screen.color, cells, &self.history.color].map(BindingResource::TextureView);
            let resources = views.into_iter().chain(renderer.samplers.iter().map(BindingResource::Sampler));
            let mut pass = target.pass(encoder, LoadOp::Load, None);
            pass.set_pipeline(&self.pipelines[place]);
            pass.set_bind_group(0, &gpu.bind_group(&self.layout, resources.collect()), &[]);
            pass.set_vertex_buffer(0, self.arguments.buffer.slice((place * size_of::<Arguments>()) as u64..));
            pass.draw(0..3, 0..1);
        }
    }
}
