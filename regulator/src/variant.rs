//! Further ways to make or to show an image. Policies know of an engine's techniques only in this form.

use crate::{Action, Dimension, Drift, Errors, Quality};

/// A way whose images go stale otherwise than the sprite's [`Drift`] says. Policies weigh it against the plain way.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Variant {
    /// One that [reuses](Action::reuses) an image, or a [`Render`](Action::Render), which is then asked for at each level of
    /// geometry.
    pub action: Action,
    /// In place of [`Drift::once`], for a render.
    pub once: Errors,
    /// In place of [`Drift::per_frame`].
    pub per_frame: Errors,
    /// The age in frames up to which a way of reuse works.
    pub life: f64,
    /// What showing the image costs more in each frame.
    pub extra_ms: f64,
}

impl Variant {
    /// One that differs in nothing yet.
    pub fn new(action: Action, drift: &Drift) -> Self {
        Self { action, once: drift.once, per_frame: drift.per_frame, life: f64::INFINITY, extra_ms: 0.0 }
    }

    /// Whether an image of this quality is one of its own.
    pub(crate) fn makes(&self, quality: Quality) -> bool {
        self.action == Action::Render(quality.with(Dimension::Geometry, 0))
    }
}

/// The two that [`Drift`] has fields for.
pub(crate) fn declared_in(drift: &Drift) -> Vec<Variant> {
    let reprojected = drift.reprojected.map(|declared| {
        let mut variant =
            Variant { life: declared.life, extra_ms: declared.extra_ms, ..Variant::new(Action::Reproject, drift) };
        variant.per_frame.geometric_px *= declared.error_left;
        variant
    });
    let supersampled = drift.supersampled.map(|declared| Variant {
        once: declared.once,
        per_frame: declared.per_frame,
        extra_ms: declared.extra_warp_ms,
        ..Variant::new(Action::Render(Quality::FULL.supersampled()), drift)
    });
    reprojected.into_iter().chain(supersampled).collect()
}

impl Action {
    /// The ways to show an image at a lower cost and quality, from the cheapest.
    pub(crate) fn levels_of_reuse(count: u8) -> impl Iterator<Item = Self> {
        (0..count).rev().map(Self::Drape)
    }

    pub(crate) fn is_level_of_reuse(self) -> bool {
        matches!(self, Self::Drape(_))
    }

    /// Whether it is a way of reuse that only a [`Variant`] offers, or a render that only one does.
    pub(crate) fn is_variant(self) -> bool {
        self == Self::Reproject || matches!(self, Self::Render(quality) if quality.is_supersampled())
    }
}
