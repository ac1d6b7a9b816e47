//! The work of a frame that belongs to no sprite.

use sprightly_regulator::Screen;

use crate::measure::Tracking;
use crate::measure::sky::Source;
use crate::techniques::Measured;
use crate::techniques::modulation;
use crate::techniques::static_layer;
use crate::techniques::whole_frame;
use crate::work::{Count, Profile, Term, Work};

/// The work of a frame apart from its sprites.
pub(crate) fn overhead(measured: &Measured, screen: Screen) -> Work {
    let (view, mut work) = (&measured.setting.view, whole_frame::whole_frame_work(measured, screen));
    let Some(scale) = screen.scale() else { return work };
    let samples = f64::from(view.size.element_product());
    work += measuring_work(measured);
    work[Term::Frame] += 1.0;

    let rows = measured.sky.rows().len() as f64 / f64::from(sprightly_shaders::SKY_CELLS[1]);
    let source = if measured.is_traced_whole {
        Source::Drawn
    } else {
        measured.skies.source(measured.sky, view.viewport(scale as f32))
    };
    let (sky, keeps_sky) = match source {
        // Sky is laid under blended sprites too, so the estimate of what is uncovered is only a floor.
        Source::Drawn => (f64::from(measured.uncovered).min(rows).midpoint(rows), false),
        // A lone frame is priced to stand for a clip's, and those mostly find their sky made.
        Source::Made if !measured.skies.is_blank() => (rows, true),
        _ => (0.0, false),
    };
    let share = if let Screen::Modulated(modulation) = screen {
        modulation::traced_share(measured, None, modulation).into()
    } else {
        1.0
    };
    work[Term::FilledPixel] += samples * share;
    *work.count(Count::FrameSample) = samples * scale * scale;
    work[Term::SkyPixel] = samples * share * sky * scale * scale;
    // Copying either back costs what clearing would.
    work[Term::CopiedPixel] +=
        samples * (f64::from(keeps_sky) + f64::from(static_layer::may_begin_static_layer(measured)));
    if measured.is_traced_whole {
        work[Term::MissedRay] = samples * share * scale * scale * f64::from(measured.uncovered);
    }
    if !matches!(screen, Screen::Upscaled(_)) && (scale < 1.0 || view.px_per_sample < 1.0) {
        work[Term::StretchedPixel] = samples * f64::from(view.px_per_sample).powi(2);
    }
    work
}

/// The share of the frame's measuring that some work holds.
pub(crate) fn share_of_measuring(measured: &Measured, work: &Work) -> f64 {
    let (prices, terms) = (Profile::default(), Term::ALL.iter().filter(|term| term.is_measuring()));
    let own_ms: f64 = terms.map(|&term| prices[term] * work[term]).sum();
    (own_ms / prices.cost_ms(&measuring_work(measured)).max(f64::MIN_POSITIVE)).min(1.0)
}

/// That of measuring the frame and planning for it.
pub(crate) fn measuring_work(measured: &Measured) -> Work {
    let mut work = measured.culling_work;
    work[Term::Sprite] = measured.count() as f64;
    work[Term::TrackedSprite] = f64::from(measured.tracking != Tracking::Off) * measured.count() as f64;
    work[Term::Patch] = measured.chunks().iter().map(|chunk| chunk.patches() as f64).sum();
    work
}
