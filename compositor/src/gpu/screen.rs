//! The passes that make the picture from a frame's steps.

use std::ops::Range;

use glam::UVec2;
use wgpu::{CommandEncoder, LoadOp, RenderPass};

use super::Renderer;
use super::calls::Bound;
use super::device::Stream;
use super::light_groups::Receiver;
use super::meshes::Destination;
use super::shading::scissor;
use super::targets::{Target, confine, copy};
use super::triangle_culling::Placing;
use crate::math::Rect;
use crate::measure::sky::Source;
use crate::techniques::Measured;
use crate::techniques::commands::{Commands, Shade, Step};

impl Renderer {
    pub(super) fn take_steps(&mut self, encoder: &mut CommandEncoder, measured: &Measured, commands: &Commands) {
        let shades = commands.steps.iter().map(|step| match step {
            Step::Draw(shade) => Some((shade, placing_of(shade, measured, commands.viewport))),
            _ => None,
        });
        let calls = self.gather(measured, shades, Destination::Screen);
        self.sprite_vertices.write(&self.scene.gpu, &commands.vertices);
        self.patch_vertices.write(&self.scene.gpu, &commands.patch_vertices);
        self.sprite_indices.write(&self.scene.gpu, &commands.indices);
        let steps: Vec<_> = commands.steps.iter().zip(calls).collect();
        let is_alike = |a: &Step, b: &Step| matches!((a, b), (Step::Draw(a), Step::Draw(b)) if a.region == b.region);
        for draws in steps.chunk_by(|a, b| is_alike(a.0, b.0)) {
            self.meshes.sort_from_front(draws.iter().map(|draw| &draw.1));
        }

        let copied_at = commands.steps.iter().position(|step| matches!(step, Step::StaticLayer { .. }));
        let (joining, rest) = steps.split_at(copied_at.unwrap_or(0));
        let (color, depth) = match rest.first() {
            Some(&(&Step::StaticLayer { is_new }, _)) => self.copy_static_layer(encoder, measured, joining, is_new),
            _ => (self.lay_sky(encoder, &self.screen, measured, commands.viewport), LoadOp::Clear(0.0)),
        };
        // The shade layer reads the depth of what came before it, and so ends a pass.
        let (mut loads, mut passes) =
            (Some((color, depth)), rest.split_inclusive(|step| matches!(step.0, Step::ShadeLayer(_))));
        for steps in [passes.next().unwrap_or_default()].into_iter().chain(passes) {
            let is_timed = loads.is_some();
            for band in self.bands(steps.iter().filter_map(|step| self.reach_of(step.0, measured, commands.viewport))) {
                let timer = self.timer.as_mut().filter(|_| is_timed);
                let stamps = timer.and_then(|timer| timer.stamps(1, band.is_first, band.is_last));
                let (color, depth) = loads.take().unwrap_or((LoadOp::Load, LoadOp::Load));
                let mut pass = self.screen.pass_with(encoder, color, depth, stamps);
                self.take(&mut pass, measured, steps, commands.viewport, band.rect);
                drop(pass);
                self.end_band(encoder);
            }
            if let Some((Step::ShadeLayer(layer), _)) = steps.last() {
                self.lay_shade(encoder, layer, (&measured.setting.view, commands.viewport), Receiver::Still);
            }
        }
    }

    /// The part of the target in which a step shades, if it does.
    fn reach_of(&self, step: &Step, measured: &Measured, viewport: UVec2) -> Option<Rect> {
        let Step::Draw(shade) = step else { return None };
        let outline = measured.visible[shade.index].projected.outline;
        Some(self.reach(outline, |at| at, placing_of(shade, measured, viewport).scissor))
    }

    fn take(
        &self,
        pass: &mut RenderPass,
        measured: &Measured,
        steps: &[(&Step, Range<usize>)],
        viewport: UVec2,
        band: Rect,
    ) {
        confine(pass, UVec2::ZERO, viewport);
        let (mut bound, whole) = (Bound::default(), Rect::of_size(viewport.as_vec2()));
        for (step, calls) in steps {
            if let Some(reach) = self.reach_of(step, measured, viewport) {
                self.shade_within(pass, &mut bound, reach.intersection(band), calls.clone());
            } else {
                scissor(pass, whole.intersection(band));
                self.take_step(pass, measured, step);
                bound = Bound::default();
            }
        }
    }

