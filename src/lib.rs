//! Derives the equations of a population from the behaviour of one individual, solves them, and checks them
//! against the exact stochastic model. It reads PEPA, Bio-PEPA, grouped PEPA, WSCCS, and network epidemics in JSON.
//!
//! ```
//! use throng::{Language, Model, Options, Settings};
//!
//! let text = "Well = (fall_ill, 1).Ill; Ill = (recover, 2).Well; Well[30]";
//! let model = Model::compile("ward.pepa", text, Language::Pepa, &Settings::default())?;
//! let mut options = Options::default();
//! assert!(model.equations(&options)?.starts_with("dWell/dt = -Well + 2*Ill"));
//!
//! options.until = 1.0;
//! let well = model.solve(&options)?.column("Well").unwrap();
//! assert!((well[100] - (20.0 + 10.0 * (-3.0_f64).exp())).abs() < 1e-4);
//!
//! let runs = model.simulate(&options, 2000, 7)?.column("Well").unwrap();
//! assert!((runs[100] - well[100]).abs() < 0.3);
//! # Ok::<(), throng::Error>(())
//! ```
//!
//! Each question is a method of [`Model`] that takes [`Options`]. Each answer is plain data with its own warnings, and
//! each failure is an [`Error`] with a [kind](ErrorKind). The library never prints, and opens no file unless it is given
//! a [folder](Settings::folder). The features `cli` and `plot` can be left out. `docs/library.md` gives the call for each
//! command.

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod base;
#[cfg(feature = "cli")]
mod cli;
#[cfg(test)]
mod cross_checks;
mod derive;
mod engines;
mod languages;
mod math;
mod model;
mod output;
mod study;

/// Runs the Rust in the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

pub use base::{Diagnostic, Error, ErrorKind, Label, Location, Mention, Progress, Severity, Table};
#[cfg(feature = "cli")]
pub use cli::command_line;
pub use derive::Analysis;
pub use engines::fit::Noise;
pub use engines::solve::Solver;
pub use model::{Contacts, Inputs, Language, Method, Settings};
pub use output::stability::{Eigenvalue, Stability, Verdict};
pub use output::tables::Digest;
#[cfg(feature = "plot")]
pub use study::Figure;
pub use study::{
    Assessment, Axis, Compare, Comparison, DATA_LIMIT, Data, Equations, Equilibrium, Example, Export, ExportFile,
    Finding, Fit, Fitted, MODEL_LIMIT, Matrix, Model, Options, Passage, Prepared, R0, Range, Reproduction, Sensitivity,
    Shard, Share, Simulate, Sweep, Target, Values, merge, parse, set_threads, syntax,
};
