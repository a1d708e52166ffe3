//! Draws a diagnostic with ariadne.

use super::{Diagnostic, Severity, Source, Span};
use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use std::fmt;

/// A generated line longer than this is named by position, and not quoted.
const LONGEST_LINE: usize = 400;

impl Diagnostic {
    pub(crate) fn render(&self, colour: bool) -> String {
        let (word, tint) = match self.severity {
            Severity::Error => ("error", Color::Red),
            Severity::Warning => ("warning", Color::Yellow),
            Severity::Note => ("note", Color::Cyan),
        };
        let source = self.source.as_deref().filter(|_| !self.labels.is_empty());
        let Some(source) = source.filter(|source| self.labels.iter().all(|label| quotable(source, label.0))) else {
            return self.render_unquoted(word, source);
        };
        let place = |span: Span| {
            let start = source.text.floor_char_boundary(span.start as usize);
            (
                source.name.as_str(),
                start..source.text.ceil_char_boundary(span.end as usize).max(start),
            )
        };
        let mut report = Report::build(ReportKind::Custom(word, tint), place(self.labels[0].0))
            .with_config(Config::default().with_color(colour).with_index_type(IndexType::Byte))
            .with_message(&self.message);
        let mut labels: Vec<_> = self.labels.iter().collect();
        labels.sort();
        for (span, text) in labels {
            let label = Label::new(place(*span)).with_message(text);
            report.add_label(if colour { label.with_color(tint) } else { label });
        }
        if let Some(help) = &self.help {
            report.set_help(help);
        }
        // Control characters could drive the terminal, and ariadne takes some for line ends.
        let text = source
            .text
            .replace(|c: char| c.is_ascii_control() && c != '\n' && c != '\t', " ");
        let mut drawn = Vec::new();
        if report
            .finish()
            .write((source.name.as_str(), ariadne::Source::from(text)), &mut drawn)
            .is_err()
        {
            return self.render_unquoted(word, Some(source));
        }
        let drawn = String::from_utf8_lossy(&drawn);
        // ariadne colours a custom heading whatever the configuration says.
        let heading = format!("{word}: {}", self.message);
        let lines = drawn
            .lines()
            .enumerate()
            .map(|(at, line)| if at == 0 && !colour { &heading } else { line });
        lines.map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// The form that editors read. Lines and columns count from 1, and the end is just past the text at fault.
    pub(crate) fn to_json(&self, file: &str) -> serde_json::Value {
        let place = |offset: u32| self.source.as_ref().map(|source| source.position(offset as usize));
        let (start, end) = (
            self.position(),
            self.labels.first().and_then(|label| place(label.0.end)),
        );
        let related = |(span, label): &(Span, String)| serde_json::json!({"line": place(span.start).map(|at| at.0), "column": place(span.start).map(|at| at.1), "message": label});
        serde_json::json!({
            "file": self.source.as_ref().map_or(file, |source| &source.name),
            "line": start.map(|at| at.0),
            "column": start.map(|at| at.1),
            "end_line": end.map(|at| at.0),
            "end_column": end.map(|at| at.1),
            "severity": format!("{:?}", self.severity).to_lowercase(),
            "message": self.message,
            "help": self.help,
            "labels": self.labels.iter().map(related).collect::<Vec<_>>(),
        })
    }

    fn render_unquoted(&self, word: &str, source: Option<&Source>) -> String {
        let mut text = format!("{word}: {}\n", self.message);
        if let Some(source) = source {
            for (span, label) in &self.labels {
                let (line, column) = source.position(span.start as usize);
                text += &format!("  at {}:{line}:{column}: {label}\n", source.name);
            }
        }
        self.help
            .iter()
            .fold(text, |text, help| format!("{text}  help: {help}\n"))
    }
}

fn quotable(source: &Source, span: Span) -> bool {
    let bytes = source.text.as_bytes();
    let run = |bytes: &mut dyn Iterator<Item = &u8>| bytes.take(LONGEST_LINE).take_while(|&&b| b != b'\n').count();
    [span.start, span.end].into_iter().all(|at| {
        let (before, after) = bytes.split_at((at as usize).min(bytes.len()));
        run(&mut before.iter().rev()) + run(&mut after.iter()) < LONGEST_LINE
    })
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}