    fn take_step(&self, pass: &mut RenderPass, measured: &Measured, step: &Step) {
        let pipelines = &self.scene.pipelines;
        let mut draw = |pipeline, page: usize, vertices: &Stream, indices: &Range<u32>| {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &self.pages[page].bind_group, &[]);
            pass.set_vertex_buffer(0, vertices.buffer.slice(..));
            pass.set_index_buffer(self.sprite_indices.buffer.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(indices.clone(), 0, 0..1);
        };
        match step {
            Step::Draw(_) | Step::ShadeLayer(_) => {}
            Step::Patches { kind, page, indices } => {
                draw(&pipelines.patches[*kind as usize], *page, &self.patch_vertices, indices)
            }
            Step::Sky => self.sky(pass, measured.sky.rows()),
            Step::StaticLayer { .. } => {
                if let Some(static_layer) = self.static_layer.as_ref().filter(|_| !self.scene.gpu.copies_depth()) {
                    pass.set_pipeline(&pipelines.restore);
                    pass.set_bind_group(0, &static_layer.bind_group, &[]);
                    pass.draw(0..3, 0..1);
                }
            }
            Step::Composite { page, depth, is_reprojected, indices } => {
                draw(pipelines.composite(*depth, *is_reprojected), *page, &self.sprite_vertices, indices)
            }
        }
    }

    /// Brings the static layer up to date and copies it to the screen. Says how the screen's colour and depth are to start.
    fn copy_static_layer(
        &mut self,
        encoder: &mut CommandEncoder,
        measured: &Measured,
        joining: &[(&Step, Range<usize>)],
        is_new: bool,
    ) -> (LoadOp<wgpu::Color>, LoadOp<f32>) {
        let size = measured.setting.view.viewport(1.0);
        let static_layer = self.static_layer.take().unwrap_or_else(|| self.new_page(size));
        if !joining.is_empty() {
            for band in self.bands(joining.iter().filter_map(|step| self.reach_of(step.0, measured, size))) {
                let mut pass = if is_new && band.is_first {
                    let color = self.lay_sky(encoder, &static_layer.target, measured, size);
                    static_layer.target.pass_with(encoder, color, LoadOp::Clear(0.0), None)
                } else {
                    static_layer.target.pass(encoder, LoadOp::Load, None)
                };
                self.take(&mut pass, measured, joining, size, band.rect);
                drop(pass);
                self.end_band(encoder);
            }
        }
        if self.scene.gpu.copies_depth() {
            let [from, to] =
                [&static_layer.target, &self.screen].map(|side| [&side.color].into_iter().chain(&side.depth));
            from.zip(to).for_each(|(from, to)| copy(encoder, from.texture(), to.texture()));
        }
        self.static_layer = Some(static_layer);
        (LoadOp::Load, LoadOp::Load)
    }

    /// Puts a whole sky on a target if the frame has one, and says how its colour is to start.
    fn lay_sky(
        &self,
        encoder: &mut CommandEncoder,
        target: &Target,
        measured: &Measured,
        viewport: UVec2,
    ) -> LoadOp<wgpu::Color> {
        let [r, g, b] = measured.sky.backdrop.horizon.0.as_dvec3().to_array();
        let clear = LoadOp::Clear(wgpu::Color { r, g, b, a: 1.0 });
        match measured.skies.source(measured.sky, viewport) {
            Source::Drawn => return clear,
            Source::Kept => copy(encoder, &self.kept_sky, target.color.texture()),
            Source::Made => {
                let mut pass = target.pass(encoder, clear, None);
                confine(&mut pass, UVec2::ZERO, viewport);
                self.sky(&mut pass, measured.sky.rows());
                drop(pass);
                copy(encoder, target.color.texture(), &self.kept_sky);
            }
        }
        LoadOp::Load
    }

    pub(super) fn sky(&self, pass: &mut RenderPass, rows: Range<u32>) {
        let per_row = 6 * sprightly_shaders::SKY_CELLS[0];
        self.bind_sky(pass, &self.scene.pipelines.sky);
        pass.draw(rows.start * per_row..rows.end * per_row, 0..1);
    }

    /// Clears what a pass is confined to.
    pub(super) fn lay_horizon(&self, pass: &mut RenderPass) {
        pass.set_pipeline(&self.scene.pipelines.horizon);
        pass.set_bind_group(0, &self.screen_group, &[]);
        pass.draw(0..3, 0..1);
    }

    /// For a viewport that shows the frame's window.
    pub(super) fn wider_sky(&self, pass: &mut RenderPass, rows: &Range<i32>) {
        let [columns, all_rows] = sprightly_shaders::SKY_CELLS;
        let vertex = |row: i32| (row + all_rows as i32 / 4) as u32 * 9 * columns;
        if !rows.is_empty() {
            self.bind_sky(pass, &self.scene.pipelines.wider_sky);
            pass.draw(vertex(rows.start)..vertex(rows.end), 0..1);
        }
    }

    pub(super) fn bind_sky(&self, pass: &mut RenderPass, pipeline: &wgpu::RenderPipeline) {
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.screen_group, &[]);
        self.panorama_group.iter().for_each(|group| pass.set_bind_group(1, group, &[]));
    }
}

fn placing_of(shade: &Shade, measured: &Measured, viewport: UVec2) -> Placing {
    let (viewport, scale) = (Rect::of_size(viewport.as_vec2()), viewport.as_vec2() / measured.setting.view.size);
    let scissor =
        shade.region.map_or(viewport, |rect| Rect::new((rect.min * scale).round(), (rect.max * scale).round()));
    Placing { viewport, scissor }
}
