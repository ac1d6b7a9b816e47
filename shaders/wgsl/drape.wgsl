// A cached image, projected onto coarse geometry from where it was made.

struct Drape {
    // To the page's coordinates, once divided by z.
    page_from_mesh: mat3x4f,
    // The middles of the slot's first and last texels.
    slot: vec4f,
    // To the eye's space at the time, in distances at which the fog then halved a colour.
    haze_from_mesh: mat3x4f,
    // Of its colour in sRGB.
    fog_squared: vec4f,
}

@group(0) @binding(2) var<uniform> drape: Drape;
@group(1) @binding(0) var page: texture_2d<f32>;
@group(1) @binding(2) var page_sampler: sampler;

// Past this many halvings, undoing fog would only bring out the image's rounding.
const MOST_CLEARING = 1.0;

struct Draped {
    @builtin(position) clip: vec4f,
    // w: the share of fog that has come in front of it since.
    @location(0) page: vec4f,
    // For a surface that the image never saw, which would else be a hole.
    @location(1) plain: vec3f,
}

@vertex
fn vertex_draped(@location(0) position: vec3f, @location(1) normal: vec3f, @location(3) color: vec4f) -> Draped {
    let point = vec4f(position, 1.0);
    let world = point * draw.world_from_mesh;
    var plain = seen(draw.color.rgb * color.rgb, world);
    if LIT {
        plain = lit_vertex(world, normal, color.rgb);
    }
    let hazier = 1.0 - exp2(min(length(point * drape.haze_from_mesh) - haze(world), MOST_CLEARING));
    return Draped(draw.clip_from_mesh * point, vec4f(point * drape.page_from_mesh, hazier), plain);
}

// Squares stand in for linear light. The change is mostly under a level, which only dither carries past rounding.
fn hazed(color: vec3f, share: f32, pixel: vec2f) -> vec3f {
    let dither = (fract(dot(pixel, vec2f(0.7548777, 0.5698403))) - 0.5) * (0.98 / 255.0);
    return sqrt(max(mix(color * color, drape.fog_squared.rgb, share), vec3f(0.0))) + dither;
}

@fragment
fn shade_draped(at: Draped) -> @location(0) vec4f {
    let texel = textureSampleLevel(page, page_sampler, clamp(at.page.xy / at.page.z, drape.slot.xy, drape.slot.zw), 0.0);
    if MASK && texel.a < 0.5 {
        discard;
    }
    // The edge is the geometry's, so a texel that is partly empty counts in full.
    var full = texel / max(texel.a, 0.03);
    if FOG {
        full = vec4f(hazed(full.rgb, at.page.w * full.a, at.clip.xy), full.a);
    }
    return vec4f(full.rgb + at.plain * (1.0 - full.a), 1.0);
}
