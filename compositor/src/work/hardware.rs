//! What a simulated device can do, beside what its work costs.

use super::{Profile, Term};

/// Of a texel's colour, and of its depth.
pub(crate) const TEXEL_BYTES: f32 = 4.0;

/// The work that a compositor of its own takes off the renderer.
const COMPOSITING: [Term; 11] = [
    Term::CompositedPixel,
    Term::HiddenComposite,
    Term::SupersampledPixel,
    Term::ReprojectedPixel,
    Term::DepthRead,
    Term::DepthWrite,
    Term::SoftEdgePixel,
    Term::PatchPixel,
    Term::PatchQuad,
    Term::StretchedPixel,
    Term::ExtrapolatedPixel,
];

/// A unit beside the renderer, which composites all layers anew for each refresh of the display.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct DisplayCompositor {
    pub hz: f64,
    pub pixels_per_s: Option<f64>,
    /// One of them holds all that is drawn and not cached.
    pub layers: Option<u32>,
}

/// The default has no limit, and no compression.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Hardware {
    pub compositor: Option<DisplayCompositor>,
    pub bytes_per_s: Option<f64>,
    /// For cached images.
    pub memory_bytes: Option<f64>,
    /// Its images have no depth to be warped by.
    pub is_flat: bool,
    pub compresses: bool,
    /// The side of the squares in which it renders and stores images. Their depth stays on the chip.
    pub chunk: Option<u32>,
}

/// Something that a frame can run out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Limit {
    Renderer,
    Bandwidth,
    Compositor,
    Layers,
    Memory,
}

#[doc(hidden)]
impl Limit {
    pub fn name(self) -> &'static str {
        ["renderer", "bandwidth", "compositor", "layers", "memory"][self as usize]
    }
}

#[doc(hidden)]
impl Hardware {
    /// The prices of what is left to the renderer.
    pub fn rendering(&self, mut prices: Profile) -> Profile {
        COMPOSITING.iter().filter(|_| self.compositor.is_some()).for_each(|&term| prices[term] = 0.0);
        prices
    }

    /// What there is of a limit that does not go with the budget: pixels in a refresh, layers, or bytes.
    pub fn capacity(&self, limit: Limit) -> Option<f64> {
        match limit {
            Limit::Compositor => self.compositor.and_then(|unit| Some(unit.pixels_per_s? / unit.hz)),
            Limit::Layers => self.compositor?.layers.map(f64::from),
            Limit::Memory => self.memory_bytes,
            Limit::Renderer | Limit::Bandwidth => None,
        }
    }

    /// The most samples that it can keep on its display, with nothing else to do.
    pub fn most_samples(&self) -> f64 {
        let by_bandwidth =
            self.bytes_per_s.zip(self.compositor).map(|(rate, unit)| rate / unit.hz / f64::from(TEXEL_BYTES));
        by_bandwidth.into_iter().chain(self.capacity(Limit::Compositor)).fold(f64::INFINITY, f64::min)
    }

    /// Of a texel in memory, before compression.
    pub(crate) fn texel_bytes(&self) -> f32 {
        if self.is_flat { TEXEL_BYTES } else { 2.0 * TEXEL_BYTES }
    }

    /// The static layer is a whole screen with depth, which spares only a renderer that does its own compositing.
    pub(crate) fn has_static_layer(&self) -> bool {
        self.compositor.is_none() && self.memory_bytes.is_none() && !self.is_flat
    }
}
