//! Shadow maps, and the shade layer.

use image::RgbaImage;

use crate::harness::{Run, Sandbox, mean, number};

const PLAIN: &str = "
shadows: true
camera: {position: [0, 5, 7]}
lights: [LIGHT, ambient: {intensity: 0.1}]
nodes:
  - {name: floor, shape: plane, scale: 30}
  - {name: ball, shape: sphere, position: [-1.5, 0.5, 1]}
  - {name: block, shape: box, position: [1, 1, 0], scale: [1, 2, 0.4], spin: [0, 200, 0]}
  - {name: ring, shape: torus, position: [-0.5, 1.5, -1], scale: 2}";
const SUN: &str = "directional: {direction: [-1, -1.5, 0.7]}";

/// A hero who runs over a floor among heavy rocks, with the camera behind.
const RUNNER: &str = "
shadows: {size: 512}
camera: {position: {keys: [{time: 0, value: [0, 5, 6]}, {time: 1, value: [1.5, 5, 6]}]}, look_at: {keys: [{time: 0, value: [0, 0, 0]}, {time: 1, value: [1.5, 0, 0]}]}}
lights:
  - directional: {direction: [-0.3, -1, 0.9]}
  - ambient: {intensity: 0.1}
  - point: {position: [-6, 3, 3], intensity: 4, shadows: false}
  - point: {position: [6, 3, 3], intensity: 4, shadows: false}
nodes:
  - {name: floor, shape: plane, scale: 60, material: {color: '#00ff00', roughness: 1}}
  - {name: hero, attention: primary, shape: box, scale: [0.6, 1.8, 0.4], position: {keys: [{time: 0, value: [-1, 0.9, 0]}, {time: 1, value: [2, 0.9, 0]}]}, material: {color: '#ff0000'}}
  - {name: rock, shape: {rock: {detail: 24}}, position: [0, 0.4, -5], grid: {count: [10, 1, 3], spacing: 1.3}, material: {color: '#ff0000'}}";

/// Where a picture is clearly darker than one with no shadows.
fn shadowed(picture: &RgbaImage, plain: &RgbaImage) -> Vec<bool> {
    picture
        .pixels()
        .zip(plain.pixels())
        .map(|(pixel, plain)| f64::from(pixel[1]) < 0.75 * f64::from(plain[1]) - 4.0)
        .collect()
}

fn overlap(a: &[bool], b: &[bool]) -> f64 {
    let count = |both: bool| a.iter().zip(b).filter(|&(&a, &b)| if both { a && b } else { a || b }).count() as f64;
    count(true) / count(false)
}

fn actions_of(run: &Run, name: &str) -> String {
    let action = |frame: &serde_json::Value| {
        let map = frame["shadow_maps"].as_array()?.iter().find(|map| map["name"] == name)?;
        map["action"].as_str()?.chars().next()
    };
    run.frames.iter().map(|frame| action(frame).unwrap_or('-')).collect()
}

#[test]
fn each_kind_of_light_casts_the_ray_tracers_shadows_and_full_matches_direct() {
    let spot = "spot: {position: [3, 6, -2], direction: [-0.5, -1, 0.35], inner: 35, outer: 45, intensity: 150}";
    let moving = "point: {position: {keys: [{time: 0, value: [0, 3, 0]}, {time: 0.05, value: [0.4, 3.2, -0.5]}]}, intensity: 50}";
    for (light, backend) in [(SUN, None), (spot, None), (moving, None), (SUN, Some("gl")), (moving, Some("gl"))] {
        let mut sandbox = Sandbox::with_scene(&PLAIN.replace("LIGHT", light));
        let [plain, traced] = ["--shadows=false", "--renderer raytrace"]
            .map(|flag| sandbox.render(&format!("--policy direct --frames 3 {flag}")).picture(2));
        sandbox.backend = backend;
        let [direct, full] = ["direct", "full"].map(|policy| sandbox.render(&format!("--policy {policy} --frames 3")));
        let overlap = overlap(&shadowed(&direct.picture(2), &plain), &shadowed(&traced, &plain));
        assert!(overlap >= 0.85, "{light}: {overlap}");
        assert!(full.flips(&direct).iter().all(|&flip| flip <= 0.005), "{light}: {:?}", full.flips(&direct));
        assert_eq!(full.frames[2]["shade_texel"], 1);
        // A moving light outdates the layer's images.
        if light != moving {
            let kept = sandbox.render("--policy threshold --threshold 0.01 --frames 3");
            assert!(kept.flips(&direct).iter().all(|&flip| flip <= 0.005), "{light}: {:?}", kept.flips(&direct));
            assert_eq!(kept.frames[2]["shade_texel"], 1);
        }
    }
}

