//! Drops the triangles of a draw that would shade no sample, before a software adapter gets them.
//!
//! It runs its vertex shaders on one thread, at several times the cost of these tests: of facing, of the scissor, of
//! lying between the samples, and of occlusion.

use std::sync::Arc;

use glam::{Mat4, Vec2, Vec3, Vec4};
use rayon::prelude::*;
use sprightly_authoring::Vertex;

use super::GpuScene;
use super::calls::Indices;
use super::depth_sorting::{Slice, TriangleOrder};
use super::meshes::MeshBatch;
use crate::cache::projection::Posed;
use crate::math::{Rect, ScreenBox, front_sign};
use crate::techniques::Measured;

/// In samples. A rasteriser snaps corners to a 256th, and rounds in its own way.
const SLACK: f32 = 1.0 / 64.0;
/// Fewer do not repay waking a thread.
const TRIANGLES_PER_TASK: usize = 2048;

/// Where a draw goes, in its target's samples.
#[derive(Clone, Copy)]
pub(super) struct Placing {
    pub viewport: Rect,
    pub scissor: Rect,
}

impl Placing {
    pub fn whole(viewport: Rect) -> Self {
        Self { viewport, scissor: viewport }
    }
}

#[derive(Clone)]
pub(super) struct TriangleCuller {
    /// To samples whose middles are at whole numbers.
    grid_from_mesh: Mat4,
    /// The first sample and the last.
    scissor: Rect,
    /// The sign of the area of a triangle that faces the viewer.
    front: f32,
    is_two_sided: bool,
    /// The scale and the offset from the grid to the screen.
    to_screen: [Vec2; 2],
}

/// A triangle that may shade a sample.
#[derive(Clone, Copy, Default)]
pub(super) struct Survivor {
    /// Twice its samples; under 0 if its back is seen, and 0 if the near plane cuts it.
    pub area: f32,
    pub nearest: f32,
}

impl TriangleCuller {
    pub fn new(
        clip_from_mesh: Mat4,
        clip_from_screen: Mat4,
        placing: Placing,
        is_two_sided: bool,
        is_mirrored: bool,
    ) -> Self {
        let (half, middle) = (placing.viewport.size() * Vec2::new(0.5, -0.5), placing.viewport.center() - 0.5);
        let grid_from_clip = Mat4::from_translation(middle.extend(0.0)) * Mat4::from_scale(half.extend(1.0));
        let from_screen = grid_from_clip * clip_from_screen;
        let scale = Vec2::new(from_screen.x_axis.x, from_screen.y_axis.y).recip();
        Self {
            grid_from_mesh: grid_from_clip * clip_from_mesh,
            scissor: Rect::new(placing.scissor.min, placing.scissor.max - 1.0),
            front: front_sign(false, is_mirrored),
            is_two_sided,
            to_screen: [scale, -from_screen.w_axis.truncate().truncate() * scale],
        }
    }

    /// `None` only if it shades nothing. `hides` is asked about a box on the screen.
    #[inline]
    pub fn cull(&self, corners: [Vec3; 3], hides: impl Fn(&ScreenBox) -> bool) -> Option<Survivor> {
        let [a, b, c] = corners.map(|corner| self.grid_from_mesh * corner.extend(1.0));
        let Mat4 { x_axis: x, y_axis: y, z_axis: z, w_axis: w } = Mat4::from_cols(a, b, c, a).transpose();
        let is_beyond = w.cmpgt(z);
        if !is_beyond.all() {
            return is_beyond.any().then(Survivor::default);
        }
        let per_w = w.recip();
        let (x, y) = (x * per_w, y * per_w);
        // Each lane's edge runs from its corner to the next.
        let next = |lanes: Vec4| Vec4::new(lanes.y, lanes.z, lanes.x, lanes.y);
        let (along_x, along_y) = (next(x) - x, next(y) - y);
        let (area, slack) =
            (self.front * (along_x.x * along_y.y - along_y.x * along_x.y), SLACK * (along_x.abs() + along_y.abs()));
        if !self.is_two_sided && area < -slack.element_sum() {
            return None;
        }
        let least = Vec2::new(x.min_element(), y.min_element()).max(self.scissor.min) - SLACK;
        let most = Vec2::new(x.max_element(), y.max_element()).min(self.scissor.max) + SLACK;
        // A cast is faster than `floor`, and the scissor is not below 0.
        let (first, last) = ((least + 1.0).as_ivec2(), (most + 1.0).as_ivec2() - 1);
        if first.cmpgt(last).any() {
            return None;
        }
        let (first, last) = (first.as_vec2(), last.as_vec2());
        let misses = |at: Vec2| {
            let sides = along_x * (at.y - y) - along_y * (at.x - x);
            sides.cmpgt(slack).any() && sides.cmplt(-slack).any()
        };
        if (last - first).element_sum() <= 1.0 && misses(first) && misses(last) {
            return None;
        }
        let [scale, offset] = self.to_screen;
        let rect = Rect::new(first * scale + offset, last * scale + offset);
        let nearest = (z * per_w).max_element();
        (!hides(&ScreenBox { rect, nearest })).then_some(Survivor { area, nearest })
    }
}

