//! Shadow maps and the shade layer as the regulator sees them: passes, whose errors are those that the receivers show.

use std::sync::Arc;

use sprightly_authoring::Bounds;
use sprightly_regulator::{Action, Pass, PassOption, SpriteId};

use super::casting::{CasterList, RESOLUTIONS};
use super::frustum::Frustum;
use super::movers::{Mover, darkness, unhidden_rect};
use super::object_shadows::Slip;
use super::shade::{SHADE_TEXELS, ShadeLayer, ShadedCells};
use super::{Held, ShadowAction, Wanted};
use crate::math::view::View;
use crate::math::{Rect, ScreenBox};
use crate::measure::VisibleSet;
use crate::sprites::casters::{Casters, MapKind};
use crate::techniques::Measured;
use crate::work::{Profile, Term, Work};

/// The share of the largest rectangle of its volume that a shadow covers, and the same for a map's receivers.
const COVERED: f32 = 0.25;
/// The most that a shadow covers, against the square of its caster's diagonal on the screen. The volume of a light that is
/// level with its caster fills much of the screen, and the shadow only a strip of that.
const SILHOUETTE: f32 = 0.2;
/// The share of a map's receivers that doubling its texels leaves wrong, and that of a moving shadow for the shade layer's.
const EDGES: f32 = 0.02;
const SHADE_EDGES: f32 = 0.04;
/// The frames for which an error of the still casters counts, as new images keep it.
const LASTING_FRAMES: f64 = 8.0;
/// A shadow that lags comes off its caster and then jumps back, which counts as this many frames of its error.
const JUMP_FRAMES: f64 = 2.0;
/// What a slip counts for in a warped frame, and the sum of them at which that is halved: each is priced as if alone, and
/// many overlap. Both are set by hand, on `street` and a level with eight lights.
const SLIP_WEIGHT: f32 = 0.4;
const SLIPS_OVERLAP: f32 = 0.025;
/// In turn, all but the nearest cascade are refreshed once in this many frames.
const TURN: u64 = 3;

pub(super) struct Offer {
    pub action: ShadowAction,
    /// The moving casters, if they are drawn.
    pub moving: Option<Arc<CasterList>>,
    pub work: Work,
    /// Shares of the screen times the error there: that of the still casters, and that of the moving ones' lag.
    lasting: f32,
    lagging: f32,
    age: u64,
}

/// A mover's shadow from one light.
pub(super) struct Shadow {
    /// Among the visible sprites.
    caster: Option<usize>,
    /// Its share of the screen, times the error where it is wrong.
    weight: f32,
}

/// What a pass's errors are made of.
#[derive(Default)]
pub(super) struct Stakes {
    total: f32,
    /// The visible actors' parts of that.
    of_actors: Vec<(usize, f32)>,
    /// How far a caster has come since it was drawn.
    pub lag: f32,
    /// One was culled, and its shadow has come into view.
    lacks_caster: bool,
}

impl Stakes {
    fn add(&mut self, caster: Option<usize>, weight: f32) {
        self.total += weight;
        self.of_actors.extend(caster.filter(|_| weight > 0.0).map(|index| (index, weight)));
    }

    pub fn add_shadows(&mut self, shadows: &[Shadow]) {
        shadows.iter().for_each(|shadow| self.add(shadow.caster, shadow.weight));
    }

    /// Adds what a light's shadows lose if they stay where their casters were, unless those are `left_out`. Returns that of
    /// each visible caster.
    pub fn add_slips(
        &mut self,
        light: usize,
        shadows: &[Shadow],
        [now, then]: [&[Mover]; 2],
        left_out: &[usize],
    ) -> Vec<Slip> {
        let mut slips = Vec::new();
        for (shadow, (now, then)) in shadows.iter().zip(now.iter().zip(then)) {
            let (sprite, loss) = (now.sprite, shadow.weight * now.slip_since(then));
            self.add(shadow.caster, if left_out.contains(&sprite) { 0.0 } else { loss });
            let index = shadow.caster.filter(|_| loss > 0.0);
            slips.extend(index.map(|index| Slip {
                light,
                sprite,
                index,
                loss: SLIP_WEIGHT * loss,
                weight: SLIP_WEIGHT * shadow.weight,
            }));
        }
        slips
    }

