//! The model clock.

use std::collections::HashSet;
use std::path::Path;

use crate::harness::{CROWD, Sandbox, mean, number};

const BUDGETED: [&str; 9] =
    ["frame-skip", "lod", "round-robin", "greedy", "sahni", "myopic", "exact", "ilp", "lookahead"];

#[test]
fn no_frame_after_the_first_exceeds_a_feasible_budget_and_a_run_repeats_exactly() {
    let sandbox = Sandbox::with_scene(CROWD);
    let direct_ms = sandbox.render("--policy direct --frames 12 --images none").total("cost_ms_mean");
    for policy in BUDGETED {
        let [first, second] = [(); 2].map(|()| sandbox.render(&format!("--policy {policy} --budget 25% --frames 12")));
        assert!((first.total("budget_ms") / direct_ms - 0.25).abs() < 1e-9);
        for (frame, again) in first.frames.iter().zip(&second.frames).skip(1) {
            assert!(
                number(&frame["cost_ms"]) <= first.total("budget_ms")
                    && frame["over_budget"] == false
                    && frame["warm_up"] == false,
                "{policy}"
            );
            assert!(
                ["sprites", "cost_ms", "expected_loss"].iter().all(|&field| frame[field] == again[field]),
                "{policy}"
            );
        }
        assert!(first.total("cost_ms_mean") > 0.75 * first.total("budget_ms"), "{policy}");
        assert!(first.pictures().eq(second.pictures()), "{policy}");
    }
}

#[test]
fn a_budget_below_the_cost_of_compositing_is_reported_with_that_cost() {
    let run = Sandbox::with_scene(CROWD).render("--policy greedy --budget 0.01ms --frames 4 --images none");
    assert_eq!(run.total("frames_over_budget"), 3.0);
    assert_eq!(run.total("floor_ms"), run.total("cost_ms_mean"));
    assert!(
        run.messages.contains("compositing") && run.messages.contains(&format!("{:.3} ms", run.total("floor_ms"))),
        "{}",
        run.messages
    );
}

#[test]
fn dynamic_resolution_fits_a_budget_that_pixels_decide_and_says_when_triangles_do() {
    let pixels = Sandbox::with_scene(
        "\nsize: [640, 360]\ncamera: {position: [0, 3, 1]}\nnodes: [{shape: plane, scale: 40, material: {texture: {pattern: noise}}}]",
    ).with_dear_shading();
    let run = pixels.render("--policy resolution --budget 50% --frames 2");
    assert!(run.total("frames_over_budget") == 0.0 && (0.4..0.75).contains(&number(&run.frames[1]["scale"])));
    assert!((0.0001..0.05).contains(&run.flips(&pixels.render("--policy direct --frames 2"))[1]));
    assert_eq!(
        Sandbox::with_scene(CROWD)
            .with_dear_shading()
            .render("--policy resolution --frames 2 --images none")
            .total("frames_over_budget"),
        2.0
    );
}

#[test]
fn every_degradation_is_really_carried_out() {
    // With all other errors priced out of reach, a tight budget can be met in only one way.
    let weights = ["resolution", "detail", "texture", "shading"];
    for (free, level) in weights.into_iter().zip(["resolution", "geometry", "texture", "shading"]) {
        let loss = weights
            .map(|name| {
                format!("{name}: {}", if name == free || (free, name) == ("detail", "shading") { 0 } else { 1000 })
            })
            .join(", ");
        let sandbox = Sandbox::with_scene(&format!(
            "loss: {{{loss}, geometric: 1000}}\ncamera: {{position: [0, 0, 2]}}
nodes: [{{name: ball, shape: {{rock: {{detail: 16}}}}, scale: 1.6, spin: [0, 300, 0], material: {{texture: {{pattern: marble}}, metallic: 0.5, roughness: 0.3}}}}]"
        ));
        let (run, direct) =
            (sandbox.render("--policy exact --budget 90% --frames 2"), sandbox.render("--policy direct --frames 2"));
        assert!(number(&run.sprite("ball")[1]["levels"][level]) > 0.0, "{level}: {}", run.frames[1]);
        assert!(run.flips(&direct)[1] > 0.002, "{level}");
        // Flatter normals count as shading, so that is free here too. Only fewer triangles move the outline.
        let inside =
            |picture: image::RgbaImage| picture.pixels().map(|pixel| *pixel != picture[(0, 0)]).collect::<Vec<_>>();
        assert!(level != "geometry" || inside(run.picture(1)) != inside(direct.picture(1)));
    }
}

