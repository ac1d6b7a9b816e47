//! Attention with no tags, from a gaze and from a learned model; and popping.

use std::io::Write;
use std::process::Stdio;

use crate::harness::{CROWD, Run, Sandbox, expect, number};

/// Seven balls on a ring, so that none is nearer to the middle of the screen. The last is `odd`.
fn ring(tracking: &str, odd: &str) -> Sandbox {
    let ball = |index: u32| {
        let (y, x) = (f64::from(index) * std::f64::consts::TAU / 7.0).sin_cos();
        let oddity = if index == 6 { odd } else { "" };
        format!(
            "\n- {{position: [{}, {}, 0], children: [{{<<: *ball, name: ball-{index}, {oddity}}}]}}",
            2.2 * x,
            2.2 * y
        )
    };
    Sandbox::with_scene(&format!(
        "\nsize: [256, 256]\ncamera: {{position: [0, 0, 8]}}\nattention: {{tracking: {{{tracking}}}}}\nloss: {{persistence: 0}}
x-ball: &ball {{shape: sphere, material: {{color: '#808080', unlit: true}}}}\nnodes:{}",
        (0..7).map(ball).collect::<String>()
    ))
}

fn last_attention(run: &Run, name: &str) -> f64 {
    number(&run.sprite(name).last().unwrap()["attention"])
}

/// The odd ball's attention against the most that another gets.
fn lead(sandbox: &Sandbox) -> f64 {
    let run = sandbox.render("--policy direct --frames 30 --images none");
    last_attention(&run, "ball-6")
        / (0..6).map(|index| last_attention(&run, &format!("ball-{index}"))).fold(0.0, f64::max)
}

#[test]
fn the_odd_one_out_in_colour_depth_or_motion_is_the_most_salient_unless_its_features_are_off() {
    // The near ball is scaled and moved to look just like the others.
    for (odd, group) in [
        ("material: {color: '#ff0000', unlit: true}", "image"),
        ("position: [-0.343, 0.43, 2], scale: 0.75", "scene"),
        ("spin: [0, 300, 0]", "scene"),
    ] {
        let (on, off) =
            (lead(&ring("context: false", odd)), lead(&ring(&format!("context: false, {group}: false"), odd)));
        assert!(on > 1.15 && off < 1.03, "{odd}: {on} {off}");
    }
}

fn chase(more_nodes: &str) -> Run {
    let path = |x: f64| format!("{{keys: [{{time: 0, value: [{x}, 0, 0]}}, {{time: 2, value: [{x}, 0, -4]}}]}}");
    let sandbox = Sandbox::with_scene(&format!(
        "attention: {{tracking: {{image: false, scene: false, distance: 8}}}}
camera: {{position: {{keys: [{{time: 0, value: [0, 0, 8]}}, {{time: 2, value: [0, 0, 4]}}]}}, look_at: {}}}
nodes:
- {{name: followed, shape: box, position: {}}}
- {{name: passed, shape: box, position: [1.5, 0, 0]}}
- {{name: fleeing, shape: box, position: {{keys: [{{time: 0, value: [0, 1, 0]}}, {{time: 2, value: [0, 1, -9]}}]}}}}
{more_nodes}",
        path(0.0),
        path(0.0)
    ));
    sandbox.render("--policy direct --frames 100 --images none")
}

#[test]
fn an_object_that_the_camera_follows_gains_attention_by_context_alone() {
    let run = chase("");
    let first = number(&run.sprite("followed")[0]["attention"]);
    assert!(first < 0.45 && last_attention(&run, "followed") > 0.6 && last_attention(&run, "fleeing") < 0.02);
}

