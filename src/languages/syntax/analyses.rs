//! Finds where a grouped PEPA model ends, and its analyses begin.

use super::scan::{first_token, is_in_name};
use crate::base::{Diagnostic, Span, note};

/// Each word that starts an analysis, with the command that does the same.
const COMMANDS: [(&str, &str); 10] = [
    ("ODEs", "solve"),
    ("Simulation", "simulate"),
    ("AccurateSimulation", "simulate"),
    ("Compare", "compare"),
    ("Iterate", "sweep"),
    ("TransientIterate", "sweep"),
    ("Minimise", "sweep"),
    ("Distribution", "simulate"),
    ("Probe", "passage"),
    ("SimProbe", "passage"),
];

pub(super) struct Analyses {
    /// They run from here to the end of the file.
    pub start: usize,
    pub note: Diagnostic,
}

/// `code` has no comments. A word that stands where a name would is only a name.
pub(super) fn find(code: &str) -> Option<Analyses> {
    let starts = code.match_indices(|first: char| first.is_ascii_uppercase());
    let mut words = starts.filter(|&(at, _)| !code[..at].ends_with(is_in_name));
    words.find_map(|(start, _)| {
        let word = first_token(&code[start..]);
        let (_, command) = COMMANDS.iter().find(|(known, _)| *known == word)?;
        let is_used = code[..start]
            .trim_end()
            .ends_with(|last| ".:+-*/={|<>(,$@".contains(last));
        let is_defined = code[start + word.len()..].trim_start().starts_with(['=', '{']);
        if is_used || is_defined {
            return None;
        }

        let note = note("the model ends here, and the analyses that follow it are skipped")
            .at(Span::of(word, start), "the first of them")
            .help(format!("in the place of `{word}`, use `throng {command}`"));
        Some(Analyses { start, note })
    })
}
