//! Encoding pictures, and drawing on them.

use glam::{Vec2, Vec3};
use image::buffer::ConvertBuffer;
use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{RgbImage, Rgba, RgbaImage};
use sprightly_perception::Map;
use sprightly_regulator::Action;

use crate::error::{Error, Result};
use crate::simulator::Frame;

/// In pixels along an outline.
pub const DASH: f32 = 5.0;

fn encode(
    picture: &RgbaImage,
    write: impl FnOnce(&RgbImage, &mut Vec<u8>) -> image::ImageResult<()>,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&picture.convert(), &mut bytes)
        .map_err(|error| Error::Failure(format!("cannot encode a picture: {error}")))?;
    Ok(bytes)
}

pub fn png(picture: &RgbaImage) -> Result<Vec<u8>> {
    encode(picture, |rgb, bytes| {
        rgb.write_with_encoder(PngEncoder::new_with_quality(bytes, CompressionType::Fast, FilterType::Adaptive))
    })
}

pub fn jpeg(picture: &RgbaImage, quality: u8) -> Result<Vec<u8>> {
    encode(picture, |rgb, bytes| rgb.write_with_encoder(JpegEncoder::new_with_quality(bytes, quality)))
}

/// From black through purple and orange to pale yellow, for a value from 0 to 1.
pub fn heat(value: f32) -> [u8; 3] {
    const STOPS: [[f32; 3]; 5] =
        [[0., 0., 8.], [80., 20., 120.], [185., 55., 120.], [250., 135., 95.], [252., 250., 190.]];
    let place = value.clamp(0.0, 1.0) * (STOPS.len() - 1) as f32;
    let index = (place as usize).min(STOPS.len() - 2);
    Vec3::from(STOPS[index]).lerp(STOPS[index + 1].into(), place - index as f32).to_array().map(|channel| channel as u8)
}

pub fn heat_map(map: &Map) -> RgbaImage {
    let (width, height) = map.size();
    RgbaImage::from_fn(width, height, |x, y| {
        let [red, green, blue] = heat(map.values()[(y * width + x) as usize]);
        Rgba([red, green, blue, 255])
    })
}

/// An outline's colour, and whether it is dashed.
pub fn outline_style(action: Action) -> ([u8; 3], bool) {
    match action {
        Action::Render(_) => ([255, 214, 10], false),
        action if action.quality().is_none() => ([255, 255, 255], true),
        _ => ([60, 220, 255], false),
    }
}

/// The paper's Figure 3: solid outlines on re-rendered sprites, and dashed ones on warped sprites.
pub fn overlay(picture: &mut RgbaImage, frame: &Frame) {
    let size = Vec2::new(picture.width() as f32, picture.height() as f32);
    // Solid lines go on top.
    for wanted in [true, false] {
        for (shown, action) in frame.outlined() {
            let (color, dashed) = outline_style(action);
            if dashed != wanted {
                continue;
            }
            // A sprite that runs off the screen is outlined along its edge.
            let corners = shown.outline.map(|corner| corner.0);
            let mut travelled = 0.0;
            for (from, to) in corners.into_iter().zip(corners.into_iter().cycle().skip(1)) {
                let steps = from.distance(to).ceil().min(4.0 * size.max_element());
                for step in 0..steps as u32 {
                    let at = from.lerp(to, step as f32 / steps).clamp(Vec2::ZERO, size - 1.0).as_uvec2();
                    if !dashed || ((travelled / DASH) as u32).is_multiple_of(2) {
                        picture.put_pixel(at.x, at.y, Rgba([color[0], color[1], color[2], 255]));
                    }
                    travelled += 1.0;
                }
            }
        }
    }
}
