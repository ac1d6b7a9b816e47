//! Gaze tables as trackers export them: plain `time,x,y`, Tobii and Pupil Labs.

use glam::{UVec2, Vec2};

use super::layout::{Layout, Source, cells, number};

/// Pupil Labs' own advice.
const LEAST_CONFIDENCE: f64 = 0.6;
/// Plain coordinates past this are pixels. Shares of the screen stray a little outside 0 to 1.
const LARGEST_SHARE: f32 = 2.0;
/// A plain time past this is from a clock and not from the start of the clip.
const LATEST_START: f64 = 600.0;
/// Trackers sample at 30 to 2,000 Hz. Seconds between samples past this are in a unit a thousand times finer.
const LONGEST_INTERVAL: f64 = 0.4;
const HEAD_FRAME: &str = "this gaze is in the frame of the camera on the head, and not of the screen";
const MAP_IT: &str = "map it to the screen as a surface, and export that";
const NO_HEADER: &str =
    "no gaze table starts here; expected columns `time,x,y`, or a Tobii or Pupil Labs export with its header";

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// In seconds of the clip.
    pub time: f64,
    /// In shares of the screen from the top left, unless the eye was lost.
    pub point: Option<Vec2>,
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
            if line.contains("timestamp [ns]") && line.contains("gaze x [px]") && !line.contains("on surface") {
                return Err(format!("{HEAD_FRAME}; {MAP_IT}"));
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
        let is_in_pixels = self.is_in_pixels || layout.source == Source::Tobii;
        let mut coordinates = layout.columns[1..].iter().map(|&column| cell(column));
        if let Some(text) = coordinates.find(|text| layout.delimiter == b',' && is_in_pixels && may_be_thousands(text))
        {
            return Err(format!("`{text}` may have a decimal comma or a thousands separator; write it with neither"));
        }
        let to_shares = |point: Vec2| match layout.source {
            Source::Pupil { .. } => Vec2::new(point.x, 1.0 - point.y),
            Source::Neon => point,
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

fn may_be_thousands(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'1'..=b'9', b',', _, _, _])
}

/// A whole table.
#[derive(Debug)]
pub struct Table {
    /// In order of time.
    pub samples: Vec<Sample>,
    /// What suggests that it was misread.
    pub warnings: Vec<String>,
}

/// The median time between samples, if there are enough to tell.
fn interval(samples: &[Sample]) -> Option<f64> {
    let mut gaps: Vec<_> =
        samples.windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len() / 2).copied()
}

fn doubts(samples: &[Sample], source: Source, frame: UVec2) -> Vec<String> {
    let mut doubts = Vec::new();
    if source == (Source::Pupil { is_on_screen: false }) {
        doubts.push(format!("{HEAD_FRAME}, but is taken for it; {MAP_IT}"));
    }
    // A path that is written by hand may well have a point a second.
    if let Some(seconds) = interval(samples).filter(|&seconds| seconds > 2.0 && samples.len() > 10) {
        doubts.push(format!(
            "its samples are {seconds:.0} s apart; if they are in milliseconds, name the column `time_ms`"
        ));
    }
    let is_on_screen = |point: Vec2| point.min_element() >= 0.0 && point.max_element() <= 1.0;
    if !samples.iter().filter_map(|sample| sample.point).any(is_on_screen) {
        doubts.push(format!(
            "every point is off the {}x{} screen; if they are pixels of a larger one, give that with `--size`",
            frame.x, frame.y
        ));
    }
    doubts
}

/// A fault is the line and the cause of the first one.
pub fn read(text: &str, frame: UVec2) -> Result<Table, (usize, String)> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let pass = |reader: &mut Reader| {
        text.lines()
            .zip(1..)
            .filter_map(|(line, number)| reader.line(line).map_err(|cause| (number, cause)).transpose())
            .collect::<Result<Vec<_>, _>>()
    };
    let mut reader = Reader::new(frame);
    let mut samples = pass(&mut reader)?;
    let Layout { source, is_unit_guessed, .. } = reader.layout.ok_or((1, NO_HEADER.into()))?.0;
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
    if is_unit_guessed && interval(&samples).is_some_and(|seconds| seconds > LONGEST_INTERVAL) {
        samples.iter_mut().for_each(|sample| sample.time *= 1e-3);
    }
    Ok(Table { warnings: doubts(&samples, source, frame), samples })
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
            "  time     x     y\n   0.0    50    75\n   0.5     -     -\n   1.0   100    25\n",
            "Recording timestamp\tGaze point X\tGaze point Y\n0\t50\t75\n500000\t\t\n1000000\t100\t25\n",
            "world_timestamp,gaze_timestamp,x_norm,y_norm,confidence\n1,9,0.25,0.25,1\n1,9.5,0,0,0\n1,10,0.5,0.75,1\n",
            "timestamp [ns],gaze position on surface x [normalized],gaze position on surface y [normalized]\n\
             0,0.25,0.75\n500000000,,\n1000000000,0.5,0.25\n",
            "gaze_timestamp,confidence,norm_pos_x,norm_pos_y\n9.0,0.9,0.25,0.25\n9.5,0.1,7.0,7.0\n10.0,1.0,0.5,0.75\n",
        ] {
            assert_eq!(read(text, FRAME).unwrap().samples, expected, "{text}");
        }
    }

    #[test]
    fn a_table_that_looks_misread_names_the_likely_cause() {
        let rows = |step: f64, point: &str| {
            (0..20).map(|row| format!("{},{point}\n", f64::from(row) * step)).collect::<String>()
        };
        assert!(read(&rows(0.017, "50,75"), FRAME).unwrap().warnings.is_empty());
        for (text, cause) in [
            (rows(17.0, "50,75"), "milliseconds"),
            (rows(0.017, "880,900"), "off the 200x100 screen"),
            ("gaze_timestamp,norm_pos_x,norm_pos_y\n9,0.5,0.5".into(), "camera on the head"),
        ] {
            let warnings = read(&text, FRAME).unwrap().warnings;
            assert!(warnings.len() == 1 && warnings[0].contains(cause), "{warnings:?}");
        }
    }

    #[test]
    fn a_fault_names_its_line_and_cause() {
        for (text, line, cause) in [
            ("time,x,y\n0,1,left", 2, "`left` in column 3"),
            ("time,x,y\n\n0,5,0,25,0,5", 3, "decimal commas"),
            ("a,b,c\n1,2", 1, "expected columns"),
            ("time,x,y\n0,,", 2, "no gaze point"),
            ("time,x,y\n0,\"1,260\",50", 2, "thousands separator"),
            ("timestamp [ns],gaze x [px],gaze y [px]\n0,1,1", 1, "camera on the head"),
            ("id,start_timestamp,duration,start_frame_index\n5,3.5,0.3,437", 1, "gaze_positions.csv"),
        ] {
            let fault = read(text, FRAME).unwrap_err();
            assert!(fault.0 == line && fault.1.contains(cause), "{fault:?}");
        }
    }
}