    /// A visible sprite's part of the slips, as FLIP would count it.
    pub fn slip_of(&self, index: usize) -> f32 {
        let own: f32 = self.of_actors.iter().filter(|part| part.0 == index).map(|part| part.1).sum();
        SLIP_WEIGHT * own / (1.0 + self.total / SLIPS_OVERLAP)
    }

    pub fn has_lag(&self) -> bool {
        self.lag > 0.0
    }

    fn pass(&self, options: Vec<PassOption>, in_turn: usize) -> Pass {
        let mut pass = Pass::new(options);
        pass.in_turn = in_turn;
        pass.shares = self.of_actors.iter().map(|&(index, weight)| (index, (weight / self.total).into())).collect();
        pass
    }
}

impl Offer {
    pub fn is_exact_and_free(&self) -> bool {
        self.action == ShadowAction::Keep && self.lasting + self.lagging == 0.0
    }
}

/// In samples.
fn silhouette(mover: &Mover, view: &View) -> f32 {
    let diagonal = mover.bounds.size().length();
    let w = if view.eye.w == 0.0 { 1.0 } else { mover.bounds.center().distance(view.camera.position()).max(diagonal) };
    SILHOUETTE * (diagonal * view.focal / w).powi(2)
}

/// Of movers with their shadows' volumes. Also marks the cells that they may fall on.
pub(super) fn shadows(
    seen: &VisibleSet,
    light: usize,
    (movers, volumes): (&[Mover], &[Vec<Bounds>]),
    cells: &mut ShadedCells,
) -> Vec<Shadow> {
    let setting = &*seen.setting;
    let shadow = |(mover, volume): (&Mover, &Vec<Bounds>)| {
        let rects = volume.iter().filter_map(|&slice| unhidden_rect(slice, seen)).inspect(|&rect| cells.mark(rect));
        let (middle, radius) = (mover.bounds.center(), mover.bounds.size().length() / 2.0);
        let covered = (COVERED * rects.map(Rect::area).fold(0.0, f32::max)).min(silhouette(mover, &setting.view));
        let share = covered / setting.view.size.element_product();
        Shadow {
            caster: seen.visible.binary_search_by_key(&SpriteId(mover.sprite as u32), |visible| visible.id).ok(),
            weight: if share > 0.0 { share * darkness(setting, light, middle, radius) } else { 0.0 },
        }
    };
    movers.iter().zip(volumes).map(shadow).collect()
}

impl Wanted {
    /// The sprites of those that it needs, and their boxes.
    pub(super) fn casting<'a>(&'a self, movers: &'a [Mover]) -> impl Iterator<Item = (usize, Bounds)> + 'a {
        movers.iter().zip(&*self.is_culled).filter(|pair| !pair.1).map(|(mover, _)| (mover.sprite, mover.bounds))
    }

