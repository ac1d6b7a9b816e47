//! Leaving the last picture as it is.

use sprightly_regulator::{Errors, Quote};

use crate::measure::fiducials::Comparison;
use crate::techniques::Measured;

/// The sprite as the last drawn frame showed it, against where it is now.
pub(crate) fn held(measured: &Measured, index: usize) -> Option<Comparison> {
    let (visible, last) = (&measured.visible[index], measured.last_seen(index)?);
    Comparison::new(measured.sprite(index), visible.appearance.gloss, last, &last.outline, &visible.projected, None)
}

pub(crate) fn quote(measured: &Measured, index: usize) -> Quote {
    let mut missing = Errors::default();
    missing.visibility = 1.0;
    Quote::new(0.0, held(measured, index).map_or(missing, |held| held.errors(1.0, measured.setting.view.px_per_sample)))
}
