//! Symmetric and antisymmetric kernels, applied to whole rows at a time.

/// One half of a kernel, from its middle out.
pub(crate) struct Kernel {
    pub taps: Vec<f32>,
    /// The other half is negated.
    pub odd: bool,
}

impl Kernel {
    pub fn even(radius: usize, weight: impl Fn(f64) -> f64) -> Self {
        Self { taps: (0..=radius).map(|offset| weight(offset as f64) as f32).collect(), odd: false }
    }

    /// The sum of both halves of an even kernel.
    pub fn sum(&self) -> f32 {
        2.0 * self.taps.iter().sum::<f32>() - self.taps[0]
    }

    pub fn scaled(mut self, factor: f32) -> Self {
        self.taps.iter_mut().for_each(|tap| *tap *= factor);
        self
    }

    pub fn normalized(self) -> Self {
        let sum = self.sum();
        self.scaled(1.0 / sum)
    }

    /// Adds the weighted sum of the rows that `at` gives for each offset.
    #[inline(always)]
    pub fn accumulate<'a>(&self, out: &mut [f32], at: impl Fn(isize) -> &'a [f32]) {
        let sign = if self.odd { -1.0 } else { 1.0 };
        out.iter_mut().zip(at(0)).for_each(|(sum, value)| *sum += self.taps[0] * value);
        for (&tap, offset) in self.taps.iter().zip(0..).skip(1) {
            for ((sum, after), before) in out.iter_mut().zip(at(offset)).zip(at(-offset)) {
                *sum += tap * (after + sign * before);
            }
        }
    }
}
