//! Observables along a trajectory, with their derivatives by some parameters.

use super::compiled::Compiled;
use super::job::{Job, Numerics, Solver};
use crate::base::{Diagnostic, Progress, Result, error};
use crate::derive::Equations;
use crate::engines::measure::Schedule;
use crate::math::expr::Expr;
use crate::math::expr::{Direction, Widening};
use crate::math::tape::Tape;
use crate::model::Statistic;

/// The value of the parameter of one direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled {
    pub value: f64,
    /// Each derivative by it is multiplied by this. At about the size of the value, derivatives are as large as counts.
    pub scale: f64,
}

impl Widening {
    /// `values` with the parameter of each direction at its part of `point`.
    pub fn at(&self, values: &[f64], point: &[Scaled]) -> Vec<f64> {
        let mut values = values.to_vec();
        for (direction, own) in point.iter().enumerate() {
            self.place(&mut values, direction, own.value, own.scale);
        }
        values
    }
}

pub(crate) struct Differentiated {
    compiled: Compiled,
    widening: Widening,
    /// From the wide statistics to the wide columns.
    formulas: Tape,
    columns: usize,
    values: Vec<f64>,
}

/// Some columns at some times.
pub(crate) struct Course {
    /// Each row has the columns, and then their derivatives in each direction.
    cells: Vec<f64>,
    columns: usize,
    directions: usize,
    pub notes: Vec<Diagnostic>,
}

impl Course {
    fn row(&self, row: usize) -> &[f64] {
        let width = self.columns * (1 + self.directions);
        &self.cells[row * width..][..width]
    }

    pub fn value(&self, row: usize, column: usize) -> f64 {
        self.row(row)[column]
    }

    /// Those in each direction, times its scale.
    pub fn derivatives(&self, row: usize, column: usize) -> impl Iterator<Item = f64> {
        self.row(row)[column..].iter().step_by(self.columns).skip(1).copied()
    }
}

impl Differentiated {
    /// `formulas` read the statistics as their variables.
    pub fn new(
        equations: Equations,
        statistics: &[Statistic],
        formulas: &[Expr],
        directions: &[Direction],
    ) -> Result<Self> {
        equations.graph.require_values(formulas)?;
        let (compiled, widening) = Compiled::widened(equations, statistics, directions)?;
        let mut graph = compiled.equations.graph.clone();
        let wide = widening.widen(&mut graph, statistics.len(), formulas);

        Ok(Self {
            formulas: Tape::new(&graph, statistics.len() * (1 + directions.len()), &wide),
            columns: formulas.len(),
            values: graph.values(),
            compiled,
            widening,
        })
    }

    /// The columns at each time of the schedule, with the parameters at `point`.
    pub fn course(
        &self,
        point: &[Scaled],
        schedule: &Schedule,
        numerics: &Numerics,
        progress: &Progress,
    ) -> Result<Course> {
        if numerics.solver == Solver::Positive {
            let found = error::unsupported("derivatives can be negative, so the positive scheme cannot follow them");
            return Err(found.help("leave out `⟦solver=positive⟧`").into());
        }

        let values = &self.widening.at(&self.values, point);
        let job = Job {
            values,
            numerics,
            progress,
        };
        let measured = self.compiled.trajectory(job, schedule)?;

        let mut machine = self.formulas.machine(values);
        let mut cells = Vec::with_capacity(measured.rows.len() * self.formulas.slots().len());
        for statistics in &measured.rows {
            cells.extend(machine.run(statistics));
        }
        Ok(Course {
            cells,
            columns: self.columns,
            directions: point.len(),
            notes: measured.notes,
        })
    }
}
