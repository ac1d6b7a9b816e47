//! Images that cost more than a frame has.

use crate::harness::{Sandbox, mean, number};

/// It turns until frame 30.
const TURNING: &str = "camera: {position: [0, 0, 4]}
nodes:
- name: dear
  attention: primary
  shape: {knot: {detail: 60}}
  scale: 2
  rotation: {keys: [{time: 0, value: [0, 0, 0]}, {time: 0.5, value: [0, 4, 0]}]}";

#[test]
fn a_sprite_that_no_frame_can_afford_is_remade_over_several_and_ends_exact() {
    for renderer in ["raytrace", "raster"] {
        let sandbox = Sandbox::with_scene(&format!("renderer: {renderer}\n{TURNING}")).with_dear_shading();
        let [direct, greedy, ours] = ["direct", "greedy", "lookahead"]
            .map(|policy| sandbox.render(&format!("--policy {policy} --budget 25% --frames 70 --size 160x90")));
        assert!(ours.frames.iter().all(|frame| frame["over_budget"] == false), "{renderer}");
        assert!(ours.sprite("dear").iter().any(|sprite| sprite["instalment_ms"].as_f64() > Some(0.0)), "{renderer}");
        let [greedy, flips] = [&greedy, &ours].map(|run| run.flips(&direct));
        assert!(flips[69] < 0.001 && greedy[69] > 0.005, "{renderer}: {} {}", flips[69], greedy[69]);
        assert!(mean(flips) < mean(greedy), "{renderer}");
        assert!(ours.sprite("dear")[69]["instalment_ms"].is_null(), "{renderer}");
    }
}

#[test]
fn whitted_uses_its_budget_and_keeps_to_it() {
    let run = Sandbox::with_scene("").render_scene("whitted".as_ref(), "--frames 30 --size 160x90 --images none");
    let costs = || run.frames[1..].iter().map(|frame| number(&frame["cost_ms"]) / run.total("budget_ms"));
    assert!(costs().all(|share| share <= 1.0) && mean(costs()) > 0.7, "{}", mean(costs()));
}

#[test]
fn an_image_that_was_begun_beside_a_coarse_one_is_known_to_be_exact_once_it_is_done() {
    let sandbox = Sandbox::with_scene(
        "camera: {position: {interpolation: step, keys: [{time: 0, value: [0, 0, 4]}, {time: 0.04, value: [4, 1, 0]}]}}
nodes: [{name: dear, attention: primary, shape: {knot: {detail: 60}}, scale: 2}]",
    )
    .with_dear_shading();
    let run = sandbox.render("--budget 40% --frames 40 --size 160x90 --images none");
    let since_render = &run.sprite("dear")[run.actions("dear").rfind('r').unwrap()..];
    let paid: Vec<_> = since_render.iter().map(|sprite| sprite["instalment_ms"].as_f64().unwrap_or(0.0)).collect();
    let images = paid.iter().sum::<f64>() / number(&run.frames[0]["cost_ms"]);
    assert!(paid[0] > 0.0 && images < 1.5 && run.frames[39]["expected_loss"] == 0.0, "{paid:?}");
}
