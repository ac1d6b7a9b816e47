//! The state that lasts from frame to frame, and the step from a plan to commands.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{Mat4, UVec2};
use rayon::prelude::*;
use sprightly_authoring::{Backdrop, Pose};
use sprightly_regulator::{Action, Decision, Dimension, Errors, Plan, Quality, Reason, Screen, SpriteId};

use crate::cache::{ALIGNMENT, Cache, Image};
use crate::commands::{Commands, Shade, Shown, Stale};
use crate::fiducials::Comparison;
use crate::layout::{lay_out, trace_whole};
use crate::measure::{Measured, Memory, Tracking};
use crate::outline::Octagon;
use crate::quote::texel_of;
use crate::sighting::{Setting, Sighting};
use crate::sprites::SpriteSet;
use crate::view::{View, clip_from_screen};
use crate::visible::Visible;
use crate::warp;
use crate::work::{Term, Work};

/// The least that wgpu asks of a device.
const LARGEST_PAGE: u32 = 8192;
const SPARE_PAGES: usize = 2;
/// Frames for which a sprite that is drawn keeps its image.
const KEPT_WHILE_DRAWN: u64 = 30;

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
    actions: Vec<Action>,
    /// It was made of cached images, and had no error.
    is_exact: bool,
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
        let memory = Memory { cache: &self.cache, last_seen: &self.last_seen, frame: self.frame };
        let mut measured = Measured::new(&self.set, pose, view, tracking, memory);
        let is_exact =
            |visible: &Visible| visible.reuse.as_ref().is_some_and(|reuse| reuse.errors == Errors::default());
        measured.is_settled = self.last_picture.as_ref().is_some_and(|last| last.is_exact)
            && measured.visible.iter().all(is_exact)
            && self.is_unchanged(&measured, std::iter::repeat_n(Action::Warp, measured.count()));
        measured
    }

    /// Turns a plan into commands, and takes them as done. Where the cache has no room for a
    /// render, the plan is changed to draw that sprite.
    ///
    /// # Panics
    /// If the plan is for another number of sprites.
    pub fn schedule(&mut self, measured: &Measured, plan: &mut Plan) -> Commands {
        assert_eq!(plan.decisions.len(), measured.count(), "the plan is for another frame");
        let mut commands = self.blank(measured);
        commands.keeps_picture = plan.screen == Screen::Held
            || self.is_unchanged(measured, plan.decisions.iter().map(|decision| decision.action));
        self.fill_cache(measured, &mut plan.decisions, &mut commands);
        if plan.warm_up && self.cache.pages() > 0 {
            // Clearing a new page takes several frames' time, so spares are opened while there is no budget.
            (0..SPARE_PAGES).for_each(|_| _ = self.cache.grow());
        }
        let actions: Vec<_> = plan.decisions.iter().map(|decision| decision.action).collect();
        self.finish(measured, &actions, plan.screen, &mut commands);
        if plan.screen != Screen::Held {
            self.remember(measured, actions);
        }
        self.frame += 1;
        commands
    }

    /// The frame as a viewer would expect it: each sprite goes on as it was shown last, where it can.
    /// Call before [`schedule`](Self::schedule). `None` if the plan does just that, or is not for a full frame.
    pub fn unchanged(&self, measured: &Measured, plan: &Plan) -> Option<(Vec<Action>, Commands)> {
        let last = self.last_picture.as_ref().filter(|_| plan.screen == Screen::Full)?;
        let before: HashMap<_, _> = last.sprites.iter().zip(&last.actions).collect();
        let going_on = |(visible, decision): (&Visible, &Decision)| match (before.get(&visible.id), decision.action) {
            (Some(&&drawn @ (Action::Draw(_) | Action::Unpop { .. })), _) => drawn,
            (Some(&&draped @ Action::Drape(_)), _) if visible.reuse.is_some() => draped,
            (_, planned) if planned.reuses() => planned,
            _ if visible.reuse.is_some() => Action::Warp,
            (_, planned) => Action::Draw(planned.quality().unwrap_or(Quality::FULL)),
        };
        let actions: Vec<_> = measured.visible.iter().zip(&plan.decisions).map(going_on).collect();
        if actions.iter().eq(plan.decisions.iter().map(|decision| &decision.action)) {
            return None;
        }
        let mut commands = self.blank(measured);
        self.finish(measured, &actions, Screen::Full, &mut commands);
        Some((actions, commands))
    }

    fn blank(&self, measured: &Measured) -> Commands {
        Commands {
            renders: Vec::new(),
            steps: Vec::new(),
            trace: None,
            vertices: Vec::new(),
            viewport: measured.setting.view.size.as_uvec2(),
            keeps_picture: false,
            pages: 0,
            page_side: self.cache.page_side,
            shown: Vec::new(),
            cache_work: Work::default(),
            screen_work: Work::default(),
        }
    }

    /// Adds the screen pass, once the cache holds all that the actions need.
    fn finish(&self, measured: &Measured, actions: &[Action], screen: Screen, commands: &mut Commands) {
        let scale = if let Screen::Scaled(scale) = screen { scale as f32 } else { 1.0 };
        commands.viewport = (measured.setting.view.size * scale).as_uvec2().max(UVec2::ONE);
        commands.pages = self.cache.pages();
        let image = |(visible, action): (&Visible, &Action)| {
            self.cache.image(visible.id).filter(|_| action.reuses() || matches!(action, Action::Render(_)))
        };
        let images: Vec<_> = measured.visible.iter().zip(actions).map(image).collect();
        commands.shown =
            (0..actions.len()).map(|index| self.shown(measured, index, actions[index], images[index])).collect();
        if commands.keeps_picture {
            commands.screen_work[Term::Sprite] = measured.visible.len() as f64;
        } else {
            commands.screen_work = measured.overhead(screen);
            if self.set.is_traced() && images.iter().all(Option::is_none) {
                trace_whole(measured, actions, screen, scale, commands);
            } else {
                lay_out(measured, actions, &images, scale, commands);
            }
        }
    }

    /// Whether compositing would only make the last picture again.
    fn is_unchanged(&self, measured: &Measured, actions: impl Iterator<Item = Action> + Clone) -> bool {
        let Some(last) = &self.last_picture else { return false };
        let stands = |((visible, action), before): ((&Visible, Action), &Action)| {
            let Some(seen) = visible.last_seen.as_ref().filter(|seen| seen.is_in_place(&visible.sighting)) else {
                return false;
            };
            match (action, *before) {
                (Action::Warp, Action::Warp | Action::Render(_)) => true,
                // The picture may be better than was asked, but not worse.
                (Action::Drape(_), Action::Render(_)) => true,
                (Action::Drape(now), Action::Drape(then)) => now >= then,
                (Action::Draw(now), Action::Draw(then)) => {
                    now == then && seen.tint == visible.sighting.tint && last.setting == measured.setting
                }
                _ => false,
            }
        };
        // A policy with no layers does not know what has changed.
        (measured.count() == 0 || actions.clone().any(Action::reuses))
            && last.setting.view == measured.setting.view
            && last.backdrop == measured.backdrop
            && last.sprites.iter().eq(measured.visible.iter().map(|visible| &visible.id))
            && measured.visible.iter().zip(actions).zip(&last.actions).all(stands)
    }

    fn remember(&mut self, measured: &Measured, actions: Vec<Action>) {
        for id in self.last_picture.take().into_iter().flat_map(|picture| picture.sprites) {
            self.last_seen[id.0 as usize] = None;
        }
        for visible in &measured.visible {
            self.last_seen[visible.id.0 as usize] = Some(visible.sighting.clone());
        }
        let sprites = measured.visible.iter().map(|visible| visible.id).collect();
        let is_exact = |(index, action): (usize, &Action)| match *action {
            Action::Render(quality) => quality.supersampled() == Quality::FULL.supersampled(),
            _ if action.reuses() => measured.reuse_errors(index, *action) == Some(Errors::default()),
            _ => false,
        };
        let is_exact = actions.iter().enumerate().all(is_exact);
        self.last_picture = Some(Picture {
            frame: self.frame,
            setting: measured.setting.clone(),
            backdrop: measured.backdrop,
            sprites,
            actions,
            is_exact,
        });
    }

    fn fill_cache(&mut self, measured: &Measured, decisions: &mut [Decision], commands: &mut Commands) {
        let mut wanted = Vec::new();
        for (index, (visible, decision)) in measured.visible.iter().zip(&*decisions).enumerate() {
            match decision.action {
                Action::Warp | Action::Drape(_) => self.cache.touch(visible.id, self.frame),
                Action::Render(_) => self.cache.release(visible.id),
                // A few lean frames, in which drawing coarsely is all that fits, should not cost a good image.
                _ if visible.reuse.is_some()
                    && self
                        .cache
                        .image(visible.id)
                        .is_some_and(|image| self.frame < image.last_shown + KEPT_WHILE_DRAWN) => {}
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
            // Half of a supersampled image's rows and columns lie on the samples, so that it is exact when fresh.
            let shift = if quality.is_supersampled() { texel / 2.0 } else { 0.0 };
            let first = (((outline.top_left() - shift) / texel - 2.0) / ALIGNMENT as f32).floor() * ALIGNMENT as f32;
            let size = (((outline.bottom_right() - shift) / texel + 2.0).ceil() - first).as_uvec2();
            let Some(slot) = self.cache.allocate(size, self.frame) else {
                // The screen has no use for supersampling.
                let plain =
                    Dimension::ALL.iter().fold(Quality::FULL, |plain, &each| plain.with(each, quality.level(each)));
                decisions[index] = Decision::new(Action::Draw(plain), Reason::Uncacheable);
                continue;
            };
            let (visible, origin) = (&measured.visible[index], first * texel + shift);
            let degradation = measured.degradation(index, quality, texel);
            let (sighting, outline) = (visible.sighting.clone(), outline.grown(texel));
            self.cache.insert(
                visible.id,
                Image {
                    slot,
                    origin,
                    texel,
                    outline,
                    sighting,
                    geometry: quality.level(Dimension::Geometry),
                    degradation,
                    made: self.frame,
                    last_shown: self.frame,
                },
            );
            commands.renders.push((slot, Shade::new(index, quality, clip_from_screen(origin, size.as_vec2() * texel))));
            commands.cache_work += measured.shading_work(index, quality, true, 1.0);
        }
        commands.renders.sort_by_key(|(slot, _)| slot.page);
    }

    fn shown(&self, measured: &Measured, index: usize, action: Action, image: Option<&Image>) -> Shown {
        let (visible, view) = (&measured.visible[index], &measured.setting.view);
        let mut corners = image.map_or(&visible.sighting.outline, |image| &image.outline).corners();
        let (mut age, mut worst, mut stale) = (0, 0.0, None);
        if let (true, Some(image), Some(reuse)) = (action.reuses(), image, &visible.reuse) {
            let Comparison { now_from_then, relief, shown_share, .. } = reuse.comparison;
            corners = corners.map(|corner| warp::transform(&now_from_then, corner).unwrap_or(corner));
            (age, worst) = (reuse.age, reuse.comparison.worst);
            stale = Some(Stale { sighting: image.sighting.clone(), now_from_then, relief, shown_share });
        } else if action == Action::Hold {
            age = self.last_picture.as_ref().map_or(0, |picture| (self.frame - picture.frame) as u32);
            // A sprite that the held frame lacks is wrong by its whole size.
            worst = measured.held(index).map_or(visible.on_screen.sqrt(), |held| held.worst);
            stale = visible.last_seen.clone().map(Stale::in_place);
        } else if let Action::Modulate(modulation) = action
            && measured.foveal_share(Some(index), modulation) < 1.0
        {
            // Its oldest block, as if it had always moved as it does now.
            age = u32::from(modulation.period.saturating_sub(1));
            worst = measured.held(index).map_or(0.0, |held| held.worst * age as f32);
        }
        Shown {
            id: visible.id,
            age,
            error_px: worst * view.px_per_sample,
            outline: corners.map(|corner| view.to_picture(corner)),
            stale,
        }
    }
}

/// The outline of the very vertices that will be rendered, which is tighter than the hull's.
fn tight_outline(measured: &Measured, index: usize, quality: Quality) -> Octagon {
    let sighting = &measured.visible[index].sighting;
    if sighting.reaches_behind {
        return sighting.outline;
    }
    let geometry = &measured.sprite(index).shape.geometry;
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
