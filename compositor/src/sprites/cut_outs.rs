//! What a shape's cut-outs, such as leaves, take to shade and spare behind them.
//!
//! A card is shaded where it is cut away too. And samples are shaded in blocks, so it spares only those that it covers whole.

use image::RgbaImage;
use sprightly_authoring::{Alpha, Material};

use super::texture::Texture;
use super::{Hull, Surface};

/// A mask is looked at in a mipmap with no more texels along a side.
const SURVEY_SIDE: u32 = 64;
/// About how many cards of a field lie behind one another.
const CARDS: f32 = 16.0;

#[derive(Clone, Copy)]
pub(crate) struct CutOuts {
    /// Of the shape's area.
    pub share: f32,
    /// The mean number of cards over a point of the hull's outline.
    pub layers: f32,
    /// The share of the outline's blocks that they cover.
    pub blocking: f32,
    /// The share of their samples that are shaded, if nothing else is before them.
    pub shaded: f32,
}

impl CutOuts {
    /// Of each piece's surface and area.
    pub(super) fn new<'a>(pieces: impl Iterator<Item = (&'a Surface, f32)>, hull: &Hull) -> Self {
        let (mut all, mut area, mut layers, mut depth) = (f32::MIN_POSITIVE, 0.0, 0.0, 0.0);
        for (surface, own) in pieces {
            all += own;
            if let Alpha::Mask(_) = surface.material.alpha {
                let sides = if surface.material.double_sided || hull.flat { 2.0 } else { 1.0 };
                let over = sides * own / hull.area().max(f32::MIN_POSITIVE);
                (area, layers, depth) =
                    (area + own, layers + over, depth - over * (1.0 - surface.blocked.min(0.99)).ln());
            }
        }
        let blocking = -(-depth).exp_m1();
        // The cards come in no order, so about half of those that are hidden are shaded first.
        let shaded = if depth > 0.0 { (blocking / depth).midpoint(1.0) } else { 1.0 };
        Self { share: area / all, layers, blocking, shaded }
    }
}

/// The share of the blocks behind a surface that it covers whole.
pub(super) fn blocked_share(material: &Material, color: Option<&Texture>) -> f32 {
    let mask =
        color.and_then(|texture| texture.levels.iter().find(|level| level.width().max(level.height()) <= SURVEY_SIDE));
    match (material.alpha, mask) {
        (Alpha::Mask(cutoff), Some(mask)) => blocked_by(mask, |alpha| alpha * material.opacity >= cutoff),
        _ => 1.0,
    }
}

/// The cards of a field stand level, so a row that is sparse in one is sparse in all. What is averaged over the rows is
/// thus how many cards are shaded before one blocks.
fn blocked_by(mask: &RgbaImage, is_kept: impl Fn(f32) -> bool) -> f32 {
    let cards = mask.rows().map(|row| {
        let kept = row.filter(|texel| is_kept(f32::from(texel[3]) / 255.0)).count() as f32 / mask.width() as f32;
        // As if a block were two samples that are cut away apart.
        1.0 / (kept * kept + 1.0 / CARDS)
    });
    (mask.height() as f32 / cards.sum::<f32>() - 1.0 / CARDS).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grass_blocks_less_than_a_trellis_that_keeps_as_much() {
        let blocked = |keeps: fn(u32, u32) -> bool| {
            blocked_by(&RgbaImage::from_fn(16, 16, |x, y| [255 * u8::from(keeps(x, y)); 4].into()), |alpha| alpha > 0.5)
        };
        let [solid, trellis, grass] =
            [blocked(|_, _| true), blocked(|x, y| (x + y) % 2 == 0), blocked(|x, y| x < y + y % 2)];
        assert!((solid - 1.0).abs() < 1e-5 && (trellis - 0.25).abs() < 1e-5, "{solid} {trellis}");
        assert!((0.05..0.15).contains(&grass), "{grass}");
    }
}
