//! Bounding volume hierarchies, flattened with escape indices so that a shader needs no stack.

use bvh::aabb::{Aabb, Bounded};
use bvh::bounding_hierarchy::BHShape;
use bvh::bvh::{Bvh, BvhNode};
use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use sprightly_authoring::Bounds;

pub(super) const NONE: u32 = u32::MAX;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::gpu) struct Node {
    pub least: Vec3,
    pub escape: u32,
    pub most: Vec3,
    pub leaf: u32,
}

impl Node {
    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.least, max: self.most }
    }
}

struct Leaf(Aabb<f32, 3>, usize);

impl Bounded<f32, 3> for Leaf {
    fn aabb(&self) -> Aabb<f32, 3> {
        self.0
    }
}

impl BHShape<f32, 3> for Leaf {
    fn set_bh_node_index(&mut self, index: usize) {
        self.1 = index;
    }

    fn bh_node_index(&self) -> usize {
        self.1
    }
}

/// A leaf for each of some finite boxes, numbered from 0.
pub(super) fn build(boxes: &[Bounds]) -> Vec<Node> {
    if boxes.is_empty() {
        return Vec::new();
    }
    // The builder's tolerances are absolute, and its areas would overflow.
    let all = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union);
    let point = |at: Vec3| nalgebra::Point3::from(((at - all.min) / all.size().max_element().max(1e-30)).to_array());
    let leaf = |bounds: &Bounds| Leaf(Aabb::with_bounds(point(bounds.min), point(bounds.max).map(|at| at + 1e-6)), 0);
    let tree = Bvh::build(&mut boxes.iter().map(leaf).collect::<Vec<_>>()).nodes;

    let (mut nodes, mut waiting) = (Vec::with_capacity(tree.len()), vec![0]);
    while let Some(index) = waiting.pop() {
        let leaf = match tree[index] {
            BvhNode::Leaf { shape_index, .. } => shape_index as u32,
            BvhNode::Node { child_l_index, child_r_index, .. } => {
                waiting.extend([child_r_index, child_l_index]);
                NONE
            }
        };
        nodes.push(Node { leaf, ..Node::zeroed() });
    }
    fit(&mut nodes, boxes);
    nodes
}

/// Sets every node's box and escape from the leaves', keeping the shape of the tree.
pub(super) fn fit(nodes: &mut [Node], boxes: &[Bounds]) {
    for index in (0..nodes.len()).rev() {
        let leaf = nodes[index].leaf;
        let (bounds, escape) = if leaf == NONE {
            let (left, right) = (nodes[index + 1], nodes[nodes[index + 1].escape as usize]);
            (left.bounds().union(right.bounds()), right.escape)
        } else {
            (boxes[leaf as usize], index as u32 + 1)
        };
        nodes[index] = Node { least: bounds.min, escape, most: bounds.max, leaf };
    }
}
