//! Per-object shadows: those that a key frame leaves out of one light's maps, so that each of its warps can cast them anew.

use std::f32::consts::PI;

use glam::{Mat4, Vec3};
use rayon::prelude::*;
use sprightly_authoring::{Alpha, Bounds};
use sprightly_regulator::{self as regulator, ObjectId, Screen, SpriteId};

use super::casting::{CasterList, level_at};
use super::movers::Mover;
use super::object_map::{ObjectMap, Window};
use super::{LeftOut, ShadowFrame, Wanted};
use crate::cache::projection::Posed;
use crate::math::Rect;
use crate::sprites::casters::{Casters, casts};
use crate::techniques::Measured;
use crate::techniques::whole_frame::{motion_cells, whole_frame_work};
use crate::work::{Profile, Term, Work};

/// The most objects that are offered, and the most whose slips are looked at for that.
const MOST_OFFERED: usize = 6;
const MOST_ASKED: usize = 24;
/// The share of such a shadow that its soft edge and its rounding leave wrong.
const ERROR: f32 = 0.15;
/// How far `lifted` in the shader takes a receiver off its surface, in texels. Most are floors.
const LIFT: f32 = 1.8;
/// The pixels of a warp that take as long as a triangle in an object's map, a texel of it, a cell of its reach, and a pixel there.
const AS_WARPED_PIXELS: [f32; 4] = [10.0, 2.0, 8.0, 0.5];

/// What a mover's shadow from a light loses by staying as in the last frame that was drawn.
#[derive(Clone, Copy)]
pub(super) struct Slip {
    pub light: usize,
    pub sprite: usize,
    /// Among the visible sprites.
    pub index: usize,
    pub loss: f32,
    /// What it would lose if all of it were wrong.
    pub weight: f32,
}

/// The array that a light's maps are in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MapSize {
    Wide,
    Face,
}

/// A frame's, from the main light.
pub(crate) struct ObjectShadows {
    pub light: usize,
    pub objects: Vec<ObjectShadow>,
    /// About where the first falls. The rest of the light is taken to have the hue that it has there.
    pub floor: Bounds,
    /// What the light gives a white surface there.
    pub on_floor: Vec3,
    pub size: MapSize,
}

pub(crate) struct ObjectShadow {
    pub map: ObjectMap,
    /// Into the map's texels, for a receiver.
    pub texel_from_world: Mat4,
    /// The object in the world, and the part of the screen that it may shade.
    pub bounds: Bounds,
    pub reach: Rect,
}

/// An object before a light.
struct Caster<'a> {
    movers: Vec<&'a Mover>,
    bounds: Bounds,
    map: &'a Wanted,
    window: Window,
    reach: Rect,
}

impl<'a> Caster<'a> {
    /// `None` if its shadow is not in view, or is not of a kind that an [`ObjectMap`] holds.
    fn new(measured: &'a Measured, object: ObjectId, light: usize) -> Option<Self> {
        let (set, casters, frame) = (&measured.set, measured.set.casters.as_ref()?, measured.shadows.as_ref()?);
        let movers: Vec<_> = frame.movers.iter().filter(|mover| set.sprites[mover.sprite].object == object).collect();
        let mut pieces = movers.iter().flat_map(|mover| &set.sprites[mover.sprite].shape.geometry.pieces);
        pieces.all(|piece| !matches!(set.surfaces[piece.surface.0].material.alpha, Alpha::Mask(_))).then_some(())?;
        let bounds = movers.iter().map(|mover| mover.bounds).reduce(Bounds::union)?;
        let middle = Bounds::of([bounds.center()]);
        let maps = frame.wanted.iter().filter(|map| casters.maps[map.number].light == light);
        let windows = maps.filter(|map| map.frustum.half_side_at(bounds).is_some()).filter_map(|map| {
            let side = casters.side(casters.maps[map.number].is_face());
            Some((map, Window::new(map.frustum.clip_from_world(casters), side, bounds)?))
        });
        let (map, window) = windows
            .min_by_key(|(map, _)| !(map.readers.may_lie_in(middle) && map.frustum.half_side_at(middle).is_some()))?;
        let rects = movers.iter().flat_map(|mover| mover.shadow(&frame.pose.lights[light], casters.world, measured));
        Some(Self { reach: rects.reduce(Rect::union)?, movers, bounds, map, window })
    }

