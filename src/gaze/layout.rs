//! Tells from a gaze table's header which tracker wrote it, and what its columns are.

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Plain,
    Tobii,
    /// Pupil Core, in shares from the bottom left of the screen or, unmapped, of the head's camera.
    Pupil {
        is_on_screen: bool,
    },
    /// Pupil Cloud's mapping to a surface, in shares from the top left.
    Neon,
}

pub struct Layout {
    pub source: Source,
    pub delimiter: u8,
    /// Of time, x and y.
    pub columns: [usize; 3],
    pub seconds_per_unit: f64,
    /// Tobii writes milliseconds or microseconds under one heading.
    pub is_unit_guessed: bool,
    pub screen: Option<[usize; 2]>,
    pub confidence: Option<usize>,
    pub validity: Option<[usize; 2]>,
    pub event: Option<usize>,
}

pub fn cells(line: &str, delimiter: u8) -> Vec<String> {
    // Columns that are lined up have runs of spaces between them.
    let words = || line.split_whitespace().collect::<Vec<_>>().join(" ");
    let line = if delimiter == b' ' { &words() } else { line };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .trim(csv::Trim::All)
        .buffer_capacity(1024)
        .from_reader(line.as_bytes());
    reader
        .records()
        .next()
        .and_then(Result::ok)
        .map(|record| record.iter().map(|cell| cell.trim_matches(['"', ' ']).into()).collect())
        .unwrap_or_default()
}

/// A comma within a cell can only be a decimal one.
pub fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('−', "-").parse().ok()
}

impl Layout {
    /// The layout that a line announces, and whether the line is already data.
    pub fn detect(line: &str) -> Option<(Self, bool)> {
        let delimiter =
            [b'\t', b';', b',', b'|', b' '].into_iter().find(|&delimiter| cells(line, delimiter).len() >= 3)?;
        let cells = cells(line, delimiter);
        let names: Vec<String> = cells
            .iter()
            .map(|cell| cell.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase())
            .collect();
        let find = |wanted: &[&str]| wanted.iter().find_map(|wanted| names.iter().position(|name| name == wanted));
        let pair = |first: &[&str], second: &[&str]| Some([find(first)?, find(second)?]);
        let plain = Self {
            source: Source::Plain,
            delimiter,
            columns: [0, 1, 2],
            seconds_per_unit: 1.0,
            is_unit_guessed: false,
            screen: None,
            confidence: None,
            validity: None,
            event: None,
        };

        let on_surface = pair(&["xnorm"], &["ynorm"]);
        if let (Some(time), Some([x, y])) =
            (find(&["gazetimestamp"]), on_surface.or(pair(&["normposx"], &["normposy"])))
        {
            let source = Source::Pupil { is_on_screen: on_surface.is_some() };
            return Some((Self { source, columns: [time, x, y], confidence: find(&["confidence"]), ..plain }, false));
        }
        let on_surface = pair(&["gazepositiononsurfacexnormalized"], &["gazepositiononsurfaceynormalized"]);
        if let (Some(time), Some([x, y])) = (find(&["timestampns"]), on_surface) {
            return Some((
                Self { source: Source::Neon, columns: [time, x, y], seconds_per_unit: 1e-9, ..plain },
                false,
            ));
        }
        let tobii_time = find(&[
            "timestamp",
            "recordingtimestampms",
            "recordingtimestamp",
            "recordingtimestampμs",
            "recordingtimestampµs",
        ]);
        if let (Some(time), Some([x, y])) = (
            tobii_time,
            pair(
                &["gazepointx", "gazepointxadcspx", "gazepointxdacspx"],
                &["gazepointy", "gazepointyadcspx", "gazepointydacspx"],
            ),
        ) {
            let layout = Self {
                source: Source::Tobii,
                columns: [time, x, y],
                seconds_per_unit: if names[time].is_ascii() { 1e-3 } else { 1e-6 },
                is_unit_guessed: names[time] == "recordingtimestamp",
                screen: pair(
                    &["recordingresolutionwidth", "mediawidth"],
                    &["recordingresolutionheight", "mediaheight"],
                ),
                validity: pair(&["validityleft"], &["validityright"]),
                event: find(&["event"]),
                ..plain
            };
            return Some((layout, false));
        }
        if let (Some(time), Some([x, y])) = (
            find(&["time", "times", "t", "seconds", "timems", "ms"]),
            pair(&["x", "xpx", "gazex"], &["y", "ypx", "gazey"]),
        ) {
            return Some((
                Self {
                    columns: [time, x, y],
                    seconds_per_unit: if names[time].ends_with("ms") { 1e-3 } else { 1.0 },
                    ..plain
                },
                false,
            ));
        }
        (cells.len() == 3 && cells.iter().all(|cell| number(cell).is_some())).then_some((plain, true))
    }
}
