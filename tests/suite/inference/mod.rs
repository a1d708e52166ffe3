//! `fit`, `sensitivity` and `r0`.

mod coverage;
mod data;
mod estimates;
mod exact;
mod plateaus;
mod r0;
mod sensitivity;
mod traps;

use crate::harness::{Csv, Desk, Done};

/// `n` individuals who never change, so that each observation is of `n` and a fit has a closed form.
const STILL: &str = "n = 5; A = (stay, 1).A; A[n]";
/// A = n*exp(-k*time)
const DECAY: &str = "n = 80; k = 0.2; A = (go, k).B; B = Stop; A[n]";

fn desk(model: &str, data: &str) -> Desk {
    let desk = Desk::with("m.pepa", model);
    desk.write("d.csv", data);
    desk
}

/// The table of a fit that succeeds, and what was said beside it.
fn fit(model: &str, data: &str, flags: &str) -> (Csv, String) {
    let Done { status, out, err } = desk(model, data).run(&format!("fit m.pepa d.csv {flags}"));
    assert_eq!(status, 0, "{err}");
    (Csv::parse(&out), err)
}

/// A table with a row for each of the times 1, 2 and so on.
fn rows(column: &str, values: impl IntoIterator<Item = f64>) -> String {
    let rows = (1..).zip(values).map(|(time, value)| format!("{time},{value}\n"));
    format!("time,{column}\n{}", rows.collect::<String>())
}

impl Csv {
    /// The numbers of the row that has this label, with NaN for an empty cell.
    #[track_caller]
    fn numbers_of(&self, label: &[&str]) -> Vec<f64> {
        let Some(row) = self.rows.iter().find(|row| row[..label.len()] == *label) else {
            panic!("no {label:?} in {:?}", self.rows)
        };
        row[label.len()..]
            .iter()
            .map(|cell| cell.parse().unwrap_or(f64::NAN))
            .collect()
    }

    #[track_caller]
    fn estimate(&self, name: &str) -> f64 {
        self.numbers_of(&[name])[0]
    }
}

/// Each within a share of the wanted one, and NaN where that is.
#[track_caller]
fn close(got: &[f64], wanted: &[f64], share: f64) {
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= share * b.abs() || a.is_nan() && b.is_nan();
    assert!(
        got.len() >= wanted.len() && got.iter().zip(wanted).all(is_close),
        "{got:?} is not {wanted:?}"
    );
}

/// The root of a function that changes sign between `low` and `high`.
fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let rises = function(high) > function(low);
    for _ in 0..100 {
        let middle = f64::midpoint(low, high);
        if (function(middle) > 0.0) == rises {
            high = middle;
        } else {
            low = middle;
        }
    }
    low
}

/// The quantiles at 95% of χ² with one degree of freedom, and at 97.5% of the normal law.
const CHI_SQUARED: f64 = 3.841458820694124;
const DEVIATIONS: f64 = 1.959963984540054;
