//! The state that lasts from frame to frame, and the step from a plan to commands.

use std::sync::Arc;

use glam::{Mat3, Mat4, UVec2, Vec2};
use rayon::prelude::*;
use sprightly_authoring::{Backdrop, Pose};
use sprightly_regulator::{Action, Decision, Dimension, Plan, Quality, Reason, Screen, SpriteId};

use crate::cache::{ALIGNMENT, Cache, Image};
use crate::commands::{Commands, Shade, Shown, Step};
use crate::measure::{Measured, Memory, Tracking};
use crate::occlusion::{self, Body, Depth, Role};
use crate::outline::{Octagon, area_on_screen};
use crate::quote::texel_of;
use crate::sighting::{Setting, Sighting};
use crate::sprites::SpriteSet;
use crate::view::{View, clip_from_screen};
use crate::warp;
use crate::work::{Term, Work};

/// The least that wgpu asks of a device.
const LARGEST_PAGE: u32 = 8192;

/// Tracks a scene's sprites and their cached images. It needs no GPU.
pub struct Compositor {
    set: Arc<SpriteSet>,
    size: UVec2,
    cache: Cache,
    last_seen: Vec<Option<Arc<Sighting>>>,
    last_picture: Option<Picture>,
    frame: u64,
}

/// What the last drawn frame was made of.
struct Picture {
    frame: u64,
    setting: Arc<Setting>,
    backdrop: Backdrop,
    sprites: Vec<SpriteId>,
}

pub(crate) fn samples_per_px(set: &SpriteSet) -> u32 {
    if set.scene().antialias { 2 } else { 1 }
}

impl Compositor {
    /// A compositor with an empty cache, for frames of this size in pixels.
    pub fn new(set: Arc<SpriteSet>, size: UVec2) -> Self {
        let cache = Cache::new(set.sprites.len(), size * samples_per_px(&set), set.scene().cache_bytes, LARGEST_PAGE);
        Self { last_seen: vec![None; set.sprites.len()], last_picture: None, frame: 0, set, size, cache }
    }

    /// The memory that the cache's pages take.
    pub fn cache_bytes(&self) -> u64 {
        self.cache.bytes()
    }

    /// Finds the visible sprites and how their images would fare.
    pub fn measure(&self, pose: &Pose, tracking: Tracking) -> Measured {
        let view = View::new(pose.camera, self.size, samples_per_px(&self.set));
        Measured::new(
            &self.set,
            pose,
            view,
            tracking,
            Memory { cache: &self.cache, last_seen: &self.last_seen, frame: self.frame },
        )
    }

    /// Turns a plan into commands, and takes them as done. Where the cache has no room for a
    /// render, the plan is changed to draw that sprite.
    pub fn schedule(&mut self, measured: &Measured, plan: &mut Plan) -> Commands {
        let view = &measured.setting.view;
        let scale = if let Screen::Scaled(scale) = plan.screen { scale as f32 } else { 1.0 };
        let mut commands = Commands {
            renders: Vec::new(),
            steps: Vec::new(),
            vertices: Vec::new(),
            viewport: (view.size * scale).as_uvec2().max(UVec2::ONE),
            keeps_picture: plan.screen == Screen::Held || self.is_unchanged(measured, plan),
            pages: 0,
            page_side: self.cache.page_side,
            shown: Vec::new(),
            cache_work: Work::default(),
            screen_work: Work::default(),
        };
        self.fill_cache(measured, &mut plan.decisions, &mut commands);
        commands.pages = self.cache.pages();
        commands.shown = plan
            .decisions
            .iter()
            .enumerate()
            .map(|(index, decision)| self.shown(measured, index, decision.action))
            .collect();
        if commands.keeps_picture {
            commands.screen_work[Term::Sprite] = measured.visible.len() as f64;
        } else {
            commands.screen_work = measured.overhead(plan.screen);
            self.lay_out(measured, &plan.decisions, scale, &mut commands);
        }
        if plan.screen != Screen::Held {
            self.remember(measured);
        }
        self.frame += 1;
        commands
    }

