//! How the error grows with the camera's speed, while all else moves as it did.

use sprightly_regulator::PolicyKind;

use super::tournament::{Entry, Tournament, curves};
use super::{Bench, or_none, print_table, short_name};
use crate::clock::ClockKind;
use crate::compare::curve::Contest;
use crate::error::Result;
use crate::input;

const SPEEDS: [f32; 3] = [1.0, 4.0, 16.0];
const PERCENT: u8 = 35;
const MOST_FRAMES: u32 = 60;

pub fn run(bench: &Bench) -> Result<()> {
    let (policies, mut rows) = ([PolicyKind::lookahead().name, "extrapolate", "engine"], Vec::new());
    for name in &bench.scenes {
        let studio = bench.studio(input::scene(name)?, ClockKind::Wall)?;
        for speed in SPEEDS {
            let mut tournament = Tournament::new(&studio, &policies, &[PERCENT])?;
            (tournament.camera_speed, tournament.frames) = (speed, bench.frames_up_to(MOST_FRAMES));
            tournament.play()?;
            let curves = curves(&tournament.entries, 1, Entry::flip);
            let contest =
                Contest::new(&curves, &PERCENT.to_string(), f64::from(PERCENT) / 100.0 * tournament.direct_ms());
            let read = |policy| {
                contest.readings.iter().find(|reading| reading.curve.name == policy).map(|reading| reading.flip)
            };
            let [a, b, c] = policies.map(|policy| or_none(read(policy), 4));
            rows.push([short_name(&studio.clip.scene), format!("{speed}x"), a, b, c]);
        }
    }
    print_table(
        &format!("FLIP against the camera's speed, at equal time near {PERCENT}%"),
        ["scene", "speed", policies[0], policies[1], policies[2]],
        rows,
    )
}
