//! Images in, maps out: how different two pictures look.

mod difference;
mod fast;
mod filter;
mod flip;
mod map;

pub use difference::{flicker, mean_squared_error};
pub use flip::Flip;
pub use map::Map;
