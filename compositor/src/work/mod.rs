//! Counts of work, and a device's prices for them.

mod amounts;
mod hardware;
mod proportions;
mod samples;
mod term;
mod traffic;
mod triangles;

pub(crate) use amounts::Count;
pub use amounts::{Profile, Work};
pub(crate) use hardware::TEXEL_BYTES;
pub use hardware::{DisplayCompositor, Hardware, Limit};
pub(crate) use proportions::Proportions;
pub(crate) use samples::SampleWork;
pub use term::Term;
pub use traffic::Traffic;
pub(crate) use triangles::Triangles;
