//! Finds the scenery in view, cluster by cluster, and what it hides. Every policy gets this, and it changes no pixel.

use std::collections::BinaryHeap;
use std::ops::Range;

use glam::{Affine3A, Mat4, Vec3, Vec4};
use sprightly_authoring::{Alpha, Bounds, Pose};
use sprightly_regulator::SpriteId;

use super::occlusion_buffer::OcclusionBuffer;
use crate::math::view::View;
use crate::math::{Rect, ScreenBox, front_sign};
use crate::sprites::{Candidate, Cluster, Piece, Sharing, Sprite, SpriteSet};
use crate::work::{Term, Triangles, Work};

/// The share of the screen at which a still sprite's box joins the scenery, and at which it leaves again.
const LARGE: [f32; 2] = [0.45, 0.3];
/// The same for all such sprites together, whose images would then cost more to composite than the layer does.
const CROWDED: [f32; 2] = [3.0, 2.2];
/// The share of the screen's height at which a thin sprite leaves the scenery, and at which it joins again.
const NEAR: [f32; 2] = [0.12, 0.04];
/// A cluster hides others if its triangles have this many samples each. The bar rises as this many are used.
const OCCLUDER_SAMPLES: f32 = 16.0;
const OCCLUDER_TRIANGLES: f32 = 1200.0;
/// What is hidden also takes time to measure.
const LEAST_SHADED: f32 = 0.1;
/// A level of detail that strays by less than this many samples may stand in for the full mesh as an occluder.
const LOSSLESS_SAMPLES: f32 = 0.02;

/// A mesh is looked at in the finest level whose clusters have this many samples of its box each, or are this few.
const CLUSTER_SAMPLES: f32 = 1500.0;
const FEW_CLUSTERS: usize = 8;

/// A cluster that may show.
#[derive(Clone)]
pub(crate) struct SeenCluster {
    pub piece: u32,
    /// From the start of its level's.
    pub indices: Range<u32>,
    pub seen: ScreenBox,
    /// The depth of its box's far end.
    pub farthest: f32,
    /// Those that it stands for at full detail.
    pub triangles: Triangles,
    /// About how many it covers that no occluder does.
    pub samples: f32,
}

/// A sprite of the scenery that may show.
pub(crate) struct Scenery {
    /// Piece by piece, each at its level.
    pub clusters: Vec<SeenCluster>,
    levels: Vec<u8>,
    /// Their sums.
    pub triangles: Triangles,
    pub samples: f32,
}

impl Scenery {
    /// Drops the clusters that are hidden, and says whether any is left.
    fn finish(
        &mut self,
        set: &SpriteSet,
        sprite: &Sprite,
        pose: &Pose,
        occluders: &OcclusionBuffer,
        (view, window): (&View, Rect),
    ) -> bool {
        let is_open = |cluster: &mut SeenCluster| {
            let open = occluders.open_share(&cluster.seen);
            (cluster.samples, cluster.triangles) = (cluster.samples * open, cluster.triangles.cut_to(open));
            open > 0.0
        };
        self.clusters.retain_mut(is_open);
        // Only the full mesh can say that nothing of it shows.
        if self.clusters.is_empty() && self.levels.iter().any(|&level| level > 0) {
            for (place, piece) in sprite.shape.geometry.pieces.iter().enumerate() {
                let placement = Placement::new(view, pose.world_from(sprite.anchor) * piece.anchor_from_mesh);
                let finest = set.meshes[piece.mesh.0].levels[0].clusters.iter();
                self.clusters.extend(finest.filter_map(|cluster| placement.see(place, cluster, window)));
            }
            self.clusters.retain_mut(is_open);
            self.levels.fill(0);
        }
        self.triangles = self.clusters.iter().map(|cluster| cluster.triangles).sum();
        self.samples = self.clusters.iter().map(|cluster| cluster.samples).sum();
        !self.clusters.is_empty()
    }
}

enum Verdict {
    Own,
    Culled,
    Kept(Box<Scenery>),
}

pub(crate) struct Culling {
    pub view: View,
    /// The screen, and the layer's guard band.
    pub window: Rect,
    occluders: OcclusionBuffer,
    /// One for each sprite.
    verdicts: Vec<Verdict>,
    is_crowded: bool,
    pub has_scenery: bool,
    /// What finding all this took.
    pub work: Work,
}

