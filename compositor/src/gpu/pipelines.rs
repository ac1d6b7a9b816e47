//! Layouts and pipelines.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use sprightly_authoring::Topology;
use wgpu::{BindGroupLayout, BindingType, CompareFunction, RenderPipeline, ShaderModule};

use super::Gpu;
use super::lighting::SteadyLighting;
use super::uniforms::{Draw, GpuVertex};
use crate::measure::body::Depth;
use crate::sprites::{Features, UvPairs};
use crate::techniques::commands::SpriteVertex;
use crate::techniques::layer::{PatchKind, PatchVertex};

pub(super) const COLOR: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;
pub(super) const DEPTH: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;
pub(super) const ITEM: wgpu::TextureFormat = wgpu::TextureFormat::Rg32Uint;

/// What a mesh is drawn for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Output {
    Opaque,
    /// Blended on the screen, where it hides nothing.
    Glass,
    /// Blended into its own image, where it leaves a depth for compositing.
    CachedGlass,
    /// For glass that transmits: the factor on what is behind it, and then its own light.
    Tint,
    Sheen,
    Item,
    Shadow,
}

/// The source is a factor on the target's colour.
const MULTIPLY: wgpu::BlendState = blending(wgpu::BlendFactor::Dst, wgpu::BlendFactor::Zero);
/// The same with the sum of its colour and its alpha.
pub(super) const MODULATE: wgpu::BlendState = blending(wgpu::BlendFactor::Dst, wgpu::BlendFactor::SrcAlpha);
/// About the sum of two lights, for values in sRGB.
const SCREEN: wgpu::BlendState = blending(wgpu::BlendFactor::One, wgpu::BlendFactor::OneMinusSrc);
const OVER: wgpu::BlendState = wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING;

const fn blending(src_factor: wgpu::BlendFactor, dst_factor: wgpu::BlendFactor) -> wgpu::BlendState {
    let color = wgpu::BlendComponent { src_factor, dst_factor, operation: wgpu::BlendOperation::Add };
    wgpu::BlendState { color, alpha: wgpu::BlendComponent::OVER }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MeshKey {
    pub features: Features,
    pub output: Output,
    pub topology: Topology,
    pub mask: bool,
    pub double_sided: bool,
    /// Its transform turns it inside out.
    pub mirrored: bool,
    pub fog: bool,
    pub uv_pairs: UvPairs,
    /// If they are not the scene's own: the distant ones, and those with a position.
    pub lights: Option<[u8; 2]>,
}

impl MeshKey {
    /// Without what the sampler decides.
    fn of_pipeline(self) -> Self {
        Self { features: Features { trilinear: false, ..self.features }, ..self }
    }

    /// Whether its shader needs more of a draw than the instance's attributes.
    pub fn reads_uniforms(&self) -> bool {
        self.features.emissive || self.features.transmits || self.output == Output::Item
    }
}

pub(super) struct Pipelines {
    gpu: Gpu,
    pub draw_layout: BindGroupLayout,
    pub material_layout: BindGroupLayout,
    pub page_layout: BindGroupLayout,
    pub screen_layout: BindGroupLayout,
    pub picture_layout: BindGroupLayout,
    /// If the scene has shadow maps or an environment.
    pub light_layout: Option<BindGroupLayout>,
    pub lighting: SteadyLighting,
    pub mesh_module: ShaderModule,
    meshes: Mutex<HashMap<MeshKey, RenderPipeline>>,
    /// Without and with depth reprojection.
    composites: [[RenderPipeline; 2]; 4],
    /// For each kind of patch.
    pub patches: [RenderPipeline; PatchKind::ALL.len()],
    pub summary_layout: BindGroupLayout,
    pub summary: wgpu::ComputePipeline,
    pub horizon: RenderPipeline,
    pub wider_sky: RenderPipeline,
    pub clear: RenderPipeline,
    pub clear_depth: RenderPipeline,
    pub restore: RenderPipeline,
    pub sky: RenderPipeline,
    pub stretch: RenderPipeline,
}

pub(super) struct Recipe<'a> {
    pub module: &'a ShaderModule,
    pub entries: [&'a str; 2],
    pub layouts: &'a [&'a BindGroupLayout],
    pub constants: &'a [(&'a str, f64)],
    pub vertices: Option<(usize, &'a [wgpu::VertexAttribute])>,
    pub instances: Option<(usize, &'a [wgpu::VertexAttribute])>,
    pub primitive: wgpu::PrimitiveState,
    /// `None` for depth alone, and then the second entry may be empty.
    pub format: Option<wgpu::TextureFormat>,
    pub blend: Option<wgpu::BlendState>,
    pub write_mask: wgpu::ColorWrites,
    /// The test, and whether depth is written.
    pub depth: Option<(CompareFunction, bool)>,
}

impl<'a> Recipe<'a> {
    pub fn new(module: &'a ShaderModule, entries: [&'a str; 2], layouts: &'a [&'a BindGroupLayout]) -> Self {
        Self {
            module,
            entries,
            layouts,
            constants: &[],
            vertices: None,
            instances: None,
            primitive: Default::default(),
            format: Some(COLOR),
            blend: None,
            write_mask: wgpu::ColorWrites::ALL,
            depth: None,
        }
    }

    pub fn build(&self, gpu: &Gpu) -> RenderPipeline {
        let layout = pipeline_layout(gpu, self.layouts);
        let compilation_options = wgpu::PipelineCompilationOptions { constants: self.constants, ..Default::default() };
        let buffer = |(laid_out, step_mode): (Option<(usize, _)>, _)| {
            laid_out.map(|(stride, attributes)| {
                Some(wgpu::VertexBufferLayout { array_stride: stride as u64, step_mode, attributes })
            })
        };
        let buffers = [(self.vertices, wgpu::VertexStepMode::Vertex), (self.instances, wgpu::VertexStepMode::Instance)];
        let target = |format| Some(wgpu::ColorTargetState { format, blend: self.blend, write_mask: self.write_mask });
        let targets = Vec::from_iter(self.format.map(target));
        gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(self.entries[1]),
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module: self.module,
                entry_point: Some(self.entries[0]),
                compilation_options: compilation_options.clone(),
                buffers: &buffers.into_iter().filter_map(buffer).collect::<Vec<_>>(),
            },
            fragment: (!self.entries[1].is_empty()).then_some(wgpu::FragmentState {
                module: self.module,
                entry_point: Some(self.entries[1]),
                compilation_options,
                targets: &targets,
            }),
            primitive: self.primitive,
            depth_stencil: self.depth.map(|(compare, write)| wgpu::DepthStencilState {
                format: DEPTH,
                depth_write_enabled: Some(write),
                depth_compare: Some(compare),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        })
    }
}

