//! A chunk's border, which must meet its neighbour's at any two levels of detail.
//!
//! Keeping all of its vertices does that, but leaves a coarse level as fans of slivers. So where the border runs
//! in one plane, as a cut through a grid does, it is simplified too, and skirts in that plane close the gap between
//! each new edge and the true border. They need nothing of the neighbour.

use glam::{Vec2, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};
use sprightly_authoring::{Mesh, Vertex};

/// The sine of the least bend at a vertex that may go. Along a straight line skirts would have no width, and
/// rounding would leave pinholes.
const LEAST_BEND: f32 = 1e-4;
/// A skirt whose top is shorter than this share of its base is taken up to a point, which saves a triangle.
const SHORT_TOP: f32 = 0.3;

/// Vertices count by their places: each as the first one that lies where it does.
pub(super) struct Border<'a> {
    mesh: &'a Mesh,
    places: &'a [u32],
    /// Per place.
    is_on: Vec<bool>,
    /// Each edge, with the surface on its left.
    edges: FxHashMap<u32, Vec<u32>>,
    /// For each place that may go, the axis along which its plane faces.
    free: FxHashMap<u32, usize>,
}

/// The edges between `wanted` vertices that only one triangle has, in the order of the triangles.
fn open_edges(indices: &[u32], places: &[u32], wanted: impl Fn(u32) -> bool) -> Vec<[u32; 2]> {
    let edges = indices.as_chunks::<3>().0.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let mut edges: Vec<_> = edges.filter(|edge| wanted(edge[0]) && wanted(edge[1])).collect();
    let placed = |edge: [u32; 2]| edge.map(|index| places[index as usize]);
    let all: FxHashSet<_> = edges.iter().copied().map(placed).collect();
    edges.retain(|&[from, to]| !all.contains(&placed([to, from])));
    edges
}

impl<'a> Border<'a> {
    pub fn new(mesh: &'a Mesh, places: &'a [u32]) -> Self {
        let (mut edges, mut arrivals) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default());
        let mut is_on = vec![false; places.len()];
        for [from, to] in
            open_edges(&mesh.indices, places, |_| true).into_iter().map(|edge| edge.map(|at| places[at as usize]))
        {
            (is_on[from as usize], is_on[to as usize]) = (true, true);
            edges.entry(from).or_default().push(to);
            arrivals.entry(to).or_default().push(from);
        }
        let plane = |(&place, onward): (&u32, &Vec<u32>)| {
            let (&[before], &[after]) = (&arrivals.get(&place)?[..], &onward[..]) else { return None };
            let [before, here, after] = [before, place, after].map(|index| mesh.vertices[index as usize].position);
            let (arriving, leaving) = (here - before, after - here);
            let level = arriving.cmpeq(Vec3::ZERO).bitmask() & leaving.cmpeq(Vec3::ZERO).bitmask();
            let bends = arriving.normalize_or_zero().cross(leaving.normalize_or_zero()).length() > LEAST_BEND;
            (bends && level != 0).then(|| (place, level.trailing_zeros() as usize))
        };
        let mut free: FxHashMap<_, _> = edges.iter().filter_map(plane).collect();
        // Where it passes from one plane into another, a vertex stays.
        let turns = |place: &u32| free.get(&edges[place][0]).is_some_and(|next| *next != free[place]);
        free.keys().copied().filter(turns).collect::<Vec<_>>().iter().for_each(|place| _ = free.remove(place));
        Self { mesh, places, is_on, edges, free }
    }

    /// The same with every vertex kept.
    pub fn locked(self) -> Self {
        Self { free: FxHashMap::default(), ..self }
    }

    /// Per vertex.
    pub fn locks(&self) -> Vec<bool> {
        self.places.iter().map(|place| self.is_on[*place as usize] && !self.free.contains_key(place)).collect()
    }

    /// Adds skirts to a simplified list, and their corners to a copy of the mesh's vertices. `None` if its own
    /// border is anything but short cuts along the true one.
    pub fn close(&self, indices: &mut Vec<u32>, vertices: &mut Vec<Vertex>) -> Option<()> {
        if self.free.is_empty() {
            return Some(());
        }
        let mut passed = 0;
        for ends in open_edges(indices, self.places, |index| self.is_on[self.places[index as usize] as usize]) {
            let [from, to] = ends.map(|index| self.places[index as usize]);
            let skipped = self.edges.get(&from)?.iter().find_map(|&first| self.walk(first, to))?;
            passed += skipped.len() + 1;
            let Some(place) = skipped.first() else { continue };
            let skipped: Vec<_> = skipped.iter().map(|&place| self.mesh.vertices[place as usize].position).collect();
            for facing in [1.0, -1.0] {
                add_skirt(ends, Vec3::AXES[self.free[place]] * facing, &skipped, indices, vertices);
            }
        }
        (passed == self.edges.values().map(Vec::len).sum::<usize>()).then_some(())
    }

    /// The free places from one up to another.
    fn walk(&self, first: u32, end: u32) -> Option<Vec<u32>> {
        let (mut passed, mut place) = (Vec::new(), first);
        while place != end {
            if !self.free.contains_key(&place) || passed.len() > self.free.len() {
                return None;
            }
            passed.push(place);
            place = self.edges[&place][0];
        }
        Some(passed)
    }
}

/// A trapezium on one side of an edge, around the points that lie on that side. It is wound as a part of the
/// surface would be, and so faces the side from which the gap could be seen.
fn add_skirt([a, b]: [u32; 2], facing: Vec3, points: &[Vec3], indices: &mut Vec<u32>, vertices: &mut Vec<Vertex>) {
    let (start, end) = (vertices[a as usize], vertices[b as usize]);
    let along = end.position - start.position;
    let out = along.cross(facing);
    // In lengths of the edge.
    let flatten = |&point: &Vec3| {
        Vec2::new((point - start.position).dot(along), (point - start.position).dot(out)) / along.length_squared()
    };
    let outside = || points.iter().map(flatten).filter(|point| point.y > 0.0);
    let Some(height) = outside().map(|point| point.y).reduce(f32::max) else { return };
    let reach = |from_end: fn(f32) -> f32| outside().map(|at| from_end(at.x) * height / at.y).fold(f32::MAX, f32::min);
    let (left, right) = (reach(|x| x), reach(|x| 1.0 - x));

    let mut corner = |x: f32, y: f32| {
        let position = start.position + along * x + out * y;
        vertices.push(Vertex { position, ..between(&start, &end, x) });
        vertices.len() as u32 - 1
    };
    if left + right > 1.0 - SHORT_TOP {
        indices.extend([b, a, corner(left / (left + right), height / (left + right))]);
    } else {
        let (near, far) = (corner(left, height), corner(1.0 - right, height));
        indices.extend([b, a, near, b, near, far]);
    }
}

fn between(a: &Vertex, b: &Vertex, share: f32) -> Vertex {
    let mix = |a: u8, b: u8| (f32::from(a) * (1.0 - share) + f32::from(b) * share) as u8;
    Vertex {
        position: a.position.lerp(b.position, share),
        normal: a.normal.lerp(b.normal, share),
        uv: [0, 1].map(|set| a.uv[set].lerp(b.uv[set], share)),
        color: [0, 1, 2, 3].map(|at| mix(a.color[at], b.color[at])),
    }
}
