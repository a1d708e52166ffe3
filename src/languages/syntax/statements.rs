//! Cuts a file into statements and parses each alone, so that one mistake hides no other.

use super::comments::Stripped;
use super::file::{Definition, Dialect, File, Statement};
use super::grammar::Rule;
use super::mistakes;
use super::parse::{Failure, Parsed};
use super::scan::{after_declaration_word, defining_sign, ends_activity, first_token, is_in_name, open_bracket};
use super::scan::{quoted_length, starts_activity, starts_event};
use super::tree::{Name, Term};
use crate::base::{Diagnostic, Notes, Span, error};
use std::ops::Range;

/// As much of a file as could be read, and what is wrong with it.
pub(super) struct Reading {
    pub file: File,
    pub notes: Notes,
    /// A mistake beside which any other would mislead. Reading stops at it.
    pub refusal: Option<Diagnostic>,
}

/// Adds the statements of some code to `reading`.
pub(super) fn read(stripped: &Stripped, dialect: Dialect, reading: Reading) -> Reading {
    let rule = match dialect {
        Dialect::Pepa => Rule::pepa_statement,
        Dialect::Wsccs => Rule::wsccs_statement,
        Dialect::BioPepa if defines_name_with_hyphen(&stripped.code) => Rule::hyphenated_statement,
        Dialect::BioPepa => Rule::biopepa_statement,
        Dialect::Gpepa => Rule::gpepa_statement,
    };
    let mut reader = Reader {
        code: &stripped.code,
        doubtful_percents: &stripped.doubtful_percents,
        dialect,
        rule,
        reading,
    };
    reader.split();
    reader.reading
}

fn defines_name_with_hyphen(code: &str) -> bool {
    let mut heads = code
        .split(';')
        .filter_map(|statement| Some(statement.split_once('=')?.0.trim()));
    heads.any(|head| head.contains('-') && head.chars().all(|own| Dialect::BioPepa.is_in_name(own)))
}

struct Reader<'c> {
    code: &'c str,
    doubtful_percents: &'c [Span],
    dialect: Dialect,
    /// That of any statement but an event.
    rule: Rule,
    reading: Reading,
}

