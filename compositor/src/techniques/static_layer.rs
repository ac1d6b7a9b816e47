//! The static layer: the sky and all fixed sprites as one image with depth, for as long as the camera stands still.
//!
//! A frame starts from a copy of it, so those sprites cost nothing. Each joins in a frame that shows it with no
//! error. None can leave alone: a change to one, or to the view, gives up the whole static layer.

use sprightly_regulator::{Action, Quality};

use crate::math::view::View;
use crate::measure::sky::{Sky, Source};
use crate::measure::visible::Visible;
use crate::techniques::Measured;

#[derive(Clone, Copy)]
pub(crate) struct StaticLayer {
    view: View,
    sky: Sky,
    sprites: usize,
}

/// A sprite's part in it, in one frame.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    Off,
    Joins,
    On,
}

impl StaticLayer {
    /// What a frame leaves, if anything.
    pub fn after(measured: &Measured, standings: &[Standing]) -> Option<Self> {
        let sprites = standings.iter().filter(|&&standing| standing != Standing::Off).count();
        (sprites > 0).then_some(Self { view: measured.setting.view, sky: measured.sky, sprites })
    }

    pub fn holds_in(&self, measured: &Measured) -> bool {
        let stays = |visible: &&Visible| visible.habits.is_in_static_layer && visible.has_exact_image();
        (self.view, self.sky) == (measured.setting.view, measured.sky)
            && measured.visible.iter().filter(stays).count() == self.sprites
    }
}

/// `may_join` is false for a frame that is only tried out.
pub(crate) fn standings(measured: &Measured, actions: &[Action], may_join: bool) -> Vec<Standing> {
    // The layer joins and leaves as a whole.
    let (actions, chunks) = actions.split_at(measured.visible.len());
    let shared = chunks.first().copied().filter(|first| chunks.iter().all(|action| action == first));
    let action_of = |(visible, &action): (&Visible, &Action)| {
        if visible.host.is_some() { shared.unwrap_or(Action::Draw(Quality::FULL)) } else { action }
    };
    let actions: &[_] = &measured.visible.iter().zip(actions).map(action_of).collect::<Vec<_>>();
    let is_exact = |action: Action| action.reuses() || action == Action::Render(Quality::FULL);
    let holds = measured
        .visible
        .iter()
        .zip(actions)
        .all(|(sprite, &action)| !sprite.habits.is_in_static_layer || is_exact(action));
    let may_join = may_join && holds && is_steady(measured);
    let standing = |(index, &action): (usize, &Action)| {
        if holds && measured.visible[index].habits.is_in_static_layer {
            Standing::On
        } else if may_join && joins(measured, index, action) {
            Standing::Joins
        } else {
            Standing::Off
        }
    };
    actions.iter().enumerate().map(standing).collect()
}

/// Whether this frame may have to begin one.
pub(crate) fn may_begin_static_layer(measured: &Measured) -> bool {
    is_steady(measured)
        && !measured.visible.iter().any(|visible| visible.habits.is_in_static_layer)
        && (0..measured.visible.len()).any(|index| joins(measured, index, Action::Warp))
}

fn is_steady(measured: &Measured) -> bool {
    let viewport = measured.setting.view.viewport(1.0);
    measured.is_view_still
        && measured.set.hardware.has_static_layer()
        && (measured.sky.rows().is_empty() || measured.skies.source(measured.sky, viewport) != Source::Drawn)
}

fn joins(measured: &Measured, index: usize, action: Action) -> bool {
    let (visible, sprite) = (&measured.visible[index], measured.sprite(index));
    // A later render waits a frame, to see that the light holds. The first frame has time to try.
    let is_exact = || {
        if action.reuses() {
            visible.has_exact_image()
        } else {
            action == Action::Render(Quality::FULL) && measured.skies.is_blank()
        }
    };
    // An image of its own has moving shadows in it, and the shade layer would add them again.
    let is_shaded_twice = visible.host.is_none() && measured.set.has_moving_casters();
    sprite.is_fixed && !sprite.shape.transparent && !is_shaded_twice && is_exact()
}
