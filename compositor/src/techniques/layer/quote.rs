//! A chunk as the regulator sees it: a sprite with a cost and errors for each action.

use sprightly_regulator::{self as regulator, Action, Dimension, Drift, Errors, Quality, Quote};

use super::contents::{Contents, TRIANGLE_WORTH, detail_of};
use super::grid::{CELL, Span};
use super::{Chunk, LayerFrame, PatchKind};
use crate::cache::Degradation;
use crate::math::Rect;
use crate::math::view::View;
use crate::measure::degradation::blur_of;
use crate::measure::fiducials::MEAN_RESAMPLING_BLUR;
use crate::techniques::Measured;
use crate::techniques::layer::sprite_depths;
use crate::work::SampleWork;
use crate::work::{Profile, Term, Triangles, Work};

/// The side of a texel, in samples, at each level of resolution. The last is for the frames after a cut.
const TEXELS: [f32; 4] = [1.0, 1.5, 2.0, 3.0];
/// A chunk has no image to show once this share of it was never seen, or holds what its images lack.
const MOST_UNSEEN: f32 = 0.06;
const MOST_MISSING: f32 = 0.6;
/// Nor once this share of it is torn.
const MOST_TORN: f32 = 0.12;
/// What the root of the blur from low resolution counts for.
const RESOLUTION_WEIGHT: f32 = 2.5;
/// A chunk's edges over its contrast, until an image has shown them.
const USUAL_EDGINESS: f32 = 0.6;
/// The samples past which standing still gets hardly worse.
const FAR_TRAVEL: f32 = 24.0;
/// What a sample counts for that shows a neighbour's texel, against one of a sprite's that was turned away.
const UNSEEN_WEIGHT: f32 = 6.0;
/// The same for what has come into view. It is known only by boxes, so most of it is still hidden.
const MISSING_WEIGHT: f32 = 0.5;
/// The share of the hidden front faces that are shaded before what hides them is.
const OVERDRAW: f32 = 0.25;

pub(super) fn texel_of(quality: Quality) -> f32 {
    TEXELS[usize::from(quality.level(Dimension::Resolution)).min(TEXELS.len() - 1)]
}

impl Chunk {
    /// `None` if its images will not do.
    pub fn reuse_errors(&self, view: &View) -> Option<Errors> {
        let (staleness, contents) = (&self.patchwork.staleness, &self.contents);
        let unseen = staleness.unseen / self.rect.area();
        let is_lacking = contents.lacks_newcomer
            || staleness.torn > MOST_TORN * self.rect.area()
            || contents.missing * self.solid() > MOST_MISSING;
        (!self.patchwork.has_hole && unseen <= MOST_UNSEEN && !is_lacking).then_some(())?;
        let mut errors = staleness.errors(contents.response, view.px_per_sample);
        errors.visibility = (UNSEEN_WEIGHT * unseen + MISSING_WEIGHT * contents.missing * self.solid()).into();
        errors.photometric += f64::from(contents.recolored * self.solid());
        Some(errors)
    }

    pub fn patches(&self) -> usize {
        self.patchwork.patches.len()
    }

    pub fn any_member(&self) -> usize {
        self.contents.shares[0].0
    }

    pub fn age(&self) -> u32 {
        self.patchwork.staleness.age()
    }

    pub fn error_px(&self, view: &View) -> f32 {
        self.patchwork.staleness.worst * view.px_per_sample
    }

    /// The share of it that is not sky.
    fn solid(&self) -> f32 {
        let estimate = (self.contents.samples / self.rect.area()).min(1.0);
        self.patchwork.staleness.looks().map_or(estimate, |looks| looks.solid.max(estimate * self.contents.missing))
    }

    fn contrast(&self) -> f32 {
        self.looks.map_or(self.contents.contrast * self.solid(), |looks| looks.contrast).max(1e-3)
    }

    pub(super) fn degradation(&self, quality: Quality, texel: f32, view: &View) -> Degradation {
        let (contents, solid) = (&self.contents, f64::from(self.solid()));
        let is_lower = |dimension| f64::from(quality.level(dimension) > 0);
        let edginess = self.looks.map_or(USUAL_EDGINESS, |looks| looks.edges / self.contrast());
        let mut errors = contents.details[detail_of(quality)];
        errors.texture = solid * is_lower(Dimension::Texture) * contents.texture_loss;
        errors.shading = solid * (errors.shading + is_lower(Dimension::Shading) * contents.shading_loss);
        errors.resolution_px = f64::from(RESOLUTION_WEIGHT * blur_of(texel).sqrt() * edginess * view.px_per_sample);
        errors.into()
    }

    /// The samples that are shaded, for each of its own.
    fn overdraw(&self) -> f32 {
        let Contents { samples, cut_out, cut_out_shaded, .. } = self.contents;
        let faces = samples / (self.rect.area() * self.solid()).max(1.0);
        let if_opaque = self.solid() * (1.0 + OVERDRAW * faces.max(1.0).ln());
        if_opaque * (1.0 - cut_out / samples) + cut_out_shaded / self.rect.area()
    }

