//! The policies over time, on an engine small enough to reason about.

use sprightly_regulator::{
    Action, Dimension, Drift, Engine, POLICIES, Plan, PolicyKind, Quality, Quote, Regulator, Screen, Settings, Sprite,
    SpriteId,
};

/// Drifts by `speed_px` a frame. A render costs 1 ms, or 0.4 ms on a level that is `coarse_px` off.
#[derive(Clone, Copy)]
struct Thing {
    area: f64,
    speed_px: f64,
    coarse_px: f64,
    age: u32,
    level: u8,
}

fn thing(area: f64, speed_px: f64) -> Thing {
    Thing { area, speed_px, coarse_px: 0.3, age: 0, level: 0 }
}

struct World(Vec<Thing>);

impl Engine for World {
    fn quote(&self, index: usize, action: Action) -> Option<Quote> {
        let thing = self.0[index];
        let level = action.quality().map_or(thing.level, |quality| quality.level(Dimension::Geometry));
        let mut quote = Quote::default();
        quote.errors.detail_px = thing.coarse_px * f64::from(level);
        match action {
            Action::Warp | Action::Hold => quote.errors.geometric_px = thing.speed_px * f64::from(thing.age),
            Action::DrawScaled(scale) => quote.cost_ms = scale * scale,
            _ => quote.cost_ms = [1.0, 0.4][usize::from(level)],
        }
        Some(quote)
    }

    fn drift(&self, index: usize) -> Drift {
        let mut drift = Drift::default();
        drift.per_frame.geometric_px = self.0[index].speed_px;
        drift
    }
}

struct Frame {
    plan: Plan,
    loss: f64,
    attention: Vec<f64>,
}

fn run_with(
    settings: Settings,
    policy: &str,
    things: &[Thing],
    frames: usize,
    budget_ms: impl Fn(usize) -> f64,
) -> Vec<Frame> {
    let mut world = World(things.to_vec());
    let mut regulator = Regulator::new(PolicyKind::named(policy).unwrap(), settings);
    let step = |index| {
        let describe = |(id, thing): (u32, &Thing)| {
            let mut sprite = Sprite::new(SpriteId(id), thing.area);
            (sprite.age, sprite.error_px) = (thing.age, thing.speed_px * f64::from(thing.age));
            sprite.coarsest = Quality::FULL.with(Dimension::Geometry, 1);

            sprite
        };
        let attended = regulator.attend((0..).zip(&world.0).map(describe).collect(), &[]);
        let plan = regulator.plan(&attended, &world, budget_ms(index));
        let loss = regulator.record(&attended, &world, &plan);
        for (thing, decision) in world.0.iter_mut().zip(&plan.decisions) {
            if let Some(quality) = decision.action.quality() {
                (thing.age, thing.level) = (0, quality.level(Dimension::Geometry));
            }
            thing.age += 1;
        }
        Frame { plan, loss, attention: attended.probabilities().to_vec() }
    };
    (0..frames).map(step).collect()
}

fn run(policy: &str, things: &[Thing], frames: usize, budget_ms: f64) -> Vec<Frame> {
    run_with(Settings::default(), policy, things, frames, |_| budget_ms)
}

fn crowd() -> Vec<Thing> {
    (0..12).map(|i| thing(0.01 + 0.003 * f64::from(i), 0.05 * f64::from(1 + i * 5 % 12))).collect()
}

fn qualities(frames: &[Frame], index: usize) -> Vec<Quality> {
    frames.iter().filter_map(|frame| frame.plan.decisions[index].action.quality()).collect()
}

#[test]
fn no_policy_exceeds_a_feasible_budget_and_all_handle_an_empty_frame() {
    for kind in POLICIES.iter().filter(|kind| kind.budgeted && !kind.modulates()) {
        for (index, frame) in run(kind.name, &crowd(), 30, 5.5).iter().enumerate() {
            assert_eq!(frame.plan.warm_up, index == 0 && kind.layered);
            assert!(frame.plan.warm_up || frame.plan.cost_ms <= 5.5, "{}", kind.name);
        }
        assert!(run(kind.name, &[], 3, 1.0).iter().all(|frame| frame.loss == 0.0));
    }
}

#[test]
fn myopic_degrades_to_afford_more_and_so_loses_less_than_greedy() {
    let total = |policy| run(policy, &crowd(), 60, 3.0).iter().map(|frame| frame.loss).sum::<f64>();
    assert!(total("myopic") < 0.9 * total("greedy"));
}

