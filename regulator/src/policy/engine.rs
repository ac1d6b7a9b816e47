//! A modern engine with no layers: each object's detail and the frame's resolution are chosen together, and a small frame
//! is upscaled over time where that repays its cost.
//!
//! It weighs all of the screen alike, as FLIP does.

use super::Policy;
use crate::menu::Frame;
use crate::shortlist::Shortlists;
use crate::{Plan, Reason, Screen};

/// The upscaled sides are those of FSR 2's quality, performance and ultra performance modes.
const SCREENS: [Screen; 8] = [
    Screen::Full,
    Screen::Upscaled(2.0 / 3.0),
    Screen::Upscaled(0.5),
    Screen::Upscaled(1.0 / 3.0),
    Screen::Scaled(0.75),
    Screen::Scaled(0.5),
    Screen::Scaled(1.0 / 3.0),
    Screen::Scaled(0.25),
];
/// Another screen must lose less than this share, as a change shows and restarts the accumulation.
const WORTH_CHANGING: f64 = 0.9;
/// Frames between two trials of another screen, each of which takes as long as a plan.
const TRIAL_FRAMES: u64 = 3;

#[derive(Default)]
pub(super) struct ModernEngine {
    shortlists: Shortlists,
    /// Among `SCREENS`.
    current: usize,
}

struct Trial {
    place: usize,
    plan: Plan,
    loss: f64,
}

impl Policy for ModernEngine {
    fn plan(&mut self, frame: &Frame) -> Plan {
        frame.by_area(|frame| {
            let current = self.current;
            let mut best =
                self.try_out(frame, current).or_else(|| self.try_out(frame, 0)).expect("a full screen needs no offer");
            let is_urgent = frame.number == 0 || best.plan.cost_ms > frame.budget_ms && current + 1 < SCREENS.len();
            let has_turn =
                |place: usize| frame.number % (TRIAL_FRAMES * SCREENS.len() as u64) == TRIAL_FRAMES * place as u64;
            best.loss *= WORTH_CHANGING;
            for place in (0..SCREENS.len()).filter(|&place| place != current && (is_urgent || has_turn(place))) {
                let rank = |trial: &Trial| (trial.plan.cost_ms.max(frame.budget_ms), trial.loss);
                best = self.try_out(frame, place).filter(|trial| rank(trial) < rank(&best)).unwrap_or(best);
            }
            self.current = best.place;
            best.plan
        })
    }
}

impl ModernEngine {
    /// `None` if the engine has no such screen.
    fn try_out(&mut self, frame: &Frame, place: usize) -> Option<Trial> {
        let screen = SCREENS[place];
        let elsewhere = if screen == Screen::Full { None } else { Some(frame.engine.on(screen)?) };
        let frame = frame.with_engine(elsewhere.as_deref().unwrap_or(frame.engine));
        let menus: Vec<_> = frame.indices().map(|index| self.shortlists.menu(&frame, index, None)).collect();
        let chosen = frame.solve(&menus, |_, offer| offer.loss());
        let plan = Plan { screen, ..frame.plan(&chosen, Reason::Always, Reason::Always) };
        Some(Trial { place, plan, loss: chosen.iter().map(|offer| offer.standing_loss).sum() })
    }
}
