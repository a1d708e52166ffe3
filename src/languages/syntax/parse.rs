//! Runs the grammar on one statement or one expression.

use super::build::Builder;
use super::grammar::{Grammar, Rule};
use super::mistakes;
use super::tree::{Name, TermId, Tree};
use crate::base::stack::with_room;
use crate::base::{Diagnostic, Span, error};
use pest::Parser;
use pest::error::InputLocation;

const NESTING_LIMIT: usize = 10_000;
/// The brackets of a prefix or an array at the bottom are not nesting.
const INNERMOST_BRACKETS: usize = 2;

/// How deep the brackets and conditions of `text` nest, or a refusal past the limit.
pub(crate) fn check_nesting(text: &str, offset: usize) -> Result<usize, Diagnostic> {
    let bytes = text.as_bytes();
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
    let is_word = |at: usize, word: &[u8]| {
        bytes[at..].starts_with(word) && is_edge(bytes[..at].last()) && is_edge(bytes.get(at + word.len()))
    };

    let mut depth = 0_usize;
    let mut deepest = 0;
    for (at, byte) in bytes.iter().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b'i' if is_word(at, b"if") => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b'e' if is_word(at, b"else") => depth = depth.saturating_sub(1),
            _ => continue,
        }

        deepest = deepest.max(depth);
        if depth > NESTING_LIMIT + INNERMOST_BRACKETS {
            return Err(error::too_large("parentheses nest deeper than the limit of 10,000")
                .at(Span::new(offset + at, offset + at + 1), "the limit is passed here")
                .help("give inner parts names of their own"));
        }
    }
    Ok(deepest)
}

pub(super) struct Parsed {
    /// The name that it defines, if any.
    pub name: Option<Name>,
    pub body: TermId,
}

pub(super) enum Failure {
    /// The grammar can go no further than this offset into the text.
    StopsAt(usize),
    TooDeep(Diagnostic),
}

impl Failure {
    /// The same, unless another way of reading the text got further, to `other`.
    pub fn or_later(self, other: usize) -> Self {
        match self {
            Self::StopsAt(own) => Self::StopsAt(own.max(other)),
            refusal => refusal,
        }
    }
}

impl Tree {
    /// Reads `text`, which stands at `offset` in its source.
    pub(super) fn parse(&mut self, rule: Rule, text: &str, offset: usize) -> Result<Parsed, Failure> {
        let depth = check_nesting(text, offset).map_err(Failure::TooDeep)?;
        with_room(depth, || {
            let pairs = Grammar::parse(rule, text).map_err(|failure| match failure.location {
                InputLocation::Pos(at) | InputLocation::Span((at, _)) => Failure::StopsAt(at),
            })?;
            let mut parts = Builder { tree: self, offset }.parts(pairs);
            Ok(Parsed {
                name: parts.names.pop(),
                body: parts.terms.pop().ok_or(Failure::StopsAt(0))?,
            })
        })
    }

    /// Reads one expression, whose text stands at `offset` in its source.
    pub fn expression(&mut self, text: &str, offset: usize) -> Result<TermId, Diagnostic> {
        self.lone(Rule::whole_expression, text, offset)
    }

    /// The same for an observable, which takes the names of every language.
    pub fn observable(&mut self, text: &str, offset: usize) -> Result<TermId, Diagnostic> {
        self.lone(Rule::whole_observable, text, offset)
    }

    fn lone(&mut self, rule: Rule, text: &str, offset: usize) -> Result<TermId, Diagnostic> {
        match self.parse(rule, text, offset) {
            Ok(parsed) => Ok(parsed.body),
            Err(Failure::StopsAt(at)) => Err(mistakes::explain(None, text, at, offset)),
            Err(Failure::TooDeep(refusal)) => Err(refusal),
        }
    }
}

/// The names in any text, which stands at `offset`, other than those of functions.
pub(crate) fn names_in(text: &str, offset: usize) -> Vec<Name> {
    let Ok(pairs) = Grammar::parse(Rule::scraps, text) else {
        return Vec::new();
    };
    let names = pairs.filter(|pair| pair.as_rule() == Rule::name);
    Builder {
        tree: &mut Tree::default(),
        offset,
    }
    .parts(names)
    .names
}
