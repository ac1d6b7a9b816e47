//! The order of the pass that makes the picture: the static layer, all that writes depth, the sky, blended sprites, glass.

use glam::UVec2;
use sprightly_regulator::{Action, Dimension, Quality, Screen};

use crate::cache::Image;
use crate::math::outline::{Octagon, area_on_screen};
use crate::math::view::clip_from_screen;
use crate::measure::sky::Source;
use crate::measure::visible::Visible;
use crate::schedule::order::{self, Order, Role};
use crate::sprites::Sprite;
use crate::techniques::Measured;
use crate::techniques::commands::{Commands, Shade, Step, Trace};
use crate::techniques::drawing;
use crate::techniques::modulation;
use crate::techniques::modulation::Blocks;
use crate::techniques::shadows::ShadeLayer;
use crate::techniques::sprite_image::{self, Showing};
use crate::techniques::static_layer::Standing;
use crate::techniques::whole_frame::WholeFrame;

/// A sprite that fills less of its hull than this, or whose outline is narrower, counts as thin.
const LEAST_LAYERS: f32 = 0.2;
const LEAST_SAMPLES: f32 = 6.0;

/// With no images to show, one pass of rays finds what is in front by itself.
pub(crate) fn trace_whole(measured: &Measured, actions: &[Action], screen: Screen, commands: &mut Commands) {
    let modulation = if let Screen::Modulated(modulation) = screen { Some(modulation) } else { None };
    let quality = |action: &Action| action.quality().unwrap_or(Quality::FULL);
    for (index, action) in actions.iter().enumerate() {
        let share = modulation.map_or(1.0, |modulation| modulation::traced_share(measured, Some(index), modulation));
        commands.screen_work +=
            drawing::shading_work(measured, index, quality(action), false, commands.scale * share.sqrt());
    }
    commands.trace = Some(Trace {
        window: commands.window,
        levels: actions.iter().map(|action| quality(action).level(Dimension::Shading)).collect(),
        blocks: modulation.map_or(vec![Blocks::all(UVec2::ZERO, commands.viewport)], |modulation| {
            modulation::blocks(measured, modulation)
        }),
    });
}

/// What is about a texel wide would blink as it slid over the samples, and large texels would look ragged.
fn takes_a_hard_edge(sprite: &Sprite, visible: &Visible, image: &Image) -> bool {
    let is_loose = sprite.shape.loose_edges * LEAST_SAMPLES > visible.appearance.samples_per_unit;
    let is_thin = is_loose || sprite.shape.layers < LEAST_LAYERS || image.outline.size().min_element() < LEAST_SAMPLES;
    sprite.shape.is_surface && !is_thin && image.texel <= 1.0
}

/// A frame's sprites, and how each is shown.
struct Layout<'a> {
    measured: &'a Measured,
    actions: &'a [Action],
    /// How the chunks of the scenery's layer get to the screen.
    chunks: Vec<Action>,
    standings: &'a [Standing],
    images: &'a [Option<&'a Image>],
    roles: Vec<Role>,
    order: Order,
}

/// `images` holds those that are shown.
pub(crate) fn lay_out(
    measured: &Measured,
    actions: &[Action],
    standings: &[Standing],
    images: &[Option<&Image>],
    commands: &mut Commands,
) {
    let role = |(index, image): (usize, &Option<&Image>)| match (measured.sprite(index).shape.transparent, image) {
        _ if standings[index] != Standing::Off => Role::Drawn,
        (true, _) => Role::Transparent,
        (false, Some(image)) if takes_a_hard_edge(measured.sprite(index), &measured.visible[index], image) => Role::Cut,
        (false, Some(_)) => Role::Soft,
        (false, None) => Role::Drawn,
    };
    let roles: Vec<_> = images.iter().enumerate().map(role).collect();
    let planned = &actions[images.len()..];
    let chunks = if commands.has_drawn_shade { ShadeLayer::drawn(measured, planned) } else { planned.into() };
    let mut layout = Layout { measured, actions, chunks, standings, images, order: Order::by_depth(&roles), roles };
    layout.sort(commands);
    layout.add_static_layer(commands);
    layout.add_solids(commands);
    if measured.skies.source(measured.sky, commands.viewport) == Source::Drawn {
        commands.steps.push(Step::Sky);
    }
    layout.add_blends(commands);
}

