//! The sprites that could be cached one by one, but not in this frame.

use std::sync::Arc;

use crate::cache::Cache;
use crate::measure::Measured;
use crate::occlusion::Body;
use crate::quote::SUPERSAMPLED_TEXEL;
use crate::visible::Visible;

/// The share of the screen past which a sprite is not supersampled, as its image would take a page to itself.
const LARGEST_SUPERSAMPLED: f32 = 0.2;

impl Measured {
    /// One depth for each texel cannot put a fish between the two walls of its bowl.
    pub(crate) fn draw_glass_that_crosses(&mut self) {
        if !self.set.has_glass {
            return;
        }
        let (glass, solid): (Vec<_>, Vec<_>) =
            (0..self.visible.len()).partition(|&index| self.sprite(index).shape.transparent);
        if glass.is_empty() {
            return;
        }
        let solid: Vec<_> = solid.into_iter().map(|index| self.body(index)).collect();
        for index in glass {
            let (body, eye) = (self.body(index), self.setting.view.eye);
            let crosses =
                |other: &Body| other.outline.overlaps(&body.outline) && body.is_in_front_of(other, eye).is_none();
            if !self.visible[index].sighting.hull(self.sprite(index)).flat && solid.iter().any(crosses) {
                self.visible_mut()[index].refuse_caching();
            }
        }
    }

    /// Sprites that have an image keep their room, so that a full cache does not thrash. Then the nearest go first.
    pub(crate) fn draw_what_does_not_fit(&mut self, cache: &Cache) {
        let ([capacity, open], visible) = (cache.capacities(), Arc::make_mut(&mut self.visible));
        let shared = if self.layer.is_some() { 1.5 * self.setting.view.size.element_product() } else { 0.0 };
        let [capacity, open] = [capacity - shared, open - shared];
        let texels = |visible: &Visible| {
            let size = visible.sighting.outline.size() + 12.0;
            if size.max_element() <= cache.page_side as f32 { size.element_product() } else { f32::INFINITY }
        };
        let mut room = capacity - visible.iter().filter(|visible| visible.cacheable).map(texels).sum::<f32>();
        if room < 0.0 {
            room = capacity;
            for has_image in [true, false] {
                for &index in &self.front_to_back {
                    let visible = &mut visible[index];
                    if !visible.cacheable || cache.image(visible.id).is_some() != has_image {
                        continue;
                    }
                    if texels(visible) <= room { room -= texels(visible) } else { visible.refuse_caching() }
                }
            }
        }
        // A sharper image is not worth the stall of opening a page.
        room -= capacity - open;
        let largest = LARGEST_SUPERSAMPLED * self.setting.view.size.element_product();
        for visible in visible.iter_mut().filter(|visible| visible.may_supersample) {
            let size = visible.sighting.outline.size() + 12.0;
            let more = size.element_product() * (SUPERSAMPLED_TEXEL.powi(-2) - 1.0);
            if size.max_element() / SUPERSAMPLED_TEXEL <= cache.page_side as f32
                && size.element_product() <= largest
                && more <= room
            {
                room -= more;
            } else {
                visible.may_supersample = false;
            }
        }
    }
}
