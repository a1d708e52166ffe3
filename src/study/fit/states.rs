//! Columns of data that are exact counts of the Markov chain, and the state that each row fixes.

use super::subject::Subject;
use super::sums::{Sum, Unfixed, later_stages, laws, solve};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, listed, note, warning};
use crate::engines::fit::{ByCorridors, ByTransients, Leg, Likelihood, Noise};
use crate::languages::data::Reading;
use crate::languages::observe::Observables;
use crate::math::expr::{Expr, Memo, Node};
use crate::model::{Dynamics, Statistic, no_events, whole};

pub(super) struct Chain<'a> {
    pub likelihood: Box<dyn Likelihood>,
    /// For each match.
    pub readings: Vec<Vec<Reading<'a>>>,
    /// The counts in which a row at the start differs from the model.
    pub start: Vec<(String, f64)>,
}

fn check_fits_chain(subject: &Subject) -> Result<()> {
    let model = &subject.model.population;
    if let Some(statement) = model.interventions.statements.first() {
        let found = error::unsupported("a fit of the exact chain cannot follow events")
            .help("write the change into the rate, as in `if time < 30 then high else low`, or fit the mean field");
        return Err(statement.point(found, "this event").into());
    }
    match &model.dynamics {
        Dynamics::GainLoss(_) => return Err(no_events()),
        Dynamics::Ticks(ticks) if ticks.first > 0 || ticks.every_tick => {
            let message = "a fit of the exact chain goes from one whole cycle to the next";
            return Err(error::unsupported(message)
                .help("leave out ⟦stage⟧ and ⟦every_tick⟧")
                .into());
        }
        Dynamics::Events(_) | Dynamics::Ticks(_) => {}
    }

    let starts: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
    let read = model.graph.below(&starts, |_| true);
    let is_read = |id| read.iter().any(|&expr| model.graph.node(expr) == Node::Parameter(id));
    let mut free = subject.free.iter().zip(subject.directions());
    match free.find(|(_, direction)| direction.iter().copied().any(is_read)) {
        Some((own, _)) => {
            let message = format!(
                "`{}` sets the start, and the exact chain starts from whole counts",
                own.name
            );
            Err(error::unsupported(message)
                .help("give it a value, or put the start in the data")
                .into())
        }
        None => model.require_values_to_run(false),
    }
}

