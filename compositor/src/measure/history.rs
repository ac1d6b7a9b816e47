//! What is known of the sprites before a frame.

use std::sync::Arc;

use sprightly_regulator::SpriteId;

use super::body::Depth;
use crate::cache::projection::Projected;
use crate::measure::visible::Visible;

/// How a sprite's image was last shown, which is taken as how it will be next.
#[derive(Clone, Copy, Default)]
pub(crate) struct Habits {
    /// The frame since which it has been in the layer and in view, and whether it had an image of its own before.
    pub shared_since: Option<u64>,
    pub had_own_image: bool,
    /// This is known only once all is planned, and so is priced a frame late.
    pub depth: Depth,
    pub is_in_static_layer: bool,
}

pub(crate) struct History {
    /// Those of the last frame that was drawn. They are kept as one list, as a crowd is slow to fetch one by one.
    pub visible: Arc<Vec<Visible>>,
    /// For each sprite of the scene: its place among those, and its habits.
    sprites: Vec<(Option<u32>, Habits)>,
}

/// One sprite's part of it.
#[derive(Clone, Copy)]
pub(crate) struct Before<'a> {
    pub visible: Option<(u32, &'a Visible)>,
    pub habits: Habits,
}

/// A sprite against the last frame that was drawn, if that showed it.
#[derive(Clone, Copy)]
pub(crate) struct Since {
    pub place: u32,
    pub is_in_place: bool,
    /// How far its middle has gone, in samples.
    pub travel: f32,
}

impl History {
    pub fn new(sprites: usize) -> Self {
        Self { visible: Arc::default(), sprites: vec![Default::default(); sprites] }
    }

    pub fn of(&self, id: SpriteId) -> Before<'_> {
        let (place, habits) = self.sprites[id.0 as usize];
        Before { visible: place.map(|place| (place, &self.visible[place as usize])), habits }
    }

    /// `habits` has one for each of `visible`.
    pub fn replace(&mut self, visible: Arc<Vec<Visible>>, habits: impl Iterator<Item = Habits>) {
        self.sprites.iter_mut().for_each(|(place, habits)| {
            (*place, *habits) = (None, Habits { depth: habits.depth, ..Habits::default() })
        });
        for ((sprite, habits), place) in visible.iter().zip(habits).zip(0..) {
            self.sprites[sprite.id.0 as usize] = (Some(place), habits);
        }
        self.visible = visible;
    }
}

impl<'a> Before<'a> {
    pub fn projected(self) -> Option<&'a Projected> {
        self.visible.map(|(_, visible)| &visible.projected)
    }

    pub fn until(self, now: &Projected) -> Option<Since> {
        let (place, Visible { projected: last, .. }) = self.visible?;
        let travel = last.outline.center().distance(now.outline.center());
        Some(Since { place, is_in_place: last.is_in_place(now), travel })
    }
}
