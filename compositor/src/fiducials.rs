//! How wrong an old image of a sprite would be if it were shown now.

use arrayvec::ArrayVec;
use glam::{Mat3, Mat3A, Vec2, Vec3};
use sprightly_authoring::Srgb;
use sprightly_regulator::Errors;

use crate::drape;
use crate::outline::Octagon;
use crate::sighting::Sighting;
use crate::sprites::Sprite;
use crate::view::project;
use crate::warp::{self, Pair, WarpKind};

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

pub(crate) type Pairs = ArrayVec<Pair, 32>;

/// An old sighting, warped to the present one.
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
    /// How far its relief is followed, from 0 to 1.
    pub relief: f32,
    /// The share of the flat warp's residuals that shows. `worst` and `typical` are already cut to it.
    pub shown_share: f32,
}

/// Where the characteristic points were and are. `None` if one has gone behind the viewer.
pub(crate) fn pairs(then: &Sighting, now: &Sighting) -> Option<Pairs> {
    let moved = if now.posed.is_some() { &now.points } else { &then.points };
    let distance = then.setting.view.distance_from(&then.world_from_anchor);
    let depth = (then.farthest - then.nearest).max(f32::MIN_POSITIVE);
    let pair = |(&old, &new): (&Vec3, &Vec3)| {
        let behind_middle = (2.0 * (distance.dot(old.extend(1.0)) - then.nearest) / depth - 1.0).clamp(0.0, 1.0);
        let weight = (1.0 - 2.0 * behind_middle).max(HIDDEN_WEIGHT);
        Some(Pair {
            then: project(&then.screen_from_anchor, old)?,
            now: project(&now.screen_from_anchor, new)?,
            weight,
        })
    };
    then.points.iter().zip(moved.iter()).map(pair).collect()
}

impl Comparison {
    /// Fits a warp, or with no `kind` leaves the image where it was. `None` if no warp will do.
    pub fn new(
        sprite: &Sprite,
        gloss: f32,
        then: &Sighting,
        outline: &Octagon,
        now: &Sighting,
        kind: Option<WarpKind>,
    ) -> Option<Self> {
        let mut comparison = Self {
            now_from_then: Mat3::IDENTITY,
            worst: 0.0,
            typical: 0.0,
            phase_blur: 0.0,
            stretch_blur: 0.0,
            photometric: photometric(gloss, then, now) + crate::surroundings::stir(sprite, then, now),
            visibility: 0.0,
            edge_slack: f32::INFINITY,
            relief: 0.0,
            shown_share: 1.0,
        };
        if then.is_in_place(now) {
            return Some(comparison);
        }
        let mut pairs = pairs(then, now)?;
        let flat = now.hull(sprite).flat;
        if flat || sprite.shape.is_chunk {
            // A sheet has no far side.
            pairs.iter_mut().for_each(|pair| pair.weight = 1.0);
        }
        if let Some(kind) = kind {
            // What the near plane reveals changes with every move, in ways that no point shows.
            if then.sliced || now.sliced {
                return None;
            }
            let kind = if then.is_draped(sprite) { WarpKind::Perspective } else { kind };
            comparison.now_from_then = warp::fit(kind, &pairs);
            comparison.measure_image(then, outline)?;
        }
        comparison.measure_points(&pairs, kind.is_some())?;
        if kind.is_some() && sprite.shape.is_chunk {
            // What the best homography leaves is the parallax.
            comparison.discount(drape::PARALLAX_SHOWN);
            comparison.edge_slack = drape::edge_slack(then, outline, now)?;
        }
        // A sheet hides none of itself. One that has turned over has a mirror for a warp, which is refused.
        comparison.visibility = if flat { 0.0 } else { unseen_share(then, now) };
        Some(comparison)
    }

    pub fn discount(&mut self, share: f32) {
        (self.worst, self.typical, self.shown_share) = (self.worst * share, self.typical * share, share);
    }

    fn measure_points(&mut self, pairs: &[Pair], resampled: bool) -> Option<()> {
        let (mut squares, mut blur, mut weights) = (0.0, 0.0, 0.0);
        for pair in pairs {
            let warped = warp::transform(&self.now_from_then, pair.then)?;
            let residual = warped.distance(pair.now);
            self.worst = self.worst.max(residual);
            squares += pair.weight * residual * residual;
            blur += pair.weight * phase_blur(warped - pair.then);
            weights += pair.weight;
        }
        let significant = |samples: f32| if samples < EXACT_SAMPLES { 0.0 } else { samples };
        self.typical = significant((squares / weights).sqrt());
        self.phase_blur = if resampled { significant(blur / weights) } else { 0.0 };
        (self.typical + self.phase_blur).is_finite().then_some(())
    }

