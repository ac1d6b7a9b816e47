//! The static layer: the sky and all fixed sprites as one image with depth, for as long as the camera stands still.
//!
//! A frame starts from a copy of it, so those sprites cost nothing. Each joins in a frame that shows it with no
//! error. None can leave alone: a change to one, or to the view, gives up the whole static layer.

use sprightly_regulator::{Action, Quality};

use crate::measure::Measured;
use crate::sky::{Sky, Source};
use crate::view::View;
use crate::visible::Visible;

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

impl Measured {
    /// `may_join` is false for a frame that is only tried out.
    pub(crate) fn standings(&self, actions: &[Action], may_join: bool) -> Vec<Standing> {
        // The layer joins and leaves as a whole.
        let (actions, chunks) = actions.split_at(self.visible.len());
        let shared = chunks.first().copied().filter(|first| chunks.iter().all(|action| action == first));
        let own = |(visible, &action): (&Visible, &Action)| {
            if visible.host.is_some() { shared.unwrap_or(Action::Draw(Quality::FULL)) } else { action }
        };
        let actions: &[_] = &self.visible.iter().zip(actions).map(own).collect::<Vec<_>>();
        let is_exact = |action: Action| action.reuses() || action == Action::Render(Quality::FULL);
        let holds =
            self.visible.iter().zip(actions).all(|(own, &action)| !own.habits.is_in_static_layer || is_exact(action));
        let may_join = may_join && holds && self.is_steady();
        let standing = |(index, &action): (usize, &Action)| {
            if holds && self.visible[index].habits.is_in_static_layer {
                Standing::On
            } else if may_join && self.joins(index, action) {
                Standing::Joins
            } else {
                Standing::Off
            }
        };
        actions.iter().enumerate().map(standing).collect()
    }

    /// Whether this frame may have to begin one.
    pub(crate) fn may_begin_static_layer(&self) -> bool {
        self.is_steady()
            && !self.visible.iter().any(|visible| visible.habits.is_in_static_layer)
            && (0..self.visible.len()).any(|index| self.joins(index, Action::Warp))
    }

    fn is_steady(&self) -> bool {
        let viewport = self.setting.view.viewport(1.0);
        self.is_view_still && (self.sky.rows().is_empty() || self.skies.source(self.sky, viewport) != Source::Drawn)
    }

    fn joins(&self, index: usize, action: Action) -> bool {
        let (visible, sprite) = (&self.visible[index], self.sprite(index));
        // A later render waits a frame, to see that the light holds. The first frame has time to try.
        let is_exact = || {
            if action.reuses() {
                visible.has_exact_image()
            } else {
                action == Action::Render(Quality::FULL) && self.skies.is_blank()
            }
        };
        sprite.is_fixed && !sprite.shape.transparent && is_exact()
    }
}
