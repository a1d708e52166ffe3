//! The text around the place where parsing stopped.

use crate::base::Span;
use crate::languages::syntax::file::Dialect;
use crate::languages::syntax::scan::{first_token, is_in_name, last_token, open_bracket};

pub(super) struct Stop<'t> {
    /// Nothing for a lone expression.
    pub dialect: Option<Dialect>,
    /// All that was read, and all that was not, without the space between.
    pub before: &'t str,
    pub rest: &'t str,
    /// The last word or sign that was read, and its span.
    pub previous: &'t str,
    pub behind: Span,
    /// The first that was not, and its span. It is empty at the end of the text.
    pub next: &'t str,
    pub here: Span,
    /// What has been read from the innermost open bracket on, or nothing if none is open.
    pub inside: &'t str,
    offset: usize,
}

impl<'t> Stop<'t> {
    pub fn new(dialect: Option<Dialect>, text: &'t str, at: usize, offset: usize) -> Self {
        let before = text[..at].trim_end();
        let rest = text[at..].trim_start();
        let previous = last_token(before);
        let next = first_token(rest);
        Self {
            dialect,
            before,
            rest,
            previous,
            behind: Span::of(previous, offset + before.len() - previous.len()),
            next,
            here: Span::of(next, offset + text.len() - rest.len()),
            inside: open_bracket(before).map_or("", |open| &before[open..]),
            offset,
        }
    }

    /// What to point at: the next word, or the last if there is none.
    pub fn place(&self) -> Span {
        if self.next.is_empty() { self.behind } else { self.here }
    }

    /// Grouped or not.
    pub fn is_pepa(&self) -> bool {
        self.dialect.is_some_and(Dialect::has_prefixes)
    }

    pub fn is_wsccs(&self) -> bool {
        self.dialect == Some(Dialect::Wsccs)
    }

    /// The span of the first `length` bytes of `tail`, which is an end of [`before`](Self::before).
    pub fn span_of(&self, tail: &str, length: usize) -> Span {
        Span::of(&tail[..length], self.offset + self.before.len() - tail.len())
    }

    /// Whether what was read ends with an operator or an opening bracket.
    pub fn wants_operand(&self) -> bool {
        self.previous.is_empty() || self.previous.ends_with(|c| "+-−*×/^.·:=≝<>|&,([{~!".contains(c))
    }

    pub fn next_is_operand(&self) -> bool {
        self.next.starts_with(|c: char| is_in_name(c) || "(\"√✓~⊤".contains(c))
    }

    pub fn next_closes(&self) -> bool {
        self.next.starts_with([')', ']', '}'])
    }

    pub fn is_in_definition(&self) -> bool {
        self.before.contains(['=', '≝'])
    }

    /// What has been read from the `<` of a cooperation on, if its list is still open.
    pub fn open_cooperation(&self) -> Option<&'t str> {
        let list = &self.before[self.before.rfind(['<', '>'])?..];
        let names = list
            .strip_prefix('<')
            .filter(|_| self.dialect.is_some() && !self.is_wsccs())?;
        names
            .chars()
            .all(|c| is_in_name(c) || ", \n\t*".contains(c))
            .then_some(list)
    }
}