    /// The first offer is the cheapest that is exact.
    pub(super) fn quote(
        &mut self,
        seen: &VisibleSet,
        held: Option<&Held>,
        movers: (&[Mover], &[Shadow]),
        [frame, drawn_frames]: [u64; 2],
    ) {
        let Some(casters) = &seen.set.casters else { return };
        let (spec, receivers) = (&casters.maps[self.number], self.receivers(seen));
        let side = casters.side(spec.is_face());
        let list = |frustum: &Frustum| Arc::new(CasterList::new(&seen.set, frustum, side, self.casting(movers.0)));
        let blur = |resolution: u8| EDGES * receivers * ((1 << resolution) - 1) as f32;
        let redraw = |action, resolution: u8, moving: Arc<CasterList>, lasting| {
            let work = self.work(casters, resolution, (action != ShadowAction::Movers).then_some(&self.still), &moving);
            Offer { action, moving: Some(moving), work, lasting, lagging: 0.0, age: 0 }
        };
        let moving = list(&self.frustum);
        let whole = |resolution| redraw(ShadowAction::Whole(resolution), resolution, moving.clone(), blur(resolution));
        let mut offers: Vec<_> = (0..RESOLUTIONS as u8).map(whole).collect();
        if let Some(held) = held {
            let is_in_place = held.frustum == self.frustum;
            let (lasting, age) =
                (blur(held.resolution) + receivers * self.outdated(&held.frustum, seen), frame - held.drawn);
            let mut stakes = self.lag(seen, held, movers);
            let (work, lagging) = (Work::default(), stakes.total);
            let keep = Offer { action: ShadowAction::Keep, moving: None, work, lasting, lagging, age };
            if stakes.has_lag() || stakes.lacks_caster {
                let moving = if is_in_place { moving } else { list(&held.frustum) };
                offers.push(redraw(ShadowAction::Movers, held.resolution, moving, lasting));
            }
            offers.push(keep);
            if is_in_place && held.resolution == 0 {
                offers[..=RESOLUTIONS].rotate_right(1);
            }
            let is_nearest = matches!(spec.kind, MapKind::Cascade([0.0, _]));
            let has_turn = |count: u64| (count + self.number as u64).is_multiple_of(TURN);
            // Counted in frames that are shown, every key frame would redraw all cascades of a turning sun whole.
            let has_turned = matches!(spec.kind, MapKind::Cascade(_)) && held.frustum.axes != self.frustum.axes;
            let is_due = is_nearest || if has_turned { has_turn(drawn_frames) } else { age >= TURN || has_turn(frame) };
            self.in_turn = offers.iter().position(|offer| is_due || offer.action == ShadowAction::Keep).unwrap_or(0);
            stakes.add(None, lasting);
            self.stakes = stakes;
        }
        self.offers = offers;
    }

    /// That of drawing some moving casters over a copy, and perhaps first the still ones.
    pub(super) fn work(
        &self,
        casters: &Casters,
        resolution: u8,
        still: Option<&CasterList>,
        moving: &CasterList,
    ) -> Work {
        let (resolution, side) = (usize::from(resolution), casters.side(casters.maps[self.number].is_face()));
        let (mut work, texels) = (moving.work[resolution], f64::from(side * side));
        if let Some(still) = still {
            work += still.work[resolution];
            work[Term::CopiedPixel] += texels;
        }
        work[Term::CopiedPixel] += f64::from(!casters.moving.is_empty()) * texels;
        work[Term::Frame] = 0.5;
        work
    }

    /// The share of the screen that it shadows, times the error where a shadow is wrong.
    fn receivers(&self, seen: &VisibleSet) -> f32 {
        let (setting, Some(casters)) = (&*seen.setting, &seen.set.casters) else { return 0.0 };
        let (spec, view, screen) = (&casters.maps[self.number], &setting.view, Rect::of_size(setting.view.size));
        if let MapKind::Cascade([from, to]) = spec.kind {
            let within = |visible: &crate::measure::visible::Visible| {
                // Most of the screen that a long thing covers is covered by its near end.
                let [near, far] =
                    [visible.projected.nearest, visible.projected.farthest].map(|at| at.max(view.camera.near));
                let share = (near.max(from).recip() - far.min(to).recip()) / (near.recip() - far.recip()).max(1e-12);
                visible.on_screen * visible.seen * share.clamp(0.0, 1.0)
            };
            let share = seen.visible.iter().map(within).sum::<f32>() / screen.area();
            return share.clamp(0.01, 1.0) * darkness(setting, spec.light, view.camera.position(), 1.0);
        }
        let Some(bounds) = self.frustum.receivers(casters) else { return 0.0 };
        let share =
            ScreenBox::new(&view.screen_from_world, bounds, screen).map_or(0.0, |on| on.rect.area() / screen.area());
        COVERED * share.max(0.01) * darkness(setting, spec.light, bounds.center(), bounds.size().length() / 8.0)
    }

