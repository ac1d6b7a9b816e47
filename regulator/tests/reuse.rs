//! The choice among the ways to reuse an image, and between reusing and drawing.

use sprightly_regulator::{
    Action, Drift, Engine, PolicyKind, Quote, Regulator, Reprojection, Settings, Sprite, SpriteId,
};

/// One sprite with an image that is a pixel off. It costs 1 ms to warp, 2 to reproject, 4 to draw and 50 to render.
struct Stale;

impl Engine for Stale {
    fn quote(&self, _index: usize, action: Action) -> Option<Quote> {
        let mut quote = Quote::default();
        (quote.cost_ms, quote.errors.geometric_px) = match action {
            Action::Warp => (1.0, 1.0),
            Action::Reproject => (2.0, 0.3),
            Action::Draw(_) => (4.0, 0.0),
            _ => (50.0, 0.0),
        };
        Some(quote)
    }

    fn drift(&self, _index: usize) -> Drift {
        let mut drift = Drift::default();
        drift.reprojected = Some(Reprojection::default());
        drift
    }
}

/// Each frame's action and loss, after the warm-up.
fn run<const N: usize>(policy: &str, budgets_ms: [f64; N]) -> [(Action, f64); N] {
    let mut regulator = Regulator::new(PolicyKind::named(policy).unwrap(), Settings::default());
    let mut step = |budget_ms| {
        let attended = regulator.attend(vec![Sprite::new(SpriteId(0), 0.1)], &[]);
        let plan = regulator.plan(&attended, &Stale, budget_ms);
        (plan.decisions[0].action, regulator.record(&attended, &Stale, &plan))
    };
    step(0.0);
    budgets_ms.map(step)
}

#[test]
fn an_image_is_reprojected_where_that_fits_but_not_by_the_papers_policy() {
    for policy in ["exact", "lookahead"] {
        assert_eq!(run(policy, [1.5, 2.5]).map(|frame| frame.0), [Action::Warp, Action::Reproject], "{policy}");
    }
    assert_eq!(run("greedy", [2.5])[0].0, Action::Warp);
}

#[test]
fn going_back_to_a_worse_way_of_showing_an_image_is_charged_as_a_jump() {
    for better_ms in [2.5, 4.5] {
        let [_, before, better, after] = run("exact", [1.5, 1.5, better_ms, 1.5]);
        assert!(better.0 != Action::Warp && after.0 == Action::Warp);
        assert!(after.1 > 2.0 * before.1, "{after:?} {before:?}");
    }
}
