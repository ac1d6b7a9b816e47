//! One visible sprite: how large it is, and what it looks like.

use std::sync::OnceLock;

use glam::Vec3;
use sprightly_regulator::{Dimension, Errors, Quality, SpriteId};

use crate::cache::projection::Projected;
use crate::cache::{Compression, RESOLUTIONS};
use crate::measure::degradation::Sensitivity;
use crate::measure::history::{Before, Habits, Since};
use crate::measure::reuse::Reuse;

use crate::sprites::{Deviation, LEVELS, Sprite, SpriteSet, visibility_of};

/// No level of geometry puts a point farther than this from its place.
const MOST_STRAY_PX: f32 = 8.0;
/// Nor does one lose more than this share of its colours and coverage, unless that comes to few pixels.
const MOST_LOST: f32 = 0.03;
const MOST_LOST_PX: f32 = 100.0;

/// What changes slowly as a sprite moves.
#[derive(Clone, Copy)]
pub(crate) struct Appearance {
    /// The mean number of front faces over a point of its outline.
    pub layers: f32,
    /// Samples to a unit of the anchor's space.
    pub samples_per_unit: f32,
    pub gloss: f32,
    pub contrast: f32,
    /// The share of its own colour that the haze leaves.
    pub clear: f32,
}

#[derive(Clone)]
pub(crate) struct Visible {
    pub id: SpriteId,
    pub projected: Projected,
    /// Samples of its outline that lie on the screen, and the share of them that nothing hides.
    pub on_screen: f32,
    pub seen: f32,
    /// The share that is shaded, which is more behind cut-outs.
    pub unblocked: f32,
    pub appearance: Appearance,
    /// How far it may have strayed from a pure shift since it was last measured in full, in samples.
    pub stray: f32,
    pub sensitivity: OnceLock<Box<Sensitivity>>,
    /// It has no image of its own, and is culled by clusters.
    pub is_scenery: bool,
    /// If it is in the layer: the chunk that shows most of it, and whether all chunks are exact.
    pub host: Option<u8>,
    pub is_exact_in_layer: bool,
    pub cacheable: bool,
    pub reuse: Option<Reuse>,
    /// The mean blur of its images as they slide over the samples. 0 at rest.
    pub settled_blur: f32,
    pub may_supersample: bool,
    /// The least that its next image gets, if that can be compressed. A quality's level counts from there.
    pub compression: Option<Compression>,
    pub habits: Habits,
    pub since: Option<Since>,
}

impl Appearance {
    fn new(set: &SpriteSet, sprite: &Sprite, projected: &Projected, on_screen: f32) -> Self {
        let (shape, view) = (&sprite.shape, &projected.setting.view);
        // Most of the screen that a long thing covers is covered by its near end.
        let nearest = projected.nearest.max(view.camera.near).max(projected.farthest * 1e-3);
        let w = if view.eye.w == 0.0 { 1.0 } else { 2.0 / (1.0 / nearest + 1.0 / projected.farthest.max(nearest)) };
        let samples_per_unit = (view.focal * scale_of(projected, sprite) / w).clamp(1e-20, 1e20);
        let px_per_unit = samples_per_unit * view.px_per_sample;

        // Seen at a slant, a sheet fills little of its outline.
        let layers = shape.layers
            * if shape.hull.flat {
                (projected.sheet_on_screen(sprite) / on_screen.max(1.0)).clamp(0.02, 1.0)
            } else {
                1.0
            };

        let (mut textured, mut gloss) = (0.0, 0.0);
        for patch in &shape.patches {
            let surface = &set.surfaces[patch.surface.0];
            if shape.textured {
                let looks = surface.looks(patch.uv_per_unit / px_per_unit, patch.dense, &set.textures);
                textured += looks.gradient * patch.area_share;
            }
            gloss += surface.gloss * patch.area_share;
        }
        let clear = projected.setting.fog.map_or(1.0, |fog| (-w * view.eye.w / fog.distance).exp2().max(0.02));
        let shaded = (shape.change_per_unit / px_per_unit).min(shape.change_per_edge);
        let gradient = textured + 0.27 * shaded * (1.0 + 0.45 * gloss);
        // A chunk's sides mostly meet other chunks, and a flat one has no ridges either.
        let exposed = if !shape.is_chunk {
            1.0
        } else if shape.hull.flat {
            0.0
        } else {
            0.25
        };
        let own_sides = projected.cut.iter().filter(|&&cut| !cut).count() as f32 * exposed;
        let width_px = (on_screen * layers.min(1.0)).sqrt() * view.px_per_sample;
        // Where loose parts are dense, they are mostly seen against each other.
        let loose = shape.loose_edges / px_per_unit * (1.0 - 0.9 * layers.min(1.0));
        let edge_share = (own_sides / width_px.max(1.0) + loose).min(0.5);
        // The constants are fitted to FLIP; docs/model.md gives the method.
        let plain = if shape.hull.flat && projected.cut.contains(&true) { 0.02 } else { 0.09 };
        let contrast = plain + 2.0 * (gradient * clear).sqrt() + 7.0 * edge_share * visibility_of(clear);
        Self { layers, samples_per_unit, gloss, contrast, clear }
    }
}

