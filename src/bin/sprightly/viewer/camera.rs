//! The user's own camera.

use glam::{EulerRot, Quat, Vec2, Vec3};
use sprightly_authoring::Camera;

const RADIANS_PER_POINT: f32 = 0.005;

#[derive(Clone, Copy, PartialEq)]
pub enum Steering {
    Scripted,
    Orbit,
    Fly,
}

impl Steering {
    pub const ALL: [Self; 3] = [Self::Scripted, Self::Orbit, Self::Fly];

    pub fn name(self) -> &'static str {
        ["scripted", "orbit", "fly"][self as usize]
    }
}

#[derive(Clone, Copy)]
pub struct FreeCamera {
    pub camera: Camera,
    /// To the point that is orbited. It sets the speed of flight too, so that any scale of scene works.
    reach: f32,
}

impl FreeCamera {
    pub fn new(camera: Camera, reach: f32) -> Self {
        Self { camera, reach: reach.max(2.0 * camera.near.abs()) }
    }

    /// `drag` is in points, `zoom` is a factor, and `walk` is in reaches along the view's own axes.
    pub fn steer(&mut self, steering: Steering, drag: Vec2, zoom: f32, walk: Vec3) {
        let back = Vec3::from(self.camera.world_from_view.z_axis);
        let position = self.camera.position() + self.camera.world_from_view.transform_vector3(walk) * self.reach;
        let pivot = position - back * self.reach;
        let pitch = (-back.y.clamp(-1.0, 1.0).asin() - drag.y * RADIANS_PER_POINT).clamp(-1.55, 1.55);
        let back =
            Quat::from_euler(EulerRot::YXZ, back.x.atan2(back.z) - drag.x * RADIANS_PER_POINT, pitch, 0.0) * Vec3::Z;
        self.reach = (self.reach * zoom).clamp(1e-9, 1e9);
        let position = if steering == Steering::Orbit { pivot + back * self.reach } else { position };
        self.camera.aim(position, position - back * self.reach, Vec3::Y);
    }
}
