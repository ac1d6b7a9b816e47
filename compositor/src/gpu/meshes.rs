//! Draw calls for meshes. They are gathered first, so that their uniforms go up in one write.

use std::ops::Range;

use bytemuck::Zeroable;
use glam::{Affine3A, Mat4, Vec3};
use sprightly_authoring::{Alpha, Vertex};
use sprightly_regulator::{Dimension, Quality};
use wgpu::BufferUsages;

use super::GpuScene;
use super::calls::Call;
use super::device::Stream;
use super::pipelines::{MeshKey, Output};
use super::uniforms::{self, Draw, Frame, GpuVertex};
use crate::commands::Shade;
use crate::drape::Drape;
use crate::hem;
use crate::measure::Measured;
use crate::sighting::Setting;
use crate::sprites::{Features, Piece};

/// Where a sprite's meshes go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Cache,
    Screen,
    /// The screen, over another level of itself.
    Blend,
    Items,
    /// The screen, under a cached image.
    Drape,
}

pub(super) struct MeshBatch {
    frame: wgpu::Buffer,
    uniform_stream: Stream,
    pub(super) vertex_stream: Stream,
    drape_stream: Stream,
    /// Without and with the drapes.
    pub(super) bind_groups: Option<[wgpu::BindGroup; 2]>,
    drapes: Vec<uniforms::Drape>,
    pub(super) calls: Vec<Call>,
    uniforms: Vec<Draw>,
    vertices: Vec<GpuVertex>,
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
    let mut features = surface.features(quality, scene.sprites().meshes[piece.mesh.0].is_dense());
    features.lit &= scene.meshes[piece.mesh.0].has_normals;
    let mask = matches!(surface.material.alpha, Alpha::Mask(_));
    let plain = Features { maps: [false; 5], trilinear: false, specular: false, per_vertex: true, ..features };
    match to {
        Destination::Drape => features = plain,
        // Items then share one pipeline.
        Destination::Items if !mask => features = Features { lit: false, ..plain },
        _ => {}
    }
    let distant = setting.lights.iter().filter(|light| light.position.is_none()).count();
    MeshKey {
        features,
        output: match (to, surface.material.alpha) {
            (Destination::Items, _) => Output::Item,
            (Destination::Drape, _) => Output::Draped,
            (Destination::Cache, Alpha::Blend) => Output::CachedGlass,
            (Destination::Screen, Alpha::Blend) | (Destination::Blend, _) => Output::Glass,
            _ => Output::Opaque,
        },
        topology: scene.sprites().meshes[piece.mesh.0].mesh.topology,
        mask,
        double_sided: surface.material.double_sided,
        mirrored,
        fog: setting.fog.is_some(),
        uv_pairs: surface.uv_pairs,
        lights: (!scene.pipelines.lighting.holds_in(setting))
            .then(|| [distant as u8, (setting.lights.len() - distant) as u8]),
    }
}

