//! The largest inputs that are accepted. Each is checked before the memory for it is taken.

/// Bytes in a scene file.
pub const SCENE_BYTES: u64 = 16 << 20;
/// Bytes in a model, buffer or image file.
pub const ASSET_BYTES: u64 = 1 << 30;
/// Levels of nesting in YAML, and of nodes within nodes.
pub const NESTING: usize = 128;
/// YAML values, with every alias expanded.
pub const YAML_VALUES: u64 = 2_000_000;
/// Nodes and parts, with repeats, prefabs and models expanded.
pub const NODES: u64 = 250_000;
/// The `detail` of a procedural shape.
pub const DETAIL: u32 = 2048;
/// Triangles or vertices of all distinct meshes together.
pub const MESH_ELEMENTS: u64 = 50_000_000;
/// Texels along a side of a texture.
pub const TEXTURE_SIDE: u32 = 16_384;
/// Distinct procedural textures.
pub const PATTERNS: usize = 512;
/// Pixels along a side of a frame.
pub const FRAME_SIDE: u32 = 8192;
/// Lights, apart from ambient ones.
pub const LIGHTS: usize = 16;
/// Frames in a clip.
pub const FRAMES: u32 = 10_000_000;
/// The `count` of `points`.
pub const POINTS: u32 = 1_000_000;
/// Dynamic bodies.
pub const BODIES: usize = 10_000;
/// Dynamic bodies times the seconds for which they are simulated. After that they stand still.
pub const BODY_SECONDS: f32 = 50_000.0;
/// Triangles of all bodies together.
pub const BODY_TRIANGLES: usize = 10_000_000;
/// A body's distance from the origin along an axis, at time 0.
pub const BODY_REACH: f32 = 100_000.0;
