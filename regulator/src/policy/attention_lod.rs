//! Detail from attention alone: equations 13 and 14 of Lee, Kim and Choi (2009), with the blends of
//! Giegl and Wimmer, "Unpopping" (2007).
//!
//! Two things are added for a budget. All levels are shifted by the least bias that fits. And a
//! sprite is blended only on its way to a new level, as a blend shades every pixel twice.

use rustc_hash::FxHashMap;

use super::Policy;
use crate::menu::{Frame, total_cost_ms};
use crate::table::SpriteTable;
use crate::{Action, Dimension, Offer, Plan, Quality, Reason};

/// A level has a quarter of the triangles of the one before, and one of an engine's LOD chain a half.
const LODS_PER_LEVEL: u8 = 2;
/// Each step of a shorter blend is a pop of its own.
const BLEND_FRAMES: f64 = 32.0;
/// How far past the middle between two levels the wanted one must be before a change starts.
const HYSTERESIS: f64 = 0.2;

pub(super) struct AttentionLod {
    unpops: bool,
    /// Each sprite's level, which is whole except during a blend.
    levels: SpriteTable<Option<f64>>,
}

impl AttentionLod {
    pub fn new(unpops: bool) -> Self {
        Self { unpops, levels: SpriteTable::default() }
    }
}

fn last_level(frame: &Frame, index: usize) -> f64 {
    frame.sprites[index].coarsest.level(Dimension::Geometry).div_ceil(LODS_PER_LEVEL).into()
}

fn offer_at(frame: &Frame, index: usize, level: f64) -> Offer {
    let lod = |level: f64| (level as u8 * LODS_PER_LEVEL).min(frame.sprites[index].coarsest.level(Dimension::Geometry));
    let (finer, coarser, way) = (lod(level.floor()), lod(level.ceil()), level.fract() as f32);
    // One of the two is always opaque: first the other fades in, and then they trade places.
    let (opaque, faded, opacity) =
        if way < 0.5 { (finer, coarser, 2.0 * way) } else { (coarser, finer, 2.0 - 2.0 * way) };
    let quality = Quality::FULL.with(Dimension::Geometry, opaque);
    let blend = (way > 0.0).then(|| frame.offer(index, Action::Unpop { quality, faded, opacity })).flatten();
    blend.or_else(|| frame.offer(index, Action::Draw(quality))).unwrap_or_else(|| frame.fresh(index, quality))
}

impl Policy for AttentionLod {
    fn plan(&mut self, frame: &Frame) -> Plan {
        let mut by_object = FxHashMap::default();
        frame
            .sprites
            .iter()
            .zip(frame.probabilities)
            .for_each(|(sprite, share)| *by_object.entry(sprite.object).or_insert(0.0) += share);
        let most = by_object.values().copied().fold(f64::MIN_POSITIVE, f64::max);

        let level = |index: usize, bias: f64, gradual: bool| {
            let last = last_level(frame, index);
            let wanted = (last * (1.0 - by_object[&frame.sprites[index].object] / most) + bias).clamp(0.0, last);
            let Some(now) = self.levels.get(frame.sprites[index].id).map(|now| now.min(last)) else {
                return wanted.round();
            };
            let target = if (wanted - now.round()).abs() > 0.5 + HYSTERESIS { wanted.round() } else { now.round() };
            if gradual { now + (target - now).clamp(-1.0 / BLEND_FRAMES, 1.0 / BLEND_FRAMES) } else { target }
        };
        let offers = |bias, gradual| -> Vec<_> {
            frame.indices().map(|index| offer_at(frame, index, level(index, bias, gradual))).collect()
        };
        let spendable_ms = frame.spendable_ms();

        // The bias is set by where the levels are going, with a reserve for the blends on the way.
        let (mut too_fine, mut fits) = (-8.0, 8.0);
        for _ in 0..8 {
            let bias = f64::midpoint(too_fine, fits);
            *(if total_cost_ms(&offers(bias, false)) <= 0.85 * spendable_ms { &mut fits } else { &mut too_fine }) =
                bias;
        }
        let mut levels: Vec<_> = frame.indices().map(|index| level(index, fits, self.unpops)).collect();
        let mut chosen = offers(fits, self.unpops);
        // If the blends do not fit, those that would refine wait, and then the least attended are cut short.
        let mut by_stake: Vec<_> = frame.indices().collect();
        by_stake.sort_by(|&a, &b| frame.stakes[a].total_cmp(&frame.stakes[b]));
        let mut excess_ms = total_cost_ms(&chosen) - spendable_ms;
        for only_unstarted in [true, false] {
            for &index in &by_stake {
                let now = self.levels.get(frame.sprites[index].id).filter(|now| now.fract() == 0.0);
                let Some(whole) = (if only_unstarted { now } else { Some(level(index, fits, false)) }) else {
                    continue;
                };
                let plain = offer_at(frame, index, whole);
                if excess_ms > 0.0 && plain.cost_ms < chosen[index].cost_ms {
                    excess_ms -= chosen[index].cost_ms - plain.cost_ms;
                    (levels[index], chosen[index]) = (whole, plain);
                }
            }
        }
        frame
            .sprites
            .iter()
            .zip(levels)
            .for_each(|(sprite, level)| *self.levels.entry(sprite.id, frame.number) = Some(level));
        frame.plan(&chosen, Reason::Always, Reason::Always)
    }
}
