//! How visible fewer points are for each direction of the light (section 4), by the vision model.

use glam::{Mat3, Vec2, Vec3};
use image::{Rgba, RgbaImage};
use rayon::prelude::*;
use sprightly_authoring::{Bounds, Srgb};
use sprightly_perception::{Display, Popping};

use super::Splat;

/// Of the pictures that are compared.
const SIDE: usize = 96;

/// Towards the faces and corners of a cube around the viewer, who looks down -Z.
fn directions() -> impl Iterator<Item = Vec3> {
    let corners =
        (0..8).map(|bits| Vec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { -1.0 } else { 1.0 })).normalize());
    Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).chain(corners)
}

/// The mean just noticeable difference for each direction, against the largest.
pub(crate) struct LightTable(Vec<f32>);

/// The normal at each pixel of a parallel view, or zero.
fn normals(splats: &[Splat], view_from_mesh: Mat3, bounds: Bounds) -> Vec<Vec3> {
    let (mut pixels, scale) = (vec![(f32::MIN, Vec3::ZERO); SIDE * SIDE], SIDE as f32 / bounds.size().max_element());
    let is_seen =
        |splat: &&Splat| splat.sample.vertex.normal == Vec3::ZERO || (view_from_mesh * splat.sample.facing).z > 0.0;
    for &Splat { sample, radius } in splats.iter().filter(is_seen) {
        let (middle, facing) =
            (view_from_mesh * (sample.vertex.position - bounds.center()) * scale, view_from_mesh * sample.facing);
        let (at, reach) = (middle.truncate() + SIDE as f32 / 2.0, radius * scale);
        let span = |at: f32| (at - reach) as usize..((at + reach + 1.0) as usize).min(SIDE);
        for (x, y) in span(at.y).flat_map(|y| span(at.x).map(move |x| (x, y))) {
            let across = Vec2::new(x as f32, y as f32) + 0.5 - at;
            let offset = across.extend(-across.dot(facing.truncate()) / facing.z);
            if offset.length() <= reach && middle.z + offset.z > pixels[y * SIDE + x].0 {
                let normal = view_from_mesh * sample.at(view_from_mesh.transpose() * offset / scale).normal;
                pixels[y * SIDE + x] = (middle.z + offset.z, normal.normalize_or(Vec3::Z));
            }
        }
    }
    pixels.into_iter().map(|pixel| pixel.1).collect()
}

fn lit(normals: &[Vec3], light: Vec3) -> RgbaImage {
    RgbaImage::from_fn(SIDE as u32, SIDE as u32, |x, y| {
        let normal = normals[y as usize * SIDE + x as usize];
        let grey = Srgb::from_linear(Vec3::splat(0.8 * normal.dot(light).max(0.0))).0.x;
        Rgba([(255.0 * grey) as u8; 4])
    })
}

impl LightTable {
    /// From the front and from the side.
    pub(super) fn new(fine: &[Splat], coarse: &[Splat]) -> Self {
        let bounds = Bounds::of(fine.iter().map(|splat| splat.sample.vertex.position));
        let views = [0.0, std::f32::consts::FRAC_PI_2]
            .map(|turn| [fine, coarse].map(|splats| normals(splats, Mat3::from_rotation_y(turn), bounds)));
        let difference = |&light: &Vec3| {
            let predict = |[fine, coarse]: &[Vec<Vec3>; 2]| {
                Popping::predict(&lit(fine, light), &lit(coarse, light), Display::default(), |_| 0.0, |_| 1.0)
            };
            views.iter().filter_map(predict).map(|popping| popping.differences.mean() as f32).sum::<f32>()
        };
        let differences: Vec<_> = directions().collect::<Vec<_>>().par_iter().map(difference).collect();
        let most = differences.iter().copied().fold(0.0, f32::max);
        Self(differences.into_iter().map(|difference| if most > 0.0 { difference / most } else { 1.0 }).collect())
    }

    /// From 0 to 1, for a unit direction towards the light in the viewer's space.
    pub fn visibility(&self, light: Vec3) -> f32 {
        let weights = || directions().map(|direction| direction.dot(light).max(0.0).powi(8));
        weights().zip(&self.0).map(|(weight, value)| weight * value).sum::<f32>() / weights().sum::<f32>().max(1e-9)
    }
}
