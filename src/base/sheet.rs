//! Reads the tables that people save: from a spreadsheet, pandas or R, or typed by hand.
//!
//! Cells are divided by tabs, semicolons, commas or spaces, and may be quoted. Empty lines and comments are passed over.
//! Each cell is a slice of the source, so that a message can point at it and a large file is never copied.

use super::{Diagnostic, Source, Span, error};
use std::sync::Arc;

/// In the order in which they are believed. A comma comes last since it may be a decimal mark.
const MARKS: [char; 3] = ['\t', ';', ','];
/// The form of a table is judged from this many rows.
const SAMPLE: usize = 100;
/// A quote that is not closed within this many bytes opens no cell.
const LONGEST_CELL: usize = 2000;
/// What tools write above the row index, when they write anything.
const INDEX_HEADINGS: [&str; 4] = ["", "Unnamed: 0", "...1", "row.names"];
/// What a spreadsheet saves for a formula that has no value.
const FAILED_CELLS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];

#[derive(Clone, Copy)]
pub(crate) struct Sheet<'s> {
    source: &'s Arc<Source>,
    /// The mark that divides most rows. Nothing means spaces.
    mark: Option<char>,
    /// Whether some cell shows that the comma is decimal, as `0,125` does.
    has_decimal_commas: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'s> {
    /// Without any comment.
    pub text: &'s str,
    mark: Option<char>,
}

/// Splits at the characters that `divides` picks, outside quotes.
fn split_unquoted(text: &str, divides: impl Fn(char) -> bool + Clone) -> impl Iterator<Item = &str> + Clone {
    let mut is_quoted = false;
    text.split(move |character| {
        is_quoted ^= character == '"';
        !is_quoted && divides(character)
    })
}

/// The text before the first unquoted `mark`, if there is one.
fn before_mark(text: &str, mark: char) -> Option<&str> {
    split_unquoted(text, move |character| character == mark)
        .next()
        .filter(|head| head.len() < text.len())
}

/// The mark that divides a line, judged from that line alone.
fn mark_of(line: &str) -> Option<char> {
    MARKS.into_iter().find(|&mark| {
        let Some(head) = before_mark(line.trim(), mark) else {
            return false;
        };
        // In `1 2 0,5` or `a b {'x': 1, 'y': 2}` the mark is part of a third cell.
        let words = split_unquoted(head, char::is_whitespace).filter(|word| !word.is_empty());
        mark == '\t' || words.clone().count() < 3 && !words.skip(1).any(|word| word.starts_with('{'))
    })
}

/// The length of the first row of `text`. A quoted cell, such as a note in a spreadsheet, can hold line breaks.
fn row_length(text: &str) -> usize {
    let line_end = |from: usize| text[from..].find('\n').map_or(text.len(), |length| from + length);
    let mut end = line_end(0);
    while let Some(open) = text[..end].rfind('"') {
        let code = before_mark(&text[..end], '#').unwrap_or(&text[..end]);
        let is_open = code.matches('"').count() % 2 == 1 && (open == 0 || text[..open].ends_with(MARKS));
        match text.as_bytes()[end..]
            .iter()
            .take(LONGEST_CELL)
            .position(|&byte| byte == b'"')
        {
            Some(close) if is_open && end < LONGEST_CELL => end = line_end(end + close),
            _ => break,
        }
    }
    end
}

fn lines(source: &Source) -> impl Iterator<Item = &str> + Clone {
    let is_content = |line: &&str| {
        let is_blank = line
            .chars()
            .all(|character| character.is_whitespace() || ",;\"".contains(character));
        // Excel may name the divider in a line of its own.
        !is_blank
            && !["%", "//", "sep="]
                .iter()
                .any(|start| line.trim_start().starts_with(start))
    };
    let mut rest = source.text.as_str();
    let rows = std::iter::from_fn(move || {
        let (row, after) = rest.split_at(row_length(rest));
        let is_over = rest.is_empty();
        rest = after.strip_prefix('\n').unwrap_or(after);
        (!is_over).then_some(row)
    });
    rows.map(|line| before_mark(line, '#').unwrap_or(line))
        .filter(is_content)
}

impl<'s> Sheet<'s> {
    pub fn new(source: &'s Arc<Source>) -> Self {
        let marks: Vec<_> = lines(source).take(SAMPLE).map(mark_of).collect();
        let is_usual = |&mark: &char| 2 * marks.iter().filter(|&&own| own == Some(mark)).count() > marks.len();
        Self::divided_by(source, MARKS.into_iter().find(is_usual))
    }

