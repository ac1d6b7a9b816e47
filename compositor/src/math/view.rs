//! From the world to pixels.

use glam::{Affine3A, DMat4, Mat4, UVec2, Vec2, Vec3, Vec4};
use sprightly_authoring::{Camera, Projection};

/// A place in the finished picture, in pixels from its top left corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScreenPoint(pub Vec2);

/// A camera and a frame size.
///
/// "Screen" space is homogeneous: x and y are samples from the top left once divided by w, and z is
/// a depth that falls from 1 at the near plane to 0, which spends a float's precision evenly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct View {
    pub screen_from_world: Mat4,
    screen_from_view: Mat4,
    pub camera: Camera,
    /// In samples.
    pub size: Vec2,
    /// The side of a sample in pixels: 1, or a half with antialiasing.
    pub px_per_sample: f32,
    /// A point, or with w = 0 the direction towards a parallel view.
    pub eye: Vec4,
    /// Samples per world unit, at w = 1.
    pub focal: f32,
}

impl View {
    pub fn new(camera: Camera, size_px: UVec2, samples_per_px: u32) -> Self {
        let size = (size_px * samples_per_px).as_vec2();
        let (half, near) = (size / 2.0, camera.near);
        let (focal, z, w, eye) = match camera.projection {
            Projection::Perspective { fov_degrees } => {
                let focal = half.y / (fov_degrees.to_radians() / 2.0).tan();
                (focal, Vec4::W * near, Vec4::NEG_Z, camera.position().extend(1.0))
            }
            Projection::Orthographic { half_height, far } => {
                let towards = Vec3::from(camera.world_from_view.z_axis).extend(0.0);
                (half.y / half_height, Vec4::new(0.0, 0.0, 1.0, far) / (far - near), Vec4::W, towards)
            }
        };
        let screen_from_view =
            Mat4::from_cols(Vec4::X * focal + w * half.x, Vec4::NEG_Y * focal + w * half.y, z, w).transpose();
        let screen_from_world = screen_from_view * Mat4::from(camera.world_from_view.inverse());
        Self {
            screen_from_world,
            screen_from_view,
            camera,
            size,
            px_per_sample: 1.0 / samples_per_px as f32,
            eye,
            focal,
        }
    }

    /// From another view's screen to this one's, depth included. It stays precise far from the world's origin.
    pub fn screen_from(&self, other: &Self) -> DMat4 {
        let [ours, others] = [self, other].map(|view| Mat4::from(view.camera.world_from_view).as_dmat4());
        self.screen_from_view.as_dmat4() * (ours.inverse() * others) * other.screen_from_view.as_dmat4().inverse()
    }

    /// `screen_from_world` with the precision that its inverse needs.
    pub fn precisely(&self) -> DMat4 {
        self.screen_from_view.as_dmat4() * Mat4::from(self.camera.world_from_view).as_dmat4().inverse()
    }

    /// The point of the world at a place and a depth, and the samples to a unit there.
    pub fn unproject(&self, place: Vec2, depth: f32) -> (Vec3, f32) {
        let near = self.camera.near;
        let (distance, w) = match self.camera.projection {
            Projection::Perspective { .. } => [near / depth.max(1e-12); 2].into(),
            Projection::Orthographic { far, .. } => (far - depth * (far - near), 1.0),
        };
        let across = (place - self.size / 2.0) * w / self.focal;
        (self.camera.world_from_view.transform_point3(Vec3::new(across.x, -across.y, -distance)), self.focal / w)
    }

    /// The row that gives a point's distance along the line of sight.
    pub fn distance_from(&self, world_from_local: &Affine3A) -> Vec4 {
        let ahead = -self.camera.world_from_view.z_axis;
        let along = world_from_local.matrix3.transpose() * ahead;
        along.extend(ahead.dot(world_from_local.translation - self.camera.world_from_view.translation))
    }

    /// The same for one point of the world.
    pub fn distance_to(&self, point: Vec3) -> f32 {
        let Affine3A { matrix3, translation } = self.camera.world_from_view;
        matrix3.z_axis.dot(translation - point.to_vec3a())
    }

    /// The depth of all that lies at this distance along the line of sight.
    pub fn depth_at(&self, distance: f32) -> f32 {
        let near = self.camera.near;
        match self.camera.projection {
            Projection::Perspective { .. } => near / distance.max(near),
            Projection::Orthographic { far, .. } => ((far - distance) / (far - near)).clamp(0.0, 1.0),
        }
    }

    /// The unit direction from a point in the world towards the viewer.
    pub fn towards_eye(&self, point: Vec3) -> Vec3 {
        (self.eye.truncate() - point * self.eye.w).normalize_or(Vec3::Z)
    }

    /// The samples that are drawn on a screen that is scaled.
    pub fn viewport(&self, scale: f32) -> UVec2 {
        (self.size * scale).as_uvec2().max(UVec2::ONE)
    }

    pub fn to_picture(self, samples: Vec2) -> ScreenPoint {
        ScreenPoint(samples * self.px_per_sample)
    }
}

/// The clip transform of a viewport that shows `size` samples from `origin`.
pub(crate) fn clip_from_screen(origin: Vec2, size: Vec2) -> Mat4 {
    let scale = Vec2::new(2.0, -2.0) / size;
    let offset = Vec2::new(-1.0, 1.0) - origin * scale;
    Mat4::from_translation(offset.extend(0.0)) * Mat4::from_scale(scale.extend(1.0))
}

/// A point's place on the screen, if it lies in front of the viewer.
pub(crate) fn project(screen_from_local: &Mat4, point: Vec3) -> Option<Vec2> {
    let at = *screen_from_local * point.extend(1.0);
    // Points clipped to the near plane lie on either side of it, by rounding.
    (at.w > 0.0 && at.w >= 0.5 * at.z).then(|| Vec2::new(at.x, at.y) / at.w)
}
