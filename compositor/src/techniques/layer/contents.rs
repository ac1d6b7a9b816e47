//! The scenery that each chunk holds, and what that costs and loses at each of a chunk's qualities.
//!
//! Neighbouring chunks must look alike whatever their qualities, so no level here changes a surface's colour.

use sprightly_regulator::{Dimension, Errors, Quality, Weights};

use super::errors::Response;
use super::grid::{Grid, MOST_CHUNKS, Span};
use super::{Chunk, LayerFrame};
use crate::cache::projection::color_at;
use crate::math::Rect;
use crate::measure::degradation;
use crate::techniques::Measured;
use crate::techniques::drawing;
use crate::work::SampleWork;
use crate::work::Triangles;

/// At each of a chunk's levels of geometry, the error times samples that a triangle must save to be kept.
pub(super) const TRIANGLE_WORTH: [f32; 5] = [0.0, 0.01, 0.04, 0.16, 0.64];
const DETAILS: usize = TRIANGLE_WORTH.len();
/// At a chunk's second level of shading, a surface is lit at its vertices if it loses less than this by it.
const UNSEEN_SHADING: f64 = 0.03;

/// A sprite in the layer.
pub(super) struct Member {
    /// Among the visible sprites.
    pub index: usize,
    /// For each of a chunk's levels of geometry: its own, and the share of its triangles that this has.
    levels: [u8; DETAILS],
    shares: [f32; DETAILS],
    shading: u8,
    /// Each cluster's rectangle, and the triangles that it has at full detail.
    clusters: Vec<(Rect, Triangles)>,
    pub span: Span,
}

impl Member {
    /// Its own, in a chunk of this quality.
    pub fn quality(&self, chunk: Quality) -> Quality {
        Quality::FULL
            .with(Dimension::Geometry, self.levels[detail_of(chunk)])
            .with(Dimension::Resolution, chunk.level(Dimension::Resolution))
            .with(Dimension::Texture, chunk.level(Dimension::Texture).min(1))
            .with(Dimension::Shading, chunk.level(Dimension::Shading).min(1) * self.shading)
    }

    pub fn triangles_in(&self, reach: Rect, chunk: Quality) -> Triangles {
        let within = self.clusters.iter().filter_map(|&(rect, triangles)| part_in(rect, triangles, reach));
        within.sum::<Triangles>().thinned(self.shares[detail_of(chunk)], 1.0)
    }
}

/// What an image that reaches over a rectangle takes of a cluster.
fn part_in(cluster: Rect, triangles: Triangles, reach: Rect) -> Option<Triangles> {
    cluster.overlaps(reach).then(|| triangles.cut_to(cluster.intersection(reach).area() / cluster.area().max(1e-6)))
}

pub(super) fn detail_of(chunk: Quality) -> usize {
    usize::from(chunk.level(Dimension::Geometry)).min(DETAILS - 1)
}

/// Means over a chunk's surfaces, by the samples that each covers.
#[derive(Default)]
pub(super) struct Contents {
    /// Each member's index among the visible sprites, and its share.
    pub shares: Vec<(usize, f64)>,
    /// The samples of all its front faces that no occluder hides.
    pub samples: f32,
    /// Those of them that are of cut-outs, and those of these that are shaded.
    pub cut_out: f32,
    pub cut_out_shaded: f32,
    /// Sums, at each level of geometry.
    pub triangles: [Triangles; DETAILS],
    pub calls: f32,
    pub details: [Errors; DETAILS],
    /// At each level of texture, then of shading.
    pub work: [[SampleWork; 2]; 2],
    pub texture_loss: f64,
    pub shading_loss: f64,
    pub response: Response,
    pub contrast: f32,
    pub nearest: f32,
    /// The share that came into view after the images that show it were made, and the change of colour since then.
    pub missing: f32,
    pub recolored: f32,
    /// Those images lack a sprite that had an image of its own then.
    pub lacks_newcomer: bool,
}

