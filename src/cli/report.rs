//! Shows a result in the form that suits where it is going.

use super::Result;
use super::flags::{ResultFlags, ResultFormat};
use super::messages::{misuse, tell, wants_colour};
use super::output::{Claims, Output, Writing, deliver_with};
use crate::{Figure, Table};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

/// For a terminal that does not tell its width.
const USUAL_WIDTH: usize = 80;
/// The rows that fit a screen by themselves, and below a chart.
const ROWS_ALONE: usize = 40;
const ROWS_BELOW_CHART: usize = 11;

pub(super) fn terminal_width() -> Option<usize> {
    let (terminal_size::Width(width), _) = terminal_size::terminal_size_of(std::io::stdout())?;
    Some(width.into())
}

#[derive(Clone, Copy)]
enum Picture {
    Svg,
    Png,
}

impl Picture {
    fn of_path(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            _ => Err(misuse("--plot needs a file that ends in .svg or .png").into()),
        }
    }
}

/// Where the results of one command go.
pub(super) struct Report {
    format: Option<ResultFormat>,
    output: Option<Output>,
    plot: Option<(Output, Picture)>,
    /// The traces or curves.
    pub extra: Option<Output>,
    /// Any other files, which are put in place with the rest.
    pub others: Vec<Output>,
}

impl Report {
    pub fn open(flags: &ResultFlags, extra: Option<&PathBuf>, mut claims: Claims) -> Result<Self> {
        let picture = flags.plot.as_deref().map(Picture::of_path).transpose()?;
        Ok(Self {
            format: flags.format,
            output: claims.main_output(flags.output.as_ref())?,
            plot: claims.output(flags.plot.as_ref())?.zip(picture),
            extra: claims.output(extra)?,
            others: Vec::new(),
        })
    }

    /// Whether a person is reading the result.
    pub fn is_for_reading(&self) -> bool {
        match self.format {
            _ if self.output.is_some() => false,
            Some(format) => format == ResultFormat::Table,
            None => std::io::stdout().is_terminal(),
        }
    }

    pub fn is_plotted(&self) -> bool {
        self.plot.is_some()
    }

    /// Whether the result may be drawn, in a file or on the terminal.
    pub fn wants_bands(&self) -> bool {
        self.is_plotted() || self.is_for_reading()
    }

    /// Writes the plot, if one was asked for.
    pub fn draw(&mut self, figure: Figure) -> Result<()> {
        match &mut self.plot {
            Some((file, Picture::Svg)) => file.put(figure.to_svg()?.as_bytes()),
            Some((file, Picture::Png)) => file.put(&figure.to_png()?),
            None => Ok(()),
        }
    }

    /// Shows a table, and its figure wherever one is wanted.
    pub fn show(mut self, table: &Table) -> Result<()> {
        if self.is_plotted() {
            self.draw(table.figure()?)?;
        }
        self.table(table, "")
    }

    /// Shows a table. A person who reads it also gets the `remarks` below it.
    pub fn table(self, table: &Table, remarks: &str) -> Result<()> {
        tell(table.warnings());
        match self.format {
            Some(ResultFormat::Json) => self.deliver(&|writer| table.write_json(writer)),
            Some(ResultFormat::Table) => self.deliver(&|writer| {
                table.write_text(writer)?;
                writer.write_all(remarks.as_bytes())
            }),
            None if self.is_for_reading() => self.text(&(screenful(table) + remarks)),
            Some(ResultFormat::Csv) | None => self.text(&table.to_csv()),
        }
    }

    /// Shows a table whose rows all matter, below the chart of another figure if it goes to a terminal.
    pub fn table_below(self, figure: Figure, table: &Table, remarks: &str) -> Result<()> {
        if self.format.is_some() || !self.is_for_reading() {
            return self.table(table, remarks);
        }
        let width = terminal_width().unwrap_or(USUAL_WIDTH);
        let chart = figure
            .to_text(width, wants_colour(&std::io::stdout()))
            .unwrap_or_default();
        self.text(&(chart + &table.digest(usize::MAX, width).text + remarks))?;
        // They come last, so that the chart does not push them off the screen.
        tell(table.warnings());
        Ok(())
    }

    pub fn text(self, text: &str) -> Result<()> {
        self.deliver(&|writer| writer.write_all(text.as_bytes()))
    }

    fn deliver(self, write: &Writing) -> Result<()> {
        let plot = self.plot.map(|(file, _)| file);
        deliver_with(
            write,
            self.output,
            plot.into_iter().chain(self.extra).chain(self.others).collect(),
        )
    }
}

/// A chart, if there are enough rows for one, and as much of the table as fits.
fn screenful(table: &Table) -> String {
    let width = terminal_width().unwrap_or(USUAL_WIDTH);
    let figure = table.figure().ok().filter(|_| table.rows().len() > 2);
    let chart = figure.and_then(|figure| figure.to_text(width, wants_colour(&std::io::stdout())));
    let digest = table.digest(if chart.is_some() { ROWS_BELOW_CHART } else { ROWS_ALONE }, width);

    let mut text = chart.unwrap_or_default() + &digest.text;
    if !digest.is_whole {
        let rows = table.rows().len();
        let columns = table.label_header().len() + table.header().len();
        text += &format!("({rows} rows of {columns} columns in all: use -o FILE or --format table)\n");
    }
    text
}
