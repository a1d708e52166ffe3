//! Events and inputs as SBML has them: each fires when its trigger turns true.

use super::mathml::whole_number;
use super::{Document, escape};
use crate::derive::Variable;
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Assignment, Timing};
use crate::output::export::Program;
use crate::output::export::changes::{Entry, Event};
use crate::output::put;

/// Gives every event a trigger. Those of the inputs come first, and those that wait for a condition last, which is the
/// order in which they act at one time. Gives the number that may fire at the start.
pub(super) fn add_triggers(program: &mut Program) -> usize {
    let start = program.schedule.start;
    let mut events = of_inputs(&program.inputs, start, &mut program.equations.graph);
    let mut waiting = Vec::new();

    for mut event in std::mem::take(&mut program.events) {
        let Timing::At { time, period } = event.timing else {
            waiting.push(event);
            continue;
        };
        event.timing = Timing::When(match period {
            Some(period) => repeating(program, &mut event, time, period),
            None => once(&mut program.equations.graph, time, start),
        });
        events.push(event);
    }

    let timed = events.len();
    events.append(&mut waiting);
    program.events = events;
    timed
}

/// One event for each row. Those up to the start make one, in which the latest value of each dial counts.
fn of_inputs(inputs: &[Entry], start: f64, graph: &mut Graph) -> Vec<Event> {
    let mut events = Vec::new();
    for row in inputs.chunk_by(|a, b| a.time.max(start) == b.time.max(start)) {
        let mut assignments: Vec<Assignment<usize>> = Vec::new();
        for entry in row {
            assignments.retain(|earlier| earlier.place != entry.position);
            assignments.push(Assignment {
                place: entry.position,
                value: graph.number(entry.value),
            });
        }

        let time = graph.number(row[0].time.max(start));
        events.push(Event {
            text: "inputs".into(),
            timing: Timing::When(reaches(graph, time)),
            assignments,
        });
    }
    events
}

fn reaches(graph: &mut Graph, time: Expr) -> Expr {
    let now = graph.time();
    graph.apply(Op::Ge, now, time)
}

/// An event from before the start does not happen.
fn once(graph: &mut Graph, time: Expr, start: f64) -> Expr {
    let start = graph.number(start);
    let is_to_come = graph.apply(Op::Ge, time, start);
    let is_reached = reaches(graph, time);
    match is_to_come {
        Expr::ONE => is_reached,
        _ => graph.apply(Op::And, is_reached, is_to_come),
    }
}

/// A new variable holds the next time, and the event moves it on.
fn repeating(program: &mut Program, event: &mut Event, first: Expr, period: Expr) -> Expr {
    let place = program.variables.len();
    let graph = &mut program.equations.graph;
    let next = graph.variable(place);
    event.assignments.push(Assignment {
        place,
        value: graph.add(next, period),
    });

    let start = graph.number(program.schedule.start);
    let past = graph.sub(start, first);
    let periods = graph.div(past, period);
    let whole_periods = graph.ceiling(periods);
    let missed = graph.apply(Op::Max, whole_periods, Expr::ZERO);
    let delay = graph.mul(missed, period);
    program.variables.push(Variable {
        name: "next_time".into(),
        start: graph.add(first, delay),
    });
    reaches(graph, next)
}

impl Document<'_> {
    /// The first `timed` of the events may fire at the start.
    pub(super) fn events(&mut self, events: &[Event], timed: usize) -> Vec<String> {
        let mut elements = Vec::new();
        for (number, event) in events.iter().enumerate() {
            let Timing::When(trigger) = event.timing else { continue };
            let id = self.listing.fresh(&format!("event_{}", number + 1));
            let held_before = number >= timed;

            let mut element = String::new();
            put!(
                element,
                r#"<event id="{id}" name="{}" useValuesFromTriggerTime="false">"#,
                escape(&event.text)
            );
            put!(
                element,
                r#"        <trigger initialValue="{held_before}" persistent="true">{}</trigger>"#,
                self.math.condition(&self.listing, trigger)
            );
            put!(
                element,
                "        <priority>{}</priority>",
                whole_number(events.len() - number)
            );
            put!(element, "        <listOfEventAssignments>");
            for own in &event.assignments {
                let variable = self.listing.variable_name(own.place);
                put!(
                    element,
                    r#"          <eventAssignment variable="{variable}">{}</eventAssignment>"#,
                    self.math(own.value)
                );
            }
            put!(element, "        </listOfEventAssignments>");
            elements.push(element + "      </event>");
        }
        elements
    }
}
