//! Counts of work, and a device's prices for them.

mod term;
mod triangles;
mod work;

pub use term::Term;
pub(crate) use triangles::Triangles;
pub use work::{Profile, Work};
