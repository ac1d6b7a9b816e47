//! Key frames and their warps: what is drawn beside them and over them.

use image::RgbaImage;
use serde_json::json;

use crate::harness::{Run, Sandbox, embedded, floats, mean, number};

pub const FLAGS: &str = "--frames 32 --device device.json";

/// A chequered wall that fills the view, on a device where it is dear to draw and the layer is dear to show.
pub fn sandbox(camera: &str, nodes: &str) -> Sandbox {
    let sandbox = Sandbox::with_scene(&format!(
        "camera: {camera}
lights: [directional: {{direction: [0, 0, -1]}}]
nodes:
  - {{shape: plane, scale: 40, rotation: [90, 0, 0], position: [0, 0, -3], material: {{texture: {{pattern: checker}}, tiling: 4}}}}
{nodes}"
    ));
    sandbox.write(
        "device.json",
        r#"{"version": 2, "ms_per": {"frame": 0.01, "texture_tap": 1e-3, "patch_pixel": 4e-4, "composited_pixel": 1e-6}}"#,
    );
    sandbox
}

pub fn frames_of(run: &Run, screen: &str) -> Vec<usize> {
    (0..run.frames.len()).filter(|&index| run.frames[index]["screen"] == screen).collect()
}

pub fn is_red(picture: &RgbaImage, x: u32, y: u32) -> bool {
    picture[(x, y)][0] > picture[(x, y)][1].saturating_add(60)
}

/// The share of the pixels that `counts` picks which are plainly another colour.
pub fn wrong_share(picture: &RgbaImage, truth: &RgbaImage, counts: impl Fn(u32, u32) -> bool) -> f64 {
    let pixels = picture.enumerate_pixels().filter(|&(x, y, _)| counts(x, y));
    mean(pixels.map(|(x, y, pixel)| f64::from((0..3).any(|at| pixel[at].abs_diff(truth[(x, y)][at]) > 60))))
}

#[test]
fn what_enters_in_a_turn_to_any_side_is_no_smear() {
    for (backend, target) in [(None, [9, 0]), (None, [0, 5]), (Some("gl"), [-9, 0]), (Some("gl"), [0, -5])] {
        let keys = format!("[{{time: 0, value: [0, 0, -3]}}, {{time: 1, value: [{}, {}, -3]}}]", target[0], target[1]);
        let mut sandbox = sandbox(&format!("{{position: [0, 0, 4], look_at: {{keys: {keys}}}}}"), "");
        sandbox.backend = backend;
        let [direct, warped] =
            ["direct", "extrapolate"].map(|policy| sandbox.render(&format!("--policy {policy} --budget 22% {FLAGS}")));
        let is_at_edge = |x, y| !(12..308).contains(&x) || !(12..168).contains(&y);
        // A band's width comes from the key frame before.
        let follows_two_keys = |&index: &usize| {
            let screens = warped.frames[..index].iter().rev().map(|frame| &frame["screen"]);
            screens.filter(|&screen| screen != "extrapolated" && screen != "held").take(2).eq(["key", "key"])
        };
        let later = frames_of(&warped, "extrapolated").into_iter().filter(follows_two_keys);
        let shares: Vec<_> =
            later.map(|index| wrong_share(&warped.picture(index), &direct.picture(index), is_at_edge)).collect();
        assert!(shares.len() >= 8 && shares.iter().all(|&share| share < 0.03), "{target:?} {shares:?}");
    }
}

#[test]
fn a_cut_brings_the_next_key_frame_forward_and_it_is_still_paid_for() {
    let keys = "[{time: 0, value: [0, 0, 4]}, {time: 0.09, value: [0.1, 0, 4]}, {time: 0.095, value: [9, 0, 4]}]";
    let sandbox = sandbox(&format!("{{position: {{keys: {keys}}}, look_at: [0, 0, -999]}}"), "");
    let run = sandbox.render(&format!("--policy extrapolate --budget 10% --images none {FLAGS}"));
    let keys = frames_of(&run, "key");
    assert!(keys[..2] == [0, 6] && keys[2] >= 19 && frames_of(&run, "held").is_empty(), "{keys:?}");
    assert!(run.frames.iter().all(|frame| number(&frame["cost_ms"]) <= run.total("budget_ms")));
}

