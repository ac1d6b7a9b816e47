//! Does on the CPU what `extrapolate` in `extrapolate.wgsl` does. A software adapter takes several times as long.
//!
//! A row goes through a few plain loops, which the compiler turns into vector code.

use std::ops::Range;

use glam::{UVec2, Vec2, Vec4};
use multiversion::multiversion;

use super::Extrapolation;
use super::kept::CellWarp;
use super::shadow_mask::ShadowMask;

/// As in the shader.
const JUMP: f32 = 0.9;
/// A place between two texels has this many steps, as in a GPU's filter.
const STEPS: u32 = 256;
/// The pixels that go through the loops together.
const RUN: usize = 64;
/// Those that are inpainted together.
const BLOCK: usize = 16;

pub(crate) type Texel = u32;

pub(crate) struct PixelWarp<'a> {
    /// With a row and a texel to spare for the filter.
    key: &'a [Texel],
    stride: u32,
    flow: &'a [Vec2],
    inpainting: &'a [Texel],
    mask: Option<&'a ShadowMask>,
    width: usize,
    cells: UVec2,
    cells_per_px: Vec2,
    /// In steps of the key frame: the size of a pixel and of a cell, the first pixel's middle and the last texel's.
    pixel: Vec2,
    cell: Vec2,
    first: Vec2,
    last: Vec2,
    fours: Vec<Four>,
    /// For each column, as `jump_at` gives it.
    jumps: Vec<[f32; RUN]>,
}

/// Pixels of a row that start between the middles of the same two cells. The next may overwrite the last of them.
struct Four {
    start: usize,
    cells: [usize; 2],
    /// How far each is from the one cell to the other.
    shares: Vec4,
}

/// The cells on either side of a pixel along one axis, and how far it is from the first to the second.
pub(super) fn between_cells(pixel: usize, cells_per_px: f32, cells: u32) -> ([usize; 2], f32) {
    let at = (pixel as f32 + 0.5) * cells_per_px - 0.5;
    ([at, at + 1.0].map(|at| (at as usize).min(cells as usize - 1)), at - at.floor())
}

/// The change of flow that is a jump, for a pixel this share of the way between two cells' middles.
fn jump_at(share: f32) -> f32 {
    JUMP * share.min(1.0 - share)
}

/// A row of cells' flow at each pixel, across and down: filtered, and that of the pixel's own cell.
struct Spread {
    row: Option<usize>,
    filtered: [Vec<f32>; 2],
    own: [Vec<f32>; 2],
    /// Its inpainting, and the blocks of pixels in which there is any.
    paint: Vec<[Texel; BLOCK]>,
    is_painted: Vec<bool>,
}

