//! Gaussian pyramids with the 5×5 binomial kernel, after Burt and Adelson.

use glam::Vec3A;
use rayon::prelude::*;

#[derive(Clone)]
pub(super) struct Level {
    pub width: usize,
    pub height: usize,
    pub values: Vec<Vec3A>,
}

impl Level {
    pub fn from_fn(width: usize, height: usize, value: impl Fn(usize, usize) -> Vec3A + Sync) -> Self {
        let mut values = vec![Vec3A::ZERO; width * height];
        values
            .par_chunks_mut(width)
            .with_min_len(16)
            .enumerate()
            .for_each(|(y, row)| row.iter_mut().enumerate().for_each(|(x, out)| *out = value(x, y)));
        Self { width, height, values }
    }

    /// The edge goes on for ever.
    pub fn at(&self, x: usize, y: usize) -> Vec3A {
        self.values[y.min(self.height - 1) * self.width + x.min(self.width - 1)]
    }

    pub fn reduced(&self) -> Self {
        let filter = |at: &dyn Fn(usize) -> Vec3A, middle: usize| {
            (at(middle.saturating_sub(2))
                + at(middle + 2)
                + 4.0 * (at(middle.saturating_sub(1)) + at(middle + 1))
                + 6.0 * at(middle))
                / 16.0
        };
        let narrow = Self::from_fn(self.width.div_ceil(2), self.height, |x, y| filter(&|x| self.at(x, y), 2 * x));
        Self::from_fn(narrow.width, self.height.div_ceil(2), |x, y| filter(&|y| narrow.at(x, y), 2 * y))
    }

    /// To the size of the next finer level.
    pub fn expanded(&self, like: &Self) -> Self {
        let filter = |at: &dyn Fn(usize) -> Vec3A, fine: usize| {
            let coarse = fine / 2;
            if fine.is_multiple_of(2) {
                (at(coarse.saturating_sub(1)) + at(coarse + 1) + 6.0 * at(coarse)) / 8.0
            } else {
                (at(coarse) + at(coarse + 1)) / 2.0
            }
        };
        let wide = Self::from_fn(like.width, self.height, |x, y| filter(&|x| self.at(x, y), x));
        Self::from_fn(like.width, like.height, |x, y| filter(&|y| wide.at(x, y), y))
    }
}

/// A band's peak frequency in cycles a pixel, and the share of the amplitude that it keeps there.
///
/// The peaks do not simply halve: the finest band is bounded only by the sampling.
pub(super) fn band(level: usize) -> (f32, f32) {
    let kernel = |frequency: f32, step: usize| (std::f32::consts::PI * frequency * (1 << step) as f32).cos().powi(4);
    let response = |frequency| {
        (0..level).map(|step| kernel(frequency, step)).product::<f32>() * (1.0 - kernel(frequency, level).powi(2))
    };
    let frequencies = (1..=500).map(|step| step as f32 / 1000.0 / (1 << level) as f32);
    frequencies
        .map(|frequency| (frequency, response(frequency)))
        .fold((0.0, 0.0), |best, at| if at.1 >= best.1 { at } else { best })
}
