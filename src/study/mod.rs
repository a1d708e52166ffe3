//! The public interface: one file for each question that a user can ask of a model.
//!
//! The idea is that every caller, whether a shell, Python or an editor, gets the same product by the same few calls. Each
//! question is a method of [`Model`] that takes [`Options`], and each answer is plain data with its own warnings. This
//! layer checks the settings, picks the engine and joins the parts. It does no mathematics, and no input or output.

mod assess;
mod compare;
mod derivatives;
mod equations;
mod examples;
mod export;
#[cfg(feature = "plot")]
mod figure;
mod fit;
mod inputs;
mod matrix;
mod model;
mod options;
pub mod parse;
mod passage;
mod r0;
mod range;
mod rows;
mod sensitivity;
mod shard;
mod simulate;
mod solve;
mod sweep;
pub mod syntax;
mod threads;

pub use assess::{Assessment, Finding};
pub use compare::{Compare, Comparison};
pub use equations::Equations;
pub use examples::Example;
pub use export::{Export, ExportFile, Target};
#[cfg(feature = "plot")]
pub use figure::Figure;
pub use fit::{Data, Fit, Fitted};
pub use inputs::{DATA_LIMIT, MODEL_LIMIT, Values};
pub use matrix::Matrix;
pub use model::Model;
pub use options::Options;
pub use passage::Passage;
pub use r0::{R0, Reproduction};
pub use range::Range;
pub use sensitivity::Sensitivity;
pub use shard::{Shard, Share, merge};
pub use simulate::Simulate;
pub use solve::{Equilibrium, Prepared};
pub use sweep::{Axis, Sweep};
pub use threads::set_threads;
