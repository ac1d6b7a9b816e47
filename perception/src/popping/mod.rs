//! Where a sudden change will be seen: Schwarz and Stamminger, "On Predicting Visual Popping in
//! Dynamic Scenes" (2009).

mod csf;
mod pyramid;
mod regions;
mod weights;

use std::sync::LazyLock;

use csf::{Adaptation, retinal_velocity, transduce};
use glam::{Mat3, Vec3A};
use image::RgbaImage;
use pyramid::Level;
pub use regions::Region;
pub use weights::flicker_weights;

use crate::Map;
use crate::color::{XYZ_FROM_RGB, linear};

/// The exponent by which differences are pooled.
const MINKOWSKI: f32 = 2.4;
/// The pyramid ends with the last band that peaks above this many cycles a degree.
const LOWEST_FREQUENCY: f32 = 0.5;
/// Hunt-Pointer-Estévez cones from XYZ, and Hunt's opponent signals from cone contrasts, by rows.
const CONES: [f32; 9] = [0.40024, 0.70760, -0.08081, -0.22630, 1.16532, 0.04570, 0.0, 0.0, 0.91822];
const OPPONENTS: [f32; 9] = [2.0, 1.0, 1.0 / 20.0, 1.0, -12.0 / 11.0, 1.0 / 11.0, 1.0 / 9.0, 1.0 / 9.0, -2.0 / 9.0];

/// Adaptation to luminances from 2⁻⁸ to 2¹² cd/m², in quarters of a stop.
static ADAPTATIONS: LazyLock<Vec<Adaptation>> =
    LazyLock::new(|| (0..=80).map(|step| Adaptation::to((step as f32 / 4.0 - 8.0).exp2())).collect());
/// Retinal velocities from 2⁻⁴ to 2¹⁰ degrees a second, in eighths of an octave.
const VELOCITIES: usize = 113;

/// The screen and where it is seen from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Display {
    /// In cd/m².
    pub black: f32,
    /// In cd/m².
    pub white: f32,
    /// At the viewer's distance.
    pub pixels_per_degree: f32,
}

/// The paper's viewing geometry, 1600 pixels across a 20-inch screen seen from 60 cm, at 100 cd/m².
impl Default for Display {
    fn default() -> Self {
        Self { black: 0.5, white: 100.0, pixels_per_degree: 41.0 }
    }
}

/// What the predictor finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Popping {
    /// In just noticeable differences.
    pub differences: Map,
    /// The worst first.
    pub regions: Vec<Region>,
}

impl Popping {
    /// Compares a frame with what the viewer expected of it. `None` if they are empty or their sizes differ.
    ///
    /// By a pixel's index, `velocity` gives its speed on the screen in degrees a second, and `weight`
    /// a factor from 0 to 1 for what makes a change there harder to notice.
    pub fn predict(
        expected: &RgbaImage,
        actual: &RgbaImage,
        display: Display,
        velocity: impl Fn(usize) -> f32 + Sync,
        weight: impl Fn(usize) -> f32,
    ) -> Option<Self> {
        if expected.dimensions() != actual.dimensions() || actual.is_empty() {
            return None;
        }
        let (width, height) = (actual.width() as usize, actual.height() as usize);
        let speeds = Level::from_fn(width, height, |x, y| Vec3A::splat(velocity(y * width + x)));
        let [before, after] = [expected, actual].map(|image| respond(image, display, &speeds));

        let apart = |level: usize| {
            let (before, after) = (&before[level], &after[level]);
            Level::from_fn(after.width, after.height, |x, y| (after.at(x, y) - before.at(x, y)).abs().powf(MINKOWSKI))
        };
        let pooled = (0..after.len()).rev().map(apart).reduce(|coarser, mut level| {
            let coarser = coarser.expanded(&level);
            level.values.iter_mut().zip(coarser.values).for_each(|(sum, more)| *sum += more);
            level
        })?;
        let values = pooled
            .values
            .iter()
            .enumerate()
            .map(|(index, sum)| crate::fast::pow(sum.element_sum(), 1.0 / MINKOWSKI) * weight(index))
            .collect();
        let differences = Map { width, height, values };
        let differs = |index: usize| expected.as_raw()[4 * index..][..3] != actual.as_raw()[4 * index..][..3];
        Some(Self { regions: regions::grow(&differences, differs), differences })
    }
}

/// The vision model: a pyramid of responses to contrast, in three opponent channels.
fn respond(image: &RgbaImage, display: Display, speeds: &Level) -> Vec<Level> {
    let (cones_from_rgb, opponents) =
        (Mat3::from_cols_array(&CONES).transpose() * XYZ_FROM_RGB, Mat3::from_cols_array(&OPPONENTS).transpose());
    let luminance_of = (XYZ_FROM_RGB * cones_from_rgb.inverse()).row(1);
    let emitted = |x: usize, y: usize| {
        (cones_from_rgb
            * (display.black + linear(image.get_pixel(x as u32, y as u32)) * (display.white - display.black)))
            .into()
    };
    let bands: Vec<_> = (0..12)
        .map(pyramid::band)
        .enumerate()
        .take_while(|&(level, band)| level == 0 || band.0 * display.pixels_per_degree >= LOWEST_FREQUENCY)
        .collect();
    // The eye adapts to about a degree.
    let adapting = display.pixels_per_degree.log2().round().max(0.0) as usize;
    let finest = Level::from_fn(speeds.width, speeds.height, emitted);
    let gaussian: Vec<_> = std::iter::successors(Some(finest), |level| Some(level.reduced()))
        .take((bands.len() + 2).max(adapting + 1))
        .collect();

    let respond_in = |(level, (peak, amplitude)): (usize, (f32, f32))| {
        let frequency = peak * display.pixels_per_degree;
        let sensitivity = |adaptation: &Adaptation, step: usize| {
            let velocity = (step as f32 / 8.0 - 4.0).exp2();
            let [red_green, yellow_blue] = adaptation.chromatic(frequency, velocity);
            Vec3A::new(adaptation.achromatic(frequency, velocity), red_green, yellow_blue) / amplitude
        };
        let table: Vec<_> = ADAPTATIONS
            .iter()
            .flat_map(|adaptation| (0..VELOCITIES).map(move |step| sensitivity(adaptation, step)))
            .collect();
        let at_level = &gaussian[level];
        let (blurred, mean) = (
            gaussian[level + 1].expanded(at_level),
            gaussian[level + 2].expanded(&gaussian[level + 1]).expanded(at_level),
        );
        Level::from_fn(at_level.width, at_level.height, |x, y| {
            let luminance =
                gaussian[adapting].at((x << level) >> adapting, (y << level) >> adapting).dot(luminance_of.into());
            let velocity = retinal_velocity(speeds.at(x << level, y << level).x);
            let (row, column) =
                (((luminance.log2() + 8.0) * 4.0 + 0.5) as usize, ((velocity.log2() + 4.0) * 8.0 + 0.5) as usize);
            let contrast = opponents * ((at_level.at(x, y) - blurred.at(x, y)) / mean.at(x, y).max(Vec3A::splat(1e-3)));
            (contrast * table[row.min(ADAPTATIONS.len() - 1) * VELOCITIES + column.min(VELOCITIES - 1)]).map(transduce)
        })
    };
    bands.into_iter().map(respond_in).collect()
}
