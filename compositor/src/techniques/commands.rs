//! A frame as plain data, ready for the GPU.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Mat3, Mat4, UVec2, Vec2, Vec4};
use sprightly_regulator::{ObjectId, Quality, SpriteId};

use super::depth_reprojection::Reprojected;
use crate::cache::projection::Projected;
use crate::cache::{Compression, Slot};
use crate::math::Rect;
use crate::math::view::ScreenPoint;
use crate::measure::body::Depth;
use crate::techniques::Measured;
use crate::techniques::layer::{ChunkRender, PatchKind, PatchVertex};
use crate::techniques::shadows::{MapSize, ObjectShadows, ShadeLayer, ShadowCommands, ShownShadowMap};
use crate::techniques::time_slicing::Part;
use crate::techniques::whole_frame::holes::Filling;
use crate::techniques::whole_frame::key_shade::KeyShade;
use crate::techniques::whole_frame::{KeyFrame, WholeFrame};
use crate::work::Work;

/// A sprite's meshes, to be shaded.
#[derive(Clone, Copy)]
pub(crate) struct Shade {
    /// Among the frame's visible sprites.
    pub index: usize,
    pub quality: Quality,
    /// The part of the screen that is wanted, if not all.
    pub region: Option<Rect>,
    pub clip_from_screen: Mat4,
    pub opacity: f32,
    /// The scale of its screen, if its samples add up to a whole one over time and need that one's mipmaps.
    pub upscaled_from: Option<f32>,
    /// It is drawn over a key frame or its warp, whose shadow maps leave it out.
    pub is_overlaid: bool,
    /// It has a per-object shadow, and the main light's maps, which are of this size, leave it out.
    pub self_shadow: Option<MapSize>,
    /// Pieces with a smaller share of its area are left out.
    pub least_share: f32,
    /// `None` for all of it.
    pub part: Option<Part>,
    /// If it has to match an earlier picture.
    pub as_from: Option<Viewpoint>,
}

/// What a surface's colour depends on, beside the lights.
#[derive(Clone, Copy)]
pub(crate) struct Viewpoint {
    pub time: f32,
    pub eye: Vec4,
}

impl Shade {
    pub fn new(index: usize, quality: Quality, clip_from_screen: Mat4) -> Self {
        Self {
            index,
            quality,
            region: None,
            clip_from_screen,
            opacity: 1.0,
            upscaled_from: None,
            is_overlaid: false,
            self_shadow: None,
            least_share: 0.0,
            part: None,
            as_from: None,
        }
    }
}

/// A picture that is ray traced as a whole, with no sprites.
pub(crate) struct Trace {
    /// As in `Commands`.
    pub window: Rect,
    /// Each visible sprite's level of shading.
    pub levels: Vec<u8>,
    pub blocks: Vec<crate::techniques::modulation::Blocks>,
}

/// One step of the pass that makes the picture.
pub(crate) enum Step {
    Draw(Shade),
    /// A run of the layer's patches from one page.
    Patches {
        kind: PatchKind,
        page: usize,
        indices: Range<u32>,
    },
    Sky,
    /// The steps before it put the scenery on the screen, and it darkens that.
    ShadeLayer(ShadeLayer),
    /// The steps before it add to the static layer, and those after it start from that.
    StaticLayer {
        is_new: bool,
    },
    /// A run of sprites from one page.
    Composite {
        page: usize,
        depth: Depth,
        is_reprojected: bool,
        indices: Range<u32>,
    },
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct SpriteVertex {
    pub position: [f32; 4],
    pub uv: Vec2,
    pub carry: [f32; 4],
    pub lines: [Vec2; 2],
    pub slot: [f32; 4],
}

impl SpriteVertex {
    /// A triangle over the whole viewport.
    pub const COVER: [Self; 3] = [Self::at(-1.0, -1.0), Self::at(3.0, -1.0), Self::at(-1.0, 3.0)];

