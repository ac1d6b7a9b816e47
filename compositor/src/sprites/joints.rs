//! Finds the still sheets that meet others: the walls of a room, a rug, a poster. Warped flat they would
//! crack apart or sink into each other, so they are draped.

use sprightly_authoring::{Bounds, Scene};

use super::Sprite;

/// The gap, as a share of a sheet's size, within which it meets another.
const GAP_SHARE: f32 = 0.01;
/// Only the largest are looked at, as the work goes with the square.
const MOST_SHEETS: usize = 2048;

pub(super) fn mark(sprites: &mut [Sprite], scene: &Scene) {
    let pose = scene.pose(0.0);
    let is_still_sheet = |sprite: &Sprite| sprite.shape.hull.flat && !scene.graph.moves(sprite.anchor);
    let placed = |(index, sprite): (usize, &Sprite)| {
        (sprite.shape.hull.bounds.transformed(&pose.world_from(sprite.anchor)), index)
    };
    let mut sheets: Vec<_> =
        sprites.iter().enumerate().filter(|(_, sprite)| is_still_sheet(sprite)).map(placed).collect();
    sheets.sort_by(|a, b| b.0.size().length().total_cmp(&a.0.size().length()));
    sheets.truncate(MOST_SHEETS);
    for &(own, index) in &sheets {
        // A chunk is draped in any case.
        if sprites[index].shape.is_chunk {
            continue;
        }
        let gap = GAP_SHARE * own.size().max_element();
        let meets = |other: &Bounds| other.min.cmple(own.max + gap).all() && other.max.cmpge(own.min - gap).all();
        sprites[index].is_joined = sheets.iter().any(|(other, number)| *number != index && meets(other));
    }
}
