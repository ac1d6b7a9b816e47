//! Draw calls for meshes. They are gathered first, so that their uniforms go up in one write.

use std::ops::Range;
use std::sync::Arc;

use glam::{Affine3A, Mat4, Vec2, Vec3, Vec4};
use sprightly_authoring::{Alpha, Pose, Slot, Topology, Vertex};
use sprightly_regulator::{Dimension, Quality};
use wgpu::BufferUsages;

use super::GpuScene;
use super::calls::{Call, Indices};
use super::depth_sorting::Slice;
use super::device::Stream;
use super::light_groups::{LightGroups, Receiver};
use super::pipelines::{MeshKey, Output};
use super::triangle_culling::{Placing, TriangleCuller, Unculled};
use super::uniforms::{Draw, Frame, GpuVertex};
use crate::cache::projection::{Posed, Setting};
use crate::math::Rect;
use crate::sprites::{Features, Piece, SpriteSet, casters};
use crate::techniques::Measured;
use crate::techniques::commands::{Shade, Viewpoint};
use crate::techniques::shadows::MapSize;

/// A call costs as much as this many culled triangles.
const TRIANGLES_PER_CALL: u32 = 24;

/// Where a sprite's meshes go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Cache,
    Screen,
    /// The screen, over another level of itself.
    Blend,
    Items,
}

pub(super) struct MeshBatch {
    frame: wgpu::Buffer,
    pub(super) lights: Option<LightGroups>,
    /// Of the calls that are being gathered.
    receiver: Receiver,
    pub(super) uniform_stream: Stream,
    pub(super) vertex_stream: Stream,
    pub(super) index_stream: Stream,
    pub(super) bind_group: Option<wgpu::BindGroup>,
    pub(super) calls: Vec<Call>,
    uniforms: Vec<Draw>,
    vertices: Vec<GpuVertex>,
    pub(super) unculled: Vec<Unculled>,
}

/// A deforming sprite's vertices, and where each piece's lie in the stream.
pub(super) type StreamedSkin = (Arc<Posed>, Vec<Range<usize>>);

/// `None` if it casts no shadow. Both sides do, as a level's walls mostly have no back.
pub(super) fn caster_key(set: &SpriteSet, piece: &Piece) -> Option<MeshKey> {
    let surface = &set.surfaces[piece.surface.0];
    let (mask, mut features) = (matches!(surface.material.alpha, Alpha::Mask(_)), Features::default());
    features.maps[Slot::Color as usize] = mask && surface.textures[Slot::Color as usize].is_some();
    casters::casts(piece, &set.meshes, &set.surfaces).then(|| MeshKey {
        features,
        output: Output::Shadow,
        topology: Topology::Triangles,
        mask,
        double_sided: true,
        mirrored: false,
        fog: false,
        uv_pairs: if mask { surface.uv_pairs } else { Default::default() },
        lights: None,
    })
}

pub(super) fn key_of(
    scene: &GpuScene,
    setting: &Setting,
    piece: &Piece,
    quality: Quality,
    to: Destination,
    mirrored: bool,
) -> MeshKey {
    let surface = &scene.sprites().surfaces[piece.surface.0];
    let mut features = surface.features(quality, scene.sprites().meshes[piece.mesh.0].is_dense);
    features.lit &= scene.meshes[piece.mesh.0].has_normals;
    let mask = matches!(surface.material.alpha, Alpha::Mask(_));
    // Items then share one pipeline.
    if to == Destination::Items && !mask {
        features = Features::default();
    }
    let distant = setting.lights.iter().filter(|light| light.position.is_none()).count();
    MeshKey {
        features,
        output: match (to, surface.material.alpha) {
            (Destination::Items, _) => Output::Item,
            _ if features.transmits => Output::Sheen,
            (Destination::Cache, Alpha::Blend) => Output::CachedGlass,
            (Destination::Screen, Alpha::Blend) | (Destination::Blend, _) => Output::Glass,
            _ => Output::Opaque,
        },
        topology: scene.sprites().meshes[piece.mesh.0].mesh.topology,
        mask,
        double_sided: surface.material.double_sided,
        mirrored,
        fog: setting.fog.is_some(),
        uv_pairs: if features.maps.contains(&true) { surface.uv_pairs } else { Default::default() },
        lights: (!scene.pipelines.lighting.holds_in(setting))
            .then(|| [distant as u8, (setting.lights.len() - distant) as u8]),
    }
}

