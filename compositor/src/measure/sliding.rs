//! Measuring a sprite from its last frame, at a fraction of the cost.
//!
//! Where nothing has changed that is exact. In a crowd it also serves a small sprite that has only slid over the
//! screen: its warp and its outline are shifted, and its errors grow at the rate that they have had.

use std::sync::Arc;

use glam::{Affine3A, Mat3, Mat4, Vec2, Vec3, Vec4};
use sprightly_authoring::Pose;
use sprightly_regulator::SpriteId;

use crate::cache::Image;
use crate::cache::projection::{Projected, Setting, color_at};
use crate::math::lanes::FourPlaces;
use crate::math::warp;
use crate::measure::Tracking;
use crate::measure::fiducials::{self, Comparison};
use crate::measure::history::Before;
use crate::measure::visible::Visible;
use crate::sprites::{Sprite, SpriteSet};

/// A sprite is measured in full before its box has strayed this far from a pure shift, and once in this many frames.
const MOST_STRAY_SAMPLES: f32 = 0.125;
const TURN_FRAMES: u64 = 32;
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
        // The middle of the box and those of three of its faces.
        let probes = |screen_from_local: &Mat4| {
            let (at, Mat4 { x_axis, y_axis, z_axis, .. }) =
                (*screen_from_local * middle.extend(1.0), *screen_from_local);
            let rows =
                Mat4::from_cols(at, at + x_axis * half.x, at + y_axis * half.y, at + z_axis * half.z).transpose();
            let places = FourPlaces { x: rows.x_axis / rows.w_axis, y: rows.y_axis / rows.w_axis };
            rows.w_axis.cmpgt(Vec4::ZERO).all().then_some(places)
        };
        let moves = probes(now)? - probes(last)?;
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
        let (sprite, (_, earlier)) = (self.set.sprite(id), before.visible?);
        let (last, stood) = (&earlier.projected, earlier.since?.is_in_place);
        let is_tracked = self.tracking != Tracking::Off && sprite.cacheable;
        let reused = match (image.filter(|_| is_tracked), earlier.reuse) {
            (None, _) => None,
            (Some(image), Some(reuse)) if image.made + u64::from(reuse.age) + 1 == self.frame => Some((image, reuse)),
            _ => return None,
        };
        let world_from_anchor = self.pose.world_from(sprite.anchor);
        let stands = self.is_view_still && world_from_anchor == last.world_from_anchor;
        let is_recolored = sprite.shape.recolors && color_at(self.set, sprite, self.pose.time) != last.tint;
        if stands != stood || earlier.is_scenery || last.posed.is_some() || is_recolored {
            return None;
        }
        let (projected, slide) = if stands {
            (
                Projected { setting: setting.clone(), posed: None, points: last.points.clone(), ..*last },
                Slide { shift: Vec2::ZERO, stray: 0.0 },
            )
        } else {
            let has_turn = (self.frame + u64::from(id.0)).is_multiple_of(TURN_FRAMES);
            // It may be moving into a beam.
            let is_relit = world_from_anchor != last.world_from_anchor
                && setting.lights.iter().any(|light| light.position.is_some());
            (self.set.is_measured_roughly() && !has_turn && !is_relit).then_some(())?;
            slid(sprite, last, world_from_anchor, setting, MOST_STRAY_SAMPLES - earlier.stray)?
        };
        // What has come to rest is measured again before it is taken as exact.
        (!stands || earlier.stray == 0.0).then_some(())?;

        let on_screen = if stands { earlier.on_screen } else { projected.outline.area() };
        let mut visible = Visible::looking(id, projected, on_screen, earlier.appearance, before);
        visible.stray = earlier.stray + slide.stray;
        if is_tracked {
            visible.allow_caching(sprite, fiducials::blur_of_sliding(FourPlaces::splat(slide.shift)), false);
        }
        if let Some((image, mut reuse)) = reused {
            if !stands {
                reuse.comparison.slide(&slide, reuse.age, image)?;
            }
            reuse.age += 1;
            visible.reuse = Some(reuse);
        }
        Some(visible)
    }
}

