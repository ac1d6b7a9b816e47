//! Stanford PLY: ASCII or binary, meshes or point clouds.

use std::path::Path;

use glam::{Vec2, Vec3};

use super::too_many;
use crate::files::Files;
use crate::problem::quoted;
use crate::{Mesh, Topology, Vertex, limits};

/// Gaussian splats hold a colour as the first coefficient of spherical harmonics about mid grey.
const SPLAT_COLOR: &str = "f_dc_";
const FIRST_HARMONIC: f32 = 0.282_094_8;

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

struct Property {
    name: String,
    number: Number,
    /// For a list, the type of its length.
    length: Option<Number>,
}

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

#[derive(Clone, Copy)]
enum Format {
    Ascii,
    Binary { big_endian: bool },
}

struct Body<'a> {
    format: Format,
    rest: &'a [u8],
}

impl Number {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "uchar" | "uint8" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return None,
        })
    }

    /// The value that stands for full brightness.
    fn white(self) -> f32 {
        match self {
            Self::Float(_) => 1.0,
            Self::Unsigned(2) => 65535.0,
            _ => 255.0,
        }
    }
}

impl Body<'_> {
    fn next(&mut self, number: Number) -> Result<f64, String> {
        const TRUNCATED: &str = "the file is truncated";
        let Format::Binary { big_endian } = self.format else {
            let rest = self.rest.trim_ascii_start();
            let word;
            (word, self.rest) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
            let parsed = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
            let complaint = || format!("{} is not a number", quoted(&String::from_utf8_lossy(word)));
            return parsed.ok_or_else(|| if word.is_empty() { TRUNCATED.into() } else { complaint() });
        };
        let (Number::Signed(size) | Number::Unsigned(size) | Number::Float(size)) = number;
        let bytes;
        (bytes, self.rest) = self.rest.split_at_checked(size).ok_or(TRUNCATED)?;
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
        Ok(match number {
            Number::Unsigned(_) => bits as f64,
            Number::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Number::Float(4) => f32::from_bits(bits as u32).into(),
            Number::Float(_) => f64::from_bits(bits),
        })
    }
}

fn whole(value: f64) -> Result<u32, String> {
    if f64::from(value as u32) == value {
        Ok(value as u32)
    } else {
        Err(format!("{value} is out of range for a count or an index"))
    }
}

impl Property {
    fn brightness(&self, value: f32) -> f32 {
        if self.name.starts_with(SPLAT_COLOR) { 0.5 + FIRST_HARMONIC * value } else { value / self.number.white() }
    }
}

/// The triangle that the last of a polygon's or a strip's corners completes.
fn last_triangle(corners: &[u32], is_strip: bool) -> Option<[u32; 3]> {
    let &[a, b, c] = corners.last_chunk()?;
    match is_strip {
        false => Some([corners[0], b, c]),
        // Strips are joined by repeating a corner.
        true if a == b || b == c || a == c => None,
        true if corners.len() % 2 == 1 => Some([a, b, c]),
        true => Some([b, a, c]),
    }
}

fn header(bytes: &[u8]) -> Result<(Vec<Element>, Body<'_>), String> {
    let mut rest = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    if !rest.starts_with(b"ply") {
        return Err("it does not start with `ply`".into());
    }
    let (mut elements, mut format) = (Vec::<Element>::new(), None);
    for (line, line_number) in rest.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        rest = &rest[line.len()..];
        let line = String::from_utf8_lossy(line);
        let unknown = || format!("line {line_number}: {} is not understood", quoted(line.trim()));
        let number = |name| Number::named(name).ok_or_else(unknown);
        let (name, number, length) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["end_header"] => {
                return Ok((elements, Body { format: format.ok_or("the header names no format")?, rest }));
            }
            ["format", name, ..] => {
                format = Some(match name {
                    "ascii" => Format::Ascii,
                    "binary_little_endian" => Format::Binary { big_endian: false },
                    "binary_big_endian" => Format::Binary { big_endian: true },
                    _ => return Err(unknown()),
                });
                continue;
            }
            ["element", name, count] => {
                elements.push(Element {
                    name: name.into(),
                    count: count.parse().map_err(|_| unknown())?,
                    properties: Vec::new(),
                });
                continue;
            }
            ["property", "list", length, item, name] => (name, number(item)?, Some(number(length)?)),
            ["property", item, name] => (name, number(item)?, None),
            ["element" | "property", ..] => return Err(unknown()),
            // Exporters write remarks with and without the word `comment`.
            _ => continue,
        };
        elements.last_mut().ok_or_else(unknown)?.properties.push(Property { name: name.into(), number, length });
    }
    Err("the file is truncated: the header has no `end_header`".into())
}

