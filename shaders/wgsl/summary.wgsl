// Sums up each block of a new image of the layer: the plane that fits its depths, their range, and its contrast.

struct Block {
    slope: vec2f,
    depth: f32,
    roughness: f32,
    farthest: f32,
    nearest: f32,
    gradient: f32,
    brightness: f32,
}

@group(0) @binding(0) var colors: texture_2d<f32>;
@group(0) @binding(1) var depths: texture_2d<f32>;
// Each block's corner in the page, and its size.
@group(0) @binding(2) var<storage, read> places: array<vec4u>;
@group(0) @binding(3) var<storage, read_write> blocks: array<Block>;

const SIDE = 16u;
// The variance of 0 to 15.
const VARIANCE = 21.25;

@compute @workgroup_size(32)
fn summarise(@builtin(global_invocation_id) id: vec3u) {
    let index = min(id.x, arrayLength(&places) - 1);
    let place = places[index];
    // Sums are of differences from one depth, to keep their precision.
    let origin = textureLoad(depths, place.xy, 0).x;
    var range = vec2f(origin);
    var sums = vec4f(0.0);
    var looks = vec2f(0.0);
    for (var y = 0u; y < SIDE; y++) {
        let row = place.y + y * place.w / SIDE;
        // A chequerboard still meets a wire.
        for (var x = y & 1; x < SIDE; x += 2) {
            let depth = textureLoad(depths, vec2u(place.x + x * place.z / SIDE, row), 0).x;
            range = vec2f(min(range.x, depth), max(range.y, depth));
            sums += (depth - origin) * vec4f(f32(x) - 7.5, f32(y) - 7.5, 1.0, depth - origin);
        }
        // Two pairs in each row, each two texels across and one along a diagonal.
        for (var pair = 0u; pair < 2; pair++) {
            let x = (y * 5 + pair * 7) % (SIDE - 2);
            let own = textureLoad(colors, vec2u(place.x + x * place.z / SIDE, row), 0).rgb;
            let other = textureLoad(colors, place.xy + vec2u(x + 2, y ^ (1 + pair * 2)) * place.zw / SIDE, 0).rgb;
            let apart = abs(own - other);
            looks += vec2f(max(apart.r, max(apart.g, apart.b)) / 2.5, dot(own, vec3f(0.3, 0.5, 0.2)));
        }
    }
    let means = sums / f32(SIDE * SIDE / 2);
    // A chequerboard's x and y have a covariance of a quarter.
    let slope = (means.xy - means.yx * (0.25 / VARIANCE)) / (VARIANCE - 0.0625 / VARIANCE);
    let roughness = sqrt(max(means.w - means.z * means.z - dot(slope, means.xy), 0.0));
    looks /= f32(2 * SIDE);
    // The texels that were left out may lie a step farther along the plane.
    let step = abs(slope.x) + abs(slope.y);
    let farthest = max(range.x - step, 0.5 * range.x);
    blocks[index] = Block(slope * f32(SIDE) / vec2f(place.zw), origin + means.z, roughness, farthest, range.y + step, looks.x, looks.y);
}
