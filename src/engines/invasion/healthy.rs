//! Where a population settles with nobody infected.

use crate::base::{Diagnostic, Error, Result, error, note};
use crate::derive::Equations;
use crate::engines::solve::{Compiled, Job};
use crate::math::expr::Expr;
use crate::math::tape::Tape;
use crate::model::Statistic;

/// A count that has settled below this share of the largest is 0.
const EMPTY: f64 = 1e-11;

pub(crate) struct DiseaseFree {
    /// The value of each variable.
    pub state: Vec<f64>,
    /// The variables that only add up what has happened, such as the dead. They have no steady value.
    pub is_tally: Vec<bool>,
    pub notes: Vec<Diagnostic>,
}

impl DiseaseFree {
    /// The start of some equations, as it is.
    pub fn at_start(equations: &Equations) -> Self {
        let tape = Tape::new(&equations.graph, 0, &equations.starts());
        Self {
            state: tape.machine(&equations.graph.values()).run(&[]).collect(),
            is_tally: vec![false; equations.rhs.len()],
            notes: Vec::new(),
        }
    }

    /// The same as [`find`](Self::find), where some variables are what `followed` makes them.
    ///
    /// By itself, the `S` of a rate that reads `N - S` would slide away from `N` after any rounding.
    pub fn find_following(equations: &Equations, is_infected: &[bool], followed: &[Expr], job: Job) -> Result<Self> {
        let mut reduced = equations.clone();
        reduced.rhs = reduced.graph.substitute(&equations.rhs, followed);
        let is_held = |own: usize| is_infected[own] || reduced.graph.as_variable(followed[own]) != Some(own);
        let is_held: Vec<_> = (0..followed.len()).map(is_held).collect();

        let mut found = Self::find(&reduced, &is_held, job)?;
        let tape = Tape::new(&reduced.graph, followed.len(), followed);
        found.state = tape.machine(job.values).run(&found.state).collect();
        Ok(found)
    }

    /// The variables that are held stay at their starts.
    pub fn find(equations: &Equations, is_held: &[bool], job: Job) -> Result<Self> {
        let start = Self::at_start(equations);
        let mut copy = equations.clone();
        let changes = copy.changes();
        let tape = Tape::new(&copy.graph, changes.len(), &changes);
        let changes_in = |state: &[f64]| tape.machine(job.values).run(state).map(f64::abs).collect::<Vec<_>>();
        let fastest = changes_in(&start.state).into_iter().fold(0.0, f64::max);
        if fastest == 0.0 {
            return Ok(start);
        }

        // A count that nothing reads may grow for ever, so it is followed only once it is known to stop.
        let read = copy.graph.reached(&copy.rhs);
        let is_unread = |(variable, is_held): (Expr, &bool)| {
            equations.period.is_none() && !is_held && read.binary_search(&variable).is_err()
        };
        let variables = copy.graph.variables(changes.len());
        let is_unread = variables.into_iter().zip(is_held).map(is_unread).collect();
        let mut found = Self::settle(equations, is_held, is_unread, job)?;

        let tallies = found.is_tally.iter().zip(changes_in(&found.state));
        let is_tally: Vec<_> = tallies
            .map(|(&is_unread, change)| is_unread && change > EMPTY * fastest)
            .collect();
        if is_tally != found.is_tally {
            found = Self::settle(equations, is_held, is_tally, job)?;
        }

        let largest = found.state.iter().chain(&start.state).copied().fold(0.0, f64::max);
        for count in found.state.iter_mut().filter(|count| **count < EMPTY * largest) {
            *count = 0.0;
        }
        if found.state.iter().all(|&count| count == 0.0) {
            return Err(on_the_way(
                error::unsettled("the population dies out even with nobody infected").into(),
            ));
        }
        Ok(found)
    }

    /// The infected variables start at 0, and are held there so that no rounding can seed them.
    fn settle(equations: &Equations, is_held: &[bool], is_tally: Vec<bool>, job: Job) -> Result<Self> {
        let mut held = equations.clone();
        let variables = held.graph.variables(is_held.len());
        for (own, &variable) in variables.iter().enumerate() {
            if is_held[own] || is_tally[own] {
                held.rhs[own] = if held.period.is_some() { variable } else { Expr::ZERO };
            }
        }
        let statistics: Vec<_> = variables.iter().copied().map(Statistic::Mean).collect();
        held.readouts = variables;
        held.directions = None;
        held.cautions.clear();

        let steady = Compiled::new(held, &statistics).and_then(|compiled| compiled.steady(job, 0.0));
        let mut measured = steady.map_err(on_the_way)?.measured;
        Ok(Self {
            state: measured.rows.swap_remove(0),
            is_tally,
            notes: measured.notes,
        })
    }
}

fn on_the_way(failure: Error) -> Error {
    let context = note("R0 needs the state in which the population settles without the infection")
        .help("if it grows or shrinks for ever, set its births equal to its deaths");
    Error::new([failure.into_diagnostics(), vec![context]].concat())
}
