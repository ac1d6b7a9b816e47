//! One frame's visible sprites: how large they are, what they look like, and how their images fare.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use rayon::prelude::*;
use sprightly_authoring::{Backdrop, FocusTarget, Pose};
use sprightly_regulator::{self as regulator, Dimension, Drift, Errors, Focus, Quality, SpriteId};

use crate::cache::Cache;
use crate::coverage::Coverage;
use crate::fiducials::{Comparison, MEAN_RESAMPLING_BLUR};
use crate::occlusion::Body;
use crate::outline::area_on_screen;
use crate::quote::RESOLUTIONS;
use crate::sighting::{Posed, Setting, Sighting};
use crate::sprites::{LEVELS, Looks, Sprite, SpriteSet, visibility_of};
use crate::surroundings::{self, Placed};
use crate::view::{View, project};
use crate::warp::{self, WarpKind};

/// Sprites to a task. Fewer do not repay waking a thread.
pub(crate) const BATCH: usize = 96;
/// The estimate of what is hidden is coarse, so no sprite is taken as less seen than this.
const LEAST_SEEN: f32 = 0.04;
/// Floors, walls and terrain are what a viewer looks past.
const SCENERY_IMPORTANCE: f64 = 0.05;

/// How much to find out about each sprite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tracking {
    /// Only what drawing straight to the screen needs.
    Off,
    /// Also warps, fiducials and drift, with warps of this kind.
    On(WarpKind),
}

/// A cached image that can be shown.
pub(crate) struct Reuse {
    pub comparison: Comparison,
    pub errors: Errors,
    pub composited: f32,
    pub age: u32,
}

pub(crate) struct Visible {
    pub id: SpriteId,
    pub sighting: Arc<Sighting>,
    /// Samples of its outline that lie on the screen, and the share of them that nothing hides.
    pub on_screen: f32,
    pub seen: f32,
    /// Samples to a unit of the anchor's space.
    pub samples_per_unit: f32,
    pub looks: Looks,
    pub gloss: f32,
    pub contrast: f32,
    /// How much a change of normals shows.
    pub relief: f32,
    /// The share of the error of coarse geometry that its texture and its lighting do not hide.
    pub unmasked: f32,
    pub cacheable: bool,
    pub reuse: Option<Reuse>,
    pub drift: Drift,
    /// What was on the screen after the last frame that was drawn.
    pub last_seen: Option<Arc<Sighting>>,
}

/// A frame before anything is decided. Sprites run from front to back.
pub struct Measured {
    pub(crate) set: Arc<SpriteSet>,
    pub(crate) setting: Arc<Setting>,
    pub(crate) backdrop: Backdrop,
    pub(crate) time: f32,
    pub(crate) visible: Vec<Visible>,
    /// The share of the screen where the backdrop shows.
    pub(crate) uncovered: f32,
    /// Every sprite of the scene, if rays are traced.
    pub(crate) placed: Vec<Placed>,
}

pub(crate) struct Memory<'a> {
    pub cache: &'a Cache,
    pub last_seen: &'a [Option<Arc<Sighting>>],
    pub frame: u64,
}

