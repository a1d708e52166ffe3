//! The starting counts of a network model, from its file and its settings.

use super::json::{Json, Member};
use super::states::States;
use super::values::Values;
use crate::base::number::short;
use crate::base::{Span, error, warning};
use crate::math::expr::Expr;
use crate::model::{Counter, Counters, Network, PairStart, Quantity, Requirement};

/// Starts that add up to 1 within this are fractions.
const ROUNDING: f64 = 1e-6;

pub(super) fn read(document: &Json, values: &mut Values, network: &mut Network) -> Counters {
    let mut counters = as_given(document, values, network);
    let graph = &mut values.graph;
    let total = graph.sum(counters.iter().map(|counter| counter.start));
    let size = graph.current(total);

    if let Some(population) = values.population {
        if size == 0.0 {
            let found = error::bad_value("the starts add up to 0, so they cannot be scaled to a population");
            values.notes.push(found.help("give one with ⟦init⟧"));
        }
        let pairs = network.pair_starts.iter_mut().map(|start| &mut start.count);
        for start in counters.iter_mut().map(|counter| &mut counter.start).chain(pairs) {
            let scaled = graph.mul(population, *start);
            *start = graph.ratio(scaled, total);
        }
    } else if !network.renames.is_empty() && (size - 1.0).abs() > ROUNDING {
        let size = short(size);
        let found = warning(format!(
            "the starts add up to {size}, but the mean field has no 1/N, and matches the pair model only for fractions"
        ));
        network.mixed_doubts.push(found.help(format!(
            "pass `⟦population={size}⟧` to describe the same epidemic in counts"
        )));
    }
    counters
}

/// If any start is given, the others are 0. If none is, they are all unknown.
fn as_given(document: &Json, values: &mut Values, network: &mut Network) -> Counters {
    let states = values.states;
    let empty = states.all.iter().map(|state| Counter {
        name: state.text.clone(),
        start: Expr::ZERO,
        span: Span::default(),
    });
    let mut counters: Counters = empty.collect();
    let mut is_any_given = false;

    for Member { key, value } in document.section("initial", r#"{"S": 0.99, "I": 0.01}"#, &mut values.notes) {
        let start = values.start(value);
        values
            .requirements
            .push(Requirement::constant(Quantity::Count, start, value.span));
        if let Some(state) = values.notes.ok(states.named(key)) {
            counters[state].start = start;
            counters[state].span = value.span;
            is_any_given = true;
        }
    }

    for (name, value) in values.settings.starts() {
        if let Some(pair) = pair_named(states, name) {
            network.pair_starts.push(PairStart {
                pair,
                count: values.graph.new_start(name, value),
            });
            is_any_given = true;
        } else if let Some(state) = states.find(name) {
            counters[state].start = values.graph.new_start(name, value);
            counters[state].span = Span::default();
            is_any_given = true;
        }
    }

    if !is_any_given {
        for counter in &mut counters {
            counter.start = values.graph.new_start(&counter.name, f64::NAN);
        }
    }
    counters
}

/// The number of `pair(A,B)`.
fn pair_named(states: &States, name: &str) -> Option<usize> {
    let (a, b) = name.strip_prefix("pair(")?.strip_suffix(')')?.split_once(',')?;
    Some(states.motifs().pair(states.find(a.trim())?, states.find(b.trim())?))
}