#[test]
fn a_near_pole_leaves_no_ghost_where_it_was() {
    let camera =
        "{position: {keys: [{time: 0, value: [-0.4, 0, 4]}, {time: 0.3, value: [0.4, 0, 4]}]}, look_at: [0, 0, -999]}";
    let pole = "  - {shape: box, scale: [0.05, 9, 0.05], position: [0, 0, 3], material: {color: '#f00', unlit: true}}";
    for backend in [None, Some("gl")] {
        let mut sandbox = sandbox(camera, pole);
        sandbox.backend = backend;
        let run = sandbox.render(&format!("--policy extrapolate --budget 15% {FLAGS}"));
        let warps = frames_of(&run, "extrapolated");
        assert!(warps.len() > 16, "{warps:?}");
        for index in warps {
            let picture = run.picture(index);
            let red: Vec<_> = (0..320).filter(|&x| is_red(&picture, x, 90)).collect();
            assert!(!red.is_empty() && red.windows(2).all(|pair| pair[1] == pair[0] + 1), "{index}: {red:?}");
        }
    }
}

#[test]
fn a_wire_that_is_thinner_than_a_cell_goes_with_its_own_depth() {
    let camera =
        "{position: {keys: [{time: 0, value: [-0.4, 0, 4]}, {time: 0.5, value: [0.4, 0, 4]}]}, look_at: [0, 0, -999]}";
    let wire = "  - {shape: box, scale: [0.0025, 9, 0.0025], position: [0, 0, 3], rotation: [0, 0, 10], material: {color: '#f00', unlit: true}}";
    let sandbox = sandbox(camera, wire);
    let [direct, warped] = ["direct", "extrapolate"].map(|policy| {
        sandbox.render(&format!("--policy {policy} --budget 30% --size 1280x720 --frames 8 --device device.json"))
    });
    let warps = frames_of(&warped, "extrapolated");
    assert!(warps.len() > 3, "{warps:?}");
    for index in warps {
        let [truth, picture] = [&direct, &warped].map(|run| run.picture(index));
        let red = picture.enumerate_pixels().map(|(x, y, _)| (x, y)).filter(|&(x, y)| is_red(&picture, x, y));
        let (near, stray): (Vec<_>, _) = red.partition(|&(x, y)| (x - 3..=x + 3).any(|x| is_red(&truth, x, y)));
        assert!(near.len() > 720 && stray.len() < near.len() / 20, "{index}: {} {}", near.len(), stray.len());
    }
}

/// A still view of the wall, and a red slab that crosses it from `start`.
fn crossing_slab(start: f32) -> Sandbox {
    let slab = format!(
        "  - {{shape: box, scale: [1.5, 9, 0.1], material: {{color: '#f00', unlit: true}},
     position: {{keys: [{{time: 0, value: [{start}, 0, 0]}}, {{time: 1, value: [{}, 0, 0]}}]}}}}",
        start + 9.0
    );
    sandbox("{position: [0, 0, 4], look_at: [0, 0, -3]}", &slab)
}

#[test]
fn what_a_mover_uncovers_is_as_an_earlier_key_frame_saw_it() {
    for backend in [None, Some("gl")] {
        let mut sandbox = crossing_slab(-2.5);
        sandbox.backend = backend;
        let [direct, warped] =
            ["direct", "extrapolate"].map(|policy| sandbox.render(&format!("--policy {policy} --budget 15% {FLAGS}")));
        let keys = frames_of(&warped, "key");
        let (key, last) = (keys[4], keys[5] - 1);
        let [then, truth] = [key, last].map(|index| direct.picture(index));
        let is_uncovered = |x, y| is_red(&then, x, y) && !is_red(&truth, x, y);
        let (width, wrong) = (
            (0..320).filter(|&x| is_uncovered(x, 90)).count(),
            wrong_share(&warped.picture(last), &truth, is_uncovered),
        );
        assert!(width > 16 && wrong < 0.15, "{backend:?} {keys:?}: {width} {wrong}");
    }
}

