//! Procedural meshes. Each is a grid of quads, bent into shape.

use std::f32::consts::{PI, TAU};

use glam::{Quat, Vec2, Vec3};
use rayon::prelude::*;

use super::{noise, opaque_bytes, terrain};
use crate::format::{KnotSpec, LatheSpec, RockSpec, Shape};
use crate::track::Interpolation;
use crate::{Mesh, Topology, Track, Vertex};

/// Faces that meet at more than about 45° keep their edge.
const CREASE: f32 = 0.7;

impl Shape {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Plane(_) => "plane",
            Self::Cube(_) => "box",
            Self::Sphere(_) => "sphere",
            Self::Torus(_) => "torus",
            Self::Knot(_) => "knot",
            Self::Lathe(_) => "lathe",
            Self::Rock(_) => "rock",
            Self::Terrain(_) => "terrain",
        }
    }

    /// At least the number of triangles, known before any is made.
    pub fn most_triangles(&self) -> u64 {
        let (factor, detail) = match self {
            Self::Plane(spec) => (2, spec.detail),
            Self::Cube(spec) => (12, spec.detail),
            Self::Sphere(spec) => (4, spec.detail),
            Self::Torus(spec) => (4, spec.detail),
            Self::Knot(spec) => (20, spec.detail),
            Self::Lathe(spec) => {
                return 2 * u64::from(spec.detail) * (u64::from(spec.detail) + 2 * spec.profile.len() as u64);
            }
            Self::Rock(spec) => (4, spec.detail),
            Self::Terrain(spec) => (2, spec.detail),
        };
        factor * u64::from(detail).pow(2)
    }

    /// Whether its back is meant to be seen. Terrain's is not: in a chunk's own image it would hide slopes.
    pub fn is_open(&self) -> bool {
        match self {
            Self::Plane(_) => true,
            Self::Lathe(spec) => {
                [spec.profile.first(), spec.profile.last()].into_iter().flatten().any(|end| end.x != 0.0)
            }
            _ => false,
        }
    }

    pub fn mesh(&self) -> Result<Mesh, String> {
        let mut mesh = match self {
            Self::Plane(spec) => grid([spec.detail; 2], |uv| vertex(Vec3::new(uv.x - 0.5, 0.0, uv.y - 0.5), uv)),
            Self::Cube(spec) => cube(spec.detail),
            Self::Sphere(spec) => grid([2 * spec.detail, spec.detail], |uv| vertex(globe(uv) / 2.0, uv)),
            Self::Torus(spec) => grid([2 * spec.detail, spec.detail], |uv| {
                let (tube, around) = (spec.thickness / 2.0, circle(uv.y));
                vertex(ring(uv.x) * (0.5 - tube + tube * around.x) + Vec3::Y * tube * around.y, uv)
            }),
            Self::Knot(spec) => knot(spec),
            Self::Lathe(spec) => lathe(spec)?,
            Self::Rock(spec) => rock(spec),
            Self::Terrain(spec) => return Ok(terrain::mesh(spec)),
        };
        // Poles leave triangles with no area.
        let corners = mesh.indices.as_chunks::<3>().0.iter().zip(mesh.triangles());
        mesh.indices =
            corners.filter(|(_, [a, b, c])| a != b && b != c && c != a).flat_map(|(indices, _)| *indices).collect();
        mesh.smooth_normals(if matches!(self, Self::Sphere(_) | Self::Rock(_)) { -1.0 } else { CREASE });
        if mesh.indices.is_empty() { Err("this shape has no area".into()) } else { Ok(mesh) }
    }
}

pub(super) fn vertex(position: Vec3, uv: Vec2) -> Vertex {
    Vertex { position, uv: [uv; 2], ..Vertex::default() }
}

/// Seen from the front, u runs to the right and v down.
pub(super) fn grid([columns, rows]: [u32; 2], at: impl Fn(Vec2) -> Vertex + Sync) -> Mesh {
    let stride = columns + 1;
    let place =
        |index: u32| at(Vec2::new((index % stride) as f32 / columns as f32, (index / stride) as f32 / rows as f32));
    let vertices = (0..stride * (rows + 1)).into_par_iter().map(place).collect();
    let corners = (0..rows).flat_map(|row| (0..columns).map(move |column| row * stride + column));
    let indices = corners.flat_map(|i| [i, i + stride, i + 1, i + 1, i + stride, i + stride + 1]).collect();
    Mesh::new(vertices, indices, Topology::Triangles)
}

/// Sine and cosine of a share of a turn. Both ends of the turn give the same bits, so seams weld.
fn circle(turns: f32) -> Vec2 {
    (turns.fract() * TAU).sin_cos().into()
}

