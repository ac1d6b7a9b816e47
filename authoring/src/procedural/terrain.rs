//! A height field, with colour and shade baked into its vertices.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::noise::{ENDLESS, fractal, gradient};
use super::shapes::{grid, vertex};
use super::{opaque_bytes, ramp, smoothstep};
use crate::Mesh;
use crate::format::TerrainSpec;

const OCTAVES: u32 = 6;

/// From 0 to 1, at a point in hills from the middle.
fn height(spec: &TerrainSpec, at: Vec2) -> f32 {
    let bend =
        Vec2::new(gradient(at * 0.7, ENDLESS, spec.seed ^ 91), gradient(at * 0.7 + 5.2, ENDLESS, spec.seed ^ 92));
    let (mut point, mut strength, mut sum, mut room) = (at + 0.25 * bend, 0.55, 0.0, 1.0_f32);
    for octave in 0..OCTAVES {
        let noise = gradient(point, ENDLESS, spec.seed.wrapping_add(octave));
        let (rolling, ridge) = (0.5 + 0.5 * noise, (1.0 - noise.abs()).powi(2));
        let layer = rolling + (ridge - rolling) * spec.ridges;
        sum += strength * layer * room;
        // High ground stays rough, and low ground silts up. Each octave is turned to hide the lattice.
        (point, strength, room) = (Vec2::new(1.6, 1.2).rotate(point), strength * 0.48, (0.3 + layer).min(1.0));
    }
    if spec.valley == 0.0 {
        return sum;
    }
    let width = spec.valley * spec.hills;
    let middle = 0.2 * width * gradient(Vec2::new(0.5, at.y * 0.5), ENDLESS, spec.seed ^ 93);
    sum * (0.05 + 0.95 * smoothstep(0.1 * width, width, (at.x - middle).abs() + 0.15 * width * bend.x))
}

pub(super) fn mesh(spec: &TerrainSpec) -> Mesh {
    let ground = Vec2::new(spec.size.x, spec.size.z);
    let [columns, rows] =
        (ground / ground.max_element() * spec.detail as f32).round().max(Vec2::ONE).as_uvec2().to_array();
    let in_hills = |uv: Vec2| (uv - 0.5) * (ground / ground.x).min(Vec2::splat(1e3)) * spec.hills;
    let mut mesh = grid([columns, rows], |uv| {
        vertex(Vec3::new(uv.x - 0.5, height(spec, in_hills(uv)), uv.y - 0.5) * spec.size, uv)
    });

    let heights: Vec<f32> = mesh.vertices.iter().map(|vertex| vertex.position.y).collect();
    let cell = ground / Vec2::new(columns as f32, rows as f32);
    mesh.vertices.par_iter_mut().enumerate().for_each(|(index, vertex)| {
        let (column, row) = (index as u32 % (columns + 1), index as u32 / (columns + 1));
        let near = |x, z| {
            heights[(row.saturating_add_signed(z).min(rows) * (columns + 1)
                + column.saturating_add_signed(x).min(columns)) as usize]
        };
        vertex.normal = Vec3::new((near(-1, 0) - near(1, 0)) / cell.x, 2.0, (near(0, -1) - near(0, 1)) / cell.y)
            .normalize_or(Vec3::Y);

        // Ground that lies below its surroundings sees less of the sky.
        let hollow = |reach: i32| {
            let around = (near(-reach, 0) + near(reach, 0) + near(0, -reach) + near(0, reach)) / 4.0;
            (around - vertex.position.y) / (reach as f32 * cell.x)
        };
        let shade = (0.93 - 0.5 * (hollow(3) + hollow(12))).clamp(0.55, 1.0);
        let level = vertex.position.y / spec.size.y;
        let mottle = fractal(in_hills(vertex.uv[0]) * 6.0, ENDLESS, 3, spec.seed ^ 94);
        let strata = gradient(Vec2::new(0.5, level * 30.0 + mottle), ENDLESS, spec.seed ^ 95) * (1.0 - vertex.normal.y);
        let color = if spec.colors.is_empty() {
            Vec3::ONE
        } else {
            ramp(&spec.colors, level * 1.15 + 0.06 * mottle + 0.2 * strata)
        };
        vertex.color = opaque_bytes(color * shade);
    });
    mesh
}
