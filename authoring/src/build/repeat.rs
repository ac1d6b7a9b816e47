//! Where the copies of a repeated node go.

use glam::{Affine3A, Quat, UVec3, Vec3};

use crate::format::{GridSpec, NodeSpec, ScatterSpec};

/// One copy's place around the node's position, and how late it runs.
pub(super) struct Copy {
    pub placement: Affine3A,
    pub delay: f32,
}

impl NodeSpec {
    pub(super) fn copies(&self) -> u64 {
        match (&self.grid, &self.scatter) {
            (Some(grid), _) => grid.count.iter().map(|&count| u64::from(count)).product(),
            (None, Some(scatter)) => scatter.value.count.into(),
            (None, None) => 1,
        }
    }

    pub(super) fn copy(&self, index: u32) -> Copy {
        match (&self.grid, &self.scatter) {
            (Some(grid), _) => in_grid(grid, index),
            (None, Some(scatter)) => scattered(&scatter.value, index),
            (None, None) => Copy { placement: Affine3A::IDENTITY, delay: 0.0 },
        }
    }
}

fn in_grid(grid: &GridSpec, index: u32) -> Copy {
    let count = UVec3::from(grid.count);
    let cell = UVec3::new(index, index / count.x, index / count.x / count.y) % count;
    Copy {
        placement: Affine3A::from_translation((cell.as_vec3() - (count - 1).as_vec3() / 2.0) * grid.spacing.0),
        delay: 0.0,
    }
}

fn scattered(scatter: &ScatterSpec, index: u32) -> Copy {
    // A hash, unlike a library's generator, is promised to give the same layout in every release.
    let hash = blake3::hash([scatter.seed.to_le_bytes(), index.to_le_bytes()].as_flattened());
    let words = hash.as_bytes().as_chunks::<4>().0;
    let [x, y, z, size, turn, late] =
        std::array::from_fn(|i| (u32::from_le_bytes(words[i]) >> 8) as f32 / (1 << 24) as f32);
    let placement = Affine3A::from_scale_rotation_translation(
        Vec3::splat(scatter.scale.x + (scatter.scale.y - scatter.scale.x) * size),
        Quat::from_rotation_y(((turn - 0.5) * scatter.turn).to_radians()),
        (Vec3::new(x, y, z) - 0.5) * scatter.size.0,
    );
    Copy { placement, delay: late * scatter.delay }
}
