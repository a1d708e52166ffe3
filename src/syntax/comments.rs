//! Blanks out comments, byte for byte, so that every span stays where it was.

use super::Dialect;
use crate::source::{Notes, Span, error};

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

pub(super) fn strip(text: &str, dialect: Dialect, notes: &mut Notes) -> Stripped {
    let bytes = text.as_bytes();
    let (mut kept, mut percent_lines, mut truncated) = (bytes.to_vec(), Vec::new(), false);
    let mut at = 0;
    while at < bytes.len() {
        let line_end = || text[at..].find('\n').map_or(text.len(), |length| at + length);
        let end = match (bytes[at], bytes.get(at + 1)) {
            (b'/', Some(b'/')) => line_end(),
            (b'/', Some(b'*')) => text[at + 2..].find("*/").map(|length| at + length + 4).unwrap_or_else(|| {
                let found = error("this comment is never closed").at(Span::new(at, at + 2), "it opens here");
                notes.push(found.help("end it with `*/`"));
                truncated = true;
                text.len()
            }),
            (b'%', _) if dialect == Dialect::Pepa => {
                if kept[..at].iter().rev().find(|byte| !b" \t".contains(byte)).is_none_or(|&byte| byte == b'\n') {
                    percent_lines.push(Span::new(at + 1, line_end()));
                }
                line_end()
            }
            _ => {
                at += quoted_length(bytes, at).unwrap_or(1);
                continue;
            }
        };
        kept[at..end].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
        at = end;
    }
    Stripped { text: String::from_utf8_lossy(&kept).into_owned(), percent_lines, truncated }
}
