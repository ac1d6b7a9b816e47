//! Divides the few, huge triangles of a floor or a wall, so that it can be cut into chunks.
//!
//! Whole, its image would cost more than a frame has to spare, and could never be made again.

use glam::{Affine3A, Vec3};
use sprightly_authoring::{Mesh, Vertex};

/// An edge is halved while it is longer than this share of its distance from the camera.
const LONGEST_SHARE: f32 = 0.5;
/// Nor is it halved below this share of the mesh's size, which bounds the work for a camera that touches it.
const SHORTEST_SHARE: f32 = 1.0 / 1024.0;

/// Each of `views` takes the mesh to the space of a camera. Whether an edge is halved depends on that
/// edge alone, so the two triangles beside it agree, and there are no cracks.
pub(super) fn refine(mesh: &Mesh, views: &[Affine3A]) -> Mesh {
    let size = mesh.bounds().size();
    let is_long = |a: Vec3, b: Vec3| {
        // Far from its origin, a mesh may have no room between two floats.
        (b - a).length() > 16.0 * f32::EPSILON * a.abs().max(b.abs()).max_element()
            && views.iter().any(|view| {
                let (length, middle) = (view.transform_vector3(b - a).length(), view.transform_point3(a.midpoint(b)));
                length > LONGEST_SHARE * middle.length()
                    && length > SHORTEST_SHARE * view.transform_vector3(size).length()
            })
    };
    let (mut vertices, mut indices) = (mesh.vertices.clone(), Vec::new());
    let mut pending = mesh.indices.as_chunks::<3>().0.to_vec();
    while let Some([a, b, c]) = pending.pop() {
        let place = |corner: u32| vertices[corner as usize].position;
        let length = |&[a, b, _]: &[u32; 3]| views[0].transform_vector3(place(b) - place(a)).length();
        let long = [[a, b, c], [b, c, a], [c, a, b]].into_iter().filter(|&[a, b, _]| is_long(place(a), place(b)));
        if let Some([a, b, c]) = long.max_by(|one, other| length(one).total_cmp(&length(other))) {
            let middle = vertices.len() as u32;
            vertices.push(between(&vertices[a as usize], &vertices[b as usize], 0.5));
            pending.extend([[a, middle, c], [middle, b, c]]);
        } else {
            indices.extend([a, b, c]);
        }
    }
    Mesh::new(vertices, indices, mesh.topology)
}

/// Halfway, it is the same from both ends, so that two triangles split their edge alike.
pub(crate) fn between(a: &Vertex, b: &Vertex, share: f32) -> Vertex {
    let rest = 1.0 - share;
    Vertex {
        position: a.position * rest + b.position * share,
        normal: a.normal * rest + b.normal * share,
        uv: [0, 1].map(|set| a.uv[set] * rest + b.uv[set] * share),
        color: [0, 1, 2, 3].map(|at| (f32::from(a.color[at]) * rest + f32::from(b.color[at]) * share) as u8),
    }
}

#[cfg(test)]
mod tests {
    use sprightly_authoring::Topology;

    use super::*;

    #[test]
    fn it_keeps_the_area_and_ends_though_the_camera_touches_a_mesh_far_from_its_origin() {
        for offset in [0.0, 5e6] {
            let origin = Vec3::new(offset, 0.0, offset);
            let corners = [Vec3::ZERO, Vec3::X * 128.0, Vec3::Z * 128.0];
            let vertices = corners.map(|corner| Vertex { position: origin + corner, ..Vertex::default() });
            let view = Affine3A::from_translation(-origin - Vec3::new(32.0, 0.0, 32.0));
            let refined = refine(&Mesh::new(vertices.into(), vec![0, 1, 2], Topology::Triangles), &[view]);
            let area: f32 = refined.triangles().map(|[a, b, c]| (b - a).cross(c - a).length() / 2.0).sum();
            assert!((20..2000).contains(&refined.elements()) && area == 8192.0, "{} {area}", refined.elements());
        }
    }
}
