//! The hem of a chunk's image: the colours of its border, spread a few texels past it.
//!
//! A mould strays from the true border, and the nearest texel to a point on it may lie outside. With no hem, those
//! would find nothing in the image and show as a seam.

use glam::{Affine3A, Mat4, Vec3, Vec4};
use sprightly_authoring::Vertex;

use crate::sighting::Sighting;
use crate::sprites::{Sprite, between};
use crate::view::View;

/// A hem's width in samples: the least, the share of the chunk's size that is added, and the most.
const LEAST_WIDTH: f32 = 2.0;
const WIDTH_SHARE: f32 = 0.04;
const MOST_WIDTH: f32 = 10.0;
/// About the least depth that OpenGL tells from none.
const FAR_DEPTH: f32 = 2e-7;
/// Edges are joined into strokes of about this many samples.
pub(crate) const STROKE: f32 = 6.0;

impl Sighting {
    /// In samples; 0 if it has none.
    pub fn hem_width(&self, sprite: &Sprite) -> f32 {
        let strays = if sprite.shape.hull.flat { 0.0 } else { WIDTH_SHARE * self.outline.area().sqrt() };
        if sprite.shape.is_chunk { (LEAST_WIDTH + strays).min(MOST_WIDTH) } else { 0.0 }
    }
}

/// Puts all just in front of the far plane, where it fills only what is left empty.
pub(crate) fn behind_all(clip_from_mesh: Mat4) -> Mat4 {
    Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::ZERO, Vec4::new(0.0, 0.0, FAR_DEPTH, 1.0)) * clip_from_mesh
}

/// Triangles that face the viewer and reach `width` samples past each edge of a border.
pub(crate) fn strokes(border: &[[Vertex; 2]], world_from_mesh: Affine3A, view: &View, width: f32) -> Vec<Vertex> {
    let (mesh_from_world, place) =
        (world_from_mesh.inverse(), |own: &Vertex| world_from_mesh.transform_point3(own.position));
    let distance = view.distance_from(&Affine3A::IDENTITY);
    let near = view.camera.near;
    let per_sample = |at: Vec3| if view.eye.w == 0.0 { 1.0 } else { distance.dot(at.extend(1.0)) } / view.focal;
    let (mut edges, mut triangles) = (border.iter().peekable(), Vec::new());
    while let Some(&[mut start, mut end]) = edges.next() {
        let is_short = |end: &Vertex| place(&start).distance(place(end)) < STROKE * per_sample(place(end));
        while let Some(next) = edges.next_if(|next| next[0].position == end.position && is_short(&end)) {
            end = next[1];
        }
        // With one depth for all, the near plane no longer clips it.
        let [from, to] = [&start, &end].map(|own| distance.dot(place(own).extend(1.0)) - near);
        if from < 0.0 && to < 0.0 {
            continue;
        } else if from < 0.0 || to < 0.0 {
            *(if from < 0.0 { &mut start } else { &mut end }) = between(&start, &end, from / (from - to));
        }

        let along = place(&end) - place(&start);
        let corners = |own: Vertex, onward: f32| {
            let (at, eye) = (place(&own), view.towards_eye(place(&own)));
            let left = eye.cross(along).normalize_or_zero() * width * per_sample(at);
            let tip = at + left.cross(eye) * onward;
            [tip + left, tip - left].map(|corner| Vertex { position: mesh_from_world.transform_point3(corner), ..own })
        };
        let ([a, b], [d, c]) = (corners(start, -1.0), corners(end, 1.0));
        // The pipeline undoes a mirror's winding, which these do not have.
        let is_mirrored = world_from_mesh.matrix3.determinant() < 0.0;
        if [a, b, c, d].iter().all(|corner| corner.position.is_finite()) {
            triangles.extend(if is_mirrored { [a, c, b, a, d, c] } else { [a, b, c, a, c, d] });
        }
    }
    triangles
}
