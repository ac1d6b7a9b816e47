//! The structs that the shaders read. A test holds each to its WGSL layout.

use bytemuck::{Pod, Zeroable};
use glam::{Affine3A, Mat4, UVec2, Vec2, Vec3, Vec4};
use sprightly_authoring::{Alpha, Light, Map, Slot, Srgb, Vertex, limits};

use crate::cache::projection::Setting;
use crate::math::Rect;
use crate::math::view::View;
use crate::measure::sky::Sky;
use crate::sprites::{Features, LINEAR_FROM_SRGB, SLOTS, Surface};
use crate::techniques::shadows::Held;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct GpuVertex {
    position: Vec3,
    normal: Vec3,
    uv: [Vec2; 2],
    /// Linear.
    color: [u16; 4],
}

impl From<&Vertex> for GpuVertex {
    #[inline]
    fn from(vertex: &Vertex) -> Self {
        let linear = |byte: u8| (LINEAR_FROM_SRGB[usize::from(byte)] * 65535.0 + 0.5) as u16;
        let [red, green, blue, alpha] = vertex.color;
        Self {
            position: vertex.position,
            normal: vertex.normal,
            uv: vertex.uv,
            // A skin is converted in every frame, and mostly has no colours.
            color: if vertex.color == [u8::MAX; 4] {
                [u16::MAX; 4]
            } else {
                [linear(red), linear(green), linear(blue), u16::from(alpha) * 257]
            },
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct GpuLight {
    pub position: Vec4,
    pub direction: Vec4,
    pub radiance: Vec4,
}

impl From<&Light> for GpuLight {
    fn from(light: &Light) -> Self {
        let (scale, offset) = light.cone.map_or((0.0, 1.0), |[inner, outer]| {
            let scale = 1.0 / (inner - outer).max(1e-3);
            (scale, -outer * scale)
        });
        Self {
            position: light.position.unwrap_or_default().extend(light.range.powi(-2)),
            direction: (-light.direction).extend(scale),
            radiance: light.radiance.extend(offset),
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Frame {
    eye: Vec4,
    pub sky: Vec4,
    pub ground: Vec4,
    pub fog: Vec4,
    lights: [GpuLight; limits::LIGHTS],
    earlier: [GpuLight; limits::LIGHTS],
}

impl Frame {
    pub fn new(setting: &Setting) -> Self {
        Self::since(setting, setting)
    }

    /// For a shade layer over a picture that was lit in an `earlier` one.
    pub fn since(earlier: &Setting, setting: &Setting) -> Self {
        let [earlier, lights] = [earlier, setting]
            .map(|at| std::array::from_fn(|index| at.lights.get(index).map_or(GpuLight::zeroed(), GpuLight::from)));
        Self {
            eye: setting.view.eye,
            sky: setting.ambient.sky.extend(0.0),
            ground: setting.ambient.ground.extend(0.0),
            // A parallel view has no distance from the eye, and so no fog.
            fog: setting.fog.map_or(Vec4::ZERO, |fog| fog.color.linear().extend(setting.view.eye.w / fog.distance)),
            lights,
            earlier,
        }
    }
}

/// As the attributes of an instance.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Placement {
    clip_from_mesh: Mat4,
    world_from_mesh: [Vec4; 3],
    normal_from_mesh: [Vec4; 3],
    pub color: Vec4,
    eye: Vec4,
}

/// 256 bytes: the largest alignment that a device may ask of a dynamic offset.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Draw {
    pub placement: Placement,
    emissive: Vec4,
    pub item: [u32; 4],
    glass: Vec4,
    padding: Vec4,
}

impl Draw {
    pub fn new(
        clip_from_mesh: Mat4,
        world_from_mesh: &Affine3A,
        surface: &Surface,
        features: &Features,
        time: f32,
        eye: Vec4,
    ) -> Self {
        let material = &surface.material;
        // Lighting at the vertices has only the means, even where a pixel reads the map.
        let factors = surface.factors(time, |slot| features.maps[slot as usize] && !features.per_vertex);
        let axes = world_from_mesh.matrix3;
        // The cofactor matrix still turns normals when a scale is 0. It is brought to about unit size.
        let axes = axes * axes.abs().to_cols_array().into_iter().fold(f32::MIN_POSITIVE, f32::max).recip();
        let facing = axes.determinant().signum();
        let normals = [axes.y_axis.cross(axes.z_axis), axes.z_axis.cross(axes.x_axis), axes.x_axis.cross(axes.y_axis)];
        let strength = material.occlusion_strength;
        let occlusion =
            if features.maps[Slot::Occlusion as usize] { strength } else { 1.0 + (factors.occlusion - 1.0) * strength };
        let packed = [factors.metallic, factors.roughness, occlusion];
        Self {
            placement: Placement {
                clip_from_mesh,
                world_from_mesh: [0, 1, 2].map(|row| Mat4::from(*world_from_mesh).row(row)),
                normal_from_mesh: [0, 1, 2].map(|column| (normals[column] * facing).extend(packed[column])),
                color: factors.color,
                eye,
            },
            emissive: factors.emissive.extend(0.0),
            glass: Vec4::X * material.transmission * factors.occlusion,
            ..Self::zeroed()
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Material {
    maps: [Mapping; SLOTS.len()],
    per_mean: Vec3,
    normal_scale: f32,
    cutoff: f32,
    padding: [f32; 3],
}

impl Material {
    pub fn new(Surface { material, means, .. }: &Surface) -> Self {
        let mean = Srgb::from_linear(means[Slot::Color as usize].truncate()).0;
        Self {
            maps: SLOTS.map(|slot| Mapping::new(material.map(slot))),
            per_mean: mean.max(Vec3::splat(0.02)).recip(),
            normal_scale: material.normal_scale,
            cutoff: if let Alpha::Mask(cutoff) = material.alpha { cutoff } else { 0.0 },
            ..Self::zeroed()
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Mapping {
    u: Vec4,
    v: Vec4,
    offset: Vec4,
}

impl Mapping {
    pub fn new(map: Option<&Map>) -> Self {
        let Some(map) = map else { return Self::zeroed() };
        let row = |row| {
            let Vec2 { x, y } = map.transform.matrix2.row(row);
            if map.uv_set == 0 { Vec4::new(x, y, 0.0, 0.0) } else { Vec4::new(0.0, 0.0, x, y) }
        };
        Self { u: row(0), v: row(1), offset: map.transform.translation.extend(0.0).extend(0.0) }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Screen {
    up: Vec4,
    spread: Vec4,
    zenith: Vec4,
    horizon: Vec4,
    ground: Vec4,
    source: Vec4,
    window: Vec4,
    east: Vec4,
    south: Vec4,
}

impl Screen {
    pub fn new(view: &View, sky: Sky, viewport: UVec2, window: Rect) -> Self {
        let (scale, offset) = (view.size / window.size(), (view.size - 2.0 * window.center()) / window.size());
        let Sky { up, spread, backdrop, bearing } = sky.rounded();
        let [east, south] = bearing.unwrap_or_default().map(|axis| axis.extend(0.0));
        let (used, last) = (viewport.as_vec2() / view.size, (viewport.as_vec2() - 0.5) / view.size);
        Self {
            up: up.extend(0.0),
            spread: spread.extend(0.0).extend(0.0),
            zenith: backdrop.zenith.0.extend(1.0),
            horizon: backdrop.horizon.0.extend(1.0),
            ground: backdrop.ground.0.extend(1.0),
            source: Vec4::new(used.x, used.y, last.x, last.y),
            window: Vec4::new(scale.x, scale.y, offset.x, -offset.y),
            east,
            south,
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct ShadowMap {
    origin: Vec4,
    back: Vec4,
    state: Vec4,
}

impl ShadowMap {
    /// A receiver that `moves` must not be shadowed by its own old place.
    pub fn new(held: &Option<Held>, moves: bool) -> Self {
        held.as_ref().map_or(Self::zeroed(), |held| Self {
            origin: held.frustum.origin.extend(held.frustum.extent.recip()),
            back: held.frustum.axes[2].extend(0.0),
            state: Vec4::new(0.5f32.powi(held.resolution.into()), f32::from(moves) * held.lag, 0.0, 0.0),
        })
    }
}

pub(super) fn pair(first: glam::Vec2, second: glam::Vec2) -> Vec4 {
    Vec4::new(first.x, first.y, second.x, second.y)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wgsl_layout(source: &str, name: &str) -> Vec<(String, usize)> {
        let module = naga::front::wgsl::parse_str(source).unwrap();
        let (_, found) = module.types.iter().find(|(_, found)| found.name.as_deref() == Some(name)).unwrap();
        let naga::TypeInner::Struct { members, .. } = &found.inner else { panic!("{name} is not a struct") };
        members.iter().map(|member| (member.name.clone().unwrap(), member.offset as usize)).collect()
    }

    #[test]
    fn structs_match_their_wgsl() {
        macro_rules! same {
            ($source:ident $name:literal, $type:ty: $($field:ident)*) => {
                let ours = [$((stringify!($field).to_string(), std::mem::offset_of!($type, $field))),*];
                assert_eq!(wgsl_layout(sprightly_shaders::$source, $name), ours);
            };
        }
        same!(MESH "Light", GpuLight: position direction radiance);
        same!(MESH "Frame", Frame: eye sky ground fog lights earlier);
        same!(MESH "Draw", Draw: placement emissive item glass);
        same!(MESH "Material", Material: maps per_mean normal_scale cutoff);
        same!(MESH "ShadowMap", ShadowMap: origin back state);
        same!(SUMMARY "Block", crate::techniques::layer::Block: slope depth roughness farthest nearest gradient brightness);
        same!(MESH "Mapping", Mapping: u v offset);
        same!(SCREEN "Screen", Screen: up spread zenith horizon ground source window east south);
        same!(SALIENCY "Settings", super::super::saliency::Settings: side image scene depth);
        same!(SALIENCY "Item", super::super::saliency::Item: object motion);
        same!(SALIENCY "Cell", crate::SaliencyCell: contrasts saliency item);
        use super::super::tracer;
        same!(TRACE "Node", tracer::hierarchy::Node: least escape most leaf);
        same!(TRACE "Triangle", tracer::geometry::Triangle: corner a ab b ac c);
        same!(TRACE "Vertex", tracer::geometry::TracedVertex: normal color uvs);
        same!(TRACE "Instance", tracer::staging::Instance: mesh_from_world color emissive surface mapping nodes layer level lit double_sided shadow scale);
        same!(TRACE "Camera", tracer::staging::Camera: origin direction depth zenith horizon ground counts);
        same!(TRACE "Job", tracer::Job: corner span first stride end subject level);
        assert_eq!([size_of::<Draw>(), size_of::<tracer::Job>()], [256; 2]);
    }
}
