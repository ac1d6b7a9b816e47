//! `sprightly` with no command.

use crate::cli::{CompareArgs, RunArgs};
use crate::error::Result;
use crate::{input, terminal};

pub fn demo() -> Result<()> {
    let scene = input::BUILT_IN[0].0;
    #[cfg(feature = "window")]
    if let Some(display) = crate::viewer::connect() {
        return crate::viewer::run(&crate::cli::ViewArgs { scene: scene.into(), ..Default::default() }, Some(display));
    }
    terminal::message(format!("There is no display, so the demo is a short comparison of policies on `{scene}`."));
    let run = RunArgs { frames: Some(60), ..RunArgs::default() };
    super::compare(&CompareArgs {
        scene: scene.into(),
        out: "sprightly-demo".into(),
        every: Some(2),
        run,
        ..CompareArgs::default()
    })
}
