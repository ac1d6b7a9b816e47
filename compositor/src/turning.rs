//! The fiducials that come from a sprite's turning against the lights and the viewer: photometric and visibility.

use std::f32::consts::PI;

use glam::{Mat3A, Vec3};
use sprightly_authoring::Srgb;

use crate::sighting::Sighting;

/// The share of a small change of haze that draping does not make up for.
const HAZE_SHOWN: f32 = 0.25;

/// Two sightings, as the object itself would tell them apart.
pub(crate) struct Turning<'a> {
    then: &'a Sighting,
    now: &'a Sighting,
    /// Carries a direction in the world along with the object, whatever its scale.
    now_from_then: Mat3A,
    /// One point of it in the world, then and now.
    middles: [Vec3; 2],
    /// Between the unit directions of the viewer from there.
    view_chord: f32,
}

impl<'a> Turning<'a> {
    pub fn new(then: &'a Sighting, now: &'a Sighting) -> Self {
        let [old, new] = [then.world_from_anchor.matrix3, now.world_from_anchor.matrix3];
        let now_from_then = if old == new { Mat3A::IDENTITY } else { unscaled(new) * unscaled(old).transpose() };
        let middle = |at: &Sighting| at.world_from_anchor.transform_point3(then.points.middle);
        let middles = [middle(then), middle(now)];
        let old_view = now_from_then * then.setting.view.towards_eye(middles[0]);
        Self {
            then,
            now,
            now_from_then,
            middles,
            view_chord: old_view.distance(now.setting.view.towards_eye(middles[1])),
        }
    }

    /// The change of colour, haze, light and view, as a share of full brightness.
    pub fn photometric(&self, gloss: f32, is_draped: bool) -> f32 {
        let (then, now) = (self.then, self.now);
        let recolored: f32 = then.tint.iter().zip(&now.tint).map(|(old, new)| (*old - *new).abs().max_element()).sum();
        let haze = |at: &Sighting, point: Vec3| {
            let distance = || point.distance(at.setting.view.eye.truncate()) * at.setting.view.eye.w;
            at.setting.fog.map_or((0.0, 0.0, Srgb(Vec3::ZERO)), |fog| {
                let halvings = distance() / fog.distance;
                (halvings, 1.0 - (-halvings).exp2(), fog.color)
            })
        };
        let (old_halvings, old_haze, old_color) = haze(then, self.middles[0]);
        let (new_halvings, new_haze, new_color) = haze(now, self.middles[1]);
        let shown = if is_draped { (HAZE_SHOWN + 2.0 * (old_halvings - new_halvings).abs()).min(1.0) } else { 1.0 };
        let hazed =
            0.4 * shown * (old_haze - new_haze).abs() + new_haze * (old_color.0 - new_color.0).abs().max_element();
        // Only an unlit surface has no gloss at all.
        let relit = if gloss == 0.0 { 0.0 } else { self.change_of_light(gloss) + 0.3 * gloss * self.view_chord };
        recolored + hazed + (1.0 - new_haze) * if relit < 1e-6 { 0.0 } else { relit }
    }

    fn change_of_light(&self, gloss: f32) -> f32 {
        let (then, now) = (&self.then.setting, &self.now.setting);
        let (old, new) = (then.ambient, now.ambient);
        if self.then.world_from_anchor == self.now.world_from_anchor && old == new && then.lights == now.lights {
            return 0.0;
        }
        let tilt = Vec3::from(self.now_from_then.y_axis).distance(Vec3::Y) * (new.sky - new.ground).abs().max_element();
        let mut changed =
            tilt / 4.0 + ((old.sky - new.sky).abs() + (old.ground - new.ground).abs()).max_element() / 2.0;
        let (mut total, radius) = ((new.sky + new.ground).max_element() / 2.0, self.then.ball().1);
        for ((old_way, old), (new_way, new)) in
            then.arriving(self.middles[0], radius).zip(now.arriving(self.middles[1], radius))
        {
            // Over a whole object, the mean of n·l is a quarter.
            let strength = old.max(new).max_element() / (4.0 * PI);
            let turned = (self.now_from_then * old_way).distance(new_way);
            changed += strength * turned * (1.0 + gloss) + (old - new).abs().max_element() / (4.0 * PI);
            total += strength;
        }
        // The eye sees about the square root of light.
        0.35 * changed / total.max(changed).max(0.01).sqrt()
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
