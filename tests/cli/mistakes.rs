//! Bad input gets a clear error and status 2, and nothing is lost.

use crate::harness::{CROWD, Sandbox, expect};

const BALL: &str = "nodes: [{shape: sphere}]";

#[test]
fn a_wrong_scene_is_named_by_file_line_and_column_in_every_command() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.yaml", "nodes:\n  - shape: sphere\n    postion: [0, 0, 0]\n");
    for command in ["check bad.yaml", "render bad.yaml --out out", "compare bad.yaml --out out", "bench bad.yaml"] {
        let message = sandbox.refuse(command);
        assert!(
            message.contains("bad.yaml:3:5: unknown key `postion`; did you mean `position`?")
                && message.contains("postion: [0, 0, 0]"),
            "{message}"
        );
    }
    assert!(!sandbox.path("out").exists());
    assert!(sandbox.refuse("check canyn").contains("did you mean `canyon`?"));
}

#[test]
fn what_a_model_loses_is_named_once_by_every_command_and_in_the_report() {
    let sandbox = Sandbox::with_scene("nodes: [{model: m.obj}, {model: m.obj}]");
    sandbox.write("m.obj", "mtllib <b>.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    for command in [
        "check scene.yaml",
        "render scene.yaml --out frames --frames 1",
        "compare scene.yaml --out out --frames 2 --policies lod",
    ] {
        assert_eq!(
            sandbox.succeed(command).1.matches("warning: in `m.obj`: its materials are plain").count(),
            1,
            "{command}"
        );
    }
    let report = sandbox.read("out/report.html");
    assert!(report.contains("its materials are plain") && report.contains("&lt;b&gt;.mtl"));
}

#[test]
fn wrong_flags_are_refused_with_what_would_be_accepted() {
    let sandbox = Sandbox::with_scene(BALL);
    sandbox.write("file", "");
    for (flags, accepted) in [
        ("--out out --policies greedy,fastest", "lookahead"),
        ("--out out --budgets 10%,25", "`25%`, `16ms` or `60fps`"),
        ("--out out --budget -5ms", "positive"),
        ("--out out --alphas 0,2", "from 0 to 1"),
        ("--out out --size 0x10", "1280x720"),
        ("--out out --shard 0/2", "1/4"),
        ("--out file/out", "a folder that you may write to"),
    ] {
        let message = sandbox.refuse(&format!("compare scene.yaml {flags}"));
        assert!(message.contains(accepted), "{message}");
    }
    assert!(sandbox.refuse("render scene.yaml --out out --video clip.avi").contains(".mp4"));
}

#[test]
fn an_output_folder_loses_nothing_that_the_program_did_not_write() {
    let sandbox = Sandbox::with_scene(BALL);
    sandbox.write("out/notes.txt", "mine");
    sandbox.write("out/frame-00007.png", "mine too");
    sandbox.succeed("render scene.yaml --out out --frames 4");
    sandbox.write("out/frame-00003.png", "painted over");
    sandbox.succeed("render scene.yaml --out out --frames 2");
    assert!(sandbox.path("out/frame-00001.png").exists() && !sandbox.path("out/frame-00002.png").exists());
    assert!(sandbox.refuse("render scene.yaml --out out --frames 9").contains("frame-00003.png"));
    assert_eq!(
        ["notes.txt", "frame-00007.png", "frame-00003.png"].map(|name| sandbox.read(&format!("out/{name}"))),
        ["mine", "mine too", "painted over"]
    );
    assert_eq!(sandbox.json("out/run.json")["frames"], 2);

    sandbox.write("theirs/results.csv", "a,b");
    sandbox.refuse("compare scene.yaml --out theirs");
    assert_eq!(sandbox.read("theirs/results.csv"), "a,b");
}

#[test]
fn with_no_adapter_rendering_says_what_to_install_and_check_still_works() {
    let mut sandbox = Sandbox::with_scene(CROWD);
    sandbox.backend = Some("noop");
    assert!(
        expect(1, sandbox.command("render scene.yaml --out out").output().unwrap()).1.contains("mesa-vulkan-drivers")
    );
    sandbox.write("boxes.yaml", "nodes: [{shape: box, grid: {count: [13, 2, 1]}}]");
    assert!(sandbox.succeed("check boxes.yaml").0.contains("26 objects, 26 sprites"));
}

#[test]
fn degenerate_scenes_render_under_every_kind_of_policy() {
    for scene in [
        "nodes: []",
        "\nsize: [1, 1]\nnodes: [{shape: box}]",
        "cache: 0\nnodes: [{shape: box, scale: 0}, {shape: box, scale: [1, 0, 1], spin: [9, 9, 9]}]",
        "camera: {position: [0, 0, 0], look_at: [0, 0, 0]}\nlights: [directional: {direction: [0, 0, 0]}]\nnodes: [{shape: sphere, spin: [0, 99, 0]}]",
        "camera: {position: [0, 9, 0], fov: 179, near: 1e-9}\nlights: []\nnodes: [{shape: plane, scale: 1e9}, {shape: knot, scale: 1e-9}]",
        "camera: {position: [1e9, 1e9, 1e9], fov: 0.01}\nnodes: [{scale: 1e9, children: [{scale: 1e9, spin: [1e9, 0, 0], children: [{scale: 1e9, shape: rock, children: [{scale: 1e9, children: [{shape: box, scale: 1e9}]}]}]}]}]",
    ] {
        let sandbox = Sandbox::with_scene(scene);
        for policy in ["lookahead", "myopic", "resolution", "frame-skip"] {
            let run = sandbox.render(&format!("--policy {policy} --frames 3 --overlay"));
            assert!(
                run.frames.iter().all(|frame| frame["expected_loss"].is_number() && frame["cost_ms"].is_number()),
                "{policy}: {scene}"
            );
        }
    }
}

#[test]
fn solve_prints_its_answer_and_names_a_bad_number() {
    let sandbox = Sandbox::new();
    let problem = |cost: &str| {
        sandbox.write("k.json", format!(r#"{{"budget": 10, "items": [{{"options": [{{"cost": 0, "loss": 5}}, {{"cost": {cost}, "loss": 0}}]}}]}}"#))
    };
    problem("4");
    for solver in ["greedy", "sahni", "exact", "ilp"] {
        let answer = sandbox.succeed(&format!("solve k.json --solver {solver}")).0;
        assert!(
            answer.starts_with(r#"{"choices":[1],"cost":4.0,"loss":0.0,"lower_bound":0.0,"optimal":true,"#),
            "{answer}"
        );
    }
    problem("-4");
    assert!(sandbox.refuse("solve k.json").contains("items[0].options[1].cost is -4"));
    problem("NaN");
    assert!(sandbox.refuse("solve k.json").contains("k.json:1:72: expected value; NaN"));
}
