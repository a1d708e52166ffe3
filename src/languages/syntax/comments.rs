//! Blanks out comments, byte for byte, so that every span stays where it was.

use super::file::Dialect;
use super::scan::{defining_sign, is_in_name, quoted_length};
use crate::base::{Notes, Span, error};
use unicode_normalization::char::is_combining_mark;

#[derive(Default)]
pub(super) struct Stripped {
    pub code: String,
    pub comments: Vec<Span>,
    /// The text after each `%` that starts a line, which may be a Workbench parameter.
    pub percent_lines: Vec<Span>,
    /// Each `%` within a statement whose comment has a `;`. It may be meant as a remainder or a percentage.
    pub doubtful_percents: Vec<Span>,
    /// Whether an unclosed comment swallowed the end of the file.
    pub is_truncated: bool,
}

pub(super) fn strip(text: &str, dialect: Dialect, notes: &mut Notes) -> Stripped {
    let bytes = text.as_bytes();
    let mut stripped = Stripped::default();
    let mut code = bytes.to_vec();
    let mut last_code = None;

    let mut at = 0;
    while at < bytes.len() {
        let line_end = || text[at..].find('\n').map_or(text.len(), |length| at + length);
        let end = match bytes[at..] {
            [b'/', b'/', ..] => line_end(),
            [b'/', b'*', ..] => block_end(text, at).unwrap_or_else(|| {
                let found = error::syntax("this comment is never closed").at(Span::of("/*", at), "it opens here");
                notes.push(found.help("end it with `*/`"));
                stripped.is_truncated = true;
                text.len()
            }),
            [b'%', ..] if matches!(dialect, Dialect::Pepa | Dialect::BioPepa) => {
                let before = code[..at].iter().rfind(|byte| !b" \t".contains(byte));
                if before.is_none_or(|&byte| byte == b'\n') {
                    stripped.percent_lines.push(Span::new(at + 1, line_end()));
                } else if last_code != Some(b';') && text[at..line_end()].contains(';') {
                    stripped.doubtful_percents.push(Span::of("%", at));
                }
                line_end()
            }
            [b'#', ..] if hash_is_comment(text, at, last_code, dialect) => line_end(),
            _ => {
                if bytes[at].is_ascii_graphic() {
                    last_code = Some(bytes[at]);
                }
                at += quoted_length(bytes, at).unwrap_or(1);
                continue;
            }
        };

        blank(&mut code[at..end]);
        stripped.comments.push(Span::new(at, end));
        at = end;
    }

    Stripped {
        code: String::from_utf8_lossy(&code).into_owned(),
        ..stripped
    }
}

impl Stripped {
    /// Makes a comment of everything from `start` on.
    pub fn drop_from(&mut self, start: usize) {
        let mut rest = self.code.split_off(start).into_bytes();
        blank(&mut rest);
        self.code += &String::from_utf8_lossy(&rest);

        self.comments.retain(|comment| comment.range().start < start);
        self.comments.push(Span::new(start, self.code.len()));
    }
}

fn blank(text: &mut [u8]) {
    for byte in text.iter_mut().filter(|byte| **byte != b'\n') {
        *byte = b' ';
    }
}

/// The end of the `/*` comment that starts at `at`, if it has one.
fn block_end(text: &str, at: usize) -> Option<usize> {
    let inside = at + "/*".len();
    Some(inside + text[inside..].find("*/")? + "*/".len())
}

/// Whether the `#` at `at` starts a comment, where `last` is the byte of code before it.
fn hash_is_comment(text: &str, at: usize, last: Option<u8>, dialect: Dialect) -> bool {
    let is_between_statements = last.is_none_or(|byte| byte == b';');
    match dialect {
        Dialect::BioPepa | Dialect::Gpepa => false,
        // Inside a statement it joins two actions.
        Dialect::Wsccs => is_between_statements,
        Dialect::Pepa => {
            let after = &text[at + 1..];
            let starts_line = || text[..at].trim_end_matches([' ', '\t']).ends_with('\n');
            let ends_line = after.trim_start_matches([' ', '\t']).starts_with('\n');
            ends_line || !((is_between_statements || starts_line()) && is_definition(after))
        }
    }
}

/// Whether the text after a `#` is a definition, as the Workbench writes one, and not a remark such as `S = the well`.
fn is_definition(text: &str) -> bool {
    let is_letter =
        |character: char| is_in_name(character) || "′’@".contains(character) || is_combining_mark(character);
    let head = text.trim_start();
    let name_length = match head.chars().next() {
        Some('"' | '\'') => quoted_length(head.as_bytes(), 0).unwrap_or(0),
        Some('“') => head
            .lines()
            .next()
            .and_then(|line| line.find('”'))
            .map_or(0, |at| at + '”'.len_utf8()),
        _ => head.len() - head.trim_start_matches(is_letter).len(),
    };

    let rest = head[name_length..].trim_start();
    let Some(sign) = defining_sign(rest.as_bytes(), 0).filter(|_| name_length > 0) else {
        return false;
    };
    let touches_hash = head.len() == text.len();
    touches_hash || ends_as_statement(&rest[sign..])
}

/// Whether the body of a definition reaches its `;` before another starts.
fn ends_as_statement(body: &str) -> bool {
    let bytes = body.as_bytes();
    let mut at = 0;
    while at < bytes.len() {
        let up_to = |end: &str| body[at..].find(end).unwrap_or(bytes.len());
        at += match bytes[at..] {
            [b';', ..] => return true,
            [b'#', ..] => return false,
            [b'/', b'/', ..] | [b'%', ..] => up_to("\n"),
            [b'/', b'*', ..] => up_to("*/") + "*/".len(),
            _ if defining_sign(bytes, at).is_some() => return false,
            _ => quoted_length(bytes, at).unwrap_or(1),
        };
    }
    false
}
