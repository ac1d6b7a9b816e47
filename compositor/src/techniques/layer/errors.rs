//! The fiducials of a chunk. Its characteristic points are the middles of its patches, at the depths found there.

use glam::{UVec2, Vec2, Vec3, Vec4, Vec4Swizzles};
use sprightly_authoring::Backdrop;
use sprightly_regulator::Errors;

use super::reprojection::{Hit, Rays, Source};
use crate::cache::projection::Setting;
use crate::math::Rect;
use crate::measure::fiducials::MEAN_RESAMPLING_BLUR;
use crate::measure::turning::{self, Probe};
use crate::sprites::visibility_of;

/// An image that is stretched or squeezed more than this, or seen from a direction this far off, shows something else.
const MOST_STRETCH: f32 = 3.0;
const MOST_CHORD: f32 = 0.5;
/// The samples that are uncovered along an edge, for each by which a block typically strays from its plane.
const UNCOVERED_PER_STRAY: f32 = 4.0;
/// The contrast of a plain surface, and what the root of a gradient adds.
const PLAIN_CONTRAST: f32 = 0.03;
const CONTRAST_PER_BUSYNESS: f32 = 2.9;
/// Low resolution goes by the gradient itself, as what it spoils is mostly the sharpest edges.
const CONTRAST_PER_GRADIENT: f32 = 10.0;
/// What a stray counts for beside the sky, which is much the same where it is uncovered.
const SKY_STRAY: f32 = 0.25;
/// What a block's typical stray counts for, against the displacement of a whole sprite.
const STRAY_WEIGHT: f32 = 2.0;
/// Past this stray, in screen heights, edges are torn and not just soft. The error grows with its square there.
const TORN: f32 = 0.007;
/// The frames over which a change of light is taken to go on, to say how fast its visibility grows.
const LIGHT_FRAMES: f32 = 6.0;
/// Along each side of a patch, where a spot light has changed.
const BEAM_PROBES: u32 = 3;

/// The change of a wholly glossy surface as the direction to the viewer turns.
const GLOSS_PER_CHORD: f32 = 0.6;

/// What grows as an image ages, per unit of area. Distances are in samples.
#[derive(Clone, Copy, Default)]
pub(super) struct Wear {
    /// These two are weighed by contrast.
    stray: f32,
    stretch: f32,
    /// The change of light, of haze and sky, and of the direction to the viewer.
    light: f32,
    air: f32,
    chord: f32,
    /// The change in what lies around, for rays.
    stir: f32,
}

impl Wear {
    fn add(&mut self, other: Self, weight: f32) {
        self.stray += other.stray * weight;
        self.stretch += other.stretch * weight;
        self.light += other.light * weight;
        self.air += other.air * weight;
        self.chord += other.chord * weight;
        self.stir += other.stir * weight;
    }
}

/// One patch's part.
pub(super) struct Sample {
    wear: Wear,
    /// How much of that the last frame added.
    step: Wear,
    contrast: f32,
    edges: f32,
    blur: f32,
    degradation: Errors,
    age: u32,
    worst: f32,
    is_torn: bool,
    solid: f32,
}

