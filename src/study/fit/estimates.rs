//! Each estimate, with its standard error and its interval, in the modeller's own units.

use super::subject::Subject;
use crate::base::{Result, Table, error};
use crate::engines::fit::{Estimate, Formulas, Limit, Quantity, Space, deviations_for};
use crate::engines::solve::Scaled;
use crate::languages::observe::Observables;
use crate::model::Statistic;

const TOTALS: [&str; 2] = ["log_likelihood", "aic"];

/// The expressions of the parameters that are to be estimated too.
pub(super) struct Reports {
    names: Vec<String>,
    formulas: Formulas,
}

impl Reports {
    pub fn new(subject: &mut Subject) -> Result<Self> {
        // Reading can add to a model what only these would use.
        let mut model = subject.model.population.clone();
        let abilities = subject.options.abilities(&model);
        let observables = Observables::given_as("⟦report⟧", &mut model, &subject.fit.report, abilities)?;

        let mut set = model.set_at_start(subject.options.from);
        let graph = &mut model.graph;
        let mut values = Vec::new();
        for (number, statistic) in observables.statistics.iter().enumerate() {
            // A parameter that changes is reported as it is when the run sets out.
            if let Statistic::Mean(value) = *statistic
                && graph.is_constant(value)
            {
                let value = graph.rewrite(value, &mut set, &mut |_, same| same);
                values.push(graph.at_start(value));
                continue;
            }
            let reads_it = |&formula: &_| graph.variables_in(formula).contains(&number);
            let name = &observables.headers[observables.formulas.iter().position(reads_it).unwrap_or(0)];
            let found = error::meaning(format!("the report `{name}` reads a population or the time"));
            return Err(found
                .help("a report is an expression of parameters, as `R0=beta/gamma` is")
                .into());
        }

        let roots = graph.substitute(&observables.formulas, &values);
        graph.require_values(&roots)?;
        Ok(Self {
            formulas: Formulas::new(model.graph, &roots, &subject.directions()),
            names: observables.headers,
        })
    }

    /// So many coordinates, and then the reports.
    pub fn after_coordinates(&self, count: usize) -> Vec<Quantity<'_>> {
        let reports = (0..self.names.len()).map(|number| Quantity::Formula {
            formulas: &self.formulas,
            number,
            unit: None,
        });
        (0..count).map(Quantity::Coordinate).chain(reports).collect()
    }

    pub fn check_names_differ(&self, others: &[String]) -> Result<()> {
        let is_taken = |name: &&String| others.contains(name) || TOTALS.contains(&name.as_str());
        match self.names.iter().find(is_taken) {
            Some(name) => {
                let found = error::setting(format!("two rows would be called `{name}`"));
                Err(found.help("name the report, as in `⟦report='other=…'⟧`").into())
            }
            None => Ok(()),
        }
    }
}

/// NaN stands for a number that there is not.
pub(super) struct Row {
    pub name: String,
    pub estimate: f64,
    pub error: f64,
    pub interval: [f64; 2],
    /// How each profile has ended, in the units of the estimate.
    pub limits: Option<[Limit; 2]>,
    pub is_undetermined: bool,
}

pub(super) struct Estimates {
    pub space: Space,
    pub estimate: Estimate,
    /// One for each coordinate, and then one for each report.
    pub rows: Vec<Row>,
}

impl Estimates {
    pub fn new(space: Space, names: Vec<String>, reports: &Reports, estimate: Estimate, level: f64) -> Self {
        let point = &estimate.found.best.point;
        let mut rows = Vec::new();
        let quantities = reports.after_coordinates(names.len());

        for (number, name) in names.into_iter().chain(reports.names.clone()).enumerate() {
            let own = quantities[number].at(&space, point);
            let coordinate = space.coordinates.get(number);
            let value = |at: f64| coordinate.map_or(at, |coordinate| coordinate.value(at));
            let scale = coordinate.map_or(1.0, |coordinate| coordinate.scaled(own.value).scale);

            let error = estimate.curvature.standard_error(&own.gradient).unwrap_or(f64::NAN);
            let limits = estimate
                .limits
                .get(number)
                .map(|limits| limits.map(|limit| limit.map(value)));
            let by_error = [-1.0, 1.0].map(|side| value(own.value + side * deviations_for(level) * error));
            rows.push(Row {
                name,
                estimate: value(own.value),
                error: error * scale,
                interval: limits.map_or(by_error, |limits| limits.map(Limit::or_nan)),
                limits,
                is_undetermined: estimate.curvature.is_undetermined(&own.gradient),
            });
        }

        // A `k` at its upper limit stands for Poisson's law.
        for (own, coordinate) in space.coordinates.iter().enumerate().skip(space.free) {
            if point[own] >= coordinate.high() {
                rows[own].estimate = f64::INFINITY;
            }
        }
        Self { space, estimate, rows }
    }

    pub fn point(&self) -> &[f64] {
        &self.estimate.found.best.point
    }

    pub fn free(&self) -> Vec<Scaled> {
        self.space.free_at(self.point())
    }

    /// The logarithm of the likelihood, and Akaike's criterion, under their names.
    pub fn totals(&self) -> [(&'static str, f64); 2] {
        let cost = self.estimate.found.best.cost;
        let [log_likelihood, aic] = TOTALS;
        [(log_likelihood, -cost), (aic, 2.0 * (cost + self.point().len() as f64))]
    }

    pub fn table(&self) -> Table {
        let mut table = Table {
            header: ["name", "estimate", "se", "lower", "upper"].map(String::from).to_vec(),
            ..Table::default()
        };
        for row in &self.rows {
            table.labels.push(vec![row.name.clone()]);
            table.rows.push([[row.estimate, row.error], row.interval].concat());
        }
        for (name, value) in self.totals() {
            table.labels.push(vec![name.to_owned()]);
            table.rows.push(vec![value, f64::NAN, f64::NAN, f64::NAN]);
        }
        table
    }
}
