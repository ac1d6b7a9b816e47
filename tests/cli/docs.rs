//! The documentation's examples work, and its reference is whole.

use std::path::Path;

use crate::harness::Sandbox;

const TETRAHEDRON: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf -4 -2 -3\nf -4 -3 -1\nf -4 -1 -2\nf -3 -2 -1\n";

fn page(name: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap()
}

#[test]
fn every_yaml_example_loads() {
    let sandbox = Sandbox::new();
    // The files that the examples name.
    sandbox.write(
        "truck.obj",
        ["body", "wheel-front", "wheel-back"].map(|part| format!("o {part}\n{TETRAHEDRON}")).concat(),
    );
    let docs =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages =
        docs.filter(|path| path.extension().is_some_and(|extension| extension == "md")).chain(["README.md".into()]);
    let mut examples = 0;
    for text in pages.map(page) {
        for example in text.split("```yaml\n").skip(1).map(|rest| rest.split_once("```").unwrap().0) {
            sandbox.write("example.yaml", example.replace("truck.glb", "truck.obj"));
            sandbox.succeed("check example.yaml");
            examples += 1;
        }
    }
    assert!(examples >= 6);
}

#[test]
fn the_scene_reference_names_every_key_of_the_schema_and_each_has_a_description() {
    let schema: serde_json::Value = serde_json::from_str(&Sandbox::new().succeed("schema").0).unwrap();
    let reference = page("docs/scenes.md");
    for record in schema["$defs"].as_object().unwrap().values().chain([&schema]) {
        for (key, property) in record["properties"].as_object().unwrap() {
            assert!(reference.contains(&format!("`{key}`")), "docs/scenes.md lacks `{key}`");
            assert!(property["description"].as_str().unwrap().len() > 5, "{key}");
        }
    }
}

#[test]
fn what_init_prints_loads() {
    let sandbox = Sandbox::new();
    sandbox.write("my#model.obj", format!("o big: \"x\"\n{TETRAHEDRON}o no\n{}", TETRAHEDRON.replace(" 1", " 0.1")));
    sandbox.write("plain.yaml", sandbox.succeed("init").0);
    assert!(sandbox.succeed("check plain.yaml").0.contains("42 objects"));
    let around = sandbox.succeed("init my#model.obj").0;
    assert!(around.contains(r#""big: \"x\"": background"#) && around.contains(r#""no": critical"#), "{around}");
    sandbox.write("around.yaml", around);
    assert!(sandbox.succeed("check around.yaml").0.contains("2 objects"));
}
