//! Collects diagnostics, so that one run reports every independent mistake.

use super::{Diagnostic, Error, Result, Severity, note};
use crate::base::{Span, sort};

/// Past this many errors or warnings, the rest are counted and not shown.
const MOST_SHOWN: usize = 50;

#[derive(Debug, Default)]
pub(crate) struct Notes {
    found: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Notes {
    /// Adds a diagnostic, unless the same has been said of the same place, or its like of another member of a family.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let is_same = |found: &Diagnostic| found.message() == diagnostic.message() && found.span() == diagnostic.span();
        let is_repeat = diagnostic
            .span()
            .is_some_and(|span| self.has_sibling(diagnostic.severity, span));
        if is_repeat || self.found.iter().any(is_same) {
            return;
        }

        let count = match diagnostic.severity {
            Severity::Error => &mut self.errors,
            _ => &mut self.warnings,
        };
        *count += 1;
        if *count <= MOST_SHOWN {
            self.found.push(diagnostic);
        }
    }

    /// Whether something as grave has been said of this text for another member. Then no more need be made.
    pub fn has_sibling(&self, severity: Severity, span: Span) -> bool {
        let is_sibling = |found: &Diagnostic| found.span().is_some_and(|own| own.is_sibling_of(span));
        self.found
            .iter()
            .any(|found| found.severity == severity && is_sibling(found))
    }

    /// The value, or else nothing once the mistake is noted.
    pub fn ok<T>(&mut self, outcome: std::result::Result<T, Diagnostic>) -> Option<T> {
        outcome.map_err(|mistake| self.push(mistake)).ok()
    }

    /// Whether so many errors are known that a search for advice on another would be wasted.
    pub fn is_full(&self) -> bool {
        self.errors >= MOST_SHOWN
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Stops here if there is an error so far.
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.has_errors() {
            return Err(Error::new(std::mem::take(self).finish()));
        }
        Ok(())
    }

    /// All that was found, in the order of the text.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        sort::by_key(&mut self.found, |found| found.span().map(|span| span.start));
        for (count, what) in [(self.errors, "errors"), (self.warnings, "warnings")] {
            if count > MOST_SHOWN {
                self.found
                    .push(note(format!("only the first {MOST_SHOWN} {what} are shown")));
            }
        }
        self.found
    }
}
