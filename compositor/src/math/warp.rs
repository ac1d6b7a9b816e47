//! Least-squares warps from where characteristic points were to where they are, after Lengyel and
//! Snyder, "Rendering with Coherent Layers" (1997).

use glam::{DMat2, DMat3, DVec2, DVec3, Mat3, Vec2, Vec4};

use crate::math::lanes::FourPlaces;

/// The family of transforms that a cached image may undergo.
///
/// Scenery has no useful motion of these kinds, and is reprojected by its depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum WarpKind {
    /// A shift.
    Translate,
    /// A shift, a turn and one scale.
    Similarity,
    /// Any linear map and a shift.
    #[default]
    Affine,
    /// A homography, which is exact for anything flat.
    Perspective,
}

impl WarpKind {
    /// From the least to the most general.
    pub const ALL: &[Self] = &[Self::Translate, Self::Similarity, Self::Affine, Self::Perspective];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        ["translate", "similarity", "affine", "perspective"][self as usize]
    }
}

/// Four characteristic points on the screen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FourPairs {
    pub then: FourPlaces,
    pub now: FourPlaces,
    /// 0 in a lane that is not used.
    pub weights: Vec4,
}

/// Each point then and now, and its weight.
pub(crate) fn singly(pairs: &[FourPairs]) -> impl Iterator<Item = (Vec2, Vec2, f32)> + '_ {
    let lanes =
        |four: &FourPairs| [0, 1, 2, 3].map(|lane| (four.then.lane(lane), four.now.lane(lane), four.weights[lane]));
    pairs.iter().flat_map(lanes).filter(|pair| pair.2 > 0.0)
}

/// Points in a line leave a warp open across it. This much pull towards a plainer warp closes it.
const RIDGE: f64 = 2e-6;

/// The `now_from_then` that puts the points nearest to where they are now.
pub(crate) fn fit(kind: WarpKind, pairs: &[FourPairs]) -> Mat3 {
    // The sums are of shifts, which are small and so keep their precision.
    let (mut then, mut shift, mut total) = (FourPlaces::default(), FourPlaces::default(), Vec4::ZERO);
    for four in pairs {
        then.add_weighted(four.then, four.weights);
        shift.add_weighted(four.now - four.then, four.weights);
        total += four.weights;
    }
    let total = total.element_sum();
    let (then, shift) = (then.sum() / total, shift.sum() / total);
    let (mut spread, mut strain) = ([FourPlaces::default(); 2], [FourPlaces::default(); 2]);
    for four in pairs {
        let (p, moved) = (four.then - FourPlaces::splat(then), four.now - four.then - FourPlaces::splat(shift));
        for (axis, along) in [p.x, p.y].into_iter().enumerate() {
            spread[axis].add_weighted(p, along * four.weights);
            strain[axis].add_weighted(moved, along * four.weights);
        }
    }
    let mean = |[x, y]: [FourPlaces; 2]| DMat2::from_cols(x.sum().as_dvec2(), y.sum().as_dvec2()) / f64::from(total);
    let (spread, cross) = (mean(spread), mean(spread) + mean(strain));
    let (then_mean, now_mean) = (then.as_dvec2(), then.as_dvec2() + shift.as_dvec2());
    let variance = spread.x_axis.x + spread.y_axis.y;

    let mut warp = DMat3::IDENTITY;
    if kind > WarpKind::Translate && variance > 1e-6 {
        let turn = DVec2::new(cross.x_axis.x + cross.y_axis.y, cross.x_axis.y - cross.y_axis.x) / variance;
        let mut linear = DMat2::from_cols(turn, turn.perp());
        if kind > WarpKind::Similarity {
            let ridge = RIDGE * variance;
            linear = (cross + linear * ridge) * (spread + DMat2::IDENTITY * ridge).inverse();
        }
        warp = DMat3::from_mat2(linear);
        if kind == WarpKind::Perspective {
            let unit = variance.sqrt();
            let centre = |(p, q, w): (Vec2, Vec2, f32)| {
                (p.as_dvec2() - then_mean, q.as_dvec2() - now_mean, f64::from(w / total))
            };
            let centred = || singly(pairs).map(centre);
            let misfit = |warp: &DMat3| {
                centred()
                    .map(|(p, q, w)| w * apply(warp, p).map_or(f64::INFINITY, |p| p.distance_squared(q)))
                    .sum::<f64>()
            };
            let scaled = homography(centred().map(|(p, q, w)| (p / unit, q / unit, w)));
            let candidate =
                DMat3::from_scale(DVec2::splat(unit)) * scaled * DMat3::from_scale(DVec2::splat(1.0 / unit));
            // The linear solution minimises an algebraic error, and can lose on the real one.
            if misfit(&candidate) < misfit(&warp) {
                warp = candidate;
            }
        }
    }
    (DMat3::from_translation(now_mean) * warp * DMat3::from_translation(-then_mean)).as_mat3()
}

fn apply(warp: &DMat3, point: DVec2) -> Option<DVec2> {
    let moved = *warp * point.extend(1.0);
    (moved.z > 0.0).then(|| moved.truncate() / moved.z)
}

