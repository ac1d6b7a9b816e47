//! From YAML to typed values and to JSON Schema, out of one definition.

use serde_json::{Map, Value};

use super::{Entry, Kind, Yaml};
use crate::problem::{Position, Report, did_you_mean, quoted};

/// The schemas of the records met so far, by name.
pub(crate) type Definitions = Map<String, Value>;

/// What every number in a value must lie within.
#[derive(Clone, Copy)]
pub(crate) struct Range(pub f64, pub f64);

impl Range {
    /// Squares and products of such numbers stay finite in `f32`.
    pub const ANY: Self = Self(-1e9, 1e9);
}

pub(crate) trait Read: Sized {
    /// `None` only after a report of why.
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self>;

    fn schema(range: Range, definitions: &mut Definitions) -> Value;

    /// The value of a field that is left out, if it may be.
    fn absent() -> Option<Self> {
        None
    }
}

/// A value with its place, for faults that show only later.
#[derive(Clone, Debug)]
pub(crate) struct Located<T> {
    pub at: Position,
    pub value: T,
}

/// Reads a field. A wrong one is reported and falls back on its default, so that reading goes on.
pub(crate) fn field<T: Read>(
    yaml: &Yaml,
    name: &str,
    range: Range,
    default: impl FnOnce() -> Option<T>,
    report: &mut Report,
) -> Option<T> {
    let Some(entry) = yaml.get(name) else {
        return default().or_else(|| report.fail(yaml.at, format!("`{name}` is missing here")));
    };
    let mut value = entry.value.clone();
    // The parser places an empty value at whatever follows it, which may be lines away.
    if matches!(value.kind, Kind::Null) {
        value.at = entry.at;
    }
    T::read(&value, range, report).or_else(default)
}

/// Checks that this is a mapping, and reports its keys that are not among `known`.
pub(crate) fn refuse_unknown(yaml: &Yaml, known: &[&str], report: &mut Report) -> Option<()> {
    let Kind::Map(entries) = &yaml.kind else {
        return report
            .fail(yaml.at, format!("expected a mapping such as {{{}: …}}, but found {}", known[0], yaml.describe()));
    };
    // `x-` keys are the author's own, as a place for anchors.
    for Entry { key, at, .. } in
        entries.iter().filter(|entry| !known.contains(&&*entry.key) && !entry.key.starts_with("x-"))
    {
        let hint = if key.starts_with(|c: char| c.is_ascii_digit()) {
            "write a decimal point, not a decimal comma".into()
        } else if key.contains(':') {
            "put a space after the colon".into()
        } else {
            did_you_mean(key, known)
        };
        report.add(*at, format!("unknown key {}; {hint}", quoted(key)));
    }
    Some(())
}

