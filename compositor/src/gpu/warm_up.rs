//! Has the driver compile a scene's pipelines before the first frame.

use std::collections::HashSet;

use glam::UVec2;
use sprightly_regulator::{Dimension, Quality};
use wgpu::LoadOp;

use super::calls::Bound;
use super::light_groups::Receiver;
use super::meshes::{Destination, caster_key, key_of};
use super::pipelines::{MeshKey, Output};
use super::targets::confine;
use super::{GpuError, Renderer};
use crate::cache::projection::Setting;
use crate::math::Rect;
use crate::math::view::View;
use crate::measure::body::Depth;
use crate::sprites::{LEVELS, SLOTS};
use crate::techniques::commands::{Shade, Trace};
use crate::techniques::layer::{PatchKind, PatchVertex};
use crate::techniques::modulation::Blocks;
use crate::techniques::shadows::{Depths, ShadeLayer};

/// The scales of the `engine` policy. Any other is compiled when it is first drawn.
const UPSCALED_FROM: [f32; 3] = [2.0 / 3.0, 0.5, 1.0 / 3.0];

impl Renderer {
    /// Uses every pipeline once, as drivers compile on first use and would stall a frame to do it.
    /// `degraded` adds those for every level of texture and shading, and `blends` those for unpopping.
    #[doc(alias = "warm_up")]
    pub fn rehearse(&mut self, degraded: bool, blends: bool) -> Result<(), GpuError> {
        let scene = self.scene.clone();
        let (set, pose) = (scene.sprites(), scene.sprites().scene().pose(0.0));
        let setting = Setting::new(&pose, View::new(pose.camera, self.size, 1));
        let levels = || 0..if degraded { LEVELS as u8 } else { 1 };
        let qualities: Vec<_> = levels()
            .flat_map(|t| levels().map(move |s| Quality::FULL.with(Dimension::Texture, t).with(Dimension::Shading, s)))
            .collect();

        self.meshes.clear();
        let (mut kinds, mut variants, mut calls) = (HashSet::new(), HashSet::new(), 0..0);
        for sprite in &set.sprites {
            for piece in &sprite.shape.geometry.pieces {
                let mirrored = (pose.world_from(sprite.anchor) * piece.anchor_from_mesh).matrix3.determinant() < 0.0;
                let key = |quality, to| key_of(&scene, &setting, piece, quality, to, mirrored);
                // A software adapter compiles the sampler's state into the shader too.
                let material = &set.surfaces[piece.surface.0].material;
                let samplers =
                    SLOTS.map(|slot| material.map(slot).map(|map| (map.wrap, map.pixelated, map.image.dimensions())));
                if !set.is_traced() && kinds.insert((key(Quality::FULL, Destination::Screen), samplers)) {
                    let keys = qualities
                        .iter()
                        .flat_map(|&quality| [key(quality, Destination::Screen), key(quality, Destination::Cache)])
                        .chain(degraded.then(|| key(Quality::FULL.supersampled(), Destination::Cache)))
                        .chain(
                            qualities
                                .iter()
                                .filter(|_| degraded)
                                .map(|quality| key(quality.with(Dimension::Resolution, 2), Destination::Cache)),
                        )
                        .chain(blends.then(|| key(Quality::FULL, Destination::Blend)))
                        .flat_map(|key| {
                            [
                                key,
                                if key.output == Output::Sheen { MeshKey { output: Output::Tint, ..key } } else { key },
                            ]
                        });
                    let upscaled =
                        qualities.iter().filter(|_| self.upscales).map(|&quality| key(quality, Destination::Screen));
                    keys.chain(upscaled.flat_map(|key| {
                        UPSCALED_FROM.map(|scale| MeshKey { features: key.features.upscaled_from(scale), ..key })
                    }))
                    .filter(|&key| variants.insert((key, samplers)))
                    .for_each(|key| calls.end = self.meshes.add_warm_up(&scene, piece, key).end);
                }
            }
        }
        self.meshes.upload(&scene, &setting);
        // OpenGL has one context, and gives up on a thread that waits long for it.
        if scene.gpu.adapter.get_info().backend != wgpu::Backend::Gl {
            scene.pipelines.build_meshes(variants.iter().map(|variant| variant.0));
        }

        let (gpu, pipelines) = (&scene.gpu, &scene.pipelines);
        self.sprite_vertices.write(gpu, &crate::techniques::commands::SpriteVertex::COVER);
        let page = self.new_page(UVec2::splat(36));
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = self.screen.pass(&mut encoder, LoadOp::Clear(wgpu::Color::BLACK), None);
        confine(&mut pass, UVec2::ZERO, self.size.min(UVec2::splat(8)));
        self.meshes.encode(&scene, &mut pass, &mut Bound::default(), calls);
        pass.set_bind_group(0, &page.bind_group, &[]);
        pass.set_vertex_buffer(0, self.sprite_vertices.buffer.slice(..));
        for pipeline in [Depth::Ignored, Depth::Tested, Depth::Written, Depth::Level]
            .into_iter()
            .flat_map(|depth| [false, true].map(|is_reprojected| pipelines.composite(depth, is_reprojected)))
            .chain([&pipelines.clear])
            .chain((!gpu.copies_depth()).then_some(&pipelines.restore))
        {
            pass.set_pipeline(pipeline);
            pass.draw(0..3, 0..1);
        }
        self.sky(&mut pass, 0..1);
        let has_layer = degraded && !set.scenery.is_empty();
        if degraded {
            self.lay_horizon(&mut pass);
            self.bind_sky(&mut pass, &pipelines.wider_sky);
            pass.draw(0..3, 0..1);
        }
        if has_layer {
            self.patch_vertices.write(gpu, &PatchVertex::cover());
            pass.set_bind_group(0, &page.bind_group, &[]);
            pass.set_vertex_buffer(0, self.patch_vertices.buffer.slice(..));
            for kind in PatchKind::ALL {
                pass.set_pipeline(&pipelines.patches[kind as usize]);
                pass.draw(0..3, 0..1);
            }
        }
        drop(pass);
        if has_layer {
            self.dispatch_summary(&mut encoder, &page.target, &[[0, 0, 1, 1]]);
        }
        self.stretch(&mut encoder);
        gpu.queue.submit([encoder.finish()]);
        self.warm_up_shadows(&setting, degraded);
        if degraded {
            self.warm_up_shade_layer(&setting);
        }
        self.warm_up_rays(&pose, degraded);
        gpu.wait()
    }

