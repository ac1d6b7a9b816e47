//! Mipmaps, and how much there is to see in each.

use std::sync::{Arc, LazyLock};

use glam::{Vec3, Vec4};
use image::RgbaImage;
use sprightly_authoring::{Material, Slot, Srgb};

use super::{Interner, SLOTS};

/// Texels that are looked at along each side of a level, for its statistics.
const SURVEY_SIDE: u32 = 96;
/// A level with more texels than this is taken to mask as the next one does.
const MASKING_TEXELS: usize = 128 * 128;

pub(crate) static LINEAR_FROM_SRGB: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| Srgb(Vec3::splat(byte as f32 / 255.0)).linear().x));

static SRGB_FROM_LINEAR: LazyLock<[u8; 4096]> = LazyLock::new(|| {
    std::array::from_fn(|step| (Srgb::from_linear(Vec3::splat(step as f32 / 4095.0)).0.x * 255.0).round() as u8)
});

/// Mean absolute differences in one level, as shares of full brightness.
#[derive(Clone, Copy, Default)]
pub(crate) struct Detail {
    /// Between neighbouring texels.
    pub gradient: f32,
    /// Between a texel and the mean of all.
    pub spread: f32,
    /// The mean of its masking map, for a colour.
    pub masking: f32,
}

pub(crate) struct Texture {
    /// From the full image down to one texel.
    pub levels: Vec<Arc<RgbaImage>>,
    details: Vec<Detail>,
    /// In linear light for an sRGB image.
    pub mean: Vec4,
}

/// The texture in each of a material's slots.
pub(super) fn register(
    material: &Material,
    images: &mut Interner<(*const RgbaImage, bool), (Arc<RgbaImage>, bool)>,
) -> [Option<usize>; 5] {
    SLOTS.map(|slot| {
        let (map, srgb) = (material.map(slot)?, matches!(slot, Slot::Color | Slot::Emissive));
        Some(images.add((Arc::as_ptr(&map.image), srgb), || (map.image.clone(), srgb)))
    })
}

fn shares(texel: &image::Rgba<u8>) -> Vec4 {
    Vec4::from(texel.0.map(f32::from)) / 255.0
}

impl Texture {
    pub fn mipmaps(image: Arc<RgbaImage>, srgb: bool) -> Vec<Arc<RgbaImage>> {
        let next =
            |level: &Arc<RgbaImage>| (level.width() > 1 || level.height() > 1).then(|| Arc::new(halve(level, srgb)));
        std::iter::successors(Some(image), next).collect()
    }

    pub(super) fn new(image: Arc<RgbaImage>, srgb: bool) -> Self {
        let levels = Self::mipmaps(image, srgb);
        let stored = shares(levels[levels.len() - 1].get_pixel(0, 0));
        let mut details: Vec<_> = levels.iter().map(|level| survey(level, stored)).collect();
        let mut masking = 0.0;
        for (level, detail) in levels.iter().zip(&mut details).rev().filter(|_| srgb) {
            if level.pixels().len() <= MASKING_TEXELS {
                masking = sprightly_perception::Map::masking(level).mean() as f32;
            }
            detail.masking = masking;
        }
        let mean = if srgb { Srgb(stored.truncate()).linear().extend(stored.w) } else { stored };
        Self { levels, details, mean }
    }

    /// What a pixel sees when it spans this much of the unit square.
    pub fn detail(&self, uv_per_px: f32) -> Detail {
        let texels_per_px = uv_per_px * (self.levels[0].width() as f32 * self.levels[0].height() as f32).sqrt();
        let level = if texels_per_px >= 1.0 { (texels_per_px as u32).ilog2() as usize } else { 0 };
        let detail = self.details[level.min(self.details.len() - 1)];
        let sharp = texels_per_px.min(1.0);
        Detail { gradient: detail.gradient * sharp, masking: detail.masking * sharp, ..detail }
    }
}

/// Averages squares of four. Colour is averaged as light, or fine patterns would darken with distance.
fn halve(image: &RgbaImage, srgb: bool) -> RgbaImage {
    let (width, height) = image.dimensions();
    let (linear, encoded) = (&*LINEAR_FROM_SRGB, &*SRGB_FROM_LINEAR);
    RgbaImage::from_fn((width / 2).max(1), (height / 2).max(1), |x, y| {
        let four = [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(dx, dy)| image.get_pixel((2 * x + dx).min(width - 1), (2 * y + dy).min(height - 1)).0);
        image::Rgba(std::array::from_fn(|channel| {
            if srgb && channel < 3 {
                encoded[(four.iter().map(|texel| linear[usize::from(texel[channel])]).sum::<f32>() * (4095.0 / 4.0)
                    + 0.5) as usize]
            } else {
                ((four.iter().map(|texel| u16::from(texel[channel])).sum::<u16>() + 2) / 4) as u8
            }
        }))
    })
}

fn survey(image: &RgbaImage, mean: Vec4) -> Detail {
    let (width, height) = image.dimensions();
    // An odd step does not fall into stride with a regular pattern.
    let steps = |side: u32| (0..side).step_by((side / SURVEY_SIDE) as usize | 1);
    let (mut sum, mut count) = (Detail::default(), 0.0);
    for (x, y) in steps(height).flat_map(|y| steps(width).map(move |x| (x, y))) {
        let at = |x, y| shares(image.get_pixel(x % width, y % height));
        let apart = |other: Vec4| (at(x, y) - other).abs().max_element();
        sum.gradient += (apart(at(x + 1, y)) + apart(at(x, y + 1))) / 2.0;
        sum.spread += apart(mean);
        count += 1.0;
    }
    Detail { gradient: sum.gradient / count, spread: sum.spread / count, masking: 0.0 }
}