/// Solves q (1 + g·p) = A (p, 1). For a given g each row of A is a plain regression, which leaves a
/// 2×2 system for g.
fn homography(points: impl Iterator<Item = (DVec2, DVec2, f64)>) -> DMat3 {
    let (mut moments, mut by_x, mut by_y, mut by_square) =
        (DMat3::IDENTITY * 1e-12, DMat3::ZERO, DMat3::ZERO, DMat3::ZERO);
    for (p, q, weight) in points {
        let p = p.extend(1.0);
        let outer = DMat3::from_cols(p * p.x, p * p.y, p) * weight;
        moments += outer;
        by_x += outer * q.x;
        by_y += outer * q.y;
        by_square += outer * q.length_squared();
    }
    let (row_x, row_y) = (moments.inverse() * by_x, moments.inverse() * by_y);
    let residual = by_square - by_x * row_x - by_y * row_y;
    let g = -((DMat2::from_mat3(residual) + DMat2::IDENTITY * 1e-12).inverse() * residual.z_axis.truncate());
    let last_row = DVec3::new(g.x, g.y, 1.0);
    DMat3::from_cols(row_x * last_row, row_y * last_row, last_row).transpose()
}

/// Such a warp has no horizon.
pub(crate) fn is_affine(warp: &Mat3) -> bool {
    warp.row(2) == glam::Vec3::Z
}

/// Where a warp takes a point, unless that is beyond its horizon.
pub(crate) fn transform(warp: &Mat3, point: Vec2) -> Option<Vec2> {
    let moved = *warp * point.extend(1.0);
    (moved.z > 1e-3).then(|| moved.truncate() / moved.z)
}

/// The same for all four or none.
pub(crate) fn transform_four(warp: &Mat3, places: FourPlaces) -> Option<FourPlaces> {
    let row = |row: usize| places.x * warp.x_axis[row] + places.y * warp.y_axis[row] + warp.z_axis[row];
    row(2).cmpgt(Vec4::splat(1e-3)).all().then(|| FourPlaces { x: row(0) / row(2), y: row(1) / row(2) })
}

/// The greatest and least stretch of a warp at a point: its Jacobian's singular values.
pub(crate) fn stretches(warp: &Mat3, point: Vec2) -> (f32, f32) {
    let moved = *warp * point.extend(1.0);
    let slope = |column: glam::Vec3| (column.truncate() - moved.truncate() * (column.z / moved.z)) / moved.z;
    let (x, y) = (slope(warp.x_axis), slope(warp.y_axis));
    let (turning, mirroring) = ((x - y.perp()).length() / 2.0, (x + y.perp()).length() / 2.0);
    // The least is negative for a warp that turns the image over.
    (turning + mirroring, turning - mirroring)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst_residual(kind: WarpKind, truth: Mat3, points: &[[f32; 2]]) -> f32 {
        let alone = |&point: &[f32; 2]| {
            let then = FourPlaces::splat(point.into());
            FourPairs { then, now: transform_four(&truth, then).unwrap(), weights: Vec4::Y }
        };
        let pairs: Vec<_> = points.iter().map(alone).collect();
        let warp = fit(kind, &pairs);
        assert_eq!(singly(&pairs).count(), points.len());
        singly(&pairs).map(|(then, now, _)| transform(&warp, then).unwrap().distance(now)).fold(0.0, f32::max)
    }

    #[test]
    fn each_kind_recovers_its_own_family_and_the_one_before_it_does_not() {
        let shift = Mat3::from_translation(Vec2::new(7.5, -3.25));
        let similarity = shift * Mat3::from_scale_angle_translation(Vec2::splat(1.1), 0.2, Vec2::ZERO);
        let affine = similarity * Mat3::from_scale(Vec2::new(1.0, 0.8));
        let perspective = affine * Mat3::from_cols_array(&[1.0, 0.0, 5e-4, 0.0, 1.0, -3e-4, 0.0, 0.0, 1.0]);
        let points = [[600.0, 300.0], [800.0, 310.0], [790.0, 500.0], [590.0, 480.0], [700.0, 350.0]];
        for (level, truth) in [shift, similarity, affine, perspective].into_iter().enumerate() {
            for (fitted, kind) in WarpKind::ALL.iter().copied().enumerate() {
                let residual = worst_residual(kind, truth, &points);
                assert!(if fitted >= level { residual < 0.002 } else { residual > 0.5 }, "{kind:?} {level} {residual}");
            }
        }
    }

    #[test]
    fn one_point_and_points_in_a_line_still_give_a_warp() {
        let truth = Mat3::from_scale_angle_translation(Vec2::splat(1.2), 0.3, Vec2::new(4.0, 1.0));
        assert!(worst_residual(WarpKind::Perspective, truth, &[[5.0, 5.0]]) < 1e-3);
        assert!(worst_residual(WarpKind::Perspective, truth, &[[0.0, 0.0], [10.0, 10.0], [30.0, 30.0]]) < 1e-3);
    }

    #[test]
    fn stretches_are_the_singular_values() {
        let warp = Mat3::from_angle(0.7) * Mat3::from_scale(Vec2::new(0.5, 3.0)) * Mat3::from_angle(-0.2);
        let (most, least) = stretches(&warp, Vec2::ONE);
        assert!((most - 3.0).abs() < 1e-5 && (least - 0.5).abs() < 1e-5);
    }
}