    /// The share of its receivers that an old frustum leaves wrong.
    fn outdated(&self, then: &Frustum, seen: &VisibleSet) -> f32 {
        let (now, Some(casters)) = (&self.frustum, &seen.set.casters) else { return 0.0 };
        let (turned, moved) = (now.axes[2].distance(then.axes[2]), now.origin.distance(then.origin));
        let wrong = match now.receivers(casters) {
            Some(bounds) => {
                4.0 * moved / bounds.size().length().max(1e-9) + turned + (now.extent / then.extent - 1.0).abs()
            }
            // What a cascade has left behind falls to the next.
            None => turned + 2.0 * EDGES * (moved / now.extent).min(1.0),
        };
        wrong.min(0.5)
    }

    fn lag(&self, seen: &VisibleSet, held: &Held, (movers, shadows): (&[Mover], &[Shadow])) -> Stakes {
        let (mut stakes, view) = (Stakes::default(), &seen.setting.view);
        let kind = seen.set.casters.as_ref().map(|casters| casters.maps[self.number].kind);
        for (place, ((now, then), shadow)) in movers.iter().zip(&*held.movers).zip(shadows).enumerate() {
            let (travel, size) = (now.travel_since(then), now.bounds.size().length().max(1e-9));
            let is_lacking = held.is_culled[place] && !self.is_culled[place];
            let is_outdated = is_lacking || travel > 0.0 && !held.is_culled[place];
            if !is_outdated || held.left_out.contains(&now.sprite) || !held.may_hold([now, then]) {
                continue;
            }
            if is_lacking {
                stakes.lacks_caster = true;
                stakes.add(shadow.caster, shadow.weight.max(f32::MIN_POSITIVE));
                continue;
            }
            stakes.lag = stakes.lag.max(travel.min(size));
            let distance = |at: &Mover| at.bounds.center().distance(view.camera.position());
            let is_read = |at| !matches!(kind, Some(MapKind::Cascade([from, to])) if !(from - size..to + size).contains(&distance(at)));
            // One that has gone may have left its shadow in view.
            let screen = Rect::of_size(view.size);
            let left = (travel > size).then(|| ScreenBox::new(&view.screen_from_world, then.bounds, screen)).flatten();
            let weight =
                shadow.weight.max(left.map_or(0.0, |left| COVERED * COVERED * left.rect.area() / screen.area()));
            stakes.add(shadow.caster, f32::from(is_read(now) || is_read(then)) * weight * now.slip_since(then));
        }
        stakes
    }
}

/// One for each map that the frame has a use for, and then that of the shade layer.
pub(crate) fn passes(measured: &Measured, profile: &Profile) -> Vec<Pass> {
    let Some(frame) = &measured.shadows else { return Vec::new() };
    let option = |offer: &Offer| {
        // An error that grows steadily is worth mending once it has added up to the price, as in the Whittle index.
        let error = f64::from(offer.lasting + offer.lagging);
        let sum = f64::from(offer.lasting) * LASTING_FRAMES
            + f64::from(offer.lagging) * (JUMP_FRAMES + (offer.age + 1) as f64 / 2.0);
        PassOption::new(profile.cost_ms(&offer.work), error, if error > 0.0 { sum / error } else { 1.0 })
    };
    let mut passes: Vec<_> =
        frame.wanted.iter().map(|map| map.stakes.pass(map.offers.iter().map(option).collect(), map.in_turn)).collect();
    if let Some(mut layer) = ShadeLayer::new(measured, 0, std::iter::repeat(Action::Warp)) {
        let option = |texel: u32| {
            layer.texel = texel;
            let cost_ms = if measured.is_settled { 0.0 } else { profile.cost_ms(&layer.work(measured, 1.0)) };
            PassOption::new(cost_ms, f64::from(SHADE_EDGES * frame.stakes.total * (texel - 1) as f32), 1.0)
        };
        passes.push(frame.stakes.pass(SHADE_TEXELS.map(option).into(), 1));
    }
    passes
}
