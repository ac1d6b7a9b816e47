// Lookups in shadow maps. The compositor writes the calls out for each of a scene's lights.

struct ShadowMap {
    // The light, or the middle of a cascade. w: 1 / a cascade's half side, or 1 / the tangent of the half angle.
    origin: vec4f,
    // Towards the light.
    back: vec4f,
    // x: the share of its layer's side that it fills, or 0 if it is empty. y: how far its casters have come since.
    state: vec4f,
}

struct ShadowMaps {
    // x: the light whose share a key frame keeps in its alpha, for per-object shadows.
    main_light: vec4u,
    maps: array<ShadowMap, 96>,
}

@group(2) @binding(0) var<uniform> shadows: ShadowMaps;
@group(2) @binding(1) var wide_maps: texture_depth_2d_array;
@group(2) @binding(2) var face_maps: texture_depth_2d_array;
// The same with the still casters alone, for the shade layer.
@group(2) @binding(3) var still_wide_maps: texture_depth_2d_array;
@group(2) @binding(4) var still_face_maps: texture_depth_2d_array;
@group(2) @binding(5) var is_nearer: sampler_comparison;

// 1 / the side of a wide map, a local light's near plane, and 1 / a cascade's depth.
override SHADOW_TEXEL: f32 = 0.0;
override SHADOW_NEAR: f32 = 0.0;
override PER_SHADOW_DEPTH: f32 = 0.0;

struct Lookup {
    // From -1 to 1 over the map, and the depth there.
    at: vec3f,
    share: f32,
    layer: i32,
}

// A point is lifted off its surface by as many texels as the filter reaches, which keeps acne away without detaching a
// shadow as a bias in depth would.
fn lifted(on: Receiver, back: vec3f, texel: f32, lag: f32) -> vec3f {
    return on.world + on.normal * (1.8 * texel + lag) + back * (0.7 * texel + lag);
}

fn seen_along(back: vec3f, offset: vec3f) -> vec3f {
    let across = unit(cross(select(vec3f(1.0, 0.0, 0.0), vec3f(0.0, 1.0, 0.0), abs(back.y) < 0.99), back));
    return vec3f(dot(offset, across), dot(offset, cross(back, across)), dot(offset, back));
}

fn in_cascade(on: Receiver, number: u32, layer: i32, back: vec3f) -> Lookup {
    let origin = shadows.maps[number].origin;
    let state = shadows.maps[number].state;
    let texel = 2.0 * SHADOW_TEXEL / max(origin.w * state.x, 1e-30);
    let place = seen_along(back, lifted(on, back, texel, state.y) - origin.xyz);
    return Lookup(vec3f(place.xy * origin.w, max(0.5 + place.z * PER_SHADOW_DEPTH, 0.0)), state.x, layer);
}

fn holds(lookup: Lookup) -> bool {
    return lookup.share > 0.0 && all(abs(lookup.at.xy) < vec2f(0.985));
}

fn or_farther(near: Lookup, is_within: bool, far: Lookup) -> Lookup {
    let is_near = is_within && holds(near);
    return Lookup(select(far.at, near.at, is_near), select(far.share, near.share, is_near), select(far.layer, near.layer, is_near));
}

fn in_perspective(place: vec3f, per_extent: f32, share: f32, layer: i32) -> Lookup {
    return Lookup(vec3f(place.xy * per_extent, SHADOW_NEAR) / max(-place.z, SHADOW_NEAR), share, layer);
}

fn in_spot(on: Receiver, number: u32, layer: i32) -> Lookup {
    let map = shadows.maps[number];
    let ray = map.origin.xyz - on.world;
    let texel = 2.0 * SHADOW_TEXEL * dot(ray, map.back.xyz) / max(map.origin.w * map.state.x, 1e-30);
    let place = seen_along(map.back.xyz, lifted(on, unit(ray), texel, map.state.y) - map.origin.xyz);
    return in_perspective(place, map.origin.w, map.state.x, layer);
}

// The faces of a light that moves may each have been drawn from another place.
fn in_face(on: Receiver, first: u32, layer: i32, light: vec3f, moves: bool) -> Lookup {
    let ray = on.world - light;
    let size = abs(ray);
    let is_x = size.x >= max(size.y, size.z);
    let is_y = !is_x && size.y >= size.z;
    let ahead = select(select(ray.z, ray.y, is_y), ray.x, is_x);
    let face = select(select(4, 2, is_y), 0, is_x) + i32(ahead < 0.0);
    let state = shadows.maps[first + u32(face)].state.xy;
    var origin = light;
    if moves {
        origin = shadows.maps[first + u32(face)].origin.xyz;
    }
    let offset = lifted(on, -unit(ray), 3.0 * SHADOW_TEXEL * abs(ahead) / max(state.x, 1e-30), state.y) - origin;
    let place = select(select(offset, offset.xzy, is_y), offset.zyx, is_x);
    return in_perspective(vec3f(place.xy, -place.z * sign(ahead)), 1.0 / 1.04, state.x, layer + face);
}

fn uv_in(lookup: Lookup) -> vec2f {
    return (lookup.at.xy * vec2f(0.5, -0.5) + 0.5) * lookup.share;
}

fn tap(maps: texture_depth_2d_array, lookup: Lookup, texels: vec2f) -> f32 {
    return textureSampleCompareLevel(maps, is_nearer, uv_in(lookup) + texels * SHADOW_TEXEL, lookup.layer, lookup.at.z);
}

// Four bilinear comparisons make a tent over three texels.
fn tent(maps: texture_depth_2d_array, lookup: Lookup) -> f32 {
    return 0.25 * (tap(maps, lookup, vec2f(-0.5)) + tap(maps, lookup, vec2f(0.5)) + tap(maps, lookup, vec2f(0.5, -0.5)) + tap(maps, lookup, vec2f(-0.5, 0.5)));
}

fn lit_in_wide(on: Receiver, lookup: Lookup) -> f32 {
    if on.is_earlier {
        return select(1.0, tent(still_wide_maps, lookup), holds(lookup));
    }
    return select(1.0, tent(wide_maps, lookup), holds(lookup));
}

fn lit_in_face(on: Receiver, lookup: Lookup) -> f32 {
    if on.is_earlier {
        return select(1.0, tap(still_face_maps, lookup, vec2f(0.0)), holds(lookup));
    }
    return select(1.0, tap(face_maps, lookup, vec2f(0.0)), holds(lookup));
}

// Passes on what a light gives, and takes note of it if that is the main one.
fn noted(index: u32, light: vec3f) -> vec3f {
    from_main_light += select(0.0, light.r + light.g + light.b, index == shadows.main_light.x);
    return light;
}

@fragment
fn cut_out(at: Surface) {
    if base_color(at).a < material.cutoff {
        discard;
    }
}
