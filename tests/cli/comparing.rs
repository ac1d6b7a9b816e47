//! `compare`, `report`, and the report in a browser.

use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::harness::{CROWD, Sandbox, mean, number};

const SWEEP: &str = "compare scene.yaml --policies direct,lod,resolution,lookahead --budgets 20%,40% --frames 10";

/// The runs, without what real time decides.
fn repeatable(results: &Value) -> Vec<Value> {
    let mut runs = results["runs"].as_array().unwrap().clone();
    runs.iter_mut().for_each(|run| {
        run.as_object_mut().unwrap().retain(|key, _| {
            !["wall_ms_mean", "timed_ms_mean", "measure_ms_mean", "regulate_ms_mean"].contains(&key.as_str())
        })
    });
    runs
}

#[test]
fn scores_are_those_of_the_rendered_frames_and_a_run_over_budget_has_no_rank() {
    let sandbox = Sandbox::with_scene(CROWD);
    let (table, _) = sandbox.succeed(&format!("{SWEEP} --every 1 --out out"));
    let runs = repeatable(&sandbox.json("out/results.json"));
    let run = |policy: &str| runs.iter().find(|run| run["policy"] == policy && run["budget"] != "40%").unwrap();
    let budget_ms = number(&run("lookahead")["budget_ms"]);
    let flips = sandbox
        .render(&format!("--budget {budget_ms}ms --frames 10"))
        .flips(&sandbox.render("--policy direct --frames 10"));
    assert!((number(&run("lookahead")["flip_mean"]) - mean(flips)).abs() < 1e-9);
    assert!(runs.len() == 7 && run("direct")["flip_mean"] == 0.0 && run("lookahead")["flip_secondary"].is_null());
    assert!(
        number(&run("lookahead")["flip_primary"]) > 0.0
            && number(&run("lookahead")["flip_p95"]) > number(&run("lookahead")["flip_mean"])
    );
    assert!(
        run("resolution")["met_budget"] == false
            && run("resolution")["rank"].is_null()
            && run("lod")["rank"].is_number()
    );
    assert!(table.contains("over  resolution") && table.contains("At 20% (") && table.contains("report.html"));
    assert_eq!(sandbox.read("out/results.csv").lines().count(), 8);
}

#[test]
fn merged_shards_equal_one_run_and_shards_of_another_sweep_are_refused() {
    let sandbox = Sandbox::with_scene(CROWD);
    sandbox.succeed(&format!("{SWEEP} --out whole"));
    (1..=3).for_each(|shard| _ = sandbox.succeed(&format!("{SWEEP} --shard {shard}/3 --out shard-{shard}")));
    sandbox.succeed("report shard-3 shard-1 shard-2 --out merged");
    assert_eq!(repeatable(&sandbox.json("merged/results.json")), repeatable(&sandbox.json("whole/results.json")));

    assert!(sandbox.succeed("report shard-1 --out part").1.contains("3 of the sweep's 7 runs"));
    sandbox.succeed(&format!("{SWEEP} --shard 2/3 --size 64x64 --out other"));
    assert!(sandbox.refuse("report shard-1 other --out mixed").contains("not a shard of the same comparison"));
}

#[test]
fn a_killed_sweep_resumes_and_a_change_is_never_served_stale_results() {
    let sandbox = Sandbox::with_scene(&CROWD.replace("scale: 40", "scale: 40, material: {texture: floor.png}"));
    let paint =
        |level| image::RgbImage::from_pixel(1, 1, image::Rgb([level; 3])).save(sandbox.path("floor.png")).unwrap();
    paint(200);
    let command = format!("{SWEEP} --alphas 0,0.5,1 --out out");
    let mut child = sandbox.command(&command).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while sandbox.path("out/runs").read_dir().map_or(0, Iterator::count) < 2 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let kept = sandbox.path("out/runs").read_dir().unwrap().count();
    assert!(sandbox.succeed(&command).1.contains(&format!("Resuming: {kept} of 21 runs")));

    let small = "compare scene.yaml --policy threshold --frames 4 --out out";
    let is_reused = |flags: &str| sandbox.succeed(&format!("{small} {flags}")).1.contains("Resuming");
    assert!(!is_reused("") && is_reused(""));
    assert!(
        ["--threshold 2", "--warp translate", "--alpha 0.3", "--size 90x60", "--every 1"]
            .iter()
            .all(|flags| !is_reused(flags))
    );
    paint(20);
    assert!(!is_reused(""));
}

/// Moves the wipe and chooses another run, and writes what happened into the page.
const PROBE: &str = r#"<script>addEventListener("load", () => {
  const [run, slider, chosen] = ["wipe-run", "wipe-position", "chosen"].map((id) => document.getElementById(id));
  const clips = [20, 80].map((value) => { slider.value = value; slider.dispatchEvent(new Event("input")); return getComputedStyle(run).clipPath; });
  const [width, first] = [run.naturalWidth, run.src];
  chosen.value = 1; chosen.dispatchEvent(new Event("change"));
  document.title = ["PROBE", ...clips, width, run.src !== first, performance.getEntriesByType("resource").length,
    document.querySelectorAll("svg circle").length, document.querySelectorAll("u").length, document.querySelector(".kicker").textContent].join("|");
  console.log("the log is heard");
});</script>"#;

fn browse(sandbox: &Sandbox, page: &str) -> (String, String) {
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --enable-logging=stderr --dump-dom";
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n");
    let output = ["chromium", "chromium-browser", "google-chrome"].iter().find_map(|browser| {
        let mut command = Command::new(browser);
        command
            .args(flags.split(' '))
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", sandbox.path("browser").display()));
        command.arg(sandbox.path(page)).output().ok()
    });
    crate::harness::expect(0, output.expect("this test needs Chromium"))
}

