//! LDR-FLIP: Andersson, Nilsson, Akenine-Möller, Oskarsson, Åström and Fairchild, "FLIP: A
//! Difference Evaluator for Alternating Images" (2020).
//!
//! All its filters are sums of Gaussians and their derivatives, so each is applied as rows and then
//! columns, to bands of the image that stay in the cache.

use std::f64::consts::PI;

use glam::{Mat3, Vec3};
use image::RgbaImage;
use multiversion::multiversion;
use rayon::prelude::*;

use crate::Map;
use crate::color::{LINEAR_FROM_SRGB, WHITE, XYZ_FROM_RGB, lab};
use crate::fast::pow;
use crate::filter::Kernel;

const BAND_ROWS: usize = 96;
/// Per row: L*, Hunt-adjusted a* and b*, edge strength, point strength.
const PLANES: usize = 5;

struct Model {
    /// That of the widest kernel.
    radius: usize,
    /// Between linear sRGB and XYZ over the white point.
    xyz_from_rgb: Mat3,
    rgb_from_xyz: Mat3,
    /// Contrast sensitivity: achromatic, red-green, and the two terms of blue-yellow.
    sensitivity: [Kernel; 4],
    /// A Gaussian and its first two derivatives.
    feature: [Kernel; 3],
    /// The colour distance between green and blue, the largest there is.
    largest_distance: f32,
}

fn model(pixels_per_degree: f64) -> Model {
    // Three standard deviations of the blue-yellow filter.
    let reach = (3.0 * (0.04 / (2.0 * PI * PI)).sqrt() * pixels_per_degree).ceil() as usize;
    let gaussian = |radius, b: f64| Kernel::even(radius, |x| (-(PI * x / pixels_per_degree).powi(2) / b).exp());
    // The two terms keep their ratio in two dimensions, so each axis takes the root of its share.
    let terms =
        [(34.1, 0.04), (13.5, 0.025)].map(|(a, b): (f64, f64)| (gaussian(reach, b), (a * (PI / b).sqrt()) as f32));
    let total: f32 = terms.iter().map(|(kernel, weight)| weight * kernel.sum().powi(2)).sum();
    let [wide, narrow] = terms.map(|(kernel, weight)| kernel.scaled((weight / total).sqrt()));

    let sigma = 0.5 * 0.082 * pixels_per_degree;
    let (radius, bell) = ((3.0 * sigma).ceil() as usize, |x: f64| (-x * x / (2.0 * sigma * sigma)).exp());
    let slope = Kernel { odd: true, ..Kernel::even(radius, |x| x * bell(x)) };
    let slope_sum = slope.taps.iter().sum::<f32>();
    // Its positive taps sum to 1, and its negative ones to -1.
    let curve = |x: f64| (x * x / (sigma * sigma) - 1.0) * bell(x);
    let [positive, negative] =
        [1.0, -1.0].map(|sign| f64::from(Kernel::even(radius, |x| (sign * curve(x)).max(0.0)).sum()));
    let curvature = Kernel::even(radius, |x| curve(x) / if curve(x) > 0.0 { positive } else { negative });

    let xyz_from_rgb = Mat3::from_diagonal(WHITE.recip()) * XYZ_FROM_RGB;
    Model {
        radius: reach.max(radius),
        xyz_from_rgb,
        rgb_from_xyz: xyz_from_rgb.inverse(),
        // Past three fifths of that the two narrow kernels are below one part in a million.
        sensitivity: [
            gaussian((3 * reach).div_ceil(5), 0.0047).normalized(),
            gaussian((3 * reach).div_ceil(5), 0.0053).normalized(),
            wide,
            narrow,
        ],
        feature: [Kernel::even(radius, bell).normalized(), slope.scaled(1.0 / slope_sum), curvature],
        largest_distance: distance(hunt_lab(Vec3::Y), hunt_lab(Vec3::Z)),
    }
}

/// A reference picture, filtered once for any number of comparisons.
pub struct Flip {
    width: usize,
    height: usize,
    planes: Vec<f32>,
    model: Model,
}

impl Flip {
    /// The usual viewing: a 0.7 m wide 4K monitor, seen from 0.7 m.
    pub const PIXELS_PER_DEGREE: f64 = 67.0;

    /// Prepares a reference, at 67 pixels a degree. Alpha is ignored.
    pub fn new(reference: &RgbaImage) -> Self {
        Self::seen_at(reference, Self::PIXELS_PER_DEGREE)
    }

    /// The same at another number of pixels to a degree, which is held between 5 and 300.
    pub fn seen_at(reference: &RgbaImage, pixels_per_degree: f64) -> Self {
        let model = model(if pixels_per_degree >= 5.0 { pixels_per_degree.min(300.0) } else { 5.0 });
        let (width, height) = (reference.width() as usize, reference.height() as usize);
        let mut planes = vec![0.0; PLANES * width * height];
        planes.par_chunks_mut((PLANES * width * BAND_ROWS).max(1)).enumerate().for_each(|(band, planes)| {
            let mut rows = planes.chunks_mut(PLANES * width);
            perceive(&model, reference, band * BAND_ROWS, &mut |row| {
                rows.next().into_iter().for_each(|out| out.copy_from_slice(row))
            });
        });
        Self { width, height, planes, model }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.planes[..])
    }

    /// The error at each pixel, from 0 to 1. `None` if the picture is of another size.
    pub fn errors(&self, test: &RgbaImage) -> Option<Map> {
        let (width, height) = (self.width, self.height);
        if (test.width() as usize, test.height() as usize) != (width, height) {
            return None;
        }
        let mut values = vec![0.0; width * height];
        values.par_chunks_mut((width * BAND_ROWS).max(1)).enumerate().for_each(|(band, values)| {
            let mut rows = values.chunks_mut(width).zip(self.planes.chunks(PLANES * width).skip(band * BAND_ROWS));
            perceive(&self.model, test, band * BAND_ROWS, &mut |row| {
                rows.next()
                    .into_iter()
                    .for_each(|(out, reference)| compare(self.model.largest_distance, reference, row, out))
            });
        });
        Some(Map { width, height, values })
    }
}

