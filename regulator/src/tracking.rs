//! Top-down attention: Lee, Kim and Choi, "Real-Time Tracking of Visually Attended Objects in
//! Virtual Environments and Its Application to LOD" (2009), equations 7 to 10.

use crate::numbering::Numbering;
use crate::table::Table;
use crate::{Group, ObjectId, Sprite};

/// The frames over which a spatial context becomes a temporal one.
const INTEREST_FRAMES: usize = 60;
/// Attention falls to 1/e at about a third of the screen from its middle.
const CENTER_PULL: f64 = 8.0;
/// Brings the peak of x exp(-x²) to one half.
const SPATIAL_SCALE: f64 = 0.5 / 0.428_882;
/// The filter's variances: of a change of speed in a frame, and of a measurement.
const PROCESS_NOISE: f64 = 1e-4;
const MEASUREMENT_NOISE: f64 = 0.05;

/// A visible object, summed up from its sprites.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Object {
    /// Which one.
    pub id: ObjectId,
    /// Its actor group.
    pub group: Group,
    /// The share of the screen that it covers.
    pub area: f64,
    /// From the viewer.
    pub distance: f64,
    /// Of its middle from the screen's, in shares of the screen's width and height.
    pub eccentricity: f64,
    /// On the screen, in screen heights a frame.
    pub speed: f64,
    /// Its mean bottom-up saliency, or 1 where there is no map.
    pub saliency: f64,
    /// Its relevance to the viewer's task: about 1 for a thing to look at, and near 0 for scenery.
    pub importance: f64,
}

impl Object {
    /// The objects that some sprites make up, and each sprite's place among them.
    ///
    /// `aspect` is the screen's width in heights, and `saliency` gives a sprite's by its index.
    pub fn gather(sprites: &[Sprite], aspect: f64, saliency: impl Fn(usize) -> f64) -> (Vec<Self>, Vec<usize>) {
        let mut slots = Numbering::default();
        let (mut objects, mut centers) = (Vec::with_capacity(sprites.len()), Vec::with_capacity(sprites.len()));
        let mut add = |(index, sprite): (usize, &Sprite)| {
            let slot = slots.of(sprite.object);
            if slot == objects.len() {
                let Sprite { object: id, group, importance, .. } = *sprite;
                objects.push(Self {
                    id,
                    group,
                    area: 0.0,
                    distance: 0.0,
                    eccentricity: 0.0,
                    speed: 0.0,
                    saliency: 0.0,
                    importance,
                });
                centers.push([0.0; 2]);
            }
            let (object, [x, y]) = (&mut objects[slot], &mut centers[slot]);
            // What a shared image shows has been counted.
            if !sprite.shows.is_empty() {
                return slot;
            }
            object.area += sprite.area;
            let share = if object.area > 0.0 { sprite.area / object.area } else { 1.0 };
            let values = [
                sprite.distance,
                sprite.speed,
                saliency(index),
                sprite.center[0] / aspect - 0.5,
                sprite.center[1] - 0.5,
            ];
            for (mean, value) in
                [&mut object.distance, &mut object.speed, &mut object.saliency, x, y].into_iter().zip(values)
            {
                *mean += (value - *mean) * share;
            }
            slot
        };
        let places = sprites.iter().enumerate().map(&mut add).collect();
        objects.iter_mut().zip(centers).for_each(|(object, [x, y])| object.eccentricity = (x * x + y * y).sqrt());
        (objects, places)
    }
}

/// A Kalman filter over a value and its speed.
struct Kalman {
    state: [f64; 2],
    /// The variance of the value, its covariance with the speed, and the variance of the speed.
    covariance: [f64; 3],
}

