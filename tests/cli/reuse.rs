//! What is re-rendered, and what is not.

use crate::harness::{Sandbox, mean, number};

const VIEW: &str = "camera: {position: [0, 0, 6]}\n";

fn scene(nodes: &str) -> Sandbox {
    Sandbox::with_scene(&format!("{VIEW}nodes:\n{nodes}"))
}

fn worst_error(run: &crate::harness::Run, name: &str) -> f64 {
    run.sprite(name).iter().map(|sprite| number(&sprite["error_px"])).fold(0.0, f64::max)
}

#[test]
fn a_sliding_card_is_never_re_rendered_and_a_spinning_box_is() {
    let sandbox = scene(
        "- {name: card, shape: plane, rotation: [90, 0, 0], position: {keys: [{time: 0, value: [-5.2, 1, 0]}, {time: 1, value: [3, 2, 0]}]}}
- {name: box, shape: box, position: [0, -1, 0], spin: [0, 120, 0]}",
    );
    let run = sandbox.render("--policy threshold --frames 60 --images none");
    assert_eq!(run.actions("card"), format!("r{}", "w".repeat(59)));
    assert!(worst_error(&run, "card") < 0.01);
    assert!(run.actions("box").matches('r').count() > 10 && worst_error(&run, "box") <= 1.0);
}

#[test]
fn each_more_general_warp_fits_a_turning_card_better() {
    let sandbox = scene(
        "- {name: card, shape: plane, scale: 3, rotation: {keys: [{time: 0, value: [90, 0, 0]}, {time: 0.2, value: [90, 30, 40]}]}}",
    );
    let errors = ["translate", "similarity", "affine", "perspective"].map(|warp| {
        worst_error(
            &sandbox.render(&format!("--policy threshold --threshold 1000 --warp {warp} --frames 12 --images none")),
            "card",
        )
    });
    assert!(errors.is_sorted_by(|a, b| *a > 1.2 * b) && errors[3] < 0.01, "{errors:?}");
}

#[test]
fn a_scene_that_comes_to_rest_sharpens_and_then_re_renders_nothing() {
    let sandbox = scene(
        "- {name: knot, shape: {knot: {detail: 24}}, grid: {count: [4, 2, 1]}, rotation: {keys: [{time: 0, value: [0, 0, 0]}, {time: 0.1, value: [0, 25, 0]}]}}",
    );
    let direct = sandbox.render("--policy direct --frames 60").picture(59);
    for policy in ["round-robin", "greedy", "sahni", "myopic", "exact", "ilp", "lookahead"] {
        let run = sandbox.render(&format!("--policy {policy} --budget 35% --frames 60"));
        assert!((0..8).all(|index| run.actions(&format!("knot-{index}")).ends_with(&"w".repeat(15))), "{policy}");
        assert_eq!(number(&run.frames[59]["expected_loss"]), 0.0, "{policy}");
        assert!(sprightly_perception::Flip::new(&direct).errors(&run.picture(59)).unwrap().mean() < 0.001, "{policy}");
    }
}

#[test]
fn a_still_scene_costs_nothing_though_drawing_it_is_cheaper_than_compositing_it() {
    let run =
        scene("- {shape: box, scale: 3, material: {unlit: true}}").render("--budget 50ms --frames 20 --images none");
    assert!(run.frames[6..].iter().all(|frame| number(&frame["cost_ms"]) < 0.01));
}

#[test]
fn a_change_of_light_or_colour_is_an_error_though_nothing_moves() {
    let fading = "{keys: [{time: 0, value: '#fff'}, {time: 0.1, value: '#248'}]}";
    for (color, light) in [(fading, "'#fff'"), ("'#fff'", fading)] {
        let sandbox = Sandbox::with_scene(&format!(
            "{VIEW}lights: [directional: {{color: {light}}}]\nnodes: [{{shape: sphere, scale: 3, material: {{color: {color}}}}}]"
        ));
        let run = sandbox.render("--policy greedy --budget 1000ms --frames 10");
        assert_eq!(run.actions("sphere"), "rrrrrrrwww");
        assert_eq!(worst_error(&run, "sphere"), 0.0);
    }
}

#[test]
fn an_image_outlasts_a_spell_off_the_screen() {
    let sandbox = scene(
        "- {name: ball, shape: sphere, position: {interpolation: step, keys: [{time: 0, value: [0, 0, 0]}, {time: 0.03, value: [99, 0, 0]}, {time: 0.08, value: [0, 0, 0]}]}}",
    );
    assert_eq!(sandbox.render("--policy threshold --frames 7 --images none").actions("ball"), "rwcccww");
}

#[test]
fn swapping_two_tags_swaps_which_has_less_error_and_more_so_as_alpha_falls() {
    let ratio = |left: &str, right: &str, alpha: f64| {
        let knot = "shape: {knot: {detail: 30}}, scale: 2";
        let sandbox = scene(&format!(
            "- {{name: left, {knot}, position: [-2, 0, 0], spin: [0, 30, 0], attention: {left}}}\n- {{name: right, {knot}, position: [2, 0, 0], spin: [0, -30, 0], attention: {right}}}"
        ));
        let run = sandbox.render(&format!("--policy greedy --budget 75% --alpha {alpha} --frames 60 --images none"));
        let error = |name| mean(run.sprite(name).iter().map(|sprite| number(&sprite["error_px"])));
        error("right") / error("left")
    };
    let (mild, strong) = (ratio("primary", "background", 0.25), ratio("primary", "background", 0.0));
    assert!(mild > 1.5 && strong > 1.5 * mild, "{mild} {strong}");
    assert!(ratio("background", "primary", 0.25) < 1.0 / 1.5);
}

