// Targets and textures hold sRGB values in plain 8-bit formats, and are converted here.
// The sRGB formats were rejected: they more than double the cost of compositing on a software adapter.

fn linear_from_srgb(c: vec3f) -> vec3f {
    return select(pow((c + 0.055) / 1.055, vec3f(2.4)), c / 12.92, c <= vec3f(0.04045));
}

fn srgb_from_linear(light: vec3f) -> vec3f {
    let c = saturate(light);
    return select(1.055 * pow(c, vec3f(1.0 / 2.4)) - 0.055, c * 12.92, c <= vec3f(0.0031308));
}

