//! Counting work, and pricing it.

use std::ops::{AddAssign, Index, IndexMut, Mul};

/// A kind of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// A frame that reaches the GPU.
    Frame,
    /// A sprite in view, measured and planned for.
    Sprite,
    /// A draw call.
    Call,
    /// A triangle, line or point sent to the GPU.
    Triangle,
    /// A shaded pixel, apart from its textures and lights.
    ShadedPixel,
    /// A bilinear texture read in a shaded pixel.
    TextureTap,
    /// A light, with its highlight, in a shaded pixel.
    LitPixel,
    /// A pixel of a warped sprite.
    CompositedPixel,
    /// A pixel that is cleared, or filled with sky.
    FilledPixel,
    /// A ray from the eye or towards a light, among a thousand triangles, with the shading where it ends.
    Ray,
    /// A plain pixel that is shaded in vain, as pixels are shaded in blocks that overhang a triangle's edge.
    EdgePixel,
    /// The same as a [`Ray`](Self::Ray) after a reflection or a refraction, which takes it away from its neighbours.
    BouncedRay,
}

const TERMS: usize = Term::ALL.len();

impl Term {
    /// Every term.
    pub const ALL: &[Self] = &[
        Self::Frame,
        Self::Sprite,
        Self::Call,
        Self::Triangle,
        Self::ShadedPixel,
        Self::TextureTap,
        Self::LitPixel,
        Self::CompositedPixel,
        Self::FilledPixel,
        Self::Ray,
        Self::EdgePixel,
        Self::BouncedRay,
    ];

    /// The name in device profiles.
    pub fn name(self) -> &'static str {
        let names = [
            "frame",
            "sprite",
            "call",
            "triangle",
            "shaded_pixel",
            "texture_tap",
            "lit_pixel",
            "composited_pixel",
            "filled_pixel",
            "ray",
            "edge_pixel",
            "bounced_ray",
        ];
        names[self as usize]
    }
}

/// An amount of each [`Term`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Work([f64; TERMS]);

/// What one of each [`Term`] costs on a device, in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile([f64; TERMS]);

/// Mesa's software adapter on two cores.
impl Default for Profile {
    fn default() -> Self {
        Self([0.4, 5e-3, 0.008, 100e-6, 5e-6, 6e-6, 5e-6, 7.5e-6, 1.5e-6, 1.6e-3, 6e-6, 1.6e-3])
    }
}

impl Term {
    /// What is left of it on a screen whose sides are scaled.
    fn share_at(self, scale: f32) -> f64 {
        match self {
            Self::Frame | Self::Sprite | Self::Call | Self::Triangle => 1.0,
            Self::EdgePixel => scale.into(),
            _ => (scale * scale).into(),
        }
    }
}

impl Work {
    /// The same on a screen whose sides are scaled.
    pub(crate) fn scaled(self, scale: f32) -> Self {
        Self(std::array::from_fn(|term| self.0[term] * Term::ALL[term].share_at(scale)))
    }
}

impl Profile {
    /// The prices of work that was counted at full size, on a screen whose sides are scaled.
    pub(crate) fn scaled(self, scale: f32) -> Self {
        Self(Work(self.0).scaled(scale).0)
    }

    /// The cost of some work.
    pub fn cost_ms(&self, work: &Work) -> f64 {
        self.0.iter().zip(&work.0).map(|(price, amount)| price * amount).sum()
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, amount)| *sum += amount);
    }
}

impl Mul<f64> for Work {
    type Output = Self;

    fn mul(self, times: f64) -> Self {
        Self(self.0.map(|amount| amount * times))
    }
}

macro_rules! index_by_term {
    ($($type:ty),*) => {$(
        impl Index<Term> for $type {
            type Output = f64;

            fn index(&self, term: Term) -> &f64 {
                &self.0[term as usize]
            }
        }

        impl IndexMut<Term> for $type {
            fn index_mut(&mut self, term: Term) -> &mut f64 {
                &mut self.0[term as usize]
            }
        }
    )*};
}
index_by_term!(Work, Profile);
