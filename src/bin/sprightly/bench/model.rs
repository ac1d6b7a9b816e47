//! How true the model clock is.

use sprightly_regulator::PolicyKind;

use super::{Bench, Runner, or_none, print_table, short_name};
use crate::clock::ClockKind;
use crate::error::Result;
use crate::input;

/// A clip is timed at this many places, for this many frames after the first.
const PLACES: u32 = 4;
const MOST_FRAMES: u32 = 6;

pub fn run(bench: &Bench) -> Result<()> {
    let (policies, mut rows) = (["direct", PolicyKind::lookahead().name], Vec::new());
    let studios = bench
        .scenes
        .iter()
        .map(|name| bench.studio(input::scene(name)?, ClockKind::Model))
        .collect::<Result<Vec<_>>>()?;
    // For each scene and policy: the modelled time, and the measured one. The scenes take turns too.
    let mut sums = vec![[[0.0; 2]; 2]; studios.len()];
    let frames = bench.frames_up_to(MOST_FRAMES);
    for place in 0..PLACES {
        for (studio, sums) in studios.iter().zip(&mut sums) {
            let (start, direct_ms) = (studio.clip.frames * place / PLACES, studio.direct_ms()?);
            for (policy, sums) in policies.into_iter().zip(sums) {
                let mut runner = Runner::new(studio, policy, 40.0, direct_ms)?;
                runner.step(studio.clip.time_of(start))?;
                for index in 1..=frames {
                    let frame = runner.step(studio.clip.time_of(start + index))?;
                    *sums = [sums[0] + frame.work_ms, sums[1] + frame.timed_ms];
                }
            }
        }
    }
    for (studio, sums) in studios.iter().zip(sums) {
        let cells = |[modelled, measured]: [f64; 2]| {
            [format!("{:.1}", measured / f64::from(PLACES * frames)), or_none(Some(modelled / measured), 2)]
        };
        let [[direct_ms, direct], [layers_ms, layers]] = sums.map(cells);
        rows.push([short_name(&studio.clip.scene), direct_ms, direct, layers_ms, layers]);
    }
    print_table(
        "Modelled time over measured time",
        ["scene", "direct, ms", "ratio", "layers at 40%, ms", "ratio"],
        rows,
    )
}
