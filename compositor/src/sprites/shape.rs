//! A sprite's geometry, in the space of its anchor. Instances share one.

use glam::{Affine3A, Vec3};
use sprightly_authoring::{Alpha, Bounds, Topology, Vertex};

use sprightly_regulator::{Dimension, Quality};

use super::cut_outs::CutOuts;
use super::deviation::{Deviation, color_of, shade_between};
use super::{DetailChain, Hull, LEVELS, MeshId, Surface, SurfaceId};
use crate::work::Proportions;

/// Characteristic points on a mesh that deforms. A limb can move inside the hull, so they are many.
const LANDMARKS: usize = 32;

#[derive(Clone)]
pub(crate) struct Piece {
    pub mesh: MeshId,
    pub surface: SurfaceId,
    pub anchor_from_mesh: Affine3A,
    pub casts_shadows: bool,
}

/// What lighting a pixel takes: point lights' worth of sums, and reads of shadow maps and of the environment.
#[derive(Clone, Copy)]
pub(super) struct Lighting {
    pub lights: f32,
    pub taps: f32,
    pub has_ambient: bool,
}

pub(super) struct ShapeDraft {
    pub pieces: Vec<Piece>,
    pub is_chunk: bool,
    /// For a shape that deforms: each piece's vertices at time 0.
    pub posed: Vec<Vec<Vertex>>,
}

/// One level of geometric detail of a whole sprite.
pub(crate) struct Lod {
    /// Per piece.
    pub levels: Vec<u8>,
    pub elements: f64,
    pub vertices_each: f32,
    pub proportions: Proportions,
    /// In the anchor's units, averaged over the pieces by area.
    pub deviation: Deviation,
}

pub(crate) struct Geometry {
    pub pieces: Vec<Piece>,
    /// Each piece's share of the area.
    pub shares: Vec<f32>,
    /// Finest first.
    pub lods: Vec<Lod>,
}

/// The part of a shape that has one material.
pub(crate) struct Patch {
    pub surface: SurfaceId,
    pub dense: bool,
    pub area_share: f32,
    pub uv_per_unit: f32,
}

/// The mean work of shading, by area.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    /// The share that is lit at its vertices.
    pub per_vertex: f32,
    pub taps: f32,
    pub pixel_lights: f32,
    pub vertex_lights: f32,
}

pub(crate) struct Shape {
    pub hull: Hull,
    pub geometry: Geometry,
    /// It was cut from a larger surface.
    pub is_chunk: bool,
    /// The mean number of front faces over a point of the hull's outline.
    pub layers: f32,
    pub cut_outs: CutOuts,
    pub patches: Vec<Patch>,
    /// The mean change of brightness along a unit of its surface, and along one edge.
    pub change_per_unit: f32,
    pub change_per_edge: f32,
    /// The length of the outlines of its loose parts, for each unit of its area.
    pub loose_edges: f32,
    /// The share of its triangles that show from any one side.
    pub facing: f32,
    pub transparent: bool,
    pub textured: bool,
    /// The colour of one of its materials is animated.
    pub recolors: bool,
    /// It has no lines or points, which are one texel wide.
    pub is_surface: bool,
    pub rays: super::rays::Rays,
    /// For each level of texture, then of shading.
    pub effort: [[Effort; LEVELS]; LEVELS],
    /// For a shape that deforms: the characteristic points, as indices into all pieces' vertices.
    pub landmarks: Vec<usize>,
}

/// Sums over a piece's triangles.
#[derive(Default)]
struct Survey {
    area: f32,
    opening: Vec3,
    uv_area: f32,
    change_per_unit: f32,
    change_per_edge: f32,
    loose_edges: f32,
}

impl Survey {
    fn of(chain: &DetailChain, vertices: &[Vertex], positions: &[Vec3]) -> Self {
        let mut survey = Self::default();
        for corners in chain.triangles() {
            let ([a, b, c], [p, q, r]) =
                (corners.map(|i| &vertices[i as usize]), corners.map(|i| positions[i as usize]));
            let normal = (q - p).cross(r - p) / 2.0;
            let area = normal.length();
            let between = |a: &Vertex, b: &Vertex| shade_between((a.normal, color_of(a)), (b.normal, color_of(b)));
            let change = between(a, b) + between(b, c) + between(c, a);
            survey.area += area;
            survey.opening += normal;
            survey.uv_area += (b.uv[0] - a.uv[0]).perp_dot(c.uv[0] - a.uv[0]).abs() / 2.0;
            let perimeter = p.distance(q) + q.distance(r) + r.distance(p);
            survey.change_per_unit += area * change / perimeter.max(f32::MIN_POSITIVE);
            // Two of the sides of half a card are its outline.
            survey.loose_edges += chain.looseness * perimeter * 2.0 / 3.0;
            survey.change_per_edge += area * change / 3.0;
        }
        survey
    }
}

