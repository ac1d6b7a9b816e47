//! Gaze tables as trackers export them: plain `time,x,y`, Tobii and Pupil Labs.

use glam::{UVec2, Vec2};

/// Pupil Labs' own advice.
const LEAST_CONFIDENCE: f64 = 0.6;
/// Plain coordinates past this are pixels. Shares of the screen stray a little outside 0 to 1.
const LARGEST_SHARE: f32 = 2.0;
/// A plain time past this is from a clock and not from the start of the clip.
const LATEST_START: f64 = 600.0;
const NO_HEADER: &str =
    "no gaze table starts here; expected columns `time,x,y`, or a Tobii or Pupil Labs export with its header";

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// In seconds of the clip.
    pub time: f64,
    /// In shares of the screen from the top left, unless the eye was lost.
    pub point: Option<Vec2>,
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Plain,
    Tobii,
    Pupil,
}

struct Layout {
    source: Source,
    delimiter: u8,
    /// Of time, x and y.
    columns: [usize; 3],
    seconds_per_unit: f64,
    screen: Option<[usize; 2]>,
    confidence: Option<usize>,
    validity: Option<[usize; 2]>,
    event: Option<usize>,
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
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
fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('−', "-").parse().ok()
}

impl Layout {
    /// The layout that a line announces, and whether the line is already data.
    fn detect(line: &str) -> Option<(Self, bool)> {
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
            screen: None,
            confidence: None,
            validity: None,
            event: None,
        };

        if let (Some(time), Some([x, y])) = (find(&["gazetimestamp"]), pair(&["normposx"], &["normposy"])) {
            return Some((
                Self { source: Source::Pupil, columns: [time, x, y], confidence: find(&["confidence"]), ..plain },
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

pub struct Reader {
    frame: Vec2,
    /// The layout, with the header line and its number of cells.
    layout: Option<(Layout, String, usize)>,
    start: Option<f64>,
    is_in_pixels: bool,
}

impl Reader {
    pub fn new(frame: UVec2) -> Self {
        Self { frame: frame.as_vec2(), layout: None, start: None, is_in_pixels: false }
    }

    /// `None` for a line that holds no sample.
    pub fn line(&mut self, line: &str) -> Result<Option<Sample>, String> {
        let line = line.trim_matches(['\r', '\u{feff}', '\u{1a}']);
        // A spreadsheet's #N/A or #DIV/0! is a bad cell and not a comment.
        let is_comment = line.starts_with('#')
            && !line.starts_with("#N/A")
            && !line
                .split([',', ';', '\t'])
                .next()
                .is_some_and(|cell| cell.ends_with(['!', '?']) && !cell.contains(' '));
        if is_comment || !line.contains(char::is_alphanumeric) {
            return Ok(None);
        }
        let Some((layout, header, width)) = &self.layout else {
            if line.contains("start_timestamp") && line.contains("start_frame_index") {
                return Err("this is Pupil Labs' table of fixations or blinks; the samples are in `gaze_positions.csv` beside it".into());
            }
            let Some((layout, is_data)) = Layout::detect(line) else { return Ok(None) };
            let width = cells(line, layout.delimiter).len();
            self.layout = Some((layout, if is_data { String::new() } else { line.into() }, width));
            return if is_data { self.line(line) } else { Ok(None) };
        };
        if line == header {
            return Ok(None);
        }
        let cells = cells(line, layout.delimiter);
        if cells.iter().skip(*width).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "this line has {} cells where the table has {width}; with decimal commas, separate the cells by `;`",
                cells.len()
            ));
        }
        let cell = |column: usize| cells.get(column).map_or("", String::as_str);
        let value = |column: usize| match cell(column) {
            text if ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"].contains(&text.to_lowercase().as_str()) => {
                Ok(None)
            }
            text => number(text).filter(|value| value.is_finite()).map(Some).ok_or(format!(
                "`{}` in column {} is not a number",
                text.escape_debug(),
                column + 1
            )),
        };
        let [time, x, y] = layout.columns.map(value);
        let (time, point) = (
            time?.ok_or("the time is missing")? * layout.seconds_per_unit,
            x?.zip(y?).map(|(x, y)| Vec2::new(x as f32, y as f32)),
        );
        if point.is_none() && layout.event.is_some_and(|column| !cell(column).is_empty()) {
            return Ok(None);
        }

        let is_lost =
            layout.confidence.map(value).transpose()?.flatten().is_some_and(|confidence| confidence < LEAST_CONFIDENCE)
                || layout.validity.is_some_and(|eyes| eyes.iter().all(|&eye| ["4", "Invalid"].contains(&cell(eye))));
        let screen = layout
            .screen
            .and_then(|columns| Some(Vec2::new(number(cell(columns[0]))? as f32, number(cell(columns[1]))? as f32)));
        self.is_in_pixels |= point.is_some_and(|point| point.abs().max_element() > LARGEST_SHARE);
        let to_shares = |point: Vec2| match layout.source {
            Source::Pupil => Vec2::new(point.x, 1.0 - point.y),
            Source::Tobii => point / screen.filter(|screen| screen.min_element() >= 1.0).unwrap_or(self.frame),
            Source::Plain => point / if self.is_in_pixels { self.frame } else { Vec2::ONE },
        };
        let start = *self.start.get_or_insert(if layout.source == Source::Plain && time.abs() <= LATEST_START {
            0.0
        } else {
            time
        });
        Ok(Some(Sample {
            time: time - start,
            point: point.filter(|_| !is_lost).map(to_shares).filter(|point| point.is_finite()),
        }))
    }
}

