//! The state that lasts from frame to frame, and the step from a plan to commands.

use std::collections::HashMap;
use std::sync::Arc;

use glam::UVec2;
use sprightly_authoring::{Backdrop, Pose};
use sprightly_regulator::{Action, Decision, Errors, Plan, Quality, Screen, SpriteId};

use super::shown::shown;
use crate::cache::projection::Setting;
use crate::cache::{Cache, LARGEST_TEXTURE};
use crate::math::view::View;
use crate::measure::history::{Habits, History};
use crate::measure::sky::SkyMemory;
use crate::measure::visible::Visible;
use crate::measure::{Culling, Memory, Tracking};
use crate::price::overhead;
use crate::price::quote;
use crate::schedule::atlas_update::AtlasUpdate;
use crate::schedule::layout::{lay_out, trace_whole};
use crate::sprites::SpriteSet;
use crate::techniques::Measured;
use crate::techniques::commands::{Commands, Shown};
use crate::techniques::layer::Layer;
use crate::techniques::shadows::{LeftOut, ShadeLayer, ShadowCache};
use crate::techniques::static_layer;
use crate::techniques::static_layer::{Standing, StaticLayer};
use crate::techniques::time_slicing::Unfinished;
use crate::techniques::whole_frame;
use crate::techniques::whole_frame::Trail;
use crate::techniques::whole_frame::key_shade::KeyShade;
use crate::techniques::whole_frame::{extrapolation, overlay, relighting};
use crate::work::Work;

const SPARE_PAGES: usize = 2;

/// Tracks a scene's sprites and their cached images. It needs no GPU.
pub struct Compositor {
    set: Arc<SpriteSet>,
    size: UVec2,
    cache: Cache,
    unfinished: Option<Unfinished>,
    history: History,
    layer: Layer,
    shadows: ShadowCache,
    last_picture: Option<Picture>,
    skies: SkyMemory,
    trail: Trail,
    static_layer: Option<StaticLayer>,
    frame: u64,
}

/// What the last drawn frame was made of.
struct Picture {
    frame: u64,
    setting: Arc<Setting>,
    culling: Arc<Culling>,
    tracking: Tracking,
    backdrop: Backdrop,
    /// One for each of the history's sprites, and then for each of the chunks.
    actions: Vec<Action>,
    chunks: Vec<SpriteId>,
    /// It was made of cached images, and had no error.
    is_exact: bool,
    is_scaled: bool,
    /// The sprites whose images have been replaced since.
    replaced: Vec<SpriteId>,
}

pub(crate) fn samples_per_px(set: &SpriteSet) -> u32 {
    if set.scene().antialias { 2 } else { 1 }
}

impl Compositor {
    /// A compositor with an empty cache, for frames of this size in pixels.
    pub fn new(set: Arc<SpriteSet>, size: UVec2) -> Self {
        let cache =
            Cache::new(set.sprites.len(), size * samples_per_px(&set), set.scene().cache_bytes, LARGEST_TEXTURE);
        Self {
            history: History::new(set.sprites.len()),
            last_picture: None,
            layer: Layer::default(),
            shadows: ShadowCache::default(),
            skies: SkyMemory::default(),
            trail: Trail::default(),
            static_layer: None,
            unfinished: None,
            frame: 0,
            set,
            size,
            cache,
        }
    }

    /// The memory that the cache's pages take, or on a simulated device with a size of memory, its images.
    pub fn cache_bytes(&self) -> u64 {
        let stored = |_| (self.cache.stored_bytes() + self.layer_bytes()) as u64;
        self.set.hardware.memory_bytes.map_or(self.cache.bytes(), stored)
    }

    /// The number of pages that its warm-up frame will open at the least, and their side.
    pub(crate) fn first_pages(&self) -> (usize, u32) {
        let caches = self.set.sprites.iter().any(|sprite| sprite.cacheable);
        (if caches { self.cache.most_pages.min(1 + SPARE_PAGES) } else { 0 }, self.cache.page_side)
    }