/// Only uniforms reach the vertex stage, which some devices allow little else.
pub(super) fn layout(gpu: &Gpu, stages: wgpu::ShaderStages, types: &[BindingType]) -> BindGroupLayout {
    let entry = |(&ty, binding)| {
        let is_uniform = matches!(ty, BindingType::Buffer { ty: wgpu::BufferBindingType::Uniform, .. });
        let visibility = if is_uniform { stages } else { stages - wgpu::ShaderStages::VERTEX };
        wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
    };
    let entries: Vec<_> = types.iter().zip(0..).map(entry).collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

pub(super) fn texture_type(sample_type: wgpu::TextureSampleType) -> BindingType {
    BindingType::Texture { sample_type, view_dimension: wgpu::TextureViewDimension::D2, multisampled: false }
}

pub(super) fn module(gpu: &Gpu, source: &str) -> ShaderModule {
    gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    })
}

fn pipeline_layout(gpu: &Gpu, layouts: &[&BindGroupLayout]) -> wgpu::PipelineLayout {
    let layouts: Vec<_> = layouts.iter().copied().map(Some).collect();
    gpu.device
        .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor { bind_group_layouts: &layouts, ..Default::default() })
}

pub(super) fn compute(
    gpu: &Gpu,
    module: &ShaderModule,
    entry: &str,
    layouts: &[&BindGroupLayout],
) -> wgpu::ComputePipeline {
    gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some(entry),
        layout: Some(&pipeline_layout(gpu, layouts)),
        module,
        entry_point: Some(entry),
        compilation_options: Default::default(),
        cache: None,
    })
}

pub(super) fn traced_sprite(gpu: &Gpu, module: &ShaderModule, layout: &BindGroupLayout) -> RenderPipeline {
    Recipe { depth: Some((CompareFunction::Greater, true)), ..Recipe::new(module, ["cover", "sprite"], &[layout]) }
        .build(gpu)
}

