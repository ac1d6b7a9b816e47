//! Scenes for calibration that set apart what real ones mix. Those that share their nodes differ in one kind of work alone.

use glam::UVec2;
use sprightly_authoring::Scene;

use crate::error::Result;

const ONE_LIGHT: &str = "[directional: {direction: [-1, -2, -1]}]";
const SIX_LIGHTS: &str = "[directional: {direction: [-1, -2, -1]}, directional: {direction: [1, -1, -2]}, \
    directional: {direction: [0, -1, 2]}, point: {position: [2, 3, 0]}, point: {position: [-2, 3, 0]}, point: {position: [0, 3, 4]}]";

const PLAIN: &str = "{}";
const UNLIT: &str = "{unlit: true}";
const MIRROR: &str = "{metallic: 1, roughness: 0.05}";
const MAPPED: &str = "{texture: {pattern: marble}, normal: {pattern: noise}, tiling: 12}";

/// Each is a camera and nodes, which have the `MATERIAL`. These have large triangles, and those small ones.
const FLOOR: &str = "camera: {position: [0, 3, 2], orbit: {radius: 1}}
nodes: [{shape: plane, scale: 40, material: MATERIAL}]";
const ROCKS: &str = "camera: {position: [0, 4, 7], orbit: {radius: 1}}
nodes: [{shape: {rock: {detail: 28}}, material: MATERIAL, grid: {count: [8, 1, 6], spacing: 1.3}}]";
/// Mostly hidden.
const SLABS: &str = "camera: {position: [0, 0, 6]}
nodes: [{shape: box, material: MATERIAL, scale: [3, 3, 0.1], grid: {count: [3, 2, 8], spacing: [2.8, 2.8, 0.4]}, spin: [0, 0, 10]}]";
/// Triangles that share no vertices.
const FACETS: &str = "camera: {position: [0, 6, 12], orbit: {radius: 2}}
nodes: [{shape: {lathe: {smooth: false, detail: 16}}, material: MATERIAL, grid: {count: [24, 1, 16], spacing: 1.1}, spin: [0, 60, 0]}]";
/// Calls with almost nothing in them.
const DICE: &str = "camera: {position: [0, 0, 9], orbit: {radius: 1}}
nodes: [{shape: box, material: MATERIAL, scale: 0.06, grid: {count: [50, 30, 1], spacing: 0.2}, spin: [0, 60, 0]}]";
/// Scenery, whose layer parallax cuts into patches.
const TOWERS: &str = "camera: {position: {keys: [{time: 0, value: [-2, 3, 12]}, {time: 4, value: [2, 3, 11]}]}}
nodes: [{shape: plane, scale: 60}, {shape: {lathe: {smooth: false, detail: 12}}, material: MATERIAL, scale: [2, 7, 2], scatter: {count: 300, size: [30, 0, 18]}}]";
/// Rays that meet something, that bounce, and that miss.
const TRACED: &str = "renderer: raytrace
camera: {position: [0, 2, 7], orbit: {radius: 1}}
nodes: [{shape: plane, scale: 16}, {shape: {rock: {detail: 12}}, material: MATERIAL, position: [0, 0.5, 0], grid: {count: [4, 1, 3], spacing: 1.5}}]";

/// The nodes, the material, the lights, and what the frame's sides are divided by. Two sizes set a frame's fixed cost apart
/// from that of clearing it.
const PROBES: [(&str, &str, &str, u32); 11] = [
    (FLOOR, PLAIN, ONE_LIGHT, 3),
    (FLOOR, PLAIN, SIX_LIGHTS, 1),
    (FLOOR, MAPPED, ONE_LIGHT, 1),
    (ROCKS, UNLIT, ONE_LIGHT, 1),
    (ROCKS, PLAIN, SIX_LIGHTS, 1),
    (ROCKS, MAPPED, ONE_LIGHT, 1),
    (SLABS, PLAIN, ONE_LIGHT, 2),
    (FACETS, PLAIN, ONE_LIGHT, 3),
    (DICE, PLAIN, ONE_LIGHT, 3),
    (TOWERS, MAPPED, SIX_LIGHTS, 1),
    (TRACED, MIRROR, ONE_LIGHT, 4),
];

pub const COUNT: usize = PROBES.len();

/// Each with its size, where a scene has this one.
pub fn scenes(size: UVec2) -> impl Iterator<Item = Result<(Scene, UVec2)>> {
    PROBES.into_iter().enumerate().map(move |(number, (nodes, material, lights, divisor))| {
        let yaml = format!("lights: {lights}\n{}", nodes.replace("MATERIAL", material));
        Ok((Scene::from_yaml(&format!("probe {number}"), &yaml)?, (size / divisor).max(UVec2::ONE)))
    })
}
