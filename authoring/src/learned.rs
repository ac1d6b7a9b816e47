//! A learned model of attention as a file.

use serde_json::{Value, json};
use sprightly_regulator::NaiveBayes;

const VERSION: u64 = 1;

/// The file that a scene's `learned` names.
pub fn learned_json(model: &NaiveBayes) -> String {
    let counts: serde_json::Map<_, _> =
        model.counts().map(|(name, counts)| (name.to_string(), json!(counts))).collect();
    format!("{:#}\n", json!({"version": VERSION, "counts": counts}))
}

pub(crate) fn read(bytes: &[u8]) -> Result<NaiveBayes, String> {
    let file: Value =
        serde_json::from_str(&crate::decode_text(bytes)).map_err(|error| format!("it is not JSON: {error}"))?;
    match file["version"].as_u64() {
        Some(VERSION) => {}
        Some(newer @ 2..) => {
            return Err(format!(
                "version {newer} is newer than {VERSION}, the last that this program reads; update Sprightly"
            ));
        }
        _ => return Err("it has no `version`; `sprightly vision learn` writes such a file".into()),
    }
    let mut model = NaiveBayes::default();
    for (name, counts) in model.counts_mut() {
        let stored: [[u64; 2]; 4] = serde_json::from_value(file["counts"][name].clone())
            .map_err(|error| format!("counts.{name} is not four pairs of counts: {error}"))?;
        counts.iter_mut().zip(stored).for_each(|(bin, stored)| *bin = stored);
    }
    Ok(model)
}
