//! The order of the pass that makes the picture: the static layer, all that writes depth, the sky, blended sprites, glass.

use glam::UVec2;
use sprightly_regulator::{Action, Dimension, Quality, Screen};

use crate::cache::Image;
use crate::commands::{Commands, Shade, Step, Trace};
use crate::measure::Measured;
use crate::modulation::Blocks;
use crate::occlusion::{self, Order, Role};
use crate::outline::{Octagon, area_on_screen};
use crate::sky::Source;
use crate::sprites::Sprite;
use crate::techniques::static_layer::Standing;
use crate::techniques::whole_frame::WholeFrame;
use crate::view::clip_from_screen;
use crate::visible::Visible;

/// A sprite that fills less of its hull than this, or whose outline is narrower, counts as thin.
const LEAST_LAYERS: f32 = 0.2;
const LEAST_SAMPLES: f32 = 6.0;

/// With no images to show, one pass of rays finds what is in front by itself.
pub(crate) fn trace_whole(measured: &Measured, actions: &[Action], screen: Screen, commands: &mut Commands) {
    let modulation = if let Screen::Modulated(modulation) = screen { Some(modulation) } else { None };
    let quality = |action: &Action| action.quality().unwrap_or(Quality::FULL);
    for (index, action) in actions.iter().enumerate() {
        let share = modulation.map_or(1.0, |modulation| measured.traced_share(Some(index), modulation));
        commands.screen_work += measured.shading_work(index, quality(action), false, commands.scale * share.sqrt());
    }
    commands.trace = Some(Trace {
        jitter: commands.jitter,
        levels: actions.iter().map(|action| quality(action).level(Dimension::Shading)).collect(),
        blocks: modulation
            .map_or(vec![Blocks::all(UVec2::ZERO, commands.viewport)], |modulation| measured.blocks(modulation)),
    });
}

/// What is about a texel wide would blink as it slid over the samples, and large texels would look ragged.
fn takes_a_hard_edge(sprite: &Sprite, visible: &Visible, image: &Image) -> bool {
    let is_loose = sprite.shape.loose_edges * LEAST_SAMPLES > visible.appearance.samples_per_unit;
    let is_thin = is_loose || sprite.shape.layers < LEAST_LAYERS || image.outline.size().min_element() < LEAST_SAMPLES;
    sprite.shape.is_surface && !is_thin && image.texel <= 1.0
}

/// `images` holds those that are shown.
pub(crate) fn lay_out(
    measured: &Measured,
    actions: &[Action],
    standings: &[Standing],
    images: &[Option<&Image>],
    commands: &mut Commands,
) {
    let (view, all) = (&measured.setting.view, 0..measured.visible.len());
    let standing = |wanted| {
        measured
            .front_to_back
            .iter()
            .copied()
            .filter(move |&index| standings[index] == wanted && measured.visible[index].host.is_none())
    };
    let front_to_back = || standing(Standing::Off);
    let role = |index: usize| match (measured.sprite(index).shape.transparent, images[index]) {
        _ if standings[index] != Standing::Off => Role::Drawn,
        (true, _) => Role::Transparent,
        (false, Some(image)) if takes_a_hard_edge(measured.sprite(index), &measured.visible[index], image) => Role::Cut,
        (false, Some(_)) => Role::Soft,
        (false, None) => Role::Drawn,
    };
    let roles: Vec<_> = all.clone().map(role).collect();
    let corners =
        |commands: &Commands, index: usize| commands.shown[index].outline.map(|corner| corner.0 / view.px_per_sample);
    let order = if front_to_back().any(|index| images[index].is_some()) {
        let body = |index: usize| {
            // A warped image may stray from its hull, and must be sorted where it really lies.
            let mut body = measured.body(index);
            if images[index].is_some() {
                body.outline = Octagon::of(corners(commands, index)).grown(0.5);
            }
            body
        };
        occlusion::order(&all.clone().map(body).collect::<Vec<_>>(), &roles, view)
    } else {
        Order::by_depth(&roles)
    };

    let draw = |commands: &mut Commands, index: usize, quality: Quality, opacity: f32| {
        commands.steps.push(Step::Draw(Shade {
            opacity,
            is_upscaled: matches!(commands.whole_frame, Some(WholeFrame::Upscale(_))),
            ..Shade::new(index, quality, clip_from_screen(commands.jitter, view.size))
        }));
        commands.screen_work += measured.shading_work(index, quality, false, commands.scale);
    };
    let show = |commands: &mut Commands, index: usize| {
        let Some(image) = images[index] else {
            return draw(commands, index, actions[index].quality().unwrap_or(Quality::FULL), 1.0);
        };
        commands.shown[index].depth = Some(order.depths[index]).filter(|_| standings[index] == Standing::Off);
        commands.composite(index, image, &measured.visible[index].sighting, order.depths[index], order.levels[index]);

        let reused = measured.visible[index].reuse.as_ref().filter(|_| actions[index].reuses());
        let samples =
            reused.map_or_else(|| area_on_screen(&corners(commands, index), view.size), |reuse| reuse.samples);
        commands.screen_work += measured.visible[index].compositing_work(
            samples * commands.scale.powi(2),
            image.texel,
            actions[index] == Action::Reproject,
        );
    };
    let with_role = |wanted| front_to_back().filter(|&index| roles[index] == wanted).collect::<Vec<_>>();

    let show_layer = |commands: &mut Commands, wanted: Standing| {
        if let Some(layer) = measured.layer.as_ref().filter(|layer| standings[layer.chunks[0].any_member()] == wanted) {
            layer.show(measured, &actions[all.end..], wanted == Standing::Joins, commands);
        }
    };

    standing(Standing::Joins).for_each(|index| show(commands, index));
    show_layer(commands, Standing::Joins);
    if standings.iter().any(|&own| own != Standing::Off) {
        commands.steps.push(Step::StaticLayer { is_new: !standings.contains(&Standing::On) });
    }
    // Depth from sprites spares a drawn floor the shading of all that they hide.
    let mut solid: Vec<_> =
        front_to_back().filter(|&index| images[index].is_some() && order.depths[index].is_written()).collect();
    solid.sort_by_cached_key(|&index| {
        images[index].map(|image| (image.slot.page, order.depths[index], actions[index] == Action::Reproject))
    });
    solid.into_iter().chain(with_role(Role::Drawn)).for_each(|index| show(commands, index));
    show_layer(commands, Standing::Off);
    if measured.skies.source(measured.sky, commands.viewport) == Source::Drawn {
        commands.steps.push(Step::Sky);
    }
    for index in front_to_back().rev() {
        if let Action::Unpop { quality, faded, opacity } = actions[index] {
            draw(commands, index, quality.with(Dimension::Geometry, faded), opacity);
        }
    }
    order.blended.iter().for_each(|&index| show(commands, index));

    let glass = with_role(Role::Transparent);
    let bodies: Vec<_> = glass.iter().map(|&index| measured.body(index)).collect();
    occlusion::back_to_front(&bodies, view).into_iter().for_each(|place| show(commands, glass[place]));
}
