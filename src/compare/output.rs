//! The table, `results.json`, `results.csv` and `report.html`.

use std::path::Path;

use serde_json::Value;

use super::results::{Header, Results, Row, Run};
use super::{report, verdict};
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::terminal;

pub const RESULTS: &str = "results.json";
const CSV: &str = "results.csv";
const REPORT: &str = "report.html";
const OUTPUTS: [&str; 3] = [RESULTS, CSV, REPORT];

pub fn open(path: &Path) -> Result<Folder> {
    let folder = Folder::open(path)?;
    OUTPUTS.iter().try_for_each(|name| folder.check(name))?;
    if folder.path("runs").metadata().is_ok_and(|found| !found.is_dir()) {
        folder.check("runs")?;
    }
    Ok(folder)
}

pub fn clear(folder: &mut Folder) -> Result<()> {
    folder.remove(|name| OUTPUTS.contains(&name))
}

/// Each run comes with its place in the sweep and the name of its file.
pub fn write(folder: &mut Folder, header: Header, runs: Vec<(usize, String, Run)>) -> Result<()> {
    let mut rows: Vec<_> = runs
        .iter()
        .map(|(place, file, run)| Row { summary: run.summary.clone(), rank: None, place: *place, file: file.clone() })
        .collect();
    verdict::rank(&mut rows);
    let ranked: Vec<_> =
        rows.iter().filter_map(|row| runs.iter().find(|run| run.0 == row.place)).map(|run| &run.2).collect();
    let results = Results { header, runs: rows };
    let answers = verdict::answers(&results.runs);

    folder.write_json(RESULTS, &results)?;
    folder.write(CSV, &csv(&results).map_err(|error| Error::writing(&folder.path(CSV), error))?)?;
    folder.write(REPORT, report::html(&results, &ranked, &answers)?.as_bytes())?;
    terminal::result(format!(
        "{}\n\n{}\nReport: {}",
        table(&results.runs),
        answers.join("\n"),
        folder.path(REPORT).display()
    ))
}

fn table(rows: &[Row]) -> String {
    let number = |value: Option<f64>, digits: usize| value.map_or("-".into(), |value| format!("{value:.digits$}"));
    let text = |value: &Option<String>| value.clone().unwrap_or("-".into());
    let line = |Row { summary: run, rank, .. }: &Row| {
        [
            rank.map_or(if run.met_budget.is_some() { "over" } else { "-" }.into(), |rank| rank.to_string()),
            run.policy.clone(),
            text(&run.budget),
            text(&run.warp),
            run.alpha.to_string(),
            number(Some(run.scores.flip_mean), 4),
            number(Some(run.scores.flip_p95), 3),
            number(run.scores.flip_attended, 4),
            number(run.scores.psnr_db, 1),
            number(run.scores.flicker, 4),
            number(Some(run.totals.expected_loss_mean), 5),
            number(Some(run.totals.cost_ms_mean), 1),
            number(Some(run.totals.wall_ms_mean), 1),
            run.totals.frames_over_budget.to_string(),
        ]
        .into_iter()
        .chain(run.pops.map(|pops| format!("{} + {}", pops.switches.obvious, pops.refreshes.obvious)))
        .collect()
    };
    let heads = [
        "rank",
        "policy",
        "budget",
        "warp",
        "alpha",
        "FLIP",
        "p95",
        "attended",
        "PSNR",
        "flicker",
        "loss",
        "cost ms",
        "wall ms",
        "frames over",
    ];
    let pops = rows.iter().any(|row| row.summary.pops.is_some()).then_some("pops: switches + refreshes");
    terminal::table(
        &[heads.into_iter().chain(pops).map(String::from).collect()]
            .into_iter()
            .chain(rows.iter().map(line))
            .collect::<Vec<_>>(),
        4,
    )
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text)
            if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) =>
        {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn flatten(name: &str, value: Value, fields: &mut serde_json::Map<String, Value>) {
    match value {
        Value::Object(inner) => inner
            .into_iter()
            .for_each(|(key, value)| flatten(format!("{name}_{key}").trim_start_matches('_'), value, fields)),
        value => _ = fields.insert(name.into(), value),
    }
}

fn csv(results: &Results) -> csv::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, row) in results.runs.iter().enumerate() {
        let mut fields = serde_json::Map::from_iter([
            ("scene".into(), results.header.scene.clone().into()),
            ("rank".into(), row.rank.into()),
        ]);
        flatten("", serde_json::json!(row.summary), &mut fields);
        if index == 0 {
            writer.write_record(fields.keys())?;
        }
        writer.write_record(fields.values().map(cell))?;
    }
    writer.into_inner().map_err(|error| error.into_error().into())
}
