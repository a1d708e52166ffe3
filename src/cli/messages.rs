//! Diagnostics as a shell's user reads them, and as an editor does.

use crate::{Diagnostic, ErrorKind, Mention};
use serde_json::{Value, json};
use std::io::{IsTerminal, Write};

pub(super) fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn as_flag(mention: &Mention) -> String {
    let flag = format!("--{}", mention.setting.replace('_', "-"));
    let words = [mention.command, Some(&flag), mention.value];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// Writes to standard error.
pub(super) fn tell(diagnostics: &[Diagnostic]) {
    let mut stderr = std::io::stderr().lock();
    let draw = if wants_colour(&stderr) {
        Diagnostic::to_coloured
    } else {
        Diagnostic::to_string
    };
    let text: String = diagnostics
        .iter()
        .map(|diagnostic| draw(&diagnostic.spelt(as_flag)))
        .collect();

    // There is nowhere left to report a failure to write here.
    stderr.write_all(text.as_bytes()).ok();
}

/// The form that editors read. Lines and columns count from 1, and the end is just past the text at fault.
pub(super) fn to_json(diagnostic: &Diagnostic, file: &str) -> Value {
    let diagnostic = diagnostic.spelt(as_flag);
    let labels = diagnostic.labels();
    let first = labels.first();
    let related = labels
        .iter()
        .map(|label| json!({"line": label.start.line, "column": label.start.column, "message": label.text}));

    json!({
        "file": diagnostic.file().unwrap_or(file),
        "line": first.map(|label| label.start.line),
        "column": first.map(|label| label.start.column),
        "end_line": first.map(|label| label.end.line),
        "end_column": first.map(|label| label.end.column),
        "severity": diagnostic.severity().to_string(),
        "message": diagnostic.message(),
        "help": diagnostic.advice(),
        "labels": related.collect::<Value>(),
    })
}

/// Flags that cannot be obeyed.
pub(super) fn misuse(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(ErrorKind::Setting, message)
}

/// "cannot read x: no such file or directory", where `what` is "read x".
pub(super) fn cannot(what: &str, failure: &std::io::Error) -> Diagnostic {
    let text = failure.to_string();
    let reason = text.split(" (os error").next().unwrap_or(&text).to_lowercase();
    Diagnostic::error(ErrorKind::Io, format!("cannot {what}: {reason}"))
}
