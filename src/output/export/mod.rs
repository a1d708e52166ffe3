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

/// One file of an [`Export`](crate::Export).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportFile {
    /// A name for it, made from that of the model.
    pub name: String,
    /// Its contents.
    pub text: String,
}
