//! The fiducials that come from a sprite's turning against the lights and the viewer: photometric and visibility.

use std::f32::consts::PI;

use glam::{Mat3A, Vec3};
use sprightly_authoring::{Ambient, Light};

use crate::cache::projection::{Projected, Setting};
use crate::sprites::visibility_of;

/// What a change of light counts for, against a difference of colour. It is fitted to FLIP; docs/model.md gives the method.
const LIGHT_WEIGHT: f32 = 2.5;

/// A ball of some object, then and now.
pub(crate) struct Probe {
    pub places: [Vec3; 2],
    pub radius: f32,
    /// Carries a direction in the world along with the object, whatever its scale.
    now_from_then: Mat3A,
}

impl Probe {
    pub fn fixed(place: Vec3, radius: f32) -> Self {
        Self { places: [place; 2], radius, now_from_then: Mat3A::IDENTITY }
    }
}

pub(crate) fn change_of_color(then: [Vec3; 2], now: [Vec3; 2]) -> f32 {
    then.iter().zip(&now).map(|(old, new)| (*old - *new).abs().max_element()).sum()
}

/// As a share of full brightness, if the share `shown` of a small change shows; and the share of a colour that is left.
pub(crate) fn change_of_haze(probe: &Probe, then: &Setting, now: &Setting, shown: f32) -> (f32, f32) {
    if then.fog.or(now.fog).is_none() {
        return (0.0, 1.0);
    }
    let halvings = [then.halvings_at(probe.places[0]), now.halvings_at(probe.places[1])];
    let ([old, new], [old_color, new_color]) =
        (halvings.map(|count| (-count).exp2()), [then, now].map(|at| at.fog.map_or(Vec3::ZERO, |fog| fog.color.0)));
    let shown = (shown + 2.0 * (halvings[0] - halvings[1]).abs()).min(1.0);
    (0.4 * shown * (old - new).abs() + (1.0 - new) * (old_color - new_color).abs().max_element(), new)
}

/// As a share of full brightness.
pub(crate) fn change_of_light(probe: &Probe, then: &Setting, now: &Setting, gloss: f32) -> f32 {
    let (old, new, Probe { places, radius, now_from_then }) = (then.ambient, now.ambient, probe);
    if places[0] == places[1] && *now_from_then == Mat3A::IDENTITY && old == new && then.lights == now.lights {
        return 0.0;
    }
    let tilt = Vec3::from(now_from_then.y_axis).distance(Vec3::Y) * (new.sky - new.ground).abs().max_element();
    let mut changed = tilt / 4.0 + ((old.sky - new.sky).abs() + (old.ground - new.ground).abs()).max_element() / 2.0;
    let mut total = (new.sky + new.ground).max_element() / 2.0;
    let arriving = then.arriving(places[0], *radius).zip(now.arriving(places[1], *radius));
    for (((old_way, old), (new_way, new)), lights) in arriving.zip(then.lights.iter().zip(&now.lights)) {
        // Over a whole object, the mean of n·l is a quarter.
        let strength = old.max(new).max_element() / (4.0 * PI);
        let turned = (*now_from_then * old_way).distance(new_way);
        changed += strength * turned * (1.0 + gloss) + (old - new).abs().max_element() / (4.0 * PI);
        changed += if strength > 0.0 { sweep(probe, lights) } else { 0.0 };
        total += strength;
    }
    // The eye sees about the square root of light.
    0.35 * changed / total.max(changed).max(0.01).sqrt()
}

/// Whether a spot light differs. Its pool then changes a few pixels by much, where other lights change many by little.
pub(crate) fn has_beam_changed(then: &Setting, now: &Setting) -> bool {
    then.lights.iter().zip(&now.lights).any(|(old, new)| new.cone.is_some() && old != new)
}

/// The error of a change of light that is spread over a whole surface.
pub(crate) fn visibility_of_light(change: f32) -> f32 {
    (LIGHT_WEIGHT * visibility_of(change)).min(1.0)
}

