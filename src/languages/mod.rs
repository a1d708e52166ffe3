//! From text to a model: a folder for each language, and what they share.
//!
//! A front end has one entry, `compile(source, settings)`, and knows no other front end. It goes on past a mistake, with a
//! stand-in for what it could not find, so that one run reports them all. The languages share their arithmetic, their
//! tree and their recovery in [`syntax`], so an expression reads the same in a rate, a weight and an observable.
//! [`families`] are expanded in that tree, before a front end lowers it. Those that list whole [`reactions`] share those too.

pub(crate) mod biopepa;
pub(crate) mod data;
mod families;
mod interventions;
pub(crate) mod network;
pub(crate) mod observe;
pub(crate) mod outline;
pub(crate) mod pepa;
mod reactions;
pub(crate) mod syntax;
pub(crate) mod values;
pub(crate) mod wsccs;
