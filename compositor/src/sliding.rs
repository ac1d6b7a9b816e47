//! Measuring a sprite from its last frame, at a fraction of the cost.
//!
//! Where nothing has changed that is exact. In a crowd it also serves a small sprite that has only slid over the
//! screen: its warp and its outline are shifted, and its errors grow at the rate that they have had.

use std::sync::Arc;

use glam::{Affine3A, Mat3, Mat4, Vec2, Vec3, Vec4};
use sprightly_authoring::Pose;
use sprightly_regulator::SpriteId;

use crate::cache::Image;
use crate::fiducials::{self, Comparison};
use crate::lanes::{FourPlaces, FourPoints, Projector};
use crate::measure::Tracking;
use crate::past::Before;
use crate::reuse::Reuse;
use crate::sighting::{Setting, Sighting, tint_of};
use crate::sprites::{Sprite, SpriteSet};
use crate::visible::Visible;
use crate::warp;

/// A sprite is measured in full before its box has strayed this far from a pure shift, and once in this many frames.
const MOST_STRAY_SAMPLES: f32 = 0.125;
const TURN_FRAMES: u64 = 16;
/// Four points stand for a box only if it is no deeper than this share of its distance.
const MOST_DEPTH: f32 = 0.125;
/// A sprite that comes nearer than this to an edge of the screen may be cut by it.
const EDGE_SAMPLES: f32 = 2.0;

/// A frame that follows one with the same lights and the same tracking.
#[derive(Clone, Copy)]
pub(crate) struct Sequel<'a> {
    pub set: &'a SpriteSet,
    pub pose: &'a Pose,
    pub tracking: Tracking,
    pub frame: u64,
    pub is_view_still: bool,
}

/// How a sprite's box has moved over the screen in one frame.
struct Slide {
    shift: Vec2,
    /// The most by which a point of it has moved otherwise.
    stray: f32,
}

impl Slide {
    fn between(last: &Mat4, now: &Mat4, middle: Vec3, half: Vec3) -> Option<Self> {
        let probes =
            FourPoints::new(&[middle, middle + half * Vec3::X, middle + half * Vec3::Y, middle + half * Vec3::Z]);
        let moves = Projector::new(now).project(&probes)? - Projector::new(last).place(&probes);
        let FourPlaces { x, y } = moves - FourPlaces::splat(moves.lane(0));
        let stray = Vec2::new(x.abs().element_sum(), y.abs().element_sum()).length() * (1.0 + 2.0 * MOST_DEPTH);
        Some(Self { shift: moves.lane(0), stray })
    }
}

impl Sequel<'_> {
    /// `None` if the sprite has to be measured in full.
    #[inline]
    pub fn follow(
        &self,
        id: SpriteId,
        before: Before,
        image: Option<&Image>,
        setting: &Arc<Setting>,
    ) -> Option<Visible> {
        let (sprite, (_, trail)) = (self.set.sprite(id), before.visible?);
        let (last, stood) = (&trail.sighting, trail.since?.is_in_place);
        let is_tracked = self.tracking != Tracking::Off && sprite.cacheable;
        let reused = match (image.filter(|_| is_tracked), trail.reuse) {
            (None, _) => None,
            (Some(image), Some(reuse)) if image.made + u64::from(reuse.age) + 1 == self.frame => Some((image, reuse)),
            _ => return None,
        };
        let world_from_anchor = self.pose.world_from(sprite.anchor);
        let stands = self.is_view_still && world_from_anchor == last.world_from_anchor;
        if stands != stood || last.posed.is_some() || tint_of(self.set, sprite, self.pose) != last.tint {
            return None;
        }
        let (sighting, slide) = if stands {
            (
                Sighting { setting: setting.clone(), posed: None, points: last.points.clone(), ..*last },
                Slide { shift: Vec2::ZERO, stray: 0.0 },
            )
        } else {
            let has_turn = (self.frame + u64::from(id.0)).is_multiple_of(TURN_FRAMES);
            (self.set.is_crowd() && !has_turn).then_some(())?;
            slid(sprite, last, world_from_anchor, setting, MOST_STRAY_SAMPLES - trail.stray)?
        };
        // What has come to rest is measured again before it is taken as exact.
        (!stands || trail.stray == 0.0).then_some(())?;

        let on_screen = sighting.outline.area_on_screen(setting.view.size);
        let mut visible = Visible::looking(id, sighting, on_screen, trail.appearance, before);
        visible.stray = trail.stray + slide.stray;
        if is_tracked {
            visible.allow_caching(sprite, fiducials::blur_of_sliding(FourPlaces::splat(slide.shift)), false);
        }
        if let Some((image, mut reuse)) = reused {
            if !stands {
                reuse.comparison.slide(&slide, reuse.age, image)?;
                reuse.errors = image.degradation + reuse.comparison.errors(image.texel, setting.view.px_per_sample);
            }
            visible.reuse = Some(Reuse { age: reuse.age + 1, ..reuse });
        }
        Some(visible)
    }
}

