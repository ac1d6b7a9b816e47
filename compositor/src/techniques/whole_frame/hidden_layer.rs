//! The second layer of a layered depth image: what earlier key frames saw of the still surfaces that the last one hides.

use glam::{Mat4, UVec2, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::flow::REACH;
use super::pixel_warp::Texel;
use super::{Extrapolation, KeyCells, clip_from_clip};
use crate::math::view::View;

/// A point is behind a still surface at this share of its depth, and is another surface than a newer point from this one on.
const BEHIND: f32 = 0.92;
/// The ground passes close under a mover. Any closer, the point may be the mover itself before it set off.
const BEHIND_MOVER: f32 = 0.98;
/// A point is dropped once it is this many cells wide, or this many key frames old, as its light may have changed.
const MOST_SIZE: f32 = 8.0;
const MOST_AGE: u8 = 12;
/// The points of a task.
const BATCH: usize = 8192;

#[derive(Clone, Copy)]
pub(super) struct Point {
    /// In the clip space of a key frame.
    place: Vec3,
    pub color: Texel,
    /// In cells.
    pub size: f32,
    age: u8,
}

impl Point {
    /// `None` once it has passed the near plane.
    fn seen_by(self, new_from_old: &Mat4) -> Option<Self> {
        let now = *new_from_old * self.place.extend(1.0);
        let per_w = (now.w > 1e-3 && now.z <= now.w).then(|| now.w.recip())?;
        let place = (now.truncate() * per_w).with_z((now.z * per_w).max(0.0));
        Some(Self { place, size: self.size * per_w, ..self }).filter(|point| point.size < MOST_SIZE)
    }

    /// In cells, from the screen's top left corner.
    fn on(&self, screen: UVec2) -> Vec2 {
        (self.place.xy() * Vec2::new(0.5, -0.5) + 0.5) * screen.as_vec2()
    }
}

pub(crate) struct HiddenLayer {
    view: View,
    /// The key frame's own still cells, which the next may hide.
    shown: Vec<Point>,
    /// The newest come first.
    hidden: Vec<Point>,
}

impl HiddenLayer {
    /// For a key frame with this view and these colours.
    pub fn new(key: &KeyCells, colors: &[Texel], view: View, last: Option<Self>) -> Self {
        let point = |(index, place): (usize, Vec3)| Point { place, color: colors[index], size: 1.0, age: 0 };
        let (shown, hidden) = rayon::join(
            || key.still_cells().map(point).collect(),
            || last.map(|last| last.hidden_from(key, &view)).unwrap_or_default(),
        );
        Self { view, shown, hidden }
    }

    /// At most one point for each of the next key frame's cells: the nearest surface, as it was seen last.
    fn hidden_from(self, key: &KeyCells, view: &View) -> Vec<Point> {
        let (new_from_old, screen) = (clip_from_clip(view, &self.view), key.screen());
        let behind = |point: &Point| {
            let point = Point { age: point.age + 1, ..point.seen_by(&new_from_old)? };
            let (index, depth) = key.surface_at(point.on(screen))?;
            let is_behind = point.place.z < depth * if key.is_still(index) { BEHIND } else { BEHIND_MOVER };
            (is_behind && point.age <= MOST_AGE).then_some((index, point))
        };
        let found: Vec<_> = self.shown.par_iter().chain(&self.hidden).with_min_len(BATCH).filter_map(behind).collect();
        let (mut slots, mut hidden) = (vec![None; key.count()], Vec::new());
        for (index, point) in found {
            match *slots[index].get_or_insert(hidden.len() as u32) as usize {
                slot if slot == hidden.len() => hidden.push(point),
                slot if BEHIND * point.place.z > hidden[slot].place.z => hidden[slot] = point,
                _ => {}
            }
        }
        hidden.sort_by_cached_key(|point| point.age);
        hidden
    }

    pub fn warped(&self, warp: &Extrapolation) -> WarpedLayer {
        let screen = warp.cells;
        let points = self.hidden.iter().filter_map(|point| point.seen_by(&warp.now_from_key));
        let points: Vec<_> = points.filter(|point| point.place.z <= warp.nearest).collect();
        let mut nearest = vec![u32::MAX; screen.element_product() as usize];
        for (point, number) in points.iter().zip(0..) {
            let (at, reach) = (point.on(screen) + 0.5, REACH * point.size.max(1.0));
            let [first, end] =
                [at - reach, at + reach].map(|at| at.max(Vec2::ZERO).min(screen.as_vec2()).as_ivec2().as_usizevec2());
            for y in first.y..end.y {
                for known in &mut nearest[y * screen.x as usize..][first.x..end.x] {
                    if points.get(*known as usize).is_none_or(|known| BEHIND * point.place.z > known.place.z) {
                        *known = number;
                    }
                }
            }
        }
        WarpedLayer { points, nearest, width: screen.x }
    }
}

/// The hidden layer as an extrapolated frame would see it.
#[derive(Default)]
pub(crate) struct WarpedLayer {
    points: Vec<Point>,
    /// For each cell, among those.
    nearest: Vec<u32>,
    width: u32,
}

impl WarpedLayer {
    pub(super) fn at(&self, cell: UVec2) -> Option<&Point> {
        self.points.get(*self.nearest.get((cell.y * self.width + cell.x) as usize)? as usize)
    }
}
