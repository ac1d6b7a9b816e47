//! `sprightly` with no command.

use crate::cli::{CompareArgs, RunArgs, ViewArgs};
use crate::error::Result;
use crate::{compare, input, terminal, viewer};

pub fn demo() -> Result<()> {
    let scene = input::BUILT_IN[0].0;
    if let Some(display) = viewer::connect() {
        return viewer::run(&ViewArgs { scene: scene.into(), ..ViewArgs::default() }, Some(display));
    }
    terminal::message(format!("There is no display, so the demo is a short comparison of policies on `{scene}`."));
    let run = RunArgs { frames: Some(60), ..RunArgs::default() };
    compare::run(&CompareArgs {
        scene: scene.into(),
        out: "sprightly-demo".into(),
        every: Some(2),
        run,
        ..CompareArgs::default()
    })
}