    fn warm_up_rays(&mut self, pose: &sprightly_authoring::Pose, sprites: bool) {
        let (Some(tracer), gpu) = (&mut self.tracer, &self.scene.gpu) else { return };
        let measured =
            crate::Compositor::new(self.scene.sprites().clone(), self.size).measure(pose, crate::Tracking::Off);
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let corner = Trace {
            window: Rect::of_size(measured.setting.view.size),
            levels: Vec::new(),
            blocks: vec![Blocks::all(UVec2::ZERO, UVec2::ONE)],
        };
        tracer.trace(&measured, &corner, self.size);
        if sprites && !measured.visible.is_empty() {
            tracer.clear();
            let job = tracer.add(&measured, &Shade::new(0, Quality::FULL, glam::Mat4::IDENTITY));
            let mut pass = self.screen.pass(&mut encoder, LoadOp::Load, None);
            confine(&mut pass, UVec2::ZERO, UVec2::ONE);
            tracer.encode(&mut pass, job);
        }
        gpu.queue.submit([encoder.finish()]);
    }

    fn warm_up_shadows(&mut self, setting: &Setting, has_shade: bool) {
        let (scene, mut known) = (self.scene.clone(), HashSet::new());
        let (set, Some(casters)) = (scene.sprites(), &scene.sprites().casters) else { return };
        self.meshes.clear();
        for piece in set.sprites.iter().flat_map(|sprite| &sprite.shape.geometry.pieces) {
            if let Some(key) = caster_key(set, piece).filter(|&key| known.insert(key)) {
                self.meshes.add_warm_up(&scene, piece, key);
            }
        }
        self.meshes.upload(&scene, setting);
        let mut encoder = scene.gpu.device.create_command_encoder(&Default::default());
        for spec in &casters.maps {
            // Its memory is faulted in now too.
            let maps = &self.shadow_maps;
            for pair in [&maps.still, &maps.all].into_iter().chain(has_shade.then_some(&maps.overlaid)) {
                self.cast(&mut encoder, (pair, spec), LoadOp::Clear(0.0), 8, 0..known.len());
            }
        }
        scene.gpu.queue.submit([encoder.finish()]);
    }

    fn warm_up_shade_layer(&mut self, setting: &Setting) {
        let scene = self.scene.clone();
        let receiver = if scene.sprites().has_moving_casters() { Receiver::Still } else { Receiver::Relit };
        for texel in [1, 2] {
            let (mut encoder, rects) = (
                scene.gpu.device.create_command_encoder(&Default::default()),
                vec![(Rect::of_size(glam::Vec2::splat(8.0)), Depths::DRAWN)],
            );
            self.lay_shade(&mut encoder, &ShadeLayer { texel, rects }, (&setting.view, self.size), receiver);
            scene.gpu.queue.submit([encoder.finish()]);
        }
        if let Some(casters) = scene.sprites().casters.as_ref().filter(|casters| !casters.moving.is_empty()) {
            let mut encoder = scene.gpu.device.create_command_encoder(&Default::default());
            self.probe_tint(&mut encoder, &setting.view, glam::Vec3::ONE, casters.world);
        }
    }
}
