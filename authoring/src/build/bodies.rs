//! Nodes with a `body` become rigid bodies.

use std::collections::HashMap;

use super::Builder;
use crate::format::{BodySpec, CollisionsSpec, GRAVITY, PhysicsSpec};
use crate::physics::{Body, Physics};
use crate::yaml::Located;
use crate::{Collisions, NodeId, limits};

impl<'a> Builder<'a> {
    pub(super) fn physics(&mut self, spec: Option<&PhysicsSpec>, duration: f64) -> Physics {
        let is_exact = spec.is_some_and(|spec| spec.collisions == CollisionsSpec::Exact);
        let bodies = self.bodies(duration).unwrap_or_else(|Located { at, value }| {
            self.report.add(at, value);
            Vec::new()
        });
        let collisions = if is_exact { Collisions::Exact } else { Collisions::Perceptual };
        Physics::new(bodies.into(), spec.map_or(GRAVITY, |spec| spec.gravity), collisions)
    }

    fn bodies(&mut self, duration: f64) -> Result<Vec<Body>, Located<String>> {
        let Some(first) = self.bodies.first().filter(|_| self.report.is_empty()) else { return Ok(Vec::new()) };
        let fault = |spec: &Located<BodySpec>, value: String| Located { at: spec.at, value };
        let moving = self.bodies.iter().filter(|body| matches!(body.1.value, BodySpec::Dynamic(_))).count();
        if moving > limits::BODIES || moving as f64 * duration > limits::BODY_SECONDS.into() {
            let (most, seconds) = (limits::BODIES, limits::BODY_SECONDS);
            return Err(fault(
                first.1,
                format!(
                    "{moving} dynamic bodies for {duration} s are past the limit of {most} bodies, or of {seconds} bodies times seconds"
                ),
            ));
        }
        let numbers: HashMap<NodeId, usize> = self.bodies.iter().map(|body| body.0).zip(0..).collect();
        let owners = |node| self.graph.lineage(node).filter_map(|node| numbers.get(&node).copied());
        if let Some(inner) = self.bodies.iter().find(|body| owners(body.0).count() > 1) {
            return Err(fault(inner.1, "a body cannot be inside another; give `body` only to the outer node".into()));
        }
        let (world_from, mut total) = (self.graph.world_from_nodes(0.0, &[]), 0);
        let mut triangles = vec![Vec::new(); self.bodies.len()];
        for part in self.objects.iter().flat_map(|object| &object.parts) {
            let Some(owner) = owners(part.node).next() else { continue };
            total += part.mesh.elements();
            if total > limits::BODY_TRIANGLES {
                return Err(fault(
                    self.bodies[owner].1,
                    format!("the bodies are past the limit of {} triangles", limits::BODY_TRIANGLES),
                ));
            }
            let placed = |corners: [_; 3]| corners.map(|corner| world_from[part.node.index()].transform_point3(corner));
            triangles[owner].extend(part.mesh.triangles().map(placed));
        }
        let body = |(&(node, spec), triangles): (&(NodeId, &'a Located<BodySpec>), _)| {
            let (velocity, material) = match &spec.value {
                BodySpec::Dynamic(body) => (Some(body.velocity), [body.bounce, body.friction]),
                BodySpec::Obstacle(body) => (None, [body.bounce, body.friction]),
            };
            let mut body = Body::new(node, triangles, velocity, material).map_err(|cause| fault(spec, cause))?;
            body.is_animated = self.graph.moves(node);
            Ok(body)
        };
        let bodies: Vec<_> = self.bodies.iter().zip(triangles).map(body).collect::<Result<_, _>>()?;
        for body in bodies.iter().filter(|body| body.velocity.is_some()) {
            self.graph.set_free(body.node, world_from[body.node.index()]);
        }
        Ok(bodies)
    }
}
