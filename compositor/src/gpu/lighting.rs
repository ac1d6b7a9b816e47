//! A scene's lighting as shader text, with all that never changes as constants.
//!
//! A software adapter reads a uniform anew for each block of pixels, which with eight lights takes a quarter of a frame.

use glam::Vec4;
use sprightly_authoring::{Light, Scene};

use super::uniforms::{Frame, GpuLight};
use crate::cache::projection::Setting;
use crate::math::view::View;

pub(super) struct SteadyLighting {
    first: Setting,
    is_steady: Vec<bool>,
    /// The ambient light and the fog.
    is_air_steady: bool,
}

fn literal(value: Vec4) -> String {
    // WGSL has no way to write an infinity.
    let [x, y, z, w] = value.to_array().map(|part| if part.is_nan() { 0.0 } else { part.clamp(-1e38, 1e38) });
    format!("vec4f({x:e}, {y:e}, {z:e}, {w:e})")
}

fn function_of(light: &Light) -> &'static str {
    match (light.position, light.cone) {
        (None, _) => "from_distant",
        (_, None) => "from_point",
        _ => "from_spot",
    }
}

impl SteadyLighting {
    pub fn new(scene: &Scene) -> Self {
        let (pose, (is_steady, is_air_steady)) = (scene.pose(0.0), scene.steady_lighting());
        Self { first: Setting::new(&pose, View::new(pose.camera, scene.size.into(), 1)), is_steady, is_air_steady }
    }

    pub fn has_fog(&self) -> bool {
        self.first.fog.is_some()
    }

    /// False for a pose that its caller has relit.
    pub fn holds_in(&self, setting: &Setting) -> bool {
        let (first, lights) = (&self.first, self.first.lights.iter().zip(&setting.lights).zip(&self.is_steady));
        first.lights.len() == setting.lights.len()
            && lights
                .into_iter()
                .all(|((a, b), &steady)| if steady { a == b } else { function_of(a) == function_of(b) })
            && (!self.is_air_steady || (first.ambient, first.fog) == (setting.ambient, setting.fog))
            && first.view.eye.w == setting.view.eye.w
    }

    /// The whole of the mesh shader.
    pub fn shader(&self) -> String {
        let frame = Frame::new(&self.first);
        let [sky, ground, fog] = [("sky", frame.sky), ("ground", frame.ground), ("fog", frame.fog)]
            .map(|(name, value)| if self.is_air_steady { literal(value) } else { format!("frame.{name}") });
        let term = |(index, light): (usize, &Light)| {
            let GpuLight { position, direction, radiance } = light.into();
            let source = if self.is_steady[index] {
                format!("Light({})", [position, direction, radiance].map(literal).join(", "))
            } else {
                format!("frame.lights[{index}]")
            };
            format!(" + {}(b, world, {source})", function_of(light))
        };
        let sum: String = self.first.lights.iter().enumerate().map(term).collect();
        format!(
            "{}
            fn sky_light() -> vec3f {{ return {sky}.rgb; }}
            fn ground_light() -> vec3f {{ return {ground}.rgb; }}
            fn fog() -> vec4f {{ return {fog}; }}
            fn from_lights(b: Brdf, world: vec3f) -> vec3f {{ return vec3f(0.0){sum}; }}",
            sprightly_shaders::MESH_WITHOUT_LIGHTING
        )
    }
}
