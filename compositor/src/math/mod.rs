//! Geometry on the screen.

pub(crate) mod lanes;
pub(crate) mod outline;
mod rect;
mod screen_box;
pub(crate) mod view;
pub(crate) mod warp;

pub(crate) use rect::Rect;
pub(crate) use screen_box::ScreenBox;

/// The sign of the area on the screen of a triangle that faces the viewer, or 0 if both sides show. The screen's y runs
/// down, which turns a front clockwise.
pub(crate) fn front_sign(is_two_sided: bool, is_mirrored: bool) -> f32 {
    f32::from(!is_two_sided) * if is_mirrored { 1.0 } else { -1.0 }
}
