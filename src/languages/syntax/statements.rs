//! Cuts a file into statements and parses each alone, so that one mistake hides no other.

use super::{Name, Rule, Term, TermId, Tree, comments, mistakes};
use crate::base::stack::with_room;
use crate::base::{Notes, Result, Span, error, greek};
use std::collections::{BTreeMap, BTreeSet};

const NESTING_LIMIT: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Pepa,
    Wsccs,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: Name,
    pub body: TermId,
    /// Whether `#` stands before it, as it does before a process in the Workbench.
    pub has_hash: bool,
}

#[derive(Debug, Default)]
pub(crate) struct File {
    pub tree: Tree,
    pub definitions: Vec<Definition>,
    /// Statements that define no name.
    pub bare: Vec<TermId>,
    /// What the `%` lines would define if they were not comments.
    pub commented: Vec<Definition>,
    /// Whether part of the text could not be read, so that absence proves nothing.
    pub damaged: bool,
}

/// How deep the brackets and conditions of `text` nest, or a refusal past the limit.
pub(crate) fn check_nesting(text: &str, offset: usize) -> Result<usize> {
    let (mut depth, mut deepest) = (0_usize, 0);
    let bytes = text.as_bytes();
    let word = |at: usize, word: &[u8]| {
        let edge = |byte: Option<&u8>| byte.is_none_or(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        bytes[at..].starts_with(word) && edge(bytes[..at].last()) && edge(bytes.get(at + word.len()))
    };
    for (at, byte) in bytes.iter().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b'i' if word(at, b"if") => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b'e' if word(at, b"else") => depth = depth.saturating_sub(1),
            _ => continue,
        }
        deepest = deepest.max(depth);
        // The brackets of a prefix or an array at the bottom are not nesting.
        if depth > NESTING_LIMIT + 2 {
            let found = error::syntax("parentheses nest deeper than the limit of 10,000")
                .at(Span::new(offset + at, offset + at + 1), "the limit is passed here");
            return Err(found.help("give inner parts names of their own").into());
        }
    }
    Ok(deepest)
}

/// The length of the defining sign at `at`, if there is one.
pub(super) fn defining_sign(bytes: &[u8], at: usize) -> Option<usize> {
    let plain = || !bytes[..at].last().is_some_and(|byte| b"<>!=".contains(byte)) && bytes.get(at + 1) != Some(&b'=');
    match bytes[at..] {
        [b':', b'=', ..] => Some(2),
        [b'=', ..] if plain() => Some(1),
        [0xe2, 0x89, 0x9c | 0x9d, ..] => Some(3),
        _ => None,
    }
}

/// Where the name at the end of `text` begins, with its `#`.
fn head_start(text: &str) -> Option<usize> {
    let text = text.trim_end();
    let start = match text.strip_suffix('"') {
        Some(inner) => inner.rfind('"')?,
        None => text
            .trim_end_matches(|c: char| c.is_alphanumeric() || c == '_' || c == '\'')
            .len(),
    };
    let name = text[start..].chars().next().filter(|first| !first.is_ascii_digit());
    name.map(|_| text[..start].trim_end().strip_suffix('#').map_or(start, str::len))
}

struct Reader<'a> {
    text: &'a str,
    dialect: Dialect,
    notes: &'a mut Notes,
    file: File,
}

impl File {
    pub fn parse(text: &str, dialect: Dialect, notes: &mut Notes) -> Result<Self> {
        let stripped = comments::strip(text, dialect, notes);
        if let Some(found) = mistakes::other_language(&stripped.text, dialect) {
            return Err(found.into());
        }
        let file = File {
            damaged: stripped.truncated,
            ..File::default()
        };
        let mut reader = Reader {
            text: &stripped.text,
            dialect,
            notes,
            file,
        };
        reader.split()?;
        let mut file = reader.file;
        for line in stripped.percent_lines {
            file.read_commented(text, line);
        }
        file.match_look_alikes();
        if file.definitions.is_empty() && file.bare.is_empty() && !file.damaged {
            return Err(
                error::syntax("there is no model here: the file is empty, or holds only comments")
                    .help("`throng example` lists models to start from")
                    .into(),
            );
        }
        Ok(file)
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
        for (term, _) in &mut self.tree.terms {
            if let Term::Name(name) | Term::Count(name) = term
                && !name.is_ascii()
                && !defined.contains(name.as_str())
                && let Some(&own) = by_spelling.get(&greek::plain_spelling(name))
            {
                own.clone_into(name);
            }
        }
    }

