//! Recognises a whole file that is not in the language expected, where errors line by line would mislead.

use crate::base::{Diagnostic, Span, error};
use crate::languages::syntax::file::Dialect;
use crate::languages::syntax::scan::{ends_activity, first_token, is_in_name};

/// A file is known for PEPA by an activity among this many prefixes, each of at most this many bytes.
const PREFIXES_TRIED: usize = 50;
const LONGEST_ACTIVITY: usize = 200;

/// What can be told before the file is read.
pub(in crate::languages::syntax) fn other_language(text: &str, dialect: Dialect) -> Option<Diagnostic> {
    let inside_brace = text.trim_start().strip_prefix('{').map(str::trim_start);
    if inside_brace.is_some_and(|inside| !inside.starts_with(char::is_alphabetic)) {
        return Some(misread(
            text,
            text.find('{')?,
            dialect,
            "a network model in JSON",
            "json",
        ));
    }

    let (at, language) = match dialect {
        Dialect::Pepa => (
            find_tick(text).filter(|_| find_activity(text).is_none())?,
            Dialect::Wsccs,
        ),
        Dialect::Wsccs => (
            find_activity(text).filter(|_| find_tick(text).is_none())?,
            Dialect::Pepa,
        ),
        Dialect::BioPepa => return statements(text).find_map(draft_of_2008),
        Dialect::Gpepa => return statements(text).find_map(continuous_variable),
    };
    Some(misread(text, at, dialect, language.title(), language.extension()))
}

/// What is safe to suspect only of a file that could not be read.
pub(in crate::languages::syntax) fn likelier_language(text: &str, dialect: Dialect) -> Option<Diagnostic> {
    let of_biopepa = find_role(text).map(|at| (at, Dialect::BioPepa));
    let of_groups = || {
        find_group(text)
            .or(find_plain_reaction(text))
            .map(|at| (at, Dialect::Gpepa))
    };
    let of_pepa = || find_activity(text).map(|at| (at, Dialect::Pepa));

    let (at, language) = match dialect {
        Dialect::Pepa => of_biopepa.filter(|_| of_pepa().is_none()).or_else(of_groups)?,
        Dialect::Gpepa => of_biopepa.filter(|_| of_pepa().is_none())?,
        Dialect::BioPepa if of_biopepa.is_none() => of_groups().or_else(of_pepa)?,
        Dialect::BioPepa | Dialect::Wsccs => return None,
    };
    Some(misread(text, at, dialect, language.title(), language.extension()))
}

fn misread(text: &str, at: usize, dialect: Dialect, language: &str, extension: &str) -> Diagnostic {
    let expected = dialect.title();
    error::syntax(format!(
        "this looks like {language}, but it is being read as {expected}"
    ))
    .at(Span::of(first_token(&text[at..]), at), format!("not {expected}"))
    .help(format!(
        "name the file `.{extension}`, or pass `⟦language={extension}⟧`"
    ))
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

fn find_role(text: &str) -> Option<usize> {
    ["kineticLawOf", "<<", ">>"].iter().find_map(|mark| text.find(mark))
}

/// A statement such as `Clients{Idle[10]}…`.
fn find_group(text: &str) -> Option<usize> {
    statements(text).find_map(|Piece { text, start }| {
        let after_label = text.trim_start_matches('(').strip_prefix(char::is_uppercase)?;
        let inside = after_label
            .trim_start_matches(is_in_name)
            .trim_start()
            .strip_prefix('{')?;
        inside.split('}').next()?.contains('[').then_some(start)
    })
}

fn find_plain_reaction(text: &str) -> Option<usize> {
    let is_reaction =
        |own: &Piece| own.text.starts_with(['{', '-']) && own.text.contains("->") && own.text.contains('@');
    statements(text).find(is_reaction).map(|own| own.start)
}

/// Some text, and where it starts.
#[derive(Clone, Copy)]
struct Piece<'t> {
    text: &'t str,
    start: usize,
}

impl<'t> Piece<'t> {
    /// What follows its first word, if that is `keyword` and is not just a name being defined.
    fn after(self, keyword: &str) -> Option<&'t str> {
        let rest = self.text.strip_prefix(keyword)?.strip_prefix(char::is_whitespace)?;
        Some(rest.trim_start()).filter(|rest| !rest.starts_with('='))
    }

    fn first_word(self) -> Span {
        Span::of(first_token(self.text), self.start)
    }
}

fn statements(text: &str) -> impl Iterator<Item = Piece<'_>> {
    let mut end = 0;
    text.split_inclusive(';').map(move |whole| {
        end += whole.len();
        let text = whole.trim_start();
        Piece {
            text,
            start: end - text.len(),
        }
    })
}

/// It gave each species a step `H` and a number of levels `N`, and had no `location`.
fn draft_of_2008(statement: Piece) -> Option<Diagnostic> {
    let has_levels = |properties: &str| {
        let mut keys = properties.split([':', ',']).filter_map(|own| own.split_once('='));
        keys.any(|(key, _)| matches!(key.trim(), "H" | "N" | "M0"))
    };
    let is_draft = statement.after("compartment").is_some() || statement.after("species").is_some_and(has_levels);
    is_draft.then(|| {
        error::unsupported("this file is in the draft of Bio-PEPA of 2008, in which `<<` and `>>` were the other way round")
            .at(statement.first_word(), "only the draft has this")
            .help("swap each `<<` with `>>`, give counts in the system and not levels, drop the `species` lines, and write `location` for `compartment`")
    })
}

fn continuous_variable(statement: Piece) -> Option<Diagnostic> {
    statement.after("ddt").map(|_| {
        error::unsupported("continuous variables are not supported")
            .at(statement.first_word(), "this gives one an equation of its own")
            .help(
                "count the quantity in small whole steps, with one reaction that adds to it and one that takes from it",
            )
    })
}
