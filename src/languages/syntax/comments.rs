//! Blanks out comments, byte for byte, so that every span stays where it was.

use super::Dialect;
use super::statements::defining_sign;
use crate::base::{Notes, Span, error};
use unicode_normalization::char::is_combining_mark;

pub(super) struct Stripped {
    pub text: String,
    /// The text after each `%` that starts a line, which may be a Workbench parameter.
    pub percent_lines: Vec<Span>,
    /// Whether an unclosed comment swallowed the end of the file.
    pub truncated: bool,
}

/// The length of the quoted name that starts at `at`, if one does. After a letter, `'` is a prime.
pub(super) fn quoted_length(bytes: &[u8], at: usize) -> Option<usize> {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_'".contains(byte) || !byte.is_ascii();
    if bytes[at] != b'"' && (bytes[at] != b'\'' || bytes[..at].last().is_some_and(in_name)) {
        return None;
    }
    let mut line = bytes[at + 1..].iter().take(1000).take_while(|&&byte| byte != b'\n');
    line.position(|&byte| byte == bytes[at]).map(|inside| inside + 2)
}

/// Whether the text after a `#` is a definition, as the Workbench writes one, and not a remark such as `S = the well`.
fn is_definition(text: &str) -> bool {
    let is_in_name =
        |character: char| character.is_alphanumeric() || "_'′’@".contains(character) || is_combining_mark(character);
    let head = text.trim_start();
    let name = match head.chars().next() {
        Some('"' | '\'') => quoted_length(head.as_bytes(), 0).unwrap_or(0),
        Some('“') => head
            .lines()
            .next()
            .and_then(|line| line.find('”'))
            .map_or(0, |at| at + '”'.len_utf8()),
        _ => head.len() - head.trim_start_matches(is_in_name).len(),
    };
    let rest = head[name..].trim_start();
    let Some(sign) = defining_sign(rest.as_bytes(), 0).filter(|_| name > 0) else {
        return false;
    };
    head.len() == text.len() || ends_as_statement(&rest[sign..])
}

/// Whether the body of a definition reaches its `;` before another starts.
fn ends_as_statement(body: &str) -> bool {
    let bytes = body.as_bytes();
    let mut at = 0;
    while at < bytes.len() {
        let up_to = |end: &str| body[at..].find(end).unwrap_or(bytes.len());
        at += match (bytes[at], bytes.get(at + 1)) {
            (b';', _) => return true,
            (b'#', _) => return false,
            (b'/', Some(b'/')) | (b'%', _) => up_to("\n"),
            (b'/', Some(b'*')) => up_to("*/") + 2,
            _ if defining_sign(bytes, at).is_some() => return false,
            _ => quoted_length(bytes, at).unwrap_or(1),
        };
    }
    false
}

/// Whether the `#` at `at` starts a comment, where `last` is the byte of code before it.
fn hash_is_comment(text: &str, at: usize, last: Option<u8>, dialect: Dialect) -> bool {
    let is_between_statements = last.is_none_or(|byte| byte == b';');
    match dialect {
        // Inside a statement it joins two actions.
        Dialect::Wsccs => is_between_statements,
        Dialect::Pepa => {
            let starts_line = || text[..at].trim_end_matches([' ', '\t']).ends_with('\n');
            let ends_line = text[at + 1..].trim_start_matches([' ', '\t']).starts_with('\n');
            ends_line || !((is_between_statements || starts_line()) && is_definition(&text[at + 1..]))
        }
    }
}

pub(super) fn strip(text: &str, dialect: Dialect, notes: &mut Notes) -> Stripped {
    let bytes = text.as_bytes();
    let (mut kept, mut percent_lines, mut truncated) = (bytes.to_vec(), Vec::new(), false);
    let mut at = 0;
    let mut last_code = None;
    while at < bytes.len() {
        let line_end = || text[at..].find('\n').map_or(text.len(), |length| at + length);
        let end = match (bytes[at], bytes.get(at + 1)) {
            (b'/', Some(b'/')) => line_end(),
            (b'/', Some(b'*')) => text[at + 2..]
                .find("*/")
                .map(|length| at + length + 4)
                .unwrap_or_else(|| {
                    let found =
                        error::syntax("this comment is never closed").at(Span::new(at, at + 2), "it opens here");
                    notes.push(found.help("end it with `*/`"));
                    truncated = true;
                    text.len()
                }),
            (b'%', _) if dialect == Dialect::Pepa => {
                if kept[..at]
                    .iter()
                    .rev()
                    .find(|byte| !b" \t".contains(byte))
                    .is_none_or(|&byte| byte == b'\n')
                {
                    percent_lines.push(Span::new(at + 1, line_end()));
                }
                line_end()
            }
            (b'#', _) if hash_is_comment(text, at, last_code, dialect) => line_end(),
            (byte, _) => {
                if byte.is_ascii_graphic() {
                    last_code = Some(byte);
                }
                at += quoted_length(bytes, at).unwrap_or(1);
                continue;
            }
        };
        kept[at..end]
            .iter_mut()
            .filter(|byte| **byte != b'\n')
            .for_each(|byte| *byte = b' ');
        at = end;
    }
    Stripped {
        text: String::from_utf8_lossy(&kept).into_owned(),
        percent_lines,
        truncated,
    }
}
