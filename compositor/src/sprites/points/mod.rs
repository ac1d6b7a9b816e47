//! Geometry as splats: Qu, Yuan, Nguyen, Meyer and Chen, "Perceptually Guided Rendering of Textured
//! Point-based Models" (2006), section 6.
//!
//! Each point has a fixed random number, and is kept while that is below the density at its place.
//! A splat is a small square that carries texture coordinates, so the texture is read at each pixel.

mod lighting;
mod sampling;

use glam::Vec3;
pub(crate) use lighting::LightTable;
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use sampling::Sample;
use sprightly_authoring::{Map, Mesh, Points, Topology, Wrap};

use super::detail::{DetailChain, Level};
use super::deviation::{Deviation, color_of, shade_between};
use super::visibility_of;

/// Each level has half the density of the last.
const LEVELS: usize = 5;
const FEWEST_POINTS: usize = 32;
/// JPEG 2000's masking elevation is 1 + this times the masking map, and density is its inverse.
const ELEVATION: f32 = 4.78;

struct Splat<'a> {
    sample: &'a Sample,
    radius: f32,
}

/// The density at each sample, before any level's own factor.
fn densities(samples: &[Sample], points: Points, map: Option<&Map>) -> Vec<f32> {
    let masking = map.filter(|_| points.masking).map(|map| (map, sprightly_perception::Map::masking(&map.image)));
    let density = |sample: &Sample| {
        let Some((map, masking)) = &masking else { return points.density };
        let (uv, (width, height)) = (map.transform.transform_point2(sample.vertex.uv[map.uv_set]), masking.size());
        let texel = |axis: usize, side: u32| {
            let share = match map.wrap[axis] {
                Wrap::Repeat => uv[axis].rem_euclid(1.0),
                Wrap::Mirror => 1.0 - (uv[axis].rem_euclid(2.0) - 1.0).abs(),
                Wrap::Clamp => uv[axis],
            };
            ((share * side as f32) as u32).min(side - 1) as usize
        };
        points.density / (1.0 + ELEVATION * masking.values()[texel(1, height) * width as usize + texel(0, width)])
    };
    samples.iter().map(density).collect()
}

/// Equation 2. Within a short run the numbers step by the golden ratio, which thins more evenly
/// than white noise; each run starts at random, so that no pattern in a cloud's order is met in step.
fn kept(densities: &[f32], factor: f32) -> Vec<usize> {
    let number =
        |index: usize| (fastrand::Rng::with_seed(index as u64 / 8).f32() + (index % 8) as f32 * 0.618_034).fract();
    (0..densities.len()).filter(|&index| number(index) < factor * densities[index]).collect()
}

/// Grows each splat until it covers every probe of the surface that is nearest to it.
fn cover<'a>(samples: &'a [Sample], kept: &[usize], probes: &[Sample]) -> (Vec<Splat<'a>>, Deviation) {
    let entries = kept
        .iter()
        .enumerate()
        .map(|(place, &index)| GeomWithData::new(samples[index].vertex.position.to_array(), place));
    let tree = RTree::bulk_load(entries.collect());
    let owner = |probe: &Sample| {
        // On a sharp edge or a thin part, the nearest of all may belong to the other side.
        let near = || tree.nearest_neighbor_iter(probe.vertex.position.to_array()).take(24).map(|entry| entry.data);
        near().find(|&place| samples[kept[place]].agrees_with(probe)).or_else(|| near().next()).unwrap_or(0)
    };
    let owners: Vec<_> = probes.par_iter().map(owner).collect();
    let mut splats: Vec<_> = kept.iter().map(|&index| Splat { sample: &samples[index], radius: 0.0 }).collect();
    let mut mean = Deviation::default();
    for (probe, owner) in probes.iter().zip(owners) {
        let (splat, share) = (&mut splats[owner], 1.0 / probes.len() as f32);
        let offset = probe.vertex.position - splat.sample.vertex.position;
        splat.radius = splat.radius.max(offset.length() + probe.reach);
        let shown = splat.sample.at(offset);
        // A splat stands off a curved surface, and juts past its outline.
        mean.distance += share * (offset.dot(splat.sample.facing).abs() + 0.1 * offset.length());
        mean.shade += share
            * visibility_of(shade_between(
                (shown.normal, color_of(&shown)),
                (probe.vertex.normal, color_of(&probe.vertex)),
            ));
        mean.side += share * 2.0 * offset.length();
    }
    (splats, mean)
}