    fn layer_bytes(&self) -> f64 {
        (self.layer.texels() * self.set.hardware.texel_bytes()).into()
    }

    /// Finds the visible sprites and how their images would fare.
    pub fn measure(&self, pose: &Pose, tracking: Tracking) -> Measured {
        let view = View::new(pose.camera, self.size, samples_per_px(&self.set));
        let last = self.last_picture.as_ref().map(|last| (&*last.setting, last.tracking));
        let replaced = self.last_picture.as_ref().map_or(&[][..], |last| &last.replaced);
        let memory = Memory {
            culling: self.last_picture.as_ref().map(|last| &last.culling),
            cache: &self.cache,
            history: &self.history,
            skies: self.skies,

            frame: self.frame,
            last,
            replaced,
        };
        let mut measured =
            Measured::new(&self.set, pose, view, tracking, memory, (&self.layer, &self.shadows, &self.trail));
        if let (Some(unfinished), Tracking::On(kind)) = (&self.unfinished, tracking) {
            measured.progress = unfinished.progress(&measured, kind, self.frame);
        }

        if self.static_layer.is_some_and(|static_layer| !static_layer.holds_in(&measured)) {
            measured.visible_mut().iter_mut().for_each(|visible| visible.habits.is_in_static_layer = false);
        }
        measured.is_settled = self.last_picture.as_ref().is_some_and(|last| last.is_exact)
            && measured.visible.iter().all(Visible::has_exact_image)
            && measured.shadows.iter().all(|shadows| self.shadows.is_at_rest(shadows))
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
        let is_drawn = plan.screen.scale().is_some();
        commands.keeps_picture = !is_drawn
            || self.is_unchanged(measured, plan.decisions.iter().map(|decision| decision.action))
                && measured.shadows.iter().all(|shadows| self.shadows.stays(shadows, &plan.passes));
        let frame = self.frame;
        self.schedule_light(measured, plan, &mut commands);
        // With its shade layer scheduled, a relit frame is like any other warp.
        let screen = if plan.screen == Screen::Relit { Screen::Extrapolated } else { plan.screen };
        AtlasUpdate { cache: &mut self.cache, measured, frame, commands: &mut commands }.render(&mut plan.decisions);
        if is_drawn {
            let (of_sprites, chunks) = plan.decisions.split_at_mut(measured.visible.len());
            self.layer.render(measured, chunks, &mut self.cache, frame, &mut commands);
            for (decision, visible) in of_sprites.iter_mut().zip(measured.visible.iter()) {
                *decision = visible.host.map_or(*decision, |host| chunks[usize::from(host)]);
            }
        }
        if plan.warm_up && self.cache.pages() > 0 {
            // Clearing a new page takes several frames' time, so spares are opened while there is no budget.
            (0..SPARE_PAGES).for_each(|_| _ = self.cache.grow());
        }
        let actions: Vec<_> = plan.decisions.iter().map(|decision| decision.action).collect();
        commands.has_drawn_shade = !plan.warm_up
            && ShadeLayer::may_be_drawn(
                measured,
                commands.shadows.shade_resolution,
                &actions[measured.visible.len()..],
            );
        // The static layer would keep the moving shadows that are drawn.
        let standings = if commands.has_drawn_shade || plan.screen.scale().is_some_and(|scale| scale < 1.0) {
            vec![Standing::Off; measured.visible.len()]
        } else {
            static_layer::standings(measured, &actions, !commands.keeps_picture)
        };
        let holes = plan.holes.iter().filter(|_| screen == Screen::Extrapolated);
        holes.filter_map(|&place| measured.holes().get(place)).for_each(|hole| hole.schedule(measured, &mut commands));
        self.finish(measured, &actions, &standings, screen, &mut commands);
        commands.mark_casters(measured, &self.shadows.left_out.objects);
        self.trail.extend(measured, screen, &actions, &commands);
        if is_drawn {
            self.remember(measured, actions, &standings, plan.screen, &commands.shown);
        }
        if is_drawn && !commands.keeps_picture && commands.trace.is_none() {
            self.skies.remember(measured.sky, commands.viewport);
        }
        let mut update = AtlasUpdate { cache: &mut self.cache, measured, frame, commands: &mut commands };
        if let Some(id) = update.pay(&mut self.unfinished, plan.instalment)
            && let Some(last) = &mut self.last_picture
        {
            last.replaced.push(id);
        }
        self.layer.trim(&self.set.hardware, &measured.setting.view, &mut self.cache);
        if let Some(bytes) = self.set.hardware.memory_bytes {
            self.cache.evict_down_to(bytes - self.layer_bytes(), frame);
        }
        commands.pages = self.cache.pages();

        self.frame += 1;
        commands
    }

