//! From the probability of attention to the share of a loss that is felt (equations 1 to 5).

/// How attention discounts a loss.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AttentionModel {
    /// Equation 1: every loss counts in full.
    Additive,
    /// Equations 4 and 5: a sprite is attended or it is not.
    Binary,
    /// Equation 3: attention is a degree `x`, and a loss is attenuated to
    /// `alpha + (1 - alpha) x^exponent`.
    Continuous {
        /// Positive. Above 1 a glance notices little; below 1 it notices a lot.
        exponent: f64,
    },
}

impl AttentionModel {
    /// The expected share of a loss that is felt, at a probability of attention.
    pub fn factor(self, probability: f64, alpha: f64) -> f64 {
        let noticed = match self {
            Self::Additive => 1.0,
            Self::Binary => probability,
            // The mean of x^exponent under the density of `expected_cost`, in closed form.
            Self::Continuous { exponent } => probability / (probability + exponent * (1.0 - probability)),
        };
        alpha + (1.0 - alpha) * noticed
    }
}

/// Equation 2: the expectation of any cost that depends on the degree of attention `x`.
///
/// The paper leaves the density of `x` open. This takes `a x^(a-1)` on 0 to 1, with `a` set so that
/// the mean is `probability`.
pub fn expected_cost(probability: f64, cost: impl Fn(f64) -> f64) -> f64 {
    const QUANTILES: u32 = 1024;
    let power = (1.0 - probability) / probability;
    let quantile = |i| ((f64::from(i) + 0.5) / f64::from(QUANTILES)).powf(power);
    (0..QUANTILES).map(|i| cost(quantile(i))).sum::<f64>() / f64::from(QUANTILES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_binary_model_is_equation_4_and_with_no_alpha_equation_5() {
        assert!((AttentionModel::Binary.factor(0.6, 0.1) - (0.6 + 0.4 * 0.1)).abs() < 1e-12);
        assert_eq!(AttentionModel::Binary.factor(0.6, 0.0), 0.6);
        assert_eq!(AttentionModel::Additive.factor(0.6, 0.0), 1.0);
    }

    #[test]
    fn equation_3_in_closed_form_matches_the_integral_of_equation_2() {
        for exponent in [0.5, 1.0, 3.0] {
            for probability in [0.0, 0.05, 0.4, 0.9, 1.0] {
                let integral = expected_cost(probability, |x| 0.2 + 0.8 * x.powf(exponent));
                let closed = AttentionModel::Continuous { exponent }.factor(probability, 0.2);
                assert!((integral - closed).abs() < 1e-3, "{exponent} {probability}");
            }
        }
    }
}
