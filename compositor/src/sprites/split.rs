//! Which parts go into which sprite.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::{Affine3A, Vec3};
use sprightly_authoring::{
    Alpha, Bounds, Material, Mesh, NodeId, Object, Part, Pose, Scene, Slot, Split, Technique, Topology,
};
use sprightly_regulator::ObjectId;

use super::chunks;
use super::detail::Source;
use super::refine::refine;
use super::shape::{Piece, ShapeDraft};
use super::shore::Sheet;
use super::{Interner, MeshId, SLOTS, Shape, Sprite, SurfaceId};

/// Fewer triangles than this are chunked only where they are huge.
const LEAST_TO_CHUNK: usize = 4096;
const TRIANGLES_PER_CHUNK: usize = 8192;
const TRIANGLES_PER_TILE: usize = 20;
const LEAST_TILES: usize = 4;
const MOST_TILES: usize = 64;
/// Moments at which an object's size on the screen is looked at.
const SAMPLES: usize = 5;

pub(super) struct SpriteDraft {
    name: String,
    object: ObjectId,
    anchor: NodeId,
    shape: usize,
    deforming_parts: Vec<usize>,
    delay: f32,
    cacheable: bool,
    is_fixed: bool,
}

impl SpriteDraft {
    pub fn finish(self, shapes: &[Arc<Shape>], scene: &Scene) -> Sprite {
        let Self { name, object, anchor, shape, deforming_parts, delay, cacheable, is_fixed } = self;
        let Object { group, importance, .. } = &scene.objects[object.0 as usize];
        Sprite {
            name,
            object,
            group: (!group.is_animated()).then(|| group.at(0.0)),
            importance: *importance,
            anchor,
            shape: shapes[shape].clone(),
            kind: shape as u32,
            deforming_parts,
            delay,
            cacheable,
            is_fixed,
            is_joined: false,
        }
    }
}

pub(super) struct Layout {
    pub sprites: Vec<SpriteDraft>,
    pub shapes: Vec<ShapeDraft>,
    pub meshes: Vec<Source>,
    pub materials: Vec<Arc<Material>>,
}

/// Parts that can share an image.
struct Cluster {
    anchor: NodeId,
    deforms: bool,
    /// Each part's index in its object, and its `anchor_from_mesh`.
    members: Vec<(usize, Affine3A)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cut {
    Whole,
    Chunks(usize),
    /// Chunks of triangles that are refined for where this anchor stands.
    Tiles(NodeId),
}

/// Tells instances of one shape apart from the rest: meshes, materials and transforms.
type ShapeKey = Vec<(*const Mesh, *const Material, [u32; 12], Option<PointsKey>)>;
type PointsKey = (*const Material, u32, u32, bool);

fn points_key(part: &Part) -> Option<PointsKey> {
    part.points.map(|points| (Arc::as_ptr(&part.material), points.count, points.density.to_bits(), points.masking))
}

struct Splitter<'a> {
    scene: &'a Scene,
    poses: Vec<Pose>,
    sheets: Vec<Sheet>,
    bounds: HashMap<*const Mesh, Bounds>,
    meshes: Interner<(*const Mesh, [bool; 2], Option<PointsKey>), Source>,
    materials: Interner<*const Material, Arc<Material>>,
    shapes: Vec<ShapeDraft>,
    /// The shapes that a cluster becomes, by whether it deforms and how it is cut.
    known: HashMap<(ShapeKey, bool, Cut), std::ops::Range<usize>>,
}

pub(super) fn layout(scene: &Scene) -> Layout {
    let poses: Vec<_> =
        (0..SAMPLES).map(|step| scene.pose(scene.duration as f32 * step as f32 / SAMPLES as f32)).collect();
    let (meshes, materials, mut bounds) = (Interner::new(), Interner::new(), HashMap::new());
    let sheets = Sheet::all(scene, &poses[0], |part| {
        *bounds.entry(Arc::as_ptr(&part.mesh)).or_insert_with(|| part.mesh.bounds())
    });
    let mut splitter =
        Splitter { scene, poses, sheets, bounds, meshes, materials, shapes: Vec::new(), known: HashMap::new() };
    let mut names: HashSet<String> = scene.objects.iter().map(|object| object.name.clone()).collect();
    let mut sprites = Vec::new();
    for (object, id) in scene.objects.iter().zip(0..) {
        let clusters = splitter.clusters(object);
        let mut numbers = HashMap::new();
        for cluster in &clusters {
            let first = &object.parts[cluster.members[0].0];
            let shapes = splitter.shapes_of(object, cluster);
            let (alone, chunked) = (clusters.len() == 1 && shapes.len() == 1, shapes.len() > 1);
            for shape in shapes {
                let part = if chunked { "chunk" } else { &first.name };
                let number = numbers.entry(part).or_insert(0);
                let mut next_name = || {
                    *number += 1;
                    let suffix = if chunked || *number > 1 { format!("-{number}") } else { String::new() };
                    format!("{}/{part}{suffix}", object.name)
                };
                let mut name = if alone { object.name.clone() } else { next_name() };
                while !alone && !names.insert(name.clone()) {
                    name = next_name();
                }
                sprites.push(SpriteDraft {
                    name,
                    object: ObjectId(id),
                    anchor: cluster.anchor,
                    shape,
                    deforming_parts: cluster
                        .members
                        .iter()
                        .filter(|_| cluster.deforms)
                        .map(|member| member.0)
                        .collect(),
                    delay: first.delay,
                    cacheable: object.split != Split::Draw,
                    is_fixed: !cluster.deforms && !scene.graph.moves(cluster.anchor),
                });
            }
        }
    }
    Layout { sprites, shapes: splitter.shapes, meshes: splitter.meshes.values, materials: splitter.materials.values }
}

