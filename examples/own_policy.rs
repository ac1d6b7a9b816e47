//! A policy of your own, compared with the default: `cargo run --release --example own_policy`.

use sprightly::regulator::{Action, Frame, Offer, Plan, Policy, PolicyKind};
use sprightly::{Budget, Comparison, Report};

/// The least loss in this frame, with a new image counted as if it served several.
struct Thrifty {
    frames_served: f64,
}

impl Policy for Thrifty {
    fn plan(&mut self, frame: &Frame) -> Plan {
        let menus: Vec<_> = (0..frame.sprites().len()).map(|index| frame.menu(index)).collect();
        let value = |index: usize, offer: &Offer| {
            let old_loss = frame.offer(index, Action::Warp).map_or(0.0, |warp| warp.loss());
            let saved = if matches!(offer.action, Action::Render(_)) { old_loss - offer.loss() } else { 0.0 };
            offer.loss() - (self.frames_served - 1.0) * saved
        };
        frame.plan_by_worth(&frame.solve(&menus, value))
    }
}

static THRIFTY: PolicyKind =
    PolicyKind::new("thrifty", "Counts on each image for four frames", || Box::new(Thrifty { frames_served: 4.0 }));

fn compare(out: &std::path::Path) -> sprightly::Result<Report> {
    let mut comparison = Comparison::default();
    comparison.policies = vec![&THRIFTY, PolicyKind::lookahead()];
    comparison.budgets = vec![Budget::Percent(25.0), Budget::Percent(50.0)];
    (comparison.options.size, comparison.options.frames) = (Some([320, 180]), Some(30));
    comparison.run(sprightly::load_scene("gallery")?, out)
}

fn main() -> sprightly::Result<()> {
    println!("{}", compare("own-policy".as_ref())?);
    Ok(())
}

#[test]
fn it_is_scored_and_reported_as_a_built_in_policy_is() {
    let folder = tempfile::tempdir().unwrap();
    let report = compare(folder.path()).unwrap();
    let [(tight_ms, tight_flip), (ample_ms, ample_flip)] = report.curve("thrifty")[..] else { panic!("{report}") };
    assert!(tight_ms < ample_ms && tight_flip > ample_flip && ample_flip > 0.0, "{report}");
    assert!(
        report.to_string().contains("thrifty") && std::fs::read_to_string(report.path()).unwrap().contains("thrifty")
    );
}
