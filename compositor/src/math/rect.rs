//! Upright rectangles, in samples.

use glam::Vec2;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rect {
    pub min: Vec2,
    pub max: Vec2,
}

impl Rect {
    pub fn new(min: Vec2, max: Vec2) -> Self {
        Self { min, max }
    }

    pub fn of_size(size: Vec2) -> Self {
        Self { min: Vec2::ZERO, max: size }
    }

    pub fn size(self) -> Vec2 {
        self.max - self.min
    }

    pub fn center(self) -> Vec2 {
        self.min.midpoint(self.max)
    }

    pub fn is_empty(self) -> bool {
        !self.min.cmplt(self.max).all()
    }

    pub fn area(self) -> f32 {
        self.size().max(Vec2::ZERO).element_product()
    }

    pub fn overlaps(self, other: Self) -> bool {
        (self.min.cmplt(other.max) & other.min.cmplt(self.max)).all()
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn grown(self, margin: f32) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// The whole samples that it touches.
    pub fn rounded_out(self) -> Self {
        Self { min: self.min.floor(), max: self.max.ceil() }
    }

    /// Top left, top right, bottom left, bottom right.
    pub fn corners(self) -> [Vec2; 4] {
        [self.min, self.min.with_x(self.max.x), self.min.with_y(self.max.y), self.max]
    }

    /// What is left of it around a part of it.
    pub fn without(self, part: Self) -> impl Iterator<Item = Self> {
        let (outer, inner) = (self, if part.is_empty() { Self::new(self.max, self.max) } else { part });
        [
            Self::new(outer.min, outer.max.with_y(inner.min.y)),
            Self::new(outer.min.with_y(inner.max.y), outer.max),
            Self::new(outer.min.with_y(inner.min.y), inner.min.with_y(inner.max.y)),
            Self::new(inner.min.with_x(inner.max.x), inner.max.with_x(outer.max.x)),
        ]
        .into_iter()
        .filter(|rest| !rest.is_empty())
    }

    /// Its parts in each square of a grid that starts at the origin.
    pub fn diced(self, side: f32) -> impl Iterator<Item = Self> {
        let (first, end) = ((self.min / side).floor().as_ivec2(), (self.max / side).ceil().as_ivec2());
        let squares = (first.y..end.y).flat_map(move |y| (first.x..end.x).map(move |x| Vec2::new(x as f32, y as f32)));
        squares.map(move |at| self.intersection(Self::new(at * side, (at + 1.0) * side)))
    }

    /// Those of its [squares](Self::diced) that are wanted, joined along each row.
    pub fn runs(self, side: f32, is_wanted: impl FnMut(&Self) -> bool) -> Vec<Self> {
        let mut runs: Vec<_> = self.diced(side).filter(is_wanted).collect();
        runs.dedup_by(|next, last| {
            let follows = next.min == last.min.with_x(last.max.x);
            last.max = if follows { next.max } else { last.max };
            follows
        });
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn its_parts_add_up_to_it() {
        let whole = Rect::new(Vec2::new(10.0, 20.0), Vec2::new(100.0, 70.0));
        for part in [whole, whole.grown(-7.0), Rect::new(whole.min, whole.center()), Rect::default()] {
            assert_eq!(whole.without(part).map(Rect::area).sum::<f32>(), whole.area() - part.area());
            assert!(whole.without(part).all(|rest| !rest.overlaps(part)));
        }
        assert_eq!((whole.diced(32.0).count(), whole.diced(32.0).map(Rect::area).sum()), (12, whole.area()));
    }
}
