//! Whether a sprite's cached image can be shown, and how fast its images go stale.

use sprightly_regulator::{Errors, Supersampling};

use crate::cache::{Cache, Image};
use crate::fiducials::{Comparison, MEAN_RESAMPLING_BLUR, SUPERSAMPLED_BLUR};
use crate::outline::area_on_screen;
use crate::quote::SUPERSAMPLED_TEXEL;
use crate::sprites::Sprite;
use crate::visible::Visible;
use crate::warp::{self, WarpKind};

/// Texels by which a cut edge of an image must stay off the screen.
const EDGE_TEXELS: f32 = 3.0;
/// The life given to a sprite that has only just appeared, which keeps the regulator from investing in it.
const UNKNOWN_LIFE: f64 = 4.0;

/// A cached image that can be shown.
#[derive(Clone, Copy)]
pub(crate) struct Reuse {
    pub comparison: Comparison,
    /// Apart from those of draping it.
    pub errors: Errors,
    pub way: Way,
    pub age: u32,
}

/// How an image reaches the screen.
#[derive(Clone, Copy)]
pub(crate) enum Way {
    /// As a polygon over this many samples.
    Flat { samples: f32, texel: f32 },
    /// Over its geometry, which it was made from at this level.
    Draped { made_at: u8 },
}

impl Visible {
    /// `None` if the image cannot be shown.
    pub fn compare(&self, sprite: &Sprite, image: &Image, kind: WarpKind) -> Option<Comparison> {
        Comparison::new(sprite, self.gloss, &image.sighting, &image.outline, &self.sighting, Some(kind))
            .filter(|comparison| comparison.edge_slack >= EDGE_TEXELS * image.texel)
    }

    pub fn track(&mut self, sprite: &Sprite, kind: WarpKind, cache: &Cache, frame: u64, is_traced: bool) {
        self.cacheable = true;
        let (now, view) = (&self.sighting, &self.sighting.setting.view);

        let mut slack = None;
        if let Some(image) = cache.image(self.id)
            && let Some(comparison) = self.compare(sprite, image, kind)
        {
            let way = if image.sighting.is_draped(sprite) {
                Way::Draped { made_at: image.geometry }
            } else {
                let warped = |corner| warp::transform(&comparison.now_from_then, corner).unwrap_or(corner);
                let samples = area_on_screen(image.outline.corners().map(warped), view.size);
                Way::Flat { samples, texel: image.texel }
            };
            let errors = image.degradation + comparison.errors(image.texel, view.px_per_sample);
            self.reuse = Some(Reuse { comparison, errors, way, age: (frame - image.made) as u32 });
            slack = Some(comparison.edge_slack - EDGE_TEXELS * image.texel);
        }

        // An image made in the last frame would show how fast images go stale.
        let step = self
            .last_seen
            .as_ref()
            .map(|last| (last, Comparison::new(sprite, self.gloss, last, &last.outline, now, Some(kind))));
        let Some((last, Some(step))) = step else {
            self.drift.fresh_life = if step.is_none() { UNKNOWN_LIFE } else { 0.0 };
            self.drift.cached_life = self.drift.fresh_life;
            return;
        };
        let guard = [-last.outline.top_left(), last.outline.bottom_right() - view.size];
        let guards = [guard[0].y, guard[1].x, guard[1].y, guard[0].x].into_iter().zip(last.cut);
        let guard = guards.filter(|side| side.1).fold(f32::INFINITY, |least, side| least.min(side.0));
        let rate = if step.edge_slack.is_finite() { guard - step.edge_slack } else { 0.0 };
        let life = |slack: f32| if rate > 0.0 { f64::from(slack / rate) } else { f64::INFINITY };
        (self.drift.fresh_life, self.drift.cached_life) = (life(guard - 2.0), slack.map_or(0.0, life));
        // A slow sprite takes several frames to drift as far as the middle between two samples.
        let settled = if step.phase_blur > 0.0 { (3.0 * step.phase_blur).min(MEAN_RESAMPLING_BLUR) } else { 0.0 };
        self.drift.once.sampling_px = (settled * view.px_per_sample).into();
        // Blur comes and goes as an image slides over the samples, and says nothing of its age.
        self.drift.lasting =
            self.reuse.as_ref().zip(cache.image(self.id)).filter(|_| settled > 0.0).map(|(reuse, image)| {
                image.degradation
                    + Comparison { phase_blur: settled, ..reuse.comparison }.errors(image.texel, view.px_per_sample)
            });
        let step = Comparison { phase_blur: 0.0, ..step };
        self.drift.per_frame = step.errors(1.0, view.px_per_sample);
        self.drift.reprojected = now.has_relief(sprite).then(|| step.reprojection());
        // Rays choose their mipmaps by the texel, and would look different.
        if settled > 0.0 && sprite.shape.is_surface && !is_traced && !now.is_draped(sprite) {
            let mut finer = Supersampling::default();
            finer.once.sampling_px = self.drift.once.sampling_px * f64::from(SUPERSAMPLED_BLUR);
            finer.per_frame = step.errors(SUPERSAMPLED_TEXEL, view.px_per_sample);
            self.drift.supersampled = Some(finer);
        }
    }
}
