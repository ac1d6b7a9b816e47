// glTF's metallic-roughness shading. Each level of texture and shading detail is a specialisation,
// because a software adapter pays for both sides of a branch. It also takes longer to read one uniform in a pixel
// than to interpolate seven values, so what the pixels need comes by way of the vertices.

override COLOR_MAP: bool = false;
override METALLIC_ROUGHNESS_MAP: bool = false;
override EMISSIVE_MAP: bool = false;
override OCCLUSION_MAP: bool = false;
override NORMAL_MAP: bool = false;
override LIT: bool = true;
// In twelfths of a mipmap level.
override BIAS: i32 = 0;
override FOG: bool = false;
override MASK: bool = false;
override BLEND: bool = false;
override DOUBLE_SIDED: bool = false;
override EMISSIVE: bool = false;
override TANGENTS: bool = false;
override TRANSMITS: bool = false;
// Two bits for each map: which of the two pairs of coordinates it reads, or 2 if it must work out its own.
override UV_PAIRS: u32 = 0;
// The map whose coordinates are the second pair. The first is the colour map's. At 0, the pairs are the mesh's own.
override SECOND_UVS: u32 = 0;

// What every vertex needs of its draw. A software adapter fetches an instance's attributes far faster than uniforms.
struct Placement {
    // The columns of `clip_from_mesh`.
    @location(4) clip_x: vec4f,
    @location(5) clip_y: vec4f,
    @location(6) clip_z: vec4f,
    @location(7) clip_w: vec4f,
    // The rows of `world_from_mesh`.
    @location(8) world_x: vec4f,
    @location(9) world_y: vec4f,
    @location(10) world_z: vec4f,
    // The columns of `normal_from_mesh`, each with one of metallic, roughness and occlusion. The last is the strength of
    // the occlusion map if that is read, and else what it leaves.
    @location(11) normal_x: vec4f,
    @location(12) normal_y: vec4f,
    @location(13) normal_z: vec4f,
    @location(14) color: vec4f,
    // A point, or with w = 0 the direction of a parallel view.
    @location(15) eye: vec4f,
}

// The same bytes, for what only some variants read.
struct Draw {
    placement: array<vec4f, 12>,
    emissive: vec4f,
    item: vec4u,
    // x: the share of light that passes through.
    glass: vec4f,
}

// A vertex in place.
struct Placed {
    clip: vec4f,
    world: vec3f,
    normal: vec3f,
    to_eye: vec3f,
    color: vec4f,
    // Metallic, roughness and occlusion.
    surface: vec3f,
}

fn place(by: Placement, position: vec3f, normal: vec3f, color: vec4f) -> Placed {
    let point = vec4f(position, 1.0);
    let world = point * mat3x4f(by.world_x, by.world_y, by.world_z);
    return Placed(
        mat4x4f(by.clip_x, by.clip_y, by.clip_z, by.clip_w) * point,
        world,
        mat3x3f(by.normal_x.xyz, by.normal_y.xyz, by.normal_z.xyz) * normal,
        by.eye.xyz - world * by.eye.w,
        by.color * color,
        vec3f(by.normal_x.w, by.normal_y.w, by.normal_z.w),
    );
}

// What no draw changes. Binding a draw's own uniforms takes a software adapter several times as long as the call.
struct Material {
    maps: array<Mapping, 5>,
    // 1 / the mean of the colour map, in sRGB.
    per_mean: vec3f,
    normal_scale: f32,
    cutoff: f32,
}

@group(0) @binding(1) var<uniform> draw: Draw;
@group(1) @binding(0) var color_map: texture_2d<f32>;
@group(1) @binding(1) var color_sampler: sampler;
@group(1) @binding(2) var metallic_roughness_map: texture_2d<f32>;
@group(1) @binding(3) var metallic_roughness_sampler: sampler;
@group(1) @binding(4) var emissive_map: texture_2d<f32>;
@group(1) @binding(5) var emissive_sampler: sampler;
@group(1) @binding(6) var occlusion_map: texture_2d<f32>;
@group(1) @binding(7) var occlusion_sampler: sampler;
@group(1) @binding(8) var normal_map: texture_2d<f32>;
@group(1) @binding(9) var normal_sampler: sampler;
@group(1) @binding(10) var<uniform> material: Material;

struct Surface {
    @builtin(position) clip: vec4f,
    @location(0) world_metallic: vec4f,
    @location(1) normal_roughness: vec4f,
    @location(2) uvs: vec4f,
    @location(3) color: vec4f,
    // Not of unit length.
    @location(4) eye_occlusion: vec4f,
}