impl Measured {
    pub(crate) fn new(set: &Arc<SpriteSet>, pose: &Pose, view: View, tracking: Tracking, memory: Memory) -> Self {
        let placed = if set.is_traced() { surroundings::place(set, pose) } else { Vec::new() };
        let setting =
            Arc::new(Setting { neighbours: surroundings::neighbours(set, &placed), ..Setting::new(pose, view) });
        let Memory { cache, last_seen, frame } = memory;
        let measure = |(index, (sprite, last_seen)): (usize, (&Sprite, &Option<Arc<Sighting>>))| {
            let last_pose = last_seen.as_ref().and_then(|last| last.posed.as_ref());
            let posed =
                if sprite.deforming_parts.is_empty() { None } else { Some(Posed::of(set, sprite, pose, last_pose)?) };
            let sighting = Sighting::new(set, sprite, pose, &setting, posed)?;
            let mut visible = Visible::new(set, SpriteId(index as u32), sighting, last_seen.clone());
            if let (Tracking::On(kind), true) = (tracking, sprite.cacheable) {
                visible.track(sprite, kind, cache, frame);
            }
            Some(visible)
        };
        let batch = if set.sprites.iter().any(|sprite| !sprite.deforming_parts.is_empty()) { 1 } else { BATCH };
        let mut visible: Vec<_> =
            set.sprites.par_iter().zip(last_seen).enumerate().with_min_len(batch).filter_map(measure).collect();
        // By the far end, so that a floor comes after all that stands on it.
        visible.sort_by_cached_key(|visible| (visible.sighting.farthest.max(0.0).to_bits(), visible.id));

        let mut coverage = Coverage::new(view.size);
        for visible in &mut visible {
            let shape = &set.sprite(visible.id).shape;
            let opacity = if shape.transparent {
                0.0
            } else {
                shape.layers[0].min(1.0) * if shape.hull.flat { 1.0 } else { 0.9 }
            };
            visible.seen = coverage.add(&visible.sighting.outline, opacity).max(LEAST_SEEN);
        }
        let mut measured = Self {
            set: set.clone(),
            setting,
            backdrop: pose.backdrop,
            time: pose.time,
            visible,
            uncovered: coverage.uncovered(),
            placed,
        };
        if tracking != Tracking::Off {
            measured.draw_glass_that_crosses();
            measured.draw_what_does_not_fit(cache);
        }
        measured
    }

    /// One depth for each texel cannot put a fish between the two walls of its bowl.
    fn draw_glass_that_crosses(&mut self) {
        let (glass, solid): (Vec<_>, Vec<_>) =
            (0..self.visible.len()).partition(|&index| self.sprite(index).shape.transparent);
        if glass.is_empty() {
            return;
        }
        let solid: Vec<_> = solid.into_iter().map(|index| self.body(index)).collect();
        for index in glass {
            let (body, eye) = (self.body(index), self.setting.view.eye);
            let crosses =
                |other: &Body| other.outline.overlaps(&body.outline) && body.is_in_front_of(other, eye).is_none();
            if !self.visible[index].sighting.hull(self.sprite(index)).flat && solid.iter().any(crosses) {
                self.visible[index].refuse_caching();
            }
        }
    }

    /// Sprites that have an image keep their room, so that a full cache does not thrash.
    fn draw_what_does_not_fit(&mut self, cache: &Cache) {
        let mut room = cache.capacity();
        for has_image in [true, false] {
            for visible in self
                .visible
                .iter_mut()
                .filter(|visible| visible.cacheable && cache.image(visible.id).is_some() == has_image)
            {
                let size = visible.sighting.outline.size() + 12.0;
                if size.max_element() <= cache.page_side as f32 && size.element_product() <= room {
                    room -= size.element_product();
                } else {
                    visible.refuse_caching();
                }
            }
        }
    }

    pub(crate) fn sprite(&self, index: usize) -> &Sprite {
        self.set.sprite(self.visible[index].id)
    }

    pub(crate) fn body(&self, index: usize) -> Body {
        let sighting = &self.visible[index].sighting;
        let bounds = sighting.hull(self.sprite(index)).bounds;
        Body::new(
            sighting.outline.grown(1.0),
            [sighting.nearest, sighting.farthest],
            bounds,
            &sighting.world_from_anchor,
        )
    }

    /// The number of visible sprites.
    pub fn count(&self) -> usize {
        self.visible.len()
    }

