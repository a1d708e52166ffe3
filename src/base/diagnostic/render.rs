//! Draws a diagnostic with ariadne.

use super::{Diagnostic, Origin, Severity};
use crate::base::{Source, Span, sort};
use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use std::fmt;

/// A generated line longer than this is named by position, and not quoted.
const LONGEST_LINE: usize = 400;

impl Severity {
    fn colour(self) -> Color {
        match self {
            Self::Error => Color::Red,
            Self::Warning => Color::Yellow,
            Self::Note => Color::Cyan,
        }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.word())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.draw(false))
    }
}

impl Diagnostic {
    /// What `Display` gives, in the colours of a terminal.
    pub fn to_coloured(&self) -> String {
        self.draw(true)
    }

    fn draw(&self, is_coloured: bool) -> String {
        let is_quotable = |origin: &&Origin| self.pointers.iter().all(|own| is_quotable(&origin.source, own.span));
        let origin = self.origin.as_deref().filter(is_quotable);
        origin
            .and_then(|origin| self.draw_quoted(origin, is_coloured))
            .unwrap_or_else(|| self.draw_unquoted())
    }

    fn heading(&self) -> String {
        format!("{}: {}", self.severity, self.message())
    }

    fn draw_quoted(&self, origin: &Origin, is_coloured: bool) -> Option<String> {
        let name = origin.name.text();
        let text = &origin.source.text;
        let place = |span: Span| {
            let start = text.floor_char_boundary(span.start as usize);
            let end = text.ceil_char_boundary(span.end as usize);
            (name, start..end.max(start))
        };

        let colour = self.severity.colour();
        let mut report = Report::build(ReportKind::Custom(self.severity.word(), colour), place(self.span()?))
            .with_config(
                Config::default()
                    .with_color(is_coloured)
                    .with_index_type(IndexType::Byte),
            )
            .with_message(self.message());
        let mut pointers: Vec<_> = self.pointers.iter().collect();
        sort::ascending(&mut pointers);
        for pointer in pointers {
            let label = Label::new(place(pointer.span)).with_message(&pointer.text);
            report.add_label(if is_coloured { label.with_color(colour) } else { label });
        }
        if let Some(advice) = self.advice() {
            report.set_help(advice);
        }

        // Control characters could drive the terminal, and ariadne takes some for line ends.
        let harmless = text.replace(|c: char| c.is_ascii_control() && c != '\n' && c != '\t', " ");
        let mut drawn = Vec::new();
        report
            .finish()
            .write((name, ariadne::Source::from(harmless)), &mut drawn)
            .ok()?;

        let mut lines: Vec<_> = String::from_utf8_lossy(&drawn).lines().map(str::to_owned).collect();
        if !is_coloured {
            // ariadne colours a custom heading whatever the configuration says.
            *lines.first_mut()? = self.heading();
        }
        Some(lines.iter().map(|line| format!("{}\n", line.trim_end())).collect())
    }

    fn draw_unquoted(&self) -> String {
        let mut text = self.heading() + "\n";
        let file = self.file().unwrap_or_default();
        for label in self.labels() {
            text += &format!(
                "  at {file}:{}:{}: {}\n",
                label.start.line, label.start.column, label.text
            );
        }
        if let Some(advice) = self.advice() {
            text += &format!("  help: {advice}\n");
        }
        text
    }
}

/// Whether the lines at both ends of a span are short enough to quote.
fn is_quotable(source: &Source, span: Span) -> bool {
    let bytes = source.text.as_bytes();
    let is_in_line = |byte: &&u8| **byte != b'\n';

    [span.start, span.end].into_iter().all(|at| {
        let (before, after) = bytes.split_at((at as usize).min(bytes.len()));
        let left = before.iter().rev().take(LONGEST_LINE).take_while(is_in_line).count();
        let right = after.iter().take(LONGEST_LINE).take_while(is_in_line).count();
        left + right < LONGEST_LINE
    })
}
