//! Where a rectangle of the screen finds its texels in an old image.
//!
//! A pixel's ray crosses the image along a straight line, at `start + slope * z` for the depth z that the image
//! would hold there. The surface that the pixel sees is where the image does hold that depth.

use std::sync::Arc;

use arrayvec::ArrayVec;
use glam::{BVec4A, DMat4, Mat4, UVec2, Vec2, Vec3, Vec4};
use sprightly_authoring::Bounds;

use super::image::{BLOCK, Block, LayerImage};
use crate::cache::projection::Setting;
use crate::math::lanes::FourPlaces;
use crate::math::view::View;
use crate::math::{Rect, ScreenBox};

/// A surface is not looked for where the camera has come this share of the way to it.
const MOST_APPROACH: f32 = 0.8;
/// A surface whose plane puts its texels within this many texels of their places needs no search.
const NEARLY_PLANAR_TEXELS: f32 = 2.0;
/// Patches start and end on multiples of this, as pixels are shaded in such blocks.
const ALIGNMENT: f32 = 4.0;

/// An image as one frame sees it.
pub(super) struct Source {
    pub image: Arc<LayerImage>,
    pub age: u32,
    /// Between the screen now and the image's texels, depth included.
    texel_from_now: Mat4,
    /// It lies where it was made.
    pub is_in_place: bool,
    /// Around all that it may show.
    pub footprint: ScreenBox,
    /// The greatest of its depths that is looked for.
    limit: f32,
}

/// The lines of a rectangle's corners, in the order of [`Rect::corners`].
#[derive(Clone, Copy)]
pub(super) struct Rays {
    pub start: FourPlaces,
    pub slope: FourPlaces,
    /// The homogeneous weight of the start.
    pub w: Vec4,
    /// What lies at z is now at the depth `base + z gain / (1 - z approach)`.
    pub base: Vec4,
    pub gain: Vec4,
    pub approach: f32,
}

/// Depth as a function of a texel's place.
#[derive(Clone, Copy, Default)]
pub(super) struct Plane {
    pub slope: Vec2,
    pub level: f32,
}

/// What a rectangle's rays may meet in an image.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub farthest: f32,
    pub nearest: f32,
    /// The mean of the blocks.
    pub typical: Block,
    /// The mean root of their gradients.
    pub busyness: f32,
    /// The plane that fits them, and how far they stray from it.
    pub plane: Plane,
    pub deviation: f32,
    /// The samples by which a texel moves for a unit of depth.
    pub parallax: f32,
    /// The side of a texel, in samples.
    pub texel: f32,
}

impl Hit {
    pub fn is_planar(&self) -> bool {
        self.stray() <= NEARLY_PLANAR_TEXELS
    }

    /// In texels, so that a coarse image is also cheaper to show.
    pub fn stray(&self) -> f32 {
        self.deviation * self.parallax / self.texel
    }
}

impl Rays {
    pub fn at(&self, z: Vec4) -> FourPlaces {
        FourPlaces { x: self.start.x + self.slope.x * z, y: self.start.y + self.slope.y * z }
    }

    pub fn depth_now(&self, z: Vec4) -> Vec4 {
        self.base + z * self.gain / (1.0 - z * self.approach)
    }

    /// The least of the image's depths that is now as near as this.
    pub fn depth_then(&self, now: f32) -> f32 {
        let (past_base, gain) = (now - self.base, self.gain);
        let divisor = gain + past_base * self.approach;
        Vec4::select(divisor.cmpgt(Vec4::ZERO), past_base / divisor, Vec4::INFINITY).min_element()
    }

    /// `None` if one of them meets it from behind, or beyond the viewer.
    pub fn meet(&self, plane: Plane) -> Option<Vec4> {
        let along = |places: FourPlaces| places.x * plane.slope.x + places.y * plane.slope.y;
        let divisor = 1.0 - along(self.slope);
        let z = (along(self.start) + plane.level) / divisor;
        (divisor.cmpgt(Vec4::splat(0.2)) & (z * self.approach).cmplt(Vec4::splat(0.9))).all().then_some(z)
    }

    /// The image's depth at which the first of them leaves it.
    pub fn leave(&self, size: Vec2) -> f32 {
        let exit = |start: Vec4, slope: Vec4, size: f32| {
            let to_edge = Vec4::select(slope.cmpgt(Vec4::ZERO), size - start, start);
            (to_edge / slope.abs().max(Vec4::splat(1e-12))).min_element()
        };
        exit(self.start.x, self.slope.x, size.x).min(exit(self.start.y, self.slope.y, size.y))
    }

