//! The order of compositing, and which sprites need their depth.
//!
//! Most images are cut out with a hard edge, as a rasteriser's is, and write depth, which spares all that they
//! hide. Where a plane lies between a sprite and each that it overlaps, one depth may do for the whole image.
//! Images that need a soft edge are blended in the order of the occlusion graph.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::math::view::View;
use crate::measure::body::{Body, Depth};
use crate::schedule::levels::{Span, levels};

/// Past this many overlaps a sprite, sorting costs more than depth for all would.
const MOST_OVERLAPS: usize = 48;
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Opaque, and drawn or in the layer with its own depth.
    Drawn,
    /// Opaque, and composited with a hard edge.
    Cut,
    /// Opaque, and composited with a soft edge where that can be done.
    Soft,
    /// Blended after all that is opaque, from back to front, whether drawn or composited.
    Transparent,
}

pub(crate) struct Order {
    pub depths: Vec<Depth>,
    /// That one depth, for each sprite that has it.
    pub levels: Vec<Option<f32>>,
    /// The cached opaque sprites that write no depth, from back to front.
    pub blended: Vec<usize>,
}

impl Order {
    /// Each texel's own depth settles all.
    pub fn by_depth(roles: &[Role]) -> Self {
        let depths = roles.iter().map(|&role| if role == Role::Transparent { Depth::Tested } else { Depth::Written });
        Self { depths: depths.collect(), levels: vec![None; roles.len()], blended: Vec::new() }
    }
}

pub(crate) fn order(bodies: &[Body], roles: &[Role], view: &View) -> Order {
    let Some(mut overlaps) = overlaps(bodies, roles, view) else { return Order::by_depth(roles) };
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
                depths[if bodies[front].size > bodies[back].size { front } else { back }] = Depth::Written;
            }
            _ => {}
        }
    }

    let blended = if roles.contains(&Role::Soft) { blend(roles, &overlaps, &mut depths) } else { Vec::new() };
    for &Overlap { front, back, settled } in &overlaps {
        for (hider, hidden) in [(front, back), (back, front)].into_iter().take(if settled { 1 } else { 2 }) {
            if depths[hider] == Depth::Written && depths[hidden] == Depth::Ignored {
                depths[hidden] = Depth::Tested;
            }
        }
    }
    let span = |body: &Body| Span { nearest: view.depth_at(body.nearest), farthest: view.depth_at(body.farthest) };
    let spans: Vec<_> = bodies.iter().map(span).collect();
    let levels = levels(&spans, roles.iter().map(|&role| role == Role::Cut), &mut overlaps);
    depths.iter_mut().zip(&levels).filter(|pair| pair.1.is_some()).for_each(|pair| *pair.0 = Depth::Level);
    Order { depths, levels, blended }
}

/// The order of glass: by the planes between those that overlap, and else by their middles.
pub(crate) fn back_to_front(bodies: &[Body], view: &View) -> Vec<usize> {
    let middle = |index: usize| bodies[index].nearest + bodies[index].farthest;
    let mut by_middle: Vec<_> = (0..bodies.len()).collect();
    by_middle.sort_by(|&a, &b| middle(b).total_cmp(&middle(a)));
    let Some(overlaps) = overlaps(bodies, &vec![Role::Soft; bodies.len()], view) else { return by_middle };
    let mut behind = vec![Vec::new(); bodies.len()];
    for Overlap { front, back, settled } in overlaps {
        let is_swapped = !settled && middle(front) > middle(back);
        if is_swapped { behind[back].push(front) } else { behind[front].push(back) }
    }
    // Each comes after all that it hides. A cycle is broken where the search meets it.
    let (mut order, mut is_met) = (Vec::new(), vec![false; bodies.len()]);
    for first in by_middle {
        let mut path: Vec<_> = (!std::mem::replace(&mut is_met[first], true)).then_some(first).into_iter().collect();
        while let Some(&front) = path.last() {
            match behind[front].pop() {
                Some(back) => path.extend((!std::mem::replace(&mut is_met[back], true)).then_some(back)),
                None => order.extend(path.pop()),
            }
        }
    }
    order
}

/// The order of the soft images that write no depth. Those in a cycle are made to write it.
fn blend(roles: &[Role], overlaps: &[Overlap], depths: &mut [Depth]) -> Vec<usize> {
    let is_blended = |depths: &[Depth], index: usize| roles[index] == Role::Soft && depths[index] != Depth::Written;
    let mut graph = DiGraph::<(), ()>::with_capacity(roles.len(), overlaps.len());
    roles.iter().for_each(|_| _ = graph.add_node(()));
    for overlap in overlaps.iter().filter(|o| is_blended(depths, o.front) && is_blended(depths, o.back)) {
        graph.add_edge(NodeIndex::new(overlap.front), NodeIndex::new(overlap.back), ());
    }
    // Components come in reverse topological order, which here is from back to front.
    let mut blended = Vec::new();
    for component in kosaraju_scc(&graph) {
        match component[..] {
            [only] => blended.extend(Some(only.index()).filter(|&index| is_blended(depths, index))),
            _ => component.iter().for_each(|node| depths[node.index()] = Depth::Written),
        }
    }
    blended
}

pub(crate) struct Overlap {
    pub front: usize,
    pub back: usize,
    /// If not, either may be in front.
    pub settled: bool,
}

/// The pairs whose order matters, by a sweep along each band of the screen. `None` if they are too many.
fn overlaps(bodies: &[Body], roles: &[Role], view: &View) -> Option<Vec<Overlap>> {
    let mut by_left: Vec<_> = bodies.iter().map(|body| body.outline.top_left().x).zip(0..).collect();
    by_left.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut bands = vec![Vec::new(); bodies.len().isqrt() / 4 + 1];
    let count = bands.len();
    let band_at = |y: f32| ((y / view.size.y * count as f32) as usize).min(count - 1);
    for (_, index) in by_left {
        let outline = bodies[index].outline;
        let (first, last) = (band_at(outline.top_left().y), band_at(outline.bottom_right().y));
        (first..=last).for_each(|band| bands[band].push((outline, index, band == first)));
    }
    let mut overlaps = Vec::with_capacity(4 * bodies.len());
    for band in &bands {
        for (place, &(outline, a, starts_here)) in band.iter().enumerate() {
            let beside = band[place + 1..].iter().take_while(|other| other.0.top_left().x <= outline.bottom_right().x);
            // A pair belongs to the first band that holds both.
            for &(_, b, _) in beside.filter(|other| (starts_here | other.2) & other.0.overlaps(&outline)) {
                if roles[a] != roles[b] || matches!(roles[a], Role::Cut | Role::Soft) {
                    let in_front = bodies[a].is_in_front_of(&bodies[b], view.eye);
                    let (front, back) = if in_front == Some(false) { (b, a) } else { (a, b) };
                    overlaps.push(Overlap { front, back, settled: in_front.is_some() });
                }
            }
            if overlaps.len() > MOST_OVERLAPS * bodies.len() {
                return None;
            }
        }
    }
    Some(overlaps)
}