    fn sample_work(&self, quality: Quality) -> &SampleWork {
        let level = |dimension| usize::from(quality.level(dimension) > 0);
        &self.contents.work[level(Dimension::Texture)][level(Dimension::Shading)]
    }
}

impl LayerFrame {
    /// The work of shading some chunks together, into an image or straight to a screen that is scaled by `scale`.
    pub(super) fn shading_work(&self, span: Span, action: Action, measured: &Measured, scale: f32) -> Work {
        let (quality, is_cached) = (action.quality().unwrap_or_default(), matches!(action, Action::Render(_)));
        let rect = if is_cached { self.grid.reach(span, self.window) } else { self.grid.rect(span) };
        let per_sample = if is_cached { texel_of(quality).powi(-2) } else { scale * scale };
        let (mut mean, mut shaded, mut hidden, mut only) = (SampleWork::default(), 0.0, 0.0, None);
        let chunks = || self.chunks.iter().filter(|chunk| chunk.span.overlaps(span));
        for chunk in chunks() {
            let area = if is_cached { self.grid.reach(chunk.span, self.window).area() } else { chunk.rect.area() };
            mean.add(chunk.sample_work(quality), area * chunk.overdraw());
            hidden += area * (chunk.contents.samples / chunk.rect.area() - chunk.overdraw()).max(0.0);
            (shaded, only) = (shaded + area * chunk.overdraw(), Some(chunk).filter(|chunk| chunk.span == span));
        }
        let (triangles, calls) = match only {
            Some(chunk) => (chunk.contents.triangles[detail_of(quality)], chunk.contents.calls),
            None => self.members.iter().filter(|member| member.span.overlaps(span)).fold(
                (Triangles::default(), 0.0),
                |mut sums, member| {
                    let triangles = member.triangles_in(self.grid.reach(span, self.window), quality);
                    let pieces = measured.sprite(member.index).shape.geometry.pieces.len() as f32;
                    sums.0 += triangles;
                    (sums.0, sums.1 + pieces * f32::from(triangles.all > 0.0))
                },
            ),
        };
        let mut each = SampleWork::default();
        each.add(&mean, shaded.max(1e-9).recip());
        let apart: f32 = chunks()
            .map(|chunk| if is_cached { self.grid.reach(chunk.span, self.window) } else { chunk.rect }.area())
            .sum();
        let density = rect.area() / apart * per_sample;
        let mut work = each.times(shaded * density, &triangles.thinned(1.0, per_sample));
        work[Term::HiddenPixel] = (hidden * density).into();
        work[Term::Call] = f64::from(calls + 2.0 * f32::from(is_cached));
        if is_cached {
            let texels = f64::from(rect.area() * per_sample);
            work[Term::FilledPixel] = texels;
            work[Term::SummarisedTexel] = texels;
            work[Term::LayerImage] = 1.0;
        }
        work
    }

