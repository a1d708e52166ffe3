//! Turns the place where parsing stopped into the slip that the modeller made.
//!
//! "Expected one of twelve things" helps nobody. So a [`Stop`] describes the text on either side of that place, and each
//! small rule knows one common slip by it. The first rule that fits explains it.

mod biopepa;
mod events;
mod families;
mod grouped;
mod languages;
mod rules;
mod stop;

pub(super) use events::not_an_event;
pub(super) use languages::{likelier_language, other_language};

use super::file::Dialect;
use crate::base::{Diagnostic, Span, error};
use stop::Stop;

/// Explains why `text`, which stands at `offset`, cannot be read past `at`. No dialect means a lone expression.
pub(super) fn explain(dialect: Option<Dialect>, text: &str, at: usize, offset: usize) -> Diagnostic {
    let stop = Stop::new(dialect, text, at, offset);
    let particular = match dialect {
        Some(Dialect::BioPepa) => biopepa::explain(&stop),
        Some(Dialect::Gpepa) => grouped::explain(&stop),
        Some(Dialect::Pepa | Dialect::Wsccs) | None => families::explain(&stop),
    };
    particular
        .or_else(|| rules::RULES.iter().find_map(|rule| rule(&stop)))
        .unwrap_or_else(|| rules::missing_between(&stop))
}

/// The same for an event.
pub(super) fn explain_event(text: &str, at: usize, offset: usize) -> Diagnostic {
    events::explain(&Stop::new(None, text, at, offset)).unwrap_or_else(|| explain(None, text, at, offset))
}

/// For a `%` that has hidden the end of its statement.
pub(super) fn percent_comment(span: Span, dialect: Dialect) -> Diagnostic {
    error::syntax(format!("in {} `%` starts a comment", dialect.title()))
        .at(span, "the rest of this line is left out")
        .help("write a remainder as `mod(a, b)`, and 80% as 0.8")
}
