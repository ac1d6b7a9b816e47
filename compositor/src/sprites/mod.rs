//! What is known about a scene's sprites before the first frame.

mod border;
pub(crate) mod casters;
mod chunks;
mod clusters;
mod cut_outs;
mod detail;
mod deviation;
pub(crate) mod environment;
mod hull;
mod mismatch;
mod points;
mod rays;
mod scenery;
mod shape;
mod source;
mod split;
mod surface;
mod texture;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use clusters::Cluster;
pub(crate) use detail::DetailChain;
pub(crate) use deviation::Deviation;
pub(crate) use hull::Hull;
use rayon::prelude::*;
pub(crate) use scenery::{Candidate, Sharing};
pub(crate) use shape::{Effort, Piece, Shape};
use sprightly_authoring::{Bounds, NodeId, Object, Pose, Scene, Technique};
use sprightly_regulator::{Group, ObjectId, SpriteId};
pub(crate) use surface::{Features, LEVELS, SLOTS, Surface, UvPairs, visibility_of};
pub(crate) use texture::{LINEAR_FROM_SRGB, Texture};

/// The columns and rows of the layer that scenery shares. Smaller chunks follow the error more closely, but each pays for
/// its calls, its gutter and its guard band.
pub(crate) const LAYER_CHUNKS: glam::UVec2 = glam::UVec2::new(4, 3);
/// From this many sprites in the scene, small ones are measured roughly. At 256 `street` loses 3% in FLIP.
const MEASURED_ROUGHLY: usize = 400;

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
}

impl Sprite {
    /// Its box in the anchor's space. That of a skin is found without skinning it.
    pub fn own_bounds(&self, scene: &Scene, pose: &Pose) -> Bounds {
        let parts = self.deforming_parts.iter().map(|&part| &scene.objects[self.object.0 as usize].parts[part]);
        parts.map(|part| part.posed_bounds(pose, self.anchor)).reduce(Bounds::union).unwrap_or(self.shape.hull.bounds)
    }

    /// The same in the world.
    pub fn bounds(&self, scene: &Scene, pose: &Pose) -> Bounds {
        self.own_bounds(scene, pose).transformed(&pose.world_from(self.anchor))
    }
}

/// A scene split into sprites, with their hulls, levels of detail and mipmaps. It needs no GPU.
pub struct SpriteSet {
    scene: Arc<Scene>,
    pub(crate) hardware: crate::work::Hardware,
    pub(crate) sprites: Vec<Sprite>,
    pub(crate) meshes: Vec<DetailChain>,
    pub(crate) surfaces: Vec<Surface>,
    pub(crate) textures: Vec<Texture>,
    /// If the rasteriser has shadows.
    pub(crate) casters: Option<casters::Casters>,
    /// The sprites whose shadows and traced reflections are followed on others.
    pub(crate) notable: Vec<usize>,
    pub(crate) scenery: Vec<Candidate>,
    /// Those of the layer's chunks, whose ids come after the sprites'.
    chunk_names: Vec<String>,
    pub(crate) has_glass: bool,
    pub(crate) has_skins: bool,
    pub(crate) has_changing_lights: bool,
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

fn count_points(meshes: &[DetailChain]) -> (usize, usize) {
    let splatted = meshes.iter().filter_map(|chain| chain.splatted.as_ref());
    splatted.fold((0, 0), |(kept, sampled), points| (kept + points.kept, sampled + points.sampled))
}

impl SpriteSet {
    pub(crate) fn has_moving_casters(&self) -> bool {
        self.casters.as_ref().is_some_and(|casters| !casters.moving.is_empty())
    }

    /// For a simulated device.
    #[doc(hidden)]
    pub fn on(self, hardware: crate::work::Hardware) -> Self {
        Self { hardware, ..self }
    }

