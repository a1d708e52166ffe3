//! Reads the process algebras, and the expressions of every language, into one kind of tree.
//!
//! pest stops at the first mistake, so a file is never given to it whole. Its comments are blanked out, it is cut into
//! statements, and each is parsed alone. One that fails is explained by a table of common slips, and leaves a stand-in, so
//! that the rest is still read. The grammar does not tell numbers from processes; a [`Scope`] does that, by their use.

mod analyses;
mod arithmetic;
mod build;
mod comments;
mod file;
mod grammar;
mod mistakes;
mod outline;
mod parse;
mod powers;
mod read;
#[cfg(test)]
mod round_trip;
mod scan;
mod scope;
mod statements;
mod tree;
mod weights;

pub(crate) use arithmetic::{
    Resolve, built_in, function_names, has_wave, help_on_built_in, is_function, lower, unsettled_condition,
};
pub(crate) use build::OVERLINES;
pub(crate) use file::{Definition, DefinitionId, Dialect, File, Text};
pub(crate) use outline::outline;
pub(crate) use parse::{check_nesting, names_in};
pub(crate) use read::no_model;
pub(crate) use scope::{Scope, WITHOUT_NUMBERS};
pub(crate) use tree::{Declaration, Property, Role, RoleKind, Transport};
pub(crate) use tree::{Joiner, Name, Order, Over, Term, TermId, Tree};
