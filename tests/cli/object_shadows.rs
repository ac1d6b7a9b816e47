//! The shadows of movers that are warped with their key frame.

use image::RgbaImage;

use crate::extrapolation::{FLAGS, frames_of, wrong_share};
use crate::harness::{Run, Sandbox, mean};

const SUN: &str = "directional: {direction: [0.9, -1, 0.3], color: '#ffd8a0'}";
const LAMP: &str = "point: {position: [-7, 7, -4], intensity: 400}";

/// A walker whom the camera follows over stripes and through a wall's shadow, on a device where the overlay is dear.
fn walker(light: &str, extra: &str) -> Sandbox {
    let path = |x: f32, y: f32, z: f32| {
        format!("{{keys: [{{time: 0, value: [{x}, {y}, {z}]}}, {{time: 1, value: [{x}, {y}, {}]}}]}}", z - 4.0)
    };
    let sandbox = Sandbox::with_scene(&format!(
        "shadows: true
{extra}
camera: {{position: {}, look_at: {}}}
lights: [{light}, ambient: {{color: '#a0b0ff', intensity: 0.1}}]
nodes:
  - {{shape: plane, scale: 40, material: {{texture: {{pattern: stripes, colors: ['#bbb', '#ddd']}}, tiling: 4}}}}
  - {{shape: box, position: [-2.5, 2, -2.4], scale: [0.2, 4, 0.8]}}
  - {{name: walker, attention: primary, shape: box, scale: [0.6, 1.8, 0.5], position: {}, material: {{color: '#f00'}}}}",
        path(1.0, 4.0, 3.0),
        path(1.0, 0.0, -0.5),
        path(0.0, 0.9, 0.0),
    ));
    sandbox.write(
        "device.json",
        r#"{"version": 2, "ms_per": {"frame": 0.01, "texture_tap": 1e-3, "patch_pixel": 2e-3, "composited_pixel": 1e-6, "depth_write": 0.1,
            "stretched_pixel": 2e-2}}"#,
    );
    sandbox
}

fn render(sandbox: &Sandbox, policy: &str) -> Run {
    sandbox.render(&format!("--policy {policy} --budget 25% {FLAGS}"))
}

/// The frames from the first key frame on.
fn paced(run: &Run) -> std::ops::Range<usize> {
    assert!(frames_of(run, "extrapolated").len() > 16);
    frames_of(run, "key")[0]..run.frames.len()
}

#[test]
fn at_a_quarter_of_the_time_a_walkers_shadow_stays_at_its_feet_and_is_seen_once() {
    for (light, backend) in [(SUN, None), (LAMP, None), (SUN, Some("gl"))] {
        let mut sandbox = walker(light, "");
        sandbox.backend = backend;
        let [direct, ours, rival] = ["direct", "lookahead", "extrapolate"].map(|policy| render(&sandbox, policy));
        sandbox.write("scene.yaml", sandbox.read("scene.yaml").replace("name: walker", "shadows: false, name: walker"));
        let bare = render(&sandbox, "direct");
        // The floor to the walker's right that is wrongly lit or dark, against the area of the shadow.
        let wrong = |run: &Run, index| wrong_share(&run.picture(index), &direct.picture(index), |x, _| x > 150);
        let shadow = mean(paced(&ours).map(|index| wrong(&bare, index)));
        let [worst, rivals] =
            [&ours, &rival].map(|run| paced(run).map(|index| wrong(run, index) / shadow).fold(0.0, f64::max));
        assert!(worst < 0.12 && rivals > 0.4, "{light}: {worst} {rivals}");
        for index in paced(&ours) {
            assert!(
                ours.frames[index]["object_shadows"] == 1 && ours.frames[index]["shade_texel"].is_null(),
                "{index}"
            );
            assert!(ours.picture(index).pixels().all(|pixel| pixel[3] == 255), "{index}");
        }
        assert!(rival.frames.iter().all(|frame| frame["object_shadows"].is_null()));
    }
}

#[test]
fn a_per_object_shadow_has_the_colour_of_a_drawn_one_and_does_not_darken_a_still_one() {
    for extra in ["", "fog: {distance: 20}", "environment: {tone_map: aces, intensity: 0.2}", "antialias: true"] {
        let sandbox = walker(SUN, extra);
        let [direct, ours] = ["direct", "lookahead"].map(|policy| render(&sandbox, policy));
        for index in paced(&ours).filter(|&index| ours.frames[index]["screen"] == "key") {
            let (truth, picture) = (direct.picture(index), ours.picture(index));
            let apart = |picture: &RgbaImage, [x, y]: [u32; 2], at: (u32, u32)| {
                (0..3).map(|channel| picture[(x, y)][channel].abs_diff(truth[at][channel])).max().unwrap()
            };
            let is_flat = |&(x, y): &(u32, u32)| {
                (0..49).all(|step| apart(&truth, [x + step % 7 - 3, y + step / 7 - 3], (x, y)) < 16)
            };
            let flat = (3..177).flat_map(|y| (3..317).map(move |x| (x, y))).filter(is_flat);
            let worst = flat.map(|(x, y)| apart(&picture, [x, y], (x, y))).max().unwrap();
            assert!(ours.frames[index]["object_shadows"] == 1 && worst < 16, "{extra}, {index}: {worst}");
        }
    }
}

#[test]
fn a_cut_out_keeps_its_pattern_in_the_key_frame() {
    let sandbox = walker(SUN, "");
    let holes = RgbaImage::from_fn(8, 8, |x, y| image::Rgba([255, 0, 0, 255 * ((x / 2 + y / 2) % 2) as u8]));
    holes.save(sandbox.path("holes.png")).unwrap();
    sandbox.write("scene.yaml", sandbox.read("scene.yaml").replace("color: '#f00'", "texture: holes.png, alpha: mask"));
    let [direct, ours] = ["direct", "lookahead"].map(|policy| render(&sandbox, policy));
    assert!(paced(&ours).all(|index| ours.frames[index]["object_shadows"].is_null()));
    let wrong = |index| wrong_share(&ours.picture(index), &direct.picture(index), |_, _| true);
    assert!(frames_of(&ours, "key").into_iter().all(|index| wrong(index) < 1e-4));
}
