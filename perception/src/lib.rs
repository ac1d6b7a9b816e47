//! Images in, maps out: how different two pictures look, where a change pops, and what a texture hides.

mod color;
mod difference;
mod fast;
mod filter;
mod flip;
mod map;
mod masking;
mod popping;

pub use difference::{flicker, mean_squared_error};
pub use flip::Flip;
pub use map::Map;
pub use popping::{Display, Popping, Region, flicker_weights};
