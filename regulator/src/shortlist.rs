//! Remembers which qualities were worth their cost, as that changes far more slowly than a frame.

use crate::menu::Frame;
use crate::table::SpriteTable;
use crate::{Action, Offer, Quality};

/// Frames after which a sprite's frontier is searched again. Sprites take turns.
const SEARCH_EVERY: u64 = 24;
/// It is searched sooner if the sprite has grown or shrunk by this factor.
const MOST_GROWTH: f64 = 1.6;

#[derive(Default)]
struct Shortlist {
    /// Renders and then draws, each from the cheapest up.
    actions: Vec<Action>,
    area: f64,
    coarsest: Quality,
}

#[derive(Default)]
pub(crate) struct Shortlists {
    lists: SpriteTable<Shortlist>,
}

impl Shortlists {
    /// A sprite's draws, and if `layered` its warp and its renders too.
    pub fn menu(&mut self, frame: &Frame, index: usize, layered: bool) -> Vec<Offer> {
        let sprite = &frame.sprites[index];
        let list = self.lists.entry(sprite.id, frame.number);
        let is_current = !frame.is_turn_of(index, SEARCH_EVERY)
            && (1.0 / MOST_GROWTH..MOST_GROWTH).contains(&(sprite.area / list.area))
            && list.coarsest == sprite.coarsest;
        let mut menu = Vec::with_capacity(list.actions.len() + 1);
        menu.extend(frame.offer(index, Action::Warp).filter(|_| layered));
        let warps = menu.len();
        if is_current {
            menu.extend(list.actions.iter().filter_map(|&action| frame.offer(index, action)));
        }
        if menu.len() == warps {
            if layered || frame.engine.quote(index, Action::Draw(Quality::FULL)).is_none() {
                frame.frontier(index, Action::Render, &mut menu);
            }
            frame.frontier(index, Action::Draw, &mut menu);
            *list = Shortlist {
                actions: menu[warps..].iter().map(|offer| offer.action).collect(),
                area: sprite.area,
                coarsest: sprite.coarsest,
            };
        }
        menu
    }
}
