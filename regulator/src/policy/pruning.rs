//! The short menus from which [`lookahead`](super::lookahead) chooses for most sprites of a crowd.

use super::outlook::Outlook;
use crate::menu::Frame;
use crate::{Action, Drift, Offer};

/// A render that takes more than this share of the budget may find no room, and needs its lesser qualities.
const SMALL_SHARE: f64 = 0.03;

/// Its image, its routine's render, and the least that it could cost.
pub(super) fn menu(frame: &Frame, index: usize, drift: &Drift, render: Action) -> Option<Vec<Offer>> {
    let mut menu = Vec::with_capacity(4);
    frame.reuses(index, drift, &mut menu);
    let is_offered = !render.is_variant()
        || frame
            .engine
            .variants(index, drift)
            .iter()
            .any(|variant| render.quality().is_some_and(|quality| variant.makes(quality)));
    (is_offered && !menu.is_empty()).then_some(())?;
    menu.push(frame.offer(index, render).filter(|offer| is_small(frame, offer))?);
    menu.push(frame.roughest(index));
    Some(menu)
}

/// Cuts a menu to the like of that, if at this price the sprite is best cached.
pub(super) fn abridge(frame: &Frame, index: usize, drift: &Drift, price: f64, menu: &mut Vec<Offer>) {
    let outlook = Outlook::new(frame, index, drift, menu, f64::INFINITY);
    let routine = outlook.routine(price);
    let is_kept = |offer: &Offer| offer.action.reuses() || routine.renewal == Some(offer.action);
    if routine.caches
        && outlook.has_image()
        && menu.iter().filter(|offer| is_kept(offer)).all(|offer| is_small(frame, offer))
    {
        let least_ms = least_ms(menu.iter().filter(|offer| !offer.action.reuses()));
        menu.retain(|offer| is_kept(offer) || offer.cost_ms == least_ms);
    }
}

fn is_small(frame: &Frame, offer: &Offer) -> bool {
    offer.cost_ms <= SMALL_SHARE * frame.budget_ms
}

pub(super) fn least_ms<'a>(offers: impl IntoIterator<Item = &'a Offer>) -> f64 {
    offers.into_iter().map(|offer| offer.cost_ms).fold(f64::INFINITY, f64::min)
}
