//! Colour spaces that more than one model needs.

use std::sync::LazyLock;

use glam::{Mat3, Vec3};

/// Linear sRGB to CIE XYZ.
pub(crate) const XYZ_FROM_RGB: Mat3 = Mat3::from_cols_array(&[
    0.412_390_8,
    0.212_639,
    0.019_330_82,
    0.357_584_33,
    0.715_168_65,
    0.119_194_78,
    0.180_480_8,
    0.072_192_32,
    0.950_532_14,
]);
pub(crate) const WHITE: Vec3 = Vec3::new(0.950_455_9, 1.0, 1.089_057_8);

pub(crate) static LINEAR_FROM_SRGB: LazyLock<[f32; 256]> = LazyLock::new(|| {
    let decode = |c: f32| if c <= 0.040_45 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) };
    std::array::from_fn(|byte| decode(byte as f32 / 255.0))
});

pub(crate) fn linear(pixel: &image::Rgba<u8>) -> Vec3 {
    Vec3::from_array([0, 1, 2].map(|channel| LINEAR_FROM_SRGB[usize::from(pixel[channel])]))
}

/// CIELAB, from linear sRGB.
#[inline(always)]
pub(crate) fn lab(rgb: Vec3) -> Vec3 {
    const KNEE: f32 = 6.0 / 29.0;
    #[inline(always)]
    fn compress(t: f32) -> f32 {
        let root = crate::fast::pow(t, 1.0 / 3.0);
        if t > KNEE * KNEE * KNEE { root } else { t / (3.0 * KNEE * KNEE) + 4.0 / 29.0 }
    }
    let xyz = XYZ_FROM_RGB * rgb * WHITE.recip();
    let (x, y, z) = (compress(xyz.x), compress(xyz.y), compress(xyz.z));
    Vec3::new(116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z))
}
