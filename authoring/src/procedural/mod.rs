//! Shapes and textures that need no files.

mod noise;
pub(crate) mod patterns;
pub(crate) mod shapes;
mod terrain;

use glam::Vec3;

use crate::Srgb;

fn smoothstep(from: f32, to: f32, x: f32) -> f32 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The colour a share `t` of the way through `colors`, which is not empty.
fn ramp(colors: &[Srgb], t: f32) -> Vec3 {
    let place = t.clamp(0.0, 1.0) * (colors.len() - 1) as f32;
    let index = place as usize;
    colors[index].0.lerp(colors[(index + 1).min(colors.len() - 1)].0, place.fract())
}

fn opaque_bytes(color: Vec3) -> [u8; 4] {
    color.extend(1.0).to_array().map(|channel| (channel * 255.0).round() as u8)
}