    /// Whether compositing would only make the last picture again.
    fn is_unchanged(&self, measured: &Measured, plan: &Plan) -> bool {
        let Some(last) = &self.last_picture else { return false };
        let stands = |(visible, decision): (&crate::measure::Visible, &Decision)| {
            decision.action == Action::Warp
                && visible.last_seen.as_ref().is_some_and(|last| last.is_in_place(&visible.sighting))
        };
        last.setting.view == measured.setting.view
            && last.backdrop == measured.backdrop
            && last.sprites.iter().eq(measured.visible.iter().map(|visible| &visible.id))
            && measured.visible.iter().zip(&plan.decisions).all(stands)
    }

    fn remember(&mut self, measured: &Measured) {
        for id in self.last_picture.take().into_iter().flat_map(|picture| picture.sprites) {
            self.last_seen[id.0 as usize] = None;
        }
        for visible in &measured.visible {
            self.last_seen[visible.id.0 as usize] = Some(visible.sighting.clone());
        }
        let sprites = measured.visible.iter().map(|visible| visible.id).collect();
        self.last_picture = Some(Picture {
            frame: self.frame,
            setting: measured.setting.clone(),
            backdrop: measured.backdrop,
            sprites,
        });
    }

    fn fill_cache(&mut self, measured: &Measured, decisions: &mut [Decision], commands: &mut Commands) {
        let mut wanted = Vec::new();
        for (index, (visible, decision)) in measured.visible.iter().zip(&*decisions).enumerate() {
            match decision.action {
                Action::Warp => self.cache.touch(visible.id, self.frame),
                _ => self.cache.release(visible.id),
            }
            if let Action::Render(quality) = decision.action {
                wanted.push((index, quality));
            }
        }
        let outlined = |&(index, quality): &(usize, Quality)| (index, quality, tight_outline(measured, index, quality));
        let mut wanted: Vec<_> = wanted.par_iter().with_min_len(16).map(outlined).collect();
        // Shelves pack best from the tallest down.
        wanted.sort_by(|a, b| b.2.size().y.total_cmp(&a.2.size().y));

        for (index, quality, outline) in wanted {
            // The filter reaches a texel past the geometry, and must find this slot's own empty texels there.
            let texel = texel_of(quality);
            let first = ((outline.top_left() / texel - 2.0) / ALIGNMENT as f32).floor() * ALIGNMENT as f32;
            let size = ((outline.bottom_right() / texel + 2.0).ceil() - first).as_uvec2();
            let Some(slot) = self.cache.allocate(size, self.frame) else {
                decisions[index] = Decision { action: Action::Draw(quality), reason: Reason::Uncacheable };
                continue;
            };
            let (visible, origin) = (&measured.visible[index], first * texel);
            let degradation = measured.degradation(index, quality, true, texel);
            let (sighting, outline) = (visible.sighting.clone(), outline.grown(texel));
            self.cache.insert(
                visible.id,
                Image { slot, origin, texel, outline, sighting, degradation, made: self.frame, last_shown: self.frame },
            );
            commands.renders.push((
                slot,
                Shade { index, quality, clip_from_screen: clip_from_screen(origin, size.as_vec2() * texel) },
            ));
            commands.cache_work += measured.shading_work(index, quality, true, 1.0);
        }
        commands.renders.sort_by_key(|(slot, _)| slot.page);
    }

    fn shown(&self, measured: &Measured, index: usize, action: Action) -> Shown {
        let (visible, view) = (&measured.visible[index], &measured.setting.view);
        let image = self.cache.image(visible.id);
        let mut corners = image.map_or(&visible.sighting.outline, |image| &image.outline).corners();
        let (mut age, mut worst, mut stale) = (0, 0.0, None);
        if let (Action::Warp, Some(image), Some(reuse)) = (action, image, &visible.reuse) {
            let warp = reuse.comparison.now_from_then;
            corners = corners.map(|corner| warp::transform(&warp, corner).unwrap_or(corner));
            (age, worst, stale) = (reuse.age, reuse.comparison.worst, Some((image.sighting.clone(), warp)));
        } else if action == Action::Hold {
            age = self.last_picture.as_ref().map_or(0, |picture| (self.frame - picture.frame) as u32);
            // A sprite that the held frame lacks is wrong by its whole size.
            worst = measured.held(index).map_or(visible.on_screen.sqrt(), |held| held.worst);
            stale = visible.last_seen.clone().map(|last| (last, Mat3::IDENTITY));
        }
        Shown {
            id: visible.id,
            age,
            error_px: worst * view.px_per_sample,
            outline: corners.map(|corner| view.to_picture(corner)),
            stale,
        }
    }

