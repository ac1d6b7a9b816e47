//! Loads the scene again, off the window's thread, when one of its files changes.
//!
//! It polls. Change notifications miss editors that save by renaming, and network drives.

use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use sprightly_compositor::Gpu;

use crate::cli::ViewArgs;
use crate::clock::ClockKind;
use crate::error::{Error, Result};
use crate::input;
use crate::studio::{Clip, Studio};

const POLL: Duration = Duration::from_millis(200);

type Stamps = Vec<Option<(SystemTime, u64)>>;

pub struct Reloader {
    args: ViewArgs,
    gpu: Gpu,
    files: Vec<PathBuf>,
    /// At the last load, and at the last poll.
    loaded: Stamps,
    seen: Stamps,
    polled: Instant,
    loading: Option<JoinHandle<Result<Studio>>>,
}

fn stamps(files: &[PathBuf]) -> Stamps {
    files.iter().map(|file| file.metadata().and_then(|found| Ok((found.modified()?, found.len()))).ok()).collect()
}

impl Reloader {
    pub fn new(gpu: &Gpu, args: &ViewArgs, files: &[PathBuf]) -> Self {
        let loaded = stamps(files);
        Self {
            args: args.clone(),
            gpu: gpu.clone(),
            files: files.into(),
            seen: loaded.clone(),
            loaded,
            polled: Instant::now(),
            loading: None,
        }
    }

    pub fn is_loading(&self) -> bool {
        self.loading.is_some()
    }

    pub fn force(&mut self) {
        self.loaded.clear();
    }

    /// The outcome of a load that has just ended.
    pub fn poll(&mut self) -> Option<Result<Studio>> {
        if let Some(loading) = self.loading.take_if(|loading| loading.is_finished()) {
            let outcome = loading.join().unwrap_or(Err(Error::Failure("loading the scene failed".into())));
            if let Ok(studio) = &outcome
                && studio.clip.scene.files != self.files
            {
                *self = Self::new(&self.gpu, &self.args, &studio.clip.scene.files);
            }
            return Some(outcome);
        }
        if self.loading.is_none() && self.polled.elapsed() >= POLL {
            let now = stamps(&self.files);
            // A file that is still being written is left until it has been the same for two polls.
            if now != self.loaded && now == self.seen {
                let (mut args, gpu) = (self.args.clone(), self.gpu.clone());
                // The session keeps the gaze that it has; a stream cannot be opened twice.
                args.run.gaze = None;
                self.loading = Some(std::thread::spawn(move || {
                    // In the frame loop's own pool, loading would hold up frames, or wait for ever on one core.
                    let pool = rayon::ThreadPoolBuilder::new()
                        .build()
                        .map_err(|error| Error::Failure(format!("cannot start to reload: {error}")))?;
                    pool.install(|| {
                        Studio::new(&gpu, Clip::new(input::scene(&args.scene)?, &args.run.options(), ClockKind::Wall)?)
                    })
                }));
                self.loaded.clone_from(&now);
            }
            (self.seen, self.polled) = (now, Instant::now());
        }
        None
    }
}
