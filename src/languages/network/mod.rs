//! The front end for network epidemics in JSON, in the formats of Alexander and Kobes.

mod edge_header;
pub(crate) mod edge_list;
mod gain_loss;
mod json;
mod transitions;
mod values;

use crate::base::number::short;
use crate::base::{Notes, Result, Source, Span, did_you_mean, error, warning};
use crate::math::expr::{Expr, Memo, Op};
use crate::model::{Counter, Motifs, Network, PopulationModel, Quantity, Requirement, Settings};
use json::{Json, Text};
use std::sync::Arc;
use values::Values;

const RESERVED: [&str; 6] = ["first", "pa_parameters", "parameters", "singlets", "values", "initial"];

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let document = json::parse(&source.text)?;
    let mut notes = Notes::default();
    let members = document.members(&[], r#"{"S": {"target": "I", "link": "beta"}}"#, &mut notes);
    let mut entries = Vec::new();
    for member in members
        .iter()
        .filter(|member| !RESERVED.contains(&member.0.text.as_str()))
    {
        let is_state = member
            .1
            .items()
            .iter()
            .all(|item| ["target", "link", "G", "H"].iter().any(|key| item.get(key).is_some()));
        match did_you_mean(&member.0.text, RESERVED).filter(|_| !is_state) {
            Some(near) => notes.push(
                error::meaning(format!("unknown key `{}`", member.0.text))
                    .at(member.0.span, "not understood")
                    .help(near),
            ),
            None => entries.push(member),
        }
    }
    let gains = entries
        .iter()
        .any(|entry| entry.1.get("G").or(entry.1.get("H")).is_some());
    let singlets = document.get("singlets");
    let mut states: Vec<Text> = match singlets {
        Some(list) => list
            .items()
            .iter()
            .filter_map(|item| item.text().map_err(|found| notes.push(found)).ok())
            .collect(),
        None => entries.iter().map(|entry| entry.0.clone()).collect(),
    };
    let targets = entries
        .iter()
        .flat_map(|entry| entry.1.items())
        .filter_map(|item| item.get("target")?.text().ok());
    states.extend(targets.filter(|_| !gains));
    order_states(&mut states, document.get("first"), &mut notes);
    if states.is_empty() && !notes.has_errors() {
        notes.push(error::meaning("this model has no states").at(
            document.span,
            r#"expected something like {"S": {"target": "I", "link": "beta"}}"#,
        ));
    }
    if singlets.is_some() && states.len() > Motifs::MOST_STATES {
        return Err(error::meaning("this model needs more than the limit of 1,000,000 equations").into());
    }

    let mut values = Values::new(&document, &states, settings, notes);
    let mut network = values.network();
    let (dynamics, matrix) = match (gains, singlets) {
        (false, None) => transitions::lower(&entries, &mut values, &mut network),
        _ => gain_loss::lower(&document, &entries, &mut values, &mut network),
    };
    let counters = starts(&document, &mut values, &mut network);
    let names = values.finish();
    let Values {
        graph,
        mut notes,
        requirements,
        ..
    } = values;
    Requirement::check_constants(&requirements, &graph, &mut notes);
    notes.checkpoint()?;
    Ok(PopulationModel {
        names,
        requirements,
        matrix,
        network: Some(network),
        warnings: notes.finish(),
        ..PopulationModel::new(source, graph, counters, dynamics)
    })
}

/// The state that `first` names, then the rest alphabetically.
fn order_states(states: &mut Vec<Text>, first: Option<&Json>, notes: &mut Notes) {
    let first = first.and_then(|first| first.text().map_err(|found| notes.push(found)).ok());
    states.sort_by_key(|state| {
        (
            first.as_ref().is_none_or(|first| first.text != state.text),
            state.text.clone(),
        )
    });
    states.dedup_by(|next, kept| next.text == kept.text);
    if let Some(first) = first.filter(|first| states.first().is_some_and(|state| state.text != first.text)) {
        notes.push(values::unknown_state(&first, states));
    }
    if let Some(blank) = states.iter().find(|state| state.text.is_empty()) {
        notes.push(error::meaning("a state needs a name").at(blank.span, "this is empty"));
    }
}

fn starts(document: &Json, values: &mut Values, network: &mut Network) -> Vec<Counter> {
    let mut given: Vec<Option<(Expr, Span)>> = vec![None; values.states.len()];
    let initial = document
        .get("initial")
        .map(|initial| initial.members(&[], r#"{"S": 0.99, "I": 0.01}"#, &mut values.notes));
    for (key, value) in initial.unwrap_or_default() {
        let start = values.constant(value);
        values
            .requirements
            .push(Requirement::constant(Quantity::Count, start, value.span));
        values
            .state(key)
            .into_iter()
            .for_each(|state| given[state] = Some((start, value.span)));
    }
    for (name, value) in values.settings.starts() {
        let pair = name
            .strip_prefix("pair(")
            .and_then(|rest| rest.strip_suffix(')')?.split_once(','));
        let pair = pair.and_then(|(a, b)| values.find(a.trim()).zip(values.find(b.trim())));
        if let Some((a, b)) = pair {
            network
                .pair_starts
                .push((Motifs(given.len()).pair(a, b), values.graph.new_start(name, value)));
        } else if let Some(state) = values.find(name) {
            given[state] = Some((values.graph.new_start(name, value), Span::default()));
        }
    }
    let unknown = given.iter().all(Option::is_none) && network.pair_starts.is_empty();
    let graph = &mut values.graph;
    let mut counters: Vec<_> = (values.states.iter().zip(given))
        .map(|(state, given)| {
            let (start, span) = given.unwrap_or_else(|| {
                (
                    if unknown {
                        graph.new_start(&state.text, f64::NAN)
                    } else {
                        Expr::ZERO
                    },
                    Span::default(),
                )
            });
            Counter {
                name: state.text.clone(),
                start,
                span,
            }
        })
        .collect();
    let total = graph.sum(counters.iter().map(|counter| counter.start));
    let size = graph.evaluate(total, &[], &mut Memo::default());
    if let Some(population) = values.population {
        if size == 0.0 {
            values.notes.push(
                error::meaning("the starts add up to 0, so they cannot be scaled to a population")
                    .help("give one with ⟦init⟧"),
            );
        }
        for start in counters
            .iter_mut()
            .map(|counter| &mut counter.start)
            .chain(network.pair_starts.iter_mut().map(|start| &mut start.1))
        {
            let scaled = graph.mul(population, *start);
            *start = graph.apply(Op::Ratio, scaled, total);
        }
    } else if !network.per_contact.is_empty() && (size - 1.0).abs() > 1e-6 {
        let found = warning(format!(
            "the starts add up to {}, but the mean field has no 1/N, and matches the pair model only for fractions",
            short(size)
        ));
        network.mixed_doubts.push(found.help(format!(
            "pass `⟦population={}⟧` to describe the same epidemic in counts",
            short(size)
        )));
    }
    counters
}
