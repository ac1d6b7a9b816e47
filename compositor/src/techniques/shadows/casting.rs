//! The sprites that go into a shadow map, each with its level of geometry, and the work of drawing them.

use sprightly_authoring::Bounds;

use super::frustum::Frustum;
use crate::sprites::{Shape, SpriteSet};
use crate::work::{Term, Triangles, Work};

/// Each halves the sides of the one before.
pub(crate) const RESOLUTIONS: usize = 3;
/// No point of a caster is farther from its place, in texels. The receivers' bias covers that.
const MOST_STRAY: f32 = 0.7;
/// The share of the square around a caster that it fills, counting both of its sides.
const FILL: f32 = 0.3;

#[derive(Clone, Copy)]
pub(crate) struct Caster {
    pub sprite: usize,
    /// At each of the map's resolutions.
    pub levels: [u8; RESOLUTIONS],
}

#[derive(Default)]
pub(crate) struct CasterList {
    pub casters: Vec<Caster>,
    /// At each of the map's resolutions.
    pub work: [Work; RESOLUTIONS],
}

/// For a shape whose diagonal is this many texels long.
pub(super) fn level_at(shape: &Shape, across: f32) -> u8 {
    let per_unit = across / shape.hull.bounds.size().length();
    shape.geometry.lods.partition_point(|lod| lod.deviation.worst * per_unit <= MOST_STRAY).saturating_sub(1) as u8
}

impl CasterList {
    /// Of some sprites with their boxes in the world, for a map with this many texels to a side.
    pub fn new(set: &SpriteSet, frustum: &Frustum, side: u32, sprites: impl Iterator<Item = (usize, Bounds)>) -> Self {
        let (mut list, mut triangles) = (Self::default(), [Triangles::default(); RESOLUTIONS]);
        for (index, bounds) in sprites {
            let Some(half_side) = frustum.half_side_at(bounds) else { continue };
            let (sprite, size) = (&set.sprites[index], bounds.size().length());
            let (shape, across) = (&sprite.shape, size * side as f32 / (2.0 * half_side));
            let mut caster = Caster { sprite: index, levels: [0; RESOLUTIONS] };
            for (resolution, triangles) in triangles.iter_mut().enumerate() {
                let [across, side] = [across, side as f32].map(|texels| texels / (1 << resolution) as f32);
                caster.levels[resolution] = level_at(shape, across);
                let (lod, work) = (shape.geometry.lod(caster.levels[resolution]), &mut list.work[resolution]);
                let (texels, inside) = (FILL * shape.layers * across * across, (side / across).min(1.0).powi(2));
                *triangles +=
                    Triangles::new(lod.elements as f32, lod.vertices_each, lod.proportions, 1.0, texels).cut_to(inside);
                work[Term::CasterTexel] += f64::from(texels * inside);
                work[Term::Call] += shape.geometry.pieces.len() as f64;
            }
            list.casters.push(caster);
        }
        list.work.iter_mut().zip(triangles).for_each(|(work, triangles)| *work += triangles.work(0.0));
        list
    }
}
