//! Which moving casters a map needs: those whose shadows may fall on something in view that reads it.

use glam::{Affine3A, Vec3};
use sprightly_authoring::{Bounds, Light};

use super::frustum::{Frustum, intersection};
use super::movers::Mover;
use crate::measure::Culling;
use crate::sprites::casters::{Casters, MapKind};

/// The part of the world in which a map is read.
#[derive(Clone, Copy)]
pub(super) enum Readers {
    /// Between two distances from the camera.
    Shell {
        eye: Vec3,
        from: f32,
        to: f32,
    },
    Within(Option<Bounds>),
}

impl Readers {
    /// What a nearer cascade has left behind falls to this one, unless all of those `are_in_place`.
    pub fn new(casters: &Casters, (kind, frustum): (MapKind, &Frustum), eye: Vec3, are_in_place: bool) -> Self {
        match kind {
            MapKind::Cascade([from, to]) => {
                let to = if casters.is_last(to) { f32::INFINITY } else { to };
                Self::Shell { eye, from: if are_in_place { from } else { 0.0 }, to }
            }
            _ => Self::Within(frustum.receivers(casters)),
        }
    }

    pub fn may_lie_in(self, bounds @ Bounds { min, max }: Bounds) -> bool {
        match self {
            Self::Shell { eye, from, to } => {
                (eye - min).max(max - eye).length() >= from && eye.distance(eye.clamp(min, max)) <= to
            }
            Self::Within(all) => all.is_some_and(|all| intersection(all, bounds).is_some()),
        }
    }
}

/// The boxes of a mover's shadow that may show on the screen, or in its guard band.
pub(super) fn volume_in_view(mover: &Mover, light: &Light, casters: &Casters, views: &[&Culling]) -> Vec<Bounds> {
    let shows = |&slice: &Bounds| views.iter().any(|view| !view.hides(Affine3A::IDENTITY, slice));
    mover.volume(light, casters.world).filter(shows).collect()
}