impl Layout<'_> {
    /// From the front, without those that the layer shows or that are drawn over the finished frame.
    fn with_standing(&self, wanted: Standing) -> impl DoubleEndedIterator<Item = usize> {
        let is_wanted = move |&index: &usize| {
            self.standings[index] == wanted
                && self.measured.visible[index].host.is_none()
                && !matches!(self.actions[index], Action::Overlay(_))
        };
        self.measured.front_to_back.iter().copied().filter(is_wanted)
    }

    fn with_role(&self, wanted: Role) -> impl Iterator<Item = usize> {
        self.with_standing(Standing::Off).filter(move |&index| self.roles[index] == wanted)
    }

    fn corners(&self, commands: &Commands, index: usize) -> [glam::Vec2; 8] {
        commands.shown[index].outline.map(|corner| corner.0 / self.measured.setting.view.px_per_sample)
    }

    fn sort(&mut self, commands: &Commands) {
        if self.with_standing(Standing::Off).all(|index| self.images[index].is_none()) {
            return;
        }
        let body = |index: usize| {
            // A warped image may stray from its hull, and must be sorted where it really lies.
            let mut body = self.measured.body(index);
            if self.images[index].is_some() {
                body.outline = Octagon::of(self.corners(commands, index)).grown(0.5);
            }
            body
        };
        let bodies: Vec<_> = (0..self.images.len()).map(body).collect();
        self.order = order::order(&bodies, &self.roles, &self.measured.setting.view);
    }

    fn add_static_layer(&self, commands: &mut Commands) {
        self.with_standing(Standing::Joins).for_each(|index| self.show(commands, index));
        self.show_layer(commands, Standing::Joins);
        if self.standings.iter().any(|&standing| standing != Standing::Off) {
            commands.steps.push(Step::StaticLayer { is_new: !self.standings.contains(&Standing::On) });
        }
    }

    /// Depth from images comes first, as it spares a drawn floor the shading of all that they hide.
    fn add_solids(&self, commands: &mut Commands) {
        let (images, depths) = (self.images, &self.order.depths);
        let mut solid: Vec<_> = self
            .with_standing(Standing::Off)
            .filter(|&index| images[index].is_some() && depths[index].is_written())
            .collect();
        solid.sort_by_cached_key(|&index| {
            images[index].map(|image| (image.slot.page, depths[index], self.actions[index] == Action::Reproject))
        });
        let shade = ShadeLayer::new(self.measured, commands.shadows.shade_resolution, self.chunks.iter().copied());
        let is_shaded = shade.is_some();
        // The shade layer must find the scenery alone on the screen.
        if let Some(shade) = shade {
            self.show_layer(commands, Standing::Off);
            commands.screen_work += shade.work(self.measured, commands.scale);
            commands.steps.push(Step::ShadeLayer(shade));
        }
        solid.into_iter().chain(self.with_role(Role::Drawn)).for_each(|index| self.show(commands, index));
        if !is_shaded {
            self.show_layer(commands, Standing::Off);
        }
    }

    fn add_blends(&self, commands: &mut Commands) {
        for index in self.with_standing(Standing::Off).rev() {
            if let Action::Unpop { quality, faded, opacity } = self.actions[index] {
                self.draw(commands, index, quality.with(Dimension::Geometry, faded), opacity);
            }
        }
        self.order.blended.iter().for_each(|&index| self.show(commands, index));
        let glass: Vec<_> = self.with_role(Role::Transparent).collect();
        let bodies: Vec<_> = glass.iter().map(|&index| self.measured.body(index)).collect();
        order::back_to_front(&bodies, &self.measured.setting.view)
            .into_iter()
            .for_each(|place| self.show(commands, glass[place]));
    }

    fn draw(&self, commands: &mut Commands, index: usize, quality: Quality, opacity: f32) {
        let whole = Shade::new(index, quality, clip_from_screen(commands.window.min, commands.window.size()));
        let upscaled_from = matches!(commands.whole_frame, Some(WholeFrame::Upscale(_))).then_some(commands.scale);
        commands.steps.push(Step::Draw(Shade { opacity, upscaled_from, ..whole }));
        commands.screen_work += drawing::shading_work(self.measured, index, quality, false, commands.scale);
    }

    fn show(&self, commands: &mut Commands, index: usize) {
        let (visible, action, depth) = (&self.measured.visible[index], self.actions[index], self.order.depths[index]);
        let Some(image) = self.images[index] else {
            return self.draw(commands, index, action.quality().unwrap_or(Quality::FULL), 1.0);
        };
        commands.shown[index].depth = Some(depth).filter(|_| self.standings[index] == Standing::Off);
        sprite_image::composite(commands, index, image, &visible.projected, depth, self.order.levels[index]);
        let fresh = || area_on_screen(&self.corners(commands, index), self.measured.setting.view.size);
        let samples = visible.reuse.as_ref().filter(|_| action.reuses()).map_or_else(fresh, |reuse| reuse.samples);
        let (texel, compression, is_reprojected) = (image.texel, image.compression, action == Action::Reproject);
        commands.screen_work +=
            visible.compositing_work(Showing { samples, texel, compression, is_reprojected }, commands.scale);
    }

    fn show_layer(&self, commands: &mut Commands, wanted: Standing) {
        if let Some(layer) =
            self.measured.layer.as_ref().filter(|layer| self.standings[layer.chunks[0].any_member()] == wanted)
        {
            layer.show(self.measured, &self.chunks, wanted == Standing::Joins, commands);
        }
    }
}
