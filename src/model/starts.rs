//! The starting counts, and the whole numbers that individuals need.

use super::interventions::Timing;
use super::population::PopulationModel;
use super::requirement::Quantity;
use crate::base::number::{RESULT_DIGITS, significant};
use crate::base::{Diagnostic, Result, Span, error};
use crate::math::expr::{Expr, Memo};
use crate::math::tape::Tape;

/// A float holds every whole number up to twice this, so two such counts can still be added exactly.
pub(crate) const LARGEST_COUNT: f64 = 4e15;

/// The whole number that `count` is but for rounding, as 0.29*100 is 29.
pub(crate) fn whole(count: f64) -> Option<f64> {
    const ABSOLUTE_ROUNDING: f64 = 1e-9;
    const RELATIVE_ROUNDING: f64 = 1e-13;

    let nearest = count.round();
    let is_whole = (count - nearest).abs() <= ABSOLUTE_ROUNDING + RELATIVE_ROUNDING * nearest;
    (is_whole && nearest >= 0.0).then_some(nearest)
}

const UNSPLIT: &str = "individuals cannot be split; round the count, or use `solve`";

impl PopulationModel {
    /// The starting counts at these values of the parameters.
    pub fn starts(&self, values: &[f64]) -> Result<Vec<f64>> {
        let roots: Vec<_> = self.counters.iter().map(|counter| counter.start).collect();
        self.graph.require_values(&roots)?;
        Ok(Tape::new(&self.graph, 0, &roots).machine(values).run(&[]).collect())
    }

    /// The same, for an analysis that follows individuals.
    pub fn whole_starts(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut starts = self.starts(values)?;
        for (start, counter) in starts.iter_mut().zip(&self.counters) {
            if let Some(count) = whole(*start).filter(|&count| count <= LARGEST_COUNT) {
                *start = count;
                continue;
            }

            let help = if *start > LARGEST_COUNT {
                "counts above 4e15 cannot be held exactly; use `solve`"
            } else if self.network.is_some() {
                "scale fractions to whole individuals with `⟦population=N⟧`"
            } else {
                UNSPLIT
            };
            let message = format!(
                "`{}` starts at {}, but this analysis needs a whole number",
                counter.name,
                significant(*start, RESULT_DIGITS)
            );
            return Err(error::bad_value(message)
                .at(counter.span, "the count")
                .help(help)
                .into());
        }
        Ok(starts)
    }

    /// For each dial that an input or an event sets as soon as a run starts at `time`, the value that it then gets.
    pub fn set_at_start(&mut self, time: f64) -> Memo<Expr> {
        let graph = &mut self.graph;
        let mut set = Memo::default();
        for input in self.interventions.inputs.iter().take_while(|input| input.time <= time) {
            set.insert(graph.parameter(input.parameter), graph.number(input.value));
        }

        let starts: Vec<_> = self
            .counters
            .iter()
            .map(|counter| graph.at_start(counter.start))
            .collect();
        let now = graph.number(time);
        for statement in &self.interventions.statements {
            if !matches!(statement.timing, Timing::At { time: due, .. } if graph.current(due) == time) {
                continue;
            }
            let mut before = set.clone();
            for own in &statement.parameters {
                let value = graph.rewrite(own.value, &mut before, &mut |_, same| same);
                let value = graph.substitute(&[value], &starts);
                set.insert(graph.parameter(own.place), graph.at_time(&value, now)[0]);
            }
        }
        set
    }

    /// Points at a number of copies that is not whole.
    pub fn fractional_copies(&self) -> Diagnostic {
        let mut counts = self
            .requirements
            .iter()
            .filter(|requirement| requirement.quantity == Quantity::Count);
        let fractional = counts.find(|count| whole(self.graph.current(count.value)).is_none());

        error::bad_value("this analysis needs a whole number of copies")
            .at(
                fractional.map(|count| count.span).unwrap_or_default(),
                "not a whole number",
            )
            .help(UNSPLIT)
    }
}

/// For a number that decides which equations there are, and that has been left as a symbol.
pub(crate) fn needs_value(what: &str, span: Span) -> Diagnostic {
    error::missing_value(format!("{what} cannot be a symbol, since it decides the equations"))
        .at(span, "this has no value")
        .help("give it one with ⟦set⟧")
}