    fn read_commented(&mut self, text: &str, line: Span) {
        let mut start = line.start as usize;
        for piece in text[line.range()].split_inclusive(';') {
            let Some(whole) = piece.strip_suffix(';') else { return };
            let statement = whole.trim_start_matches([' ', '\t', '%']);
            let offset = start + whole.len() - statement.len();
            let Ok(depth) = check_nesting(statement, 0) else { return };
            match with_room(depth, || self.tree.parse(Rule::pepa_statement, statement, offset)) {
                Ok((Some(name), body)) => self.commented.push(Definition {
                    name,
                    body,
                    has_hash: false,
                }),
                _ => return,
            }
            start += piece.len();
        }
    }
}

impl Reader<'_> {
    /// A statement ends at `;`, or where the next definition starts without one.
    fn split(&mut self) -> Result<()> {
        let bytes = self.text.as_bytes();
        let (mut start, mut at, mut body, mut depth) = (0, 0, None, 0_i32);
        while at < bytes.len() {
            // A `;` between an action and its rate is a slip for a comma, and ends nothing.
            let slip = || {
                depth > 0
                    && self.text[at + 1..]
                        .split(['\n', ';', '=', '('])
                        .next()
                        .is_some_and(|r| r.contains(')'))
            };
            if bytes[at] == b';' && !slip() {
                self.statement(start, at)?;
                (start, body, depth) = (at + 1, None, 0);
            } else if let Some(length) = defining_sign(bytes, at) {
                let from = body.unwrap_or(start);
                let head = head_start(&self.text[from..at]).map(|head| from + head);
                if let Some(head) =
                    head.filter(|&head| self.starts_definition(from, head, body.is_some() && depth <= 0))
                {
                    if self.statement(start, head)? {
                        self.missing_semicolon(start, head);
                    }
                    (start, depth) = (head, 0);
                }
                at += length;
                body = Some(at);
                continue;
            }
            depth += i32::from(bytes[at] == b'(') - i32::from(bytes[at] == b')');
            at += comments::quoted_length(bytes, at).unwrap_or(1);
        }
        self.statement(start, bytes.len()).map(drop)
    }

    fn starts_definition(&self, from: usize, head: usize, after_body: bool) -> bool {
        let before = &self.text[from..head];
        let code = before.trim_end();
        let mid_line = || after_body && !code.ends_with(['&', '|']) && !code.ends_with("if");
        !code.is_empty() && (before[code.len()..].contains('\n') || mid_line())
    }

    fn missing_semicolon(&mut self, start: usize, next: usize) {
        let code = self.text[start..next].trim_end();
        let last = start + code.floor_char_boundary(code.len().saturating_sub(1));
        let found = error::syntax("this definition lacks its `;`")
            .at(Span::new(last, start + code.len()), "put `;` after this");
        self.notes.push(found);
    }

    fn parse(&mut self, start: usize, end: usize) -> Result<std::result::Result<(), usize>> {
        let text = &self.text[start..end];
        let rule = if self.dialect == Dialect::Pepa {
            Rule::pepa_statement
        } else {
            Rule::wsccs_statement
        };
        let parsed = with_room(check_nesting(text, start)?, || self.file.tree.parse(rule, text, start));
        Ok(parsed.map(|(name, body)| self.keep(name, body)))
    }

    fn keep(&mut self, name: Option<Name>, body: TermId) {
        match name {
            Some(name) => {
                let has_hash = self.text[..name.span.start as usize].trim_end().ends_with('#');
                self.file.definitions.push(Definition { name, body, has_hash });
            }
            None => self.file.bare.push(body),
        }
    }

    /// Reads one statement, and tells whether it was sound.
    fn statement(&mut self, mut start: usize, end: usize) -> Result<bool> {
        let text = self.text;
        while !text[start..end].trim().is_empty() && !self.notes.is_full() {
            let Err(at) = self.parse(start, end)? else {
                return Ok(true);
            };
            let statement = &text[start..end];
            let sign = (0..at).find(|&at| defining_sign(statement.as_bytes(), at).is_some());
            if sign.is_some() && mistakes::starts_statement(statement, at) && self.parse(start, start + at)?.is_ok() {
                self.missing_semicolon(start, start + at);
                start += at;
                continue;
            }
            self.notes
                .push(mistakes::explain(Some(self.dialect), statement, at, start));
            // The name still counts as defined, or each use of it would be a second error.
            let head = statement.trim_start().trim_start_matches('#').trim_start();
            let name = head
                .split(|c: char| c.is_whitespace() || "=:≝(".contains(c))
                .next()
                .unwrap_or_default();
            let span = Span::new(end - head.len(), end - head.len() + name.len());
            let defines = sign.is_some() || text[end..].starts_with(';') && !text[end + 1..].trim().is_empty();
            let body = self.file.tree.push(Term::Broken, span);
            self.keep(
                defines.then(|| Name {
                    text: name.trim_matches('"').into(),
                    span,
                }),
                body,
            );
            self.file.damaged = true;
            break;
        }
        self.file.damaged |= self.notes.is_full();
        Ok(false)
    }
}
