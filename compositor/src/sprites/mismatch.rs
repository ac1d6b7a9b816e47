//! Whether a simplified mesh is still the same thing: its worst point, its colours and what it covers.
//!
//! A mean over the triangles that are left misses what has gone, so this starts from the full mesh.

use glam::{IVec2, Vec2, Vec3, Vec4, Vec4Swizzles};
use sprightly_authoring::{Bounds, Map, Mesh, Wrap};

const SAMPLES: usize = 256;
/// The side of the grids on which silhouettes are compared.
const SIDE: usize = 96;
/// A mesh that keeps this share of its area has lost no coverage to speak of.
const KEPT_AREA: f32 = 0.93;
/// A smaller change of colour is a texture's slipping, which is priced as a distance.
const LEAST_RECOLORING: f32 = 0.08;

#[derive(Clone, Copy, Default)]
pub(super) struct Mismatch {
    /// The mean and the greatest distance from the full surface to the simplified one, in any pose.
    pub mean: f32,
    pub worst: f32,
    /// The mean change of colour where a triangle has come to read another part of the colour map.
    pub recolored: f32,
    /// The share of its silhouettes that is gone.
    pub uncovered: f32,
}

/// A point of a triangle, by its weights on the corners.
#[derive(Clone, Copy, Default)]
struct SurfacePoint {
    corners: [u32; 3],
    weights: Vec3,
}

impl SurfacePoint {
    fn mix(&self, of: impl Fn(usize) -> Vec3) -> Vec3 {
        (0..3).map(|corner| of(self.corners[corner] as usize) * self.weights[corner]).sum()
    }
}

pub(super) struct Reference<'a> {
    mesh: &'a Mesh,
    color_map: Option<&'a Map>,
    poses: &'a [Vec<Vec3>],
    bounds: Bounds,
    area: f32,
    /// With their places and normals, along the longest side.
    samples: Vec<(Vec3, Vec3, SurfacePoint)>,
    silhouettes: std::cell::OnceCell<Vec<bool>>,
}

impl<'a> Reference<'a> {
    pub fn new(mesh: &'a Mesh, color_map: Option<&'a Map>, poses: &'a [Vec<Vec3>]) -> Self {
        let (bounds, area, mut samples) = (mesh.bounds(), area_of(mesh, &mesh.indices), Vec::new());
        let (mut passed, mut rng) = (0.5, fastrand::Rng::with_seed(1));
        for &corners in mesh.indices.as_chunks::<3>().0 {
            let normal = normal_of(places_of(mesh, corners));
            passed += normal.length() / area * SAMPLES as f32;
            while passed >= 1.0 && samples.len() < SAMPLES {
                let (root, along) = (rng.f32().sqrt(), rng.f32());
                let point =
                    SurfacePoint { corners, weights: Vec3::new(1.0 - root, root * along, root * (1.0 - along)) };
                samples.push((point.mix(|index| mesh.vertices[index].position), normal, point));
                passed -= 1.0;
            }
        }
        let axis = bounds.size().max_position();
        samples.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
        Self { mesh, color_map, poses, bounds, area, samples, silhouettes: Default::default() }
    }

    pub fn mismatch(&self, indices: &[u32]) -> Mismatch {
        let (mut mismatch, count) = (Mismatch::default(), self.samples.len().max(1) as f32);
        let pairs: Vec<_> = self.samples.iter().map(|sample| sample.2).zip(self.nearest(indices)).collect();
        let rest = |index: usize| self.mesh.vertices[index].position;
        let mut compare = |place: &dyn Fn(usize) -> Vec3| {
            let distances = pairs.iter().map(|(full, simple)| full.mix(place).distance(simple.mix(place)));
            let (sum, worst) = distances.fold((0.0, 0.0_f32), |(sum, worst), gap| (sum + gap, worst.max(gap)));
            (mismatch.mean, mismatch.worst) = (mismatch.mean.max(sum / count), mismatch.worst.max(worst));
        };
        compare(&rest);
        self.poses.iter().for_each(|pose| compare(&|index| pose[index]));
        if let Some(map) = self.color_map {
            let color = |point: &SurfacePoint| {
                color_at(map, point.mix(|index| self.mesh.vertices[index].uv[map.uv_set.min(1)].extend(0.0)).truncate())
            };
            let changes = pairs.iter().map(|(full, simple)| (color(full) - color(simple)).abs().max_element());
            mismatch.recolored =
                changes.filter(|&change| change > LEAST_RECOLORING).map(super::visibility_of).sum::<f32>() / count;
        }
        if area_of(self.mesh, indices) < KEPT_AREA * self.area {
            let (full, simple) = (self.silhouettes.get_or_init(|| self.draw(&self.mesh.indices)), self.draw(indices));
            let covered = |grids: &[bool]| grids.iter().filter(|&&is_covered| is_covered).count() as f32;
            mismatch.uncovered = (1.0 - covered(&simple) / covered(full).max(1.0)).max(0.0);
        }
        mismatch
    }

