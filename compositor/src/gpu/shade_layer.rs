//! Works out the shade layer, and multiplies the screen by it.

use std::ops::Range;

use glam::{DMat4, UVec2, Vec2, Vec4};
use wgpu::{BindGroup, BindingResource, BufferUsages, CommandEncoder, LoadOp, RenderPass, RenderPipeline};

use super::device::Stream;
use super::light_groups::Receiver;
use super::meshes::MeshBatch;
use super::pipelines::{COLOR, MODULATE, Recipe, layout, texture_type};
use super::shadow_tint::PROBE_SIDE;
use super::targets::{Target, confine, copy};
use super::{GpuScene, Renderer};
use crate::math::Rect;
use crate::math::view::View;
use crate::sprites::SpriteSet;
use crate::techniques::shadows::{Depths, ShadeLayer};
use crate::techniques::whole_frame::relighting;

/// A rectangle in clip space, and the rest of `ShadeCell` in the shader.
pub(super) type Cell = [Vec4; 8];

/// A coarse texel with a factor of 1, as in `shade_texels.wgsl`.
const UNCHANGED: wgpu::Color = wgpu::Color { r: 128.0 / 255.0, g: 128.0 / 255.0, b: 128.0 / 255.0, a: 0.0 };

/// The pipeline that finds a shadow's tint.
pub(super) const PROBE: usize = 3;

pub(super) struct ShadePass {
    /// The layer, where it is coarser than the screen.
    pub coarse: Target,
    /// The screen's colour, without the depth that is read.
    screen: Target,
    /// A copy of that, for the pass that both reads it and multiplies it.
    unshaded: Target,
    /// Straight onto the screen, into the coarse layer, from that onto the screen, and for a probe.
    pipelines: [RenderPipeline; 4],
    groups: [BindGroup; 4],
    pub cells: Stream,
    pub probe: Target,
}

/// The scenery's mean albedo and roughness, by the ground that each part stands on, as that takes most shadows.
fn usual_finish(set: &SpriteSet) -> Vec2 {
    let (mut sum, mut all) = (Vec2::ZERO, f32::MIN_POSITIVE);
    for candidate in &set.scenery {
        for patch in &set.sprites[candidate.sprite].shape.patches {
            let (factors, size) = (set.surfaces[patch.surface.0].factors(0.0, |_| false), candidate.bounds.size());
            let weight = size.x * size.z * patch.area_share;
            (sum, all) = (
                sum + weight * Vec2::new(factors.color.truncate().element_sum() / 3.0, factors.roughness),
                all + weight,
            );
        }
    }
    (sum / all).max(Vec2::new(0.05, 0.3)).min(Vec2::ONE)
}

impl ShadePass {
    /// `None` if the scene can have no such layer.
    pub fn new(scene: &GpuScene, screen: &Target) -> Option<Self> {
        let (gpu, set, pipelines, depth) = (&scene.gpu, scene.sprites(), &scene.pipelines, screen.depth.as_ref()?);
        (set.has_moving_casters() || relighting::is_possible(set)).then_some(())?;
        let [depths, colors] =
            [false, true].map(|filterable| texture_type(wgpu::TextureSampleType::Float { filterable }));
        let own = layout(gpu, wgpu::ShaderStages::FRAGMENT, &[depths, colors, colors]);
        let layouts = &Vec::from_iter([&pipelines.draw_layout, &own].into_iter().chain(&pipelines.light_layout));
        let Vec2 { x: albedo, y: roughness } = usual_finish(set);
        let switches = [
            ("USUAL_ALBEDO", albedo.into()),
            ("USUAL_ROUGHNESS", roughness.into()),
            ("FOG", pipelines.lighting.has_fog().into()),
        ];
        let constants = &pipelines.lighting.constants().chain(switches).collect::<Vec<_>>();
        let attributes = wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Float32x4, 5 => Float32x4, 6 => Float32x4, 7 => Float32x4];
        let pipeline = |(entry, blend)| {
            let primitive =
                wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() };
            let instances = Some((size_of::<Cell>(), &attributes[..]));
            Recipe {
                instances,
                constants,
                primitive,
                blend,
                ..Recipe::new(&pipelines.mesh_module, ["shade_corner", entry], layouts)
            }
            .build(gpu)
        };
        let size = UVec2::new(depth.texture().width(), depth.texture().height());
        let [coarse, unshaded] = [(size + 1) / 2, size].map(|size| Target::new(gpu, size, COLOR, false));
        let group = |[layer, picture]: [&Target; 2]| {
            gpu.bind_group(&own, [depth, &layer.color, &picture.color].map(BindingResource::TextureView).into())
        };
        Some(Self {
            // No pass may bind its own target, even unread.
            groups: [[&coarse, &unshaded], [&unshaded, screen], [&coarse, &unshaded], [&coarse, &unshaded]].map(group),
            pipelines: [
                ("shade_exact", Some(MODULATE)),
                ("shade_coarse", None),
                ("shade_upsampled", Some(MODULATE)),
                ("probe_tint", None),
            ]
            .map(pipeline),
            unshaded,
            screen: Target { color: screen.color.clone(), depth: None },
            cells: Stream::new(gpu, BufferUsages::VERTEX),
            probe: Target::new(gpu, UVec2::splat(PROBE_SIDE), COLOR, false),
            coarse,
        })
    }

    pub fn draw(
        &self,
        pass: &mut RenderPass,
        meshes: &MeshBatch,
        (pipeline, receiver): (usize, Receiver),
        cells: Range<usize>,
    ) {
        pass.set_pipeline(&self.pipelines[pipeline]);
        pass.set_bind_group(0, meshes.bind_group.as_ref(), &[0]);
        pass.set_bind_group(1, &self.groups[pipeline], &[]);
        meshes.lights.iter().for_each(|lights| pass.set_bind_group(2, lights.of(receiver), &[]));
        pass.set_vertex_buffer(0, self.cells.buffer.slice((cells.start * size_of::<Cell>()) as u64..));
        pass.draw(0..4, 0..cells.len() as u32);
    }
}