    /// Splits a scene. Instances share all that is computed here.
    pub fn new(scene: Arc<Scene>) -> Self {
        let pose = scene.pose(0.0);
        let split::Layout { sprites, shapes, meshes, materials } = split::layout(&scene, &pose, true);
        let mut images = Interner::new();
        let slots: Vec<_> = materials.iter().map(|material| texture::register(material, &mut images)).collect();
        // One to a task, or a core is left alone with a quarter of a terrain.
        let (meshes, textures): (Vec<_>, Vec<_>) = rayon::join(
            || meshes.into_par_iter().with_max_len(1).map(|source| DetailChain::new(source, &scene)).collect(),
            || images.values.into_par_iter().with_max_len(1).map(|(image, srgb)| Texture::new(image, srgb)).collect(),
        );
        let surfaces: Vec<_> = materials
            .into_iter()
            .zip(slots)
            .map(|(material, slots)| Surface::new(material, slots, &textures, scene.shadows.is_some()))
            .collect();
        let (traced, (taps, shadowed)) = (scene.technique == Technique::Raytrace, casters::lookups(&scene, &pose));
        let lights = pose.lights.iter().map(|light| if light.position.is_some() { 1.0 } else { 0.5 });
        let lighting = shape::Lighting {
            lights: lights.sum::<f32>() + (shadowed + usize::from(scene.environment.is_some())) as f32,
            has_ambient: pose.ambient.sky + pose.ambient.ground != glam::Vec3::ZERO,
            taps: taps + 1.5 * f32::from(scene.environment.is_some()),
        };
        let shapes: Vec<_> = shapes
            .into_par_iter()
            .with_max_len(1)
            .map(|draft| Arc::new(Shape::new(draft, &meshes, &surfaces, lighting, traced)))
            .collect();
        let sprites: Vec<_> = sprites.into_iter().map(|draft| draft.finish(&shapes, &scene)).collect();
        let scenery = scenery::candidates(&sprites, &meshes, &pose);
        let mut layer = String::from("layer/");
        while sprites.iter().any(|sprite| sprite.name.starts_with(&layer)) {
            layer.insert(0, '_');
        }
        let chunks = if scenery.is_empty() { 0 } else { LAYER_CHUNKS.element_product() };
        let chunk_names = (1..=chunks).map(|number| format!("{layer}chunk-{number}")).collect();
        let casters = if traced { None } else { casters::Casters::new(&scene, &sprites, &meshes, &surfaces) };
        let notable = if traced || casters.as_ref().is_some_and(|casters| !casters.moving.is_empty()) {
            rays::notable(&sprites, &scene)
        } else {
            Vec::new()
        };
        let has_glass = shapes.iter().any(|shape| shape.transparent);
        let has_skins = sprites.iter().any(|sprite| !sprite.deforming_parts.is_empty());
        let has_changing_lights = scene.steady_lighting().0.contains(&false);
        let has_chunks = shapes.iter().any(|shape| shape.is_chunk);
        Self {
            hardware: Default::default(),
            scene,
            sprites,
            meshes,
            surfaces,
            textures,
            casters,
            notable,
            scenery,
            chunk_names,
            has_glass,
            has_skins,
            has_changing_lights,
            has_chunks,
        }
    }

    /// The object of each sprite that [`new`](Self::new) would make, and its [`points`](Self::points), in far less time and memory.
    #[doc(hidden)]
    pub fn census(scene: &Scene) -> (Vec<ObjectId>, (usize, usize)) {
        let split::Layout { sprites, meshes, .. } = split::layout(scene, &scene.pose(0.0), false);
        let splats = meshes.into_par_iter().filter(|source| source.points.is_some());
        let splats: Vec<_> = splats.map(|source| DetailChain::new(source, scene)).collect();
        (sprites.iter().map(|sprite| sprite.object).collect(), count_points(&splats))
    }

    pub(crate) fn is_traced(&self) -> bool {
        self.scene.technique == Technique::Raytrace
    }

    /// The environment's image is seen behind everything.
    pub(crate) fn has_panorama(&self) -> bool {
        !self.is_traced() && self.scene.environment.as_ref().is_some_and(|environment| environment.is_backdrop)
    }

    /// It has so many sprites that small ones are measured roughly.
    pub(crate) fn is_measured_roughly(&self) -> bool {
        self.sprites.len() >= MEASURED_ROUGHLY
    }

    /// Over the distinct meshes that are drawn as points: how many are kept at full quality, and how many were sampled.
    pub fn points(&self) -> (usize, usize) {
        count_points(&self.meshes)
    }

    /// The scene that was split.
    pub fn scene(&self) -> &Arc<Scene> {
        &self.scene
    }

    /// Every sprite, in order: those of the scene's objects, and then the chunks of the layer that its scenery shares.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = SpriteId> + use<> {
        (0..(self.sprites.len() + self.chunk_names.len()) as u32).map(SpriteId)
    }

    /// Those without the layer's chunks.
    pub fn object_ids(&self) -> impl ExactSizeIterator<Item = SpriteId> + use<> {
        (0..self.sprites.len() as u32).map(SpriteId)
    }

    /// `object`, `object/part` or `layer/chunk-1`. Unique.
    pub fn name(&self, id: SpriteId) -> &str {
        let index = id.0 as usize;
        self.sprites.get(index).map_or_else(|| &self.chunk_names[index - self.sprites.len()], |sprite| &sprite.name)
    }

    /// The object that a sprite is part of. A chunk of the layer shows many, and this is the first that it may.
    pub fn object(&self, id: SpriteId) -> &Object {
        let sprite = self.sprites.get(id.0 as usize).unwrap_or_else(|| &self.sprites[self.scenery[0].sprite]);
        &self.scene.objects[sprite.object.0 as usize]
    }

    pub(crate) fn sprite(&self, id: SpriteId) -> &Sprite {
        &self.sprites[id.0 as usize]
    }
}