    /// Orders the screen pass: all that writes depth, the sky, blended sprites, and glass.
    fn lay_out(&self, measured: &Measured, decisions: &[Decision], scale: f32, commands: &mut Commands) {
        let view = &measured.setting.view;
        let all = 0..decisions.len();
        let image = |index: usize| self.cache.image(measured.visible[index].id);
        let role = |index| match (measured.sprite(index).shape.transparent, image(index)) {
            (true, _) => Role::Transparent,
            (false, Some(_)) => Role::Cached,
            (false, None) => Role::Drawn,
        };
        let roles: Vec<_> = all.clone().map(role).collect();
        let order = if all.clone().any(|index| image(index).is_some()) {
            // A warped image may stray from its hull, and must be sorted where it really lies.
            let body = |index: usize| {
                let shown = Octagon::of(commands.shown[index].outline.map(|corner| corner.0 / view.px_per_sample));
                let mut body: Body = measured.body(index);
                body.outline = shown.grown(0.5);
                body
            };
            occlusion::order(&all.clone().map(body).collect::<Vec<_>>(), &roles, view.eye)
        } else {
            occlusion::Order { depths: vec![Depth::Written; roles.len()], blended: Vec::new() }
        };

        let show = |commands: &mut Commands, index: usize| {
            let visible = &measured.visible[index];
            if let Some(image) = image(index) {
                let warp = commands.shown[index].stale.as_ref().map_or(Mat3::IDENTITY, |stale| stale.1);
                commands.composite(image, &visible.sighting, &warp, order.depths[index]);
                let corners = commands.shown[index].outline.map(|corner| corner.0 / view.px_per_sample);
                commands.screen_work[Term::CompositedPixel] += f64::from(area_on_screen(corners, view.size));
            } else {
                let quality = decisions[index].action.quality().unwrap_or(Quality::FULL);
                commands.steps.push(Step::Draw(Shade {
                    index,
                    quality,
                    clip_from_screen: clip_from_screen(Vec2::ZERO, view.size),
                }));
                commands.screen_work += measured.shading_work(index, quality, false, scale);
            }
        };
        // Depth from sprites spares a drawn floor the shading of all that they hide.
        let mut solid: Vec<_> = all
            .clone()
            .filter(|&index| roles[index] == Role::Cached && order.depths[index] == Depth::Written)
            .collect();
        solid.sort_by_key(|&index| image(index).map(|image| image.slot.page));
        solid
            .into_iter()
            .chain(all.clone().filter(|&index| roles[index] == Role::Drawn))
            .for_each(|index| show(commands, index));
        if measured.has_sky() {
            commands.steps.push(Step::Sky);
        }
        order.blended.iter().for_each(|&index| show(commands, index));
        let mut glass: Vec<_> = all.filter(|&index| roles[index] == Role::Transparent).collect();
        let middle =
            |index: usize| measured.visible[index].sighting.nearest + measured.visible[index].sighting.farthest;
        glass.sort_by(|&a, &b| middle(b).total_cmp(&middle(a)));
        glass.into_iter().for_each(|index| show(commands, index));
    }
}

/// The outline of the very vertices that will be rendered, which is tighter than the hull's.
fn tight_outline(measured: &Measured, index: usize, quality: Quality) -> Octagon {
    let sighting = &measured.visible[index].sighting;
    if sighting.reaches_behind {
        return sighting.outline;
    }
    let geometry = measured.sprite(index).shape.geometry(true);
    let levels = &geometry.rung(quality.level(Dimension::Geometry)).levels;
    let of_piece = |(place, (piece, &level)): (usize, (&crate::sprites::Piece, &u8))| {
        let chain = &measured.set.meshes[piece.mesh.0];
        let vertices = sighting.posed.as_ref().map_or(&chain.mesh.vertices, |posed| &posed.vertices[place]);
        let screen_from_mesh = sighting.screen_from_anchor * Mat4::from(piece.anchor_from_mesh);
        Octagon::of(
            vertices[..chain.levels[usize::from(level)].vertices]
                .iter()
                .map(|vertex| screen_from_mesh.project_point3(vertex.position).truncate()),
        )
    };
    let tight = geometry.pieces.iter().zip(levels).enumerate().map(of_piece).fold(Octagon::EMPTY, Octagon::union);
    Some(tight.intersection(sighting.outline)).filter(|tight| !tight.is_empty()).unwrap_or(sighting.outline)
}
