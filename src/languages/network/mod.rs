//! The front end for network epidemics in JSON, in the formats of Alexander and Kobes.
//!
//! A transition file says how one node changes, by itself or through a neighbour. That is read twice: as events of a
//! well-mixed population, and as links for the pair approximation and for runs on a graph. A gain/loss file has no nodes,
//! and gives its equations outright. Neither needs values for its parameters until something is to be computed.

mod edge_header;
pub(crate) mod edge_list;
mod gain_loss;
mod json;
mod outline;
mod starts;
mod states;
mod transitions;
mod values;

pub(crate) use outline::outline;

use super::families;
use super::interventions::Script;
use super::syntax::{Dialect, File};
use crate::base::{Notes, Result, Source, did_you_mean, error};
use crate::languages::syntax::has_wave;
use crate::model::{Dynamics, Matrix, PopulationModel, Requirement, Settings, too_many_equations};
use json::{Json, Member};
use states::States;
use std::sync::Arc;
use values::Values;

/// The keys at the top of a file that are not states.
const RESERVED: [&str; 6] = ["first", "pa_parameters", "parameters", "singlets", "values", "initial"];
const EXAMPLE: &str = r#"{"S": {"target": "I", "link": "beta"}}"#;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let document = json::parse(&source.text)?;
    let mut notes = Notes::default();
    let entries = entries(&document, &mut notes);
    let has_gains = entries
        .iter()
        .any(|entry| gain_loss::KEYS.iter().any(|key| entry.value.get(key).is_some()));
    let has_pairs = document.get("singlets").is_some();

    let states = States::read(&document, &entries, !has_gains, &mut notes);
    if states.all.is_empty() && !notes.has_errors() {
        notes.push(
            error::meaning("this model has no states").at(document.span, format!("expected something like {EXAMPLE}")),
        );
    }
    if has_pairs && states.motifs().has_too_many_pairs() {
        return Err(too_many_equations().into());
    }

    let expansion = families::expand(source, File::default(), Dialect::Pepa, settings, &mut notes)?;
    let script = Script::new(&expansion, settings);
    let mut values = Values::new(&document, &source.text, &states, settings, notes);
    values.dials = script.dials();
    let mut network = values.network();
    let (dynamics, mut matrix) = if has_gains || has_pairs {
        gain_loss::lower(&document, &entries, &mut values, &mut network)
    } else {
        (
            Dynamics::Events(transitions::lower(&entries, &mut values, &mut network)),
            Matrix::default(),
        )
    };
    let counters = starts::read(&document, &mut values, &mut network);
    if let Dynamics::Events(events) = &dynamics {
        matrix = Matrix::of_activities(events, &counters).without_self_loops();
    }

    for name in script.names_used() {
        values.mention(name);
    }
    let names = values.finish();
    let Values {
        graph,
        mut notes,
        requirements,
        dials,
        ..
    } = values;
    Requirement::check_constants(&requirements, &graph, &mut notes);
    notes.checkpoint()?;

    let one_group = vec![Some(0); counters.len()];
    let mut model = PopulationModel {
        names,
        requirements,
        matrix,
        network: Some(network),
        has_wave: has_wave(&source.text),
        warnings: notes.finish(),
        ..PopulationModel::new(source, graph, counters, dynamics)
    };
    script.add_to(&mut model, dials, one_group)?;
    Ok(model)
}

/// The members of the file that describe a state or a pair.
fn entries<'j>(document: &'j Json, notes: &mut Notes) -> Vec<&'j Member> {
    let describes_state = |item: &Json| ["target", "link", "G", "H"].iter().any(|key| item.get(key).is_some());
    let mut entries = Vec::new();
    for member in document.members(&[], EXAMPLE, notes) {
        let Member { key, value } = member;
        if RESERVED.contains(&key.text.as_str()) {
            continue;
        }
        match did_you_mean(&key.text, RESERVED) {
            Some(near) if !value.items().iter().all(describes_state) => notes.push(json::unknown_key(key).help(near)),
            _ => entries.push(member),
        }
    }
    entries
}
