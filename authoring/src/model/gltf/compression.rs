//! Meshopt and Draco compression.

use draco_core::{DecoderBuffer, MeshDecoder};
use gltf::json::{self, Index};
use serde_json::{Map, Value};

use super::accessor::unit;
use super::document::{Document, get, index, span, valid};

pub(super) fn meshopt_extension(extensions: &Map<String, Value>) -> Option<&Value> {
    extensions.get("EXT_meshopt_compression").or(extensions.get("KHR_meshopt_compression"))
}

/// The safe decoder takes the stride as a type, and the extension allows any multiple of 4 to 256.
fn decode_vertices(source: &[u8], count: usize, stride: usize) -> Option<Vec<u32>> {
    #[derive(Clone)]
    #[repr(transparent)]
    struct Row<const WORDS: usize>([u32; WORDS]);

    impl<const WORDS: usize> Default for Row<WORDS> {
        fn default() -> Self {
            Self([0; WORDS])
        }
    }

    fn decode<const WORDS: usize>(source: &[u8], count: usize) -> Option<Vec<u32>> {
        Some(
            meshopt::decode_vertex_buffer::<Row<WORDS>>(source, count)
                .ok()?
                .into_iter()
                .flat_map(|row| row.0)
                .collect(),
        )
    }

    macro_rules! by_words {
        ($($words:literal)*) => {
            match stride {
                $(bytes if bytes == 4 * $words => decode::<$words>(source, count),)*
                _ => None,
            }
        };
    }
    by_words!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64)
}

pub(super) fn decode_meshopt(extension: &Value, buffers: &[Vec<u8>], document: &Document) -> Result<Vec<u8>, String> {
    const DAMAGED: &str = "its meshopt data is damaged or truncated";
    let number = |key: &str| extension[key].as_u64().unwrap_or(0);
    let buffer = get(buffers, index::<json::Buffer>(&extension["buffer"]).ok_or(DAMAGED)?, "buffer")?;
    let source = &buffer[span(number("byteOffset"), number("byteLength"), buffer.len())?];
    document.spend(number("count"), number("byteStride").max(4))?;
    let (count, stride) = (number("count") as usize, number("byteStride") as usize);

    let indices = match (extension["mode"].as_str(), stride) {
        (Some("TRIANGLES"), 2 | 4) if count % 3 == 0 => meshopt::decode_index_buffer::<u32>(source, count),
        (Some("INDICES"), 2 | 4) => meshopt::decode_index_sequence::<u32>(source, count),
        (Some("ATTRIBUTES"), _) => {
            let mut words = decode_vertices(source, count, stride).ok_or(DAMAGED)?;
            match (extension["filter"].as_str().unwrap_or("NONE"), stride) {
                ("NONE", _) => {}
                ("OCTAHEDRAL", 4) => meshopt::decode_filter_oct::<i8>(bytemuck::cast_slice_mut(&mut words)),
                ("OCTAHEDRAL", 8) => meshopt::decode_filter_oct::<i16>(bytemuck::cast_slice_mut(&mut words)),
                ("COLOR", 4) => meshopt::decode_filter_color::<i8>(bytemuck::cast_slice_mut(&mut words)),
                ("COLOR", 8) => meshopt::decode_filter_color::<i16>(bytemuck::cast_slice_mut(&mut words)),
                ("QUATERNION", 8) => meshopt::decode_filter_quat(bytemuck::cast_slice_mut(&mut words)),
                ("EXPONENTIAL", _) => meshopt::decode_filter_exp::<1>(bytemuck::cast_slice_mut(&mut words)),
                _ => return Err(DAMAGED.into()),
            }
            return Ok(bytemuck::cast_slice(&words).to_vec());
        }
        _ => return Err(DAMAGED.into()),
    };
    Ok(indices.map_err(|_| DAMAGED)?.iter().flat_map(|index| index.to_le_bytes().into_iter().take(stride)).collect())
}

/// A primitive's decoded Draco mesh.
pub(super) struct Draco<'a> {
    mesh: draco_core::Mesh,
    ids: &'a Value,
}

impl<'a> Draco<'a> {
    pub fn of(document: &Document, primitive: &'a json::mesh::Primitive) -> Result<Option<Self>, String> {
        let Some(extension) = primitive.extensions.as_ref().and_then(|e| e.others.get("KHR_draco_mesh_compression"))
        else {
            return Ok(None);
        };
        let bytes = document.view(index(&extension["bufferView"]).ok_or("its Draco data has no bufferView")?)?;
        let mut mesh = draco_core::Mesh::new();
        let decoded = MeshDecoder::new().decode(&mut DecoderBuffer::new(bytes), &mut mesh);
        decoded.map_err(|error| format!("its Draco data is damaged or truncated: {error}"))?;
        document.spend((mesh.num_points() + mesh.num_faces()) as u64, 48)?;
        Ok(Some(Self { mesh, ids: &extension["attributes"] }))
    }

    pub fn indices(&self) -> Vec<u32> {
        self.mesh.faces().iter().flatten().map(|point| point.0).collect()
    }

    /// `None` if the attribute is not among the compressed ones.
    pub fn floats<const N: usize>(
        &self,
        document: &Document,
        name: &str,
        accessor: Index<json::Accessor>,
    ) -> Result<Option<Vec<[f32; N]>>, String> {
        let Some(id) = self.ids[name].as_u64() else { return Ok(None) };
        let attribute = self.mesh.attribute_by_unique_id(id as u32).ok_or(format!("its Draco data lacks {name}"))?;
        let accessor = get(&document.root.accessors, accessor, "accessor")?;
        let unit =
            if accessor.normalized { unit(valid(&accessor.component_type, "component type")?.0) as f32 } else { 1.0 };
        let stored = usize::from(attribute.num_components());
        let values = attribute.read_f32s(self.mesh.num_points(), N);
        Ok(Some(
            values.chunks(N).map(|row| std::array::from_fn(|i| if i < stored { row[i] / unit } else { 1.0 })).collect(),
        ))
    }
}
