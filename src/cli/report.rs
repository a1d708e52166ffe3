//! Shows results and diagnostics, in the form that suits where they are going.

use super::flags::{ResultFlags, ResultFormat};
use super::output::{Output, deliver_with};
use crate::base::table::Table;
use crate::base::{Diagnostic, Result, error};
use crate::output::plot::chart::Chart;
use crate::output::{plot::draw as plot, plot::terminal_chart, tables as results};
use std::io::{IsTerminal, Write};
use std::path::PathBuf;

fn colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub(super) fn width() -> Option<usize> {
    terminal_size::terminal_size_of(std::io::stdout()).map(|size| size.0.0.into())
}

pub(super) fn tell(diagnostics: &[Diagnostic]) {
    let mut stderr = std::io::stderr().lock();
    let text: String = diagnostics
        .iter()
        .map(|diagnostic| diagnostic.render(colour(&stderr)))
        .collect();
    // There is nowhere left to report a failure to write here.
    stderr.write_all(text.as_bytes()).ok();
}

/// Where the results of one command go.
pub(super) struct Report {
    format: Option<ResultFormat>,
    output: Option<Output>,
    plot: Option<(Output, bool)>,
    /// The traces or curves.
    pub extra: Option<Output>,
}

impl Report {
    pub fn open(flags: &ResultFlags, extra: Option<&PathBuf>, inputs: &[&PathBuf]) -> Result<Self> {
        let kind = flags
            .plot
            .as_ref()
            .map(|path| path.extension().unwrap_or_default().to_ascii_lowercase());
        if kind.as_ref().is_some_and(|kind| kind != "svg" && kind != "png") {
            return Err(error("--plot needs a file that ends in .svg or .png").into());
        }
        let [output, plot, extra] = Output::create_all([flags.output.as_ref(), flags.plot.as_ref(), extra], inputs)?;
        Ok(Self {
            format: flags.format,
            output,
            plot: plot.zip(kind.map(|kind| kind == "png")),
            extra,
        })
    }

    /// Whether a person is reading the result.
    pub fn is_for_reading(&self) -> bool {
        self.output.is_none()
            && self.format != Some(ResultFormat::Csv)
            && self.format != Some(ResultFormat::Json)
            && (self.format.is_some() || std::io::stdout().is_terminal())
    }

    pub fn is_plotted(&self) -> bool {
        self.plot.is_some()
    }

    pub fn draw(&mut self, svg: impl FnOnce() -> Result<String>) -> Result<()> {
        let Some((file, is_png)) = &mut self.plot else {
            return Ok(());
        };
        let svg = svg()?;
        file.write(&if *is_png { plot::png(&svg)? } else { svg.into_bytes() })
    }

    /// Shows each column against the first.
    pub fn curves(mut self, table: &Table, x_label: &str, logarithmic: bool) -> Result<()> {
        self.draw(|| {
            plot::lines(&Chart {
                logarithmic,
                ..Chart::new(table, x_label, 14)
            })
        })?;
        let charted = self.is_for_reading() && self.format.is_none() && table.rows.len() > 2;
        let chart = charted.then(|| {
            terminal_chart::draw(
                &Chart::new(table, x_label, 7),
                width().unwrap_or(80),
                colour(&std::io::stdout()),
            )
        });
        self.table(table, &chart.unwrap_or_default(), "")
    }

    pub fn table(self, table: &Table, before: &str, after: &str) -> Result<()> {
        tell(table.warnings());
        match self.format {
            Some(ResultFormat::Json) => self.deliver(|writer| results::write_json(table, writer)),
            Some(ResultFormat::Table) => self.deliver(|writer| {
                results::write_aligned(table, writer)?;
                writer.write_all(after.as_bytes())
            }),
            None if self.is_for_reading() => {
                let digest = results::digest(table, if before.is_empty() { 40 } else { 11 }, width().unwrap_or(80));
                self.text(&format!("{before}{digest}{after}"))
            }
            _ => self.text(&table.to_csv()),
        }
    }

    pub fn text(self, text: &str) -> Result<()> {
        self.deliver(|writer| writer.write_all(text.as_bytes()))
    }

    fn deliver(self, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        deliver_with(
            write,
            self.output,
            self.plot.map(|plot| plot.0).into_iter().chain(self.extra),
        )
    }
}