    /// For each sample, the nearest point of the simplified surface. One that faces the other way counts as farther,
    /// as the two sides of a thin wall have their own colours.
    fn nearest(&self, indices: &[u32]) -> Vec<SurfacePoint> {
        let mut best = vec![(f32::INFINITY, SurfacePoint::default()); self.samples.len()];
        let (axis, triangles) = (self.bounds.size().max_position(), indices.as_chunks::<3>().0);
        let consider = |best: &mut (f32, SurfacePoint), sample: usize, corners, places: [Vec3; 3], bounds: Bounds| {
            let (point, normal, _) = self.samples[sample];
            if point.distance_squared(point.clamp(bounds.min, bounds.max)) < best.0 {
                let weights = weights_of_nearest(places, point);
                let distance = point.distance_squared(glam::Mat3::from_cols(places[0], places[1], places[2]) * weights);
                let distance = if normal.dot(normal_of(places)) > 0.0 { distance } else { 4.0 * distance + 1e-12 };
                if distance < best.0 {
                    *best = (distance, SurfacePoint { corners, weights });
                }
            }
        };
        let reach = (self.area / triangles.len() as f32).sqrt();
        for &corners in triangles {
            let places = places_of(self.mesh, corners);
            let bounds = Bounds::of(places);
            let first = self.samples.partition_point(|sample| sample.0[axis] < bounds.min[axis] - reach);
            for sample in (first..best.len()).take_while(|&at| self.samples[at].0[axis] <= bounds.max[axis] + reach) {
                let point = self.samples[sample].0;
                if point.distance_squared(point.clamp(bounds.min, bounds.max)) <= reach * reach {
                    consider(&mut best[sample], sample, corners, places, bounds);
                }
            }
        }
        for (sample, best) in best.iter_mut().enumerate().filter(|(_, best)| best.0 > reach * reach) {
            for &corners in triangles {
                let places = places_of(self.mesh, corners);
                consider(best, sample, corners, places, Bounds::of(places));
            }
        }
        best.into_iter().map(|best| best.1).collect()
    }

    /// The silhouettes along the three axes, on grids of one scale.
    fn draw(&self, indices: &[u32]) -> Vec<bool> {
        let (mut grids, scale) = (vec![false; 3 * SIDE * SIDE], SIDE as f32 / self.bounds.size().max_element());
        for &corners in indices.as_chunks::<3>().0 {
            let places = places_of(self.mesh, corners).map(|place| (place - self.bounds.min) * scale - 0.5);
            for (axis, grid) in grids.chunks_mut(SIDE * SIDE).enumerate() {
                let [a, b, c] = places.map(|place| Vec2::new(place[(axis + 1) % 3], place[(axis + 2) % 3]));
                // No place is under -0.5, so casts round as needed, and faster than `ceil`.
                let (least, end) = (a.min(b).min(c), (a.max(b).max(c) + 1.0).as_ivec2().min(IVec2::splat(SIDE as i32)));
                let first = SIDE as i32 - (SIDE as f32 - least).as_ivec2();
                let (xs, ys) = (Vec4::new(a.x, b.x, c.x, a.x), Vec4::new(a.y, b.y, c.y, a.y));
                let (across, down) = (xs.yzxy() - xs, ys.yzxy() - ys);
                for y in first.y.max(0)..end.y {
                    for x in first.x.max(0)..end.x {
                        let sides = across * (y as f32 - ys) - down * (x as f32 - xs);
                        grid[y as usize * SIDE + x as usize] |=
                            sides.cmpge(Vec4::ZERO).all() | sides.cmple(Vec4::ZERO).all();
                    }
                }
            }
        }
        grids
    }
}

fn places_of(mesh: &Mesh, corners: [u32; 3]) -> [Vec3; 3] {
    corners.map(|index| mesh.vertices[index as usize].position)
}

fn normal_of([a, b, c]: [Vec3; 3]) -> Vec3 {
    (b - a).cross(c - a) / 2.0
}

fn area_of(mesh: &Mesh, indices: &[u32]) -> f32 {
    indices.as_chunks::<3>().0.iter().map(|&corners| normal_of(places_of(mesh, corners)).length()).sum()
}

fn weights_of_nearest(places: [Vec3; 3], point: Vec3) -> Vec3 {
    let normal = normal_of(places);
    let opposite = |corner: usize| (places[(corner + 1) % 3], places[(corner + 2) % 3]);
    let inside = Vec3::from([0, 1, 2].map(opposite).map(|(from, to)| (to - from).cross(point - from).dot(normal)));
    if inside.min_element() >= 0.0 && inside.element_sum() > 0.0 {
        return inside / inside.element_sum();
    }
    let on_edge = |corner: usize| {
        let (from, to) = opposite(corner);
        let along = ((point - from).dot(to - from) / from.distance_squared(to).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        let weights = Vec3::AXES[(corner + 1) % 3].lerp(Vec3::AXES[(corner + 2) % 3], along);
        (point.distance_squared(from.lerp(to, along)), weights)
    };
    [0, 1, 2].map(on_edge).into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec3::X, |nearest| nearest.1)
}

/// The mean over a sixty-fourth of the map's side, which keeps a palette's swatches and evens out fine detail.
fn color_at(map: &Map, uv: Vec2) -> Vec3 {
    let (middle, size) = (map.transform.transform_point2(uv), glam::UVec2::from(map.image.dimensions()));
    let texel = |tap: u32| {
        let at = middle + (Vec2::new((tap % 3) as f32, (tap / 3) as f32) - 1.0) / 192.0;
        let wrapped = |axis: usize| match map.wrap[axis] {
            Wrap::Repeat => at[axis].rem_euclid(1.0),
            Wrap::Mirror => 1.0 - (at[axis].rem_euclid(2.0) - 1.0).abs(),
            Wrap::Clamp => at[axis],
        };
        let at = (Vec2::new(wrapped(0), wrapped(1)) * size.as_vec2()).as_uvec2().min(size - 1);
        glam::Vec4::from(map.image.get_pixel(at.x, at.y).0.map(f32::from)).truncate()
    };
    (0..9).map(texel).sum::<Vec3>() / (9.0 * 255.0)
}
