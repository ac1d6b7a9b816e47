//! A scene's lighting as shader text, with all that never changes as constants.
//!
//! A software adapter reads a uniform anew for each block of pixels, which with eight lights takes a quarter of a frame.

use std::sync::Arc;

use glam::{Vec3, Vec4};
use sprightly_authoring::{Environment, Light, ToneMap};

use super::uniforms::{Frame, GpuLight};
use crate::cache::projection::Setting;
use crate::math::view::View;
use crate::sprites::SpriteSet;
use crate::sprites::casters::MapKind;
use crate::sprites::environment::{HARMONICS, Panorama};

pub(super) struct SteadyLighting {
    pub set: Arc<SpriteSet>,
    /// The factors on the harmonics, if there is an environment.
    diffuse: Option<[Vec3; 9]>,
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
    pub fn new(set: Arc<SpriteSet>, panorama: Option<&Panorama>) -> Self {
        let scene = set.scene();
        let (pose, (is_steady, is_air_steady)) = (scene.pose(0.0), scene.steady_lighting());
        let first = Setting::new(&pose, View::new(pose.camera, scene.size.into(), 1));
        Self { set, diffuse: panorama.map(Panorama::diffuse), first, is_steady, is_air_steady }
    }

    /// Its shaders read shadow maps or an environment.
    pub fn has_textures(&self) -> bool {
        self.diffuse.is_some() || self.set.casters.is_some()
    }

    /// Those of `color.wgsl`.
    pub fn tone_constants(&self) -> [(&'static str, f64); 2] {
        let (curve, exposure) = self.set.scene().environment.as_ref().map_or((0, 1.0), |environment| {
            let curve =
                [ToneMap::None, ToneMap::Neutral, ToneMap::Aces].iter().position(|&one| one == environment.tone_map);
            (curve.unwrap_or(0), environment.exposure)
        });
        [("TONE_MAP", curve as f64), ("EXPOSURE", exposure.into())]
    }

    /// Those of the mesh shader that are the same for all of the scene.
    pub fn constants(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let of_maps = self.set.casters.iter().flat_map(|casters| {
            let texel = (casters.side(false) as f32).recip();
            [("SHADOW_TEXEL", texel), ("SHADOW_NEAR", casters.near()), ("PER_SHADOW_DEPTH", 0.5 / casters.depth())]
        });
        self.tone_constants().into_iter().chain(of_maps.map(|(name, value)| (name, value.into())))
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
            // A light's shadows stay as its maps have them.
            let [source, casting] = if self.is_steady[index] {
                [(); 2].map(|()| format!("Light({})", [position, direction, radiance].map(literal).join(", ")))
            } else {
                [format!("changing_light({index}, on)"), format!("frame.earlier[{index}]")]
            };
            let shadow = self.shadow(index, &casting);
            let term = format!("{}(b, on.world, {source}){shadow}", function_of(light));
            let may_be_main = !shadow.is_empty() && self.set.has_moving_casters();
            if may_be_main { format!(" + noted({index}, {term})") } else { format!(" + {term}") }
        };
        let sum: String = self.first.lights.iter().enumerate().map(term).collect();
        // A pose's ambient light holds the environment's mean, for what knows no better.
        let mean = self.set.scene().environment.as_ref().map(Environment::ambient).unwrap_or_default();
        let [diffuse, mirrored] = self.surrounding_light();
        format!(
            "{}
            fn sky_light() -> vec3f {{ return {sky}.rgb - {}.rgb; }}
            fn ground_light() -> vec3f {{ return {ground}.rgb - {}.rgb; }}
            fn fog() -> vec4f {{ return {fog}; }}
            fn diffuse_light(n: vec3f) -> vec3f {{ return hemisphere(n.y){diffuse}; }}
            fn mirrored_light(b: Brdf, roughness: f32) -> vec3f {{ return mirrored_hemisphere(b, roughness){mirrored}; }}
            fn from_lights(b: Brdf, on: Receiver) -> vec3f {{ return vec3f(0.0){sum}; }}",
            sprightly_shaders::MESH_WITHOUT_LIGHTING,
            literal(mean.sky.extend(0.0)),
            literal(mean.ground.extend(0.0)),
        )
    }

    /// What the environment adds to diffuse light, and to mirrored.
    fn surrounding_light(&self) -> [String; 2] {
        let Some(factors) = self.diffuse else { return Default::default() };
        let term = |(factor, harmonic): (&Vec3, &str)| format!("{}.rgb * {harmonic}", literal(factor.extend(0.0)));
        let terms: Vec<_> = factors.iter().zip(HARMONICS).map(term).collect();
        [format!(" + max({}, vec3f(0.0))", terms.join(" + ")), " + reflection(b, roughness)".into()]
    }

    /// The factor on a light that its shadows leave.
    fn shadow(&self, light: usize, source: &str) -> String {
        let Some(casters) = &self.set.casters else { return String::new() };
        let (mut lookup, moves) = (String::new(), !self.is_steady[light]);
        for number in casters.maps_of(light).rev() {
            let layer = casters.maps[number].layer;
            match casters.maps[number].kind {
                MapKind::Cascade([_, radius]) => {
                    let back =
                        if moves { format!("shadows.maps[{number}].back") } else { format!("{source}.direction") };
                    let own = format!("in_cascade(on, {number}, {layer}, {back}.xyz)");
                    lookup = if lookup.is_empty() {
                        own
                    } else {
                        format!("or_farther({own}, on.distance < {radius:e}, {lookup})")
                    };
                }
                MapKind::Spot => lookup = format!("in_spot(on, {number}, {layer})"),
                MapKind::Face(0) => {
                    return format!(
                        " * lit_in_face(on, in_face(on, {number}, {layer}, {source}.position.xyz, {moves}))"
                    );
                }
                MapKind::Face(_) => {}
            }
        }
        if lookup.is_empty() { lookup } else { format!(" * lit_in_wide(on, {lookup})") }
    }
}
