//! From the chunks' actions to commands.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};
use sprightly_regulator::{Action, Decision, Dimension, Reason};

use super::grid::{MOST_CHUNKS, Span};
use super::patches::{Method, Patch};
use super::quote::texel_of;
use super::reprojection::{Plane, Source};
use super::{Layer, LayerFrame, LayerImage};
use crate::cache::Cache;
use crate::math::Rect;
use crate::math::view::clip_from_screen;
use crate::techniques::Measured;
use crate::techniques::commands::{Commands, Shade, Step};
use crate::techniques::layer::sprite_depths;

/// Depths on the screen: of texels that stand in for others, and of the sky, which hides those. Both are behind all
/// else, and OpenGL still tells them from none.
const FILL_DEPTH: f32 = 2e-7;
pub(super) const SKY_DEPTH: f32 = 4e-7;
/// The share of its depth by which a patch that has moved is put back, and again for each newer one over it. What lies
/// on a surface then stays in front of it.
const DEPTH_BIAS: f32 = 0.001;
/// The share of each frame in the mean of what is reused.
const REUSED_GAIN: f32 = 0.25;
/// The share of a small change of haze that brightening a patch does not make up for.
pub(super) const HAZE_SHOWN: f32 = 0.25;

/// The shader that a patch needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PatchKind {
    Planar,
    Stepped,
    /// The same with each pixel's own depth.
    SteppedDeep,
    Searched,
    SearchedDeep,
}

impl PatchKind {
    pub const ALL: [Self; 5] = [Self::Planar, Self::Stepped, Self::SteppedDeep, Self::Searched, Self::SearchedDeep];
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct PatchVertex {
    position: [f32; 4],
    line: [f32; 4],
    slot: [f32; 4],
    depth: [f32; 4],
    search: [f32; 4],
}

impl PatchVertex {
    /// A triangle over the whole viewport.
    pub fn cover() -> [Self; 3] {
        [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|[x, y]| Self { position: [x, y, 0.5, 1.0], ..Self::zeroed() })
    }
}

/// One new image.
pub(crate) struct ChunkRender {
    pub image: Arc<LayerImage>,
    /// Where the layer's window would lie in the page, of which the slot is a part. With one viewport for all, a
    /// triangle that leaves the slot needs no clipping.
    pub viewport: Rect,
    /// The rows of the sky's grid that it may show.
    pub sky_rows: Range<i32>,
    pub shades: Vec<Shade>,
    span: Span,
}

impl Patch {
    pub(super) fn depth_bias(&self, source: &Source) -> f32 {
        if source.is_in_place { 0.0 } else { DEPTH_BIAS * f32::from(1 + self.rank.min(4)) }
    }

