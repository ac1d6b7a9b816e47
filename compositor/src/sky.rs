//! Which rows of the sky's grid are drawn. The screen is cleared to the horizon's colour, so rows of that
//! colour are left out; on a software adapter even their depth tests take a millisecond.

use std::ops::Range;

use glam::Vec2;
use sprightly_authoring::Backdrop;
use sprightly_shaders::SKY_CELLS;

use crate::view::View;

impl View {
    /// How far the ray at the top right corner leans from the one ahead.
    pub fn sky_spread(&self) -> Vec2 {
        // A parallel view has one ray, and would have a flat sky.
        if self.eye.w == 0.0 { Vec2::splat(0.4) } else { self.size / 2.0 / self.focal }
    }
}

/// Counted from the bottom.
pub(crate) fn rows(view: &View, backdrop: &Backdrop) -> Range<u32> {
    let (axes, spread, count) = (view.camera.world_from_view.matrix3, view.sky_spread(), SKY_CELLS[1]);
    let sideways = (axes.x_axis.y * spread.x).abs();
    let is_tinted = |line: u32| {
        let height = (2.0 * line as f32 / count as f32 - 1.0) * axes.y_axis.y * spread.y - axes.z_axis.y;
        height + sideways > 0.0 && backdrop.zenith != backdrop.horizon
            || height - sideways < 0.0 && backdrop.ground != backdrop.horizon
    };
    let mut tinted = (0..count).filter(|&row| is_tinted(row) || is_tinted(row + 1));
    tinted.next().map_or(0..0, |first| first..tinted.next_back().unwrap_or(first) + 1)
}

#[cfg(test)]
mod tests {
    use glam::{Affine3A, EulerRot, Quat, UVec2, Vec3};
    use sprightly_authoring::{Scene, Srgb};

    use super::*;

    #[test]
    fn the_rows_left_out_are_all_of_the_horizons_colour() {
        let pose =
            Scene::from_yaml("sky", "sky: {horizon: '#abc', zenith: '#248'}\nnodes: [shape: box]").unwrap().pose(0.0);
        let (mut camera, mut backdrop) = (pose.camera, pose.backdrop);
        let mut rows_at = |pitch: f32, roll: f32, backdrop: &Backdrop| {
            camera.world_from_view = Affine3A::from_quat(Quat::from_euler(EulerRot::XZY, pitch, roll, 0.0));
            rows(&View::new(camera, UVec2::new(160, 90), 1), backdrop)
        };
        backdrop.ground = backdrop.horizon;
        let poses = [(0.0, 0.0), (1.2, 0.0), (-1.2, 0.0), (0.0, 1.2), (-0.001, std::f32::consts::PI)];
        assert_eq!(poses.map(|(pitch, roll)| rows_at(pitch, roll, &backdrop)), [18..36, 0..36, 0..0, 0..36, 0..18]);
        backdrop.ground = Srgb(Vec3::ZERO);
        assert_eq!(rows_at(-1.2, 0.0, &backdrop), 0..36);
    }
}