#[test]
fn full_matches_direct_where_moving_shadows_cover_a_dim_and_bumpy_floor() {
    let sandbox = Sandbox::with_scene(
        "shadows: true
camera: {position: [0, 3, 3]}
lights: [point: {position: [2, 9, 0], intensity: 30}, point: {position: [-5, 2, 1], intensity: 6, color: '#f80'}]
nodes:
  - {shape: plane, scale: 30}
  - {shape: {sphere: {detail: 8}}, scale: [1, 0.3, 1], grid: {count: [12, 1, 9], spacing: 0.8}, material: {roughness: 0.3}}
  - {shape: box, position: [1, 6, 0], scale: [3, 0.1, 2], spin: [0, 90, 0]}",
    );
    let [direct, full] = ["direct", "full"].map(|policy| sandbox.render(&format!("--policy {policy} --frames 3")));
    assert!(full.frames[2]["chunks"].is_array());
    assert!(full.flips(&direct).iter().all(|&flip| flip <= 0.005), "{:?}", full.flips(&direct));
}

#[test]
fn what_opts_out_casts_nothing_and_no_surface_shadows_itself() {
    let scene = PLAIN.replace("LIGHT", SUN);
    let grazing = "shadows: true\nlights: [directional: {direction: [-1, -0.15, 0.3]}]\nnodes: [{shape: plane, scale: 50, rotation: [4, 20, 0]}]";
    for yaml in
        [&scene.replace("0.7]}", "0.7], shadows: false}"), &scene.replace("{name", "{shadows: false, name"), grazing]
    {
        let sandbox = Sandbox::with_scene(yaml);
        let [with, without] =
            ["", "--shadows=false"].map(|flag| sandbox.render(&format!("--policy direct --frames 1 {flag}")));
        assert!(with.flips(&without)[0] < 0.001, "{yaml}");
    }
}

#[test]
fn a_cut_out_casts_its_pattern_and_a_still_shadow_does_not_shimmer_as_the_camera_moves() {
    let sandbox = Sandbox::with_scene(
        "shadows: {size: 256, distance: 30}
camera: {position: {keys: [{time: 0, value: [0, 3, 0]}, {time: 0.1, value: [0, 3, 0.011]}]}, look_at: {keys: [{time: 0, value: [0, 0, 0]}, {time: 0.1, value: [0, 0, 0.011]}]}}
lights: [directional: {direction: [0.1, -1, 0.07]}]
nodes:
  - {shape: plane, scale: 90}
  - {shape: plane, scale: 12, position: [0, 5, 0], material: {texture: holes.png, alpha: mask}}",
    );
    let holes = RgbaImage::from_fn(64, 64, |x, y| image::Rgba([255, 255, 255, 255 * ((x / 4 + y / 4) % 2) as u8]));
    holes.save(sandbox.path("holes.png")).unwrap();
    let [run, plain] =
        ["", "--shadows=false"].map(|flag| sandbox.render(&format!("--policy direct --frames 6 {flag}")));
    let share = mean(shadowed(&run.picture(0), &plain.picture(0)).into_iter().map(f64::from));
    assert!((0.35..0.65).contains(&share), "{share}");
    // The picture moves by a ninth of a pixel in a frame, and a texel is several pixels wide.
    let steps =
        (1..6).flat_map(|frame| run.picture(frame).into_raw().into_iter().zip(run.picture(frame - 1).into_raw()));
    assert!(steps.map(|(a, b)| a.abs_diff(b)).max() < Some(48));
}

