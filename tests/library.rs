//! The library, as its users drive it.

use sprightly::regulator::{Action, Frame, Plan, PolicyKind, Quality};
use sprightly::{Comparison, Error, Options, Scene, Simulation};

fn scene() -> Scene {
    Scene::from_yaml("ball", "size: [64, 36]\nnodes: [{name: ball, shape: sphere, spin: [0, 90, 0]}]").unwrap()
}

#[test]
fn a_policy_of_ones_own_decides_every_frame_after_the_warm_up() {
    fn draw(frame: &Frame) -> Plan {
        frame.plan_by_worth(&[frame.offer(0, Action::Draw(Quality::FULL)).unwrap()])
    }
    static DRAWING: PolicyKind = PolicyKind::new("drawing", "Keeps nothing", || Box::new(draw));
    let mut options = Options::default();
    (options.policy, options.frames) = (Some(&DRAWING), Some(3));
    let mut simulation = Simulation::new(scene(), &options).unwrap();
    let steps: Vec<_> = std::iter::from_fn(|| simulation.step().unwrap()).collect();
    let actions: Vec<_> = steps.iter().map(|step| step.plan.decisions[0].action).collect();
    assert_eq!(actions, [Action::Render(Quality::FULL), Action::Draw(Quality::FULL), Action::Draw(Quality::FULL)]);
    assert_eq!(steps[2].names, ["ball"]);
}

#[test]
fn options_out_of_range_are_refused_by_name() {
    let mut comparisons = [(); 3].map(|()| Comparison::default());
    (comparisons[0].options.size, comparisons[1].every, comparisons[2].alphas) =
        (Some([0, 9]), Some(0), vec![f64::NAN]);
    let folder = tempfile::tempdir().unwrap();
    for (comparison, name) in comparisons.iter().zip(["`size`", "`every`", "`alphas`"]) {
        assert!(
            matches!(comparison.run(scene(), folder.path()), Err(Error::Input(text)) if text.contains(name)),
            "{name}"
        );
    }
}
