//! Sprites, warps, fiducials, the cache and the renderer. It carries out a regulator's plan.
//!
//! A [`SpriteSet`] is made once from a scene. In each frame a [`Compositor`] measures the sprites,
//! the [`Measured`] frame quotes prices to the regulator, and the plan becomes [`Commands`]. All
//! that is plain data; only the [`Renderer`] touches the GPU.
//!
//! Indices, ids and commands belong to the frame or the set that gave them out; a function that is handed
//! another's may panic.
//!
//! [`wgpu`], [`glam`] and [`image`] are part of this API, at the versions that it exports.

mod cache;
mod commands;
mod compositor;
mod coverage;
mod degradation;
mod depth_order;
mod describe;
mod drift;
mod fiducials;
mod filling;
mod gpu;
mod instalments;
mod lanes;
mod layout;
mod levels;
mod math;
mod measure;
mod modulation;
mod occlusion;
mod outline;
mod past;
mod price;
mod quote;
mod refusals;
mod relief;
mod reuse;
mod sighting;
mod sky;
mod sliding;
mod sprites;
mod surroundings;
mod techniques;
mod turning;
mod view;
mod visible;
mod warp;
mod workload;

pub use commands::{Commands, Shown};
pub use compositor::Compositor;
pub use gpu::{
    Gpu, GpuError, GpuScene, ItemBuffer, PassTimes, PixelMotion, Renderer, Saliency, SaliencyCell, SaliencyMap,
};
pub use measure::{Measured, Tracking};
pub use price::{Profile, Term, Work};
pub use quote::Priced;
pub use sprites::SpriteSet;
pub use view::ScreenPoint;
pub use warp::WarpKind;
pub use {glam, image, wgpu};