/// One mesh of a sprite, as the view sees it.
struct Placement {
    screen_from_mesh: Mat4,
    eye: Vec4,
    /// A unit of its area covers about this many samples, at a w of 1.
    samples_per_area: f32,
    is_mirrored: bool,
}

impl Placement {
    fn new(view: &View, world_from_mesh: Affine3A) -> Self {
        let axes = world_from_mesh.matrix3;
        let [x, y, z] = [axes.x_axis, axes.y_axis, axes.z_axis].map(|axis| axis.length());
        Self {
            screen_from_mesh: view.screen_from_world * Mat4::from(world_from_mesh),
            // A mesh that is scaled flat gets NaN, and so no cluster of it faces away.
            eye: Mat4::from(world_from_mesh.inverse()) * view.eye,
            samples_per_area: 0.5 * view.focal * view.focal * (x * y).max(y * z).max(z * x),
            is_mirrored: axes.determinant() < 0.0,
        }
    }

    #[inline]
    fn see(&self, piece: usize, cluster: &Cluster, window: Rect) -> Option<SeenCluster> {
        if cluster.faces_away_from(self.eye) {
            return None;
        }
        let seen = ScreenBox::new(&self.screen_from_mesh, cluster.bounds, window)?;
        let w = self.screen_from_mesh.row(3).dot(cluster.bounds.center().extend(1.0)).max(1e-9);
        let samples = (cluster.area * self.samples_per_area / (w * w)).min(seen.rect.area());
        let count = cluster.indices.len() as f32 / 3.0;
        let away = (self.screen_from_mesh.row(3) - self.screen_from_mesh.row(2)).truncate().cmpgt(Vec3::ZERO);
        let far_end = self.screen_from_mesh * Vec3::select(away, cluster.bounds.max, cluster.bounds.min).extend(1.0);
        Some(SeenCluster {
            farthest: far_end.z / far_end.w,
            piece: piece as u32,
            indices: cluster.indices.clone(),
            triangles: Triangles::new(count, cluster.vertices_each, cluster.proportions, cluster.facing, samples),
            seen,
            samples,
        })
    }
}

/// What is yet to be looked at, from the front.
enum Job {
    Sprite(SpriteId, ScreenBox),
    /// With its placement among those so far, and its mesh's indices.
    Occluder(usize, Piece, Range<u32>, SeenCluster),
}

#[derive(Default)]
struct Queue {
    jobs: Vec<Option<Job>>,
    by_depth: BinaryHeap<(u32, usize)>,
    placements: Vec<Placement>,
    /// The triangles that have been rasterised.
    used: f32,
    shaded: f32,
}

impl Queue {
    fn push(&mut self, nearest: f32, job: Job) {
        self.by_depth.push((nearest.max(0.0).to_bits(), self.jobs.len()));
        self.jobs.push(Some(job));
    }

    fn is_worth_rasterising(&self, cluster: &SeenCluster) -> bool {
        let bar = OCCLUDER_SAMPLES * (1.0 + self.used / OCCLUDER_TRIANGLES).powi(2) / self.shaded;
        3.0 * cluster.samples >= bar * cluster.indices.len() as f32
    }
}

