//! Morphing and skinning.

use std::sync::Arc;

use glam::{Affine3A, Mat3A, Vec3, Vec3A};

use crate::{Bounds, Mesh, NodeId, Part, Pose, Track, Vertex};

/// The joints that move a vertex. The weights sum to 1, and unused places come last.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Influence {
    pub joints: [u16; Self::MOST],
    pub weights: [f32; Self::MOST],
}

impl Influence {
    pub const MOST: usize = 8;

    /// From joints with their weights. With no weight at all, the first joint takes it.
    pub fn new(listed: impl Iterator<Item = (u16, f32)> + Clone) -> Self {
        let mut influence = Self { joints: [0; Self::MOST], weights: [0.0; Self::MOST] };
        // Exporters leave any number in a slot that has no weight.
        let used = listed.clone().filter(|&(_, weight)| weight > 0.0).take(Self::MOST);
        let sum: f32 = used.clone().map(|(_, weight)| weight).sum();
        if sum.is_normal() {
            for (place, (joint, weight)) in used.enumerate() {
                (influence.joints[place], influence.weights[place]) = (joint, weight / sum);
            }
        } else {
            (influence.joints[0], influence.weights[0]) = (listed.map(|(joint, _)| joint).next().unwrap_or(0), 1.0);
        }
        influence
    }
}

/// Offsets per vertex. Either list may be empty.
#[derive(Clone, Debug)]
pub(crate) struct MorphTarget {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
}

/// Boxes from which a mesh's box in any pose follows.
#[derive(Clone, Debug)]
pub(crate) struct Reach {
    /// Around the vertices that each joint moves, or with no skin around all.
    joints: Vec<Bounds>,
    /// Around each target's offsets.
    targets: Vec<Bounds>,
}

impl Reach {
    fn new(mesh: &Mesh) -> Self {
        let mut joints = Vec::new();
        for (vertex, influence) in mesh.vertices.iter().zip(&mesh.influences) {
            for (joint, _) in influence
                .joints
                .map(usize::from)
                .into_iter()
                .zip(influence.weights)
                .filter(|weighted| weighted.1 != 0.0)
            {
                joints.resize(joints.len().max(joint + 1), Bounds::EMPTY);
                joints[joint] = joints[joint].union(Bounds::of([vertex.position]));
            }
        }
        let offsets = |target: &MorphTarget| Bounds::of(target.positions.iter().copied().chain([Vec3::ZERO]));
        Self {
            joints: if joints.is_empty() { vec![mesh.bounds()] } else { joints },
            targets: mesh.targets.iter().map(offsets).collect(),
        }
    }
}

/// What drives a part's mesh.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rig {
    /// Each joint's node and `joint_from_mesh`.
    pub joints: Arc<[(NodeId, Affine3A)]>,
    pub morph_weights: Arc<[Track<f32>]>,
}

impl Part {
    /// Whether it has a skin or morph targets.
    pub fn deforms(&self) -> bool {
        !self.rig.joints.is_empty() || !self.mesh.targets.is_empty()
    }

    /// The numbers that decide its shape in a pose. While they stay the same, so does the shape.
    pub fn controls(&self, pose: &Pose, frame: NodeId) -> (Vec<f32>, Vec<Affine3A>) {
        let weights = self.rig.morph_weights.iter().map(|weight| weight.at(pose.time - self.delay)).collect();
        let frame_from_world = pose.world_from(frame).inverse();
        let transforms = if self.rig.joints.is_empty() {
            vec![if frame == self.node { Affine3A::IDENTITY } else { frame_from_world * pose.world_from(self.node) }]
        } else {
            self.rig.joints.iter().map(|&(joint, bind)| frame_from_world * pose.world_from(joint) * bind).collect()
        };
        (weights, transforms)
    }

