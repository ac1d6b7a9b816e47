//! Budgeted per-object detail, after Funkhouser and Séquin, "Adaptive Display Algorithm for
//! Interactive Frame Rates During Visualization of Complex Virtual Environments" (1993).
//!
//! It has the same loss model, attention, hysteresis and solver as `lookahead`.

use super::Policy;
use crate::menu::Frame;
use crate::shortlist::Shortlists;
use crate::{Plan, Reason};

#[derive(Default)]
pub(super) struct Lod(Shortlists);

impl Policy for Lod {
    fn plan(&mut self, frame: &Frame) -> Plan {
        let menus: Vec<_> = frame.indices().map(|index| self.0.menu(frame, index, None)).collect();
        let chosen = frame.solve(&menus, |_, offer| offer.loss());
        frame.plan(&chosen, Reason::Always, Reason::Always)
    }
}
