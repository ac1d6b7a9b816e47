//! What an engine tells the regulator.

use crate::{Action, Errors, Group, Pass, Plan, Quality, Screen, Variant};

/// Names a sprite from frame to frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SpriteId(pub u32);

/// Names what a viewer sees as one thing. It may be made of several sprites.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectId(pub u32);

/// A sprite that is visible in this frame. Start from [`Sprite::new`] and set what you know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sprite {
    /// Keys the sprite's history.
    pub id: SpriteId,
    /// The object that it is part of.
    pub object: ObjectId,
    /// The same number for sprites with the same mesh and material, which in a crowd share the search of their qualities.
    pub kind: Option<u32>,
    /// The object's actor group.
    pub group: Group,
    /// The share of the screen that it covers.
    pub area: f64,
    /// Distance from the viewer, in any unit that all sprites share.
    pub distance: f64,
    /// Its middle, in screen heights from the top left corner.
    pub center: [f64; 2],
    /// Of its middle, in screen heights a frame.
    pub speed: f64,
    /// Its object's relevance to the viewer's task, for a [`Tracker`](crate::Tracker).
    pub importance: f64,
    /// Its object's pull by anything but tags; see [`Settings::interest_share`](crate::Settings::interest_share).
    pub interest: f64,
    /// Whether it forms part of its object's outline.
    pub silhouette: bool,
    /// How much a displacement shows: about 0 on a plain wall and 1 on a busy texture.
    pub contrast: f64,
    /// Frames since its cached image was made.
    pub age: u32,
    /// The largest displacement in its warped image, for the `threshold` policy.
    pub error_px: f64,
    /// The last level that each dimension offers.
    pub coarsest: Quality,
    /// How many levels of [`Action::Drape`] the engine offers for it.
    pub drapes: u8,
    /// For a shared image, such as a chunk of a layer: the index of each sprite that it shows, with that one's share of
    /// it. It draws no attention of its own, and feels theirs. Shared images come last in a frame's list.
    pub shows: Vec<(usize, f64)>,
    /// For a sprite that shared images show: the index of the one whose decision it gets. It is never quoted for.
    pub shown_by: Option<usize>,
}

impl Sprite {
    /// A still background sprite that is its own object and has one quality.
    #[inline]
    pub fn new(id: SpriteId, area: f64) -> Self {
        Self {
            id,
            object: ObjectId(id.0),
            kind: None,
            group: Group::Background,
            area,
            distance: 1.0,
            center: [0.5; 2],
            speed: 0.0,
            importance: 1.0,
            interest: 0.0,
            silhouette: true,
            contrast: 1.0,
            age: 0,
            error_px: 0.0,
            coarsest: Quality::FULL,
            drapes: 0,
            shows: Vec::new(),
            shown_by: None,
        }
    }
}

/// How fast a sprite's images go stale.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Drift {
    /// What a fresh image gains once, as soon as it is warped: resampling blur.
    pub once: Errors,
    /// What it gains in each frame.
    pub per_frame: Errors,
    /// Further frames for which the cached image should stay usable.
    pub cached_life: f64,
    /// Further frames for which an image made now should.
    pub fresh_life: f64,
    /// What a warp will cost, for a sprite that has no image to quote one for.
    pub warp_ms: Option<f64>,
    /// How a [supersampled](Quality::supersampled) image would fare, if the engine makes them.
    pub supersampled: Option<Supersampling>,
    /// What [`Action::Reproject`] would gain and cost, if the engine offers it.
    pub reprojected: Option<Reprojection>,
}

/// How reprojecting an image differs from warping it.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Reprojection {
    /// The share of the geometric error that is left.
    pub error_left: f64,
    /// The age in frames up to which it works.
    pub life: f64,
    /// What it costs more.
    pub extra_ms: f64,
}

/// What differs from the [`Drift`] of a plain image.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Supersampling {
    /// In place of [`Drift::once`].
    pub once: Errors,
    /// In place of [`Drift::per_frame`].
    pub per_frame: Errors,
    /// What each warp costs more.
    pub extra_warp_ms: f64,
}

impl Default for Drift {
    fn default() -> Self {
        Self {
            once: Errors::default(),
            supersampled: None,
            reprojected: None,
            per_frame: Errors::default(),
            cached_life: f64::INFINITY,
            fresh_life: f64::INFINITY,
            warp_ms: None,
        }
    }
}

