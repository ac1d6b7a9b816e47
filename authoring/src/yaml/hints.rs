//! The real causes behind a parser's complaints.

use crate::problem::{Position, Report};
use crate::text::lines;

pub(super) const UNQUOTED_COLOR: &str = "an unquoted `#` starts a comment; put the colour in quotes, as in \"#808080\"";

fn position(line_index: usize, line: &str, offset: usize) -> Position {
    Position { line: line_index + 1, column: line[..offset].chars().count() + 1 }
}

/// The parser takes a NUL for the end of the file, which would drop the rest in silence.
pub(super) fn refuse_binary(text: &str, report: &mut Report) -> Option<()> {
    match lines(text).enumerate().find_map(|(index, (_, line))| Some(position(index, line, line.find('\0')?))) {
        Some(at) => {
            report.fail(at, "this is a NUL byte, so the file is not YAML; models end in .glb, .gltf, .obj or .ply")
        }
        None => Some(()),
    }
}

/// Reports a syntax error by its likeliest cause, which often lies before the place of the error.
pub(super) fn explain<T>(text: &str, at: Position, complaint: &str, report: &mut Report) -> Option<T> {
    let mut explained = false;
    for (index, (_, line)) in lines(text).enumerate() {
        let content = line.trim_start_matches([' ', '\t']);
        if content.is_empty() || content.starts_with('#') {
            continue;
        }
        let tab = line[..line.len() - content.len()]
            .find('\t')
            .map(|offset| (offset, "YAML is indented with spaces, not tabs"));
        if let Some((offset, message)) = tab.or(unquoted_color(line).map(|offset| (offset, UNQUOTED_COLOR))) {
            report.add(position(index, line, offset), message);
            explained |= index < at.line;
        }
    }
    if !explained {
        let escape = complaint.contains("escape") || complaint.contains("hexadecimal");
        let hint = if escape { "; write a Windows path in single quotes, or with `/`" } else { "" };
        report.add(at, format!("this is not valid YAML: {complaint}{hint}"));
    }
    None
}

fn unquoted_color(line: &str) -> Option<usize> {
    line.match_indices('#').map(|(offset, _)| offset).find(|&offset| {
        let digits = line[offset + 1..].chars().take_while(char::is_ascii_alphanumeric);
        let is_color = matches!(digits.clone().count(), 3 | 6) && digits.clone().all(|c| c.is_ascii_hexdigit());
        is_color && line[..offset].trim_end().ends_with([':', '[', ','])
    })
}
