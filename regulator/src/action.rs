//! What can be done with a sprite, and the plan that says what will be.

/// A way to make a fresh image cheaper. Another, reuse, is [`Action::Warp`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dimension {
    /// Blurrier textures, then none.
    Texture,
    /// Fewer triangles.
    Geometry,
    /// Fewer pixels.
    Resolution,
    /// Simpler lighting.
    Shading,
    /// Fewer bytes for an image that is kept.
    Compression,
}

impl Dimension {
    /// In the order in which section 7.1 of the paper tries them, and then the one that it leaves out.
    pub const ALL: &[Self] = &[Self::Texture, Self::Geometry, Self::Resolution, Self::Shading, Self::Compression];
}

/// A level on each [`Dimension`]. Level 0 is the best, and each next one is cheaper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Quality {
    levels: [u8; 5],
    supersampled: bool,
}

impl Quality {
    /// No degradation.
    pub const FULL: Self = Self { levels: [0; 5], supersampled: false };

    /// The level on one dimension.
    #[inline]
    pub fn level(self, dimension: Dimension) -> u8 {
        self.levels[dimension as usize]
    }

    /// The same quality with one level replaced.
    #[must_use]
    #[inline]
    pub fn with(mut self, dimension: Dimension, level: u8) -> Self {
        self.levels[dimension as usize] = level;
        self
    }

    /// The same quality with more texels than pixels. That adds nothing to a fresh image, but it loses less
    /// when it is warped; see [`Supersampling`](crate::Supersampling).
    #[must_use]
    pub fn supersampled(self) -> Self {
        Self { supersampled: true, ..self }
    }

    /// Whether it is [`supersampled`](Self::supersampled).
    #[inline]
    pub fn is_supersampled(self) -> bool {
        self.supersampled
    }
}

/// How one sprite reaches the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Reuse the cached image.
    Warp,
    /// Reuse the cached image, with each texel moved by its own depth. It is asked of sprites whose
    /// [`Drift::reprojected`](crate::Drift::reprojected) is set.
    Reproject,
    /// Reuse the cached image, laid over geometry at this level; 0 is the best. For a sprite that
    /// [offers it](crate::Sprite::drapes), [`Warp`](Self::Warp) is the engine's own choice among the levels.
    Drape(u8),
    /// Make a new image, keep it and show it.
    Render(Quality),
    /// Draw straight to the screen and keep nothing.
    Draw(Quality),
    /// Draw, and blend another level of geometry over it to hide a change between the two.
    Unpop {
        /// Of what is opaque.
        quality: Quality,
        /// The other level.
        faded: u8,
        /// Its opacity.
        opacity: f32,
    },
    /// Draw at full quality into a frame that is [`Screen::Scaled`] by this factor.
    DrawScaled(f64),
    /// Get no work of its own, in a frame that is [`Screen::Held`] or [`Screen::Extrapolated`].
    Hold,
    /// Draw at full quality, in the parts of a [`Screen::Modulated`] frame whose turn it is.
    Modulate(Modulation),
    /// Draw over a [`Screen::Key`] frame, which is kept without it, or over a [`Screen::Extrapolated`] one. A quote for
    /// the latter is a promise; on any other screen it says that the sprite could be left out of a key frame.
    Overlay(Quality),
    /// In a [`Screen::Extrapolated`] frame, move as its node and its joints really have, and not on in a straight line.
    Follow,
}

/// Which parts of the last picture are made anew.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Modulation {
    /// One block of the periphery in this many; 0 counts as 1.
    pub period: u16,
    /// Which of them, from 0.
    pub phase: u16,
    /// The middle of what is always made anew, in screen heights from the top left corner.
    pub fovea: [f32; 2],
}

impl Action {
    /// The quality of the new pixels, if the action makes any.
    #[inline]
    pub fn quality(self) -> Option<Quality> {
        match self {
            Self::Render(quality) | Self::Draw(quality) | Self::Overlay(quality) | Self::Unpop { quality, .. } => {
                Some(quality)
            }
            Self::DrawScaled(_) | Self::Modulate(_) => Some(Quality::FULL),
            Self::Warp | Self::Reproject | Self::Drape(_) | Self::Hold | Self::Follow => None,
        }
    }

