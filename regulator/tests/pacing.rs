//! When shared images give way to key frames.

use sprightly_regulator::{
    Action, Engine, Errors, Plan, PolicyKind, Quote, Regulator, Screen, Settings, Sprite, SpriteId,
};

/// Scenery in one shared image, which is cheap to show and too dear to renew.
#[derive(Clone, Copy)]
struct Level {
    screen: Screen,
    /// The share of the image that is unseen.
    unseen: f64,
    /// What drawing all of it costs less than its quote.
    saving_ms: f64,
}

impl Engine for Level {
    fn quote(&self, _index: usize, action: Action) -> Option<Quote> {
        let mut errors = Errors::default();
        let cost_ms;
        (cost_ms, errors.visibility) = match action {
            Action::Warp => (5.0, self.unseen),
            Action::Hold => (0.0, if self.screen == Screen::Extrapolated { 0.1 } else { 1.0 }),
            Action::Draw(_) | Action::Render(_) => (100.0, 0.0),
            _ => return None,
        };
        Some(Quote::new(cost_ms, errors))
    }

    fn on(&self, screen: Screen) -> Option<Box<dyn Engine + '_>> {
        Some(Box::new(Self { screen, ..*self }))
    }

    fn saving_ms(&self, plan: &Plan) -> f64 {
        if matches!(plan.decisions[1].action, Action::Draw(_)) { self.saving_ms } else { 0.0 }
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        if [screen, self.screen].contains(&Screen::Extrapolated) { 2.0 } else { 0.0 }
    }
}

/// The frame in which the image is given up, if it is among the first 30.
fn given_up_in(saving_ms: f64, margin: f64, unseen_in: impl Fn(f64) -> f64) -> Option<u8> {
    let mut regulator = Regulator::new(PolicyKind::lookahead(), Settings::default());
    regulator.settings.margin = margin;
    let [mut scenery, mut image] = [0, 1].map(|id| Sprite::new(SpriteId(id), 1.0));
    (scenery.shown_by, image.shows) = (Some(1), vec![(0, 1.0)]);
    (0..30).find(|&frame| {
        let engine = Level { screen: Screen::Full, unseen: unseen_in(frame.into()), saving_ms };
        let attended = regulator.attend(vec![scenery.clone(), image.clone()], &[]);
        let plan = regulator.plan(&attended, &engine, 10.0);
        regulator.record(&attended, &engine, &plan);
        !regulator.keeps_images()
    })
}

#[test]
fn a_key_frame_is_forecast_at_what_the_images_cost_together() {
    assert_eq!([0.0, 75.0].map(|saving_ms| given_up_in(saving_ms, 1.0, |_| 0.25)), [None, Some(3)]);
}

#[test]
fn key_frames_are_forecast_with_the_margin_that_they_would_not_need() {
    assert_eq!([1.0, 1.3].map(|margin| given_up_in(0.0, margin, |_| 0.32).is_some()), [false, true]);
}

#[test]
fn a_rising_loss_gives_the_images_up_as_soon_as_it_has_passed_the_forecast() {
    assert_eq!(given_up_in(0.0, 1.0, |_| 0.32), None);
    assert_eq!(given_up_in(0.0, 1.0, |frame| 0.04 * frame), Some(9));
}

#[test]
fn images_that_have_long_been_ahead_outlast_a_short_spell_but_not_a_long_one() {
    let with_spell =
        |frames: std::ops::Range<f64>| given_up_in(0.0, 1.0, |frame| if frames.contains(&frame) { 0.9 } else { 0.2 });
    assert_eq!([1.0..4.0, 19.0..22.0, 19.0..30.0].map(|frames| with_spell(frames).is_some()), [true, false, true]);
}
