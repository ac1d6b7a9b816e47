//! The only part that touches the GPU.

mod device;
mod items;
mod meshes;
mod pipelines;
mod renderer;
mod scene;
mod targets;
mod timer;
mod uniforms;

pub use device::{Gpu, GpuError};
pub use items::ItemBuffer;
pub use renderer::Renderer;
pub use scene::GpuScene;
pub use timer::PassTimes;
