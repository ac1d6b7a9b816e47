//! The layer that all scenery shares: images of parts of the screen with their depth, reprojected into each frame.
//!
//! The screen is cut into chunks, which the regulator sees as sprites. To render one is to make an image of all the
//! scenery in its rectangle. Images then drift with the view, so a chunk that is reused is a patchwork of the newest
//! images that reach it. That costs the same however many triangles they hold.

mod contents;
mod errors;
mod grid;
mod image;
mod patches;
mod quote;
mod reprojection;
mod schedule;
mod sprite_depths;

use std::sync::{Arc, OnceLock};

use contents::{Contents, Member};
use errors::Looks;
use glam::{Vec2, Vec4Swizzles};
use grid::MOST_CHUNKS;
use grid::{Grid, Span};
pub(crate) use image::{Block, LayerImage};
use patches::Patchwork;
use rayon::prelude::*;
use reprojection::Source;
pub(crate) use schedule::{ChunkRender, PatchKind, PatchVertex};
use sprightly_authoring::Backdrop;
pub(crate) use sprite_depths::SpriteDepths;

use crate::cache::Cache;
use crate::cache::projection::Setting;
use crate::math::Rect;
use crate::math::view::View;
use crate::measure::device_limits;
use crate::techniques::shadows::Depths;
use crate::work::Hardware;

/// The images that are kept hold at most this many screens of texels. A sliver of an old one is not worth more.
const MOST_SCREENS: f32 = 6.0;
/// A cache with less room than this many screens leaves the scenery to be drawn.
const LEAST_SCREENS: f32 = 1.5;

/// What lasts from frame to frame.
#[derive(Default)]
pub(crate) struct Layer {
    /// Newest first.
    images: Vec<Arc<LayerImage>>,
    /// That of the last frame.
    inflow: [f32; 4],
    /// For each chunk of the grid, the last that its images showed. One that is drawn has none.
    looks: Vec<Option<Looks>>,
    /// The share of the chunks that recent frames have reused.
    pub reused: f32,
}

/// The layer in one frame.
pub(crate) struct LayerFrame {
    grid: Grid,
    sources: Vec<Source>,
    /// Until the scenery is known, all of the grid's. Then those that hold any.
    pub chunks: Vec<Chunk>,
    members: Vec<Member>,
    /// How fast the picture enters at the left, top, right and bottom, in samples a frame.
    inflow: [f32; 4],
    /// The screen with its guard band.
    pub window: Rect,
    backdrop: Backdrop,
}

pub(crate) struct Chunk {
    /// Its place in the grid.
    span: Span,
    pub rect: Rect,
    /// How far it has moved since the last frame that was drawn, in samples.
    pub travel: f32,
    patchwork: Patchwork,
    looks: Option<Looks>,
    contents: Contents,
    showing: OnceLock<quote::ShowingWork>,
}

impl Layer {
    pub fn fits_in(texels: f32, view: &View) -> bool {
        texels >= LEAST_SCREENS * view.size.element_product()
    }

    pub fn most_texels(hardware: &Hardware, view: &View) -> f32 {
        let screen = view.size.element_product();
        device_limits::layer_texels(hardware, screen).min(MOST_SCREENS * screen)
    }

    pub fn texels(&self) -> f32 {
        self.images.iter().map(|image| image.slot.size.element_product() as f32).sum()
    }

    /// The screen with its guard band.
    pub fn window(&self, now: &View, last: Option<&View>) -> Rect {
        Grid::new(now.size).window(self.inflow, last == Some(now))
    }

    /// Finds which image shows each part of the screen. `last` is of the last frame that was drawn.
    pub fn reproject(&self, now: &Setting, last: Option<&Setting>, backdrop: Backdrop, frame: u64) -> LayerFrame {
        let grid = Grid::new(now.view.size);
        let sources: Vec<_> = self.images.iter().filter_map(|image| Source::new(image, now, frame)).collect();
        let last_from_now =
            last.filter(|last| last.view != now.view).map(|last| last.view.screen_from(&now.view).as_mat4());
        let motion = |rect: Rect, depth: f32| {
            let Some(before) = last_from_now.map(|matrix| matrix * rect.center().extend(depth).extend(1.0)) else {
                return Vec2::ZERO;
            };
            if before.w > 0.0 {
                (rect.center() - before.xy() / before.w).clamp(-now.view.size, now.view.size)
            } else {
                now.view.size
            }
        };
        let chunk = |span: Span| {
            let rect = grid.rect(span);
            let patchwork = Patchwork::new(rect, &sources, now, last.unwrap_or(now), backdrop);
            let moves =
                patchwork.patches.iter().map(|patch| patch.rect.area() * motion(patch.rect, patch.depth).length());
            let travel =
                (moves.sum::<f32>() / rect.area()).max(motion(rect, 0.0).length() * f32::from(patchwork.has_hole));
            let looks = patchwork.staleness.looks().or_else(|| *self.looks.get(grid.number(span))?);
            Chunk { span, rect, travel, patchwork, looks, contents: Contents::default(), showing: OnceLock::new() }
        };
        let chunks: Vec<_> = grid.cells().collect::<Vec<_>>().into_par_iter().with_min_len(2).map(chunk).collect();
        let inflow = grid.inflow(&chunks, motion);
        let window = self.window(&now.view, last.map(|last| &last.view));
        LayerFrame { grid, sources, chunks, members: Vec::new(), inflow, window, backdrop }
    }

    /// Frees the images that a frame has no use for.
    pub fn retire(&mut self, frame: Option<&LayerFrame>, cache: &mut Cache) {
        let mut used = Vec::new();
        if let Some(frame) = frame {
            (self.inflow, self.looks) = (frame.inflow, vec![None; MOST_CHUNKS]);
            frame.chunks.iter().for_each(|chunk| self.looks[frame.grid.number(chunk.span)] = chunk.looks);
            let mut is_used = vec![false; frame.sources.len()];
            frame.chunks.iter().flat_map(|chunk| chunk.patchwork.sources()).for_each(|source| is_used[source] = true);
            used.extend(frame.sources.iter().zip(is_used).filter(|pair| pair.1).map(|pair| pair.0.image.slot));
        }
        for image in self.images.extract_if(.., |image| !used.contains(&image.slot)) {
            cache.free(image.slot);
        }
    }

    /// Lets go of the oldest images past the limit. Call once the frame's slots are taken, as it still shows them.
    pub fn trim(&mut self, hardware: &Hardware, view: &View, cache: &mut Cache) {
        let mut room = Self::most_texels(hardware, view).min(cache.capacities()[0]);
        let is_over = |image: &mut Arc<LayerImage>| {
            room -= image.slot.size.element_product() as f32;
            room < 0.0
        };
        self.images.extract_if(.., is_over).for_each(|image| cache.free(image.slot));
    }
}

impl LayerFrame {
    /// Those that a chunk has on the screen after an action.
    pub fn depths_of(&self, chunk: &Chunk, action: sprightly_regulator::Action) -> Depths {
        if let Some(quality) = action.quality() {
            return Depths { texel: quote::texel_of(quality), ..Depths::DRAWN };
        }
        let patches = || chunk.patchwork.patches.iter().map(|patch| (patch, &self.sources[patch.source]));
        Depths {
            texel: patches().map(|(_, source)| source.image.texel).fold(1.0, f32::max),
            bias: patches().map(|(patch, source)| patch.depth_bias(source)).fold(0.0, f32::max),
        }
    }

    /// Its place in the grid.
    pub fn number_of(&self, chunk: &Chunk) -> usize {
        self.grid.number(chunk.span)
    }
}
