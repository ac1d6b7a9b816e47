//! What is known about a scene's sprites before the first frame.

mod border;
mod chunks;
mod detail;
mod deviation;
mod hull;
mod joints;
mod points;
mod rays;
mod refine;
mod shape;
mod shore;
mod split;
mod surface;
mod texture;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use detail::{DetailChain, Ladder};
pub(crate) use hull::Hull;
use rayon::prelude::*;
pub(crate) use refine::between;
pub(crate) use shape::{Piece, Rung, Shape};
use sprightly_authoring::{NodeId, Object, Scene, Technique};
use sprightly_regulator::{Group, ObjectId, SpriteId};
pub(crate) use surface::{Features, LEVELS, SLOTS, Surface, UvPairs, visibility_of};
pub(crate) use texture::{LINEAR_FROM_SRGB, Texture};

const CROWD: usize = 400;

/// An index into a [`SpriteSet`]'s meshes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MeshId(pub usize);

/// An index into a [`SpriteSet`]'s surfaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SurfaceId(pub usize);

pub(crate) struct Sprite {
    pub name: String,
    pub object: ObjectId,
    /// That object's, as a crowd's objects are slow to fetch. The group is `None` if it changes.
    pub group: Option<Group>,
    pub importance: Option<f64>,
    /// The node in whose space its shape is described.
    pub anchor: NodeId,
    pub shape: Arc<Shape>,
    /// The number of that shape, which its instances share.
    pub kind: u32,
    /// For a sprite that deforms: the object's part behind each piece.
    pub deforming_parts: Vec<usize>,
    /// Seconds by which its materials' animation runs late.
    pub delay: f32,
    pub cacheable: bool,
    /// It never moves or deforms.
    pub is_fixed: bool,
    /// It is a still sheet, and no chunk, that meets another.
    pub is_joined: bool,
}

/// A scene split into sprites, with their hulls, levels of detail and mipmaps. It needs no GPU.
pub struct SpriteSet {
    scene: Arc<Scene>,
    pub(crate) sprites: Vec<Sprite>,
    pub(crate) meshes: Vec<DetailChain>,
    pub(crate) surfaces: Vec<Surface>,
    pub(crate) textures: Vec<Texture>,
    /// If rays are traced: the sprites whose reflections and shadows are followed.
    pub(crate) notable: Vec<usize>,
    pub(crate) has_glass: bool,
    pub(crate) has_skins: bool,
    pub(crate) has_chunks: bool,
}

/// Gives each distinct value a number, in the order in which they are met.
struct Interner<K, V> {
    numbers: HashMap<K, usize>,
    values: Vec<V>,
}

impl<K: Eq + std::hash::Hash, V> Interner<K, V> {
    fn new() -> Self {
        Self { numbers: HashMap::new(), values: Vec::new() }
    }

    fn add(&mut self, key: K, value: impl FnOnce() -> V) -> usize {
        *self.numbers.entry(key).or_insert_with(|| {
            self.values.push(value());
            self.values.len() - 1
        })
    }
}

impl SpriteSet {
    /// Splits a scene. Instances share all that is computed here.
    pub fn new(scene: Arc<Scene>) -> Self {
        let split::Layout { sprites, shapes, meshes, materials } = split::layout(&scene);
        let mut images = Interner::new();
        let slots: Vec<_> = materials.iter().map(|material| texture::register(material, &mut images)).collect();
        // One to a task, or a core is left alone with a quarter of a terrain.
        let (meshes, textures): (Vec<_>, Vec<_>) = rayon::join(
            || meshes.into_par_iter().with_max_len(1).map(DetailChain::new).collect(),
            || images.values.into_par_iter().with_max_len(1).map(|(image, srgb)| Texture::new(image, srgb)).collect(),
        );
        let surfaces: Vec<_> = materials
            .into_iter()
            .zip(slots)
            .map(|(material, slots)| Surface::new(material, slots, &textures))
            .collect();
        let (lights, traced) = (scene.pose(0.0).lights.len(), scene.technique == Technique::Raytrace);
        let shapes: Vec<_> = shapes
            .into_par_iter()
            .with_max_len(1)
            .map(|draft| Arc::new(Shape::new(draft, &meshes, &surfaces, lights, traced)))
            .collect();
        let mut sprites: Vec<_> = sprites.into_iter().map(|draft| draft.finish(&shapes, &scene)).collect();
        joints::mark(&mut sprites, &scene);
        let notable = if traced { crate::surroundings::notable(&sprites, &scene) } else { Vec::new() };
        let has_glass = shapes.iter().any(|shape| shape.transparent);
        let has_skins = sprites.iter().any(|sprite| !sprite.deforming_parts.is_empty());
        let has_chunks = shapes.iter().any(|shape| shape.is_chunk);
        Self { scene, sprites, meshes, surfaces, textures, notable, has_glass, has_skins, has_chunks }
    }

    pub(crate) fn is_traced(&self) -> bool {
        self.scene.technique == Technique::Raytrace
    }

    /// It has so many sprites that small ones are measured roughly.
    pub(crate) fn is_crowd(&self) -> bool {
        self.sprites.len() >= CROWD
    }

    /// Over the distinct meshes that are drawn as points: how many are kept at full quality, and how many were sampled.
    pub fn points(&self) -> (usize, usize) {
        let splatted = self.meshes.iter().filter_map(|chain| chain.splatted.as_ref());
        splatted.fold((0, 0), |(kept, sampled), own| (kept + own.kept, sampled + own.sampled))
    }

    /// The scene that was split.
    pub fn scene(&self) -> &Arc<Scene> {
        &self.scene
    }

    /// Every sprite, in order.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = SpriteId> + use<> {
        (0..self.sprites.len() as u32).map(SpriteId)
    }

    /// `object`, or `object/part`. Unique.
    pub fn name(&self, id: SpriteId) -> &str {
        &self.sprite(id).name
    }

    /// The object that a sprite is part of.
    pub fn object(&self, id: SpriteId) -> &Object {
        &self.scene.objects[self.sprite(id).object.0 as usize]
    }

    pub(crate) fn sprite(&self, id: SpriteId) -> &Sprite {
        &self.sprites[id.0 as usize]
    }
}