@vertex
fn vertex(@location(0) position: vec3f, @location(1) normal: vec3f, @location(2) uvs: vec4f, @location(3) color: vec4f, by: Placement) -> Surface {
    return surface_at(position, normal, uvs, color, by);
}

// The same with a tangent that the model supplies, which comes in place of the second pair of coordinates.
struct TangentSurface {
    @builtin(position) clip: vec4f,
    @location(0) world_metallic: vec4f,
    @location(1) normal_roughness: vec4f,
    @location(2) uvs: vec4f,
    @location(3) color: vec4f,
    @location(4) eye_occlusion: vec4f,
    @location(5) tangent: vec4f,
}

@vertex
fn vertex_tangent(@location(0) position: vec3f, @location(1) normal: vec3f, @location(2) uvs: vec4f, @location(3) color: vec4f, by: Placement) -> TangentSurface {
    let at = surface_at(position, normal, uvs, color, by);
    let on = uvs.zw - vec2f(4.0 * f32(uvs.z > 2.0), 0.0);
    let height = 1.0 - abs(on.x) - abs(on.y);
    let way = vec3f(on - sign(on) * max(-height, 0.0), height);
    let rows = mat3x3f(by.world_x.xyz, by.world_y.xyz, by.world_z.xyz);
    let mirrored = determinant(mat3x3f(by.normal_x.xyz, by.normal_y.xyz, by.normal_z.xyz)) < 0.0;
    let tangent = vec4f(unit(way * rows), select(1.0, -1.0, (uvs.z > 2.0) != mirrored));
    return TangentSurface(at.clip, at.world_metallic, at.normal_roughness, at.uvs, at.color, at.eye_occlusion, tangent);
}

fn surface_at(position: vec3f, normal: vec3f, uvs: vec4f, color: vec4f, by: Placement) -> Surface {
    let at = place(by, position, normal, color);
    var pairs = uvs;
    if SECOND_UVS > 0 {
        pairs = vec4f(uv_of(material.maps[0], uvs), uv_of(material.maps[SECOND_UVS], uvs));
    }
    return Surface(at.clip, vec4f(at.world, at.surface.x), vec4f(at.normal, at.surface.y), pairs, at.color, vec4f(at.to_eye, at.surface.z));
}

fn uv_at(at: Surface, map: u32) -> vec2f {
    let pair = (UV_PAIRS >> (2 * map)) & 3;
    if pair == 2 {
        return uv_of(material.maps[map], at.uvs);
    }
    return select(at.uvs.xy, at.uvs.zw, pair == 1);
}

fn sampled(map: texture_2d<f32>, how: sampler, uv: vec2f) -> vec4f {
    if BIAS != 0 {
        return textureSampleBias(map, how, uv, f32(BIAS) / 12.0);
    }
    return textureSample(map, how, uv);
}

// With no tangent supplied, the frame comes from screen derivatives.
fn bumped(n: vec3f, tangent: vec4f, world: vec3f, uv: vec2f, side: f32) -> vec3f {
    let texel = sampled(normal_map, normal_sampler, uv).xyz * 2.0 - 1.0;
    if TANGENTS {
        let along = unit(tangent.xyz - n * dot(n, tangent.xyz));
        return unit((along * (texel.x * side) + cross(n, along) * (texel.y * sign(tangent.w))) * material.normal_scale + n * texel.z);
    }
    let across = cross(dpdy(world), n);
    let down = cross(n, dpdx(world));
    let handed = sign(dot(dpdx(world), across)) * side * material.normal_scale;
    let along_u = unit(across * dpdx(uv.x) + down * dpdy(uv.x));
    let along_v = unit(across * dpdx(uv.y) + down * dpdy(uv.y));
    return unit((along_u * texel.x - along_v * texel.y) * handed + n * texel.z);
}

fn hemisphere(height: f32) -> vec3f {
    return mix(ground_light(), sky_light(), saturate(0.5 + 0.5 * height));
}

// A smooth surface mirrors a sharp horizon, and a rough one a soft gradient.
fn mirrored_hemisphere(b: Brdf, roughness: f32) -> vec3f {
    return hemisphere((2.0 * b.n_v * b.n.y - b.v.y) / (0.1 + 0.9 * roughness));
}

// A point that shadows may fall on.
struct Receiver {
    world: vec3f,
    // Without its normal map.
    normal: vec3f,
    distance: f32,
    // It is lit as the picture under a shade layer was.
    is_earlier: bool,
}

fn changing_light(index: u32, on: Receiver) -> Light {
    if on.is_earlier {
        return frame.earlier[index];
    }
    return frame.lights[index];
}

fn from_distant(b: Brdf, world: vec3f, source: Light) -> vec3f {
    return reflected(b, source.direction.xyz) * source.radiance.rgb;
}

