//! A mesh's levels of geometric detail, by meshoptimizer's edge collapses.

use std::ops::Range;
use std::sync::Arc;

use meshopt::{SimplifyOptions, VertexDataAdapter};
use sprightly_authoring::{Map, Mesh, Points, Topology, Vertex};

use super::border::Border;
use super::deviation::{Deviation, Original, color_of};

use super::shore::{self, Sheet};

const MOST_LEVELS: usize = 11;
/// Below this a draw call costs more than its triangles.
const FEWEST_TRIANGLES: usize = 48;
/// Past this share of its size, attributes included, a mesh is no longer the same thing.
const WORST_ERROR: f32 = 0.5;
const LEAST_SHARE_OF_WORST: f32 = 0.01;
/// What a change of normal, colour or texture coordinate counts for against a change of place.
const NORMAL_WEIGHT: f32 = 1.5;
const COLOR_WEIGHT: f32 = 5.0;
const UV_WEIGHT: f32 = 20.0;
/// The same for a change of side of a shore. A mould has no other attribute to outweigh.
const SHORE_WEIGHT: f32 = 2.0;
const MOULD_SHORE_WEIGHT: f32 = 0.6;

pub(crate) struct Source {
    pub mesh: Arc<Mesh>,
    pub deforms: bool,
    pub textured: bool,
    /// Its border must meet its neighbours'.
    pub is_chunk: bool,
    /// If it is drawn as points, with the colour map that masks them.
    pub points: Option<(Points, Option<Map>)>,
    /// Those that it may pass through, from its own space.
    pub sheets: Vec<Sheet>,
}

#[derive(Clone)]
pub(crate) struct Level {
    pub indices: Range<u32>,
    /// It uses only this many of the first vertices.
    pub vertices: usize,
    pub deviation: Deviation,
}

/// What a mesh is simplified for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ladder {
    Shaded,
    Moulds,
}

type List = (Vec<u32>, Deviation);

pub(crate) struct DetailChain {
    /// The indices of all levels. Its vertices are in the source's order only if it deforms.
    pub mesh: Mesh,
    /// Finest first.
    pub levels: Vec<Level>,
    /// For a chunk: levels that keep only its shape, for its images to be draped over. The first is the full mesh.
    pub moulds: Option<Vec<Level>>,
    /// For a chunk: the edges of its full mesh that no other triangle shares.
    pub border: Vec<[Vertex; 2]>,
    pub splatted: Option<super::points::Splatted>,
}

impl DetailChain {
    /// With one level.
    pub fn plain(mesh: &Mesh) -> Self {
        let level = Level {
            indices: 0..mesh.indices.len() as u32,
            vertices: mesh.vertices.len(),
            deviation: Deviation::default(),
        };
        Self { mesh: mesh.clone(), levels: vec![level], moulds: None, border: Vec::new(), splatted: None }
    }

    pub(super) fn new(source: Source) -> Self {
        if let Some((points, map)) = &source.points {
            return super::points::chain(&source.mesh, *points, map.as_ref());
        }
        let Source { mesh, deforms, .. } = &source;
        let Ladders { mut lists, mut moulds, vertices, border } =
            Ladders::new(&source).unwrap_or_else(|| Ladders::plain(mesh));
        if mesh.topology == Topology::Triangles {
            let in_order =
                |(indices, _): &mut List| meshopt::optimize_vertex_cache_fifo_in_place(indices, vertices.len(), 16);
            lists.iter_mut().chain(&mut moulds).for_each(in_order);
        }
        // Coarsest first, so that numbering vertices by first use gives each level a prefix of them.
        let all = || lists.iter().rev().chain(&moulds);
        let mut indices: Vec<u32> = all().flat_map(|list| &list.0).copied().collect();
        let vertices = if *deforms { vertices } else { meshopt::optimize_vertex_fetch(&mut indices, &vertices) };
        let mut start = 0;
        let level = |(list, deviation): &List| {
            let range = start..start + list.len();
            start = range.end;
            let vertices = indices[range.clone()].iter().max().map_or(0, |&last| last as usize + 1);
            Level { indices: range.start as u32..range.end as u32, vertices, deviation: *deviation }
        };
        let mut levels: Vec<_> = all().map(level).collect();
        let moulds = levels.split_off(lists.len());
        levels.reverse();
        let moulds = source.is_chunk.then(|| levels[..1].iter().cloned().chain(moulds).collect());
        Self { mesh: Mesh::new(vertices, indices, mesh.topology), levels, moulds, border, splatted: None }
    }

