//! Draws shadow maps.

use std::collections::HashMap;
use std::ops::Range;

use glam::{UVec2, Vec4};
use rayon::prelude::*;
use sprightly_regulator::SpriteId;
use wgpu::{BindingResource, BufferUsages, CommandEncoder, LoadOp, RenderPass, TextureUsages, TextureView};

use super::calls::Bound;
use super::pipelines::{COLOR, DEPTH, Recipe, layout, module};
use super::targets::{Target, confine};
use super::{Gpu, GpuError, Renderer};
use crate::cache::projection::Posed;
use crate::sprites::casters::{Casters, MapKind, MapSpec};
use crate::techniques::Measured;
use crate::techniques::commands::Commands;
use crate::techniques::shadows::{CasterList, MapUpdate};
use crate::techniques::whole_frame::WholeFrame;

/// The side of a map's picture for the viewer.
const PICTURE_SIDE: u32 = 256;

#[derive(Clone)]
pub(super) struct MapArray {
    pub whole: TextureView,
    layers: Vec<TextureView>,
}

/// Each pair has the wide maps and then the faces. Where no caster moves, the pairs are one.
pub(super) struct MapArrays {
    pub all: [MapArray; 2],
    pub still: [MapArray; 2],
    /// With the casters that a key frame leaves to its overlay.
    pub overlaid: [MapArray; 2],
    copier: Option<Copier>,
}

struct Copier {
    layout: wgpu::BindGroupLayout,
    /// To depth, and to a picture.
    pipelines: [wgpu::RenderPipeline; 2],
}

impl MapArray {
    fn new(gpu: &Gpu, side: u32, count: u32) -> Self {
        // OpenGL would take one layer for a plain texture, and a multiple of six for a cube map.
        let (side, padded) =
            if count == 0 { (1, 2) } else { (side, count + u32::from(count == 1 || count.is_multiple_of(6))) };
        let texture = gpu.layered_texture(
            UVec2::splat(side).extend(padded),
            1,
            DEPTH,
            TextureUsages::RENDER_ATTACHMENT
                | TextureUsages::TEXTURE_BINDING
                | TextureUsages::COPY_SRC
                | TextureUsages::COPY_DST,
        );
        let layer = |base_array_layer| {
            let (dimension, array_layer_count) = (Some(wgpu::TextureViewDimension::D2), Some(1));
            texture.create_view(&wgpu::TextureViewDescriptor {
                dimension,
                base_array_layer,
                array_layer_count,
                ..Default::default()
            })
        };
        Self { whole: texture.create_view(&Default::default()), layers: (0..count).map(layer).collect() }
    }

    fn pass<'a>(&self, encoder: &'a mut CommandEncoder, layer: u32, load: LoadOp<f32>) -> RenderPass<'a> {
        let (view, depth_ops) =
            (&self.layers[layer as usize], Some(wgpu::Operations { load, store: wgpu::StoreOp::Store }));
        let depth_stencil_attachment =
            Some(wgpu::RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None });
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor { depth_stencil_attachment, ..Default::default() })
    }
}

impl Copier {
    fn new(gpu: &Gpu) -> Self {
        let (sample_type, view_dimension) =
            (wgpu::TextureSampleType::Float { filterable: false }, wgpu::TextureViewDimension::D2Array);
        let maps = wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false };
        let (layout, module) =
            (layout(gpu, wgpu::ShaderStages::FRAGMENT, &[maps]), module(gpu, sprightly_shaders::SHADOW_COPY));
        let pipelines = [("copy", None), ("show", Some(COLOR))].map(|(entry, format)| {
            let instances = Some((size_of::<Vec4>(), &wgpu::vertex_attr_array![0 => Float32x4][..]));
            let depth = format.is_none().then_some((wgpu::CompareFunction::Always, true));
            Recipe { instances, format, depth, ..Recipe::new(&module, ["corner", entry], &[&layout]) }.build(gpu)
        });
        Self { layout, pipelines }
    }

    /// `map` is as in the shader.
    fn draw(&self, gpu: &Gpu, pass: &mut RenderPass, pipeline: usize, from: &MapArray, map: Vec4) {
        pass.set_pipeline(&self.pipelines[pipeline]);
        pass.set_bind_group(0, &gpu.bind_group(&self.layout, vec![BindingResource::TextureView(&from.whole)]), &[]);
        pass.set_vertex_buffer(0, gpu.filled_buffer(&[map], BufferUsages::VERTEX).slice(..));
        pass.draw(0..3, 0..1);
    }
}

impl MapArrays {
    pub fn new(gpu: &Gpu, casters: Option<&Casters>) -> Self {
        let pair = || {
            [false, true].map(|faces| {
                let (side, count) = casters.map_or((1, 0), |casters| (casters.side(faces), casters.layers(faces)));
                MapArray::new(gpu, side, count)
            })
        };
        let all = pair();
        let has_movers = casters.is_some_and(|casters| !casters.moving.is_empty());
        let [still, overlaid] = [(); 2].map(|()| if has_movers { pair() } else { all.clone() });
        Self { all, still, overlaid, copier: casters.map(|_| Copier::new(gpu)) }
    }

    fn copy(&self, gpu: &Gpu, encoder: &mut CommandEncoder, pairs: [&[MapArray; 2]; 2], spec: &MapSpec) {
        let [from, to] = pairs.map(|pair| &pair[usize::from(spec.is_face())]);
        let size = wgpu::Extent3d { depth_or_array_layers: 1, ..from.whole.texture().size() };
        if gpu.copies_depth() {
            let origin = wgpu::Origin3d { x: 0, y: 0, z: spec.layer };
            let [from, to] =
                [from, to].map(|array| wgpu::TexelCopyTextureInfo { origin, ..array.whole.texture().as_image_copy() });
            encoder.copy_texture_to_texture(from, to, size);
        } else if let Some(copier) = &self.copier {
            let map = Vec4::new(spec.layer as f32, size.width as f32, 0.0, 0.0);
            copier.draw(gpu, &mut to.pass(encoder, spec.layer, LoadOp::Clear(0.0)), 0, from, map);
        }
    }
}

