//! Any value as a constant or as keyframes.

use glam::Vec3;
use serde_json::{Value, json};

use crate::Track;
use crate::problem::Report;
use crate::track::{Blend, Interpolation};
use crate::yaml::{Definitions, Kind, Located, Range, Read, Uniform, Yaml, field, keyword, refuse_unknown};

#[derive(Clone, Copy)]
enum Mode {
    Linear,
    Step,
    Smooth,
}
keyword!(Mode, "an interpolation", {"linear" => Self::Linear, "step" => Self::Step, "smooth" => Self::Smooth});

struct Key<T>(f32, T);

impl<T: Read> Read for Key<T> {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        refuse_unknown(yaml, &["time", "value"], report)?;
        let (time, value) =
            (field(yaml, "time", Range::ANY, || None, report), field(yaml, "value", range, || None, report));
        Some(Self(time?, value?))
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        let properties =
            json!({"time": {"type": "number", "description": "Seconds."}, "value": T::schema(range, definitions)});
        json!({"type": "object", "properties": properties, "required": ["time", "value"], "additionalProperties": false})
    }
}

/// Reads a track that is written as `W` and stored as `T`.
fn read_track<W: Read, T: Blend>(
    yaml: &Yaml,
    range: Range,
    stored: fn(W) -> T,
    report: &mut Report,
) -> Option<Track<T>> {
    if !matches!(yaml.kind, Kind::Map(_)) {
        return W::read(yaml, range, report).map(|value| stored(value).into());
    }
    refuse_unknown(yaml, &["keys", "interpolation", "loop"], report)?;
    let interpolation = match field(yaml, "interpolation", range, || Some(Mode::Linear), report)? {
        Mode::Linear => Interpolation::Linear,
        Mode::Step => Interpolation::Step,
        Mode::Smooth => Interpolation::Smooth,
    };
    let loops: bool = field(yaml, "loop", range, || Some(false), report)?;
    let keys: Vec<Located<Key<W>>> = field(yaml, "keys", range, || None, report)?;
    if let Some([earlier, key]) = keys.array_windows().find(|[a, b]| b.value.0 < a.value.0) {
        return report.fail(
            key.at,
            format!("the keys are out of order: time {} comes after time {}", key.value.0, earlier.value.0),
        );
    }
    let Some(last) = keys.last() else {
        if matches!(&yaml.get("keys")?.value.kind, Kind::List(written) if written.is_empty()) {
            report.add(yaml.at, "`keys` needs at least one key");
        }
        return None;
    };
    let period = loops.then_some(last.value.0);
    Some(Track::new(keys.into_iter().map(|key| (key.value.0, stored(key.value.1))).collect(), interpolation, period))
}

fn track_schema<W: Read>(range: Range, definitions: &mut Definitions) -> Value {
    let properties = json!({
        "keys": {"type": "array", "items": Key::<W>::schema(range, definitions), "description": "In order of time. Two at one time make a cut."},
        "interpolation": {"enum": ["linear", "step", "smooth"], "description": "How to get from key to key. Default linear."},
        "loop": {"type": "boolean", "description": "Start again after the last key."},
    });
    let keyed =
        json!({"type": "object", "properties": properties, "required": ["keys"], "additionalProperties": false});
    json!({"anyOf": [W::schema(range, definitions), keyed]})
}

impl<T: Read + Blend> Read for Track<T> {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        read_track(yaml, range, |value: T| value, report)
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        track_schema::<T>(range, definitions)
    }
}

/// A track whose values are one number or three.
#[derive(Clone, Debug)]
pub(crate) struct Scale(pub Track<Vec3>);

impl Read for Scale {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        read_track(yaml, range, |scale: Uniform<Vec3>| scale.0, report).map(Self)
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        track_schema::<Uniform<Vec3>>(range, definitions)
    }
}
