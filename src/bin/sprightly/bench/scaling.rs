//! Many sprites, many frames and start-up. Each run is a process of its own, to have its own peak memory.

use std::path::Path;
use std::process::Command;

use serde::Deserialize;

use super::{Bench, print_table};
use crate::error::{Error, Result};
use crate::input;
use crate::record::Totals;

#[derive(Deserialize)]
struct Outcome {
    first_frame_s: f64,
    peak_memory_bytes: Option<f64>,
    #[serde(flatten)]
    totals: Totals,
}

impl Outcome {
    fn memory(&self) -> String {
        self.peak_memory_bytes.map_or("-".into(), |bytes| format!("{:.0}", bytes / f64::from(1 << 20)))
    }
}

/// A wall of rocks that fills the view whatever their number, before a camera that drifts.
fn wall_of_rocks(columns: u32, rows: u32) -> String {
    let (distance, drift) = (f64::from(rows) * 1.2, f64::from(rows) / 20.0);
    format!(
        "camera: {{position: {{keys: [{{time: 0, value: [0, 0, {distance}]}}, {{time: 4, value: [{drift}, 0, {distance}]}}]}}}}\n\
         nodes: [{{shape: {{rock: {{detail: 10}}}}, grid: {{count: [{columns}, {rows}, 1], spacing: 1}}}}]"
    )
}

fn render(bench: &Bench, scene: &Path, frames: u32, out: &Path) -> Result<Outcome> {
    let size = format!("{}x{}", bench.args.size.x, bench.args.size.y);
    let flags = ["--clock", "wall", "--images", "none", "--size", &size, "--frames", &frames.to_string(), "--out"];
    let output = std::env::current_exe()
        .and_then(|program| Command::new(program).arg("render").args(flags).arg(out).arg("--").arg(scene).output());
    match output.map_err(|error| Error::Failure(format!("cannot start a run: {error}")))? {
        output if output.status.success() => input::json(&out.join("run.json")),
        output => Err(Error::Failure(String::from_utf8_lossy(&output.stderr).into())),
    }
}

pub fn run(bench: &Bench) -> Result<()> {
    let scratch = tempfile::tempdir().map_err(|error| Error::writing(&std::env::temp_dir(), error))?;
    let (file, out) = (scratch.path().join("rocks.yaml"), scratch.path().join("out"));
    let mut rows = Vec::new();
    for (columns, rows_of_rocks) in [(40, 25), (125, 80)] {
        std::fs::write(&file, wall_of_rocks(columns, rows_of_rocks)).map_err(|error| Error::writing(&file, error))?;
        let outcome = render(bench, &file, bench.frames_up_to(30), &out)?;
        let Totals { measure_ms_mean: measure, regulate_ms_mean: regulate, wall_ms_mean: wall, .. } = outcome.totals;
        let [measure, regulate, both, wall] =
            [measure, regulate, measure + regulate, wall].map(|ms| format!("{ms:.2}"));
        rows.push([(columns * rows_of_rocks).to_string(), measure, regulate, both, wall, outcome.memory()]);
    }
    print_table(
        "Ten times the sprites",
        ["sprites", "measure ms", "regulate ms", "both", "frame ms", "peak MiB"],
        rows,
    )?;

    let mut rows = Vec::new();
    let frames = bench.frames_up_to(24);
    for scene in &bench.scenes {
        let (short, long) = (render(bench, scene, frames, &out)?, render(bench, scene, 10 * frames, &out)?);
        rows.push([
            scene.file_name().unwrap_or_default().to_string_lossy().into(),
            format!("{:.2}", long.first_frame_s),
            short.memory(),
            long.memory(),
        ]);
    }
    print_table(
        "Start-up, and ten times the frames",
        ["scene", "first frame, s", &format!("peak MiB, {frames} frames"), &format!("{} frames", 10 * frames)],
        rows,
    )
}