impl Culling {
    /// `last` is that of the frame before, from which sprites are slow to change sides. `shaded` is the share of the
    /// screen that is likely to get new pixels: the less that is, the fewer occluders repay their time. Without
    /// it nothing is scenery, and still things may have images of their own.
    pub fn new(
        set: &SpriteSet,
        pose: &Pose,
        view: View,
        window: Rect,
        shaded: Option<f32>,
        last: Option<&Self>,
    ) -> Self {
        let verdicts = std::iter::repeat_with(|| Verdict::Own).take(set.sprites.len()).collect();
        let mut culling = Self {
            view,
            window,
            occluders: OcclusionBuffer::new(window),
            verdicts,
            is_crowded: false,
            has_scenery: shaded.is_some(),
            work: Work::default(),
        };
        let Some(shaded) = shaded else { return culling };
        let mut queue = Queue { shaded: (shaded * shaded).max(LEAST_SHADED), ..culling.find_scenery(set, last) };
        while let Some((_, job)) = queue.by_depth.pop() {
            match queue.jobs[job].take() {
                Some(Job::Sprite(id, seen)) if !culling.occluders.hides(&seen) => {
                    culling.open(set, pose, id, seen, &mut queue)
                }
                Some(Job::Occluder(placement, piece, indices, cluster))
                    if queue.is_worth_rasterising(&cluster) && !culling.occluders.hides(&cluster.seen) =>
                {
                    queue.used += indices.len() as f32 / 3.0;
                    culling.rasterise(set, &queue.placements[placement], &piece, indices);
                }
                _ => {}
            }
        }
        culling.work[Term::Occluder] = queue.used.into();

        for &Candidate { sprite: index, .. } in &set.scenery {
            if let Verdict::Kept(scenery) = &mut culling.verdicts[index]
                && !scenery.finish(set, &set.sprites[index], pose, &culling.occluders, (&view, window))
            {
                culling.verdicts[index] = Verdict::Culled;
            }
        }
        culling
    }

    fn find_scenery(&mut self, set: &SpriteSet, last: Option<&Self>) -> Queue {
        let (screen, mut queue, mut all) = (Rect::of_size(self.view.size), Queue::default(), 0.0);
        let (screen_from_world, window) = (self.view.screen_from_world, self.window);
        let boxes: Vec<_> =
            set.scenery.iter().map(|candidate| ScreenBox::new(&screen_from_world, candidate.bounds, window)).collect();
        let share =
            |seen: Option<ScreenBox>| seen.map_or(0.0, |seen| seen.rect.intersection(screen).area() / screen.area());
        for (_, &seen) in
            set.scenery.iter().zip(&boxes).filter(|(candidate, _)| candidate.sharing == Sharing::WhenLarge)
        {
            all += share(seen).min(LARGE[1]);
        }
        self.is_crowded = all > CROWDED[usize::from(last.is_some_and(|last| last.is_crowded))];
        // What was hidden stays so while the view stands. Fewer occluders would let it in, as if the layer's images lacked it.
        let standing = last.filter(|last| last.view == self.view && last.window.intersection(window) == window);
        for (candidate, seen) in set.scenery.iter().zip(boxes) {
            let was = last.map(|last| !matches!(last.verdicts[candidate.sprite], Verdict::Own));
            let is_shared = match candidate.sharing {
                Sharing::WhenLarge => self.is_crowded || share(seen) > LARGE[usize::from(was == Some(true))],
                Sharing::WhenFar => seen.is_none_or(|seen| {
                    seen.rect.size().max_element() < NEAR[usize::from(was == Some(false))] * screen.max.y
                }),
                _ => true,
            };
            if is_shared {
                let id = SpriteId(candidate.sprite as u32);
                self.verdicts[candidate.sprite] = Verdict::Culled;
                if let Some(seen) = seen.filter(|_| !standing.is_some_and(|last| last.is_culled(id))) {
                    queue.push(seen.nearest, Job::Sprite(id, seen));
                }
            }
        }
        queue
    }

