//! Levels: the layer that scenery shares, culling, and what a tight budget gives up.

use std::fmt::Write;

use image::RgbaImage;

use crate::harness::{Run, Sandbox, holes, mean, number};

const STREET: &str = include_str!("../../scenes/street.yaml");
const SMALL: &str = "--size 640x360";

fn street(more: &str) -> Sandbox {
    Sandbox::with_scene(&format!("{more}\n{STREET}").replace("shadows: true", ""))
}

/// The share of the picture that is off by more than 0.1 in a channel, over boxes of a fifteenth of its height.
fn discolored(picture: &RgbaImage, truth: &RgbaImage) -> f64 {
    let side = picture.height() / 15;
    let is_off = |(left, top): (u32, u32)| {
        let places = (0..side * side).map(|at| (left + at % side, top + at / side));
        let difference = |channel: usize| {
            mean(places.clone().map(|at| f64::from(picture[at][channel]) - f64::from(truth[at][channel])))
        };
        f64::from((0..3).any(|channel| difference(channel).abs() > 25.5))
    };
    let starts = |length: u32| (0..=length - side).step_by(side as usize / 2);
    mean(starts(picture.width()).flat_map(|x| starts(picture.height()).map(move |y| (x, y))).map(is_off))
}

fn discolored_shares(run: &Run, direct: &Run) -> Vec<f64> {
    run.pictures().zip(direct.pictures()).map(|(shown, truth)| discolored(&shown, &truth)).collect()
}

#[test]
fn on_the_street_layers_beat_every_baseline_favour_the_taxi_and_know_their_error() {
    let sandbox = Sandbox::new();
    sandbox.succeed(
        "compare street --shadows=false --policies frame-skip,resolution,lod,lookahead --budget 77% --size 960x540 --out out",
    );
    let results = sandbox.json("out/results.json");
    let (ours, baselines): (Vec<_>, Vec<_>) =
        results["runs"].as_array().unwrap().iter().partition(|run| run["policy"] == "lookahead");
    let of = |field: &str| number(&ours[0][field]);
    assert!(ours[0]["met_budget"] == true, "{}", ours[0]);
    assert!(of("loss_flip_correlation") > 0.8, "{}", ours[0]);
    for baseline in baselines.into_iter().filter(|run| run["met_budget"] == true) {
        assert!(of("flip_mean") < number(&baseline["flip_mean"]), "{} {baseline}", ours[0]);
    }
    // At the default alpha, the gain on the rest of the screen is worth extrapolating the taxi too.
    sandbox
        .succeed("compare street --shadows=false --policy lookahead --alpha 0 --budget 77% --size 960x540 --out out");
    let ours = &sandbox.json("out/results.json")["runs"][0];
    assert!(ours["met_budget"] == true && number(&ours["flip_primary"]) < 0.5 * number(&ours["flip_mean"]), "{ours}");
}

#[test]
fn records_name_each_object_and_the_technique_that_showed_it_under_every_layered_policy() {
    let sandbox = street("");
    for policy in ["full", "round-robin", "threshold", "greedy", "sahni", "myopic", "exact", "ilp", "lookahead"] {
        let run = sandbox.render(&format!("--policy {policy} --budget 150% --frames 4 --images none"));
        let sprites = run.frames[0]["sprites"].as_array().unwrap();
        assert_eq!(sprites.len() as f64, run.total("sprites"));
        let count = |field: &str, value: &str| sprites.iter().filter(|sprite| sprite[field] == value).count();
        assert!(count("technique", "layer") > 20 && count("action", "cull") > sprites.len() / 2, "{policy}");
        assert_eq!(run.sprite("taxi")[0]["technique"], "sprite", "{policy}");
        assert!(run.frames[3]["chunks"][0]["name"].as_str().unwrap().starts_with("layer/"), "{policy}");
    }
}

#[test]
fn a_tight_budget_gives_up_the_layers_but_never_colour() {
    let sandbox = street("").with_dear_shading();
    let direct = sandbox.render(&format!("--policy direct --frames 40 {SMALL}"));
    let shares = [100, 30, 15].map(|percent| {
        let run = sandbox.render(&format!("--budget {percent}% --frames 40 {SMALL}"));
        assert!(run.total("frames_over_budget") <= 2.0, "{percent}: {}", run.totals);
        let discolored = mean(discolored_shares(&run, &direct));
        assert!(discolored <= 0.03, "{percent}: {discolored}");
        let share_of = |screen: &str| mean(run.frames.iter().map(|frame| f64::from(frame["screen"] == screen)));
        (share_of("extrapolated"), share_of("held"))
    });
    let [ample, tight, starved] = shares;
    assert!(ample == (0.0, 0.0) && tight.1 < 0.1 && starved.0 > 0.5, "{shares:?}");
}

