//! The order of compositing, and which sprites need their depth.
//!
//! Most images are cut out with a hard edge, as a rasteriser's is, and write depth, which spares all that they
//! hide. Where a plane lies between a sprite and each that it overlaps, one depth does for the whole image.
//! Images that need a soft edge are blended in the order of the occlusion graph.

use glam::{Affine3A, Mat3A, Vec3A, Vec4};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use sprightly_authoring::Bounds;

use crate::outline::Octagon;

/// Past this many overlaps a sprite, sorting costs more than depth for all would.
const MOST_OVERLAPS: usize = 48;
/// Boxes that overlap by less than this share of the smaller one only touch.
const TOUCH: f32 = 1e-4;

/// A sprite as far as occlusion goes.
pub(crate) struct Body {
    pub outline: Octagon,
    pub nearest: f32,
    pub farthest: f32,
    center: Vec3A,
    /// Its box's axes, and the same scaled to half its sides.
    axes: Mat3A,
    half_sides: Mat3A,
    /// If its box has no thickness.
    sheet_normal: Option<Vec3A>,
}

impl Body {
    pub fn new(outline: Octagon, [nearest, farthest]: [f32; 2], bounds: Bounds, world_from: &Affine3A) -> Self {
        let half_sides = world_from.matrix3 * Mat3A::from_diagonal(bounds.size() / 2.0);
        let (size, thinnest) = (bounds.size(), bounds.size().min_position());
        let across = |step: usize| world_from.matrix3.col((thinnest + step) % 3);
        Self {
            sheet_normal: (size[thinnest] <= TOUCH * size.max_element()).then(|| across(1).cross(across(2))),
            outline,
            nearest,
            farthest,

            center: world_from.transform_point3(bounds.center()).into(),
            axes: world_from.matrix3,
            half_sides,
        }
    }

    fn extent_along(&self, normal: Vec3A) -> (f32, f32) {
        let (middle, reach) =
            (self.center.dot(normal), self.half_sides.transpose_mul_vec3a(normal).abs().element_sum());
        (middle - reach, middle + reach)
    }

    fn size(&self) -> f32 {
        (self.half_sides.x_axis.abs() + self.half_sides.y_axis.abs() + self.half_sides.z_axis.abs()).max_element()
    }

    /// Whether it is in front of the other, or `None` if no plane is found between them.
    pub fn is_in_front_of(&self, other: &Self, eye: Vec4) -> Option<bool> {
        let by_depth =
            (self.farthest < other.nearest || other.farthest < self.nearest).then_some(self.farthest < other.nearest);
        // A floor's nearer tile hides nothing that lies on the floor, so a sheet's own plane comes first.
        if self.sheet_normal.or(other.sheet_normal).is_some() {
            self.by_planes(other, eye).or(by_depth)
        } else {
            by_depth.or_else(|| self.by_planes(other, eye))
        }
    }