#[inline(always)]
fn hunt_lab(rgb: Vec3) -> Vec3 {
    let lab = lab(rgb);
    Vec3::new(lab.x, 0.01 * lab.x * lab.y, 0.01 * lab.x * lab.z)
}

/// HyAB, to the power 0.7.
#[inline(always)]
fn distance(a: Vec3, b: Vec3) -> f32 {
    let apart = a - b;
    pow(apart.x.abs() + (apart.y * apart.y + apart.z * apart.z).sqrt(), 0.7)
}

#[inline(always)]
fn split<const N: usize>(rows: &[f32], width: usize) -> [&[f32]; N] {
    std::array::from_fn(|plane| &rows[plane * width..][..width])
}

/// Hands `emit` the planes of each row of the band that starts at `top`.
#[multiversion(targets("x86_64+avx2"))]
fn perceive(model: &Model, image: &RgbaImage, top: usize, emit: &mut dyn FnMut(&[f32])) {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let ([achromatic, red_green, wide, narrow], [bell, slope, curvature]) = (&model.sensitivity, &model.feature);
    let along_rows = [(achromatic, 0), (red_green, 1), (wide, 2), (narrow, 2), (bell, 0), (slope, 0), (curvature, 0)];
    // Each is a kernel, the row filter that it reads, and the sum that it adds to.
    let along_columns = [
        (achromatic, 0, 0),
        (red_green, 1, 1),
        (wide, 2, 2),
        (narrow, 3, 2),
        (bell, 5, 3),
        (slope, 4, 4),
        (bell, 6, 5),
        (curvature, 4, 6),
    ];

    let (radius, rows) = (model.radius, 2 * model.radius + 1);
    let linear_from_srgb = &*LINEAR_FROM_SRGB;
    let padded = width + 2 * radius;
    let (mut opponent, mut window) = (vec![0.0; 3 * padded], vec![0.0; rows * along_rows.len() * width]);
    let (mut sums, mut planes) = (vec![0.0; 7 * width], vec![0.0; PLANES * width]);
    for step in 0..BAND_ROWS.min(height - top) + 2 * radius {
        let source =
            &image.as_raw().as_chunks::<4>().0[(top + step).saturating_sub(radius).min(height - 1) * width..][..width];
        for x in 0..padded {
            let [red, green, blue, _] =
                source[x.saturating_sub(radius).min(width - 1)].map(|byte| linear_from_srgb[usize::from(byte)]);
            let xyz = model.xyz_from_rgb * Vec3::new(red, green, blue);
            (opponent[x], opponent[padded + x], opponent[2 * padded + x]) = (xyz.y, xyz.x - xyz.y, xyz.y - xyz.z);
        }
        let newest = &mut window[step % rows * along_rows.len() * width..][..along_rows.len() * width];
        newest.fill(0.0);
        for (out, &(kernel, channel)) in newest.chunks_mut(width).zip(&along_rows) {
            kernel.accumulate(out, |offset| &opponent[(channel * padded + radius).wrapping_add_signed(offset)..]);
        }
        let Some(middle) = step.checked_sub(radius).filter(|&middle| middle >= radius) else { continue };

        sums.fill(0.0);
        for &(kernel, from, to) in &along_columns {
            let row = |offset| &window[(middle.wrapping_add_signed(offset) % rows * along_rows.len() + from) * width..];
            kernel.accumulate(&mut sums[to * width..][..width], row);
        }
        let [y, cx, cz, edge_x, edge_y, point_x, point_y] = split(&sums, width);
        let (lightness, rest) = planes.split_at_mut(width);
        let (a, rest) = rest.split_at_mut(width);
        let (b, rest) = rest.split_at_mut(width);
        let (edge, point) = rest.split_at_mut(width);
        for x in 0..width {
            let rgb = model.rgb_from_xyz * Vec3::new(y[x] + cx[x], y[x], y[x] - cz[x]);
            (lightness[x], a[x], b[x]) = hunt_lab(rgb.max(Vec3::ZERO).min(Vec3::ONE)).into();
        }
        for (out, across, down) in [(edge, edge_x, edge_y), (point, point_x, point_y)] {
            out.iter_mut().zip(across).zip(down).for_each(|((out, x), y)| *out = (x * x + y * y).sqrt());
        }
        emit(&planes);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn compare(largest: f32, reference: &[f32], test: &[f32], out: &mut [f32]) {
    // The lower 40% of colour distances take up 95% of the range.
    const KNEE: (f32, f32) = (0.4, 0.95);
    let (old, new) = (split::<PLANES>(reference, out.len()), split::<PLANES>(test, out.len()));

    for x in 0..out.len() {
        let share =
            distance(Vec3::new(old[0][x], old[1][x], old[2][x]), Vec3::new(new[0][x], new[1][x], new[2][x])) / largest;
        let color = (share * (KNEE.1 / KNEE.0)).min(KNEE.1 + (share - KNEE.0) * ((1.0 - KNEE.1) / (1.0 - KNEE.0)));
        let feature =
            ((old[3][x] - new[3][x]).abs().max((old[4][x] - new[4][x]).abs()) * std::f32::consts::FRAC_1_SQRT_2).sqrt();
        out[x] = pow(color, 1.0 - feature);
    }
}