    fn level(&self, measured: &Measured, mover: &Mover) -> u8 {
        level_at(&measured.set.sprites[mover.sprite].shape, mover.bounds.size().length() / self.window.texel)
    }

    /// In each frame.
    fn work(&self, measured: &Measured) -> Work {
        let (view, mut work, mut triangles) = (&measured.setting.view, Work::default(), 0.0);
        for mover in &self.movers {
            let sprite = &measured.set.sprites[mover.sprite];
            let meshes = sprite.shape.geometry.pieces.iter().map(|piece| &measured.set.meshes[piece.mesh.0].mesh);
            let skinned = meshes.take(sprite.deforming_parts.len()).map(|mesh| mesh.vertices.len()).sum::<usize>();
            work += Work::of([(Term::Sprite, 1.0), (Term::SkinnedVertex, skinned as f32)]);
            triangles += sprite.shape.geometry.lod(self.level(measured, mover)).elements as f32;
        }
        let share = self.reach.area() / view.size.element_product();
        let [cells, pixels] = [motion_cells(view).as_vec2(), view.size * view.px_per_sample];
        let counts = [
            triangles,
            self.window.size.element_product(),
            share * cells.element_product(),
            share * pixels.element_product(),
        ];
        work[Term::ExtrapolatedPixel] = glam::Vec4::from(counts).dot(AS_WARPED_PIXELS.into()).into();
        work
    }

    /// What a key frame takes more: it is shown as its warps are, and the object is drawn over a copy of a map to shadow itself.
    fn key_work(&self, measured: &Measured, casters: &Casters) -> Work {
        let side = casters.side(casters.maps[self.map.number].is_face());
        let sprites = self.movers.iter().map(|mover| (mover.sprite, mover.bounds));
        let mut work =
            self.map.work(casters, 0, None, &CasterList::new(&measured.set, &self.map.frustum, side, sprites));
        work += whole_frame_work(measured, Screen::Extrapolated);
        work
    }

    fn draw(&self, measured: &Measured, frame: &ShadowFrame) -> ObjectShadow {
        let (set, mut map) = (&measured.set, ObjectMap::new(self.window));
        for mover in &self.movers {
            let sprite = &set.sprites[mover.sprite];
            let seen = measured.visible.binary_search_by_key(&SpriteId(mover.sprite as u32), |visible| visible.id).ok();
            let known = seen.map(|index| &measured.visible[index].projected);
            let posed = known.map_or_else(
                || (!sprite.deforming_parts.is_empty()).then(|| Posed::of(set, sprite, &frame.pose, None)).flatten(),
                |known| known.posed.clone(),
            );
            let geometry = &sprite.shape.geometry;
            let pieces = geometry.pieces.iter().zip(&geometry.lod(self.level(measured, mover)).levels).enumerate();
            for (place, (piece, &level)) in pieces.filter(|(_, (piece, _))| casts(piece, &set.meshes, &set.surfaces)) {
                let (chain, world_from_mesh) =
                    (&set.meshes[piece.mesh.0], frame.pose.world_from(sprite.anchor) * piece.anchor_from_mesh);
                let texel_from_mesh = self.window.texel_from_world * Mat4::from(world_from_mesh);
                let vertices = posed.as_ref().map_or(&chain.mesh.vertices, |posed| &posed.vertices[place]);
                let indices = &chain.levels[usize::from(level)].indices;
                for corners in chain.mesh.indices[indices.start as usize..indices.end as usize].as_chunks::<3>().0 {
                    map.add(
                        corners.map(|at| texel_from_mesh.project_point3a(vertices[at as usize].position.into()).into()),
                    );
                }
            }
        }
        let texel_from_world = self.window.texel_from_world
            * Mat4::from_translation(Vec3::Y * LIFT * self.window.texel * self.window.scale);
        ObjectShadow { map, texel_from_world, bounds: self.bounds, reach: self.reach }
    }
}

