//! Rigid bodies.

use glam::Vec3;
use sprightly_authoring::{Collisions, Scene};

fn places(scene: &Scene, prefix: &str, time: f32) -> Vec<Vec3> {
    let (pose, objects) = (scene.pose(time), scene.objects.iter().filter(|object| object.name.starts_with(prefix)));
    objects.map(|object| pose.world_from(object.node).translation.into()).collect()
}

#[test]
fn a_ball_falls_by_gravity_and_comes_to_rest_on_a_floor_that_lifts_it() {
    let scene = Scene::from_yaml(
        "fall",
        "nodes:\n- {name: ball, shape: sphere, position: [0, 5, 0], body: dynamic}
- {shape: box, scale: [9, 1, 9], body: obstacle, position: {keys: [{time: 3, value: [0, -0.5, 0]}, {time: 4, value: [0, 0.5, 0]}]}}",
    )
    .unwrap();
    let height = |time| places(&scene, "ball", time)[0].y;
    // Asked out of order, as a scrubbed clip is.
    assert!((height(6.0) - 1.5).abs() < 0.03 && (height(2.9) - 0.5).abs() < 0.03);
    assert!((height(0.5) - (5.0 - 9.81 * 0.125)).abs() < 0.03);
}

/// A bowl of radius 3, as the lower half of a sphere.
fn bowl(attention: &str) -> Scene {
    let rim = |step: u8| (f32::from(step) * std::f32::consts::FRAC_PI_2 / 12.0).sin_cos();
    let profile: Vec<_> = (0..=12).rev().map(rim).map(|(sin, cos)| [3.0 * sin, -3.0 * cos]).collect();
    let yaml = format!(
        "camera: {{position: [0, 8, 0.1]}}\nattention: {{foci: [{attention}]}}\nnodes:
- {{shape: {{lathe: {{profile: {profile:?}, detail: 96}}}}, body: obstacle}}
- {{name: ball, shape: sphere, scale: 0.5, position: [0, -1, 0], grid: {{count: [4, 1, 4], spacing: 0.7}}, body: {{dynamic: {{velocity: [1, -3, 0]}}}}}}"
    );
    Scene::from_yaml("bowl", &yaml).unwrap()
}

#[test]
fn no_body_passes_through_another_while_the_focus_sweeps_over_them() {
    let scene = bowl("{screen: {keys: [{time: 0, value: [0.3, 0.5]}, {time: 1, value: [0.7, 0.5]}], loop: true}}");
    for frame in 0..240 {
        let balls = places(&scene, "ball", frame as f32 / 60.0);
        assert!(balls.iter().all(|ball| ball.length() < 3.0 - 0.2), "{frame}");
        assert!((0..16).all(|a| (0..a).all(|b| balls[a].distance(balls[b]) > 0.44)), "{frame}");
    }
}

#[test]
fn collisions_are_exact_under_a_focus_or_a_gaze_and_coarse_away_from_it() {
    let at_rest = |attention: &str, collisions: Collisions| {
        let mut scene = bowl(attention);
        scene.set_collisions(collisions);
        // The mean gap between the bowl and the balls that lie on it.
        let gaps: Vec<_> =
            places(&scene, "ball", 3.9).iter().map(|ball| 2.75 - ball.length()).filter(|&gap| gap < 0.2).collect();
        gaps.iter().sum::<f32>() / gaps.len() as f32
    };
    let (wide, away) = ("{screen: [0.5, 0.5], radius: 2}", "{screen: [0, 0], radius: 0.01}");
    let coarse = at_rest(away, Collisions::Perceptual);
    assert!(at_rest(away, Collisions::Exact).abs() < 0.005 && at_rest(wide, Collisions::Perceptual).abs() < 0.005);
    assert!(
        coarse > 0.01 && at_rest(away, Collisions::Gazed(vec![Some(glam::Vec2::splat(0.5)); 240])) < 0.5 * coarse,
        "{coarse}"
    );
}

#[test]
fn what_cannot_be_a_body_is_refused_with_its_cause() {
    for (node, cause) in [
        ("{body: dynamic}", "needs triangles"),
        ("{shape: plane, body: dynamic}", "too flat"),
        ("{shape: box, body: dynamic, position: [1e6, 0, 0]}", "of the origin"),
        ("{shape: box, body: obstacle, children: [{shape: box, body: dynamic}]}", "inside another"),
        ("{shape: box, body: dynamic, grid: {count: [30, 30, 30]}}", "past the limit"),
    ] {
        let message = Scene::from_yaml("bad", &format!("nodes: [{node}]")).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains("bad:1:"), "{message}");
    }
}
