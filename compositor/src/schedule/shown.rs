//! What each sprite looks like in the finished frame, for records and for the viewer.

use sprightly_regulator::Action;

use crate::cache::Image;
use crate::math::outline::Octagon;
use crate::math::warp;
use crate::measure::fiducials::Comparison;
use crate::techniques::Measured;
use crate::techniques::commands::{Shown, Stale};
use crate::techniques::depth_reprojection::Reprojected;
use crate::techniques::holding;
use crate::techniques::modulation;

/// `picture_age` is that of the last picture that was drawn.
pub(super) fn shown(
    picture_age: u32,
    measured: &Measured,
    index: usize,
    action: Action,
    image: Option<&Image>,
) -> Shown {
    let view = &measured.setting.view;
    let technique = match action {
        Action::Hold | Action::Follow => "held",
        Action::Reproject => "reprojection",
        Action::Warp | Action::Render(_) if image.is_some() => "sprite",
        Action::Warp | Action::Render(_) => "layer",
        _ => "direct",
    };
    if let Some(chunk) = measured.chunk(measured.host(index).unwrap_or(index)) {
        let of_sprite = measured.visible.get(index).map(|visible| visible.projected.outline);
        let outline = of_sprite
            .unwrap_or(Octagon::rectangle(chunk.rect.min, chunk.rect.max))
            .corners()
            .map(|corner| view.to_picture(corner));
        let (age, error_px) = match action {
            Action::Warp => (chunk.age(), chunk.error_px(view)),
            Action::Hold => (chunk.age(), chunk.travel * view.px_per_sample),
            _ => (0, 0.0),
        };
        return Shown {
            id: measured.id(index),
            age,
            error_px,
            outline,
            technique,
            compression: 1,
            stale: None,
            depth: None,
        };
    }
    let visible = &measured.visible[index];
    let mut corners = image.map_or(&visible.projected.outline, |image| &image.outline).corners();
    let (mut age, mut worst, mut stale) = (0, 0.0, None);
    if let (true, Some(image), Some(reuse)) = (action.reuses(), image, &visible.reuse) {
        let Comparison { now_from_then, worst: flat_worst, .. } = reuse.comparison;
        let reprojected =
            Reprojected::of(&reuse.comparison).filter(|_| action == Action::Reproject).unwrap_or(Reprojected::NOT);
        corners = corners.map(|corner| warp::transform(&now_from_then, corner).unwrap_or(corner));
        (age, worst) = (reuse.age, flat_worst * reprojected.shown_share);
        stale = Some(Stale { projected: image.projected.clone(), now_from_then, reprojected });
    } else if matches!(action, Action::Hold | Action::Follow) {
        age = picture_age;
        let stood = measured.trail.stood_since_warp().unwrap_or(1.0);
        // A sprite that the held frame lacks is wrong by its whole size.
        worst = holding::held(measured, index).map_or(visible.on_screen.sqrt(), |held| held.worst * stood);
        stale = measured.last_seen(index).map(Stale::in_place);
    } else if let Action::Modulate(modulation) = action
        && modulation::foveal_share(measured, Some(index), modulation) < 1.0
    {
        // Its oldest block, as if it had always moved as it does now.
        age = u32::from(modulation.period.saturating_sub(1));
        worst = holding::held(measured, index).map_or(0.0, |held| held.worst * age as f32);
    }
    Shown {
        id: visible.id,
        age,
        error_px: worst * view.px_per_sample,
        outline: corners.map(|corner| view.to_picture(corner)),
        technique,
        compression: image.map_or(1, |image| image.compression.ratio()),
        stale,
        depth: None,
    }
}