    /// `needs_depth` is for a picture that sprites may yet be put into.
    pub(super) fn kind(&self, measured: &Measured, needs_depth: bool) -> Option<PatchKind> {
        let is_read =
            || needs_depth || self.is_overlaid || sprite_depths::may_hide_sprite(measured, self.rect, self.nearest);
        match self.method {
            Method::Planar(_) if self.is_rough && is_read() => Some(PatchKind::SteppedDeep),
            Method::Planar(_) if self.is_bumpy => Some(PatchKind::Stepped),
            Method::Planar(_) | Method::Clamp(_) => Some(PatchKind::Planar),
            Method::Search([_, least]) if least > 0.0 || is_read() => Some(PatchKind::SearchedDeep),
            Method::Search(_) => Some(PatchKind::Searched),
            Method::Sky => None,
        }
    }
}

impl Layer {
    /// Begins the images that the chunks' decisions ask for. Where the cache has no room, one becomes a draw.
    pub fn render(
        &mut self,
        measured: &Measured,
        decisions: &mut [Decision],
        cache: &mut Cache,
        frame: u64,
        commands: &mut Commands,
    ) {
        self.retire(measured.layer.as_deref(), cache);
        let Some(layer) = &measured.layer else { return };
        let reused =
            decisions.iter().filter(|decision| decision.action.reuses()).count() as f32 / decisions.len() as f32;
        self.reused += REUSED_GAIN * (reused - self.reused);
        let mut batches = layer.batches(&decisions.iter().map(|decision| decision.action).collect::<Vec<_>>());
        while let Some((span, action)) = batches.pop() {
            let Action::Render(quality) = action else { continue };
            let (rect, texel, view) = (layer.grid.reach(span, layer.window), texel_of(quality), &measured.setting.view);
            let chunks = layer.chunks.iter().filter(|chunk| chunk.span.overlaps(span));
            let Some(slot) = cache.allocate((rect.size() / texel).as_uvec2(), frame) else {
                if span.first != span.last {
                    batches.extend(span.cells().map(|cell| (cell, action)));
                } else if let Some(place) = layer.chunks.iter().position(|chunk| chunk.span == span) {
                    decisions[place] =
                        Decision::new(Action::Draw(quality.with(Dimension::Resolution, 0)), Reason::Uncacheable);
                }
                continue;
            };
            let image = Arc::new(LayerImage {
                slot,
                origin: rect.min,
                texel,
                setting: measured.setting.clone(),
                backdrop: layer.backdrop,
                time: measured.time,
                made: frame,
                degradations: chunks.map(|chunk| (chunk.rect, chunk.degradation(quality, texel, view))).collect(),
                summary: OnceLock::new(),
            });
            let corner = slot.corner.as_vec2() + (layer.window.min - rect.min) / texel;
            commands.cache_work += layer.shading_work(span, action, measured, 1.0);
            commands.chunk_renders.push(ChunkRender {
                viewport: Rect::new(corner, corner + layer.window.size() / texel),
                sky_rows: measured.sky.rows_between(rect.min.y / view.size.y, rect.max.y / view.size.y),
                shades: layer.shades(span, action, rect, layer.window).collect(),
                image: image.clone(),
                span,
            });
            self.images.insert(0, image);
        }
        commands.chunk_renders.sort_by_key(|render| render.image.slot.page);
    }
}

impl LayerFrame {
    /// The rectangles of chunks that are shaded alike. `actions` has one for each chunk.
    pub(super) fn batches(&self, actions: &[Action]) -> Vec<(Span, Action)> {
        let mut keys = vec![None; MOST_CHUNKS];
        for (chunk, &action) in self.chunks.iter().zip(actions).filter(|pair| pair.1.quality().is_some()) {
            keys[self.grid.number(chunk.span)] = Some(action);
        }
        self.grid.merge(keys)
    }

    /// The members' meshes within a rectangle, from the front, for a viewport that shows `viewed`.
    fn shades(&self, span: Span, action: Action, rect: Rect, viewed: Rect) -> impl Iterator<Item = Shade> + '_ {
        let (quality, clip_from_screen) =
            (action.quality().unwrap_or_default(), clip_from_screen(viewed.min, viewed.size()));
        self.members.iter().filter(move |member| member.span.overlaps(span)).map(move |member| Shade {
            region: Some(rect),
            ..Shade::new(member.index, member.quality(quality), clip_from_screen)
        })
    }

    /// Adds the steps that put the scenery on the screen. `actions` has one for each chunk.
    pub fn show(&self, measured: &Measured, actions: &[Action], needs_depth: bool, commands: &mut Commands) {
        for (span, action) in self.batches(actions).into_iter().filter(|batch| !matches!(batch.1, Action::Render(_))) {
            commands.steps.extend(self.shades(span, action, self.grid.rect(span), self.grid.screen).map(Step::Draw));
            commands.screen_work += self.shading_work(span, action, measured, commands.scale);
        }
        let fresh: Vec<_> =
            commands.chunk_renders.iter().map(|render| (render.span, Source::fresh(&render.image))).collect();
        let mut quads = Vec::new();
        commands
            .patch_vertices
            .reserve(4 * self.chunks.iter().map(|chunk| chunk.patchwork.patches.len()).sum::<usize>());
        for (chunk, action) in self.chunks.iter().zip(actions) {
            let mut add = |patch: &Patch, source: &Source, kind: PatchKind| {
                let vertices = vertices(patch, source, kind, measured, commands.page_side);
                if let Some(vertices) = vertices {
                    quads.push((kind, source.image.slot.page, commands.patch_vertices.len() as u32));
                    commands.patch_vertices.extend(vertices);
                }
            };
            if action.reuses() {
                for patch in &chunk.patchwork.patches {
                    patch
                        .kind(measured, needs_depth)
                        .into_iter()
                        .for_each(|kind| add(patch, &self.sources[patch.source], kind));
                }
                commands.screen_work += chunk.works(measured).reused.at(commands.scale);
            } else if let (Action::Render(_), Some((_, source))) =
                (action, fresh.iter().find(|pair| pair.0.overlaps(chunk.span)))
            {
                for (rect, kind) in Self::fresh_cells(chunk, measured, needs_depth) {
                    let (method, (depth, nearest, is_rough, is_bumpy, is_overlaid, rank, brightness)) =
                        (Method::Planar(Plane::default()), Default::default());
                    add(
                        &Patch {
                            rect,
                            source: 0,
                            method,
                            depth,
                            nearest,
                            is_rough,
                            is_bumpy,
                            is_overlaid,
                            rank,
                            brightness,
                        },
                        source,
                        kind,
                    );
                }
                commands.screen_work += chunk.works(measured).fresh.at(commands.scale);
            }
        }
        quads.sort_unstable();
        for run in quads.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let start = commands.indices.len() as u32;
            commands.indices.extend(run.iter().flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| quad.2 + corner)));
            commands.steps.push(Step::Patches {
                kind: run[0].0,
                page: run[0].1,
                indices: start..commands.indices.len() as u32,
            });
        }
    }
}

