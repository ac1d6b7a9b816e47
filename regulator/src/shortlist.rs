//! Remembers which qualities were worth their cost, as that changes far more slowly than a frame.

use crate::menu::Frame;
use crate::table::SpriteTable;
use crate::{Action, Drift, Offer, Quality};

/// A sprite's frontier is searched again after one to two times this many frames, so that sprites take turns.
const LEAST_FRAMES: u64 = 16;
/// In a crowd it is later, to keep to about this many searches in a frame.
const SEARCHES: u64 = 8;
/// It is searched sooner if the sprite has grown or shrunk by this factor.
const MOST_GROWTH: f64 = 1.6;

#[derive(Default)]
struct Shortlist {
    /// Renders and then draws, each from the cheapest up.
    actions: Vec<Action>,
    area: f64,
    coarsest: Quality,
    expires: u64,
}

#[derive(Default)]
pub(crate) struct Shortlists {
    lists: SpriteTable<Shortlist>,
}

impl Shortlists {
    /// A sprite's draws, and if it has a `drift` its reuses and its renders too.
    pub fn menu(&mut self, frame: &Frame, index: usize, drift: Option<&Drift>) -> Vec<Offer> {
        let sprite = &frame.sprites[index];
        let list = self.lists.entry(sprite.id, frame.number);
        let is_current = frame.number < list.expires
            && (1.0 / MOST_GROWTH..MOST_GROWTH).contains(&(sprite.area / list.area))
            && list.coarsest == sprite.coarsest;
        let mut menu = Vec::with_capacity(list.actions.len() + 16);
        if let Some(drift) = drift {
            frame.reuses(index, drift, &mut menu);
        }
        let warps = menu.len();
        if is_current {
            menu.extend(list.actions.iter().filter_map(|&action| frame.offer(index, action)));
        }
        if menu.len() == warps {
            if drift.is_some() || frame.engine.quote(index, Action::Draw(Quality::FULL)).is_none() {
                frame.frontier(index, Action::Render, &mut menu);
            }
            frame.frontier(index, Action::Draw, &mut menu);
            let lasts = LEAST_FRAMES.max(frame.sprites.len() as u64 / SEARCHES);
            *list = Shortlist {
                actions: menu[warps..].iter().map(|offer| offer.action).collect(),
                area: sprite.area,
                coarsest: sprite.coarsest,
                expires: frame.number + lasts + (frame.number + u64::from(sprite.id.0)) % lasts,
            };
        }
        if let Some(drift) = drift {
            frame.supersampled(index, drift, &mut menu);
        }
        menu
    }
}
