//! What is wrong with an input, and where.

use std::fmt;

use crate::text;

/// A place in a text. Lines count from 1, and columns from 1 in characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub line: usize,
    pub column: usize,
}

/// One fault in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The file, as it was named.
    pub file: String,
    /// The line and column, from 1, where the file is text.
    pub place: Option<(usize, usize)>,
    /// The cause, and what to do about it.
    pub message: String,
    /// The line itself, cut to a readable width, and the offset of the column in that.
    excerpt: (String, usize),
}

impl Problem {
    pub(crate) fn in_file(file: &str, message: String) -> Self {
        Self { file: file.into(), place: None, message, excerpt: (String::new(), 0) }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some((line, column)) = self.place else { return write!(f, "{}: {}", self.file, self.message) };
        let (excerpt, offset) = &self.excerpt;
        let gutter = " ".repeat(line.to_string().len());
        writeln!(f, "{}:{line}:{column}: {}", self.file, self.message)?;
        write!(f, "  {line} | {excerpt}\n  {gutter} | {}^", " ".repeat(*offset))
    }
}

/// Why some text or bytes were refused. The caller knows where they came from, and should say so.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Cause(pub(crate) String);

/// The faults that were found, up to 200, in the order of the file. Never empty.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Problems(pub(crate) Vec<Problem>);

impl Problems {
    /// Each of them.
    pub fn as_slice(&self) -> &[Problem] {
        &self.0
    }

    pub(crate) fn in_file(file: &str, message: String) -> Self {
        Self(vec![Problem::in_file(file, message)])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0.as_slice() {
            [only] => only.fmt(f),
            all => {
                write!(f, "{} problems", all.len())?;
                all.iter().try_for_each(|problem| write!(f, "\n\n{problem}"))
            }
        }
    }
}

/// Collects the faults of one text.
#[derive(Default)]
pub(crate) struct Report(std::collections::BTreeSet<(Position, String)>);

impl Report {
    /// Past this many, a file is not a scene with mistakes in it but something else.
    const MOST: usize = 200;
    const EXCERPT_WIDTH: usize = 120;

    pub fn add(&mut self, at: Position, message: impl Into<String>) {
        if self.0.len() < Self::MOST {
            self.0.insert((at, message.into()));
        }
    }

    /// Reports a fault and gives up on the value.
    pub fn fail<T>(&mut self, at: Position, message: impl Into<String>) -> Option<T> {
        self.add(at, message);
        None
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn into_problems(self, file: &str, source: &str) -> Problems {
        let lines: Vec<_> = text::lines(source).collect();
        let problem = |(at, message): (Position, String)| {
            let line = lines.get(at.line.saturating_sub(1)).map_or("", |&(_, line)| line);
            let column = at.column.saturating_sub(1);
            let skip = column.saturating_sub(Self::EXCERPT_WIDTH - 30);
            let shown = line.chars().skip(skip).take(Self::EXCERPT_WIDTH).map(|c| if c.is_control() { ' ' } else { c });
            Problem {
                file: file.into(),
                place: Some((at.line, at.column)),
                message,
                excerpt: (shown.collect(), column - skip),
            }
        };
        Problems(self.0.into_iter().map(problem).collect())
    }
}

/// User text, made safe and short enough to quote in a message.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text
        .chars()
        .take(200)
        .flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] })
        .collect();
    format!("`{shown}`")
}

/// The end of a message about an unknown word: the nearest known one, or else a list of them.
pub fn did_you_mean<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    const LISTED: usize = 40;
    let known: Vec<S> = known.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |name: &S| strsim::normalized_damerau_levenshtein(&word, &name.as_ref().to_lowercase());
    match known.iter().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((likeness, name)) if likeness >= 0.6 => format!("did you mean {}?", quoted(name.as_ref())),
        Some(_) => {
            let names: Vec<_> = known.iter().take(LISTED).map(|name| quoted(name.as_ref())).collect();
            format!("expected one of {}{}", names.join(", "), if known.len() > LISTED { ", …" } else { "" })
        }
        None => "there are none".into(),
    }
}