    pub(crate) fn describe(&self) -> Vec<regulator::Sprite> {
        let view = &self.setting.view;
        let describe = |visible: &Visible| {
            let (sprite, sighting) = (self.set.sprite(visible.id), &visible.sighting);
            let covered = visible.on_screen * sprite.shape.layers[0].min(1.0) * visible.seen;
            let mut described =
                regulator::Sprite::new(visible.id, (covered.max(1.0) / view.size.element_product()).into());
            described.object = sprite.object;
            described.group = self.set.object(visible.id).group.at(self.time);
            described.distance = sighting.nearest.midpoint(sighting.farthest).max(view.camera.near.abs()).into();
            described.center = (sighting.outline.center().clamp(Vec2::ZERO, view.size) / view.size.y).as_dvec2().into();
            // A chunk in the foreground of its object meets only other chunks.
            described.silhouette = sprite.shape.apron.is_infinite() || visible.seen < 0.9;
            let is_scenery = sprite.shape.apron.is_finite() || sighting.cut.iter().filter(|&&cut| cut).count() >= 2;
            described.importance =
                self.set.object(visible.id).importance.unwrap_or(if is_scenery { SCENERY_IMPORTANCE } else { 1.0 });
            described.speed = visible
                .last_seen
                .as_ref()
                .map_or(0.0, |last| last.outline.center().distance(sighting.outline.center()) / view.size.y)
                .into();
            described.contrast = visible.contrast.into();
            described.drift = visible.drift;
            if let Some(reuse) = &visible.reuse {
                (described.age, described.error_px) = (reuse.age, (reuse.comparison.worst * view.px_per_sample).into());
            }
            described.coarsest = visible.coarsest(sprite, self.set.is_traced());
            described
        };
        self.visible.iter().map(describe).collect()
    }

    /// The author's foci that are in front of the viewer.
    pub fn foci(&self, pose: &Pose) -> Vec<Focus> {
        let view = &self.setting.view;
        let place = |focus: &sprightly_authoring::FocusPose| {
            let at = match focus.target {
                FocusTarget::World(point) => project(&view.screen_from_world, point)?,
                FocusTarget::Screen(shares) => shares * view.size,
            };
            Some(Focus {
                center: (at / view.size.y).as_dvec2().into(),
                radius: focus.radius.into(),
                weight: focus.weight.into(),
                lens: focus.lens,
            })
        };
        pose.foci.iter().filter_map(place).collect()
    }
}

impl Visible {
    fn new(set: &SpriteSet, id: SpriteId, sighting: Sighting, last_seen: Option<Arc<Sighting>>) -> Self {
        let (sprite, view) = (set.sprite(id), &sighting.setting.view);
        let shape = &sprite.shape;
        // Most of the screen that a long thing covers is covered by its near end.
        let nearest = sighting.nearest.max(view.camera.near).max(sighting.farthest * 1e-3);
        let w = if view.eye.w == 0.0 { 1.0 } else { 2.0 / (1.0 / nearest + 1.0 / sighting.farthest.max(nearest)) };
        let samples_per_unit = (view.focal * scale_of(&sighting, sprite) / w).clamp(1e-20, 1e20);
        let px_per_unit = samples_per_unit * view.px_per_sample;
        let on_screen = area_on_screen(sighting.outline.corners(), view.size);

        let (mut looks, mut gloss) = (Looks::default(), 0.0);
        for patch in &shape.patches {
            let surface = &set.surfaces[patch.surface.0];
            let own = surface.looks(patch.uv_per_unit / px_per_unit, patch.dense, &set.textures);
            looks.gradient += own.gradient * patch.area_share;
            looks.masking += own.masking * patch.area_share;
            for level in 0..LEVELS {
                looks.texture_loss[level] += own.texture_loss[level] * patch.area_share;
                looks.shading_loss[level] += own.shading_loss[level] * patch.area_share;
            }
            gloss += surface.gloss * patch.area_share;
        }
        if set.is_traced() {
            looks.shading_loss = shape.rays.loss();
        } else if gloss > 0.0 {
            looks.shading_loss[LEVELS - 1] += 0.12 * share_of_lesser_lights(&sighting);
        }
        let clear = sighting.setting.fog.map_or(1.0, |fog| (-w * view.eye.w / fog.distance).exp2().max(0.02));
        for loss in looks.texture_loss.iter_mut().chain(&mut looks.shading_loss) {
            *loss = visibility_of(*loss * clear);
        }

        let shaded = (shape.change_per_unit / px_per_unit).min(shape.change_per_edge);
        let gradient = looks.gradient + 0.27 * shaded * (1.0 + 0.45 * gloss);
        let own_sides =
            sighting.cut.iter().filter(|&&cut| !cut).count() as f32 * if shape.apron.is_finite() { 0.25 } else { 1.0 };
        let width_px = (on_screen * shape.layers[0].min(1.0)).sqrt() * view.px_per_sample;
        let edge_share = (own_sides / width_px.max(1.0)).min(0.5);
        // The constants are fitted to FLIP; docs/model.md gives the method.
        let contrast = 0.09 + 2.0 * (gradient * clear).sqrt() + 7.0 * edge_share * visibility_of(clear);
        let relief = 0.85 * (1.0 + 0.45 * gloss) * visibility_of(clear);
        let unmasked = visibility_in_light(set, sprite, &sighting) / (1.0 + looks.masking);
        let drift = Drift::default();
        Self {
            id,
            sighting: Arc::new(sighting),
            on_screen,
            seen: 1.0,
            samples_per_unit,
            looks,
            gloss,
            contrast,
            relief,
            unmasked,
            cacheable: false,
            reuse: None,
            drift,
            last_seen,
        }
    }