impl Sample {
    /// `None` if the image is of no use here.
    pub fn new(
        source: &Source,
        rect: Rect,
        rays: &Rays,
        hit: &Hit,
        [now, last]: [&Setting; 2],
        backdrop: Backdrop,
    ) -> Option<Self> {
        let (image, then) = (&source.image, &*source.image.setting);
        let typical = Vec4::splat(hit.typical.depth.clamp(hit.farthest, hit.nearest));
        let z = rays.meet(hit.plane).filter(|_| hit.is_planar()).unwrap_or(typical);
        let texels = rays.at(z);
        let sides = [texels.lane(1) - texels.lane(0), texels.lane(2) - texels.lane(0)].map(Vec2::length);
        let scales = rect.size() / (Vec2::from(sides) * image.texel);
        (scales.max_element() < MOST_STRETCH && scales.min_element() > 1.0 / MOST_STRETCH).then_some(())?;

        let solid = if hit.farthest > 0.0 { 1.0 } else { (hit.typical.depth / hit.nearest.max(1e-30)).min(1.0) };
        let contrast = PLAIN_CONTRAST * solid + CONTRAST_PER_BUSYNESS * hit.busyness / image.texel.sqrt();
        let edges = PLAIN_CONTRAST / 2.0 * solid + CONTRAST_PER_GRADIENT * hit.typical.gradient / image.texel.sqrt();
        let (mut wear, mut step) = (Wear::default(), Wear::default());
        if hit.nearest > 0.0 {
            let depth = rays.depth_now(if hit.farthest > 0.0 { typical } else { Vec4::splat(hit.nearest) });
            let (point, samples_per_unit) = now.view.unproject(rect.center(), depth.element_sum() / 4.0);
            let probe = Probe::fixed(point, rect.size().length() / 2.0 / samples_per_unit);
            [wear, step] = [then, last].map(|old| change_at(&probe, old, now, solid));
            let depths = rays.depth_now(if hit.farthest > 0.0 { z } else { Vec4::splat(hit.nearest) });
            wear.light = solid * change_of_light(rect, depths, &probe, [then, now], 1.0);
            step.light = solid * change_of_light(rect, depths, &probe, [last, now], LIGHT_FRAMES);
            (wear.chord <= MOST_CHORD * solid).then_some(())?;
        }
        wear.air += (1.0 - solid) * backdrop_change(image.backdrop, backdrop);
        let torn = TORN * now.view.size.y;
        let (stray, mut blur) =
            (hit.typical.roughness * hit.parallax * if hit.farthest > 0.0 { 1.0 } else { SKY_STRAY }, 0.0);
        if !source.is_in_place {
            // Squeezing aliases, which shows about half as much as the blur of stretching.
            let stretch = (scales - 1.0).max(0.5 * (scales.recip() - 1.0)).element_sum() / 2.0;
            (wear.stray, wear.stretch) = (
                contrast * STRAY_WEIGHT * (stray * (1.0 + stray / torn)).min(8.0 * torn),
                contrast * stretch * image.texel,
            );
            let moved = |old: &Setting| old.view.eye.distance(now.view.eye);
            let share = if moved(then) > 0.0 { (moved(last) / moved(then)).min(1.0) } else { 0.0 };
            step.stray = wear.stray * share;
            step.stretch = if last.view == now.view { 0.0 } else { wear.stretch / source.age.max(1) as f32 };
            // An image of few texels is resampled even when it is fresh, and has paid for that already.
            blur = if image.texel > 1.0 { 0.0 } else { contrast * MEAN_RESAMPLING_BLUR };
        }
        let degradation = image.degradation_at(texels.sum() / 4.0).errors();
        let worst = if source.is_in_place { 0.0 } else { UNCOVERED_PER_STRAY * stray };
        Some(Self {
            wear,
            step,
            contrast,
            edges,
            blur,
            degradation,
            age: source.age,
            worst,
            is_torn: worst > UNCOVERED_PER_STRAY * torn,
            solid,
        })
    }
}

fn change_at(probe: &Probe, then: &Setting, now: &Setting, solid: f32) -> Wear {
    let towards = |setting: &Setting| setting.view.towards_eye(probe.places[1]);
    let (hazed, clear) = turning::change_of_haze(probe, then, now, super::schedule::HAZE_SHOWN);
    Wear {
        air: solid * hazed,
        chord: solid * clear * towards(then).distance(towards(now)),
        stir: solid * crate::measure::surroundings::stir_at(probe, then, now, glam::Affine3A::IDENTITY),
        ..Wear::default()
    }
}

/// Its visibility, as the mean over some frames if it goes on for those. `depths` are at the rectangle's corners.
fn change_of_light(rect: Rect, depths: Vec4, whole: &Probe, [then, now]: [&Setting; 2], frames: f32) -> f32 {
    let at = |probe: &Probe, visibility: fn(f32) -> f32| {
        let change = turning::change_of_light(probe, then, now, 0.0);
        if change > 0.0 {
            visibility(frames * change * (-now.halvings_at(probe.places[1])).exp2()) / frames
        } else {
            0.0
        }
    };
    // A beam's pool may be far smaller than the rectangle.
    if !turning::has_beam_changed(then, now) {
        return at(whole, turning::visibility_of_light);
    }
    let point = |shares: Vec2| {
        let depth = depths.xy().lerp(depths.zw(), shares.y).dot(Vec2::new(1.0 - shares.x, shares.x));
        now.view.unproject(rect.min + rect.size() * shares, depth).0
    };
    let part = |number: u32| {
        let first = UVec2::new(number % BEAM_PROBES, number / BEAM_PROBES).as_vec2() / BEAM_PROBES as f32;
        let [a, b] = [first, first + (BEAM_PROBES as f32).recip()].map(point);
        at(&Probe::fixed(a.midpoint(b), a.distance(b) / 2.0), visibility_of)
    };
    (0..BEAM_PROBES * BEAM_PROBES).map(part).sum::<f32>() / (BEAM_PROBES * BEAM_PROBES) as f32
}

