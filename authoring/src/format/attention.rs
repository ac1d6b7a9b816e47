//! The author's side of the regulator.

use glam::{Vec2, Vec3};
use sprightly_regulator::{AttentionModel, Group, Lens, Settings, Weights};

use crate::Track;
use crate::problem::{Position, Report};
use crate::yaml::{Located, Range, Read, Yaml, keyword, record};

keyword!(Group, "an attention group", {
    "primary" | "primary actor" | "primary actors" => Self::Primary,
    "secondary" | "secondary actor" | "secondary actors" => Self::Secondary,
    "critical" | "critical environment" => Self::Critical,
    "background" | "background environment" => Self::Background,
});

keyword!(Lens, "a lens", {"spotlight" => Self::Spotlight, "zoom" | "zoom lens" => Self::Zoom});

#[derive(Clone, Copy, Debug)]
pub(crate) enum Model {
    Additive,
    Binary,
    Continuous,
}
keyword!(Model, "a model of attention", {"binary" => Self::Binary, "continuous" => Self::Continuous, "additive" => Self::Additive});

/// Reads a tag that does not stand in a value of the scene file.
pub(crate) fn parse_group(text: &str) -> Result<Group, String> {
    let mut report = Report::default();
    Group::read(&Yaml::scalar(text, Position::default()), Range::ANY, &mut report)
        .ok_or_else(|| report.into_problems("", "").0.remove(0).message)
}

record! {
    /// Where the viewer looks, and how much is noticed elsewhere.
    AttentionSpec {
        /// The share of a loss that is noticed without attention. Default 0.1.
        alpha: Option<f64>, in (0, 1);
        /// The probability of primary, secondary, critical and background. Default 0.6, 0.25, 0.1 and 0.05.
        groups: Box<[(Located<String>, f64)]> = Box::default(), in (0, 1e9);
        /// How attention discounts a loss. Default binary.
        model: Model = Model::Binary;
        /// For the continuous model: a loss is felt as the degree of attention to this power. Default 2.
        attenuation: f64 = 2.0, in (0.01, 100);
        /// How many frames of error each sprite remembers. Default 8.
        history: Option<u32>, in (1, 1000);
        /// How much each source of attention counts. Default: a learned model, or else the tags, or else saliency.
sources: Option<Located<SourcesSpec>>;
/// How saliency is tracked.
tracking: Option<TrackingSpec>;
/// A model that `sprightly vision learn` wrote.
learned: Option<Located<String>>;
/// Places that draw attention, whatever the tags say.
        foci: Vec<Located<FocusSpec>> = Vec::new();
    }
}

record! {
    /// A place that draws attention. It needs `target`, `position` or `screen`.
    FocusSpec {
        /// What to call it. With nothing else to go by, the node of this name is the target.
        name: Option<Located<String>>;
        /// The name of a node to follow.
        target: Option<Located<String>>;
        /// A point in the world, or in the target's own space.
        position: Option<Track<Vec3>>;
        /// A point on the screen, as shares of its width and height from the top left.
        screen: Option<Track<Vec2>>;
        /// In screen heights. Default 0.15.
        radius: Track<f32> = 0.15.into(), in (0.001, 10);
        /// The share of all attention that it takes. Default 0.7.
        weight: Track<f32> = 0.7.into(), in (0, 1);
        /// A spotlight (the default) fades from its middle; a zoom lens is even, and weaker the wider it is.
        lens: Lens = Lens::Spotlight;
    }
}

record! {
    /// The weight of each kind of error in a sprite's loss.
    LossSpec {
        /// Per pixel of displacement in a warped image.
        geometric: Option<f64>, in (0, 1e6);
        /// Per unit of lighting change since the image was made.
        photometric: Option<f64>, in (0, 1e6);
        /// Per pixel of blur from resampling.
        sampling: Option<f64>, in (0, 1e6);
        /// Per share of the sprite that its image never saw.
        visibility: Option<f64>, in (0, 1e6);
        /// Per pixel of blur from low resolution.
        resolution: Option<f64>, in (0, 1e6);
        /// Per pixel of deviation of simplified geometry.
        detail: Option<f64>, in (0, 1e6);
        /// Per unit of colour lost with texture detail.
        texture: Option<f64>, in (0, 1e6);
        /// Per unit of colour lost with simpler shading.
        shading: Option<f64>, in (0, 1e6);
        /// A sudden change, against the same error standing for one frame.
        jump: Option<f64>, in (0, 1e6);
        /// The most that a lasting error is raised by.
        persistence: Option<f64>, in (0, 1e6);
    }
}