    /// The parts of their rectangle that lie in an image at both of two depths, and at either.
    pub fn cover(&self, rect: Rect, depths: [Vec4; 2], size: Vec2) -> Option<[Rect; 2]> {
        let [a, b] = depths.map(|z| self.at(z));
        // For each axis, the least and the greatest texel along the side where it begins and where it ends.
        let along = |a: Vec4, b: Vec4, begins: BVec4A, axis: usize| {
            let (least, most) = (a.min(b), a.max(b));
            let side = |on: BVec4A| {
                (Vec4::select(on, least, Vec4::MAX).min_element(), Vec4::select(on, most, Vec4::MIN).max_element())
            };
            let (begin, end) = (side(begins), side(!begins));
            let reach =
                |from: f32, to: f32, texel: f32| rect.min[axis] + (texel - from) / (to - from) * rect.size()[axis];
            (end.0 > begin.0 && end.1 > begin.1).then(|| {
                let inner = [reach(begin.0, end.0, 0.0), reach(begin.1, end.1, size[axis])];
                (inner, [reach(begin.1, end.1, 0.0), reach(begin.0, end.0, size[axis])])
            })
        };
        let x = along(a.x, b.x, BVec4A::new(true, false, true, false), 0)?;
        let y = along(a.y, b.y, BVec4A::new(true, true, false, false), 1)?;
        let aligned = |x: [f32; 2], y: [f32; 2]| {
            let [min, max] = [0, 1].map(|end| (Vec2::new(x[end], y[end]) / ALIGNMENT).round() * ALIGNMENT);
            Rect::new(min, max).intersection(rect)
        };
        Some([aligned(x.0, y.0), aligned(x.1, y.1)])
    }
}

impl Source {
    pub fn fresh(image: &Arc<LayerImage>) -> Self {
        let footprint = ScreenBox { rect: Rect::of_size(image.setting.view.size), nearest: 1.0 };
        let texel_from_now = texel_from(image, &image.setting.view).as_mat4();
        Self { image: image.clone(), age: 0, texel_from_now, is_in_place: true, footprint, limit: 1.0 }
    }

    /// `None` if none of it is on the screen.
    pub fn new(image: &Arc<LayerImage>, now: &Setting, frame: u64) -> Option<Self> {
        let (summary, then) = (image.summary.get()?, &image.setting.view);
        (then.eye.w == now.view.eye.w).then_some(())?;
        let texel_from_now = texel_from(image, &now.view);
        let approach = (texel_from_now.z_axis.w / texel_from_now.z_axis.z) as f32;
        let limit = summary.nearest.min(if approach > 0.0 { MOST_APPROACH / approach } else { 1.0 });
        let held = Bounds { min: Vec3::Z * summary.farthest, max: image.slot.size.as_vec2().extend(limit) };
        (limit >= summary.farthest && texel_from_now.z_axis.z > 0.0).then_some(())?;
        let footprint = ScreenBox::new(&texel_from_now.inverse().as_mat4(), held, Rect::of_size(now.view.size))?;
        let (age, is_in_place) = ((frame - image.made) as u32, *then == now.view);
        Some(Self {
            image: image.clone(),
            age,
            texel_from_now: texel_from_now.as_mat4(),
            is_in_place,
            footprint,
            limit,
        })
    }

    pub fn size(&self) -> Vec2 {
        self.image.slot.size.as_vec2()
    }

    /// `None` if a corner looks behind the image's camera.
    #[inline]
    pub fn rays(&self, rect: Rect) -> Option<Rays> {
        let Mat4 { x_axis, y_axis, z_axis: along, w_axis } = self.texel_from_now;
        let x = Vec4::new(rect.min.x, rect.max.x, rect.min.x, rect.max.x);
        let y = Vec4::new(rect.min.y, rect.min.y, rect.max.y, rect.max.y);
        let row = |row: usize| x * x_axis[row] + y * y_axis[row] + w_axis[row];
        let base = -row(2) / along.z;
        let w = row(3) + base * along.w;
        let start = FourPlaces { x: (row(0) + base * along.x) / w, y: (row(1) + base * along.y) / w };
        let slope =
            FourPlaces { x: (along.x - start.x * along.w) / along.z, y: (along.y - start.y * along.w) / along.z };
        let rays = Rays { start, slope, w, base, gain: w / along.z, approach: along.w / along.z };
        w.cmpgt(Vec4::splat(0.05)).all().then_some(rays)
    }

