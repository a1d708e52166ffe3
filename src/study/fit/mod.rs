//! Which values make the model meet some data, and how sure are they?
//!
//! The names that are `free` become coordinates. The `matches` tie columns of the data to observables, and give either
//! `observations` that scatter about a curve, or exact `states` of the chain. The engine finds the optimum. What is left is to
//! tell of it: as `estimates`, as `curves`, in `words`, and with a warning for each of the `traps` in the data or their
//! `timing`, and each of the `doubts` about the optimum.

mod curves;
mod doubts;
mod estimates;
mod free;
mod matches;
mod observations;
mod question;
mod states;
mod subject;
mod sums;
mod timing;
mod traps;
mod words;

pub use question::{Data, Fit};

use super::model::Model;
use super::options::Options;
use crate::base::{Diagnostic, Error, Result, Table};
use crate::derive::Analysis;
use crate::engines::chance::sobol_seed;
use crate::engines::fit::{Coordinate, Estimation, Likelihood, Space};
use crate::languages::data::Records;
use estimates::{Estimates, Reports};
use subject::Subject;

/// The result of a fit.
#[derive(Clone, Debug)]
pub struct Fitted {
    table: Table,
    curves: Table,
    model: Model,
    summary: String,
    values: String,
}

impl Fitted {
    /// A row for each free parameter, each parameter of the noise and each report, and then `log_likelihood` and `aic`.
    ///
    /// Its label is `name`, and its columns are `estimate`, `se`, `lower` and `upper`. It holds the warnings.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The number in one row and column of that table, if there is one.
    pub fn get(&self, name: &str, column: &str) -> Option<f64> {
        let row = self.table.labels.iter().position(|labels| labels[0] == name)?;
        Some(self.table.column(column)?[row]).filter(|value| !value.is_nan())
    }

    /// The data, with the fitted curves and their bands. Its figure has a panel for each column of the data.
    pub fn curves(&self) -> &Table {
        &self.curves
    }

    /// The model with the estimates in place, to solve or simulate.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// What was fitted to what, from which start, and how many starts agreed.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// A file for [`Values`](crate::Values), with the estimates and whatever was set.
    pub fn to_values(&self) -> &str {
        &self.values
    }
}

impl Model {
    /// Estimates some parameters by maximum likelihood, with an interval for each.
    ///
    /// ```
    /// use throng::{Data, Fit, Language, Model, Options, Range, Settings};
    ///
    /// let model = Model::compile("m.pepa", "n = 5; A = (stay, 1).A; A[n]", Language::Pepa, &Settings::default())?;
    /// let data = Data::read("counts.csv", "day,seen\n1,7\n2,11\n3,9\n")?;
    /// let mut fit = Fit::default();
    /// fit.free = vec![Range::positive("n")];
    /// fit.matches = vec!["seen ~ poisson(A)".into()];
    ///
    /// let fitted = model.fit(&Options::default(), &data, &fit)?;
    /// assert!((fitted.get("n", "estimate").unwrap() - 9.0).abs() < 1e-3);
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn fit(&self, options: &Options, data: &Data, fit: &Fit) -> Result<Fitted> {
        let records = Records::new(&data.source)?;
        // A doubt about the data may be the reason for a failure.
        let mut warnings = Vec::new();
        let outcome = Subject::new(self, options, &records, fit, &mut warnings)
            .and_then(|subject| subject.estimate(&mut warnings));
        match outcome {
            Ok(mut fitted) => {
                fitted.table.warnings = warnings;
                Ok(fitted)
            }
            Err(failure) => Err(Error::new([warnings, failure.into_diagnostics()].concat())),
        }
    }
}

impl Subject<'_> {
    fn estimate(mut self, warnings: &mut Vec<Diagnostic>) -> Result<Fitted> {
        timing::check_times(&self, warnings)?;
        let reports = Reports::new(&mut self)?;
        if self.options.analysis == Analysis::Exact {
            let mut chain = states::Chain::new(&mut self, warnings)?;
            let estimates = self.search(chain.likelihood.as_mut(), Vec::new(), &reports)?;
            let model = self.model_at(&estimates, &chain.start)?;
            let curves = curves::of_runs(&self, &model, &chain.readings)?;
            return Ok(self.finish(&estimates, model, curves, warnings));
        }

        let mut observed = observations::Observed::new(&mut self, warnings)?;
        let noise = observed.noise_parameters(&self);
        let estimates = self.search(&mut observed.likelihood, noise, &reports)?;
        let model = self.model_at(&estimates, &[])?;

        let mut course = observed.course_at(&self, &estimates.free())?;
        observed.check_means(&self, &course)?;
        warnings.extend(self.model.with_doubts(&self.options, std::mem::take(&mut course.notes)));
        traps::check_columns(&self, &observed, &course, warnings);
        let curves = curves::of_equations(&self, &observed, &estimates, course)?;
        Ok(self.finish(&estimates, model, curves, warnings))
    }

    fn search(
        &self,
        likelihood: &mut dyn Likelihood,
        noise: Vec<(String, Coordinate)>,
        reports: &Reports,
    ) -> Result<Estimates> {
        let free = self.free.iter().map(|own| (own.name.clone(), own.coordinate.clone()));
        let (names, coordinates): (Vec<_>, _) = free.chain(noise).unzip();
        reports.check_names_differ(&names)?;
        let space = Space {
            coordinates,
            free: self.free.len(),
        };

        let estimation = Estimation {
            space: &space,
            quantities: &reports.after_coordinates(names.len()),
            starts: self.fit.starts,
            seed: sobol_seed(self.fit.seed, 0),
            level: self.fit.level,
            has_profiles: self.fit.profiles,
            progress: &self.options.progress,
        };
        let estimate = estimation
            .run(likelihood)
            .map_err(|failure| self.model.placed(failure))?;
        Ok(Estimates::new(space, names, reports, estimate, self.fit.level))
    }

    fn model_at(&self, estimates: &Estimates, start: &[(String, f64)]) -> Result<Model> {
        let free = estimates.rows[..self.free.len()]
            .iter()
            .map(|row| (row.name.as_str(), row.estimate));
        let start = start.iter().map(|(name, count)| (name.as_str(), *count));
        self.model.varied(&free.chain(start).collect::<Vec<_>>())
    }

    fn finish(&self, estimates: &Estimates, model: Model, curves: Table, warnings: &mut Vec<Diagnostic>) -> Fitted {
        warnings.extend(doubts::of_optimum(self, estimates));
        self.options.progress.set(1.0);
        Fitted {
            table: estimates.table(),
            summary: words::summary(self, estimates, &model, &curves),
            values: words::values(self, estimates, &model),
            curves,
            model,
        }
    }
}
