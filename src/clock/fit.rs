//! Fits a device's prices to timed work.
//!
//! Frames cannot tell forty prices apart. So each is the default times three factors, which are fitted as logarithms: one for
//! the device, one for its family, and a small one of its own. What the frames say nothing of then follows its family.

use sprightly_compositor::{Profile, Term, Work};

/// The standard deviations of the logarithms: of a family's factor, of a price's own, and of a frame's time.
const FAMILY_SPREAD: f64 = 2.0;
const OWN_SPREAD: f64 = 0.4;
const NOISE: f64 = 0.1;
/// Frames of one run err alike, so all together count as no more than this many.
const INDEPENDENT: f64 = 150.0;
const SWEEPS: usize = 400;

/// A part of a frame.
#[derive(Clone)]
pub struct Sample {
    pub work: Work,
    pub ms: f64,
    /// The time against which its error counts.
    pub scale_ms: f64,
}

/// The factor by which some terms' prices differ from the default.
struct Factor {
    terms: Vec<Term>,
    spread: f64,
    logarithm: f64,
}

pub fn fit(samples: &[Sample]) -> Profile {
    let factor = |spread, is_member: &dyn Fn(Term) -> bool| Factor {
        terms: Term::ALL.iter().copied().filter(|&term| is_member(term)).collect(),
        spread,
        logarithm: 0.0,
    };
    let mut factors = vec![factor(f64::INFINITY, &|_| true)];
    for &each_term in Term::ALL {
        factors.extend(
            (each_term.family() == each_term).then(|| factor(FAMILY_SPREAD, &|term| term.family() == each_term)),
        );
        factors.push(factor(OWN_SPREAD, &|term| term == each_term));
    }
    let (mut profile, each) = (Profile::default(), (INDEPENDENT / samples.len() as f64).min(1.0));
    for sweep in 0..SWEEPS {
        // The device's factor comes first and alone, as it may be a hundredfold.
        let count = if sweep < SWEEPS / 20 { 1 } else { factors.len() };
        for factor in &mut factors[..count] {
            let (mut slope, mut curvature) = (factor.logarithm / factor.spread.powi(2), factor.spread.powi(-2));
            for sample in samples {
                let share =
                    factor.terms.iter().map(|&term| profile[term] * sample.work[term]).sum::<f64>() / sample.scale_ms;
                if share > 0.0 {
                    let error = (profile.cost_ms(&sample.work) - sample.ms) / sample.scale_ms;
                    // Huber's weight, so that a stall counts little.
                    let weight = each * (NOISE / error.abs()).min(1.0) / (NOISE * NOISE);
                    (slope, curvature) = (slope + weight * error * share, curvature + weight * share * share);
                }
            }
            let step = (-slope / curvature.max(1e-12)).clamp(-0.5, 0.5);
            factor.logarithm += step;
            factor.terms.iter().for_each(|&term| profile[term] *= step.exp());
        }
    }
    profile
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(truth: &Profile, is_done: impl Fn(Term) -> bool) -> Vec<Sample> {
        let mut rng = fastrand::Rng::with_seed(2);
        let sample = |_| {
            let mut work = Work::default();
            for &term in Term::ALL.iter().filter(|&&term| is_done(term)) {
                work[term] = f64::from(rng.u8(..12) == 0 || term == Term::Frame) * rng.f64() / truth[term];
            }
            Sample { work, ms: truth.cost_ms(&work), scale_ms: truth.cost_ms(&work) }
        };
        (0..600).map(sample).collect()
    }

    #[test]
    fn the_fit_recovers_the_prices_of_a_simulated_device() {
        let (mut truth, mut rng) = (Profile::default(), fastrand::Rng::with_seed(2));
        Term::ALL.iter().for_each(|&term| truth[term] *= 0.01 * (0.75 + 0.5 * rng.f64()));
        let fitted = fit(&samples(&truth, |_| true));
        assert!(Term::ALL.iter().all(|&term| (fitted[term] / truth[term] - 1.0).abs() < 0.03), "{fitted:?}");
    }

    #[test]
    fn work_that_was_never_timed_goes_with_its_family_on_a_device_whose_families_differ_a_hundredfold() {
        let mut truth = Profile::default();
        Term::ALL.iter().for_each(|&term| truth[term] *= if term.family() == Term::Triangle { 0.002 } else { 0.2 });
        let fitted = fit(&samples(&truth, |term| term != Term::StreamedVertex));
        assert!((fitted[Term::StreamedVertex] / truth[Term::StreamedVertex] - 1.0).abs() < 0.25, "{fitted:?}");
    }
}
