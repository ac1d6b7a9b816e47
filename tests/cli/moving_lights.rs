//! Lights that move over things that do not.

use crate::extrapolation::{FLAGS, frames_of, sandbox};
use crate::harness::{Sandbox, mean, number};

const SUN: &str = "directional: {direction: {keys: [{time: 0, value: [-1, -1, -1]}, {time: 4, value: [1, -2, -1]}]}}";
const LAMP: &str =
    "point: {position: {keys: [{time: 0, value: [-4, 3, 1]}, {time: 4, value: [4, 3, 1]}]}, intensity: 20}";

/// Blocks on a tiled floor, before a still camera.
fn yard(light: &str) -> Sandbox {
    Sandbox::with_scene(&format!(
        "shadows: true
camera: {{position: [0, 6, 6], look_at: [0, 0, 0]}}
lights: [{light}, ambient: {{intensity: 0.2}}]
nodes:
  - {{shape: box, scale: [3, 0.1, 3], grid: {{count: [9, 1, 9], spacing: 3}}, material: {{texture: {{pattern: tiles}}}}}}
  - {{shape: box, position: [0, 0.5, 0], grid: {{count: [3, 1, 2], spacing: 3}}}}"
    ))
    .with_dear_shading()
}

#[test]
fn the_expected_loss_under_a_slow_light_is_near_the_flip_of_layers_of_warps_and_of_held_frames() {
    for light in [SUN, LAMP] {
        let sandbox = yard(light);
        let direct = sandbox.render("--policy direct --frames 24");
        for policy in ["greedy", "extrapolate", "frame-skip"] {
            let run = sandbox.render(&format!("--policy {policy} --budget 25% --alpha 1 --frames 24"));
            let ratio = mean(run.frames.iter().map(|frame| number(&frame["expected_loss"]))) / mean(run.flips(&direct));
            assert!((0.5..2.0).contains(&ratio), "{policy} under {light}: {ratio}");
        }
    }
}

#[test]
fn layers_that_lost_under_a_moving_light_come_back_only_once_it_has_stopped() {
    let sandbox = yard(&SUN.replace("time: 4", "time: 1.5"));
    let [direct, run] =
        ["--policy direct", "--budget 40%"].map(|flags| sandbox.render(&format!("{flags} --frames 130")));
    let layered = |index: usize| !run.frames[index]["chunks"].is_null();
    let first_key = frames_of(&run, "key")[0];
    let back = (first_key..130).find(|&index| layered(index)).unwrap();
    assert!(first_key < 30 && back > 90, "{first_key} {back}");
    assert!(run.flips(&direct)[back..].iter().all(|&flip| flip < 0.001), "they came back blurred");
    assert!(
        (120..130).all(|index| layered(index) && number(&run.frames[index]["work_ms"]) < 0.1 * run.total("budget_ms"))
    );
}

#[test]
fn the_rival_takes_a_turning_suns_far_cascades_in_turn_though_its_key_frames_are_far_apart() {
    let run = yard(SUN).render("--policy extrapolate --budget 15% --frames 60 --images none");
    let keys = frames_of(&run, "key");
    assert!(keys.len() > 6 && keys[1..].array_windows().all(|[last, next]| next - last >= 3), "{keys:?}");
    let is_redrawn =
        |&index: &usize| run.frames[index]["shadow_maps"].as_array().unwrap().last().unwrap()["action"] == "whole";
    assert!(keys[1..].array_windows::<3>().all(|three| three.iter().filter(|key| is_redrawn(key)).count() == 1));
}

#[test]
fn a_moving_light_is_followed_by_a_shade_layer_on_a_key_frame_that_is_not_redrawn() {
    let lamp =
        "point: {position: {keys: [{time: 0, value: [-3, 0, -1.5]}, {time: 0.6, value: [3, 0, -1.5]}]}, intensity: 5}";
    for (shadows, backend) in [(false, None), (true, None), (false, Some("gl"))] {
        let mut sandbox = sandbox("{position: [0, 0, 4], look_at: [0, 0, -3]}", "");
        let yaml = sandbox.read("scene.yaml").replace("directional: {direction: [0, 0, -1]}", lamp);
        sandbox.write(
            "scene.yaml",
            format!("shadows: {shadows}\n{}", yaml.replace("lights: [", "lights: [ambient: {intensity: 0.1}, ")),
        );
        sandbox.write("device.json", sandbox.read("device.json").replace("texture_tap", "lit_pixel"));
        sandbox.backend = backend;
        let [direct, rival, ours] = ["direct", "extrapolate", "lookahead"]
            .map(|policy| sandbox.render(&format!("--policy {policy} --budget 35% {FLAGS}")));
        let warps = frames_of(&ours, "extrapolated");
        assert!(warps.len() > 12 && warps.iter().all(|&index| ours.frames[index]["shade_texel"] == 4), "{warps:?}");
        assert!(frames_of(&ours, "full").iter().all(|&index| index < warps[0]), "it went back to the layer");
        assert!(rival.frames.iter().all(|frame| frame["shade_texel"].is_null()));
        let [ours, rival] = [ours, rival].map(|run| mean(run.flips(&direct).into_iter().skip(warps[0])));
        assert!(ours < 0.5 * rival, "{ours} {rival}");
    }
}
