//! Rates, weights and counts that must be finite and not negative, each with its place in the text.

use super::PopulationModel;
use crate::base::number::short;
use crate::base::{Diagnostic, Notes, Result, Span, error, listed};
use crate::math::expr::{Expr, Graph, Memo};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Rate,
    Weight,
    /// The sum of an agent's weights, which cannot be 0 either.
    TotalWeight,
    Count,
}

#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub quantity: Quantity,
    pub value: Expr,
    /// For a value that depends on the populations, the count of those who use it.
    pub users: Expr,
    pub span: Span,
}

/// The whole number that `count` is but for rounding, as 0.29*100 is 29.
pub(crate) fn whole(count: f64) -> Option<f64> {
    Some(count.round()).filter(|nearest| (count - nearest).abs() <= 1e-9 + 1e-13 * nearest && *nearest >= 0.0)
}

impl Requirement {
    /// Values this little below zero are rounding, as in `1 - 0.9 - 0.1`.
    pub const ROUNDING: f64 = 1e-9;

    pub fn constant(quantity: Quantity, value: Expr, span: Span) -> Self {
        Self {
            quantity,
            value,
            users: Expr::ONE,
            span,
        }
    }

    pub fn allows(&self, value: f64) -> bool {
        value.is_finite()
            && if self.quantity == Quantity::TotalWeight {
                value != 0.0
            } else {
                value >= -Self::ROUNDING
            }
    }

    pub fn violation(&self, value: f64, time: Option<f64>) -> Diagnostic {
        let when = time.map_or(String::new(), |time| format!(" at time {}", short(time)));
        let what = match self.quantity {
            Quantity::TotalWeight if value == 0.0 => {
                return error::bad_value(format!("every weight of this agent is zero{when}"))
                    .at(self.span, "it has no branch to take");
            }
            Quantity::Rate => "rate",
            Quantity::Weight | Quantity::TotalWeight => "weight",
            Quantity::Count => "count",
        };
        if !value.is_finite() {
            let label = if value.is_nan() {
                "this is undefined"
            } else {
                "this is infinite"
            };
            let found = error::bad_value(format!("this {what} is not a finite number{when}")).at(self.span, label);
            return found.help("look for a division by zero, or the root or logarithm of a negative number");
        }
        let found = error::bad_value(format!("this {what} is negative{when}"))
            .at(self.span, format!("it comes to {}", short(value)));
        found.maybe_help(time.map(|_| "bound it, as in `max(0, …)`".into()))
    }

    /// Checks those of `all` that do not depend on the populations. An unknown value is no fault here.
    pub fn check_constants(all: &[Self], graph: &Graph, notes: &mut Notes) {
        let unknowns = notes.has_errors() || graph.parameters.iter().any(|parameter| parameter.value.is_nan());
        let mut memo = Memo::default();
        for requirement in all.iter().filter(|requirement| !graph.has_counts(requirement.value)) {
            let value = graph.evaluate(requirement.value, &[], &mut memo);
            if !(requirement.allows(value) || unknowns && value.is_nan()) {
                notes.push(requirement.violation(value, None));
            }
        }
    }
}

impl PopulationModel {
    /// The starting counts at `values`, for an analysis that follows individuals.
    pub fn whole_starts(&self, values: &[f64]) -> Result<Vec<f64>> {
        let starts = self.starts(values)?;
        let wrong = |&at: &usize| whole(starts[at]).is_none_or(|count| count > 4e15);
        let Some(at) = (0..starts.len()).find(wrong) else {
            return Ok(starts.into_iter().map(f64::round).collect());
        };
        let (counter, count) = (&self.counters[at], starts[at]);
        let help = match () {
            () if count > 4e15 => "counts above 4e15 cannot be held exactly; use `solve`",
            () if self.network.is_some() => "scale fractions to whole individuals with `⟦population=N⟧`",
            () => "individuals cannot be split; round the count, or use `solve`",
        };
        let found = error::bad_value(format!(
            "`{}` starts at {}, but this analysis needs a whole number",
            counter.name,
            short(count)
        ));
        Err(found.at(counter.span, "the count").help(help).into())
    }

    pub fn starts(&self, values: &[f64]) -> Result<Vec<f64>> {
        let roots: Vec<_> = self.counters.iter().map(|counter| counter.start).collect();
        self.graph.require_values(&roots)?;
        Ok(crate::math::tape::Tape::new(&self.graph, 0, &roots)
            .machine(values)
            .run(&[])
            .collect())
    }

    /// Points at a number of copies that is not whole.
    pub fn fractional_copies(&self) -> Diagnostic {
        let fractional = |found: &&Requirement| {
            found.quantity == Quantity::Count
                && whole(self.graph.evaluate(found.value, &[], &mut Memo::default())).is_none()
        };
        let place = self
            .requirements
            .iter()
            .find(fractional)
            .map(|found| found.span)
            .unwrap_or_default();
        error::bad_value("this analysis needs a whole number of copies")
            .at(place, "not a whole number")
            .help("individuals cannot be split; round the count, or use `solve`")
    }
}

impl Graph {
    /// Lists, in one message, every value that `roots` need and nobody has given.
    pub fn require_values(&self, roots: &[Expr]) -> Result<()> {
        if self.parameters.iter().all(|parameter| !parameter.value.is_nan()) {
            return Ok(());
        }
        let (mut names, mut flags) = (Vec::new(), Vec::new());
        for expr in self.reached(roots) {
            let crate::math::expr::Node::Parameter(index) = self.node(expr) else {
                continue;
            };
            let parameter = &self.parameters[index];
            if parameter.value.is_nan() {
                let (name, flag) = match &parameter.origin {
                    crate::math::expr::Origin::Setting(flag) => (flag.to_string(), format!("⟦{flag}=…⟧")),
                    crate::math::expr::Origin::Start(state) => {
                        (format!("{state} at the start"), format!("⟦init={state}=…⟧"))
                    }
                    _ => (parameter.name.clone(), format!("⟦set={}=…⟧", parameter.name)),
                };
                names.push(name);
                flags.push(flag);
            }
        }
        if names.is_empty() {
            return Ok(());
        }
        let help = format!("add `{}`, or give the file `values` and `initial`", flags.join(" "));
        Err(error::missing_value(format!("no value is given for {}", listed(names)))
            .help(help)
            .into())
    }
}
