//! Perceptual cost (section 5.1): screen area times a weighted sum of fiducials.

use std::ops::Add;

/// Where nothing masks it, the least change of light moves whole bands of a gradient by one level in 255. So on a
/// sprite of less than this contrast it counts this many times over, up to about what that level does.
const PLAIN: f64 = 0.04;
const PLAIN_GAIN: f64 = 100.0;
const ONE_LEVEL: f64 = 0.06;

/// How wrong a sprite's picture is. The first four come from reuse, the rest from degradation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// Typical distance of a point from where it should be.
    pub geometric_px: f64,
    /// Change of lighting since the image was made, as a share of full brightness.
    pub photometric: f64,
    /// Blur from resampling and stretching.
    pub sampling_px: f64,
    /// Share of the sprite that the image never saw.
    pub visibility: f64,
    /// Blur from rendering fewer pixels.
    pub resolution_px: f64,
    /// Deviation of the simplified surface.
    pub detail_px: f64,
    /// Colour lost with texture detail, as a share of full brightness.
    pub texture: f64,
    /// Colour lost with simpler lighting, as a share of full brightness.
    pub shading: f64,
}

impl Errors {
    /// Only the errors that the image was made with.
    pub(crate) fn degradation(self) -> Self {
        Self { geometric_px: 0.0, photometric: 0.0, sampling_px: 0.0, visibility: 0.0, ..self }
    }

    /// Only the error of being in the wrong place.
    pub(crate) fn displacement(self) -> Self {
        Self { geometric_px: self.geometric_px, ..Self::default() }
    }
}

impl Add for Errors {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            geometric_px: self.geometric_px + other.geometric_px,
            photometric: self.photometric + other.photometric,
            sampling_px: self.sampling_px + other.sampling_px,
            visibility: self.visibility + other.visibility,
            resolution_px: self.resolution_px + other.resolution_px,
            detail_px: self.detail_px + other.detail_px,
            texture: self.texture + other.texture,
            shading: self.shading + other.shading,
        }
    }
}

/// The weight of each of the [`Errors`]. The defaults put their sum on the scale of FLIP.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Weights {
    /// Per pixel of displacement.
    pub geometric: f64,
    /// Per unit of lighting change.
    pub photometric: f64,
    /// Per pixel of resampling blur.
    pub sampling: f64,
    /// Per unit of unseen area.
    pub visibility: f64,
    /// Per pixel of blur from low resolution.
    pub resolution: f64,
    /// Per pixel of surface deviation.
    pub detail: f64,
    /// Per unit of lost texture.
    pub texture: f64,
    /// Per unit of lost shading.
    pub shading: f64,
    /// A sudden change in a sprite, against the same error standing for one frame.
    pub jump: f64,
    /// The most that a lasting error is raised by: 0.5 is half as much again.
    pub persistence: f64,
}

impl Default for Weights {
    fn default() -> Self {
        Self {
            geometric: 0.055,
            photometric: 0.55,
            sampling: 0.145,
            visibility: 0.1,
            resolution: 0.08,
            detail: 0.055,
            texture: 0.95,
            shading: 0.9,
            jump: 0.25,
            persistence: 0.5,
        }
    }
}

impl Weights {
    /// The loss per unit of screen area. Errors in pixels show in proportion to `contrast`, and a small
    /// change of light shows most where there is none.
    pub fn error(&self, errors: &Errors, contrast: f64) -> f64 {
        let displaced = self.geometric * errors.geometric_px
            + self.sampling * errors.sampling_px
            + self.resolution * errors.resolution_px
            + self.detail * errors.detail_px;
        let small = PLAIN_GAIN * errors.photometric;
        let unmasked =
            small * ONE_LEVEL * PLAIN.powi(2) / ((ONE_LEVEL + small) * (PLAIN.powi(2) + contrast * contrast));
        contrast * displaced
            + self.photometric * (errors.photometric + unmasked)
            + self.visibility * errors.visibility
            + self.texture * errors.texture
            + self.shading * errors.shading
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_change_of_light_counts_far_more_on_a_plain_sprite_and_a_large_one_hardly_more() {
        let gain = |photometric| {
            let [plain, busy] = [0.02, 1.0]
                .map(|contrast| Weights::default().error(&Errors { photometric, ..Errors::default() }, contrast));
            plain / busy
        };
        assert!(gain(1e-4) > 30.0 && (1.0..1.2).contains(&gain(0.3)));
    }
}
