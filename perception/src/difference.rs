//! Plain differences between pictures of one size.

use image::RgbaImage;

#[track_caller]
pub(crate) fn assert_alike(pictures: &[&RgbaImage]) {
    assert!(
        pictures.iter().all(|picture| picture.dimensions() == pictures[0].dimensions()),
        "the pictures differ in size"
    );
}

/// Over red, green and blue, each from 0 to 1.
///
/// # Panics
/// If the pictures differ in size.
pub fn mean_squared_error(reference: &RgbaImage, test: &RgbaImage) -> f64 {
    assert_alike(&[reference, test]);
    let squares = reference
        .pixels()
        .zip(test.pixels())
        .map(|(a, b)| (0..3).map(|c| u64::from(a[c].abs_diff(b[c])).pow(2)).sum::<u64>());
    squares.sum::<u64>() as f64 / (3.0 * 255.0 * 255.0 * reference.pixels().len().max(1) as f64)
}

/// The mean change of luma from one frame to the next, beyond what the reference has at that pixel.
/// From 0 to 1.
///
/// # Panics
/// If the pictures differ in size.
pub fn flicker(reference: [&RgbaImage; 2], test: [&RgbaImage; 2]) -> f64 {
    assert_alike([reference, test].as_flattened());
    fn changes([before, after]: [&RgbaImage; 2]) -> impl Iterator<Item = u32> {
        // Rec. 709, in 256ths.
        let luma =
            |pixel: &image::Rgba<u8>| 54 * u32::from(pixel[0]) + 183 * u32::from(pixel[1]) + 19 * u32::from(pixel[2]);
        before.pixels().zip(after.pixels()).map(move |(a, b)| luma(a).abs_diff(luma(b)))
    }
    let excess: u64 =
        changes(test).zip(changes(reference)).map(|(shown, due)| u64::from(shown.saturating_sub(due))).sum();
    excess as f64 / (256.0 * 255.0 * reference[0].pixels().len().max(1) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_change_that_the_reference_lacks_is_flicker() {
        let [black, grey, white] =
            [0, 51, 255].map(|level| RgbaImage::from_pixel(3, 2, image::Rgba([level, level, level, 255])));
        assert_eq!(flicker([&black, &grey], [&black, &white]), 0.8);
        assert_eq!(flicker([&black, &white], [&grey, &grey]), 0.0);
        assert_eq!(mean_squared_error(&black, &grey), 0.04);
    }
}
