//! The vision models on pictures whose answer is known.

use glam::Vec2;
use image::{Rgba, RgbaImage};
use sprightly_perception::{Display, Flip, Map, Popping, flicker_weights};

fn picture(color: impl Fn(u32, u32) -> [u8; 3]) -> RgbaImage {
    RgbaImage::from_fn(131, 107, |x, y| {
        let [red, green, blue] = color(x, y);
        Rgba([red, green, blue, 255])
    })
}

fn speckle(x: u32, y: u32) -> u8 {
    ((x * 7 + y * 131).wrapping_mul(2_654_435_761).wrapping_pow(3) >> 24) as u8
}

#[test]
fn flip_agrees_with_the_reference_implementation() {
    let waves =
        |x: u32, y: u32| [(x * 2) as u8, (y * 5) as u8, if (x / 9 + y / 7).is_multiple_of(2) { 30 } else { 220 }];
    let flip = Flip::new(&picture(waves));
    assert_eq!(flip.errors(&picture(waves)).unwrap().mean(), 0.0);
    assert!(flip.errors(&RgbaImage::new(3, 3)).is_none());
    // The means that flip-evaluator gives for the same pictures.
    for (test, expected) in [
        (picture(|x, y| waves(x + 1, y)), 0.13687),
        (picture(|x, y| waves(x, y).map(|c| c.saturating_add(2))), 0.06561),
        (picture(|x, y| [speckle(x, y); 3]), 0.80400),
    ] {
        let mean = flip.errors(&test).unwrap().mean();
        assert!((mean / expected - 1.0).abs() < 0.001, "{mean} is not {expected}");
    }
}

/// The worst rating when a patch of a grey picture changes.
fn rating(patch: impl Fn(u32, u32) -> [u8; 3], velocity: f32, weight: f32) -> Option<f32> {
    let changed = picture(|x, y| if (48..80).contains(&x) && (40..72).contains(&y) { patch(x, y) } else { [128; 3] });
    let popping =
        Popping::predict(&picture(|_, _| [128; 3]), &changed, Display::default(), |_| velocity, |_| weight).unwrap();
    popping.regions.first().map(|region| region.rating)
}

#[test]
fn no_change_does_not_pop_and_a_bigger_one_pops_more() {
    assert_eq!(rating(|_, _| [128; 3], 0.0, 1.0), None);
    let ratings = [134, 150, 220].map(|level| rating(|_, _| [level; 3], 0.0, 1.0).unwrap());
    assert!(ratings[0] < ratings[1] && ratings[1] < ratings[2] && ratings[2] > 3.0, "{ratings:?}");
    assert!(rating(|_, _| [150, 120, 128], 0.0, 1.0).unwrap() > 3.0, "a change of hue alone");
    assert_eq!(rating(|_, _| [220; 3], 0.0, 0.0), None);
}

#[test]
fn a_fine_change_pops_less_when_it_moves_fast() {
    let stripes = |x: u32, _| [if (x / 2).is_multiple_of(2) { 108 } else { 145 }; 3];
    assert!(rating(stripes, 40.0, 1.0).unwrap_or(f32::MIN) < rating(stripes, 0.0, 1.0).unwrap() - 1.0);
}

#[test]
fn only_a_point_that_changes_anyway_is_weighed_down() {
    let (expected, actual) = (picture(|_, _| [100; 3]), picture(|_, _| [120; 3]));
    let weight = |level: u8, moved: f32| {
        flicker_weights(&picture(|_, _| [level; 3]), &expected, &actual, |_| Vec2::splat(moved))[131 * 50 + 50]
    };
    assert_eq!([weight(100, 0.0), weight(60, 0.5), weight(60, 9.0)], [1.0, 0.25, 1.0]);
}

#[test]
fn busy_texture_masks_more_than_a_lone_edge_and_a_flat_area_not_at_all() {
    let peak = |image: RgbaImage| Map::masking(&image).values().iter().copied().fold(0.0, f32::max);
    let busy = Map::masking(&picture(|x, y| [96 + speckle(x, y) / 4; 3])).mean() as f32;
    let edge = peak(picture(|x, _| [if x < 65 { 0 } else { 255 }; 3]));
    assert!(busy > 2.0 * edge && edge > 0.0, "{busy} {edge}");
    assert_eq!(peak(picture(|_, _| [90; 3])), 0.0);
    // A ramp is smooth too, away from the borders at which it is mirrored.
    assert_eq!(Map::masking(&picture(|x, y| [(x / 2 + y) as u8; 3])).values()[131 * 50 + 65], 0.0);
    assert_eq!(Map::masking(&RgbaImage::new(1, 1)).values(), [0.0]);
}