impl ShadowFrame {
    /// The objects whose shadows slip most, from the light in which those do. A key frame has room for one light's share.
    fn candidates<'a>(&self, measured: &'a Measured) -> Vec<(Slip, Caster<'a>)> {
        let key = |slip: &Slip| (slip.light, measured.set.sprites[slip.sprite].object.0);
        let mut slips = self.each_slip.clone();
        slips.sort_by_key(key);
        slips.dedup_by(|next, first| {
            let is_same = key(next) == key(first);
            if is_same {
                (first.loss, first.weight) = (first.loss + next.loss, first.weight + next.weight);
            }
            is_same
        });
        slips.sort_by(|a, b| b.loss.total_cmp(&a.loss));
        let (mut candidates, mut main_light) = (Vec::new(), None);
        for slip in slips.into_iter().take(MOST_ASKED) {
            if candidates.len() < MOST_OFFERED
                && main_light.is_none_or(|light| light == slip.light)
                && let Some(caster) = Caster::new(measured, ObjectId(key(&slip).1), slip.light)
            {
                main_light = Some(slip.light);
                candidates.push((slip, caster));
            }
        }
        candidates
    }

    /// Those that a key frame may leave out.
    pub fn quote_object_shadows(&self, measured: &Measured, profile: &Profile) -> Vec<regulator::ObjectShadow> {
        let Some(casters) = &measured.set.casters else { return Vec::new() };
        let quote = |(slip, caster): (Slip, Caster)| regulator::ObjectShadow {
            index: slip.index,
            slip: slip.loss.into(),
            error: (ERROR * slip.weight).into(),
            cost_ms: profile.cost_ms(&caster.work(measured)),
            key_ms: profile.cost_ms(&caster.key_work(measured, casters)),
        };
        self.candidates(measured).into_iter().map(quote).collect()
    }

    /// What it leaves out if it takes these of them.
    pub fn left_to_object_shadows(&self, measured: &Measured, taken: &[usize]) -> LeftOut {
        let candidates = if taken.is_empty() { Vec::new() } else { self.candidates(measured) };
        let slips = taken.iter().filter_map(|&place| Some(candidates.get(place)?.0));
        let objects: Vec<_> = slips.clone().map(|slip| measured.set.sprites[slip.sprite].object).collect();
        LeftOut::new(&measured.set, objects, slips.map(|slip| slip.light).next())
    }

    /// The parts of the screen that those of the last key frame may fall on.
    pub fn reaches_of_object_shadows(&self, measured: &Measured) -> Vec<Rect> {
        self.left_out.casters(measured).map(|caster| caster.reach).collect()
    }
}

impl LeftOut {
    fn casters<'a>(&'a self, measured: &'a Measured) -> impl Iterator<Item = Caster<'a>> {
        self.objects.iter().filter_map(|&object| Caster::new(measured, object, self.main_light?))
    }

    /// As they are in this frame, with their work.
    pub fn object_shadows(&self, measured: &Measured) -> Option<(ObjectShadows, Work)> {
        let (light, frame, mut work) = (self.main_light?, measured.shadows.as_ref()?, Work::default());
        let casters: Vec<_> = self.casters(measured).inspect(|caster| work += caster.work(measured)).collect();
        let objects = casters.par_iter().map(|caster| caster.draw(measured, frame)).collect();
        let (floor, on_floor) =
            casters.first().map_or((Bounds::of([Vec3::ZERO]), Vec3::ONE), |first| floor(measured, light, first.bounds));
        let all = measured.set.casters.as_ref()?;
        let size = if all.has_faces(light) { MapSize::Face } else { MapSize::Wide };
        Some((ObjectShadows { light, objects, floor, on_floor, size }, work))
    }
}

/// An object's footprint, moved to where the shadow of its middle falls on the level of its feet, and the light on that.
fn floor(measured: &Measured, light: usize, bounds: Bounds) -> (Bounds, Vec3) {
    let (towards, radiance) = measured.setting.arriving(bounds.center(), 0.0).nth(light).unwrap_or_default();
    let height = towards.y.max(0.5);
    let shift = -towards.with_y(0.0) * bounds.size().y / 2.0 / height;
    (Bounds { min: bounds.min + shift, max: bounds.max.with_y(bounds.min.y) + shift }, radiance * height / PI)
}