/// What each match counts, as an expression of the counters.
fn counted(subject: &mut Subject, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Expr>> {
    let parts: Vec<_> = subject.matches.iter().map(|own| own.mean.clone()).collect();
    let model = &mut subject.model.population;
    let observables = Observables::of_parts(model, &parts, subject.options.abilities(model))?;

    let mut all = Vec::new();
    for (own, &formula) in subject.matches.iter().zip(&observables.formulas) {
        let graph = &model.graph;
        let is_sum_of_counts = |value: Expr| {
            graph.is_affine(value, &mut Memo::default())
                && !graph.has_time(value)
                && !graph.dependence(value).dials
                && graph
                    .variables_in(value)
                    .iter()
                    .all(|&read| read < model.counters.len())
        };
        let reads_free = |value: Expr| {
            let is_free = |&expr: &Expr| {
                let is_own = |id| subject.free.iter().any(|own| graph.is_given_as(id, &own.name));
                matches!(graph.node(expr), Node::Parameter(id) if is_own(id))
            };
            graph.below(&[value], |_| true).iter().any(is_free)
        };
        match graph
            .as_variable(formula)
            .map(|statistic| observables.statistics[statistic])
        {
            Some(Statistic::Mean(value)) if is_sum_of_counts(value) && !reads_free(value) => all.push(value),
            _ => {
                let found =
                    error::unsupported("in a fit of the exact chain, a column counts a state or a sum of states")
                        .help("for incidences or a share that is reported, fit the mean field");
                return Err(own.point(found, "this is something else").into());
            }
        }
        if own.names_noise || own.noise != Noise::default() {
            let found = warning("the counts of the exact chain have no noise, so that given is not used");
            warnings.push(own.point(found.help("write `COLUMN ~ STATE`"), "taken as exact"));
        }
    }
    Ok(all)
}

/// The sums that the data give at each time of the schedule, with a cell to point at.
fn observed_sums<'a>(
    subject: &mut Subject<'a>,
    counted: &[Expr],
    readings: &[Vec<Reading<'a>>],
) -> Result<Vec<(Vec<Sum>, &'a str)>> {
    let counters = subject.model.population.counters.len();
    let mut all = vec![(Vec::new(), ""); subject.schedule.times.len()];
    for (&value, readings) in counted.iter().zip(readings) {
        let graph = &mut subject.model.population.graph;
        let mut weights = vec![0.0; counters];
        for partial in graph.gradient(value) {
            weights[partial.variable] = graph.evaluate(partial.value, &vec![1.0; counters], &mut Memo::default());
        }
        let constant = graph.evaluate(value, &vec![0.0; counters], &mut Memo::default());

        for reading in readings {
            if whole(reading.value).is_none() {
                let found = error::bad_value("the exact chain needs counts that are whole, and not negative");
                return Err(subject.records.point(found, reading.cell, "this is not one").into());
            }
            let (sums, cell) = &mut all[subject.scheduled(reading.row)];
            *cell = subject.times.cells[reading.row];
            sums.push(Sum {
                weights: weights.clone(),
                value: reading.value - constant,
            });
        }
    }
    Ok(all)
}

impl<'a> Chain<'a> {
    pub fn new(subject: &mut Subject<'a>, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        check_fits_chain(subject).map_err(|failure| subject.model.placed(failure))?;
        let counted = counted(subject, warnings)?;
        let mut readings = Vec::new();
        for own in &subject.matches {
            readings.push(subject.records.numbers(subject.records.find(&own.column)?, warnings)?);
        }
        let sums = observed_sums(subject, &counted, &readings)?;

        let model = &subject.model.population;
        let own_start = model.whole_starts(&model.graph.values());
        let own_start = own_start.map_err(|failure| subject.model.placed(failure))?;
        let legs = legs(subject, &own_start, sums, warnings)?;
        subject.check_enough(legs.len() * counted.len(), 0)?;

        let named = model.counters.iter().map(|counter| counter.name.clone());
        let first = named.zip(legs[0].from.clone()).zip(own_start);
        let start: Vec<_> = first
            .filter(|((_, count), own)| count != own)
            .map(|(first, _)| first)
            .collect();
        if !start.is_empty() {
            warnings.push(note(
                "the chain starts from the first row of the data, which is not the model's own start",
            ));
        }

        Ok(Self {
            likelihood: likelihood(subject, legs, &counted)?,
            readings,
            start,
        })
    }
}

fn likelihood(subject: &Subject, legs: Vec<Leg>, counted: &[Expr]) -> Result<Box<dyn Likelihood>> {
    let model = &subject.model.population;
    let directions = subject.directions();
    let progress = &subject.options.progress;

    let mut graph = model.graph.clone();
    if let Dynamics::Events(events) = &model.dynamics
        && model.first_timed().is_none()
        && model.interventions.is_empty()
        && events.clashes().is_empty()
        && let Some(reactions) = events.reactions(&mut graph)
    {
        return Ok(Box::new(ByCorridors::new(
            graph,
            &reactions,
            &directions,
            &subject.own_point(),
            legs,
            progress,
        )?));
    }
    let most_states = subject.options.max_states;
    Ok(Box::new(ByTransients::new(
        model.clone(),
        &directions,
        legs,
        counted,
        most_states,
        progress,
    )))
}

/// From the start to the first row, unless that is at the start, and then from each row to the next.
fn legs(
    subject: &Subject,
    own_start: &[f64],
    sums: Vec<(Vec<Sum>, &str)>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Leg>> {
    let model = &subject.model.population;
    let laws = laws(model, own_start);
    let later_stages = later_stages(model);
    let mut from = own_start.to_vec();
    let mut start = subject.options.from;
    let mut legs = Vec::new();
    let mut has_skipped = false;
    let mut has_row_at_start = false;

    for (&end, (mut sums, cell)) in subject.schedule.times.iter().zip(sums) {
        let has_gaps = sums.len() < subject.matches.len();
        let point = |found: Diagnostic| subject.records.point(found, cell, "the row at this time");
        if sums.is_empty() {
            continue;
        }

        // The totals of the laws are the model's, so they are used only where the columns are not enough.
        sums.extend_from_slice(&later_stages);
        let state = solve(&sums, from.len()).or_else(|_| solve(&[&sums[..], &laws].concat(), from.len()));
        let to = match state {
            Ok(state) => state,
            Err(Unfixed::Open(_)) if has_gaps => {
                if !std::mem::replace(&mut has_skipped, true) {
                    warnings.push(point(note("a row whose gaps leave its state open is skipped")));
                }
                continue;
            }
            Err(Unfixed::Open(open)) => {
                let names = listed(open.into_iter().map(|counter| &model.counters.raw[counter].name));
                let found = error::unsupported(format!("the columns and the conservation laws do not fix {names}"))
                    .help("the exact chain needs its whole state in each row; add a column, or fit the mean field");
                return Err(subject.records.point_at_header(found).into());
            }
            Err(Unfixed::Impossible) if sums.len() > subject.matches.len() + later_stages.len() => {
                let found = error::bad_value("the rows at this time differ, and the chain is in one state at a time");
                return Err(point(found.help("fit one outbreak at a time")).into());
            }
            Err(Unfixed::Impossible) => {
                let found = error::bad_value("no state of the model has these counts");
                return Err(point(found.help("check them against each other, and against the model's totals")).into());
            }
        };

        if end > start && legs.is_empty() && !has_row_at_start {
            let found = note(format!(
                "the first step is from the model's own start, at time {}",
                short(start)
            ));
            warnings.push(point(
                found.help(format!("to start from this row instead, pass `⟦from={}⟧`", short(end))),
            ));
        }
        has_row_at_start |= end == start;
        if end > start {
            let message = format!(
                "the chain has next to no chance of these counts, after those at time {}",
                short(start)
            );
            let help = "check that the model can make each change, and that its start and its values suit the data";
            legs.push(Leg {
                from,
                to: to.clone(),
                start,
                end,
                impossible: point(error::bad_value(message).help(help)),
            });
        }
        from = to;
        start = end;
    }
    Ok(legs)
}
