//! Where each cell of an extrapolated frame lies in the key frame.
//!
//! The key frame's cells are splatted forwards with a depth test, which keeps thin things that a search backwards from each
//! pixel would miss. A software adapter takes several times as long for that as this does.

use glam::{IVec2, UVec2, Vec2, Vec4, Vec4Swizzles};
use rayon::prelude::*;

use super::Extrapolation;

/// A still cell within this share of a moving neighbour's depth is a part of it that its coarse mesh missed.
const SAME_DEPTH: f32 = 0.015;
/// A cell that nothing has reached is farther than the sky.
const HOLE: f32 = -1.0;

/// A cell's place now, in cells, and its depth.
#[derive(Clone, Copy)]
struct Moved {
    shift: Vec2,
    depth: f32,
}

/// For each cell, the offset to its place in the key frame, in shares of the frame's sides. `motion` holds each cell of
/// the key frame as `motion.wgsl` has it.
pub(crate) fn flow(motion: &[Vec4], extrapolation: &Extrapolation, is_parallel: bool) -> Vec<Vec2> {
    let size = extrapolation.cells;
    let moved = advance(motion, extrapolation, is_parallel);
    let mut arrived = splat(&moved, size);
    let width = size.x as usize;
    arrived.par_chunks_mut(width).enumerate().with_min_len(32).for_each(|(y, row)| {
        row.iter_mut().enumerate().for_each(|(x, cell)| refine(cell, Vec2::new(x as f32, y as f32), &moved, size));
    });
    fill(&arrived, size).into_iter().map(|shift| -shift / size.as_vec2()).collect()
}

fn advance(motion: &[Vec4], extrapolation: &Extrapolation, is_parallel: bool) -> Vec<Moved> {
    let &Extrapolation { now_from_key, frames, cells, .. } = extrapolation;
    let (width, half) = (cells.x as usize, cells.as_vec2() * Vec2::new(0.5, -0.5));
    let mut moved = vec![Moved { shift: Vec2::ZERO, depth: HOLE }; motion.len()];
    moved.par_chunks_mut(width).enumerate().with_min_len(32).for_each(|(y, row)| {
        for (x, out) in row.iter_mut().enumerate() {
            let (place, is_still) = (y * width + x, |cell: &Vec4| cell.xy() == Vec2::ZERO);
            let here = motion[place];
            let neighbours = [place.wrapping_sub(1), place + 1, place.wrapping_sub(width), place + width];
            let is_its_body = |other: &&Vec4| !is_still(other) && (other.w - here.w).abs() < SAME_DEPTH * here.w;
            let body = is_still(&here).then(|| neighbours.iter().filter_map(|&at| motion.get(at)).find(is_its_body));
            let velocity = body.flatten().unwrap_or(&here);
            let velocity =
                if is_parallel { velocity.with_w(0.0) } else { Vec4::new(velocity.x, velocity.y, 0.0, velocity.z) };
            let then = (Vec2::new(x as f32, y as f32) + 0.5) / half + Vec2::new(-1.0, 1.0);
            let now = now_from_key * (then.extend(here.w).extend(1.0) + velocity * frames);
            if now.w > 1e-3 {
                *out = Moved { shift: (now.xy() / now.w - then) * half, depth: (now.z / now.w).max(0.0) };
            }
        }
    });
    moved
}

/// Each cell goes to the four around its place, so that what has come nearer has no cracks.
fn splat(moved: &[Moved], size: UVec2) -> Vec<Moved> {
    let mut arrived = vec![Moved { shift: Vec2::ZERO, depth: HOLE }; moved.len()];
    let (width, last) = (size.x as usize, size.as_ivec2() - 1);
    for (y, row) in moved.chunks(width).enumerate() {
        for (x, cell) in row.iter().enumerate() {
            // A cast is faster than `floor`. A cell that lands on one other, or nearly, keeps to that.
            let at = Vec2::new(x as f32, y as f32) + cell.shift + 4.0;
            let (first, end) = ((at + 0.2).as_ivec2() - 4, (at + 0.8).as_ivec2() - 4);
            let (first, end) = (first.max(IVec2::ZERO), end.min(last));
            for y in first.y..end.y + 1 {
                for x in first.x..end.x + 1 {
                    let target = &mut arrived[y as usize * width + x as usize];
                    if cell.depth > target.depth {
                        *target = *cell;
                    }
                }
            }
        }
    }
    arrived
}

