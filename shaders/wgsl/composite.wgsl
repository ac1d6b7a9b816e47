// Warped sprites. The warp itself is in the vertices: a homography is a clip position with a w.

@group(0) @binding(0) var colors: texture_2d<f32>;
@group(0) @binding(1) var depths: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var nearest: sampler;

override REPROJECTED: bool = false;

struct Deep {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    // A texel of cached depth d lies at depth (x + z d) / (y + w d) now.
    @location(1) carry: vec4f,
    // What lies at cached depth d, and is seen here now, is at xy + zw d in the page.
    @location(2) lines: vec4f,
    // The middles of the slot's first and last texels.
    @location(3) @interpolate(flat, either) slot: vec4f,
}

struct ColorAndDepth {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn deep(@location(0) position: vec4f, @location(1) uv: vec2f, @location(2) carry: vec4f, @location(3) lines: vec4f, @location(4) slot: vec4f) -> Deep {
    return Deep(position, uv, carry, lines, slot);
}

// Depths are not filtered, as the mean of two surfaces lies on neither.
fn nearest_depth(uv: vec2f) -> f32 {
    return textureSampleLevel(depths, nearest, uv, 0.0).x;
}

// A soft edge reaches into texels that have no depth. On a texel its own is used, and between texels the
// closest of the four, so that a thin thing does not sink into what it lies on.
fn closest_depth(uv: vec2f) -> f32 {
    let size = vec2f(textureDimensions(depths));
    let corner = round(uv * size);
    let four = textureGather(0, depths, nearest, corner / size);
    let past = uv * size > corner;
    let own = select(select(four.w, four.z, past.x), select(four.x, four.y, past.x), past.y);
    return select(max(max(four.x, four.y), max(four.z, four.w)), own, own > 0.0 && all(abs(uv * size - corner) > vec2f(0.48)));
}

fn color_of(at: Deep, cached: f32) -> vec4f {
    var uv = at.uv;
    if REPROJECTED {
        uv = select(uv, clamp(at.lines.xy + at.lines.zw * cached, at.slot.xy, at.slot.zw), cached > 0.0);
    }
    return textureSampleLevel(colors, bilinear, uv, 0.0);
}

fn color_alone(at: Deep) -> vec4f {
    if REPROJECTED {
        return color_of(at, nearest_depth(at.uv));
    }
    return color_of(at, 0.0);
}

fn depth_now(at: Deep, cached: f32) -> f32 {
    return clamp((at.carry.x + at.carry.z * cached) / (at.carry.y + at.carry.w * cached), 1e-30, 1.0);
}

// With one threshold for all, an outline that slides slowly would stand for some frames and then jump as a whole.
fn is_cut(at: Deep, alpha: f32) -> bool {
    return alpha < 0.04 + 0.92 * fract(dot(at.clip.xy, vec2f(0.7548777, 0.5698403)));
}

// Where order alone settles what is in front.
@fragment
fn over(at: Deep) -> @location(0) vec4f {
    return color_alone(at);
}

// Blended, and hidden wherever the depth buffer holds something nearer.
@fragment
fn tested(at: Deep) -> ColorAndDepth {
    let cached = closest_depth(at.uv);
    return ColorAndDepth(color_of(at, cached), depth_now(at, cached));
}

// Writes depth. Its edge is hard, as a half-covered pixel that hid what came later would leave a halo.
@fragment
fn solid(at: Deep) -> ColorAndDepth {
    let cached = nearest_depth(at.uv);
    let color = color_of(at, cached);
    if is_cut(at, color.a) {
        discard;
    }
    return ColorAndDepth(color / color.a, depth_now(at, cached));
}

// The same at the polygon's own depth, which lets hidden pixels be rejected before they are read.
@fragment
fn level(at: Deep) -> @location(0) vec4f {
    let color = color_alone(at);
    if is_cut(at, color.a) {
        discard;
    }
    return color / color.a;
}

@vertex
fn whole(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(f32(index & 1u), f32(index >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

// A copy, for a device that cannot copy depth.
@fragment
fn restore(@builtin(position) at: vec4f) -> ColorAndDepth {
    return ColorAndDepth(textureLoad(colors, vec2u(at.xy), 0), textureLoad(depths, vec2u(at.xy), 0).x);
}
