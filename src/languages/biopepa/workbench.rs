//! The Workbench keeps a model's parameters and starts in a table of the same name beside it.

use crate::base::{Diagnostic, Error, ErrorKind, Result, Source, Span, error, listed, note, warning};
use crate::languages::values::ValuesFile;
use crate::model::{Counter, PopulationModel, SavedTable, Settings};
use rustc_hash::FxHashSet;
use std::path::Path;

/// The row of that table that is used.
pub(super) struct Experiment {
    /// Nothing, if there is no such file.
    pub table: Option<SavedTable>,
    /// The name that it has, or would have.
    name: String,
    /// Its values, less those that the caller's own file of values gives too.
    file: ValuesFile,
}

impl Experiment {
    pub fn beside(model: &Source, settings: &Settings) -> Result<Self> {
        let path = Path::new(&model.name).with_extension("csv");
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if !settings.has_table(&name) {
            return Ok(Self {
                table: None,
                name,
                file: ValuesFile::default(),
            });
        }
        let table = settings.open_table(&name, Span::default())?;
        let mut file = ValuesFile::read(&table.source)?;

        let replaced: FxHashSet<_> = settings.values.iter().map(|(name, _)| name).collect();
        file.values.retain(|(name, _)| !replaced.contains(name));
        if file.values.is_empty() && !replaced.is_empty() {
            file.warnings.clear();
        }
        Ok(Self {
            table: Some(table),
            name,
            file,
        })
    }

    /// Whatever the settings give already overrides them.
    pub fn add_values(&self, settings: &mut Settings) {
        settings.values.extend_from_slice(&self.file.values);
    }

    /// Adds what should be said of the table, or of its absence.
    pub fn remark_on(self, lowered: Result<PopulationModel>) -> Result<PopulationModel> {
        let mut model = lowered.map_err(|failure| self.explain(failure))?;
        self.check_values(&model)?;

        let doubts = [self.on_unused(&model), self.on_missing_starts(&model)];
        model.warnings.extend(doubts.into_iter().flatten());
        model.warnings.extend(self.file.warnings);
        Ok(model)
    }

    fn check_values(&self, model: &PopulationModel) -> Result<()> {
        for (name, value) in &self.file.values {
            let is_negative_count = *value < 0.0 && model.find_counter(name).is_some();
            if is_negative_count || !value.is_finite() {
                let message = format!(
                    "{} gives `{name}` a negative count, or a value that is not finite",
                    self.name
                );
                return Err(error::bad_value(message).into());
            }
        }
        Ok(())
    }

    fn on_unused(&self, model: &PopulationModel) -> Option<Diagnostic> {
        let given = self.file.values.iter().map(|(name, _)| name);
        let unused: Vec<_> = given.filter(|&name| !model.names.contains_key(name)).collect();
        if unused.is_empty() {
            return None;
        }
        let names = listed(unused);
        Some(warning(format!(
            "{} gives {names}, which the model does not use",
            self.name
        )))
    }

    fn on_missing_starts(&self, model: &PopulationModel) -> Option<Diagnostic> {
        let lacks_start = |counter: &&Counter| model.graph.current(counter.start).is_nan();
        let unstarted: Vec<_> = model.counters.iter().filter(lacks_start).collect();
        if self.table.is_none() || unstarted.is_empty() {
            return None;
        }
        let names = listed(unstarted.iter().map(|counter| &counter.name));
        Some(warning(format!("{} gives no start for {names}", self.name)))
    }

    fn explain(&self, failure: Error) -> Error {
        let is_unknown = |found: &Diagnostic| found.kind() == Some(ErrorKind::UnknownName);
        if !failure.diagnostics().iter().any(is_unknown) {
            return failure;
        }

        let place = if self.table.is_some() {
            ""
        } else {
            ", which is not there"
        };
        let found = note(format!(
            "the system has no counts, so the parameters and starts come from {} beside the model{place}",
            self.name
        ))
        .help("that table has their names in its first row, and their values in the next; ⟦values⟧ can name another");
        Error::new([vec![found], failure.into_diagnostics()].concat())
    }
}
