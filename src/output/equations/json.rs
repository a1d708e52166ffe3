//! Equations as JSON.

use super::page::{FOR_READING, Line, Page, is_derived};
use super::text::quoted;
use crate::derive::Readable;
use crate::output::listing::{Naming, identifier};
use crate::output::notation::OURS;
use crate::output::tables::json_number;
use serde_json::{Map, Value, json};

const NAMING: Naming = Naming {
    spell: |name| {
        if is_derived(name) {
            identifier(name)
        } else {
            quoted(name)
        }
    },
    reserved: "",
    sharing: FOR_READING,
};

/// A name needs its quotes only inside an expression.
fn unquoted(name: &str) -> &str {
    name.strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(name)
}

pub(crate) fn equations(readable: &Readable) -> String {
    let page = Page::new(readable, &NAMING);
    let listing = &page.listing;
    let printer = listing.printer(&OURS);
    let period = readable.equations.period;

    let mut parameters = Map::new();
    for &parameter in &listing.parameters {
        parameters.insert(
            unquoted(listing.name(parameter)).to_owned(),
            json_number(listing.value(parameter)),
        );
    }

    let definition = |line: Line| json!({"name": unquoted(&line.left), "value": line.right});
    let definitions: Value = page.definitions(&printer).into_iter().map(definition).collect();

    let lines = page.equations(&printer, |position| {
        unquoted(listing.variable_name(position)).to_owned()
    });
    let equation =
        |(line, start): (Line, _)| json!({"variable": line.left, "initial": json_number(start), "rhs": line.right});
    let equations: Value = lines.into_iter().zip(page.starts()).map(equation).collect();

    let law = |Line { left, right }| format!("{left} = {right}");
    let laws: Value = page.laws(&printer).into_iter().map(law).collect();

    let mut document = json!({
        "kind": if period.is_some() { "recurrence" } else { "ode" },
        "parameters": parameters,
        "definitions": definitions,
        "equations": equations,
        "assumes": page.assumptions(&printer),
        "conserved": laws,
        "period": period,
    });
    let events = readable.equations.interventions.as_written();
    if !events.is_empty() {
        document["events"] = json!(events);
    }
    format!("{document:#}\n")
}
