//! Reads a whole file: first its comments, then its statements, and last what only the whole can show.

use super::file::{Definition, Dialect, File, Statement, Text};
use super::grammar::Rule;
use super::parse::Parsed;
use super::scan::starts_event;
use super::statements::{self, Reading};
use super::tree::{Term, Tree};
use super::{analyses, comments, mistakes, powers, weights};
use crate::base::{Diagnostic, Error, Notes, Result, Source, Span, error, greek};
use std::collections::{BTreeMap, BTreeSet};

/// The refusal of a file that holds nothing. `why` ends the sentence.
pub(crate) fn no_model(why: &str) -> Diagnostic {
    error::syntax(format!("there is no model here: {why}")).help("`throng example` lists models to start from")
}

impl Text {
    /// Reads the events that a setting gives.
    pub fn of_events(texts: &[String]) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        let mut mistakes = Vec::new();
        for text in texts {
            let source = Source::new("⟦event⟧", text);
            match File::of_events(&source.text) {
                Ok(file) => all.push(Self { source, file }),
                Err(failure) => mistakes.extend(failure.within(&source).into_diagnostics()),
            }
        }

        if mistakes.is_empty() {
            Ok(all)
        } else {
            Err(Error::new(mistakes))
        }
    }
}

impl File {
    /// A file that is worth compiling, and the mistakes in it so far.
    pub fn parse(text: &str, dialect: Dialect) -> Result<(Self, Notes)> {
        match Self::read(text, dialect) {
            Reading {
                refusal: Some(refusal), ..
            } => Err(refusal.into()),
            Reading { file, notes, .. } => Ok((file, notes)),
        }
    }

    /// A text that may hold only events.
    fn of_events(text: &str) -> Result<Self> {
        // In PEPA a `%` would start a comment, and a percentage would pass for a plain number.
        let Reading { file, mut notes, .. } = Self::read(text, Dialect::Wsccs);
        let is_event = |statement: &&Statement| starts_event(file.code_at(statement.span));
        if let Some(other) = file.statements.iter().find(|statement| !is_event(statement)) {
            return Err(mistakes::not_an_event(other.span).into());
        }
        notes.checkpoint()?;
        if file.events.is_empty() {
            return Err(mistakes::not_an_event(Span::of(text, 0)).into());
        }
        Ok(file)
    }

    /// This cannot fail.
    pub(super) fn read(text: &str, dialect: Dialect) -> Reading {
        let mut notes = Notes::default();
        let mut stripped = comments::strip(text, dialect, &mut notes);
        if dialect == Dialect::Gpepa
            && let Some(analyses) = analyses::find(&stripped.code)
        {
            stripped.drop_from(analyses.start);
            notes.push(analyses.note);
        }

        let before = Reading {
            file: Self {
                is_damaged: stripped.is_truncated,
                ..Self::default()
            },
            notes,
            refusal: mistakes::other_language(&stripped.code, dialect),
        };
        let Reading {
            mut file,
            mut notes,
            mut refusal,
        } = statements::read(&stripped, dialect, before);
        file.code = stripped.code;
        file.comments = stripped.comments;
        if file.is_damaged && refusal.is_none() {
            refusal = mistakes::likelier_language(&file.code, dialect);
        }

        match dialect {
            Dialect::Pepa => {
                for line in stripped.percent_lines {
                    file.read_commented(text, line);
                }
            }
            Dialect::Wsccs => weights::read_ranges_again(&mut file),
            Dialect::BioPepa | Dialect::Gpepa => powers::check(&file, dialect, &mut notes),
        }
        file.match_look_alikes();
        if file.definitions.is_empty() && file.bare.is_empty() && !file.is_damaged {
            let why = if file.events.is_empty() {
                "the file is empty, or holds only comments"
            } else {
                "the file holds only events"
            };
            refusal.get_or_insert_with(|| no_model(why));
        }
        Reading { file, notes, refusal }
    }

    /// Lets μ mean a name that is defined with the micro sign, and the like, unless both are defined.
    fn match_look_alikes(&mut self) {
        let names = self
            .definitions
            .iter()
            .chain(&self.commented)
            .map(|definition| definition.name.text.as_str());
        let defined: BTreeSet<_> = names.filter(|name| !name.is_ascii()).collect();
        let by_spelling: BTreeMap<_, _> = defined
            .iter()
            .map(|&name| (greek::plain_spelling(name), name))
            .collect();

        for term in &mut self.tree.terms {
            if let Term::Name(name) | Term::Count(name) | Term::Call(name, _) = term
                && !name.is_ascii()
                && !defined.contains(name.as_str())
                && let Some(&own) = by_spelling.get(&greek::plain_spelling(name))
            {
                own.clone_into(name);
            }
        }
    }

    /// Reads the definitions at the start of a `%` line.
    fn read_commented(&mut self, text: &str, line: Span) {
        let mut start = line.start as usize;
        for piece in text[line.range()].split_inclusive(';') {
            let Some(whole) = piece.strip_suffix(';') else { return };
            let statement = whole.trim_start_matches([' ', '\t', '%']);
            let offset = start + whole.len() - statement.len();

            // The Workbench has no families, so a line that does is only a comment.
            let mut trial = Tree::default();
            if trial.parse(Rule::pepa_statement, statement, offset).is_err() || trial.has_families {
                return;
            }
            let Ok(Parsed { name: Some(name), body }) = self.tree.parse(Rule::pepa_statement, statement, offset) else {
                return;
            };
            self.commented.push(Definition::new(name, body));
            start += piece.len();
        }
    }
}
