//! A frame as plain data, ready for the GPU.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{DMat4, Mat3, Mat4, UVec2, Vec2};
use sprightly_regulator::{Quality, SpriteId};

use crate::cache::{Image, Slot};
use crate::fiducials;
use crate::instalments::Part;
use crate::math::Rect;
use crate::measure::Measured;
use crate::occlusion::Depth;
use crate::price::Work;
use crate::relief::Relief;
use crate::sighting::Sighting;
use crate::techniques::layer::{ChunkRender, PatchKind, PatchVertex};
use crate::techniques::whole_frame::WholeFrame;
use crate::view::ScreenPoint;
use crate::warp;

/// The empty samples that cost as much as the four triangles which would cut them off a rectangle.
const CORNERS_SAMPLES: f32 = 400.0;

/// A sprite's meshes, to be shaded.
#[derive(Clone, Copy)]
pub(crate) struct Shade {
    /// Among the frame's visible sprites.
    pub index: usize,
    pub quality: Quality,
    /// For scenery: the part of the screen that is wanted, if not all.
    pub region: Option<Rect>,
    pub clip_from_screen: Mat4,
    pub opacity: f32,
    /// Its samples add up to a larger picture over time, and need that one's mipmaps.
    pub is_upscaled: bool,
    /// Pieces with a smaller share of its area are left out.
    pub least_share: f32,
    /// `None` for all of it.
    pub part: Option<Part>,
}

impl Shade {
    pub fn new(index: usize, quality: Quality, clip_from_screen: Mat4) -> Self {
        Self {
            index,
            quality,
            region: None,
            clip_from_screen,
            opacity: 1.0,
            is_upscaled: false,
            least_share: 0.0,
            part: None,
        }
    }
}

/// A picture that is ray traced as a whole, with no sprites.
pub(crate) struct Trace {
    pub jitter: Vec2,
    /// Each visible sprite's level of shading.
    pub levels: Vec<u8>,
    pub blocks: Vec<crate::modulation::Blocks>,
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
    /// The steps before it add to the static layer, and those after it start from that.
    StaticLayer {
        is_new: bool,
    },
    /// A run of sprites from one page.
    Composite {
        page: usize,
        depth: Depth,
        has_relief: bool,
        indices: Range<u32>,
    },
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct SpriteVertex {
    position: [f32; 4],
    uv: Vec2,
    carry: [f32; 4],
    relief: [Vec2; 2],
    slot: [f32; 4],
}

impl SpriteVertex {
    /// A triangle over the whole viewport.
    pub const COVER: [Self; 3] = [Self::at(-1.0, -1.0), Self::at(3.0, -1.0), Self::at(-1.0, 3.0)];

    const fn at(x: f32, y: f32) -> Self {
        Self { position: [x, y, 0.0, 1.0], uv: Vec2::ZERO, carry: [1.0; 4], relief: [Vec2::ZERO; 2], slot: [0.0; 4] }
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
    /// The sighting that it shows and the warp from there, unless it is fresh.
    pub(crate) stale: Option<Stale>,
    /// If it is composited as a flat polygon.
    pub(crate) depth: Option<Depth>,
}

#[derive(Clone)]
pub(crate) struct Stale {
    pub sighting: Arc<Sighting>,
    pub now_from_then: Mat3,
    /// As in a [`Comparison`](fiducials::Comparison).
    pub relief: f32,
    pub shown_share: f32,
}

impl Stale {
    /// An image that stays where it is.
    pub fn in_place(sighting: &Sighting) -> Self {
        Self { sighting: Arc::new(sighting.clone()), now_from_then: Mat3::IDENTITY, relief: 0.0, shown_share: 1.0 }
    }
}

/// All that the renderer needs to carry out a plan.
pub struct Commands {
    pub(crate) renders: Vec<(Slot, Shade)>,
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
    /// Its side against the screen's, and the offset of its samples on the screen.
    pub(crate) scale: f32,
    pub(crate) jitter: Vec2,
    pub(crate) whole_frame: Option<WholeFrame>,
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
    /// All of the frame's work.
    pub fn work(&self) -> Work {
        let mut work = self.cache_work;
        work += self.screen_work;
        work
    }

