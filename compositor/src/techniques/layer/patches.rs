//! Covers a chunk with patches of the newest images that reach it.
//!
//! A patch over one plane is warped by its corners. Elsewhere each pixel searches for its surface, and the depth
//! buffer settles between patches that overlap.

use glam::{Vec2, Vec4};
use sprightly_authoring::Backdrop;

use super::errors::{Sample, Staleness};
use super::grid::{CELL, Grid};
use super::image::Block;
use super::reprojection::{Hit, Plane, Rays, Source};
use super::schedule::SKY_DEPTH;
use crate::cache::projection::Setting;
use crate::math::Rect;

/// An older image is asked for what a newer one could not see only if that is this much nearer than what it did.
const CLEARLY_NEARER: f32 = 1.08;
/// A patch is warped as its plane is if that puts its texels within this many texels of their places.
const PLANAR_TEXELS: f32 = 0.5;
/// A patch that strays from its plane by less than this share of its depth has that plane's depth.
const SMOOTH: f32 = 0.002;
/// Where no image is sure to hold the samples: the share that is wrong if they were searched for, or lie beside sky.
const SEARCHED_IN_VAIN: f32 = 0.15;
const BESIDE_SKY: f32 = 0.25;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Planar(Plane),
    /// From the first depth, for surfaces that are no farther than the second.
    Search([f32; 2]),
    /// The texels nearest to where this plane would be, for what no image saw.
    Clamp(Plane),
    /// It holds only sky, which every frame has anyway.
    Sky,
}

pub(super) struct Patch {
    pub rect: Rect,
    pub source: usize,
    pub method: Method,
    /// Now: its typical depth, and its greatest.
    pub depth: f32,
    pub nearest: f32,
    /// Its plane's depth will not do where a sprite may be behind it.
    pub is_rough: bool,
    /// Nor will it do for its texels' places.
    pub is_bumpy: bool,
    /// Another patch shares some of its pixels.
    pub is_overlaid: bool,
    /// How many newer patches it may lie under.
    pub rank: u8,
    pub brightness: f32,
}

#[derive(Default)]
pub(super) struct Patchwork {
    pub patches: Vec<Patch>,
    pub staleness: Staleness,
    /// Some of it has not even a neighbour's texels.
    pub has_hole: bool,
    /// How far its images reach past the left, top, right and bottom of the screen, where it lies along them.
    pub slack: [f32; 4],
}

/// A part of a cell that no image has covered yet.
#[derive(Clone, Copy)]
struct Open {
    rect: Rect,
    /// A patch lies over it, and may have found most of its pixels.
    is_searched: bool,
}

/// A part that one has, though it could not see what is nearer than `clear`.
struct Covered {
    rect: Rect,
    clear: f32,
}

struct Quilter<'a> {
    work: Patchwork,
    sources: &'a [Source],
    now: &'a Setting,
    last: &'a Setting,
    backdrop: Backdrop,
    open: Vec<Open>,
    covered: Vec<Covered>,
    /// In this cell.
    searches: u8,
}

impl Patchwork {
    pub fn new(rect: Rect, sources: &[Source], now: &Setting, last: &Setting, backdrop: Backdrop) -> Self {
        let work = Self { slack: [f32::INFINITY; 4], patches: Vec::with_capacity(48), ..Self::default() };
        let mut quilter = Quilter { work, sources, now, last, backdrop, open: vec![], covered: vec![], searches: 0 };
        let near: Vec<_> = (0..sources.len()).filter(|&source| sources[source].footprint.rect.overlaps(rect)).collect();
        let mut waiting = Vec::new();
        for cell in rect.diced(CELL) {
            let first = quilter.work.patches.len();
            (quilter.searches, _) = (0, quilter.covered.clear());
            quilter.open.push(Open { rect: cell, is_searched: false });
            for &source in near.iter().filter(|&&source| sources[source].footprint.rect.overlaps(cell)) {
                quilter.add_foreground(source);
                std::mem::swap(&mut waiting, &mut quilter.open);
                waiting.drain(..).for_each(|open| quilter.cover(open, source));
            }
            quilter.fill(first);
            let patches = &mut quilter.work.patches[first..];
            for place in (0..patches.len()).filter(|_| quilter.searches > 0) {
                patches[place].is_overlaid =
                    patches.iter().filter(|other| other.rect.overlaps(patches[place].rect)).count() > 1;
            }
        }
        quilter.work
    }

    pub fn sources(&self) -> impl Iterator<Item = usize> + '_ {
        self.patches.iter().map(|patch| patch.source)
    }
}