impl Kalman {
    /// A measurement counts for all the frames since the last, so that the filter follows as fast as ever.
    fn update(&mut self, measured: f64, frames: f64) -> f64 {
        let ([value, speed], [vv, vs, ss]) = (self.state, self.covariance);
        let noise = PROCESS_NOISE * frames;
        let (predicted, [vv, vs, ss]) = (
            value + speed * frames,
            [
                vv + (2.0 * vs + ss * frames) * frames + noise * (frames * frames / 3.0 - 1.0 / 12.0),
                vs + (ss + noise / 2.0) * frames,
                ss + noise,
            ],
        );
        let (surprise, gains) =
            (measured - predicted, [vv, vs].map(|covariance| covariance / (vv + MEASUREMENT_NOISE / frames)));
        self.state = [predicted + gains[0] * surprise, speed + gains[1] * surprise];
        self.covariance = [vv * (1.0 - gains[0]), vs * (1.0 - gains[0]), ss - vs * gains[1]];
        self.state[0].max(0.0)
    }
}

struct Followed {
    distance: f64,
    /// A ring, over the frames in which it was seen.
    contexts: [f32; INTEREST_FRAMES],
    oldest: usize,
    context_sum: f64,
    filter: Option<Kalman>,
    last_frame: u64,
}

impl Default for Followed {
    fn default() -> Self {
        let contexts = [0.0; INTEREST_FRAMES];
        Self { distance: f64::INFINITY, contexts, oldest: 0, context_sum: 0.0, filter: None, last_frame: 0 }
    }
}

/// Follows the attention that each object draws, from frame to frame.
#[derive(Default)]
pub struct Tracker {
    followed: Table<ObjectId, Followed>,
    frame: u64,
    passed: usize,
}

impl Tracker {
    /// Lets a frame go by. What [`track`](Self::track) finds next then stands for that frame too.
    pub fn pass(&mut self) {
        self.passed += 1;
    }

    /// Each object's attention (equation 8), with the most attended at 1.
    ///
    /// Without `context` only saliency and importance count. `advancing` is whether the viewer moves the
    /// way that it looks. `preferred_distance` defaults to that of the typical thing in view.
    pub fn track(
        &mut self,
        objects: &[Object],
        context: bool,
        advancing: bool,
        preferred_distance: Option<f64>,
    ) -> Vec<f64> {
        let frames = 1 + std::mem::take(&mut self.passed);
        self.frame += frames as u64;
        let weight = |object: &Object| object.importance * object.area;
        let typical = || {
            objects.iter().map(|object| weight(object) * object.distance).sum::<f64>()
                / objects.iter().map(weight).sum::<f64>()
        };
        let reach = Some(preferred_distance.unwrap_or_else(typical) * std::f64::consts::SQRT_2)
            .filter(|reach| reach.is_normal())
            .unwrap_or(1.0);

        let mut attend = |object: &Object| {
            let followed = self.followed.entry(object.id, self.frame);
            if followed.last_frame + (INTEREST_FRAMES as u64) < self.frame {
                *followed = Followed::default();
            }
            let recedes = object.distance > followed.distance * (1.0 + 1e-4);
            let x = object.distance / reach;
            let spatial = if advancing && recedes {
                0.0
            } else {
                SPATIAL_SCALE * x * (-x * x - CENTER_PULL * object.eccentricity.powi(2)).exp()
            };
            for _ in 0..frames.min(INTEREST_FRAMES) {
                let oldest = std::mem::replace(&mut followed.contexts[followed.oldest], spatial as f32);
                followed.oldest = (followed.oldest + 1) % INTEREST_FRAMES;
                followed.context_sum += f64::from(spatial as f32) - f64::from(oldest);
            }
            (followed.distance, followed.last_frame) = (object.distance, self.frame);

            let temporal = followed.context_sum.max(0.0) / INTEREST_FRAMES as f64;
            let measured = object.importance * object.saliency * if context { spatial + temporal } else { 1.0 };
            followed
                .filter
                .get_or_insert(Kalman { state: [measured, 0.0], covariance: [MEASUREMENT_NOISE, 0.0, PROCESS_NOISE] })
                .update(measured, frames as f64)
        };
        let mut values: Vec<f64> = objects.iter().map(&mut attend).collect();
        let most = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        values.iter_mut().for_each(|value| *value /= most);
        values
    }
}
