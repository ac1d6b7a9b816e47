//! A key frame's shade layer: what its overlay's shadows and a change of its lights do to it.
//!
//! It is worked out from the key frame's own depth, and warped as that frame is.

use std::sync::Arc;

use sprightly_authoring::Bounds;

use super::KeyCells;
use super::flow::Flow;
use crate::cache::projection::Setting;
use crate::math::{Rect, ScreenBox};
use crate::techniques::Measured;
use crate::techniques::shadows::{Depths, SHADE_CELL, SHADE_TEXELS, ShadeLayer, ShadedCells, intersection};
use crate::work::{Term, Work};

/// The layer takes the coarsest texels once the finer ones would number this share of the screen's samples.
const MOST_TEXELS: f32 = 1.0 / 96.0;

/// Where the light may have changed: a box in the world, or else anywhere. It comes with its part of the present screen.
pub(crate) type Reach = (Option<Bounds>, Rect);

pub(crate) struct KeyShade {
    /// On the screen of the key frame, which has this setting.
    pub layer: ShadeLayer,
    pub key: Arc<Setting>,
    pub has_overlay: bool,
    pub is_relit: bool,
    /// The parts of the present screen that it may change.
    pub shown: Vec<Rect>,
    /// Those of its reaches, unless one is anywhere.
    boxes: Option<Vec<Bounds>>,
}

impl KeyShade {
    /// For an overlay's shadows, if the key frame has one, and for the lights. `None` if they reach nothing in it.
    pub fn new(key: &Arc<Setting>, shadows: Option<&[Reach]>, lights: &[Reach]) -> Option<Self> {
        let whole = Rect::of_size(key.view.size);
        let [mut then, mut now] = [(); 2].map(|()| ShadedCells::new(key.view.size));
        let reaches = shadows.unwrap_or_default().iter().chain(lights);
        for &(bounds, rect) in reaches.clone() {
            now.mark(rect);
            let on_key = |bounds| Some(ScreenBox::new(&key.view.screen_from_world, bounds, whole)?.rect);
            bounds.map_or(Some(whole), on_key).into_iter().for_each(|rect| then.mark(rect));
        }
        let rects: Vec<_> = then.within(whole).into_iter().map(|rect| (rect, Depths::DRAWN)).collect();
        let texels = rects.iter().map(|(rect, _)| rect.area()).sum::<f32>() / SHADE_TEXELS[1].pow(2) as f32;
        let texel = SHADE_TEXELS[if texels > MOST_TEXELS * whole.area() { 2 } else { 1 }];
        (!rects.is_empty()).then(|| Self {
            layer: ShadeLayer { texel, rects },
            key: key.clone(),
            has_overlay: shadows.is_some(),
            is_relit: !lights.is_empty(),
            shown: now.within(whole),
            boxes: reaches.map(|reach| reach.0).collect(),
        })
    }

    /// Its layer and the parts that show it, without what the key frame's depth puts before every reach or behind it.
    pub fn narrowed(&self, cells: &KeyCells, flow: &Flow) -> Option<(ShadeLayer, Vec<Rect>)> {
        let (boxes, view) = (self.boxes.as_ref()?, &self.key.view);
        let world_from_screen = view.screen_from_world.as_dmat4().inverse().as_mat4();
        let is_reached = |rect: &Rect| {
            cells.depths_in(*rect, view.size).is_some_and(|depths| {
                let face = |depth| rect.corners().map(|at| world_from_screen.project_point3(at.extend(depth)));
                let own = Bounds::of(depths.into_iter().flat_map(face));
                boxes.iter().any(|&other| intersection(own, other).is_some())
            })
        };
        let rects: Vec<_> = self.layer.rects.iter().flat_map(|run| run.0.runs(SHADE_CELL, is_reached)).collect();
        let reached = ShadedCells::of_runs(view.size, &rects);
        let shows_it = |rect: &Rect| reached.has_any_near(flow.source_of(*rect, view.size));
        let shown = self.shown.iter().flat_map(|run| run.runs(SHADE_CELL, shows_it)).collect();
        Some((ShadeLayer { rects: rects.into_iter().map(|rect| (rect, Depths::DRAWN)).collect(), ..self.layer }, shown))
    }

    pub fn work(&self, measured: &Measured) -> Work {
        let mut work = self.layer.work(measured, 1.0);
        work[Term::TextureTap] += f64::from(self.shown.iter().map(|rect| rect.area()).sum::<f32>());
        work
    }
}

#[cfg(test)]
mod tests {
    use glam::{Mat4, UVec2, Vec2, Vec3, Vec4};
    use sprightly_authoring::Scene;

    use super::super::Extrapolation;
    use super::*;
    use crate::math::view::{View, project};

    #[test]
    fn it_narrows_to_where_a_reach_meets_a_surface_and_goes_with_the_warp() {
        let yaml = "{camera: {position: [0, 0, 5], look_at: [0, 0, 0]}, nodes: [shape: box]}";
        let (pose, size) = (Scene::from_yaml("wall", yaml).unwrap().pose(0.0), UVec2::new(640, 360));
        let key = Arc::new(Setting::new(&pose, View::new(pose.camera, size, 1)));
        // A wall at z = 0 goes a tenth of the screen to the right.
        let warp = Extrapolation {
            now_from_key: Mat4::from_translation(Vec3::X * 0.2),
            ..Extrapolation::none(&key.view, size)
        };
        let wall = vec![Vec4::W * key.view.depth_at(5.0); warp.cells.element_product() as usize];
        let cells = KeyCells::new(&wall, warp.cells, warp.margins, false);
        let narrowed = |farthest: f32| {
            let bounds = Bounds { min: Vec3::new(-0.5, -0.5, farthest), max: Vec3::new(0.5, 0.5, 4.0) };
            let shade = KeyShade::new(&key, Some(&[(Some(bounds), Rect::of_size(key.view.size))]), &[]).unwrap();
            let (layer, shown) = shade.narrowed(&cells, &cells.flow(&warp)).unwrap();
            [layer.rects.iter().map(|run| run.0).collect(), shown].map(|all| all.into_iter().reduce(Rect::union))
        };
        assert_eq!(narrowed(1.0), [None; 2]);
        let [min, max] =
            [-0.5, 0.5].map(|side| project(&key.view.screen_from_world, Vec3::new(side, -side, 0.0)).unwrap());
        for (found, shift) in narrowed(-1.0).into_iter().zip([Vec2::ZERO, Vec2::X * 64.0]) {
            let (found, met) = (found.unwrap(), Rect::new(min + shift, max + shift));
            assert!(found.union(met) == found && found.intersection(met.grown(2.0 * SHADE_CELL)) == found, "{found:?}");
        }
    }
}
