//! Remembers which qualities were worth their cost, as that changes far more slowly than a frame.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::menu::{CROWD, Frame};
use crate::table::SpriteTable;
use crate::{Action, Drift, Offer, Quality, Sprite};

/// A sprite's frontier is searched again after one to two times this many frames, so that sprites take turns.
const LEAST_FRAMES: u64 = 16;
/// In a crowd it is later, to keep to about this many searches in a frame.
const SEARCHES: u64 = 8;
/// It is searched sooner if the sprite has grown or shrunk by this factor.
const MOST_GROWTH: f64 = 1.6;

#[derive(Default)]
struct Shortlist {
    /// Renders and then draws, each from the cheapest up.
    actions: Arc<[Action]>,
    area: f64,
    coarsest: Quality,
    expires: u64,
}

/// Sprites that agree in this have much the same frontier.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    kind: u32,
    coarsest: Quality,
    can_cache: bool,
    /// In steps of `MOST_GROWTH`.
    area: i32,
    contrast: i32,
}

impl Likeness {
    fn of(sprite: &Sprite, can_cache: bool) -> Option<Self> {
        let [area, contrast] = [sprite.area, sprite.contrast].map(|value| value.log(MOST_GROWTH).floor() as i32);
        Some(Self { kind: sprite.kind?, coarsest: sprite.coarsest, can_cache, area, contrast })
    }
}

#[derive(Default)]
pub(crate) struct Shortlists {
    lists: SpriteTable<Shortlist>,
    /// In a crowd, a sprite takes the list that one of its like has just been given.
    recent: FxHashMap<Likeness, (u64, Arc<[Action]>)>,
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
            let actions = self.search(frame, index, drift.is_some(), &mut menu);
            let lasts = LEAST_FRAMES.max(frame.sprites.len() as u64 / SEARCHES);
            let expires = frame.number + lasts + (frame.number + u64::from(sprite.id.0)) % lasts;
            *self.lists.entry(sprite.id, frame.number) =
                Shortlist { actions, area: sprite.area, coarsest: sprite.coarsest, expires };
        }
        if let Some(drift) = drift {
            frame.variant_renders(index, drift, &mut menu);
        }
        menu
    }

    /// Appends a sprite's frontier, and returns its actions.
    fn search(&mut self, frame: &Frame, index: usize, caches: bool, menu: &mut Vec<Offer>) -> Arc<[Action]> {
        let offers = |action| frame.engine.quote(index, action).is_some();
        let renders = (caches || !offers(Action::Draw(Quality::FULL))) && offers(Action::Render(Quality::FULL));
        let likeness = (frame.sprites.len() > CROWD).then(|| Likeness::of(&frame.sprites[index], renders)).flatten();
        let is_recent = |made: u64| frame.number < made + LEAST_FRAMES;
        let start = menu.len();
        if let Some((_, actions)) =
            likeness.as_ref().and_then(|entry| self.recent.get(entry)).filter(|entry| is_recent(entry.0))
        {
            menu.extend(actions.iter().filter_map(|&action| frame.offer(index, action)));
            if menu.len() > start {
                return actions.clone();
            }
        }
        if renders {
            frame.frontier(index, Action::Render, menu);
        }
        frame.frontier(index, Action::Draw, menu);
        let actions: Arc<[_]> = menu[start..].iter().map(|offer| offer.action).collect();
        if let Some(likeness) = likeness {
            if self.recent.len() > frame.sprites.len() {
                self.recent.retain(|_, entry| is_recent(entry.0));
            }
            self.recent.insert(likeness, (frame.number, actions.clone()));
        }
        actions
    }
}
