//! Where each cell of an extrapolated frame lies in the key frame.
//!
//! The key frame's cells are splatted forwards with a depth test, which keeps thin things that a search backwards from each
//! pixel would miss. A software adapter takes several times as long for that as this does.

use std::ops::Range;

use glam::{Mat4, UVec2, Vec2, Vec2Swizzles, Vec4, Vec4Swizzles};
use rayon::prelude::*;

use super::Extrapolation;
use super::bones;
use super::gaps::{self, Uncovered};
use super::key_cells::{BAND, KeyCells, in_and_beside, nearness};
use crate::math::Rect;

/// A cell that nothing has reached is farther than the sky.
const HOLE: f32 = -1.0;
/// A cell covers those whose middles are this far from its own, times its growth.
pub(super) const REACH: f32 = 0.8;
const MOST_GROWTH: f32 = 12.0;
/// Neighbours whose shifts differ by this many cells have parted.
const PARTED: f32 = 1.5;
/// The most cells over which a mover is stretched.
const MOST_BRIDGED: f32 = 24.0;
/// The rows that a task splats into. They are many, as it goes through every row that may reach them.
const SPLAT_BAND: usize = 45;

pub(crate) struct Flow {
    /// For each cell, how far it has come from its place in the key frame, in cells.
    pub shifts: Vec<Vec2>,
    pub uncovered: Vec<Uncovered>,
    arrived: Vec<Moved>,
    size: UVec2,
}

impl Flow {
    pub(super) fn arrived_at(&self, cell: UVec2) -> Moved {
        self.arrived[(cell.y * self.size.x + cell.x) as usize]
    }

    /// The nearest depth in and beside a rectangle of a screen of this size. What fills a gap may lie at any.
    pub fn nearest_in(&self, rect: Rect, screen: Vec2) -> f32 {
        let cells = in_and_beside(&self.arrived, self.size, self.corners_of(rect, screen));
        cells.map(|cell| if cell.is_hole() { 1.0 } else { cell.depth }).fold(0.0, f32::max)
    }

    /// The part of the key frame's screen that such a rectangle shows, at the most.
    pub fn source_of(&self, rect: Rect, screen: Vec2) -> Rect {
        let shifts = in_and_beside(&self.shifts, self.size, self.corners_of(rect, screen));
        let all = shifts.map(|&shift| Rect::new(shift, shift)).reduce(Rect::union).unwrap_or_default();
        let cell = screen / self.size.as_vec2();
        Rect::new(rect.min - all.max * cell, rect.max - all.min * cell)
    }

    fn corners_of(&self, rect: Rect, screen: Vec2) -> [Vec2; 2] {
        [rect.min, rect.max].map(|at| at / screen * self.size.as_vec2())
    }
}

/// How far a cell has come, in cells, and its depth now.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Moved {
    pub shift: Vec2,
    pub depth: f32,
    /// How many times as large it has become by coming nearer; at least 1.
    pub growth: f32,
}

impl Moved {
    const HOLE: Self = Self { shift: Vec2::ZERO, depth: HOLE, growth: 1.0 };
    /// What has passed the near plane lands on no screen, and has parted from its neighbours.
    const GONE: Self = Self { shift: Vec2::splat(1e6), ..Self::HOLE };

    pub fn is_hole(&self) -> bool {
        self.depth == HOLE
    }
}

