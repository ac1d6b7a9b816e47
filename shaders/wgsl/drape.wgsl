// A cached image, projected onto coarse geometry from where it was made.

struct Drape {
    // To the page's coordinates, once divided by z.
    page_from_mesh: mat3x4f,
    // The middles of the slot's first and last texels.
    slot: vec4f,
}

@group(0) @binding(2) var<uniform> drape: Drape;
@group(1) @binding(0) var page: texture_2d<f32>;
@group(1) @binding(2) var page_sampler: sampler;

struct Draped {
    @builtin(position) clip: vec4f,
    @location(0) page: vec3f,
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
    return Draped(draw.clip_from_mesh * point, point * drape.page_from_mesh, plain);
}

@fragment
fn shade_draped(at: Draped) -> @location(0) vec4f {
    let texel = textureSampleLevel(page, page_sampler, clamp(at.page.xy / at.page.z, drape.slot.xy, drape.slot.zw), 0.0);
    if MASK && texel.a < 0.5 {
        discard;
    }
    // The edge is the geometry's, so a texel that is partly empty counts in full.
    let full = texel / max(texel.a, 0.03);
    return vec4f(full.rgb + at.plain * (1.0 - full.a), 1.0);
}
