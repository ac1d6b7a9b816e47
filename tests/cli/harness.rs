//! Runs the program in a folder of its own, and reads what it wrote.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use base64::Engine;
use image::RgbaImage;
use serde_json::{Value, json};
use sprightly_perception::Flip;
use tempfile::TempDir;

pub struct Sandbox {
    folder: TempDir,
    runs: Cell<u32>,
    pub backend: Option<&'static str>,
    has_dear_shading: bool,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), runs: Cell::new(0), backend: None, has_dear_shading: false }
    }

    /// With `scene.yaml` in it, at a small size unless it says otherwise.
    pub fn with_scene(yaml: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write(
            "scene.yaml",
            if yaml.contains("\nsize:") { yaml.into() } else { format!("size: [320, 180]\n{yaml}") },
        );
        sandbox
    }

    /// On a device where lights, and triangles that shade nothing, are dear. A small picture then costs far more to draw than to
    /// composite, as a test of the cache needs, whatever the default prices are.
    pub fn with_dear_shading(self) -> Self {
        Self { has_dear_shading: true, ..self }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sprightly"));
        command
            .current_dir(self.folder.path())
            .args(arguments.split_whitespace())
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY");
        if self.has_dear_shading {
            command.args(["--device", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/dear-shading.json")]);
        }
        command.envs(self.backend.map(|backend| ("WGPU_BACKEND", backend)));
        command
    }

    /// Standard output and standard error of a command that must succeed.
    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> (String, String) {
        expect(0, self.command(arguments).output().unwrap())
    }

    /// The message of a command that must be refused as bad input.
    #[track_caller]
    pub fn refuse(&self, arguments: &str) -> String {
        expect(2, self.command(arguments).output().unwrap()).1
    }

    #[track_caller]
    pub fn render(&self, flags: &str) -> Run {
        self.render_scene(Path::new("scene.yaml"), flags)
    }

    #[track_caller]
    pub fn render_scene(&self, scene: &Path, flags: &str) -> Run {
        let out = format!("out-{}", self.runs.replace(self.runs.get() + 1));
        let (_, messages) =
            expect(0, self.command(&format!("render --out {out} {flags}")).arg(scene).output().unwrap());
        let frames =
            self.read(&format!("{out}/frames.jsonl")).lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        Run { folder: self.path(&out), totals: self.json(&format!("{out}/run.json")), frames, messages }
    }
}

#[track_caller]
pub fn expect(status: i32, output: Output) -> (String, String) {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(output.status.code(), Some(status), "{out}\n{err}");
    (out, err)
}

pub struct Run {
    pub folder: PathBuf,
    pub totals: Value,
    pub frames: Vec<Value>,
    pub messages: String,
}

impl Run {
    pub fn picture(&self, index: usize) -> RgbaImage {
        image::open(self.folder.join(format!("frame-{index:05}.png"))).unwrap().into_rgba8()
    }

    pub fn pictures(&self) -> impl Iterator<Item = RgbaImage> + '_ {
        (0..self.frames.len()).map(|index| self.picture(index))
    }

    /// A sprite's record in each frame.
    pub fn sprite(&self, name: &str) -> Vec<&Value> {
        self.frames
            .iter()
            .map(|frame| frame["sprites"].as_array().unwrap().iter().find(|sprite| sprite["name"] == name).unwrap())
            .collect()
    }

    /// The first letter of a sprite's action in each frame.
    pub fn actions(&self, name: &str) -> String {
        self.sprite(name).iter().map(|sprite| &sprite["action"].as_str().unwrap()[..1]).collect()
    }

    pub fn total(&self, name: &str) -> f64 {
        number(&self.totals[name])
    }

    /// The mean FLIP of each frame.
    pub fn flips(&self, reference: &Self) -> Vec<f64> {
        self.pictures()
            .zip(reference.pictures())
            .map(|(picture, reference)| Flip::new(&reference).errors(&picture).unwrap().mean())
            .collect()
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

/// The share of the picture that differs from its top left corner.
pub fn covered(picture: &RgbaImage) -> f64 {
    mean(picture.pixels().map(|pixel| f64::from(pixel != picture.get_pixel(0, 0))))
}

/// The pixels of a magenta background.
pub fn holes(picture: &RgbaImage) -> usize {
    picture.pixels().filter(|pixel| pixel[0] > 200 && pixel[1] < 80 && pixel[2] > 200).count()
}

/// A crowd that is heavy enough for a budget to matter.
pub const CROWD: &str = "
camera: {position: {keys: [{time: 0, value: [0, 4, 9]}, {time: 4, value: [3, 4, 8]}]}}
nodes:
  - {name: floor, shape: plane, scale: 40}
  - {name: hero, shape: {knot: {detail: 20}}, position: [0, 1, 4], spin: [0, 60, 0], attention: primary}
  - {name: rock, shape: {rock: {detail: 40}}, position: [0, 0.4, -1], grid: {count: [6, 1, 4], spacing: 1.5}, spin: [0, 8, 0]}";

pub fn floats(values: Vec<f32>) -> Vec<u8> {
    values.into_iter().flat_map(f32::to_le_bytes).collect()
}

/// A glTF's buffers, views and accessors, from each accessor's type, component type, size of an element and bytes.
pub fn embedded(data: &[(&str, u32, usize, Vec<u8>)]) -> [Vec<Value>; 3] {
    let (mut buffers, mut views, mut accessors) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (kind, component, size, bytes)) in data.iter().enumerate() {
        let uri = format!("data:application/octet-stream;base64,{}", base64::prelude::BASE64_STANDARD.encode(bytes));
        buffers.push(json!({"byteLength": bytes.len(), "uri": uri}));
        views.push(json!({"buffer": index, "byteLength": bytes.len()}));
        accessors
            .push(json!({"bufferView": index, "type": kind, "componentType": component, "count": bytes.len() / size}));
    }
    [buffers, views, accessors]
}