#[test]
fn culling_changes_no_pixel() {
    // What is never cached is not scenery, and so neither hides nor is hidden.
    let plain = STREET.replace("split: whole", "split: draw").replace(", <<: *", ", split: draw, <<: *");
    let plain = plain.replace("split: draw, position: [0, 0, 18]", "position: [0, 0, 18]");
    let plain = plain.replace("split: draw, position: [18, 0, 0]", "position: [18, 0, 0]");
    let [culled, whole] = [STREET, &plain]
        .map(|yaml| Sandbox::with_scene(&format!("fps: 3\n{yaml}").replace("shadows: true", "")))
        .map(|sandbox| (sandbox.render(&format!("--policy direct {SMALL}")), sandbox));
    assert!(culled.0.total("cost_ms_mean") < 0.7 * whole.0.total("cost_ms_mean"));
    for (index, (culled, whole)) in culled.0.pictures().zip(whole.0.pictures()).enumerate() {
        // Faces that meet tie in depth along a line, where the order of drawing decides.
        let differs = culled.pixels().zip(whole.pixels()).filter(|(a, b)| (0..3).any(|at| a[at].abs_diff(b[at]) > 8));
        assert!(differs.count() < 60, "frame {index}");
    }
}

#[test]
fn what_a_wall_hides_costs_nothing_and_shows_once_the_camera_is_past_it() {
    let scene = |hidden: &str| {
        Sandbox::with_scene(&format!(
            "camera: {{look_at: [0, 0, -9], position: {{keys: [{{time: 0, value: [0, 0, 5]}}, {{time: 0.1, value: [0.5, 0, 4]}}, {{time: 0.1, value: [0, 0, -1]}}]}}}}
nodes: [{{shape: box, scale: [30, 20, 0.2]}}, {hidden}]"
        ))
    };
    let crowd = scene(
        "{name: spun, shape: knot, position: [0, 0, -6], spin: [0, 90, 0]},
        {shape: {rock: {detail: 30}}, position: [0, 0, -9], grid: {count: [5, 3, 1]}}",
    );
    for flags in ["--policy direct", "--policy lod --budget 99ms", "--budget 99ms"] {
        let [run, bare] = [&crowd, &scene("")].map(|sandbox| sandbox.render(&format!("{flags} --frames 8")));
        assert!((0..6).all(|index| run.frames[index]["cost_ms"] == bare.frames[index]["cost_ms"]), "{flags}");
        assert!(run.actions("spun").starts_with("cccccc") && !run.actions("spun").ends_with('c'), "{flags}");
        assert!(crate::harness::covered(&run.picture(7)) > 0.1, "{flags}");
    }
}

