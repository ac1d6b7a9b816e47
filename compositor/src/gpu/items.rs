//! The item buffer: which sprite is seen at each pixel, and where that point was a frame ago.

use glam::{DMat4, UVec2, Vec2, Vec3};
use sprightly_regulator::{Dimension, Quality, SpriteId};

use super::meshes::Destination;
use super::pipelines::ITEM;
use super::targets::Target;
use super::triangle_culling::Placing;
use super::{GpuError, Renderer};
use crate::math::Rect;
use crate::math::view::clip_from_screen;
use crate::measure::visible::Visible;
use crate::techniques::Measured;
use crate::techniques::commands::Shade;
use crate::techniques::drawing;

/// A point that is farther than this share of its distance behind what was seen there was hidden.
const DEPTH_TOLERANCE: f32 = 0.02;

/// The worst point of a coarse mesh strays about three times as far as the mean, so this is half a pixel.
const ITEM_TOLERANCE: f32 = 0.17;

/// What is seen at each pixel of a frame, at some size.
pub struct ItemBuffer {
    size: UVec2,
    /// One more than the sprite's index, or 0; and the bits of its depth.
    texels: Vec<[u32; 2]>,
    ids: Vec<SpriteId>,
}

/// What became of the surface point at a pixel since the last frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PixelMotion {
    /// From where it was to where it is, in pixels.
    pub displacement: Vec2,
    /// From 0, if it was hidden or off the screen, to 1.
    pub was_visible: f32,
}

impl ItemBuffer {
    /// Its width and height.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// The index of the sprite at a place, in shares of the width and height.
    pub fn index_at(&self, shares: Vec2) -> Option<usize> {
        let at = (shares * self.size.as_vec2()).as_uvec2().min(self.size - 1);
        (self.texels[(at.y * self.size.x + at.x) as usize][0] as usize).checked_sub(1)
    }

    /// Row by row: the index of the sprite among the frame's visible ones.
    pub fn indices(&self) -> impl ExactSizeIterator<Item = Option<usize>> + '_ {
        self.texels.iter().map(|texel| (texel[0] as usize).checked_sub(1))
    }

    /// Row by row, from each pixel's depth and its sprite's two transforms. A skin's own bending is not in it.
    pub fn motion(&self, measured: &Measured, before: &Self) -> Vec<PixelMotion> {
        let px_from_screen =
            DMat4::from_scale((self.size.as_vec2() / measured.setting.view.size).extend(1.0).as_dvec3());
        let then_from_now = |(index, visible): (usize, &Visible)| {
            let [then, now] = [measured.last_seen(index)?, &visible.projected]
                .map(|projected| px_from_screen * projected.screen_from_anchor.as_dmat4());
            Some((then * now.inverse()).as_mat4()).filter(|matrix| matrix.is_finite())
        };
        let transforms: Vec<_> = measured.visible.iter().enumerate().map(then_from_now).collect();
        let follow = |(place, &[item, depth]): (usize, &[u32; 2])| {
            let now = Vec2::new((place % self.size.x as usize) as f32, (place / self.size.x as usize) as f32) + 0.5;
            let Some(index) = (item as usize).checked_sub(1) else {
                return PixelMotion { displacement: Vec2::ZERO, was_visible: 1.0 };
            };
            let then = transforms[index]
                .map(|matrix| matrix.project_point3(now.extend(f32::from_bits(depth))))
                .filter(|then| then.is_finite());
            PixelMotion {
                displacement: then.map_or(Vec2::ZERO, |then| now - then.truncate()),
                was_visible: then.map_or(0.0, |then| before.shows(self.ids[index], then)),
            }
        };
        self.texels.iter().enumerate().map(follow).collect()
    }

    /// Percentage-closer filtering of the test that a point of a sprite is the one seen at its place.
    fn shows(&self, id: SpriteId, point: Vec3) -> f32 {
        let corner = (point.truncate() - 0.5).floor();
        let texel = |offset: Vec2| {
            let at = corner + offset;
            let [item, depth] =
                *self.texels.get((at.y as usize).checked_mul(self.size.x as usize)?.checked_add(at.x as usize)?)?;
            let is_it = at.cmpge(Vec2::ZERO).all()
                && at.x < self.size.x as f32
                && self.ids[(item as usize).checked_sub(1)?] == id;
            (is_it && point.z >= f32::from_bits(depth) * (1.0 - DEPTH_TOLERANCE))
                .then(|| (1.0 - (at + 0.5 - point.truncate()).abs()).element_product())
        };
        [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].into_iter().filter_map(texel).sum()
    }
}

/// The sprites and pieces that are large enough to show in an item buffer, each with its coarsest
/// geometry whose mean error is within `tolerance` of a cell.
pub(crate) fn item_shades(measured: &Measured, size: UVec2, tolerance: f32) -> impl Iterator<Item = Shade> + '_ {
    let cell = measured.setting.view.size / size.as_vec2();
    let shade = move |&index: &usize| {
        let visible = &measured.visible[index];
        let (geometry, cells) =
            (&measured.sprite(index).shape.geometry, drawing::drawn_samples(measured, index) / cell.element_product());
        let level =
            geometry.level_within(tolerance * cell.element_product().sqrt() / visible.appearance.samples_per_unit);
        let quality =
            Quality::FULL.with(Dimension::Geometry, level).with(Dimension::Texture, 3).with(Dimension::Shading, 3);
        // A thing of many small pieces must not vanish.
        let least_share = (2.0 / cells).min(0.99 / geometry.pieces.len() as f32);
        let whole = Shade::new(index, quality, clip_from_screen(Vec2::ZERO, measured.setting.view.size));
        (cells >= 1.0).then_some(Shade { least_share, ..whole })
    };
    measured.front_to_back.iter().filter_map(shade)
}

impl Renderer {
    pub(super) fn draw_items(&mut self, measured: &Measured, target: &Target, tolerance: f32) -> wgpu::CommandEncoder {
        let (scene, texture) = (&self.scene, target.color.texture());
        self.meshes.clear();
        let mut calls = 0..0;
        let size = UVec2::new(texture.width(), texture.height());
        let placing = Placing::whole(Rect::of_size(size.as_vec2()));
        for shade in item_shades(measured, size, tolerance) {
            calls.end = self.meshes.add(scene, measured, &shade, Destination::Items, placing).end;
        }
        self.meshes.cull_triangles(scene, measured);
        self.meshes.upload(scene, &measured.setting);
        let mut encoder = scene.gpu.device.create_command_encoder(&Default::default());
        self.meshes.encode(
            scene,
            &mut target.pass(&mut encoder, wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), None),
            &mut Default::default(),
            calls,
        );
        encoder
    }

    /// Draws an item buffer from coarse meshes, and reads it back.
    pub fn items(&mut self, measured: &Measured, size: UVec2) -> Result<ItemBuffer, GpuError> {
        let target = Target::new(&self.scene.gpu, size, ITEM, true);
        let encoder = self.draw_items(measured, &target, ITEM_TOLERANCE);
        self.scene.gpu.queue.submit([encoder.finish()]);
        let texels = self
            .scene
            .gpu
            .read_texture(target.color.texture())?
            .as_chunks::<8>()
            .0
            .iter()
            .map(|texel| bytemuck::cast(*texel))
            .collect();
        Ok(ItemBuffer { size, texels, ids: measured.visible.iter().map(|visible| visible.id).collect() })
    }
}
