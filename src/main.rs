//! Sprightly: a layered sprite compositor simulator.

#[cfg(target_os = "linux")]
mod affinity;
mod attention;
mod bench;
mod cli;
mod clock;
mod commands;
mod compare;
mod error;
mod folder;
mod gaze;
mod input;
mod pictures;
mod profiler;
mod record;
mod simulator;
mod studio;
mod terminal;
mod video;
mod viewer;
mod vision;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use cli::{Cli, Command};

fn main() -> ExitCode {
    record::start_clock();
    hush_mesa();
    profiler::start();
    // Handing each frame's measuring to a pool, and sleeping until it is done, takes as long as the work. If this
    // fails, rayon makes its usual pool.
    _ = rayon::ThreadPoolBuilder::new().use_current_thread().build_global();
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::message(format!("error: {error}"));
            ExitCode::from(error.status())
        }
    }
}

/// With no session, Mesa's device selection looks for Wayland and prints an error that is none.
#[allow(unsafe_code, reason = "setting a variable is the only way to turn the layer off")]
fn hush_mesa() {
    if cfg!(target_os = "linux")
        && ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"].iter().all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: no other thread has been started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

fn run(command: Option<Command>) -> error::Result<()> {
    match command {
        None => commands::demo(),
        Some(Command::View(args)) => viewer::run(&args, viewer::connect()),
        Some(Command::Render(args)) => commands::render(&args),
        Some(Command::Compare(args)) => compare::run(&args),
        Some(Command::Report { shards, out }) => compare::merge(&shards, &out),
        Some(Command::Check { scene }) => commands::check(&scene),
        Some(Command::Init { model }) => {
            terminal::result(sprightly_authoring::starter_scene(model.as_deref())?.trim_end())
        }
        Some(Command::Schema) => terminal::result(sprightly_authoring::schema()),
        Some(Command::Solve(args)) => commands::solve(&args),
        Some(Command::Vision(command)) => vision::run(&command),
        Some(Command::Bench(args)) => bench::run(&args),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sprightly", &mut script);
            terminal::result(String::from_utf8_lossy(&script))
        }
    }
}
