//! What new pixels lose by their quality.

use sprightly_regulator::{Dimension, Errors, Quality};

use crate::fiducials::MEAN_RESAMPLING_BLUR;
use crate::measure::Measured;
use crate::sighting::Sighting;
use crate::sprites::{LEVELS, Sprite, SpriteSet, visibility_of};
use crate::visible::Visible;

/// The [`Errors`] that new pixels have. A crowd's are copied in every frame, so they are kept small.
#[derive(Clone, Copy, Default)]
pub(crate) struct Degradation {
    detail_px: f32,
    resolution_px: f32,
    texture: f32,
    shading: f32,
}

/// That of an image whose texels are this many samples wide, in samples.
pub(crate) fn blur_of(texel: f32) -> f32 {
    if texel > 1.0 { texel - 1.0 + MEAN_RESAMPLING_BLUR } else { 0.0 }
}

impl From<Errors> for Degradation {
    fn from(errors: Errors) -> Self {
        let [detail_px, resolution_px, texture, shading] =
            [errors.detail_px, errors.resolution_px, errors.texture, errors.shading].map(|own| own as f32);
        Self { detail_px, resolution_px, texture, shading }
    }
}

impl Degradation {
    pub fn with(self, mut others: Errors) -> Errors {
        (others.detail_px, others.resolution_px) = (self.detail_px.into(), self.resolution_px.into());
        (others.texture, others.shading) = (self.texture.into(), self.shading.into());
        others
    }

    pub fn errors(self) -> Errors {
        self.with(Errors::default())
    }
}

/// How much each loss of detail shows on a sprite. In a crowd, few are asked for that in any frame.
#[derive(Clone)]
pub(crate) struct Sensitivity {
    texture: [f32; LEVELS],
    shading: [f32; LEVELS],
    /// How much a change of normals shows.
    relief: f32,
    /// The share of the error of coarse geometry that its texture and its lighting do not hide.
    unmasked: f32,
}

impl Sensitivity {
    fn new(set: &SpriteSet, visible: &Visible) -> Self {
        let (sprite, sighting) = (set.sprite(visible.id), &visible.sighting);
        let (shape, px_per_unit) =
            (&sprite.shape, visible.appearance.samples_per_unit * sighting.setting.view.px_per_sample);
        let (mut texture, mut shading, mut masking) = ([0.0; LEVELS], [0.0; LEVELS], 0.0);
        for patch in &shape.patches {
            let own = set.surfaces[patch.surface.0].looks(patch.uv_per_unit / px_per_unit, patch.dense, &set.textures);
            masking += own.masking * patch.area_share;
            for level in 0..LEVELS {
                texture[level] += own.texture_loss[level] * patch.area_share;
                shading[level] += own.shading_loss[level] * patch.area_share;
            }
        }
        if set.is_traced() {
            shading = shape.rays.loss();
        }
        for loss in texture.iter_mut().chain(&mut shading) {
            *loss = visibility_of(*loss * visible.appearance.clear);
        }
        // A chunk's flatter normals come as broad patches, which show more than those of a small thing.
        let breadth = if shape.is_chunk { 2.0 } else { 1.0 };
        let relief = 0.85 * breadth * (1.0 + 0.45 * visible.appearance.gloss) * visibility_of(visible.appearance.clear);
        Self { texture, shading, relief, unmasked: visibility_in_light(set, sprite, sighting) / (1.0 + masking) }
    }
}

impl Measured {
    /// That of a frame which is drawn at this scale and stretched, in pixels.
    pub(crate) fn blur_of_screen(&self, scale: f32) -> f32 {
        blur_of(scale.recip()) * self.setting.view.px_per_sample
    }

    /// With texels `texel` samples wide.
    pub(crate) fn degradation(&self, index: usize, quality: Quality, texel: f32) -> Degradation {
        let (visible, px_per_sample) = (&self.visible[index], self.setting.view.px_per_sample);
        let Sensitivity { texture, shading, relief, unmasked } =
            &**visible.sensitivity.get_or_init(|| Box::new(Sensitivity::new(&self.set, visible)));
        let rung = self.sprite(index).shape.geometry.rung(quality.level(Dimension::Geometry));
        let level = |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1);
        let px_per_unit = visible.appearance.samples_per_unit * px_per_sample;
        // Flatter normals change the shading too, less so once the triangles are as small as pixels.
        let flatter =
            rung.deviation.shade * relief * unmasked * (1.0 - 1.4 / (1.4 + rung.deviation.side * px_per_unit));
        let mut errors = Errors::default();
        errors.detail_px = (rung.deviation.distance * px_per_unit * unmasked).min(1e9).into();
        errors.texture = texture[level(Dimension::Texture)].into();
        errors.shading =
            (shading[level(Dimension::Shading)] + flatter + rung.deviation.lost * visible.appearance.clear).into();
        errors.resolution_px = (blur_of(texel) * px_per_sample).into();
        errors.into()
    }
}

/// For splats: how much a lower density shows, from the direction of each light. Otherwise 1.
fn visibility_in_light(set: &SpriteSet, sprite: &Sprite, sighting: &Sighting) -> f32 {
    let Some(splatted) = &set.meshes[sprite.shape.geometry.pieces[0].mesh.0].splatted else { return 1.0 };
    let ((middle, radius), setting) = (sighting.ball(), &sighting.setting);
    let view_from_world = setting.view.camera.world_from_view.matrix3.transpose();
    // Ambient light shows it from every side.
    let ambient = std::f32::consts::PI * setting.ambient.sky.max_element() + 1e-6;
    let (shown, all) = setting.arriving(middle, radius).fold((ambient, ambient), |(shown, all), (towards, light)| {
        (shown + light.max_element() * splatted.table.visibility(view_from_world * towards), all + light.max_element())
    });
    Some(shown / all).filter(|share| share.is_finite()).unwrap_or(1.0)
}