fn from_spot(b: Brdf, world: vec3f, source: Light) -> vec3f {
    let arriving = local_light(source, world);
    return reflected(b, arriving.l) * arriving.radiance;
}

fn from_point(b: Brdf, world: vec3f, source: Light) -> vec3f {
    let arriving = point_light(source, world);
    return reflected(b, arriving.l) * arriving.radiance;
}

// `scattered` is the share of the light under the surface that comes back, and does not pass through.
fn lit(on: Receiver, n: vec3f, v: vec3f, base: vec3f, metallic: f32, roughness: f32, occlusion: f32, scattered: f32) -> vec3f {
    let f0 = mix(vec3f(0.04), base, metallic);
    var diffuse = base * ((1.0 - metallic) * scattered);
    let around = diffuse_light(n);
    var light = diffuse * around;
    if !SPECULAR {
        // What highlights would reflect is spread evenly. A sharp one is mostly clipped or unseen.
        light += f0 * around;
        diffuse = diffuse * 0.96 + f0 * (0.2 + 0.6 * roughness);
    }
    let b = Brdf(n, v, max(dot(n, v), 1e-4), diffuse, f0, max(roughness * roughness, 0.004));
    if SPECULAR {
        light += mirrored_share(b.f0, b.n_v, roughness) * mirrored_light(b, roughness);
    }
    return light * occlusion + from_lights(b, on);
}

fn mirrored_share(f0: vec3f, n_v: f32, roughness: f32) -> vec3f {
    let grazing = (1.0 - n_v) * (1.0 - n_v);
    return mix(f0, vec3f(1.0), grazing * grazing * (1.0 - roughness));
}

// Metallic and roughness.
fn finish_of(at: Surface) -> vec2f {
    let packed = vec2f(at.world_metallic.w, at.normal_roughness.w);
    if METALLIC_ROUGHNESS_MAP {
        return packed * sampled(metallic_roughness_map, metallic_roughness_sampler, uv_at(at, 1)).bg;
    }
    return packed;
}

// Its map takes the place of the occlusion map.
fn transmission(at: Surface) -> f32 {
    if !TRANSMITS {
        return 0.0;
    }
    if OCCLUSION_MAP {
        return draw.glass.x * sampled(occlusion_map, occlusion_sampler, uv_at(at, 3)).r;
    }
    return draw.glass.x;
}

fn glow() -> vec3f {
    if EMISSIVE {
        return draw.emissive.rgb;
    }
    return vec3f(0.0);
}

fn lit_with_maps(at: Surface, tangent: vec4f, base: vec3f, side: f32) -> vec3f {
    var n = unit(at.normal_roughness.xyz) * side;
    let on = Receiver(at.world_metallic.xyz, n, length(at.eye_occlusion.xyz), false);
    if NORMAL_MAP {
        n = bumped(n, tangent, at.world_metallic.xyz, uv_at(at, 4), side);
    }
    let packed = finish_of(at);
    var occlusion = at.eye_occlusion.w;
    if OCCLUSION_MAP {
        occlusion = mix(1.0, sampled(occlusion_map, occlusion_sampler, uv_at(at, 3)).r, occlusion);
    }
    var emitted = glow();
    if EMISSIVE_MAP {
        emitted *= linear_from_srgb(sampled(emissive_map, emissive_sampler, uv_at(at, 2)).rgb);
    }
    return lit(on, n, unit(at.eye_occlusion.xyz), base, packed.x, packed.y, occlusion, 1.0 - transmission(at)) + emitted;
}

// As it reaches the eye.
fn shown(light: vec3f, to_eye: vec3f) -> vec3f {
    if !FOG {
        return tone_mapped(light);
    }
    return mix(fog().rgb, tone_mapped(light), exp2(-length(to_eye) * fog().w));
}

// The same in sRGB.
fn seen(light: vec3f, to_eye: vec3f) -> vec3f {
    return srgb_from_linear(shown(light, to_eye));
}

// Summed over its channels.
var<private> from_main_light: f32 = 0.0;

// As `shadow_mask.rs` reads it. `color` is what is seen of the light.
fn main_light_alpha(light: vec3f, to_eye: vec3f, color: vec3f) -> f32 {
    let one = vec3f(1.0);
    let rest = light * (1.0 - from_main_light / dot(light, one));
    let share = dot(saturate(shown(rest, to_eye)), one) / dot(saturate(shown(light, to_eye)), one);
    return select(1.0, 1.0 - max(max(color.r, color.g), color.b) * (1.0 - sqrt(share)), from_main_light > 1e-9);
}