    /// The shadow maps, and a key frame's shade layer.
    fn schedule_light(&mut self, measured: &Measured, plan: &Plan, commands: &mut Commands) {
        let overlaid = overlay::objects(measured, plan.decisions.iter().map(|decision| decision.action));
        let key = match plan.screen {
            Screen::Key(_) => Some((&measured.setting, !overlaid.is_empty())),
            Screen::Extrapolated | Screen::Relit => self.trail.last_key(),
            _ => None,
        };
        if let Some(shadows) = measured.shadows.as_ref().filter(|_| plan.screen.scale().is_some()) {
            let left_out = match key {
                Some((_, true)) => LeftOut::new(&self.set, overlaid, None),
                Some(_) => shadows.left_to_object_shadows(measured, &plan.object_shadows),
                None => LeftOut::default(),
            };
            commands.shadows = self.shadows.schedule(&self.set, shadows, &plan.passes, left_out, self.frame);
            commands.shadows.shown.iter().for_each(|map| commands.screen_work += map.work);
        }
        let Some((key, has_overlay)) = key else { return };
        if let Some((shadows, work)) = self.shadows.left_out.object_shadows(measured) {
            commands.object_shadows = Some(shadows);
            commands.screen_work += work;
            if matches!(plan.screen, Screen::Key(_)) {
                commands.screen_work +=
                    self.shadows.schedule_self_shadows(measured, &mut commands.shadows).unwrap_or_default();
                commands.screen_work += whole_frame::whole_frame_work(measured, Screen::Extrapolated);
            }
        }
        let cast = has_overlay.then(|| self.shadows.schedule_overlay(measured, &mut commands.shadows));
        let (shadows, of_maps) = cast.flatten().unzip();
        let lights = if plan.screen == Screen::Relit { relighting::reaches(measured) } else { Vec::new() };
        if shadows.is_some() || !lights.is_empty() {
            commands.key_shade = KeyShade::new(key, shadows.as_deref(), &lights);
        }
        let of_shade = commands.key_shade.as_ref().map(|shade| shade.work(measured));
        of_maps.into_iter().chain(of_shade).for_each(|work| commands.screen_work += work);
    }

    /// The frame as a viewer would expect it: each sprite goes on as it was shown last, where it can.
    /// Call before [`schedule`](Self::schedule). `None` if the plan does just that, or is not for a full frame.
    pub fn unchanged(&self, measured: &Measured, plan: &Plan) -> Option<(Vec<Action>, Commands)> {
        let last = self.last_picture.as_ref().filter(|_| plan.screen == Screen::Full)?;
        let before: HashMap<_, _> = self.last_ids(last).zip(&last.actions).collect();
        let going_on = |(visible, decision): (&Visible, &Decision)| match (before.get(&visible.id), decision.action) {
            (Some(&&drawn @ (Action::Draw(_) | Action::Unpop { .. })), _) => drawn,
            (Some(&&reused), _) if reused.reuses() && visible.reuse.is_some() => reused,
            (_, planned) if planned.reuses() => planned,
            _ if visible.reuse.is_some() => Action::Warp,
            (_, planned) => Action::Draw(planned.quality().unwrap_or(Quality::FULL)),
        };
        let mut actions: Vec<_> = measured.visible.iter().zip(&plan.decisions).map(going_on).collect();
        let chunk_going_on = |index: usize| match (before.get(&measured.id(index)), plan.decisions[index].action) {
            (Some(&&drawn @ Action::Draw(_)), _) => drawn,
            _ if quote::reuse_errors(measured, index, Action::Warp).is_some() => Action::Warp,
            (_, planned) => Action::Draw(planned.quality().unwrap_or(Quality::FULL)),
        };
        actions.extend((measured.visible.len()..measured.count()).map(chunk_going_on));
        (0..measured.visible.len()).for_each(|index| actions[index] = actions[measured.host(index).unwrap_or(index)]);
        if actions.iter().eq(plan.decisions.iter().map(|decision| &decision.action)) {
            return None;
        }
        let mut commands = self.blank(measured);
        self.finish(
            measured,
            &actions,
            &static_layer::standings(measured, &actions, false),
            Screen::Full,
            &mut commands,
        );
        Some((actions, commands))
    }

