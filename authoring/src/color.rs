//! Colours as authors write them.

use glam::Vec3;

/// A colour in sRGB, each channel from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Srgb(pub Vec3);

impl Srgb {
    pub(crate) const WHITE: Self = Self(Vec3::ONE);
    pub(crate) const BLACK: Self = Self(Vec3::ZERO);

    pub(crate) fn hex(rgb: u32) -> Self {
        let [_, red, green, blue] = rgb.to_be_bytes().map(|channel| f32::from(channel) / 255.0);
        Self(Vec3::new(red, green, blue))
    }

    /// Encodes linear light.
    pub fn from_linear(linear: Vec3) -> Self {
        Self(linear.map(|c| if c <= 0.003_130_8 { 12.92 * c.max(0.0) } else { 1.055 * c.powf(1.0 / 2.4) - 0.055 }))
    }

    /// Decodes to linear light.
    pub fn linear(self) -> Vec3 {
        self.0.map(|c| if c <= 0.040_45 { c.max(0.0) / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) })
    }
}