impl Renderer {
    pub(super) fn draw_shadow_maps(&mut self, measured: &Measured, commands: &Commands) {
        let (scene, updates, held) = (self.scene.clone(), &commands.shadows.updates, &commands.shadows.held);
        let (Some(casters), Some(frame)) = (&measured.set.casters, &measured.shadows) else { return };
        let is_key = matches!(commands.whole_frame, Some(WholeFrame::Key(_)));
        let main_light = commands.object_shadows.as_ref().filter(|_| is_key).map(|shadows| shadows.light);
        self.meshes
            .lights
            .iter()
            .filter(|_| !held.is_empty())
            .for_each(|lights| lights.write(&scene.gpu, held, main_light));
        if updates.is_empty() {
            return;
        }
        let mut skins: Vec<_> =
            updates.iter().flat_map(|update| &update.moving.casters).map(|caster| caster.sprite).collect();
        skins.retain(|&sprite| !measured.set.sprites[sprite].deforming_parts.is_empty());
        skins.sort_unstable();
        skins.dedup();
        let pose = |sprite: usize| {
            let seen = measured.visible.binary_search_by_key(&SpriteId(sprite as u32), |visible| visible.id).ok();
            let known = seen.map(|index| &measured.visible[index].projected);
            Some((sprite, Posed::of(&measured.set, &measured.set.sprites[sprite], &frame.pose, known)?))
        };
        let skins: Vec<_> = skins.into_par_iter().filter_map(pose).collect();

        self.meshes.clear();
        let skins: HashMap<_, _> =
            skins.into_iter().map(|(sprite, posed)| (sprite, self.meshes.stream_skin(posed))).collect();
        let gather = |update: &MapUpdate| {
            let (spec, held) = (&casters.maps[update.number], held[update.number].as_ref()?);
            let (clip_from_world, side) =
                (held.frustum.clip_from_world(casters), casters.side(spec.is_face()) >> held.resolution);
            let mut add = |list: &CasterList| {
                let first = self.meshes.calls.len();
                for caster in &list.casters {
                    let drawn = (caster.sprite, caster.levels[usize::from(held.resolution)], skins.get(&caster.sprite));
                    self.meshes.add_caster(&scene, &frame.pose, drawn, clip_from_world, side);
                }
                first..self.meshes.calls.len()
            };
            Some((spec, side, update.still.as_deref().map(&mut add), add(&update.moving), update.is_for_overlay))
        };
        let gathered: Vec<_> = updates.iter().filter_map(gather).collect();
        self.meshes.cull_triangles(&scene, measured);
        self.meshes.upload(&scene, &measured.setting);

        let mut encoder = scene.gpu.device.create_command_encoder(&Default::default());
        let maps = &self.shadow_maps;
        for (spec, side, still, moving, is_for_overlay) in gathered {
            let [under, over] = if is_for_overlay { [&maps.all, &maps.overlaid] } else { [&maps.still, &maps.all] };
            if let Some(calls) = still {
                self.cast(&mut encoder, (under, spec), LoadOp::Clear(0.0), side, calls);
            }
            if !casters.moving.is_empty() {
                maps.copy(&scene.gpu, &mut encoder, [under, over], spec);
            }
            if !moving.is_empty() {
                self.cast(&mut encoder, (over, spec), LoadOp::Load, side, moving);
            }
        }
        scene.gpu.queue.submit([encoder.finish()]);
    }

    pub(super) fn cast(
        &self,
        encoder: &mut CommandEncoder,
        (pair, spec): (&[MapArray; 2], &MapSpec),
        load: LoadOp<f32>,
        side: u32,
        calls: Range<usize>,
    ) {
        let mut pass = pair[usize::from(spec.is_face())].pass(encoder, spec.layer, load);
        confine(&mut pass, UVec2::ZERO, UVec2::splat(side));
        self.meshes.encode(&self.scene, &mut pass, &mut Bound::default(), calls);
    }

    /// A grey picture of each of the frame's [shadow maps](Commands::shadow_maps), in which nearer the light is brighter.
    pub fn shadow_map_pictures(&self, commands: &Commands) -> Result<Vec<image::RgbaImage>, GpuError> {
        let (gpu, size) = (&self.scene.gpu, UVec2::splat(PICTURE_SIDE));
        let (Some(casters), Some(copier)) = (&self.scene.sprites().casters, &self.shadow_maps.copier) else {
            return Ok(Vec::new());
        };
        let target = Target::new(gpu, size, COLOR, false);
        let picture = |shown: &crate::ShownShadowMap| {
            let (spec, mut encoder) =
                (&casters.maps[shown.number], gpu.device.create_command_encoder(&Default::default()));
            let exponent = if matches!(spec.kind, MapKind::Cascade(_)) { 0.0 } else { 0.15 };
            let (from, map) = (
                &self.shadow_maps.all[usize::from(spec.is_face())],
                Vec4::new(spec.layer as f32, shown.side as f32, exponent, 0.0),
            );
            copier.draw(gpu, &mut target.pass(&mut encoder, LoadOp::Load, None), 1, from, map);
            gpu.queue.submit([encoder.finish()]);
            gpu.read_picture(target.color.texture())
        };
        commands.shadow_maps().iter().map(picture).collect()
    }
}
