//! Rigid bodies, which collide exactly only where the viewer looks.
//!
//! The simulation is a function of time alone. It does not heed a regulator's own estimate of
//! attention, so every policy is judged on the same motion.

mod colliders;
mod world;

use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use colliders::Body;
use glam::{Affine3A, Vec2, Vec3};
use world::World;

use crate::{NodeId, Scene};

/// Where bodies collide with an obstacle's own triangles, and not with boxes around them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Collisions {
    /// Everywhere.
    Exact,
    /// Near the scene's foci, or else its primary actors, or else the middle of the screen.
    Perceptual,
    /// Near a gaze, given for each frame in shares of the screen. Where it is missing, as `Perceptual`.
    Gazed(Vec<Option<Vec2>>),
}

/// Clones share the steps that have been simulated.
#[derive(Clone)]
pub(crate) struct Physics {
    pub bodies: Arc<[Body]>,
    pub gravity: Vec3,
    pub collisions: Collisions,
    world: Arc<Mutex<Option<World>>>,
}

impl std::fmt::Debug for Physics {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} bodies", self.bodies.len())
    }
}

impl Physics {
    pub fn new(bodies: Arc<[Body]>, gravity: Vec3, collisions: Collisions) -> Self {
        Self { bodies, gravity, collisions, world: Arc::default() }
    }

    /// How each dynamic body has moved in the world since time 0, in the order of the nodes.
    pub fn moves(&self, scene: &Scene, time: f32) -> Vec<(NodeId, Affine3A)> {
        if !self.bodies.iter().any(|body| body.velocity.is_some()) {
            return Vec::new();
        }
        let mut world = self.world.lock().unwrap_or_else(PoisonError::into_inner);
        world.get_or_insert_with(|| World::new(self)).moves(scene, time)
    }
}

impl Scene {
    /// Where its bodies collide exactly. `None` if it has none.
    pub fn collisions(&self) -> Option<&Collisions> {
        (!self.physics.bodies.is_empty()).then_some(&self.physics.collisions)
    }

    /// Starts the simulation again with other collisions.
    pub fn set_collisions(&mut self, collisions: Collisions) {
        self.physics = Physics::new(self.physics.bodies.clone(), self.physics.gravity, collisions);
    }
}
