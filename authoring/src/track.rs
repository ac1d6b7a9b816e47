//! Values that change over time.

use glam::{Quat, Vec2, Vec3, Vec4};
use sprightly_regulator::Group;

use crate::Srgb;

/// A value that can lie between keys.
pub trait Blend: Copy + PartialEq {
    /// The sum of the values, each times its weight.
    fn weigh(terms: [(Self, f32); 4]) -> Self;

    /// The point a share `t` of the way to `other`.
    fn between(self, other: Self, t: f32) -> Self {
        Self::weigh([(self, 1.0 - t), (other, t), (self, 0.0), (self, 0.0)])
    }
}

macro_rules! blend_linearly {
    ($($type:ty),*) => {$(
        impl Blend for $type {
            fn weigh(terms: [(Self, f32); 4]) -> Self {
                terms.iter().map(|&(value, weight)| value * weight).sum()
            }

            // Exact where a component does not change, so that what stands still has no error.
            fn between(self, other: Self, t: f32) -> Self {
                self + (other - self) * t
            }
        }
    )*};
}
blend_linearly!(f32, Vec2, Vec3);

impl Blend for Srgb {
    fn weigh(terms: [(Self, f32); 4]) -> Self {
        Self(Vec3::weigh(terms.map(|(color, weight)| (color.0, weight))).max(Vec3::ZERO))
    }
}

impl Blend for Quat {
    fn weigh(terms: [(Self, f32); 4]) -> Self {
        let sum: Vec4 = terms.iter().map(|&(value, weight)| Vec4::from(value) * weight).sum();
        Self::from_vec4(sum.normalize_or(Vec4::W))
    }

    fn between(self, other: Self, t: f32) -> Self {
        self.slerp(other, t).normalize()
    }
}

/// A tag holds until the next key.
impl Blend for Group {
    fn weigh(terms: [(Self, f32); 4]) -> Self {
        terms[0].0
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Interpolation<T> {
    Step,
    Linear,
    /// Catmull-Rom, at rest at both ends.
    Smooth,
    /// Hermite, with each key's incoming and outgoing tangent per second.
    Cubic(Vec<[T; 2]>),
}

/// A constant, or keys with a way to get from one to the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Track<T> {
    /// Never empty, and in order of time. Two keys at one time are a cut.
    keys: Vec<(f32, T)>,
    interpolation: Interpolation<T>,
    /// Time wraps at this many seconds.
    period: Option<f32>,
}

impl<T> From<T> for Track<T> {
    fn from(value: T) -> Self {
        Self { keys: vec![(0.0, value)], interpolation: Interpolation::Step, period: None }
    }
}

impl<T: Blend> Track<T> {
    pub(crate) fn new(keys: Vec<(f32, T)>, interpolation: Interpolation<T>, period: Option<f32>) -> Self {
        Self { keys, interpolation, period: period.filter(|&period| period > 0.0) }
    }

    pub(crate) fn looped(&self, period: f32) -> Self {
        Self::new(self.keys.clone(), self.interpolation.clone(), Some(period))
    }

    /// Whether the value ever changes.
    pub fn is_animated(&self) -> bool {
        matches!(self.interpolation, Interpolation::Cubic(_)) || self.keys.iter().any(|key| key.1 != self.keys[0].1)
    }

    /// The value at a time in seconds. Past its first and last keys it holds, unless it loops.
    #[inline]
    pub fn at(&self, time: f32) -> T {
        if let [(_, constant)] = self.keys[..] { constant } else { self.between_keys(time) }
    }

    fn between_keys(&self, time: f32) -> T {
        // The last key still shows at its own time, as it does without a loop.
        let time = self.period.filter(|&period| time != period).map_or(time, |period| time.rem_euclid(period));
        let next = self.keys.partition_point(|key| key.0 <= time);
        if next == 0 || next == self.keys.len() {
            return self.keys[next.saturating_sub(1)].1;
        }
        let ((start, from), (end, to)) = (self.keys[next - 1], self.keys[next]);
        let (span, t) = (end - start, (time - start) / (end - start));
        let (arrive, leave_slope, arrive_slope) = (t * t * (3.0 - 2.0 * t), t * (1.0 - t).powi(2), t * t * (t - 1.0));
        match &self.interpolation {
            Interpolation::Cubic(tangents) => T::weigh([
                (from, 1.0 - arrive),
                (to, arrive),
                (tangents[next - 1][1], span * leave_slope),
                (tangents[next][0], span * arrive_slope),
            ]),
            _ if from == to => from,
            Interpolation::Step => from,
            Interpolation::Linear => from.between(to, t),
            Interpolation::Smooth => {
                // A neighbour beyond a cut or a pause says nothing about the slope.
                let before = next.checked_sub(2).map(|i| self.keys[i]).filter(|key| key.0 < start && key.1 != from);
                let after = self.keys.get(next + 1).copied().filter(|key| key.0 > end && key.1 != to);
                let (before, a) = before.map_or((from, 0.0), |key| (key.1, leave_slope * span / (end - key.0)));
                let (after, b) = after.map_or((to, 0.0), |key| (key.1, arrive_slope * span / (key.0 - start)));
                T::weigh([(from, 1.0 - arrive - b), (to, arrive + a), (before, -a), (after, b)])
            }
        }
    }
}
