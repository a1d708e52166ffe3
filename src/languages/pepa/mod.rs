//! The PEPA front end.

mod branches;
mod explore;
mod hillston;
mod joint;
mod layout;
mod rates;
mod states;
mod stirling;
mod system;
mod workbench;

use crate::base::{Notes, Result, Source, error};
use crate::languages::syntax::{Dialect, File, Scope, Term, TermId};
use crate::math::expr::{Expr, Memo};
use crate::model::{
    Cell, Counter, Dynamics, Matrix, Method, PopulationModel, Quantity, Requirement, Role, Settings, fresh_name,
};
use layout::Layout;
use states::States;
use std::sync::Arc;

pub(crate) fn compile(source: &Arc<Source>, settings: &Settings) -> Result<PopulationModel> {
    let mut notes = Notes::default();
    let mut file = File::parse(&source.text, Dialect::Pepa, &mut notes)?;
    workbench::adopt_parameters(&mut file);
    let top = system_equation(&file, &mut notes);
    let mut scope = Scope::new(&file, Dialect::Pepa, settings, notes);
    scope.built_in = rates::PASSIVE;
    let (mut states, mut requirements) = explore::explore(&mut scope, &source.text, top);
    top.into_iter()
        .for_each(|top| system::check_sizes(&mut scope, top, &mut requirements));
    let mut names = scope.finish();
    Requirement::check_constants(&requirements, &scope.graph, &mut scope.notes);
    scope.notes.checkpoint()?;
    let top = top.ok_or_else(|| error::meaning("there is no system equation"))?;

    let system = system::expand(&mut scope, &mut states, top)?;
    let mut layout = Layout::new(&system, system.top, &states, &mut scope)?;
    layout.check_passive(&states, &mut scope.notes);
    scope.notes.checkpoint()?;
    let Scope {
        mut graph, mut notes, ..
    } = scope;

    // Until now a count in a rate has been a variable numbered by state. It becomes the sum of that state's counters.
    let (counters, columns, totals) = name_counters(&layout, &states, &mut graph);
    let mut memo = Memo::default();
    let mut by_counter = |graph: &mut crate::math::expr::Graph, expr: Expr| {
        if !graph.has_counts(expr) {
            return expr;
        }
        graph.rewrite(expr, &mut memo, &mut |graph, expr| match graph.node(expr) {
            crate::math::expr::Node::Variable(state) => totals[state],
            _ => expr,
        })
    };
    layout
        .moves
        .iter_mut()
        .for_each(|step| step.rate = by_counter(&mut graph, step.rate));
    let mut sorted: Vec<_> = names.values_mut().collect();
    sorted.sort_unstable();
    sorted
        .into_iter()
        .for_each(|value| *value = by_counter(&mut graph, *value));
    for requirement in requirements
        .iter_mut()
        .filter(|requirement| requirement.quantity == Quantity::Rate)
    {
        requirement.value = by_counter(&mut graph, requirement.value);
        requirement.users = by_counter(&mut graph, requirement.users);
    }
    for (at, counter) in counters.iter().enumerate() {
        names.entry(counter.name.clone()).or_insert(graph.variable(at));
    }
    names.extend(columns.iter().cloned());

    let mut events = stirling::lower(&layout, &states.actions, &mut graph);
    if settings.method == Method::Hillston {
        hillston::replace_flows(&layout, &states, &mut graph, &mut events, &mut notes)?;
    }
    let matrix = activity_matrix(&layout, &counters, &states, settings.method);
    let mut model = PopulationModel {
        columns,
        names,
        requirements,
        matrix,
        shaped_by_values: system.shaped_by_values,
        warnings: notes.finish(),
        ..PopulationModel::new(source, graph, counters, Dynamics::Events(events))
    };
    model.apply_starts(settings, |_| true);
    Ok(model)
}

fn system_equation(file: &File, notes: &mut Notes) -> Option<TermId> {
    let sound: Vec<_> = file
        .bare
        .iter()
        .copied()
        .filter(|&term| file.tree[term] != Term::Broken)
        .collect();
    match (sound.as_slice(), file.definitions.last()) {
        ([], Some(last)) if !file.damaged => notes.push(
            error::meaning("there is no system equation")
                .at(last.name.span, "the file ends with this definition")
                .help(format!(
                    "end with the components and their numbers, as in `{}[10]`",
                    last.name.text
                )),
        ),
        ([.., first, second], _) => notes.push(
            error::meaning("there is more than one system equation")
                .at(file.tree.span(*second), "this is the last")
                .at(file.tree.span(*first), "this is one, since it defines no name")
                .help("join components with `||` or `<actions>`"),
        ),
        _ => {}
    }
    sound.last().copied()
}

type Columns = Vec<(String, Expr)>;

/// The counters with their names, the columns to report, and the total count of each state.
fn name_counters(
    layout: &Layout,
    states: &States,
    graph: &mut crate::math::expr::Graph,
) -> (Vec<Counter>, Columns, Vec<Expr>) {
    let mut totals = vec![Expr::ZERO; states.all.len()];
    let mut copies = vec![0; states.all.len()];
    let mut in_joint = vec![false; states.all.len()];
    for (at, place) in layout.places.iter().enumerate() {
        let (count, state) = (graph.variable(at), &states[place.state]);
        copies[place.state.0] += 1;
        for &(member, number) in &state.members {
            totals[member.0] = graph.add_scaled(totals[member.0], number, count);
            in_joint[member.0] |= member != place.state;
        }
    }
    let mut taken = states.taken.clone();
    let (mut counters, mut columns, mut seen) = (Vec::new(), Vec::new(), vec![0; states.all.len()]);
    for (at, place) in layout.places.iter().enumerate() {
        let id = place.state.0;
        seen[id] += 1;
        let name = &states.all[id].name;
        let name = if copies[id] > 1 || in_joint[id] {
            fresh_name(&format!("{name}@{}", seen[id]), &mut taken)
        } else {
            name.clone()
        };
        if !in_joint[id] && !states.all[id].is_joint(place.state) {
            columns.push((states.all[id].order, name.clone(), graph.variable(at)));
        }
        counters.push(Counter {
            name,
            start: place.start,
            span: place.span,
        });
    }
    let summed = states.all.iter().enumerate().filter(|(id, _)| in_joint[*id]);
    columns.extend(summed.map(|(id, state)| (state.order, state.name.clone(), totals[id])));
    columns.sort_by_key(|column| column.0);
    (
        counters,
        columns.into_iter().map(|(_, name, value)| (name, value)).collect(),
        totals,
    )
}

fn activity_matrix(layout: &Layout, counters: &[Counter], states: &States, method: Method) -> Matrix {
    let mut actions: Vec<_> = layout.moves.iter().map(|step| step.action).collect();
    actions.sort_unstable();
    actions.dedup();
    let mut cells = Vec::new();
    for step in &layout.moves {
        let column = actions.partition_point(|&action| action < step.action);
        if step.from != step.to {
            cells.extend([
                (step.from, column, Cell::Role(Role::Exit)),
                (step.to, column, Cell::Role(Role::Entry)),
            ]);
        } else if method == Method::Stirling {
            cells.push((step.from, column, Cell::Role(Role::SelfLoop)));
        }
    }
    Matrix {
        corner: vec!["state".into()],
        columns: actions.iter().map(|action| states.actions[action.0].clone()).collect(),
        rows: counters.iter().map(|counter| vec![counter.name.clone()]).collect(),
        row_sides: layout
            .places
            .iter()
            .map(|place| place.side.filter(|_| method == Method::Stirling))
            .collect(),
        sides: layout.sides.clone(),
        cells,
    }
}
