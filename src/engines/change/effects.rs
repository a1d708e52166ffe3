//! A model's interventions, compiled for any values of the parameters.

use super::agenda::{Agenda, Series};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, note};
use crate::engines::measure::Schedule;
use crate::engines::watch::Watch;
use crate::math::expr::{Expr, Graph};
use crate::math::tape::{Outputs, Slot, Slots, Tape};
use crate::model::{Check, Interventions, LARGEST_COUNT, Purpose, Requirement, Timing, whole};

/// A solver's error can leave a count this far short of what an event takes from it.
const SOLVER_ERROR: f64 = 1e-6;

/// What a count can be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    Means,
    Individuals,
}

/// The places of one statement's expressions on the tape, in the order of its own lists.
pub(super) struct Placed {
    /// Its first time, and then its period, for as many of those as it has.
    times: Slots,
    pub parameters: Slots,
    pub variables: Slots,
    pub chances: Slots,
    pub checks: Slots,
}

/// A statement that waits for a condition.
pub(super) struct Trigger {
    pub statement: usize,
    pub condition: Slot,
}

pub(crate) struct Effects {
    pub(super) interventions: Interventions,
    pub(super) placed: Vec<Placed>,
    pub(super) triggers: Vec<Trigger>,
    pub(super) tape: Tape,
    /// The rates and weights that are constant but for the dials.
    pub(super) watch: Watch,
    pub(super) counting: Counting,
}

impl Effects {
    /// A state has so many `variables` that the interventions can read.
    pub fn new(
        graph: &Graph,
        variables: usize,
        interventions: &Interventions,
        requirements: &[Requirement],
        counting: Counting,
    ) -> Result<Self> {
        let mut outputs = Outputs::default();
        let mut placed = Vec::new();
        for statement in &interventions.statements {
            let times: Vec<Expr> = match statement.timing {
                Timing::At { time, period } => [time].into_iter().chain(period).collect(),
                Timing::When(_) | Timing::AfterEachRow => Vec::new(),
            };
            placed.push(Placed {
                times: outputs.add_all(times),
                parameters: outputs.add_all(statement.parameters.iter().map(|own| own.value)),
                variables: outputs.add_all(statement.variables.iter().map(|own| own.value)),
                chances: outputs.add_all(statement.transfers.iter().map(|own| own.chance)),
                checks: outputs.add_all(statement.checks.iter().map(|own| own.value)),
            });
        }
        let trigger = |(statement, condition)| Trigger {
            statement,
            condition: outputs.add(condition),
        };
        let triggers = interventions.triggers().map(trigger).collect();
        graph.require_values(outputs.roots())?;

        let follows_dials = |own: &&Requirement| graph.is_constant(own.value) && !graph.is_fixed(own.value);
        let rates = requirements
            .iter()
            .filter(follows_dials)
            .filter(|own| own.holds_all_along());
        Ok(Self {
            interventions: interventions.clone(),
            placed,
            triggers,
            tape: Tape::new(graph, variables, outputs.roots()),
            watch: Watch::new(graph, variables, &rates.copied().collect::<Vec<_>>(), &[]),
            counting,
        })
    }

    /// The number of the statement that follows each row, if there is one.
    pub fn after_each_row(&self) -> Option<usize> {
        let statements = &self.interventions.statements;
        statements
            .iter()
            .position(|statement| matches!(statement.timing, Timing::AfterEachRow))
    }

    /// A time by which every input has come, and every statement with a set time has been due, twice if it repeats.
    pub fn time_of_all(&self, values: &[f64]) -> f64 {
        let machine = self.tape.machine(values);
        let of_statements = self
            .placed
            .iter()
            .filter_map(|own| machine.values(own.times).reduce(|first, period| first + period));
        let of_inputs = self.interventions.inputs.iter().map(|input| input.time);
        of_statements.chain(of_inputs).fold(f64::NEG_INFINITY, f64::max)
    }

    /// A schedule with no rows has no end. In `whole_steps`, each time must be a whole number of them from the start.
    pub fn agenda(&self, values: &[f64], schedule: &Schedule, whole_steps: bool) -> Result<Agenda> {
        let machine = self.tape.machine(values);
        let mut series = Vec::new();
        for (number, statement) in self.interventions.statements.iter().enumerate() {
            let mut times = machine.values(self.placed[number].times);
            if let Some(first) = times.next() {
                series.push(Series {
                    number,
                    statement,
                    first,
                    period: times.next(),
                });
            }
        }
        Agenda::new(&series, &self.interventions.inputs, schedule, whole_steps)
    }

    /// A note for each trigger whose condition holds in the starting `state`.
    pub fn held_at_start(&self, values: &[f64], time: f64, state: &[f64]) -> Vec<Diagnostic> {
        let mut machine = self.tape.machine(values);
        machine.set_time(time);
        machine.evaluate(state);

        let remark = |trigger: &Trigger| {
            let found =
                note("this condition holds at the start, so the event waits until it has been false").help(format!(
                    "to act at the start too, add the same effects under `at {}`",
                    short(time)
                ));
            self.interventions.statements[trigger.statement].point(found, "this fires only on turning true")
        };
        self.triggers
            .iter()
            .filter(|trigger| machine[trigger.condition] > 0.0)
            .map(remark)
            .collect()
    }

    /// What is wrong with a value that an intervention has worked out at `time`, if anything is.
    pub(super) fn fault(&self, check: &Check, value: f64, time: f64) -> Option<Diagnostic> {
        let is_whole_run = self.counting == Counting::Individuals;
        let is_chance = (-Requirement::ROUNDING..=1.0 + Requirement::ROUNDING).contains(&value);
        let (what, help) = match &check.purpose {
            Purpose::Parameter(name) | Purpose::Count(name) if !value.is_finite() => (
                format!("sets `{name}` to something that is not a finite number"),
                "look for a division by zero, or the root or logarithm of a negative number",
            ),
            Purpose::Count(name) if value < -SOLVER_ERROR => (
                format!("sets `{name}` below zero"),
                "bound it, as in `max(0, …)`, or move a share with `->`",
            ),
            Purpose::Count(name) if is_whole_run && value > LARGEST_COUNT => (
                format!("sets `{name}` above 4e15"),
                "so large a count cannot be held exactly; use `solve`",
            ),
            Purpose::Count(name) if is_whole_run && whole(value).is_none() => (
                format!("sets `{name}` to a fraction"),
                "individuals cannot be split; round it with `floor`, or move a share with `->` and `with`",
            ),
            Purpose::Chance if !is_chance => (
                "has a probability that is not from 0 to 1".into(),
                "write 80% as 0.8, or bound it with `min(1, …)`",
            ),
            Purpose::TotalChance(name) if !is_chance => (
                format!("moves more than all of `{name}`"),
                "the probabilities in one statement are shares of the same individuals, so they add up",
            ),
            _ => return None,
        };
        let label = if value.is_nan() {
            "this is undefined".into()
        } else {
            format!("it comes to {}", short(value))
        };
        Some(
            error::bad_value(format!("at time {} this event {what}", short(time)))
                .at(check.span, label)
                .help(help),
        )
    }
}
