//! The commands that fit in a file.

mod check;
mod demo;
mod render;
mod solve;

pub use check::check;
pub use demo::demo;
pub use render::render;
pub use solve::solve;

pub fn compare(args: &crate::cli::CompareArgs) -> crate::error::Result<()> {
    crate::terminal::result(args.comparison().run(crate::input::scene(&args.scene)?, &args.out)?)
}
