//! `sprightly check`.

use std::path::Path;
use std::sync::Arc;

use sprightly_compositor::SpriteSet;
use sprightly_regulator::Group;

use crate::error::Result;
use crate::{input, terminal};

pub fn check(name: &Path) -> Result<()> {
    let scene = Arc::new(input::scene(name)?);
    let set = SpriteSet::new(scene.clone());
    let [width, height] = scene.size;
    terminal::result(format!(
        "{}: {} objects, {} sprites, {} triangles; {} frames of {width}x{height} at a budget of {}",
        scene.name,
        scene.objects.len(),
        set.object_ids().len(),
        scene.triangles(),
        scene.frames(),
        scene.budget,
    ))?;
    if let (kept, sampled @ 1..) = set.points() {
        terminal::result(format!("{kept} of {sampled} points are kept"))?;
    }
    let mut rows = vec![["group", "attention", "objects", "sprites", "triangles"].map(String::from).to_vec()];
    for group in Group::ALL {
        let members = || scene.objects.iter().filter(|object| object.group.at(0.0) == group);
        rows.push(vec![
            group.name().into(),
            format!("{:.2}", scene.settings.groups[group as usize] / scene.settings.groups.iter().sum::<f64>()),
            members().count().to_string(),
            set.object_ids().filter(|&id| set.object(id).group.at(0.0) == group).count().to_string(),
            members().flat_map(|object| &object.parts).map(|part| part.mesh.elements()).sum::<usize>().to_string(),
        ]);
    }
    terminal::result(terminal::table(&rows, 1))
}