#[test]
fn lookahead_beats_greedy_and_exact_on_the_built_in_scenes() {
    // A clip must outlast the images of the first frame, or `exact` lives on those and never pays for more.
    for scene in ["canyon", "aquarium", "gallery"] {
        let sandbox = Sandbox::new().with_dear_shading();
        sandbox.succeed(&format!(
            "compare {scene} --policies greedy,exact,lookahead --budget 25% --size 640x360 --frames 80 --out out"
        ));
        let results = sandbox.json("out/results.json");
        let of = |policy: &str, field: &str| {
            number(&results["runs"].as_array().unwrap().iter().find(|run| run["policy"] == policy).unwrap()[field])
        };
        assert!(of("lookahead", "expected_loss_mean") <= 0.75 * of("greedy", "expected_loss_mean"), "{scene}");
        assert!(of("lookahead", "expected_loss_mean") < of("exact", "expected_loss_mean"), "{scene}");
        assert!(of("lookahead", "flip_mean") < of("greedy", "flip_mean"), "{scene}");
    }
}

#[test]
fn quality_does_not_flip_back_and_forth_and_no_sprite_starves() {
    let run = Sandbox::with_scene(CROWD).with_dear_shading().render("--frames 200 --images none");
    let names: HashSet<_> =
        run.frames[0]["sprites"].as_array().unwrap().iter().map(|sprite| sprite["name"].as_str().unwrap()).collect();
    for name in names {
        let records = run.sprite(name);
        assert!(records.iter().all(|record| number(&record["age"]) < 150.0), "{name}");
        let mut shown = &records[0]["levels"];
        let levels: Vec<_> = records
            .iter()
            .map(|record| {
                shown = record.get("levels").unwrap_or(shown);
                shown
            })
            .collect();
        let flips = levels.windows(3).map(|three| f64::from(three[0] != three[1] && three[0] == three[2]));
        assert!(mean(flips) < 0.02, "{name}");
    }
}

#[test]
fn a_calibrated_profile_loads_and_its_prices_set_the_cost() {
    let sandbox = Sandbox::with_scene(CROWD);
    sandbox.succeed("bench scene.yaml --calibrate device.json --frames 3 --size 160x90");
    let mut profile = sandbox.json("device.json");
    let cost = || {
        sandbox
            .render_scene(Path::new("scene.yaml"), "--policy direct --device device.json --frames 1 --images none")
            .total("cost_ms_mean")
    };
    let calibrated = cost();
    profile["ms_per"].as_object_mut().unwrap().values_mut().for_each(|price| *price = (2.0 * number(price)).into());
    sandbox.write("device.json", profile.to_string());
    assert!(calibrated > 0.0 && (cost() / calibrated - 2.0).abs() < 1e-9);
}

#[test]
fn on_the_wall_clock_cost_is_real_time() {
    let sandbox = Sandbox::with_scene(CROWD);
    // A frame is priced at a quarter of an hour, so a cost that came from the prices would pass the time that the run took.
    sandbox.write("device.json", r#"{"version": 2, "ms_per": {"frame": 1e6}}"#);
    let start = std::time::Instant::now();
    let run = sandbox.render("--policy direct --clock wall --device device.json --frames 5 --images none");
    let costs: Vec<_> = run.frames.iter().map(|frame| number(&frame["cost_ms"])).collect();
    assert!(
        run.totals["clock"] == "wall" && costs.iter().sum::<f64>() < start.elapsed().as_secs_f64() * 1e3,
        "{costs:?}"
    );
    // The model clock would repeat itself.
    let again = sandbox.render("--policy direct --clock wall --device device.json --frames 5 --images none");
    assert!(costs.iter().zip(&again.frames).all(|(&cost, frame)| cost > 0.0 && cost != number(&frame["cost_ms"])));
}

#[test]
fn five_hundred_sprites_hold_their_budget_repeat_exactly_and_look_better_than_without_layers() {
    let sandbox = Sandbox::with_scene(
        "\nsize: [480, 270]\ncamera: {position: {keys: [{time: 0, value: [0, 0, 24]}, {time: 1, value: [2, 0, 23]}]}}
nodes: [{shape: {rock: {detail: 12}}, scale: 0.8, grid: {count: [28, 18, 1], spacing: 1}}]",
    );
    let [layered, again, drawn, direct] = ["lookahead", "lookahead", "lod", "direct"]
        .map(|policy| sandbox.render(&format!("--policy {policy} --budget 70% --frames 24")));
    assert_eq!([&layered, &drawn].map(|run| run.total("frames_over_budget")), [0.0; 2]);
    assert!(
        layered.total("cost_ms_mean") > 0.75 * layered.total("budget_ms") && layered.pictures().eq(again.pictures())
    );
    let [layered, drawn] = [layered, drawn].map(|run| mean(run.flips(&direct)));
    assert!(layered < 0.7 * drawn, "{layered} {drawn}");
}