    /// The cells of a new image, each with the way to show it.
    pub(super) fn fresh_cells<'a>(
        chunk: &'a Chunk,
        measured: &'a Measured,
        needs_depth: bool,
    ) -> impl Iterator<Item = (Rect, PatchKind)> + 'a {
        let is_read = move |cell| needs_depth || sprite_depths::may_hide_sprite(measured, cell, chunk.contents.nearest);
        chunk
            .rect
            .diced(CELL)
            .map(move |cell| (cell, if is_read(cell) { PatchKind::SteppedDeep } else { PatchKind::Planar }))
    }

    pub fn quote(
        &self,
        chunk: &Chunk,
        action: Action,
        measured: &Measured,
        profile: &Profile,
        scale: f32,
    ) -> Option<Quote> {
        let (view, works) = (&measured.setting.view, chunk.works(measured));
        let shaded = |quality, texel, shown_ms: f64| {
            let cost_ms = profile.cost_ms(&self.shading_work(chunk.span, action, measured, scale)) + shown_ms;
            Some(Quote::new(cost_ms, chunk.degradation(quality, texel, view).errors()))
        };
        match action {
            Action::Warp => Some(Quote::new(profile.cost_ms(&works.reused.at(scale)), chunk.reuse_errors(view)?)),
            Action::Render(quality) => shaded(quality, texel_of(quality), profile.cost_ms(&works.fresh.at(scale))),
            Action::Draw(quality) => shaded(quality, 1.0, 0.0),
            Action::Hold => {
                let mut errors = chunk.reuse_errors(view).unwrap_or_default();
                errors.geometric_px += f64::from(chunk.travel / (1.0 + chunk.travel / FAR_TRAVEL) * view.px_per_sample);
                Some(Quote::new(0.0, errors))
            }
            _ => None,
        }
    }

    /// What a plan costs less than its quotes, as chunks that are shaded together send their triangles once.
    pub fn saving_ms(&self, actions: &[Action], measured: &Measured, profile: &Profile, scale: f32) -> f64 {
        let cost_ms = |span, action| profile.cost_ms(&self.shading_work(span, action, measured, scale));
        let saving = |(span, action): (Span, Action)| {
            span.cells().map(|cell| cost_ms(cell, action)).sum::<f64>() - cost_ms(span, action)
        };
        self.batches(actions).into_iter().filter(|batch| batch.0.first != batch.0.last).map(saving).sum()
    }

    pub fn drift(&self, chunk: &Chunk, measured: &Measured, profile: &Profile, scale: f32) -> Drift {
        let (view, mut drift) = (&measured.setting.view, Drift::default());
        let (patchwork, works) = (&chunk.patchwork, chunk.works(measured));
        let has_images = patchwork.staleness.looks().is_some();
        drift.warp_ms = Some(profile.cost_ms(&if has_images { &works.reused } else { &works.fresh }.at(scale)));
        drift.per_frame = patchwork.staleness.per_frame(chunk.contents.response, view.px_per_sample);
        drift.per_frame.photometric += f64::from(chunk.contents.recolored / chunk.age().max(1) as f32);
        if !measured.is_view_still {
            drift.once.sampling_px = (MEAN_RESAMPLING_BLUR * view.px_per_sample).into();
        }
        let (Rect { min, max }, size) = (self.grid.reach(chunk.span, self.window), chunk.rect.size());
        let guards = [-min.x, -min.y, max.x - view.size.x, max.y - view.size.y];
        for side in (0..4).filter(|&side| guards[side] > 0.0 && self.inflow[side] > 0.0) {
            // It is of use until a strip of it is unseen.
            let life = |slack: f32| f64::from((slack + MOST_UNSEEN * size[side % 2] / 2.0) / self.inflow[side]);
            drift.fresh_life = drift.fresh_life.min(life(guards[side]));
            drift.cached_life = drift.cached_life.min(life(patchwork.slack[side].min(guards[side])));
        }
        drift
    }

    pub fn describe(&self, measured: &Measured, sprites: &mut Vec<regulator::Sprite>) {
        let view = &measured.setting.view;
        for chunk in &self.chunks {
            let (index, contents) = (sprites.len(), &chunk.contents);
            let area = chunk.rect.area() / view.size.element_product();
            let mut sprite = regulator::Sprite::new(measured.id(index), area.into());
            if let Some(&(main, _)) = contents.shares.iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
                (sprite.object, sprite.group, sprite.distance) =
                    (sprites[main].object, sprites[main].group, sprites[main].distance);
            }
            sprite.center = (chunk.rect.center() / view.size.y).as_dvec2().into();
            (sprite.contrast, sprite.shows) = (chunk.contrast().into(), contents.shares.clone());
            (sprite.age, sprite.error_px) = (chunk.age(), chunk.error_px(view).into());
            let detail = contents
                .triangles
                .iter()
                .position(|at_level| at_level.all <= contents.triangles[TRIANGLE_WORTH.len() - 1].all);
            let [[full, simpler], [one_mipmap, _]] = &contents.work;
            sprite.coarsest = Quality::FULL
                .with(Dimension::Geometry, detail.unwrap_or(0) as u8)
                .with(Dimension::Resolution, TEXELS.len() as u8 - 1)
                .with(Dimension::Texture, u8::from(one_mipmap != full))
                .with(Dimension::Shading, u8::from(simpler != full));
            sprites.push(sprite);
        }
    }
}

/// The work of showing a chunk.
pub(super) struct ShowingWork {
    pub reused: PatchWork,
    pub fresh: PatchWork,
}

#[derive(Default)]
pub(super) struct PatchWork {
    patches: f32,
    pixels: f32,
    depth_reads: f32,
    depth_writes: f32,
}

impl PatchWork {
    fn with(self, (rect, kind): (Rect, PatchKind)) -> Self {
        // Pixels are shaded in blocks, which overhang the diagonal and the sides.
        let pixels = (rect.size() + glam::Vec2::new(4.0, 2.0)).element_product();
        let (reads, writes) = match kind {
            PatchKind::Planar => (0.0, 0.0),
            PatchKind::Stepped => (1.0, 0.0),
            PatchKind::SteppedDeep => (1.0, 1.0),
            PatchKind::Searched => (3.0, 0.0),
            PatchKind::SearchedDeep => (3.0, 1.0),
        };
        Self {
            patches: self.patches + 1.0,
            pixels: self.pixels + pixels,
            depth_reads: self.depth_reads + reads * pixels,
            depth_writes: self.depth_writes + writes * pixels,
        }
    }

    /// On a screen whose sides are scaled.
    pub fn at(&self, scale: f32) -> Work {
        Work::of([
            (Term::PatchQuad, self.patches),
            (Term::PatchPixel, self.pixels * scale * scale),
            (Term::DepthRead, self.depth_reads * scale * scale),
            (Term::DepthWrite, self.depth_writes * scale * scale),
        ])
    }
}

impl Chunk {
    pub(super) fn works(&self, measured: &Measured) -> &ShowingWork {
        self.showing.get_or_init(|| {
            let patches =
                self.patchwork.patches.iter().filter_map(|patch| Some((patch.rect, patch.kind(measured, false)?)));
            ShowingWork {
                reused: patches.fold(PatchWork::default(), PatchWork::with),
                fresh: LayerFrame::fresh_cells(self, measured, false).fold(PatchWork::default(), PatchWork::with),
            }
        })
    }
}
