//! The table of policies. A policy is a menu of actions, a way to value them and a solver.

mod attention_lod;
mod brief;
mod engine;
mod extrapolate;
mod frame_skip;
mod instalments;
mod lod;
mod lookahead;
mod myopic;
mod optimal;
mod outlook;
mod paper;
mod resolution;
mod roll;
mod round_robin;
mod rrm;
mod threshold;
mod unbudgeted;

pub(crate) use extrapolate::Extrapolate;

use crate::Plan;
use crate::menu::Frame;

pub(crate) trait Policy: Send {
    fn plan(&mut self, frame: &Frame) -> Plan;

    /// Sees the warm-up frame, which has no budget, and does what its first plan would be slowed by.
    fn warm_up(&mut self, _frame: &Frame) {}

    /// Whether the regulator may extrapolate whole frames in its place, where its images do not fit.
    fn is_paced(&self) -> bool {
        false
    }
}

/// A policy with no memory of its own is a function.
impl<F: Fn(&Frame) -> Plan + Send> Policy for F {
    fn plan(&mut self, frame: &Frame) -> Plan {
        self(frame)
    }
}

/// A row of [`POLICIES`].
#[derive(Debug)]
pub struct PolicyKind {
    /// The name on the command line.
    pub name: &'static str,
    /// What it does, in a line.
    pub summary: &'static str,
    /// Whether it caches sprites.
    pub layered: bool,
    /// Whether it heeds the budget.
    pub budgeted: bool,
    /// Whether attention steers it, so that it must pay for tracking.
    pub attentive: bool,
    /// Whether its pictures are always [amortized](Plan::amortized). It then needs no margin under the budget. A real
    /// engine pays for that with latency: it begins each picture as many frames early as the picture takes.
    pub pipelined: bool,
    start: fn() -> Box<dyn Policy>,
}

impl PolicyKind {
    /// Looks a policy up.
    pub fn named(name: &str) -> Option<&'static Self> {
        POLICIES.iter().find(|kind| kind.name == name)
    }

    /// The default policy.
    pub fn lookahead() -> &'static Self {
        &POLICIES[POLICIES.len() - 1]
    }

    /// The ground truth.
    pub fn direct() -> &'static Self {
        &POLICIES[0]
    }

    /// Whether it needs an engine that offers [`Action::Modulate`](crate::Action::Modulate).
    pub fn modulates(&self) -> bool {
        self.name.starts_with("rrm")
    }

    pub(crate) fn start(&self) -> Box<dyn Policy> {
        (self.start)()
    }
}

impl PartialEq for PolicyKind {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Every policy, from the ground truth to the default.
#[rustfmt::skip]
pub static POLICIES: &[PolicyKind] = &[
    PolicyKind { name: "direct", layered: false, budgeted: false, attentive: false, pipelined: false, start: || Box::new(unbudgeted::direct), summary: "No layers, full detail, no budget: the ground truth" },
    PolicyKind { name: "full", layered: true, budgeted: false, attentive: false, pipelined: false, start: || Box::new(unbudgeted::full), summary: "Layers, every sprite re-rendered in every frame" },
    PolicyKind { name: "frame-skip", layered: false, budgeted: true, attentive: false, pipelined: true, start: || Box::new(frame_skip::plan), summary: "No layers: fewer frames" },
    PolicyKind { name: "resolution", layered: false, budgeted: true, attentive: false, pipelined: false, start: || Box::new(resolution::plan), summary: "No layers: dynamic resolution" },
    PolicyKind { name: "lod", layered: false, budgeted: true, attentive: true, pipelined: false, start: || Box::<lod::Lod>::default(), summary: "No layers: the best per-object detail that fits" },
    PolicyKind { name: "engine", layered: false, budgeted: true, attentive: false, pipelined: false, start: || Box::<engine::ModernEngine>::default(),
        summary: "No layers: detail and resolution chosen together, with temporal upscaling" },
    PolicyKind { name: "extrapolate", layered: false, budgeted: true, attentive: false, pipelined: true, start: || Box::<extrapolate::Extrapolate>::default(),
        summary: "No layers: fewer frames, and between them the last one warped by depth and motion" },
    PolicyKind { name: "attention-lod", layered: false, budgeted: true, attentive: true, pipelined: false, start: || Box::new(attention_lod::AttentionLod::new(true)), summary: "No layers: geometry by attention alone, with unpopping blends" },
    PolicyKind { name: "attention-dlod", layered: false, budgeted: true, attentive: true, pipelined: false, start: || Box::new(attention_lod::AttentionLod::new(false)), summary: "The same with discrete switches and no blends" },
    PolicyKind { name: "rrm", layered: false, budgeted: false, attentive: true, pipelined: false, start: || Box::new(rrm::Rrm::new(false)), summary: "Ray traces the fovea in every frame, and the periphery one block in N" },
    PolicyKind { name: "rrm-budget", layered: false, budgeted: true, attentive: true, pipelined: false, start: || Box::new(rrm::Rrm::new(true)), summary: "The same, with the least N that fits the budget" },
    PolicyKind { name: "round-robin", layered: true, budgeted: true, attentive: false, pipelined: false, start: || Box::new(round_robin::plan), summary: "Re-renders the oldest images first" },
    PolicyKind { name: "threshold", layered: true, budgeted: false, attentive: false, pipelined: false, start: || Box::new(threshold::plan), summary: "Re-renders past an error in pixels, with no budget" },
    PolicyKind { name: "greedy", layered: true, budgeted: true, attentive: true, pipelined: false, start: || Box::new(paper::greedy), summary: "Re-renders by benefit over cost" },
    PolicyKind { name: "sahni", layered: true, budgeted: true, attentive: true, pipelined: false, start: || Box::new(paper::sahni), summary: "Greedy, after a search over pairs of sprites" },
    PolicyKind { name: "myopic", layered: true, budgeted: true, attentive: true, pipelined: false, start: || Box::new(myopic::plan), summary: "Greedy, then degrades one dimension at a time to afford more" },
    PolicyKind { name: "exact", layered: true, budgeted: true, attentive: true, pipelined: false, start: || Box::new(optimal::exact), summary: "The optimum for one frame, by dynamic programming" },
    PolicyKind { name: "ilp", layered: true, budgeted: true, attentive: true, pipelined: false, start: || Box::new(optimal::ilp), summary: "The optimum for one frame, by integer programming" },
    PolicyKind { name: "lookahead", layered: true, budgeted: true, attentive: true, pipelined: false, start: || Box::<lookahead::Lookahead>::default(), summary: "Values a render over the frames that it will serve" },
];