/// As `Patch` in the shader has them.
fn vertices(
    patch: &Patch,
    source: &Source,
    kind: PatchKind,
    measured: &Measured,
    page_side: u32,
) -> Option<[PatchVertex; 4]> {
    let (rays, image, view) = (source.rays(patch.rect)?, &source.image, &measured.setting.view);
    let (z, least) = match patch.method {
        Method::Planar(plane) | Method::Clamp(plane) => (rays.meet(plane).unwrap_or_default(), 0.0),
        Method::Search([guess, least]) => (Vec4::splat(guess), least),
        Method::Sky => return None,
    };
    let bias = 1.0 - patch.depth_bias(source);
    let (side, corner) = (page_side as f32, image.slot.corner.as_vec2());
    let (first, last) = ((corner + 0.5) / side, (corner + source.size() - 0.5) / side);
    // These weights make the interpolation exact: for a plane, that of its texels, and else that of the lines.
    let weights = if kind == PatchKind::Planar { (1.0 - z * rays.approach) / rays.w } else { rays.w.recip() };
    let (depths, starts) = (rays.depth_now(z) * bias, if kind == PatchKind::Planar { rays.at(z) } else { rays.start });
    let brightening = brightening(patch, source, measured);
    let corners = patch.rect.corners();
    Some(std::array::from_fn(|lane| {
        let depth =
            if matches!(patch.method, Method::Clamp(_)) { FILL_DEPTH } else { depths[lane].clamp(SKY_DEPTH, 1.0) };
        let clip = corners[lane] / view.size * Vec2::new(2.0, -2.0) + Vec2::new(-1.0, 1.0);
        let (start, slope) = ((corner + starts.lane(lane)) / side, rays.slope.lane(lane) / side);
        let tolerance = rays.slope.lane(lane).length().max(1e-6).recip();
        PatchVertex {
            position: (clip.extend(depth).extend(1.0) * weights[lane]).into(),
            line: [start.x, start.y, slope.x, slope.y],
            slot: [first.x, first.y, last.x, last.y],
            depth: [rays.base[lane] * bias, rays.gain[lane] * bias, rays.approach, z[lane]],
            search: [tolerance, least, if least > 0.0 { 0.0 } else { FILL_DEPTH }, brightening],
        }
    }))
}

/// What the change of haze adds to a patch. One value will do, as it is mostly under a level in 255.
fn brightening(patch: &Patch, source: &Source, measured: &Measured) -> f32 {
    let (then, now) = (&source.image.setting, &measured.setting);
    let Some(fog) = now.fog.filter(|_| patch.depth > 0.0 && !source.is_in_place) else { return 0.0 };
    let point = now.view.unproject(patch.rect.center(), patch.depth).0;
    // Past one halving, undoing fog would only bring out the image's rounding.
    let share = 1.0 - (then.halvings_at(point) - now.halvings_at(point)).min(1.0).exp2();
    // Squares stand in for linear light.
    let (surface, fog) = (patch.brightness.powi(2), fog.color.0.dot(Vec3::new(0.3, 0.5, 0.2)).powi(2));
    (surface + (fog - surface) * share).max(0.0).sqrt() - patch.brightness
}
