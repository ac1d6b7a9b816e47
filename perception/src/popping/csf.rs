//! Contrast sensitivity, by spatial frequency in cycles a degree, retinal velocity in degrees a
//! second, and adapting luminance in cd/m².

use std::f32::consts::PI;

/// Daly's model of an eye that pursues what moves, and drifts.
pub(super) fn retinal_velocity(screen: f32) -> f32 {
    (screen - (0.82 * screen + 0.15).min(80.0)).abs()
}

/// Barten's spatial sensitivity.
fn barten(frequency: f32, luminance: f32) -> f32 {
    let f2 = frequency * frequency;
    5200.0 * (-0.0016 * f2 * (1.0 + 100.0 / luminance).powf(0.08)).exp()
        / ((2.0 + 0.64 * f2) * (63.0 / luminance.powf(0.83) + 1.0 / (1.0 - (-0.02 * f2).exp()))).sqrt()
}

/// All that depends on the luminance alone.
#[derive(Clone, Copy)]
pub(super) struct Adaptation {
    c0: f32,
    c1: f32,
    chromatic_gain: f32,
}

/// The luminance for which the chromatic sensitivities hold.
const CHROMATIC_LUMINANCE: f32 = 35.0;

impl Adaptation {
    pub fn to(luminance: f32) -> Self {
        let peak = |luminance| {
            (10..1000)
                .map(|step| step as f32 / 100.0)
                .map(|f| (barten(f, luminance), f))
                .fold((0.0, 0.0), |best, at| if at.0 > best.0 { at } else { best })
        };
        let ((height, place), (usual_height, usual_place)) = (peak(luminance), peak(100.0));
        // Le Grand's pupil.
        let retinal = |luminance: f32| luminance * (5.0 - 3.0 * (0.4 * luminance.log10()).tanh()).powi(2);
        Self {
            c0: 1.14 * height / usual_height,
            c1: 0.67 * usual_place / place,
            chromatic_gain: (retinal(luminance) / retinal(CHROMATIC_LUMINANCE)).sqrt(),
        }
    }

    /// Daly's refinement of Kelly's model.
    pub fn achromatic(&self, frequency: f32, velocity: f32) -> f32 {
        // The eye matches one speed exactly, at which the formula has a zero that vision does not.
        let (v, turn) = (1.7 * velocity.max(0.1), 2.0 * PI * self.c1 * frequency);
        (6.1 + 7.3 * (v / 3.0).log10().abs().powi(3))
            * self.c0
            * v
            * turn
            * turn
            * (-2.0 * turn * (v + 2.0) / 45.9).exp()
    }

    /// For Hunt's red-green and yellow-blue signals.
    pub fn chromatic(&self, frequency: f32, velocity: f32) -> [f32; 2] {
        [RED_GREEN, YELLOW_VIOLET].map(|channel| {
            self.chromatic_gain * channel.per_hunt_unit * channel.sensitivity(frequency, frequency * velocity)
        })
    }
}

/// A chromatic mechanism of castleCSF (Ashraf, Mantiuk, Chapiro and Wuerger, 2024). It stands in for
/// Kelly's model of 1983, whose constants the paper does not print.
struct Mechanism {
    /// The peak sensitivity is a (1 + b / luminance)^-c.
    peak: [f32; 3],
    peak_frequency: f32,
    bandwidth: f32,
    /// The critical area at low frequency, and the frequency at which it has halved.
    area: [f32; 2],
    /// The response to a temporal frequency w is exp(-w^a / b).
    temporal: [f32; 2],
    /// Its cone contrast in one unit of Hunt's signal, near white.
    per_hunt_unit: f32,
}

const RED_GREEN: Mechanism = Mechanism {
    peak: [603.119, 39.1484, 0.469_632],
    peak_frequency: 0.025_266_4,
    bandwidth: 2.29106,
    area: [2576.1, 0.072_858_6],
    temporal: [1.15244, 16.505],
    per_hunt_unit: 0.7,
};
const YELLOW_VIOLET: Mechanism = Mechanism {
    peak: [153.288, 67.8963, 0.404_577],
    peak_frequency: 0.004_930_65,
    bandwidth: 2.65931,
    area: [2.81739e7, 0.000_630_395],
    temporal: [1.03276, 8.23433],
    per_hunt_unit: 4.5,
};

impl Mechanism {
    /// In the fovea, for a patch 3° across.
    fn sensitivity(&self, frequency: f32, hertz: f32) -> f32 {
        const AREA: f32 = PI * 1.5 * 1.5;
        let peak = self.peak[0] * (1.0 + self.peak[1] / CHROMATIC_LUMINANCE).powf(-self.peak[2]);
        let falloff = 10_f32.powf(-(frequency / self.peak_frequency).log10().max(0.0).powi(2) / self.bandwidth.exp2());
        let critical = self.area[0] / (1.0 + (frequency / self.area[1]).powi(2));
        peak * falloff
            * (critical / (1.0 + critical / AREA)).sqrt()
            * frequency
            * (-hertz.powf(self.temporal[0]) / self.temporal[1]).exp()
    }
}

/// Contrast masking: linear below the threshold, and a power of 0.7 above it.
#[inline(always)]
pub(super) fn transduce(contrast: f32) -> f32 {
    contrast / crate::fast::pow(1.0 + contrast.abs().powi(3), 0.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_near(actual: f32, expected: f32) {
        assert!((actual / expected - 1.0).abs() < 5e-3, "{actual} is not {expected}");
    }

    #[test]
    fn the_functions_match_values_worked_from_the_formulas() {
        let (day, dusk) = (Adaptation::to(100.0), Adaptation::to(1.0));
        assert_near(barten(4.0, 100.0), 645.0);
        assert_near(day.achromatic(4.0, 0.15), 237.3);
        assert_near(day.achromatic(1.0, 3.0), 173.4);
        assert_near(dusk.achromatic(2.0, 0.15), 111.3);
        assert_near(dusk.chromatic_gain, 0.2522);
        assert_near(RED_GREEN.sensitivity(1.0, 2.0), 240.5);
        assert_near(YELLOW_VIOLET.sensitivity(1.0, 2.0), 23.12);
        assert_near(retinal_velocity(10.0), 1.65);
        assert_near(retinal_velocity(200.0), 120.0);
        assert_near(transduce(-10.0), -5.011);
    }
}