#[test]
fn under_a_budget_a_runners_shadow_stays_at_its_feet_and_is_seen_once_on_a_floor_that_is_not_redrawn() {
    let sandbox = Sandbox::with_scene(RUNNER).with_dear_shading();
    let [run, lazy, direct, plain] =
        ["--budget 25%", "--policy threshold --threshold 1000", "--policy direct", "--policy direct --shadows=false"]
            .map(|flags| sandbox.render(&format!("{flags} --frames 30")));
    for frame in 1..30 {
        // Only the floor is green.
        let floor = |run: &Run| {
            let (picture, plain) = (run.picture(frame), plain.picture(frame));
            let is_near =
                |(index, pixel): (usize, &image::Rgba<u8>)| index > 320 * 75 && pixel[1] > 2 * pixel[0].min(127);
            shadowed(&picture, &plain)
                .into_iter()
                .zip(picture.pixels().enumerate().map(is_near))
                .map(|(a, b)| a && b)
                .collect::<Vec<_>>()
        };
        let overlaps = [&run, &lazy].map(|run| overlap(&floor(run), &floor(&direct)));
        assert!(overlaps.iter().all(|&overlap| overlap > 0.75), "{frame}: {overlaps:?}");
    }
    assert!(run.frames.iter().all(|frame| frame["shade_texel"].is_number()));
    let layered = lazy
        .frames
        .iter()
        .zip(lazy.sprite("floor"))
        .filter(|(frame, floor)| frame["shade_texel"].is_number() && floor["action"] == "warp");
    assert!(layered.count() >= 20);
    assert!(run.frames[1..].iter().all(|frame| number(&frame["cost_ms"]) <= 1.1 * run.total("budget_ms")));
}

#[test]
fn still_casters_are_drawn_once_and_rivals_take_far_cascades_in_turn() {
    let sandbox = Sandbox::with_scene(&PLAIN.replace("LIGHT", SUN));
    let [direct, rival] = ["direct", "lod --budget 1000ms"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --frames 7 --images none")));
    assert_eq!([&direct, &rival].map(|run| actions_of(run, "light-1/cascade-4")), ["kmmmmmm", "kkkmkkm"]);
    assert_eq!(rival.totals["shadow_maps"]["light-1/cascade-4"]["age_max"], 2);
    sandbox.succeed("compare scene.yaml --policies lookahead --frames 3 --out report");
    assert!(sandbox.read("report/report.html").contains("cascade-4</td>"));
}

#[test]
fn a_mover_is_not_cast_while_its_shadow_is_out_of_view_and_has_it_when_the_camera_turns() {
    for light in [
        "directional: {direction: [0.4, -1, 0.2]}",
        "spot: {position: [0, 30, 0], direction: [0, -1, 0], outer: 40, intensity: 2000}",
    ] {
        let sandbox = Sandbox::with_scene(&format!(
            "shadows: true
camera: {{position: [0, 4, 0], look_at: {{keys: [{{time: 0.09, value: [0, 0, -4]}}, {{time: 0.1, value: [0, 0, 4]}}]}}}}
lights: [{light}]
nodes:
  - {{shape: plane, scale: 40}}
  - {{shape: box, position: {{keys: [{{time: 0, value: [-2, 2, 5]}}, {{time: 0.05, value: [0, 2, 5]}}]}}}}"
        ));
        let [direct, plain, traced] = ["", "--shadows=false", "--renderer raytrace"]
            .map(|flag| sandbox.render(&format!("--policy direct --frames 8 {flag}")));
        let is_redrawn = |frame: &serde_json::Value| {
            frame["shadow_maps"].as_array().unwrap().iter().any(|map| map["action"] != "keep")
        };
        assert_eq!(Vec::from_iter((0..8).filter(|&index| is_redrawn(&direct.frames[index]))), [6], "{light}");
        let [ours, truth] = [&direct, &traced].map(|run| shadowed(&run.picture(7), &plain.picture(7)));
        assert!(overlap(&ours, &truth) >= 0.85, "{light}: {}", overlap(&ours, &truth));
    }
}

#[test]
fn a_shadow_map_is_refreshed_sooner_for_an_attended_caster() {
    let yaml = RUNNER.replace("{size: 512}", "{size: 2048}")
        + "\n  - {name: lure, attention: primary, shape: sphere, position: [4, 0.5, -2], shadows: false}";
    let refreshes = |yaml: &str| {
        let run = Sandbox::with_scene(&format!("attention: {{alpha: 0}}\n{yaml}"))
            .with_dear_shading()
            .render("--budget 30% --frames 20 --images none");
        mean(run.totals["shadow_maps"].as_object().unwrap().values().map(|map| number(&map["movers"])))
    };
    let [attended, ignored] = [refreshes(&yaml), refreshes(&yaml.replace("hero, attention: primary", "hero"))];
    assert!(attended > 2.0 * ignored, "{attended} {ignored}");
}
