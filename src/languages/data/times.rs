//! The time of each row of observations, from numbers or from dates.

use super::dates::{Order, Written, spelt};
use super::records::{Records, is_missing};
use crate::base::{Diagnostic, Notes, Result, error, sort};

/// What pandas and R call a row index that has been saved, read and saved again.
const SAVED_INDICES: [&str; 2] = ["index", "X"];
const AS_ISO: &str = "write dates as 2020-03-01, with the year, the month and then the day";

/// The date that is time 0.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    Given(&'a str),
    FirstRow,
    /// By one spacing, or by the length of the week or the month that the first row names.
    BeforeFirstRow,
}

pub(crate) struct Times<'s> {
    pub column: usize,
    /// Those of each row.
    pub values: Vec<f64>,
    pub cells: Vec<&'s str>,
    /// For dates, the one that is time 0.
    pub origin: Option<String>,
}

/// The usual time from one row to the next, which is the median.
pub(crate) fn spacing(times: &[f64]) -> Option<f64> {
    let mut times = times.to_vec();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();

    let mut gaps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    sort::by(&mut gaps, f64::total_cmp);
    gaps.get(gaps.len().checked_sub(1)? / 2).copied()
}

impl<'s> Records<'s> {
    fn cells(&self, column: usize) -> impl Iterator<Item = &'s str> + Clone {
        self.rows.iter().map(move |row| row[column])
    }

    /// Eight digits are a date only if every row has one.
    fn has_dates(&self, column: usize) -> bool {
        let is_date = |cell: &str| Written::parse(cell).is_some();
        let is_only_date = |cell: &str| is_date(cell) && !self.sheet.is_number(cell);
        let is_digits = |cell: &str| is_date(cell) && cell.bytes().all(|byte| byte.is_ascii_digit());
        self.cells(column).any(is_only_date) || self.cells(column).all(is_digits)
    }

    fn counts_rows(&self, column: usize) -> bool {
        let counts_from = |first: usize| {
            self.cells(column)
                .zip(first..)
                .all(|(cell, row)| cell == row.to_string())
        };
        counts_from(0) || counts_from(1)
    }

    /// The first column that is no row index. But an index holds the times if it has dates, or if nothing else can.
    pub fn first_column(&self, is_observed: impl Fn(&str) -> bool) -> Result<usize> {
        let is_index = |&column: &usize| match self.headings[column] {
            "" => !self.has_dates(column),
            name => SAVED_INDICES.contains(&name) && self.counts_rows(column) && !is_observed(name),
        };
        let first = (0..self.headings.len()).take_while(is_index).count();

        match self.headings.get(first) {
            Some(name) if !is_observed(name) => Ok(first),
            _ if first > 0 => Ok(first - 1),
            _ => {
                let found = error::file("the first column is one to fit, so the data have no times")
                    .help("put the times first, or name their column with ⟦time_column⟧");
                Err(self.point_at_header(found).into())
            }
        }
    }

    /// Dates count days from `origin`.
    pub fn times(&self, column: usize, origin: Origin, doubts: &mut Vec<Diagnostic>) -> Result<Times<'s>> {
        let mut times = Times {
            column,
            values: Vec::new(),
            cells: self.cells(column).collect(),
            origin: None,
        };
        if let Some(row) = self.rows.iter().find(|row| is_missing(row[column])) {
            let cell = row.iter().find(|cell| !is_missing(cell)).unwrap_or(&row[column]);
            return Err(self
                .point(error::file("this row has no time"), cell, "when was this?")
                .into());
        }

        if self.has_dates(column) {
            let days = self.days(&times.cells)?;
            let first = days.iter().copied().fold(f64::INFINITY, f64::min);
            let period = times.cells.iter().zip(&days).find(|&(_, &day)| day == first);
            let period = period.and_then(|(cell, _)| Written::parse(cell)?.period);
            let zero = match origin {
                Origin::Given(date) => day_of_origin(date)?,
                Origin::FirstRow => first,
                Origin::BeforeFirstRow => first - period.or_else(|| spacing(&days)).unwrap_or(1.0),
            };
            times.values = days.iter().map(|day| day - zero).collect();
            times.origin = spelt(zero);
            return Ok(times);
        }

        if let Origin::Given(_) = origin {
            let found = error::setting("⟦origin⟧ is for dates, and these times are numbers");
            return Err(found.help("give the time of the start with ⟦from⟧").into());
        }
        if let Some(word) = times.cells.iter().find(|cell| !self.sheet.is_number(cell)) {
            let found = error::file(format!("`{word}` is neither a number nor a date")).help(format!(
                "{AS_ISO}; if the times are in another column, name it with ⟦time_column⟧"
            ));
            return Err(self.point(found, word, "a time belongs here").into());
        }
        times.values = self.numbers(column, doubts)?.iter().map(|own| own.value).collect();
        Ok(times)
    }

    fn days(&self, cells: &[&str]) -> Result<Vec<f64>> {
        let mut notes = Notes::default();
        let mut read = |cell: &&str| {
            let not_date = || error::file(format!("`{cell}` is not a date")).help(AS_ISO);
            notes.ok(Written::parse(cell).ok_or_else(|| self.point(not_date(), cell, "the other rows have dates")))
        };
        let dates: Vec<_> = cells.iter().filter_map(&mut read).collect();
        notes.checkpoint()?;

        let by = |order: Order| dates.iter().map(|date| date.days(order)).collect::<Option<Vec<_>>>();
        let differs = |date: &Written| date.days(Order::DayFirst) != date.days(Order::MonthFirst);
        let message = match (by(Order::DayFirst), by(Order::MonthFirst)) {
            (Some(days), None) | (None, Some(days)) => return Ok(days),
            (Some(days), Some(same)) if days == same => return Ok(days),
            (Some(_), Some(_)) => "these dates could have the day first or the month first",
            (None, None) => "some of these dates have the day first, and some the month",
        };
        let cell = cells[dates.iter().position(differs).unwrap_or(0)];
        Err(self
            .point(error::file(message).help(AS_ISO), cell, "such as this")
            .into())
    }
}

fn day_of_origin(text: &str) -> Result<f64> {
    let readings = Written::parse(text).map(|date| [Order::DayFirst, Order::MonthFirst].map(|order| date.days(order)));
    let message = match readings {
        Some([Some(one), Some(other)]) if one != other => "⟦origin⟧ could have the day first or the month first",
        Some([Some(day), _] | [_, Some(day)]) => return Ok(day),
        _ => "⟦origin⟧ is not a date",
    };
    Err(error::setting(message).help(AS_ISO).into())
}
