//! R0 for reading: its formula, its value and the disease-free state, as text or as LaTeX.

use super::equations::latex::{NAMING, NOTATION};
use super::equations::symbols::{escape, set_symbols, symbol};
use super::equations::text::expression;
use super::listing::{Listing, Naming};
use super::put;
use super::tables::align;
use crate::base::Table;
use crate::base::number::short;
use crate::derive::Formula;
use crate::math::algebra::Sharing;

/// Of a larger state, only so many counts are shown.
const MOST_COUNTS: usize = 40;

/// What is known at one point, besides the numbers in the table.
#[derive(Clone, Debug)]
pub(crate) struct Details {
    pub formula: Option<Formula>,
    /// The name of each variable of the formula.
    pub variables: Vec<String>,
    /// The counts of the disease-free state that are not 0.
    pub state: Vec<(String, f64)>,
}

impl Details {
    fn has_stars(&self) -> bool {
        self.formula
            .as_ref()
            .is_some_and(|formula| formula.graph.has_counts(formula.value))
    }

    pub fn to_text(&self) -> String {
        let mut out = String::new();
        if let Some(Formula { graph, value }) = &self.formula {
            let starred: Vec<_> = self.variables.iter().map(|name| format!("[{name}]")).collect();
            put!(out, "\nR0 = {}", expression(graph, &starred, *value));
        }

        let stars = if self.has_stars() {
            ", whose counts stand in brackets above,"
        } else {
            ""
        };
        if self.state.is_empty() {
            put!(out, "\nThe disease-free state has nobody in it.");
            return out;
        }
        put!(out, "\nThe disease-free state{stars} is:");
        let shown = self.state.iter().take(MOST_COUNTS);
        out += &align(
            &shown
                .map(|(name, count)| vec![format!("  {name}"), short(*count)])
                .collect::<Vec<_>>(),
            1,
        );
        if let more @ 1.. = self.state.len().saturating_sub(MOST_COUNTS) {
            put!(out, "  and {more} more");
        }
        out
    }

    fn formula_in_latex(&self) -> Option<String> {
        let Formula { graph, value } = self.formula.as_ref()?;
        let naming = Naming {
            sharing: Sharing {
                repeated: usize::MAX,
                single: usize::MAX,
            },
            ..NAMING
        };
        let names: Vec<_> = self.variables.iter().map(String::as_str).collect();
        let mut listing = Listing::new(graph.clone(), &names, &[*value], &naming);
        set_symbols(&mut listing, None);
        for variable in &listing.variables {
            listing
                .names
                .entry(*variable)
                .and_modify(|name| *name = format!("{{{name}}}^{{*}}"));
        }
        Some(listing.printer(&NOTATION).print(listing.roots[0]))
    }

    pub fn to_latex(&self, r0: f64, growth: f64) -> String {
        let mut out = String::new();
        put!(out, "\\begin{{align*}}");
        if !r0.is_nan() {
            let formula = self.formula_in_latex().map_or(String::new(), |formula| formula + " = ");
            put!(out, "  R_0 &= {formula}{} \\\\", number(r0));
        }
        put!(out, "  r &= {}\n\\end{{align*}}", number(growth));

        let count = |(name, count): &(String, f64)| format!("${{{}}}^{{*}} = {}$", symbol(name, None), number(*count));
        let counts: Vec<_> = self.state.iter().take(MOST_COUNTS).map(count).collect();
        if !counts.is_empty() {
            let more = if self.state.len() > MOST_COUNTS {
                ", and so on"
            } else {
                ""
            };
            put!(out, "in the disease-free state {}{more}.", counts.join(", "));
        }
        out
    }
}

/// To six digits.
fn number(value: f64) -> String {
    match value {
        f64::NEG_INFINITY => r"-\infty".into(),
        _ => (NOTATION.number)(short(value).parse().unwrap_or(value)),
    }
}

/// A table of numbers alone, with an empty cell for each NaN.
pub(crate) fn tabular(table: &Table) -> String {
    let heading = |name: &String| match name.as_str() {
        "r0" => "$R_0$".into(),
        "growth_rate" => "$r$".into(),
        name => escape(name),
    };
    let cell = |&value: &f64| {
        if value.is_nan() {
            String::new()
        } else {
            format!("${}$", number(value))
        }
    };

    let mut out = String::new();
    put!(out, "\\begin{{tabular}}{{{}}}", "r".repeat(table.header.len()));
    put!(
        out,
        "  {} \\\\ \\hline",
        table.header.iter().map(heading).collect::<Vec<_>>().join(" & ")
    );
    for row in &table.rows {
        put!(out, "  {} \\\\", row.iter().map(cell).collect::<Vec<_>>().join(" & "));
    }
    put!(out, "\\end{{tabular}}");
    out
}
