//! The only part that touches the GPU.

mod adapters;
mod bands;
mod calls;
mod depth_sorting;
mod device;
mod environment;
mod extrapolation;
mod guard_band;
mod holes;
mod items;
mod layer;
mod light_groups;
mod lighting;
mod meshes;
mod motion;
mod pipelines;
mod renderer;
mod resampling;
mod saliency;
mod scene;
mod screen;
mod shade_layer;
mod shading;
mod shadow_maps;
mod shadow_tint;
mod shelves;
mod targets;
mod timer;
mod tracer;
#[cfg(test)]
mod translation;
mod triangle_culling;
mod uniforms;
mod upscaling;
mod warm_up;
mod whole_frame;

pub use device::{Gpu, GpuError};
pub use items::{ItemBuffer, PixelMotion};
pub use renderer::Renderer;
pub use saliency::{Saliency, SaliencyCell, SaliencyMap};
pub use scene::GpuScene;
pub use timer::PassTimes;