/// What an action would cost and how wrong its result would be. All finite and not negative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Quote {
    /// The whole cost of showing the sprite this way, compositing included.
    pub cost_ms: f64,
    /// The errors of what would be shown.
    pub errors: Errors,
}

impl Quote {
    /// A cost with its errors.
    #[inline]
    pub fn new(cost_ms: f64, errors: Errors) -> Self {
        Self { cost_ms, errors }
    }
}

/// What is left to do of an image at full quality that is made over several frames. It shows the moment at
/// which it was begun, and replaces the cached image in the frame after its last part.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Backlog {
    /// How many parts.
    pub parts: u32,
    /// The cost of each.
    pub part_ms: f64,
    /// Earlier frames have begun it.
    pub is_begun: bool,
}

/// A part of an extrapolated frame that its key frame cannot give, and that can be drawn anew.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Hole {
    pub cost_ms: f64,
    /// The share of the screen that the warp would fill with what the camera is about to reach, and this replaces.
    pub near_area: f64,
    /// The index of each sprite in it, and by how much drawing it lowers that one's [`Errors::visibility`].
    pub unseen: Vec<(usize, f64)>,
}

/// A mover's shadow that a key frame can leave out, to be cast anew on it and on each of its warps.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ObjectShadow {
    /// That of one of the mover's sprites.
    pub index: usize,
    /// As [`Engine::shadow_slip`] has it, if it were not left out.
    pub slip: f64,
    /// The same for the error that it has in each frame if it is.
    pub error: f64,
    /// In each frame, and what the key frame takes more if it is the first.
    pub cost_ms: f64,
    pub key_ms: f64,
}

/// Prices one frame's work.
pub trait Engine {
    /// Prices an action for the sprite at `index` in this frame's list, or says that it cannot be
    /// done. Every sprite must offer `Render` or `Draw`, and then at each of its qualities.
    fn quote(&self, index: usize, action: Action) -> Option<Quote>;

    /// How a sprite's images go stale, judged from the past. The default is never. In a crowd, a frame asks
    /// this of few sprites.
    fn drift(&self, _index: usize) -> Drift {
        Drift::default()
    }

    /// The further ways to make or show a sprite's image, given its drift. The default has those that the drift declares.
    fn variants(&self, _index: usize, drift: &Drift) -> Vec<Variant> {
        crate::variant::declared_in(drift)
    }

    /// The errors of a sprite's warp that will last, if it has others that come and go.
    fn lasting_errors(&self, _index: usize) -> Option<Errors> {
        None
    }

    /// For an engine that can make a sprite's image in [instalments](crate::Instalment), one sprite at a time.
    fn backlog(&self, _index: usize) -> Option<Backlog> {
        None
    }

    /// What a frame costs less than its quotes, where its decisions share work.
    fn saving_ms(&self, _plan: &Plan) -> f64 {
        0.0
    }

    /// The same frame on another kind of screen, if it can be shown on one. There [`Screen::Full`] stands for that kind.
    fn on(&self, _screen: Screen) -> Option<Box<dyn Engine + '_>> {
        None
    }

    /// The work that a frame's sprites depend on, if it is drawn.
    fn passes(&self) -> &[Pass] {
        &[]
    }

    /// The share of the screen that the last key frame would leave in wide gaps, if it were extrapolated now.
    #[doc(hidden)]
    fn wide_gaps(&self) -> f64 {
        0.0
    }

    /// By how much that share would be larger a few frames on, if a key frame were drawn now.
    #[doc(hidden)]
    fn gaps_of_new_key(&self) -> f64 {
        0.0
    }

    /// Those that the last key frame would leave, if it were extrapolated now.
    #[doc(hidden)]
    fn holes(&self) -> Vec<Hole> {
        Vec::new()
    }

    /// The share of the screen that a sprite's shadows would leave wrong if they stayed as in the last frame that was drawn,
    /// times the error there.
    #[doc(hidden)]
    fn shadow_slip(&self, _index: usize) -> f64 {
        0.0
    }

    /// Those that a key frame could leave out, if it were drawn now.
    #[doc(hidden)]
    fn object_shadows(&self) -> Vec<ObjectShadow> {
        Vec::new()
    }

    /// What the frame costs apart from its sprites and its passes.
    fn overhead_ms(&self, _screen: Screen) -> f64 {
        0.0
    }
}
