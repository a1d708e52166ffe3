//! Text as the user wrote it, and places in it.

use super::binding::{BindingId, Bindings};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// What ends a line besides `\n`.
const LINE_ENDS: [char; 4] = ['\r', '\u{85}', '\u{2028}', '\u{2029}'];
const BYTE_ORDER_MARK: char = '\u{feff}';
/// DOS editors put this after the last line.
const END_OF_FILE: char = '\u{1a}';

/// A named text in UTF-8 whose lines all end in `\n`, however it was saved.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    encoding: &'static Encoding,
    /// The start of the text, and the place after each line end that was rewritten.
    anchors: Vec<Anchor>,
    /// Those that the spans of its expanded families refer to.
    pub(super) bindings: Arc<Bindings>,
}

/// One place, as an offset into the text and into the bytes that were saved.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    kept: u32,
    saved: u32,
}

/// The text of a file, with its line ends as they were saved.
pub(crate) struct Decoded<'b> {
    pub text: Cow<'b, str>,
    pub encoding: &'static Encoding,
    /// The length of the byte-order mark, or 0.
    pub mark: usize,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Arc<Self> {
        Self::with_plain_line_ends(
            name,
            &Decoded {
                text: text.into(),
                encoding: UTF_8,
                mark: 0,
            },
        )
    }

    pub(super) fn with_plain_line_ends(name: &str, decoded: &Decoded) -> Arc<Self> {
        let length = |text: &str| saved_length(text, decoded.encoding);
        let unmarked = decoded.text.trim_start_matches(BYTE_ORDER_MARK);
        let mut saved = decoded.mark + length(&decoded.text[..decoded.text.len() - unmarked.len()]);
        let mut rest = unmarked.trim_end_matches(END_OF_FILE);

        let mut text = String::with_capacity(rest.len());
        let mut anchors = vec![Anchor {
            kept: 0,
            saved: saved as u32,
        }];
        while let Some(end) = rest.find(LINE_ENDS) {
            let next = if rest[end..].starts_with("\r\n") {
                end + 2
            } else {
                rest.ceil_char_boundary(end + 1)
            };
            text.push_str(&rest[..end]);
            text.push('\n');
            saved += length(&rest[..next]);
            anchors.push(Anchor {
                kept: text.len() as u32,
                saved: saved as u32,
            });
            rest = &rest[next..];
        }
        text.push_str(rest);

        Arc::new(Self {
            name: name.to_owned(),
            text,
            encoding: decoded.encoding,
            anchors,
            bindings: Arc::default(),
        })
    }

    /// The same text, once its families have been expanded.
    pub fn with_bindings(&self, bindings: &Arc<Bindings>) -> Arc<Self> {
        Arc::new(Self {
            name: self.name.clone(),
            text: self.text.clone(),
            encoding: self.encoding,
            anchors: self.anchors.clone(),
            bindings: bindings.clone(),
        })
    }

    /// The line and column of an offset, both from 1. Columns count characters.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = before.matches('\n').count() + 1;
        let column = before[line_start..].chars().count() + 1;
        (line, column)
    }

    /// Where an offset into the text lies in the bytes that were saved.
    pub fn saved_offset(&self, offset: usize) -> usize {
        let offset = self.text.floor_char_boundary(offset);
        let passed = self.anchors.partition_point(|anchor| anchor.kept as usize <= offset);
        let anchor = self.anchors[passed - 1];
        anchor.saved as usize + saved_length(&self.text[anchor.kept as usize..offset], self.encoding)
    }
}

/// How many bytes `text` took in a file of that encoding.
fn saved_length(text: &str, encoding: &'static Encoding) -> usize {
    if encoding == UTF_8 {
        text.len()
    } else if encoding == WINDOWS_1252 {
        text.chars().count()
    } else {
        2 * text.encode_utf16().count()
    }
}

/// A range of bytes in the text of a [`Source`]. The default stands for a value from outside any text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
    /// Which of the members that this text stands for is meant.
    pub binding: BindingId,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
            binding: BindingId::NONE,
        }
    }

    /// The span of `text`, which stands at `start`.
    pub fn of(text: &str, start: usize) -> Self {
        Self::new(start, start + text.len())
    }

    /// The smallest span that holds both.
    pub fn to(self, other: Self) -> Self {
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
            binding: self.binding.max(other.binding),
        }
    }

    /// The same text, for the member that `binding` picks.
    pub fn bound(self, binding: BindingId) -> Self {
        Self { binding, ..self }
    }

    /// Whether the two are one piece of text, for two members of a family.
    pub fn is_sibling_of(self, other: Self) -> bool {
        self.range() == other.range() && self.binding != other.binding
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_leads_back_to_the_saved_bytes() {
        let utf16: Vec<_> = "\u{feff}é\r\nb\rX".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [
            "\u{feff}é\r\nb\rX".as_bytes(),
            "é\u{2028}b\nX".as_bytes(),
            b"\xe9\r\nb\r\nX",
            &utf16,
        ] {
            let source = Source::read("m", saved, 100).unwrap();
            assert_eq!(source.text, "é\nb\nX");
            assert_eq!(saved[source.saved_offset(5)], b'X');
            assert_eq!(source.saved_offset(6), saved.len());
        }
    }
}
