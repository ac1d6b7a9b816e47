//! How key frames, their warps and their holes are paid for.

use sprightly_regulator::{
    Action, Engine, Hole, Plan, PolicyKind, Quote, Regulator, Screen, Settings, Sprite, SpriteId,
};

/// One sprite whose image is a pixel off. It costs 12 ms to warp and 40 to make anew, on a screen that costs 2 ms to extrapolate.
struct Dear {
    screen: Screen,
    gaps: f64,
}

impl Engine for Dear {
    fn quote(&self, _index: usize, action: Action) -> Option<Quote> {
        let cost_ms = match action {
            Action::Hold => 0.0,
            Action::Warp => 12.0,
            _ => 40.0,
        };
        let mut quote = Quote::new(cost_ms, Default::default());
        quote.errors.geometric_px = f64::from(action == Action::Warp);
        Some(quote)
    }

    fn on(&self, screen: Screen) -> Option<Box<dyn Engine + '_>> {
        Some(Box::new(Self { screen, ..*self }))
    }

    fn wide_gaps(&self) -> f64 {
        self.gaps
    }

    /// Neither lowers a loss.
    fn holes(&self) -> Vec<Hole> {
        [0.0, 0.2].map(|near_area| Hole { cost_ms: 6.0, near_area, unseen: Vec::new() }).into()
    }

    fn overhead_ms(&self, screen: Screen) -> f64 {
        if [screen, self.screen].contains(&Screen::Extrapolated) { 2.0 } else { 0.0 }
    }
}

/// Plans and records one frame.
fn step(regulator: &mut Regulator, budget_ms: f64) -> Plan {
    step_with_gaps(regulator, budget_ms, 0.0)
}

fn step_with_gaps(regulator: &mut Regulator, budget_ms: f64, gaps: f64) -> Plan {
    let engine = Dear { screen: Screen::Full, gaps };
    let attended = regulator.attend(vec![Sprite::new(SpriteId(0), 0.1)], &[]);
    let plan = regulator.plan(&attended, &engine, budget_ms);
    regulator.record(&attended, &engine, &plan);
    plan
}

#[test]
fn once_images_are_given_up_a_frame_pays_the_whole_budget_and_keeps_no_margin() {
    let mut regulator = Regulator::new(PolicyKind::lookahead(), Settings::default());
    regulator.settings.margin = 1.25;
    let costs: [_; 30] = std::array::from_fn(|_| step(&mut regulator, 8.0).cost_ms);
    assert!(!regulator.keeps_images() && costs[10..].iter().all(|ms| (9.99..=10.0).contains(ms)), "{costs:?}");
}

#[test]
fn a_frame_that_kept_no_motion_and_ran_late_is_not_held() {
    let mut regulator = Regulator::new(PolicyKind::named("extrapolate").unwrap(), Settings::default());
    let mut all_ms = 0.0;
    let screens: [_; 60] = std::array::from_fn(|_| {
        let plan = step(&mut regulator, 33.0);
        let work_ms = if plan.screen.scale().is_some() { 46.0 } else { 2.0 };
        regulator.charge(work_ms);
        all_ms += work_ms;
        plan.screen
    });
    assert!(screens[1..].contains(&Screen::Full) && !screens.contains(&Screen::Held), "{screens:?}");
    assert!(all_ms < 62.0 * 33.0, "{all_ms}");
}

/// The screen and the charge of each frame of `extrapolate`, from its budget and the factor on its work.
fn extrapolated<const N: usize>(of_frame: impl Fn(usize) -> (f64, f64)) -> [(Screen, f64); N] {
    let mut regulator = Regulator::new(PolicyKind::named("extrapolate").unwrap(), Settings::default());
    std::array::from_fn(|index| {
        let (budget_ms, slowdown) = of_frame(index);
        let plan = step(&mut regulator, budget_ms);
        let work_ms = if plan.screen == Screen::Held { 0.0 } else { plan.screen.scale().map_or(2.0, |_| 40.0) };
        (plan.screen, regulator.charge(slowdown * work_ms))
    })
}

#[test]
fn a_stall_makes_one_frame_late_and_the_next_key_frame_does_not_wait_for_all_of_it() {
    let frames: [_; 20] = extrapolated(|index| (10.0, if index == 0 { 10.0 } else { 1.0 }));
    assert_eq!(frames[0].1, 330.0);
    assert!(frames[1..].iter().all(|frame| frame.1 <= 10.0), "{frames:?}");
    assert_eq!(frames[1..].iter().position(|frame| frame.0.scale().is_some()), Some(8));
}

#[test]
fn warps_that_stop_fitting_grow_rarer_and_come_back_with_the_budget() {
    let frames: [_; 12] = extrapolated(|index| (if (3..9).contains(&index) { 1.5 } else { 4.0 }, 1.0));
    let held: Vec<_> = (1..12).filter(|&index| frames[index].0 != Screen::Extrapolated).collect();
    assert_eq!(held, [3, 5, 7]);
}

#[test]
fn wide_gaps_hold_every_second_frame_to_hasten_a_key_frame_that_cannot_be_owed_for_yet() {
    let [whole, torn] = [0.0, 0.2].map(|gaps| {
        let mut regulator = Regulator::new(PolicyKind::named("extrapolate").unwrap(), Settings::default());
        let plans: [_; 200] = std::array::from_fn(|_| step_with_gaps(&mut regulator, 2.5, gaps));
        assert!(plans[1..].iter().all(|plan| plan.cost_ms <= 2.5));
        plans.map(|plan| plan.screen)
    });
    let keys = |screens: &[Screen]| screens[20..].iter().filter(|screen| screen.scale().is_some()).count();
    assert!(
        !whole.contains(&Screen::Held) && !torn.windows(2).any(|pair| pair == [Screen::Held; 2]),
        "{whole:?} {torn:?}"
    );
    assert!(keys(&torn) >= 2 * keys(&whole).max(2), "{} {}", keys(&torn), keys(&whole));
}

#[test]
fn a_near_field_that_nobody_attends_to_is_drawn_but_does_not_stop_key_frames() {
    let mut regulator = Regulator::new(PolicyKind::lookahead(), Settings::default());
    let plans: [_; 90] = std::array::from_fn(|_| step(&mut regulator, 8.0));
    let warps: Vec<_> = plans.iter().filter(|plan| plan.screen == Screen::Extrapolated).collect();
    assert!(warps[..4].iter().all(|plan| plan.holes == [1]) && warps.iter().all(|plan| !plan.holes.contains(&0)));
    assert!(plans[45..].iter().filter(|plan| plan.screen.scale().is_some()).count() >= 3);
}

#[test]
fn a_key_frame_follows_at_once_on_images_that_were_given_up_and_are_still_owed_for() {
    let mut regulator = Regulator::new(PolicyKind::lookahead(), Settings::default());
    let screens: [_; 4] = std::array::from_fn(|_| step(&mut regulator, 4.0).screen);
    assert_eq!(screens, [Screen::Full, Screen::Full, Screen::Key(1.0), Screen::Extrapolated]);
}

#[test]
fn a_warp_that_is_mostly_gaps_is_still_shown_until_it_has_next_to_nothing() {
    let holds = |gaps| {
        let mut regulator = Regulator::new(PolicyKind::named("extrapolate").unwrap(), Settings::default());
        (0..60).filter(|_| step_with_gaps(&mut regulator, 10.0, gaps).screen == Screen::Held).count()
    };
    assert!(holds(0.7) == 0 && holds(0.95) > 30, "{} {}", holds(0.7), holds(0.95));
}