impl KeyCells {
    pub fn flow(&self, extrapolation: &Extrapolation) -> Flow {
        let (key_width, width) = (self.size.x as usize, self.screen.x as usize);
        let (mut moved, mut arrived) =
            (vec![Moved::GONE; self.cells.len()], vec![Moved::HOLE; self.screen.element_product() as usize]);
        let correction = |&bone| bones::correction(&extrapolation.followed, bone, extrapolation.frames);
        let corrections: Vec<_> = self.bones.iter().map(correction).collect();
        let rows = moved.par_chunks_mut(key_width).enumerate().with_min_len(BAND);
        let reaches: Vec<_> = rows.map(|(y, row)| self.advance::<1>(y, row, extrapolation, &corrections)).collect();
        arrived.par_chunks_mut(SPLAT_BAND * width).enumerate().for_each(|(number, band)| {
            let (top, bottom) = ((number * SPLAT_BAND) as f32, (number * SPLAT_BAND + band.len() / width) as f32);
            for (y, (row, reach)) in moved.chunks(key_width).zip(&reaches).enumerate() {
                if reach.end >= top && reach.start < bottom {
                    let start = Vec2::new(0.0, y as f32 - top) - self.origin;
                    splat(row, start, band, width);
                    bridge(row, &self.places[y * key_width..], start, band, width);
                }
            }
            for (y, row) in band.chunks_mut(width).enumerate() {
                refine(row, Vec2::new(0.0, top + y as f32) + self.origin, &moved, self);
            }
        });
        let (shifts, uncovered) = gaps::fill(&arrived, self);
        Flow { shifts, uncovered, arrived, size: self.screen }
    }

    /// One cell in `STRIDE` each way, with where it lands on the screen.
    pub(super) fn some_moved<const STRIDE: usize>(&self, warp: &Extrapolation) -> impl Iterator<Item = (Vec2, Moved)> {
        (0..self.size.y as usize).step_by(STRIDE).flat_map(move |y| {
            let mut row = vec![Moved::GONE; (self.size.x as usize).div_ceil(STRIDE)];
            self.advance::<STRIDE>(y, &mut row, warp, &[]);
            let place = move |x: usize| Vec2::new((x * STRIDE) as f32, y as f32) + 0.5 - self.origin;
            row.into_iter().enumerate().map(move |(x, cell)| (place(x) + cell.shift, cell))
        })
    }

    /// Moves one in `STRIDE` of a row's cells, and returns the heights at which they land. `corrections` has each bone's.
    fn advance<const STRIDE: usize>(
        &self,
        y: usize,
        row: &mut [Moved],
        extrapolation: &Extrapolation,
        corrections: &[Option<Mat4>],
    ) -> Range<f32> {
        let (now_from_key, half) = (extrapolation.now_from_key, self.screen.as_vec2() * Vec2::new(0.5, -0.5));
        let start = Vec2::new(0.0, y as f32) - self.origin;
        let (step, first) = (half.x.recip(), (start + 0.5) / half + Vec2::new(-1.0, 1.0));
        let [along_z, along_w] = [self.is_parallel, !self.is_parallel].map(f32::from);
        let per_velocity = Vec4::new(1.0, 1.0, along_z, along_w) * extrapolation.frames;
        let (mut least, mut most, cells) = (f32::INFINITY, f32::NEG_INFINITY, &self.cells[y * self.size.x as usize..]);
        let cells = cells.iter().zip(&self.places[y * self.size.x as usize..]).step_by(STRIDE);
        for (x, (out, (cell, &bone))) in row.iter_mut().zip(cells).enumerate() {
            let then = Vec4::new(first.x + (x * STRIDE) as f32 * step, first.y, cell.w, 1.0);
            let mut now = now_from_key * (then + cell.xyzz() * per_velocity);
            if let Some(Some(correction)) = corrections.get(usize::from(bone)) {
                now += *correction * then;
            }
            if now.w > 1e-3 && now.z <= extrapolation.nearest * now.w {
                let per_w = now.w.recip();
                let (now, growth) = (now * per_w, per_w.clamp(1.0, MOST_GROWTH));
                *out = Moved { shift: (now - then).xy() * half, depth: if now.z > 0.0 { now.z } else { 0.0 }, growth };
                let (upper, lower) = (out.shift.y - growth, out.shift.y + growth);
                (least, most) = (if upper < least { upper } else { least }, if lower > most { lower } else { most });
            }
        }
        start.y + least..start.y + most
    }
}

/// Rounds down numbers from 0 to 8192, and any within a thousandth of the next one up. A cast would take one lane at a time.
#[inline(always)]
fn floor(lanes: Vec4) -> [usize; 4] {
    const WHOLE: f32 = (3 << 22) as f32;
    bytemuck::cast::<_, [u32; 4]>(lanes - 0.499 + WHOLE).map(|bits| (bits ^ WHOLE.to_bits()) as usize)
}

