//! Nodes that are drawn as points.

use crate::harness::Sandbox;

const RED: [u8; 4] = [255, 0, 0, 255];

fn kept(sandbox: &Sandbox) -> f64 {
    let summary = sandbox.succeed("check scene.yaml").0;
    summary.lines().find(|line| line.contains("points are kept")).unwrap().split(' ').next().unwrap().parse().unwrap()
}

/// The back of a splat is not drawn, so the background shows through any hole.
#[test]
fn splats_leave_no_hole_at_any_density_that_the_regulator_chooses() {
    for shape in ["sphere", "box", "torus"] {
        let [mesh, splats] = ["", "points: {count: 12000}"].map(|points| {
            Sandbox::with_scene(&format!(
                "background: '#f00'\ncamera: {{position: [0, 1, 1.6]}}
nodes: [{{shape: {shape}, spin: [500, 900, 0], material: {{texture: {{pattern: spots}}}}, {points}}}]"
            ))
        });
        let truth = mesh.render("--policy direct --frames 4");
        let runs =
            ["--policy direct", "--policy lod --budget 1%"].map(|flags| splats.render(&format!("{flags} --frames 4")));
        assert!(runs[1].sprite(shape)[3]["levels"]["geometry"].as_u64() >= Some(3));
        for (shown, truth) in runs.iter().flat_map(|run| run.pictures().zip(truth.pictures())) {
            let is_inside = |x: u32, y: u32| {
                (0..25).all(|tap| {
                    truth
                        .get_pixel_checked((x + tap % 5).wrapping_sub(2), (y + tap / 5).wrapping_sub(2))
                        .is_some_and(|pixel| pixel.0 != RED)
                })
            };
            assert!(truth.enumerate_pixels().any(|(x, y, _)| is_inside(x, y)));
            assert!(shown.enumerate_pixels().all(|(x, y, pixel)| pixel.0 != RED || !is_inside(x, y)), "{shape}");
        }
    }
}

#[test]
fn a_busy_texture_takes_fewer_points_and_still_looks_like_its_mesh() {
    let scene = |node: &str| {
        Sandbox::with_scene(&format!("camera: {{position: [0, 0, 1.6]}}\nnodes: [{{shape: sphere, {node}}}]"))
    };
    let busy = "material: {texture: {pattern: spots, count: 12}}";
    let masked = scene(&format!("points: {{}}, {busy}"));
    assert!(kept(&masked) < 0.65 * 20_000.0);
    assert_eq!(
        [kept(&scene("points: {}")), kept(&scene(&format!("points: {{masking: false}}, {busy}")))],
        [20_000.0; 2]
    );
    let mesh = scene(busy);
    let [splats, truth] = [&masked, &mesh].map(|sandbox| sandbox.render("--policy direct --frames 1"));
    assert!(splats.flips(&truth)[0] < 0.015, "{:?}", splats.flips(&truth));
}

#[test]
fn a_point_cloud_with_no_normals_closes_into_a_surface() {
    let sandbox = Sandbox::with_scene(
        "camera: {position: [0, 0, 4]}\nnodes:\n- {model: ball.ply, points: {density: 0.3}}
- {shape: sphere, scale: 1.9, material: {color: '#f00', unlit: true}}",
    );
    let point = |index: u32| {
        let (height, turn) = (f64::from(2 * index + 1) / 2000.0 - 1.0, f64::from(index) * 2.399_963);
        let radius = (1.0 - height * height).sqrt();
        format!("{} {height} {}\n", radius * turn.cos(), radius * turn.sin())
    };
    let header = "ply\nformat ascii 1.0\nelement vertex 2000\nproperty float x\nproperty float y\nproperty float z\nend_header\n";
    sandbox.write("ball.ply", header.to_string() + &(0..2000).map(point).collect::<String>());
    assert!((kept(&sandbox) - 600.0).abs() < 30.0);
    assert!(sandbox.render("--policy direct --frames 1").picture(0).pixels().all(|pixel| pixel.0 != RED));
}

#[test]
fn a_low_density_costs_more_under_a_grazing_light_than_under_one_from_the_viewer() {
    let loss = |direction: &str| {
        let sandbox = Sandbox::with_scene(&format!(
            "camera: {{position: [0, 0, 2]}}\nlights: [directional: {{direction: {direction}}}]\nloss: {{shading: 0}}
nodes: [{{shape: rock, points: {{count: 4000}}}}]"
        ));
        sandbox.render("--policy lod --budget 1% --frames 2 --images none").total("expected_loss_mean")
    };
    assert!(loss("[0, 0, -1]") < 0.7 * loss("[1, 0, 0]"));
}
