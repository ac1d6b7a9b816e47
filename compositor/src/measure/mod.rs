//! Finds one frame's visible sprites, and measures them.

pub(crate) mod admission;
pub(crate) mod body;
mod coverage;
mod culling;
pub(crate) mod degradation;
mod depth_order;
pub(crate) mod device_limits;
pub(crate) mod fiducials;
pub(crate) mod history;
mod occlusion_buffer;
pub(crate) mod reuse;
pub(crate) mod sky;
mod sliding;
pub(crate) mod surroundings;
pub(crate) mod turning;
pub(crate) mod visible;
mod visible_set;

pub(crate) use culling::{Culling, SeenCluster};
pub(crate) use visible_set::Memory;
pub use visible_set::{Tracking, VisibleSet};