    /// The same for a table with a header, whose first column may hold several words, as `2 March 2020` does.
    pub fn under_header(source: &'s Arc<Source>) -> Self {
        let sample: Vec<_> = lines(source).take(SAMPLE).collect();
        let is_usual = |&mark: &char| {
            let heads: Vec<_> = sample.iter().filter_map(|line| before_mark(line, mark)).collect();
            let starts_with_name = |head: &&str| !head.contains(|character: char| character.is_ascii_digit());
            2 * heads.len() > sample.len() && heads.iter().any(starts_with_name)
        };
        match Self::new(source) {
            sheet if sheet.mark.is_some() => sheet,
            _ => Self::divided_by(source, MARKS.into_iter().find(is_usual)),
        }
    }

    fn divided_by(source: &'s Arc<Source>, mark: Option<char>) -> Self {
        let sheet = Self {
            source,
            mark,
            has_decimal_commas: false,
        };

        let mut cells = sheet.rows().take(SAMPLE).flat_map(Row::cells);
        let is_decimal =
            |cell: &str| cell.contains(',') && !Self::could_mark_thousands(cell, ',') && sheet.is_number(cell);
        Self {
            has_decimal_commas: cells.any(is_decimal),
            ..sheet
        }
    }

    pub fn is_divided_by_spaces(self) -> bool {
        self.mark.is_none()
    }

    pub fn is_divided_by(self, mark: char) -> bool {
        self.mark == Some(mark)
    }

    /// Whether the `mark` in a number stands where one for thousands would.
    pub fn could_mark_thousands(cell: &str, mark: char) -> bool {
        cell.split_once(mark).is_some_and(|(whole, rest)| {
            let has_three_digits = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
            let digits = whole.trim_start_matches(['-', '−', '+']);
            has_three_digits && (1..=3).contains(&digits.len()) && !digits.starts_with('0')
        })
    }

    pub fn rows(self) -> impl Iterator<Item = Row<'s>> + Clone {
        lines(self.source).map(move |text| {
            let usual = self.mark.filter(|&mark| before_mark(text, mark).is_some());
            Row {
                text,
                mark: usual.or_else(|| mark_of(text)),
            }
        })
    }

    /// Whether a row is divided as most are, which a title may not be.
    pub fn divides(self, row: Row) -> bool {
        self.mark.is_none() || row.mark == self.mark
    }

    /// Such a cell would be taken for the start of a comment, and hide the rest of its row.
    pub fn refuse_failed_cells(self, help: &str) -> Result<(), Diagnostic> {
        let mut comments = self
            .source
            .text
            .lines()
            .filter_map(|line| Some(&line[line.find('#')?..]));
        let failed = comments.find_map(|comment| {
            let mark = FAILED_CELLS.iter().find(|mark| comment.starts_with(*mark))?;
            Some(&comment[..mark.len()])
        });
        let Some(cell) = failed else { return Ok(()) };
        let found = error::file(format!("`{cell}` is not a number")).help(help);
        Err(self.point(found, cell, "a formula has failed here"))
    }

    /// Where the comma is decimal, a spreadsheet saves twelve hundred as `1.200`. This gives a warning if that may be so,
    /// and fails if it is likely.
    pub fn check_points(self, cells: &[&str]) -> Result<Option<Diagnostic>, Diagnostic> {
        let mut pointed = cells.iter().filter(|cell| cell.contains('.'));
        let Some(cell) = pointed.clone().next() else {
            return Ok(None);
        };
        if self.is_divided_by(',') || !pointed.all(|cell| Self::could_mark_thousands(cell, '.')) {
            return Ok(None);
        }

        let found = error::file(format!("the point in `{cell}` could mark thousands"))
            .help("save the table without thousands marks, or write one of its decimals with another number of digits");
        let found = self.point(found, cell, "this number is in doubt");
        if self.is_divided_by(';') || self.has_decimal_commas {
            return Err(found);
        }
        Ok(Some(found.into_warning()))
    }

    /// Points a message at a cell or a row.
    pub fn point(self, found: Diagnostic, part: &str, label: &str) -> Diagnostic {
        found.at(self.span(part), label).within(self.source)
    }

    /// Where a cell or a row stands.
    pub fn span(self, part: &str) -> Span {
        Span::of(part, part.as_ptr().addr() - self.source.text.as_ptr().addr())
    }

    /// A comma is decimal beside semicolons, or if it or another in the file cannot mark thousands.
    fn parse(self, cell: &str) -> Option<f64> {
        let has_decimal_comma =
            self.mark == Some(';') || self.has_decimal_commas || !Self::could_mark_thousands(cell, ',');
        let text = if has_decimal_comma {
            cell.replacen(',', ".", 1)
        } else {
            cell.to_owned()
        };

        text.replace('−', "-")
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    }

    pub fn is_number(self, cell: &str) -> bool {
        self.parse(cell).is_some()
    }

    /// The number in a cell.
    pub fn number(self, cell: &str) -> Result<f64, Diagnostic> {
        self.parse(cell).ok_or_else(|| {
            let found = match cell {
                "" => error::file("this cell is empty"),
                _ if cell.ends_with('%') => error::file(format!("`{cell}` is a percentage")).help("write 5% as 0.05"),
                _ => error::file(format!("`{cell}` is not a number")).help("write it without units or thousands marks"),
            };
            self.point(found, cell, "a number belongs here")
        })
    }
}

