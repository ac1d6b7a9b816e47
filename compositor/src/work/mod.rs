//! Counts of work, and a device's prices for them.

mod amounts;
mod samples;
mod term;
mod triangles;

pub use amounts::{Profile, Work};
pub(crate) use samples::SampleWork;
pub use term::Term;
pub(crate) use triangles::Triangles;
