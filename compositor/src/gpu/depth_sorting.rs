//! Draws scenery from the front, cluster by cluster, for a software adapter.
//!
//! A level that has one mesh for each material has no order of its sprites that spares what they hide. So a large piece goes
//! in several calls, which are sorted with those of the rest. On a GPU the calls would cost more than the pixels.

use std::ops::Range;

use super::meshes::MeshBatch;
use super::pipelines::Output;
use crate::measure::SeenCluster;

/// The samples that repay a call of their own.
const SAMPLES_PER_CALL: f32 = 50_000.0;

/// Runs of a piece's indices that are drawn together.
#[derive(Clone)]
pub(super) struct Slice {
    pub runs: Vec<Range<u32>>,
    /// The depth of their far end.
    pub farthest: f32,
}

impl Slice {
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
                    (slice.farthest, samples) = (farthest, samples + own);
                }
                None => {
                    slices.push(Self { runs: vec![run], farthest });
                    samples = own;
                }
            }
        }
        slices
    }
}

impl MeshBatch {
    /// Takes the calls of sprites that follow each other into one target and scissor, and so may change places.
    pub fn sort_from_front<'a>(&mut self, sprites: impl IntoIterator<Item = &'a Range<usize>>) {
        let all = sprites.into_iter().cloned().reduce(|first, last| first.start..last.end);
        // A ray tracer's are not here.
        let calls = all.and_then(|all| self.calls.get_mut(all)).unwrap_or_default();
        for solids in calls.chunk_by_mut(|a, b| a.key.output == Output::Opaque && b.key.output == Output::Opaque) {
            solids.sort_by(|a, b| b.farthest.total_cmp(&a.farthest));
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
        assert_eq!(slices(true), [(vec![33, 39], 0.5), (vec![36, 30], 0.1)]);
        assert_eq!(slices(false), [(vec![30, 33, 36, 39], 0.5)]);
    }
}
