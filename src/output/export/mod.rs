//! Models for other tools.

pub(crate) mod dot;
pub(crate) mod gh_json;
pub(crate) mod maple;
pub(crate) mod octave;
pub(crate) mod prism;
mod program;
pub(crate) mod python;
pub(crate) mod sbml;

pub(crate) use program::{Program, without_guards};
