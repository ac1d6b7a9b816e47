//! Readers for numbers, text, colours and collections.

use glam::{Vec2, Vec3};
use serde_json::{Value, json};

use super::hints::UNQUOTED_COLOR;
use super::{Definitions, Kind, Located, Range, Read, Yaml, keyword};
use crate::problem::Report;
use crate::{Budget, Srgb};

const DECIMAL_COMMA: &str = "; write a decimal point, not a decimal comma";

fn expected<T>(what: &str, yaml: &Yaml, hint: &str, report: &mut Report) -> Option<T> {
    report.fail(yaml.at, format!("expected {what}, but found {}{hint}", yaml.describe()))
}

impl Read for f64 {
    fn read(yaml: &Yaml, Range(least, most): Range, report: &mut Report) -> Option<Self> {
        let Kind::Scalar(text) = &yaml.kind else { return expected("a number", yaml, "", report) };
        match text.trim().parse() {
            Ok(number) if (least..=most).contains(&number) => Some(number),
            Ok(_) => expected(&format!("a number from {least} to {most}"), yaml, "", report),
            Err(_) => expected("a finite number", yaml, if text.contains(',') { DECIMAL_COMMA } else { "" }, report),
        }
    }

    fn schema(Range(least, most): Range, _: &mut Definitions) -> Value {
        json!({"type": "number", "minimum": least, "maximum": most})
    }
}

impl Read for f32 {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        f64::read(yaml, range, report).map(|number| number as f32)
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        f64::schema(range, definitions)
    }
}

impl Read for u32 {
    fn read(yaml: &Yaml, Range(least, most): Range, report: &mut Report) -> Option<Self> {
        let number = f64::read(yaml, Range(least.max(0.0), most), report)?;
        if number.fract() == 0.0 { Some(number as u32) } else { expected("a whole number", yaml, "", report) }
    }

    fn schema(Range(least, most): Range, _: &mut Definitions) -> Value {
        json!({"type": "integer", "minimum": least.max(0.0), "maximum": most})
    }
}

/// The words of YAML 1.1 are taken too, since they are only read where a truth value is wanted.
struct Truth(bool);
keyword!(Truth, "a truth value", {"true" | "yes" | "on" => Self(true), "false" | "no" | "off" => Self(false)});

impl Read for bool {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        Truth::read(yaml, range, report).map(|truth| truth.0)
    }

    fn schema(_: Range, _: &mut Definitions) -> Value {
        json!({"type": "boolean"})
    }
}

impl Read for String {
    fn read(yaml: &Yaml, _: Range, report: &mut Report) -> Option<Self> {
        match &yaml.kind {
            Kind::Scalar(text) if text.len() > 4096 => expected("at most 4096 bytes of text", yaml, "", report),
            Kind::Scalar(text) if !text.trim().is_empty() => Some(text.to_string()),
            _ => expected("text", yaml, "", report),
        }
    }

    fn schema(_: Range, _: &mut Definitions) -> Value {
        json!({"type": ["string", "number", "boolean"]})
    }
}

impl Read for Budget {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        String::read(yaml, range, report)?
            .parse()
            .map_or_else(|crate::Cause(message)| report.fail(yaml.at, message), Some)
    }

    fn schema(_: Range, _: &mut Definitions) -> Value {
        json!({"type": "string", "pattern": "^[0-9.]+ *(%|ms|fps)$"})
    }
}

impl Read for Srgb {
    fn read(yaml: &Yaml, _: Range, report: &mut Report) -> Option<Self> {
        let digits = match &yaml.kind {
            Kind::Null => return report.fail(yaml.at, format!("the colour is missing: {UNQUOTED_COLOR}")),
            Kind::List(_) => return Vec3::read(yaml, Range(0.0, 1.0), report).map(Self),
            Kind::Scalar(text) => {
                text.trim().strip_prefix('#').filter(|digits| digits.chars().all(|c| c.is_ascii_hexdigit()))
            }
            Kind::Map(_) => None,
        };
        let six = digits.map(|digits| {
            if digits.len() == 3 { digits.chars().flat_map(|c| [c, c]).collect() } else { digits.to_string() }
        });
        let color = six.filter(|six| six.len() == 6).and_then(|six| u32::from_str_radix(&six, 16).ok()).map(Self::hex);
        color.or_else(|| expected("a colour such as \"#808080\" or [0.5, 0.5, 0.5]", yaml, "", report))
    }

    fn schema(_: Range, definitions: &mut Definitions) -> Value {
        json!({"anyOf": [{"type": "string", "pattern": "^#([0-9a-fA-F]{3}){1,2}$"}, Vec3::schema(Range(0.0, 1.0), definitions)]})
    }
}

impl<T: Read, const N: usize> Read for [T; N] {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        match &yaml.kind {
            Kind::List(items) if items.len() == N => Vec::read(yaml, range, report)?.try_into().ok(),
            Kind::List(items) if items.len() > N => {
                let unspaced =
                    items.array_windows().any(|[a, b]| b.at.line == a.end.line && b.at.column == a.end.column + 1);
                expected(&format!("a list of {N}"), yaml, if unspaced { DECIMAL_COMMA } else { "" }, report)
            }
            _ => expected(&format!("a list of {N}"), yaml, "", report),
        }
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        json!({"type": "array", "items": T::schema(range, definitions), "minItems": N, "maxItems": N})
    }
}

/// A vector that may be written as one number for all its components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Uniform<V>(pub V);

macro_rules! read_vector {
    ($($vector:ident $size:literal),*) => {$(
        impl Read for $vector {
            fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
                <[f32; $size]>::read(yaml, range, report).map(Self::from)
            }

            fn schema(range: Range, definitions: &mut Definitions) -> Value {
                <[f32; $size]>::schema(range, definitions)
            }
        }

        impl Read for Uniform<$vector> {
            fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
                match yaml.kind {
                    Kind::List(_) => $vector::read(yaml, range, report).map(Self),
                    _ => f32::read(yaml, range, report).map($vector::splat).map(Self),
                }
            }

            fn schema(range: Range, definitions: &mut Definitions) -> Value {
                json!({"anyOf": [f32::schema(range, definitions), $vector::schema(range, definitions)]})
            }
        }
    )*};
}
read_vector!(Vec2 2, Vec3 3);

/// Items that are wrong are reported and left out.
impl<T: Read> Read for Vec<T> {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        let Kind::List(items) = &yaml.kind else { return expected("a list", yaml, "", report) };
        Some(items.iter().filter_map(|item| T::read(item, range, report)).collect())
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        json!({"type": "array", "items": T::schema(range, definitions)})
    }
}

/// A mapping whose keys the author chooses, in the order written.
impl<T: Read> Read for Box<[(Located<String>, T)]> {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        let Kind::Map(entries) = &yaml.kind else { return expected("a mapping of names", yaml, "", report) };
        let named = entries.iter().filter_map(|entry| {
            Some((Located { at: entry.at, value: entry.key.to_string() }, T::read(&entry.value, range, report)?))
        });
        Some(named.collect())
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        json!({"type": "object", "additionalProperties": T::schema(range, definitions)})
    }
}

impl<T: Read> Read for Option<T> {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        T::read(yaml, range, report).map(Some)
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        T::schema(range, definitions)
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

impl<T: Read> Read for Located<T> {
    fn read(yaml: &Yaml, range: Range, report: &mut Report) -> Option<Self> {
        T::read(yaml, range, report).map(|value| Self { at: yaml.at, value })
    }

    fn schema(range: Range, definitions: &mut Definitions) -> Value {
        T::schema(range, definitions)
    }
}
