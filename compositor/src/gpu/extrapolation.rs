//! Keeps a key frame, warps it, and draws its overlay and its holes.

use glam::{UVec2, Vec2, Vec3, Vec4};
use half::slice::HalfFloatSliceExt;
use wgpu::{
    BindingResource, BufferUsages, CommandEncoder, CompareFunction, LoadOp, RenderPass, RenderPipeline, TextureFormat,
    TextureUsages, TextureView,
};

use super::Renderer;
use super::calls::Bound;
use super::device::Stream;
use super::light_groups::Receiver;
use super::motion::MotionPass;
use super::pipelines::{COLOR, DEPTH, MODULATE, Recipe, layout, module, texture_type};
use super::renderer::Page;
use super::resampling::Resampler;
use super::shading::scissor;
use super::targets::{Target, copy};
use super::uniforms::pair;
use crate::math::Rect;
use crate::math::view::{View, clip_from_screen};
use crate::techniques::Measured;
use crate::techniques::commands::Commands;
use crate::techniques::whole_frame::guard_band::Margins;
use crate::techniques::whole_frame::kept::{CellWarp, Kept};
use crate::techniques::whole_frame::key_shade::KeyShade;
use crate::techniques::whole_frame::pixel_warp::Texel;
use crate::techniques::whole_frame::shadow_mask::{Receivers, ShadowMask};
use crate::techniques::whole_frame::{Extrapolation, KeyCells, KeyFrame, find_edges, overlay};

/// As in the shader.
type Arguments = [Vec4; 8];

pub(super) struct Extrapolator {
    kept: Kept,
    /// The last key frame that had a guard band.
    wide: Option<Page>,
    resampler: Option<Resampler>,
    flow: TextureView,
    inpainting: TextureView,
    shadow_mask: TextureView,
    /// That of the key frame's per-object shadows, if it has any.
    tint: Option<Vec3>,
    /// For what is drawn over a warp.
    depth: TextureView,
    layout: wgpu::BindGroupLayout,
    /// For the colours, for the depth, and for a shade layer.
    pipelines: [RenderPipeline; 3],
    /// In place of the first, with per-object shadows.
    shadowed: RenderPipeline,
    arguments: Stream,
}

