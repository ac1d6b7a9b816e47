//! Steps the bodies, and remembers where they were so that a clip can be played from anywhere.

use glam::{Affine3A, Quat, Vec2, Vec3};
use rapier3d::prelude::{
    ColliderBuilder, ColliderHandle, Group, InteractionGroups, InteractionTestMode, PhysicsWorld, RigidBodyBuilder,
    RigidBodyHandle,
};

use super::colliders::{pose, vector};
use super::{Collisions, Physics};
use crate::{Camera, FocusTarget, NodeId, Pose, Projection, Scene, limits};

const STEPS_PER_SECOND: f32 = 120.0;
/// The reach of a focus that gives none, in screen heights.
const FOCUS_RADIUS: f32 = 0.12;
/// A coarse box is at most this share of the thinnest body's radius thick, so that a body which
/// changes level is eased out of it on the side that it came from.
const COARSENESS: f32 = 0.5;
const BODIES: Group = Group::GROUP_1;
const EXACT: Group = Group::GROUP_2;
const COARSE: Group = Group::GROUP_3;

fn groups(member_of: Group, meets: Group) -> InteractionGroups {
    InteractionGroups::new(member_of, meets, InteractionTestMode::And)
}

type Place = (Vec3, Quat);

struct Member {
    node: NodeId,
    center: Vec3,
    body: RigidBodyHandle,
    collider: ColliderHandle,
}

pub(super) struct World {
    engine: PhysicsWorld,
    dynamic: Vec<Member>,
    obstacles: Vec<Member>,
    /// Each dynamic body's place after each step.
    steps: Vec<Vec<Place>>,
}

impl World {
    pub fn new(physics: &Physics) -> Self {
        let moving = physics.bodies.iter().filter(|body| body.velocity.is_some());
        let thinnest = moving.map(|body| body.thinness).fold(f32::MAX, f32::min);
        let mut engine = PhysicsWorld::new();
        engine.gravity = vector(physics.gravity);
        engine.integration_parameters.dt = 1.0 / STEPS_PER_SECOND;
        engine.integration_parameters.length_unit = 2.0 * thinnest;
        let (mut dynamic, mut obstacles) = (Vec::new(), Vec::new());
        for body in physics.bodies.iter() {
            let collider = |shape, groups| {
                ColliderBuilder::new(shape).restitution(body.bounce).friction(body.friction).collision_groups(groups)
            };
            let (builder, member_of, members) = match body.velocity {
                Some(velocity) => (
                    RigidBodyBuilder::dynamic().linvel(vector(velocity)).ccd_enabled(true),
                    groups(BODIES, BODIES | EXACT),
                    &mut dynamic,
                ),
                None if body.is_animated => {
                    (RigidBodyBuilder::kinematic_position_based(), groups(EXACT, BODIES), &mut obstacles)
                }
                None => (RigidBodyBuilder::fixed(), groups(EXACT, BODIES), &mut Vec::new()),
            };
            let (handle, exact) =
                engine.insert(builder.translation(vector(body.center)), collider(body.shape.clone(), member_of));
            if body.velocity.is_none() && physics.collisions != Collisions::Exact {
                engine
                    .insert_collider(collider(body.boxes(COARSENESS * thinnest), groups(COARSE, BODIES)), Some(handle));
            }
            members.push(Member { node: body.node, center: body.center, body: handle, collider: exact });
        }
        let steps = vec![dynamic.iter().map(|member| (member.center, Quat::IDENTITY)).collect()];
        Self { engine, dynamic, obstacles, steps }
    }

    pub fn moves(&mut self, scene: &Scene, time: f32) -> Vec<(NodeId, Affine3A)> {
        let at = time.clamp(0.0, limits::BODY_SECONDS / self.dynamic.len() as f32) * STEPS_PER_SECOND;
        while self.steps.len() <= at.ceil() as usize {
            self.step(scene);
        }
        self.between(at)
    }

