//! Draws the buffer of depth and motion: the frame's own depth, and over it coarse meshes of what has moved.

use glam::{Mat4, UVec2, Vec2, Vec4, Vec4Swizzles};
use rayon::prelude::*;
use sprightly_authoring::Topology;
use wgpu::{BufferUsages, CommandEncoder, CompareFunction, LoadOp, RenderPipeline};

use super::GpuScene;
use super::device::Stream;
use super::pipelines::{COLOR, Recipe, module};
use super::renderer::Page;
use super::targets::{Target, confine};
use super::triangle_culling::{Placing, TriangleCuller};
use super::uniforms::pair;
use crate::math::Rect;
use crate::math::view::clip_from_screen;
use crate::techniques::Measured;
use crate::techniques::commands::Commands;
use crate::techniques::whole_frame::guard_band::Margins;
use crate::techniques::whole_frame::{EDGE_SLOPES, Mover, SAME_DEPTH, WholeFrame, bones};

pub(super) const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;

/// Its place in clip space, and how far it has come, as a cell has that, with its bone.
type Vertex = [Vec4; 2];

pub(super) struct MotionPass {
    pub target: Target,
    /// The picture's, in the same cells.
    colors: Target,
    size: UVec2,
    /// The screen's colour and depth.
    source: wgpu::BindGroup,
    /// For the upscaler, and for a key frame.
    still: [RenderPipeline; 2],
    moving: RenderPipeline,
    color: RenderPipeline,
    vertices: Stream,
}

