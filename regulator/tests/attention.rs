//! How attention is shared.

use sprightly_regulator::{Focus, Group, Lens, ObjectId, PolicyKind, Regulator, Settings, Sprite, SpriteId};

fn sprites(groups: &[Group]) -> Vec<Sprite> {
    let sprite = |(id, &group)| {
        let mut sprite = Sprite::new(SpriteId(id), 0.01);
        (sprite.group, sprite.center) = (group, [0.2 + 0.4 * f64::from(id), 0.5]);
        sprite
    };
    (0..).zip(groups).map(sprite).collect()
}

fn attend(sprites: Vec<Sprite>, foci: &[Focus]) -> Vec<f64> {
    let attended = Regulator::new(PolicyKind::lookahead(), Settings::default()).attend(sprites, foci);
    assert!((attended.probabilities().iter().sum::<f64>() - 1.0).abs() < 1e-12);
    attended.probabilities().to_vec()
}

#[track_caller]
fn assert_near(actual: &[f64], expected: &[f64]) {
    assert!(actual.iter().zip(expected).all(|(a, e)| (a - e).abs() < 1e-9), "{actual:?} is not {expected:?}");
}

#[test]
fn groups_keep_their_ratios_as_objects_come_and_go() {
    assert_near(&attend(sprites(&Group::ALL), &[]), &[0.6, 0.25, 0.1, 0.05]);
    let fewer = sprites(&[Group::Secondary, Group::Secondary, Group::Background]);
    assert_near(&attend(fewer, &[]), &[0.125 / 0.3, 0.125 / 0.3, 0.05 / 0.3]);
}

#[test]
fn attention_sums_to_one_when_only_ignored_groups_are_in_view() {
    let mut settings = Settings::default();
    settings.groups = [1.0, 0.0, 0.0, 0.0];
    let attended = Regulator::new(PolicyKind::lookahead(), settings).attend(sprites(&[Group::Background; 2]), &[]);
    assert_near(attended.probabilities(), &[0.5, 0.5]);
}

#[test]
fn larger_and_nearer_members_get_more() {
    let mut three = sprites(&[Group::Primary; 3]);
    three[1].area *= 4.0;
    three[2].distance *= 4.0;
    assert_near(&attend(three, &[]), &[1.0 / 3.5, 2.0 / 3.5, 0.5 / 3.5]);
}

#[test]
fn sprites_share_their_object_by_area_and_silhouette() {
    let mut parts = sprites(&[Group::Primary; 3]);
    parts.iter_mut().for_each(|part| part.object = ObjectId(0));
    parts[1].area *= 2.0;
    parts[2].silhouette = false;
    assert_near(&attend(parts, &[]), &[1.5 / 5.5, 3.0 / 5.5, 1.0 / 5.5]);
}

#[test]
fn a_spotlight_keeps_its_strength_and_a_zoom_lens_trades_it_for_breadth() {
    let first =
        |center, radius, lens| attend(sprites(&[Group::Background; 2]), &[Focus::new(center, radius, 0.8, lens)])[0];
    assert_near(&[first([0.2, 0.5], 0.1, Lens::Spotlight), first([0.2, 0.5], 0.2, Lens::Spotlight)], &[0.9, 0.9]);
    assert_near(&[first([0.2, 0.5], 0.1, Lens::Zoom), first([0.2, 0.5], 0.2, Lens::Zoom)], &[0.9, 0.7]);
    assert_near(&[first([5.0, 5.0], 0.1, Lens::Spotlight)], &[0.5]);
}
