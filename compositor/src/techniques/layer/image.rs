//! One image of the layer, and what the GPU has found in it.

use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec2};
use sprightly_authoring::Backdrop;

use crate::cache::Degradation;
use crate::cache::Slot;
use crate::cache::projection::Setting;
use crate::math::Rect;

/// The side of a block, in texels.
pub(crate) const BLOCK: u32 = 16;

/// A summary of a square of an image. Together they are one level of a depth pyramid.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub(crate) struct Block {
    /// The change of depth from one texel to the next, in the plane that fits it best.
    pub slope: Vec2,
    /// That plane's depth at the block's middle, and the typical distance from it.
    pub depth: f32,
    pub roughness: f32,
    pub farthest: f32,
    pub nearest: f32,
    /// The mean difference between neighbouring texels, and the mean of all, as shares of full brightness.
    pub gradient: f32,
    pub brightness: f32,
}

pub(super) struct Summary {
    /// Row by row.
    pub blocks: Vec<Block>,
    pub farthest: f32,
    pub nearest: f32,
}

/// It holds the sky too, at depth 0.
pub(crate) struct LayerImage {
    pub slot: Slot,
    /// Its corner on the screen at the time, and the side of a texel, in samples.
    pub origin: Vec2,
    pub texel: f32,
    pub(super) setting: Arc<Setting>,
    pub(super) backdrop: Backdrop,
    pub(super) time: f32,
    pub(super) made: u64,
    /// What each of the chunks that it was made for lost by its quality.
    pub(super) degradations: Vec<(Rect, Degradation)>,
    /// It arrives when the GPU has finished the frame. Until then the image cannot be reused.
    pub(super) summary: OnceLock<Summary>,
}

impl LayerImage {
    pub fn blocks(&self) -> UVec2 {
        (self.slot.size + BLOCK - 1) / BLOCK
    }

    pub fn block_size(&self) -> UVec2 {
        self.slot.size.min(UVec2::splat(BLOCK))
    }

    /// The last of a row or a column overlaps the one before, so that all are whole.
    pub fn block_corner(&self, block: UVec2) -> UVec2 {
        (block * BLOCK).min(self.slot.size - self.block_size())
    }

    pub fn summarise(&self, blocks: Vec<Block>) {
        let farthest = blocks.iter().map(|block| block.farthest).fold(1.0, f32::min);
        let nearest = blocks.iter().map(|block| block.nearest).fold(0.0, f32::max);
        self.summary.get_or_init(|| Summary { blocks, farthest, nearest });
    }

    pub(super) fn degradation_at(&self, texel: Vec2) -> Degradation {
        let at = self.origin + texel * self.texel;
        let distance = |rect: &Rect| at.distance_squared(at.clamp(rect.min, rect.max));
        let nearest = self.degradations.iter().min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)));
        nearest.map_or(Degradation::default(), |entry| entry.1)
    }
}
