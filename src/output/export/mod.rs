//! Models for other tools.
//!
//! Some formats hold the model itself: its diagram, its chain, or its gains and losses. The others hold a [`Program`], which is
//! the solver's own equations with their columns and times. Its guards against dividing by zero are spelt out in ordinary
//! operators, so that another solver meets the same numbers as ours.
//! Its `changes` are its events and inputs. What a format cannot express is refused, never left out.

mod changes;
pub(crate) mod dot;
pub(crate) mod gh_json;
mod guards;
pub(crate) mod maple;
pub(crate) mod octave;
pub(crate) mod prism;
mod prism_floats;
mod program;
pub(crate) mod python;
pub(crate) mod sbml;
mod terms;

pub(crate) use guards::without_guards;
pub(crate) use program::Program;

/// One file of an [`Export`](crate::Export).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportFile {
    /// A name for it, made from that of the model.
    pub name: String,
    /// Its contents.
    pub text: String,
}
