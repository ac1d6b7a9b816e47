// Bottom-up saliency: Lee, Kim and Choi, "Real-Time Tracking of Visually Attended Objects in Virtual
// Environments and Its Application to LOD" (2009), equations 1 to 6. The entry points run in order.

struct Settings {
    // Of the finest level: a power of two, and at least 64.
    side: u32,
    // 1 where a group of features is on: those of the image, and those of the scene.
    image: f32,
    scene: f32,
    // A depth d lies at (x + y d) / (z + w d) of the way from the nearest to the farthest sprite.
    depth: vec4f,
}

// The hue is a point on a disc as wide as the chroma, so that red meets red and grey has none.
struct Features {
    luminance_hue: vec3f,
    depth_size_motion: vec3f,
}

struct Item {
    object: u32,
    motion: f32,
}

struct Totals {
    // The bits of the largest contrast of each feature, then of the largest sum.
    peaks: array<atomic<u32>, 6>,
    // Per object.
    pixels: array<atomic<u32>>,
}

struct Cell {
    // Luminance, hue, depth, size, motion.
    contrasts: array<f32, 5>,
    saliency: f32,
    item: u32,
}

@group(0) @binding(0) var<uniform> settings: Settings;
@group(0) @binding(1) var picture: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var item_buffer: texture_2d<u32>;
@group(0) @binding(4) var<storage> items: array<Item>;
@group(0) @binding(5) var<storage, read_write> totals: Totals;
@group(0) @binding(6) var<storage, read_write> pyramid: array<array<u32, 3>>;
@group(0) @binding(7) var<storage, read_write> cells: array<Cell>;

// The levels lie one after another, each a quarter of the last.
fn place(level: u32, at: vec2u) -> u32 {
    let side = settings.side >> level;
    return (settings.side * settings.side - side * side) / 3 * 4 + at.y * side + at.x;
}

// Every feature lies from -1 to 1. At 16 bits each there is half as much to read, which is most of the work.
fn store(level: u32, at: vec2u, f: Features) {
    let middle = vec2f(f.luminance_hue.z, f.depth_size_motion.x);
    pyramid[place(level, at)] = array(pack2x16snorm(f.luminance_hue.xy), pack2x16snorm(middle), pack2x16snorm(f.depth_size_motion.yz));
}

fn load(level: u32, at: vec2u) -> Features {
    let words = pyramid[place(level, at)];
    let middle = unpack2x16snorm(words[1]);
    return Features(vec3f(unpack2x16snorm(words[0]), middle.x), vec3f(middle.y, unpack2x16snorm(words[2])));
}

fn plus(sum: Features, more: Features, weight: f32) -> Features {
    return Features(sum.luminance_hue + weight * more.luminance_hue, sum.depth_size_motion + weight * more.depth_size_motion);
}

@compute @workgroup_size(8, 8)
fn count(@builtin(global_invocation_id) id: vec3u) {
    let item = textureLoad(item_buffer, id.xy, 0).x;
    if item > 0 {
        atomicAdd(&totals.pixels[items[item].object], 1u);
    }
}

@compute @workgroup_size(8, 8)
fn features(@builtin(global_invocation_id) id: vec3u) {
    var c = vec3f(0.0);
    for (var tap = 0u; tap < 16; tap++) {
        let within = (vec2f(f32(tap % 4), f32(tap / 4)) + 0.5) / 4.0;
        c += textureSampleLevel(picture, bilinear, (vec2f(id.xy) + within) / f32(settings.side), 0.0).rgb / 16.0;
    }
    let lightness = (max(c.r, max(c.g, c.b)) + min(c.r, min(c.g, c.b))) / 2.0;
    let image = vec3f(lightness, c.r - (c.g + c.b) / 2.0, 0.866 * (c.g - c.b));

    let seen = textureLoad(item_buffer, id.xy, 0).xy;
    var scene = vec3f(1.0, 0.0, 0.0);
    if seen.x > 0 {
        let d = bitcast<f32>(seen.y);
        let size = f32(atomicLoad(&totals.pixels[items[seen.x].object])) / f32(settings.side * settings.side);
        scene = vec3f(saturate((settings.depth.x + settings.depth.y * d) / (settings.depth.z + settings.depth.w * d)), size, items[seen.x].motion);
    }
    store(0, id.xy, Features(image * settings.image, scene * settings.scene));
    cells[place(0, id.xy)].item = seen.x;
}

