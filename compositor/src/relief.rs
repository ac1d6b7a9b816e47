//! Reprojection: a warp that follows each texel's depth, and so the parallax within a sprite.
//!
//! Each pixel reads the depth where the flat warp lands, and then the colour where a point of that depth
//! came from. One such step is good for a few samples; past that it would eat thin parts, and fades out.

use glam::{DMat3, DMat4, Vec2, Vec3, Vec4Swizzles};

use sprightly_regulator::Reprojection;

use crate::fiducials::Comparison;
use crate::sighting::Sighting;
use crate::sprites::Sprite;

/// The residual of the flat warp up to which relief is followed in full. At twice that it is not followed.
const REACH_SAMPLES: f32 = 2.5;
/// The share of the flat warp's error that is left, mostly at silhouettes. Fitted to FLIP.
const ERROR_LEFT: f32 = 0.3;

impl Sighting {
    /// One depth says nothing of glass, and the object's motion nothing of a skin's.
    pub fn has_relief(&self, sprite: &Sprite) -> bool {
        let shape = &sprite.shape;
        !(shape.transparent || shape.hull.flat || shape.is_chunk || self.posed.is_some())
    }
}

impl Comparison {
    /// The same with the image's relief followed. `None` if that would change nothing.
    pub fn with_relief(mut self) -> Option<Self> {
        self.relief = (2.0 - self.worst / REACH_SAMPLES).min(1.0);
        self.discount(1.0 - self.relief * (1.0 - ERROR_LEFT));
        (self.relief > 0.0 && self.typical > 0.0).then_some(self)
    }

    /// What reprojection offers a sprite that changes by this much in a frame, apart from its cost.
    pub fn reprojection(&self) -> Reprojection {
        let mut reprojection = Reprojection::default();
        reprojection.error_left = ERROR_LEFT.into();
        reprojection.life = (REACH_SAMPLES / self.worst).into();
        reprojection
    }
}

/// Where a point that is seen now was then, as a straight line in the depth that it had.
pub(crate) struct Relief {
    depths: [f32; 2],
    then_from_now: [DMat3; 2],
}

impl Relief {
    /// `now_from_then` is between the two screens, depth included.
    pub fn new(then: &Sighting, now_from_then: &DMat4) -> Self {
        let depths = then.points.iter().map(|&point| then.screen_from_anchor.project_point3(point).z);
        let depths = depths.fold([f32::MAX, f32::MIN], |[least, most], depth| [least.min(depth), most.max(depth)]);
        Self::between(depths, now_from_then)
    }

    fn between(depths: [f32; 2], now_from_then: &DMat4) -> Self {
        let DMat4 { x_axis, y_axis, z_axis, w_axis } = *now_from_then;
        let at_depth = |depth| DMat3::from_cols(x_axis.xyw(), y_axis.xyw(), (z_axis * f64::from(depth) + w_axis).xyw());
        Self { depths, then_from_now: depths.map(|depth| at_depth(depth).inverse()) }
    }

    /// For a homogeneous place on the screen: the line's value at depth 0, and its slope.
    pub fn line(&self, now: Vec3) -> Option<[Vec2; 2]> {
        let [far, near] = self.then_from_now.map(|back| back * now.as_dvec3()).map(|then| then.truncate() / then.z);
        let slope = (near - far) / f64::from(self.depths[1] - self.depths[0]);
        let line = [far - slope * f64::from(self.depths[0]), slope].map(|part| part.as_vec2());
        line.iter().all(|part| part.is_finite()).then_some(line)
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn the_line_leads_back_to_where_a_point_of_each_depth_was() {
        let mut now_from_then = DMat4::from_translation(DVec3::new(5.0, -2.0, 0.0));
        (now_from_then.z_axis.x, now_from_then.z_axis.w) = (300.0, 0.2);
        let relief = Relief::between([0.01, 0.02], &now_from_then);
        for depth in [0.01, 0.014, 0.02] {
            let then = DVec3::new(200.0, 100.0, depth);
            let [start, slope] = relief.line(now_from_then.project_point3(then).as_vec3().with_z(1.0)).unwrap();
            assert!((start + slope * depth as f32).distance(then.truncate().as_vec2()) < 0.01, "{depth}");
        }
    }
}
