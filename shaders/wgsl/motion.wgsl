// The motion buffer. A cell holds the depth of its middle in w. Before that is how far its surface has moved in the last
// frame, in the present clip space and over its own w: x, y, and the one of z and w that can change. They are
// stored as bits, since OpenGL may not render to floats. The low half of the third names a mover's bone.

@group(0) @binding(0) var colors: texture_2d<f32>;
@group(0) @binding(1) var depths: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var nearest: sampler;

// A coarse mesh may lie this far behind the surface that it stands for.
const DEPTH_SLACK = 0.97;
// Given by `key_cells.rs`.
override EDGE_SLOPES: f32 = 0.0;
override SAME_DEPTH: f32 = 0.0;

struct Still {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    // From a cell's middle to the sample in its corner.
    @location(1) @interpolate(flat, either) to_corner: vec2f,
}

struct MotionAndDepth {
    @location(0) motion: vec4u,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn corner(@location(0) clip: vec4f, @location(1) uv: vec4f) -> Still {
    return Still(clip, uv.xy, uv.zw);
}

fn depth_at(uv: vec2f) -> f32 {
    return textureSampleLevel(depths, nearest, uv, 0.0).x;
}

@fragment
fn still(at: Still) -> MotionAndDepth {
    let depth = depth_at(at.uv);
    return MotionAndDepth(vec4u(0, 0, 0, bitcast<u32>(depth)), DEPTH_SLACK * depth);
}

// A cell that an edge runs through takes the depth of the nearer side, and a z of -0.
@fragment
fn still_with_edges(at: Still) -> MotionAndDepth {
    let middle = depth_at(at.uv);
    let other = at.to_corner * vec2f(1.0, -1.0);
    let corners = vec4f(depth_at(at.uv + at.to_corner), depth_at(at.uv - at.to_corner), depth_at(at.uv + other), depth_at(at.uv - other));
    let front = max(max(corners.x, corners.y), max(corners.z, corners.w));
    let back = min(min(min(corners.x, corners.y), min(corners.z, corners.w)), middle);
    let is_edge = front - middle > EDGE_SLOPES * (middle - back) + SAME_DEPTH * middle;
    return MotionAndDepth(vec4u(0, 0, u32(is_edge) << 31u, bitcast<u32>(select(middle, front, is_edge))), DEPTH_SLACK * middle);
}

// For inpainting, in a target of its own.
@fragment
fn color(at: Still) -> @location(0) vec4f {
    return textureSampleLevel(colors, bilinear, at.uv, 0.0);
}

struct Moving {
    @builtin(position) clip: vec4f,
    @location(0) velocity: vec3f,
    @location(1) @interpolate(flat, either) bone: u32,
}

@vertex
fn mover(@location(0) clip: vec4f, @location(1) velocity: vec4f) -> Moving {
    return Moving(clip, velocity.xyz, u32(velocity.w));
}

@fragment
fn moving(at: Moving) -> @location(0) vec4u {
    let cell = bitcast<vec4u>(vec4f(at.velocity * at.clip.w, at.clip.z));
    return vec4u(cell.xy, ((cell.z + 0x8000u) & 0xffff0000u) | at.bone, cell.w);
}