#[test]
fn in_a_crowd_attention_is_tracked_less_often_and_takes_the_same_course() {
    let specks =
        "- {shape: box, scale: 0.05, importance: 0, position: [0, -3, -20], grid: {count: [30, 10, 1], spacing: 0.1}}";
    let [alone, crowded] = ["", specks].map(chase);
    assert_eq!(crowded.frames[50]["sprites"].as_array().unwrap().len(), 303);
    let course =
        |run: &Run| run.sprite("followed").iter().map(|record| number(&record["attention"])).collect::<Vec<_>>();
    let (alone, crowded) = (course(&alone), course(&crowded));
    let is_as_last_tracked = |frame: usize| (crowded[frame] - alone[frame / 4 * 4]).abs() < 0.01;
    assert!((0..alone.len()).all(is_as_last_tracked), "{alone:?} {crowded:?}");
}

#[test]
fn tracking_is_charged_to_the_policies_that_use_it_and_sources_blend() {
    let sandbox = Sandbox::with_scene(CROWD);
    let cost =
        |flags: &str| sandbox.render(&format!("{flags} --budget 999ms --frames 4 --images none")).total("cost_ms_mean");
    assert!(cost("--policy lod --attention saliency") > cost("--policy lod") + 0.5);
    assert_eq!(cost("--policy direct --attention saliency"), cost("--policy direct"));
    let hero = |sources| {
        last_attention(
            &sandbox.render(&format!("--policy direct --attention {sources} --frames 3 --images none")),
            "hero",
        )
    };
    assert!(
        (hero("tags,saliency") - f64::midpoint(hero("tags"), hero("saliency"))).abs() < 1e-9 && hero("saliency") < 0.5
    );
}

const PAIR: &str = "camera: {position: [0, 0, 6]}
nodes:
- {name: tagged, shape: box, position: [-3, 0, 0], attention: primary}
- {name: watched, shape: box, position: [2.5, 0, 0], attention: critical}
- {name: other, shape: box, position: [0, 2, 0]}";

/// Made up, so it shows that the scores are computed rightly and nothing about people.
fn staring() -> String {
    (0..40).fold("time,x,y\n".into(), |table, step| table + &format!("{},0.76,0.5\n", f64::from(step) / 60.0))
}

#[test]
fn a_gaze_from_a_file_or_a_stream_takes_the_attention() {
    let sandbox = Sandbox::with_scene(PAIR);
    sandbox.write("gaze.csv", staring());
    let recorded = sandbox.render("--gaze gaze.csv --frames 5 --images none");
    assert!(last_attention(&recorded, "watched") > 0.9);

    // The stream stays open; the run ends once it has what it needs.
    let mut child = sandbox
        .command("render scene.yaml --gaze - --frames 5 --images none --out live")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stream = child.stdin.take().unwrap();
    stream.write_all(staring().as_bytes()).unwrap();
    expect(0, child.wait_with_output().unwrap());
    assert_eq!(sandbox.json("live/run.json")["expected_loss_mean"], recorded.totals["expected_loss_mean"]);

    sandbox.write("sheet.csv", "time,x,y\n# a comment\n#DIV/0!,0.5,0.5\n0.1,0.5,0.5");
    assert!(sandbox.refuse("vision gaze sheet.csv").contains("sheet.csv:3"));
    sandbox.write("bad.csv", "time,x,y\n0,0.5,0.5\n0.1,left,0.5");
    assert!(sandbox.refuse("render scene.yaml --gaze bad.csv --out out").contains("bad.csv:3: `left`"));
}

#[test]
fn accuracy_ranks_sources_beside_chance_and_a_learned_model_finds_what_was_watched() {
    let sandbox = Sandbox::with_scene(PAIR);
    sandbox.write("gaze.csv", staring());
    sandbox.succeed("vision learn scene.yaml --gaze gaze.csv --frames 20 --out model.json");
    assert!(sandbox.refuse("vision learn scene.yaml --gaze gaze.csv --out gaze.csv").contains("one of the inputs"));
    sandbox.write("scene.yaml", format!("size: [320, 180]\nattention: {{learned: model.json}}\n{PAIR}"));
    assert!(last_attention(&sandbox.render("--frames 2 --images none"), "watched") > 0.9);

    let scores: serde_json::Value =
        serde_json::from_str(&sandbox.succeed("vision accuracy scene.yaml --gaze gaze.csv --frames 6 --json").0)
            .unwrap();
    let sources = scores["sources"].as_array().unwrap();
    let of = |name: &str| {
        ["a1", "a2", "a3"]
            .map(|key| (3.0 * number(&sources.iter().find(|source| source["source"] == name).unwrap()[key])).round())
    };
    assert_eq!(
        (sources.len(), of("tags"), of("learned"), of("chance")),
        (10, [0.0, 3.0, 3.0], [3.0; 3], [1.0, 2.0, 3.0])
    );
}

