//! Gain/loss files: the `_mf.json` and `_pa.json` of Alexander and Kobes, which we also read.

use super::octave;
use super::terms::{Equation, Terms, Wanted};
use crate::base::{Result, error};
use crate::math::algebra::Sharing;
use crate::math::expr::Expr;
use crate::model::{PopulationModel, Rename};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::notation::{Notation, OURS};
use crate::output::printer::Printer;
use crate::output::tables::json_number;
use serde_json::{Map, Value, json};

const NOTATION: Notation = Notation {
    condition: OURS.condition,
    is_strict: false,
    ..octave::NOTATION
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "first pa_parameters parameters singlets values initial if then else",
    sharing: Sharing::NONE,
};

type Object = Map<String, Value>;

pub(crate) fn document(model: &PopulationModel, has_pairs: bool) -> Result<String> {
    let terms = Terms::new(model, if has_pairs { Wanted::Pairs } else { Wanted::Singlets }, &NAMING)?;
    let listing = &terms.listing;
    let names = terms.names(|name| format!("[{name}]"));
    let printer = Printer {
        names: &names,
        ..listing.printer(&NOTATION)
    };

    let mut document = Object::new();
    for equation in &terms.equations {
        let name = terms.name(equation.motif);
        if document
            .insert(name.clone(), entry(equation, &printer).into())
            .is_some()
        {
            return Err(error::unsupported(format!("two pairs would both be called `{name}`"))
                .help("rename a state")
                .into());
        }
    }

    let singlets = listing.variable_names();
    let parts: Vec<_> = terms.equations.iter().flat_map(|own| [own.gain, own.loss]).collect();
    let needed = listing.needed(&parts);
    let used = needed.parameters.iter().chain(&needed.definitions);
    document.insert("first".into(), json!(singlets.first()));
    document.insert("parameters".into(), used.map(|&expr| listing.name(expr)).collect());

    if let Some(network) = model.network.as_ref().filter(|_| has_pairs) {
        let spelt = |rename: &Rename| (identifier(&rename.mixed), identifier(&rename.per_contact));
        document.insert("pa_parameters".into(), network.renames.iter().map(spelt).collect());
        document.insert("singlets".into(), json!(singlets));
    }

    for (key, section) in [
        ("values", values(listing, &printer)),
        ("initial", initial(model, listing)),
    ] {
        if !section.is_empty() {
            document.insert(key.into(), section.into());
        }
    }
    Ok(format!("{:#}\n", Value::Object(document)))
}

/// A part that is 0 is left out, unless both are.
fn entry(&Equation { gain, loss, .. }: &Equation, printer: &Printer) -> Object {
    let statement = |expr: Expr| json!(format!("{};", printer.print(expr)));
    let mut entry = Object::new();
    if gain != Expr::ZERO || loss == Expr::ZERO {
        entry.insert("G".into(), statement(gain));
    }
    if loss != Expr::ZERO {
        entry.insert("H".into(), statement(loss));
    }
    entry
}

fn values(listing: &Listing, printer: &Printer) -> Object {
    let mut values = Object::new();
    for &parameter in &listing.parameters {
        if let known @ Some(_) = listing.value(parameter) {
            values.insert(listing.name(parameter).into(), json_number(known));
        }
    }
    for &named in &listing.definitions {
        values.insert(listing.name(named).into(), printer.print(listing.body(named)).into());
    }
    values
}

fn initial(model: &PopulationModel, listing: &Listing) -> Object {
    let mut initial = Object::new();
    for (name, counter) in listing.variable_names().into_iter().zip(&model.counters) {
        if let known @ Some(_) = listing.value(counter.start) {
            initial.insert(name.into(), json_number(known));
        }
    }
    initial
}
