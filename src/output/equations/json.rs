//! Equations as JSON.

use super::text::{FOR_READING, Page, is_derived, quoted};
use crate::derive::Readable;
use crate::output::listing::{Naming, identifier};
use crate::output::printer::OURS;
use crate::output::tables::json_number as number;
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

pub(crate) fn equations(readable: &Readable) -> String {
    let page = Page::new(readable, &NAMING);
    let (listing, printer) = (&page.listing, page.listing.printer(&OURS));
    let bare = |expr| {
        listing
            .name(expr)
            .strip_prefix('"')
            .and_then(|name| name.strip_suffix('"'))
            .unwrap_or(listing.name(expr))
    };
    let parameters: Map<_, _> = listing
        .parameters
        .iter()
        .map(|&parameter| (bare(parameter).to_owned(), number(listing.value(parameter))))
        .collect();
    let equation = |at: usize| json!({"variable": bare(listing.variables[at]), "initial": number(page.starts[at]), "rhs": printer.print(page.rhs[at])});
    let document = json!({
        "kind": if readable.equations.period.is_some() { "recurrence" } else { "ode" },
        "parameters": parameters,
        "definitions": page.definitions.iter().map(|&named| json!({"name": bare(named), "value": printer.print(listing.body(named))})).collect::<Value>(),
        "equations": (0..page.rhs.len()).map(equation).collect::<Value>(),
        "assumes": page.assumed.iter().map(|&pool| format!("{} > 0", printer.print(pool))).collect::<Value>(),
        "conserved": page.laws.iter().map(|law| format!("{} = {}", printer.print(law[0]), printer.print(law[1]))).collect::<Value>(),
        "period": readable.equations.period,
    });
    format!("{document:#}\n")
}
