//! The policies that stand for today's engines.

use crate::harness::{Run, Sandbox, mean, number};

/// Dear in pixels, so that a small frame is worth making.
const LAMPS: &str = "
lights: [point: {position: [2, 3, 0]}, point: {position: [-2, 3, 0]}, point: {position: [0, 3, 2]}, directional: {direction: [0, -1, -1]}]";
const TILES: &str =
    "{shape: plane, scale: 60, material: {texture: {pattern: tiles}, normal: {pattern: noise}, tiling: 20}}";

fn screens(run: &Run, screen: &str) -> Vec<usize> {
    (0..run.frames.len()).filter(|&index| run.frames[index]["screen"] == screen).collect()
}

#[test]
fn extrapolation_follows_the_camera_and_what_moves_and_pays_for_all_its_work() {
    let ball = "{name: ball, shape: {sphere: {detail: 96}}, material: {color: '#f00', unlit: true},
      position: {keys: [{time: 0, value: [-1.5, 0.5, 0]}, {time: 1, value: [4, 0.5, 0]}]}}";
    let camera = "camera: {position: {keys: [{time: 0, value: [0, 3, 4]}, {time: 1, value: [0, 3, 2.5]}]}}";
    for (backend, more) in [(None, ""), (Some("gl"), ""), (None, "renderer: raytrace"), (None, "antialias: true")] {
        let mut sandbox = Sandbox::with_scene(&format!("{more}\n{camera}{LAMPS}\nnodes: [{TILES}, {ball}]"));
        sandbox.backend = backend;
        // At this size a frame's fixed cost would leave no room for a warp.
        sandbox.write("device.json", r#"{"version": 2, "ms_per": {"frame": 0.01, "composited_pixel": 1e-6}}"#);
        let [direct, held, warped] = ["direct", "frame-skip", "extrapolate"]
            .map(|policy| sandbox.render(&format!("--policy {policy} --budget 35% --frames 12 --device device.json")));
        let between = screens(&warped, "extrapolated");
        assert!(
            between.len() >= 4 && warped.sprite("ball")[between[0]]["technique"] == "extrapolation",
            "{more} {between:?}"
        );

        let middle = |run: &Run, index| {
            mean(
                run.picture(index)
                    .enumerate_pixels()
                    .filter(|(_, _, pixel)| pixel[0] > 200 && pixel[1] < 60)
                    .map(|(x, ..)| x.into()),
            )
        };
        // It moves by four pixels a frame, and has no motion vector in the first.
        for &index in between.iter().filter(|&&index| index > screens(&warped, "key")[1]) {
            assert!(
                (middle(&warped, index) - middle(&direct, index)).abs() < 1.0,
                "{more} {index} {} {}",
                middle(&warped, index),
                middle(&direct, index)
            );
        }
        let [held, ours] = [&held, &warped].map(|run| mean(run.flips(&direct)));
        assert!(ours < 0.75 * held, "{more} {ours} {held}");

        let [charged, done] =
            ["cost_ms", "work_ms"].map(|field| warped.frames.iter().map(|frame| number(&frame[field])).sum::<f64>());
        assert!(
            (-1e-9..direct.total("cost_ms_mean") * 1.1).contains(&(done - charged))
                && warped.total("frames_over_budget") == 0.0
        );
    }
}

#[test]
fn temporal_upscaling_converges_to_the_full_picture_which_stretching_cannot() {
    let sandbox =
        Sandbox::with_scene(&format!("\nsize: [640, 360]\ncamera: {{position: [0, 3, 4]}}{LAMPS}\nnodes: [{TILES}]"))
            .with_dear_shading();
    let direct = sandbox.render("--policy direct --frames 40");
    // Two thirds of this width is no whole number of samples, and they lie only half a pixel off the next one's middle.
    for (budget, scale) in [("55%", 0.5), ("70%", 2.0 / 3.0)] {
        let [stretched, upscaled] = ["resolution", "engine"]
            .map(|policy| sandbox.render(&format!("--policy {policy} --budget {budget} --frames 40")));
        let (flips, plain, last) = (upscaled.flips(&direct), stretched.flips(&direct)[39], &upscaled.frames[39]);
        assert!(screens(&upscaled, "upscaled").ends_with(&[36, 37, 38, 39]), "{last}");
        assert!((number(&last["scale"]) - scale).abs() < 1e-6, "{last}");
        assert!(flips[39] < 0.2 * plain && upscaled.total("frames_over_budget") == 0.0, "{flips:?} {plain}");
    }
}
