//! The command line: the only place that reads files, prints or exits.
//!
//! It is one caller of the library among others, and uses nothing that they cannot. Its own work is to turn flags into
//! settings, to spell settings as flags in what it is told, and to put each result where it was asked for, whole or not at all.

#![allow(
    clippy::field_reassign_with_default,
    reason = "it is the only way that a caller outside the crate has"
)]

mod arguments;
mod commands;
mod flags;
mod inference;
mod input;
mod messages;
mod output;
mod passage;
mod progress;
mod report;

use arguments::Cli;
use clap::Parser;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, crate::Error>;

/// Runs the `throng` command with the arguments of this process.
pub fn command_line() -> ExitCode {
    commands::run(Cli::parse().command).unwrap_or_else(|failure| {
        messages::tell(failure.diagnostics());
        ExitCode::FAILURE
    })
}
