//! Ways to show a sprite, each with its errors, its work and its commands.

pub(crate) mod layer;
pub(crate) mod static_layer;
pub(crate) mod whole_frame;