fn ratio(part: f32, whole: f32, otherwise: f32) -> f32 {
    Some(part / whole).filter(|ratio| ratio.is_finite()).unwrap_or(otherwise)
}

impl Shape {
    pub(super) fn new(
        draft: ShapeDraft,
        meshes: &[DetailChain],
        surfaces: &[Surface],
        lighting: Lighting,
        traced: bool,
    ) -> Self {
        let ShapeDraft { pieces, is_chunk, posed } = draft;
        let examine = |(index, piece): (usize, &Piece)| {
            let vertices = posed.get(index).unwrap_or(&meshes[piece.mesh.0].mesh.vertices);
            let positions: Vec<_> =
                vertices.iter().map(|vertex| piece.anchor_from_mesh.transform_point3(vertex.position)).collect();
            let survey = Survey::of(&meshes[piece.mesh.0], vertices, &positions);
            (positions, survey)
        };
        let (positions, surveys): (Vec<_>, Vec<_>) = pieces.iter().enumerate().map(examine).unzip();
        let all_positions = positions.concat();
        let hull = Hull::new(&all_positions);

        let total = |part: fn(&Survey) -> f32| surveys.iter().map(part).sum::<f32>();
        let area = total(|survey| survey.area);
        // Cauchy: a closed surface's mean shadow is a quarter of its area. An open one has a back as well.
        let layers = ratio(area + total(|survey| survey.opening.length()), hull.area(), 1.0).clamp(0.02, 4.0);
        let mut patches: Vec<Patch> = Vec::new();
        for (piece, survey) in pieces.iter().zip(&surveys) {
            let area_share = ratio(survey.area, area, 1.0 / pieces.len() as f32);
            let dense = meshes[piece.mesh.0].is_dense;
            match patches.iter_mut().find(|patch| (patch.surface, patch.dense) == (piece.surface, dense)) {
                Some(patch) => patch.area_share += area_share,
                None => patches.push(Patch {
                    surface: piece.surface,
                    dense,
                    area_share,
                    uv_per_unit: ratio(survey.uv_area, survey.area, 0.0).sqrt(),
                }),
            }
        }

        let scale_of = |index: usize, piece: &Piece| match posed.get(index) {
            Some(_) => ratio(
                Bounds::of(positions[index].iter().copied()).size().length(),
                meshes[piece.mesh.0].mesh.bounds().size().length(),
                1.0,
            ),
            None => (0..3).map(|axis| piece.anchor_from_mesh.matrix3.col(axis).length()).sum::<f32>() / 3.0,
        };
        let member = |(index, piece): (usize, &Piece)| Member {
            chain: &meshes[piece.mesh.0],
            scale: scale_of(index, piece),
            share: ratio(surveys[index].area, area, 0.0),
        };
        let members: Vec<_> = pieces.iter().enumerate().map(member).collect();
        let lods = lods(&members);
        let shares = members.iter().map(|member| member.share).collect();
        let effort = |texture: usize, shading: usize| {
            let quality = Quality::FULL.with(Dimension::Texture, texture as u8).with(Dimension::Shading, shading as u8);
            let mut effort = Effort::default();
            for patch in &patches {
                let features = surfaces[patch.surface.0].features(quality, patch.dense);
                effort.per_vertex += f32::from(features.per_vertex) * patch.area_share;
                // Glass that transmits is drawn twice.
                let more = f32::from(features.lit && !features.per_vertex) * lighting.taps
                    + 2.0 * f32::from(features.transmits);
                effort.taps += (features.taps(lighting) + more) * patch.area_share;
                *(if features.per_vertex { &mut effort.vertex_lights } else { &mut effort.pixel_lights }) +=
                    features.light_work(lighting) * patch.area_share;
            }
            effort
        };
        let piece_areas = pieces.iter().zip(&surveys).map(|(piece, survey)| (&surfaces[piece.surface.0], survey.area));
        Self {
            cut_outs: CutOuts::new(piece_areas, &hull),
            effort: std::array::from_fn(|texture| std::array::from_fn(|shading| effort(texture, shading))),
            textured: pieces.iter().any(|piece| surfaces[piece.surface.0].textures.iter().any(Option::is_some)),
            recolors: patches
                .iter()
                .map(|patch| &surfaces[patch.surface.0].material)
                .any(|material| material.color.is_animated() || material.emissive.is_animated()),
            is_surface: pieces.iter().all(|piece| meshes[piece.mesh.0].mesh.topology == Topology::Triangles),
            // A traced image of glass holds what is seen through it.
            transparent: !traced && surfaces[pieces[0].surface.0].material.alpha == Alpha::Blend,
            rays: super::rays::Rays::new(&patches, surfaces, traced),
            facing: patches
                .iter()
                .map(|patch| {
                    patch.area_share
                        * if surfaces[patch.surface.0].material.double_sided || hull.flat { 1.0 } else { 0.5 }
                })
                .sum(),
            landmarks: if posed.is_empty() { Vec::new() } else { Hull::landmarks(&all_positions, LANDMARKS) },

            change_per_unit: ratio(total(|survey| survey.change_per_unit), area, 0.0),
            change_per_edge: ratio(total(|survey| survey.change_per_edge), area, 0.0),
            loose_edges: ratio(total(|survey| survey.loose_edges), area, 0.0),
            geometry: Geometry { pieces, shares, lods },
            is_chunk,
            hull,
            layers,
            patches,
        }
    }
}