impl<'s> Row<'s> {
    /// The cells, without their quotes. Between marks one can be empty.
    pub fn cells(self) -> impl Iterator<Item = &'s str> + Clone {
        let mark = self.mark;
        split_unquoted(self.text, move |character| {
            mark.map_or(character.is_whitespace(), |mark| character == mark)
        })
        .filter(move |cell| mark.is_some() || !cell.is_empty())
        .map(|cell| cell.trim().trim_matches('"').trim())
    }

    pub fn filled_cells(self) -> impl Iterator<Item = &'s str> + Clone {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// The heading of each column of `body`, if this row is their header. The row index of pandas or R gets an empty one.
    pub fn headings(self, body: impl Iterator<Item = Row<'s>>) -> Vec<&'s str> {
        let mut headings: Vec<_> = self.cells().collect();
        let body: Vec<_> = body.take(SAMPLE).collect();

        // R's write.table leaves no place for the index in the header. It quotes the index, or counts the rows from 1.
        let has_index = |(at, row): (usize, &Row)| {
            let is_counted = row.mark != Some(',') && row.cells().next() == Some(&(at + 1).to_string());
            row.cells().count() == headings.len() + 1
                && (is_counted || row.text.starts_with('"') && self.text.starts_with('"'))
        };
        if !body.is_empty() && body.iter().enumerate().all(has_index) {
            headings.insert(0, &self.text[..0]);
        }
        for heading in headings
            .iter_mut()
            .take_while(|heading| INDEX_HEADINGS.contains(heading))
        {
            *heading = &heading[..0];
        }
        headings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells_of(text: &str) -> Vec<String> {
        let source = Source::new("t", text);
        Sheet::new(&source)
            .rows()
            .map(|row| row.cells().collect::<Vec<_>>().join("|"))
            .collect()
    }

    #[test]
    fn quotes_hide_marks_and_comments() {
        assert_eq!(
            cells_of("sep=,\n\"a;b\",\"c,#d\" # e\n,,\n1,,3\n"),
            ["a;b|c,#d", "1||3"]
        );
    }

    #[test]
    fn a_quoted_cell_can_hold_a_line_break() {
        assert_eq!(
            cells_of("a,b,\"met at\nwork, twice\"\nc,d # 5,\"\n\"e\",f"),
            ["a|b|met at\nwork, twice", "c|d", "e|f"]
        );
    }

    #[test]
    fn the_usual_mark_divides_a_row_that_alone_would_be_in_doubt() {
        assert_eq!(cells_of("a,b\nJo van Dam,b\nc,d"), ["a|b", "Jo van Dam|b", "c|d"]);
        assert_eq!(cells_of("1 2 0,5\n2  3 1,5"), ["1|2|0,5", "2|3|1,5"]);
    }

    #[test]
    fn a_comma_is_decimal_only_where_it_cannot_mark_thousands() {
        for (text, wanted) in [
            ("a;1,250", Some(1.25)),
            ("a\t0,250", Some(0.25)),
            ("a\t1,250", None),
            ("a,\"1,250\"", None),
        ] {
            let source = Source::new("t", text);
            let sheet = Sheet::new(&source);
            let cell = sheet.rows().flat_map(Row::cells).last().unwrap();
            assert_eq!(sheet.number(cell).ok(), wanted, "{text}");
        }
    }
}
