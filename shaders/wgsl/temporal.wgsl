// Temporal upscaling. A software adapter is slow to read uniforms in a pixel, so all that a pass
// needs comes as the attributes of one instance.

@group(0) @binding(0) var picture: texture_2d<f32>;
// Floats as bits: the motion buffer for `prepare`, and its result for `accumulate`.
@group(0) @binding(1) var cells: texture_2d<u32>;
// The last picture.
@group(0) @binding(2) var history: texture_2d<f32>;
@group(0) @binding(3) var bilinear: sampler;
@group(0) @binding(4) var nearest: sampler;

// A new sample counts for a pixel up to one pixel away. For a still one, whose own comes in time, up to half of that.
const FALLOFF = 1.0;
const STILL_FALLOFF = 4.0;
// The least that it counts for where the picture moves.
const MOVING_SHARE = 0.35;
// How far the green of a still pixel may lie outside the new samples' range, and how fast it is given up past that.
const STILL_SLACK = 0.1;
const REJECTION = 20.0;

struct Pass {
    @builtin(position) clip: vec4f,
    // Over the frame, and in the picture's texture.
    @location(0) uvs: vec4f,
    @location(1) @interpolate(flat, either) a: vec4f,
    @location(2) @interpolate(flat, either) b: vec4f,
    @location(3) @interpolate(flat, either) c: vec4f,
    @location(4) @interpolate(flat, either) d: vec4f,
    @location(5) @interpolate(flat, either) e: vec4f,
}

// `source` is the scale and the offset from the frame to the picture's texture.
@vertex
fn cover(@builtin(vertex_index) index: u32, @location(0) source: vec4f, @location(1) a: vec4f, @location(2) b: vec4f,
         @location(3) c: vec4f, @location(4) d: vec4f, @location(5) e: vec4f) -> Pass {
    let ndc = vec2f(f32(index & 1u), f32(index >> 1u)) * 4.0 - 1.0;
    let uv = ndc * vec2f(0.5, -0.5) + 0.5;
    return Pass(vec4f(ndc, 0.0, 1.0), vec4f(uv, uv * source.xy + source.zw), a, b, c, d, e);
}

// e.zw: the number of cells.
fn cell_at(at: Pass) -> vec4f {
    return bitcast<vec4f>(textureLoad(cells, vec2u(at.uvs.xy * at.e.zw), 0));
}

// For each cell: the offset to its place in the last picture, and the range of green in the new samples around it.
// a, b and c are the rows x, y and w of `last_from_now`. d: a texel, and the last one's middle. e.x: 1 in a parallel view.
@fragment
fn prepare(at: Pass) -> @location(0) vec4u {
    let motion = cell_at(at);
    let ndc = (at.uvs.xy - 0.5) * vec2f(2.0, -2.0);
    let before = vec4f(ndc, motion.w, 1.0) - vec4f(motion.xy, motion.z * vec2f(at.e.x, 1.0 - at.e.x));
    let last = vec2f(dot(at.a, before), dot(at.b, before)) / max(dot(at.c, before), 1e-3);

    var least = vec4f(1.0);
    var most = vec4f(0.0);
    for (var corner = 0u; corner < 4u; corner++) {
        let offset = vec2f(vec2u(corner & 1u, corner >> 1u)) * 2.0 - 1.0;
        let four = textureGather(1, picture, nearest, min(at.uvs.zw + offset * at.d.xy, at.d.zw - at.d.xy / 2.0));
        least = min(least, four);
        most = max(most, four);
    }
    let range = vec2f(min(min(least.x, least.y), min(least.z, least.w)), max(max(most.x, most.y), max(most.z, most.w)));
    return bitcast<vec4u>(vec4f((last - ndc) * vec2f(0.5, -0.5), range));
}

// a: the picture's texels along each side, and the pixels to each. b: the last texel's middle, and the frame's pixels.
// c.x: the least that a new sample counts for.
@fragment
fn accumulate(at: Pass) -> @location(0) vec4f {
    let cell = cell_at(at);
    let new_color = textureSampleLevel(picture, bilinear, min(at.uvs.zw, at.b.xy), 0.0);
    let last_uv = at.uvs.xy + cell.xy;
    let old_color = textureSampleLevel(history, bilinear, last_uv, 0.0);

    let to_sample = (fract(at.uvs.zw * at.a.xy) - 0.5) * at.a.zw;
    // What is resampled blurs, and is renewed sooner. What stands is trusted further, as it may be thinner than the samples.
    let moving = saturate(dot(abs(cell.xy), at.b.zw) * 8.0);
    let nearness = saturate(1.0 - mix(STILL_FALLOFF, FALLOFF, moving) * dot(to_sample, to_sample));
    let outside = max(cell.z - old_color.g, old_color.g - cell.w) - STILL_SLACK * (1.0 - moving);
    let is_new = any(abs(last_uv - 0.5) > vec2f(0.5));
    let rejected = select(saturate(outside * REJECTION), 1.0, is_new);
    return mix(old_color, new_color, max(max(nearness * nearness, rejected), max(MOVING_SHARE * moving, at.c.x)));
}
