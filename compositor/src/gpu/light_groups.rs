//! Binds the shadow maps and the environment, as each kind of receiver needs them.

use bytemuck::Zeroable;
use glam::UVec2;
use sprightly_authoring::limits;
use wgpu::{BindGroup, BindingResource, BindingType, BufferUsages, SamplerBindingType, TextureUsages};

use super::pipelines::{COLOR, texture_type};
use super::shadow_maps::MapArrays;
use super::uniforms::ShadowMap;
use super::{Gpu, GpuScene};
use crate::techniques::shadows::Held;

const MOST_MAPS: usize = 6 * limits::LIGHTS;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Receiver {
    /// It takes no other shadows: an image of the scenery's layer.
    OfStillCasters,
    Still,
    Moving,
    /// It also takes the shadows of a key frame's overlay.
    Overlay,
    /// One with a per-object shadow, from a light with wide maps or with faces. It shadows itself by the overlay's copies of those.
    WideCaster,
    FaceCaster,
    /// A key frame with no overlay, under other lights.
    Relit,
}

pub(super) struct LightGroups {
    /// For receivers that stand still, for those that move, and for the casters of per-object shadows.
    uniforms: [wgpu::Buffer; 3],
    groups: [BindGroup; 7],
}

pub(super) fn layout(gpu: &Gpu) -> wgpu::BindGroupLayout {
    let uniform =
        BindingType::Buffer { ty: wgpu::BufferBindingType::Uniform, has_dynamic_offset: false, min_binding_size: None };
    let (sample_type, view_dimension) = (wgpu::TextureSampleType::Depth, wgpu::TextureViewDimension::D2Array);
    let maps = BindingType::Texture { sample_type, view_dimension, multisampled: false };
    let [nearer, smooth] = [SamplerBindingType::Comparison, SamplerBindingType::Filtering].map(BindingType::Sampler);
    let reflections = texture_type(wgpu::TextureSampleType::Float { filterable: true });
    let entry = |(ty, binding)| {
        // Light at the vertices has reflections, but no shadows.
        let visibility = if binding < 6 { wgpu::ShaderStages::FRAGMENT } else { wgpu::ShaderStages::VERTEX_FRAGMENT };
        wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
    };
    let entries: Vec<_> =
        [uniform, maps, maps, maps, maps, nearer, reflections, smooth].into_iter().zip(0..).map(entry).collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

/// As `ShadowMaps` in the shader.
fn contents(main_light: Option<usize>, maps: &[ShadowMap]) -> Vec<u8> {
    let main_light = [main_light.map_or(u32::MAX, |light| light as u32); 4];
    [bytemuck::bytes_of(&main_light), bytemuck::cast_slice(maps)].concat()
}

impl LightGroups {
    pub fn new(scene: &GpuScene, maps: &MapArrays) -> Option<Self> {
        let (gpu, layout) = (&scene.gpu, scene.pipelines.light_layout.as_ref()?);
        let uniforms = [(); 3]
            .map(|()| gpu.filled_buffer(&contents(None, &[ShadowMap::zeroed(); MOST_MAPS]), BufferUsages::UNIFORM));
        let [nearer, smooth] = [Some(wgpu::CompareFunction::GreaterEqual), None].map(|compare| {
            let (mag_filter, min_filter) = (wgpu::FilterMode::Linear, wgpu::FilterMode::Linear);
            let mipmap_filter = if compare.is_none() { wgpu::MipmapFilterMode::Linear } else { Default::default() };
            gpu.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter,
                min_filter,
                mipmap_filter,
                compare,
                ..Default::default()
            })
        });
        let none =
            || gpu.texture(UVec2::ONE, 1, COLOR, TextureUsages::TEXTURE_BINDING).create_view(&Default::default());
        let reflections = scene.environment.as_ref().map_or_else(none, |environment| environment.reflections.clone());
        let MapArrays { still, all, overlaid, .. } = maps;
        let [wide, faces] = [[&overlaid[0], &all[1]], [&all[0], &overlaid[1]]].map(|pair| pair.map(Clone::clone));
        // A shade layer holds what the first maps take of the light that the second ones leave.
        let groups = [
            (0, still, still),
            (0, all, still),
            (1, all, still),
            (0, overlaid, all),
            (2, &wide, all),
            (2, &faces, all),
            (0, all, all),
        ]
        .map(|(uniform, read, under)| {
            let arrays = read.iter().chain(under).map(|array| BindingResource::TextureView(&array.whole));
            let rest = [
                BindingResource::Sampler(&nearer),
                BindingResource::TextureView(&reflections),
                BindingResource::Sampler(&smooth),
            ];
            gpu.bind_group(
                layout,
                [uniforms[uniform].as_entire_binding()].into_iter().chain(arrays).chain(rest).collect(),
            )
        });
        Some(Self { uniforms, groups })
    }

    pub fn write(&self, gpu: &Gpu, held: &[Option<Held>], main_light: Option<usize>) {
        for (buffer, (moves, main_light)) in
            self.uniforms.iter().zip([(false, main_light), (true, main_light), (true, None)])
        {
            let maps: Vec<_> = held.iter().map(|held| ShadowMap::new(held, moves)).collect();
            gpu.queue.write_buffer(buffer, 0, &contents(main_light, &maps));
        }
    }

    pub fn of(&self, receiver: Receiver) -> &BindGroup {
        &self.groups[receiver as usize]
    }
}
