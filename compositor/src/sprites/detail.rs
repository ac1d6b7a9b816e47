//! A mesh's levels of geometric detail, by meshoptimizer's edge collapses.

use std::ops::Range;

use glam::Vec3;
use meshopt::{SimplifyOptions, VertexDataAdapter};
use sprightly_authoring::{Mesh, Scene, Topology, Vertex};

use super::border::Border;
use super::clusters::{self, Cluster};
use super::deviation::{Deviation, Original, color_of};
use super::mismatch::Reference;
use super::source::Source;
use crate::work::Proportions;

/// The fewest triangles of a mesh that may be lit at its vertices.
pub(super) const LEAST_DENSE: usize = 512;
const MOST_LEVELS: usize = 11;
/// Below this a draw call costs more than its triangles.
const FEWEST_TRIANGLES: usize = 48;
/// Past this share of its size, attributes included, a mesh is no longer the same thing.
const WORST_ERROR: f32 = 0.5;
const LEAST_SHARE_OF_WORST: f32 = 0.01;
/// A level counts as straying by at least this share of its farthest point, or a lost bump would be lost in the mean.
const SHARE_OF_FARTHEST: f32 = 0.12;
/// Nor is it once it has lost this much of its silhouette, or of its colours.
const MOST_UNCOVERED: f32 = 0.15;
const MOST_RECOLORED: f32 = 0.15;
/// The visibility of the background in place of a surface.
const UNCOVERED_VISIBILITY: f32 = 0.4;
/// What a change of normal, colour or texture coordinate counts for against a change of place.
const NORMAL_WEIGHT: f32 = 1.5;
const COLOR_WEIGHT: f32 = 5.0;
const UV_WEIGHT: f32 = 20.0;
/// The same for a change in how a vertex moves.
const MOTION_WEIGHT: f32 = 2.0;
/// The simplifier is given this many random sums of a vertex's places in all poses.
const MOTIONS: usize = 4;

#[derive(Clone)]
pub(crate) struct Level {
    pub indices: Range<u32>,
    /// It uses only this many of the first vertices.
    pub vertices: usize,
    /// The vertices that a triangle takes to be transformed, with a small cache of them.
    pub vertices_each: f32,
    pub proportions: Proportions,
    pub deviation: Deviation,
    /// Empty unless it may be scenery.
    pub clusters: Vec<Cluster>,
}

type List = (Vec<u32>, Deviation);

pub(crate) struct DetailChain {
    /// The indices of all levels. Its vertices are in the source's order only if it deforms.
    pub mesh: Mesh,
    /// Finest first.
    pub levels: Vec<Level>,
    pub splatted: Option<super::points::Splatted>,
    /// Its vertices are close enough together to be lit in place of its pixels.
    pub is_dense: bool,
    /// 1 for loose cards, such as leaves, whose every side is an outline. 0 for a closed surface.
    pub looseness: f32,
}

impl DetailChain {
    /// With one level.
    pub fn plain(mesh: &Mesh) -> Self {
        let (indices, vertices) = (0..mesh.indices.len() as u32, mesh.vertices.len());
        let vertices_each = (vertices as f32 / mesh.elements().max(1) as f32).min(3.0);
        let level = Level {
            indices,
            vertices,
            vertices_each,
            proportions: Proportions::PLAIN,
            deviation: Deviation::default(),
            clusters: Vec::new(),
        };
        Self { mesh: mesh.clone(), levels: vec![level], splatted: None, is_dense: is_dense(mesh), looseness: 0.0 }
    }

    pub(super) fn new(source: Source, scene: &Scene) -> Self {
        if let Some(points) = source.points {
            return super::points::chain(&source.mesh, points, source.color_map.as_ref());
        }
        let Source { mesh, deforms, .. } = &source;
        let Lists { mut lists, vertices, looseness } =
            Lists::new(&source, &source.poses(scene)).unwrap_or_else(|| Lists::plain(mesh));
        let order = |(indices, _): &mut List| {
            if mesh.topology != Topology::Triangles {
                return Vec::new();
            }
            meshopt::optimize_vertex_cache_fifo_in_place(indices, vertices.len(), 16);
            if source.is_still { clusters::build(indices, &vertices, source.is_one_sided) } else { Vec::new() }
        };
        let clusters: Vec<_> = lists.iter_mut().map(order).collect();
        // Coarsest first, so that numbering vertices by first use gives each level a prefix of them.
        let mut indices: Vec<u32> = lists.iter().rev().flat_map(|list| &list.0).copied().collect();
        let vertices = if *deforms { vertices } else { meshopt::optimize_vertex_fetch(&mut indices, &vertices) };
        let mut end = indices.len();
        let level = |((list, deviation), clusters): (List, Vec<Cluster>)| {
            let range = end - list.len()..end;
            end = range.start;
            let own = &indices[range.clone()];
            let triangles = own.as_chunks().0.iter().map(|corners| corners.map(|at| vertices[at as usize].position));
            let vertices = own.iter().max().map_or(0, |&last| last as usize + 1);
            let (vertices_each, proportions) = match mesh.topology {
                Topology::Triangles => {
                    (meshopt::analyze_vertex_cache(own, vertices, 64, 0, 0).acmr, Proportions::of(triangles))
                }
                topology => (topology.corners() as f32, Proportions::PLAIN),
            };
            Level {
                indices: range.start as u32..range.end as u32,
                vertices,
                vertices_each,
                proportions,
                deviation,
                clusters,
            }
        };
        let levels = lists.into_iter().zip(clusters).map(level).collect();
        Self {
            is_dense: is_dense(mesh),
            mesh: Mesh::new(vertices, indices, mesh.topology),
            levels,
            splatted: None,
            looseness,
        }
    }

