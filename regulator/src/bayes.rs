//! The naive Bayes model of attention that section 6 of Horvitz and Lengyel proposes.

use crate::Object;

const BINS: usize = 4;
/// Their bins are part of the stored format, and never change.
const FEATURES: [&str; 5] = ["group", "area", "eccentricity", "speed", "relative_distance"];

/// How often an object with each value of each feature was looked at, and how often not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NaiveBayes {
    counts: [[[u64; 2]; BINS]; FEATURES.len()],
}

impl NaiveBayes {
    /// Each feature's name, with for each of its bins how often it was not looked at, and how often it was.
    pub fn counts(&self) -> impl Iterator<Item = (&'static str, &[[u64; 2]])> {
        FEATURES.into_iter().zip(self.counts.iter().map(|bins| &bins[..]))
    }

    /// The same, to load a stored model into.
    pub fn counts_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut [[u64; 2]])> {
        FEATURES.into_iter().zip(self.counts.iter_mut().map(|bins| &mut bins[..]))
    }

    fn bins(objects: &[Object]) -> impl Iterator<Item = [usize; 5]> + '_ {
        let mean_distance = objects.iter().map(|object| object.distance).sum::<f64>() / objects.len() as f64;
        let bin = |value: f64, edges: [f64; BINS - 1]| edges.iter().filter(|&&edge| value > edge).count();
        objects.iter().map(move |object| {
            [
                object.group as usize,
                bin(object.area, [0.002, 0.015, 0.1]),
                bin(object.eccentricity, [0.12, 0.25, 0.4]),
                bin(object.speed, [2e-4, 1e-3, 5e-3]),
                bin(object.distance / mean_distance, [0.6, 0.9, 1.2]),
            ]
        })
    }

    /// Learns from a frame in which the object at one index was looked at.
    pub fn observe(&mut self, objects: &[Object], attended: usize) {
        for (index, bins) in Self::bins(objects).enumerate() {
            self.counts.iter_mut().zip(bins).for_each(|(counts, bin)| counts[bin][usize::from(index == attended)] += 1);
        }
    }

    /// The probability that each object is the one looked at. They sum to 1.
    pub fn probabilities(&self, objects: &[Object]) -> Vec<f64> {
        // One imagined example, shared between the classes as the real ones are, leaves an unseen bin neutral.
        let ratios = self.counts.map(|counts| {
            let totals = [0, 1].map(|class| counts.iter().map(|bin| bin[class] as f64).sum::<f64>() + 1.0);
            counts.map(|bin| (bin[1] as f64 + 1.0) / totals[1] / (bin[0] as f64 / totals[0] + 1.0 / totals[1]))
        });
        let odds: Vec<f64> = Self::bins(objects)
            .map(|bins| ratios.iter().zip(bins).map(|(ratios, bin)| ratios[bin]).product())
            .collect();
        let total: f64 = odds.iter().sum();
        odds.iter().map(|odds| odds / total).collect()
    }
}
