//! Scenery's images are draped over its own coarse geometry, in place of being warped as flat polygons.
//!
//! That follows the parallax within a chunk, cannot crack, and lets the depth test reject what is hidden
//! before it is read. The coarse geometry shows only along ridges and where it meets something else.

use glam::{Affine2, Affine3A, DMat4, DVec2, Vec2, Vec3, Vec4};
use sprightly_authoring::Srgb;
use sprightly_regulator::{Action, Errors};

use crate::cache::Image;
use crate::measure::Measured;
use crate::outline::Octagon;
use crate::sighting::Sighting;
use crate::sprites::{Ladder, Rung, Sprite};
use crate::view::project;
use crate::work::{Term, Work};
use crate::workload::{TAP_PIXELS, along_edges};

/// The mean distance of the coarse geometry from the true surface, for a sprite that nothing hides.
const TOLERANCE_PX: f32 = 0.8;
/// What that distance counts for. It shows only along ridges and crossings, but there in full contrast.
const EDGE_SHARE: f32 = 0.45;
/// The share of the parallax that still shows, as the band that a ridge uncovers.
pub(crate) const PARALLAX_SHOWN: f32 = 0.1;
/// What a triangle's plain lighting costs against a light.
const LIT_PIXELS_PER_TRIANGLE: f64 = 0.6;

/// What a pixel of the nearest texel costs against a filtered one, and the share that it adds to the error of sampling.
const UNFILTERED_COMPOSITES: f32 = 0.65;
const UNFILTERED_ERROR: f64 = 0.3;
/// Whatever can afford a finer mould than this can afford the filter.
const FINEST_UNFILTERED: usize = 2;

/// Where a draped sprite finds its texels.
#[derive(Clone, Copy)]
pub(crate) struct Drape {
    pub page: usize,
    /// To the page's coordinates, once divided by w.
    pub page_from_anchor: DMat4,
    /// The middles of the slot's first and last texels.
    pub slot: Vec4,
    /// To a space in which a point's length is how many times the fog halved its colour in the image.
    pub haze_from_anchor: Affine3A,
    pub fog_color: Srgb,
    pub is_filtered: bool,
}

impl Drape {
    pub fn new(image: &Image, page_side: u32, is_filtered: bool) -> Self {
        let Affine2 { matrix2, translation } = image.page_from_screen(page_side);
        let page_from_screen = DMat4::from_translation(translation.as_dvec2().extend(0.0))
            * DMat4::from_scale(DVec2::splat(matrix2.x_axis.x.into()).extend(1.0));
        let Sighting { setting, world_from_anchor, .. } = &*image.sighting;
        let density = setting.fog.map_or(0.0, |fog| setting.view.eye.w / fog.distance);
        Self {
            haze_from_anchor: Affine3A::from_scale(Vec3::splat(density))
                * Affine3A::from_translation(-setting.view.eye.truncate())
                * *world_from_anchor,
            fog_color: setting.fog.map_or(Srgb(Vec3::ZERO), |fog| fog.color),
            page: image.slot.page,
            page_from_anchor: page_from_screen * image.sighting.screen_from_anchor.as_dmat4(),
            slot: image.reach(page_side),
            is_filtered,
        }
    }
}

impl Sighting {
    /// Chunks are draped, and so are floors and walls: sheets that run off the screen or meet another.
    pub fn is_draped(&self, sprite: &Sprite) -> bool {
        let shape = &sprite.shape;
        shape.is_chunk
            || shape.hull.flat
                && !shape.transparent
                && self.posed.is_none()
                && (sprite.is_joined || self.cut.contains(&true))
    }
}

/// The samples by which what is on the screen now lies inside the cut edges of a chunk's image.
pub(crate) fn edge_slack(then: &Sighting, outline: &Octagon, now: &Sighting) -> Option<f32> {
    // Top, right, bottom, left.
    let inside = |at: Vec2, least: Vec2, most: Vec2| [at.y - least.y, most.x - at.x, most.y - at.y, at.x - least.x];
    let mut slack = f32::INFINITY;
    for &point in now.points.iter() {
        let in_image = inside(project(&then.screen_from_anchor, point)?, outline.top_left(), outline.bottom_right());
        let on_screen = inside(project(&now.screen_from_anchor, point)?, Vec2::ZERO, now.setting.view.size);
        for side in (0..4).filter(|&side| then.cut[side]) {
            slack = slack.min(in_image[side] - on_screen[side].min(0.0));
        }
    }
    Some(slack)
}