#[test]
fn the_report_works_offline_and_names_stay_text() {
    let sandbox = Sandbox::new();
    let name = "=1+1<u>x&amp;.yaml";
    sandbox.write(name, format!("size: [320, 180]{}", CROWD.replace("name: hero", "name: '</script><u>x</u><!--'")));
    sandbox.succeed(&format!("compare {name} --policies lod,lookahead --budgets 20%,40% --frames 6 --out out"));
    assert!(sandbox.read("out/results.csv").lines().nth(1).unwrap().starts_with(&format!("'{name},")));

    sandbox.write("probed.html", sandbox.read("out/report.html").replace("</body>", PROBE));
    let (page, log) = browse(&sandbox, "probed.html");
    let title = page.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0;
    assert_eq!(
        title,
        "PROBE|inset(0px 80% 0px 0px)|inset(0px 20% 0px 0px)|320|true|0|8|0|Sprightly comparison of =1+1&lt;u&gt;x&amp;amp;.yaml"
    );
    // A request that the page's own policy blocks would be logged here too.
    let console: Vec<_> = log.lines().filter(|line| line.contains("CONSOLE")).collect();
    assert!(console.len() == 1 && console[0].contains("the log is heard"), "{console:?}");
}

#[test]
fn a_video_holds_every_frame() {
    use image::AnimationDecoder;
    let sandbox = Sandbox::with_scene(CROWD);
    let run = sandbox.render("--frames 3 --video clip.png");
    let file = std::io::BufReader::new(std::fs::File::open(sandbox.path("clip.png")).unwrap());
    let frames =
        image::codecs::png::PngDecoder::new(file).unwrap().apng().unwrap().into_frames().collect_frames().unwrap();
    assert!(frames.iter().map(|frame| frame.buffer().clone()).eq(run.pictures()));
}

#[test]
fn the_answers_are_data_and_what_was_not_measured_reads_so() {
    let sandbox = Sandbox::with_scene(CROWD);
    let sweep = "compare scene.yaml --policies frame-skip,lod,lookahead --budgets 40%,70% --frames 12 --popping";
    let (table, _) = sandbox.succeed(&format!("{sweep} --out out"));
    let results = sandbox.json("out/results.json");
    let run = |results: &Value, policy: &Value| {
        results["runs"]
            .as_array()
            .unwrap()
            .iter()
            .find(|run| run["policy"] == *policy && run["budget"] == "40%")
            .unwrap()
            .clone()
    };
    let answer = &results["answers"][0];
    let [with, without] = ["best_with_layers", "best_without_layers"]
        .map(|side| number(&run(&results, &answer[side])["flip_at_equal_cost"]));
    assert!(answer["budget"] == "40%" && run(&results, &answer["best"])["rank"] == 1);
    assert!((number(&answer["flip_ratio"]) - with / without).abs() < 1e-9);

    let skipping = run(&results, &"frame-skip".into());
    assert!(skipping["pops"].is_null() && run(&results, &"lod".into())["pops"].is_object());
    assert!(table.lines().filter(|line| line.contains(" frame-skip  ")).all(|line| line.ends_with("n/a")), "{table}");
    assert!(number(&skipping["judder"]) > number(&run(&results, &"lookahead".into())["judder"]));

    // From farther away, fine errors are harder to see.
    sandbox.succeed(&format!("{sweep} --ppd 200 --out far"));
    assert!(
        number(&run(&sandbox.json("far/results.json"), &"frame-skip".into())["flip_mean"])
            < number(&skipping["flip_mean"])
    );
    assert!(sandbox.refuse(&format!("{sweep} --ppd 0 --out far")).contains("from 5 to 300"));
}

#[test]
fn a_report_says_first_that_layers_lose_and_why_and_when_its_clock_misleads() {
    let sandbox = Sandbox::with_scene(
        "camera: {position: [0, 0, 4]}\nnodes: [{name: top, shape: {knot: {detail: 24}}, scale: 2, spin: [500, 900, 0]}]",
    );
    sandbox.succeed("compare scene.yaml --policies lod,greedy --budget 60% --frames 8 --out out");
    let first = sandbox.json("out/results.json")["headline"][0].as_str().unwrap().to_string();
    assert!(first.contains("Layers lose on this scene at 60%") && first.contains("top has the most"), "{first}");

    // The times are written in, as a test cannot rely on real ones.
    for entry in sandbox.path("out/runs").read_dir().unwrap() {
        let name = format!("out/runs/{}", entry.unwrap().file_name().display());
        let mut run = sandbox.json(&name);
        run["summary"]["timed_ms_mean"] = (if run["summary"]["policy"] == "lod" { 1e4 } else { 1.0 }).into();
        sandbox.write(&name, run.to_string());
    }
    assert!(sandbox.succeed("report out --out again").0.contains("by measured time greedy looks best at 60%"));
}

#[test]
fn a_comparison_of_version_1_still_makes_a_report() {
    let (sandbox, stored) = (Sandbox::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/comparison-v1"));
    let (table, _) = crate::harness::expect(0, sandbox.command("report --out out").arg(stored).output().unwrap());
    let [old, new] = [&format!("{stored}/results.json"), "out/results.json"].map(|name| sandbox.json(name));
    let keeps = |run: &Value, rewritten: &Value| {
        run.as_object().unwrap().iter().all(|(key, value)| key == "rank" || rewritten[key] == *value)
    };
    assert!(
        old["runs"].as_array().unwrap().iter().all(|run| new["runs"]
            .as_array()
            .unwrap()
            .iter()
            .any(|rewritten| keeps(run, rewritten)))
    );
    assert!(table.contains("n/a") && new["answers"][0]["best"].is_string());
}
