//! Procedural textures.

use std::f32::consts::TAU;

use glam::{IVec2, Vec2, Vec3};
use image::RgbaImage;
use rayon::prelude::*;

use super::noise::{fractal, random};
use super::{opaque_bytes, ramp, smoothstep};
use crate::Srgb;
use crate::format::{Pattern, PatternSpec};

const SIDE: u32 = 512;

/// From 0 to 1, at a point of the unit square.
fn value(spec: &PatternSpec, uv: Vec2) -> f32 {
    let (count, seed) = (spec.count as i32, spec.seed);
    let at = uv * count as f32;
    let (cell, within) = (at.floor().as_ivec2(), at.fract() - 0.5);
    match spec.pattern {
        Pattern::Checker => ((cell.x + cell.y) % 2) as f32,
        Pattern::Stripes => smoothstep(0.23, 0.27, within.y.abs() + 0.08 * fractal(at, count, 2, seed)),
        Pattern::Tiles => {
            let shade = 0.75 + 0.15 * random(cell, seed).x + 0.12 * fractal(at * 2.0, count * 2, 4, seed);
            shade * smoothstep(0.495, 0.475, within.abs().max_element())
        }
        Pattern::Spots => {
            let [size, _] = random(cell + IVec2::splat(count), seed).to_array();
            smoothstep(0.02, -0.02, (within - 0.17 * random(cell, seed)).length() - 0.24 - 0.06 * size)
        }
        Pattern::Noise => 0.5 + 0.6 * fractal(at, count, 6, seed),
        Pattern::Marble => ((at.x + at.y + 1.6 * fractal(at, count, 6, seed)) * TAU / 2.0).sin().abs().sqrt(),
        Pattern::Wood => {
            let grain = fractal(Vec2::new(at.x * 16.0, at.y), count, 3, seed);
            0.5 + 0.3 * ((at.x * 3.0 + fractal(at, count, 2, seed)) * TAU).sin() + 0.25 * grain
        }
    }
}

fn values(spec: &PatternSpec) -> Vec<f32> {
    let texel = |index: u32| value(spec, (Vec2::new((index % SIDE) as f32, (index / SIDE) as f32) + 0.5) / SIDE as f32);
    (0..SIDE * SIDE).into_par_iter().map(texel).collect()
}

pub(crate) fn colors(spec: &PatternSpec) -> RgbaImage {
    let colors = if spec.colors.is_empty() { &[Srgb::BLACK, Srgb::WHITE][..] } else { &spec.colors };
    let values = values(spec);
    RgbaImage::from_fn(SIDE, SIDE, |x, y| opaque_bytes(ramp(colors, values[(y * SIDE + x) as usize])).into())
}

/// The normals of a relief that is a tenth as high as a feature is wide.
pub(crate) fn normals(spec: &PatternSpec) -> RgbaImage {
    let values = values(spec);
    let height = |x: u32, y: u32| values[(y % SIDE * SIDE + x % SIDE) as usize] * 0.1 * (SIDE / spec.count) as f32;
    RgbaImage::from_fn(SIDE, SIDE, |x, y| {
        // Green points up the image, as in glTF.
        let normal =
            Vec3::new(height(x + SIDE - 1, y) - height(x + 1, y), height(x, y + 1) - height(x, y + SIDE - 1), 2.0);
        opaque_bytes(normal.normalize() * 0.5 + 0.5).into()
    })
}