    /// Finds a sprite's clusters, and queues those that may hide others.
    fn open(&mut self, set: &SpriteSet, pose: &Pose, id: SpriteId, seen: ScreenBox, queue: &mut Queue) {
        let (sprite, mut scenery) = (
            set.sprite(id),
            Scenery { clusters: Vec::new(), levels: Vec::new(), triangles: Triangles::default(), samples: 0.0 },
        );
        let per_w = if self.view.eye.w == 0.0 { 1.0 } else { seen.nearest / self.view.camera.near };
        for (place, piece) in sprite.shape.geometry.pieces.iter().enumerate() {
            let placement = Placement::new(&self.view, pose.world_from(sprite.anchor) * piece.anchor_from_mesh);
            let (levels, first) = (&set.meshes[piece.mesh.0].levels, scenery.clusters.len());
            let see = |level: usize| {
                levels[level].clusters.iter().filter_map(|cluster| placement.see(place, cluster, self.window))
            };
            let most = FEW_CLUSTERS.max((seen.rect.area() / CLUSTER_SAMPLES) as usize);
            let looked_at = levels.iter().position(|level| level.clusters.len() <= most).unwrap_or(levels.len() - 1);
            let finer = levels[0].indices.len() as f32 / levels[looked_at].indices.len() as f32;
            scenery.clusters.extend(
                see(looked_at).map(|coarse| SeenCluster { triangles: coarse.triangles.thinned(finer, 1.0), ..coarse }),
            );
            scenery.levels.push(looked_at as u8);
            self.work[Term::Cluster] += levels[looked_at].clusters.len() as f64;

            let per_unit = (2.0 * placement.samples_per_area).sqrt() * per_w;
            let level =
                levels.iter().rposition(|level| level.deviation.worst * per_unit <= LOSSLESS_SAMPLES).unwrap_or(0);
            if set.surfaces[piece.surface.0].material.alpha != Alpha::Opaque || level < looked_at {
                continue;
            }
            let coarser: Vec<_> = if level > looked_at { see(level).collect() } else { Vec::new() };
            for cluster in if level > looked_at { &coarser } else { &scenery.clusters[first..] } {
                if queue.is_worth_rasterising(cluster) {
                    let start = levels[level].indices.start;
                    let indices = start + cluster.indices.start..start + cluster.indices.end;
                    let job = Job::Occluder(queue.placements.len(), piece.clone(), indices, cluster.clone());
                    queue.push(cluster.seen.nearest, job);
                }
            }
            queue.placements.push(placement);
        }
        self.verdicts[id.0 as usize] = Verdict::Kept(Box::new(scenery));
    }

    fn rasterise(&mut self, set: &SpriteSet, placement: &Placement, piece: &Piece, indices: Range<u32>) {
        let (mesh, is_two_sided) =
            (&set.meshes[piece.mesh.0].mesh, set.surfaces[piece.surface.0].material.double_sided);
        let front = front_sign(is_two_sided, placement.is_mirrored);
        for corners in mesh.indices[indices.start as usize..indices.end as usize].as_chunks::<3>().0 {
            let place = |index: u32| placement.screen_from_mesh * mesh.vertices[index as usize].position.extend(1.0);
            self.occluders.add(corners.map(place), front);
        }
    }

    pub fn is_culled(&self, id: SpriteId) -> bool {
        matches!(self.verdicts[id.0 as usize], Verdict::Culled)
    }

    pub fn scenery(&self, id: SpriteId) -> Option<&Scenery> {
        if let Verdict::Kept(scenery) = &self.verdicts[id.0 as usize] { Some(scenery) } else { None }
    }

    pub fn has_occluders(&self) -> bool {
        !self.occluders.is_empty()
    }

    pub fn hides_box(&self, seen: &ScreenBox) -> bool {
        self.occluders.hides(seen)
    }

    /// Whether all of a box is behind scenery or outside the window.
    pub fn hides(&self, world_from_local: Affine3A, bounds: Bounds) -> bool {
        let seen = ScreenBox::new(&(self.view.screen_from_world * Mat4::from(world_from_local)), bounds, self.window);
        seen.is_none_or(|seen| self.occluders.hides(&seen))
    }

    /// The clusters of a piece of scenery that may show within a rectangle, at one of its mesh's levels.
    pub fn clusters_in(
        &self,
        scenery: &Scenery,
        (piece, level): (usize, u8),
        all: &[Cluster],
        world_from_mesh: Affine3A,
        rect: Rect,
    ) -> Vec<SeenCluster> {
        if scenery.levels[piece] == level {
            let of_piece =
                &scenery.clusters[scenery.clusters.partition_point(|cluster| (cluster.piece as usize) < piece)..];
            let of_piece = of_piece.iter().take_while(|cluster| cluster.piece as usize == piece);
            return of_piece.filter(|cluster| cluster.seen.rect.overlaps(rect)).cloned().collect();
        }
        let placement = Placement::new(&self.view, world_from_mesh);
        let seen = all.iter().filter_map(|cluster| placement.see(piece, cluster, rect));
        seen.filter(|cluster| !self.occluders.hides(&cluster.seen)).collect()
    }
}
