//! Typed arrays: interleaved, sparse, normalised or quantised.

use gltf::json::accessor::ComponentType;
use gltf::json::{Accessor, Index};

use super::document::{Document, get, span, valid};
use crate::limits;
use crate::model::too_many;

/// The value that a normalised 1 is stored as.
pub(super) fn unit(component: ComponentType) -> f64 {
    match component {
        ComponentType::I8 => 127.0,
        ComponentType::U8 => 255.0,
        ComponentType::I16 => 32767.0,
        ComponentType::U16 => 65535.0,
        ComponentType::U32 | ComponentType::F32 => 1.0,
    }
}

fn number(component: ComponentType, b: &[u8]) -> f64 {
    match component {
        ComponentType::I8 => b[0].cast_signed().into(),
        ComponentType::U8 => b[0].into(),
        ComponentType::I16 => i16::from_le_bytes([b[0], b[1]]).into(),
        ComponentType::U16 => u16::from_le_bytes([b[0], b[1]]).into(),
        ComponentType::U32 => u32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
        ComponentType::F32 => f32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
    }
}

/// `count` rows of `size` bytes, `stride` apart.
fn rows(
    bytes: &[u8],
    offset: u64,
    count: u64,
    size: usize,
    stride: usize,
) -> Result<impl Iterator<Item = &[u8]>, String> {
    if stride < size {
        return Err(format!("its stride of {stride} is less than its size of {size}"));
    }
    let length = count.checked_sub(1).map_or(0, |gaps| gaps.saturating_mul(stride as u64).saturating_add(size as u64));
    Ok(bytes[span(offset, length, bytes.len())?].chunks(stride))
}

impl Document {
    pub fn floats<const N: usize>(&self, index: Index<Accessor>) -> Result<Vec<[f32; N]>, String> {
        self.read(index, |value| value as f32)
    }

    pub fn indices(&self, index: Index<Accessor>) -> Result<Vec<u32>, String> {
        self.read::<1, _>(index, |value| value as u32).map(Vec::into_flattened)
    }

    /// Rows of `N` numbers. Rows of three may stand for four, with a 1 added, as colours do.
    fn read<const N: usize, T: Copy>(
        &self,
        index: Index<Accessor>,
        convert: fn(f64) -> T,
    ) -> Result<Vec<[T; N]>, String> {
        let accessor = get(&self.root.accessors, index, "accessor")?;
        self.decode(accessor, convert).map_err(|cause| format!("accessors[{}]: {cause}", index.value()))
    }

    fn decode<const N: usize, T: Copy>(
        &self,
        accessor: &Accessor,
        convert: fn(f64) -> T,
    ) -> Result<Vec<[T; N]>, String> {
        let (component, width) =
            (valid(&accessor.component_type, "component type")?.0, valid(&accessor.type_, "type")?.multiplicity());
        if width != N && (width, N) != (3, 4) {
            return Err(format!("it has {width} components where {N} are needed"));
        }
        let count = accessor.count.0;
        if count > 3 * limits::MESH_ELEMENTS / N.min(3) as u64 {
            return Err(too_many("elements"));
        }
        let size = width * component.size();
        let decode_row = |bytes: &[u8]| -> Result<[T; N], String> {
            let mut row = [convert(1.0); N];
            for (value, bytes) in row.iter_mut().zip(bytes[..size].chunks(component.size())) {
                let stored = Some(number(component, bytes))
                    .filter(|stored| stored.is_finite())
                    .ok_or("it holds NaN or an infinity")?;
                *value = convert(if accessor.normalized { (stored / unit(component)).max(-1.0) } else { stored });
            }
            Ok(row)
        };

        self.spend(count, 4 * N as u64)?;
        let mut values = match accessor.buffer_view {
            Some(view) => {
                let bytes = self.view(view)?;
                let stride = self.root.buffer_views[view.value()].byte_stride.map_or(size, |stride| stride.0);
                rows(bytes, accessor.byte_offset.map_or(0, |offset| offset.0), count, size, stride)?
                    .map(decode_row)
                    .collect::<Result<_, _>>()?
            }
            None => vec![[convert(0.0); N]; count as usize],
        };
        if let Some(sparse) = &accessor.sparse {
            let place_type = valid(&sparse.indices.component_type, "sparse index type")?.0;
            let place_size = place_type.size();
            let places = rows(
                self.view(sparse.indices.buffer_view)?,
                sparse.indices.byte_offset.0,
                sparse.count.0,
                place_size,
                place_size,
            )?;
            let changes =
                rows(self.view(sparse.values.buffer_view)?, sparse.values.byte_offset.0, sparse.count.0, size, size)?;
            for (place, change) in places.map(|bytes| number(place_type, bytes) as usize).zip(changes) {
                *values
                    .get_mut(place)
                    .ok_or_else(|| format!("sparse index {place} is out of range: there are {count}"))? =
                    decode_row(change)?;
            }
        }
        Ok(values)
    }
}