    pub fn elements(&self, level: &Level) -> usize {
        level.indices.len() / self.mesh.topology.corners()
    }

    /// The corners of each triangle at full detail.
    pub fn triangles(&self) -> &[[u32; 3]] {
        let Range { start, end } = self.levels[0].indices;
        if self.mesh.topology == Topology::Triangles {
            self.mesh.indices[start as usize..end as usize].as_chunks().0
        } else {
            &[]
        }
    }
}

/// A house has many triangles too, but most of its area lies in a few.
fn is_dense(mesh: &Mesh) -> bool {
    let areas = mesh.triangles().map(|[a, b, c]| f64::from((b - a).cross(c - a).length()));
    let (sum, squares) = areas.fold((0.0, 0.0), |(sum, squares), area| (sum + area, squares + area * area));
    mesh.elements() >= LEAST_DENSE && sum * sum > 200.0 * squares
}

/// Index lists, each with about half the triangles of the last.
struct Lists {
    lists: Vec<List>,
    vertices: Vec<Vertex>,
    looseness: f32,
}

impl Lists {
    fn plain(mesh: &Mesh) -> Self {
        Self {
            lists: vec![(mesh.indices.clone(), Deviation::default())],
            vertices: mesh.vertices.clone(),
            looseness: 0.0,
        }
    }

    /// `None` if it cannot be simplified.
    fn new(source: &Source, poses: &[Vec<Vec3>]) -> Option<Self> {
        let mesh = Some(&source.mesh).filter(|mesh| mesh.topology == Topology::Triangles)?;
        let positions = VertexDataAdapter::new(bytemuck::cast_slice(&mesh.vertices), size_of::<Vertex>(), 0).ok()?;
        let places = meshopt::generate_position_remap(&positions);
        let simplified = |locks: &[bool]| Self::simplified(source, poses, &positions, &places, locks);
        if !source.is_chunk {
            // A closed surface has a corner for two triangles, and a card has four.
            let corners = places.iter().zip(0..).filter(|&(&place, index)| place == index).count();
            let looseness = ((2.0 * corners as f32 / mesh.elements() as f32 - 1.0) / 3.0).clamp(0.0, 1.0);
            let looseness = if mesh.elements() > FEWEST_TRIANGLES { looseness } else { 0.0 };
            return Some(Self { looseness, ..simplified(&vec![false; places.len()]) });
        }
        let closed = |border: &Border| {
            let mut chain = simplified(&border.locks());
            chain.lists[1..].iter_mut().try_for_each(|list| border.close(&mut list.0, &mut chain.vertices))?;
            Some(chain)
        };
        let border = Border::new(mesh, &places);
        closed(&border).or_else(|| closed(&border.locked()))
    }

    /// Halves the last list for as long as that works, and leaves the same thing.
    fn simplified(
        source: &Source,
        poses: &[Vec<Vec3>],
        positions: &VertexDataAdapter,
        places: &[u32],
        locks: &[bool],
    ) -> Self {
        let (mesh, mut chain) = (&source.mesh, Self::plain(&source.mesh));
        let (attributes, weights) = attributes(source, poses);
        let (size, original) = (mesh.bounds().size().max_element(), Original::new(mesh, places, source.textured));
        let reference = Reference::new(mesh, source.color_map.as_ref(), poses);
        while let Some((last, before)) =
            chain.lists.last().filter(|last| last.0.len() / 3 > FEWEST_TRIANGLES && chain.lists.len() < MOST_LEVELS)
        {
            let (stride, target, mut worst) = (size_of_val(&weights[..]), last.len() / 6 * 3, 0.0);
            // Without leave to collapse across seams, a mesh with many stalls at half its triangles.
            // A coarse level uses few of the vertices, and should not pay for the rest.
            let options = SimplifyOptions::Permissive | SimplifyOptions::Sparse;
            let indices = meshopt::simplify_with_attributes_and_locks(
                last,
                positions,
                &attributes,
                &weights,
                stride,
                locks,
                target,
                WORST_ERROR,
                options,
                Some(&mut worst),
            );
            if indices.is_empty() || indices.len() * 4 > last.len() * 3 {
                break;
            }
            let (typical, mismatch) = (original.deviation(&indices), reference.mismatch(&indices));
            if mismatch.uncovered > MOST_UNCOVERED || mismatch.recolored > MOST_RECOLORED {
                break;
            }
            // Samples miss a thin part that has vanished, and a coarser level must never pass for a better one.
            let distance = typical
                .distance
                .max(mismatch.mean)
                .max(SHARE_OF_FARTHEST * mismatch.worst)
                .max(LEAST_SHARE_OF_WORST * worst * size);
            let deviation = Deviation {
                distance: distance.max(1.2 * before.distance),
                shade: typical.shade.max(before.shade),
                worst: mismatch.worst.max(distance).max(before.worst),
                lost: (mismatch.recolored + UNCOVERED_VISIBILITY * mismatch.uncovered).max(before.lost),
                ..typical
            };
            chain.lists.push((indices, deviation));
        }
        chain
    }
}