/// The places along a row, each twice over.
fn places_from(start: Vec2) -> impl Iterator<Item = Vec4> {
    std::iter::successors(Some(start.xyxy()), |place| Some(place + Vec2::X.xyxy()))
}

/// Each cell goes to all that it reaches, so that what has come nearer has no cracks. The row began at `start`.
fn splat(row: &[Moved], start: Vec2, band: &mut [Moved], width: usize) {
    // These hold a box's least x and y, and then its most.
    let (last_cell, outwards) =
        (Vec2::new(width as f32, (band.len() / width) as f32).xyxy() - 1.0, Vec4::new(-1.0, -1.0, 1.0, 1.0));
    let limits = last_cell.with_z(0.0).with_w(0.0) * outwards;
    for (cell, place) in row.iter().zip(places_from(start)) {
        let (at, reach) = (place + cell.shift.xyxy(), REACH * cell.growth);
        let reached = at + reach * outwards;
        if !(reached * outwards).cmpgt(limits).all() {
            continue;
        }
        let [left, top, right, bottom] =
            floor((reached + Vec4::new(1.0, 1.0, 0.0, 0.0)).max(Vec4::ZERO).min(last_cell));
        let mut cover = |x: usize, y: usize, shift: Vec2| {
            let target = &mut band[y * width + x];
            // A branch would be mispredicted often.
            let [new, old] = [Moved { shift, ..*cell }, *target].map(bytemuck::cast::<_, Vec4>);
            *target = bytemuck::cast(Vec4::select(new.zzzz().cmpgt(old.zzzz()), new, old));
        };
        if reach < 1.0 {
            cover(left, top, cell.shift);
            cover(right, top, cell.shift);
            cover(left, bottom, cell.shift);
            cover(right, bottom, cell.shift);
        } else {
            let spread = |x: usize, y: usize| (Vec2::new(x as f32, y as f32) - at.xy()) * (1.0 - cell.growth.recip());
            (top..=bottom).for_each(|y| (left..=right).for_each(|x| cover(x, y, cell.shift + spread(x, y))));
        }
    }
}

/// Stretches a mover between neighbours on one bone that have parted. A side that turns into view would show what is behind it.
fn bridge(row: &[Moved], bones: &[u16], start: Vec2, band: &mut [Moved], width: usize) {
    let end = Vec2::new(width as f32, (band.len() / width) as f32);
    for (x, (pair, bones)) in row.windows(2).zip(bones.windows(2)).enumerate() {
        let (left, right) = (pair[0], pair[1]);
        if bones[0] == bones::NO_PLACE || bones[0] != bones[1] || left.is_hole() || right.is_hole() {
            continue;
        }
        let (from, span) = (start + Vec2::new(x as f32, 0.0) + left.shift, Vec2::X + right.shift - left.shift);
        if !(2.0 * REACH * left.growth..MOST_BRIDGED).contains(&span.x) {
            continue;
        }
        for column in (from.x + 1.0).max(0.0) as usize..(from.x + span.x + 1.0).min(end.x) as usize {
            let along = (column as f32 - from.x) / span.x;
            let (y, depth) = (from.y + along * span.y, left.depth + along * (right.depth - left.depth));
            for y in (y - REACH + 1.0).max(0.0) as usize..(y + REACH + 1.0).min(end.y) as usize {
                let target = &mut band[y * width + column];
                if depth > target.depth {
                    *target = Moved { shift: left.shift.lerp(right.shift, along), depth, growth: span.x };
                }
            }
        }
    }
}