#[test]
fn what_no_key_frame_has_seen_is_soft_and_has_no_streaks() {
    let sandbox = crossing_slab(-1.0);
    let run = sandbox.render(&format!("--policy extrapolate --budget 15% {FLAGS}"));
    let keys = frames_of(&run, "key");
    let [then, picture] = [keys[1], keys[2] - 1].map(|index| run.picture(index));
    let left_edge = |picture: &RgbaImage| (0..320).find(|&x| is_red(picture, x, 90)).unwrap();
    let sharpest = |x: u32| (1..180).map(|y| picture[(x, y)][1].abs_diff(picture[(x, y - 1)][1])).max().unwrap();
    let (side, deep) = (left_edge(&then) - 4, left_edge(&picture) - 4);
    assert!(
        deep > side + 16 && sharpest(deep) < sharpest(side) / 3,
        "{keys:?} {side} {deep}: {} {}",
        sharpest(side),
        sharpest(deep)
    );
}

#[test]
fn a_cut_that_no_key_frame_can_answer_holds_the_picture() {
    let places = [(0.0, 0), (0.04, 0), (0.045, 9), (0.075, 9), (0.08, -9)];
    let keys = places.map(|(time, x)| format!("{{time: {time}, value: [{x}, 0, 4]}}")).join(", ");
    let sandbox = sandbox(&format!("{{position: {{keys: [{keys}]}}, look_at: [0, 0, -999]}}"), "");
    let run = sandbox.render(&format!("--policy extrapolate --budget 10% --images none {FLAGS}"));
    let [keys, held] = ["key", "held"].map(|screen| frames_of(&run, screen));
    assert!(keys[..2] == [0, 3] && keys[2] > 6 && held == Vec::from_iter(5..keys[2]), "{keys:?} {held:?}");
}

#[test]
fn a_primary_actor_is_drawn_over_each_warp_and_stays_behind_what_is_nearer() {
    let camera =
        "{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0.6, 0, 4]}]}, look_at: [0, 0, -3]}";
    let nodes = "  - {name: post, shape: box, scale: [0.2, 9, 0.2], position: [0, 0, 1], material: {color: '#00f', unlit: true}}
  - {name: hero, shape: box, attention: primary, spin: [0, 0, 400], material: {color: '#f00', unlit: true},
     position: {keys: [{time: 0, value: [-1, 0, 0]}, {time: 0.2, value: [0.5, 0, 0]}, {time: 0.4, value: [-1, 0, 0]}]}}";
    for backend in [None, Some("gl")] {
        let mut sandbox = sandbox(camera, nodes);
        sandbox.backend = backend;
        let [direct, rival, ours] = ["direct", "extrapolate", "lookahead"]
            .map(|policy| sandbox.render(&format!("--policy {policy} --budget 25% {FLAGS}")));
        let wrong_near_hero = |run: &Run, index: usize| {
            wrong_share(&run.picture(index), &direct.picture(index), |x, y| {
                (80..220).contains(&x) && (50..130).contains(&y)
            })
        };
        let [keys, warps] = ["key", "extrapolated"].map(|screen| frames_of(&ours, screen));
        assert!(keys.len() > 2 && warps.len() > 10, "{keys:?} {warps:?}");
        let over_first_key = &ours.actions("hero")[keys[0] + 1..keys[1]];
        assert!(!over_first_key.is_empty() && !over_first_key.contains('d'), "{over_first_key}");
        for &index in keys.iter().chain(&warps).filter(|&&index| index >= keys[1]) {
            let hero = ours.sprite("hero")[index];
            assert!(hero["technique"] == "direct" && hero["action"] == "draw", "{index} {hero}");
            assert!(wrong_near_hero(&ours, index) < if keys.contains(&index) { 0.001 } else { 0.02 }, "{index}");
        }
        let [ours_ms, rival_ms] =
            [&ours, &rival].map(|run| number(&run.frames[*frames_of(run, "extrapolated").last().unwrap()]["work_ms"]));
        let worst = frames_of(&rival, "extrapolated")
            .into_iter()
            .map(|index| wrong_near_hero(&rival, index))
            .fold(0.0, f64::max);
        assert!(worst > 0.05 && ours_ms > rival_ms, "{worst} {ours_ms} {rival_ms}");
    }
}

