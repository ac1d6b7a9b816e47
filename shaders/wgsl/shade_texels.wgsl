// A shade layer that is coarser than its picture. A texel holds its factor, and in alpha the picture's brightness where
// that was worked out.
//
// A plain filter would leave a seam where a moving shadow meets a still one, in which the factor is 1. So the shaded
// brightness is fitted to the unshaded over the four nearest texels, and read off at the pixel's, as in the guided filter
// (He, Sun and Tang, 2010).

// What a factor of 1 is stored as.
const UNCHANGED = 128.0 / 255.0;
// Brightnesses with less than this variance say little.
const FLAT = 0.01 * 0.01;

fn brightness(color: vec3f) -> f32 {
    return dot(color, vec3f(0.3, 0.6, 0.1));
}

fn shade_texel(factor: vec3f, under: vec3f) -> vec4f {
    return vec4f(factor * UNCHANGED, brightness(under));
}

// For a blend that multiplies by the sum of a colour and its alpha.
fn modulation(factor: vec3f) -> vec4f {
    let excess = saturate(round((max(max(factor.r, factor.g), factor.b) - 1.0) * 255.0) / 255.0);
    return vec4f(factor - excess, excess);
}

// `at` is in texels, and `last` is the middle of the last one in use.
fn upsampled_shade(layer: texture_2d<f32>, at: vec2f, last: vec2f, under: vec3f) -> vec3f {
    let place = max(min(at, last) - 0.5, vec2f(0.0));
    let first = vec2i(place);
    let end = min(first + 1, vec2i(last));
    let within = fract(place);
    let a = textureLoad(layer, first, 0);
    let b = textureLoad(layer, vec2i(end.x, first.y), 0);
    let c = textureLoad(layer, vec2i(first.x, end.y), 0);
    let d = textureLoad(layer, end, 0);
    let nearness = vec4f(1.0 - within.x, within.x, 1.0 - within.x, within.x) * vec4f(vec2f(1.0 - within.y), vec2f(within.y));
    let guides = vec4f(a.a, b.a, c.a, d.a);
    let mean = dot(nearness, guides);
    let apart = guides - mean;
    let own = max(brightness(under), 1e-3);
    let along = (own - mean) / (dot(nearness, apart * apart) + FLAT);
    let weights = nearness * (guides + (guides * apart + FLAT) * along) / own;
    let fitted = a.rgb * weights.x + b.rgb * weights.y + c.rgb * weights.z + d.rgb * weights.w;
    return clamp(fitted, min(min(a, b), min(c, d)).rgb, max(max(a, b), max(c, d)).rgb) / UNCHANGED;
}