record! {
    /// How much each source of attention counts. Only the ratios of the first three matter.
    SourcesSpec {
        /// The actor groups.
        tags: f64 = 0.0, in (0, 1e6);
        /// Tracked saliency.
        saliency: f64 = 0.0, in (0, 1e6);
        /// The learned model.
        learned: f64 = 0.0, in (0, 1e6);
        /// The share of all attention that a gaze takes, when there is one. Default 0.9.
        gaze: f64 = 0.9, in (0, 1);
    }
}

record! {
    /// How saliency is tracked.
    TrackingSpec {
        /// Use the luminance and hue of the last picture. Default true.
        image: bool = true;
        /// Use depth, size and motion. Default true.
        scene: bool = true;
        /// Use where objects lie and have lain for the viewer. Alone, it needs no map. Default true.
        context: bool = true;
        /// Cells along a side of the map, raised to a power of two. Default 64.
        size: u32 = 64, in (64, 512);
        /// Frames from one map to the next. Default 4.
        every: u32 = 4, in (1, 1000);
        /// The distance at which the viewer likes to keep things. Default: that of the typical thing in view.
        distance: Option<f64>, in (1e-9, 1e9);
    }
}

/// How much each source of attention counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sources {
    /// The actor groups.
    pub tags: f64,
    /// Tracked saliency.
    pub saliency: f64,
    /// The learned model.
    pub learned: f64,
    /// The share of all attention that a gaze takes, when there is one.
    pub gaze: f64,
}

impl Sources {
    /// With these weights for tags, saliency and the learned model, none for any other, and the usual share for a gaze.
    pub fn only([tags, saliency, learned]: [f64; 3]) -> Self {
        Self { tags, saliency, learned, gaze: 0.9 }
    }
}

/// How saliency is tracked.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackingSettings {
    /// Use luminance and hue.
    pub image: bool,
    /// Use depth, size and motion.
    pub scene: bool,
    /// Use the spatial and temporal contexts.
    pub context: bool,
    /// Cells along a side of the map.
    pub size: u32,
    /// Frames from one map to the next.
    pub every: u32,
    /// The distance at which the viewer likes to keep things.
    pub distance: Option<f64>,
}

impl TrackingSettings {
    pub(crate) fn of(spec: Option<&TrackingSpec>) -> Self {
        let usual = TrackingSpec { image: true, scene: true, context: true, size: 64, every: 4, distance: None };
        let &TrackingSpec { image, scene, context, size, every, distance } = spec.unwrap_or(&usual);
        Self { image, scene, context, size, every, distance }
    }
}

impl AttentionSpec {
    pub fn apply(&self, settings: &mut Settings, report: &mut Report) {
        settings.alpha = self.alpha.unwrap_or(settings.alpha);
        settings.history_frames = self.history.map_or(settings.history_frames, |frames| frames as usize);
        settings.model = match self.model {
            Model::Additive => AttentionModel::Additive,
            Model::Binary => AttentionModel::Binary,
            Model::Continuous => AttentionModel::Continuous { exponent: self.attenuation },
        };
        for (name, probability) in &self.groups {
            match parse_group(&name.value) {
                Ok(group) => settings.groups[group as usize] = *probability,
                Err(message) => report.add(name.at, message),
            }
        }
        if let ([(first, _), ..], [0.0, 0.0, 0.0, 0.0]) = (&*self.groups, settings.groups) {
            report.add(first.at, "every group has probability 0; at least one must be above it");
        }
    }
}

impl LossSpec {
    pub fn apply(&self, weights: &mut Weights) {
        for (given, weight) in [
            (self.geometric, &mut weights.geometric),
            (self.photometric, &mut weights.photometric),
            (self.sampling, &mut weights.sampling),
            (self.visibility, &mut weights.visibility),
            (self.resolution, &mut weights.resolution),
            (self.detail, &mut weights.detail),
            (self.texture, &mut weights.texture),
            (self.shading, &mut weights.shading),
            (self.jump, &mut weights.jump),
            (self.persistence, &mut weights.persistence),
        ] {
            *weight = given.unwrap_or(*weight);
        }
    }
}