/// A hero who darts up and down before the wall, in the shadow of a post and in a slanting light.
fn darting_hero() -> Sandbox {
    let nodes = "  - {shape: box, scale: [0.4, 9, 0.1], position: [-2.5, 0, 2.5]}
  - {name: hero, shape: box, scale: [2, 1, 0.2], attention: primary, spin: [0, 0, 90], material: {color: '#f00'},
     position: {keys: [{time: 0, value: [0, -0.6, 0]}, {time: 0.2, value: [0, 0.6, 0]}, {time: 0.4, value: [0, -0.6, 0]}]}}";
    let sandbox = sandbox("{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0.6, 0, 4]}]}}", nodes);
    sandbox.write("scene.yaml", sandbox.read("scene.yaml").replace("direction: [0, 0, -1]", "direction: [1, 0, -1]"));
    // Shadows make drawing dearer, so the layer must be too.
    sandbox.write("device.json", sandbox.read("device.json").replace("4e-4", "4e-3"));
    sandbox
}

fn warps_under_hero(run: &Run) -> Vec<usize> {
    let mut warps = frames_of(run, "extrapolated");
    warps.retain(|&index| run.sprite("hero")[index]["action"] == "draw");
    assert!(warps.len() > 8, "{warps:?}");
    warps
}

#[test]
fn an_actor_that_is_drawn_over_warps_has_still_shadows_in_their_place() {
    let sandbox = darting_hero();
    let [direct, plain, ours] = ["direct --shadows", "direct", "lookahead --shadows"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --budget 40% {FLAGS}")));
    for index in warps_under_hero(&ours) {
        let [truth, plain] = [&direct, &plain].map(|run| run.picture(index));
        let is_hero = |x, y| is_red(&plain, x, y);
        let [shadowed, wrong] = [&plain, &ours.picture(index)].map(|picture| wrong_share(picture, &truth, is_hero));
        assert!(shadowed > 0.1 && wrong < 0.1 * shadowed, "{index}: {wrong} {shadowed}");
    }
}

#[test]
fn the_shadow_of_an_actor_that_is_drawn_over_warps_goes_with_it_and_is_seen_once() {
    for backend in [None, Some("gl")] {
        let mut sandbox = darting_hero();
        sandbox.backend = backend;
        let [direct, plain, ours, rival] =
            ["direct --shadows", "direct", "lookahead --shadows", "extrapolate --shadows"]
                .map(|policy| sandbox.render(&format!("--policy {policy} --budget 40% {FLAGS}")));
        // The share of the shadow that is missing or extra, on the part of the wall that it falls on.
        let misplaced = |run: &Run, index| {
            let truth = direct.picture(index);
            let [shadowed, wrong] = [&plain, run].map(|run| wrong_share(&run.picture(index), &truth, |x, _| x > 200));
            wrong / shadowed
        };
        let shown = warps_under_hero(&ours).into_iter().chain(frames_of(&ours, "key"));
        let [ours, rival] = [(&ours, shown.collect()), (&rival, frames_of(&rival, "extrapolated"))]
            .map(|(run, frames)| frames.into_iter().map(|index| misplaced(run, index)).fold(0.0, f64::max));
        assert!(ours < 0.1 && rival > 0.25, "{backend:?}: {ours} {rival}");
    }
}

#[test]
fn an_actor_that_carries_a_shadowed_lamp_is_not_drawn_over_warps() {
    let [shadowed, plain] = [true, false].map(|shadows| {
        let sandbox = darting_hero();
        let lamp = format!("lights: [point: {{position: [0, 0, 0.2], intensity: 0.1, shadows: {shadows}}}, ");
        sandbox.write("scene.yaml", sandbox.read("scene.yaml").replace("lights: [", &lamp));
        let run = sandbox.render(&format!("--shadows --budget 40% --images none {FLAGS}"));
        let (warps, hero) = (frames_of(&run, "extrapolated"), run.sprite("hero"));
        [warps.len(), warps.iter().filter(|&&index| hero[index]["action"] == "draw").count()]
    });
    assert!(shadowed[0] > 8 && shadowed[1] == 0 && plain[1] > 8, "{shadowed:?} {plain:?}");
}

#[test]
fn a_coarse_shade_layer_leaves_no_seam_where_its_shadow_meets_a_still_one() {
    let sandbox = darting_hero();
    let [direct, ours] = ["direct", "lookahead"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --shadows --budget 40% {FLAGS}")));
    for index in warps_under_hero(&ours) {
        let (truth, picture) = (direct.picture(index), ours.picture(index));
        let is_deep = |x: u32, y: u32| (0..81).all(|step| truth[(x + step % 9 - 4, y + step / 9 - 4)][1] == 0);
        let deep = (4..176).flat_map(|y| (220..280).map(move |x| (x, y))).filter(|&(x, y)| is_deep(x, y));
        let brightest = deep.map(|place| picture[place][1]).max().unwrap();
        assert!(ours.frames[index]["shade_texel"] == 4 && brightest < 24, "{index}: {brightest}");
    }
}

#[test]
fn the_expected_loss_of_a_steady_mover_is_near_its_flip() {
    let mover = "  - {shape: box, scale: [1, 1, 0.1], material: {color: '#f00', unlit: true},
     position: {keys: [{time: 0, value: [-1.5, 0, 0]}, {time: 0.6, value: [1.5, 0.3, 0]}]}}";
    let sandbox = sandbox("{position: [0, 0, 4], look_at: [0, 0, -3]}", mover);
    let [direct, warped] = ["direct", "extrapolate"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --budget 22% --alpha 1 {FLAGS}")));
    let (loss, flip) = (warped.total("expected_loss_mean"), mean(warped.flips(&direct)));
    assert!((0.5..2.0).contains(&(loss / flip)), "{loss} {flip}");
}

#[test]
fn a_mover_that_the_camera_goes_along_with_is_expected_to_age_less_than_a_still_thing() {
    let path = |z: u8| format!("{{keys: [{{time: 0, value: [0, 0, {z}]}}, {{time: 1, value: [3, 0, {z}]}}]}}");
    let [chased, passed] = [path(0), "[0, 0, 0]".into()].map(|position| {
        let camera = format!("{{position: {}, look_at: [0, 0, -9999]}}", path(4));
        let sandbox = sandbox(&camera, &format!("  - {{shape: box, scale: [3, 2, 0.1], position: {position}}}"));
        let run = sandbox.render(&format!("--policy extrapolate --budget 15% --images none {FLAGS}"));
        let key = frames_of(&run, "key")[1];
        let [young, old] = [1, 4].map(|age| number(&run.frames[key + age]["expected_loss"]));
        old - young
    });
    assert!((0.0..0.8 * passed).contains(&chased), "{chased} {passed}");
}

#[test]
fn the_expected_loss_of_a_held_frame_levels_off_as_its_flip_does() {
    let sandbox = sandbox(
        "{position: {keys: [{time: 0, value: [-3, 0, 4]}, {time: 1, value: [3, 0, 4]}]}, look_at: [0, 0, -99]}",
        "",
    );
    let [direct, held] = ["direct", "frame-skip"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --budget 5% --alpha 1 {FLAGS}")));
    let (loss, flips) = (|index: usize| number(&held.frames[index]["expected_loss"]), held.flips(&direct));
    assert!(loss(1) < loss(16) && loss(16) < 3.0 * loss(2), "{} {} {} {flips:?}", loss(1), loss(2), loss(16));
}

#[test]
fn no_key_frame_is_spent_on_a_near_thing_that_is_about_to_pass() {
    let camera =
        "{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0, 0, -2]}]}, look_at: [0, 0, -99]}";
    // A key frame is due at 10, and the camera goes through the sign just before these.
    for passed in 11..14 {
        let depth = 4.0 - 0.1 * (passed as f32 - 0.3) - 0.1;
        let sign = format!(
            "  - {{shape: box, scale: [0.2, 0.2, 0.01], position: [0, 0, {depth}], material: {{color: '#f00'}}}}"
        );
        let sandbox = sandbox(&camera.replace("look_at", "near: 0.1, look_at"), &sign);
        let run = sandbox.render(&format!("--policy extrapolate --budget 10% --images none {FLAGS}"));
        let warps = frames_of(&run, "extrapolated");
        assert!((10..passed).all(|index| warps.contains(&index)) && !warps.contains(&passed), "{passed}: {warps:?}");
    }
}

/// A skin of two flags in pieces of their own, which two joints throw up and down against each other.
fn waving_flags() -> String {
    let flag = |x: f32| floats([[0.0, 0.0], [1.0, 0.0], [1.0, 0.5], [0.0, 0.5]].map(|[u, v]| [x + u, v, 0.0]).concat());
    let wave = |height: f32| floats([1.0, -1.0].repeat(4).into_iter().flat_map(|y| [0.0, height * y, 0.0]).collect());
    let [buffers, views, mut accessors] = embedded(&[
        ("VEC3", 5126, 12, flag(-1.2)),
        ("VEC3", 5126, 12, flag(0.2)),
        ("SCALAR", 5121, 1, vec![0, 1, 2, 0, 2, 3]),
        ("VEC4", 5121, 4, [0, 1, 0, 0].repeat(4)),
        ("VEC4", 5126, 16, floats([1.0, 0.0, 0.0, 0.0].repeat(4))),
        ("VEC4", 5126, 16, floats([0.0, 1.0, 0.0, 0.0].repeat(4))),
        ("SCALAR", 5126, 4, floats((0..8u8).map(|step| 0.11 * f32::from(step)).collect())),
        ("VEC3", 5126, 12, wave(0.4)),
        ("VEC3", 5126, 12, wave(-0.3)),
    ]);
    for (accessor, x) in accessors.iter_mut().zip([-1.2, 0.2]) {
        (accessor["min"], accessor["max"]) = (json!([x, 0, 0]), json!([x + 1.0, 0.5, 0]));
    }
    let piece = |at: usize| json!({"attributes": {"POSITION": at, "JOINTS_0": 3, "WEIGHTS_0": 4 + at}, "indices": 2});
    let channel = |at: usize| json!({"sampler": at, "target": {"node": 2 + at, "path": "translation"}});
    json!({
        "asset": {"version": "2.0"}, "buffers": buffers, "bufferViews": views, "accessors": accessors,
        "scenes": [{"nodes": [0, 1]}], "nodes": [{"mesh": 0, "skin": 0}, {"children": [2, 3]}, {}, {}],
        "skins": [{"joints": [2, 3]}], "meshes": [{"primitives": [piece(0), piece(1)]}],
        "animations": [{"channels": [channel(0), channel(1)], "samplers": [{"input": 6, "output": 7}, {"input": 6, "output": 8}]}],
    })
    .to_string()
}

#[test]
fn a_mover_or_a_joint_that_swerves_is_followed_and_not_drawn() {
    let camera =
        "{position: {keys: [{time: 0, value: [0, 0, 4]}, {time: 1, value: [0.6, 0, 4]}]}, look_at: [0, 0, -3]}";
    let bar = "shape: box, scale: [2, 0.4, 0.01], spin: [0, 0, 400],
     position: {keys: [{time: 0, value: [-1, 0, 0]}, {time: 0.2, value: [0.5, 0, 0]}, {time: 0.4, value: [-1, 0, 0]}]}";
    // There is no overlay behind glass.
    let pane = "  - {shape: box, scale: [4, 2, 0.01], position: [0, 0, 0.5], material: {opacity: 0.02, unlit: true}}";
    for (backend, mover) in [(None, bar), (Some("gl"), bar), (None, "model: flags.gltf")] {
        let red = format!("  - {{name: red, material: {{color: '#f00', unlit: true}}, {mover}}}");
        let mut sandbox = sandbox(camera, &format!("{red}\n{pane}"));
        sandbox.write("flags.gltf", waving_flags());
        sandbox.backend = backend;
        let [direct, rival, ours] = ["direct", "extrapolate", "lookahead"]
            .map(|policy| sandbox.render(&format!("--policy {policy} --budget 20% {FLAGS}")));
        let [ours_worst, rival_worst] = [&ours, &rival].map(|run| worst_misplaced_red(run, &direct));
        assert!(ours_worst < 0.15 && rival_worst > 0.6, "{backend:?} {mover}: {ours_worst} {rival_worst}");
        let warps = frames_of(&ours, "extrapolated");
        assert!(warps.iter().all(|&index| ours.sprite("red")[index]["technique"] == "extrapolation"));
        let [ours_ms, rival_ms] =
            [&ours, &rival].map(|run| number(&run.frames[*frames_of(run, "extrapolated").last().unwrap()]["work_ms"]));
        assert!(ours_ms > rival_ms, "{ours_ms} {rival_ms}");
    }
}

#[test]
fn a_mover_that_reaches_into_the_guard_band_stays_in_one_piece() {
    let look = "{keys: [{time: 0, value: [0, 0, -3]}, {time: 1, value: [7, 0, -3]}]}";
    let beam = "  - {shape: box, scale: [30, 0.5, 0.01], material: {color: '#f00', unlit: true},
     position: {keys: [{time: 0, value: [0, -1, 0]}, {time: 1, value: [0, 3, 0]}]}}";
    let sandbox = sandbox(&format!("{{position: [0, 0, 4], look_at: {look}}}"), beam);
    let [direct, warped] =
        ["direct", "extrapolate"].map(|policy| sandbox.render(&format!("--policy {policy} --budget 20% {FLAGS}")));
    let keys = frames_of(&warped, "key");
    for index in keys[3..].iter().map(|key| key - 1) {
        let tops = [&warped, &direct].map(|run| run.picture(index)).map(|of| (0..180).find(|&y| is_red(&of, 314, y)));
        assert!(tops[0].unwrap().abs_diff(tops[1].unwrap()) < 3, "{index} of {keys:?}: {tops:?}");
    }
    assert!(keys.len() > 4 && keys[4] - keys[3] > 3, "{keys:?}");
}

/// The most red pixels that are missing or extra in a warp, for each true one.
fn worst_misplaced_red(run: &Run, direct: &Run) -> f64 {
    let misplaced = |index: usize| {
        let [picture, truth] = [run, direct].map(|run| run.picture(index));
        let reds = truth.enumerate_pixels().map(|(x, y, _)| [&picture, &truth].map(|of| is_red(of, x, y)));
        mean(reds.clone().map(|[shown, is]| f64::from(shown != is))) / mean(reds.map(|[_, is]| f64::from(is)))
    };
    let warps = frames_of(run, "extrapolated");
    assert!(warps.len() > 12, "{warps:?}");
    warps.into_iter().map(misplaced).fold(0.0, f64::max)
}