/// Defines a struct that is read from a mapping. Its comments become the schema's descriptions.
///
/// A field is `name: Type`, then perhaps `= default`, then perhaps `, in (least, most)`.
macro_rules! record {
    ($(#[doc = $about:literal])+ $record:ident {$(
        $(#[doc = $doc:literal])+ $field:ident: $type:ty $(= $default:expr)? $(, in ($least:expr, $most:expr))?;
    )+}) => {
        $(#[doc = $about])+
        #[derive(Clone, Debug)]
        pub(crate) struct $record {$(pub $field: $type),+}

        impl $crate::yaml::Read for $record {
            fn read(yaml: &$crate::yaml::Yaml, _: $crate::yaml::Range, report: &mut $crate::problem::Report) -> Option<Self> {
                $crate::yaml::refuse_unknown(yaml, &[$(stringify!($field)),+], report)?;
                $(
                    let range = $crate::yaml::record!(@range $($least, $most)?);
                    let default = || $crate::yaml::record!(@default $type $(, $default)?);
                    let $field = $crate::yaml::field::<$type>(yaml, stringify!($field), range, default, report);
                )+
                Some(Self {$($field: $field?),+})
            }

            fn schema(_: $crate::yaml::Range, definitions: &mut $crate::yaml::Definitions) -> serde_json::Value {
                let name = stringify!($record).trim_end_matches("Spec");
                if !definitions.contains_key(name) {
                    // A placeholder ends the recursion of a record that holds itself.
                    definitions.insert(name.into(), serde_json::Value::Null);
                    let (mut properties, mut required) = (serde_json::Map::new(), Vec::<&str>::new());
                    $(
                        let range = $crate::yaml::record!(@range $($least, $most)?);
                        let mut schema = <$type as $crate::yaml::Read>::schema(range, definitions);
                        schema["description"] = concat!($($doc),+).trim().into();
                        properties.insert(stringify!($field).into(), schema);
                        let default: Option<$type> = $crate::yaml::record!(@default $type $(, $default)?);
                        required.extend(default.is_none().then_some(stringify!($field)));
                    )+
                    definitions[name] = serde_json::json!({
                        "description": concat!($($about),+).trim(),
                        "type": "object",
                        "properties": properties,
                        "required": required,
                        "patternProperties": {"^(x-.*|<<)$": {}},
                        "additionalProperties": false,
                    });
                }
                serde_json::json!({"$ref": format!("#/$defs/{name}")})
            }
        }
    };
    (@range) => { $crate::yaml::Range::ANY };
    (@range $least:expr, $most:expr) => { $crate::yaml::Range(f64::from($least), f64::from($most)) };
    (@default $type:ty) => { <$type as $crate::yaml::Read>::absent() };
    (@default $type:ty, $default:expr) => { Some($default) };
}
pub(crate) use record;

/// Reads an enum from one of a few words, in any case. Each value's first word is its proper one.
macro_rules! keyword {
    ($type:ty, $what:literal, {$($word:literal $(| $alias:literal)* => $value:expr),+ $(,)?}) => {
        impl $crate::yaml::Read for $type {
            fn read(yaml: &$crate::yaml::Yaml, range: $crate::yaml::Range, report: &mut $crate::problem::Report) -> Option<Self> {
                let text = <String as $crate::yaml::Read>::read(yaml, range, report)?;
                match text.trim().to_lowercase().replace(['_', '-'], " ").as_str() {
                    $($word $(| $alias)* => Some($value),)+
                    _ => {
                        let hint = $crate::did_you_mean(&text, [$($word),+]);
                        report.fail(yaml.at, format!("{} is not {}; {hint}", yaml.describe(), $what))
                    }
                }
            }

            fn schema(_: $crate::yaml::Range, _: &mut $crate::yaml::Definitions) -> serde_json::Value {
                serde_json::json!({"enum": [$($word),+]})
            }
        }
    };
}
pub(crate) use keyword;

/// Defines an enum that is written as `kind`, or as `{kind: {settings}}`.
macro_rules! choice {
    ($name:ident, $what:literal, {$($word:literal => $variant:ident($type:ty)),+ $(,)?}) => {
        #[derive(Clone, Debug)]
        pub(crate) enum $name {$($variant($type)),+}

        impl $crate::yaml::Read for $name {
            fn read(yaml: &$crate::yaml::Yaml, range: $crate::yaml::Range, report: &mut $crate::problem::Report) -> Option<Self> {
                use $crate::yaml::Kind;
                let mut settings = yaml.clone();
                settings.kind = Kind::Map([].into());
                let word = match &yaml.kind {
                    Kind::Scalar(word) => word,
                    Kind::Map(entries) if entries.len() == 1 => {
                        if !matches!(entries[0].value.kind, Kind::Null) {
                            settings = entries[0].value.clone();
                        }
                        &entries[0].key
                    }
                    _ => {
                        let example = [$($word),+][0];
                        return report.fail(yaml.at, format!("expected {}, as in {{{example}: {{…}}}} with its settings inside", $what));
                    }
                };
                match word.trim().to_lowercase().as_str() {
                    $($word => <$type as $crate::yaml::Read>::read(&settings, range, report).map(Self::$variant),)+
                    _ => {
                        let hint = $crate::did_you_mean(word, [$($word),+]);
                        report.fail(yaml.at, format!("{} is not {}; {hint}", $crate::problem::quoted(word), $what))
                    }
                }
            }

            fn schema(range: $crate::yaml::Range, definitions: &mut $crate::yaml::Definitions) -> serde_json::Value {
                let kinds = serde_json::json!({$($word: <$type as $crate::yaml::Read>::schema(range, definitions)),+});
                serde_json::json!({"anyOf": [
                    {"enum": [$($word),+]},
                    {"type": "object", "properties": kinds, "additionalProperties": false, "minProperties": 1, "maxProperties": 1},
                ]})
            }
        }
    };
}
pub(crate) use choice;