/// Where a vertex property goes: position, normal, uv, colour.
fn slot(name: &str) -> Option<usize> {
    const NAMES: [&[&str]; 11] = [
        &["x"],
        &["y"],
        &["z"],
        &["nx"],
        &["ny"],
        &["nz"],
        &["s", "u", "texture_u"],
        &["t", "v", "texture_v"],
        &["red", "r", "diffuse_red", "f_dc_0"],
        &["green", "g", "diffuse_green", "f_dc_1"],
        &["blue", "b", "diffuse_blue", "f_dc_2"],
    ];
    NAMES.iter().position(|names| names.contains(&name))
}

fn read_element(element: &Element, body: &mut Body, mesh: &mut Mesh) -> Result<(), String> {
    let is_vertex = element.name == "vertex";
    let slots: Vec<_> = element.properties.iter().map(|property| slot(&property.name).filter(|_| is_vertex)).collect();
    if is_vertex && !(0..3).all(|axis| slots.contains(&Some(axis))) {
        return Err("its vertices lack `x`, `y` or `z`".into());
    }
    if element.count as u64 > limits::MESH_ELEMENTS {
        return Err(too_many("elements"));
    }
    let mut corners = Vec::new();
    let mut read_row = |mesh: &mut Mesh| -> Result<(), String> {
        let mut values = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0];
        for (property, slot) in element.properties.iter().zip(&slots) {
            let Some(length) = property.length else {
                let value = body.next(property.number)? as f32;
                if let Some(slot) = *slot {
                    values[slot] = if slot >= 8 { property.brightness(value) } else { value };
                }
                continue;
            };
            let is_strip = element.name == "tristrips";
            let is_corners = (is_strip || element.name == "face") && property.name.starts_with("vertex_ind");
            corners.clear();
            for _ in 0..whole(body.next(length)?)? {
                let value = body.next(property.number)?;
                if is_strip && value == -1.0 {
                    corners.clear();
                } else if is_corners {
                    corners.push(whole(value)?);
                    mesh.indices.extend(last_triangle(&corners, is_strip).into_iter().flatten());
                }
            }
        }
        if is_vertex {
            let [x, y, z, nx, ny, nz, u, v, red, green, blue] = values;
            mesh.vertices.push(Vertex {
                position: Vec3::new(x, y, z),
                normal: Vec3::new(nx, ny, nz).normalize_or_zero(),
                uv: [Vec2::new(u, 1.0 - v); 2],
                color: [red, green, blue, 1.0].map(|channel| (channel * 255.0).round() as u8),
            });
        }
        Ok(())
    };
    let rows = if element.properties.is_empty() { 0 } else { element.count };
    (0..rows).try_for_each(|row| {
        read_row(mesh).map_err(|cause| format!("{} {row} of {rows}: {cause}", quoted(&element.name)))
    })
}

pub(super) fn read(bytes: &[u8], path: &Path, files: &mut Files) -> Result<Mesh, String> {
    let (elements, mut body) = header(bytes)?;
    if elements.iter().flat_map(|element| &element.properties).any(|property| property.name.starts_with(SPLAT_COLOR)) {
        files.warn(path, "Gaussian splats are drawn as plain points, and are not blended");
    }
    if String::from_utf8_lossy(&bytes[..bytes.len() - body.rest.len()]).contains("TextureFile") {
        files.warn(path, "its `TextureFile` is ignored; name the image as the node's `material.texture`");
    }
    let mut mesh = Mesh::default();
    elements.iter().try_for_each(|element| read_element(element, &mut body, &mut mesh))?;
    if mesh.vertices.is_empty() {
        return Err("it has no vertices".into());
    }
    if mesh.indices.is_empty() {
        (mesh.topology, mesh.indices) = (Topology::Points, (0..mesh.vertices.len() as u32).collect());
    }
    mesh.check()?;
    if mesh.topology == Topology::Triangles && mesh.vertices.iter().all(|vertex| vertex.normal == Vec3::ZERO) {
        mesh.guess_normals();
    }
    Ok(mesh)
}