impl Quilter<'_> {
    fn push(&mut self, rect: Rect, source: usize, method: Method, rays: &Rays, hit: &Hit) {
        let depth_now = |z: f32| rays.depth_now(Vec4::splat(z.min(hit.nearest))).max_element();
        self.work.patches.push(Patch {
            rect,
            source,
            method,
            depth: depth_now(hit.typical.depth),
            nearest: depth_now(hit.nearest),
            is_rough: hit.deviation > SMOOTH * hit.typical.depth,
            is_bumpy: hit.stray() > PLANAR_TEXELS,
            is_overlaid: false,
            rank: self.searches,
            brightness: hit.typical.brightness,
        });
    }

    /// Covers what it can of an open part, and leaves the rest open.
    fn cover(&mut self, open: Open, index: usize) {
        let (source, rect) = (&self.sources[index], open.rect);
        let rays = source.rays(rect).filter(|_| source.footprint.rect.overlaps(rect));
        let Some((rays, hit)) = rays.and_then(|rays| Some((rays, source.hit(&rays, 0.0)?))) else {
            return self.open.push(open);
        };
        let on_plane = hit.is_planar().then(|| rays.meet(hit.plane)).flatten();
        if on_plane.is_none() && rect.size().min_element() > CELL / 2.0 {
            return rect.diced(CELL / 2.0).for_each(|rect| self.cover(Open { rect, ..open }, index));
        }
        let depths = on_plane.map_or([hit.farthest, hit.nearest].map(Vec4::splat), |z| [z; 2]);
        let found = rays.cover(rect, depths, source.size()).filter(|[_, outer]| !outer.is_empty());
        let sample = || Sample::new(source, rect, &rays, &hit, [self.now, self.last], self.backdrop);
        let Some(([inner, outer], sample)) = found.and_then(|found| Some((found, sample()?))) else {
            return self.open.push(open);
        };

        let mut searched = outer;
        for rest in rect.without(inner) {
            let is_searched = on_plane.is_none() && rest.intersection(outer).area() >= rest.area() / 2.0;
            searched = if is_searched { searched.union(rest) } else { searched };
            self.open.push(Open { rect: rest, is_searched: is_searched || open.is_searched });
        }
        if on_plane.is_none() {
            self.push(searched, index, Method::Search([hit.nearest, 0.0]), &rays, &hit);
            self.searches = self.searches.saturating_add(1);
        } else if !inner.is_empty() {
            let is_sky = hit.nearest == 0.0 && self.searches == 0;
            self.push(inner, index, if is_sky { Method::Sky } else { Method::Planar(hit.plane) }, &rays, &hit);
        }
        if !inner.is_empty() {
            let seen = (CLEARLY_NEARER * hit.nearest).max(rays.leave(source.size()));
            let is_behind = seen * rays.approach >= 1.0;
            let clear = if is_behind { f32::INFINITY } else { rays.depth_now(Vec4::splat(seen)).max_element() };
            self.covered.push(Covered { rect: inner, clear: clear.max(f32::MIN_POSITIVE) });
            self.work.staleness.add(inner.area(), &sample);
            self.measure_slack(inner, source, rays.at(depths[0].midpoint(depths[1])));
        }
    }

    /// Something near may have slid over a covered part from beside the image that covered it.
    fn add_foreground(&mut self, index: usize) {
        let source = &self.sources[index];
        for place in 0..self.covered.len() {
            let Covered { rect, clear } = self.covered[place];
            let may_show = source.footprint.nearest > clear && source.footprint.rect.overlaps(rect);
            let Some(rays) = may_show.then(|| source.rays(rect)).flatten() else { continue };
            let least = rays.depth_then(clear).max(f32::MIN_POSITIVE);
            let Some(hit) = source.hit(&rays, least) else { continue };
            let found = rays.cover(rect, [hit.farthest, hit.nearest].map(Vec4::splat), source.size());
            let Some([inner, outer]) = found.filter(|[_, outer]| !outer.is_empty()) else { continue };
            let foreground = Hit { typical: Block { depth: hit.nearest, ..hit.typical }, deviation: f32::MAX, ..hit };
            if Sample::new(source, rect, &rays, &foreground, [self.now; 2], self.backdrop).is_none() {
                continue;
            }
            self.push(outer, index, Method::Search([hit.nearest, least]), &rays, &hit);
            self.searches = self.searches.max(1);
            if inner == rect {
                self.covered[place].clear = CLEARLY_NEARER * rays.depth_now(Vec4::splat(hit.nearest)).max_element();
            }
        }
    }

    fn measure_slack(&mut self, rect: Rect, source: &Source, texels: crate::math::lanes::FourPlaces) {
        let (size, beyond) =
            (self.now.view.size, source.size() - Vec2::new(texels.x.max_element(), texels.y.max_element()));
        let touches = Grid::sides_touched(size, rect);
        let slack = [texels.x.min_element(), texels.y.min_element(), beyond.x, beyond.y];
        for side in (0..4).filter(|&side| touches[side]) {
            self.work.slack[side] = self.work.slack[side].min(slack[side].max(0.0) * source.image.texel);
        }
    }

    /// Stretches the nearest patch over each part that is still open. `first` is the cell's first patch.
    fn fill(&mut self, first: usize) {
        for Open { rect, is_searched } in self.open.drain(..) {
            if is_searched {
                self.work.staleness.unseen += SEARCHED_IN_VAIN * rect.area();
                continue;
            }
            let distance = |patch: &&Patch| patch.rect.center().distance_squared(rect.center());
            let recent = &self.work.patches[first.saturating_sub(4)..];
            let is_own = |patch: &&Patch| !matches!(patch.method, Method::Search([_, least]) if least > 0.0);
            let nearest = recent.iter().filter(is_own).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let is_sky = nearest.is_some_and(|patch| patch.nearest < SKY_DEPTH);
            self.work.staleness.unseen += rect.area() * if is_sky { BESIDE_SKY } else { 1.0 };
            match nearest.and_then(|patch| Some((patch, self.sources[patch.source].rays(rect)?))) {
                Some((patch, rays)) => {
                    let z = Some(rays.depth_then(patch.depth)).filter(|z| z.is_finite()).unwrap_or(0.0);
                    let plane = match patch.method {
                        Method::Planar(plane) | Method::Clamp(plane) => plane,
                        _ => Plane { slope: Vec2::ZERO, level: z },
                    };
                    self.work.patches.push(Patch { rect, method: Method::Clamp(plane), ..*patch });
                }
                None => self.work.has_hole = true,
            }
        }
    }
}