impl MeshBatch {
    pub fn new(scene: &GpuScene, lights: Option<LightGroups>) -> Self {
        let gpu = &scene.gpu;
        Self {
            frame: gpu.buffer(size_of::<Frame>() as u64, BufferUsages::UNIFORM),
            uniform_stream: Stream::new(gpu, BufferUsages::UNIFORM | BufferUsages::VERTEX),
            vertex_stream: Stream::new(gpu, BufferUsages::VERTEX),
            index_stream: Stream::new(gpu, BufferUsages::INDEX),
            lights,
            receiver: Receiver::Still,
            unculled: Vec::new(),
            bind_group: None,
            calls: Vec::new(),
            uniforms: Vec::new(),
            vertices: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.calls.clear();
        self.uniforms.clear();
        self.vertices.clear();
    }

    /// Gathers a sprite's calls, and returns which they are.
    pub fn add(
        &mut self,
        scene: &GpuScene,
        measured: &Measured,
        shade: &Shade,
        to: Destination,
        placing: Placing,
    ) -> Range<usize> {
        let (sprite, projected, set) =
            (measured.sprite(shade.index), &measured.visible[shade.index].projected, scene.sprites());
        let geometry = &sprite.shape.geometry;
        let levels = &geometry.lod(shade.quality.level(Dimension::Geometry)).levels;
        let clip_from_anchor = shade.clip_from_screen * projected.screen_from_anchor;
        let scenery = measured.culling.scenery(measured.visible[shade.index].id);
        self.receiver = match () {
            () if to == Destination::Cache && shade.region.is_some() => Receiver::OfStillCasters,
            () if shade.is_overlaid => Receiver::Overlay,
            () if shade.self_shadow == Some(MapSize::Wide) => Receiver::WideCaster,
            () if shade.self_shadow == Some(MapSize::Face) => Receiver::FaceCaster,
            () if sprite.is_fixed => Receiver::Still,
            () => Receiver::Moving,
        };
        let Viewpoint { time, eye } =
            shade.as_from.unwrap_or(Viewpoint { time: measured.time, eye: measured.setting.view.eye });
        let (first, to) = (self.calls.len(), if shade.opacity < 1.0 { Destination::Blend } else { to });
        for (place, (piece, &level)) in geometry.pieces.iter().zip(levels).enumerate() {
            let chain = &set.meshes[piece.mesh.0];
            let (number, level) = (level, &chain.levels[usize::from(level)]);
            let mut indices = level.indices.clone();
            if let Some(part) = shade.part {
                let (in_part, corners) = (part.of(chain.elements(level) as u32), chain.mesh.topology.corners() as u32);
                indices = indices.start + in_part.start * corners..indices.start + in_part.end * corners;
            }
            let world_from_mesh = projected.world_from_anchor * piece.anchor_from_mesh;
            let slices = match scenery {
                _ if geometry.shares[place] < shade.least_share || indices.is_empty() => continue,
                Some(scenery) => {
                    let region = shade.region.unwrap_or(measured.culling.window);
                    let seen = measured.culling.clusters_in(
                        scenery,
                        (place, number),
                        &level.clusters,
                        world_from_mesh,
                        region,
                    );
                    Slice::of_clusters(seen, indices.start, scene.gpu.is_software())
                }
                None => vec![Slice::whole(indices)],
            };
            let mut key =
                key_of(scene, &measured.setting, piece, shade.quality, to, world_from_mesh.matrix3.determinant() < 0.0);
            if let Some(scale) = shade.upscaled_from {
                key.features = key.features.upscaled_from(scale);
            }
            let clip_from_mesh = clip_from_anchor * Mat4::from(piece.anchor_from_mesh);
            let mut uniform = Draw::new(
                clip_from_mesh,
                &world_from_mesh,
                &set.surfaces[piece.surface.0],
                &key.features,
                time - sprite.delay,
                eye,
            );
            uniform.placement.color.w *= shade.opacity;
            uniform.item[0] = if to == Destination::Items { shade.index as u32 + 1 } else { 0 };
            let streamed = projected.posed.as_ref().map(|posed| self.stream(posed.vertices[place].iter().copied()));
            let culler =
                TriangleCuller::new(clip_from_mesh, shade.clip_from_screen, placing, key.double_sided, key.mirrored);
            let tint = (key.output == Output::Sheen).then_some(MeshKey { output: Output::Tint, ..key });
            for slice in slices {
                let (skin, may_be_hidden) = (
                    projected.posed.clone().map(|posed| (posed, place)),
                    to != Destination::Cache || shade.region.is_some(),
                );
                let unculled = Unculled { call: 0, culler: culler.clone(), slice, skin, may_be_hidden };
                if let Some(tint) = tint {
                    self.push_runs(scene, tint, piece, (unculled.clone(), streamed.clone()), &uniform);
                }
                self.push_runs(scene, key, piece, (unculled, streamed.clone()), &uniform);
            }
        }
        first..self.calls.len()
    }

    pub fn stream_skin(&mut self, posed: Arc<Posed>) -> StreamedSkin {
        let ranges = posed.vertices.iter().map(|vertices| self.stream(vertices.iter().copied())).collect();
        (posed, ranges)
    }

    /// Gathers the calls of one of the scene's sprites, at a level of geometry, for a shadow map with this side.
    pub fn add_caster(
        &mut self,
        scene: &GpuScene,
        pose: &Pose,
        (sprite, level, skin): (usize, u8, Option<&StreamedSkin>),
        clip_from_world: Mat4,
        side: u32,
    ) {
        let (set, placing) = (scene.sprites(), Placing::whole(Rect::of_size(Vec2::splat(side as f32))));
        let (geometry, world_from_anchor) =
            (&set.sprites[sprite].shape.geometry, pose.world_from(set.sprites[sprite].anchor));
        for (place, (piece, &level)) in geometry.pieces.iter().zip(&geometry.lod(level).levels).enumerate() {
            let Some(key) = caster_key(set, piece) else { continue };
            let world_from_mesh = world_from_anchor * piece.anchor_from_mesh;
            let (clip_from_mesh, surface) =
                (clip_from_world * Mat4::from(world_from_mesh), &set.surfaces[piece.surface.0]);
            let unculled = Unculled {
                call: 0,
                culler: TriangleCuller::new(clip_from_mesh, Mat4::IDENTITY, placing, true, false),
                slice: Slice::whole(set.meshes[piece.mesh.0].levels[usize::from(level)].indices.clone()),
                skin: skin.map(|skin| (skin.0.clone(), place)),
                may_be_hidden: false,
            };
            let uniform = Draw::new(clip_from_mesh, &world_from_mesh, surface, &key.features, pose.time, Vec4::Z);
            self.push_runs(scene, key, piece, (unculled, skin.map(|skin| skin.1[place].clone())), &uniform);
        }
    }

    /// A software adapter gets only the triangles that culling leaves of them.
    fn push_runs(
        &mut self,
        scene: &GpuScene,
        key: MeshKey,
        piece: &Piece,
        (unculled, streamed): (Unculled, Option<Range<usize>>),
        uniform: &Draw,
    ) {
        if scene.gpu.is_software() && key.topology == Topology::Triangles {
            let call = self.calls.len();
            self.push(key, piece, Indices::Streamed(0..0), streamed, uniform);
            self.unculled.push(Unculled { call, ..unculled });
        } else {
            join(unculled.slice.runs)
                .into_iter()
                .for_each(|run| self.push(key, piece, Indices::Own(run), streamed.clone(), uniform));
        }
    }

    /// The chunks of one object mostly share their uniform.
    fn push(&mut self, key: MeshKey, piece: &Piece, indices: Indices, streamed: Option<Range<usize>>, uniform: &Draw) {
        if self.uniforms.last().map(bytemuck::bytes_of) != Some(bytemuck::bytes_of(uniform)) {
            self.uniforms.push(*uniform);
        }
        let uniform = self.uniforms.len() - 1;
        self.calls.push(Call {
            key,
            piece: piece.clone(),
            indices,
            streamed,
            uniform,
            receiver: self.receiver,
            depth: 0.0,
        });
    }

    fn stream(&mut self, vertices: impl IntoIterator<Item = Vertex>) -> Range<usize> {
        let start = self.vertices.len();
        self.vertices.extend(vertices.into_iter().map(|vertex| GpuVertex::from(&vertex)));
        start..self.vertices.len()
    }

    /// Gathers one triangle that covers its viewport, to make a driver compile a pipeline.
    pub fn add_warm_up(&mut self, scene: &GpuScene, piece: &Piece, key: MeshKey) -> Range<usize> {
        let corners =
            [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|[x, y]| Vec3::new(if key.mirrored { -x } else { x }, y, 0.5));
        let streamed = Some(self.stream(corners.map(|position| Vertex { position, ..Default::default() })));
        let (surface, place) = (&scene.sprites().surfaces[piece.surface.0], self.calls.len());
        self.push(
            key,
            piece,
            Indices::None,
            streamed,
            &Draw::new(Mat4::IDENTITY, &Affine3A::IDENTITY, surface, &key.features, 0.0, Vec4::Z),
        );
        place..place + 1
    }

    pub fn upload(&mut self, scene: &GpuScene, setting: &Setting) {
        let gpu = &scene.gpu;
        gpu.queue.write_buffer(&self.frame, 0, bytemuck::bytes_of(&Frame::new(setting)));
        self.vertex_stream.write(gpu, &self.vertices);
        let grew = self.uniform_stream.write(gpu, &self.uniforms);
        if grew || self.bind_group.is_none() {
            let resources = vec![self.frame.as_entire_binding(), self.uniform_stream.one::<Draw>()];
            self.bind_group = Some(gpu.bind_group(&scene.pipelines.draw_layout, resources));
        }
    }

    /// Follows an upload, for a shade layer over a picture that was lit in an `earlier` setting.
    pub fn relight(&self, scene: &GpuScene, earlier: &Setting, setting: &Setting) {
        scene.gpu.queue.write_buffer(&self.frame, 0, bytemuck::bytes_of(&Frame::since(earlier, setting)));
    }
}

/// Joins runs of indices that are so close that a call would cost more than the triangles between them.
fn join(mut runs: Vec<Range<u32>>) -> Vec<Range<u32>> {
    runs.dedup_by(|next, last| {
        let is_close = next.start <= last.end + 3 * TRIANGLES_PER_CALL;
        last.end = if is_close { next.end } else { last.end };
        is_close
    });
    runs
}
