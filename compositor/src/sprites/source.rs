//! A mesh with all that its levels of detail depend on.

use std::sync::Arc;

use glam::Vec3;
use image::RgbaImage;
use sprightly_authoring::{Alpha, Map, Mesh, NodeId, Object, Part, Points, Scene, Slot};

use super::SLOTS;

/// A mesh that deforms is looked at in each frame of its first few instances, up to this many poses and vertices.
const MOST_INSTANCES: usize = 2;
const MOST_POSES: usize = 120;
const MOST_POSED_VERTICES: usize = 1_000_000;

/// Uses of a mesh that agree in this share its levels.
pub(super) type Likeness = (Option<*const RgbaImage>, [bool; 3]);

pub(super) struct Source {
    pub mesh: Arc<Mesh>,
    pub deforms: bool,
    pub textured: bool,
    pub color_map: Option<Map>,
    pub is_one_sided: bool,
    /// It may be scenery, which is culled by clusters.
    pub is_still: bool,
    /// Its border must meet its neighbours'.
    pub is_chunk: bool,
    pub points: Option<Points>,
    /// For a mesh that deforms: parts that use it, each with its object's node.
    pub instances: Vec<(Part, NodeId)>,
}

impl Source {
    pub fn plain(mesh: Arc<Mesh>) -> Self {
        let (deforms, textured, is_one_sided, is_still, is_chunk) = Default::default();
        Self {
            mesh,
            deforms,
            textured,
            color_map: None,
            is_one_sided,
            is_still,
            is_chunk,
            points: None,
            instances: Vec::new(),
        }
    }

    pub fn new(part: &Part, mesh: Arc<Mesh>) -> Self {
        Self {
            deforms: part.deforms(),
            textured: SLOTS.iter().any(|&slot| part.material.map(slot).is_some()),
            color_map: part.material.map(Slot::Color).cloned(),
            is_one_sided: !part.material.double_sided,
            points: part.points,
            ..Self::plain(mesh)
        }
    }

    pub fn likeness(&self) -> Likeness {
        (self.color_map.as_ref().map(|map| Arc::as_ptr(&map.image)), [self.deforms, self.textured, self.is_one_sided])
    }

    pub fn add_use(&mut self, scene: &Scene, object: &Object, part: &Part) {
        // A traced image of glass is opaque.
        let is_solid =
            part.material.alpha != Alpha::Blend || scene.technique == sprightly_authoring::Technique::Raytrace;
        self.is_still |= !self.deforms && is_solid && !scene.graph.moves(part.node);
        if self.deforms && self.instances.len() < MOST_INSTANCES {
            self.instances.push((part.clone(), object.node));
        }
    }

    /// Where its vertices go over the clip, in units of its size at rest.
    pub fn poses(&self, scene: &Scene) -> Vec<Vec<Vec3>> {
        let room = MOST_POSED_VERTICES / self.mesh.vertices.len().max(1);
        let count = (room.min(MOST_POSES) / self.instances.len().max(1)).clamp(2, scene.frames().max(2) as usize);
        let (mut poses, size) = (Vec::new(), self.mesh.bounds().size().length());
        for (part, node) in &self.instances {
            let mut scale = None;
            for step in 0..count {
                let pose = scene.pose(scene.duration as f32 * step as f32 / (count - 1) as f32);
                let places: Vec<_> = part.posed_vertices(&pose, *node).iter().map(|vertex| vertex.position).collect();
                let by_mesh = || size / sprightly_authoring::Bounds::of(places.iter().copied()).size().length();
                let scale = *scale.get_or_insert_with(by_mesh);
                poses.push(places.iter().map(|place| place * scale).collect::<Vec<_>>());
            }
        }
        poses.retain(|places| places.iter().all(|place| place.is_finite()));
        poses
    }
}
