//! What a run will take of memory, so that one that cannot fit is refused at once. The figures are peaks that were measured.

use std::collections::HashMap;
use std::sync::Arc;

use sprightly_authoring::{Slot, memory};

use crate::error::{Error, Result};
use crate::studio::Clip;

/// The driver's threads and its compiler.
const BASE_BYTES: u64 = 150 << 20;
/// A distinct triangle with its levels of detail, a texel with its mipmaps, and a sample with its targets and its cache.
const TRIANGLE_BYTES: u64 = 180;
const TEXEL_BYTES: u64 = 7;
const SAMPLE_BYTES: u64 = 30;
/// A pixel that is scored by FLIP.
pub const SCORED_BYTES: u64 = 55;

/// `pixel_bytes` is what the command needs for each pixel beside the simulator.
pub fn require_for(clip: &Clip, pixel_bytes: u64) -> Result<()> {
    let (scene, mut meshes, mut images) = (&clip.scene, HashMap::new(), HashMap::new());
    for part in scene.objects.iter().flat_map(|object| &object.parts) {
        meshes.insert(Arc::as_ptr(&part.mesh), part.mesh.elements() as u64);
        let slots = [Slot::Color, Slot::MetallicRoughness, Slot::Emissive, Slot::Occlusion, Slot::Normal];
        let maps = slots.into_iter().filter_map(|slot| part.material.map(slot));
        images.extend(maps.map(|map| (Arc::as_ptr(&map.image), map.image.len() as u64 / 4)));
    }
    let (triangles, texels) = (meshes.values().sum::<u64>(), images.values().sum::<u64>());
    let (pixels, samples_each) = (clip.size.as_u64vec2().element_product(), if scene.antialias { 4 } else { 1 });
    let (maps, side) =
        scene.shadows.map_or((0, 0), |shadows| (scene.pose(0.0).lights.len() as u64, u64::from(shadows.size)));
    let needs = [
        (
            pixels * (SAMPLE_BYTES * samples_each + pixel_bytes),
            format!("a frame of {}x{}", clip.size.x, clip.size.y),
            "lower the size",
        ),
        (triangles * TRIANGLE_BYTES, format!("a scene of {triangles} distinct triangles"), "lower their detail"),
        (texels * TEXEL_BYTES, format!("a scene of {} megatexels", texels >> 20), "use smaller textures"),
        (maps * 24 * side * side, format!("a scene with shadow maps of {side}x{side}"), "lower their `size`"),
    ];
    let bytes = BASE_BYTES + needs.iter().map(|need| need.0).sum::<u64>();
    let Some((_, what, remedy)) = needs.iter().max_by_key(|need| need.0) else { return Ok(()) };
    memory::require(bytes, what).map_err(|cause| Error::Input(format!("{}: {cause}; {remedy}", scene.name)))
}
