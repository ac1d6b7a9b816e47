//! Lights that have moved or changed since a key frame, as a part of its shade layer.

use sprightly_authoring::{Bounds, Light};

use super::key_shade::{KeyShade, Reach};
use crate::cache::projection::Setting;
use crate::math::{Rect, ScreenBox};
use crate::measure::turning::Turning;
use crate::sprites::SpriteSet;
use crate::techniques::Measured;

/// The share of a change of light that the shade layer leaves wrong: it is coarse, knows no materials, and moves no shadow.
const LEFT: f32 = 0.3;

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

/// A sprite's photometric error in a warp. One that carries its light along is the worse for being relit.
pub(super) fn photometric(turning: &Turning, [then, now]: [&Setting; 2], gloss: f32, is_relit: bool) -> f32 {
    let all = turning.photometric(gloss);
    if !is_relit {
        return all;
    }
    let rest = turning.photometric_since(&Setting { lights: now.lights.clone(), ..then.clone() }, gloss);
    rest + LEFT * (all - rest).abs()
}
