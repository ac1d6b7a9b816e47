//! YAML as a tree that remembers where each value stood.
//!
//! Scalars stay text until a reader knows what it wants, so `no` and `007` can be names and `"5"`
//! a number. Serde was rejected because it stops at the first error and forgets positions.

mod hints;
mod read;
mod values;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

pub(crate) use read::{Definitions, Located, Range, Read, choice, field, keyword, record, refuse_unknown};
use saphyr_parser::{Event, Marker, Parser, ScalarStyle};
pub(crate) use values::Uniform;

use crate::limits;
use crate::problem::{Position, Report, quoted};

#[derive(Clone, Debug)]
pub(crate) struct Yaml {
    pub at: Position,
    pub end: Position,
    pub kind: Kind,
    /// Other values are, or may be, aliases of it.
    pub anchored: bool,
    /// Values and levels in it, with aliases expanded.
    values: u64,
    depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Null,
    Scalar(Rc<str>),
    List(Rc<[Yaml]>),
    /// With merged entries after its own.
    Map(Rc<[Entry]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: Rc<str>,
    pub at: Position,
    pub value: Yaml,
    pub merged: bool,
}

impl Yaml {
    pub fn scalar(text: &str, at: Position) -> Self {
        Self { at, end: at, kind: Kind::Scalar(text.into()), anchored: false, values: 1, depth: 0 }
    }

    pub fn get(&self, key: &str) -> Option<&Entry> {
        let Kind::Map(entries) = &self.kind else { return None };
        entries.iter().find(|entry| &*entry.key == key)
    }

    /// For messages.
    pub fn describe(&self) -> String {
        match &self.kind {
            Kind::Null => "nothing".into(),
            Kind::Scalar(text) => quoted(text),
            Kind::List(items) => format!("a list of {}", items.len()),
            Kind::Map(_) => "a mapping".into(),
        }
    }
}

/// A list or mapping that has not ended yet.
struct Open {
    at: Position,
    anchor: usize,
    items: Vec<Yaml>,
}

fn position(marker: Marker) -> Position {
    Position { line: marker.line(), column: marker.col() + 1 }
}

pub(crate) fn parse(text: &str, report: &mut Report) -> Option<Yaml> {
    hints::refuse_binary(text, report)?;
    let (mut open, mut anchors) = (Vec::<Open>::new(), HashMap::<usize, Yaml>::new());
    let (mut root, mut values_read) = (None, 0);
    for event in Parser::new_from_str(text) {
        let (event, span) = match event {
            Ok(event) => event,
            Err(error) => return hints::explain(text, position(*error.marker()), error.info(), report),
        };
        let (at, end) = (position(span.start), position(span.end));
        let leaf = |kind| Yaml { at, end, kind, anchored: false, values: 1, depth: 0 };
        let (mut value, anchor) = match event {
            Event::Scalar(text, style, anchor, _) => {
                let null = style == ScalarStyle::Plain && matches!(&*text, "" | "~");
                (leaf(if null { Kind::Null } else { Kind::Scalar(text.into()) }), anchor)
            }
            Event::Alias(anchor) => match anchors.get(&anchor) {
                Some(value) => {
                    values_read += value.values;
                    (Yaml { at, end, anchored: false, ..value.clone() }, 0)
                }
                None => return report.fail(at, "this alias stands inside its own anchor, which makes a cycle"),
            },
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                if open.len() == limits::NESTING {
                    return too_deep(at, report);
                }
                open.push(Open { at, anchor, items: Vec::new() });
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Open { at, anchor, items } = open.pop()?;
                let values = 1 + items.iter().map(|item| item.values).sum::<u64>();
                let depth = 1 + items.iter().map(|item| item.depth).max().unwrap_or(0);
                let kind = if event == Event::SequenceEnd { Kind::List(items.into()) } else { mapping(items, report) };
                (Yaml { at, end, kind, anchored: false, values, depth }, anchor)
            }
            _ => continue,
        };
        values_read += 1;
        if values_read > limits::YAML_VALUES {
            return report.fail(
                at,
                format!("with its aliases expanded, the file is past the limit of {} values", limits::YAML_VALUES),
            );
        }
        if value.depth > limits::NESTING {
            return too_deep(at, report);
        }
        if anchor != 0 {
            value.anchored = true;
            anchors.insert(anchor, value.clone());
        }
        match open.last_mut() {
            Some(parent) => parent.items.push(value),
            None if matches!(value.kind, Kind::Null) => {}
            None if root.is_some() => {
                return report.fail(value.at, "a second YAML document starts here, but a file holds one scene");
            }
            None => root = Some(value),
        }
    }
    root.or_else(|| report.fail(Position { line: 1, column: 1 }, "the file is empty; a scene needs `nodes`"))
}

fn too_deep(at: Position, report: &mut Report) -> Option<Yaml> {
    report.fail(at, format!("this is nested deeper than the limit of {} levels", limits::NESTING))
}

fn mapping(items: Vec<Yaml>, report: &mut Report) -> Kind {
    let (mut entries, mut sources) = (Vec::<Entry>::new(), Vec::new());
    let mut first_lines = HashMap::new();
    let mut items = items.into_iter();
    while let (Some(key), Some(value)) = (items.next(), items.next()) {
        let Kind::Scalar(name) = key.kind else {
            report.add(key.at, format!("a key must be a word, but this is {}", key.describe()));
            continue;
        };
        if &*name == "<<" {
            match &value.kind {
                Kind::List(list) => sources.extend(list.iter().cloned()),
                _ => sources.push(value),
            }
        } else if let Some(line) = first_lines.get(&name) {
            report.add(key.at, format!("duplicate key {}, first set on line {line}; keep one", quoted(&name)));
        } else {
            first_lines.insert(name.clone(), key.at.line);
            entries.push(Entry { key: name, at: key.at, value, merged: false });
        }
    }
    let mut known: HashSet<_> = first_lines.into_keys().collect();
    for source in sources {
        match &source.kind {
            Kind::Map(merged) => {
                let new = merged.iter().filter(|entry| known.insert(entry.key.clone()));
                entries.extend(new.map(|entry| Entry { merged: true, ..entry.clone() }));
            }
            _ => report.add(source.at, format!("`<<` merges mappings, but this is {}", source.describe())),
        }
    }
    Kind::Map(entries.into())
}
