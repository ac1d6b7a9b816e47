//! Leaving the last picture as it is.

use sprightly_regulator::{Action, Errors, Quote, Screen};

use crate::measure::fiducials::Comparison;
use crate::techniques::Measured;
use crate::techniques::whole_frame::extrapolation;

/// A picture that is this far out of place looks half as wrong as any other would.
const HALF_LOST_PX: f64 = 17.0;
/// A shift moves all of a sprite's pixels, where the same residual of a warp is that of its outermost points.
const SHIFT_WEIGHT: f64 = 7.0;

/// The displacement that would lose as much if the loss went on growing with it.
pub(crate) fn felt_px(displacement_px: f64) -> f64 {
    displacement_px / (1.0 + displacement_px / HALF_LOST_PX)
}

/// The sprite as the last drawn frame showed it, against where it is now.
pub(crate) fn held(measured: &Measured, index: usize) -> Option<Comparison> {
    let (visible, last) = (&measured.visible[index], measured.last_seen(index)?);
    Comparison::new(measured.sprite(index), visible.appearance.gloss, last, &last.outline, &visible.projected, None)
}

/// The errors of the last frame that was drawn, with the displacement of a share of the time since.
fn errors(measured: &Measured, index: usize, share: f32) -> Errors {
    let mut missing = Errors::default();
    missing.visibility = 1.0;
    let mut errors =
        held(measured, index).map_or(missing, |held| held.errors(1.0, measured.setting.view.px_per_sample));
    errors.geometric_px = felt_px(SHIFT_WEIGHT * errors.geometric_px * f64::from(share));
    errors
}

/// For planning: as if each frame since the last one that was drawn had lost as much as the first.
pub(crate) fn quote(measured: &Measured, index: usize) -> Quote {
    let age = measured.trail.age().max(1) as f32;
    let mut errors = errors(measured, index, age.recip());
    errors.geometric_px *= f64::from(age);
    Quote::new(0.0, errors)
}

/// For what is really up, which may be a warp of that frame.
pub(crate) fn quote_as_shown(measured: &Measured, index: usize) -> Quote {
    let Some(stood) = measured.trail.stood_since_warp() else {
        return Quote::new(0.0, errors(measured, index, 1.0) + extrapolation::made_with(measured, index));
    };
    let mut warped = extrapolation::extrapolated(measured, index, Screen::Extrapolated, Action::Hold).0;
    warped.geometric_px = warped.geometric_px.max(errors(measured, index, stood).geometric_px);
    Quote::new(0.0, warped)
}
