//! Where the viewer looks (section 6): groups, then objects, then sprites, then foci.

use crate::numbering::Numbering;
use crate::{Settings, Sprite};

/// The author's four classes of object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// Primary actors.
    Primary,
    /// Secondary actors.
    Secondary,
    /// Critical environment.
    Critical,
    /// Background environment.
    Background,
}

impl Group {
    /// From most to least attended; the order of [`Settings::groups`](crate::Settings::groups).
    pub const ALL: [Self; 4] = [Self::Primary, Self::Secondary, Self::Critical, Self::Background];

    /// The name in scenes and records.
    pub fn name(self) -> &'static str {
        ["primary", "secondary", "critical", "background"][self as usize]
    }
}

/// How attention spreads around a focus.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// The same strength at any radius, fading from the middle.
    Spotlight,
    /// Even within the radius, and weaker the wider it is.
    Zoom,
}

/// A place on the screen that draws attention.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Focus {
    /// In screen heights from the top left corner.
    pub center: [f64; 2],
    /// In screen heights.
    pub radius: f64,
    /// The share of all attention that it takes.
    pub weight: f64,
    /// How it spreads.
    pub lens: Lens,
}

/// The widest zoom lens that keeps its full strength, in screen heights.
const ZOOM_SHARP_RADIUS: f64 = 0.1;
/// An outline is where a misfit shows first.
const SILHOUETTE_PULL: f64 = 1.5;
/// Keeps a sprite with no measurable area in the distribution.
const LEAST_AREA: f64 = 1e-9;

impl Focus {
    /// With the fields in their order.
    pub fn new(center: [f64; 2], radius: f64, weight: f64, lens: Lens) -> Self {
        Self { center, radius, weight, lens }
    }

    fn strength(&self) -> f64 {
        match self.lens {
            Lens::Spotlight => self.weight,
            Lens::Zoom => self.weight * (ZOOM_SHARP_RADIUS / self.radius).min(1.0),
        }
    }

    /// How much of the focus falls on a sprite, which is taken as a disc.
    fn pull(&self, sprite: &Sprite) -> f64 {
        let radius = self.radius.max(1e-6);
        let extent = (sprite.area / std::f64::consts::PI).sqrt();
        let apart = (sprite.center[0] - self.center[0]).hypot(sprite.center[1] - self.center[1]);
        let reach = (apart - extent).max(0.0) / radius;
        let falloff = match self.lens {
            Lens::Spotlight => (1.0 - reach * reach).max(0.0),
            Lens::Zoom => f64::from(reach <= 1.0),
        };
        // A floor under the focus gets no more of it than fits in the beam.
        falloff * extent.min(radius)
    }
}

struct Object {
    group: Group,
    interest: f64,
    area: f64,
    distance: f64,
    wrongness: f64,
    sprite_pull: f64,
}

/// The probability that each sprite is attended. They sum to 1.
///
/// `wrongness` is each sprite's lasting error, from 0 to 1; at 1 it doubles the sprite's pull.
pub(crate) fn probabilities(sprites: &[Sprite], wrongness: &[f64], settings: &Settings, foci: &[Focus]) -> Vec<f64> {
    let mut slots = Numbering::default();
    let mut objects = Vec::with_capacity(sprites.len());
    let mut pulls = Vec::with_capacity(sprites.len());
    for (sprite, wrongness) in sprites.iter().zip(wrongness) {
        let slot = slots.of(sprite.object);
        if slot == objects.len() {
            let group = sprite.group;
            objects.push(Object {
                group,
                interest: sprite.interest,
                area: 0.0,
                distance: 0.0,
                wrongness: 0.0,
                sprite_pull: 0.0,
            });
        }
        let area = sprite.area.max(LEAST_AREA);
        let pull = area * (1.0 + wrongness) * if sprite.silhouette { SILHOUETTE_PULL } else { 1.0 };
        let object = &mut objects[slot];
        object.area += area;
        object.distance += area * sprite.distance.max(1e-9);
        object.wrongness += area * wrongness;
        object.sprite_pull += pull;
        pulls.push((slot, pull));
    }

    let mut shares = share_among_objects(&objects, settings.groups);
    let interest = |object: &Object| object.interest * (1.0 + object.wrongness / object.area);
    let total: f64 = objects.iter().map(interest).sum();
    if total > 0.0 {
        shares
            .iter_mut()
            .zip(&objects)
            .for_each(|(share, object)| *share += settings.interest_share * (interest(object) / total - *share));
    }
    let mut attention: Vec<f64> =
        pulls.iter().map(|&(slot, pull)| shares[slot] * pull / objects[slot].sprite_pull).collect();
    apply_foci(&mut attention, sprites, foci);
    attention
}

/// The mean probability of attention over a shared image: that of what it shows, or of a focus that falls on it.
pub(crate) fn over_image(image: &Sprite, probabilities: &[f64], foci: &[Focus]) -> f64 {
    let of_sprites: f64 = image.shows.iter().map(|&(index, share)| share * probabilities[index]).sum();
    let extent = (image.area / std::f64::consts::PI).sqrt();
    let focused = foci.iter().map(|focus| focus.strength() * focus.pull(image) / extent.min(focus.radius).max(1e-6));
    focused.fold(of_sprites, f64::max).min(1.0)
}

/// p(object): its group's probability, shared by size, nearness and lasting error.
fn share_among_objects(objects: &[Object], groups: [f64; 4]) -> Vec<f64> {
    let pull = |object: &Object| {
        (object.area / (object.distance / object.area)).sqrt() * (1.0 + object.wrongness / object.area)
    };
    let mut group_pull = [0.0; 4];
    let pulls: Vec<_> = objects.iter().map(pull).collect();
    for (object, pull) in objects.iter().zip(&pulls) {
        group_pull[object.group as usize] += pull;
    }
    let present: f64 = (0..4).filter(|&g| group_pull[g] > 0.0).map(|g| groups[g]).sum();
    let share = |(object, pull): (&Object, f64)| {
        let g = object.group as usize;
        if present > 0.0 {
            groups[g] / present * pull / group_pull[g]
        } else {
            // Only groups of probability 0 are in view, and the viewer still looks at something.
            pull / group_pull.iter().sum::<f64>()
        }
    };
    objects.iter().zip(pulls).map(share).collect()
}

fn apply_foci(attention: &mut [f64], sprites: &[Sprite], foci: &[Focus]) {
    let lit: Vec<(&Focus, f64)> = foci
        .iter()
        .map(|focus| (focus, sprites.iter().map(|sprite| focus.pull(sprite)).sum()))
        .filter(|&(_, total)| total > 0.0)
        .collect();
    let claimed: f64 = lit.iter().map(|(focus, _)| focus.strength()).sum();
    for (probability, sprite) in attention.iter_mut().zip(sprites) {
        let focused: f64 = lit.iter().map(|(focus, total)| focus.strength() * focus.pull(sprite) / total).sum();
        *probability = (*probability * (1.0 - claimed).max(0.0) + focused / claimed.max(1.0)).min(1.0);
    }
}
