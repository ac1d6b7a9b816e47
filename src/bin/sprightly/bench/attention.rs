//! What attention buys: the default policy with the scene's tags, against the same with every loss counted in full.

use sprightly_regulator::PolicyKind;

use super::tournament::{Entry, Tournament, curves};
use super::{Bench, or_none, print_table, short_name};
use crate::clock::ClockKind;
use crate::error::Result;
use crate::input;

const PERCENT: u8 = 35;
const MOST_FRAMES: u32 = 80;

pub fn run(bench: &Bench) -> Result<()> {
    let mut rows = Vec::new();
    for name in &bench.scenes {
        let studio = bench.studio(input::scene(name)?, ClockKind::Wall)?;
        let mut tournament = Tournament::new(&studio, &[PolicyKind::lookahead().name; 2], &[PERCENT])?;
        tournament.entries[1].runner.simulator.regulator.settings.alpha = 1.0;
        tournament.frames = bench.frames_up_to(MOST_FRAMES);
        tournament.play()?;
        let [[actors, actors_untagged, actors_ratio], [all, all_untagged, all_ratio]] =
            [Entry::flip_on_actors, Entry::flip].map(|error| {
                let curves = curves(&tournament.entries, 1, error);
                let cost_ms = curves[0].points[0].cost_ms.max(curves[1].points[0].cost_ms);
                let [tagged, untagged] = [0, 1].map(|side| curves[side].flip_at(cost_ms));
                [
                    or_none(tagged, 4),
                    or_none(untagged, 4),
                    or_none(tagged.zip(untagged).map(|(tagged, untagged)| tagged / untagged), 2),
                ]
            });
        rows.push([
            short_name(&studio.clip.scene),
            actors,
            actors_untagged,
            actors_ratio,
            all,
            all_untagged,
            all_ratio,
        ]);
    }
    let heads = ["scene", "on actors", "at alpha 1", "ratio", "whole frame", "at alpha 1", "ratio"];
    print_table(&format!("FLIP with attention and without, at equal time near {PERCENT}%"), heads, rows)
}