impl LayerFrame {
    /// Sorts the scenery into the chunks, and drops those that hold none.
    pub fn fill(&mut self, measured: &mut Measured, frame: u64) {
        let mut hosts = Vec::new();
        let reaches: Vec<_> = self.grid.cells().map(|cell| self.grid.reach(cell, self.window)).collect();
        for &index in &measured.front_to_back {
            let Some(scenery) = measured.culling.scenery(measured.visible[index].id) else { continue };
            let (mut samples, mut triangles, mut nearest) =
                ([0.0_f32; MOST_CHUNKS], [Triangles::default(); MOST_CHUNKS], [0.0_f32; MOST_CHUNKS]);
            let mut clusters = Vec::with_capacity(scenery.clusters.len());
            for cluster in &scenery.clusters {
                let (rect, count) = (cluster.seen.rect, cluster.triangles);
                let (span, density) = (self.grid.span_of(rect), cluster.samples / rect.area().max(1e-6));
                for cell in span.cells().map(|cell| self.grid.number(cell)) {
                    samples[cell] += density * rect.intersection(self.chunks[cell].rect).area();
                    triangles[cell] += part_in(rect, count, reaches[cell]).unwrap_or_default();
                    nearest[cell] = nearest[cell].max(cluster.seen.nearest);
                }
                clusters.push((rect, count));
            }
            let member = Member::new(measured, index, clusters, samples.iter().sum(), &self.grid);
            let traits = Traits::new(measured, &member);
            let cells =
                || member.span.cells().map(|cell| self.grid.number(cell)).filter(|&cell| triangles[cell].all > 0.0);
            hosts.extend(cells().max_by(|&a, &b| samples[a].total_cmp(&samples[b])).map(|cell| (index, cell)));
            for cell in cells() {
                let chunk = &mut self.chunks[cell];
                // One that lies only in the guard band still says what a sample there costs.
                chunk.contents.add(&member, &traits, samples[cell].max(1e-3), triangles[cell]);
                chunk.contents.nearest = chunk.contents.nearest.max(nearest[cell]);
                chunk.compare(measured, index, samples[cell], &self.sources, frame);
            }
            self.members.push(member);
        }
        self.chunks.retain(|chunk| !chunk.contents.shares.is_empty());
        self.chunks.iter_mut().for_each(|chunk| chunk.contents.finish());
        let is_exact =
            self.chunks.iter().all(|chunk| chunk.reuse_errors(&measured.setting.view) == Some(Errors::default()));
        for (index, cell) in hosts {
            let visible = &mut measured.visible_mut()[index];
            let host = self.chunks.iter().position(|chunk| self.grid.number(chunk.span) == cell);
            (visible.host, visible.is_exact_in_layer) = (host.map(|host| host as u8), is_exact);
        }
    }
}

impl Member {
    fn new(measured: &Measured, index: usize, clusters: Vec<(Rect, Triangles)>, samples: f32, grid: &Grid) -> Self {
        let (visible, sprite) = (&measured.visible[index], measured.sprite(index));
        let (lods, kept) = (&sprite.shape.geometry.lods, clusters.iter().map(|cluster| cluster.1).sum::<Triangles>());
        let share = |level: u8| (lods[usize::from(level)].elements / lods[0].elements) as f32;
        let cost = |level| kept.thinned(share(level), 1.0).weight();
        let errors = |dimension, level| {
            degradation::degradation(measured, index, Quality::FULL.with(dimension, level), 1.0).errors()
        };
        let (mut levels, mut least) = ([0; DETAILS], TRIANGLE_WORTH.map(|worth| worth * cost(0)));
        for level in 1..=visible.coarsest(sprite, measured.set.is_traced()).level(Dimension::Geometry) {
            let error =
                Weights::default().error(&errors(Dimension::Geometry, level), visible.appearance.contrast.into());
            let own_cost = cost(level);
            for (detail, worth) in TRIANGLE_WORTH.into_iter().enumerate() {
                let total = error as f32 * samples.max(1.0) + worth * own_cost;
                if total < least[detail] {
                    (levels[detail], least[detail]) = (level, total);
                }
            }
        }
        let simpler = if measured.set.is_traced() { 1 } else { 2 };
        let shading = simpler * u8::from(errors(Dimension::Shading, simpler).shading < UNSEEN_SHADING);
        let span = grid.span_of(clusters.iter().map(|cluster| cluster.0).fold(clusters[0].0, Rect::union));
        Self { index, levels, shares: levels.map(share), shading, clusters, span }
    }
}

/// What a member adds to each chunk.
struct Traits {
    details: [Errors; DETAILS],
    work: [[SampleWork; 2]; 2],
    simplest: Errors,
    response: Response,
    contrast: f32,
    pieces: f32,
    /// Shares of its samples.
    cut_out: f32,
    cut_out_shaded: f32,
}