/// A splat has the shift of a point up to a cell away. One step back along it gives a cell's own. The row began at `start`.
fn refine(row: &mut [Moved], start: Vec2, moved: &[Moved], key: &KeyCells) {
    let (width, end) = (key.size.x as usize, key.size.as_vec2().xyxy() - 1.01);
    for (cell, place) in row.iter_mut().zip(places_from(start)) {
        let shift = cell.shift.xyxy();
        let from = place - shift;
        if cell.is_hole() || !(from.cmpge(Vec4::ZERO) & from.cmplt(end)).all() {
            continue;
        }
        let [x, y, ..] = floor(from);
        let (first, corner) = (y * width + x, Vec2::new(x as i32 as f32, y as i32 as f32));
        let [upper, lower] = [first, first + width].map(|at| {
            let pair = &moved[at..at + 2];
            Vec4::from((pair[0].shift, pair[1].shift))
        });
        let [crosswise, along] = [upper - lower.zwxy(), upper - upper.zwxy()].map(|apart| apart * apart);
        let apart = (crosswise + crosswise.yxwz()).max(along + along.yxwz());
        // Where the picture has grown, a whole step would overshoot by as much.
        if apart.cmplt(Vec4::splat(0.3 + 3.0 * (cell.growth - 1.0).powi(2))).all() {
            let within = from - corner.xyxy();
            let sides = upper + (lower - upper) * within.yyyy();
            let found = sides + (sides.zwzw() - sides) * within.xxxx();
            cell.shift = (shift + (found - shift) / cell.growth).xy();
        } else {
            refine_at_edge(cell, place.xy() - corner, [first, first + 1, first + width, first + width + 1], moved, key);
        }
    }
}

