//! From text to a model.

pub(crate) mod network;
pub(crate) mod observe;
pub(crate) mod pepa;
pub(crate) mod syntax;
pub(crate) mod values;
pub(crate) mod wsccs;
