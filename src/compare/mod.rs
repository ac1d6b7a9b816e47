//! `sprightly compare` and `sprightly report`: which policy looks best at a budget?

mod causes;
pub mod curve;
mod history;
mod output;
mod popping;
mod reference;
mod report;
mod results;
mod score;
mod sweep;
mod verdict;

use std::path::{Path, PathBuf};

use indicatif::HumanDuration;
use reference::Reference;
use results::{Results, Run};
use sprightly_compositor::Gpu;
use sweep::Sweep;
pub use sweep::scored_frames;

use crate::cli::CompareArgs;
use crate::clock::ClockKind;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::studio::{Clip, Studio};
use crate::{input, terminal};

pub fn run(args: &CompareArgs) -> Result<()> {
    // One policy that needs rays has all be traced, as they share their ground truth.
    let policy = args.policies.iter().copied().find(|policy| policy.modulates()).or(args.run.policy);
    let clip =
        Clip::new(input::scene(&args.scene)?, &crate::cli::RunArgs { policy, ..args.run.clone() }, ClockKind::Model)?;
    // Every run needs the same gaze, so a stream is read to its end.
    clip.gaze.iter().for_each(|gaze| _ = gaze.at(f64::INFINITY));
    let mut folder = output::open(&args.out)?;
    let studio = Studio::new(&Gpu::headless()?, clip)?;
    let sweep = Sweep::new(&studio, args);
    // A report that is left over would pass for this sweep's if it were cut short.
    output::clear(&mut folder)?;

    let finished =
        |folder: &Folder, name: &str| folder.holds(name).then(|| Run::load(&folder.path(name)).ok()).flatten();
    let mine: Vec<_> = sweep.share(args.shard).map(|(place, setup)| (place, setup, sweep.file_of(setup))).collect();
    let mut runs: Vec<_> = mine.iter().map(|(_, _, name)| finished(&folder, name)).collect();
    let pending = runs.iter().filter(|run| run.is_none()).count();
    if pending < runs.len() {
        terminal::message(format!("Resuming: {} of {} runs are done already.", runs.len() - pending, runs.len()));
    }

    let progress = terminal::progress(u64::from(studio.clip.frames) * (pending as u64 + 1));
    let mut reference = Reference::obtain(&studio, &sweep, &mut folder, &progress)?;
    for (done, ((_, setup, name), slot)) in mine.iter().zip(&mut runs).filter(|(_, run)| run.is_none()).enumerate() {
        let run = score::run(&studio, &sweep, *setup, &mut reference, &folder, &progress)?;
        folder.write_json(name, &run)?;
        if progress.is_hidden() {
            terminal::message(format!(
                "[{}/{pending}] {}; {} left",
                done + 1,
                run.summary.label(),
                HumanDuration(progress.eta())
            ));
        }
        *slot = Some(run);
    }
    progress.finish_and_clear();

    let placed = mine.into_iter().zip(runs.into_iter().flatten()).map(|((place, _, name), run)| (place, name, run));
    output::write(&mut folder, sweep.header(&studio, &reference), placed.collect())
}

/// Merges shards, which must be of one sweep.
pub fn merge(shards: &[PathBuf], out: &Path) -> Result<()> {
    let mut header: Option<results::Header> = None;
    let mut runs = std::collections::BTreeMap::new();
    for shard in shards {
        let results = Results::load(&shard.join(output::RESULTS))?;
        let first = header.get_or_insert_with(|| results.header.clone());
        if first.sweep != results.header.sweep {
            return Err(Error::in_file(
                shard,
                format!(
                    "this is not a shard of the same comparison as {}: its scene or flags differ",
                    shards[0].display()
                ),
            ));
        }
        if !first.adapter.contains(&results.header.adapter) {
            first.adapter = format!("{}; {}", first.adapter, results.header.adapter);
        }
        for row in results.runs {
            let name = Path::new(&row.file)
                .file_name()
                .map(|name| format!("runs/{}", name.to_string_lossy()))
                .unwrap_or_default();
            let run = Run::load(&shard.join(&name))?;
            runs.entry(row.place).or_insert((row.place, name, run));
        }
    }
    let header = header.ok_or(Error::Input("name at least one folder that `compare` wrote".into()))?;
    if runs.len() < header.sweep_runs {
        terminal::message(format!(
            "warning: these shards hold {} of the sweep's {} runs; the report says so",
            runs.len(),
            header.sweep_runs
        ));
    }
    let mut folder = output::open(out)?;
    runs.values().try_for_each(|(_, name, run)| folder.write_json(name, run))?;
    output::write(&mut folder, header, runs.into_values().collect())
}
