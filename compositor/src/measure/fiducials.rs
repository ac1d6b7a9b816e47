//! How wrong an old image of a sprite would be if it were shown now.

use arrayvec::ArrayVec;
use glam::{Mat3, Vec4};
use sprightly_regulator::Errors;

use crate::cache::projection::Projected;
use crate::math::lanes::{FourPlaces, Projector};
use crate::math::outline::Octagon;
use crate::math::warp::{self, FourPairs, WarpKind};
use crate::measure::turning::Turning;
use crate::sprites::Sprite;

/// The mean of `phase_blur` over all phases.
pub(crate) const MEAN_RESAMPLING_BLUR: f32 = 0.5;
/// The share of that blur that is left in a supersampled image.
pub(crate) const SUPERSAMPLED_BLUR: f32 = 0.67;
/// Residuals below this are rounding.
const EXACT_SAMPLES: f32 = 2e-3;
/// An image that is stretched or squeezed more than this is no picture of the object.
const MOST_STRETCH: f32 = 8.0;
/// What a point on the far side of an object counts for in a fit, as it is hidden.
const HIDDEN_WEIGHT: f32 = 0.1;

pub(crate) type Pairs = ArrayVec<FourPairs, 8>;

/// An old projection, warped to the present one.
#[derive(Clone, Copy)]
pub(crate) struct Comparison {
    pub now_from_then: Mat3,
    /// The largest and the typical residual at the characteristic points, in samples.
    pub worst: f32,
    pub typical: f32,
    /// Blur from falling between samples, and from stretching, in texels of the image.
    pub phase_blur: f32,
    pub stretch_blur: f32,
    pub photometric: f32,
    pub visibility: f32,
    /// Samples by which the image's cut edges may still move before they come into view.
    pub edge_slack: f32,
}

/// Adds where the characteristic points were and are. `None` if one has gone behind the viewer.
pub(crate) fn find_pairs(then: &Projected, now: &Projected, has_far_side: bool, pairs: &mut Pairs) -> Option<()> {
    let moved = if now.posed.is_some() { &now.points } else { &then.points };
    let (old_screen, new_screen) = (Projector::new(&then.screen_from_anchor), Projector::new(&now.screen_from_anchor));
    let distance = then.setting.view.distance_from(&then.world_from_anchor);
    let depth = (then.farthest - then.nearest).max(f32::MIN_POSITIVE);
    let least_weight = Vec4::splat(if has_far_side { HIDDEN_WEIGHT } else { 1.0 });
    for (old, new) in then.points.fours.iter().zip(&moved.fours) {
        let behind_middle = 2.0 * (old.heights(distance) - then.nearest) / depth - 1.0;
        let weights = (1.0 - 2.0 * behind_middle).clamp(least_weight, Vec4::ONE) * old.is_own;
        pairs.push(FourPairs { then: old_screen.project(old)?, now: new_screen.project(new)?, weights });
    }
    Some(())
}

impl Comparison {
    /// Fits a warp, or with no `kind` leaves the image where it was. `None` if no warp will do.
    pub fn new(
        sprite: &Sprite,
        gloss: f32,
        then: &Projected,
        outline: &Octagon,
        now: &Projected,
        kind: Option<WarpKind>,
    ) -> Option<Self> {
        let turning = Turning::new(then, now);
        let mut comparison = Self {
            now_from_then: Mat3::IDENTITY,
            worst: 0.0,
            typical: 0.0,
            phase_blur: 0.0,
            stretch_blur: 0.0,
            photometric: turning.photometric(gloss) + crate::measure::surroundings::stir(sprite, then, now),
            visibility: 0.0,
            edge_slack: f32::INFINITY,
        };
        if then.is_in_place(now) {
            return Some(comparison);
        }
        let (mut pairs, flat) = (Pairs::new(), now.hull(sprite).flat);
        find_pairs(then, now, !(flat || sprite.shape.is_chunk), &mut pairs)?;
        if let Some(kind) = kind {
            // What the near plane reveals changes with every move, in ways that no point shows.
            if then.sliced || now.sliced {
                return None;
            }
            // A sheet that runs off the screen has no useful motion of a plainer kind.
            let kind = if flat && then.cut.contains(&true) { WarpKind::Perspective } else { kind };
            comparison.now_from_then = warp::fit(kind, &pairs);
            comparison.measure_image(then, outline)?;
        }
        comparison.measure_points(&pairs, kind.is_some())?;
        // A sheet hides none of itself. One that has turned over has a mirror for a warp, which is refused.
        comparison.visibility = if flat { 0.0 } else { turning.unseen_share() };
        Some(comparison)
    }

