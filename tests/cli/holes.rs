//! What a layered policy draws anew where a warp's key frame has nothing to give.

use crate::extrapolation::{FLAGS, frames_of, is_red, sandbox, wrong_share};
use crate::harness::{Run, Sandbox, number};

/// `direct`, the rival and the default policy.
fn runs(sandbox: &Sandbox, budget: &str) -> [Run; 3] {
    ["direct", "extrapolate", "lookahead"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --budget {budget} {FLAGS}")))
}

fn has_holes_drawn(run: &Run, index: usize) -> bool {
    run.frames[index]["holes_drawn"].is_number()
}

/// It comes at frame 15, before fine squares.
fn sudden_turn() -> Sandbox {
    let camera = "{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0, 0, 3.5]}]},
  look_at: {keys: [{time: 0.25, value: [0, 0, -3]}, {time: 0.3, value: [0.3, 0, -3]}]}}";
    let sandbox = sandbox(camera, "");
    sandbox.write("scene.yaml", sandbox.read("scene.yaml").replace("tiling: 4", "tiling: 40"));
    sandbox
}

#[test]
fn a_turn_that_no_guard_band_foresaw_leaves_no_smear_and_pays_for_that() {
    for backend in [None, Some("gl")] {
        let mut sandbox = sudden_turn();
        sandbox.backend = backend;
        let [direct, rival, ours] = runs(&sandbox, "10%");
        let [ours_worst, rival_worst] = [&ours, &rival].map(|run| {
            let at_edge = |index| wrong_share(&run.picture(index), &direct.picture(index), |x, _| x > 310);
            frames_of(run, "extrapolated").into_iter().filter(|&index| index < 24).map(at_edge).fold(0.0, f64::max)
        });
        assert!(ours_worst < 0.3 * rival_worst && rival_worst > 0.15, "{backend:?}: {ours_worst} {rival_worst}");

        let (filled, plain): (Vec<_>, _) =
            frames_of(&ours, "extrapolated").into_iter().partition(|&index| has_holes_drawn(&ours, index));
        let work_ms = |index: usize| number(&ours.frames[index]["work_ms"]);
        assert!(filled.iter().all(|&index| index > 15 && work_ms(index) > work_ms(plain[0])), "{filled:?}");
        assert!(ours.frames[1..].iter().all(|frame| number(&frame["cost_ms"]) <= ours.total("budget_ms")));
        assert!(frames_of(&ours, "key").last() > Some(&16), "the holes left nothing for a key frame");
        assert!(!(0..32).any(|index| has_holes_drawn(&rival, index)));
    }
}

#[test]
fn a_hole_is_lit_as_its_key_frame_was_and_so_is_no_patch() {
    let sandbox = sudden_turn();
    let lamp =
        "directional: {direction: [0, 0, -1], intensity: {keys: [{time: 0.25, value: 3}, {time: 0.3, value: 2}]}}";
    sandbox.write("scene.yaml", sandbox.read("scene.yaml").replace("directional: {direction: [0, 0, -1]}", lamp));
    let run = sandbox.render(&format!("--budget 10% {FLAGS}"));
    let filled: Vec<_> = (0..32).filter(|&index| has_holes_drawn(&run, index)).collect();
    for &index in &filled {
        let picture = run.picture(index);
        let brightest = |columns: std::ops::Range<u32>| {
            columns.flat_map(|x| (80..100).map(move |y| (x, y))).map(|at| picture[at][1]).max().unwrap()
        };
        let [warped, drawn] = [270..295, 310..320].map(brightest);
        assert!(warped.abs_diff(drawn) < 3, "{index}: {warped} {drawn}");
    }
    assert!(!filled.is_empty());
}

const CREEPING: &str = "{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0, 0, 3.4]}]}, near: 0.01, look_at: [0, 0, -99]}";

#[test]
fn a_sliver_that_the_camera_passes_is_drawn_in_every_frame() {
    // The glass keeps the others from being overlaid.
    let boxes = "  - {shape: box, scale: [0.005, 0.005, 0.001], position: [0, 0, 3.836], material: {color: '#00f', unlit: true}}
  - {shape: box, scale: [0.0005, 0.004, 0.04], position: [0.008, 0, 3.8], material: {color: '#f00', unlit: true}}
  - {shape: box, scale: [0.01, 0.01, 0.0001], position: [0.003, 0, 3.85], material: {opacity: 0.02, unlit: true}}";
    let sandbox = sandbox(CREEPING, boxes);
    let run = sandbox.render(&format!("--budget 12% --images none {FLAGS}"));
    assert_eq!((15..19).find(|&index| !has_holes_drawn(&run, index)), None);
}

#[test]
fn the_near_plane_cuts_open_what_the_camera_goes_through() {
    // The red box lies inside the blue one, whose front passes the near plane at frame 15.
    let boxes =
        "  - {shape: box, scale: [0.005, 0.005, 0.012], position: [0, 0, 3.838], material: {color: '#00f', unlit: true}}
  - {shape: box, scale: [0.0045, 0.0045, 0.002], position: [0, 0, 3.835], material: {color: '#f00', unlit: true}}";
    for backend in [None, Some("gl")] {
        let mut sandbox = sandbox(CREEPING, boxes);
        sandbox.backend = backend;
        let [direct, _, ours] = runs(&sandbox, "12%");
        let [truth, picture] = [&direct, &ours].map(|run| run.picture(15));
        assert!(is_red(&truth, 160, 90) && !is_red(&direct.picture(14), 160, 90));
        assert!(
            ours.frames[15]["screen"] == "extrapolated" && has_holes_drawn(&ours, 15),
            "{:?}",
            frames_of(&ours, "key")
        );
        let wrong = wrong_share(&picture, &truth, |x, y| is_red(&truth, x, y) || is_red(&picture, x, y));
        assert!(wrong < 0.01, "{backend:?}: {wrong}");
    }
}

#[test]
fn what_a_mover_uncovers_and_no_key_frame_has_seen_is_drawn() {
    let slab = "  - {shape: box, scale: [1.5, 1, 0.1], material: {color: '#f00', unlit: true},
     position: {keys: [{time: 0, value: [-1, 0, 0]}, {time: 0.2, value: [-0.99, 0, 0]}, {time: 1, value: [4, 0, 0]}]}}
  - {shape: box, scale: [6, 2, 0.01], position: [0, 0, 0.5], material: {opacity: 0.02, unlit: true}}";
    let sandbox = sandbox("{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0.1, 0, 4]}]}}", slab);
    let [direct, rival, ours] = runs(&sandbox, "15%");
    let start = direct.picture(0);
    let [ours, rival] = [&ours, &rival].map(|run| {
        let uncovered = |index| {
            let truth = direct.picture(index);
            wrong_share(&run.picture(index), &truth, |x, y| is_red(&start, x, y) && !is_red(&truth, x, y))
        };
        frames_of(run, "extrapolated").into_iter().filter(|&index| index > 18).map(uncovered).sum::<f64>()
    });
    assert!(ours < 0.5 * rival, "{ours} {rival}");
}
