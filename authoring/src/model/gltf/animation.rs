//! Animation clips.

use glam::{Quat, Vec3};
use gltf::json;
use gltf::json::animation::{Interpolation as Mode, Property};

use super::document::{Document, get, valid};
use super::{each, name_or, quaternion};
use crate::Track;
use crate::model::{Channel, Clip, ModelNode};
use crate::track::{Blend, Interpolation};

struct Timeline {
    times: Vec<f32>,
    mode: Mode,
}

impl Timeline {
    /// A cubic key is stored as its incoming tangent, its value and its outgoing tangent.
    fn values_per_key(&self) -> usize {
        if self.mode == Mode::CubicSpline { 3 } else { 1 }
    }

    fn track<T: Blend>(&self, values: Vec<T>) -> Result<Track<T>, String> {
        let per_key = self.values_per_key();
        if values.len() != self.times.len() * per_key {
            return Err(format!("it has {} values for {} times", values.len(), self.times.len()));
        }
        let interpolation = match self.mode {
            Mode::Linear => Interpolation::Linear,
            Mode::Step => Interpolation::Step,
            Mode::CubicSpline => Interpolation::Cubic(values.chunks(3).map(|key| [key[0], key[2]]).collect()),
        };
        let keys = self.times.iter().zip(values.chunks(per_key)).map(|(&time, key)| (time, key[per_key / 2]));
        Ok(Track::new(keys.collect(), interpolation, None))
    }
}

pub(super) fn read(
    document: &Document,
    index: usize,
    animation: &json::Animation,
    nodes: &[ModelNode],
) -> Result<Clip, String> {
    let timelines = each("samplers", &animation.samplers, |_, sampler| {
        let times = document.floats::<1>(sampler.input)?.into_flattened();
        if times.is_empty() || !times.is_sorted() {
            return Err("its key times are missing or out of order".into());
        }
        Ok(Timeline { times, mode: valid(&sampler.interpolation, "interpolation")? })
    })?;
    let seconds = timelines.iter().filter_map(|timeline| timeline.times.last().copied()).fold(0.0, f32::max);

    let channels = each("channels", &animation.channels, |_, channel| {
        get(nodes, channel.target.node, "node")?;
        let timeline = get(&timelines, channel.sampler, "sampler")?;
        let output = animation.samplers[channel.sampler.value()].output;
        let vectors = || timeline.track(document.floats::<3>(output)?.into_iter().map(Vec3::from).collect());
        let motion = match valid(&channel.target.path, "target path")? {
            Property::Translation => Channel::Position(vectors()?),
            Property::Scale => Channel::Scale(vectors()?),
            Property::Rotation => {
                let is_tangent = |place: usize| timeline.mode == Mode::CubicSpline && place % 3 != 1;
                let rotation =
                    |(place, xyzw)| if is_tangent(place) { Quat::from_array(xyzw) } else { quaternion(xyzw) };
                Channel::Rotation(
                    timeline.track(document.floats::<4>(output)?.into_iter().enumerate().map(rotation).collect())?,
                )
            }
            Property::MorphTargetWeights => {
                let weights = document.floats::<1>(output)?.into_flattened();
                let targets = (weights.len() / (timeline.times.len() * timeline.values_per_key())).max(1);
                document.spend(targets as u64, 128)?;
                let track = |target| timeline.track(weights.iter().copied().skip(target).step_by(targets).collect());
                Channel::MorphWeights((0..targets).map(track).collect::<Result<_, _>>()?)
            }
        };
        Ok((channel.target.node.value(), motion))
    })?;
    Ok(Clip { name: name_or(&animation.name, || index.to_string()), seconds, channels })
}