impl Extrapolator {
    pub fn new(renderer: &Renderer, cells: UVec2) -> Self {
        let gpu = &renderer.scene.gpu;
        let [colors, values] =
            [true, false].map(|filterable| texture_type(wgpu::TextureSampleType::Float { filterable }));
        let [bilinear, nearest] = [wgpu::SamplerBindingType::Filtering, wgpu::SamplerBindingType::NonFiltering]
            .map(wgpu::BindingType::Sampler);
        let layout = layout(
            gpu,
            wgpu::ShaderStages::FRAGMENT,
            &[colors, bilinear, colors, values, nearest, colors, colors, colors],
        );
        let attributes = wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Float32x4, 5 => Float32x4, 6 => Float32x4, 7 => Float32x4];
        let (module, instances) =
            (module(gpu, sprightly_shaders::EXTRAPOLATE), Some((size_of::<Arguments>(), &attributes[..])));
        let pipeline = |(entry, writes_depth, blend)| {
            let depth = Some((CompareFunction::Always, writes_depth));
            let write_mask = if writes_depth { wgpu::ColorWrites::empty() } else { wgpu::ColorWrites::ALL };
            Recipe { instances, depth, blend, write_mask, ..Recipe::new(&module, ["cover", entry], &[&layout]) }
                .build(gpu)
        };
        let view = |size, format, usage| gpu.texture(size, 1, format, usage).create_view(&Default::default());
        Self {
            kept: Kept::default(),
            wide: None,
            resampler: Resampler::new(gpu, renderer.screen.size() + Margins::most(renderer.screen.size())),
            flow: view(cells, TextureFormat::Rg16Float, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST),
            inpainting: view(cells, COLOR, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST),
            shadow_mask: view(cells, TextureFormat::R8Unorm, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST),
            tint: None,
            shadowed: pipeline(("extrapolate_shadowed", false, None)),
            depth: view(renderer.size, DEPTH, TextureUsages::RENDER_ATTACHMENT),
            pipelines: [
                ("extrapolate", false, None),
                ("extrapolate_depth", true, None),
                ("extrapolate_shade", false, Some(MODULATE)),
            ]
            .map(pipeline),
            arguments: Stream::new(gpu, BufferUsages::VERTEX),
            layout,
        }
    }

    /// Takes the screen as the key frame. If that has an overlay or per-object shadows, the picture ends in `output`.
    pub fn keep(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        (measured, commands): (&Measured, &Commands),
        motion: &mut MotionPass,
        KeyFrame { movers, is_first, strip, read_back }: &KeyFrame,
    ) {
        let band = strip.as_ref().map(|strip| {
            let size = renderer.screen.size();
            let wide = self.wide.get_or_insert_with(|| renderer.new_page(size + Margins::most(size)));
            renderer.widen(encoder, strip, commands.viewport, &wide.target);
            (strip.band.margins, &*wide)
        });
        motion.draw(&renderer.scene, encoder, measured, commands, movers, band);
        let view = measured.setting.view;
        self.kept.replace(read_back.clone(), (!is_first).then_some(view));
        let (in_place, margins) =
            (Extrapolation::none(&view, commands.viewport), band.map(|band| band.0).unwrap_or_default());
        let (gpu, size, colors) =
            (&renderer.scene.gpu, in_place.cells + margins.total, motion.draw_colors(encoder, band));
        let (key, is_traced) = (read_back.clone(), commands.trace.is_some());
        gpu.read_later(encoder, motion.target.color.texture(), size, move |motion: Vec<Vec4>| {
            let motion = if is_traced { find_edges(&motion, size.x) } else { motion };
            _ = key.cells.set(KeyCells::new(&motion, in_place.cells, margins, view.eye.w == 0.0));
        });
        let key = read_back.clone();
        gpu.read_later(encoder, colors, size, move |colors| _ = key.colors.set(colors));
        if let Some(resampler) = &mut self.resampler {
            let picture = band.map_or(&renderer.screen, |band| &band.1.target).color.texture();
            resampler.keep(
                encoder,
                picture,
                commands.viewport + margins.in_samples(commands.viewport, in_place.cells).total,
            );
        }
        // This also waits for the cells, from which their mask is worked out.
        self.tint = commands
            .object_shadows
            .as_ref()
            .map(|shadows| renderer.probe_tint(encoder, &view, shadows.on_floor, shadows.floor));
        if commands.overlay.is_empty() && self.tint.is_none() {
            return;
        }
        let (gpu, output) = (&renderer.scene.gpu, renderer.output.color.texture());
        let mut is_copied = commands.viewport == renderer.size;
        let receivers = self.kept.cells().map(|key| Receivers { key, flow: None, extrapolation: &in_place });
        if let Some(mask) = receivers.and_then(|receivers| mask(measured, commands, self.tint, &receivers)) {
            let corner = margins.in_samples(commands.viewport, in_place.cells).before;
            is_copied = is_copied
                && self
                    .resampler
                    .as_mut()
                    .is_some_and(|resampler| resampler.shade(encoder, corner, &mask, output).is_some());
            if !is_copied {
                gpu.write_level(self.shadow_mask.texture(), 0, &mask.occlusion);
            }
        } else if is_copied {
            copy(encoder, renderer.screen.color.texture(), output);
        }
        if !is_copied {
            let bytes = size_of::<Texel>() * in_place.cells.element_product() as usize;
            gpu.write_level(self.inpainting.texture(), 0, &vec![0; bytes]);
        }
        renderer.submit(encoder);
        self.show(renderer, encoder, measured, (&in_place, None, is_copied), commands);
    }

    /// Warps the key frame into `output`, and draws the overlay.
    pub fn extrapolate(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        measured: &Measured,
        extrapolation: &Extrapolation,
        commands: &Commands,
    ) {
        let warp = self.kept.warp(extrapolation, |receivers| mask(measured, commands, self.tint, receivers));
        let (resampled, output) = (self.resampler.as_mut().zip(warp.as_ref()), renderer.output.color.texture());
        let is_there =
            resampled.and_then(|(resampler, warp)| resampler.warp(encoder, extrapolation, warp, output)).is_some();
        let needs_flow = !is_there || !commands.overlay.is_empty() || commands.key_shade.is_some();
        if !needs_flow && commands.fillings.is_empty() {
            return;
        }
        if let Some(CellWarp { flow, inpainting, mask }) = warp.as_ref().filter(|_| needs_flow) {
            let mut halves = vec![half::f16::ZERO; 2 * flow.shifts.len()];
            halves.convert_from_f32_slice(bytemuck::cast_slice(&flow.shifts));
            renderer.scene.gpu.write_level(self.flow.texture(), 0, bytemuck::cast_slice(&halves));
            if !is_there {
                renderer.scene.gpu.write_level(self.inpainting.texture(), 0, bytemuck::cast_slice(inpainting));
                mask.iter()
                    .for_each(|mask| renderer.scene.gpu.write_level(self.shadow_mask.texture(), 0, &mask.occlusion));
            }
        }
        self.show(renderer, encoder, measured, (extrapolation, warp.as_ref(), is_there), commands);
    }

    /// Has the driver compile the warps, and uses their memory once. It follows a key frame of full size.
    pub fn warm_up(&mut self, renderer: &Renderer, encoder: &mut CommandEncoder, view: &View) {
        let size = renderer.screen.size();
        if let Some(widest) = Margins::widest(size).filter(|_| renderer.tracer.is_none()) {
            self.wide = Some(renderer.clear_page(encoder, widest));
        }
        let in_place = Extrapolation::none(view, size);
        if let Some((resampler, warp)) = self.resampler.as_mut().zip(self.kept.warp(&in_place, |_| None)) {
            resampler.warp(encoder, &in_place, &warp, renderer.output.color.texture());
        }
        let mut pass = self.output(renderer).pass(encoder, LoadOp::Load, None);
        let corners = [(); 3].map(|()| vec![Rect::of_size(Vec2::ONE)]);
        renderer.clear_depth(&mut pass, Rect::of_size(Vec2::ONE), 0.0);
        for tint in renderer.scene.sprites().has_moving_casters().then_some(Some(Vec3::ONE)).into_iter().chain([None]) {
            self.tint = tint;
            self.warp(renderer, &mut pass, (&Extrapolation::none(view, UVec2::ONE), view), corners.clone(), 1);
        }
    }

    fn output(&self, renderer: &Renderer) -> Target {
        Target { color: renderer.output.color.clone(), depth: Some(self.depth.clone()) }
    }

    /// Warps the key frame's colours unless the picture `is_there` already, and its depth where the overlay needs that.
    fn show(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        measured: &Measured,
        (extrapolation, of_cells, is_there): (&Extrapolation, Option<&CellWarp>, bool),
        commands: &Commands,
    ) {
        let (whole, overlay) = (Rect::of_size(renderer.size.as_vec2()), &commands.overlay);
        let (near, gaps): (Vec<_>, Vec<_>) = commands.fillings.iter().partition(|filling| filling.depth.is_some());
        let (mut plain, warp) = (Vec::from_iter((!is_there).then_some(whole)), (extrapolation, &measured.setting.view));
        if let Some(key) = measured.trail.last_setting().filter(|_| !gaps.is_empty()) {
            let mut calls = renderer.gather_over(measured, gaps.iter().flat_map(|gap| gap.shades()));
            // The present lights would make each a patch.
            renderer.meshes.relight(&renderer.scene, key, key);
            let mut pass = self.output(renderer).pass(encoder, LoadOp::Load, None);
            self.warp(renderer, &mut pass, warp, [std::mem::take(&mut plain), Vec::new(), Vec::new()], 1);
            gaps.into_iter().for_each(|gap| renderer.fill_hole(&mut pass, measured, gap, &mut calls));
            drop(pass);
            if overlay.is_empty() && near.is_empty() && commands.key_shade.is_none() {
                return;
            }
            renderer.submit(encoder);
        }
        let mut calls =
            renderer.gather_over(measured, overlay.iter().chain(near.iter().flat_map(|near| near.shades())));
        let mut regions = Vec::new();
        for shades in overlay.chunk_by(|a, b| a.region == b.region) {
            let all = calls.by_ref().take(shades.len()).reduce(|first, last| first.start..last.end).unwrap_or_default();
            renderer.meshes.sort_from_front([&all]);
            regions.push((shades[0].region.unwrap_or(whole), all));
        }
        let deep = overlay::may_be_hidden_in(measured, overlay, of_cells);
        let (mut shaded, mut texel) = (Vec::new(), 1);
        if let Some(shade @ KeyShade { key, has_overlay, is_relit, .. }) = &commands.key_shade {
            let narrowed = self.kept.cells().zip(of_cells).and_then(|(cells, warp)| shade.narrowed(cells, &warp.flow));
            let (layer, shown) = narrowed.unwrap_or_else(|| (shade.layer.clone(), shade.shown.clone()));
            renderer.meshes.relight(
                &renderer.scene,
                if *is_relit { key } else { &measured.setting },
                &measured.setting,
            );
            let receiver = if *has_overlay { Receiver::Overlay } else { Receiver::Relit };
            renderer.lay_shade(encoder, &layer, (&key.view, extrapolation.viewport), receiver);
            (shaded, texel) = (shown, layer.texel);
        }
        let (mut pass, mut bound) = (self.output(renderer).pass(encoder, LoadOp::Load, None), Bound::default());
        regions.iter().for_each(|&(region, _)| renderer.clear_depth(&mut pass, region, 0.0));
        self.warp(renderer, &mut pass, warp, [plain, deep, shaded], texel);
        for (region, calls) in regions {
            renderer.shade_within(&mut pass, &mut bound, region, calls);
        }
        near.into_iter().for_each(|near| renderer.fill_hole(&mut pass, measured, near, &mut calls));
    }

    /// `rects` has those of each pipeline, and `texel` is the side of the shade layer's.
    fn warp(
        &mut self,
        renderer: &Renderer,
        pass: &mut RenderPass,
        (extrapolation, view): (&Extrapolation, &View),
        rects: [Vec<Rect>; 3],
        texel: u32,
    ) {
        let wide = self.wide.as_ref().filter(|_| extrapolation.margins.total != UVec2::ZERO);
        let (gpu, picture) = (&renderer.scene.gpu, wide.map_or(&renderer.screen, |wide| &wide.target));
        let shade = renderer.shade_pass.as_ref().map_or(&self.inpainting, |pass| &pass.coarse.color);
        let unbanded = Extrapolation { margins: Margins::default(), followed: Vec::new(), ..*extrapolation };
        let all = [(extrapolation, picture), (&unbanded, &renderer.screen)].map(|(warp, source)| {
            arguments(warp, view, source.size().as_vec2(), texel as f32, self.tint.unwrap_or_default())
        });
        self.arguments.write(gpu, &all);
        let sources = [(picture, 0), (picture, 0), (&renderer.screen, size_of::<Arguments>() as u64)];
        let [plain, depth, shade_layer] = &self.pipelines;
        let pipelines = [if self.tint.is_some() { &self.shadowed } else { plain }, depth, shade_layer];
        for ((pipeline, (source, offset)), rects) in
            pipelines.into_iter().zip(sources).zip(rects).filter(|all| !all.1.is_empty())
        {
            let [bilinear, nearest] = renderer.samplers.each_ref().map(BindingResource::Sampler);
            let of_motion = [&self.flow].into_iter().chain(&renderer.screen.depth).map(BindingResource::TextureView);
            let resources = [BindingResource::TextureView(&source.color), bilinear]
                .into_iter()
                .chain(of_motion)
                .chain([nearest])
                .chain([&self.inpainting, shade, &self.shadow_mask].map(BindingResource::TextureView));
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &gpu.bind_group(&self.layout, resources.collect()), &[]);
            pass.set_vertex_buffer(0, self.arguments.buffer.slice(offset..));
            for rect in rects {
                scissor(pass, rect);
                pass.draw(0..3, 0..1);
            }
        }
    }
}