    fn measure_image(&mut self, then: &Sighting, outline: &Octagon) -> Option<()> {
        let (most, least) = warp::stretches(&self.now_from_then, outline.center());
        if !(most < MOST_STRETCH && least > 1.0 / MOST_STRETCH) {
            return None;
        }
        // Squeezing aliases, which shows about half as much as the blur of stretching.
        let stretch_blur = (most - 1.0).max(0.0) + 0.5 * (1.0 / least - 1.0).max(0.0);
        self.stretch_blur = if stretch_blur < 1e-4 { 0.0 } else { stretch_blur };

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
fn phase_blur(shift: Vec2) -> f32 {
    let fraction = shift - shift.floor();
    1.5 * (fraction * (1.0 - fraction)).element_sum()
}

/// Turns directions in the world into the object's own frame, whatever its scale.
fn own_from_world(sighting: &Sighting) -> Mat3A {
    let axes = sighting.world_from_anchor.matrix3;
    Mat3A::from_cols(axes.x_axis.normalize_or_zero(), axes.y_axis.normalize_or_zero(), axes.z_axis.normalize_or_zero())
        .transpose()
}

/// The direction of the viewer in the object's frame, then and now, from the same point of it.
fn views(then: &Sighting, now: &Sighting) -> [Vec3; 2] {
    let middle = then.points.iter().sum::<Vec3>() / then.points.len() as f32;
    [then, now]
        .map(|at| own_from_world(at) * at.setting.view.towards_eye(at.world_from_anchor.transform_point3(middle)))
}

/// The change of light and of view in the object's frame, as a share of full brightness.
fn photometric(gloss: f32, then: &Sighting, now: &Sighting) -> f32 {
    let recolored: f32 = then.tint.iter().zip(&now.tint).map(|(old, new)| (*old - *new).abs().max_element()).sum();
    // Only an unlit surface has no gloss at all.
    let same_light = gloss == 0.0 || then.setting == now.setting && then.world_from_anchor == now.world_from_anchor;
    let ((middle, radius), anchored) = (then.ball(), then.points.iter().sum::<Vec3>() / then.points.len() as f32);
    let moved = now.world_from_anchor.transform_point3(anchored);
    let haze = |at: &Sighting, point: Vec3| {
        let distance = point.distance(at.setting.view.eye.truncate()) * at.setting.view.eye.w;
        at.setting.fog.map_or((0.0, Srgb(Vec3::ZERO)), |fog| (1.0 - (-distance / fog.distance).exp2(), fog.color))
    };
    let ((old_haze, old_color), (new_haze, new_color)) = (haze(then, middle), haze(now, moved));
    let hazed = 0.4 * (old_haze - new_haze).abs() + new_haze * (old_color.0 - new_color.0).abs().max_element();
    if same_light {
        return recolored + hazed;
    }

    let (old_frame, new_frame) = (own_from_world(then), own_from_world(now));
    let (old_ambient, new_ambient) = (then.setting.ambient, now.setting.ambient);
    let tilt = (old_frame.y_axis - new_frame.y_axis).length()
        * (new_ambient.sky - new_ambient.ground).abs().max_element()
        / 4.0;
    let mut changed = tilt
        + ((old_ambient.sky - new_ambient.sky).abs() + (old_ambient.ground - new_ambient.ground).abs()).max_element()
            / 2.0;
    let mut total = (new_ambient.sky + new_ambient.ground).max_element() / 2.0;
    for ((old_way, old), (new_way, new)) in
        then.setting.arriving(middle, radius).zip(now.setting.arriving(moved, radius))
    {
        // Over a whole object, the mean of n·l is a quarter.
        let strength = old.max(new).max_element() / (4.0 * std::f32::consts::PI);
        let turned = (old_frame * old_way).distance(new_frame * new_way);
        changed += strength * turned * (1.0 + gloss) + (old - new).abs().max_element() / (4.0 * std::f32::consts::PI);
        total += strength;
    }
    let [old_view, new_view] = views(then, now);
    // The eye sees about the square root of light.
    let relit = 0.35 * changed / total.max(changed).max(0.01).sqrt() + 0.3 * gloss * old_view.distance(new_view);
    recolored + hazed + (1.0 - new_haze) * if relit < 1e-6 { 0.0 } else { relit }
}

/// The share of the sprite that was turned away when the image was made.
fn unseen_share(then: &Sighting, now: &Sighting) -> f32 {
    // On a sphere, a turn by an angle uncovers (1 - cos) / 2 of its disc. A box uncovers a side at once.
    let [old, new] = views(then, now);
    let chord = old.distance(new);
    if chord < 1e-5 { 0.0 } else { (chord * chord / 4.0).max(0.1 * chord).min(1.0) }
}
