// Lights and reflectance, for the rasteriser and the ray tracer alike.

override SPECULAR: bool = true;

const PI = 3.14159265;

struct Light {
    // w: 1 / range².
    position: vec4f,
    // Towards the light. w: the scale of a spot's fade.
    direction: vec4f,
    // w: the offset of a spot's fade.
    radiance: vec4f,
}

struct Frame {
    // A point, or with w = 0 the direction of a parallel view.
    eye: vec4f,
    sky: vec4f,
    ground: vec4f,
    // w: 1 / the distance at which half is left.
    fog: vec4f,
    // Distant lights first.
    lights: array<Light, 16>,
    // The same as they were in the picture under a shade layer.
    earlier: array<Light, 16>,
}

// Per map: the rows that take both uv sets to its u and v, and the offset.
struct Mapping {
    u: vec4f,
    v: vec4f,
    offset: vec4f,
}

@group(0) @binding(0) var<uniform> frame: Frame;

fn uv_of(map: Mapping, uvs: vec4f) -> vec2f {
    return vec2f(dot(map.u, uvs), dot(map.v, uvs)) + map.offset.xy;
}

fn unit(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-30));
}

struct Brdf {
    n: vec3f,
    v: vec3f,
    n_v: f32,
    diffuse: vec3f,
    f0: vec3f,
    alpha: f32,
}

// Lambert plus GGX with Schlick's Fresnel and the height-correlated visibility, times n·l.
fn reflected(b: Brdf, l: vec3f) -> vec3f {
    let n_l = saturate(dot(b.n, l));
    if !SPECULAR {
        return b.diffuse * (n_l / PI);
    }
    // The half vector is never normalised: h2 is its squared length, and v·h is half its length.
    let h2 = max(2.0 + 2.0 * dot(b.v, l), 1e-6);
    let n_h = n_l + b.n_v;
    let a2 = b.alpha * b.alpha;
    let d = max(h2 - n_h * n_h, 0.0) + n_h * n_h * a2;
    let shadowing = mix(2.0 * n_l * b.n_v, n_l + b.n_v, b.alpha);
    let grazing = 1.0 - 0.5 * sqrt(h2);
    let grazing2 = grazing * grazing;
    let f = mix(b.f0, vec3f(1.0), grazing2 * grazing2 * grazing);
    return mix(b.diffuse, vec3f(0.5 * a2 * h2 * h2 / (d * d * shadowing + 1e-30)), f) * (n_l / PI);
}

struct Arriving {
    l: vec3f,
    distance: f32,
    radiance: vec3f,
}

fn point_light(source: Light, world: vec3f) -> Arriving {
    let towards = source.position.xyz - world;
    let distance2 = max(dot(towards, towards), 1e-12);
    let nearness = inverseSqrt(distance2);
    let reach = distance2 * source.position.w;
    return Arriving(towards * nearness, distance2 * nearness, source.radiance.rgb * (saturate(1.0 - reach * reach) * nearness * nearness));
}

fn local_light(source: Light, world: vec3f) -> Arriving {
    let arriving = point_light(source, world);
    let cone = saturate(dot(arriving.l, source.direction.xyz) * source.direction.w + source.radiance.w);
    return Arriving(arriving.l, arriving.distance, arriving.radiance * (cone * cone));
}
