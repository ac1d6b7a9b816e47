//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use glam::UVec2;
use sprightly::{Comparison, Options};
use sprightly_authoring::{Budget, Technique, limits};
use sprightly_compositor::WarpKind;
use sprightly_regulator::{POLICIES, PolicyKind};

use crate::clock::ClockKind;
use crate::compare::Shard;

const EXAMPLES: &str = "\
Examples:
  sprightly                                      the demo
  sprightly view aquarium --budget 30fps         watch a built-in scene
  sprightly compare ship.glb --out report        what would layers save on this model?
  sprightly init ship.glb > ship.yaml            start a scene around it
  sprightly render ship.yaml --overlay --out out

SCENE is a YAML file, a model file (.glb, .gltf, .obj, .ply) or a built-in scene: street, canyon, aquarium, gallery, whitted, marbles.
Exit status: 0 done, 2 bad input or usage, 1 anything else.";

/// A layered sprite compositor simulator: re-render only what is most worth it within a frame budget.
#[derive(Parser)]
#[command(name = "sprightly", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the simulator in a window
    #[command(
        after_help = "Example:\n  sprightly view my-scene.yaml --budget 30fps\n\nPress H in the window for its keys."
    )]
    View(ViewArgs),
    /// Render a clip under one policy, with no window
    #[command(after_help = "Example:\n  sprightly render canyon --policy greedy --budget 25% --overlay --out out")]
    Render(RenderArgs),
    /// Compare policies by their pictures, and write a report
    #[command(
        after_help = "Example:\n  sprightly compare gallery --policies lod,lookahead --budgets 15%,25%,50% --out report"
    )]
    Compare(CompareArgs),
    /// Merge the shards of a comparison into one report
    #[command(after_help = "Example:\n  sprightly report shard-1 shard-2 --out report")]
    Report {
        /// The folders that `compare` wrote
        #[arg(required = true, value_name = "DIR")]
        shards: Vec<PathBuf>,
        /// The folder to write to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// List every problem in a scene, or summarise it
    Check {
        /// A YAML file, a model file or a built-in scene
        scene: PathBuf,
    },
    /// Print a starter scene, around a model if one is named
    Init {
        /// A glTF, GLB, OBJ or PLY file
        model: Option<PathBuf>,
    },
    /// List the graphics adapters, for `--adapter`
    Adapters,
    /// Print the JSON Schema of the scene file, for editors
    Schema,
    /// Solve a multiple-choice knapsack from a JSON file
    #[command(
        after_help = r#"The file: {"budget": 10, "items": [{"options": [{"cost": 0, "loss": 5}, {"cost": 4, "loss": 0}]}]}"#
    )]
    Solve(SolveArgs),
    /// Measure speed and quality on this machine, or calibrate the model clock to it
    #[command(
        after_help = "Examples:\n  sprightly bench\n  sprightly bench my-scene.yaml --only quality\n  sprightly bench --calibrate device.json"
    )]
    Bench(BenchArgs),
    /// Run a model of perception on its own
    #[command(
        subcommand,
        after_help = "Examples:\n  sprightly vision saliency photo.jpg --out map.png\n  sprightly vision popping before.png after.png --velocity 5 --json"
    )]
    Vision(crate::vision::Vision),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(sprightly completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Source {
    /// The author's actor groups
    Tags,
    /// Tracked saliency
    Saliency,
    /// The scene's learned model
    Learned,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum RendererName {
    /// Rasterise triangles
    Raster,
    /// Trace rays, with shadows, reflection and refraction
    Raytrace,
}

#[derive(Args, Clone, Default)]
pub struct CameraArgs {
    /// The camera's path: YAML that the window has recorded, or a CSV of time, position and rotation
    #[arg(long, value_name = "FILE")]
    pub camera: Option<PathBuf>,
    /// That CSV's axes: gltf, godot, unity, unreal, blender, or those that become X, Y and Z, such as x,z,-y [default: gltf]
    #[arg(long, value_name = "AXES", requires = "camera", allow_hyphen_values = true)]
    pub camera_axes: Option<String>,
}

#[derive(Args, Clone, Default)]
pub struct AdapterArgs {
    /// The graphics adapter, by its number in `sprightly adapters` or a part of its name [default: the best GPU]
    #[arg(id = "adapter", long, value_name = "NAME")]
    pub name: Option<String>,
}

/// The flags of `view`, `render` and `compare`. They override the scene.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Simulation")]
pub struct RunArgs {
    /// How the budget is spent [default: lookahead]
    #[arg(long, value_parser = policy(), ignore_case = true)]
    pub policy: Option<&'static PolicyKind>,
    /// What a frame may cost: 25% of a direct frame, 16ms or 60fps
    #[arg(long, allow_hyphen_values = true)]
    pub budget: Option<Budget>,
    /// What cost is measured by [default: model, or wall in the window]
    #[arg(long, value_parser = clock(), ignore_case = true)]
    pub clock: Option<ClockKind>,
    /// How new pixels are made [default: the scene's, or raytrace for `rrm`]
    #[arg(long, value_enum, ignore_case = true)]
    pub renderer: Option<RendererName>,
    /// Whether the rasteriser's lights cast shadows [default: the scene's]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub shadows: Option<bool>,
    /// A device profile, as `bench --calibrate` saves one, or the built-in talisman or software
    #[arg(long, value_name = "FILE")]
    pub device: Option<PathBuf>,
    #[command(flatten)]
    pub adapter: AdapterArgs,
    #[command(flatten)]
    pub path: CameraArgs,
    /// How many frames [default: the scene's duration]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::FRAMES)))]
    pub frames: Option<u32>,
    /// The frame size, such as 1280x720
    #[arg(long, value_name = "WxH", value_parser = size)]
    pub size: Option<UVec2>,
    /// The share of a loss that is noticed without attention, from 0 to 1
    #[arg(long, value_parser = number(1.0), allow_negative_numbers = true)]
    pub alpha: Option<f64>,
    /// How cached images are warped [default: affine]
    #[arg(long, value_parser = warp(), ignore_case = true)]
    pub warp: Option<WarpKind>,
    /// The error at which the `threshold` policy re-renders [default: 1]
    #[arg(long, value_name = "PIXELS", value_parser = number(1e6), allow_negative_numbers = true)]
    pub threshold: Option<f64>,
    /// Where the viewer looks: a `time,x,y` table, a Tobii or Pupil Labs export, or - for a live stream
    #[arg(long, value_name = "FILE")]
    pub gaze: Option<PathBuf>,
    /// The sources of attention, in equal parts [default: the scene's]
    #[arg(long, value_enum, value_delimiter = ',', ignore_case = true)]
    pub attention: Vec<Source>,
    /// Chooses the frames that `compare` scores
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

#[derive(Args, Clone, Default)]
pub struct ViewArgs {
    /// A YAML file, a model file or a built-in scene
    #[arg(default_value = crate::input::BUILT_IN[0].0)]
    pub scene: PathBuf,
    /// Record the run in this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Images {
    /// A PNG for each frame
    All,
    /// Only the records
    None,
}

#[derive(Args)]
pub struct RenderArgs {
    /// A YAML file, a model file or a built-in scene
    pub scene: PathBuf,
    /// The folder for frame-00000.png…, run.json and frames.jsonl
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Which pictures to save
    #[arg(long, value_enum, default_value = "all")]
    pub images: Images,
    /// Outline the sprites: solid where re-rendered, dashed where warped
    #[arg(long)]
    pub overlay: bool,
    /// Also write a clip: an animated .png, or with ffmpeg .mp4 or .webm
    #[arg(long, value_name = "FILE")]
    pub video: Option<PathBuf>,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Args, Default)]
pub struct CompareArgs {
    /// A YAML file, a model file or a built-in scene
    pub scene: PathBuf,
    /// The folder for report.html, results.json and results.csv
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The policies [default: frame-skip,resolution,lod,engine,extrapolate,greedy,lookahead]
    #[arg(long, value_delimiter = ',', value_parser = policy(), ignore_case = true, hide_possible_values = true, conflicts_with = "policy")]
    pub policies: Vec<&'static PolicyKind>,
    /// The budgets, such as 10%,25% [default: the scene's]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, conflicts_with = "budget")]
    pub budgets: Vec<Budget>,
    /// The values of alpha, such as 0,0.5 [default: the scene's]
    #[arg(long, value_delimiter = ',', value_parser = number(1.0), allow_negative_numbers = true, conflicts_with = "alpha")]
    pub alphas: Vec<f64>,
    /// The kinds of warp [default: affine]
    #[arg(long, value_delimiter = ',', value_parser = warp(), ignore_case = true, conflicts_with = "warp")]
    pub warps: Vec<WarpKind>,
    /// Score one frame in N; 1 scores all [default: 16 frames in all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub every: Option<u32>,
    /// The pixels to a degree of the viewer's sight, from 5 to 300 [default: 67 for FLIP, 41 for popping]
    #[arg(long, value_name = "N", value_parser = pixels_per_degree, allow_negative_numbers = true)]
    pub ppd: Option<f64>,
    /// Also predict where changes of detail and refreshes are seen to pop
    #[arg(long)]
    pub popping: bool,
    /// Do only part I of N, counted from 1; `report` merges the parts
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SolverName {
    /// By gain over cost, with a lower bound
    Greedy,
    /// Greedy, after a search over subsets
    Sahni,
    /// Dynamic programming
    Exact,
    /// Integer programming
    Ilp,
}

#[derive(Args)]
pub struct SolveArgs {
    /// The problem, or - for standard input
    pub file: PathBuf,
    /// How to solve it
    #[arg(long, value_enum, default_value = "exact", ignore_case = true)]
    pub solver: SolverName,
    /// The largest subset that `sahni` tries
    #[arg(long, short, default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=16))]
    pub k: u8,
    /// The steps after which a search returns its best so far [default: 1000000000, or 10000000 for ilp]
    #[arg(long, value_name = "STEPS")]
    pub limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Section {
    /// Speed-up, quality against the baselines, and how well the budget is held
    Quality,
    /// Error against the camera's speed
    Speed,
    /// The error on the actors with their tags, against none
    Attention,
    /// The scenes with shadows on: against the rivals, and against maps that are taken in turn
    Shadows,
    /// The model clock against measured time
    Model,
    /// Still scenes, scenes with nothing to reuse, and a step in load
    Extremes,
    /// Many sprites, many frames, and start-up
    Scaling,
    /// Attention tracking, refresh rate modulation, perceptual collisions and masked points
    Perception,
}

#[derive(Args)]
pub struct BenchArgs {
    /// The scenes [default: street canyon aquarium gallery marbles]
    pub scenes: Vec<PathBuf>,
    /// Save this device's cost profile, for `--device`, and do nothing else
    #[arg(long, value_name = "FILE")]
    pub calibrate: Option<PathBuf>,
    /// Run only these sections
    #[arg(long, value_enum, value_delimiter = ',', conflicts_with = "calibrate")]
    pub only: Vec<Section>,
    /// The budgets at which every policy runs, in percent
    #[arg(long, value_name = "PERCENTS", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=100), default_value = "15,25,35,50")]
    pub budgets: Vec<u8>,
    /// In place of each scene's own; at 1 the regulator weighs all pixels alike, as FLIP and the rivals do
    #[arg(long, value_parser = number(1.0), allow_negative_numbers = true, conflicts_with = "calibrate")]
    pub alpha: Option<f64>,
    /// A cost profile for the section `model`, in place of the default
    #[arg(long, value_name = "FILE", conflicts_with = "calibrate")]
    pub device: Option<PathBuf>,
    #[command(flatten)]
    pub adapter: AdapterArgs,
    #[command(flatten)]
    pub path: CameraArgs,
    /// Frames of each scene [default: its whole clip]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=100_000))]
    pub frames: Option<u32>,
    /// The frame size
    #[arg(long, value_name = "WxH", value_parser = size, default_value = "1280x720")]
    pub size: UVec2,
}

impl RunArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.policy, options.budget, options.clock) = (self.policy, self.budget, self.clock);
        (options.frames, options.size, options.alpha) = (self.frames, self.size.map(Into::into), self.alpha);
        (options.warp, options.threshold_px, options.seed) = (self.warp, self.threshold, self.seed);
        (options.device, options.gaze, options.shadows) = (self.device.clone(), self.gaze.clone(), self.shadows);
        (options.camera, options.camera_axes) = (self.path.camera.clone(), self.path.camera_axes.clone());
        options.adapter = self.adapter.name.clone();
        options.renderer = self
            .renderer
            .map(|name| if name == RendererName::Raster { Technique::Raster } else { Technique::Raytrace });
        let weights =
            [Source::Tags, Source::Saliency, Source::Learned].map(|source| f64::from(self.attention.contains(&source)));
        options.sources = (!self.attention.is_empty()).then_some(weights);
        options
    }
}

impl CompareArgs {
    pub fn comparison(&self) -> Comparison {
        let mut comparison = Comparison::default();
        (comparison.options, comparison.policies) = (self.run.options(), self.policies.clone());
        (comparison.budgets, comparison.alphas, comparison.warps) =
            (self.budgets.clone(), self.alphas.clone(), self.warps.clone());
        (comparison.every, comparison.pixels_per_degree, comparison.popping) = (self.every, self.ppd, self.popping);
        (comparison.shard, comparison.shows_progress) = (self.shard, true);
        comparison
    }
}

fn clock() -> impl TypedValueParser<Value = ClockKind> {
    let names = [
        ("model", "Prices work from a device profile, so that a run is repeatable"),
        ("wall", "Real time, with all overhead"),
    ];
    let names = PossibleValuesParser::new(names.map(|(name, help)| PossibleValue::new(name).help(help)));
    names.map(|name| if name.eq_ignore_ascii_case("wall") { ClockKind::Wall } else { ClockKind::Model })
}

fn policy() -> impl TypedValueParser<Value = &'static PolicyKind> {
    let names = PossibleValuesParser::new(POLICIES.iter().map(|kind| PossibleValue::new(kind.name).help(kind.summary)));
    names.try_map(|name| PolicyKind::named(&name.to_lowercase()).ok_or("not a policy"))
}