    /// Whether it shows the cached image.
    #[inline]
    pub fn reuses(self) -> bool {
        matches!(self, Self::Warp | Self::Reproject | Self::Drape(_))
    }
}

/// What happens to the frame as a whole.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Screen {
    /// A new frame at full size.
    Full,
    /// A new frame with each side scaled by this factor, then stretched to full size.
    Scaled(f64),
    /// The last frame stays up.
    Held,
    /// The last frame stays up, with parts of it made anew.
    Modulated(Modulation),
    /// A new frame with each side scaled by this factor and its samples jittered, accumulated over the last ones.
    Upscaled(f64),
    /// A new frame with each side scaled by this factor, kept with its depth and motion for the frames after it.
    Key(f64),
    /// The last key frame, warped as a whole. Its sprites' action is [`Action::Hold`], [`Action::Follow`] or [`Action::Overlay`].
    Extrapolated,
    /// The same, with a shade layer for the lights that have changed since.
    Relit,
}

impl Screen {
    /// The side of what is drawn, against the full frame's. `None` if the picture comes from an earlier frame alone.
    pub fn scale(self) -> Option<f64> {
        match self {
            Self::Full | Self::Modulated(_) => Some(1.0),
            Self::Scaled(scale) | Self::Upscaled(scale) | Self::Key(scale) => Some(scale),
            Self::Held | Self::Extrapolated | Self::Relit => None,
        }
    }
}

/// Why a sprite got its action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The policy does this to every sprite.
    Always,
    /// The first frame fills the cache, whatever it costs.
    WarmUp,
    /// There was no usable image.
    NoImage,
    /// The sprite cannot be cached.
    Uncacheable,
    /// The cached image has no error.
    UpToDate,
    /// Keeping the image keeps the frame within its budget.
    WithinBudget,
    /// New pixels were among the best uses of the budget.
    WorthIt,
    /// The image was among the oldest.
    Oldest,
    /// The error is below the threshold.
    BelowThreshold,
    /// The error passed the threshold.
    PastThreshold,
    /// The last frame is still being paid for.
    FrameSkipped,
}

impl Reason {
    /// The name in run records.
    pub fn name(self) -> &'static str {
        match self {
            Self::Always => "always",
            Self::WarmUp => "warm-up",
            Self::NoImage => "no-image",
            Self::Uncacheable => "uncacheable",
            Self::UpToDate => "up-to-date",
            Self::WithinBudget => "within-budget",
            Self::WorthIt => "worth-it",
            Self::Oldest => "oldest",
            Self::BelowThreshold => "below-threshold",
            Self::PastThreshold => "past-threshold",
            Self::FrameSkipped => "frame-skipped",
        }
    }
}

/// One sprite's part of a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// What to do.
    pub action: Action,
    /// Why.
    pub reason: Reason,
}

impl Decision {
    /// For an engine that has to depart from a plan.
    pub fn new(action: Action, reason: Reason) -> Self {
        Self { action, reason }
    }
}

/// Work on a sprite's [`Backlog`](crate::Backlog), beside its action.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instalment {
    /// The sprite's place in this frame's list.
    pub index: usize,
    /// How many parts to make. With none, those that are made are only kept.
    pub parts: u32,
    /// Their cost.
    pub cost_ms: f64,
}

/// What to do in one frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// One for each sprite, in the order given.
    pub decisions: Vec<Decision>,
    /// What happens to the frame as a whole.
    pub screen: Screen,
    /// The option that is taken for each of the engine's [passes](crate::Engine::passes). Empty if no frame is drawn.
    pub passes: Vec<usize>,
    /// The places of those of an extrapolated frame's [holes](crate::Engine::holes) that are drawn anew, in their order.
    #[doc(hidden)]
    pub holes: Vec<usize>,
    /// The same for the [shadows](crate::Engine::object_shadows) that a key frame leaves out.
    #[doc(hidden)]
    pub object_shadows: Vec<usize>,
    /// An unfinished image that this does not name is given up.
    pub instalment: Option<Instalment>,
    /// The quoted cost, overhead included. Under a policy that heeds the budget, it passes
    /// that only in the warm-up or when nothing cheaper exists.
    pub cost_ms: f64,
    /// The frame filled an empty cache and ignored the budget.
    pub warm_up: bool,
    /// `cost_ms` is not this frame's work but its instalment on a picture that stays up for several.
    pub amortized: bool,
}
