//! The library's facade, and the studies that are built on it. The command line uses nothing else.

pub(crate) mod compare;
pub(crate) mod export;
mod options;
mod prepared;
pub(crate) mod shard;
mod simulation;
pub(crate) mod sweep;

pub use options::Options;
pub use prepared::Prepared;
pub(crate) use simulation::Simulation;

use crate::base::table::Table;
use crate::base::{Diagnostic, FILE_LIMIT, Result, Source, decode, error, warning};
use crate::derive::{Readable, Reading, check_total, derive};
use crate::languages::{network, pepa, wsccs};
use crate::model::{self, Contacts, Language, Method, Settings};
use std::sync::Arc;

/// A model that has been read and checked.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) inner: model::Model,
    language: Language,
    settings: Settings,
    contacts: Option<Arc<Contacts>>,
}

impl Model {
    /// Compiles the contents of a model file, in UTF-8, UTF-16 or Windows-1252. `name` appears in messages.
    ///
    /// ```
    /// use throng::{Language, Model, Settings};
    ///
    /// let text = "Ready = (go, 1).Raedy; Ready[3]";
    /// let failure = Model::compile("m.pepa", text, Language::Pepa, &Settings::default()).unwrap_err();
    /// assert_eq!(failure.diagnostics()[0].advice(), Some("did you mean `Ready`?"));
    /// ```
    pub fn compile(name: &str, contents: impl AsRef<[u8]>, language: Language, settings: &Settings) -> Result<Self> {
        Self::from_source(
            &Source::new(name, &decode(name, contents.as_ref(), FILE_LIMIT)?),
            language,
            settings.clone(),
            None,
        )
    }

    pub(crate) fn from_source(
        source: &Arc<Source>,
        language: Language,
        mut settings: Settings,
        contacts: Option<Arc<Contacts>>,
    ) -> Result<Self> {
        let misplaced = [
            (
                Language::Pepa,
                "--method is for PEPA models",
                settings.method != Method::Stirling,
            ),
            (
                Language::Wsccs,
                "--stage and --every-tick are for WSCCS models",
                settings.stage.is_some() || settings.every_tick,
            ),
            (
                Language::Json,
                "--neighbours, --clustering, --population and --graph are for network models in JSON",
                settings
                    .neighbours
                    .or(settings.clustering)
                    .or(settings.population)
                    .is_some(),
            ),
        ];
        if let Some((_, message, _)) = misplaced.iter().find(|flag| flag.2 && flag.0 != language) {
            return Err(error(format!("{message}, and {} is not one", source.name)).into());
        }
        let compile = match language {
            Language::Pepa => pepa::compile,
            Language::Wsccs => wsccs::compile,
            Language::Json => network::compile,
        };
        let mut inner = compile(source, &settings).map_err(|failure| failure.within(source))?;
        if settings.spell_as_in(&inner) {
            return Self::from_source(source, language, settings, contacts);
        }
        settings.verify(&inner)?;
        inner.warnings.extend(check_total(&inner));
        inner.warnings = std::mem::take(&mut inner.warnings)
            .into_iter()
            .map(|found| found.within(source))
            .collect();
        Ok(Self {
            inner,
            language,
            settings,
            contacts,
        })
    }

    /// The same text, compiled with other settings.
    fn with(&self, change: impl FnOnce(&mut Settings)) -> Result<Self> {
        let mut settings = self.settings.clone();
        change(&mut settings);
        Self::from_source(&self.inner.source, self.language, settings, self.contacts.clone())
    }

