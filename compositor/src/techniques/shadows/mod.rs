//! Shadow maps, each refreshed at its own rate, and the shade layer that puts their moving shadows on cached scenery.
//!
//! A map is kept twice: with the still casters alone, and with all. So its moving casters can be redrawn over a copy.

mod casting;
mod culling;
mod frustum;
mod movers;
mod object_map;
mod object_shadows;
mod overlay;
mod quote;
mod shade;

use std::sync::{Arc, Mutex};

pub(crate) use casting::CasterList;
use culling::Readers;
pub(crate) use frustum::{Frustum, intersection};
use glam::Affine3A;
use movers::Mover;
use object_shadows::Slip;
pub(crate) use object_shadows::{MapSize, ObjectShadow, ObjectShadows};
pub(crate) use quote::passes;
use quote::{Offer, Stakes};
use rustc_hash::FxHashMap;
pub(crate) use shade::{Depths, SHADE_CELL, SHADE_TEXELS, ShadeLayer, ShadedCells};
use sprightly_authoring::Pose;
use sprightly_regulator::ObjectId;

use crate::measure::{Culling, VisibleSet};
use crate::sprites::SpriteSet;
use crate::sprites::casters::{Casters, MapKind};
use crate::work::Work;

/// What a frame does to a shadow map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShadowAction {
    /// It stays as it is.
    Keep,
    /// Its moving casters are redrawn over the cached still ones.
    Movers,
    /// It is redrawn whole, with its sides halved this many times.
    Whole(u8),
}

impl ShadowAction {
    /// The name in run records.
    pub fn name(self) -> &'static str {
        match self {
            Self::Keep => "keep",
            Self::Movers => "movers",
            Self::Whole(_) => "whole",
        }
    }
}

/// A shadow map that a frame has a use for, once the frame is done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShownShadowMap {
    /// Such as `light-1/cascade-2`, `light-2/spot` or `light-3/face+x`. Directional lights come first.
    pub name: String,
    /// Its place among all of the scene's maps.
    pub number: usize,
    /// What was done.
    pub action: ShadowAction,
    /// What each option of its pass would have done.
    pub options: Vec<ShadowAction>,
    /// Frames since its moving casters were drawn.
    pub age: u32,
    /// Frames since its still ones were.
    pub still_age: u32,
    /// How many times its sides are halved.
    pub resolution: u8,
    /// Texels along a side.
    pub side: u32,
    /// What was done to it.
    pub work: Work,
}

/// What a map holds.
#[derive(Clone)]
pub(crate) struct Held {
    pub frustum: Frustum,
    pub resolution: u8,
    /// The frames in which its still and its moving casters were drawn.
    made: u64,
    drawn: u64,
    movers: Arc<[Mover]>,
    /// For each of those, whether it was left out as its shadow was not in view.
    is_culled: Arc<[bool]>,
    /// How far those in it have come since.
    pub lag: f32,
    /// The sprites that a key frame has left out of it.
    left_out: Arc<[usize]>,
    /// The overlay's map is the same.
    is_copied: bool,
}

impl Held {
    fn may_hold(&self, places: [&Mover; 2]) -> bool {
        places.iter().any(|at| self.frustum.half_side_at(at.bounds).is_some())
    }

    /// It has a caster that is now left out, or lacks one that no longer is.
    fn is_miscast(&self, movers: &[Mover], left_out: &[usize]) -> bool {
        let has_changed = |sprite| self.left_out.contains(sprite) != left_out.contains(sprite);
        movers.iter().zip(&*self.movers).any(|(now, then)| has_changed(&now.sprite) && self.may_hold([now, then]))
    }
}

/// The casters that a key frame leaves out of its maps: of all for its overlay, or of one light's for per-object shadows.
#[derive(Clone, Default)]
pub(crate) struct LeftOut {
    pub objects: Vec<ObjectId>,
    sprites: Arc<[usize]>,
    pub main_light: Option<usize>,
}

impl LeftOut {
    pub fn new(set: &SpriteSet, objects: Vec<ObjectId>, main_light: Option<usize>) -> Self {
        let moving = set.casters.iter().flat_map(|casters| &casters.moving).copied();
        Self {
            sprites: moving.filter(|&sprite| objects.contains(&set.sprites[sprite].object)).collect(),
            objects,
            main_light,
        }
    }

    fn of_light(&self, light: usize) -> Arc<[usize]> {
        if self.main_light.is_none_or(|main| main == light) { self.sprites.clone() } else { Arc::default() }
    }
}

/// What lasts from frame to frame. The lists have an entry for each of the scene's maps.
#[derive(Default)]
pub(crate) struct ShadowCache {
    held: Vec<Option<Held>>,
    still: Vec<Option<(Frustum, Arc<CasterList>)>>,
    shade_resolution: usize,
    /// Those that were neither held nor extrapolated.
    drawn_frames: u64,
    /// The moving casters in the last frame that was drawn, and those that it left out.
    movers: Arc<[Mover]>,
    pub left_out: LeftOut,
}