/// A splat has the shift of a point up to a cell away. One step back along it gives this cell's own.
fn refine(cell: &mut Moved, place: Vec2, moved: &[Moved], size: UVec2) {
    let from = place - cell.shift;
    if cell.depth == HOLE || from.cmplt(Vec2::ZERO).any() || from.cmpge(size.as_vec2() - 1.0).any() {
        return;
    }
    let (corner, width) = (from.as_uvec2(), size.x as usize);
    let (first, within) = (corner.y as usize * width + corner.x as usize, from - corner.as_vec2());
    let [a, b, c, d] = [first, first + 1, first + width, first + width + 1].map(|at| moved[at].shift);
    if a.distance_squared(d).max(b.distance_squared(c)) < 0.3 {
        cell.shift = a.lerp(b, within.x).lerp(c.lerp(d, within.x), within.y);
    }
}

/// What has been uncovered shows the farther side of its gap, along the row or the column in which that is narrower.
fn fill(arrived: &[Moved], size: UVec2) -> Vec<Vec2> {
    let mut shifts: Vec<_> = arrived.iter().map(|cell| cell.shift).collect();
    let (mut gaps, size) = (vec![usize::MAX; arrived.len()], size.as_usizevec2());
    for (lines, length, across, along, axis) in
        [(size.y, size.x, size.x, 1, Vec2::X), (size.x, size.y, 1, size.x, Vec2::Y)]
    {
        for line in 0..lines {
            let (place, mut start) = (|step: usize| line * across + step * along, 0);
            while start < length {
                let end = (start..length).find(|&step| arrived[place(step)].depth != HOLE).unwrap_or(length);
                let sides = [start.checked_sub(1), (end < length).then_some(end)].into_iter().flatten();
                let depth = |step: &usize| arrived[place(*step)].depth;
                if let Some(side) = (end > start).then(|| sides.min_by(|a, b| depth(a).total_cmp(&depth(b)))).flatten()
                {
                    for step in start..end {
                        if end - start < gaps[place(step)] {
                            // The next cell on may hold some of what hid this one.
                            let reach = step as f32 - side as f32;
                            gaps[place(step)] = end - start;
                            shifts[place(step)] = arrived[place(side)].shift + axis * (reach + 0.5 * reach.signum());
                        }
                    }
                }
                start = end + 1;
            }
        }
    }
    shifts
}

#[cfg(test)]
mod tests {
    use glam::Mat4;

    use super::*;

    #[test]
    fn a_thin_thing_goes_on_moving_and_what_it_uncovers_shows_the_background() {
        let cells = UVec2::new(20, 4);
        let cell = |place: u32| if place % 20 == 5 { Vec4::new(0.2, 0.0, 0.0, 0.5) } else { Vec4::W * 0.1 };
        let motion: Vec<_> = (0..80).map(cell).collect();
        let extrapolation = Extrapolation { now_from_key: Mat4::IDENTITY, frames: 3.0, viewport: cells, cells };
        let flow = flow(&motion, &extrapolation, false);
        let sources: Vec<_> = (0..20).map(|x| x as f32 + 20.0 * flow[20 + x].x).collect();
        assert!((sources[11] - 5.0).abs() < 1e-3 && (sources[5] - 5.0).abs() >= 1.0, "{sources:?}");
        assert!((0..20).filter(|x| ![5, 11].contains(x)).all(|x| (sources[x] - x as f32).abs() < 1e-3), "{sources:?}");
    }
}
