//! What happens to a model from outside, in a form that another solver can follow.
//!
//! Each dial becomes one more variable, which stands still between events. The parameters then keep their first values,
//! and every event, input and mark is an assignment to the state.

use crate::base::{Progress, Result, sort};
use crate::derive::Equations;
use crate::engines::change::{Fineness, Timeline};
use crate::engines::measure::Schedule;
use crate::math::expr::{Changes, Expr, Graph, Interval, Node, Origin, ParameterId};
use crate::model::{Assignment, Timing};

const JUMPS_ONLY: Fineness = Fineness {
    share: f64::INFINITY,
    folds: f64::INFINITY,
};
/// A solver that starts afresh so often misses no pulse or wave.
const PULSES: Fineness = Fineness {
    share: f64::INFINITY,
    folds: 4.0,
};

/// The dials of a model, as variables.
pub(super) struct DialVariables {
    dials: Vec<ParameterId>,
    /// The position of the first.
    first: usize,
}

impl DialVariables {
    pub fn new(equations: &Equations) -> Self {
        let parameters = &equations.graph.parameters;
        Self {
            dials: parameters
                .indices()
                .filter(|&id| parameters[id].changes != Changes::Never)
                .collect(),
            first: equations.rhs.len(),
        }
    }

    fn position(&self, dial: ParameterId) -> usize {
        self.first + self.dials.partition_point(|&other| other < dial)
    }

    /// One of the modeller's leaves its own name to the parameter that gives its first value.
    pub fn names(&self, graph: &Graph) -> Vec<String> {
        let name = |&dial: &ParameterId| {
            let parameter = &graph.parameters[dial];
            let ending = if parameter.origin == Origin::Model { "_now" } else { "" };
            format!("{}{ending}", parameter.name)
        };
        self.dials.iter().map(name).collect()
    }

    pub fn starts(&self, graph: &mut Graph) -> Vec<Expr> {
        self.dials.iter().map(|&dial| start_of(graph, dial)).collect()
    }

    /// For the starts, which read the parameters that give the dials their first values.
    pub fn first_values_in(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        graph.rewrite_all(roots, |graph, expr| match graph.node(expr) {
            Node::Parameter(id) if !graph.is_fixed(expr) => start_of(graph, id),
            _ => first_value(graph, expr),
        })
    }

    /// For all else, which reads the variables.
    pub fn put_into(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        graph.rewrite_all(roots, |graph, expr| match graph.node(expr) {
            Node::Parameter(id) if !graph.is_fixed(expr) => graph.variable(self.position(id)),
            _ => first_value(graph, expr),
        })
    }

    fn assignments(&self, to_dials: &[Assignment<ParameterId>]) -> Vec<Assignment<usize>> {
        let to_variable = |own: &Assignment<ParameterId>| Assignment {
            place: self.position(own.place),
            value: own.value,
        };
        to_dials.iter().map(to_variable).collect()
    }
}

/// A dial of throng's own is no parameter of the export.
fn start_of(graph: &mut Graph, dial: ParameterId) -> Expr {
    match graph.parameters[dial].origin {
        Origin::Model => graph.parameter(dial),
        _ => graph.number(graph.parameters[dial].value),
    }
}

/// The parameter of a dial never changes here, so it serves for the dial's first value.
fn first_value(graph: &mut Graph, expr: Expr) -> Expr {
    let Node::Parameter(id) = graph.node(expr) else {
        return expr;
    };
    match graph.parameters[id].origin {
        Origin::FirstValue(dial) => graph.parameter(dial),
        _ => expr,
    }
}

#[derive(Clone)]
pub(super) struct Event {
    /// As it was written.
    pub text: String,
    pub timing: Timing,
    /// They read the state from before.
    pub assignments: Vec<Assignment<usize>>,
}

impl Event {
    /// The statements of the model, and last one for the marks of any incidence.
    pub fn all(equations: &Equations, dials: &DialVariables) -> Vec<Self> {
        let mut events = Vec::new();
        for statement in &equations.interventions.statements {
            events.push(Self {
                text: statement.text.clone(),
                timing: statement.timing,
                assignments: [statement.variables.clone(), dials.assignments(&statement.parameters)].concat(),
            });
        }
        if !equations.marks.is_empty() {
            events.push(Self {
                text: "Each incidence counts from here".into(),
                timing: Timing::AfterEachRow,
                assignments: dials.assignments(&equations.marks),
            });
        }
        events
    }

    pub fn values(&self) -> Vec<Expr> {
        self.assignments.iter().map(|own| own.value).collect()
    }

    pub fn expressions(&mut self) -> impl Iterator<Item = &mut Expr> {
        let timing = match &mut self.timing {
            Timing::At { time, period } => [Some(time), period.as_mut()],
            Timing::When(condition) => [Some(condition), None],
            Timing::AfterEachRow => [None, None],
        };
        self.assignments
            .iter_mut()
            .map(|own| &mut own.value)
            .chain(timing.into_iter().flatten())
    }
}

/// One cell of a table of inputs.
pub(super) struct Entry {
    pub time: f64,
    pub position: usize,
    pub value: f64,
}

impl Entry {
    pub fn all(equations: &Equations, dials: &DialVariables) -> Vec<Self> {
        let inputs = equations.interventions.inputs.iter();
        let entries = inputs.map(|input| Self {
            time: input.time,
            position: dials.position(input.parameter),
            value: input.value,
        });
        entries.collect()
    }
}

/// The times at which a solver must start afresh, at the first values of the parameters: where a rate jumps with time,
/// and where it does something new within less than the `longest_step`.
pub(super) fn breaks(equations: &Equations, schedule: &Schedule, longest_step: f64) -> Result<Vec<f64>> {
    let mut graph = equations.graph.clone();
    let roots = [&equations.rhs[..], &equations.interventions.conditions()].concat();
    let Some(timeline) = Timeline::new(&mut graph, &roots).filter(|_| equations.period.is_none()) else {
        return Ok(Vec::new());
    };
    let times = Interval {
        low: schedule.start,
        high: schedule.end(),
    };
    let ends = |fineness| {
        timeline
            .stretches(&graph.values(), times, fineness, &Progress::default())
            .map(|found| found.ends)
    };

    let mut breaks = ends(JUMPS_ONLY)?;
    let mut from = schedule.start;
    for end in ends(PULSES)? {
        if end - from < longest_step {
            breaks.extend([from, end]);
        }
        from = end;
    }
    breaks.retain(|&time| times.low < time && time < times.high);
    sort::by(&mut breaks, f64::total_cmp);
    breaks.dedup();
    Ok(breaks)
}
