//! Rigid bodies.

use glam::Vec3;

use crate::yaml::{choice, keyword, record};

choice!(BodySpec, "a kind of body", {
    "dynamic" => Dynamic(DynamicSpec),
    "obstacle" => Obstacle(ObstacleSpec),
});

record! {
    /// A body that falls and collides, as a ball or as its convex hull. It starts where its node is at time 0.
    DynamicSpec {
        /// At time 0, in units a second. Default none.
        velocity: Vec3 = Vec3::ZERO, in (-1e4, 1e4);
        /// The share of its speed that it keeps in a collision. Default 0.3.
        bounce: f32 = 0.3, in (0, 1);
        /// The coefficient of friction. Default 0.5.
        friction: f32 = 0.5, in (0, 10);
    }
}

record! {
    /// A mesh that bodies collide with. It follows its own animation.
    ObstacleSpec {
        /// The share of its speed that a body keeps in a collision. Default 0.3.
        bounce: f32 = 0.3, in (0, 1);
        /// The coefficient of friction. Default 0.5.
        friction: f32 = 0.5, in (0, 10);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CollisionsSpec {
    Perceptual,
    Exact,
}
keyword!(CollisionsSpec, "a way to collide", {"perceptual" => Self::Perceptual, "exact" => Self::Exact});

pub(crate) const GRAVITY: Vec3 = Vec3::new(0.0, -9.81, 0.0);

record! {
    /// How bodies are simulated.
    PhysicsSpec {
        /// In units a second squared. Default [0, -9.81, 0].
        gravity: Vec3 = GRAVITY, in (-1e4, 1e4);
        /// Exact everywhere, or by default perceptual: exact only near a focus of attention.
        collisions: CollisionsSpec = CollisionsSpec::Perceptual;
    }
}
