//! Changes one attention tag in a scene file, and no other byte.

use sprightly_regulator::Group;

use crate::Cause;
use crate::Object;
use crate::problem::{Position, Report};
use crate::text::{Storage, decode_text, lines};
use crate::yaml::{self, Entry, Kind, Yaml};

/// The scene file `bytes` with `object` tagged `group`, in the same encoding.
///
/// The object must come from a scene loaded from these very bytes. The copies of a repeated node
/// share one tag, and so do the instances of a node inside a prefab.
pub fn retag(bytes: &[u8], object: &Object, group: Group) -> Result<Vec<u8>, Cause> {
    edit(bytes, object, group).map_err(Cause)
}

fn edit(bytes: &[u8], object: &Object, group: Group) -> Result<Vec<u8>, String> {
    const CHANGED: &str = "the file has changed since it was loaded";
    let mut text = decode_text(bytes);
    let storage = Storage::of(bytes);
    if storage.encode(&text).as_deref() != Some(bytes) {
        return Err("the file holds bytes that are not valid in its encoding".into());
    }
    let root = yaml::parse(&text, &mut Report::default()).ok_or(CHANGED)?;
    let node = mapping_at(&root, object.origin.0).ok_or(CHANGED)?;
    let written = |key| node.get(key).filter(|entry| !entry.merged);
    let name = group.name();
    match &object.origin.1 {
        None => set(&mut text, node, "attention", "attention", name)?,
        Some(part) => {
            let key = serde_json::Value::from(&**part).to_string();
            match (written("parts"), node.get("parts")) {
                (Some(parts), _) => set(&mut text, &parts.value, part, &key, name)?,
                (None, Some(_)) => return Err(SHARED.into()),
                (None, None) => set(&mut text, node, "parts", "parts", &format!("{{{key}: {name}}}"))?,
            }
        }
    }
    let mut report = Report::default();
    if yaml::parse(&text, &mut report).is_none() || !report.is_empty() {
        return Err("this node is written in a way that cannot be edited safely; change it in the file".into());
    }
    storage.encode(&text).ok_or("the file's encoding cannot hold the part's name".into())
}

const SHARED: &str = "the tag is shared through a YAML anchor; change it in the file";

fn mapping_at(yaml: &Yaml, at: Position) -> Option<&Yaml> {
    match &yaml.kind {
        Kind::Map(_) if yaml.at == at => Some(yaml),
        Kind::Map(entries) => entries.iter().find_map(|entry| mapping_at(&entry.value, at)),
        Kind::List(items) => items.iter().find_map(|item| mapping_at(item, at)),
        _ => None,
    }
}

fn offset(text: &str, at: Position) -> usize {
    let (start, line) = lines(text).nth(at.line - 1).unwrap_or((text.len(), ""));
    start + line.char_indices().nth(at.column - 1).map_or(line.len(), |(offset, _)| offset)
}

fn set(text: &mut String, mapping: &Yaml, key: &str, written_key: &str, value: &str) -> Result<(), String> {
    let start = offset(text, mapping.at);
    if mapping.anchored || text[start..].starts_with('*') {
        return Err(SHARED.into());
    }
    match mapping.get(key).filter(|entry| !entry.merged) {
        Some(Entry { value: old, .. }) if old.anchored => return Err(SHARED.into()),
        Some(Entry { value: old @ Yaml { kind: Kind::Scalar(_), .. }, .. }) => {
            let (from, to) = (offset(text, old.at), offset(text, old.end));
            // The parser's span of a quoted scalar runs on over the comment after it.
            let quote = text[from..].chars().next().filter(|c| ['"', '\''].contains(c));
            let to = quote.and_then(|quote| text[from + 1..].find(quote)).map_or(to, |length| from + length + 2);
            text.replace_range(from..to, value);
        }
        Some(_) => return Err("the tag is keyframed; change its keys in the file".into()),
        None if text[start..].starts_with('{') => {
            let is_empty = matches!(&mapping.kind, Kind::Map(entries) if entries.is_empty());
            text.insert_str(start + 1, &format!("{written_key}: {value}{}", if is_empty { "" } else { ", " }));
        }
        None => {
            let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
            text.insert_str(start, &format!("{written_key}: {value}{line_end}{}", " ".repeat(mapping.at.column - 1)));
        }
    }
    Ok(())
}