#[test]
fn in_one_frame_exact_and_ilp_agree_and_none_beats_them() {
    let second_frame = |policy| run(policy, &crowd(), 2, 3.1)[1].loss;
    assert!((second_frame("exact") - second_frame("ilp")).abs() < 1e-12);
    for policy in ["round-robin", "greedy", "sahni", "myopic", "lookahead"] {
        assert!(second_frame("exact") <= second_frame(policy) + 1e-12, "{policy}");
    }
}

#[test]
fn a_speck_beside_a_giant_is_not_starved() {
    for policy in ["greedy", "sahni", "myopic", "exact", "lookahead"] {
        let frames = run(policy, &[Thing { coarse_px: 50.0, ..thing(0.5, 5.0) }, thing(1e-5, 0.01)], 900, 1.1);
        assert!(qualities(&frames[1..], 1).len() >= 2, "{policy}");
    }
}

#[test]
fn a_lasting_error_raises_both_the_loss_and_the_chance_of_being_noticed() {
    // Only one of the two can be drawn in full, so the other is equally wrong in every frame.
    let frames = run("lod", &[thing(0.1, 0.0), thing(0.1, 0.0)], 9, 1.5);
    assert_eq!(qualities(&frames, 0), [Quality::FULL; 9]);
    assert!(frames.windows(2).all(|pair| pair[1].loss > pair[0].loss && pair[1].attention[1] > pair[0].attention[1]));
}

#[test]
fn the_price_of_a_jump_stops_quality_flipping_under_a_wavering_budget() {
    let changes = |jump| {
        let mut settings = Settings::default();
        settings.weights.jump = jump;
        let frames = run_with(settings, "lod", &[thing(0.1, 0.0)], 40, |index| [0.9, 1.1][index % 2]);
        qualities(&frames, 0).windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    assert_eq!(changes(0.0), 39);
    assert!(changes(Settings::default().weights.jump) <= 4);
}

#[test]
fn frame_skip_pays_for_exactly_the_frames_that_it_shows() {
    let frames = run("frame-skip", &crowd(), 40, 3.0);
    assert_eq!(frames.iter().filter(|frame| frame.plan.screen == Screen::Full).count(), 10);
    assert_eq!(frames.iter().map(|frame| frame.plan.cost_ms).sum::<f64>(), 120.0);
}

#[test]
fn dynamic_resolution_takes_the_largest_frame_that_fits() {
    let Screen::Scaled(scale) = run("resolution", &crowd(), 1, 3.0)[0].plan.screen else { panic!("not scaled") };
    assert!((0.498..=0.5).contains(&scale));
}

#[test]
fn in_a_crowd_lookahead_starves_none_beats_greedy_and_follows_a_falling_budget() {
    let things: Vec<_> =
        crowd().into_iter().cycle().take(400).map(|thing| Thing { area: thing.area / 40.0, ..thing }).collect();
    let budget_ms = |index| if (150..155).contains(&index) { 2.0 } else { 40.0 };
    let [lookahead, greedy] =
        ["lookahead", "greedy"].map(|policy| run_with(Settings::default(), policy, &things, 200, budget_ms));
    assert!(lookahead.iter().enumerate().skip(1).all(|(index, frame)| frame.plan.cost_ms <= budget_ms(index)));
    assert!((0..things.len()).all(|index| qualities(&lookahead[1..], index).len() >= 2));
    let [lookahead, greedy] = [lookahead, greedy].map(|frames| frames.iter().map(|frame| frame.loss).sum::<f64>());
    assert!(lookahead < greedy, "{lookahead} {greedy}");
}

#[test]
fn with_time_to_spare_no_sprite_of_a_small_crowd_rests_on_a_stale_image() {
    // Each render costs 1 ms, and the sprites that stand still cost nothing.
    let things: Vec<_> = (0..100).map(|index| thing(0.001, if index % 5 == 0 { 0.01 } else { 0.0 })).collect();
    let frames = run_with(Settings::default(), "lookahead", &things, 12, |_| 25.0);
    let exact = run_with(Settings::default(), "exact", &things, 12, |_| 25.0);
    let total = |frames: &[Frame]| frames.iter().map(|frame| frame.loss).sum::<f64>();
    assert!(total(&frames) <= total(&exact), "{} {}", total(&frames), total(&exact));
}
