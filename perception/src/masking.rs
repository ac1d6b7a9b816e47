//! How much error a texture hides: Qu, Yuan, Nguyen, Meyer and Chen, "Perceptually Guided Rendering
//! of Textured Point-based Models" (2006), section 5.

use image::RgbaImage;

use crate::Map;

const SCALES: usize = 3;
/// The neighbourhood is this many coefficients each way.
const REACH: usize = 2;
/// JPEG 2000's exponent. It is so small that a lone edge's few large coefficients count for little.
const BETA: f32 = 0.2;
/// A neighbourhood of coefficients this large, in 8-bit steps, masks fully.
const FULL: f32 = 32.0;

impl Map {
    /// The masking potential of each pixel, from 0 on a flat area to 1.
    ///
    /// It is the denominator of equation 1, `1 + a mean(|x|^β)`, averaged over the bands and scales
    /// of a wavelet transform. Scaling it to 0 to 1 takes out the 1 and the `a`.
    pub fn masking(image: &RgbaImage) -> Self {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let luma = image
            .pixels()
            .map(|pixel| 0.299 * f32::from(pixel[0]) + 0.587 * f32::from(pixel[1]) + 0.114 * f32::from(pixel[2]));
        let (mut base, mut sum) = (Self { width, height, values: luma.collect() }, vec![0.0; width * height]);
        for scale in (1..=SCALES).take_while(|_| width > 0 && height > 0) {
            let [[low, across], [down, diagonal]] = base.split().map(|half| half.split());
            let terms = [across, down, diagonal].map(|band| band.neighbourhood_term());
            for (index, sum) in sum.iter_mut().enumerate() {
                let at = ((index / width) >> scale) * low.width + ((index % width) >> scale);
                *sum += terms.iter().map(|term| term.values[at]).sum::<f32>() / (3 * SCALES) as f32;
            }
            base = low;
        }
        Self { width, height, values: sum.into_iter().map(|term| (term / FULL.powf(BETA)).min(1.0)).collect() }
    }

    /// The low and high halves of each row, by JPEG 2000's 9/7 wavelet. Each is transposed, so that
    /// a second split works on the columns.
    fn split(&self) -> [Self; 2] {
        const LIFTS: [f32; 4] = [-1.586_134_3, -0.052_980_12, 0.882_911_1, 0.443_506_86];
        const GAIN: f32 = 1.230_174_1;
        let half = self.width.div_ceil(2);
        let mut halves =
            [(); 2].map(|()| Self { width: self.height, height: half, values: vec![0.0; half * self.height] });
        for (y, row) in self.values.chunks(self.width).enumerate() {
            let mut line: Vec<f32> = (0..2 * half).map(|x| row[x.min(self.width - 1)]).collect();
            for (step, lift) in LIFTS.into_iter().enumerate() {
                for x in (1 - step % 2..line.len()).step_by(2) {
                    // The row is mirrored at its ends.
                    line[x] += lift * (line[x.abs_diff(1)] + line[if x + 1 < line.len() { x + 1 } else { x - 1 }]);
                }
            }
            for (x, pair) in line.chunks(2).enumerate() {
                (halves[0].values[x * self.height + y], halves[1].values[x * self.height + y]) =
                    (pair[0] / GAIN, pair[1] * GAIN);
            }
        }
        halves
    }

    fn neighbourhood_term(mut self) -> Self {
        // The codec sees quantised coefficients. Without its dead zone, rounding would mask half as much as gravel.
        self.values.iter_mut().for_each(|x| *x = if x.abs() < 1.5 { 0.0 } else { x.abs().powf(BETA) });
        let around = |at: usize, size: usize| at.saturating_sub(REACH)..(at + REACH + 1).min(size);
        let mean = |index: usize| {
            let (columns, rows) = (around(index % self.width, self.width), around(index / self.width, self.height));
            rows.clone().map(|y| self.values[y * self.width..][columns.clone()].iter().sum::<f32>()).sum::<f32>()
                / (rows.len() * columns.len()) as f32
        };
        Self { values: (0..self.values.len()).map(mean).collect(), ..self }
    }
}
