//! The short cuts that `lookahead` takes among many sprites.

use std::cell::Cell;

use sprightly_regulator::{
    Action, Dimension, Drift, Engine, PolicyKind, Quality, Quote, Regulator, Settings, Sprite, SpriteId,
};

const COUNT: usize = 1024;
const LEVELS: u8 = 6;

/// Sprites of one size. Each level halves the cost of a render, and adds `coarseness` pixels of error.
struct Crowd {
    render_ms: fn(usize) -> f64,
    coarseness: fn(usize, u8) -> f64,
    kind: fn(usize) -> Option<u32>,
    id: fn(usize) -> u32,
    warp_ms: f64,
    /// The age and the level of each image.
    images: Vec<(u32, u8)>,
    quotes: Cell<usize>,
}

impl Engine for Crowd {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        self.quotes.set(self.quotes.get() + 1);
        let (mut quote, (age, cached)) = (Quote::default(), self.images[index]);
        let level = action.quality().map_or(cached, |quality| quality.level(Dimension::Geometry));
        quote.errors.detail_px = (self.coarseness)(index, level);
        match action {
            Action::Warp => {
                quote.cost_ms = self.warp_ms;
                quote.errors.geometric_px = self.drift(index).per_frame.geometric_px * f64::from(age)
            }
            Action::Render(_) => quote.cost_ms = (self.render_ms)(index) / f64::from(1 << level),
            _ => return None,
        }
        Some(quote)
    }

    fn drift(&self, index: usize) -> Drift {
        let mut drift = Drift::default();
        // What is dear moves fast, so that it is worth its renders.
        drift.per_frame.geometric_px = 0.1 * (self.render_ms)(index);
        drift
    }
}

impl Crowd {
    fn new() -> Self {
        Self {
            render_ms: |_| 1.0,
            coarseness: |_, level| 0.05 * (f64::from(1 << level) - 1.0),
            kind: |_| None,
            id: |index| index as u32,
            warp_ms: 0.0,
            images: vec![(0, 0); COUNT],
            quotes: Cell::new(0),
        }
    }

    /// Each frame's count of quotes while planning.
    fn play(&mut self, frames: usize, budget_ms: f64) -> Vec<usize> {
        let mut regulator = Regulator::new(PolicyKind::lookahead(), Settings::default());
        let frame = |_| {
            let describe = |index| {
                let mut sprite = Sprite::new(SpriteId((self.id)(index)), 1e-3);
                (sprite.kind, sprite.age) = ((self.kind)(index), self.images[index].0);
                sprite.coarsest = Quality::FULL.with(Dimension::Geometry, LEVELS - 1);
                sprite
            };
            let attended = regulator.attend((0..COUNT).map(describe).collect(), &[]);
            self.quotes.set(0);
            let (plan, quotes) = (regulator.plan(&attended, self, budget_ms), self.quotes.get());
            assert!(plan.warm_up || plan.cost_ms <= budget_ms);
            regulator.record(&attended, self, &plan);
            for (image, decision) in self.images.iter_mut().zip(plan.decisions) {
                let made = decision.action.quality().map(|quality| (1, quality.level(Dimension::Geometry)));
                *image = made.unwrap_or((image.0 + 1, image.1));
            }
            quotes
        };
        (0..frames).map(frame).collect()
    }
}

#[test]
fn no_frame_takes_a_tenth_of_the_quotes_of_a_full_search_and_all_sprites_are_renewed() {
    let mut crowd = Crowd::new();
    let quotes = crowd.play(150, 8.0);
    assert!(quotes[1..].iter().all(|&count| 10 * count < quotes[0]), "{quotes:?}");
    assert!(crowd.images.iter().all(|&(age, _)| age < 100));
}

#[test]
fn sprites_share_the_search_of_their_qualities_but_only_within_a_kind() {
    // Odd sprites lose nothing at the coarsest level, so a search for one finds no other.
    let play = |kind| {
        let coarseness = |index, level| if index % 2 == 1 { 0.0 } else { 30.0 * f64::from(level) };
        let mut crowd = Crowd { kind, coarseness, ..Crowd::new() };
        (crowd.play(80, 30.0)[0], crowd.images)
    };
    let ((alone, _), (shared, images)) = (play(|_| None), play(|index| Some(index as u32 % 2)));
    assert!(2 * shared < alone, "{shared} {alone}");
    let mut wanted = [0, LEVELS - 1].into_iter().cycle();
    assert!(images.iter().all(|&(_, level)| Some(level) == wanted.next()), "{images:?}");
}

#[test]
fn one_whose_best_render_fits_no_frame_takes_the_best_that_does() {
    let render_ms = |index| if index == 0 { 64.0 } else { 0.001 };
    let coarseness = |_, level| 20.0 * (f64::from(1 << level) - 1.0);
    let mut crowd = Crowd { render_ms, coarseness, ..Crowd::new() };
    crowd.play(200, 20.0);
    assert_eq!(crowd.images[0].1, 2);
}

#[test]
fn images_are_as_young_whether_or_not_all_ids_are_even() {
    let mean_age = |id| {
        let mut crowd = Crowd { id, ..Crowd::new() };
        crowd.play(100, 60.0);
        crowd.images.iter().map(|image| f64::from(image.0)).sum::<f64>() / COUNT as f64
    };
    let (all, even) = (mean_age(|index| index as u32), mean_age(|index| 2 * index as u32));
    assert!(even < 1.2 * all, "{even} {all}");
}

#[test]
fn a_budget_too_small_for_all_the_warps_is_kept_by_making_coarse_images() {
    let mut crowd = Crowd { warp_ms: 0.05, ..Crowd::new() };
    crowd.play(10, 0.04 * COUNT as f64);
    assert!(crowd.images.iter().filter(|&&image| image == (1, LEVELS - 1)).count() > COUNT / 2);
}
