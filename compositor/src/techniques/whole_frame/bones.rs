//! Movers that a warp takes to where they really are, and not along a straight line.
//!
//! Each cell of a key frame names its bone: a rigid sprite, or the joint that weighs most on that part of a skin. Only the bones'
//! transforms are needed to follow them, and nothing is skinned or drawn.

use glam::{DAffine3, DMat4, Mat4, Vec2, Vec4};
use rustc_hash::FxHashMap;

use super::Mover;
use crate::cache::projection::Projected;
use crate::math::view::clip_from_screen;
use crate::techniques::Measured;
use crate::work::{Term, Work};

/// Among those of a key frame's movers. `motion.wgsl` keeps it in the low half of a cell's z.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bone(u32);

impl Bone {
    const NONE: Self = Self(0);
    pub const FIRST: Self = Self(1);
    const MASK: u32 = 0xffff;

    /// The one after all of a sprite's, if this is its first.
    pub fn after(self, sprite: &Projected) -> Self {
        Self(self.0 + sprite.posed.as_ref().map_or(1, |posed| posed.joints().flatten().count() as u32))
    }

    /// As a vertex carries it. One that a cell has no room for goes on in a straight line.
    pub fn attribute(self) -> f32 {
        (if self.0 <= Self::MASK { self } else { Self::NONE }).0 as f32
    }
}

/// That of a cell with no bone, which is past them all.
pub(super) const NO_PLACE: u16 = u16::MAX;

/// Takes them out of a motion buffer: those that it shows, and each cell's place among them.
pub(super) fn take(cells: &mut [Vec4]) -> (Vec<Bone>, Vec<u16>) {
    let (mut shown, mut places, mut known) = (Vec::new(), vec![NO_PLACE; cells.len()], FxHashMap::default());
    for (cell, place) in cells.iter_mut().zip(&mut places) {
        let bone = Bone(cell.z.to_bits() & Bone::MASK);
        if bone != Bone::NONE {
            cell.z = f32::from_bits(cell.z.to_bits() & !Bone::MASK);
            *place = *known.entry(bone.0).or_insert_with(|| {
                shown.push(bone);
                shown.len() as u16 - 1
            });
        }
    }
    (shown, places)
}

/// The bone of each vertex in one of a mover's pieces.
pub(crate) fn in_piece<'a>(measured: &'a Measured, mover: &Mover, piece: usize) -> impl Fn(u32) -> Bone + 'a {
    let (sprite, posed) = (measured.sprite(mover.index), measured.visible[mover.index].projected.posed.as_ref());
    let parts = &measured.set.scene().objects[sprite.object.0 as usize].parts;
    let part = sprite.deforming_parts.get(piece).map(|&part| &parts[part]);
    let first = mover.first_bone.0 + posed.map_or(0, |posed| posed.joints().take(piece).flatten().count() as u32);
    move |vertex| Bone(first + part.map_or(0, |part| part.heaviest_joint(vertex as usize) as u32))
}

/// That of following one mover.
pub(crate) fn work() -> Work {
    Work::of([(Term::Sprite, 1.0)])
}

/// A mover in the frame before the key frame, in that one, and now.
pub(crate) struct Followed {
    pub first_bone: Bone,
    pub poses: [Projected; 3],
}

fn world_from_bone(sprite: &Projected, number: usize) -> Option<DMat4> {
    let anchor_from_bone = match &sprite.posed {
        Some(posed) => posed.joints().flatten().nth(number)?.as_daffine3(),
        None => Some(DAffine3::IDENTITY).filter(|_| number == 0)?,
    };
    Some((sprite.world_from_anchor.as_daffine3() * anchor_from_bone).into())
}

/// From a point of a bone in the key frame's clip space, how far it is in the present one from where `frames` of its motion then
/// would have taken it. `followed` is in the order of the bones.
pub(super) fn correction(followed: &[Followed], bone: Bone, frames: f32) -> Option<Mat4> {
    let mover = followed[..followed.partition_point(|mover| mover.first_bone <= bone)].last()?;
    let [before, then, now] =
        mover.poses.each_ref().map(|at| world_from_bone(at, (bone.0 - mover.first_bone.0) as usize));
    let [key_from_world, now_from_world] = [1, 2].map(|at| {
        let view = &mover.poses[at].setting.view;
        clip_from_screen(Vec2::ZERO, view.size).as_dmat4() * view.precisely()
    });
    let (then, foreseen) = (then?, then? + (then? - before?) * f64::from(frames));
    let correction = (now_from_world * (now? - foreseen) * (key_from_world * then).inverse()).as_mat4();
    // A bone that had no size has no inverse.
    Some(correction).filter(Mat4::is_finite)
}
