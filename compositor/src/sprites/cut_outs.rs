//! What a shape's cut-outs, such as leaves, take to shade and spare behind them.
//!
//! A card is shaded where it is cut away too. And samples are shaded in blocks, so it spares only those that it covers whole.

use sprightly_authoring::{Alpha, Slot};

use super::{Hull, Surface};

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
                // As if a block were two samples that are cut away apart.
                let blocked = surface.means[Slot::Color as usize].w.powi(2).min(0.99);
                (area, layers, depth) = (area + own, layers + over, depth - over * (1.0 - blocked).ln());
            }
        }
        let blocking = -(-depth).exp_m1();
        // The cards come in no order, so about half of those that are hidden are shaded first.
        let shaded = if depth > 0.0 { (blocking / depth).midpoint(1.0) } else { 1.0 };
        Self { share: area / all, layers, blocking, shaded }
    }
}
