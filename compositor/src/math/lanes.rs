//! Points in fours, one to each lane of a vector. Most of a frame's measuring is sums over a sprite's points.

use std::ops::{Deref, Sub};

use glam::{Mat4, Vec2, Vec3, Vec4};

/// Points in space, as a list and in fours.
pub(crate) struct Cloud {
    list: Vec<Vec3>,
    /// The last is filled up with copies.
    pub fours: Vec<FourPoints>,
    pub middle: Vec3,
}

impl Cloud {
    pub fn new(list: Vec<Vec3>) -> Self {
        let four = |few: &[Vec3]| {
            let lanes = |axis| Vec4::from_array(std::array::from_fn(|lane| few[lane.min(few.len() - 1)][axis]));
            let is_own = Vec4::from_array(std::array::from_fn(|lane| f32::from(lane < few.len())));
            FourPoints { x: lanes(0), y: lanes(1), z: lanes(2), is_own }
        };
        let middle = list.iter().sum::<Vec3>() / list.len() as f32;
        Self { fours: list.chunks(4).map(four).collect(), middle, list }
    }
}

impl Deref for Cloud {
    type Target = [Vec3];

    fn deref(&self) -> &[Vec3] {
        &self.list
    }
}

pub(crate) struct FourPoints {
    x: Vec4,
    y: Vec4,
    z: Vec4,
    /// 1, or 0 for a copy.
    pub is_own: Vec4,
}

impl FourPoints {
    /// Each one's height over a plane.
    pub fn heights(&self, plane: Vec4) -> Vec4 {
        self.x * plane.x + self.y * plane.y + self.z * plane.z + plane.w
    }
}

/// A `screen_from_local` by its rows.
pub(crate) struct Projector([Vec4; 4]);

impl Projector {
    pub fn new(screen_from_local: &Mat4) -> Self {
        let rows = screen_from_local.transpose();
        Self([rows.x_axis, rows.y_axis, rows.z_axis, rows.w_axis])
    }

    /// For points that are known to lie in front of the viewer.
    pub fn place(&self, points: &FourPoints) -> FourPlaces {
        let w = points.heights(self.0[3]);
        FourPlaces { x: points.heights(self.0[0]) / w, y: points.heights(self.0[1]) / w }
    }

    /// As [`project`](crate::math::view::project), for all four or none.
    pub fn project(&self, points: &FourPoints) -> Option<FourPlaces> {
        let (z, w) = (points.heights(self.0[2]), points.heights(self.0[3]));
        (w.cmpgt(Vec4::ZERO) & w.cmpge(0.5 * z)).all().then(|| self.place(points))
    }

    /// The planes that bound what is seen between two corners of the screen, the near one last.
    pub fn frustum(&self, least: Vec2, most: Vec2) -> [Vec4; 5] {
        let [x, y, z, w] = self.0;
        [x - w * least.x, w * most.x - x, y - w * least.y, w * most.y - y, w - z]
    }
}

/// On the screen.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FourPlaces {
    pub x: Vec4,
    pub y: Vec4,
}

impl FourPlaces {
    pub fn splat(place: Vec2) -> Self {
        Self { x: Vec4::splat(place.x), y: Vec4::splat(place.y) }
    }

    pub fn lane(&self, lane: usize) -> Vec2 {
        Vec2::new(self.x[lane], self.y[lane])
    }

    pub fn add_weighted(&mut self, other: Self, weights: Vec4) {
        self.x += other.x * weights;
        self.y += other.y * weights;
    }

    pub fn sum(&self) -> Vec2 {
        Vec2::new(self.x.element_sum(), self.y.element_sum())
    }
}

impl Sub for FourPlaces {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::view::project;

    #[test]
    fn fours_land_where_single_points_do_and_count_each_point_once() {
        let screen_from_local = Mat4::from_cols(Vec4::X * 9.0, Vec4::Y * 7.0, Vec4::W, Vec4::new(3.0, 4.0, 1.0, 0.0));
        let cloud = Cloud::new((1..=6).map(|step| Vec3::new(step as f32, 2.0, 1.0 + step as f32)).collect());
        let projector = Projector::new(&screen_from_local);
        for (index, &point) in cloud.iter().enumerate() {
            let place = projector.project(&cloud.fours[index / 4]).unwrap().lane(index % 4);
            assert!(place.distance(project(&screen_from_local, point).unwrap()) < 1e-5);
        }
        assert_eq!(cloud.fours.iter().map(|four| four.is_own.element_sum()).sum::<f32>(), 6.0);
        assert!(projector.project(&Cloud::new(vec![Vec3::ONE, Vec3::NEG_ONE]).fours[0]).is_none());
    }
}