impl Pipelines {
    pub fn new(gpu: &Gpu, lighting: SteadyLighting) -> Self {
        let module = |source: &str| module(gpu, source);
        let layout = |types: &[BindingType]| layout(gpu, wgpu::ShaderStages::VERTEX_FRAGMENT, types);
        let uniform = |has_dynamic_offset| BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset,
            min_binding_size: None,
        };
        let texture = |filterable| texture_type(wgpu::TextureSampleType::Float { filterable });
        let (smooth, sharp) = (
            BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
            BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering),
        );
        let page_layout = layout(&[texture(true), texture(false), smooth, sharp]);
        let (screen_layout, picture_layout) = (layout(&[uniform(false)]), layout(&[texture(true), smooth]));

        let (composite, screen) = (module(sprightly_shaders::COMPOSITE), module(sprightly_shaders::SCREEN));
        let attributes =
            wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x2, 2 => Float32x4, 3 => Float32x4, 4 => Float32x4];
        let sprite = |entries, is_blended: bool, depth| {
            let blend = is_blended.then_some(OVER);
            let vertices = Some((size_of::<SpriteVertex>(), &attributes[..]));
            [0.0, 1.0].map(|lines| {
                let (constants, layouts) = (&[("REPROJECTED", lines)], &[&page_layout]);
                Recipe { vertices, constants, blend, depth: Some(depth), ..Recipe::new(&composite, entries, layouts) }
                    .build(gpu)
            })
        };
        let cover = |entries, layouts: &[&BindGroupLayout], depth| {
            Recipe { depth, ..Recipe::new(&screen, entries, layouts) }.build(gpu)
        };
        let has_panorama = lighting.set.has_panorama();
        let sky = |entry| {
            let [curve, exposure] = lighting.tone_constants();
            let (layouts, constants) =
                ([&screen_layout, &picture_layout], &[curve, exposure, ("PANORAMA", has_panorama.into())]);
            let (entries, count) = if has_panorama { ([entry, "panorama"], 2) } else { ([entry, "tint"], 1) };
            let depth = Some((CompareFunction::GreaterEqual, false));
            Recipe { depth, constants, ..Recipe::new(&screen, entries, &layouts[..count]) }.build(gpu)
        };
        let fours =
            wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Float32x4];
        let (layer, fog) = (module(sprightly_shaders::LAYER), f64::from(lighting.has_fog()));
        let patch = |entry| {
            let (vertices, depth) =
                (Some((size_of::<PatchVertex>(), &fours[..])), Some((CompareFunction::Greater, true)));
            Recipe {
                vertices,
                depth,
                constants: &[("FOG", fog)],
                ..Recipe::new(&layer, ["corner", entry], &[&page_layout])
            }
            .build(gpu)
        };
        let storage = |read_only| BindingType::Buffer {
            ty: wgpu::BufferBindingType::Storage { read_only },
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let summary_layout = self::layout(
            gpu,
            wgpu::ShaderStages::COMPUTE,
            &[texture(false), texture(false), storage(true), storage(false)],
        );
        Self {
            patches: ["planar", "stepped", "stepped_deep", "searched", "searched_deep"].map(patch),
            summary: compute(gpu, &module(sprightly_shaders::SUMMARY), "summarise", &[&summary_layout]),
            summary_layout,
            horizon: cover(["horizon", "tint"], &[&screen_layout], Some((CompareFunction::Always, true))),
            wider_sky: sky("wider_sky"),
            composites: [
                sprite(["deep", "over"], true, (CompareFunction::Always, false)),
                sprite(["deep", "tested"], true, (CompareFunction::GreaterEqual, false)),
                sprite(["deep", "solid"], false, (CompareFunction::GreaterEqual, true)),
                sprite(["deep", "level"], false, (CompareFunction::GreaterEqual, true)),
            ],
            clear: cover(["cover", "clear"], &[], Some((CompareFunction::Always, true))),
            clear_depth: Recipe {
                depth: Some((CompareFunction::Always, true)),
                write_mask: wgpu::ColorWrites::empty(),
                ..Recipe::new(&screen, ["cover", "clear"], &[])
            }
            .build(gpu),
            restore: Recipe {
                depth: Some((CompareFunction::Always, true)),
                ..Recipe::new(&composite, ["whole", "restore"], &[&page_layout])
            }
            .build(gpu),
            sky: sky("sky"),
            stretch: cover(["spread", "stretch"], &[&screen_layout, &picture_layout], None),
            draw_layout: layout(&[uniform(false), uniform(true)]),
            material_layout: layout(&[[texture(true), smooth].repeat(5), vec![uniform(false)]].concat()),
            page_layout,
            screen_layout,
            picture_layout,
            light_layout: lighting.has_textures().then(|| super::light_groups::layout(gpu)),
            mesh_module: module(&lighting.shader()),
            lighting,
            meshes: Mutex::default(),
            gpu: gpu.clone(),
        }
    }

    pub fn composite(&self, depth: Depth, is_reprojected: bool) -> &RenderPipeline {
        &self.composites[depth as usize][usize::from(is_reprojected)]
    }

    pub fn mesh(&self, key: MeshKey) -> RenderPipeline {
        let key = key.of_pipeline();
        self.built().entry(key).or_insert_with(|| self.build_mesh(&key)).clone()
    }

    /// Builds those that it lacks on all cores.
    pub fn build_meshes(&self, keys: impl Iterator<Item = MeshKey>) {
        let keys: HashSet<_> = keys.map(MeshKey::of_pipeline).filter(|key| !self.built().contains_key(key)).collect();
        let pipelines: Vec<_> = keys.into_par_iter().map(|key| (key, self.build_mesh(&key))).collect();
        self.built().extend(pipelines);
    }

    fn built(&self) -> MutexGuard<'_, HashMap<MeshKey, RenderPipeline>> {
        self.meshes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn build_mesh(&self, key: &MeshKey) -> RenderPipeline {
        let Features { maps, lit, specular, per_vertex, bias, emissive, transmits, tangents, .. } = key.features;
        let blend = match key.output {
            Output::Glass | Output::CachedGlass => Some(OVER),
            Output::Tint => Some(MULTIPLY),
            Output::Sheen => Some(SCREEN),
            _ => None,
        };
        let switches = [
            ("COLOR_MAP", maps[0]),
            ("METALLIC_ROUGHNESS_MAP", maps[1]),
            ("EMISSIVE_MAP", maps[2]),
            ("OCCLUSION_MAP", maps[3]),
            ("NORMAL_MAP", maps[4]),
            ("SPECULAR", specular),
            ("LIT", lit),
            ("EMISSIVE", emissive),
            ("FOG", key.fog),
            ("MASK", key.mask),
            ("BLEND", blend.is_some()),
            ("TANGENTS", tangents),
            ("TRANSMITS", transmits),
            ("DOUBLE_SIDED", key.double_sided),
        ];
        let counts =
            ["DISTANT_LIGHTS", "LOCAL_LIGHTS"].into_iter().zip(key.lights.into_iter().flatten().map(f64::from));
        let counts = counts.chain([
            ("BIAS", bias.into()),
            ("UV_PAIRS", key.uv_pairs.of_maps.into()),
            ("SECOND_UVS", key.uv_pairs.second.into()),
        ]);
        let relit = key.lights.map(|_| module(&self.gpu, sprightly_shaders::MESH));
        let constants: Vec<_> = switches
            .into_iter()
            .map(|(name, on)| (name, f64::from(on)))
            .chain(counts)
            .chain(self.lighting.constants())
            .collect();
        let (is_item, is_shadow) = (key.output == Output::Item, key.output == Output::Shadow);
        let light_layout = self.light_layout.as_ref().filter(|_| !is_shadow);
        let layouts: Vec<_> = [&self.draw_layout, &self.material_layout].into_iter().chain(light_layout).collect();
        let entries = match (per_vertex, maps[0]) {
            _ if is_item && key.mask => ["vertex", "item_masked"],
            _ if is_item => ["vertex_bare", "item"],
            _ if is_shadow && key.mask => ["vertex", "cut_out"],
            _ if is_shadow => ["vertex_bare", ""],
            _ if key.output == Output::Tint => ["vertex", "tint_behind"],
            _ if tangents => ["vertex_tangent", "shade_tangent"],
            (false, _) => ["vertex", "shade"],
            (true, false) => ["vertex_tinted", "shade_tinted"],
            (true, true) => ["vertex_mapped", "shade_mapped"],
        };
        let placement = |index: u32| wgpu::VertexAttribute {
            format: wgpu::VertexFormat::Float32x4,
            offset: 16 * u64::from(index),
            shader_location: 4 + index,
        };
        Recipe {
            instances: Some((size_of::<Draw>(), &(0..12).map(placement).collect::<Vec<_>>())),
            constants: &constants,
            vertices: Some((
                size_of::<GpuVertex>(),
                &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x4, 3 => Unorm16x4],
            )),
            primitive: wgpu::PrimitiveState {
                topology: match key.topology {
                    Topology::Points => wgpu::PrimitiveTopology::PointList,
                    Topology::Lines => wgpu::PrimitiveTopology::LineList,
                    Topology::Triangles => wgpu::PrimitiveTopology::TriangleList,
                },
                front_face: if key.mirrored { wgpu::FrontFace::Cw } else { wgpu::FrontFace::Ccw },
                cull_mode: (!key.double_sided).then_some(wgpu::Face::Back),
                ..Default::default()
            },
            format: (!is_shadow).then_some(if is_item { ITEM } else { COLOR }),
            blend,
            depth: Some(match key.output {
                Output::Opaque | Output::Item | Output::Shadow => (CompareFunction::Greater, true),
                Output::Glass | Output::Tint | Output::Sheen => (CompareFunction::GreaterEqual, false),
                Output::CachedGlass => (CompareFunction::Always, true),
            }),
            ..Recipe::new(relit.as_ref().unwrap_or(&self.mesh_module), entries, &layouts)
        }
        .build(&self.gpu)
    }
}