    /// The commands that bring the shadow maps up to date and do nothing else. An engine draws its still casters while
    /// it loads a level, so the first call makes every map.
    pub fn schedule_shadow_maps(&mut self, measured: &Measured) -> Commands {
        if let Some(shadows) = &measured.shadows {
            let shadows = self.shadows.schedule(&self.set, shadows, &[], LeftOut::default(), self.frame);
            return Commands { shadows, ..self.blank(measured) };
        }
        self.blank(measured)
    }

    /// A frame with the passes of its kind of screen, and no sprites.
    pub(crate) fn schedule_empty(&mut self, measured: &Measured, screen: Screen) -> Commands {
        let mut commands = self.blank(measured);
        whole_frame::schedule_whole_frame(measured, screen, &[], &mut commands);
        self.trail.extend(measured, screen, &[], &commands);
        commands
    }

    fn last_ids<'a>(&'a self, last: &'a Picture) -> impl Iterator<Item = SpriteId> + 'a {
        self.history.visible.iter().map(|visible| visible.id).chain(last.chunks.iter().copied())
    }

    fn blank(&self, measured: &Measured) -> Commands {
        Commands {
            shadows: self.shadows.kept(),
            renders: Vec::new(),
            compressed: Vec::new(),
            chunk_renders: Vec::new(),
            patch_vertices: Vec::new(),
            parts: Vec::new(),
            moment: None,
            steps: Vec::new(),
            trace: None,
            vertices: Vec::new(),
            indices: Vec::new(),
            viewport: measured.setting.view.size.as_uvec2(),
            scale: 1.0,
            window: crate::math::Rect::of_size(measured.setting.view.size),
            whole_frame: None,
            overlay: Vec::new(),
            has_drawn_shade: false,
            object_shadows: None,
            key_shade: None,
            fillings: Vec::new(),
            measured_share: 1.0,
            keeps_picture: false,
            pages: 0,
            page_side: self.cache.page_side,
            shown: Vec::new(),
            cache_work: Work::default(),
            screen_work: Work::default(),
        }
    }

    /// Adds the screen pass, once the cache holds all that the actions need.
    fn finish(
        &self,
        measured: &Measured,
        actions: &[Action],
        standings: &[Standing],
        screen: Screen,
        commands: &mut Commands,
    ) {
        commands.scale = screen.scale().unwrap_or(1.0) as f32;
        commands.viewport = measured.setting.view.viewport(commands.scale);
        commands.measured_share = screen.scale().map_or(0.0, |_| 1.0);
        whole_frame::schedule_whole_frame(measured, screen, actions, commands);
        let image = |(visible, action): (&Visible, &Action)| {
            self.cache.image(visible.id).filter(|_| action.reuses() || matches!(action, Action::Render(_)))
        };
        let images: Vec<_> = measured.visible.iter().zip(actions).map(image).collect();
        commands.shown = (0..actions.len())
            .map(|index| {
                shown(
                    self.last_picture.as_ref().map_or(0, |picture| (self.frame - picture.frame) as u32),
                    measured,
                    index,
                    actions[index],
                    images.get(index).copied().flatten(),
                )
            })
            .collect();
        for (shown, _) in commands.shown.iter_mut().zip(standings).filter(|pair| *pair.1 == Standing::On) {
            shown.technique = "static-layer";
        }
        if screen == Screen::Extrapolated && commands.whole_frame.is_some() {
            commands.keeps_picture = false;
            commands.measured_share = overhead::share_of_measuring(measured, &commands.screen_work);
            let shown = commands.shown.iter_mut().enumerate().take(measured.visible.len());
            for (index, shown) in shown.filter(|entry| matches!(actions[entry.0], Action::Hold | Action::Follow)) {
                shown.technique = "extrapolation";
                shown.error_px = extrapolation::extrapolated(measured, index, screen, actions[index]).1
                    * measured.setting.view.px_per_sample;
            }
        } else if commands.keeps_picture {
            // A frame that is skipped is measured only for its record.
            commands.screen_work +=
                if screen.scale().is_some() { overhead::measuring_work(measured) } else { Work::default() };
            return;
        } else if measured.is_traced_whole {
            trace_whole(measured, actions, screen, commands);
        } else {
            lay_out(measured, actions, standings, &images, commands);
        }
        commands.screen_work += overhead::overhead(measured, screen);
    }