/// For a cell that comes from among four whose shifts differ. With `shift` it would show the first of them.
#[cold]
fn refine_at_edge(cell: &mut Moved, shift: Vec2, four: [usize; 4], moved: &[Moved], key: &KeyCells) {
    // It would show a piece of something that lay over it and has gone elsewhere, so it shows its own cell whole.
    let apart = four.map(|at| moved[at].shift.distance_squared(cell.shift));
    let own = (0..4).min_by(|&a, &b| apart[a].total_cmp(&apart[b])).unwrap_or(0);
    let has_left = |at: usize| {
        apart[at] > (PARTED * cell.growth).powi(2) && nearness(key.cells[four[at]]) > nearness(key.cells[four[own]])
    };
    if (0..4).any(has_left) {
        cell.shift = shift - Vec2::new((own % 2) as f32, (own / 2) as f32);
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::super::guard_band::Margins;
    use super::super::key_cells::find_edges;
    use super::*;

    const CELLS: UVec2 = UVec2::new(20, 2 * SPLAT_BAND as u32);

    /// The column that each cell of the screen comes from, row by row.
    fn sources(cell: impl Fn(u32) -> Vec4, margins: Margins, now_from_key: Mat4) -> Vec<Vec<f32>> {
        let size = CELLS + margins.total;
        let motion: Vec<_> = (0..size.element_product()).map(|place| cell(place % size.x)).collect();
        let extrapolation = Extrapolation {
            now_from_key,
            frames: 3.0,
            viewport: CELLS,
            cells: CELLS,
            margins,
            followed: Vec::new(),
            nearest: 1.0,
        };
        let flow = KeyCells::new(&find_edges(&motion, size.x), CELLS, margins, false).flow(&extrapolation);
        flow.shifts.chunks(20).map(|row| (0..20).map(|x| x as f32 - row[x].x).collect()).collect()
    }

    #[test]
    fn lanes_round_down_and_whole_numbers_stay() {
        assert_eq!(floor(Vec4::new(0.0, 0.99, 1.0, 2.0)), [0, 0, 1, 2]);
        assert_eq!(floor(Vec4::new(319.5, 2047.0, 2048.0, 2048.99)), [319, 2047, 2048, 2048]);
    }

    #[test]
    fn a_thin_thing_goes_on_moving_with_its_edges_and_what_it_uncovers_shows_the_background() {
        let cell = |x| if x == 5 { Vec4::new(0.2, 0.0, 0.0, 0.5) } else { Vec4::W * 0.1 };
        for row in sources(cell, Margins::default(), Mat4::IDENTITY) {
            for (x, source) in (0..20).zip(&row) {
                match x {
                    4..=6 => assert!((source - 5.0).abs() >= 2.0, "{row:?}"),
                    10..=12 => assert!((source - (x - 6) as f32).abs() < 1e-3, "{row:?}"),
                    _ => assert!((source - x as f32).abs() < 1e-3, "{row:?}"),
                }
            }
        }
    }

    #[test]
    fn a_mover_leaves_no_copy_of_itself_on_the_ground_before_it() {
        let cell = |x| if x >= 8 { Vec4::new(0.2, 0.0, 0.0, 0.5) } else { Vec4::W * 0.6 };
        for row in sources(cell, Margins::default(), Mat4::IDENTITY) {
            assert!(row[..14].iter().all(|&source| source < 8.1), "{row:?}");
        }
    }

    #[test]
    fn a_followed_mover_is_not_drawn_out_to_the_edge_by_which_the_ground_leaves() {
        let cell = |x| if (8..14).contains(&x) { Vec4::new(-0.2, 0.0, 0.0, 0.5) } else { Vec4::W * 0.48 };
        for row in sources(cell, Margins::default(), Mat4::from_translation(Vec3::X * 0.6)) {
            assert!((row[10] - 10.0).abs() < 1e-3 && row[16..].iter().all(|&source| source > 14.5), "{row:?}");
        }
    }

    #[test]
    fn what_is_behind_shows_between_two_bones_that_part_but_not_through_one() {
        let middle_with = |right_bone: u32| {
            let cell = |x| match x {
                8..10 => Vec4::new(-0.1, 0.0, f32::from_bits(1), 0.5),
                10..12 => Vec4::new(0.1, 0.0, f32::from_bits(right_bone), 0.5),
                _ => Vec4::new(0.2, 0.0, 0.0, 0.1),
            };
            sources(cell, Margins::default(), Mat4::IDENTITY)[20][8..12].to_vec()
        };
        let [one, two] = [1, 2].map(middle_with);
        assert!(one.is_sorted() && one.iter().all(|source| (9.0..=10.0).contains(source)), "{one:?}");
        assert!(two.iter().all(|&source| source < 6.0), "{two:?}");
    }

    /// The camera goes two thirds of the way to a thing at this depth, and the sky behind that stays as it is.
    fn approaching(depth: f32) -> Vec<Vec<f32>> {
        let approach = Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::new(0.0, 0.0, 1.0, -2.0 / 3.0 / depth), Vec4::W);
        sources(|x| Vec4::W * if (8..12).contains(&x) { depth } else { 0.0 }, Margins::default(), approach)
    }

    #[test]
    fn what_has_come_much_nearer_has_no_cracks() {
        for row in approaching(0.25) {
            assert!((4..16).all(|x| (row[x] - 9.5 - (x as f32 - 9.5) / 3.0).abs() < 0.7), "{row:?}");
        }
    }

    #[test]
    fn what_has_passed_the_near_plane_is_gone() {
        assert!(approaching(0.5).concat().iter().all(|source| !(7.5..11.5).contains(source)));
    }

    #[test]
    fn what_has_passed_the_near_plane_leaves_no_outline_on_a_background_that_has_shifted() {
        let pass =
            Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::new(0.0, 0.0, 1.0, -4.0 / 3.0), Vec4::new(0.04, 0.0, 0.0, 1.0));
        let all = sources(|x| Vec4::W * if (8..12).contains(&x) { 0.5 } else { 0.0 }, Margins::default(), pass);
        assert!(all[20].iter().all(|source| !(6.01..12.99).contains(source)), "{:?}", all[20]);
    }

    #[test]
    fn past_the_border_the_last_cell_is_drawn_out_and_not_repeated() {
        for row in sources(|_| Vec4::W * 0.1, Margins::default(), Mat4::from_translation(Vec3::X * 0.5)) {
            assert!((-5..15).zip(&row).all(|(x, source)| (source - x as f32).abs() < 1e-3), "{row:?}");
        }
    }

    #[test]
    fn what_enters_comes_from_the_guard_band() {
        let (before, pan) = (UVec2::new(4, 0), Mat4::from_translation(Vec3::X * 0.3));
        for row in sources(|_| Vec4::W * 0.1, Margins { before, total: before }, pan) {
            assert!((-3..17).zip(&row).all(|(x, source)| (source - x as f32).abs() < 1e-3), "{row:?}");
        }
    }
}
