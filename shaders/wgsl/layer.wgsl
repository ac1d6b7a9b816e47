// Patches of the scenery's layer. A pixel's ray crosses an old image along a line, and its surface is where the image
// holds the depth that the ray has there.

@group(0) @binding(0) var colors: texture_2d<f32>;
@group(0) @binding(1) var depths: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var nearest: sampler;

override FOG: bool = false;

const SKY_DEPTH = 4e-7;
// About a texel of a page.
const MARGIN = 5e-4;

struct Patch {
    @builtin(position) clip: vec4f,
    // At the image's depth z the ray is at xy + zw z in the page. For a plane, xy is the texel itself.
    @location(0) line: vec4f,
    // The middles of the slot's first and last texels.
    @location(1) @interpolate(flat, either) slot: vec4f,
    // What lies at z is now at the depth x + y z / (1 - .z z). w: the first z to try.
    @location(2) depth: vec4f,
    // x: the z that moves it by a texel. y: the least z that counts. z: the depth of a pixel that finds no surface.
    // w: what the fog has added since.
    @location(3) @interpolate(flat, either) search: vec4f,
}

struct ColorAndDepth {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn corner(@location(0) clip: vec4f, @location(1) line: vec4f, @location(2) slot: vec4f, @location(3) depth: vec4f, @location(4) search: vec4f) -> Patch {
    return Patch(clip, line, slot, depth, search);
}

fn on_line(at: Patch, z: f32) -> vec2f {
    return at.line.xy + at.line.zw * z;
}

fn depth_at(at: Patch, z: f32) -> f32 {
    return textureSampleLevel(depths, nearest, clamp(on_line(at, z), at.slot.xy, at.slot.zw), 0.0).x;
}

fn depth_now(at: Patch, z: f32) -> f32 {
    return clamp(at.depth.x + at.depth.y * z / (1.0 - at.depth.z * z), SKY_DEPTH, 1.0);
}

fn color_at(at: Patch, uv: vec2f) -> vec4f {
    let color = textureSampleLevel(colors, bilinear, clamp(uv, at.slot.xy, at.slot.zw), 0.0);
    if !FOG {
        return color;
    }
    // The change is mostly under a level, and only dither carries that past rounding.
    let dither = (fract(dot(at.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5) * (0.98 / 255.0);
    return vec4f(color.rgb + (at.search.w + dither), 1.0);
}

@fragment
fn planar(at: Patch) -> @location(0) vec4f {
    return color_at(at, at.line.xy);
}

// One step from the plane, for a surface that is nearly flat.
fn one_step(at: Patch) -> ColorAndDepth {
    let z = depth_at(at, at.depth.w);
    return ColorAndDepth(color_at(at, on_line(at, z)), depth_now(at, z));
}

// Fixed-point iteration from the nearest depth, after Bowles and others, "Iterative Image Warping" (2012). Where a
// surface has been uncovered it swings between that and what hid it, and the farther one's texel stands in.
fn search(at: Patch) -> ColorAndDepth {
    let first = depth_at(at, at.depth.w);
    let second = depth_at(at, first);
    // A texel beside what hid it would be filtered with that, and leave a ghost of the old outline.
    let is_behind = at.depth.w - second > 1.5 * at.search.x;
    let third = depth_at(at, second - select(0.0, 0.75 * at.search.x, is_behind));
    let has_settled = abs(third - second) <= at.search.x;
    let behind = select(select(second, first, second < third), at.depth.w, first < min(second, third) + at.search.x);
    let uv = on_line(at, select(behind, third, has_settled));
    let is_inside = all(uv >= at.slot.xy - MARGIN) && all(uv <= at.slot.zw + MARGIN);
    let is_found = has_settled && is_inside && third >= at.search.y;
    return ColorAndDepth(color_at(at, uv), select(at.search.z, depth_now(at, third), is_found));
}

// Writing each pixel's own depth takes a fifth longer, and is of use only where something else may be behind it.
@fragment
fn stepped(at: Patch) -> @location(0) vec4f {
    return one_step(at).color;
}

@fragment
fn stepped_deep(at: Patch) -> ColorAndDepth {
    return one_step(at);
}

@fragment
fn searched(at: Patch) -> @location(0) vec4f {
    return search(at).color;
}

@fragment
fn searched_deep(at: Patch) -> ColorAndDepth {
    return search(at);
}
