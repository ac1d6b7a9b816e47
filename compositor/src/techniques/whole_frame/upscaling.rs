//! Temporal upscaling in the manner of FSR 2: each frame's samples are jittered, and each is added to the pixel that it
//! falls on in the last picture, which has been moved by the motion vectors and held within the new samples' range.
//!
//! FSR 2 converges to an antialiased picture. This converges to the samples of `direct`, by which it is judged.

use glam::{Mat4, UVec2, Vec2};
use sprightly_regulator::Screen;

use super::{Mover, clip_from_clip};
use crate::techniques::Measured;

/// The share of a stretched frame's blur that is left in what moves, and the speed in samples at which half of that is.
const BLUR_LEFT: f32 = 0.9;
const HALF_SPEED: f32 = 0.1;

pub(crate) struct Upscaling {
    /// The small frame's samples to each of the screen's, along a side.
    pub scale: f32,
    /// In the small frame's samples.
    pub jitter: Vec2,
    /// Between clip spaces. `None` if there is no last picture.
    pub last_from_now: Option<Mat4>,
    pub movers: Vec<Mover>,
}

impl Upscaling {
    pub(super) fn new(measured: &Measured, scale: f32, movers: Vec<Mover>) -> Self {
        let (view, last) = (&measured.setting.view, measured.trail.picture.as_deref());
        let has_history = last.filter(|last| matches!(last.screen, Screen::Upscaled(_)) && measured.trail.age == 1);
        Self {
            scale,
            jitter: jitter(view.px_per_sample / scale, last.map_or(0, |last| last.number)),
            last_from_now: has_history.map(|last| clip_from_clip(&last.setting.view, view)),
            movers,
        }
    }
}

/// Puts the first sample on each pixel of a square in turn, in an order that leaps across it.
fn jitter(pixels_per_sample: f32, frame: u32) -> Vec2 {
    let side = if (pixels_per_sample - 2.0).abs() < 0.2 { 2 } else { 3 };
    let (step, lap) = (frame % side, frame / side % side);
    let pixel = UVec2::new(step, (step + lap) % side).as_vec2();
    ((pixel + 0.5) / pixels_per_sample).fract() - 0.5
}

pub(crate) fn blur_left_by_upscaling(measured: &Measured, index: usize) -> f32 {
    let speed = measured.visible[index]
        .since
        .map_or(1.0, |since| if since.is_in_place { 0.0 } else { since.travel + HALF_SPEED });
    BLUR_LEFT * speed / (speed + HALF_SPEED)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn in_nine_frames_a_sample_falls_on_the_middle_of_every_pixel() {
        for spacing in [1.5, 2.0, 3.0] {
            let hits = |pixel: Vec2, frame| {
                let sample = (pixel + 0.5) / spacing - 0.5 - jitter(spacing, frame);
                sample.distance(sample.round()) < 1e-4
            };
            let mut pixels = (0..36).map(|place| UVec2::new(place % 6, place / 6).as_vec2());
            assert!(pixels.all(|pixel| (0..9).any(|frame| hits(pixel, frame))), "{spacing}");
        }
    }
}