impl MotionPass {
    pub fn new(scene: &GpuScene, size: UVec2, source: wgpu::BindGroup) -> Self {
        let (gpu, module) = (&scene.gpu, module(&scene.gpu, sprightly_shaders::MOTION));
        let attributes = wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4];
        let constants = &[("EDGE_SLOPES", EDGE_SLOPES.into()), ("SAME_DEPTH", SAME_DEPTH.into())];
        let pipeline = |entries, format, depth| {
            let (vertices, layouts) = (Some((size_of::<Vertex>(), &attributes[..])), [&scene.pipelines.page_layout]);
            Recipe { vertices, constants, format: Some(format), depth, ..Recipe::new(&module, entries, &layouts) }
                .build(gpu)
        };
        Self {
            target: Target::new(gpu, size + Margins::most(size), FORMAT, true),
            colors: Target::new(gpu, size + Margins::most(size), COLOR, false),
            still: ["still", "still_with_edges"]
                .map(|entry| pipeline(["corner", entry], FORMAT, Some((CompareFunction::Always, true)))),
            moving: pipeline(["mover", "moving"], FORMAT, Some((CompareFunction::Greater, true))),
            color: pipeline(["corner", "color"], COLOR, None),
            vertices: Stream::new(gpu, BufferUsages::VERTEX),
            size,
            source,
        }
    }

    /// `band` has the margins of a guard band, and the image that holds its depth.
    pub fn draw(
        &mut self,
        scene: &GpuScene,
        encoder: &mut CommandEncoder,
        measured: &Measured,
        commands: &Commands,
        movers: &[Mover],
        band: Option<(Margins, &Page)>,
    ) {
        let view = &measured.setting.view;
        let margins = band.map_or(Margins::default(), |band| band.0);
        // Stretching a small frame mixes the samples beside a cell into it.
        let apron = if commands.viewport.as_vec2() == view.size { 0.0 } else { 2.0 };
        // For this many samples and cells of a texture.
        let cover = |samples: UVec2, cells: UVec2, texture: Vec2, shown: Rect| {
            let (used, side) = (samples.as_vec2() / texture, samples.as_vec2() / cells.as_vec2());
            [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(Vec2::from).map(|ndc| {
                let uv = ((ndc * Vec2::new(0.5, -0.5) + 0.5) * view.size - shown.min) / shown.size() * used;
                [ndc.extend(0.0).extend(1.0), pair(uv, (side - 1.0 + apron).max(Vec2::ZERO) / 2.0 / texture)]
            })
        };
        let widened = commands.viewport + margins.in_samples(commands.viewport, self.size).total;
        let wide = band.map_or(view.size, |band| band.1.target.size().as_vec2());
        let covers = [
            cover(widened, self.size + margins.total, wide, Rect::of_size(view.size)),
            cover(commands.viewport, self.size, view.size, commands.window),
        ];
        // With no mover, a point stands in, so that the driver compiles the pipeline in the first frame.
        let mut vertices = [covers.as_flattened(), &[[Vec4::W; 2]; 3]].concat();
        vertices.par_extend(movers.par_iter().flat_map_iter(|mover| self.triangles(measured, mover, margins)));
        self.vertices.write(&scene.gpu, &vertices);

        let mut pass = self.target.pass(encoder, LoadOp::Clear(wgpu::Color::TRANSPARENT), None);
        pass.set_vertex_buffer(0, self.vertices.buffer.slice(..));
        pass.set_pipeline(&self.still[usize::from(matches!(commands.whole_frame, Some(WholeFrame::Key(_))))]);
        if let Some((_, wide)) = band {
            confine(&mut pass, UVec2::ZERO, self.size + margins.total);
            pass.set_bind_group(0, &wide.bind_group, &[]);
            pass.draw(0..3, 0..1);
        }
        confine(&mut pass, margins.before, self.size);
        pass.set_bind_group(0, &self.source, &[]);
        if commands.trace.is_none() {
            pass.draw(3..6, 0..1);
        }
        // A mover that reaches into the guard band would be torn in two at the screen's edge.
        confine(&mut pass, UVec2::ZERO, self.size + margins.total);
        pass.set_pipeline(&self.moving);
        pass.draw(6..vertices.len() as u32, 0..1);
    }

    /// The colours of the cells that have just been drawn.
    pub fn draw_colors(&self, encoder: &mut CommandEncoder, band: Option<(Margins, &Page)>) -> &wgpu::Texture {
        let mut pass = self.colors.pass(encoder, LoadOp::Load, None);
        confine(&mut pass, UVec2::ZERO, self.size + band.map_or(UVec2::ZERO, |band| band.0.total));
        pass.set_vertex_buffer(0, self.vertices.buffer.slice(..));
        pass.set_pipeline(&self.color);
        pass.set_bind_group(0, band.map_or(&self.source, |band| &band.1.bind_group), &[]);
        pass.draw(if band.is_some() { 0..3 } else { 3..6 }, 0..1);
        self.colors.color.texture()
    }

    /// Few triangles hold a cell's middle, so those are found and placed here, and all go in one call.
    fn triangles(&self, measured: &Measured, mover: &Mover, margins: Margins) -> Vec<Vertex> {
        let (view, now) = (&measured.setting.view, &measured.visible[mover.index].projected);
        let (geometry, mut vertices) = (&measured.sprite(mover.index).shape.geometry, Vec::new());
        let (window, cells) = (margins.window(view, self.size), Rect::of_size((self.size + margins.total).as_vec2()));
        let (clip, to_screen) = (clip_from_screen(window.min, window.size()), window.size() / view.size);
        // The window's, in the screen's clip space, where velocities are kept.
        let middle = (window.min + window.max - view.size) / view.size * Vec2::new(1.0, -1.0);
        for (place, (piece, &level)) in geometry.pieces.iter().zip(&geometry.lod(mover.level).levels).enumerate() {
            let chain = &measured.set.meshes[piece.mesh.0];
            if chain.mesh.topology != Topology::Triangles {
                continue;
            }
            let [(now_from_mesh, current), (before_from_mesh, old)] = [now, &mover.before].map(|at| {
                let world_from_mesh = Mat4::from(at.world_from_anchor * piece.anchor_from_mesh);
                (
                    clip * view.screen_from_world * world_from_mesh,
                    at.posed.as_ref().map_or(&chain.mesh.vertices, |posed| &posed.vertices[place]),
                )
            });
            let is_mirrored = (now.world_from_anchor * piece.anchor_from_mesh).matrix3.determinant() < 0.0;
            let is_two_sided = measured.set.surfaces[piece.surface.0].material.double_sided;
            let culler = TriangleCuller::new(now_from_mesh, clip, Placing::whole(cells), is_two_sided, is_mirrored);
            let indices = &chain.levels[usize::from(level)].indices;
            let triangles = chain.mesh.indices[indices.start as usize..indices.end as usize].as_chunks::<3>().0;
            let bone = bones::in_piece(measured, mover, place);
            for corners in triangles
                .iter()
                .filter(|corners| culler.cull(corners.map(|at| current[at as usize].position), |_| false).is_some())
            {
                vertices.extend(corners.map(|at| {
                    let clip = now_from_mesh * current[at as usize].position.extend(1.0);
                    let moved = clip - before_from_mesh * old[at as usize].position.extend(1.0);
                    [
                        clip,
                        pair(
                            moved.xy() * to_screen + moved.w * middle,
                            Vec2::new(moved.z + moved.w, bone(at).attribute()),
                        ),
                    ]
                }));
            }
        }
        vertices
    }
}
