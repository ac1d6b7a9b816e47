//! Scenes to start from.

use std::fmt::Write;
use std::path::Path;

use glam::Vec3;
use serde_json::Value;
use sprightly_regulator::Group;

use crate::files::Files;
use crate::model::{self, Model};
use crate::{Bounds, Problems, Scene};

/// A model with thousands of nodes is tagged by pattern, not from a list.
const MOST_LISTED: usize = 200;

/// The nodes of one name, taken together.
struct Listed<'a> {
    name: &'a str,
    triangles: usize,
    bounds: Bounds,
    moves: bool,
    tag: Option<Group>,
}

/// A commented scene: around a model, with a suggested tag for each of its parts, or else of shapes.
///
/// The model's path is written as given, so the scene belongs in the working directory.
pub fn starter_scene(model: Option<&Path>) -> Result<String, Problems> {
    let Some(path) = model else { return Ok(include_str!("starter.yaml").into()) };
    let model = model::load(path, &mut Files::default())
        .map_err(|message| Problems::in_file(&path.to_string_lossy(), message))?;
    let scene = Scene::load(path)?;
    let mut yaml = format!(
        "# Check this scene with `sprightly check`, and compare policies on it with `sprightly compare`.\n\
         version: 1\nsize: [1280, 720]\nfps: 60\nduration: {}\nbudget: 25%   # of a direct frame; or 16ms, or 60fps\n{}\
         attention:\n  alpha: 0.1  # the share of a loss that is noticed without attention\n\
         nodes:\n  - model: {}\n    fit: 2    # largest side 2, standing on the origin\n",
        scene.duration as f32,
        camera(&scene, &model),
        Value::from(path.to_string_lossy()),
    );
    for (key, names) in [
        ("clip", model.clips.iter().map(|clip| &clip.name).collect::<Vec<_>>()),
        ("scene", model.scenes.iter().map(|scene| &scene.0).collect()),
    ] {
        if let [first, others @ ..] =
            &names.iter().take(MOST_LISTED).map(|name| Value::from(name.as_str()).to_string()).collect::<Vec<_>>()[..]
            && !others.is_empty()
        {
            _ = writeln!(yaml, "    # {key}: {first}   # or {}", others.join(", "));
        }
    }
    yaml += "    # Tags are primary, secondary, critical or background. A name may hold * and ?.\n    parts:\n";
    list_parts(&scene, &mut yaml);
    Ok(yaml)
}

fn camera(scene: &Scene, model: &Model) -> String {
    if model.nodes.iter().any(|node| node.camera.is_some()) {
        return "# The model's own camera is used unless you set `camera`.\n".into();
    }
    let pose = scene.pose(0.0);
    let Vec3 { x, y, z } =
        scene.objects.iter().map(|object| object.bounds(&pose)).fold(Bounds::EMPTY, Bounds::union).center();
    let eye = pose.camera.position();
    // What rounds to zero would else keep its sign.
    let [x, y, z] = [x, y, z].map(|value| if value.is_finite() && value.abs() >= 0.005 { value } else { 0.0 });
    format!(
        "camera:\n  fov: 40\n  look_at: [{x:.2}, {y:.2}, {z:.2}]\n  position: [{x:.2}, {:.2}, {z:.2}]\n  orbit: {{radius: {:.2}, period: 24}}\n",
        eye.y,
        (eye.x - x).hypot(eye.z - z),
    )
}

fn list_parts(scene: &Scene, yaml: &mut String) {
    let pose = scene.pose(0.0);
    let mut by_name = std::collections::BTreeMap::new();
    for object in &scene.objects {
        for part in &object.parts {
            let tag = object.tagged.then(|| object.group.at(0.0));
            let listed = by_name.entry(&*part.name).or_insert(Listed {
                name: &part.name,
                triangles: 0,
                bounds: Bounds::EMPTY,
                moves: false,
                tag,
            });
            listed.triangles += part.mesh.elements();
            listed.bounds = listed.bounds.union(part.bounds(&pose, object.node));
            listed.moves |= part.deforms() || scene.graph.moves(part.node);
        }
    }
    let size = |part: &Listed| part.bounds.size().max_element();
    let mut parts: Vec<_> = by_name.into_values().collect();
    parts.sort_by(|a, b| b.moves.cmp(&a.moves).then(size(b).total_cmp(&size(a))));
    if parts.is_empty() {
        *yaml += "      {}\n";
    }
    for (index, part) in parts.iter().take(MOST_LISTED).enumerate() {
        let (group, why) = match part.tag {
            Some(tag) => (tag, "tagged in the model"),
            None if part.moves && index == 0 => (Group::Primary, "the largest part that moves"),
            None if part.moves => (Group::Secondary, "moves"),
            None if parts.len() == 1 => (Group::Primary, "the only part"),
            // The model is fitted to a side of 2.
            None if size(part) >= 1.0 => (Group::Background, "large and still"),
            None => (Group::Critical, "small and still"),
        };
        _ = writeln!(
            yaml,
            "      {}: {}   # {} triangles, {why}",
            Value::from(part.name),
            group.name(),
            part.triangles
        );
    }
    if parts.len() > MOST_LISTED {
        _ = writeln!(yaml, "      # and {} smaller parts", parts.len() - MOST_LISTED);
    }
}