    /// Whether compositing would only make the last picture again.
    fn is_unchanged(&self, measured: &Measured, actions: impl Iterator<Item = Action> + Clone) -> bool {
        let Some(last) = self.last_picture.as_ref().filter(|last| last.replaced.is_empty() && !last.is_scaled) else {
            return false;
        };
        let stands = |(index, (action, before)): (usize, (Action, &Action))| {
            let Some(visible) = measured.visible.get(index) else {
                return action == Action::Warp && matches!(before, Action::Warp | Action::Render(_));
            };
            let Some(seen) = measured.last_seen(index).filter(|_| visible.stands_still()) else { return false };
            match (action, *before) {
                (Action::Warp, Action::Warp | Action::Render(_)) | (Action::Reproject, Action::Reproject) => true,
                (Action::Draw(now), Action::Draw(then)) => {
                    now == then && seen.tint == visible.projected.tint && last.setting == measured.setting
                }
                _ => false,
            }
        };
        // A policy with no layers does not know what has changed.
        (measured.count() == 0 || actions.clone().any(Action::reuses))
            && last.setting.view == measured.setting.view
            && last.backdrop == measured.sky.backdrop
            && self.last_ids(last).eq((0..measured.count()).map(|index| measured.id(index)))
            && actions.zip(&last.actions).enumerate().all(stands)
    }

    fn remember(
        &mut self,
        measured: &Measured,
        actions: Vec<Action>,
        standings: &[Standing],
        screen: Screen,
        shown: &[Shown],
    ) {
        self.static_layer = StaticLayer::after(measured, standings);
        let habits = |(index, visible): (usize, &Visible)| Habits {
            shared_since: visible.host.map(|_| visible.habits.shared_since.unwrap_or(self.frame)),
            had_own_image: visible.host.is_some() && visible.habits.had_own_image,
            depth: shown[index].depth.unwrap_or(visible.habits.depth),
            is_in_static_layer: standings[index] != Standing::Off,
        };
        self.history.replace(measured.visible.clone(), measured.visible.iter().enumerate().map(habits));
        let is_exact = |(index, action): (usize, &Action)| match *action {
            Action::Render(quality) => quality.supersampled() == Quality::FULL.supersampled(),
            _ if action.reuses() => quote::reuse_errors(measured, index, *action) == Some(Errors::default()),
            _ => false,
        };
        let is_scaled = screen.scale() != Some(1.0);
        let is_exact = !is_scaled && actions.iter().enumerate().all(is_exact);
        self.last_picture = Some(Picture {
            frame: self.frame,
            setting: measured.setting.clone(),
            culling: measured.culling.clone(),
            chunks: (measured.visible.len()..measured.count()).map(|index| measured.id(index)).collect(),
            tracking: measured.tracking,
            backdrop: measured.sky.backdrop,
            actions,
            is_exact,
            is_scaled,
            replaced: Vec::new(),
        });
    }
}