impl Geometry {
    /// A level past the last is the last.
    pub fn lod(&self, level: u8) -> &Lod {
        &self.lods[usize::from(level).min(self.lods.len() - 1)]
    }

    /// The coarsest level whose mean distance from the true surface is at most this, in the anchor's units.
    pub fn level_within(&self, distance: f32) -> u8 {
        self.lods.partition_point(|lod| lod.deviation.distance <= distance).saturating_sub(1) as u8
    }
}

/// A piece as far as levels of detail go.
struct Member<'a> {
    chain: &'a DetailChain,
    /// The anchor's units to one of the mesh's.
    scale: f32,
    /// Of the shape's area.
    share: f32,
}

/// Coarsens the pieces in order of error for each triangle saved, and keeps a level each time the triangles have about halved.
fn lods(members: &[Member]) -> Vec<Lod> {
    let chain_of = |piece: usize| &members[piece].chain.levels;
    let count = |piece: usize, level: usize| members[piece].chain.elements(&chain_of(piece)[level]) as f64;
    let step = |piece: usize, level: usize| {
        let Member { scale, share, .. } = members[piece];
        let Deviation { distance, shade, side, lost, .. } = chain_of(piece)[level].deviation;
        ((distance + (shade + lost) * side) * scale * share / count(piece, level) as f32, piece)
    };
    let mut steps: Vec<_> =
        (0..members.len()).flat_map(|piece| (1..chain_of(piece).len()).map(move |level| step(piece, level))).collect();
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut levels = vec![0; members.len()];
    let mut elements = (0..members.len()).map(|piece| count(piece, 0)).sum();
    let lod = |levels: &[u8], elements: f64, deviation| {
        let pieces = || {
            levels.iter().enumerate().map(|(piece, &level)| {
                (&chain_of(piece)[usize::from(level)], (count(piece, level.into()) / elements.max(1.0)) as f32)
            })
        };
        Lod {
            vertices_each: pieces().map(|(level, share)| level.vertices_each * share).sum(),
            proportions: Proportions::mean(pieces().map(|(level, share)| (level.proportions, share))),
            levels: levels.to_vec(),
            elements,
            deviation,
        }
    };
    let mut lods = vec![lod(&levels, elements, Deviation::default())];
    for (taken, &(_, piece)) in steps.iter().enumerate() {
        let level = usize::from(levels[piece]);
        elements -= count(piece, level) - count(piece, level + 1);
        levels[piece] += 1;
        if elements <= 0.62 * lods[lods.len() - 1].elements || taken + 1 == steps.len() {
            let deviation = members.iter().zip(&levels).fold(Deviation::default(), |sum, (member, &level)| {
                let (of_member, length) =
                    (member.chain.levels[usize::from(level)].deviation, member.share * member.scale);
                Deviation {
                    distance: sum.distance + of_member.distance * length,
                    shade: sum.shade + of_member.shade * member.share,
                    side: sum.side + of_member.side * length,
                    worst: sum.worst.max(of_member.worst * member.scale),
                    lost: sum.lost + of_member.lost * member.share,
                }
            });
            lods.push(lod(&levels, elements, deviation));
        }
    }
    lods
}
