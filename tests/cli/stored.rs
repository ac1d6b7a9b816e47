//! Files of version 1, which must always load. Add to them; never change them.

use std::path::Path;

use serde_json::Value;

use crate::harness::Sandbox;

fn fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1").read_dir().unwrap().map(Result::unwrap)
    {
        std::fs::copy(entry.path(), sandbox.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    sandbox
}

/// Whether `new` has every field of `old`, each of the same type.
fn keeps_fields(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps_fields(old, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| keeps_fields(old, new))
        }
        _ => old.is_null() || new.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new),
    }
}

#[test]
fn a_scene_with_its_learned_model_runs_on_a_profile_and_gives_records_with_the_same_fields() {
    let sandbox = fixtures();
    let run = sandbox.render("--policy full --device device.json --frames 2 --images none");
    assert!(keeps_fields(&sandbox.json("run.json"), &run.totals));
    let stored: Value =
        sandbox.read("frames.jsonl").lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect();
    let mut frames = run.frames;
    // How an object is cut into chunks is not part of the format, so one that is in view stands for them all.
    for sprites in frames.iter_mut().map(|frame| frame["sprites"].as_array_mut().unwrap()) {
        let whole = |sprite: &Value| Some(sprite["name"].as_str()?.split_once("/chunk-")?.0.to_string());
        sprites.retain(|sprite| whole(sprite).is_none() || sprite["action"] != "cull");
        sprites.dedup_by(|a, b| whole(a).is_some() && whole(a) == whole(b));
    }
    assert!(keeps_fields(&stored, &frames.into()));
}
