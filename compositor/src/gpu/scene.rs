//! A scene's meshes and materials on the GPU.

use std::collections::HashMap;
use std::sync::Arc;

use sprightly_authoring::{Map, Wrap};
use wgpu::{BindingResource, BufferUsages};

use super::environment::GpuEnvironment;
use super::lighting::SteadyLighting;
use super::pipelines::{COLOR, Pipelines};
use super::shelves::{self, GpuMesh, Shelf};
use super::tracer::TracedScene;
use super::uniforms::Material;
use super::{Gpu, GpuError};
use crate::sprites::environment::Panorama;
use crate::sprites::{SLOTS, SpriteSet, Surface};

/// What all renderers of one scene share.
pub struct GpuScene {
    pub(super) gpu: Gpu,
    set: Arc<SpriteSet>,
    pub(super) pipelines: Pipelines,
    pub(super) shelves: Vec<Shelf>,
    pub(super) meshes: Vec<GpuMesh>,
    /// Per surface: with one mipmap, and with two.
    pub(super) materials: Vec<[wgpu::BindGroup; 2]>,
    pub(super) environment: Option<GpuEnvironment>,
    pub(super) traced: Option<Arc<TracedScene>>,
}

impl GpuScene {
    /// Uploads a scene.
    pub fn new(gpu: &Gpu, set: Arc<SpriteSet>) -> Result<Self, GpuError> {
        let panorama = set.scene().environment.as_ref().filter(|_| !set.is_traced()).map(Panorama::new);
        let pipelines = Pipelines::new(gpu, SteadyLighting::new(set.clone(), panorama.as_ref()));
        let environment = panorama.map(|panorama| GpuEnvironment::new(gpu, &panorama, set.has_panorama()));
        let mut textures = Vec::new();
        for texture in &set.textures {
            textures.push(upload_texture(gpu, &texture.levels));
            // Lets go of the staging copy before the next is made.
            gpu.queue.submit([]);
            gpu.wait()?;
        }
        let white = upload_texture(gpu, &[Arc::new(image::RgbaImage::from_pixel(1, 1, image::Rgba([255; 4])))]);
        let mut samplers = HashMap::new();
        let mut bind = |surface: &Surface, trilinear: bool| {
            let maps = SLOTS.map(|slot| surface.material.map(slot));
            let constants = gpu.filled_buffer(&[Material::new(surface)], BufferUsages::UNIFORM);
            let samplers = maps.map(|map| {
                let key = map.map(|map| filter_of(map, trilinear));
                samplers.entry(key).or_insert_with(|| sampler(gpu, map, trilinear)).clone()
            });
            let views = surface.textures.map(|texture| texture.map_or(&white, |index| &textures[index]));
            let pairs = views
                .iter()
                .zip(&samplers)
                .flat_map(|(view, sampler)| [BindingResource::TextureView(view), BindingResource::Sampler(sampler)]);
            gpu.bind_group(&pipelines.material_layout, pairs.chain([constants.as_entire_binding()]).collect())
        };
        // Surfaces that differ only in their factors share a group, so calls need not bind it again.
        let mut groups = HashMap::new();
        let material = |surface: &Surface| {
            [false, true].map(|trilinear| {
                let filters = SLOTS.map(|slot| surface.material.map(slot).map(|map| filter_of(map, trilinear)));
                let key = (surface.textures, filters, bytemuck::bytes_of(&Material::new(surface)).to_vec());
                groups.entry(key).or_insert_with(|| bind(surface, trilinear)).clone()
            })
        };
        let materials = set.surfaces.iter().map(material).collect();
        let (shelves, meshes) = shelves::upload(gpu, &set.meshes);
        let traced = set.is_traced().then(|| TracedScene::new(gpu, &set)).transpose()?.map(Arc::new);
        gpu.queue.submit([]);
        gpu.wait()?;
        Ok(Self { gpu: gpu.clone(), set, pipelines, shelves, meshes, materials, environment, traced })
    }

    /// The sprites that were uploaded.
    pub fn sprites(&self) -> &Arc<SpriteSet> {
        &self.set
    }

    /// The device that holds them.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }
}

/// Levels that are too large for the device are left out.
pub(super) fn upload_texture(gpu: &Gpu, levels: &[Arc<image::RgbaImage>]) -> wgpu::TextureView {
    let largest = gpu.device.limits().max_texture_dimension_2d;
    let levels = &levels[levels.partition_point(|level| level.width().max(level.height()) > largest)..];
    let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST;
    let texture = gpu.texture(levels[0].dimensions().into(), levels.len() as u32, COLOR, usage);
    levels.iter().zip(0..).for_each(|(level, number)| gpu.write_level(&texture, number, level));
    texture.create_view(&Default::default())
}

/// All that a map's sampler depends on.
fn filter_of(map: &Map, trilinear: bool) -> ([Wrap; 2], bool, bool) {
    (map.wrap, map.pixelated, trilinear)
}

fn sampler(gpu: &Gpu, map: Option<&Map>, trilinear: bool) -> wgpu::Sampler {
    let Some(map) = map else { return gpu.device.create_sampler(&Default::default()) };
    let [address_mode_u, address_mode_v] = map.wrap.map(|wrap| match wrap {
        Wrap::Repeat => wgpu::AddressMode::Repeat,
        Wrap::Mirror => wgpu::AddressMode::MirrorRepeat,
        Wrap::Clamp => wgpu::AddressMode::ClampToEdge,
    });
    gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        address_mode_u,
        address_mode_v,
        mag_filter: if map.pixelated { wgpu::FilterMode::Nearest } else { wgpu::FilterMode::Linear },
        min_filter: wgpu::FilterMode::Linear,
        mipmap_filter: if trilinear { wgpu::MipmapFilterMode::Linear } else { wgpu::MipmapFilterMode::Nearest },
        ..Default::default()
    })
}