    /// What is doubtful in the model, though it can be used.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.inner.warnings
    }

    /// The warnings, with one for each reason why only the exact analyses will run.
    pub(crate) fn all_warnings(&self) -> Vec<Diagnostic> {
        let clashes = if let model::Dynamics::Events(events) = &self.inner.dynamics {
            &events.clashes[..]
        } else {
            &[]
        };
        let no_odes = clashes
            .iter()
            .filter(|clash| clash.kind == model::ClashKind::MixedSide)
            .take(10)
            .map(|clash| {
                clash
                    .no_odes()
                    .graded(crate::base::Severity::Warning)
                    .within(&self.inner.source)
            });
        self.inner.warnings.iter().cloned().chain(no_odes).collect()
    }

    /// The derived ODEs or recurrences, as a paper would print them.
    pub fn equations(&self, options: &Options) -> Result<String> {
        Ok(crate::output::equations::text::equations(
            &self.readable(options)?.0,
            100,
        ))
    }

    /// The trajectory: a column `time`, and then the observables.
    pub fn solve(&self, options: &Options) -> Result<Table> {
        self.prepare(options)?.solve(&[])
    }

    /// Where that trajectory settles, as one row.
    ///
    /// ```
    /// use throng::{Language, Model, Options, Settings};
    ///
    /// let text = "Idle = (start, 1).Busy; Busy = (finish, 3).Idle; Idle[8]";
    /// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
    /// assert_eq!(model.steady(&Options::default())?.to_csv(), "Idle,Busy\n6,2\n");
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn steady(&self, options: &Options) -> Result<Table> {
        self.prepare(options)?.steady(&[])
    }

    /// Summarises `runs` exact stochastic runs, on rayon's threads. One seed always gives the same table.
    pub fn simulate(&self, options: &Options, runs: u64, seed: u64) -> Result<Table> {
        Simulation::new(self.clone(), options, runs, seed)?.table(&Default::default(), None)
    }

    /// Derives and compiles once, to solve many times with other values.
    pub fn prepare(&self, options: &Options) -> Result<Prepared> {
        Prepared::new(self.clone(), options)
    }

    pub(crate) fn readable(&self, options: &Options) -> Result<(Readable, Vec<Diagnostic>)> {
        let request = crate::derive::Request {
            as_printed: !options.full,
            ..options.request(&self.inner)?
        };
        let equations = derive(&self.inner, &request, &[]).map_err(|failure| self.placed(failure))?;
        let reading = Reading {
            reduce: options.reduce,
            eliminate: request.eliminate,
            full: options.full,
        };
        let readable = Readable::new(equations, &reading);
        let kept = |name: &&String| {
            (options.reduce || readable.equations.has_moments)
                && readable
                    .equations
                    .variables
                    .iter()
                    .any(|variable| variable.name == **name)
        };
        let stays = options
            .eliminate
            .iter()
            .filter(kept)
            .map(|name| warning(format!("no conservation law is left to eliminate `{name}`")));
        let notes = stays.chain(self.doubts(options.is_paired(&self.inner))).collect();
        Ok((readable, notes))
    }

    /// Ties the spans of an error to this model's text.
    pub(crate) fn placed(&self, failure: crate::base::Error) -> crate::base::Error {
        failure.within(&self.inner.source)
    }

    /// The warnings about a network model that matter with contacts, or else those that matter without.
    fn doubts(&self, contacts: bool) -> Vec<Diagnostic> {
        let doubts = self.inner.network.iter().flat_map(|network| {
            if contacts {
                &network.contact_doubts
            } else {
                &network.mixed_doubts
            }
        });
        doubts.map(|doubt| doubt.clone().within(&self.inner.source)).collect()
    }

    /// The values of the parameters with some changed, or nothing if that takes compiling again.
    fn values_with(&self, changes: &[(&str, f64)]) -> Option<Vec<f64>> {
        let (graph, mut values) = (&self.inner.graph, self.inner.graph.values());
        for &(name, value) in changes {
            let at = graph
                .parameters
                .iter()
                .position(|own| own.flag.is_none() && own.start_of.as_ref().unwrap_or(&own.name) == name)?;
            // Signs and zeros are read when the model is compiled.
            let alike = value > 0.0
                && value.is_finite()
                && values[at] > 0.0
                && !self.inner.shaped_by_values
                && self.settings.method == Method::Stirling;
            values[at] = (alike || value == values[at]).then_some(value)?;
        }
        Some(values)
    }

    fn varied(&self, changes: &[(&str, f64)]) -> Result<Self> {
        self.with(|settings| settings.varied = changes.iter().map(|&(name, value)| (name.to_owned(), value)).collect())
    }
}
