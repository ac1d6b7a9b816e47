//! Spends a frame budget where a viewer will notice it most.
//!
//! After Horvitz and Lengyel, "Perception, Attention, and Resources: A Decision-Theoretic Approach
//! to Graphics Rendering" (1997). The crate knows no GPU and no scene: an engine describes its
//! visible [`Sprite`]s, quotes the cost and errors of each [`Action`] through [`Engine`], and gets
//! a [`Plan`] back. Each frame is three calls on a [`Regulator`]: [`attend`](Regulator::attend),
//! [`plan`](Regulator::plan) and [`record`](Regulator::record).
//!
//! `cargo run -p sprightly-regulator --example shadow_maps` budgets an engine's shadow maps.
//! The solvers in [`knapsack`] also stand alone.

mod action;
mod attention;
mod bayes;
mod debt;
mod engine;
mod expectation;
mod history;
pub mod knapsack;
mod loss;
mod menu;
mod narrowed;
mod numbering;
mod pacing;
mod pass;
mod policy;
mod regulator;
mod sharing;
mod shortlist;
mod table;
mod tracking;
mod variant;

pub use action::{Action, Decision, Dimension, Instalment, Modulation, Plan, Quality, Reason, Screen};
pub use attention::{Focus, Group, Lens};
pub use bayes::NaiveBayes;
pub use engine::{
    Backlog, Drift, Engine, Hole, ObjectId, ObjectShadow, Quote, Reprojection, Sprite, SpriteId, Supersampling,
};
pub use expectation::{AttentionModel, expected_cost};
pub use loss::{Errors, Weights};
pub use menu::{CROWD, Frame, Offer};
pub use pass::{Pass, PassOption};
pub use policy::{POLICIES, Policy, PolicyKind};
pub use regulator::{Attended, Regulator, Settings};
pub use tracking::{Object, Tracker};
pub use variant::Variant;
