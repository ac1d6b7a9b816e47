//! Flicker hides a pop (section 4).

use glam::{Vec2, Vec3, Vec3Swizzles};
use image::RgbaImage;

use crate::color::{lab, linear};

/// What is left of a difference where the picture flickers anyway.
const FLICKER_WEIGHT: f32 = 0.25;
/// Past this many pixels a frame, a change is taken as motion and not as flicker.
const LARGE_DISPLACEMENT: f32 = 4.0;

type Placed<'a> = (u32, u32, &'a image::Rgba<u8>);

/// CIE's ΔE*94, for graphic arts.
fn delta_e94(a: Vec3, b: Vec3) -> f32 {
    let (chroma, apart) = (a.yz().length(), a - b);
    let by_chroma = chroma - b.yz().length();
    let by_hue = (apart.yz().length_squared() - by_chroma * by_chroma).max(0.0).sqrt();
    Vec3::new(apart.x, by_chroma / (1.0 + 0.045 * chroma), by_hue / (1.0 + 0.015 * chroma)).length()
}

/// A weight for each pixel: low where its surface point would have changed about as much since the
/// `previous` frame with no switch at all. `displacement` gives a pixel's motion by its index.
///
/// # Panics
/// If the pictures differ in size.
pub fn flicker_weights(
    previous: &RgbaImage,
    expected: &RgbaImage,
    actual: &RgbaImage,
    displacement: impl Fn(usize) -> Vec2,
) -> Vec<f32> {
    crate::difference::assert_alike(&[previous, expected, actual]);
    let weight = |(index, ((x, y, due), shown)): (usize, (Placed, &image::Rgba<u8>))| {
        let moved = displacement(index);
        let then = Vec2::new(x as f32, y as f32) - moved;
        let before = (due != shown && moved.length() < LARGE_DISPLACEMENT)
            .then(|| image::imageops::interpolate_bilinear(previous, then.x, then.y))
            .flatten();
        let flickers = before.is_some_and(|before| {
            let [before, due, shown] = [&before, due, shown].map(|pixel| lab(linear(pixel)));
            delta_e94(due, before) >= 0.9 * delta_e94(due, shown)
        });
        if flickers { FLICKER_WEIGHT } else { 1.0 }
    };
    expected.enumerate_pixels().zip(actual.pixels()).enumerate().map(weight).collect()
}
