//! What the runnable exports share.

use super::guards::without_guards;
use crate::base::number::exact;
use crate::derive::Equations;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Numerics, Sharpness};
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Graph};
use crate::model::Column;
use crate::output::listing::{Listing, Naming};
use crate::output::tables::write_header;

/// Whatever comes again is worked out once, and no line grows too long for a parser.
pub(super) const FOR_RUNNING: Sharing = Sharing {
    repeated: 5,
    single: 150,
};
/// A solver that does not look for switches takes at least this many steps, if a rate has one.
const STEPS_WITH_SWITCHES: f64 = 1000.0;
/// Rows are evenly spaced if they are so but for this share of the whole time.
const ROUNDING: f64 = 1e-12;

/// Equations with all that is needed to run them elsewhere.
pub(crate) struct Program {
    /// The name of the model's file, without its folder or extension.
    pub name: String,
    pub equations: Equations,
    /// Those after `time`.
    pub columns: Vec<Column>,
    pub schedule: Schedule,
    pub numerics: Numerics,
}

/// Rows that are evenly spaced from the start.
pub(super) struct EvenTimes {
    pub first: f64,
    pub last: f64,
    pub count: usize,
}

/// A listing of several groups of expressions, without their guards, which keeps the groups apart.
pub(super) fn list<const N: usize>(
    graph: &Graph,
    variables: &[&str],
    groups: [Vec<Expr>; N],
    naming: &Naming,
) -> (Listing, [Vec<Expr>; N]) {
    let mut graph = graph.clone();
    let roots = without_guards(&mut graph, &groups.concat());
    let listing = Listing::new(graph, variables, &roots, naming);

    let mut listed = listing.roots.iter().copied();
    let groups = groups.map(|group| listed.by_ref().take(group.len()).collect());
    (listing, groups)
}

/// Numbers with commas between.
pub(super) fn numbers(values: &[f64]) -> String {
    values.iter().copied().map(exact).collect::<Vec<_>>().join(", ")
}

impl Program {
    pub fn has_jump(&self) -> bool {
        !self.is_recurrence() && Sharpness::of(&self.equations) == Sharpness::Jumping
    }

    pub(super) fn is_recurrence(&self) -> bool {
        self.equations.period.is_some()
    }

    pub(super) fn column_names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| column.name.as_str()).collect()
    }

    pub(super) fn column_values(&self) -> Vec<Expr> {
        self.columns.iter().map(|column| column.value).collect()
    }

    /// The longest step for a solver that does not look for switches.
    pub(super) fn longest_step(&self) -> Option<f64> {
        let span = self.schedule.times.last()? - self.schedule.start;
        let needs_care = span > 0.0 && Sharpness::of(&self.equations) > Sharpness::Gentle;
        self.numerics
            .max_step
            .or(needs_care.then_some(span / STEPS_WITH_SWITCHES))
    }

    /// The CSV header that `solve` would print.
    pub(super) fn header(&self) -> String {
        let mut header = String::new();
        write_header(&mut header, ["time"].into_iter().chain(self.column_names()));
        header.trim_end().to_owned()
    }

    pub(super) fn even_times(&self) -> Option<EvenTimes> {
        let times = &self.schedule.times;
        let first = self.schedule.start;
        let last = *times.last()?;
        let span = last - first;

        let is_in_place = |(row, time): (usize, &f64)| {
            let even = first + span * row as f64 / (times.len() - 1) as f64;
            (even - time).abs() <= ROUNDING * span
        };
        times.iter().enumerate().all(is_in_place).then_some(EvenTimes {
            first,
            last,
            count: times.len(),
        })
    }
}
