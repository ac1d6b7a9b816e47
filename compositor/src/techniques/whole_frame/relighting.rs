//! Lights that have moved or changed since a key frame, as a part of its shade layer.

use sprightly_authoring::{Bounds, Light};

use super::key_shade::{KeyShade, Reach};
use crate::cache::projection::Setting;
use crate::math::{Rect, ScreenBox};
use crate::measure::turning::Turning;
use crate::sprites::SpriteSet;
use crate::techniques::Measured;

/// The share of a change of light that the shade layer leaves wrong: it is coarse and knows no materials.
const LEFT: f32 = 0.3;
/// Nor does it move the shadows of a light that has moved.
const LEFT_WITH_SHADOWS: f32 = 0.7;

/// The finished picture has one sample to a pixel and no rays, and some light changes.
pub(crate) fn is_possible(set: &SpriteSet) -> bool {
    !set.scene().antialias && !set.is_traced() && set.has_changing_lights
}

/// Where the lights that differ from the last picture's reach, as they were and as they are.
pub(crate) fn reaches(measured: &Measured) -> Vec<Reach> {
    let Some(key) = measured.trail.last_setting().filter(|_| is_possible(&measured.set)) else { return Vec::new() };
    let (now, whole) = (&measured.setting, Rect::of_size(key.view.size));
    let reach = |light: &Light| {
        let Some(at) = light.position.filter(|_| light.range.is_finite()) else { return Some((None, whole)) };
        let bounds = Bounds { min: at - light.range, max: at + light.range };
        Some((Some(bounds), ScreenBox::new(&now.view.screen_from_world, bounds, whole)?.rect))
    };
    let changed = key.lights.iter().zip(&now.lights).filter(|(then, now)| then != now);
    changed.flat_map(|(then, now)| [then, now]).filter_map(reach).collect()
}

/// That of the lights alone, if any has changed in view.
pub(crate) fn shade(measured: &Measured) -> Option<KeyShade> {
    KeyShade::new(measured.trail.last_setting()?, None, &Some(reaches(measured)).filter(|all| !all.is_empty())?)
}

/// A sprite's photometric error in a warp that is relit since it was drawn in this setting.
pub(super) fn photometric(measured: &Measured, turning: &Turning, then: &Setting, gloss: f32) -> f32 {
    let moves_shadows = |(old, new): (&Light, &Light)| {
        new.casts_shadows && (old.position, old.direction) != (new.position, new.direction)
    };
    let lights = || then.lights.iter().zip(&measured.setting.lights);
    turning.relit(
        gloss,
        if measured.set.casters.is_some() && lights().any(moves_shadows) { LEFT_WITH_SHADOWS } else { LEFT },
    )
}
