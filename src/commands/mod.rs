//! The commands that fit in a file.

mod check;
mod demo;
mod render;
mod solve;

pub use check::check;
pub use demo::demo;
pub use render::render;
pub use solve::solve;
