//! Making a sprite's new pixels, for the screen or for an image: the work of it, and the quotes for drawing.

use sprightly_regulator::{Action, Dimension, Quality, Quote};

use super::Prices;
use crate::cache::{stored_bytes, texel_of};
use crate::math::outline::Octagon;
use crate::measure::degradation;
use crate::sprites::{Effort, LEVELS};
use crate::techniques::Measured;
use crate::work::{Count, SampleWork, Term, Triangles, Work};

/// For an action that draws straight to the screen.
pub(crate) fn quote(measured: &Measured, index: usize, action: Action, prices: &Prices) -> Option<Quote> {
    let drawn = |quality, scale| {
        let cost_ms = prices.profile.cost_ms(&shading_work(measured, index, quality, false, scale));
        Quote::new(cost_ms, degradation::degradation(measured, index, quality, 1.0).errors())
    };
    match action {
        Action::Draw(quality) => Some(drawn(quality, prices.scale)),
        // Glass that is drawn twice is twice as dense.
        Action::Unpop { quality, faded, .. } if !measured.sprite(index).shape.transparent => {
            let mut quote = drawn(quality, prices.scale);
            quote.cost_ms += drawn(quality.with(Dimension::Geometry, faded), prices.scale).cost_ms;
            Some(quote)
        }
        Action::DrawScaled(scale) => {
            let mut quote = drawn(Quality::FULL, scale as f32);
            quote.errors.resolution_px = degradation::blur_of_screen(measured, scale as f32).into();
            Some(quote)
        }
        _ => None,
    }
}

/// The samples that pass the depth test when a sprite is drawn on the screen.
pub(crate) fn drawn_samples(measured: &Measured, index: usize) -> f32 {
    let visible = &measured.visible[index];
    visible.on_screen * visible.unblocked * overdraw(measured, index)
}

/// Those of a sprite that is drawn on the screen, or rendered whole if it is `cached`. `density` is the
/// target's samples for each of the screen's.
pub(crate) fn triangles(measured: &Measured, index: usize, quality: Quality, cached: bool, density: f32) -> Triangles {
    let (visible, shape) = (&measured.visible[index], &measured.sprite(index).shape);
    let lod = shape.geometry.lod(quality.level(Dimension::Geometry));
    if let Some(scenery) = measured.culling.scenery(visible.id) {
        return scenery.triangles.thinned((lod.elements / shape.geometry.lod(0).elements) as f32, density);
    }
    let (area, layers) = (visible.projected.outline.area().max(1.0), visible.appearance.layers);
    let whole =
        Triangles::new(lod.elements as f32, lod.vertices_each, lod.proportions, shape.facing, area * layers * density);
    if cached { whole } else { whole.cut_to((visible.on_screen / area).min(1.0)) }
}

/// The work of making new pixels: into the cache, or on a screen that is scaled by `scale`.
pub(crate) fn shading_work(measured: &Measured, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
    let making = if measured.set.is_traced() { tracing_work } else { raster_work };
    let (mut work, visible) = (making(measured, index, quality, cached, scale), &measured.visible[index]);
    if cached {
        let (outline, compression) = (&visible.projected.outline, visible.compression_at(quality));
        *work.count(Count::ImageByteWritten) =
            stored_bytes(&measured.set.hardware, outline, texel_of(quality), compression).into();
    }
    work
}

fn raster_work(measured: &Measured, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
    let (visible, geometry) = (&measured.visible[index], &measured.sprite(index).shape.geometry);
    let (outline, texel) = (&visible.projected.outline, texel_of(quality));
    let (area, shaded, density) = if cached {
        (outline.area(), outline.area() * overdraw(measured, index), texel.powi(-2))
    } else {
        (visible.on_screen, drawn_samples(measured, index), scale * scale)
    };
    let rasterised =
        measured.culling.scenery(visible.id).map_or(area * visible.appearance.layers, |scenery| scenery.samples);
    let triangles = triangles(measured, index, quality, cached, density);
    let mut work = sample_work(measured, index, quality).times(shaded * density, &triangles);
    work[Term::HiddenPixel] = ((rasterised - shaded).max(0.0) * density).into();
    work[Term::FilledPixel] = if cached { slot_texels(outline, texel).into() } else { 0.0 };
    work[Term::Call] = (usize::from(cached) + geometry.pieces.len()) as f64;
    work[Term::StreamedVertex] = visible.projected.posed.as_ref().map_or(0, |posed| posed.count()) as f64;
    work
}

pub(crate) fn sample_work(measured: &Measured, index: usize, quality: Quality) -> SampleWork {
    let (shape, level) =
        (&measured.sprite(index).shape, |dimension| usize::from(quality.level(dimension)).min(LEVELS - 1));
    if measured.set.is_traced() {
        // A ray goes through about log n boxes.
        let boxes = (shape.geometry.lod(0).elements as f32 + 16.0 * measured.set.sprites.len() as f32).log2() / 10.0;
        let [rays, bounced] = shape.rays.per_sample(level(Dimension::Shading), measured.setting.lights.len());
        return SampleWork { rays: rays * boxes, bounced: bounced * boxes, ..SampleWork::default() };
    }
    let Effort { per_vertex, taps, pixel_lights, vertex_lights } =
        shape.effort[level(Dimension::Texture)][level(Dimension::Shading)];
    SampleWork { tinted: per_vertex, taps, pixel_lights, vertex_lights, ..SampleWork::default() }
}

/// A sprite that is traced alone sends rays through all of its rectangle, whatever hides it.
fn tracing_work(measured: &Measured, index: usize, quality: Quality, cached: bool, scale: f32) -> Work {
    let visible = &measured.visible[index];
    let (outline, filled) = (&visible.projected.outline, visible.appearance.layers.min(1.0));
    let mut work = Work::default();
    let (met, sent) = if cached {
        let texel = texel_of(quality);
        work[Term::FilledPixel] = slot_texels(outline, texel).into();
        (outline.area() * filled / (texel * texel), slot_texels(outline, texel))
    } else if measured.is_traced_whole {
        (visible.on_screen * filled * visible.seen * scale * scale, 0.0)
    } else {
        (visible.on_screen * filled, outline.size().min(measured.setting.view.size).element_product())
    };
    work += sample_work(measured, index, quality).times(met, &Triangles::default());
    work[Term::Call] = 1.0;
    work[Term::MissedRay] = f64::from((sent - met).max(0.0));
    work
}

fn slot_texels(outline: &Octagon, texel: f32) -> f32 {
    (outline.size() / texel + 10.0).element_product()
}

/// Front faces that other front faces hide are rejected by depth about half of the time.
fn overdraw(measured: &Measured, index: usize) -> f32 {
    let (layers, shape) = (measured.visible[index].appearance.layers, &measured.sprite(index).shape);
    let (cut_outs, slant) = (shape.cut_outs, layers / shape.layers);
    (1.0 - cut_outs.share) * layers.min(1.0).midpoint(layers) + slant * cut_outs.layers * cut_outs.shaded
}