    pub fn ladder(&self, ladder: Ladder) -> &[Level] {
        self.moulds.as_ref().filter(|_| ladder == Ladder::Moulds).unwrap_or(&self.levels)
    }

    pub fn elements(&self, level: &Level) -> usize {
        level.indices.len() / self.mesh.topology.corners()
    }

    /// Whether its vertices are close enough together to be lit in place of its pixels.
    pub fn is_dense(&self) -> bool {
        self.triangles().len() >= 512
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

/// Index lists, each with about half the triangles of the last.
struct Ladders {
    lists: Vec<List>,
    /// For a chunk; without the full mesh.
    moulds: Vec<List>,
    vertices: Vec<Vertex>,
    border: Vec<[Vertex; 2]>,
}

impl Ladders {
    fn plain(mesh: &Mesh) -> Self {
        let lists = vec![(mesh.indices.clone(), Deviation::default())];
        Self { lists, moulds: Vec::new(), vertices: mesh.vertices.clone(), border: Vec::new() }
    }

    /// `None` if it cannot be simplified.
    fn new(source: &Source) -> Option<Self> {
        let mesh = Some(&source.mesh).filter(|mesh| mesh.topology == Topology::Triangles)?;
        let positions = VertexDataAdapter::new(bytemuck::cast_slice(&mesh.vertices), size_of::<Vertex>(), 0).ok()?;
        let places = meshopt::generate_position_remap(&positions);
        if !source.is_chunk {
            return Some(Self::simplified(source, &positions, &places, &vec![false; places.len()]));
        }
        let closed = |border: &Border| {
            let mut own = Self::simplified(source, &positions, &places, &border.locks());
            own.lists[1..]
                .iter_mut()
                .chain(&mut own.moulds)
                .try_for_each(|list| border.close(&mut list.0, &mut own.vertices))?;
            Some(Self { border: border.in_order(), ..own })
        };
        let border = Border::new(mesh, &places);
        closed(&border).or_else(|| closed(&border.locked()))
    }

    fn simplified(source: &Source, positions: &VertexDataAdapter, places: &[u32], locks: &[bool]) -> Self {
        let (mesh, mut own) = (&source.mesh, Self::plain(&source.mesh));
        let sides = shore::sides(mesh, &source.sheets);
        let (has_shore, sides) = (f32::from(sides.is_some()), sides.unwrap_or_else(|| vec![0.0; mesh.vertices.len()]));
        let values = |(v, &side): (&Vertex, &f32)| {
            [v.normal.to_array(), color_of(v).to_array(), v.uv[0].extend(side).to_array()]
        };
        let attributes: Vec<f32> = mesh.vertices.iter().zip(&sides).flat_map(values).flatten().collect();
        let colored = mesh.vertices.iter().any(|vertex| vertex.color != mesh.vertices[0].color);
        let (color, uv) = (COLOR_WEIGHT * f32::from(colored), UV_WEIGHT * f32::from(source.textured));
        let weights =
            [NORMAL_WEIGHT, NORMAL_WEIGHT, NORMAL_WEIGHT, color, color, color, uv, uv, SHORE_WEIGHT * has_shore];
        // Without leave to collapse across seams, a mesh with many stalls at half its triangles.
        // A coarse level uses few of the vertices, and should not pay for the rest.
        let options = SimplifyOptions::Permissive | SimplifyOptions::Sparse;
        let (size, mut original) = (mesh.bounds().size().max_element(), Original::new(mesh, places, source.textured));
        let simplify = |last: &[u32], target, worst: &mut f32, attributes: &[f32], weights: &[f32]| {
            let stride = size_of_val(weights);
            meshopt::simplify_with_attributes_and_locks(
                last,
                positions,
                attributes,
                weights,
                stride,
                locks,
                target,
                WORST_ERROR,
                options,
                Some(worst),
            )
        };
        extend(&mut own.lists, 2, &original, size, |last, target, worst| {
            simplify(last, target, worst, &attributes, &weights)
        });
        if source.is_chunk {
            let mut moulds = own.lists[..1].to_vec();
            original.textured = false;
            // A mould with half the triangles would cost nearly as much as shading them.
            extend(&mut moulds, 4, &original, size, |last, target, worst| {
                simplify(last, target, worst, &sides, &[MOULD_SHORE_WEIGHT * has_shore])
            });
            own.moulds = moulds.split_off(1);
        }
        own
    }
}

/// Halves the last list for as long as that works, but divides the first by `first_step`.
fn extend(
    lists: &mut Vec<List>,
    first_step: usize,
    original: &Original,
    size: f32,
    simplify: impl Fn(&[u32], usize, &mut f32) -> Vec<u32>,
) {
    while let Some((last, before)) =
        lists.last().filter(|last| last.0.len() / 3 > FEWEST_TRIANGLES && lists.len() < MOST_LEVELS)
    {
        let (step, mut worst) = (if lists.len() == 1 { first_step } else { 2 }, 0.0);
        let indices = simplify(last, last.len() / 3 / step * 3, &mut worst);
        if indices.is_empty() || indices.len() * 4 > last.len() * 3 {
            break;
        }
        // Samples miss a thin part that has vanished, and a coarser level must never pass for a better one.
        let own = original.deviation(&indices);
        let distance = own.distance.max(1.2 * before.distance).max(LEAST_SHARE_OF_WORST * worst * size);
        lists.push((indices, Deviation { distance, shade: own.shade.max(before.shade), ..own }));
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    const SIDE: u32 = 48;

    /// Speckled, as one chunk. `sway` bends its sides out of their planes.
    fn hills(sway: f32) -> DetailChain {
        let vertex = |index: u32| {
            let (x, z) = ((index % SIDE) as f32, (index / SIDE) as f32);
            let speckle = (index.wrapping_mul(2_654_435_761) >> 24) as u8;
            let position =
                Vec3::new(x + sway * z.sin(), 4.0 * (x / 5.0 + 1.0).sin() * (z / 7.0).cos(), z + sway * x.sin());
            Vertex { position, normal: Vec3::Y, color: [speckle; 4], ..Vertex::default() }
        };
        let corners = (0..SIDE * (SIDE - 1)).filter(|corner| corner % SIDE < SIDE - 1);
        let indices = corners.flat_map(|at| [at, at + SIDE, at + 1, at + 1, at + SIDE, at + SIDE + 1]).collect();
        let mesh = Arc::new(Mesh::new((0..SIDE * SIDE).map(vertex).collect(), indices, Topology::Triangles));
        DetailChain::new(Source {
            mesh,
            deforms: false,
            textured: false,
            is_chunk: true,
            points: None,
            sheets: Vec::new(),
        })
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
    fn a_mould_of_speckled_hills_is_truer_than_a_shaded_level_of_as_many_triangles() {
        let chain = hills(0.3);
        let (mould, shaded) = (&chain.ladder(Ladder::Moulds)[1], &chain.levels[2]);
        assert!(chain.elements(mould) <= chain.elements(shaded) + 2);
        assert!(mould.deviation.distance < 0.5 * shaded.deviation.distance);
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
            for ladder in [Ladder::Shaded, Ladder::Moulds].map(|ladder| chain.ladder(ladder)) {
                for own in ladder.iter().map(|level| triangles(&chain, level)) {
                    assert!(border.iter().all(|&point| own.iter().any(|triangle| holds(triangle, point))), "{sway}");
                }
            }
            let fewest = chain.elements(chain.ladder(Ladder::Moulds).last().unwrap());
            assert_eq!(fewest < 3 * SIDE as usize, sway == 0.0, "{fewest}");
        }
    }
}