impl<'a> PixelWarp<'a> {
    /// The key frame comes with the texels from one of its rows to the next.
    pub fn new(
        (key, stride): (&'a [Texel], usize),
        extrapolation: &Extrapolation,
        CellWarp { flow, inpainting, mask }: &'a CellWarp,
        size: UVec2,
    ) -> Self {
        let &Extrapolation { viewport, cells, margins, .. } = extrapolation;
        let (margins, cells_per_px) = (margins.in_samples(viewport, cells), cells.as_vec2() / size.as_vec2());
        let [pixel, cell] = [size, cells].map(|count| (STEPS * viewport).as_vec2() / count.as_vec2());
        let (first, width) = (pixel / 2.0 + STEPS as f32 * (margins.before.as_vec2() - 0.5), size.x as usize);
        let mut fours = Vec::<Four>::new();
        for start in 0..width {
            let (cells, share) = between_cells(start, cells_per_px.x, cells.x);
            if fours.last().is_none_or(|last| last.cells != cells || last.start + 4 == start) {
                fours.push(Four { start, cells, shares: share + Vec4::new(0.0, 1.0, 2.0, 3.0) * cells_per_px.x });
            }
        }
        let jump = |x: usize| jump_at(between_cells(x, cells_per_px.x, cells.x).1);
        let jumps = (0..width).step_by(RUN).map(|start| std::array::from_fn(|x| jump(start + x))).collect();
        let last = (STEPS * (viewport + margins.total - 1)).as_vec2();
        Self {
            key,
            stride: stride as u32,
            flow: &flow.shifts,
            inpainting,
            mask: mask.as_ref(),
            width,
            cells,
            cells_per_px,
            pixel,
            cell,
            first,
            last,
            fours,
            jumps,
        }
    }

    /// Hands over each of some rows of the warp, with its number.
    pub fn rows(&self, rows: Range<usize>, mut take: impl FnMut(usize, &[Texel])) {
        let (mut row, blank) =
            (vec![[0; RUN]; self.width.div_ceil(RUN)], || [(); 2].map(|()| vec![0.0; self.width + RUN]));
        let blocks = (self.width + RUN) / BLOCK;
        let mut spreads = [(); 2].map(|()| Spread {
            row: None,
            filtered: blank(),
            own: blank(),
            paint: vec![[0; BLOCK]; blocks],
            is_painted: vec![false; blocks],
        });
        for y in rows {
            let (cells, share) = between_cells(y, self.cells_per_px.y, self.cells.y);
            cells.into_iter().for_each(|row| self.spread(row, &mut spreads[row % 2]));
            warp_row(self, y, cells.map(|row| &spreads[row % 2]), share, &mut row);
            self.mask
                .iter()
                .for_each(|mask| mask.shade_row(y, &mut row.as_flattened_mut()[..self.width], self.cells_per_px));
            paint_row(cells.map(|row| &spreads[row % 2]), share, row.as_flattened_mut());
            take(y, &row.as_flattened()[..self.width]);
        }
    }

    fn spread(&self, row: usize, spread: &mut Spread) {
        if spread.row.replace(row) == Some(row) {
            return;
        }
        self.spread_paint(&self.inpainting[row * self.cells.x as usize..][..self.cells.x as usize], spread);
        let flow = &self.flow[row * self.cells.x as usize..];
        for (axis, (filtered, own)) in spread.filtered.iter_mut().zip(&mut spread.own).enumerate() {
            for &Four { start, cells: [left, right], shares } in &self.fours {
                let (from, to) = (Vec4::splat(flow[left][axis]), Vec4::splat(flow[right][axis]));
                (from + (to - from) * shares).write_to_slice(&mut filtered[start..]);
                Vec4::select(shares.cmplt(Vec4::splat(0.5)), from, to).write_to_slice(&mut own[start..]);
            }
        }
    }

    fn spread_paint(&self, cells: &[Texel], spread: &mut Spread) {
        spread.paint.fill([0; BLOCK]);
        spread.is_painted.fill(false);
        for four in self.fours.iter().filter(|four| cells[four.cells[0]] | cells[four.cells[1]] != 0) {
            let [from, to] = four.cells.map(|at| [cells[at]; 4]);
            let paint = linear(&from, &to, &four.shares.to_array().map(steps_of));
            spread.paint.as_flattened_mut()[four.start..four.start + 4].copy_from_slice(&paint);
            spread.is_painted[four.start / BLOCK..=(four.start + 3) / BLOCK].fill(true);
        }
    }
}

fn steps_of(share: f32) -> u32 {
    twice(((share * STEPS as f32) as u32).min(STEPS))
}

/// Lays the inpainting over a row that lies a share of the way from the upper cells to the lower.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn paint_row([upper, lower]: [&Spread; 2], share: f32, row: &mut [Texel]) {
    let (blocks, down) = (row.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate(), steps_of(share));
    for (number, block) in blocks.filter(|block| upper.is_painted[block.0] | lower.is_painted[block.0]) {
        let paint = linear(&upper.paint[number], &lower.paint[number], &[down; BLOCK]);
        let cover = paint.map(|texel| texel.to_le() >> 24).map(|alpha| twice(alpha + alpha.min(1)));
        let left = linear(block, &[0; BLOCK], &cover);
        // Its alpha is premultiplied, so no channel overflows.
        *block = std::array::from_fn(|x| paint[x].wrapping_add(left[x]));
    }
}

#[inline(always)]
fn run_of([across, down]: &[Vec<f32>; 2], number: usize) -> impl Fn(usize) -> Vec2 {
    let (across, down) = (&across.as_chunks::<RUN>().0[number], &down.as_chunks::<RUN>().0[number]);
    |x| Vec2::new(across[x], down[x])
}

