//! Turns the place where parsing stopped into the slip that the modeller made.
//!
//! "Expected one of twelve things" helps nobody. So a [`Stop`] describes the text on either side of that place, and each
//! small rule knows one common slip by it. The first rule that fits explains it.

mod events;
mod families;
mod rules;
mod stop;

pub(super) use events::not_an_event;

use super::file::Dialect;
use super::scan::{ends_activity, first_token};
use crate::base::{Diagnostic, Span, error};
use stop::Stop;

/// A file is known for PEPA by an activity among this many prefixes, each of at most this many bytes.
const PREFIXES_TRIED: usize = 50;
const LONGEST_ACTIVITY: usize = 200;

/// Explains why `text`, which stands at `offset`, cannot be read past `at`. No dialect means a lone expression.
pub(super) fn explain(dialect: Option<Dialect>, text: &str, at: usize, offset: usize) -> Diagnostic {
    let stop = Stop::new(dialect, text, at, offset);
    families::explain(&stop)
        .or_else(|| rules::RULES.iter().find_map(|rule| rule(&stop)))
        .unwrap_or_else(|| rules::missing_between(&stop))
}

/// The same for an event.
pub(super) fn explain_event(text: &str, at: usize, offset: usize) -> Diagnostic {
    events::explain(&Stop::new(None, text, at, offset)).unwrap_or_else(|| explain(None, text, at, offset))
}

/// For a `%` that has hidden the end of its statement.
pub(super) fn percent_comment(span: Span) -> Diagnostic {
    error::syntax("in PEPA `%` starts a comment")
        .at(span, "the rest of this line is left out")
        .help("write a remainder as `mod(a, b)`, and 80% as 0.8")
}

/// Recognises a whole file that is in another language, where errors line by line would mislead.
pub(super) fn other_language(text: &str, dialect: Dialect) -> Option<Diagnostic> {
    let (at, language, extension) = match dialect {
        _ if text.trim_start().starts_with('{') => (text.find('{')?, "a network model in JSON", "json"),
        Dialect::Pepa => (
            find_tick(text).filter(|_| find_activity(text).is_none())?,
            "WSCCS",
            "wsccs",
        ),
        Dialect::Wsccs => (
            find_activity(text).filter(|_| find_tick(text).is_none())?,
            "PEPA",
            "pepa",
        ),
    };

    let expected = if dialect == Dialect::Pepa { "PEPA" } else { "WSCCS" };
    let found = error::syntax(format!(
        "this looks like {language}, but it is being read as {expected}"
    ))
    .at(Span::of(first_token(&text[at..]), at), format!("not {expected}"))
    .help(format!(
        "name the file `.{extension}`, or pass `⟦language={extension}⟧`"
    ));
    Some(found)
}

fn find_activity(text: &str) -> Option<usize> {
    let mut ends = text.match_indices(").").map(|(at, _)| at).take(PREFIXES_TRIED);
    ends.find(|&at| ends_activity(&text[text.floor_char_boundary(at.saturating_sub(LONGEST_ACTIVITY))..=at]))
}

fn find_tick(text: &str) -> Option<usize> {
    ["tick:", "√:", "✓:", "tick :", "√ :"]
        .iter()
        .find_map(|mark| text.find(mark))
}
