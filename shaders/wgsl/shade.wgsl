// The shade layer: the factor by which moving shadows and lights change a picture, worked out from its depth. It can
// brighten up to twofold.

@group(1) @binding(0) var screen_depths: texture_2d<f32>;
@group(1) @binding(1) var shade_layer: texture_2d<f32>;
@group(1) @binding(2) var unshaded: texture_2d<f32>;

// A surface's own are not known here, and the factor depends on them only where it has a highlight.
override USUAL_ALBEDO: f32 = 0.35;
override USUAL_ROUGHNESS: f32 = 0.6;
// Patches of one surface may differ by this share of their distance.
const DEPTH_SLACK = 0.005;

struct ShadeCell {
    @builtin(position) clip: vec4f,
    // The columns of the matrix from a sample and its depth to the world.
    @location(0) @interpolate(flat, either) per_x: vec4f,
    @location(1) @interpolate(flat, either) per_y: vec4f,
    @location(2) @interpolate(flat, either) per_depth: vec4f,
    @location(3) @interpolate(flat, either) origin: vec4f,
    @location(4) @interpolate(flat, either) eye: vec4f,
    // xy: the last sample. z: the side of a texel of the target. w: 1 / that of the shade layer's.
    @location(5) @interpolate(flat, either) grid: vec4f,
    // The depth of a coarse image comes in steps. x: samples that span whole steps. y: how many a depth may be off by.
    // z: the share of its distance by which it may have been put back.
    @location(6) @interpolate(flat, either) steps: vec3f,
}

@vertex
fn shade_corner(@builtin(vertex_index) index: u32, @location(0) rect: vec4f, @location(1) per_x: vec4f, @location(2) per_y: vec4f, @location(3) per_depth: vec4f, @location(4) origin: vec4f, @location(5) eye: vec4f, @location(6) grid: vec4f, @location(7) steps: vec4f) -> ShadeCell {
    let corner = select(rect.xy, rect.zw, vec2((index & 1) == 1, index > 1));
    return ShadeCell(vec4f(corner, 0.0, 1.0), per_x, per_y, per_depth, origin, eye, grid, steps.xyz);
}

// w: its depth.
fn point_at(cell: ShadeCell, sample: vec2f) -> vec4f {
    let depth = textureLoad(screen_depths, vec2u(clamp(sample, vec2f(0.0), cell.grid.xy)), 0).x;
    let point = cell.origin + cell.per_x * sample.x + cell.per_y * sample.y + cell.per_depth * max(depth, 1e-7);
    return vec4f(point.xyz / point.w, depth);
}

// Across both neighbours, unless one is on another surface.
fn along(cell: ShadeCell, sample: vec2f, middle: vec4f, step: vec2f) -> vec3f {
    let ahead = point_at(cell, sample + step) - middle;
    let behind = middle - point_at(cell, sample - step);
    let most = 2.0 * min(abs(ahead.w), abs(behind.w)) + 2.0 * DEPTH_SLACK * middle.w;
    let has_ahead = all(sample + step <= cell.grid.xy) && (abs(ahead.w) <= most || any(sample < step));
    return ahead.xyz * f32(has_ahead) + behind.xyz * f32(all(sample >= step) && (abs(behind.w) <= most || !has_ahead));
}

fn factor_at(cell: ShadeCell, sample: vec2f) -> vec3f {
    let point = point_at(cell, sample);
    let to_eye = cell.eye.xyz - point.xyz * cell.eye.w;
    let across = along(cell, sample, point, vec2f(cell.steps.x, 0.0));
    let down = along(cell, sample, point, vec2f(0.0, cell.steps.x));
    let either = unit(cross(across, down));
    let n = either * sign(dot(either, to_eye));
    let v = unit(to_eye);
    let b = Brdf(n, v, max(dot(n, v), 1e-4), vec3f(USUAL_ALBEDO), vec3f(0.04), USUAL_ROUGHNESS * USUAL_ROUGHNESS);
    let lift = (abs(dot(across, v)) + abs(dot(down, v))) * cell.steps.y / (2.0 * cell.steps.x);
    var on = Receiver(point.xyz + to_eye * (cell.steps.z * cell.eye.w) + v * lift, n, length(to_eye), false);
    let around = (USUAL_ALBEDO + mirrored_share(b.f0, b.n_v, USUAL_ROUGHNESS)) * diffuse_light(n);
    let now = seen(around + from_lights(b, on), to_eye);
    on.is_earlier = true;
    let change = (now + 1e-4) / (seen(around + from_lights(b, on), to_eye) + 1e-4);
    let wanted = select(vec3f(1.0), change, point.w > 1e-6);
    // Past twofold it is dimmed as a whole, which keeps its hue.
    return wanted * (2.0 / max(max(wanted.r, wanted.g), max(wanted.b, 2.0)));
}

fn unshaded_at(cell: ShadeCell, sample: vec2f) -> vec3f {
    return textureLoad(unshaded, vec2u(min(sample, cell.grid.xy)), 0).rgb;
}

@fragment
fn shade_exact(cell: ShadeCell) -> @location(0) vec4f {
    return modulation(factor_at(cell, cell.clip.xy));
}

@fragment
fn shade_coarse(cell: ShadeCell) -> @location(0) vec4f {
    let sample = floor(cell.clip.xy * cell.grid.z) + 0.5;
    return shade_texel(factor_at(cell, sample), unshaded_at(cell, sample));
}

@fragment
fn shade_upsampled(cell: ShadeCell) -> @location(0) vec4f {
    let last = floor(cell.grid.xy * cell.grid.w) + 0.5;
    return modulation(upsampled_shade(shade_layer, (cell.clip.xy - 0.5) * cell.grid.w, last, unshaded_at(cell, cell.clip.xy)));
}

fn hue(light: vec3f) -> vec3f {
    return max(light, vec3f(0.0)) / max(light.r + light.g + light.b, 1e-30) + 1e-3;
}

// The tint t of a shadow on a floor, as t / (1 + t). The cell's columns lay out the points, and `per_depth` is what the
// main light gives where nothing shadows it.
@fragment
fn probe_tint(cell: ShadeCell) -> @location(0) vec4f {
    let point = (cell.origin + cell.per_x * cell.clip.x + cell.per_y * cell.clip.y).xyz;
    let to_eye = cell.eye.xyz - point * cell.eye.w;
    let up = vec3f(0.0, 1.0, 0.0);
    let light = diffuse_light(up) + from_lights(Brdf(up, up, 1.0, vec3f(1.0), vec3f(0.0), 1.0), Receiver(point, up, length(to_eye), false));
    let main = cell.per_depth.rgb;
    let rest = max(light - from_main_light * main / max(main.r + main.g + main.b, 1e-30), vec3f(0.0));
    let shaded = shown(USUAL_ALBEDO * rest, to_eye);
    let own = hue(shown(USUAL_ALBEDO * (rest + main), to_eye) - shaded);
    return vec4f(own / (own + hue(shaded)), 1.0);
}