/// The seam is at the back.
fn ring(turns: f32) -> Vec3 {
    -Vec3::new(circle(turns).x, 0.0, circle(turns).y)
}

fn globe(uv: Vec2) -> Vec3 {
    ring(uv.x) * (uv.y.min(1.0 - uv.y) * PI).sin() + Vec3::Y * (uv.y * PI).cos()
}

fn cube(detail: u32) -> Mesh {
    let mut cube = Mesh::default();
    for out in [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z] {
        let down = if out.y == 0.0 { Vec3::NEG_Y } else { Vec3::Z * out.y };
        let face = grid([detail; 2], |uv| vertex(out / 2.0 + out.cross(down) * (uv.x - 0.5) + down * (uv.y - 0.5), uv));
        let first = cube.vertices.len() as u32;
        cube.indices.extend(face.indices.iter().map(|index| first + index));
        cube.vertices.extend(face.vertices);
    }
    cube
}

fn knot(spec: &KnotSpec) -> Mesh {
    let tube = spec.thickness / 2.0;
    let unit = (0.5 - tube) / 3.0;
    let core = |t: f32| circle(t * spec.p as f32).extend(0.0) * 2.0;
    let path = |t: f32| {
        let through = circle(t * spec.q as f32);
        core(t) * (1.0 + through.y / 2.0) + Vec3::Z * through.x
    };
    grid([10 * spec.detail, spec.detail], |uv| {
        let t = uv.x.fract();
        let ahead = (path(t + 1e-3) - path(t - 1e-3)).normalize();
        // The way out from the torus that the knot lies on never runs along the path.
        let side = ahead.cross(path(t) - core(t)).normalize();
        let around = circle(uv.y);
        vertex(path(t) * unit + (side * around.x + side.cross(ahead) * around.y) * tube, uv * Vec2::new(8.0, 1.0))
    })
}

fn lathe(spec: &LatheSpec) -> Result<Mesh, String> {
    if spec.profile.len() < 2 || spec.profile.iter().any(|point| point.x < 0.0) {
        return Err("a lathe's profile needs at least two points as [radius, height], with no radius below 0".into());
    }
    let mut points = spec.profile.clone();
    if points[0].y <= points[points.len() - 1].y {
        points.reverse();
    }
    let spans = points.len() - 1;
    let outline: Vec<Vec2> = if spec.smooth {
        // A mirrored point beyond each end lets the curve leave it at speed.
        let ends = [2.0 * points[0] - points[1], 2.0 * points[spans] - points[spans - 1]];
        let through = [ends[0]].into_iter().chain(points).chain([ends[1]]);
        let curve = Track::new((-1..).map(|i| i as f32).zip(through).collect(), Interpolation::Smooth, None);
        (0..=spec.detail).map(|row| curve.at(row as f32 / spec.detail as f32 * spans as f32)).collect()
    } else {
        // Each straight span has rows of its own, so that its normals stop at the corners.
        let rows = if spec.twist == 0.0 { 1 } else { (spec.detail as usize / spans).max(1) };
        points
            .array_windows()
            .flat_map(|&[a, b]| (0..=rows).map(move |row| a.lerp(b, row as f32 / rows as f32)))
            .collect()
    };
    let (low, high) =
        outline.iter().fold((f32::MAX, f32::MIN), |(low, high), point| (low.min(point.y), high.max(point.y)));
    let rows = outline.len() as u32 - 1;
    Ok(grid([spec.detail, rows], |uv| {
        let point = outline[(uv.y * rows as f32).round() as usize];
        let groove = spec.depth * (1.0 - circle(uv.x.fract() * spec.flutes as f32).y) / 2.0;
        let twist = Quat::from_rotation_y(spec.twist.to_radians() * (point.y - low) / (high - low).max(1e-9));
        vertex(twist * ring(uv.x) * point.x.max(0.0) * (1.0 - groove) + Vec3::Y * point.y, uv)
    }))
}

fn rock(spec: &RockSpec) -> Mesh {
    grid([2 * spec.detail, spec.detail], |uv| {
        let out = globe(uv);
        let lumps = noise::solid(out * 0.8, 2, spec.seed);
        let cracks = noise::solid(out * 2.2, 4, spec.seed.wrapping_add(7)).abs();
        let radius = 0.5 * (1.0 + spec.roughness * (0.7 * lumps + 0.35 * cracks - 0.1)).max(0.2);
        // Dirt gathers in the cracks.
        let shade = 1.0 - spec.roughness * 0.6 * (1.0 - (cracks * 4.0).min(1.0));
        Vertex { color: opaque_bytes(Vec3::splat(shade)), ..vertex(out * radius, uv) }
    })
}