fn is_textured(part: &Part) -> bool {
    SLOTS.iter().any(|&slot| part.material.map(slot).is_some())
}

impl Splitter<'_> {
    /// Parts that move as one share a sprite. Each transparent part has its own, to be sorted.
    fn clusters(&mut self, object: &Object) -> Vec<Cluster> {
        let mut clusters = Interner::new();
        for (index, part) in object.parts.iter().enumerate() {
            let deforms = part.deforms();
            let (anchor, anchor_from_mesh) = if deforms {
                (object.node, Affine3A::IDENTITY)
            } else {
                self.scene.graph.anchor(part.node, object.node)
            };
            let apart = (part.material.alpha == Alpha::Blend || object.split == Split::Parts).then_some(index);
            let cluster = clusters.add((anchor, deforms, apart), || Cluster { anchor, deforms, members: Vec::new() });
            clusters.values[cluster].members.push((index, anchor_from_mesh));
        }
        // A level made of many parts is split along them, which keeps their instancing.
        let split_up = |cluster: Cluster| {
            if object.split == Split::Auto && cluster.members.len() > 1 && self.is_wider_than_the_view(object, &cluster)
            {
                cluster.members.iter().map(|&member| Cluster { members: vec![member], ..cluster }).collect()
            } else {
                vec![cluster]
            }
        };
        clusters.values.into_iter().flat_map(split_up).collect()
    }

    /// Whether, for most of the clip, the camera is about as near to it as it is large.
    fn is_wider_than_the_view(&mut self, object: &Object, cluster: &Cluster) -> bool {
        let placed = cluster.members.iter().map(|(index, anchor_from_mesh)| {
            let mesh = &object.parts[*index].mesh;
            self.bounds.entry(Arc::as_ptr(mesh)).or_insert_with(|| mesh.bounds()).transformed(anchor_from_mesh)
        });
        let bounds = placed.fold(Bounds::EMPTY, Bounds::union);
        let is_near = |pose: &&Pose| {
            let in_world = bounds.transformed(&pose.world_from(cluster.anchor));
            in_world.center().distance(pose.camera.position()) < 0.75 * in_world.size().length()
        };
        !cluster.deforms && 2 * self.poses.iter().filter(is_near).count() > SAMPLES
    }

    fn shapes_of(&mut self, object: &Object, cluster: &Cluster) -> std::ops::Range<usize> {
        let parts: Vec<(&Part, Affine3A)> =
            cluster.members.iter().map(|&(index, transform)| (&object.parts[index], transform)).collect();
        let triangles: usize = parts.iter().map(|(part, _)| part.mesh.elements()).sum();
        let is_solid = |(part, _): &(&Part, Affine3A)| part.material.alpha == Alpha::Opaque && part.points.is_none();
        let cut = match object.split {
            // Chunks are draped over solid surfaces that keep their shape, and rays have a hierarchy of their own.
            _ if cluster.deforms || self.scene.technique == Technique::Raytrace || !parts.iter().all(is_solid) => {
                Cut::Whole
            }
            Split::Chunks(count @ 2..) => Cut::Chunks(count as usize),
            Split::Auto if !self.is_wider_than_the_view(object, cluster) => Cut::Whole,
            Split::Auto if triangles >= LEAST_TO_CHUNK => Cut::Chunks((triangles / TRIANGLES_PER_CHUNK).clamp(8, 256)),
            Split::Auto if self.is_floor_or_wall(cluster, &parts) => Cut::Tiles(cluster.anchor),
            _ => Cut::Whole,
        };
        let identity = |(part, transform): &(&Part, Affine3A)| {
            (
                Arc::as_ptr(&part.mesh),
                Arc::as_ptr(&part.material),
                transform.to_cols_array().map(f32::to_bits),
                points_key(part),
            )
        };
        let key = (parts.iter().map(identity).collect(), cluster.deforms, cut);
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        let first = self.shapes.len();
        if let Cut::Chunks(count) = cut {
            self.add_chunks(cluster, &parts, parts.iter().map(|(part, _)| &*part.mesh), count);
        } else if let Some(refined) = matches!(cut, Cut::Tiles(_)).then(|| self.refine(cluster, &parts)).flatten() {
            let count = refined.iter().map(Mesh::elements).sum::<usize>() / TRIANGLES_PER_TILE;
            self.add_chunks(cluster, &parts, refined.iter(), count.min(MOST_TILES));
        } else {
            let mut piece = |&(part, transform): &(&Part, Affine3A)| {
                let (deforms, textured) = (cluster.deforms, is_textured(part));
                let points = part.points.map(|points| (points, part.material.map(Slot::Color).cloned()));
                let source = || Source {
                    mesh: part.mesh.clone(),
                    deforms,
                    textured,
                    is_chunk: false,
                    points,
                    sheets: Vec::new(),
                };
                let mesh =
                    MeshId(self.meshes.add((Arc::as_ptr(&part.mesh), [deforms, textured], points_key(part)), source));
                self.piece(mesh, part, transform)
            };
            let pieces = parts.iter().map(&mut piece).collect();
            let posed = parts
                .iter()
                .filter(|_| cluster.deforms)
                .map(|(part, _)| part.posed_vertices(&self.poses[0], cluster.anchor));
            self.shapes.push(ShapeDraft { pieces, is_chunk: false, posed: posed.collect() });
        }
        self.known.entry(key).or_insert(first..self.shapes.len()).clone()
    }

    fn is_floor_or_wall(&self, cluster: &Cluster, parts: &[(&Part, Affine3A)]) -> bool {
        !self.scene.graph.moves(cluster.anchor)
            && parts.iter().all(|(part, _)| part.mesh.topology == Topology::Triangles)
    }

    /// `None` if its triangles are small enough as they are.
    fn refine(&self, cluster: &Cluster, parts: &[(&Part, Affine3A)]) -> Option<Vec<Mesh>> {
        let refined = |(part, anchor_from_mesh): &(&Part, Affine3A)| {
            let view = |pose: &Pose| {
                pose.camera.world_from_view.inverse() * pose.world_from(cluster.anchor) * *anchor_from_mesh
            };
            refine(&part.mesh, &self.poses.iter().map(view).collect::<Vec<_>>())
        };
        let refined: Vec<_> = parts.iter().map(refined).collect();
        let added: usize =
            refined.iter().zip(parts).map(|(mesh, (part, _))| mesh.elements() - part.mesh.elements()).sum();
        (added >= LEAST_TILES * TRIANGLES_PER_TILE).then_some(refined)
    }

    /// `meshes` has one for each part.
    fn add_chunks<'m>(
        &mut self,
        cluster: &Cluster,
        parts: &[(&Part, Affine3A)],
        meshes: impl Iterator<Item = &'m Mesh>,
        count: usize,
    ) {
        let axes = self.poses[0].world_from(cluster.anchor).matrix3;
        let stretch = Vec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
        let meshes: Vec<_> = meshes.zip(parts.iter().map(|part| part.1)).collect();
        for chunk in chunks::cut(&meshes, count, stretch) {
            let piece = |(member, mut mesh): (usize, Mesh)| {
                let (part, anchor_from_mesh) = parts[member];
                chunks::recenter(&mut mesh, &part.material);
                let world_from_mesh = self.poses[0].world_from(cluster.anchor) * anchor_from_mesh;
                let sheets = self.sheets.iter().filter(|_| !self.scene.graph.moves(cluster.anchor));
                let sheets = sheets.map(|sheet| sheet.seen_from(world_from_mesh)).collect();
                self.meshes.values.push(Source {
                    mesh: Arc::new(mesh),
                    deforms: false,
                    textured: is_textured(part),
                    is_chunk: true,
                    points: None,
                    sheets,
                });
                self.piece(MeshId(self.meshes.values.len() - 1), part, anchor_from_mesh)
            };
            let pieces = chunk.into_iter().map(piece).collect();
            self.shapes.push(ShapeDraft { pieces, is_chunk: true, posed: Vec::new() });
        }
    }

    fn piece(&mut self, mesh: MeshId, part: &Part, anchor_from_mesh: Affine3A) -> Piece {
        let surface = SurfaceId(self.materials.add(Arc::as_ptr(&part.material), || part.material.clone()));
        Piece { mesh, surface, anchor_from_mesh }
    }
}