fn base_color(at: Surface) -> vec4f {
    if !COLOR_MAP {
        return at.color;
    }
    let texel = sampled(color_map, color_sampler, uv_at(at, 0));
    return at.color * vec4f(linear_from_srgb(texel.rgb), texel.a);
}

@fragment
fn shade(at: Surface, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return shaded(at, vec4f(0.0), front);
}

@fragment
fn shade_tangent(at: Surface, @location(5) tangent: vec4f, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return shaded(at, tangent, front);
}

fn shaded(at: Surface, tangent: vec4f, front: bool) -> vec4f {
    let base = base_color(at);
    var light = base.rgb;
    if LIT {
        light = lit_with_maps(at, tangent, base.rgb, select(-1.0, 1.0, front));
    }
    if MASK && base.a < material.cutoff {
        discard;
    }
    let color = seen(light, at.eye_occlusion.xyz);
    if BLEND {
        // Premultiplied, so that a filtered edge has no dark fringe.
        return vec4f(color, 1.0) * base.a;
    }
    return vec4f(color, main_light_alpha(light, at.eye_occlusion.xyz, color));
}

// The factor on what is behind glass that transmits. Its own light is laid over that.
@fragment
fn tint_behind(at: Surface) -> @location(0) vec4f {
    let base = base_color(at);
    let packed = finish_of(at);
    let n_v = abs(dot(unit(at.normal_roughness.xyz), unit(at.eye_occlusion.xyz)));
    let through = base.rgb * (1.0 - mirrored_share(vec3f(0.04), n_v, packed.y)) * (transmission(at) * (1.0 - packed.x));
    return vec4f(mix(vec3f(1.0), srgb_from_linear(through), base.a), 1.0);
}

// Lighting at the vertices leaves a pixel almost nothing to do. It has entry points of its own, as
// every value that is handed on costs time in each triangle.
struct Tinted {
    @builtin(position) clip: vec4f,
    @location(0) color: vec3f,
}

// A texel t shows as dark + gain t, which is exact for black and for the map's mean.
struct Mapped {
    @builtin(position) clip: vec4f,
    @location(0) dark_u: vec4f,
    @location(1) gain_v: vec4f,
}

@vertex
fn vertex_tinted(@location(0) position: vec3f, @location(1) normal: vec3f, @location(3) color: vec4f, by: Placement) -> Tinted {
    let at = place(by, position, normal, color);
    return Tinted(at.clip, lit_vertex(at));
}

@vertex
fn vertex_mapped(@location(0) position: vec3f, @location(1) normal: vec3f, @location(2) uvs: vec4f, @location(3) color: vec4f, by: Placement) -> Mapped {
    let at = place(by, position, normal, color);
    let dark = seen(glow(), at.to_eye);
    var uv = select(uvs.xy, uvs.zw, (UV_PAIRS & 3) == 1);
    if SECOND_UVS > 0 || (UV_PAIRS & 3) == 2 {
        uv = uv_of(material.maps[0], uvs);
    }
    return Mapped(at.clip, vec4f(dark, uv.x), vec4f((lit_vertex(at) - dark) * material.per_mean, uv.y));
}

fn lit_vertex(at: Placed) -> vec3f {
    var n = unit(at.normal);
    let v = unit(at.to_eye);
    if DOUBLE_SIDED {
        // Normals near a silhouette point a little away, and are still those of the front.
        n *= select(1.0, -1.0, dot(n, v) < -0.3);
    }
    return seen(lit(Receiver(at.world, n, 0.0, false), n, v, at.color.rgb, at.surface.x, at.surface.y, at.surface.z, 1.0) + glow(), at.to_eye);
}

@fragment
fn shade_tinted(at: Tinted) -> @location(0) vec4f {
    return vec4f(at.color, 1.0);
}

@fragment
fn shade_mapped(at: Mapped) -> @location(0) vec4f {
    return vec4f(at.dark_u.rgb + at.gain_v.rgb * sampled(color_map, color_sampler, vec2f(at.dark_u.w, at.gain_v.w)).rgb, 1.0);
}

// The item buffer: which sprite is seen at a pixel, and at what depth.
@vertex
fn vertex_bare(@location(0) position: vec3f, by: Placement) -> @builtin(position) vec4f {
    return place(by, position, vec3f(0.0), vec4f(0.0)).clip;
}

@fragment
fn item(@builtin(position) at: vec4f) -> @location(0) vec2u {
    return vec2u(draw.item.x, bitcast<u32>(at.z));
}

@fragment
fn item_masked(at: Surface) -> @location(0) vec2u {
    if base_color(at).a < material.cutoff {
        discard;
    }
    return vec2u(draw.item.x, bitcast<u32>(at.clip.z));
}
