//! Sprightly's WGSL, a file for each stage.
//!
//! Its entry points and bindings are private to `sprightly-compositor`, which asks for an exact version.

macro_rules! mesh {
    ($($more:expr)?) => {
        concat!(
            include_str!("../wgsl/color.wgsl"),
            include_str!("../wgsl/light.wgsl"),
            include_str!("../wgsl/mesh.wgsl"),
            include_str!("../wgsl/shadows.wgsl"),
            include_str!("../wgsl/environment.wgsl"),
            include_str!("../wgsl/shade_texels.wgsl"),
            include_str!("../wgsl/shade.wgsl"),
            $($more)?
        )
    };
}

/// Shades meshes, into the sprite cache or straight to the screen.
pub const MESH: &str = mesh!(include_str!("../wgsl/lighting.wgsl"));
/// The same without the functions that give the frame's lighting.
#[doc(hidden)]
pub const MESH_WITHOUT_LIGHTING: &str = mesh!();
/// The ray tracer.
pub const TRACE: &str =
    concat!(include_str!("../wgsl/color.wgsl"), include_str!("../wgsl/light.wgsl"), include_str!("../wgsl/trace.wgsl"));
/// Composites warped sprites.
pub const COMPOSITE: &str = include_str!("../wgsl/composite.wgsl");
/// Reprojects the layer that scenery shares.
pub const LAYER: &str = include_str!("../wgsl/layer.wgsl");
/// Copies a shadow map, on a device that cannot copy depth.
#[doc(hidden)]
pub const SHADOW_COPY: &str = include_str!("../wgsl/shadow_copy.wgsl");
/// Sums up that layer's new images, as a compute pass.
pub const SUMMARY: &str = include_str!("../wgsl/summary.wgsl");
/// Passes that cover their viewport: the sky, clearing a cache slot and stretching a picture.
pub const SCREEN: &str = concat!(include_str!("../wgsl/color.wgsl"), include_str!("../wgsl/screen.wgsl"));

/// Draws a frame's depth and motion into a small buffer.
pub const MOTION: &str = include_str!("../wgsl/motion.wgsl");

/// Temporal upscaling.
pub const TEMPORAL: &str = include_str!("../wgsl/temporal.wgsl");
/// Warps a key frame to a later time.
#[doc(hidden)]
pub const EXTRAPOLATE: &str =
    concat!(include_str!("../wgsl/shade_texels.wgsl"), include_str!("../wgsl/extrapolate.wgsl"));

/// The saliency map, as compute passes.
pub const SALIENCY: &str = include_str!("../wgsl/saliency.wgsl");

/// The columns and rows of the grid that `sky` in [`SCREEN`] draws, from the bottom up. A cell has six vertices.
pub const SKY_CELLS: [u32; 2] = [16, 36];

/// Those that are whole modules.
#[doc(hidden)]
pub const ALL: [&str; 11] =
    [MESH, TRACE, COMPOSITE, LAYER, SHADOW_COPY, SUMMARY, SCREEN, SALIENCY, MOTION, TEMPORAL, EXTRAPOLATE];