    /// `at` counts steps.
    fn between(&self, at: f32) -> Vec<(NodeId, Affine3A)> {
        let places = self.steps[at as usize].iter().zip(&self.steps[at.ceil() as usize]);
        let moved = |(member, (from, to)): (&Member, (&Place, &Place))| {
            // A body at rest must not jitter by rounding, or its image would never be exact.
            let (place, turn) =
                if from == to { *from } else { (from.0.lerp(to.0, at.fract()), from.1.slerp(to.1, at.fract())) };
            (member.node, Affine3A::from_rotation_translation(turn, place) * Affine3A::from_translation(-member.center))
        };
        self.dynamic.iter().zip(places).map(moved).collect()
    }

    fn step(&mut self, scene: &Scene) {
        let last = self.steps.len() - 1;
        let time = (last + 1) as f32 / STEPS_PER_SECOND;
        let now = scene.stage.pose(scene.graph.world_from_nodes(time, &self.between(last as f32)), time);
        if !self.obstacles.is_empty() {
            let start = scene.graph.world_from_nodes(0.0, &[]);
            for member in &self.obstacles {
                let moved = now.world_from(member.node) * start[member.node.index()].inverse();
                let (place, turn) = (moved.transform_point3(member.center), moved.to_scale_rotation_translation().1);
                if place.abs().cmplt(Vec3::splat(limits::BODY_REACH)).all() && turn.is_finite() {
                    self.engine.bodies[member.body].set_next_kinematic_position(pose(place, turn.normalize()));
                }
            }
        }
        if scene.physics.collisions != Collisions::Exact {
            let foci = foci(scene, &now);
            for (member, &(place, _)) in self.dynamic.iter().zip(&self.steps[last]) {
                let was_exact = self.engine.colliders[member.collider].collision_groups().filter.contains(EXACT);
                // A body at the edge of a focus should not change level in every step.
                let reach = if was_exact { 1.25 } else { 1.0 };
                let is_exact = on_screen(&now.camera, place)
                    .is_some_and(|at| foci.iter().any(|&(focus, radius)| focus.distance(at) <= reach * radius));
                if is_exact != was_exact {
                    let level = if is_exact { EXACT } else { COARSE };
                    self.engine.colliders[member.collider].set_collision_groups(groups(BODIES, BODIES | level));
                }
            }
        }
        self.engine.step();
        let place = |member: &Member| {
            let body = &self.engine.bodies[member.body];
            (body.translation().to_array().into(), Quat::from_array(body.rotation().to_array()).normalize())
        };
        self.steps.push(self.dynamic.iter().map(place).collect());
    }
}

/// In screen heights from the middle, with y up.
fn on_screen(camera: &Camera, point: Vec3) -> Option<Vec2> {
    let seen = camera.world_from_view.inverse().transform_point3(point);
    let half_height = match camera.projection {
        Projection::Perspective { fov_degrees } => -seen.z * (fov_degrees.to_radians() / 2.0).tan(),
        Projection::Orthographic { half_height, .. } => half_height,
    };
    (seen.z < 0.0).then(|| seen.truncate() / (2.0 * half_height))
}

/// Where the viewer looks, each with a radius.
fn foci(scene: &Scene, now: &Pose) -> Vec<(Vec2, f32)> {
    let of_shares = |shares: Vec2| (shares - 0.5) * Vec2::new(scene.size[0] as f32 / scene.size[1] as f32, -1.0);
    if let Collisions::Gazed(gazes) = &scene.physics.collisions
        && let Some(&Some(gaze)) = gazes.get((f64::from(now.time) * scene.fps) as usize)
    {
        return vec![(of_shares(gaze), FOCUS_RADIUS)];
    }
    let place = |target| match target {
        FocusTarget::World(point) => on_screen(&now.camera, point),
        FocusTarget::Screen(shares) => Some(of_shares(shares)),
    };
    let mut foci: Vec<_> = now.foci.iter().filter_map(|focus| Some((place(focus.target)?, focus.radius))).collect();
    if foci.is_empty() {
        let actors =
            scene.objects.iter().filter(|object| object.group.at(now.time) == sprightly_regulator::Group::Primary);
        let places = actors.filter_map(|actor| on_screen(&now.camera, now.world_from(actor.node).translation.into()));
        foci.extend(places.map(|at| (at, FOCUS_RADIUS)));
    }
    if foci.is_empty() { vec![(Vec2::ZERO, FOCUS_RADIUS)] } else { foci }
}