/// A chain whose levels are densities.
pub(super) fn chain(mesh: &Mesh, points: Points, map: Option<&Map>) -> DetailChain {
    let is_cloud = mesh.topology == Topology::Points;
    let (samples, probes) = if is_cloud {
        (sampling::of_cloud(mesh), Vec::new())
    } else {
        (sampling::of_surface(mesh, points.count as usize), sampling::of_surface(mesh, 4 * points.count as usize + 1))
    };
    let densities = densities(&samples, points, map);
    let sets = (0..LEVELS).map(|level| kept(&densities, 0.5_f32.powi(level as i32))).enumerate();
    let sets = sets.take_while(|(level, kept)| kept.len() >= if *level == 0 { 1 } else { FEWEST_POINTS });
    let covers: Vec<_> =
        sets.map(|(_, kept)| cover(&samples, &kept, if is_cloud { &samples } else { &probes })).collect();
    let Some(&(_, finest)) = covers.first() else { return DetailChain::plain(mesh) };

    let (mut vertices, mut indices, mut levels) = (Vec::new(), Vec::new(), Vec::new());
    for (splats, measured) in &covers {
        let start = indices.len() as u32;
        for &Splat { sample, radius } in splats {
            let (first, (across, along)) = (vertices.len() as u32, sample.facing.any_orthonormal_pair());
            let along = along * across.cross(along).dot(sample.facing).signum();
            vertices.extend(
                [across + along, along - across, -across - along, across - along]
                    .map(|corner: Vec3| sample.at(corner * radius)),
            );
            indices.extend([0, 1, 2, 0, 2, 3].map(|corner| first + corner));
            // A cloud with no normals has no front.
            indices.extend(
                [0, 2, 1, 0, 3, 2]
                    .map(|corner| first + corner)
                    .into_iter()
                    .filter(|_| sample.vertex.normal == Vec3::ZERO),
            );
        }
        let deviation = Deviation {
            distance: (measured.distance - finest.distance).max(0.0),
            shade: (measured.shade - finest.shade).max(0.0),
            ..*measured
        };
        levels.push(Level {
            proportions: crate::work::Proportions::PLAIN,
            vertices_each: 2.0,
            indices: start..indices.len() as u32,
            vertices: vertices.len(),
            deviation,
            clusters: Vec::new(),
        });
    }
    let table = LightTable::new(&covers[0].0, &covers[covers.len().min(3) - 1].0);
    let splatted = Splatted { sampled: samples.len(), kept: covers[0].0.len(), table };
    DetailChain {
        mesh: Mesh::new(vertices, indices, Topology::Triangles),
        is_dense: levels[0].indices.len() >= 3 * super::detail::LEAST_DENSE,
        levels,
        splatted: Some(splatted),
        looseness: 0.0,
    }
}

pub(crate) struct Splatted {
    pub sampled: usize,
    /// At the finest level.
    pub kept: usize,
    pub table: LightTable,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lower_density_keeps_a_subset_of_a_higher_one_and_its_share_of_the_points() {
        let densities: Vec<_> = (0..4000).map(|index| if index < 2000 { 1.0 } else { 0.4 }).collect();
        let [all, half, tenth] = [1.0, 0.5, 0.1].map(|factor| kept(&densities, factor));
        assert!(tenth.iter().all(|index| half.contains(index)) && half.iter().all(|index| all.contains(index)));
        assert!([(all, 2800), (half, 1400), (tenth, 280)].iter().all(|(kept, due)| kept.len().abs_diff(*due) < 30));
    }
}
