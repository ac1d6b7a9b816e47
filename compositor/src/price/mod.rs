//! Puts a device's prices on a measured frame, and describes it to the regulator.

mod describe;
pub(crate) mod overhead;
pub(crate) mod quote;

pub use quote::Priced;