#[test]
fn cut_outs_cost_their_holes_and_what_is_behind_them_when_drawn_and_in_the_layer() {
    let cost = |alpha: &str, cards: u32, policy: &str| {
        let sandbox = Sandbox::with_scene(&format!(
            "camera: {{position: [0, 0, 4], look_at: [0, 0, 0]}}
nodes:
  - grid: {{count: [1, 1, {cards}], spacing: 0.1}}
    children: [{{shape: plane, scale: 20, rotation: [90, 0, 0], material: {{texture: net.png, tiling: 9, alpha: {alpha}}}}}]"
        ));
        let net = RgbaImage::from_fn(16, 16, |x, _| [0, 200, 0, if x < 4 { 255 } else { 0 }].into());
        net.save(sandbox.path("net.png")).unwrap();
        sandbox.write("device.json", r#"{"version": 2, "ms_per": {"texture_tap": 1e-3}}"#);
        number(&sandbox.render(&format!("--policy {policy} --frames 1 --device device.json")).frames[0]["work_ms"])
    };
    for policy in ["direct", "full"] {
        let [solid, net] = ["opaque", "mask"].map(|alpha| cost(alpha, 6, policy) / cost(alpha, 1, policy));
        assert!(solid < 1.6 && (3.5..6.0).contains(&net), "{policy}: {solid} {net}");
    }
}

#[test]
fn cut_outs_of_one_texture_each_keep_their_own_cutoff() {
    let card = |x: i32, cutoff: f32| {
        format!(
            "{{shape: plane, rotation: [90, 0, 0], position: [{x}, 0, 0], material: {{texture: veil.png, unlit: true, alpha: mask, cutoff: {cutoff}}}}}"
        )
    };
    let sandbox = Sandbox::with_scene(&format!(
        "camera: {{position: [0, 0, 4], look_at: [0, 0, 0]}}\nbackground: '#000'\nnodes: [{}, {}]",
        card(-1, 0.3),
        card(1, 0.7)
    ));
    RgbaImage::from_pixel(4, 4, [0, 255, 0, 128].into()).save(sandbox.path("veil.png")).unwrap();
    let picture = sandbox.render("--policy direct --frames 1").picture(0);
    let shown = picture.enumerate_pixels().filter(|pixel| pixel.2[1] > 128);
    let (left, right): (Vec<_>, Vec<_>) = shown.partition(|pixel| pixel.0 < picture.width() / 2);
    assert!(left.len() > 1000 && right.is_empty(), "{} {}", left.len(), right.len());
}

#[test]
fn a_level_that_is_one_mesh_does_as_well_as_one_of_modules() {
    // A block whose sides are bumpy sheets, at each of some places.
    let blocks = |places: &[[i32; 2]]| {
        let mut obj = String::new();
        for ([x, z], cell) in places.iter().flat_map(|&place| (0..4 * 144).map(move |cell| (place, cell))) {
            let turn = glam::Vec2::from_angle((cell / 144) as f32 * std::f32::consts::FRAC_PI_2);
            for [across, up] in [[0, 0], [1, 0], [1, 1], [0, 1]] {
                let (u, v) = (cell % 12 + across, cell / 12 % 12 + up);
                let out = 3.0 + 0.1 * f32::from(u % 2 == 1 && v % 2 == 1);
                let at = turn.rotate(glam::Vec2::new(u as f32 / 2.0 - 3.0, out));
                writeln!(obj, "v {} {} {}", at.x + x as f32, v as f32 / 2.0, at.y + z as f32).unwrap();
            }
            obj += "f -4 -3 -2 -1\n";
        }
        obj
    };
    let places: Vec<_> = (0..64).map(|at| [at % 8 * 10 - 35, at / 8 * 10 - 35]).collect();
    let [merged, modular] = [(&places[..], ""), (&[[0, 0]], ", grid: {count: [8, 1, 8], spacing: 10}")].map(|(places, grid)| {
        let sandbox = Sandbox::with_scene(&format!(
            "camera: {{position: {{keys: [{{time: 0, value: [0, 2, 30]}}, {{time: 1, value: [0, 2, 25]}}]}}, look_at: [-9, 2, 0]}}
nodes: [{{model: level.obj{grid}}}, {{shape: plane, scale: 99}}]"
        )).with_dear_shading();
        sandbox.write("level.obj", blocks(places));
        let [direct, run] =
            ["--policy direct", "--budget 4ms"].map(|flags| sandbox.render(&format!("{flags} --frames 24 {SMALL}")));
        (direct.total("cost_ms_mean"), mean(run.flips(&direct)))
    });
    assert!(merged.0 < 1.3 * modular.0 && merged.1 < modular.1 + 0.003, "{merged:?} {modular:?}");
}

#[test]
fn where_the_camera_will_go_changes_nothing_now() {
    let [near, far] = ["[0, 0.5, -20]", "[90, 300, 0]"].map(|end| {
        let sandbox = Sandbox::with_scene(&format!(
            "camera: {{look_at: [0, 0, -30], position: {{keys: [{{time: 0, value: [0, 9, 40]}}, {{time: 1, value: [2, 8, 35]}}, {{time: 4, value: {end}}}]}}}}
nodes: [{{shape: plane, scale: 200, material: {{texture: {{pattern: tiles}}}}}}, {{shape: {{terrain: {{size: [60, 6, 60], detail: 120}}}}}}]"
        ));
        let run = sandbox.render("--budget 2ms --frames 12");
        (run.frames.iter().map(|frame| frame["sprites"].clone()).collect::<Vec<_>>(), run.picture(11))
    });
    assert!(near == far);
}

#[test]
fn still_boxes_that_touch_never_show_what_is_behind_them() {
    let sandbox = Sandbox::with_scene(
        "background: '#ff00ff'
camera: {position: {keys: [{time: 0, value: [-0.3, 0.2, 4]}, {time: 0.4, value: [0.3, -0.2, 3.6]}]}}
nodes: [{shape: box, scale: [0.8, 0.8, 0.04], grid: {count: [13, 9, 1], spacing: 0.8}, material: {texture: {pattern: wood}, normal: {pattern: noise}}}]",
    );
    for flags in ["--budget 25%", "--budget 60%", "--policy greedy --budget 50%", "--policy threshold --threshold 1000"]
    {
        assert_eq!(
            sandbox.render(&format!("{flags} --frames 24")).pictures().map(|picture| holes(&picture)).max(),
            Some(0)
        );
    }
}

#[test]
fn the_pool_of_a_sweeping_spot_light_follows_it() {
    let sandbox = Sandbox::with_scene(
        "\nsize: [640, 360]
camera: {position: [0, 4, 5]}
lights: [spot: {position: [0, 5, 0], direction: {keys: [{time: 0, value: [-0.6, -1, 0]}, {time: 1, value: [0.6, -1, 0]}]}, inner: 3, outer: 4, intensity: 90}]
nodes: [{shape: plane, scale: 30, material: {texture: {pattern: noise, colors: ['#bbb', '#fff']}}}]",
    ).with_dear_shading();
    // Its left and right ends. A second pool would lie outside the true ones.
    let pool = |picture: RgbaImage| {
        let lit: Vec<_> =
            picture.enumerate_pixels().filter(|pixel| pixel.2[1] > 120).map(|pixel| f64::from(pixel.0)).collect();
        [f64::min, f64::max].map(|end| lit.iter().copied().reduce(end).unwrap())
    };
    let direct: Vec<_> = sandbox.render("--policy direct --frames 40").pictures().map(pool).collect();
    let step = (direct[39][0] - direct[0][0]) / 39.0;
    for budget in ["25%", "50%"] {
        let run = sandbox.render(&format!("--budget {budget} --frames 40"));
        for (shown, truth) in run.pictures().map(pool).zip(&direct) {
            assert!((0..2).all(|end| (shown[end] - truth[end]).abs() < 4.0 * step), "{budget}: {shown:?} {truth:?}");
        }
    }
}

#[test]
fn after_a_cut_a_tiled_floor_is_soft_for_a_few_frames_and_never_of_the_wrong_colour() {
    let scene = |before: &str| {
        Sandbox::with_scene(&format!(
            "\nsize: [640, 360]
camera: {{position: {{keys: [{before}, {{time: 0.25, value: [0, 2, -6]}}, {{time: 1, value: [-0.6, 2, -6]}}]}}}}
nodes:
  - {{shape: plane, scale: 80, material: {{texture: {{pattern: checker, colors: ['#d83020', '#2040d8']}}, normal: {{pattern: noise}}, tiling: 6}}}}
  - {{shape: {{knot: {{detail: 24}}}}, position: [0, 0.5, 0], grid: {{count: [3, 1, 2], spacing: 2}}}}"
        ))
    };
    let [cut, smooth] = ["{time: 0.25, value: [0, 2, 6]}", "{time: 0, value: [0.2, 2, -6]}"].map(|before| {
        let sandbox = scene(before);
        let [direct, run] =
            ["--policy direct", "--budget 35%"].map(|flags| sandbox.render(&format!("{flags} --frames 32")));
        assert!(discolored_shares(&run, &direct).into_iter().all(|share| share < 0.01));
        run.flips(&direct)
    });
    // The cut is at frame 15.
    let [later, usual] = [&cut, &smooth].map(|flips| mean(flips[15 + 14..].iter().copied()));
    assert!(cut[15] > 1.5 * usual && later < 1.3 * usual, "{cut:?} {smooth:?}");
}

#[test]
fn road_markings_share_the_layer_with_their_road_however_near() {
    let run = street("").render("--policy full --frames 3 --images none");
    let marks = run.frames[2]["sprites"].as_array().unwrap().iter();
    let marks =
        marks.filter(|sprite| sprite["name"].as_str().unwrap().starts_with("line-") && sprite["action"] != "cull");
    let techniques: Vec<_> = marks.map(|sprite| &sprite["technique"]).collect();
    assert!(!techniques.is_empty() && techniques.iter().all(|&technique| technique == "layer"), "{techniques:?}");
}
