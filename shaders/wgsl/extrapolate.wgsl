// Warps a key frame. A software adapter is slow to read uniforms in a pixel, so all that the pass needs comes as the
// attributes of one instance.

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var bilinear: sampler;
// How far each cell has come, in cells.
@group(0) @binding(2) var flow: texture_2d<f32>;
@group(0) @binding(3) var depths: texture_2d<f32>;
@group(0) @binding(4) var nearest: sampler;
// What goes over the gaps, with premultiplied alpha.
@group(0) @binding(5) var inpainting: texture_2d<f32>;
@group(0) @binding(6) var shade_layer: texture_2d<f32>;
// How much of the main light per-object shadows take in each cell.
@group(0) @binding(7) var shadow_mask: texture_2d<f32>;

// A flow that changes by this much for each cell has a jump. Filtering across that would sweep over what has left a gap, and
// draw that one's ghost.
const JUMP = 0.9;

struct Warp {
    @builtin(position) clip: vec4f,
    // Over the frame, and in the picture's texture.
    @location(0) uvs: vec4f,
    // The scale from the flow to the picture's texture, and the last texel's middle.
    @location(1) @interpolate(flat, either) in_picture: vec4f,
    // The scale and the offset from there to the texture of the depths.
    @location(2) @interpolate(flat, either) to_depths: vec4f,
    // The last texel's middle in that, and the size of the flow.
    @location(3) @interpolate(flat, either) limits: vec4f,
    // These give the present z and w from a place in that and its depth.
    @location(4) @interpolate(flat, either) now_z: vec4f,
    @location(5) @interpolate(flat, either) now_w: vec4f,
    // The scale and the offset from the picture's texture to the shade layer's texels.
    @location(6) @interpolate(flat, either) to_shade: vec4f,
    // As `ShadowMask` has it.
    @location(7) @interpolate(flat, either) tint: vec3f,
}

// `source` is the scale and the offset from the frame to the picture's texture.
@vertex
fn cover(@builtin(vertex_index) index: u32, @location(0) source: vec4f, @location(1) in_picture: vec4f, @location(2) to_depths: vec4f,
         @location(3) limits: vec4f, @location(4) now_z: vec4f, @location(5) now_w: vec4f, @location(6) to_shade: vec4f,
         @location(7) tint: vec4f) -> Warp {
    let ndc = vec2f(f32(index & 1u), f32(index >> 1u)) * 4.0 - 1.0;
    let uv = ndc * vec2f(0.5, -0.5) + 0.5;
    return Warp(vec4f(ndc, 0.0, 1.0), vec4f(uv, uv * source.xy + source.zw), in_picture, to_depths, limits, now_z, now_w, to_shade, tint.rgb);
}

fn in_key_frame(at: Warp) -> vec2f {
    let between = textureSample(flow, bilinear, at.uvs.xy).xy;
    let own = textureLoad(flow, vec2u(at.uvs.xy * at.limits.zw), 0).xy;
    let change = abs(between - own);
    let off_middle = abs(fract(at.uvs.xy * at.limits.zw) - 0.5);
    let shift = select(between, own, max(change.x, change.y) > JUMP * max(off_middle.x, off_middle.y));
    return min(at.uvs.zw + shift * at.in_picture.xy, at.in_picture.zw);
}

fn inpainted(at: Warp, under: vec4f) -> vec4f {
    let over = textureSample(inpainting, bilinear, at.uvs.xy);
    return over + (1.0 - over.a) * under;
}

fn shadowed(at: Warp, color: vec4f) -> vec4f {
    let root = saturate(1.0 - (1.0 - color.a) / max(max(color.r, color.g), max(color.b, 1.0 / 255.0)));
    let left = root * root / ((1.0 - root * root) * at.tint + root * root);
    let shaded = saturate((color.rgb + 0.055) * pow(max(left, vec3f(1e-9)), vec3f(1.0 / 2.4)) - 0.055);
    return vec4f(mix(color.rgb, shaded, textureSample(shadow_mask, bilinear, at.uvs.xy).x), 1.0);
}

@fragment
fn extrapolate(at: Warp) -> @location(0) vec4f {
    return inpainted(at, textureSample(picture, bilinear, in_key_frame(at)));
}

@fragment
fn extrapolate_shadowed(at: Warp) -> @location(0) vec4f {
    return inpainted(at, shadowed(at, textureSample(picture, bilinear, in_key_frame(at))));
}

@fragment
fn extrapolate_shade(at: Warp) -> @location(0) vec4f {
    let place = in_key_frame(at);
    let last = floor(at.in_picture.zw * at.to_shade.xy) + 0.5;
    let under = textureSample(picture, bilinear, place).rgb;
    return modulation(upsampled_shade(shade_layer, place * at.to_shade.xy + at.to_shade.zw, last, under));
}

@fragment
fn extrapolate_depth(at: Warp) -> @builtin(frag_depth) f32 {
    let place = min(in_key_frame(at) * at.to_depths.xy + at.to_depths.zw, at.limits.xy);
    let then = vec4f(place, textureSampleLevel(depths, nearest, place, 0.0).x, 1.0);
    return saturate(dot(at.now_z, then) / max(dot(at.now_w, then), 1e-3));
}
