//! Draws from the front, for a software adapter: scenery cluster by cluster, and the rest piece by piece.
//!
//! A level that has one mesh for each material has no order of its sprites that spares what they hide, and nor has an actor
//! under its hat. So a large piece of scenery goes in several calls, and all calls are sorted together. On a GPU the calls
//! would cost more than the pixels.

use std::ops::Range;

use super::meshes::MeshBatch;
use super::pipelines::Output;
use super::triangle_culling::Survivor;
use crate::measure::SeenCluster;

/// The samples that repay a call of their own.
const SAMPLES_PER_CALL: f32 = 50_000.0;

/// Runs of a piece's indices that are drawn together.
#[derive(Clone)]
pub(super) struct Slice {
    pub runs: Vec<Range<u32>>,
    /// The depth of their far end, if they are clusters.
    pub farthest: Option<f32>,
}

impl Slice {
    pub fn whole(indices: Range<u32>) -> Self {
        Self { runs: vec![indices], farthest: None }
    }

    /// Of the clusters of a level whose indices start at `first`. Unless they are to be sorted, one has them all.
    pub fn of_clusters(mut clusters: Vec<SeenCluster>, first: u32, is_sorted: bool) -> Vec<Self> {
        if is_sorted {
            clusters.sort_by(|a, b| b.farthest.total_cmp(&a.farthest));
        }
        let (mut slices, mut samples) = (Vec::<Self>::new(), 0.0);
        for SeenCluster { indices, farthest, samples: own, .. } in clusters {
            let run = first + indices.start..first + indices.end;
            match slices.last_mut().filter(|_| !is_sorted || samples < SAMPLES_PER_CALL) {
                Some(slice) => {
                    slice.runs.push(run);
                    (slice.farthest, samples) = (Some(farthest), samples + own);
                }
                None => {
                    slices.push(Self { runs: vec![run], farthest: Some(farthest) });
                    samples = own;
                }
            }
        }
        slices
    }
}

/// Some triangles of a call. A solid's backs go last, since its fronts mostly hide them.
pub(super) struct TriangleOrder {
    is_solid: bool,
    early: Vec<[u32; 3]>,
    late: Vec<[u32; 3]>,
    /// Over all of them. Rounding must not part pieces of one depth, whose order decides which shows.
    area: f64,
    depth_times_area: f64,
}

impl TriangleOrder {
    pub fn new(capacity: usize, output: Output) -> Self {
        let is_solid = output == Output::Opaque;
        Self { is_solid, early: Vec::with_capacity(capacity), late: Vec::new(), area: 0.0, depth_times_area: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, corners: [u32; 3], Survivor { area, nearest }: Survivor) {
        if self.is_solid && area < 0.0 { &mut self.late } else { &mut self.early }.push(corners);
        let [area, nearest] = [area.abs(), nearest].map(f64::from);
        (self.area, self.depth_times_area) = (self.area + area, self.depth_times_area + nearest * area);
    }

    pub fn len(&self) -> usize {
        self.early.len() + self.late.len()
    }

    /// `all` has those of one call.
    pub fn append(all: &[Self], triangles: &mut Vec<[u32; 3]>) {
        let (early, late) = (all.iter().map(|some| &some.early), all.iter().map(|some| &some.late));
        early.chain(late).for_each(|some| triangles.extend_from_slice(some));
    }

    pub fn mean_depth(all: &[Self]) -> f32 {
        let area: f64 = all.iter().map(|some| some.area).sum();
        (all.iter().map(|some| some.depth_times_area).sum::<f64>() / area.max(f64::MIN_POSITIVE)) as f32
    }
}

impl MeshBatch {
    /// Takes the calls of sprites that follow each other into one target and scissor, and so may change places.
    pub fn sort_from_front<'a>(&mut self, sprites: impl IntoIterator<Item = &'a Range<usize>>) {
        let all = sprites.into_iter().cloned().reduce(|first, last| first.start..last.end);
        // A ray tracer's are not here.
        let calls = all.and_then(|all| self.calls.get_mut(all)).unwrap_or_default();
        for solids in calls.chunk_by_mut(|a, b| a.key.output == Output::Opaque && b.key.output == Output::Opaque) {
            solids.sort_by(|a, b| b.depth.total_cmp(&a.depth));
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::*;
    use crate::math::{Rect, ScreenBox};

    #[test]
    fn clusters_go_from_the_front_and_share_a_call_until_they_repay_one() {
        let cluster = |start: u32, farthest: f32, calls: f32| SeenCluster {
            piece: 0,
            indices: start..start + 3,
            seen: ScreenBox { rect: Rect::of_size(Vec2::ONE), nearest: 1.0 },
            farthest,
            triangles: Default::default(),
            samples: calls * SAMPLES_PER_CALL,
        };
        let slices = |is_sorted| {
            let clusters = vec![cluster(0, 0.1, 0.1), cluster(3, 0.9, 0.6), cluster(6, 0.3, 0.2), cluster(9, 0.5, 0.6)];
            let starts = |slice: &Slice| slice.runs.iter().map(|run| run.start).collect::<Vec<_>>();
            Slice::of_clusters(clusters, 30, is_sorted)
                .iter()
                .map(|slice| (starts(slice), slice.farthest))
                .collect::<Vec<_>>()
        };
        assert_eq!(slices(true), [(vec![33, 39], Some(0.5)), (vec![36, 30], Some(0.1))]);
        assert_eq!(slices(false), [(vec![30, 33, 36, 39], Some(0.5))]);
    }

    #[test]
    fn pieces_of_one_depth_tie_whatever_their_areas() {
        let mut order = TriangleOrder::new(0, Output::Opaque);
        for count in 1..200u8 {
            order.add([0; 3], Survivor { area: 1.7 * f32::from(count), nearest: 0.0123 });
            assert_eq!(TriangleOrder::mean_depth(std::slice::from_ref(&order)), 0.0123, "{count}");
        }
    }

    #[test]
    fn the_backs_of_a_solid_go_last_and_glass_keeps_its_order() {
        let order = |output| {
            let tasks = [[(0, -1.0, 0.2), (1, 4.0, 0.5)], [(2, -1.0, 0.2), (3, 2.0, 0.8)]].map(|triangles| {
                let mut order = TriangleOrder::new(2, output);
                triangles.into_iter().for_each(|(id, area, nearest)| order.add([id; 3], Survivor { area, nearest }));
                order
            });
            let mut all = Vec::new();
            TriangleOrder::append(&tasks, &mut all);
            assert!((TriangleOrder::mean_depth(&tasks) - 0.5).abs() < 1e-6);
            Vec::from_iter(all.iter().map(|corners| corners[0]))
        };
        assert_eq!([Output::Opaque, Output::Glass].map(order), [[1, 3, 0, 2], [0, 1, 2, 3]]);
    }
}