    const fn at(x: f32, y: f32) -> Self {
        Self { position: [x, y, 0.0, 1.0], uv: Vec2::ZERO, carry: [1.0; 4], lines: [Vec2::ZERO; 2], slot: [0.0; 4] }
    }
}

/// What a visible sprite looks like in the finished frame.
#[derive(Clone)]
#[non_exhaustive]
pub struct Shown {
    /// Which sprite.
    pub id: SpriteId,
    /// Frames since its pixels were made.
    pub age: u32,
    /// The largest distance of a characteristic point from where it should be.
    pub error_px: f32,
    /// The polygon that holds it.
    pub outline: [ScreenPoint; 8],
    /// How it reached the screen: `layer`, `sprite`, `reprojection`, `static-layer`, `direct`, `held` or `extrapolation`.
    pub technique: &'static str,
    /// The ratio by which its image is compressed, or 1.
    pub compression: u8,
    /// The projection that it shows and the warp from there, unless it is fresh.
    pub(crate) stale: Option<Stale>,
    /// If it is composited as a flat polygon.
    pub(crate) depth: Option<Depth>,
}

#[derive(Clone)]
pub(crate) struct Stale {
    pub projected: Arc<Projected>,
    pub now_from_then: Mat3,
    pub reprojected: Reprojected,
}

impl Stale {
    /// An image that stays where it is.
    pub fn in_place(projected: &Projected) -> Self {
        Self { projected: Arc::new(projected.clone()), now_from_then: Mat3::IDENTITY, reprojected: Reprojected::NOT }
    }
}

/// All that the renderer needs to carry out a plan.
pub struct Commands {
    pub(crate) shadows: ShadowCommands,
    pub(crate) renders: Vec<(Slot, Shade)>,
    /// Those of them that go through compression.
    pub(crate) compressed: Vec<(Slot, Compression)>,
    pub(crate) chunk_renders: Vec<ChunkRender>,
    /// Parts of an image, and the frame that they show.
    pub(crate) parts: Vec<(Slot, Shade)>,
    pub(crate) moment: Option<Arc<Measured>>,
    /// Empty if the last picture stands.
    pub(crate) steps: Vec<Step>,
    /// In place of the steps.
    pub(crate) trace: Option<Trace>,
    pub(crate) vertices: Vec<SpriteVertex>,
    pub(crate) patch_vertices: Vec<PatchVertex>,
    /// For both kinds of vertex.
    pub(crate) indices: Vec<u32>,
    /// The part of the target that is drawn, in samples.
    pub(crate) viewport: UVec2,
    /// Its side against the screen's.
    pub(crate) scale: f32,
    /// What it shows of the screen: all, unless its samples are placed for upscaling.
    pub(crate) window: Rect,
    pub(crate) whole_frame: Option<WholeFrame>,
    /// Drawn after that, each within its region.
    pub(crate) overlay: Vec<Shade>,
    /// Chunks are drawn in place of the finest shade layer.
    pub(crate) has_drawn_shade: bool,
    /// Cast on a key frame or its warp.
    pub(crate) object_shadows: Option<ObjectShadows>,
    /// Laid between the warp and the overlay.
    pub(crate) key_shade: Option<KeyShade>,
    /// The near field is drawn last, and the rest right after the warp.
    pub(crate) fillings: Vec<Filling>,
    /// The share of the measuring that the picture needed. The rest was only for the record.
    #[doc(hidden)]
    pub measured_share: f64,
    /// The last picture stands, and the GPU has nothing to do.
    pub keeps_picture: bool,
    pub(crate) pages: usize,
    pub(crate) page_side: u32,
    /// One for each visible sprite.
    pub shown: Vec<Shown>,
    /// The work of the passes that fill the cache.
    pub cache_work: Work,
    /// All the rest.
    pub screen_work: Work,
}

impl Commands {
    /// The shadow maps that the frame has a use for, in the order of its passes.
    pub fn shadow_maps(&self) -> &[ShownShadowMap] {
        &self.shadows.shown
    }

    /// The objects whose shadows are cast anew on a key frame or its warp.
    #[doc(hidden)]
    pub fn object_shadows(&self) -> usize {
        self.object_shadows.as_ref().map_or(0, |shadows| shadows.objects.len())
    }

    /// The side of the shade layer's texels in samples, if the frame has that layer.
    pub fn shade_texel(&self) -> Option<u32> {
        let of_step = |step: &Step| if let Step::ShadeLayer(layer) = step { Some(layer.texel) } else { None };
        let of_key = self.key_shade.as_ref().map(|shade| shade.layer.texel);
        self.steps.iter().find_map(of_step).or(of_key).or(self.has_drawn_shade.then_some(1))
    }

    /// Marks the draws of a key frame whose sprites have per-object shadows.
    pub(crate) fn mark_casters(&mut self, measured: &Measured, objects: &[ObjectId]) {
        let Some(size) = self.object_shadows.as_ref().map(|shadows| shadows.size) else { return };
        let mark = |seen: &Measured, shade: &mut Shade| {
            shade.self_shadow = objects.contains(&seen.sprite(shade.index).object).then_some(size)
        };
        for step in &mut self.steps {
            if let Step::Draw(shade) = step {
                mark(measured, shade);
            }
        }
        if let Some(WholeFrame::Key(KeyFrame { strip: Some(strip), .. })) = &mut self.whole_frame {
            strip.solids.iter_mut().for_each(|shade| mark(&strip.band.measured, shade));
        }
    }

    /// All of the frame's work.
    pub fn work(&self) -> Work {
        let mut work = self.cache_work;
        work += self.screen_work;
        work
    }
}
