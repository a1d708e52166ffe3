//! Grouped PEPA, as GPA reads it.
//!
//! A group is what PEPA's `||` makes, with a label. So `groups` gives each label its own copy of the definitions that it
//! uses, and what is left is PEPA. The same tool has a `plain` format, which lists reactions and has no individuals.

mod groups;
mod plain;
mod variables;

use crate::base::{Notes, Result, Source, error, warning};
use crate::languages::families::Expansion;
use crate::languages::syntax::{Dialect, File, Name, Term};
use crate::math::expr::Op;
use crate::model::{Dynamics, PopulationModel, Settings};
use groups::Labelled;
use std::sync::Arc;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let (mut file, mut notes) = File::parse(&source.text, Dialect::Gpepa)?;
    spell_built_ins(&mut file, settings);
    variables::drop_unreadable(&mut file, &mut notes);
    let counted = take_counted(&mut file);

    let is_plain = |&id: &_| matches!(file.tree[id], Term::Reaction { .. } | Term::Assignment { .. });
    let mut model = if file.bare.iter().any(is_plain) {
        Expansion::plain(source, file, settings)?.lower(|expansion| plain::lower(expansion, settings, notes))?
    } else {
        let labelled = groups::copy_for_each_label(&mut file, &mut notes)?;
        let expansion = Expansion::plain(source, file, settings)?;
        let mut model = expansion.lower(|expansion| super::lower(expansion, Dialect::Gpepa, settings, notes))?;
        add_totals(&mut model, &labelled);
        model
    };

    let mut notes = Notes::default();
    warn_of_passive(&model, &mut notes);
    add_counted(&mut model, counted, &mut notes);
    notes.checkpoint()?;
    model.warnings.extend(notes.finish());
    Ok(model)
}

/// GPA has `t` for the time, `div` for a quotient that is 0 where its divisor is, and `ifpos`.
fn spell_built_ins(file: &mut File, settings: &Settings) {
    let is_own =
        |name: &str| file.definitions.iter().any(|own| own.name.text == name) || settings.parameter(name).is_some();
    let has_own_t = is_own("t") || is_own("time");
    let tree = &mut file.tree;
    let times: Vec<_> = tree
        .iter()
        .map(|(id, _)| id)
        .filter(|&id| !has_own_t && tree.is_named(id, "t"))
        .collect();
    for id in times {
        tree[id] = Term::Name("time".into());
    }

    for (id, arguments) in tree.calls_of("div") {
        if let [above, below] = arguments[..] {
            tree[id] = Term::Binary(Op::Ratio, above, below);
        }
    }
    for (id, arguments) in tree.calls_of("ifpos") {
        if let [test, if_negative, otherwise] = arguments[..] {
            let span = tree.span(test);
            let zero = tree.push(Term::Number(0.0), span);
            tree[id] = Term::If(
                tree.push(Term::Binary(Op::Lt, test, zero), span),
                if_negative,
                otherwise,
            );
        }
    }
}

/// The actions that `Count` lists.
fn take_counted(file: &mut File) -> Vec<Name> {
    let mut counted = Vec::new();
    file.bare.retain(|&id| {
        let Term::Counted(actions) = &file.tree[id] else {
            return true;
        };
        counted.extend_from_slice(actions);
        false
    });
    counted
}

fn add_counted(model: &mut PopulationModel, counted: Vec<Name>, notes: &mut Notes) {
    let Dynamics::Events(events) = &model.dynamics else {
        return;
    };
    for Name { text, span, .. } in counted {
        if !events.actions().any(|action| action == text) {
            let found = error::unknown_name(format!("no component ever does `{text}`")).at(span, "counted here");
            notes.push(found.with_suggestion(&text, events.actions()));
        } else if !model.extras.counted.contains(&text) {
            model.extras.counted.push(text);
        }
        if notes.is_full() {
            return;
        }
    }
}

/// Lets an observable name a state without its label, for the sum over all the groups.
fn add_totals(model: &mut PopulationModel, labelled: &Labelled) {
    for (state, copies) in labelled {
        let counts: Vec<_> = copies
            .iter()
            .filter_map(|copy| model.names.get(copy).copied())
            .collect();
        if !counts.is_empty() {
            let total = model.graph.sum(counts);
            model.names.entry(state.clone()).or_insert(total);
        }
    }
}

fn warn_of_passive(model: &PopulationModel, notes: &mut Notes) {
    let Dynamics::Events(events) = &model.dynamics else {
        return;
    };
    for pool in events.pools() {
        let found = warning(format!(
            "`{}` is passive across groups, so in GPA it never happens",
            events.action(pool.action)
        ))
        .at(pool.span, "shared here")
        .help("here it happens at the rate of the active side, as in PEPA, so the results differ from GPA's");
        notes.push(found);
    }
}
