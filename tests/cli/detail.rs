//! The coarsest level of a mesh is still the same thing, and what it lacks is priced.

use std::fmt::Write;

use glam::Vec3;
use image::RgbaImage;
use serde_json::json;

use crate::harness::{Run, Sandbox, covered, embedded, floats, number};

/// `direct`, and the coarsest levels.
fn full_and_coarse(sandbox: &Sandbox, frames: u32) -> [Run; 2] {
    ["direct", "lod --budget 0.01ms"].map(|policy| sandbox.render(&format!("--policy {policy} --frames {frames}")))
}

#[test]
fn loose_leaves_keep_their_coverage() {
    let (mut obj, mut rng) = (String::new(), fastrand::Rng::with_seed(3));
    let mut random = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) - 0.5;
    for _ in 0..3000 {
        let (middle, along, across) = (2.0 * random(), 0.08 * random(), 0.08 * random());
        for Vec3 { x, y, z } in [middle + along, middle + across, middle - along, middle - across] {
            writeln!(obj, "v {x} {y} {z}").unwrap();
        }
        obj += "f -4 -3 -2 -1\n";
    }
    let sandbox = Sandbox::with_scene(
        "camera: {position: [0, 0, 4]}\nnodes: [{model: leaves.obj, spin: [0, 90, 0], material: {double_sided: true}}]",
    );
    sandbox.write("leaves.obj", obj);
    let [direct, coarse] = full_and_coarse(&sandbox, 6);
    for run in [coarse, sandbox.render("--frames 6")] {
        let (full, kept) = (covered(&direct.picture(5)), covered(&run.picture(5)));
        assert!(full > 0.05 && kept > 0.8 * full, "{kept} {full}");
        let (loss, flip) = (number(&run.frames[5]["expected_loss"]), run.flips(&direct)[5]);
        assert!(loss > 0.2 * flip || flip < 0.001, "{loss} {flip}");
    }
}

#[test]
fn a_palette_keeps_its_swatches() {
    // A ball whose quarters each read one texel.
    let mut obj = "vt 0.125 0.5\nvt 0.375 0.5\nvt 0.625 0.5\nvt 0.875 0.5\n".to_string();
    for cell in 0..48 * 24 {
        for [east, north] in [[0, 0], [1, 0], [1, 1], [0, 1]] {
            let [longitude, latitude] =
                [cell % 48 + east, cell / 48 + north - 12].map(|at| (7.5 * at as f32).to_radians());
            let (x, y, z) = (longitude.sin() * latitude.cos(), latitude.sin(), longitude.cos() * latitude.cos());
            writeln!(obj, "v {x} {y} {z}").unwrap();
        }
        writeln!(obj, "f -4/{0} -3/{0} -2/{0} -1/{0}", 1 + cell / 6 % 4).unwrap();
    }
    let sandbox = Sandbox::with_scene(
        "camera: {position: [0, 0, 3]}\nnodes: [{model: ball.obj, spin: [0, 9, 0], material: {texture: palette.png, unlit: true}}]",
    );
    sandbox.write("ball.obj", obj);
    let swatches = [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 0, 255]];
    RgbaImage::from_fn(64, 64, |x, _| swatches[x as usize / 16].into()).save(sandbox.path("palette.png")).unwrap();
    let [direct, coarse] = full_and_coarse(&sandbox, 1).map(|run| run.picture(0));
    for swatch in swatches {
        let is_it = |pixel: &&image::Rgba<u8>| (0..3).all(|at| pixel[at].abs_diff(swatch[at]) < 30);
        let [full, kept] = [&direct, &coarse].map(|picture| picture.pixels().filter(is_it).count());
        assert!(full > 500 && 10 * kept > 7 * full, "{swatch:?}: {kept} {full}");
    }
}

/// A flat sheet of which a joint or a morph target raises a bump within a tenth of a second.
fn sheet_with_a_bump(is_skin: bool) -> String {
    const SIDE: u32 = 41;
    let places = || (0..SIDE * SIDE).map(|at| [(at % SIDE) as f32 / 20.0 - 1.0, 0.0, (at / SIDE) as f32 / 20.0 - 1.0]);
    let heights = || places().map(|[x, _, z]| (-30.0 * (x * x + z * z)).exp());
    let cells = (0..SIDE * (SIDE - 1)).filter(|at| at % SIDE < SIDE - 1);
    let indices = cells.flat_map(|at| [at, at + SIDE, at + 1, at + 1, at + SIDE, at + SIDE + 1]);
    let data = [
        ("VEC3", 5126, 12, floats(places().flatten().collect())),
        ("SCALAR", 5125, 4, indices.flat_map(u32::to_le_bytes).collect()),
        ("VEC3", 5126, 12, floats(heights().flat_map(|height| [0.0, height, 0.0]).collect())),
        ("VEC4", 5121, 4, heights().flat_map(|_| [0, 1, 0, 0]).collect()),
        ("VEC4", 5126, 16, floats(heights().flat_map(|height| [1.0 - height, height, 0.0, 0.0]).collect())),
        ("SCALAR", 5126, 4, floats(vec![0.0, 0.1, 1.0])),
        ("SCALAR", 5126, 4, floats(vec![0.0, 1.0, 1.0])),
        ("VEC3", 5126, 12, floats(vec![0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0])),
    ];
    let [buffers, views, mut accessors] = embedded(&data);
    (accessors[0]["min"], accessors[0]["max"]) = (json!([-1, 0, -1]), json!([1, 0, 1]));
    let (primitive, node, target, output) = if is_skin {
        let primitive = json!({"attributes": {"POSITION": 0, "JOINTS_0": 3, "WEIGHTS_0": 4}, "indices": 1});
        (primitive, json!({"mesh": 0, "skin": 0}), json!({"node": 2, "path": "translation"}), 7)
    } else {
        let primitive = json!({"attributes": {"POSITION": 0}, "indices": 1, "targets": [{"POSITION": 2}]});
        (primitive, json!({"mesh": 0}), json!({"node": 0, "path": "weights"}), 6)
    };
    json!({
        "asset": {"version": "2.0"}, "buffers": buffers, "bufferViews": views, "accessors": accessors,
        "scenes": [{"nodes": [0, 1]}], "nodes": [node, {"children": [2]}, {}], "skins": [{"joints": [1, 2]}],
        "meshes": [{"primitives": [primitive]}],
        "animations": [{"channels": [{"sampler": 0, "target": target}], "samplers": [{"input": 5, "output": output}]}],
    })
    .to_string()
}

#[test]
fn a_sheet_that_is_flat_at_rest_keeps_the_bump_that_it_gets() {
    for is_skin in [true, false] {
        let sandbox = Sandbox::with_scene(
            "camera: {position: [0, 0, 2.5], look_at: [0, 0.4, 0]}\nnodes: [{model: sheet.gltf, material: {unlit: true}}]",
        );
        sandbox.write("sheet.gltf", sheet_with_a_bump(is_skin));
        let [direct, coarse] = full_and_coarse(&sandbox, 9);
        let (full, kept) = (covered(&direct.picture(8)), covered(&coarse.picture(8)));
        assert!(full > 0.02 && (kept / full - 1.0).abs() < 0.25, "{is_skin}: {kept} {full}");
        let (loss, flip) = (number(&coarse.frames[8]["expected_loss"]), coarse.flips(&direct)[8]);
        assert!(loss > 0.1 * flip, "{is_skin}: {loss} {flip}");
    }
}
