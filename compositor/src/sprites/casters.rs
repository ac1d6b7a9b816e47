//! What casts shadows, and the maps that each light needs.

use std::ops::Range;

use sprightly_authoring::{Alpha, Bounds, Light, Pose, Scene, Shadows, Topology};

use super::{DetailChain, Piece, Sprite, Surface};

/// Each cascade reaches this many times as far as the one before.
const CASCADE_RATIO: f32 = 3.0;
const MOST_CASCADES: i32 = 4;
/// A cascade's half side against its radius. The rest lets the camera move before the cascade must.
pub(crate) const CASCADE_MARGIN: f32 = 1.25;
/// The cosine of the widest half angle that one map will do for.
const WIDEST_SPOT: f32 = 0.5;
/// The moments of the clip at which the scene's size is taken.
const MOMENTS: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MapKind {
    /// For what lies between two distances from the camera.
    Cascade([f32; 2]),
    Spot,
    /// +X, -X, +Y, -Y, +Z or -Z.
    Face(usize),
}

pub(crate) struct MapSpec {
    pub name: String,
    /// Among a pose's lights.
    pub light: usize,
    pub kind: MapKind,
    /// In the array of its size: that of the faces, or that of the rest.
    pub layer: u32,
}

pub(crate) struct Casters {
    pub settings: Shadows,
    /// Each sprite with its box in the world.
    pub still: Vec<(usize, Bounds)>,
    pub moving: Vec<usize>,
    /// Around all that is in the scene at any time, and around what can shade anything, which the ground cannot.
    pub world: Bounds,
    pub standing: Bounds,
    pub maps: Vec<MapSpec>,
}

impl MapSpec {
    pub fn is_face(&self) -> bool {
        matches!(self.kind, MapKind::Face(_))
    }

    /// The filtered reads of a map in a lookup.
    pub fn taps(&self) -> f32 {
        if self.is_face() { 1.0 } else { 4.0 }
    }
}

/// Glass casts none, and nor do lines and points.
pub(crate) fn casts(piece: &Piece, meshes: &[DetailChain], surfaces: &[Surface]) -> bool {
    piece.casts_shadows
        && surfaces[piece.surface.0].material.alpha != Alpha::Blend
        && meshes[piece.mesh.0].mesh.topology == Topology::Triangles
}

/// The reads of shadow maps in a shaded pixel, and the lights that need them.
pub(super) fn lookups(scene: &Scene, pose: &Pose) -> (f32, usize) {
    let lights = || pose.lights.iter().filter(|light| scene.shadows.is_some() && light.casts_shadows);
    (lights().map(|light| if needs_faces(light) { 1.0 } else { 4.0 }).sum(), lights().count())
}

fn needs_faces(light: &Light) -> bool {
    light.position.is_some() && light.cone.is_none_or(|[_, outer]| outer < WIDEST_SPOT)
}

impl Casters {
    /// `None` if nothing is shadowed.
    pub(super) fn new(scene: &Scene, sprites: &[Sprite], meshes: &[DetailChain], surfaces: &[Surface]) -> Option<Self> {
        let settings = scene.shadows?;
        let is_caster =
            |index: usize| sprites[index].shape.geometry.pieces.iter().any(|piece| casts(piece, meshes, surfaces));
        let (mut boxes, mut lights) = (Vec::new(), Vec::new());
        for moment in 0..=MOMENTS {
            let pose = scene.pose(scene.duration as f32 * moment as f32 / MOMENTS as f32);
            let placed = sprites.iter().enumerate().filter(|(_, sprite)| moment == 0 || !sprite.is_fixed);
            boxes.extend(placed.map(|(index, sprite)| (index, sprite.bounds(scene, &pose))));
            lights.push(pose.lights);
        }
        boxes.retain(|(_, bounds)| bounds.size().length().is_finite());
        let world = boxes.iter().fold(Bounds::EMPTY, |all, entry| all.union(entry.1));
        boxes.retain(|entry| is_caster(entry.0));
        let stands = |entry: &&(usize, Bounds)| entry.1.max.y > world.min.y + 1e-3 * world.size().y;
        let standing = boxes.iter().filter(stands).map(|entry| entry.1).reduce(Bounds::union).unwrap_or(world);
        standing.size().length().is_normal().then_some(())?;
        let mut casters = Self {
            settings,
            still: boxes.into_iter().filter(|entry| sprites[entry.0].is_fixed).collect(),
            moving: (0..sprites.len()).filter(|&index| !sprites[index].is_fixed && is_caster(index)).collect(),
            world,
            standing,
            maps: Vec::new(),
        };
        let cascades = casters.cascades(scene);
        for (index, light) in lights[0].iter().enumerate().filter(|(_, light)| light.casts_shadows) {
            if light.position.is_none() {
                casters.add(index, cascades.iter().zip(1..).map(|(&kind, number)| (kind, format!("cascade-{number}"))));
            } else if lights.iter().any(|at_moment| needs_faces(&at_moment[index])) {
                let names = ["+x", "-x", "+y", "-y", "+z", "-z"].iter().enumerate();
                casters.add(index, names.map(|(face, name)| (MapKind::Face(face), format!("face{name}"))));
            } else {
                casters.add(index, [(MapKind::Spot, "spot".into())].into_iter());
            }
        }
        Some(casters).filter(|casters| !casters.maps.is_empty())
    }

    /// They lie around the camera and not along its view, so that a turn outdates none.
    fn cascades(&self, scene: &Scene) -> Vec<MapKind> {
        let whole = self.standing.size().length();
        let reach = self.settings.distance.unwrap_or(f32::INFINITY);
        let radii = (1..MOST_CASCADES).rev().map(|step| reach.min(whole) / CASCADE_RATIO.powi(step));
        let is_parallel =
            matches!(scene.pose(0.0).camera.projection, sprightly_authoring::Projection::Orthographic { .. });
        let ends: Vec<_> = [0.0].into_iter().chain(radii.filter(|_| !is_parallel)).chain([reach]).collect();
        ends.array_windows().copied().map(MapKind::Cascade).collect()
    }

    fn add(&mut self, light: usize, maps: impl Iterator<Item = (MapKind, String)>) {
        for (kind, name) in maps {
            let layer = self.layers(matches!(kind, MapKind::Face(_)));
            self.maps.push(MapSpec { name: format!("light-{}/{name}", light + 1), light, kind, layer });
        }
    }

    /// Whether the cascade that reaches this far is the farthest.
    pub fn is_last(&self, to: f32) -> bool {
        to >= self.settings.distance.unwrap_or(f32::INFINITY)
    }

    pub fn layers(&self, of_faces: bool) -> u32 {
        self.maps.iter().filter(|map| map.is_face() == of_faces).count() as u32
    }

    /// The texels along a side of a map at its best.
    pub fn side(&self, of_face: bool) -> u32 {
        self.settings.size / if of_face { 2 } else { 1 }
    }

    pub fn maps_of(&self, light: usize) -> Range<usize> {
        self.maps.partition_point(|map| map.light < light)..self.maps.partition_point(|map| map.light <= light)
    }

    pub fn has_faces(&self, light: usize) -> bool {
        self.maps[self.maps_of(light)].iter().any(MapSpec::is_face)
    }

    /// The distance of a local light's near plane.
    pub fn near(&self) -> f32 {
        2e-4 * self.standing.size().length()
    }

    /// Half the depth of a cascade.
    pub fn depth(&self) -> f32 {
        self.world.size().length()
    }
}