    fn track(&mut self, sprite: &Sprite, kind: WarpKind, cache: &Cache, frame: u64) {
        self.cacheable = true;
        let (now, view) = (&self.sighting, &self.sighting.setting.view);
        let longest_side = now.hull(sprite).bounds.size().max_element() * self.samples_per_unit;
        let apron = (sprite.shape.apron * longest_side).max(1.0);

        let mut slacks = None;
        if let Some(image) = cache.image(self.id)
            && let Some(comparison) = Comparison::new(sprite, self.gloss, &image.sighting, &image.outline, now, Some(kind))
            // Past either of these there would be a hole.
            && comparison.edge_slack >= 3.0 * image.texel
            && comparison.worst <= apron
        {
            let corners = image
                .outline
                .corners()
                .map(|corner| warp::transform(&comparison.now_from_then, corner).unwrap_or(corner));
            let errors = image.degradation + comparison.errors(image.texel, view.px_per_sample);
            self.reuse = Some(Reuse {
                comparison,
                errors,
                composited: area_on_screen(corners, view.size),
                age: (frame - image.made) as u32,
            });
            slacks = Some([comparison.edge_slack - 3.0 * image.texel, apron - comparison.worst]);
        }

        // An image made in the last frame would show how fast images go stale. A sprite that has
        // only just appeared has no past; a short life keeps the regulator from investing in it.
        let step = self
            .last_seen
            .as_ref()
            .map(|last| (last, Comparison::new(sprite, self.gloss, last, &last.outline, now, Some(kind))));
        let Some((last, Some(step))) = step else {
            self.drift.fresh_life = if step.is_none() { 4.0 } else { 0.0 };
            self.drift.cached_life = self.drift.fresh_life;
            return;
        };
        let guard = [-last.outline.top_left(), last.outline.bottom_right() - view.size];
        let guards = [guard[0].y, guard[1].x, guard[1].y, guard[0].x].into_iter().zip(last.cut);
        let guard = guards.filter(|side| side.1).fold(f32::INFINITY, |least, side| least.min(side.0));
        let rates = [if step.edge_slack.is_finite() { guard - step.edge_slack } else { 0.0 }, step.worst];
        let life = |slacks: [f32; 2]| {
            (0..2).filter(|&i| rates[i] > 0.0).map(|i| f64::from(slacks[i] / rates[i])).fold(f64::INFINITY, f64::min)
        };
        [self.drift.fresh_life, self.drift.cached_life] =
            [Some([guard - 2.0, apron]), slacks].map(|slacks| slacks.map_or(0.0, life));
        // A slow sprite takes several frames to drift as far as the middle between two samples.
        let settled = if step.phase_blur > 0.0 { (3.0 * step.phase_blur).min(MEAN_RESAMPLING_BLUR) } else { 0.0 };
        self.drift.once.sampling_px = (settled * view.px_per_sample).into();
        self.drift.per_frame = Comparison { phase_blur: 0.0, ..step }.errors(1.0, view.px_per_sample);
    }