// Makes the three levels after `base`, one for each z.
fn reduce(base: u32, id: vec3u) {
    let level = base + 1 + id.z;
    let span = 2u << id.z;
    if any(id.xy >= vec2u(settings.side >> level)) {
        return;
    }
    var mean = Features();
    for (var i = 0u; i < span * span; i++) {
        mean = plus(mean, load(base, id.xy * span + vec2u(i % span, i / span)), 1.0 / f32(span * span));
    }
    store(level, id.xy, mean);
}

@compute @workgroup_size(8, 8)
fn reduce_fine(@builtin(global_invocation_id) id: vec3u) {
    reduce(0, id);
}

@compute @workgroup_size(8, 8)
fn reduce_coarse(@builtin(global_invocation_id) id: vec3u) {
    reduce(3, id);
}

fn magnified(level: u32, at: vec2u) -> Features {
    let last = f32((settings.side >> level) - 1);
    let t = clamp((vec2f(at) + 0.5) / f32(1u << level) - 0.5, vec2f(0.0), vec2f(last));
    let low = vec2u(t);
    let high = min(low + 1, vec2u(u32(last)));
    let f = fract(t);
    var sum = plus(Features(), load(level, low), (1.0 - f.x) * (1.0 - f.y));
    sum = plus(sum, load(level, vec2u(high.x, low.y)), f.x * (1.0 - f.y));
    sum = plus(sum, load(level, vec2u(low.x, high.y)), (1.0 - f.x) * f.y);
    return plus(sum, load(level, high), f.x * f.y);
}

// Floats that are not negative have the order of their bits. Few cells pass the test, so few wait on the lock.
fn raise_peak(peak: u32, value: f32) {
    if bitcast<u32>(value) > atomicLoad(&totals.peaks[peak]) {
        atomicMax(&totals.peaks[peak], bitcast<u32>(value));
    }
}

struct Contrasts {
    image: vec2f,
    scene: vec3f,
}

// Adds a centre against its two surrounds.
fn add_pairs(sum: Contrasts, center: Features, near: Features, far: Features) -> Contrasts {
    let a = plus(center, near, -1.0);
    let b = plus(center, far, -1.0);
    let image = vec2f(abs(a.luminance_hue.x) + abs(b.luminance_hue.x), length(a.luminance_hue.yz) + length(b.luminance_hue.yz));
    return Contrasts(sum.image + image / 6.0, sum.scene + (abs(a.depth_size_motion) + abs(b.depth_size_motion)) / 6.0);
}

// Equation 4.
@compute @workgroup_size(8, 8)
fn center_surround(@builtin(global_invocation_id) id: vec3u) {
    let fourth = magnified(4, id.xy);
    let fifth = magnified(5, id.xy);
    var sum = add_pairs(Contrasts(), load(0, id.xy), magnified(3, id.xy), fourth);
    sum = add_pairs(sum, magnified(1, id.xy), fourth, fifth);
    sum = add_pairs(sum, magnified(2, id.xy), fifth, magnified(6, id.xy));
    var contrasts = array(sum.image.x, sum.image.y, sum.scene.x, sum.scene.y, sum.scene.z);
    cells[place(0, id.xy)].contrasts = contrasts;
    for (var feature = 0u; feature < 5; feature++) {
        raise_peak(feature, contrasts[feature]);
    }
}

// Equations 5 and 6. A feature with almost no contrast is rounding, and is not blown up to count in full.
@compute @workgroup_size(8, 8)
fn combine(@builtin(global_invocation_id) id: vec3u) {
    let cell = &cells[place(0, id.xy)];
    var sum = 0.0;
    for (var feature = 0u; feature < 5; feature++) {
        cell.contrasts[feature] /= max(bitcast<f32>(atomicLoad(&totals.peaks[feature])), 0.004);
        sum += cell.contrasts[feature];
    }
    cell.saliency = sum;
    raise_peak(5, sum);
}

@compute @workgroup_size(8, 8)
fn normalize_sum(@builtin(global_invocation_id) id: vec3u) {
    cells[place(0, id.xy)].saliency /= max(bitcast<f32>(atomicLoad(&totals.peaks[5])), 0.25);
}