/// The last projection, shifted. `None` if that would stray by more than `leeway`.
#[inline]
fn slid(
    sprite: &Sprite,
    last: &Projected,
    world_from_anchor: Affine3A,
    setting: &Arc<Setting>,
    leeway: f32,
) -> Option<(Projected, Slide)> {
    let (view, bounds) = (&setting.view, sprite.shape.hull.bounds);
    let screen_from_anchor = view.screen_from_world * Mat4::from(world_from_anchor);
    let slide = Slide::between(&last.screen_from_anchor, &screen_from_anchor, bounds.center(), bounds.size() / 2.0)?;
    let outline = last.outline.shifted(slide.shift).grown(slide.stray);
    let receded = view.distance_to(world_from_anchor.transform_point3(bounds.center()))
        - last.setting.view.distance_to(last.world_from_anchor.transform_point3(bounds.center()));
    let (nearest, farthest) = (last.nearest + receded, last.farthest + receded);
    let is_small = view.eye.w == 0.0 || farthest - nearest <= MOST_DEPTH * nearest;
    let is_whole = outline.union(last.outline).grown(EDGE_SAMPLES).is_within(view.size)
        && !last.reaches_behind
        && nearest > view.camera.near;
    (slide.stray <= leeway && is_small && is_whole).then_some(())?;
    let (setting, points) = (setting.clone(), last.points.clone());
    let projected = Projected {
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
    Some((projected, slide))
}

impl Comparison {
    /// Takes it one frame further, from an image of this age.
    fn slide(&mut self, slide: &Slide, age: u32, image: &Image) -> Option<()> {
        // An image that was cut may come to show its edge.
        self.edge_slack.is_infinite().then_some(())?;
        self.now_from_then = Mat3::from_translation(slide.shift) * self.now_from_then;
        self.worst += slide.stray;
        let growth = (age + 1) as f32 / age.max(1) as f32;
        for error in [&mut self.typical, &mut self.stretch_blur, &mut self.visibility] {
            *error *= growth;
        }
        // Under steady lights that changes by no more than the sprite turns. The rest of it came in a step.
        let turn = slide.stray / (image.outline.size().min_element() / 2.0);
        self.photometric = (self.photometric * growth).min(self.photometric + turn);
        let (middle, arm) = (image.outline.center(), image.outline.size() / 3.0);
        let then = FourPlaces {
            x: middle.x + arm.x * Vec4::new(-1.0, 1.0, 0.0, 0.0),
            y: middle.y + arm.y * Vec4::new(0.0, 0.0, -1.0, 1.0),
        };
        self.phase_blur = fiducials::mean_phase_blur(warp::transform_four(&self.now_from_then, then)? - then);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec2;
    use sprightly_authoring::Scene;
    use sprightly_regulator::{PolicyKind, Regulator, Settings};

    use super::*;
    use crate::{Compositor, Measured, Profile, WarpKind};

    const WALL: &str = "shape: {rock: {detail: 3}}, scale: 0.7, grid: {count: [25, 17, 1], spacing: 1}";
    const DOLLY: &str = "camera: {position: {keys: [{time: 0, value: [0, 0, 24]}, {time: 1, value: [2, 0, 23]}]}}";

    /// Frames in which each sprite keeps its first image, each with the frame that made those.
    fn play(yaml: &str, frames: u16, mut check: impl FnMut(&Measured, &Measured)) {
        let scene = Arc::new(Scene::from_yaml("wall", yaml).unwrap());
        let mut compositor = Compositor::new(Arc::new(SpriteSet::new(scene.clone())), UVec2::new(640, 360));
        let mut settings = Settings::default();
        settings.threshold_px = 1e3;
        let (mut regulator, mut first) = (Regulator::new(PolicyKind::named("threshold").unwrap(), settings), None);
        for frame in 0..frames {
            let measured = compositor.measure(&scene.pose(f32::from(frame) / 60.0), Tracking::On(WarpKind::Affine));
            let priced = measured.price(Profile::default());
            let attended = regulator.attend(priced.sprites(), &[]);
            compositor.schedule(&measured, &mut regulator.plan(&attended, &priced, 1.0));
            match &first {
                Some(first) => check(first, &measured),
                None => first = Some(measured),
            }
        }
    }

    fn share_slid(measured: &Measured) -> f32 {
        measured.visible.iter().filter(|visible| visible.stray > 0.0).count() as f32 / measured.count() as f32
    }

    #[test]
    fn a_crowd_mostly_slides_within_its_outlines_and_with_no_more_error_than_it_reports() {
        let mut shares = Vec::new();
        play(&format!("{DOLLY}\nnodes: [{{{WALL}}}]"), 30, |first, now| {
            shares.push(share_slid(now));
            let pose = now.set.scene().pose(now.time);
            for (entry, then) in now.visible.iter().zip(first.visible.iter()).filter(|(entry, _)| entry.stray > 0.0) {
                let (sprite, slid) = (now.set.sprite(entry.id), entry.reuse.unwrap().comparison);
                let exact = Projected::new(&now.set, sprite, &pose, &now.setting, None, now.culling.window).unwrap();
                let within = |inner: &Projected, outer: &Projected, by| {
                    outer.outline.grown(by).union(inner.outline) == outer.outline.grown(by)
                };
                assert!(
                    within(&exact, &entry.projected, 1e-3)
                        && within(&entry.projected, &exact, 2.0 * MOST_STRAY_SAMPLES)
                );
                assert!((entry.projected.nearest / exact.nearest - 1.0).abs() < 1e-3);

                let mut pairs = fiducials::Pairs::new();
                fiducials::find_pairs(&then.projected, &exact, true, &mut pairs).unwrap();
                for (before, after, _) in warp::singly(&pairs) {
                    assert!(warp::transform(&slid.now_from_then, before).unwrap().distance(after) < slid.worst + 1e-3);
                }
                let (gloss, kind) = (entry.appearance.gloss, Some(WarpKind::Affine));
                let full =
                    Comparison::new(sprite, gloss, &then.projected, &then.projected.outline, &exact, kind).unwrap();
                let misses = [slid.typical - full.typical, slid.phase_blur - full.phase_blur].map(f32::abs);
                // Blur runs from 0 to 0.75, and is taken at other points.
                assert!(misses[0] < 0.01 && misses[1] < 0.15, "{misses:?}");
                assert!((slid.photometric / full.photometric - 1.0).abs() < 0.05);
            }
        });
        assert!(shares[0] == 0.0 && shares.iter().sum::<f32>() > 0.6 * shares.len() as f32, "{shares:?}");
    }

    #[test]
    fn a_change_of_light_or_colour_is_seen_in_its_first_frame_whether_sprites_stand_or_slide() {
        let step = "{interpolation: step, keys: [{time: 0, value: '#ffffff'}, {time: 0.09, value: '#404040'}]}";
        let lights = format!("lights: [{{directional: {{direction: [0, 0, -1], color: {step}}}}}]");
        for camera in [DOLLY, "camera: {position: [0, 0, 24]}"] {
            for rest in
                [format!("{lights}\nnodes: [{{{WALL}}}]"), format!("nodes: [{{{WALL}, material: {{color: {step}}}}}]")]
            {
                let mut first_seen = None;
                play(&format!("{camera}\n{rest}"), 14, |_, now| {
                    let change = now.visible[now.count() / 2].reuse.unwrap().errors().photometric;
                    assert!(
                        now.time < 0.09 || change < 1.1 * *first_seen.get_or_insert(change),
                        "a step must not go on growing"
                    );
                    let is_seen = |entry: &Visible| entry.reuse.unwrap().errors().photometric > 0.05;
                    assert!(
                        now.visible.iter().all(|entry| is_seen(entry) == (now.time > 0.09)),
                        "{camera} {rest} {}",
                        now.time
                    );
                });
            }
        }
    }

    #[test]
    fn a_small_scene_a_spinning_crowd_and_one_that_passes_a_lamp_are_measured_in_full() {
        let passing = "position: {keys: [{time: 0, value: [0, 0, 0]}, {time: 1, value: [1, 0, 0]}]}";
        let lamp = "lights: [{point: {position: [0, 0, 2]}}]";
        play(&format!("{DOLLY}\n{lamp}\nnodes: [{{{WALL}, {passing}}}]"), 5, |_, now| assert_eq!(share_slid(now), 0.0));
        for nodes in
            ["shape: sphere, grid: {count: [9, 9, 1], spacing: 1}".into(), format!("{WALL}, spin: [0, 120, 0]")]
        {
            play(&format!("{DOLLY}\nnodes: [{{{nodes}}}]"), 5, |_, now| assert_eq!(share_slid(now), 0.0));
        }
    }
}
