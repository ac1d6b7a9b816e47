//! An engine that uses the regulator alone, to choose which of 40 shadow maps to redraw in 2 ms.
//!
//! A shadow map is a "sprite": keeping it is a warp, and redrawing it is a render.

use sprightly_regulator::{
    Action, Dimension, Drift, Engine, Group, PolicyKind, Quality, Quote, Regulator, Settings, Sprite, SpriteId,
};

const BUDGET_MS: f64 = 2.0;

struct ShadowMap {
    /// How fast its casters move on the screen, in pixels a frame.
    speed_px: f64,
    /// Frames since it was drawn, and how many times its size was halved then.
    age: u32,
    halvings: u8,
}

struct Shadows(Vec<ShadowMap>);

impl Engine for Shadows {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let map = &self.0[index];
        let mut quote = Quote::default();
        let halvings = match action {
            Action::Warp => {
                quote.errors.geometric_px = map.speed_px * f64::from(map.age);
                map.halvings
            }
            Action::Render(quality) => {
                let halvings = quality.level(Dimension::Resolution);
                quote.cost_ms = 0.05 + 0.3 / 4_f64.powi(halvings.into());
                halvings
            }
            _ => return None,
        };
        quote.errors.resolution_px = 2_f64.powi(halvings.into()) - 1.0;
        Some(quote)
    }

    fn drift(&self, index: usize) -> Drift {
        let mut drift = Drift::default();
        drift.per_frame.geometric_px = self.0[index].speed_px;
        drift
    }
}

fn describe(index: usize, map: &ShadowMap) -> Sprite {
    let mut sprite = Sprite::new(SpriteId(index as u32), 0.02);
    sprite.group = if index < 2 { Group::Primary } else { Group::Background };
    sprite.age = map.age;
    sprite.coarsest = Quality::FULL.with(Dimension::Resolution, 2);

    sprite
}

/// The mean expected loss of five seconds under a policy.
fn run(policy: &str) -> f64 {
    let map = |i: u32| ShadowMap { speed_px: 0.02 * 2_f64.powf(f64::from(i * 7 % 8)), age: 0, halvings: 0 };
    let mut shadows = Shadows((0..40).map(map).collect());
    let mut regulator = Regulator::new(PolicyKind::named(policy).expect("a known policy"), Settings::default());
    let mut loss = 0.0;
    for _ in 0..300 {
        let sprites = shadows.0.iter().enumerate().map(|(index, map)| describe(index, map)).collect();
        let attended = regulator.attend(sprites, &[]);
        let plan = regulator.plan(&attended, &shadows, BUDGET_MS);
        assert!(plan.warm_up || plan.cost_ms <= BUDGET_MS);
        loss += regulator.record(&attended, &shadows, &plan);

        for (map, decision) in shadows.0.iter_mut().zip(&plan.decisions) {
            if let Action::Render(quality) = decision.action {
                (map.age, map.halvings) = (0, quality.level(Dimension::Resolution));
            }
            map.age += 1;
        }
    }
    loss / 300.0
}

fn main() {
    for policy in ["round-robin", "greedy", "myopic", "exact", "lookahead"] {
        println!("{policy:12} expected loss {:.5}", run(policy));
    }
}

#[test]
fn a_loss_model_beats_none_and_looking_ahead_beats_the_best_single_frames() {
    assert!(run("greedy") < run("round-robin"));
    assert!(run("lookahead") < run("exact"));
}
