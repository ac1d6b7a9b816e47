//! A box in space, as far as the screen goes.

use glam::{Mat4, Vec2, Vec3, Vec4, Vec4Swizzles};
use sprightly_authoring::Bounds;

use super::Rect;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ScreenBox {
    pub rect: Rect,
    /// The depth of its nearest point. Nearer is greater.
    pub nearest: f32,
}

impl ScreenBox {
    /// Of the part beyond the near plane, cut to a window. `None` if nothing is left.
    #[inline]
    pub fn new(screen_from_local: &Mat4, bounds: Bounds, window: Rect) -> Option<Self> {
        let (first, size) = (*screen_from_local * bounds.min.extend(1.0), bounds.size());
        let [along_x, along_y, along_z] =
            [screen_from_local.x_axis * size.x, screen_from_local.y_axis * size.y, screen_from_local.z_axis * size.z];
        let low = [first, first + along_x, first + along_y, first + along_x + along_y];
        let faces = [low, low.map(|corner| corner + along_z)];
        let [a, b] = faces.map(|[a, b, c, d]| Mat4::from_cols(a, b, c, d).transpose());
        let is_beyond = |face: &Mat4| face.w_axis.cmpgt(face.z_axis);
        let (least, most) = if (is_beyond(&a) & is_beyond(&b)).all() {
            let (per_a, per_b) = (a.w_axis.recip(), b.w_axis.recip());
            let both = [0, 1, 2].map(|row| (a.col(row) * per_a, b.col(row) * per_b));
            (both.map(|(a, b)| a.min(b).min_element()).into(), both.map(|(a, b)| a.max(b).max_element()).into())
        } else {
            clipped(faces.as_flattened())
        };
        // A sheet that is seen edge on still has its line of samples.
        let rect = Rect::new(Vec2::new(least.x, least.y), Vec2::new(most.x, most.y)).grown(0.5);
        rect.overlaps(window).then(|| Self { rect: rect.intersection(window), nearest: most.z })
    }
}

fn clipped(corners: &[Vec4]) -> (Vec3, Vec3) {
    let (mut least, mut most) = (Vec3::INFINITY, Vec3::NEG_INFINITY);
    let mut add = |point: Vec4| {
        // Rounding in a huge box can leave a point of the near plane behind the eye.
        let place = point.xyz() / point.w.max(point.z).max(f32::MIN_POSITIVE);
        (least, most) = (least.min(place), most.max(place));
    };
    for (index, &inner) in corners.iter().enumerate().filter(|(_, corner)| corner.w > corner.z) {
        add(inner);
        for outer in [1, 2, 4].map(|side| corners[index ^ side]).into_iter().filter(|corner| corner.w <= corner.z) {
            add(inner.lerp(outer, (inner.w - inner.z) / (inner.w - inner.z - outer.w + outer.z)));
        }
    }
    (least, most.with_z(1.0))
}