/// The light that a beam's pool takes from some of a ball and gives to the rest, which its sum over the ball hides.
fn sweep(probe: &Probe, (old, new): (&Light, &Light)) -> f32 {
    let (Some(old_cone), Some([inner, outer]), Some(from), Some(to)) = (old.cone, new.cone, old.position, new.position)
    else {
        return 0.0;
    };
    let (way, distance) = (probe.places[1] - to).normalize_and_length();
    let (reach, beam) = (probe.radius / distance.max(probe.radius).max(1e-9), outer.acos());
    let offsets =
        [probe.now_from_then * (old.direction - (probe.places[0] - from).normalize_or_zero()), new.direction - way];
    if offsets.iter().all(|offset| offset.length() + reach < inner.acos()) {
        return 0.0;
    }
    // Angles as lengths: the crescents that the pool leaves and enters, against the disc of the ball.
    let moved = offsets[0].distance(offsets[1]) + (old_cone[1].acos() - beam).abs();
    let swept = (4.0 * moved * beam.min(reach)).min(2.0 * PI * beam * beam) / (PI * reach * reach).max(1e-12);
    swept.min(1.0) * new.radiance.max_element() / (PI * distance.max(probe.radius).max(1e-9).powi(2))
}

/// Two projections, as the object itself would tell them apart.
pub(crate) struct Turning<'a> {
    then: &'a Projected,
    now: &'a Projected,
    probe: Probe,
    /// Between the unit directions of the viewer from there.
    view_chord: f32,
}

impl<'a> Turning<'a> {
    pub fn new(then: &'a Projected, now: &'a Projected) -> Self {
        let [old, new] = [then.world_from_anchor.matrix3, now.world_from_anchor.matrix3];
        let now_from_then = if old == new { Mat3A::IDENTITY } else { unscaled(new) * unscaled(old).transpose() };
        let places = [then, now].map(|at| at.world_from_anchor.transform_point3(then.points.middle));
        let old_view = now_from_then * then.setting.view.towards_eye(places[0]);
        let view_chord = old_view.distance(now.setting.view.towards_eye(places[1]));
        Self { then, now, probe: Probe { places, radius: then.ball().1, now_from_then }, view_chord }
    }

    /// The error from the change of colour, haze, light and view.
    pub fn photometric(&self, gloss: f32) -> f32 {
        self.error_of(self.change_since(&self.then.setting, gloss), gloss)
    }

    /// The same where a shade layer leaves only a share of what the lights have done. One that carries its light along is
    /// the worse for that.
    pub fn relit(&self, gloss: f32, left: f32) -> f32 {
        let then = &*self.then.setting;
        let rest = self.change_under_present_lights(then.ambient, gloss);
        self.error_of(rest + left * (self.change_since(then, gloss) - rest).abs(), gloss)
    }

    /// The part of a change that comes from the lighting itself shows far more than its size says.
    fn error_of(&self, change: f32, gloss: f32) -> f32 {
        let (then, now) = (&*self.then.setting, &*self.now.setting);
        if (&then.lights, then.ambient) == (&now.lights, now.ambient) || has_beam_changed(then, now) {
            return change;
        }
        let own = self.change_under_present_lights(now.ambient, gloss).min(change);
        own + visibility_of_light(change - own)
    }

    /// If its image had been made under them, and this ambient light.
    fn change_under_present_lights(&self, ambient: Ambient, gloss: f32) -> f32 {
        let (&Setting { view, fog, .. }, lights) = (&*self.then.setting, self.now.setting.lights.clone());
        self.change_since(&Setting { view, lights, ambient, fog, neighbours: Vec::new() }, gloss)
    }

    /// As a share of full brightness, if it had been lit so.
    fn change_since(&self, then: &Setting, gloss: f32) -> f32 {
        let now = &*self.now.setting;
        let (hazed, clear) = change_of_haze(&self.probe, then, now, 1.0);
        // Only an unlit surface has no gloss at all.
        let relit = if gloss == 0.0 {
            0.0
        } else {
            change_of_light(&self.probe, then, now, gloss) + 0.3 * gloss * self.view_chord
        };
        change_of_color(self.then.tint, self.now.tint) + hazed + clear * if relit < 1e-6 { 0.0 } else { relit }
    }

    /// The share of the sprite that was turned away when the image was made.
    pub fn unseen_share(&self) -> f32 {
        // On a sphere, a turn by an angle uncovers (1 - cos) / 2 of its disc. A box uncovers a side at once.
        let chord = self.view_chord;
        if chord < 1e-5 { 0.0 } else { (chord * chord / 4.0).max(0.1 * chord).min(1.0) }
    }
}

fn unscaled(axes: Mat3A) -> Mat3A {
    Mat3A::from_cols(axes.x_axis.normalize_or_zero(), axes.y_axis.normalize_or_zero(), axes.z_axis.normalize_or_zero())
}
