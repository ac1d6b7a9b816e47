//! Geometry on the screen.

mod rect;
mod screen_box;

pub(crate) use rect::Rect;
pub(crate) use screen_box::ScreenBox;
