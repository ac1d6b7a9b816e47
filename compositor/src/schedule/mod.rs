//! From a plan to commands: the atlas, the order of the sprites, and their depths.

mod atlas_update;
pub(crate) mod compositor;
mod layout;
mod levels;
mod order;
mod shown;

pub use compositor::Compositor;