#[test]
fn attention_follows_changing_tags_and_foci_and_always_sums_to_one() {
    let sandbox = Sandbox::with_scene(&format!(
        "{VIEW}attention: {{foci: [{{name: c, weight: {{interpolation: step, keys: [{{time: 0, value: 0}}, {{time: 0.06, value: 0.9}}]}}}}]}}
nodes:
  - {{name: a, shape: box, position: [-3, 0, 0], attention: {{keys: [{{time: 0, value: primary}}, {{time: 0.03, value: background}}]}}}}
  - {{name: b, shape: box, attention: secondary}}
  - {{name: c, shape: box, position: [3, 0, 0]}}"
    ));
    let run = sandbox.render("--frames 5 --images none");
    let attention = |frame: usize| ["a", "b", "c"].map(|name| number(&run.sprite(name)[frame]["attention"]));
    assert!((0..5).all(|frame| (attention(frame).iter().sum::<f64>() - 1.0).abs() < 1e-9));
    assert!(attention(0)[0] > 0.6 && attention(2)[1] > 0.8 && attention(4)[2] > 0.9);
}

#[test]
fn splitting_follows_the_graph_and_the_author() {
    let sandbox = scene(
        "- {name: car, split: whole, children: [{name: body, shape: box}, {name: roof, shape: box}, {name: wheel, shape: torus, spin: [0, 9, 0]}]}
- {name: pair, children: [{name: one, shape: box}, {name: two, shape: box, split: draw}]}
- {name: slab, shape: {plane: {detail: 8}}, split: 2, rotation: [90, 0, 0]}",
    );
    let run = sandbox.render("--policy full --frames 1 --images none");
    let names: Vec<_> =
        run.frames[0]["sprites"].as_array().unwrap().iter().map(|sprite| sprite["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["car/body", "car/wheel", "one", "two", "slab/chunk-1", "slab/chunk-2"]);
    assert_eq!((run.actions("one"), run.actions("two")), ("r".into(), "d".into()));
}

#[test]
fn slow_sprites_are_supersampled_and_then_wear_better() {
    let sandbox = Sandbox::with_scene(
        "camera: {position: {keys: [{time: 0, value: [0, 0, 9]}, {time: 4, value: [2.5, 0.7, 9]}]}}
nodes: [{name: rock, shape: {rock: {detail: 60}}, scale: 1.5, grid: {count: [4, 2, 1], spacing: 2.4},
  material: {texture: {pattern: spots, count: 9}}}]",
    )
    .with_dear_shading();
    let [direct, plain, finer] = ["direct", "greedy", "lookahead"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --budget 24% --frames 50")));
    let is_finer = |sprite: &&serde_json::Value| sprite["levels"]["supersampled"] == true;
    assert!((0..8).all(|index| finer.sprite(&format!("rock-{index}")).iter().any(is_finer)));
    let [plain, finer] = [plain, finer].map(|run| mean(run.flips(&direct).into_iter().skip(25)));
    assert!(finer < plain, "{finer} {plain}");
}

#[test]
fn before_a_still_camera_fixed_scenery_costs_nothing_until_the_view_or_the_light_changes() {
    let mut sandbox = Sandbox::with_scene(
        "sky: {zenith: '#36a', horizon: '#dde'}
camera: {position: {keys: [{time: 0.19, value: [0, 3, 9]}, {time: 0.19, value: [2, 3, 9]}]}, look_at: [0, 1, 0]}
lights: [directional: {direction: [-1, -2, -1], intensity: {keys: [{time: 0.09, value: 3}, {time: 0.09, value: 1}]}}]
nodes:
  - {shape: plane, scale: 40, material: {texture: {pattern: checker}, tiling: 10}}
  - {shape: knot, position: [0, 1, 0], grid: {count: [5, 1, 2], spacing: 2}, scale: 1.5}
  - {shape: sphere, scale: 0.6, position: [0, 1, 0], orbit: {radius: 1.2, period: 0.5}, material: {color: '#f00'}}",
    )
    .with_dear_shading();
    let direct = sandbox.render("--policy direct --frames 18");
    for backend in [None].into_iter().chain(cfg!(target_os = "linux").then_some(Some("gl"))) {
        sandbox.backend = backend;
        let run = sandbox.render("--policy threshold --threshold 0 --frames 18");
        let (cost, flips) = (|frame: usize| run.frames[frame]["cost_ms"].as_f64().unwrap(), run.flips(&direct));
        let of_direct = direct.total("cost_ms_mean");
        assert!([3, 16].iter().all(|&frame| cost(frame) < 0.2 * of_direct), "{backend:?} {} {of_direct}", cost(3));
        assert!(cost(12) > 0.9 * of_direct);
        // `threshold` heeds only displacement, so it shows the old light until the cut.
        assert!(flips[..6].iter().chain(&flips[12..]).all(|&flip| flip < 0.002), "{backend:?} {flips:?}");
    }
    let relit = sandbox.render("--budget 150% --frames 12").flips(&direct);
    assert!(relit[7..].iter().all(|&flip| flip < 0.002), "{relit:?}");
}