    /// How far its points have moved in the world since the last frame, at the most.
    pub fn motion(&self) -> f32 {
        let (Some(last), now) = (&self.last_seen, &self.sighting) else { return 0.0 };
        let before = if now.posed.is_some() { &last.points } else { &now.points };
        let moved = before.iter().zip(now.points.iter()).map(|(&old, &new)| {
            last.world_from_anchor.transform_point3(old).distance(now.world_from_anchor.transform_point3(new))
        });
        moved.filter(|moved| moved.is_finite()).fold(0.0, f32::max)
    }

    fn refuse_caching(&mut self) {
        (self.cacheable, self.reuse) = (false, None);
    }

    /// A level that would change nothing is not offered.
    fn coarsest(&self, sprite: &Sprite, traced: bool) -> Quality {
        let rungs = sprite.shape.geometry(false).rungs.len().max(sprite.shape.geometry(self.cacheable).rungs.len());
        let last_if = |matters: bool, levels: usize| if matters { levels as u8 - 1 } else { 0 };
        Quality::FULL
            .with(Dimension::Geometry, last_if(!traced, rungs))
            .with(Dimension::Resolution, last_if(self.cacheable, RESOLUTIONS.len()))
            .with(Dimension::Texture, last_if(sprite.shape.textured && !traced, LEVELS))
            .with(Dimension::Shading, last_if(self.gloss > 0.0, LEVELS))
    }
}

/// World units to a unit of the anchor's space, along the sides that the sprite has.
fn scale_of(sighting: &Sighting, sprite: &Sprite) -> f32 {
    let (sides, axes) = (sighting.hull(sprite).bounds.size(), sighting.world_from_anchor.matrix3);
    let scales = Vec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
    Some(scales.dot(sides) / sides.element_sum()).filter(|scale| scale.is_finite()).unwrap_or(1.0)
}

/// For splats: how much a lower density shows, from the direction of each light. Otherwise 1.
fn visibility_in_light(set: &SpriteSet, sprite: &Sprite, sighting: &Sighting) -> f32 {
    let Some(splatted) = &set.meshes[sprite.shape.geometry(false).pieces[0].mesh.0].splatted else { return 1.0 };
    let ((middle, radius), setting) = (sighting.ball(), &sighting.setting);
    let view_from_world = setting.view.camera.world_from_view.matrix3.transpose();
    // Ambient light shows it from every side.
    let ambient = std::f32::consts::PI * setting.ambient.sky.max_element() + 1e-6;
    let (shown, all) = setting.arriving(middle, radius).fold((ambient, ambient), |(shown, all), (towards, light)| {
        (shown + light.max_element() * splatted.table.visibility(view_from_world * towards), all + light.max_element())
    });
    Some(shown / all).filter(|share| share.is_finite()).unwrap_or(1.0)
}

fn share_of_lesser_lights(sighting: &Sighting) -> f32 {
    let (middle, radius) = sighting.ball();
    let mut strengths = sighting.setting.arriving(middle, radius).map(|(_, light)| light.max_element());
    let (key, lesser) = (strengths.next().unwrap_or(0.0), strengths.sum::<f32>());
    Some(lesser / (key + lesser + 4.0 * sighting.setting.ambient.sky.max_element()))
        .filter(|share| share.is_finite())
        .unwrap_or(0.0)
}
