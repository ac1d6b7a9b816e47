//! The only part that touches the GPU.

mod calls;
mod device;
mod items;
mod layer;
mod lighting;
mod meshes;
mod motion;
mod pipelines;
mod renderer;
mod saliency;
mod scene;
mod screen;
mod shading;
mod shelves;
mod targets;
mod temporal;
mod timer;
mod tracer;
mod triangle_culling;
mod uniforms;

pub use device::{Gpu, GpuError};
pub use items::{ItemBuffer, PixelMotion};
pub use renderer::Renderer;
pub use saliency::{Saliency, SaliencyCell, SaliencyMap};
pub use scene::GpuScene;
pub use timer::PassTimes;
