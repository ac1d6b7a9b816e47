//! Wavefront OBJ with its MTL.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{Vec2, Vec3};
use image::RgbaImage;

use super::{Model, Primitive};
use crate::files::{Files, folder_of, resolve, shown};
use crate::material::read_image;
use crate::problem::quoted;
use crate::{Alpha, Map, Material, Mesh, Slot, Srgb, Topology, Vertex, limits, text};

pub(super) fn read(bytes: &[u8], path: &Path, files: &mut Files) -> Result<Model, String> {
    let folder = folder_of(path);
    let source = normalized(bytes);
    let options = tobj::LoadOptions { single_index: true, triangulate: true, ignore_points: true, ignore_lines: true };
    let libraries = RefCell::new((&mut *files, None));
    let load_library = |name: &Path| {
        let (files, fault) = &mut *libraries.borrow_mut();
        let path = locate(folder, &name.to_string_lossy());
        // An OBJ often travels without its MTL, and is still worth seeing.
        let Ok(bytes) = files.read(&path, limits::ASSET_BYTES) else { return Ok(Default::default()) };
        tobj::load_mtl_buf(&mut normalized(&bytes).as_bytes())
            .inspect_err(|error| *fault = Some(format!("{}: {error}", shown(&path))))
    };
    let (models, library) = tobj::load_obj_buf(&mut source.as_bytes(), &options, load_library)
        .map_err(|error| locate_fault(&source, &error))?;
    if let Some(fault) = libraries.into_inner().1 {
        return Err(fault);
    }

    let (library, mut images) = (library.unwrap_or_default(), HashMap::new());
    let mut parts = Vec::new();
    for model in models.iter().filter(|model| !model.mesh.indices.is_empty()) {
        let mesh = mesh(&model.mesh).map_err(|cause| format!("{}: {cause}", quoted(&model.name)))?;
        let primitive = match model.mesh.material_id.and_then(|index| library.get(index)) {
            Some(entry) => Primitive::new(mesh, material(entry, folder, files, &mut images)?),
            None => Primitive::plain(mesh),
        };
        parts.push((model.name.clone(), primitive));
    }
    if parts.is_empty() { Err("it has no faces".into()) } else { Ok(Model::flat(parts)) }
}

/// UTF-8 with plain line ends and with continued lines joined, which is all that `tobj` reads.
fn normalized(bytes: &[u8]) -> String {
    text::decode_text(bytes).replace("\r\n", "\n").replace('\r', "\n").replace(" \\\n", " ")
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

/// Exporters write paths of the machine that they ran on; the file usually lies beside the model.
fn locate(folder: &Path, written: &str) -> PathBuf {
    let path = resolve(folder, written.trim_matches('"'));
    let beside = folder.join(path.file_name().unwrap_or_default());
    if !path.exists() && beside.is_file() { beside } else { path }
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

/// The file of a map statement, after options such as `-s 1 1 1`.
fn map_file(mut statement: &str) -> &str {
    let is_option = |word: &str| word.starts_with('-') || word.parse::<f32>().is_ok() || matches!(word, "on" | "off");
    let has_options = statement.starts_with('-');
    while let Some((_, rest)) = statement.split_once(' ').filter(|(word, _)| has_options && is_option(word)) {
        statement = rest.trim_start();
    }
    statement
}

fn material(
    entry: &tobj::Material,
    folder: &Path,
    files: &mut Files,
    images: &mut HashMap<PathBuf, Arc<RgbaImage>>,
) -> Result<Material, String> {
    let unit = |value: f32| if value.is_finite() { value.clamp(0.0, 1.0) } else { 1.0 };
    let extra = |key: &str| entry.unknown_param.get(key).and_then(|text| text.trim().parse().ok()).map(unit);
    let mut material = Material::default();
    if let Some(diffuse) = entry.diffuse {
        material.color = Srgb::from_linear(diffuse.map(unit).into()).into();
    }
    if let Some(emissive) = entry.emissive {
        material.emissive = Srgb::from_linear(emissive.map(unit).into()).into();
    }
    // The Blinn-Phong exponent n matches a microfacet alpha of sqrt(2 / (n + 2)).
    let from_shininess = entry.shininess.map(|exponent| unit((2.0 / (exponent.max(0.0) + 2.0)).powf(0.25)));
    material.roughness = extra("Pr").or(from_shininess).unwrap_or(material.roughness);
    material.metallic = extra("Pm").unwrap_or(0.0);
    material.opacity = entry.dissolve.map_or(1.0, unit);
    material.alpha = if material.opacity < 1.0 { Alpha::Blend } else { Alpha::Opaque };
    if let Some(statement) = &entry.diffuse_texture {
        let path = locate(folder, map_file(statement));
        if !images.contains_key(&path) {
            let bytes = files.read(&path, limits::ASSET_BYTES)?;
            images.insert(path.clone(), read_image(&bytes).map_err(|cause| format!("{}: {cause}", shown(&path)))?);
        }
        // Modellers show the map in place of `Kd`, which they leave at some grey or black.
        material.color = Srgb::WHITE.into();
        material.maps[Slot::Color as usize] = Some(Map::new(images[&path].clone()));
    }
    Ok(material)
}
