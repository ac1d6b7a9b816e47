//! How some triangles differ from as many halves of equal squares, which is what their count and their area alone suggest.

use glam::Vec3;

/// A triangle that is more slender is narrower than a sample for most of its length, where it shades nothing.
const MOST_SLENDER: f32 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Proportions {
    /// The length of their edges, against that of the halves. Mouldings and wires have several times that.
    pub slenderness: f32,
    /// The square of their mean size, over their mean area. Under 1, more of them fall between the samples.
    pub evenness: f32,
}

impl Proportions {
    pub const PLAIN: Self = Self { slenderness: 1.0, evenness: 1.0 };

    pub fn of(triangles: impl Iterator<Item = [Vec3; 3]>) -> Self {
        let (mut count, mut edges, mut sizes, mut squares) = (0.0, 0.0, 0.0, 0.0);
        for [a, b, c] in triangles {
            let square = f64::from((b - a).cross(c - a).length());
            edges += f64::from(a.distance(b) + b.distance(c) + c.distance(a));
            (count, sizes, squares) = (count + 1.0, sizes + square.sqrt(), squares + square);
        }
        let if_equal = (squares * count).sqrt();
        let slenderness = (edges / if_equal / (2.0 + std::f64::consts::SQRT_2)) as f32;
        // With no area there is no ratio, and nothing to shade.
        if !slenderness.is_normal() {
            return Self::PLAIN;
        }
        Self { slenderness: slenderness.min(MOST_SLENDER), evenness: (sizes / if_equal).powi(2) as f32 }
    }

    /// Of several meshes, each with its share of the triangles.
    pub fn mean(parts: impl Iterator<Item = (Self, f32)>) -> Self {
        parts.fold(Self { slenderness: 0.0, evenness: 0.0 }, |sum, (part, share)| Self {
            slenderness: sum.slenderness + part.slenderness * share,
            evenness: sum.evenness + part.evenness * share,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_halves(sides: &[[f32; 2]]) -> Proportions {
        Proportions::of(sides.iter().map(|&[x, y]| [Vec3::ZERO, Vec3::X * x, Vec3::Y * y]))
    }

    #[test]
    fn a_long_strip_has_more_edge_than_a_square_of_its_area() {
        let [square, strip, point, line] =
            [[2.0, 2.0], [8.0, 0.5], [0.0, 0.0], [3.0, 0.0]].map(|sides| of_halves(&[sides]).slenderness);
        assert!((square - 1.0).abs() < 1e-5 && (strip - 2.42).abs() < 0.01 && [point, line] == [1.0; 2]);
    }

    #[test]
    fn specks_beside_a_large_triangle_hardly_count() {
        assert!((of_halves(&[[3.0, 3.0]; 4]).evenness - 1.0).abs() < 1e-5);
        assert!((of_halves(&[[3.0, 3.0], [1e-3; 2], [1e-3; 2], [1e-3; 2]]).evenness - 0.25).abs() < 1e-3);
    }
}
