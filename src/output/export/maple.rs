//! The worksheet of section 2.3.4 of Alexander and Kobes, which simplifies each equation and their sum.

use super::gh_json::Terms;
use crate::base::Result;
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Op};
use crate::model::{Motif, PopulationModel};
use crate::output::listing::{Naming, identifier};
use crate::output::printer::{Form, Notation, OURS, Printer};
use crate::output::put;
use rustc_hash::FxHashSet;

const NOTATION: Notation = Notation {
    spellings: &[
        (Op::Eq, "§0 = §1"),
        (Op::Ne, "§0 <> §1"),
        (Op::And, "§0 and §1"),
        (Op::Or, "§0 or §1"),
    ],
    forms: &[(Op::Not, Form::closed("(not (§0))"))],
    condition: Form::closed("piecewise(§0, §1, §2)"),
    truth: Some(Form::closed("piecewise(§0, 1, 0)")),
    strict: true,
    ..OURS
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "",
    sharing: Sharing {
        repeated: usize::MAX,
        single: usize::MAX,
    },
};

/// Maple's keywords, its constants, and the functions, types and packages whose names it protects.
const RESERVED: &str = include_str!("maple_names.txt");

pub(crate) fn worksheet(model: &PopulationModel, pairs: bool) -> Result<String> {
    let terms = Terms::new(model, pairs, true, &NAMING)?;
    let (listing, mut names) = (&terms.listing, terms.names(|name| format!("VAR_{name}")));
    let reserved: FxHashSet<_> = RESERVED.split_whitespace().collect();
    let mut taken: crate::base::Namer = RESERVED
        .split_whitespace()
        .map(str::to_owned)
        .chain(listing.names.values().cloned())
        .collect();
    for expr in listing.parameters.iter().chain(&listing.definitions) {
        let name = listing.name(*expr);
        if name.starts_with("VAR_") || reserved.contains(name) {
            names.insert(*expr, taken.fresh(&format!("{}_", name.replacen("VAR_", "var_", 1))));
        }
    }
    let (printer, mut out) = (
        Printer {
            names: &names,
            ..listing.printer(&NOTATION)
        },
        String::new(),
    );
    listing
        .definitions
        .iter()
        .for_each(|named| put!(out, "{} := {}:", names[named], printer.print(listing.body(*named))));
    let (mut simplified, mut all) = (String::new(), Vec::new());
    let mut variables: crate::base::Namer = terms.symbols.values().map(|symbol| format!("VAR_{symbol}")).collect();
    for &(motif, gain, loss) in &terms.rows {
        let own = format!("VAR_{}", terms.name(motif));
        let mut change = Vec::new();
        for (part, value) in [("G", gain), ("H", loss)]
            .into_iter()
            .filter(|part| part.1 != Expr::ZERO)
        {
            let name = variables.fresh(&format!("{own}_{part}"));
            put!(out, "{name} := {}:", printer.print(value));
            put!(simplified, "{name} := simplify( {name} );");
            change.push(if part == "G" {
                name
            } else {
                format!("- {own} * ( {name} )")
            });
        }
        let prime = variables.fresh(&format!("{own}_prime"));
        put!(
            simplified,
            "{prime} := simplify({});",
            if change.is_empty() {
                "0".into()
            } else {
                change.join(" ")
            }
        );
        all.push(if matches!(motif, Motif::Pair(a, b) if a != b) {
            format!("2*{prime}")
        } else {
            prime
        });
    }
    Ok(format!(
        "{out}\n{simplified}\nSUMALL := simplify({});\n",
        all.join(" + ")
    ))
}
