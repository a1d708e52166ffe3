//! Tests of the product as its users meet it, through the command line and the library.

mod accuracy;
mod change;
mod commands;
mod dialects;
mod exports;
mod families;
mod faults;
mod harness;
mod inference;
mod input;
mod layers;
mod library;
mod manual;
mod messages;
mod moments;
mod network;
mod papers;
mod pepa;
mod printing;
mod properties;
mod release;
mod steady;
mod stochastic;
mod sweeps;
mod switches;
mod syntax;
mod tables;
#[cfg(target_os = "linux")]
mod terminal;
mod trust;
mod wsccs;

// The command line is compiled here once more, outside the crate, where only what is public can be reached.
#[path = "../../src/cli/mod.rs"]
mod cli;
use throng::*;
const _: fn() -> std::process::ExitCode = cli::command_line;