#[test]
fn the_image_commands_find_a_red_spot_and_refuse_what_is_not_a_picture() {
    let sandbox = Sandbox::new();
    let spotted = |spot| {
        image::RgbImage::from_fn(200, 120, |x, y| {
            image::Rgb(if x.abs_diff(150) < 8 && y.abs_diff(30) < 8 { spot } else { [110; 3] })
        })
    };
    spotted([220, 0, 0]).save(sandbox.path("spot.png")).unwrap();
    spotted([110; 3]).save(sandbox.path("flat.png")).unwrap();
    for map in ["saliency", "masking"] {
        sandbox.succeed(&format!("vision {map} spot.png --out map.png"));
        let map = image::open(sandbox.path("map.png")).unwrap().into_luma8();
        let (x, y, _) = map.enumerate_pixels().max_by_key(|pixel| pixel.2[0]).unwrap();
        assert!(map.dimensions() == (200, 120) && x.abs_diff(150) < 12 && y.abs_diff(30) < 12);
    }
    assert_eq!(sandbox.succeed("vision popping flat.png flat.png --json").0, "{\"regions\":[]}\n");
    assert!(sandbox.succeed("vision popping flat.png spot.png --json").0.starts_with("{\"regions\":[{\"pixels\":"));
    sandbox.write("text.png", "hello");
    assert!(sandbox.refuse("vision saliency text.png --out map.png").contains("not a PNG or JPEG"));
}

/// Rocks that the camera walks past, so that each must change its detail.
const WALK: &str =
    "camera: {position: {keys: [{time: 0, value: [0, 1, 9]}, {time: 1, value: [0, 1, 5]}]}, look_at: [0, 0, -9]}
nodes: [{shape: {rock: {detail: 48}}, grid: {count: [4, 1, 6], spacing: 2}, attention: secondary}]";

fn obvious_pops(scene: &str, policies: &str) -> Vec<[f64; 2]> {
    let sandbox = Sandbox::with_scene(scene);
    sandbox.succeed(&format!(
        "compare scene.yaml --policies {policies} --budget 25% --frames 50 --every 1 --popping --out out"
    ));
    assert!(
        sandbox.read("out/report.html").contains("Switches of detail")
            && sandbox.read("out/results.csv").contains("pops_refreshes_obvious")
    );
    let mut runs = sandbox.json("out/results.json")["runs"].as_array().unwrap().clone();
    runs.sort_by_key(|run| run["place"].as_u64());
    assert!(runs.iter().all(|run| run["met_budget"] != false));
    runs.iter().map(|run| ["switches", "refreshes"].map(|kind| number(&run["pops"][kind]["obvious"]))).collect()
}

#[test]
fn unpopping_and_the_price_of_a_jump_each_lower_the_pops() {
    let pops = obvious_pops(WALK, "attention-lod,attention-dlod,lod,threshold");
    let unpriced = obvious_pops(&format!("loss: {{jump: 0}}\n{WALK}"), "lod");
    assert!(pops[0][0] < pops[1][0] && pops[2][0] < unpriced[0][0], "{pops:?} {unpriced:?}");
    assert!(pops[2][1] == 0.0 && pops[3][0] == 0.0 && pops[3][1] > 0.0, "{pops:?}");
}