impl MeshBatch {
    pub fn new(scene: &GpuScene) -> Self {
        let gpu = &scene.gpu;
        Self {
            frame: gpu.buffer(size_of::<Frame>() as u64, BufferUsages::UNIFORM),
            uniform_stream: Stream::new(gpu, BufferUsages::UNIFORM),
            vertex_stream: Stream::new(gpu, BufferUsages::VERTEX),
            drape_stream: Stream::new(gpu, BufferUsages::UNIFORM),
            bind_groups: None,
            drapes: Vec::new(),
            calls: Vec::new(),
            uniforms: Vec::new(),
            vertices: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.calls.clear();
        self.uniforms.clear();
        self.drapes.clear();
        self.vertices.clear();
    }

    /// Gathers a sprite's calls, and returns which they are.
    pub fn add(&mut self, scene: &GpuScene, measured: &Measured, shade: &Shade, to: Destination) -> Range<usize> {
        let (sprite, sighting, set) =
            (measured.sprite(shade.index), &measured.visible[shade.index].sighting, scene.sprites());
        let geometry = &sprite.shape.geometry;
        let levels = &geometry.rung(shade.ladder, shade.quality.level(Dimension::Geometry)).levels;
        let clip_from_anchor = shade.clip_from_screen * sighting.screen_from_anchor;
        let (first, to) = (self.calls.len(), if shade.opacity < 1.0 { Destination::Blend } else { to });
        for (place, (piece, &level)) in geometry.pieces.iter().zip(levels).enumerate() {
            let chain = &set.meshes[piece.mesh.0];
            let level = &chain.ladder(shade.ladder)[usize::from(level)];
            let mut indices = level.indices.clone();
            if let Some(part) = shade.part {
                let (own, corners) = (part.of(chain.elements(level) as u32), chain.mesh.topology.corners() as u32);
                indices = indices.start + own.start * corners..indices.start + own.end * corners;
            }
            if geometry.shares[place] < shade.least_share || indices.is_empty() {
                continue;
            }
            let world_from_mesh = sighting.world_from_anchor * piece.anchor_from_mesh;
            let key =
                key_of(scene, &measured.setting, piece, shade.quality, to, world_from_mesh.matrix3.determinant() < 0.0);
            let clip_from_mesh = clip_from_anchor * Mat4::from(piece.anchor_from_mesh);
            let mut uniform = Draw::new(
                clip_from_mesh,
                &world_from_mesh,
                &set.surfaces[piece.surface.0],
                &key.features,
                measured.time - sprite.delay,
            );
            uniform.color.w *= shade.opacity;
            uniform.item[0] = if to == Destination::Items { shade.index as u32 + 1 } else { 0 };
            let streamed = sighting.posed.as_ref().map(|posed| self.stream(posed.vertices[place].iter().copied()));
            self.push(key, piece, Some(indices), streamed, uniform);

            if to == Destination::Cache && !chain.border.is_empty() && shade.part.is_none_or(|part| part.0 == 0) {
                let strokes =
                    hem::strokes(&chain.border, world_from_mesh, &measured.setting.view, sighting.hem_width(sprite));
                if !strokes.is_empty() {
                    let streamed = Some(self.stream(strokes));
                    uniform.clip_from_mesh = hem::behind_all(clip_from_mesh);
                    self.push(key, piece, None, streamed, uniform);
                }
            }
        }
        first..self.calls.len()
    }

    /// The chunks of one object mostly share their uniform.
    fn push(
        &mut self,
        key: MeshKey,
        piece: &Piece,
        indices: Option<Range<u32>>,
        streamed: Option<Range<usize>>,
        uniform: Draw,
    ) {
        if self.uniforms.last().map(bytemuck::bytes_of) != Some(bytemuck::bytes_of(&uniform)) {
            self.uniforms.push(uniform);
        }
        let uniform = self.uniforms.len() - 1;
        self.calls.push(Call { key, piece: piece.clone(), indices, streamed, uniform, drape: None });
    }

    fn stream(&mut self, vertices: impl IntoIterator<Item = Vertex>) -> Range<usize> {
        let start = self.vertices.len();
        self.vertices.extend(vertices.into_iter().map(|vertex| GpuVertex::from(&vertex)));
        start..self.vertices.len()
    }

    /// As [`add`](Self::add), for a sprite that is draped.
    pub fn add_draped(&mut self, scene: &GpuScene, measured: &Measured, shade: &Shade, drape: &Drape) -> Range<usize> {
        let calls = self.add(scene, measured, shade, Destination::Drape);
        for call in &mut self.calls[calls.clone()] {
            call.drape = Some(self.drapes.len());
            self.drapes.push(uniforms::Drape::new(drape, call.piece.anchor_from_mesh));
        }
        calls
    }

    /// Gathers one triangle that covers its viewport, to make a driver compile a pipeline.
    pub fn add_rehearsal(&mut self, scene: &GpuScene, piece: &Piece, key: MeshKey) -> Range<usize> {
        let corners =
            [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|[x, y]| Vec3::new(if key.mirrored { -x } else { x }, y, 0.5));
        let streamed = Some(self.stream(corners.map(|position| Vertex { position, ..Default::default() })));
        let (surface, place) = (&scene.sprites().surfaces[piece.surface.0], self.calls.len());
        self.push(
            key,
            piece,
            None,
            streamed,
            Draw::new(Mat4::IDENTITY, &Affine3A::IDENTITY, surface, &key.features, 0.0),
        );
        if key.output == Output::Draped {
            self.calls[place].drape = Some(self.drapes.len());
            self.drapes.push(uniforms::Drape::zeroed());
        }
        place..place + 1
    }

    pub fn upload(&mut self, scene: &GpuScene, setting: &Setting) {
        let gpu = &scene.gpu;
        gpu.queue.write_buffer(&self.frame, 0, bytemuck::bytes_of(&Frame::new(setting)));
        self.vertex_stream.write(gpu, &self.vertices);
        let grew = self.uniform_stream.write(gpu, &self.uniforms) | self.drape_stream.write(gpu, &self.drapes);
        if grew || self.bind_groups.is_none() {
            let resources = vec![
                self.frame.as_entire_binding(),
                self.uniform_stream.one::<Draw>(),
                self.drape_stream.one::<uniforms::Drape>(),
            ];
            self.bind_groups = Some([
                gpu.bind_group(&scene.pipelines.draw_layout, resources[..2].to_vec()),
                gpu.bind_group(&scene.pipelines.drape_layout, resources),
            ]);
        }
    }
}