/// The row lies a share of the way from the upper cells to the lower.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn warp_row(warp: &PixelWarp, y: usize, [upper, lower]: [&Spread; 2], share: f32, row: &mut [[Texel; RUN]]) {
    let &PixelWarp { key, stride, pixel, cell, first, last, .. } = warp;
    let (mut at, mut across, mut down, mut fours) = ([0; RUN], [0; RUN], [0; RUN], [[0; 4]; RUN]);
    let (mut corners, jump_down) = ([[0; RUN]; 4], jump_at(share));
    for (number, (texels, jumps)) in row.iter_mut().zip(&warp.jumps).enumerate() {
        let (start, nearer) =
            (first + Vec2::new((number * RUN) as f32, y as f32) * pixel, if share < 0.5 { upper } else { lower });
        let (from, to, own) =
            (run_of(&upper.filtered, number), run_of(&lower.filtered, number), run_of(&nearer.own, number));
        for x in 0..RUN {
            let (from, to, own) = (from(x), to(x), own(x));
            let between = from + (to - from) * share;
            let (change, jump) = ((between - own).abs(), if jumps[x] > jump_down { jumps[x] } else { jump_down });
            let shift = if (change.x > jump) | (change.y > jump) { own } else { between };
            let place = start + Vec2::new(x as i32 as f32 * pixel.x, 0.0) - shift * cell;
            let (column, line) = (rounded_within(place.x, last.x), rounded_within(place.y, last.y));
            at[x] = (line / STEPS).wrapping_mul(stride).wrapping_add(column / STEPS);
            (across[x], down[x]) = (twice(column % STEPS), twice(line % STEPS));
        }
        fetch(key, stride as usize, &at, &mut fours);
        for x in 0..RUN {
            [corners[0][x], corners[1][x], corners[2][x], corners[3][x]] = fours[x];
        }
        *texels = bilinear([&corners[0], &corners[1], &corners[2], &corners[3]], &across, &down);
    }
}

/// The corners for `bilinear`, from the places of the upper left ones. It stays out of the vector code, whose gathers are
/// slower than plain loads.
#[inline(never)]
fn fetch(key: &[Texel], stride: usize, at: &[u32; RUN], fours: &mut [[Texel; 4]; RUN]) {
    let (Some(below), Some(end)) = (key.get(stride..), key.len().checked_sub(stride + 2)) else { return };
    for (four, &at) in fours.iter_mut().zip(at) {
        let at = at as usize;
        if at <= end {
            let [upper, lower]: [u64; 2] = [key, below].map(|row| bytemuck::cast([row[at], row[at + 1]]));
            *four = bytemuck::cast([upper, lower]);
        }
    }
}

/// From 0 to `last`, which is under 2²³. A NaN gives 0. A cast would check the range again, one lane at a time.
#[inline(always)]
fn rounded_within(place: f32, last: f32) -> u32 {
    const WHOLE: f32 = (1 << 23) as f32;
    let place = if place > 0.0 { place } else { 0.0 };
    (WHOLE + if place < last { place } else { last }).to_bits() ^ WHOLE.to_bits()
}

/// A place between two texels, in `STEPS`. It is kept once for each half of a texel.
#[inline(always)]
fn twice(steps: u32) -> u32 {
    steps | steps << 16
}

/// From the upper left, upper right, lower left and lower right texels. It works on their halves, as a vector unit multiplies
/// 16 bits far faster than 32. The weights add up to `STEPS`, so no sum overflows. Nor does `across` times `down`, as long as
/// one of them is under `STEPS`.
#[inline(always)]
fn bilinear<const N: usize>(corners: [&[Texel; N]; 4], across: &[u32; N], down: &[u32; N]) -> [Texel; N] {
    const WHOLE: u16 = STEPS as u16;
    #[inline(always)]
    fn halves<const N: usize>(words: &[u32; N]) -> &[u16] {
        bytemuck::cast_slice(words)
    }
    let ([a, b, c, d], across, down, mut texels) = (corners, halves(across), halves(down), [0; N]);
    let (a, b, c, d) = (halves(a), halves(b), halves(c), halves(d));
    for (x, half) in bytemuck::cast_slice_mut::<Texel, u16>(&mut texels).iter_mut().enumerate() {
        let of_d = across[x].wrapping_mul(down[x]).wrapping_add(WHOLE / 2) / WHOLE;
        let (of_b, of_c) = (across[x].wrapping_sub(of_d), down[x].wrapping_sub(of_d));
        let of_a = WHOLE.wrapping_sub(across[x]).wrapping_sub(of_c);
        let mixed = |shift: u32| {
            let part = |half: u16, weight: u16| (half >> shift & 0xff).wrapping_mul(weight);
            part(a[x], of_a)
                .wrapping_add(part(b[x], of_b))
                .wrapping_add(part(c[x], of_c))
                .wrapping_add(part(d[x], of_d))
                .wrapping_add(WHOLE / 2)
        };
        *half = mixed(0) >> 8 | mixed(8) & 0xff00;
    }
    texels
}

#[inline(always)]
fn linear<const N: usize>(from: &[Texel; N], to: &[Texel; N], steps: &[u32; N]) -> [Texel; N] {
    bilinear([from, to, from, to], steps, &[0; N])
}