/// The levels of [`Action::Drape`] are the moulds from the finest, and then the coarser ones again with no filter.
pub(crate) fn levels(sprite: &Sprite) -> u8 {
    let moulds = sprite.shape.geometry.moulds.len();
    // With no hem, the nearest texel along an edge may be empty.
    let unfiltered = if sprite.shape.is_chunk { moulds.saturating_sub(FINEST_UNFILTERED).max(1) } else { 0 };
    (moulds + unfiltered) as u8
}

/// A level's mould, and whether it is filtered.
pub(crate) fn mould_of(sprite: &Sprite, level: u8) -> (u8, bool) {
    let moulds = sprite.shape.geometry.moulds.len() as u8;
    if level < moulds { (level, true) } else { (level - (levels(sprite) - moulds), false) }
}

/// The geometry under a draped image, and how the image is read.
#[derive(Clone, Copy)]
pub(crate) struct Support {
    pub ladder: Ladder,
    pub level: u8,
    pub is_filtered: bool,
}

impl Measured {
    /// For an image that was made at the level `made_at`. Level 0 of draping is that very geometry, and the
    /// other levels are moulds.
    pub(crate) fn support(&self, index: usize, made_at: u8, action: Action) -> Support {
        let (visible, geometry) = (&self.visible[index], &self.sprite(index).shape.geometry);
        let px_per_unit = visible.appearance.samples_per_unit * self.setting.view.px_per_sample;
        let level = match action {
            Action::Drape(level) => level,
            Action::Warp => geometry.level_within(Ladder::Moulds, TOLERANCE_PX / (px_per_unit * visible.seen.sqrt())),
            _ => visible.habits.mould,
        };
        let (level, is_filtered) = mould_of(self.sprite(index), level);
        let own = Support { ladder: Ladder::Shaded, level: made_at, is_filtered };
        let mould = Support { ladder: Ladder::Moulds, level, is_filtered };
        if self.rung(index, mould).elements < self.rung(index, own).elements { mould } else { own }
    }

    fn rung(&self, index: usize, support: Support) -> &Rung {
        self.sprite(index).shape.geometry.rung(support.ladder, support.level)
    }

    /// What its support adds to the image's own errors.
    pub(crate) fn drape_errors(&self, index: usize, made_at: u8, action: Action) -> Errors {
        let support = self.support(index, made_at, action);
        let own = self.sprite(index).shape.geometry.rung(Ladder::Shaded, made_at).deviation.distance;
        let under = self.rung(index, support).deviation.distance;
        let px_per_unit = self.visible[index].appearance.samples_per_unit * self.setting.view.px_per_sample;
        let mut errors = Errors::default();
        errors.detail_px = (EDGE_SHARE * (under - own) * px_per_unit).clamp(0.0, 1e9).into();
        if let Some(reuse) = self.visible[index].reuse.as_ref().filter(|_| action.reuses() && !support.is_filtered) {
            errors.sampling_px = UNFILTERED_ERROR * reuse.errors().sampling_px;
        }
        errors
    }

    pub(crate) fn drape_work(&self, index: usize, support: Support) -> Work {
        let mut work = Work::default();
        work[Term::Call] = self.sprite(index).shape.geometry.pieces.len() as f64;
        work[Term::Triangle] = self.rung(index, support).elements;
        work[Term::LitPixel] = LIT_PIXELS_PER_TRIANGLE * work[Term::Triangle];
        let pixels = self.drawn_samples(index);
        work[Term::FilledPixel] = self.hidden_fills(index).into();
        let each = if support.is_filtered { 1.0 } else { UNFILTERED_COMPOSITES };
        work[Term::CompositedPixel] = (pixels * each).into();
        work[Term::EdgePixel] = f64::from((1.0 + TAP_PIXELS) * each)
            * along_edges(pixels, f64::from(self.share_drawn(index)) * work[Term::Triangle]);
        work
    }
}
