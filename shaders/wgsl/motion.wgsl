// The motion buffer. A cell holds the depth of its middle in w. Before that is how far its surface has moved in the last
// frame, in the present clip space and over its own w: x, y, and the one of z and w that can change. They are
// stored as bits, since OpenGL may not render to floats.

@group(0) @binding(0) var colors: texture_2d<f32>;
@group(0) @binding(1) var depths: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var nearest: sampler;

// A coarse mesh may lie this far behind the surface that it stands for.
const DEPTH_SLACK = 0.97;

struct Still {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

struct MotionAndDepth {
    @location(0) motion: vec4u,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn corner(@location(0) clip: vec4f, @location(1) uv: vec4f) -> Still {
    return Still(clip, uv.xy);
}

@fragment
fn still(at: Still) -> MotionAndDepth {
    let depth = textureSampleLevel(depths, nearest, at.uv, 0.0).x;
    return MotionAndDepth(vec4u(0, 0, 0, bitcast<u32>(depth)), DEPTH_SLACK * depth);
}

struct Moving {
    @builtin(position) clip: vec4f,
    @location(0) velocity: vec3f,
}

@vertex
fn mover(@location(0) clip: vec4f, @location(1) velocity: vec4f) -> Moving {
    return Moving(clip, vec3f(velocity.xy, velocity.z + velocity.w));
}

@fragment
fn moving(at: Moving) -> @location(0) vec4u {
    return bitcast<vec4u>(vec4f(at.velocity * at.clip.w, at.clip.z));
}