/// The last sighting, shifted. `None` if that would stray by more than `leeway`.
#[inline]
fn slid(
    sprite: &Sprite,
    last: &Sighting,
    world_from_anchor: Affine3A,
    setting: &Arc<Setting>,
    leeway: f32,
) -> Option<(Sighting, Slide)> {
    let (view, bounds) = (&setting.view, sprite.shape.hull.bounds);
    let screen_from_anchor = view.screen_from_world * Mat4::from(world_from_anchor);
    let slide = Slide::between(&last.screen_from_anchor, &screen_from_anchor, bounds.center(), bounds.size() / 2.0)?;
    let outline = last.outline.shifted(slide.shift).grown(slide.stray);
    let distance =
        |view: &crate::view::View, world_from| view.distance_from(world_from).dot(bounds.center().extend(1.0));
    let receded = distance(view, &world_from_anchor) - distance(&last.setting.view, &last.world_from_anchor);
    let (nearest, farthest) = (last.nearest + receded, last.farthest + receded);
    let is_small = view.eye.w == 0.0 || farthest - nearest <= MOST_DEPTH * nearest;
    let is_whole = outline.union(last.outline).grown(EDGE_SAMPLES).is_within(view.size)
        && !last.reaches_behind
        && nearest > view.camera.near;
    (slide.stray <= leeway && is_small && is_whole && !last.is_draped(sprite)).then_some(())?;
    let (setting, points) = (setting.clone(), last.points.clone());
    let sighting = Sighting {
        setting,
        world_from_anchor,
        screen_from_anchor,
        posed: None,
        points,
        outline,
        nearest,
        farthest,
        ..*last
    };
    Some((sighting, slide))
}

impl Comparison {
    /// Takes it one frame further, from an image of this age.
    fn slide(&mut self, slide: &Slide, age: u32, image: &Image) -> Option<()> {
        // An image that was cut may come to show its edge.
        self.edge_slack.is_infinite().then_some(())?;
        self.now_from_then = Mat3::from_translation(slide.shift) * self.now_from_then;
        self.worst += slide.stray;
        let growth = (age + 1) as f32 / age.max(1) as f32;
        for error in [&mut self.typical, &mut self.stretch_blur, &mut self.photometric, &mut self.visibility] {
            *error *= growth;
        }
        let (middle, arm) = (image.outline.center(), image.outline.size() / 3.0);
        let then = FourPlaces {
            x: middle.x + arm.x * Vec4::new(-1.0, 1.0, 0.0, 0.0),
            y: middle.y + arm.y * Vec4::new(0.0, 0.0, -1.0, 1.0),
        };
        self.phase_blur = fiducials::mean_phase_blur(warp::transform_four(&self.now_from_then, then)? - then);
        Some(())
    }
}
