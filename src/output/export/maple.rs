//! The worksheet of section 2.3.4 of Alexander and Kobes, which simplifies each equation and their sum.

use super::terms::{Equation, Terms, Wanted};
use crate::base::{Namer, Result};
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Memo, Op};
use crate::model::{Motif, PopulationModel};
use crate::output::listing::{Naming, identifier};
use crate::output::notation::{Form, Level, Notation, OURS};
use crate::output::printer::Printer;
use crate::output::put;
use rustc_hash::FxHashSet;

const NOTATION: Notation = Notation {
    spellings: &[
        (Op::Eq, "§0 = §1"),
        (Op::Ne, "§0 <> §1"),
        (Op::And, "§0 and §1"),
        (Op::Or, "§0 or §1"),
    ],
    forms: &[
        (Op::Not, Form::closed("(not (§0))")),
        (Op::Mod, Form::atom("(§0 - §1*floor(§0/§1))", Level::Atom)),
    ],
    condition: Form::closed("piecewise(§0, §1, §2)"),
    truth: Some(Form::closed("piecewise(§0, 1, 0)")),
    is_strict: true,
    ..OURS
};

/// A state gets a prefix, so it may have any name.
const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "",
    sharing: Sharing::NONE,
};

/// Maple's keywords, its constants, and the functions, types and packages whose names it protects.
const RESERVED: &str = include_str!("maple_names.txt");

fn variable(motif: &str) -> String {
    format!("VAR_{motif}")
}

pub(crate) fn worksheet(model: &PopulationModel, has_pairs: bool) -> Result<String> {
    let terms = Terms::new(
        model,
        if has_pairs {
            Wanted::DividedPairs
        } else {
            Wanted::Singlets
        },
        &NAMING,
    )?;
    let listing = &terms.listing;
    let names = allowed_names(&terms);
    let mut sheet = Worksheet {
        printer: Printer {
            names: &names,
            ..listing.printer(&NOTATION)
        },
        namer: terms.symbols.values().map(|symbol| variable(symbol)).collect(),
        assignments: String::new(),
        simplifications: String::new(),
    };
    for &named in &listing.definitions {
        sheet.assign(&names[&named], listing.body(named));
    }

    let mut sum = Vec::new();
    for equation in &terms.equations {
        let slope = sheet.add_equation(&variable(&terms.name(equation.motif)), equation);
        let stands_for_two = matches!(equation.motif, Motif::Pair(a, b) if a != b);
        sum.push(if stands_for_two { format!("2*{slope}") } else { slope });
    }
    Ok(format!(
        "{}\n{}\nSUMALL := simplify({});\n",
        sheet.assignments,
        sheet.simplifications,
        sum.join(" + ")
    ))
}

/// The names of the terms, with any parameter or definition renamed that Maple or a variable has a claim to.
fn allowed_names(terms: &Terms) -> Memo<String> {
    let listing = &terms.listing;
    let reserved: FxHashSet<_> = RESERVED.split_whitespace().collect();
    let in_use = listing.names.values().map(String::as_str);
    let mut namer: Namer = reserved.iter().copied().chain(in_use).collect();

    let mut names = terms.names(variable);
    for &expr in listing.parameters.iter().chain(&listing.definitions) {
        let name = listing.name(expr);
        if name.starts_with("VAR_") || reserved.contains(name) {
            names.insert(expr, namer.fresh(&format!("{}_", name.replacen("VAR_", "var_", 1))));
        }
    }
    names
}

struct Worksheet<'a> {
    printer: Printer<'a>,
    namer: Namer,
    assignments: String,
    simplifications: String,
}

impl Worksheet<'_> {
    fn assign(&mut self, name: &str, value: Expr) {
        put!(self.assignments, "{name} := {}:", self.printer.print(value));
    }

    /// Gives the name of the variable's slope.
    fn add_equation(&mut self, variable: &str, equation: &Equation) -> String {
        let gain = self.add_part(&format!("{variable}_G"), equation.gain);
        let loss = self.add_part(&format!("{variable}_H"), equation.loss);
        let outflow = loss.map(|loss| format!("- {variable} * ( {loss} )"));
        let parts: Vec<_> = gain.into_iter().chain(outflow).collect();
        let change = if parts.is_empty() { "0".into() } else { parts.join(" ") };

        let slope = self.namer.fresh(&format!("{variable}_prime"));
        put!(self.simplifications, "{slope} := simplify({change});");
        slope
    }

    /// Gives the name of a gain or a loss, unless it is 0.
    fn add_part(&mut self, wanted: &str, value: Expr) -> Option<String> {
        if value == Expr::ZERO {
            return None;
        }
        let name = self.namer.fresh(wanted);
        self.assign(&name, value);
        put!(self.simplifications, "{name} := simplify( {name} );");
        Some(name)
    }
}