    /// What the rays may meet at the image's depths from `least` on.
    pub fn hit(&self, rays: &Rays, least: f32) -> Option<Hit> {
        let summary = self.image.summary.get()?;
        let range = [summary.farthest.max(least), self.limit];
        (range[0] <= range[1]).then_some(())?;
        let [far, near] = range.map(|z| rays.at(Vec4::splat(z)));
        let (count, size) = (self.image.blocks(), self.size());
        let columns = Sweep::new([far.x, near.x], range, size.x)?;
        let rows = Sweep::new([far.y, near.y], range, size.y)?;

        let (mut met, mut number) = (ArrayVec::<(UVec2, &Block), 48>::new(), 0.0);
        let (mut farthest, mut nearest, mut sums) = (f32::MAX, 0.0_f32, [Vec4::ZERO; 2]);
        for row in rows.blocks() {
            let in_row = rows.depths(row);
            for column in columns.blocks() {
                let block = &summary.blocks[(row * count.x + column) as usize];
                let in_column = columns.depths(column);
                let from = block.farthest.max(in_row[0]).max(in_column[0]);
                let to = block.nearest.min(in_row[1]).min(in_column[1]);
                if from <= to {
                    (farthest, nearest, number) = (farthest.min(from), nearest.max(to), number + 1.0);
                    sums[0] += Vec4::new(block.slope.x, block.slope.y, block.depth, block.roughness);
                    sums[1] += Vec4::new(block.gradient, block.brightness, block.gradient.sqrt(), 0.0);
                    _ = met.try_push((UVec2::new(column, row), block));
                }
            }
        }
        (number > 0.0).then_some(())?;
        let [shape, looks] = sums.map(|sum| sum / number);
        let slope = Vec2::new(shape.x, shape.y);
        let half = self.image.block_size().as_vec2() / 2.0;
        let level =
            |&(at, block): &(UVec2, &Block)| block.depth - slope.dot(self.image.block_corner(at).as_vec2() + half);
        let plane = Plane { slope, level: met.iter().map(level).sum::<f32>() / met.len() as f32 };
        let stray = |entry: &(UVec2, &Block)| {
            (level(entry) - plane.level).abs() + (entry.1.slope - slope).abs().dot(half) / 2.0 + 1.5 * entry.1.roughness
        };
        let deviation = if met.is_full() { nearest - farthest } else { met.iter().map(stray).fold(0.0, f32::max) };
        let FourPlaces { x, y } = rays.slope;
        Some(Hit {
            farthest,
            nearest,
            typical: Block {
                slope,
                depth: shape.z,
                roughness: shape.w,
                farthest,
                nearest,
                gradient: looks.x,
                brightness: looks.y,
            },
            busyness: looks.z,
            plane,
            deviation,
            texel: self.image.texel,
            parallax: (x * x + y * y).max_element().sqrt() * self.image.texel,
        })
    }
}

fn texel_from(image: &LayerImage, now: &View) -> DMat4 {
    let scale = DMat4::from_scale(Vec2::splat(image.texel.recip()).extend(1.0).as_dvec3());
    scale * DMat4::from_translation(-image.origin.extend(0.0).as_dvec3()) * image.setting.view.screen_from(now)
}

/// Along one axis of an image: the texels that a rectangle passes over as its depth goes through a range.
struct Sweep {
    range: [f32; 2],
    /// Of its least and its greatest texel: where that starts, and the depth in which it moves by one.
    starts: [f32; 2],
    depth_per_texel: [f32; 2],
    blocks: [u32; 2],
}

impl Sweep {
    fn new([far, near]: [Vec4; 2], range: [f32; 2], size: f32) -> Option<Self> {
        let (starts, ends) = ([far.min_element(), far.max_element()], [near.min_element(), near.max_element()]);
        let (least, most) = (starts[0].min(ends[0]).max(0.0), starts[1].max(ends[1]).min(size));
        // A side that stands still is taken to creep outwards.
        let per_texel = |side: usize| {
            let moved = ends[side] - starts[side];
            (range[1] - range[0]).max(1e-20) / if moved.abs() < 1e-3 { [-1e-3, 1e-3][side] } else { moved }
        };
        let blocks = [least as u32 / BLOCK, (most - 1e-3).max(0.0) as u32 / BLOCK];
        (least < most).then(|| Self { range, starts, depth_per_texel: [0, 1].map(per_texel), blocks })
    }

    fn blocks(&self) -> std::ops::RangeInclusive<u32> {
        self.blocks[0]..=self.blocks[1]
    }

    /// Those at which it overlaps a row or a column of blocks.
    #[inline]
    fn depths(&self, block: u32) -> [f32; 2] {
        let [mut from, mut to] = self.range;
        let passes = |side: usize, edge: u32| {
            self.range[0] + ((edge * BLOCK) as f32 - self.starts[side]) * self.depth_per_texel[side]
        };
        let (least_passes, most_passes) = (passes(0, block + 1), passes(1, block));
        if self.depth_per_texel[0] > 0.0 {
            to = to.min(least_passes)
        } else {
            from = from.max(least_passes)
        }
        if self.depth_per_texel[1] > 0.0 {
            from = from.max(most_passes)
        } else {
            to = to.min(most_passes)
        }
        [from, to]
    }
}
