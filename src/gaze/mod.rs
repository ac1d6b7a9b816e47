//! Where a viewer looks: from a recording, or from a stream as it comes.

mod filter;
mod layout;
mod table;

use std::io::BufRead;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use filter::Filter;
pub use filter::{Look, Movement};
use glam::{UVec2, Vec2};
use sprightly_authoring::decode_text;

use crate::error::{Error, Result};
use crate::{input, terminal};

/// A look goes on counting for this long, which outlasts a blink.
const HOLD_SECONDS: f64 = 0.5;

#[derive(Default)]
struct Looks {
    /// In order of time.
    all: Vec<Look>,
    is_open: bool,
}

#[derive(Clone)]
pub struct Gaze {
    shared: Arc<(Mutex<Looks>, Condvar)>,
    pub is_live: bool,
}

impl Gaze {
    /// A file, or with `-` a stream on standard input. `frame` is the size that plain pixels refer to.
    pub fn open(path: &Path, frame: UVec2) -> Result<Self> {
        if path != "-" {
            return Self::read(path, frame);
        }
        let gaze = Self {
            shared: Arc::new((Mutex::new(Looks { all: Vec::new(), is_open: true }), Condvar::new())),
            is_live: true,
        };
        let fed = gaze.clone();
        std::thread::spawn(move || fed.listen(frame));
        Ok(gaze)
    }

    /// All of a file, or of standard input.
    pub fn read(path: &Path, frame: UVec2) -> Result<Self> {
        let table = table::read(&decode_text(&input::bytes(path)?), frame)
            .map_err(|(line, cause)| Error::Input(format!("{}:{line}: {cause}", path.display())))?;
        table.warnings.iter().for_each(|warning| terminal::warning(format!("{}: {warning}", path.display())));
        let mut filter = Filter::default();
        let all = table.samples.into_iter().filter_map(|sample| filter.push(sample)).collect();
        Ok(Self { shared: Arc::new((Mutex::new(Looks { all, is_open: false }), Condvar::new())), is_live: false })
    }

    fn listen(&self, frame: UVec2) {
        let (mut reader, mut filter, mut complaints) = (table::Reader::new(frame), Filter::default(), 0);
        for (line, number) in std::io::stdin().lock().split(b'\n').map_while(Result::ok).zip(1..) {
            match reader.line(&decode_text(&line)) {
                Ok(sample) => self.looks().all.extend(sample.and_then(|sample| filter.push(sample))),
                // One bad line should not end a session that is being recorded.
                Err(cause) if complaints < 5 => {
                    complaints += 1;
                    terminal::warning(format!("line {number} of the gaze stream is left out: {cause}"));
                }
                Err(_) => {}
            }
            self.shared.1.notify_all();
        }
        self.looks().is_open = false;
        self.shared.1.notify_all();
    }

    fn looks(&self) -> MutexGuard<'_, Looks> {
        self.shared.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn all(&self) -> Vec<Look> {
        self.looks().all.clone()
    }

    /// The look at a time in the clip. A stream is waited for until it gets there or ends.
    pub fn at(&self, time: f64) -> Option<Look> {
        let is_behind = |looks: &mut Looks| looks.is_open && looks.all.last().is_none_or(|last| last.time <= time);
        let looks = self.shared.1.wait_while(self.looks(), is_behind).unwrap_or_else(PoisonError::into_inner);
        // A frame's time is rounded to an `f32`, and may fall just before its own sample.
        looks.all[..looks.all.partition_point(|look| look.time <= time + 1e-4)]
            .last()
            .copied()
            .filter(|look| time - look.time <= HOLD_SECONDS)
    }

    /// For the window, which cannot wait: a stream's newest point, or a recording's at this time.
    pub fn now(&self, time: f64) -> Option<Vec2> {
        if self.is_live { self.looks().all.last().copied() } else { self.at(time) }.and_then(|look| look.point)
    }
}