fn backdrop_change(then: Backdrop, now: Backdrop) -> f32 {
    let change = (then.zenith.0 - now.zenith.0).abs().max((then.horizon.0 - now.horizon.0).abs());
    Vec3::max(change, (then.ground.0 - now.ground.0).abs()).max_element()
}

/// How a chunk's surfaces answer a change around them.
#[derive(Clone, Copy, Default)]
pub(super) struct Response {
    pub gloss: f32,
    /// The share that is lit, and that which shows its neighbours.
    pub lit: f32,
    pub stirred: f32,
}

/// What a chunk's images show of it.
#[derive(Clone, Copy)]
pub(super) struct Looks {
    /// That by which a displacement shows, and that by which low resolution does.
    pub contrast: f32,
    pub edges: f32,
    /// The share that is not sky.
    pub solid: f32,
}

/// Sums over a chunk's patches, by area.
#[derive(Clone, Default)]
pub(super) struct Staleness {
    pub area: f32,
    pub unseen: f32,
    pub torn: f32,
    wear: Wear,
    step: Wear,
    contrast: f32,
    edges: f32,
    blur: f32,
    degradation: Errors,
    age: f32,
    solid: f32,
    /// The widest band that is uncovered along an edge.
    pub worst: f32,
}

impl Staleness {
    pub fn add(&mut self, area: f32, sample: &Sample) {
        self.wear.add(sample.wear, area);
        self.step.add(sample.step, area);
        self.area += area;
        self.torn += area * f32::from(sample.is_torn);
        self.contrast += area * sample.contrast;
        self.edges += area * sample.edges;
        self.blur += area * sample.blur;
        self.age += area * sample.age as f32;
        self.solid += area * sample.solid;
        self.worst = self.worst.max(sample.worst);
        let (sum, lost) = (&mut self.degradation, sample.degradation);
        let (area, weighed) = (f64::from(area), f64::from(area * sample.contrast));
        (sum.detail_px, sum.resolution_px) =
            (sum.detail_px + weighed * lost.detail_px, sum.resolution_px + weighed * lost.resolution_px);
        (sum.texture, sum.shading) = (sum.texture + area * lost.texture, sum.shading + area * lost.shading);
    }

    pub fn age(&self) -> u32 {
        (self.age / self.area.max(1.0)).round() as u32
    }

    /// `None` if too little of it has been seen to say.
    pub fn looks(&self) -> Option<Looks> {
        let [contrast, edges, solid] = [self.contrast, self.edges, self.solid].map(|sum| sum / self.area);
        (self.area > self.unseen).then_some(Looks { contrast, edges, solid })
    }

    fn of(&self, wear: Wear, frames: f32, response: Response, px_per_sample: f32) -> Errors {
        let (mut errors, per_contrast) = (Errors::default(), px_per_sample / self.contrast.max(1e-9));
        errors.geometric_px = (wear.stray * per_contrast).into();
        errors.sampling_px = (wear.stretch * per_contrast).into();
        // A change of shading over a broad surface shows far more than its size says.
        let broad = (wear.air + GLOSS_PER_CHORD * response.gloss * wear.chord + response.stirred * wear.stir)
            / self.area.max(1.0);
        errors.photometric =
            (visibility_of(frames * broad) / frames + wear.light * response.lit / self.area.max(1.0)).into();
        errors
    }

    pub fn errors(&self, response: Response, px_per_sample: f32) -> Errors {
        let mut errors =
            self.of(Wear { stretch: self.wear.stretch + self.blur, ..self.wear }, 1.0, response, px_per_sample);
        let (lost, area, contrast) =
            (self.degradation, f64::from(self.area.max(1.0)), f64::from(self.contrast.max(1e-9)));
        (errors.detail_px, errors.resolution_px) = (lost.detail_px / contrast, lost.resolution_px / contrast);
        (errors.texture, errors.shading) = (lost.texture / area, lost.shading / area);
        errors
    }

    pub fn per_frame(&self, response: Response, px_per_sample: f32) -> Errors {
        self.of(self.step, LIGHT_FRAMES, response, px_per_sample)
    }
}
