//! Pictures whose answer is known.

use crate::harness::Sandbox;

/// The middle pixel of a card that faces the camera.
fn middle(settings: &str, material: &str) -> [u8; 3] {
    let sandbox = Sandbox::with_scene(&format!(
        "camera: {{position: [0, 0, 4], fov: 5}}\n{settings}\nnodes: [{{shape: plane, rotation: [90, 0, 0], material: {{{material}}}}}]"
    ));
    // A file of normals that all lean towards +u, and one that is half transparent.
    image::RgbaImage::from_pixel(2, 2, image::Rgba([218, 128, 218, 255])).save(sandbox.path("leaning.png")).unwrap();
    image::RgbaImage::from_pixel(2, 2, image::Rgba([218, 218, 218, 255])).save(sandbox.path("rising.png")).unwrap();
    image::RgbaImage::from_pixel(2, 2, image::Rgba([255, 0, 0, 100])).save(sandbox.path("faint.png")).unwrap();
    let pixel = *sandbox.render("--policy direct --frames 1").picture(0).get_pixel(160, 90);
    [pixel[0], pixel[1], pixel[2]]
}

fn encoded(light: f64) -> u8 {
    (255.0 * (1.055 * light.powf(1.0 / 2.4) - 0.055)).round() as u8
}

#[test]
fn a_rough_white_card_facing_a_light_follows_the_gltf_brdf() {
    // Head on with roughness 1: (1 - F) / π + F D V, where F = 0.04, D = 1 / π and V = 1 / 4.
    let expected = encoded(2.0 * (0.96 + 0.04 / 4.0) / std::f64::consts::PI);
    for light in [
        "directional: {direction: [0, 0, -1], intensity: 2}",
        "point: {position: [0, 0, 3], intensity: 18}",
        "spot: {position: [0, 0, 3], direction: [0, 0, -1], intensity: 18}",
    ] {
        assert!(
            middle(&format!("lights: [{light}]"), "color: '#fff', roughness: 1")[0].abs_diff(expected) <= 1,
            "{light}"
        );
    }
    assert_eq!(middle("lights: [spot: {position: [0, 0, 3], direction: [1, 0, -0.5]}]", "color: '#fff'"), [0; 3]);
}

#[test]
fn colours_survive_unlit_and_alpha_masks_and_blends() {
    assert_eq!(middle("", "color: '#08801f', unlit: true"), [0x08, 0x80, 0x1f]);
    let faint = |alpha: &str| middle("background: '#0000ff'", &format!("texture: faint.png, unlit: true, {alpha}"));
    assert_eq!(
        [faint("alpha: opaque"), faint("alpha: mask"), faint("cutoff: 0.3"), faint("alpha: blend")],
        [[255, 0, 0], [0, 0, 255], [255, 0, 0], [100, 0, 155]]
    );
}

#[test]
fn a_normal_map_leans_right_with_red_and_up_with_green() {
    let lit_from = |direction: &str, map: &str| {
        middle(&format!("lights: [directional: {{direction: {direction}}}]"), &format!("normal: {map}"))[0]
    };
    assert!(lit_from("[-1, 0, -1]", "leaning.png") > 150 && lit_from("[1, 0, -1]", "leaning.png") < 20);
    assert!(lit_from("[0, -1, -1]", "rising.png") > 150 && lit_from("[0, 1, -1]", "rising.png") < 20);
}

#[test]
fn a_fine_checker_averages_to_half_the_light_and_fog_halves_it_at_its_distance() {
    assert!(
        middle("", "texture: {pattern: checker, count: 256}, tiling: 50, unlit: true")[0].abs_diff(encoded(0.5)) <= 1
    );
    assert!(middle("fog: {distance: 4, color: '#000'}", "color: '#fff', unlit: true")[0].abs_diff(encoded(0.5)) <= 1);
}

#[test]
fn every_shape_faces_outwards_even_when_mirrored() {
    for shape in ["box", "sphere", "torus", "knot", "lathe", "rock", "terrain", "plane"] {
        let sandbox = Sandbox::new();
        let picture = |settings: &str| {
            sandbox.write(
                "scene.yaml",
                format!("size: [96, 96]\ncamera: {{position: [0, 1.5, 1]}}\nnodes: [{{shape: {shape}, {settings}}}]"),
            );
            sandbox.render("--policy direct --frames 1").picture(0)
        };
        for scale in ["1", "[-1, 1, 1]"] {
            let [one, both] =
                [false, true].map(|sides| picture(&format!("scale: {scale}, material: {{double_sided: {sides}}}")));
            let differing = one.pixels().zip(both.pixels()).filter(|(a, b)| a != b).count();
            // The default vase is open at the top.
            assert!(
                crate::harness::covered(&one) > 0.05 && differing <= if shape == "lathe" { 600 } else { 5 },
                "{shape} {scale} {differing}"
            );
        }
    }
}