/// What the simplifier is to keep beside the shape: values for each vertex, and their weights.
fn attributes(source: &Source, poses: &[Vec<Vec3>]) -> (Vec<f32>, Vec<f32>) {
    let mesh = &source.mesh;
    let colored = mesh.vertices.iter().any(|vertex| vertex.color != mesh.vertices[0].color);
    let (color, uv) = (COLOR_WEIGHT * f32::from(colored), UV_WEIGHT * f32::from(source.textured));
    let mut weights = [&[NORMAL_WEIGHT; 3][..], &[color; 3], &[uv; 2]].concat();
    let motions = if poses.is_empty() { 0 } else { MOTIONS };
    weights.extend([MOTION_WEIGHT; 3].repeat(motions));

    let (mut rng, scale) =
        (fastrand::Rng::with_seed(1), mesh.bounds().size().max_element() * (poses.len() as f32).powf(0.25));
    let signs: Vec<Vec<f32>> = (0..motions).map(|_| poses.iter().map(|_| rng.f32() * 2.0 - 1.0).collect()).collect();
    let mut values = Vec::with_capacity(weights.len() * mesh.vertices.len());
    for (index, vertex) in mesh.vertices.iter().enumerate() {
        let motion = |signs: &Vec<f32>| {
            let sum: Vec3 = poses.iter().zip(signs).map(|(pose, sign)| (pose[index] - poses[0][index]) * sign).sum();
            sum / scale.max(f32::MIN_POSITIVE)
        };
        values.extend([vertex.normal, color_of(vertex)].iter().flat_map(Vec3::to_array).chain(vertex.uv[0].to_array()));
        values.extend(signs.iter().flat_map(|signs| motion(signs).to_array()));
    }
    (values, weights)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    const SIDE: u32 = 48;

    /// As one chunk. `sway` bends its sides out of their planes.
    fn hills(sway: f32) -> DetailChain {
        let vertex = |index: u32| {
            let (x, z) = ((index % SIDE) as f32, (index / SIDE) as f32);
            let position =
                Vec3::new(x + sway * z.sin(), 4.0 * (x / 5.0 + 1.0).sin() * (z / 7.0).cos(), z + sway * x.sin());
            Vertex { position, normal: Vec3::Y, ..Vertex::default() }
        };
        let corners = (0..SIDE * (SIDE - 1)).filter(|corner| corner % SIDE < SIDE - 1);
        let indices = corners.flat_map(|at| [at, at + SIDE, at + 1, at + 1, at + SIDE, at + SIDE + 1]).collect();
        let mesh = Arc::new(Mesh::new((0..SIDE * SIDE).map(vertex).collect(), indices, Topology::Triangles));
        let scene = Scene::from_yaml("hills", "nodes: [shape: box]").unwrap();
        DetailChain::new(Source { is_chunk: true, ..Source::plain(mesh) }, &scene)
    }

    fn triangles(chain: &DetailChain, level: &Level) -> Vec<[Vec3; 3]> {
        let indices = &chain.mesh.indices[level.indices.start as usize..level.indices.end as usize];
        indices
            .as_chunks()
            .0
            .iter()
            .map(|corners| corners.map(|at| chain.mesh.vertices[at as usize].position))
            .collect()
    }

    #[test]
    fn every_level_holds_the_whole_border_and_a_straight_cut_does_so_with_fewer_triangles_than_it_has_edges() {
        let holds = |&[a, b, c]: &[Vec3; 3], point: Vec3| {
            let area = |a: Vec3, b: Vec3, c: Vec3| (b - a).cross(c - a).length();
            area(point, b, c) + area(a, point, c) + area(a, b, point) <= 1.0001 * area(a, b, c) + 1e-4
        };
        for sway in [0.0, 0.3] {
            let chain = hills(sway);
            let is_on_border =
                |point: &Vec3| [point.x, point.z].iter().any(|at| !(0.5..SIDE as f32 - 1.5).contains(at));
            let border: Vec<_> =
                triangles(&chain, &chain.levels[0]).into_iter().flatten().filter(is_on_border).collect();
            for faces in chain.levels.iter().map(|level| triangles(&chain, level)) {
                assert!(border.iter().all(|&point| faces.iter().any(|triangle| holds(triangle, point))), "{sway}");
            }
            let fewest = chain.elements(chain.levels.last().unwrap());
            assert_eq!(fewest < 3 * SIDE as usize, sway == 0.0, "{fewest}");
        }
    }
}