fn warp() -> impl TypedValueParser<Value = WarpKind> {
    let names = PossibleValuesParser::new(WarpKind::ALL.iter().copied().map(WarpKind::name));
    names.try_map(|name| {
        WarpKind::ALL.iter().copied().find(|kind| kind.name().eq_ignore_ascii_case(&name)).ok_or("not a warp")
    })
}

pub fn number(most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.trim()
            .parse()
            .ok()
            .filter(|value| (0.0..=most).contains(value))
            .ok_or(format!("expected a number from 0 to {most}"))
    }
}

fn pixels_per_degree(text: &str) -> Result<f64, String> {
    number(300.0)(text).ok().filter(|&value| value >= 5.0).ok_or("expected a number from 5 to 300".into())
}

pub fn size(text: &str) -> Result<UVec2, String> {
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=limits::FRAME_SIDE).contains(side));
    let parsed =
        text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some(UVec2::new(side(width)?, side(height)?)));
    parsed.ok_or(format!("expected a size such as 1280x720, with sides from 1 to {}", limits::FRAME_SIDE))
}

fn shard(text: &str) -> Result<Shard, String> {
    let parsed = text
        .split_once('/')
        .and_then(|(number, count)| Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? }));
    parsed
        .filter(|shard| (1..=shard.count).contains(&shard.number))
        .ok_or("expected I/N with I from 1 to N, such as 1/4".into())
}
