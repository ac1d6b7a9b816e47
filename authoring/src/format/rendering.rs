//! The renderer, refresh rate modulation, and nodes that are drawn as points.

use crate::limits;
use crate::yaml::{keyword, record};

/// How new pixels are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Technique {
    /// Triangles are rasterised.
    #[default]
    Raster,
    /// Rays are traced, with shadows, reflection and refraction.
    Raytrace,
}
keyword!(Technique, "a renderer", {"raster" => Self::Raster, "raytrace" => Self::Raytrace});

/// The order in which the blocks of a cycle group take their turns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RefreshOrder {
    /// Row by row.
    #[default]
    Horizontal,
    /// Every other row backwards.
    Serpentine,
    /// Each far from the last.
    Scattered,
}
keyword!(RefreshOrder, "an order", {"horizontal" => Self::Horizontal, "serpentine" => Self::Serpentine, "scattered" => Self::Scattered});

/// Half the side of the fovea, in screen heights: 2.5° on a 24-inch screen at 60 cm.
pub(crate) const FOVEA: f32 = 0.09;

record! {
    /// Refresh rate modulation, for the policies `rrm` and `rrm-budget`.
    RefreshSpec {
        /// The frames in which the whole periphery is refreshed once. Default 12.
        period: Option<u32>, in (1, 1024);
        /// The order of the blocks. Default horizontal.
        order: RefreshOrder = RefreshOrder::Horizontal;
        /// Half the side of the square that is always refreshed, in screen heights. Default 0.09.
        fovea: f32 = FOVEA, in (0, 10);
    }
}

record! {
    /// Draws geometry as splats.
    PointsSpec {
        /// Samples of each mesh at full density. A point cloud keeps its own. Default 20000.
        count: u32 = 20_000, in (16, limits::POINTS);
        /// The share of them that is kept. Default 1.
        density: f32 = 1.0, in (0.01, 1);
        /// Keep fewer where the texture hides it. Default true.
        masking: bool = true;
    }
}

/// How a part is drawn as points.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Points {
    /// Samples of a mesh at full density.
    pub count: u32,
    /// The share of them that is kept.
    pub density: f32,
    /// Fewer are kept where the texture hides it.
    pub masking: bool,
}

impl From<&PointsSpec> for Points {
    fn from(&PointsSpec { count, density, masking }: &PointsSpec) -> Self {
        Self { count, density, masking }
    }
}