    fn by_planes(&self, other: &Self, eye: Vec4) -> Option<bool> {
        let touch = TOUCH * self.size().min(other.size());
        let faces = [&self.axes, &other.axes]
            .into_iter()
            .flat_map(|m| [m.x_axis.cross(m.y_axis), m.y_axis.cross(m.z_axis), m.z_axis.cross(m.x_axis)]);
        let normals = [self.sheet_normal, other.sheet_normal].into_iter().flatten().chain(faces);
        normals.filter_map(Vec3A::try_normalize).find_map(|normal| {
            let ((own_low, own_high), (other_low, other_high)) =
                (self.extent_along(normal), other.extent_along(normal));
            let (below, above) = (own_high <= other_low + touch, other_high <= own_low + touch);
            let wall = if below { own_high.midpoint(other_low) } else { other_high.midpoint(own_low) };
            // Sheets in one plane are both below and above each other, which settles nothing.
            (below != above).then(|| (normal.extend(-wall).dot(eye) < 0.0) == below)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Opaque, and drawn or draped with its own depth.
    Drawn,
    /// Opaque, and composited with a hard edge.
    Cut,
    /// Opaque, and composited with a soft edge where that can be done.
    Soft,
    /// Blended after all that is opaque, from back to front, whether drawn or composited.
    Transparent,
}

/// How a sprite meets the depth buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    Ignored,
    Tested,
    /// Tested and written, before the sky and all blending.
    Written,
    /// The same at the depth of its nearest point, which takes about half the time of each texel's own.
    Level,
}

impl Depth {
    pub fn is_written(self) -> bool {
        matches!(self, Self::Written | Self::Level)
    }
}

pub(crate) struct Order {
    pub depths: Vec<Depth>,
    /// The cached opaque sprites that write no depth, from back to front.
    pub blended: Vec<usize>,
}

/// `bodies` run roughly from front to back.
pub(crate) fn order(bodies: &[Body], roles: &[Role], eye: Vec4) -> Order {
    let Some(overlaps) = overlaps(bodies, roles, eye) else {
        let depths = roles.iter().map(|&role| if role == Role::Transparent { Depth::Tested } else { Depth::Written });
        return Order { depths: depths.collect(), blended: Vec::new() };
    };
    let mut depths: Vec<_> = roles
        .iter()
        .map(|&role| if matches!(role, Role::Drawn | Role::Cut) { Depth::Written } else { Depth::Ignored })
        .collect();
    // Anything that may hide glass must be in the depth buffer by then. Of two that cross, one must.
    for &Overlap { front, back, settled } in &overlaps {
        match (roles[front], roles[back]) {
            (Role::Transparent, _) if !settled => depths[back] = Depth::Written,
            (Role::Transparent, _) => {}
            (_, Role::Transparent) => depths[front] = Depth::Written,
            _ if !settled && depths[front] != Depth::Written && depths[back] != Depth::Written => {
                depths[if bodies[front].size() > bodies[back].size() { front } else { back }] = Depth::Written;
            }
            _ => {}
        }
    }

    let is_blended = |depths: &[Depth], index: usize| roles[index] == Role::Soft && depths[index] != Depth::Written;
    let mut graph = DiGraph::<(), ()>::with_capacity(bodies.len(), overlaps.len());
    bodies.iter().for_each(|_| _ = graph.add_node(()));
    for overlap in overlaps.iter().filter(|o| is_blended(&depths, o.front) && is_blended(&depths, o.back)) {
        graph.add_edge(NodeIndex::new(overlap.front), NodeIndex::new(overlap.back), ());
    }
    // Components come in reverse topological order, which here is from back to front.
    let mut blended = Vec::new();
    for component in kosaraju_scc(&graph) {
        match component[..] {
            [only] => blended.extend(Some(only.index()).filter(|&index| is_blended(&depths, index))),
            _ => component.iter().for_each(|node| depths[node.index()] = Depth::Written),
        }
    }

    for &Overlap { front, back, settled } in &overlaps {
        for (hider, hidden) in [(front, back), (back, front)].into_iter().take(if settled { 1 } else { 2 }) {
            if depths[hider] == Depth::Written && depths[hidden] == Depth::Ignored {
                depths[hidden] = Depth::Tested;
            }
        }
    }
    let is_level = level(bodies, roles, &overlaps);
    depths.iter_mut().zip(is_level).filter(|own| own.1).for_each(|own| *own.0 = Depth::Level);
    Order { depths, blended }
}

/// Which images can stand at the depth of their nearest point. That moves them forwards, so it is right
/// unless they then pass something that is in front.
fn level(bodies: &[Body], roles: &[Role], overlaps: &[Overlap]) -> Vec<bool> {
    let mut is_level: Vec<_> = roles.iter().map(|&role| role == Role::Cut).collect();
    for overlap in overlaps.iter().filter(|overlap| !overlap.settled) {
        (is_level[overlap.front], is_level[overlap.back]) = (false, false);
    }
    // From front to back, so that one pass settles nearly all.
    let mut overlaps: Vec<_> = overlaps.iter().map(|overlap| (overlap.back, overlap.front)).collect();
    overlaps.sort_unstable();
    loop {
        let before = overlaps.len();
        overlaps.retain(|&(back, front)| {
            let reach = if is_level[front] { bodies[front].nearest } else { bodies[front].farthest };
            is_level[back] &= reach + TOUCH * reach.abs() < bodies[back].nearest;
            is_level[back]
        });
        if overlaps.len() == before {
            return is_level;
        }
    }
}

struct Overlap {
    front: usize,
    back: usize,
    /// If not, either may be in front.
    settled: bool,
}

/// The pairs whose order matters, by a sweep across the screen. `None` if they are too many.
fn overlaps(bodies: &[Body], roles: &[Role], eye: Vec4) -> Option<Vec<Overlap>> {
    let mut by_left: Vec<_> = bodies.iter().map(|body| body.outline).zip(0..).collect();
    by_left.sort_by(|a, b| a.0.top_left().x.total_cmp(&b.0.top_left().x));
    let mut overlaps = Vec::new();
    for (place, &(outline, a)) in by_left.iter().enumerate() {
        let beside = by_left[place + 1..].iter().take_while(|other| other.0.top_left().x <= outline.bottom_right().x);
        for &(_, b) in beside.filter(|other| {
            other.0.overlaps(&outline) && (roles[a] != roles[other.1] || matches!(roles[a], Role::Cut | Role::Soft))
        }) {
            let in_front = bodies[a].is_in_front_of(&bodies[b], eye);
            let (front, back) = if in_front == Some(false) { (b, a) } else { (a, b) };
            overlaps.push(Overlap { front, back, settled: in_front.is_some() });
        }
        if overlaps.len() > MOST_OVERLAPS * bodies.len() {
            return None;
        }
    }
    Some(overlaps)
}
