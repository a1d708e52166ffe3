//! Reads a file of observations, however a spreadsheet, pandas or R saved it.
//!
//! `records` finds the header and the cells below it, and gives them no meaning. Only the columns that a fit uses are then
//! read, as `times` or as numbers, so a file can hold notes and place names too. Each value keeps its cell, for messages.

mod dates;
mod records;
mod times;

pub(crate) use records::{Reading, Records};
pub(crate) use times::{Origin, Times, spacing};
