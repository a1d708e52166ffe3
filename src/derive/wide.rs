//! Forward sensitivities: the same equations, with the derivative of each variable as one more variable.

use super::equations::{Equations, Variable, Width};
use crate::math::expr::{Direction, Expr, Graph, ParameterId, Widening};
use crate::model::{Assignment, Input};

impl Equations {
    /// Adds the parameters that widening needs. It must come after any clock has been added.
    pub fn plan_width(&mut self, directions: &[Direction], has_speeds: bool) -> Widening {
        let statements = self.interventions.statements.iter();
        let assignments = statements.flat_map(|own| &own.parameters).chain(&self.marks);
        let assigned: Vec<_> = assignments.map(|own| own.place).collect();

        let widening = Widening::new(&mut self.graph, directions, &assigned);
        self.width = Some(Width {
            widening: widening.clone(),
            variables: self.rhs.len(),
            readouts: self.readouts.len(),
            has_speeds: has_speeds && self.period.is_none(),
        });
        widening
    }

    /// Widens the slopes and the readouts, if that is planned.
    pub fn widen_field(&mut self) {
        let Some(width) = &self.width else { return };
        let graph = &mut self.graph;
        graph.first_signed = graph.first_signed.min(width.variables);

        let speeds = width.has_speeds.then(|| graph.speeds(&self.readouts, &self.rhs));
        self.readouts = width.widening.widen(graph, width.variables, &self.readouts);
        self.readouts.extend(speeds.into_iter().flatten());
        self.rhs = width.widening.widen(graph, width.variables, &self.rhs);
    }

    /// The same, and also the starts, the marks and the interventions.
    pub fn widen(&mut self) {
        self.widen_field();
        let Some(width) = &self.width else { return };
        let starts = self.starts();
        let graph = &mut self.graph;

        let mut starts = width.widening.derivatives(graph, width.variables, &starts).into_iter();
        for parameter in width.widening.leaders() {
            for (own, start) in (0..width.variables).zip(starts.by_ref()) {
                let name = format!("d{}/d{}", self.variables[own].name, graph.parameters[parameter].name);
                self.variables.push(Variable { name, start });
            }
        }

        width.widen_dials(graph, &mut self.marks);
        for statement in &mut self.interventions.statements {
            width.widen_dials(graph, &mut statement.parameters);
            width.widen_variables(graph, &mut statement.variables);
        }
        self.interventions.inputs = width.widen_inputs(&self.interventions.inputs).into();
        self.gain_loss.clear();
    }
}

impl Width {
    fn derivatives<Place>(&self, graph: &mut Graph, assignments: &[Assignment<Place>]) -> Vec<Expr> {
        let values: Vec<_> = assignments.iter().map(|own| own.value).collect();
        self.widening.derivatives(graph, self.variables, &values)
    }

    fn widen_dials(&self, graph: &mut Graph, assignments: &mut Vec<Assignment<ParameterId>>) {
        let count = assignments.len();
        let derivatives = self.derivatives(graph, assignments);
        for own in 0..count {
            for (direction, dial) in self.widening.derivatives_of(assignments[own].place).enumerate() {
                let value = derivatives[direction * count + own];
                assignments.extend(dial.map(|place| Assignment { place, value }));
            }
        }
    }

    fn widen_variables(&self, graph: &mut Graph, assignments: &mut Vec<Assignment<usize>>) {
        let count = assignments.len();
        for (at, value) in self.derivatives(graph, assignments).into_iter().enumerate() {
            let block = 1 + at / count;
            let place = block * self.variables + assignments[at % count].place;
            assignments.push(Assignment { place, value });
        }
    }

    /// A number from a table owes nothing to any parameter.
    fn widen_inputs(&self, inputs: &[Input]) -> Vec<Input> {
        let mut wide = Vec::new();
        for &input in inputs {
            wide.push(input);
            let dials = self.widening.derivatives_of(input.parameter).flatten();
            wide.extend(dials.map(|parameter| Input {
                parameter,
                value: 0.0,
                ..input
            }));
        }
        wide
    }
}