/// A map that the frame has a use for.
struct Wanted {
    number: usize,
    frustum: Frustum,
    still: Arc<CasterList>,
    readers: Readers,
    /// For each mover.
    is_culled: Arc<[bool]>,
    offers: Vec<Offer>,
    in_turn: usize,
    stakes: Stakes,
}

pub(crate) struct ShadowFrame {
    pub pose: Arc<Pose>,
    movers: Arc<[Mover]>,
    wanted: Vec<Wanted>,
    pub cells: ShadedCells,
    /// Over all moving shadows, for the shade layer.
    stakes: Stakes,
    /// What they lose by staying as in the last frame that was drawn.
    slips: Stakes,
    each_slip: Vec<Slip>,
    /// By that frame.
    left_out: LeftOut,
    /// For the objects that have been asked about.
    overlay_work: Mutex<FxHashMap<ObjectId, Work>>,
}

/// A map's new contents.
pub(crate) struct MapUpdate {
    pub number: usize,
    /// `None` if they stay.
    pub still: Option<Arc<CasterList>>,
    pub moving: Arc<CasterList>,
    /// They go over a copy of the map with all other casters.
    pub is_for_overlay: bool,
}

#[derive(Default)]
pub(crate) struct ShadowCommands {
    pub updates: Vec<MapUpdate>,
    /// Each of the scene's maps after those.
    pub held: Vec<Option<Held>>,
    pub shade_resolution: usize,
    pub shown: Vec<ShownShadowMap>,
}

fn is_needed(casters: &Casters, kind: MapKind, frustum: &Frustum, seen: &VisibleSet) -> bool {
    let MapKind::Cascade([from, to]) = kind else {
        return frustum.receivers(casters).is_some_and(|receivers| !seen.culling.hides(Affine3A::IDENTITY, receivers));
    };
    let view = &seen.setting.view;
    // In the screen's corners, things are this much farther than along the line of sight.
    let slant = (seen.culling.window.size().length() / view.focal).hypot(1.0);
    casters.is_last(to)
        || seen
            .visible
            .iter()
            .any(|visible| visible.projected.nearest < to && slant * visible.projected.farthest > from)
}

impl ShadowCache {
    pub fn measure(&self, seen: &VisibleSet, band: Option<&Culling>, pose: &Pose, frame: u64) -> Option<ShadowFrame> {
        let (set, casters) = (&*seen.set, seen.set.casters.as_ref()?);
        let movers: Arc<[_]> = casters.moving.iter().map(|&sprite| Mover::new(set, sprite, pose)).collect();
        let (mut wanted, mut cells) = (Vec::new(), ShadedCells::new(seen.setting.view.size));
        let (mut stakes, mut slips, mut each_slip) = (Stakes::default(), Stakes::default(), Vec::new());
        let (eye, views) = (pose.camera.position(), Vec::from_iter(band.into_iter().chain([&*seen.culling])));
        for (index, light) in pose.lights.iter().enumerate().filter(|&(index, _)| !casters.maps_of(index).is_empty()) {
            let volumes: Vec<_> =
                movers.iter().map(|mover| culling::volume_in_view(mover, light, casters, &views)).collect();
            let (shadows, mut are_in_place) = (quote::shadows(seen, index, (&movers, &volumes), &mut cells), true);
            stakes.add_shadows(&shadows);
            // An overlay is weighed by the slips that it prevents.
            let cast_anew = if self.left_out.main_light == Some(index) { &self.left_out.sprites[..] } else { &[] };
            each_slip.extend(slips.add_slips(index, &shadows, [&movers, &self.movers], cast_anew));
            for number in casters.maps_of(index) {
                let spec = &casters.maps[number];
                let frustum = Frustum::new(casters, spec.kind, light, eye);
                if !self.held.is_empty() && !is_needed(casters, spec.kind, &frustum, seen) {
                    continue;
                }
                let known = self.still.get(number).and_then(Option::as_ref).filter(|known| known.0 == frustum);
                let list =
                    || CasterList::new(set, &frustum, casters.side(spec.is_face()), casters.still.iter().copied());
                let still = known.map_or_else(|| Arc::new(list()), |known| known.1.clone());
                let (held, offers) = (self.held.get(number).and_then(Option::as_ref), Vec::new());
                let readers = Readers::new(casters, (spec.kind, &frustum), eye, are_in_place);
                are_in_place &= held.is_none_or(|held| held.frustum == frustum);
                let is_culled =
                    volumes.iter().map(|volume| !volume.iter().any(|&slice| readers.may_lie_in(slice))).collect();
                let mut map = Wanted {
                    number,
                    frustum,
                    still,
                    readers,
                    is_culled,
                    offers,
                    in_turn: 0,
                    stakes: Stakes::default(),
                };
                map.quote(seen, held, (&movers, &shadows), [frame, self.drawn_frames]);
                // Where a shadow was, it still is in a map that is kept.
                for (then, now) in held.iter().flat_map(|held| held.movers.iter().zip(&*movers)) {
                    if now.travel_since(then) > 0.0
                        && frustum.half_side_at(then.bounds).is_some()
                        && map.stakes.has_lag()
                    {
                        then.shadow(light, casters.world, seen).for_each(|rect| cells.mark(rect));
                    }
                }
                wanted.push(map);
            }
        }
        Some(ShadowFrame {
            pose: Arc::new(pose.clone()),
            movers,
            wanted,
            cells,
            stakes,
            slips,
            each_slip,
            left_out: self.left_out.clone(),
            overlay_work: Mutex::default(),
        })
    }

