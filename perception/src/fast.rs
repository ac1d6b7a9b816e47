//! Powers without branches or library calls, so that loops over pixels vectorise.

/// To a few parts in a million, for a positive, normal `x`.
#[inline(always)]
fn log2(x: f32) -> f32 {
    // Splits off an exponent that leaves a mantissa between √½ and √2.
    let exponent = (x.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    // The series of artanh.
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let t2 = t * t;
    exponent as f32 + t * (2.0 * std::f32::consts::LOG2_E) * (1.0 + t2 * (1.0 / 3.0 + t2 * (0.2 + t2 / 7.0)))
}

/// For `x` from -126 to 126.
#[inline(always)]
fn exp2(x: f32) -> f32 {
    // Adding 1.5 × 2²³ rounds to a whole number, and leaves that number in the low bits.
    const ROUND: f32 = 12_582_912.0;
    let shifted = x + ROUND;
    let r = (x - (shifted - ROUND)) * std::f32::consts::LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0 + r / 720.0)))));
    f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// For an exponent from 0 to 1. Zero and less give 0.
#[inline(always)]
pub(crate) fn pow(base: f32, exponent: f32) -> f32 {
    let power = exp2(exponent * log2(base.max(1e-30)));
    if base > 0.0 { power } else { 0.0 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn pow_agrees_with_the_library() {
        for base in (-60..20).map(|step| 1.37_f32.powi(step)) {
            for exponent in [0.0, 1.0 / 3.0, 0.7, 1.0] {
                assert!((super::pow(base, exponent) / base.powf(exponent) - 1.0).abs() < 1e-5, "{base}^{exponent}");
            }
        }
        assert_eq!(super::pow(0.0, 0.7), 0.0);
    }
}