impl Reader<'_> {
    /// A statement ends at `;`, or where the next definition starts without one.
    fn split(&mut self) {
        let bytes = self.code.as_bytes();
        let mut start = 0;
        // Where the body of the current definition starts, and how many parentheses are open.
        let mut body = None;
        let mut depth = 0_i32;

        // Whether only space has come since the last `;` or line end.
        let mut is_fresh = true;
        // Whether the statement starts with a word of its own, as an event does, and may hold several signs.
        let mut has_keyword = false;

        let mut at = 0;
        while at < bytes.len() && !self.has_given_up() {
            if depth <= 0 && self.is_at_keyword(start..at, is_fresh) {
                // The system equation needs no `;`.
                if self.statement(start..at) && (body.is_some() || has_keyword) {
                    self.missing_semicolon(start..at);
                }
                start = at;
                body = None;
                has_keyword = true;
            }
            is_fresh = matches!(bytes[at], b';' | b'\n') || is_fresh && bytes[at].is_ascii_whitespace();

            if let Some(length) = defining_sign(bytes, at) {
                let from = body.unwrap_or(start);
                let next = if has_keyword {
                    self.definition_after_keyword(from..at)
                } else {
                    self.next_definition(from..at, body.is_some() && depth <= 0)
                };
                if let Some(head) = next {
                    has_keyword = false;
                    if self.statement(start..head) {
                        self.missing_semicolon(start..head);
                    }
                    start = head;
                    depth = 0;
                }
                at += length;
                body = Some(at);
                continue;
            }

            match bytes[at] {
                b';' if depth > 0 && self.is_slip_for_comma(at) => {}
                b';' => {
                    self.statement(start..at);
                    start = at + 1;
                    body = None;
                    depth = 0;
                    has_keyword = false;
                }
                b'(' => depth += 1,
                b')' => depth -= 1,
                _ => {}
            }
            at += quoted_length(bytes, at).unwrap_or(1);
        }
        self.statement(start..bytes.len());
    }

    fn has_given_up(&self) -> bool {
        self.reading.notes.is_full() || self.reading.refusal.is_some()
    }

    /// Whether the `;` at `at` stands between an action and its rate, where it ends nothing.
    fn is_slip_for_comma(&self, at: usize) -> bool {
        let after = self.code[at + 1..].split(['\n', ';', '=', '(']).next();
        after.is_some_and(|after| after.contains(')'))
    }

    /// Where a new definition starts, if `range` leads up to its sign and holds the end of another statement.
    fn next_definition(&self, range: Range<usize>, is_after_body: bool) -> Option<usize> {
        let head = range.start + head_start(&self.code[range.clone()], self.dialect)?;
        let before = &self.code[range.start..head];
        let earlier = before.trim_end();

        let starts_line = before[earlier.len()..].contains('\n');
        // After these, `x = 1` is a slip for a comparison.
        let is_in_condition = earlier.ends_with(['&', '|']) || earlier.ends_with("if");
        (!earlier.is_empty() && (starts_line || is_after_body && !is_in_condition)).then_some(head)
    }

    /// The same within an event or a declaration, where a sign more often belongs to an effect or a property.
    fn definition_after_keyword(&self, range: Range<usize>) -> Option<usize> {
        let head = self.next_definition(range.clone(), false)?;
        let is_effect = self.code[range.start..head].trim_end().ends_with([':', ',']);
        (!is_effect).then_some(head)
    }

    /// Whether a word that starts a statement comes right after `earlier`, which is the statement so far.
    fn is_at_keyword(&self, earlier: Range<usize>, is_fresh: bool) -> bool {
        let Some(rest) = self.code.get(earlier.end..) else {
            return false;
        };
        let is_of_dialect = match self.dialect {
            Dialect::Pepa | Dialect::Wsccs => false,
            Dialect::BioPepa => is_fresh && after_declaration_word(rest).is_some(),
            Dialect::Gpepa => {
                let follows_system = || self.code[earlier.clone()].trim_end().ends_with(['}', ')']);
                rest.starts_with("Count") && first_token(rest) == "Count" && follows_system()
            }
        };
        is_of_dialect || is_fresh && self.is_start_of_event(earlier)
    }

    fn is_start_of_event(&self, earlier: Range<usize>) -> bool {
        if !matches!(self.code.as_bytes()[earlier.end], b'a' | b'w' | b'e') || !starts_event(&self.code[earlier.end..])
        {
            return false;
        }
        let line = self.code[earlier.end..].lines().next().unwrap_or_default();
        let before = self.code[earlier].trim_end();
        let could_end = before.ends_with(|last: char| is_in_name(last) || ")]}\"⌉".contains(last));
        before.is_empty() || could_end && line.contains(':') && !line.starts_with("every")
    }

    /// The span of `range` without the space around it.
    fn trimmed(&self, range: Range<usize>) -> Span {
        let text = self.code[range.clone()].trim_start();
        Span::of(text.trim_end(), range.end - text.len())
    }

    fn missing_semicolon(&mut self, statement: Range<usize>) {
        let end = self.trimmed(statement.clone()).end as usize;
        let last = Span::new(self.code.floor_char_boundary(end - 1), end);
        self.report(
            statement,
            error::syntax("this definition lacks its `;`").at(last, "put `;` after this"),
        );
    }

    /// Reports a mistake in a statement, unless a `%` in it is the likelier one.
    fn report(&mut self, statement: Range<usize>, found: Diagnostic) {
        let percent = self
            .doubtful_percents
            .iter()
            .find(|own| statement.contains(&own.range().start));
        self.reading
            .notes
            .push(percent.map_or(found, |&span| mistakes::percent_comment(span, self.dialect)));
    }

    /// Reads one statement, and tells whether it was sound.
    fn statement(&mut self, mut range: Range<usize>) -> bool {
        while !self.code[range.clone()].trim().is_empty() {
            if self.has_given_up() {
                self.skip(range);
                break;
            }

            match self.parse(range.clone()) {
                Ok(()) => return true,
                Err(Failure::TooDeep(refusal)) => self.reading.refusal = Some(refusal),
                Err(Failure::StopsAt(at)) => match self.recover(range.clone(), at) {
                    Some(next) => range.start = next,
                    None => break,
                },
            }
        }
        self.reading.file.is_damaged |= self.reading.notes.is_full();
        false
    }

    fn is_event(&self, range: Range<usize>) -> bool {
        starts_event(self.code[range].trim_start())
    }

    fn parse(&mut self, range: Range<usize>) -> std::result::Result<(), Failure> {
        let rule = if self.is_event(range.clone()) {
            Rule::event_statement
        } else {
            self.rule
        };
        let text = &self.code[range.clone()];
        let tree = &mut self.reading.file.tree;
        let is_like_set = text.contains("..") || text.split_once('{').is_some_and(|(head, _)| ends_with_sign(head));
        let may_be_set = is_like_set && matches!(self.dialect, Dialect::Pepa | Dialect::Wsccs);

        let parsed = match may_be_set.then(|| tree.parse(Rule::set_statement, text, range.start)) {
            Some(Ok(set)) => set,
            Some(Err(Failure::StopsAt(in_set))) => tree
                .parse(rule, text, range.start)
                .map_err(|failure| failure.or_later(in_set))?,
            _ => tree.parse(rule, text, range.start)?,
        };
        self.keep(range, parsed);
        Ok(())
    }

    /// Reports a statement that stops at offset `at`. If it was two without their `;`, gives the start of the second.
    fn recover(&mut self, range: Range<usize>, at: usize) -> Option<usize> {
        let text = &self.code[range.clone()];
        if self.is_event(range.clone()) {
            self.report(range.clone(), mistakes::explain_event(text, at, range.start));
            self.reading.file.is_damaged = true;
            self.skip(range);
            return None;
        }

        let has_sign = (0..at).any(|at| defining_sign(text.as_bytes(), at).is_some());
        let first = range.start..range.start + at;
        if has_sign && starts_statement(text, at) && self.parse(first.clone()).is_ok() {
            self.missing_semicolon(first.clone());
            return Some(first.end);
        }
        self.report(
            range.clone(),
            mistakes::explain(Some(self.dialect), text, at, range.start),
        );

        // The name still counts as defined, or each use of it would be a second error.
        let head = text.trim_start().trim_start_matches('#').trim_start();
        let head = after_declaration_word(head)
            .filter(|_| self.dialect == Dialect::BioPepa)
            .unwrap_or(head);
        let ends_word = |c: char| c.is_whitespace() || "=:≝(".contains(c) && !self.dialect.is_in_name(c);
        let word = head.split(ends_word).next().unwrap_or_default().trim_end_matches(':');
        let span = Span::of(word, range.end - head.len());
        let is_followed = self.code[range.end..]
            .strip_prefix(';')
            .is_some_and(|rest| !rest.trim().is_empty());
        let name = (has_sign || is_followed).then(|| Name::new(word.trim_matches('"').into(), span));

        let tree = &mut self.reading.file.tree;
        tree.has_families |= has_sign && head[word.len()..].starts_with('(');
        let body = tree.push(Term::Broken, span);
        self.keep(range, Parsed { name, body });
        self.reading.file.is_damaged = true;
        None
    }

    fn keep(&mut self, range: Range<usize>, Parsed { name, body }: Parsed) {
        let span = self.trimmed(range);
        let file = &mut self.reading.file;
        let defines = name.map(|name| {
            let has_hash = self.code[..name.span.start as usize].trim_end().ends_with('#');
            file.definitions.push(Definition { name, body, has_hash })
        });
        if matches!(file.tree[body], Term::At { .. } | Term::When { .. }) {
            file.events.push(body);
        } else if defines.is_none() {
            file.bare.push(body);
        }

        let body = Some(body).filter(|&body| file.tree[body] != Term::Broken);
        file.statements.push(Statement { span, defines, body });
    }

    /// Notes text that is not even tried.
    fn skip(&mut self, range: Range<usize>) {
        let span = self.trimmed(range);
        self.reading.file.statements.push(Statement {
            span,
            defines: None,
            body: None,
        });
    }
}

fn ends_with_sign(text: &str) -> bool {
    text.trim_end().ends_with(['=', '≝', '≜'])
}

/// Where the name at the end of `text` begins, with its `#` before it and any indices after.
fn head_start(text: &str, dialect: Dialect) -> Option<usize> {
    let text = text.trim_end();
    let indices = text.strip_suffix(')').and_then(open_bracket);
    let text = &text[..indices.unwrap_or(text.len())];
    let start = match text.strip_suffix('"') {
        Some(inner) => inner.rfind('"')?,
        None => text.trim_end_matches(|last| dialect.is_in_name(last)).len(),
    };
    text[start..]
        .chars()
        .next()
        .filter(|&first| !first.is_ascii_digit() && first != ':')?;

    Some(text[..start].trim_end().strip_suffix('#').map_or(start, str::len))
}

/// Whether what follows `at` is better read as a new statement than as more of this one.
fn starts_statement(text: &str, at: usize) -> bool {
    let (before, rest) = text.split_at(at);
    let earlier = before.trim_end();
    before[earlier.len()..].contains('\n')
        && rest.starts_with(|c: char| c.is_alphabetic() || "(\"#_".contains(c))
        && !starts_activity(rest)
        && !ends_activity(earlier)
        && !rest.contains(':')
}