    /// Which of the transforms in its [`controls`](Self::controls) weighs most on a vertex.
    #[doc(hidden)]
    pub fn heaviest_joint(&self, vertex: usize) -> usize {
        let influence = self.mesh.influences.get(vertex).filter(|_| !self.rig.joints.is_empty());
        let weighed = influence.into_iter().flat_map(|influence| influence.joints.iter().zip(&influence.weights));
        weighed.max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(&joint, _)| joint.into())
    }

    /// Its box in the world. `frame` is its object's node.
    pub(crate) fn bounds(&self, pose: &Pose, frame: NodeId) -> Bounds {
        let world_from = pose.world_from(if self.deforms() { frame } else { self.node });
        let posed = self.deforms().then(|| self.posed_vertices(pose, frame));
        Bounds::of(
            posed
                .as_ref()
                .unwrap_or(&self.mesh.vertices)
                .iter()
                .map(|vertex| world_from.transform_point3(vertex.position)),
        )
    }

    /// A box around its [`posed_vertices`](Self::posed_vertices), found without them. It is not the tightest.
    pub fn posed_bounds(&self, pose: &Pose, frame: NodeId) -> Bounds {
        let ((weights, transforms), reach) =
            (self.controls(pose, frame), self.mesh.reach.get_or_init(|| Reach::new(&self.mesh)));
        let (mut least, mut most) = (Vec3::ZERO, Vec3::ZERO);
        for (offsets, weight) in reach.targets.iter().zip(weights) {
            let (a, b) = (offsets.min * weight, offsets.max * weight);
            (least, most) = (least + a.min(b), most + a.max(b));
        }
        // A mesh with weights may be used with no skin, and then has one transform.
        let moved = |(joint, held): (usize, &Bounds)| {
            Bounds { min: held.min + least, max: held.max + most }
                .transformed(&transforms[joint.min(transforms.len() - 1)])
        };
        reach
            .joints
            .iter()
            .enumerate()
            .filter(|of_joint| *of_joint.1 != Bounds::EMPTY)
            .map(moved)
            .fold(Bounds::EMPTY, Bounds::union)
    }

    /// The vertices in a pose, in the space of the node `frame`.
    pub fn posed_vertices(&self, pose: &Pose, frame: NodeId) -> Vec<Vertex> {
        let (weights, transforms) = self.controls(pose, frame);
        let mut vertices = self.mesh.vertices.clone();
        for (target, weight) in self.mesh.targets.iter().zip(weights).filter(|&(_, weight)| weight != 0.0) {
            vertices.iter_mut().zip(&target.positions).for_each(|(vertex, &by)| vertex.position += by * weight);
            vertices.iter_mut().zip(&target.normals).for_each(|(vertex, &by)| vertex.normal += by * weight);
        }
        let skinned = !self.rig.joints.is_empty();
        for (index, vertex) in vertices.iter_mut().enumerate() {
            let transform = if skinned { blend(&self.mesh.influences[index], &transforms) } else { transforms[0] };
            let Mat3A { x_axis: x, y_axis: y, z_axis: z } = transform.matrix3;
            let cofactor = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
            vertex.position = transform.transform_point3(vertex.position);
            vertex.normal = (cofactor * vertex.normal).normalize_or_zero();
            if self.material.has_tangents {
                let tangent = crate::tangent::unpack(vertex.uv[1]);
                vertex.uv[1] = crate::tangent::pack(transform.transform_vector3(tangent.truncate()).extend(tangent.w));
            }
        }
        vertices
    }
}

fn blend(influence: &Influence, transforms: &[Affine3A]) -> Affine3A {
    let mut sum = Affine3A { matrix3: Mat3A::ZERO, translation: Vec3A::ZERO };
    for (&joint, &weight) in influence.joints.iter().zip(&influence.weights).take_while(|&(_, &weight)| weight != 0.0) {
        sum.matrix3 += transforms[usize::from(joint)].matrix3 * weight;
        sum.translation += transforms[usize::from(joint)].translation * weight;
    }
    sum
}