/// A whole table, in order of time; or the line and cause of its first fault.
pub fn read(text: &str, frame: UVec2) -> Result<Vec<Sample>, (usize, String)> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let pass = |reader: &mut Reader| {
        text.lines()
            .zip(1..)
            .filter_map(|(line, number)| reader.line(line).map_err(|cause| (number, cause)).transpose())
            .collect::<Result<Vec<_>, _>>()
    };
    let mut reader = Reader::new(frame);
    let mut samples = pass(&mut reader)?;
    let source = reader.layout.ok_or((1, NO_HEADER.into()))?.0.source;
    let earliest = samples.iter().map(|sample| sample.time).fold(0.0, f64::min);
    if source == Source::Plain && reader.is_in_pixels {
        // Only now is it known that the first points were pixels too.
        samples = pass(&mut Reader { is_in_pixels: true, ..Reader::new(frame) })?;
    }
    if !samples.iter().any(|sample| sample.point.is_some()) {
        return Err((text.lines().count(), "the table holds no gaze point".into()));
    }
    samples.iter_mut().filter(|_| reader.start != Some(0.0)).for_each(|sample| sample.time -= earliest);
    samples.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: UVec2 = UVec2::new(200, 100);

    #[test]
    fn every_kind_of_table_gives_the_same_samples() {
        let expected = [(0.0, Some([0.25, 0.75])), (0.5, None), (1.0, Some([0.5, 0.25]))]
            .map(|(time, point)| Sample { time, point: point.map(Vec2::from) });
        for text in [
            "time,x,y\n0,0.25,0.75\n0.5,,\n1,0.5,0.25\n",
            "0,50,75\r\n0.5,NaN,NaN\r\n\r\n1,100,25",
            "My recording\n\n\"Y\";\"Time (ms)\";\"X\"\n0,25;1000;0,5\n0,75;0;0,25\n;500;\n;;\n",
            "time x y\n1700000000 0.25 0.75\n1700000000.5 - -\n1700000001 0.5 0.25\n",
            "Timestamp\tValidityLeft\tValidityRight\tGazePointX\tGazePointY\tEvent\tMediaWidth\tMediaHeight\t\r\n\
             1000\t0\t4\t320,0\t768\t\t1280\t1024\t\r\n1200\t\t\t\t\tKeyPress\r\n1500\t4\t4\t0\t0\t\t1280\t1024\r\n2000\t0\t0\t640\t256\t\t1280\t1024\r\n",
            "gaze_timestamp,confidence,norm_pos_x,norm_pos_y\n9.0,0.9,0.25,0.25\n9.5,0.1,7.0,7.0\n10.0,1.0,0.5,0.75\n",
        ] {
            assert_eq!(read(text, FRAME).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn a_fault_names_its_line_and_cause() {
        for (text, line, cause) in [
            ("time,x,y\n0,1,left", 2, "`left` in column 3"),
            ("time,x,y\n\n0,5,0,25,0,5", 3, "decimal commas"),
            ("a,b,c\n1,2", 1, "expected columns"),
            ("time,x,y\n0,,", 2, "no gaze point"),
            ("id,start_timestamp,duration,start_frame_index\n5,3.5,0.3,437", 1, "gaze_positions.csv"),
        ] {
            let fault = read(text, FRAME).unwrap_err();
            assert!(fault.0 == line && fault.1.contains(cause), "{fault:?}");
        }
    }
}