fn mask(measured: &Measured, commands: &Commands, tint: Option<Vec3>, receivers: &Receivers) -> Option<ShadowMask> {
    Some(ShadowMask::new(commands.object_shadows.as_ref()?, tint?, &measured.setting.view, receivers))
}

fn arguments(extrapolation: &Extrapolation, view: &View, picture: Vec2, texel: f32, tint: Vec3) -> Arguments {
    let margins = extrapolation.margins.in_samples(extrapolation.viewport, extrapolation.cells);
    let [viewport, before, total] = [extrapolation.viewport, margins.before, margins.total].map(|size| size.as_vec2());
    // A key frame itself has no flow yet.
    let per_cell = -viewport / picture / extrapolation.cells.as_vec2() * extrapolation.frames.min(1.0);
    let rows = (extrapolation.now_from_key * clip_from_screen(Vec2::ZERO, viewport / view.size)).transpose();
    [
        pair(viewport / picture, before / picture),
        pair(per_cell, (viewport + total - 0.5) / picture),
        pair(picture / view.size, -before / view.size),
        pair((viewport - 0.5) / view.size, extrapolation.cells.as_vec2()),
        rows.z_axis,
        rows.w_axis,
        pair(picture / texel, Vec2::splat(-0.5 / texel)),
        tint.extend(0.0),
    ]
}