impl Visible {
    pub fn new(set: &SpriteSet, id: SpriteId, projected: Projected, before: Before) -> Self {
        let on_screen = projected.outline.area_on_screen(projected.setting.view.size);
        let appearance = Appearance::new(set, set.sprite(id), &projected, on_screen);
        Self::looking(id, projected, on_screen, appearance, before)
    }

    #[inline]
    pub fn looking(id: SpriteId, projected: Projected, on_screen: f32, appearance: Appearance, before: Before) -> Self {
        let since = before.until(&projected);
        Self {
            id,
            projected,
            on_screen,
            seen: 1.0,
            unblocked: 1.0,
            appearance,
            stray: 0.0,
            sensitivity: OnceLock::new(),
            cacheable: false,
            reuse: None,
            settled_blur: 0.0,
            may_supersample: false,
            compression: None,
            habits: before.habits,
            is_scenery: false,
            host: None,
            is_exact_in_layer: false,
            since,
        }
    }

    /// The samples of the screen that show it.
    pub fn covered(&self) -> f32 {
        self.on_screen * self.appearance.layers.min(1.0) * self.seen
    }

    pub fn has_exact_image(&self) -> bool {
        self.is_exact_in_layer || self.reuse.as_ref().is_some_and(|reuse| reuse.errors() == Errors::default())
    }

    pub fn stands_still(&self) -> bool {
        self.since.is_some_and(|since| since.is_in_place)
    }

    pub fn refuse_caching(&mut self) {
        (self.cacheable, self.may_supersample, self.reuse, self.compression) = (false, false, None, None);
    }

    pub fn compression_at(&self, quality: Quality) -> Compression {
        self.compression.map_or(Compression::NONE, |least| least.further(quality.level(Dimension::Compression)))
    }

    /// Those of a fresh image's polygon, at the most.
    pub fn fresh_samples(&self) -> f32 {
        let (projected, reach) = (&self.projected, RESOLUTIONS[RESOLUTIONS.len() - 1]);
        projected.outline.grown(reach).area_on_screen(projected.setting.view.size)
    }

    /// A level that would change nothing is not offered, nor one that would mangle its shape.
    pub fn coarsest(&self, sprite: &Sprite, traced: bool) -> Quality {
        let px_per_unit = self.appearance.samples_per_unit * self.projected.setting.view.px_per_sample;
        let area_px = self.on_screen * self.projected.setting.view.px_per_sample.powi(2);
        let is_whole = |deviation: Deviation| {
            deviation.worst * px_per_unit <= MOST_STRAY_PX
                && (deviation.lost <= MOST_LOST || deviation.lost * area_px <= MOST_LOST_PX)
        };
        let lods = sprite.shape.geometry.lods.partition_point(|lod| is_whole(lod.deviation)).max(1);
        let last_if = |matters: bool, levels: usize| if matters { levels as u8 - 1 } else { 0 };
        Quality::FULL
            .with(Dimension::Geometry, last_if(!traced, lods))
            .with(Dimension::Resolution, last_if(self.cacheable, RESOLUTIONS.len()))
            .with(Dimension::Texture, last_if(sprite.shape.textured && !traced, LEVELS - 1))
            .with(Dimension::Shading, last_if(self.appearance.gloss > 0.0, LEVELS))
            .with(Dimension::Compression, self.compression.map_or(0, |least| Compression::MOST.0 - least.0))
    }
}

/// World units to a unit of the anchor's space, along the sides that the sprite has.
fn scale_of(projected: &Projected, sprite: &Sprite) -> f32 {
    let (sides, axes) = (projected.hull(sprite).bounds.size(), projected.world_from_anchor.matrix3);
    let scales = Vec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
    Some(scales.dot(sides) / sides.element_sum()).filter(|scale| scale.is_finite()).unwrap_or(1.0)
}
