//! Where a chunk passes through a still sheet, as land does through water.
//!
//! On a gentle slope a small error of height moves that line a long way, in full contrast. So the simplifier is given
//! an attribute that changes sharply there, and keeps the line as it would an edge of colour.

use glam::{Affine3A, Vec3};
use sprightly_authoring::{Bounds, Mesh, Part, Pose, Scene};

/// Only the largest sheets are looked at.
const MOST_SHEETS: usize = 16;
/// A mesh is a sheet if its box is thinner than this share of its size.
const THIN: f32 = 1e-4;
/// The height within which a vertex counts as near the sheet, as a share of its chunk's size.
const BAND: f32 = 0.005;

/// A flat mesh, as seen from some other space.
#[derive(Clone, Copy)]
pub(crate) struct Sheet {
    own_from_outer: Affine3A,
    bounds: Bounds,
}

impl Sheet {
    /// Those of a scene, from the world.
    pub(super) fn all(scene: &Scene, pose: &Pose, mut bounds_of: impl FnMut(&Part) -> Bounds) -> Vec<Self> {
        let parts = scene.objects.iter().flat_map(|object| &object.parts);
        let still = parts.filter(|part| !part.deforms() && !scene.graph.moves(part.node));
        let sheet = |part: &Part| {
            let (bounds, world_from_own) = (bounds_of(part), pose.world_from(part.node));
            let own_from_outer = world_from_own.inverse();
            (bounds.size().min_element() <= THIN * bounds.size().max_element() && own_from_outer.is_finite())
                .then(|| (bounds.transformed(&world_from_own).size().length(), Self { own_from_outer, bounds }))
        };
        let mut sheets: Vec<_> = still.filter_map(sheet).collect();
        sheets.sort_by(|a, b| b.0.total_cmp(&a.0));
        sheets.into_iter().take(MOST_SHEETS).map(|sheet| sheet.1).collect()
    }

    pub(super) fn seen_from(self, outer_from_new: Affine3A) -> Self {
        Self { own_from_outer: self.own_from_outer * outer_from_new, ..self }
    }

    /// Of each vertex, in the mesh's units.
    fn heights(&self, mesh: &Mesh) -> Vec<f32> {
        let axis = self.bounds.size().min_position();
        let normal = Vec3::from(self.own_from_outer.matrix3.row(axis));
        let plane = normal.extend(self.own_from_outer.translation[axis] - self.bounds.min[axis]) / normal.length();
        mesh.vertices.iter().map(|vertex| plane.dot(vertex.position.extend(1.0))).collect()
    }

    /// Whether something in the outer space may reach it.
    fn meets(&self, bounds: Bounds) -> bool {
        let other = bounds.transformed(&self.own_from_outer);
        other.min.cmple(self.bounds.max).all() && other.max.cmpge(self.bounds.min).all()
    }
}

/// From -1 to 1 for each vertex: its side of the sheet that most triangles pass through, if they pass through any.
pub(super) fn sides(mesh: &Mesh, sheets: &[Sheet]) -> Option<Vec<f32>> {
    let bounds = mesh.bounds();
    let band = BAND * bounds.size().max_element();
    let crossed = |sheet: &Sheet| {
        let heights = sheet.heights(mesh);
        let crosses = |corners: &&[u32; 3]| {
            let own = Vec3::from(corners.map(|index| heights[index as usize]));
            // What only lies on a sheet has rounding for a height.
            own.min_element() < -0.01 * band
                && own.max_element() > 0.01 * band
                && sheet.meets(Bounds::of(corners.map(|index| mesh.vertices[index as usize].position)))
        };
        (mesh.indices.as_chunks().0.iter().filter(crosses).count(), heights)
    };
    let (count, heights) = sheets.iter().filter(|sheet| sheet.meets(bounds)).map(crossed).max_by_key(|own| own.0)?;
    let sides: Vec<_> = heights.into_iter().map(|height| (height / band).tanh()).collect();
    (count > 0 && sides.iter().all(|side| side.is_finite())).then_some(sides)
}
