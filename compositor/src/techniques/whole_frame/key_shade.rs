//! A key frame's shade layer: what its overlay's shadows and a change of its lights do to it.
//!
//! It is worked out from the key frame's own depth, and warped as that frame is.

use std::sync::Arc;

use sprightly_authoring::Bounds;

use crate::cache::projection::Setting;
use crate::math::{Rect, ScreenBox};
use crate::techniques::Measured;
use crate::techniques::shadows::{SHADE_TEXELS, ShadeLayer, ShadedCells};
use crate::work::{Term, Work};

/// The layer takes the coarsest texels once the finer ones would number this share of the screen's samples.
const MOST_TEXELS: f32 = 1.0 / 24.0;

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
}

impl KeyShade {
    /// For an overlay's shadows, if the key frame has one, and for the lights. `None` if they reach nothing in it.
    pub fn new(key: &Arc<Setting>, shadows: Option<&[Reach]>, lights: &[Reach]) -> Option<Self> {
        let whole = Rect::of_size(key.view.size);
        let [mut then, mut now] = [(); 2].map(|()| ShadedCells::new(key.view.size));
        for &(bounds, rect) in shadows.unwrap_or_default().iter().chain(lights) {
            now.mark(rect);
            let on_key = |bounds| Some(ScreenBox::new(&key.view.screen_from_world, bounds, whole)?.rect);
            bounds.map_or(Some(whole), on_key).into_iter().for_each(|rect| then.mark(rect));
        }
        let rects: Vec<_> = then.within(whole).into_iter().map(|rect| (rect, 1.0)).collect();
        let texels = rects.iter().map(|(rect, _)| rect.area()).sum::<f32>() / SHADE_TEXELS[1].pow(2) as f32;
        let texel = SHADE_TEXELS[if texels > MOST_TEXELS * whole.area() { 2 } else { 1 }];
        (!rects.is_empty()).then(|| Self {
            layer: ShadeLayer { texel, rects },
            key: key.clone(),
            has_overlay: shadows.is_some(),
            is_relit: !lights.is_empty(),
            shown: now.within(whole),
        })
    }

    pub fn work(&self, measured: &Measured) -> Work {
        let mut work = self.layer.work(measured, 1.0);
        work[Term::TextureTap] += f64::from(self.shown.iter().map(|rect| rect.area()).sum::<f32>());
        work
    }
}
