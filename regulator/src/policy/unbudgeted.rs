//! The two references: everything at full quality, without and with layers.

use crate::menu::Frame;
use crate::{Action, Plan, Quality, Reason, Screen};

pub(super) fn direct(frame: &Frame) -> Plan {
    frame.uniform(Action::Draw(Quality::FULL), Screen::Full, Reason::Always)
}

pub(super) fn full(frame: &Frame) -> Plan {
    frame.render_all(Reason::Always)
}
