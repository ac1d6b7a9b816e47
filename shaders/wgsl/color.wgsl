// Targets and textures hold sRGB values in plain 8-bit formats, and are converted here.
// The sRGB formats were rejected: they more than double the cost of compositing on a software adapter.
//
// The powers are minimax polynomials, within 0.013 of a level in 255, at a third of the cost of `pow`.

fn linear_from_srgb(c: vec3f) -> vec3f {
    let curve = 0.00091685151 + c * (0.032746988 + c * (0.51937501 + c * (0.66718362 + c * (-0.30741049 + c * 0.087298826))));
    return select(curve, c * (1.0 / 12.92), c <= vec3f(0.04045));
}

fn srgb_from_linear(light: vec3f) -> vec3f {
    let c = saturate(light);
    let root = sqrt(c);
    let curve = -0.064610838 + sqrt(root) * (0.1961301 - 0.33552358 * root) + 1.1226989 * root + 0.081339946 * c;
    return select(curve, c * 12.92, c <= vec3f(0.0031308));
}