    /// Adds a warped image, to the last step if that can take it.
    pub(crate) fn composite(&mut self, index: usize, image: &Image, now: &Sighting, depth: Depth, level: Option<f32>) {
        let stale = self.shown[index].stale.as_ref();
        let (now_from_then, strength) =
            stale.map_or((Mat3::IDENTITY, 0.0), |stale| (stale.now_from_then, stale.relief));
        let (then, has_relief) = (&image.sighting, strength > 0.0);
        // The surface point behind a texel moves with the object, which gives its depth now exactly.
        let carry = Some(now.screen_from_anchor.as_dmat4())
            .filter(|_| {
                (matches!(depth, Depth::Tested | Depth::Written) || has_relief)
                    && now.screen_from_anchor != then.screen_from_anchor
            })
            .map(|now| now * then.screen_from_anchor.as_dmat4().inverse())
            .filter(DMat4::is_finite)
            .unwrap_or(DMat4::IDENTITY);
        let (relief, size) = (has_relief.then(|| Relief::new(then, &carry)), now.setting.view.size);
        let (page_from_screen, slot) = (image.page_from_screen(self.page_side), image.reach(self.page_side).into());
        let vertex = |&corner: &Vec2| {
            let moved = now_from_then * corner.extend(1.0);
            let base = (carry * corner.as_dvec2().extend(0.0).extend(1.0)).as_vec4();
            let [start, slope] = relief.as_ref().and_then(|relief| relief.line(moved)).unwrap_or([corner, Vec2::ZERO]);
            SpriteVertex {
                position: [
                    2.0 * moved.x / size.x - moved.z,
                    moved.z - 2.0 * moved.y / size.y,
                    level.unwrap_or(0.5) * moved.z,
                    moved.z,
                ],
                uv: page_from_screen.transform_point2(corner),
                carry: [base.z, base.w, carry.z_axis.z as f32, carry.z_axis.w as f32],
                relief: [
                    page_from_screen.transform_point2(corner.lerp(start, strength)),
                    page_from_screen.transform_vector2(slope * strength),
                ],
                slot,
            }
        };
        let (first, last) = (image.outline.top_left(), image.outline.bottom_right());
        let (rectangle, octagon) = ([first, first.with_x(last.x), last, first.with_y(last.y)], image.outline.corners());
        // A homography's horizon may pass between the octagon and its rectangle.
        let is_plain = (last - first).element_product() - image.outline.area() < CORNERS_SAMPLES
            && warp::is_affine(&now_from_then);
        // Two wide triangles and four small ones have less edge than a fan.
        let (corners, triangles): (&[_], &[u32]) = if is_plain {
            (&rectangle, &[0, 1, 2, 0, 2, 3])
        } else {
            (&octagon, &[0, 2, 4, 0, 4, 6, 0, 1, 2, 2, 3, 4, 4, 5, 6, 6, 7, 0])
        };
        let (start, base) = (self.indices.len() as u32, self.vertices.len() as u32);
        self.vertices.extend(corners.iter().map(vertex));
        self.indices.extend(triangles.iter().map(|corner| base + corner));
        let end = self.indices.len() as u32;
        match self.steps.last_mut() {
            Some(Step::Composite { page, depth: same, has_relief: also, indices })
                if (*page, *same, *also) == (image.slot.page, depth, has_relief) =>
            {
                indices.end = end
            }
            _ => self.steps.push(Step::Composite { page: image.slot.page, depth, has_relief, indices: start..end }),
        }
    }
}

impl Measured {
    /// Each characteristic point of a visible sprite: where it is shown, and where it should be.
    pub fn residuals(&self, index: usize, shown: &Shown) -> Vec<[ScreenPoint; 2]> {
        let Some(now) = self.visible.get(index).map(|visible| &visible.sighting) else { return Vec::new() };
        let stale = shown.stale.clone().unwrap_or_else(|| Stale::in_place(now));
        let both = |(then, now, _): (Vec2, Vec2, f32)| {
            let seen = now.lerp(warp::transform(&stale.now_from_then, then)?, stale.shown_share);
            Some([seen, now].map(|at| self.setting.view.to_picture(at)))
        };
        let mut pairs = fiducials::Pairs::new();
        if fiducials::find_pairs(&stale.sighting, now, false, &mut pairs).is_none() {
            return Vec::new();
        }
        warp::singly(&pairs).filter_map(both).collect()
    }
}
