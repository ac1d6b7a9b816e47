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
    // w: how much brighter the fog has made it since.
    @location(0) page: vec4f,
    // For a surface that the image never saw, which would else be a hole.
    @location(1) plain: vec3f,
    // A software adapter reads this faster than it does a uniform.
    @location(2) @interpolate(flat, either) slot: vec4f,
}

@vertex
fn vertex_draped(@location(0) position: vec3f, @location(1) normal: vec3f, @location(3) color: vec4f) -> Draped {
    let point = vec4f(position, 1.0);
    let world = point * draw.world_from_mesh;
    var plain = seen(draw.color.rgb * color.rgb, to_eye(world));
    if LIT {
        plain = lit_vertex(world, normal, color.rgb);
    }
    return Draped(draw.clip_from_mesh * point, vec4f(point * drape.page_from_mesh, brightening(point, world, plain)), plain, drape.slot);
}

// One value for a vertex: hazing each pixel's own colour takes a twelfth longer on a software adapter.
fn brightening(point: vec4f, world: vec3f, color: vec3f) -> f32 {
    let share = 1.0 - exp2(min(length(point * drape.haze_from_mesh) - length(to_eye(world)) * fog().w, MOST_CLEARING));
    // Squares stand in for linear light.
    let hazed = sqrt(max(mix(color * color, drape.fog_squared.rgb, share), vec3f(0.0)));
    return dot(hazed - color, vec3f(0.3, 0.5, 0.2));
}

@fragment
fn shade_draped(at: Draped) -> @location(0) vec4f {
    let texel = textureSampleLevel(page, page_sampler, clamp(at.page.xy / at.page.z, at.slot.xy, at.slot.zw), 0.0);
    if MASK && texel.a < 0.5 {
        discard;
    }
    // The edge is the geometry's, so a texel that is partly empty counts in full.
    let full = texel / max(texel.a, 0.03);
    var color = full.rgb + at.plain * (1.0 - full.a);
    if FOG {
        // The change is mostly under a level, and only dither carries that past rounding.
        color += at.page.w + (fract(dot(at.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5) * (0.98 / 255.0);
    }
    return vec4f(color, 1.0);
}