/// A call whose triangles are yet to be culled.
#[derive(Clone)]
pub(super) struct Unculled {
    pub call: usize,
    pub culler: TriangleCuller,
    pub slice: Slice,
    /// If its sprite deforms: that one's vertices, and its piece among them.
    pub skin: Option<(Arc<Posed>, usize)>,
    /// It will not be seen from another place, so what scenery hides can go too.
    pub may_be_hidden: bool,
}

impl MeshBatch {
    /// Gives the calls that wait for it the triangles that may show.
    pub fn cull_triangles(&mut self, scene: &GpuScene, measured: &Measured) {
        let waiting = std::mem::take(&mut self.unculled);
        let runs = waiting.iter().flat_map(|pending| pending.slice.runs.iter().map(move |run| (pending, run)));
        let mut tasks = Vec::new();
        for (pending, run) in runs {
            let mesh = &scene.sprites().meshes[self.calls[pending.call].piece.mesh.0].mesh;
            let vertices = pending.skin.as_ref().map_or(&mesh.vertices[..], |(posed, piece)| &posed.vertices[*piece]);
            let triangles = mesh.indices[run.start as usize..run.end as usize].as_chunks::<3>().0;
            tasks.extend(triangles.chunks(TRIANGLES_PER_TASK).map(|triangles| (pending, vertices, triangles)));
        }
        let cull = |&(pending, vertices, triangles): &(&Unculled, &[Vertex], &[[u32; 3]])| {
            let hides = |seen: &_| pending.may_be_hidden && measured.culling.hides_box(seen);
            let mut order = TriangleOrder::new(triangles.len(), self.calls[pending.call].key.output);
            for &corners in triangles {
                if let Some(survivor) = pending.culler.cull(corners.map(|at| vertices[at as usize].position), hides) {
                    order.add(corners, survivor);
                }
            }
            order
        };
        let all: usize = tasks.iter().map(|task| task.2.len()).sum();
        let least = (TRIANGLES_PER_TASK * tasks.len()).div_ceil(all.max(1));
        let orders: Vec<_> = tasks.par_iter().with_min_len(least).map(cull).collect();
        let (mut kept, mut orders) = (Vec::with_capacity(orders.iter().map(TriangleOrder::len).sum()), &orders[..]);
        for of_call in tasks.chunk_by(|a, b| a.0.call == b.0.call) {
            let (call, start) = (&mut self.calls[of_call[0].0.call], 3 * kept.len() as u32);
            let own = orders.split_off(..of_call.len()).unwrap_or_default();
            TriangleOrder::append(own, &mut kept);
            call.indices = Indices::Streamed(start..3 * kept.len() as u32);
            call.depth = of_call[0].0.slice.farthest.unwrap_or_else(|| TriangleOrder::mean_depth(own));
        }
        self.index_stream.write(&scene.gpu, &kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::view::clip_from_screen;

    #[test]
    fn it_keeps_every_front_that_holds_a_sample_and_few_others() {
        let (window, mut rng) = (Rect::of_size(Vec2::splat(8.0)), fastrand::Rng::with_seed(1));
        let clip = clip_from_screen(window.min, window.size());
        let culler = TriangleCuller::new(clip, clip, Placing::whole(window), false, true);
        let (mut needed, mut kept) = (0, 0);
        for _ in 0..20_000 {
            let middle = Vec2::new(rng.f32(), rng.f32()) * 12.0 - 2.0;
            let [a, b, c] = [(); 3].map(|()| middle + Vec2::new(rng.f32(), rng.f32()) * 2.0);
            let holds =
                |at: Vec2| [(a, b), (b, c), (c, a)].iter().all(|&(from, to)| (to - from).perp_dot(at - from) > 0.0);
            let is_needed = window.diced(1.0).any(|sample| holds(sample.center()));
            let is_kept = culler.cull([a, b, c].map(|at| at.extend(0.5)), |_| false).is_some();
            assert!(is_kept || !is_needed, "{a} {b} {c}");
            (needed, kept) = (needed + u32::from(is_needed), kept + u32::from(is_kept));
        }
        assert!(needed > 1000 && 2 * kept < 3 * needed, "{kept} {needed}");
    }
}
