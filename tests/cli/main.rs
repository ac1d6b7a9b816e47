//! The program, driven as its users drive it. Everything here really renders.

mod attention;
mod bench;
mod budgets;
mod comparing;
mod detail;
mod devices;
mod docs;
mod extrapolation;
mod harness;
mod holes;
mod instalments;
mod layers;
mod levels;
mod lighting;
mod mistakes;
mod pictures;
mod points;
mod public_models;
mod rays;
mod reuse;
mod rivals;
mod scenery;
mod shading;
mod shadows;
mod stored;
mod window;