impl Renderer {
    /// That of a key frame stays in the coarse target, to be warped. That of the scenery multiplies the screen.
    pub(super) fn lay_shade(
        &mut self,
        encoder: &mut CommandEncoder,
        layer: &ShadeLayer,
        (view, viewport): (&View, UVec2),
        receiver: Receiver,
    ) {
        let Some(shade) = &mut self.shade_pass else { return };
        let (scale, texel, coarse_size) =
            (viewport.as_vec2() / view.size, layer.texel as f32, (viewport + layer.texel - 1) / layer.texel);
        let world_from_sample =
            (DMat4::from_scale(scale.extend(1.0).as_dvec3()) * view.screen_from_world.as_dmat4()).inverse().as_mat4();
        // In a target whose texels have this side, with this many more of them around.
        let cells = |rects: &[(Rect, Depths)], side: f32, margin: f32, size: UVec2| {
            let grid = (viewport.as_vec2() - 0.5).extend(side).extend(texel.recip());
            Vec::from_iter(rects.iter().map(|&(rect, Depths { texel: under, bias })| {
                let Rect { min, max } =
                    Rect::new((rect.min * scale).round() / side, (rect.max * scale).round() / side).grown(margin);
                let [min, max] = [min.floor(), max.ceil()]
                    .map(|at| at / size.as_vec2() * Vec2::new(2.0, -2.0) + Vec2::new(-1.0, 1.0));
                let [x, y, z, w] = [0, 1, 2, 3].map(|column| world_from_sample.col(column));
                let steps = Vec4::new(
                    (texel / 2.0).max(1.0) * if 2.0 % under == 0.0 { 2.0 } else { 3.0 },
                    f32::from(under > 1.0) * under / 2.0,
                    bias,
                    0.0,
                );
                [Vec4::new(min.x, min.y, max.x, max.y), x, y, z, w, view.eye, grid, steps]
            }))
        };
        let is_coarse = layer.texel > 1;
        let joined = if is_coarse { layer.joined() } else { Vec::new() };
        let all: Vec<Cell> =
            [cells(&layer.rects, 1.0, 0.0, viewport), cells(&joined, texel, 1.0, coarse_size)].concat();
        shade.cells.write(&self.scene.gpu, &all);

        let count = layer.rects.len();
        if is_coarse && receiver == Receiver::Still {
            copy(encoder, shade.screen.color.texture(), shade.unshaded.color.texture());
        }
        let mut draw = |target: &Target, load, size, pipeline: usize, cells: Range<usize>| {
            let mut pass = target.pass(encoder, load, None);
            confine(&mut pass, UVec2::ZERO, size);
            shade.draw(&mut pass, &self.meshes, (pipeline, receiver), cells);
        };
        if is_coarse {
            draw(&shade.coarse, LoadOp::Clear(UNCHANGED), coarse_size, 1, count..all.len());
        }
        if receiver == Receiver::Still {
            draw(&shade.screen, LoadOp::Load, viewport, if is_coarse { 2 } else { 0 }, 0..count);
        }
    }
}