    /// Whether keeping every map and the last shade layer would be exact.
    pub fn is_at_rest(&self, frame: &ShadowFrame) -> bool {
        self.shade_resolution == 0 && frame.wanted.iter().all(|map| map.offers.iter().any(Offer::is_exact_and_free))
    }

    /// Whether a plan's options leave the maps and the shade layer as they are.
    pub fn stays(&self, frame: &ShadowFrame, taken: &[usize]) -> bool {
        frame.offers(taken).all(|(_, offer)| offer.action == ShadowAction::Keep)
            && frame.shade_resolution(taken) == self.shade_resolution
    }

    /// The maps as they are, for a frame that is not drawn or only tried out.
    pub fn kept(&self) -> ShadowCommands {
        ShadowCommands { held: self.held.clone(), shade_resolution: self.shade_resolution, ..ShadowCommands::default() }
    }

    /// Takes a plan's options as done.
    pub fn schedule(
        &mut self,
        set: &SpriteSet,
        shadows: &ShadowFrame,
        taken: &[usize],
        left_out: LeftOut,
        frame: u64,
    ) -> ShadowCommands {
        let Some(casters) = &set.casters else { return self.kept() };
        self.held.resize(casters.maps.len(), None);
        self.still.resize(casters.maps.len(), None);
        (self.shade_resolution, self.movers) = (shadows.shade_resolution(taken), shadows.movers.clone());
        (self.left_out, self.drawn_frames) = (left_out, self.drawn_frames + 1);
        let (mut updates, mut shown) = (Vec::new(), Vec::new());
        for (map, offer) in shadows.offers(taken) {
            let (&Wanted { number, frustum, .. }, movers) = (map, &self.movers);
            let left_out = &self.left_out.of_light(casters.maps[number].light);
            self.still[number] = Some((frustum, map.still.clone()));
            if let ShadowAction::Whole(resolution) = offer.action {
                let (movers, left_out) = (movers.clone(), left_out.clone());
                self.held[number] = Some(Held {
                    frustum,
                    resolution,
                    made: frame,
                    drawn: frame,
                    movers,
                    is_culled: map.is_culled.clone(),
                    lag: 0.0,
                    left_out,
                    is_copied: false,
                });
            }
            let Some(held) = &mut self.held[number] else { continue };
            let is_forced = offer.action == ShadowAction::Keep && held.is_miscast(movers, left_out);
            let (action, mut work) = (if is_forced { ShadowAction::Movers } else { offer.action }, offer.work);
            let side = casters.side(casters.maps[number].is_face());
            (held.lag, held.left_out) = (map.stakes.lag, left_out.clone());
            if action != ShadowAction::Keep {
                let moving = offer.moving.clone().filter(|_| left_out.is_empty()).unwrap_or_else(|| {
                    let rest = map.casting(movers).filter(|(sprite, _)| !left_out.contains(sprite));
                    Arc::new(CasterList::new(set, &held.frustum, side, rest))
                });
                (held.drawn, held.movers, held.lag, held.is_copied) = (frame, movers.clone(), 0.0, false);
                held.is_culled = map.is_culled.clone();
                let still = (action != ShadowAction::Movers).then(|| map.still.clone());
                work = map.work(casters, held.resolution, still.as_deref(), &moving);
                updates.push(MapUpdate { number, still, moving, is_for_overlay: false });
            }
            shown.push(ShownShadowMap {
                name: casters.maps[number].name.clone(),
                number,
                action,
                options: map.offers.iter().map(|offer| offer.action).collect(),
                age: (frame - held.drawn) as u32,
                still_age: (frame - held.made) as u32,
                side: side >> held.resolution,
                resolution: held.resolution,
                work,
            });
        }
        ShadowCommands { updates, shown, ..self.kept() }
    }
}

impl ShadowFrame {
    /// The share of the screen that a visible sprite's shadows would leave wrong in a warp, times the error there.
    pub fn slip_of(&self, index: usize) -> f32 {
        self.slips.slip_of(index)
    }

    fn offers<'a>(&'a self, taken: &'a [usize]) -> impl Iterator<Item = (&'a Wanted, &'a Offer)> {
        self.wanted.iter().enumerate().map(|(place, map)| (map, &map.offers[taken.get(place).copied().unwrap_or(0)]))
    }

    /// Its pass follows those of the maps.
    fn shade_resolution(&self, taken: &[usize]) -> usize {
        taken.get(self.wanted.len()).copied().unwrap_or(0)
    }
}