impl Traits {
    fn new(measured: &Measured, member: &Member) -> Self {
        let (index, shape) = (member.index, &measured.sprite(member.index).shape);
        let errors = |chunk| degradation::degradation(measured, index, member.quality(chunk), 1.0).errors();
        let looks =
            |texture, shading| Quality::FULL.with(Dimension::Texture, texture).with(Dimension::Shading, shading);
        let crate::measure::visible::Appearance { gloss, contrast, .. } = measured.visible[index].appearance;
        Self {
            details: std::array::from_fn(|detail| errors(Quality::FULL.with(Dimension::Geometry, detail as u8))),
            work: [0, 1].map(|t| [0, 1].map(|s| drawing::sample_work(measured, index, member.quality(looks(t, s))))),
            simplest: errors(looks(1, 1)),
            response: Response { gloss, lit: f32::from(gloss > 0.0), stirred: shape.rays.stirred() },
            contrast,
            pieces: shape.geometry.pieces.len() as f32,
            cut_out: shape.cut_outs.share,
            cut_out_shaded: shape.cut_outs.share * shape.cut_outs.shaded * measured.visible[index].unblocked,
        }
    }
}

impl Contents {
    fn add(&mut self, member: &Member, traits: &Traits, samples: f32, triangles: Triangles) {
        let weight = f64::from(samples);
        self.shares.push((member.index, weight));
        self.samples += samples;
        self.cut_out += samples * traits.cut_out;
        self.cut_out_shaded += samples * traits.cut_out_shaded;
        self.calls += traits.pieces;
        for detail in 0..DETAILS {
            self.triangles[detail] += triangles.thinned(member.shares[detail], 1.0);
            self.details[detail].detail_px += weight * traits.details[detail].detail_px;
            self.details[detail].shading += weight * traits.details[detail].shading;
        }
        for (sum, added) in self.work.as_flattened_mut().iter_mut().zip(traits.work.as_flattened()) {
            sum.add(added, samples);
        }
        self.texture_loss += weight * traits.simplest.texture;
        self.shading_loss += weight * traits.simplest.shading;
        self.response.gloss += samples * traits.response.gloss;
        self.response.lit += samples * traits.response.lit;
        self.response.stirred += samples * traits.response.stirred;
        self.contrast += samples * traits.contrast;
    }

    /// From sums to means.
    fn finish(&mut self) {
        let (samples, response) = (self.samples, &mut self.response);
        let details = self.details.iter_mut().flat_map(|errors| [&mut errors.detail_px, &mut errors.shading]);
        let shares = self.shares.iter_mut().map(|share| &mut share.1);
        let losses = [&mut self.texture_loss, &mut self.shading_loss];
        details.chain(shares).chain(losses).for_each(|sum| *sum /= f64::from(samples));
        let rest = [&mut self.contrast, &mut self.missing, &mut self.recolored];
        [&mut response.gloss, &mut response.lit, &mut response.stirred]
            .into_iter()
            .chain(rest)
            .for_each(|sum| *sum /= samples);
        for work in self.work.as_flattened_mut() {
            let sum = std::mem::take(work);
            work.add(&sum, samples.recip());
        }
    }
}

impl Chunk {
    /// Holds a member against the images that are to show it.
    fn compare(&mut self, measured: &Measured, index: usize, samples: f32, sources: &[super::Source], frame: u64) {
        let (visible, sprite) = (&measured.visible[index], measured.sprite(index));
        let since = visible.habits.shared_since.unwrap_or(frame);
        let oldest = sources.last().map_or(frame, |source| source.image.made);
        if since <= oldest && !sprite.shape.recolors {
            return;
        }
        let outline = &visible.projected.outline;
        let covered = outline.bounds();
        let per_sample = samples / covered.intersection(self.rect).area().max(1.0);
        for patch in self.patchwork.patches.iter().filter(|patch| patch.rank == 0 && patch.rect.overlaps(covered)) {
            let (image, samples) = (&sources[patch.source].image, per_sample * patch.rect.intersection(covered).area());
            if image.made < since {
                self.contents.missing += samples;
                self.contents.lacks_newcomer |= visible.habits.had_own_image;
            } else if sprite.shape.recolors {
                let [then, now] = [image.time, measured.time].map(|time| color_at(&measured.set, sprite, time));
                self.contents.recolored += samples * crate::measure::turning::change_of_color(then, now);
            }
        }
    }
}