    fn measure_points(&mut self, pairs: &[FourPairs], resampled: bool) -> Option<()> {
        let [mut worst, mut squares, mut blur, mut weights] = [Vec4::ZERO; 4];
        for four in pairs {
            let warped = warp::transform_four(&self.now_from_then, four.then)?;
            let FourPlaces { x, y } = warped - four.now;
            let square = x * x + y * y;
            worst = worst.max(square);
            squares += four.weights * square;
            blur += four.weights * phase_blur(warped - four.then);
            weights += four.weights;
        }
        let (squares, blur, weights) = (squares.element_sum(), blur.element_sum(), weights.element_sum());
        self.worst = worst.max_element().sqrt();

        self.typical = significant((squares / weights).sqrt());
        self.phase_blur = if resampled { significant(blur / weights) } else { 0.0 };
        (self.typical + self.phase_blur).is_finite().then_some(())
    }

    fn measure_image(&mut self, then: &Projected, outline: &Octagon) -> Option<()> {
        let (most, least) = warp::stretches(&self.now_from_then, outline.center());
        if !(most < MOST_STRETCH && least > 1.0 / MOST_STRETCH) {
            return None;
        }
        // Squeezing aliases, which shows about half as much as the blur of stretching.
        let stretch_blur = (most - 1.0).max(0.0) + 0.5 * (1.0 / least - 1.0).max(0.0);
        self.stretch_blur = if stretch_blur < 1e-4 { 0.0 } else { stretch_blur };

        // Only a cut edge can come into view, and only a homography has a horizon to pass.
        if !then.cut.contains(&true) && warp::is_affine(&self.now_from_then) {
            return Some(());
        }
        let size = then.setting.view.size;
        for (index, corner) in outline.corners().into_iter().enumerate() {
            let at = warp::transform(&self.now_from_then, corner)?;
            if then.cut[index / 2] {
                self.edge_slack = self.edge_slack.min([-at.y, at.x - size.x, at.y - size.y, -at.x][index / 2]);
            }
        }
        Some(())
    }

    /// The fiducials, for an image whose texels are `texel` samples wide.
    pub fn errors(&self, texel: f32, px_per_sample: f32) -> Errors {
        let mut errors = Errors::default();
        // An image of few texels is resampled even when it is fresh, and has paid for that already.
        let phase_blur = self.phase_blur
            * if texel > 1.0 {
                0.0
            } else if texel < 1.0 {
                SUPERSAMPLED_BLUR
            } else {
                1.0
            };
        errors.geometric_px = (self.typical * px_per_sample).into();
        errors.sampling_px = ((phase_blur + self.stretch_blur * texel) * px_per_sample).into();
        errors.photometric = self.photometric.into();
        errors.visibility = self.visibility.into();
        errors
    }
}

/// Bilinear filtering at a fraction f has a variance of f (1 - f) along each axis.
fn phase_blur(shifts: FourPlaces) -> Vec4 {
    let variance = |shifts: Vec4| shifts.fract_gl() * (1.0 - shifts.fract_gl());
    1.5 * (variance(shifts.x) + variance(shifts.y))
}

fn significant(samples: f32) -> f32 {
    if samples < EXACT_SAMPLES { 0.0 } else { samples }
}

/// The mean blur that a sprite's images will have, by how its first points moved in the last frame.
pub(crate) fn settled_blur(last: &Projected, now: &Projected) -> Option<f32> {
    let before = if now.posed.is_some() { &last.points } else { &now.points };
    let shifts = Projector::new(&now.screen_from_anchor).project(now.points.fours.first()?)?
        - Projector::new(&last.screen_from_anchor).project(before.fours.first()?)?;
    Some(blur_of_sliding(shifts))
}

/// The same for points that move by this much in a frame.
pub(crate) fn blur_of_sliding(shifts: FourPlaces) -> f32 {
    // A slow sprite takes several frames to drift as far as the middle between two samples.
    (3.0 * mean_phase_blur(shifts)).min(MEAN_RESAMPLING_BLUR)
}

pub(crate) fn mean_phase_blur(shifts: FourPlaces) -> f32 {
    significant(phase_blur(shifts).element_sum() / 4.0)
}
