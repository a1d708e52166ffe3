//! `species A : upper = 100, lower = 0;`. Bounds change nothing, but a run that leaves them is warned of.

use super::statements::{Statements, unknown_property};
use super::system::{System, split_location};
use crate::base::warning;
use crate::languages::syntax::{Property, Scope};
use crate::math::expr::Op;
use crate::model::{Caution, CounterId};

/// A solver's own error can take a count past a bound by this much, and by this share of the bound.
const SLACK: f64 = 1e-5;

pub(super) fn cautions(scope: &mut Scope, system: &System, statements: &Statements) -> Vec<Caution> {
    let mut cautions = Vec::new();
    for bounds in &statements.bounds {
        let (plain, _) = split_location(&bounds.names[0].text);
        if scope.find(plain).is_none() {
            scope.undefined(plain, bounds.names[0].span, true);
            continue;
        }
        let counters = scope.notes.ok(system.counters_of(&bounds.names, statements));

        for property in &bounds.properties {
            let name = property.name.text.as_str();
            if name == "step-size" {
                scope.value(property.value);
            } else if name == "upper" || name == "lower" {
                for &counter in counters.iter().flatten() {
                    cautions.push(on_leaving(scope, system, counter, property));
                }
            } else {
                scope
                    .notes
                    .push(unknown_property(&property.name, "a species", ["upper", "lower"]));
            }
        }
    }
    cautions
}

fn on_leaving(scope: &mut Scope, system: &System, counter: CounterId, property: &Property) -> Caution {
    let side = &property.name.text;
    let bound = scope.value(property.value);
    let graph = &mut scope.graph;
    let held = counter.count(graph);
    let excess = if side == "upper" {
        graph.sub(held, bound)
    } else {
        graph.sub(bound, held)
    };

    let size = graph.unary(Op::Abs, bound);
    let least_slack = graph.number(SLACK);
    let slack = graph.add_scaled(least_slack, SLACK, size);

    let name = system.species[counter].name;
    let diagnostic = warning(format!("`{name}` is past its {side} bound {}", Caution::WHEN))
        .at(
            property.name.span.to(scope.file.tree.span(property.value)),
            "this bound",
        )
        .help(format!(
            "bounds hold nothing back; to keep `{name}` within them, put a test in a law"
        ));
    Caution {
        condition: graph.apply(Op::Gt, excess, slack),
        diagnostic,
    }
}
