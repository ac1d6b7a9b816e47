//! Wavefront OBJ.

use std::cell::RefCell;
use std::path::Path;

use glam::{Vec2, Vec3};

use super::mtl::{Library, normalized};
use super::{Model, Primitive};
use crate::files::Files;
use crate::problem::quoted;
use crate::{Mesh, Topology, Vertex};

pub(super) fn read(bytes: &[u8], path: &Path, files: &mut Files) -> Result<Model, String> {
    let source = normalized(bytes);
    let options = tobj::LoadOptions { single_index: true, triangulate: true, ignore_points: true, ignore_lines: true };
    let shared = RefCell::new((Library::new(path, files), None));
    let load_library = |names: &Path| {
        let (library, fault) = &mut *shared.borrow_mut();
        library.entries(&names.to_string_lossy()).map_err(|cause| {
            *fault = Some(cause);
            tobj::LoadError::MaterialParseError
        })
    };
    let evened = with_even_faces(&source);
    let (models, entries) =
        tobj::load_obj_buf(&mut evened.as_ref().unwrap_or(&source).as_bytes(), &options, load_library)
            .map_err(|error| locate_fault(&source, &error))?;
    let (mut library, fault) = shared.into_inner();
    fault.map_or(Ok(()), Err)?;

    let (entries, mut parts) = (entries.unwrap_or_default(), Vec::new());
    for model in models.iter().filter(|model| !model.mesh.indices.is_empty()) {
        let mesh = mesh(&model.mesh).map_err(|cause| format!("{}: {cause}", quoted(&model.name)))?;
        let primitive = match model.mesh.material_id.and_then(|index| entries.get(index)) {
            Some(entry) => Primitive::new(mesh, library.material(entry)?),
            None => Primitive::plain(mesh),
        };
        parts.push((model.name.clone(), primitive));
    }
    if parts.is_empty() { Err("it has no faces".into()) } else { Ok(Model::flat(parts)) }
}

/// `tobj` packs texture coordinates with no gaps, so a corner that has none would shift those after it. If a file has
/// both kinds of corner, this gives the bare ones the first coordinate.
fn with_even_faces(source: &str) -> Option<String> {
    fn corners(line: &str) -> Option<impl Iterator<Item = &str>> {
        Some(line.trim_start().strip_prefix("f ")?.split('#').next()?.split_whitespace())
    }
    let is_bare = |corner: &str| corner.split('/').nth(1).is_none_or(str::is_empty);
    let mut kinds = source.lines().filter_map(corners).flatten().map(is_bare);
    let first = kinds.next()?;
    kinds.find(|&kind| kind != first)?;
    let even = |corner: &str| match corner.split_once("//") {
        Some((position, normal)) => format!(" {position}/1/{normal}"),
        None if is_bare(corner) => format!(" {}/1", corner.trim_end_matches('/')),
        None => format!(" {corner}"),
    };
    let line = |line: &str| match corners(line) {
        Some(corners) => format!("f{}\n", corners.map(even).collect::<String>()),
        None => format!("{line}\n"),
    };
    Some(source.lines().map(line).collect())
}

/// `tobj` names no line, so the first one that could be the cause is looked for.
fn locate_fault(source: &str, error: &tobj::LoadError) -> String {
    let mut counts = [0_u64; 3];
    for (line, number) in source.lines().zip(1..) {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        let keyword = words.next();
        let cause = if let Some(kind) = ["v", "vt", "vn"].iter().position(|&name| keyword == Some(name)) {
            counts[kind] += 1;
            let whole = words.take(3).take_while(|word| word.parse::<f32>().is_ok()).count() >= [3, 2, 3][kind];
            (!whole).then_some("lacks a number, or has one that cannot be read")
        } else {
            let outside = |(index, count): (&str, u64)| {
                !index.is_empty() && !index.parse::<i64>().is_ok_and(|i| (1..=count).contains(&i.unsigned_abs()))
            };
            (keyword == Some("f") && words.any(|corner| corner.split('/').zip(counts).any(outside)))
                .then_some("has an index out of range")
        };
        if let Some(cause) = cause {
            return format!("line {number}: {} {cause}", quoted(line));
        }
    }
    error.to_string()
}

fn mesh(source: &tobj::Mesh) -> Result<Mesh, String> {
    let (positions, normals, colors) = (
        source.positions.as_chunks::<3>().0,
        source.normals.as_chunks::<3>().0,
        source.vertex_color.as_chunks::<3>().0,
    );
    let uvs = source.texcoords.as_chunks::<2>().0;
    let vertex = |index: usize| Vertex {
        position: positions[index].into(),
        normal: normals.get(index).map_or(Vec3::ZERO, |&normal| Vec3::from(normal).normalize_or_zero()),
        uv: [uvs.get(index).map_or(Vec2::ZERO, |&[u, v]| Vec2::new(u, 1.0 - v)); 2],
        color: colors
            .get(index)
            .map_or([255; 4], |&[r, g, b]| [r, g, b, 1.0].map(|channel| (channel * 255.0).round() as u8)),
    };
    let mut mesh = Mesh::new((0..positions.len()).map(vertex).collect(), source.indices.clone(), Topology::Triangles);
    mesh.check()?;
    if normals.len() != positions.len() {
        mesh.guess_normals();
    }
    Ok(mesh)
}
