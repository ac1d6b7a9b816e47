//! Gradient noise that can repeat, and that gives the same scene in every release.

use glam::{IVec2, Vec2, Vec3};

/// For noise that need not repeat.
pub(super) const ENDLESS: i32 = 1 << 20;

/// Two even numbers from -1 to 1 for a lattice point.
pub(super) fn random(cell: IVec2, seed: u32) -> Vec2 {
    let mut bits = (cell.x as u32).wrapping_mul(0x9e37_79b1)
        ^ (cell.y as u32).wrapping_mul(0x85eb_ca77)
        ^ seed.wrapping_mul(0xc2b2_ae3d);
    for multiplier in [0x7feb_352d, 0x846c_a68b] {
        bits = (bits ^ (bits >> 15)).wrapping_mul(multiplier);
    }
    bits ^= bits >> 16;
    Vec2::new((bits & 0xffff) as f32, (bits >> 16) as f32) / 32767.5 - 1.0
}

/// About -1 to 1, with features one unit apart, repeating every `period` units.
pub(super) fn gradient(point: Vec2, period: i32, seed: u32) -> f32 {
    let floor = point.extend(0.0).extend(0.0).floor().truncate().truncate();
    // Most of a terrain's time would go on dividing.
    let wrapped = |at: i32| if period & (period - 1) == 0 { at & (period - 1) } else { at.rem_euclid(period) };
    let (cell, within) = (floor.as_ivec2().map(wrapped), point - floor);
    let corner = |x, y| {
        let (step, wrap) = (IVec2::new(x, y), |at: i32| if at == period { 0 } else { at });
        random((cell + step).map(wrap), seed).dot(within - step.as_vec2())
    };
    let ease = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    let mix = |a: f32, b: f32, t: f32| a + (b - a) * t;
    1.7 * mix(mix(corner(0, 0), corner(1, 0), ease.x), mix(corner(0, 1), corner(1, 1), ease.x), ease.y)
}

/// Octaves of `gradient`, each twice as fine and half as strong.
pub(super) fn fractal(point: Vec2, period: i32, octaves: u32, seed: u32) -> f32 {
    let octave = |n: u32| gradient(point * (1 << n) as f32, period << n, seed.wrapping_add(n)) / (1 << n) as f32;
    (0..octaves).map(octave).sum::<f32>() * 0.75
}

/// Noise through a solid, from three sheets at right angles.
pub(super) fn solid(point: Vec3, octaves: u32, seed: u32) -> f32 {
    let sheets = [Vec2::new(point.x, point.y), Vec2::new(point.y, point.z), Vec2::new(point.z, point.x)];
    sheets.iter().zip(1..).map(|(&at, n)| fractal(at + 0.37, ENDLESS, octaves, seed.wrapping_add(101 * n))).sum::<f32>()
        * 0.6
}
